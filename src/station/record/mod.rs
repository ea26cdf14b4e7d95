//! One JSON record per attempt. `docs/record.schema.json` describes it for other programs.

mod folder;
mod measurement;
mod reservation;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::identity::Marks;
use crate::error::{Blame, Error};
use crate::files::{durable, text};
use crate::ops::protect::Tested;
use crate::state::PackState;
pub use folder::{is_finished, is_start, read, walk};
pub use measurement::Measurement;
pub(crate) use reservation::RESERVED_BYTES;
pub use reservation::Reservation;

pub const FORMAT: u32 = 1;
/// The ending of the file that stands for an attempt until its record is written.
pub const STARTED: &str = "started";
/// The subfolder that keeps each profile once, by its hash.
pub const PROFILES: &str = "profiles";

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
    /// Counted from 1 for each serial, so that their order rests on no clock.
    pub attempt: u64,
    /// The id of the attempt before.
    pub previous: Option<String>,
    pub identity: Marks,
    /// The ids of the records that --reassign overrules.
    pub reassigned: Vec<String>,
    pub rework: bool,
    pub operator: Option<String>,
    pub lot: Option<String>,
    pub station: String,
    pub slot: Option<String>,
    pub started: String,
    pub finished: String,
    /// On the bus's own clock, which for the simulator is simulated time.
    pub duration_s: f64,
    pub tool_version: &'static str,
    pub bus: String,
    pub adapter: Option<String>,
    pub chip: &'static str,
    pub firmware: Option<String>,
    pub profile: String,
    pub profile_sha256: String,
    pub bench_sha256: Option<String>,
    pub instruments: Vec<String>,
    pub steps: Vec<Step>,
    pub measurements: Vec<Measurement>,
    pub constants: BTreeMap<String, f64>,
    /// The errors of a calibration that was then replaced.
    pub as_found: Vec<Measurement>,
    /// The file with that calibration.
    pub saved_calibration: Option<String>,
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
