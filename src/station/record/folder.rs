//! Finding the records in a folder and its subfolders, and reading one.

use std::fs;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::{PROFILES, STARTED};
use crate::error::{Code, Result};
use crate::files::text::{self, Limit};

/// What a system puts at the top of a disk, and our own index.
const OTHER_FOLDERS: [&str; 4] = [
    "lost+found",
    "System Volume Information",
    "$RECYCLE.BIN",
    ".index",
];

/// Visits each file, and each folder before it is listed. Gives the subfolders that could not be
/// read, each with its reason.
pub fn walk(root: &Path, visit: &mut dyn FnMut(&Path, bool) -> Result<()>) -> Result<Vec<String>> {
    let (mut folders, mut unreadable) = (vec![PathBuf::from(root)], Vec::new());
    while let Some(folder) = folders.pop() {
        let failed = |cause| {
            Code::BadFile
                .because(format_args!("cannot read {}", folder.display()), cause)
                .next("give the folder that --records named")
        };
        visit(&folder, true)?;
        let files = match fs::read_dir(&folder) {
            Err(cause) if folder != root => {
                unreadable.push(format!("{}: {cause}", folder.display()));
                continue;
            }
            files => files.map_err(failed)?,
        };
        for file in files {
            let file = file.map_err(failed)?;
            let is_profiles = || folder == root && file.file_name() == PROFILES;
            if !file.file_type().is_ok_and(|kind| kind.is_dir()) {
                visit(&file.path(), false)?;
            } else if !OTHER_FOLDERS.iter().any(|name| file.file_name() == *name) && !is_profiles()
            {
                folders.push(file.path());
            }
        }
    }
    Ok(unreadable)
}

pub fn is_start(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == STARTED)
}

pub fn is_finished(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
}

pub fn read<T: DeserializeOwned>(path: &Path) -> std::result::Result<T, String> {
    let bytes = text::read_bytes(path, Limit::RECORD).map_err(|error| error.to_string())?;
    // A record that has been through an editor may have another encoding.
    let decoded = || serde_json::from_str(&text::decode(&bytes).ok()?).ok();
    serde_json::from_slice(&bytes).or_else(|cause| decoded().ok_or(cause.to_string()))
}
