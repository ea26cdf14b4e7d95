//! Yield and spread from a folder of records, read one at a time.

mod folder;
mod statistics;
mod summary;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::record::{Measurement, Outcome};
use crate::clock::Cancel;
use crate::error::{Code, Error, Result};
use folder::Entry;
pub use statistics::{Series, Statistics};

/// Ordered by time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Attempt {
    started_ns: i128,
    passed: bool,
}

/// The attempts at one serial that the yields go by.
struct History {
    first: Attempt,
    last: Attempt,
}

#[derive(Default)]
pub struct Report {
    pub simulated: bool,
    /// Attempts by outcome, with UNFINISHED for those that were killed or are still running.
    pub attempts: BTreeMap<String, u64>,
    pub causes: BTreeMap<String, u64>,
    /// Of attempts that passed.
    pub cycle_times: Series,
    pub measurements: Vec<(String, Series)>,
    pub unfinished: Vec<String>,
    /// Files that were skipped, each with its reason.
    pub damaged: Vec<String>,
    /// Records of the other kind, which were left out.
    pub left_out: u64,
    /// Records that another subfolder has too, which count once.
    pub copies: u64,
    units: HashMap<String, History>,
    /// The index of each name in `measurements`, while records are being added.
    places: HashMap<String, usize>,
}

impl Report {
    /// Real records if there are any, unless `simulated` asks for the others. They are never mixed.
    pub fn read(folder: &Path, simulated: bool, cancel: &Cancel) -> Result<Self> {
        let mut real = Self::default();
        let mut from_simulator = Self {
            simulated: true,
            ..Self::default()
        };
        let skipped = folder::read(folder, cancel, |entry| {
            if entry.simulated {
                from_simulator.add(entry);
            } else {
                real.add(entry);
            }
        })?;
        let (mut report, other) = if simulated || real.total() == 0 {
            (from_simulator, real)
        } else {
            (real, from_simulator)
        };
        if report.total() == 0 {
            return Err(no_records(folder, simulated, &skipped.damaged));
        }
        report.left_out = other.total();
        report.damaged = skipped.damaged;
        report.copies = skipped.copies;
        report.sort();
        Ok(report)
    }

    fn sort(&mut self) {
        self.unfinished.sort();
        // In natural order, so that cell 10 follows cell 9.
        self.measurements.sort_by_cached_key(|(name, _)| {
            let without_digits = name.replace(|c: char| c.is_ascii_digit(), "");
            (without_digits, name.len(), name.clone())
        });
    }

    fn add(&mut self, entry: Entry) {
        self.add_outcome(&entry);
        self.add_to_history(&entry);
        for measurement in &entry.measurements {
            if measurement.expected.is_none() {
                self.series_of(measurement).add(measurement);
            }
        }
    }

    fn add_outcome(&mut self, entry: &Entry) {
        let outcome = match entry.outcome {
            Some(outcome) => outcome.to_string(),
            None => "UNFINISHED".into(),
        };
        *self.attempts.entry(outcome).or_default() += 1;
        if entry.outcome != Some(Outcome::Pass) {
            *self.causes.entry(cause(entry)).or_default() += 1;
        } else if let Some(seconds) = entry.duration_s {
            self.cycle_times.values.push(seconds as f32);
        }
        if entry.outcome.is_none() {
            self.unfinished.push(entry.serial.clone());
        }
    }

    fn add_to_history(&mut self, entry: &Entry) {
        let started = entry.started.parse::<jiff::Timestamp>();
        let attempt = Attempt {
            started_ns: started.map_or(0, |time| time.as_nanosecond()),
            passed: entry.outcome == Some(Outcome::Pass),
        };
        let history = self.units.entry(entry.serial.clone()).or_insert(History {
            first: attempt,
            last: attempt,
        });
        history.first = history.first.min(attempt);
        history.last = history.last.max(attempt);
    }

    fn series_of(&mut self, measurement: &Measurement) -> &mut Series {
        let Measurement { name, unit, .. } = measurement;
        let place = match self.places.get(name) {
            Some(place) => *place,
            None => {
                let place = self.measurements.len();
                self.places.insert(name.clone(), place);
                self.measurements.push((name.clone(), Series::new(unit)));
                place
            }
        };
        let (_, series) = &mut self.measurements[place];
        series
    }

    pub fn total(&self) -> u64 {
        self.attempts.values().sum()
    }

    pub fn unit_count(&self) -> usize {
        self.units.len()
    }

    /// The percentages of serials whose first attempt passed, and whose last did.
    pub fn yields(&self) -> (f64, f64) {
        let percent = |count: usize| (count as f64 * 1e4 / self.units.len() as f64).round() / 100.0;
        let first = self.units.values().filter(|unit| unit.first.passed);
        let last = self.units.values().filter(|unit| unit.last.passed);
        (percent(first.count()), percent(last.count()))
    }

    pub fn causes_by_count(&self) -> Vec<(&String, u64)> {
        let mut causes: Vec<_> = self
            .causes
            .iter()
            .map(|(cause, count)| (cause, *count))
            .collect();
        causes.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        causes
    }

    pub fn statistics(&self) -> Vec<Statistics> {
        self.measurements
            .iter()
            .map(|(name, series)| series.statistics(name))
            .collect()
    }
}

/// Why an attempt did not pass: its error's code, and the first measurement that failed.
fn cause(entry: &Entry) -> String {
    let code = match &entry.error {
        Some(error) => &error.code,
        None if entry.outcome.is_none() => "unfinished",
        None => "unknown",
    };
    let mut measurements = entry.measurements.iter();
    match measurements.find(|measurement| !measurement.pass) {
        Some(failed) => format!("{code}: {}", failed.name),
        None => code.into(),
    }
}

fn no_records(folder: &Path, simulated: bool, damaged: &[String]) -> Error {
    let kind = if simulated { "simulated " } else { "" };
    let mut message = format!("{} holds no {kind}records", folder.display());
    if let Some(first) = damaged.first() {
        message += &format!("; {} are damaged, such as {first}", damaged.len());
    }
    Code::BadFile
        .error(message)
        .next("give the folder that --records named")
}
