//! Yield and spread from a folder of records, read one at a time.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::record::{FORMAT, Failure, Measurement, Outcome, STARTED};
use crate::clock::Cancel;
use crate::error::{Code, Result, fail};
use crate::files::text::{self, Limit};

/// What a report needs of a record. A file that only marks a start has no outcome.
#[derive(Deserialize)]
struct Entry {
    format: u32,
    serial: String,
    simulated: bool,
    outcome: Option<Outcome>,
    #[serde(default)]
    started: String,
    duration_s: Option<f64>,
    #[serde(default)]
    measurements: Vec<Measurement>,
    error: Option<Failure>,
}

/// The values of one measurement, with their limits.
#[derive(Debug, Default)]
pub struct Series {
    pub unit: String,
    pub values: Vec<f32>,
    pub failed: u64,
    /// The sum and count of each side's limits. Those in percent differ a little from pack to pack.
    lows: (f64, u64),
    highs: (f64, u64),
}

#[derive(Debug, Clone, Serialize)]
pub struct Statistics {
    pub name: String,
    pub unit: String,
    pub count: usize,
    pub failed: u64,
    pub mean: Option<f64>,
    /// The sample standard deviation.
    pub sigma: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub cpk: Option<f64>,
}

impl Series {
    pub fn statistics(&self, name: &str) -> Statistics {
        let (count, values) = (self.values.len(), || {
            self.values.iter().map(|value| f64::from(*value))
        });
        let mean = (count > 0).then(|| values().sum::<f64>() / count as f64);
        let sigma = mean.filter(|_| count > 1).map(|mean| {
            (values().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1) as f64).sqrt()
        });
        let [low, high] =
            [self.lows, self.highs].map(|(sum, count)| (count > 0).then(|| sum / count as f64));
        let margins = mean.map(|mean| [low.map(|low| mean - low), high.map(|high| high - mean)]);
        let margin = margins.into_iter().flatten().flatten().reduce(f64::min);
        let cpk = margin
            .zip(sigma.filter(|sigma| *sigma > 1e-9))
            .map(|(margin, sigma)| margin / (3.0 * sigma));
        let round = |value: Option<f64>| value.map(|value| (value * 1e3).round() / 1e3 + 0.0);
        let [mean, sigma, min, max, low, high, cpk] = [
            mean,
            sigma,
            values().reduce(f64::min),
            values().reduce(f64::max),
            low,
            high,
            cpk,
        ]
        .map(round);
        Statistics {
            name: name.into(),
            unit: self.unit.clone(),
            count,
            failed: self.failed,
            mean,
            sigma,
            min,
            max,
            low,
            high,
            cpk,
        }
    }
}

/// When a serial was first and last tried, and whether that passed.
struct History {
    first: (i128, bool),
    last: (i128, bool),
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
    places: HashMap<String, usize>,
}

impl Report {
    /// Real records if there are any, unless `simulated` asks for the others. They are never mixed.
    pub fn read(folder: &Path, simulated: bool, cancel: &Cancel) -> Result<Self> {
        let (mut real, mut rehearsed) = (
            Self::default(),
            Self {
                simulated: true,
                ..Self::default()
            },
        );
        let (mut folders, mut damaged) = (vec![PathBuf::from(folder)], Vec::new());
        let (mut seen, mut copies) = (HashSet::new(), 0);
        while let Some(folder) = folders.pop() {
            let unreadable = |cause| {
                Code::BadFile
                    .because(format_args!("cannot read {}", folder.display()), cause)
                    .next("give the folder that --records named")
            };
            for file in fs::read_dir(&folder).map_err(unreadable)? {
                cancel.check()?;
                let file = file.map_err(unreadable)?;
                let path = file.path();
                let is_start = path.extension().is_some_and(|ending| ending == STARTED);
                if file.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.push(path);
                } else if path
                    .extension()
                    .is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
                    || (is_start && !path.with_extension("json").exists())
                {
                    match read_entry(&path, is_start) {
                        Ok(entry)
                            if !seen.insert((
                                file.file_name(),
                                entry.serial.clone(),
                                entry.started.clone(),
                            )) =>
                        {
                            copies += 1
                        }
                        Ok(entry) => if entry.simulated {
                            &mut rehearsed
                        } else {
                            &mut real
                        }
                        .add(entry),
                        Err(why) => damaged.push(format!("{}: {why}", path.display())),
                    }
                }
            }
        }
        let (mut report, other) = if simulated || real.total() == 0 {
            (rehearsed, real)
        } else {
            (real, rehearsed)
        };
        damaged.sort();
        report.unfinished.sort();
        if report.total() == 0 {
            let first = damaged
                .first()
                .map(|first| format!("; {} are damaged, such as {first}", damaged.len()))
                .unwrap_or_default();
            fail!(BadFile, "{} holds no {}records{first}", folder.display(), if simulated { "simulated " } else { "" };
                next "give the folder that --records named");
        }
        (report.left_out, report.damaged, report.copies) = (other.total(), damaged, copies);
        // In natural order, so that cell 10 follows cell 9.
        report.measurements.sort_by_cached_key(|(name, _)| {
            (
                name.replace(|c: char| c.is_ascii_digit(), ""),
                name.len(),
                name.clone(),
            )
        });
        Ok(report)
    }

    fn add(&mut self, entry: Entry) {
        let outcome = entry
            .outcome
            .map_or("UNFINISHED".into(), |outcome| outcome.to_string());
        *self.attempts.entry(outcome).or_default() += 1;
        let passed = entry.outcome == Some(Outcome::Pass);
        if passed {
            self.cycle_times
                .values
                .extend(entry.duration_s.map(|seconds| seconds as f32));
        } else {
            let mut cause = entry.error.map_or(
                if entry.outcome.is_none() {
                    "unfinished"
                } else {
                    "unknown"
                }
                .into(),
                |error| error.code,
            );
            cause.extend(
                entry
                    .measurements
                    .iter()
                    .find(|measurement| !measurement.pass)
                    .map(|first| format!(": {}", first.name)),
            );
            *self.causes.entry(cause).or_default() += 1;
        }
        if entry.outcome.is_none() {
            self.unfinished.push(entry.serial.clone());
        }
        let attempt = (
            entry
                .started
                .parse::<jiff::Timestamp>()
                .map_or(0, |time| time.as_nanosecond()),
            passed,
        );
        let history = self.units.entry(entry.serial).or_insert(History {
            first: attempt,
            last: attempt,
        });
        (history.first, history.last) = (history.first.min(attempt), history.last.max(attempt));
        for measurement in entry
            .measurements
            .into_iter()
            .filter(|measurement| measurement.expected.is_none())
        {
            let place = self
                .places
                .get(&measurement.name)
                .copied()
                .unwrap_or_else(|| {
                    self.places
                        .insert(measurement.name.clone(), self.measurements.len());
                    self.measurements.push((
                        measurement.name,
                        Series {
                            unit: measurement.unit,
                            ..Series::default()
                        },
                    ));
                    self.measurements.len() - 1
                });
            let series = &mut self.measurements[place].1;
            series.values.extend(
                measurement
                    .value
                    .map(|value| value as f32)
                    .filter(|value| value.is_finite()),
            );
            series.failed += u64::from(!measurement.pass);
            for (side, limit) in [
                (&mut series.lows, measurement.low),
                (&mut series.highs, measurement.high),
            ] {
                *side = limit.map_or(*side, |limit| (side.0 + limit, side.1 + 1));
            }
        }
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
        (
            percent(self.units.values().filter(|unit| unit.first.1).count()),
            percent(self.units.values().filter(|unit| unit.last.1).count()),
        )
    }

    pub fn causes_by_count(&self) -> Vec<(&String, u64)> {
        let mut causes: Vec<_> = self
            .causes
            .iter()
            .map(|(cause, count)| (cause, *count))
            .collect();
        causes.sort_by_key(|cause| std::cmp::Reverse(cause.1));
        causes
    }

    pub fn statistics(&self) -> Vec<Statistics> {
        self.measurements
            .iter()
            .map(|(name, series)| series.statistics(name))
            .collect()
    }

    /// The headline figures, each with its label.
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let attempts: Vec<_> = self
            .attempts
            .iter()
            .map(|(outcome, count)| format!("{count} {outcome}"))
            .collect();
        let (first, last) = self.yields();
        let mut rows = vec![
            (
                "records",
                format!(
                    "{} {}: {}",
                    self.total(),
                    if self.simulated { "simulated" } else { "real" },
                    attempts.join(", ")
                ),
            ),
            ("units", self.unit_count().to_string()),
            ("first-pass yield", format!("{first} %")),
            ("final yield", format!("{last} %")),
        ];
        if let Statistics {
            mean: Some(mean),
            min: Some(min),
            max: Some(max),
            ..
        } = self.cycle_times.statistics("")
        {
            rows.push((
                "cycle time",
                format!("mean {mean:.2} s, from {min:.2} to {max:.2} s"),
            ));
        }
        if !self.unfinished.is_empty() {
            let more = if self.unfinished.len() > 20 {
                ", ..."
            } else {
                ""
            };
            rows.push((
                "unfinished",
                format!(
                    "{}{more}",
                    self.unfinished[..self.unfinished.len().min(20)].join(", ")
                ),
            ));
        }
        if self.left_out > 0 {
            rows.push((
                "left out",
                format!(
                    "{} {} records",
                    self.left_out,
                    if self.simulated { "real" } else { "simulated" }
                ),
            ));
        }
        rows
    }

    /// One table: the measurements, then the cycle time, yields and causes in its `mean` and `count` columns.
    pub fn to_csv(&self) -> std::io::Result<Vec<u8>> {
        let mut csv = csv::Writer::from_writer(Vec::new());
        csv.write_record(["kind", "simulated"].iter().chain(&Statistics::HEADINGS))?;
        let blank = |name: &str, unit: &str| Statistics {
            unit: unit.into(),
            ..Series::default().statistics(name)
        };
        let mut rows: Vec<_> = self
            .statistics()
            .into_iter()
            .map(|row| ("measurement", row))
            .collect();
        rows.push((
            "cycle_time",
            Statistics {
                unit: "s".into(),
                ..self.cycle_times.statistics("cycle_time")
            },
        ));
        for (name, percent) in [
            ("first_pass_yield", self.yields().0),
            ("final_yield", self.yields().1),
        ] {
            rows.push((
                "yield",
                Statistics {
                    count: self.unit_count(),
                    mean: Some(percent),
                    ..blank(name, "%")
                },
            ));
        }
        rows.extend(self.causes_by_count().into_iter().map(|(cause, failed)| {
            (
                "cause",
                Statistics {
                    count: failed as usize,
                    failed,
                    ..blank(cause, "")
                },
            )
        }));
        for (kind, row) in rows {
            let safe = Statistics {
                name: text::csv_text(&row.name),
                unit: text::csv_text(&row.unit),
                ..row
            };
            csv.write_record(
                [kind.into(), self.simulated.to_string()]
                    .into_iter()
                    .chain(safe.cells()),
            )?;
        }
        csv.into_inner().map_err(|failure| failure.into_error())
    }
}

impl Statistics {
    pub const HEADINGS: [&str; 11] = [
        "name", "unit", "count", "failed", "mean", "sigma", "min", "max", "low", "high", "cpk",
    ];

    pub fn cells(&self) -> Vec<String> {
        let numbers = [
            self.mean, self.sigma, self.min, self.max, self.low, self.high, self.cpk,
        ]
        .map(|number| number.map(|number| number.to_string()).unwrap_or_default());
        [
            self.name.clone(),
            self.unit.clone(),
            self.count.to_string(),
            self.failed.to_string(),
        ]
        .into_iter()
        .chain(numbers)
        .collect()
    }
}

fn read_entry(path: &Path, is_start: bool) -> std::result::Result<Entry, String> {
    let bytes = text::read_bytes(path, Limit::RECORD).map_err(|error| error.to_string())?;
    // A record that has been through an editor may have another encoding.
    let decoded = || serde_json::from_str(&text::decode(&bytes).ok()?).ok();
    let entry: Entry =
        serde_json::from_slice(&bytes).or_else(|cause| decoded().ok_or(cause.to_string()))?;
    match entry.outcome {
        _ if entry.format != FORMAT => Err(format!(
            "it has format {}, and this packctl reads {FORMAT}",
            entry.format
        )),
        None if !is_start => Err("it has no outcome".into()),
        _ => Ok(entry),
    }
}
