//! An exclusive lock on a file, which dies with the process.

use std::fs::{File, TryLockError};

pub struct Lock(File);

impl Lock {
    /// `None` while another holds it. Where the file system has no locks, nobody does.
    pub fn take(file: File) -> Option<Self> {
        (!matches!(system::try_lock(&file), Err(TryLockError::WouldBlock))).then(|| Self(file))
    }

    pub fn file(&self) -> &File {
        &self.0
    }
}

impl Drop for Lock {
    /// Closing is not enough: a program that another thread is starting shares the file until its
    /// exec.
    fn drop(&mut self) {
        let _ = system::unlock(&self.0);
    }
}

#[cfg(not(windows))]
mod system {
    use std::fs::{File, TryLockError};

    pub fn try_lock(file: &File) -> Result<(), TryLockError> {
        file.try_lock()
    }

    pub fn unlock(file: &File) -> std::io::Result<()> {
        file.unlock()
    }
}

/// Windows keeps others from reading what is locked, so the lock is on one byte far past the end.
#[cfg(windows)]
mod system {
    use std::fs::{File, TryLockError};
    use std::io;
    use std::os::windows::io::AsRawHandle;

    use windows_sys::Win32::Foundation::ERROR_LOCK_VIOLATION;
    use windows_sys::Win32::Storage::FileSystem::{LockFile, UnlockFile};

    /// The upper half of the byte's offset.
    const FAR: u32 = 1 << 30;

    pub fn try_lock(file: &File) -> Result<(), TryLockError> {
        // SAFETY: the handle is open.
        if unsafe { LockFile(file.as_raw_handle(), 0, FAR, 1, 0) } != 0 {
            return Ok(());
        }
        let cause = io::Error::last_os_error();
        Err(
            match cause.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32) {
                true => TryLockError::WouldBlock,
                false => TryLockError::Error(cause),
            },
        )
    }

    pub fn unlock(file: &File) -> io::Result<()> {
        // SAFETY: the handle is open.
        match unsafe { UnlockFile(file.as_raw_handle(), 0, FAR, 1, 0) } {
            0 => Err(io::Error::last_os_error()),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_excludes_others_and_ends_although_its_file_is_still_shared() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let lock = Lock::take(file.reopen().unwrap()).unwrap();
        let _inherited = lock.file().try_clone().unwrap();
        assert!(Lock::take(file.reopen().unwrap()).is_none());
        drop(lock);
        assert!(Lock::take(file.reopen().unwrap()).is_some());
    }

    #[test]
    fn a_locked_file_can_be_read_renamed_and_removed() {
        let folder = tempfile::tempdir().unwrap();
        let [old, new] = ["old", "new"].map(|name| folder.path().join(name));
        std::fs::write(&old, "text").unwrap();
        let _lock = Lock::take(File::open(&old).unwrap()).unwrap();
        std::fs::rename(&old, &new).unwrap();
        assert_eq!(std::fs::read(&new).unwrap(), b"text");
        assert!(Lock::take(File::open(&new).unwrap()).is_none());
        std::fs::remove_file(&new).unwrap();
    }

    /// Wine lets a locked range be read, but does keep two locks apart.
    #[cfg(windows)]
    #[test]
    fn a_lock_covers_none_of_the_content() {
        use std::os::windows::io::AsRawHandle;
        use windows_sys::Win32::Storage::FileSystem::LockFile;

        let file = tempfile::NamedTempFile::new().unwrap();
        let _lock = Lock::take(file.reopen().unwrap()).unwrap();
        // SAFETY: the handle is open.
        assert_ne!(
            unsafe { LockFile(file.as_raw_handle(), 0, 0, u32::MAX, 0) },
            0
        );
    }
}
