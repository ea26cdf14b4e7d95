//! Finds the records in a folder and its subfolders, and reads them one at a time.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::clock::Cancel;
use crate::error::{Code, Result};
use crate::station::record::{self, FORMAT, Failure, Measurement, Outcome, is_start};

/// What a report needs of a record. A file that only marks a start has no outcome, and the first
/// release wrote fewer keys.
#[derive(Deserialize)]
pub struct Entry {
    format: u32,
    #[serde(default)]
    pub id: String,
    pub serial: String,
    pub simulated: bool,
    pub outcome: Option<Outcome>,
    pub attempt: Option<u64>,
    pub previous: Option<String>,
    #[serde(default)]
    pub reassigned: Vec<String>,
    #[serde(default)]
    pub rework: bool,
    pub operator: Option<String>,
    pub lot: Option<String>,
    pub station: Option<String>,
    pub slot: Option<String>,
    #[serde(default)]
    pub started: String,
    pub duration_s: Option<f64>,
    pub profile: Option<String>,
    pub profile_sha256: Option<String>,
    #[serde(default)]
    pub measurements: Vec<Measurement>,
    #[serde(default)]
    pub not_tested: Vec<String>,
    pub error: Option<Failure>,
}

/// What a record has in common with a copy of it, or of its start, in another subfolder.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    file_stem: OsString,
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
pub fn read(folder: &Path, cancel: &Cancel, mut add: impl FnMut(&Path, Entry)) -> Result<Skipped> {
    let mut skipped = Skipped::default();
    let (mut seen, mut starts) = (HashSet::new(), Vec::new());
    let mut take = |path: &Path| match read_entry(path) {
        Ok(entry) => {
            let identity = Identity {
                file_stem: path.file_stem().unwrap_or_default().into(),
                serial: entry.serial.clone(),
                started: entry.started.clone(),
            };
            if seen.insert(identity) {
                add(path, entry);
            } else {
                skipped.copies += 1;
            }
        }
        Err(why) => skipped.damaged.push(format!("{}: {why}", path.display())),
    };
    let unreadable = record::walk(folder, &mut |path, is_folder| {
        if !is_folder && is_record(path) {
            match is_start(path) {
                true => starts.push(path.to_path_buf()),
                false => take(path),
            }
        }
        cancel.check()
    })?;
    // Last, so that a finished record in another subfolder wins.
    starts.iter().for_each(|path| take(&present(path)));
    skipped.damaged.extend(unreadable);
    skipped.damaged.sort();
    Ok(skipped)
}

/// An attempt may have finished since its start was seen.
fn present(path: &Path) -> PathBuf {
    match is_start(path) && !path.exists() {
        true => path.with_extension("json"),
        false => path.into(),
    }
}

/// For the details that are too many to keep of every record.
pub fn read_again(path: &Path) -> Result<Entry> {
    read_entry(&present(path)).map_err(|why| {
        Code::BadFile
            .error(format!("{} has changed: {why}", path.display()))
            .next("run the same command again")
    })
}

/// The mark of a start counts only until the record itself is there.
fn is_record(path: &Path) -> bool {
    if is_start(path) {
        return !path.with_extension("json").exists();
    }
    record::is_finished(path)
}

fn read_entry(path: &Path) -> std::result::Result<Entry, String> {
    let entry: Entry = record::read(path)?;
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
