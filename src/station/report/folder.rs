//! Finds the records in a folder and its subfolders, and reads them one at a time.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;

use serde::Deserialize;

use crate::clock::Cancel;
use crate::error::Result;
use crate::station::record::{self, FORMAT, Failure, Measurement, Outcome, is_start};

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
    let unreadable = record::walk(folder, &mut |path, is_folder| {
        if is_folder || !is_record(path) {
            return Ok(());
        }
        match read_entry(path) {
            Ok(entry) => {
                let identity = Identity {
                    file_name: path.file_name().unwrap_or_default().into(),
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
        cancel.check()
    })?;
    skipped.damaged.extend(unreadable);
    skipped.damaged.sort();
    Ok(skipped)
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
