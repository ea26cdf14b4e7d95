//! A folder of records, asked by serial or by calibration. Every answer is read from the records
//! themselves. The index only says where to look, and can be deleted at any time.

mod index;
mod shards;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;

use super::identity::Marks;
use super::record::{self, Failure, Outcome};
use super::serial::folded;
use crate::clock::{Clock, SystemClock, ms};
use crate::error::{Code, Error, Result, fail};
use crate::lock::Lock;
use index::Index;

/// Longer than another station takes to index a large folder.
const LOCK_TIMEOUT: Duration = Duration::from_secs(120);
/// Stations on one share may differ by this much without comment.
const CLOCK_SLACK: jiff::SignedDuration = jiff::SignedDuration::from_mins(5);
const INDEX: &str = ".index";

/// What identity needs of a record.
#[derive(Debug, Clone, Deserialize)]
pub struct Entry {
    #[serde(skip)]
    pub path: PathBuf,
    #[serde(default)]
    pub id: String,
    pub serial: String,
    pub simulated: bool,
    #[serde(default)]
    pub chip: String,
    pub outcome: Outcome,
    #[serde(default)]
    pub started: String,
    /// 0 in the first release's records, which also have no marks.
    #[serde(default)]
    pub attempt: u64,
    pub identity: Option<Marks>,
    #[serde(default)]
    pub reassigned: Vec<String>,
    error: Option<Failure>,
}

impl Entry {
    fn read(path: &Path) -> std::result::Result<Self, String> {
        Ok(Self {
            path: path.into(),
            ..record::read(path)?
        })
    }

    pub fn has_passed(&self) -> bool {
        self.outcome == Outcome::Pass
    }

    /// Then its pack was not the one with its serial.
    pub fn was_refused(&self) -> bool {
        self.error
            .as_ref()
            .is_some_and(|error| error.code == Code::Duplicate.word())
    }

    fn keys(&self) -> Vec<String> {
        let hash = self
            .identity
            .as_ref()
            .and_then(|marks| marks.calibration.as_ref());
        let by_calibration = hash.map(|hash| key(self.simulated, "calibration", hash));
        [key(self.simulated, "serial", &folded(&self.serial))]
            .into_iter()
            .chain(by_calibration)
            .collect()
    }
}

/// Simulated and real records never meet.
fn key(simulated: bool, kind: &str, value: &str) -> String {
    format!("{simulated} {kind} {value}")
}

pub struct Ledger {
    index: Index,
    /// Absent where nothing is to be written.
    lock: Option<Lock>,
}

impl Ledger {
    /// Keeps every other station out until it is dropped, so hold it only briefly.
    pub fn lock(folder: &Path) -> Result<Self> {
        let path = folder.join(INDEX).join("lock");
        // A full or read-only disk can still lock a file that is there.
        let open = || {
            fs::create_dir_all(folder.join(INDEX)).and_then(|()| {
                File::options()
                    .append(true)
                    .read(true)
                    .create(true)
                    .open(&path)
                    .or_else(|cause| File::open(&path).map_err(|_| cause))
            })
        };
        let clock = SystemClock::default();
        loop {
            if let Some(lock) = Lock::take(open().map_err(|cause| Error::disk(folder, cause))?) {
                return Ok(Self {
                    index: Index::open(folder)?,
                    lock: Some(lock),
                });
            }
            if clock.now() > LOCK_TIMEOUT {
                fail!(Disk, "another station keeps {} locked", folder.display();
                    next "find the packctl that is stopped or stuck, and end it");
            }
            clock.sleep(ms(1));
        }
    }

    pub fn read_only(folder: &Path) -> Result<Self> {
        Ok(Self {
            index: Index::open(folder)?,
            lock: None,
        })
    }

    /// Oldest first.
    pub fn under_serial(&mut self, simulated: bool, serial: &str) -> Result<Vec<Entry>> {
        let mut entries = self.find(&key(simulated, "serial", &folded(serial)))?;
        entries.sort_by(|a, b| (a.attempt, &a.started).cmp(&(b.attempt, &b.started)));
        Ok(entries)
    }

    pub fn with_calibration(&mut self, simulated: bool, hash: &str) -> Result<Vec<Entry>> {
        self.find(&key(simulated, "calibration", hash))
    }

    fn find(&mut self, key: &str) -> Result<Vec<Entry>> {
        let mut entries: Vec<Entry> = Vec::new();
        for path in self
            .index
            .paths(key)?
            .into_iter()
            .filter(|path| path.exists())
        {
            let entry = Entry::read(&path).map_err(|why| {
                let error = Code::Disk.error(format!(
                    "the earlier record {} is damaged: {why}",
                    path.display()
                ));
                error.next("restore it from a backup, or move it out of the folder")
            })?;
            let is_copy = entries
                .iter()
                .any(|other| other.id == entry.id && other.started == entry.started);
            if entry.keys().iter().any(|own| own == key) && !is_copy {
                entries.push(entry);
            }
        }
        Ok(entries)
    }

    /// For a record that has been written while this was held.
    pub fn add(&mut self, path: &Path) {
        self.index.add(path);
    }

    /// When the newest record began, if this station's clock has not got there yet.
    pub fn newest_if_ahead(&self) -> Option<jiff::Timestamp> {
        let latest_possible = jiff::Timestamp::now() + CLOCK_SLACK;
        self.index
            .newest()
            .filter(|newest| *newest > latest_possible)
    }
}

impl Drop for Ledger {
    /// An index that cannot be saved is only made again.
    fn drop(&mut self) {
        if self.lock.is_some() {
            let _ = self.index.save();
        }
    }
}
