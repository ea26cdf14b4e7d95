//! Finds the records in a folder and its subfolders, and reads them one at a time.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::{self, DirEntry};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::clock::Cancel;
use crate::error::{Code, Result};
use crate::files::text::{self, Limit};
use crate::station::record::{FORMAT, Failure, Measurement, Outcome, STARTED};

/// What a system puts at the top of a disk.
const SYSTEM_FOLDERS: [&str; 3] = ["lost+found", "System Volume Information", "$RECYCLE.BIN"];

/// What a report needs of a record. A file that only marks a start has no outcome.
#[derive(Deserialize)]
pub struct Entry {
    format: u32,
    pub serial: String,
    pub simulated: bool,
    pub outcome: Option<Outcome>,
    #[serde(default)]
    pub started: String,
    pub duration_s: Option<f64>,
    #[serde(default)]
    pub measurements: Vec<Measurement>,
    pub error: Option<Failure>,
}

/// What a record has in common with a copy of it in another subfolder.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    file_name: OsString,
    serial: String,
    started: String,
}

#[derive(Default)]
pub struct Skipped {
    /// Each file with its reason, sorted.
    pub damaged: Vec<String>,
    pub copies: u64,
}

/// Gives each record to `add`, once.
pub fn read(folder: &Path, cancel: &Cancel, mut add: impl FnMut(Entry)) -> Result<Skipped> {
    let mut skipped = Skipped::default();
    let mut seen = HashSet::new();
    let unreadable = walk(folder, cancel, |file| {
        let path = file.path();
        if !is_record(&path) {
            return;
        }
        match read_entry(&path) {
            Ok(entry) => {
                let identity = Identity {
                    file_name: file.file_name(),
                    serial: entry.serial.clone(),
                    started: entry.started.clone(),
                };
                if seen.insert(identity) {
                    add(entry);
                } else {
                    skipped.copies += 1;
                }
            }
            Err(why) => skipped.damaged.push(format!("{}: {why}", path.display())),
        }
    })?;
    skipped.damaged.extend(unreadable);
    skipped.damaged.sort();
    Ok(skipped)
}

/// Gives the subfolders that could not be read, each with its reason.
fn walk(root: &Path, cancel: &Cancel, mut visit: impl FnMut(&DirEntry)) -> Result<Vec<String>> {
    let (mut folders, mut unreadable) = (vec![PathBuf::from(root)], Vec::new());
    while let Some(folder) = folders.pop() {
        let failed = |cause| {
            Code::BadFile
                .because(format_args!("cannot read {}", folder.display()), cause)
                .next("give the folder that --records named")
        };
        let files = match fs::read_dir(&folder) {
            Err(cause) if folder != root => {
                unreadable.push(format!("{}: {cause}", folder.display()));
                continue;
            }
            files => files.map_err(failed)?,
        };
        for file in files {
            cancel.check()?;
            let file = file.map_err(failed)?;
            if !file.file_type().is_ok_and(|kind| kind.is_dir()) {
                visit(&file);
            } else if !SYSTEM_FOLDERS.iter().any(|name| file.file_name() == *name) {
                folders.push(file.path());
            }
        }
    }
    Ok(unreadable)
}

fn is_start(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == STARTED)
}

/// The mark of a start counts only until the record itself is there.
fn is_record(path: &Path) -> bool {
    if is_start(path) {
        return !path.with_extension("json").exists();
    }
    path.extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
}

fn read_entry(path: &Path) -> std::result::Result<Entry, String> {
    let bytes = text::read_bytes(path, Limit::RECORD).map_err(|error| error.to_string())?;
    // A record that has been through an editor may have another encoding.
    let decoded = || serde_json::from_str(&text::decode(&bytes).ok()?).ok();
    let entry: Entry =
        serde_json::from_slice(&bytes).or_else(|cause| decoded().ok_or(cause.to_string()))?;
    if entry.format != FORMAT {
        return Err(format!(
            "it has format {}, and this packctl reads {FORMAT}",
            entry.format
        ));
    }
    if entry.outcome.is_none() && !is_start(path) {
        return Err("it has no outcome".into());
    }
    Ok(entry)
}
