//! What a diagnosis finds. Every finding that is not plainly good has a next step.

use serde::Serialize;

use super::Chip;
use super::cell::{Cell, Chemistry, Duty, Hazard};
use super::reason::{Cause, Fet, Reason};
use crate::error::{Code, Error};
use crate::field::Reading;

const NOTABLE_SPREAD_MV: f64 = 50.0;
const SERIOUS_SPREAD_MV: f64 = 150.0;
/// What a charger and a reading may add to a cell's highest voltage.
const CHARGER_TOLERANCE_MV: f64 = 40.0;
/// Few cells of any kind are charged past this.
const HIGHEST_COMMON_MV: f64 = 4400.0;
const OVER: &str = "remove the charger, and measure the cell with a meter; --profile gives its own \
                    limit";
const DEEP: &str = "measure the cell with a meter, and charge it only if its maker allows that";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    Ok,
    Note,
    Warning,
    Fault,
}

#[derive(Debug, Clone, Serialize)]
pub struct Finding {
    pub level: Level,
    /// A stable word.
    pub code: &'static str,
    pub message: String,
    pub next: Option<String>,
    /// Why the pack does not charge or discharge as usual, where the finding is about that.
    pub cause: Option<Cause>,
    /// The FETs that are off for that cause.
    pub fets_off: Vec<Fet>,
    /// The settings that hold its thresholds.
    pub settings: Vec<&'static str>,
}

impl Finding {
    fn new(level: Level, code: &'static str, message: String, next: Option<String>) -> Self {
        Self {
            level,
            code,
            message,
            next,
            cause: None,
            fets_off: Vec::new(),
            settings: Vec::new(),
        }
    }
}

#[derive(Default)]
pub struct Findings {
    pub list: Vec<Finding>,
    pub chip: Option<Chip>,
    /// The first fault, which decides the exit code.
    pub failure: Option<Error>,
}

impl Findings {
    fn push(&mut self, finding: Finding) {
        if let (Level::Fault, Some(next)) = (finding.level, &finding.next) {
            self.failure
                .get_or_insert_with(|| Code::PackFault.error(&finding.message).next(next));
        }
        self.list.push(finding);
    }

    pub fn ok(&mut self, code: &'static str, message: String) {
        self.push(Finding::new(Level::Ok, code, message, None));
    }

    /// For a value that is sound in itself, where another finding shows it to be the trouble.
    pub fn withdraw_ok(&mut self, code: &str) {
        self.list
            .retain(|finding| (finding.level, finding.code) != (Level::Ok, code));
    }

    pub fn add(
        &mut self,
        level: Level,
        code: &'static str,
        message: impl Into<String>,
        next: &str,
    ) {
        self.push(Finding::new(level, code, message.into(), Some(next.into())));
    }

    pub fn explain(&mut self, code: &'static str, reason: Reason) {
        let next = reason.next_step();
        self.push(Finding {
            cause: Some(reason.cause),
            fets_off: reason.fets_off,
            settings: reason.settings,
            ..Finding::new(reason.level, code, reason.why, Some(next))
        });
    }

    pub fn failed(&mut self, error: Error) {
        self.failure.get_or_insert_with(|| error.clone());
        self.add(
            Level::Fault,
            error.code().word(),
            error.to_string(),
            error.next_step(),
        );
    }

    /// A chip calls a cell full or flat however far past that it is. False if one is unsafe.
    pub fn examine_extremes(&mut self, cells: &[(usize, f64)], cell: &Cell) -> bool {
        let chemistry = cell.chemistry_for(&Duty::default()).map(Chemistry::typical);
        let bound = cell.bound(Hazard::OverVoltage, &Duty::default());
        let most = bound.map_or(f64::MAX, |bound| bound.value);
        let (doubtful, unsafe_above, unsafe_below) = match chemistry {
            Some(own) => (most + CHARGER_TOLERANCE_MV, most + own.headroom, own.empty),
            None => (HIGHEST_COMMON_MV, most, Chemistry::Lto.typical().empty),
        };
        let mut is_safe = true;
        for (number, mv) in cells {
            let (level, code, what, next) = match *mv {
                mv if mv > unsafe_above => (Level::Fault, "over-charged", "over-charged", OVER),
                mv if mv > doubtful => (Level::Warning, "over-charged", "very high", OVER),
                mv if mv < unsafe_below => (Level::Fault, "deep-discharge", "far too flat", DEEP),
                _ => continue,
            };
            self.add(
                level,
                code,
                format!("cell {number} is {what}, at {mv} mV"),
                next,
            );
            is_safe = false;
        }
        is_safe
    }

    /// `cells` are each a number and its voltage in mV.
    pub fn examine_balance(&mut self, cells: &[(usize, f64)]) {
        let by_voltage = |a: &&(usize, f64), b: &&(usize, f64)| a.1.total_cmp(&b.1);
        let (lowest, highest) = (
            cells.iter().min_by(by_voltage),
            cells.iter().max_by(by_voltage),
        );
        let Some(((lowest, low), (highest, high))) = lowest.zip(highest) else {
            return;
        };
        let spread = high - low;
        let (level, next) = match spread {
            SERIOUS_SPREAD_MV.. => (
                Level::Fault,
                "measure both with a meter; balance or replace the cells",
            ),
            NOTABLE_SPREAD_MV.. => (
                Level::Warning,
                "charge fully with cell balancing on, and look again",
            ),
            _ => return self.ok("cells", format!("{} cells within {spread} mV", cells.len())),
        };
        let message = format!(
            "the cells are unbalanced by {spread} mV: cell {lowest} has {low} mV, and cell \
             {highest} {high} mV"
        );
        self.add(level, "unbalanced", message, next);
    }

    /// Adds the finding that `table` has for each flag set in `reading`. Returns how many.
    pub fn explain_flags(
        &mut self,
        reading: &Reading,
        table: &[(&str, Level, &str, &str)],
    ) -> usize {
        let set = reading.flags().unwrap_or_default();
        let found: Vec<_> = table
            .iter()
            .filter(|row| set.iter().any(|flag| flag == row.0))
            .collect();
        found.iter().for_each(|(flag, level, meaning, next)| {
            self.add(*level, "alarm", format!("{flag}: {meaning}"), next)
        });
        found.len()
    }
}
