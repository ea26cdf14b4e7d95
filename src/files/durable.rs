//! Writing so that a power cut leaves a whole file or none.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::lock::Lock;

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn draft(path: &Path, bytes: &[u8], private: bool) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".packctl-").suffix(".tmp");
    // On Unix a temporary file is private. For any other, the umask decides.
    if !private {
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut draft = match private {
        #[cfg(windows)]
        true => builder.make_in(folder_of(path), super::private::create)?,
        _ => builder.tempfile_in(folder_of(path))?,
    };
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// Makes the folder's entry for `path` survive a power cut. Not every system can.
fn sync_folder(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

/// Gives `draft` the name `path`, unless that is taken.
fn publish(draft: NamedTempFile, path: &Path) -> io::Result<()> {
    match draft.persist_noclobber(path) {
        // A share may have neither hard links nor a rename that refuses. Our names are random
        // enough for a look and a plain rename to do.
        Err(failure) if !path.exists() => failure.file.persist(path),
        outcome => outcome,
    }
    .map(drop)
    .map_err(|failure| failure.error)
}

/// Writes a file that must not exist yet, and its folders. The result is locked until dropped.
pub fn create(path: &Path, bytes: &[u8]) -> Result<Lock> {
    const ATTEMPTS: usize = 200;
    let write = || {
        fs::create_dir_all(folder_of(path))?;
        let draft = draft(path, bytes, false)?;
        let lock = Lock::take(draft.as_file().try_clone()?).ok_or(io::ErrorKind::WouldBlock)?;
        publish(draft, path).map(|()| lock)
    };
    // Another process may tidy an empty folder away at any moment, even as it is being made.
    let lost_race = |cause: &io::Error| {
        matches!(
            cause.kind(),
            io::ErrorKind::NotFound | io::ErrorKind::AlreadyExists
        ) && !path.exists()
    };
    let mut outcome = write();
    for _ in 1..ATTEMPTS {
        if outcome.as_ref().is_err_and(lost_race) {
            outcome = write();
        }
    }
    let lock = outcome.map_err(|cause| Error::disk(path, cause))?;
    sync_folder(path);
    Ok(lock)
}

/// Whether `path` is a file with content that `is_own` does not know by its start.
pub fn holds_other(path: &Path, is_own: impl FnOnce(&[u8]) -> bool) -> bool {
    /// More than any settings file of ours.
    const START: u64 = 256 << 10;
    let mut start = Vec::new();
    // Reading a pipe or a terminal would block.
    if !path.is_file() {
        return false;
    }
    let read = File::open(path).and_then(|file| file.take(START).read_to_end(&mut start));
    read.is_err() || !(start.is_empty() || is_own(&start))
}

/// Writes a file that the user named. An older one stays until the new one is whole. Only its
/// owner can read a `private` one.
pub fn replace(path: &Path, bytes: &[u8], private: bool) -> Result<()> {
    let write = || match fs::canonicalize(path) {
        // Renaming over /dev/stdout would destroy it.
        _ if path.exists() && !path.is_file() => fs::write(path, bytes),
        target => {
            let target = target.unwrap_or_else(|_| path.into());
            draft(&target, bytes, private)?
                .persist(&target)
                .map(drop)
                // On Windows only this rename replaces a file that a reader has open.
                .or_else(|failure| fs::rename(failure.file.path(), &target))
        }
    };
    write().map_err(|cause| Error::disk(path, cause))?;
    sync_folder(path);
    Ok(())
}

/// The time and a random tag: a name that sorts by age, and that no other station will pick.
pub fn unique_stamp() -> String {
    format!(
        "{}-{:08x}",
        jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ"),
        fastrand::u32(..)
    )
}
