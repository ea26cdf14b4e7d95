//! An attempt's place on disk, from before the pack is touched until its record is written.

use std::fs;
use std::path::{Path, PathBuf};

use super::{FORMAT, Record, STARTED};
use crate::error::{Error, Result};
use crate::files::durable;
use crate::lock::Lock;
use crate::state::Overall;

/// Disk space that an attempt holds from its start, so that a disk filling up cannot cost its
/// record.
pub(crate) const RESERVED_BYTES: usize = 64 << 10;

/// If the process is killed, its file stays and shows as unfinished.
pub struct Reservation {
    path: PathBuf,
    lock: Lock,
    header_length: u64,
}

impl Reservation {
    /// Also shows that the folder can be written, before the pack is touched.
    pub fn make(folder: &Path, record: &Record) -> Result<Self> {
        let path = folder.join(format!("{}.{STARTED}", record.id));
        let Record {
            id,
            serial,
            simulated,
            station,
            slot,
            started,
            ..
        } = record;
        let header = serde_json::json!({
            "format": FORMAT, "id": id, "serial": serial, "simulated": simulated,
            "station": station, "slot": slot, "started": started, "profile": record.profile,
            "operator": record.operator, "lot": record.lot,
        });
        let mut bytes = format!("{header}\n").into_bytes();
        let header_length = bytes.len() as u64;
        bytes.resize(RESERVED_BYTES, b' ');
        let lock =
            durable::create(&path, &bytes).map_err(|error| error.pack(Overall::Untouched))?;
        Ok(Self {
            path,
            lock,
            header_length,
        })
    }

    /// Writes the record, atomically and never over another.
    pub fn fulfil(self, record: &Record) -> Result<PathBuf> {
        let path = self.path.with_extension("json");
        let bytes = serde_json::to_vec_pretty(record).map_err(|cause| Error::disk(&path, cause))?;
        durable::create(&path, &bytes).or_else(|error| {
            self.lock
                .file()
                .set_len(self.header_length)
                .map_err(|_| error)?;
            durable::create(&path, &bytes)
        })?;
        // A report ignores one that stays beside its record.
        let _ = fs::remove_file(&self.path);
        Ok(path)
    }
}
