//! One JSON record per attempt. `docs/record.schema.json` describes it for other programs.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Blame, Error, Result};
use crate::files::{durable, text};
use crate::lock::Lock;

pub use super::measurement::Measurement;
use crate::ops::protect::Tested;
use crate::state::{Overall, PackState};

pub const FORMAT: u32 = 1;
/// The ending of the file that stands for an attempt until its record is written.
pub const STARTED: &str = "started";
/// Disk space that an attempt holds from its start, so that a disk filling up cannot cost its
/// record.
const RESERVED_BYTES: usize = 64 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Outcome {
    Pass,
    /// The pack is bad.
    Fail,
    /// The station failed or refused, so the pack is not judged.
    Error,
    Aborted,
}

impl Outcome {
    pub fn of(failure: Option<&Error>) -> Self {
        match failure.map(Error::blame) {
            None => Self::Pass,
            Some(Blame::Pack) => Self::Fail,
            Some(Blame::Interrupt) => Self::Aborted,
            Some(_) => Self::Error,
        }
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&format!("{self:?}").to_uppercase())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum StepOutcome {
    Done,
    Skipped,
    Failed,
}

impl std::fmt::Display for StepOutcome {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Step {
    pub name: &'static str,
    pub outcome: StepOutcome,
    pub duration_s: f64,
    pub detail: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Failure {
    pub code: String,
    pub message: String,
    pub next: String,
    #[serde(skip_deserializing)]
    pub blame: Option<Blame>,
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        Self {
            code: error.code().word().into(),
            message: error.to_string(),
            next: error.next_step().into(),
            blame: Some(error.blame()),
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Record {
    pub format: u32,
    /// Unique across stations, and the record's file name without its ending.
    pub id: String,
    pub serial: String,
    pub simulated: bool,
    pub outcome: Outcome,
    pub station: String,
    pub slot: Option<String>,
    pub started: String,
    pub finished: String,
    /// On the bus's own clock, which for the simulator is simulated time.
    pub duration_s: f64,
    pub tool_version: &'static str,
    pub bus: String,
    pub chip: &'static str,
    pub firmware: Option<String>,
    pub profile: String,
    pub profile_sha256: String,
    pub instruments: Vec<String>,
    pub steps: Vec<Step>,
    pub measurements: Vec<Measurement>,
    pub protection_tests: Vec<Tested>,
    /// What a PASS does not vouch for.
    pub not_tested: Vec<&'static str>,
    pub backup: Option<String>,
    /// The prose of `state`.
    pub pack_state: String,
    pub state: PackState,
    pub error: Option<Failure>,
}

pub fn now() -> String {
    format!("{:.6}", jiff::Timestamp::now())
}

/// To the millisecond.
pub fn seconds(duration: std::time::Duration) -> f64 {
    (duration.as_secs_f64() * 1e3).round() / 1e3
}

pub fn new_id(serial: &str) -> String {
    format!(
        "{}-{}",
        text::file_name(serial).trim_start_matches('-'),
        durable::unique_stamp()
    )
}

/// An attempt's place on disk. If the process is killed, its file stays and shows as unfinished.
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
            "station": station, "slot": slot, "started": started,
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
