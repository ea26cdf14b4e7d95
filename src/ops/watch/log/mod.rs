//! Reads what `watch` wrote, as CSV or JSON lines, in one pass and bounded memory.

mod csv_rows;
mod digest;
mod json_rows;
mod lines;
mod numbers;
mod row;
mod states;
mod timeline;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Curve, Ending, Totals, span};
use crate::clock::Cancel;
use crate::error::{Error, Result, fail};
use csv_rows::Header;
use digest::Digest;
pub use digest::{CURRENTS, VOLTAGES};
use lines::{Lines, unreadable};
use row::{Columns, Line};
pub use states::{Change, Lane, Spans, States};
use timeline::Timeline;

/// A file with no header or sample by then is no log.
const MOST_OPENING_LINES: usize = 100;
const MOST_LINES_NAMED: usize = 5;

pub struct Series {
    pub name: String,
    pub unit: String,
    pub curve: Curve,
}

/// Times are in seconds from the first sample.
#[derive(Default)]
pub struct Log {
    /// Only JSON lines name it.
    pub chip: Option<String>,
    pub samples: u64,
    pub runs: u64,
    /// How many samples had a failed read, are simulated, and do not say whether they are.
    pub failed: u64,
    pub simulated: u64,
    unmarked: u64,
    pub seconds: f64,
    pub started: Option<jiff::Timestamp>,
    pub finished: Option<jiff::Timestamp>,
    pub series: Vec<Series>,
    /// Between the logged cells.
    pub spread: Curve,
    pub charge: Curve,
    pub energy: Curve,
    pub totals: Totals,
    pub states: States,
    /// When there were no samples.
    pub gaps: Spans,
    pub failed_reads: Spans,
    /// Of the last run.
    pub ending: Option<Ending>,
    pub skipped_lines: u64,
    /// What was left out or cannot be trusted.
    pub warnings: Vec<String>,
}

impl Log {
    pub fn read(path: &Path, cancel: &Cancel) -> Result<Self> {
        let log = File::open(path)
            .map_err(unreadable)
            .and_then(|file| Self::from_reader(file, cancel));
        log.map_err(|error| error.in_file(path))
    }

    pub fn from_reader(source: impl Read, cancel: &Cancel) -> Result<Self> {
        let (mut lines, mut line) = (Lines::new(source)?, String::new());
        let mut reader = Reader::default();
        while lines.next(&mut line)? && (reader.has_begun || lines.number <= MOST_OPENING_LINES) {
            cancel.check()?;
            let on_line = |error: Error| error.during(format_args!("line {}", lines.number));
            reader.take(&line, lines.number).map_err(on_line)?;
        }
        reader.finish()
    }

    /// Labels and values for people.
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let time = |time: jiff::Timestamp| time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string();
        let mut samples = self.samples.to_string();
        if self.runs > 1 {
            samples += &format!(", in {} runs", self.runs);
        }
        if self.failed > 0 {
            samples += &format!("; {} had failed reads", self.failed);
        }
        let lines = [
            ("from", self.started.map(time)),
            ("to", self.finished.map(time)),
            ("length", Some(span::show(self.seconds))),
            ("samples", Some(samples)),
            ("ended", self.ending.as_ref().map(Ending::to_string)),
        ];
        let lines = lines
            .into_iter()
            .filter_map(|(label, value)| Some((label, value?)));
        lines.chain(self.totals.lines()).collect()
    }
}

#[derive(Default)]
struct Reader {
    has_begun: bool,
    header: Option<Header>,
    columns: Columns,
    timeline: Timeline,
    digest: Digest,
    first_skipped: Vec<usize>,
}

impl Reader {
    fn take(&mut self, line: &str, number: usize) -> Result<()> {
        // A power cut may leave zeros before the next row.
        let line = line.trim_matches(['\0', '\u{1A}', '\u{FEFF}', ' ']);
        let settled = match self.parse(line)? {
            Line::Sample(row) => {
                self.has_begun = true;
                self.timeline.push(row)?
            }
            Line::Ending(ending) => {
                self.flush();
                self.digest.log.ending = Some(ending);
                return Ok(());
            }
            // A title may stand above a header, where a torn line of JSON may not.
            Line::Damaged if self.has_begun || line.starts_with('{') => {
                self.digest.log.skipped_lines += 1;
                if self.first_skipped.len() < MOST_LINES_NAMED {
                    self.first_skipped.push(number);
                }
                return Ok(());
            }
            Line::Damaged | Line::Nothing => return Ok(()),
        };
        for placed in settled {
            self.digest.take(placed, &self.columns);
        }
        Ok(())
    }

    fn parse(&mut self, line: &str) -> Result<Line> {
        if line.is_empty() {
            return Ok(Line::Nothing);
        }
        if line.starts_with('{') {
            return Ok(json_rows::read(
                line,
                &mut self.columns,
                &mut self.digest.log.chip,
            ));
        }
        let row = self
            .header
            .as_mut()
            .map(|header| header.read(line, &self.columns));
        match row.transpose()?.unwrap_or(Line::Damaged) {
            // Each run that a shell appends has a header of its own.
            Line::Damaged => match Header::parse(line, &mut self.columns)? {
                Some(header) => {
                    (self.header, self.has_begun) = (Some(header), true);
                    Ok(Line::Nothing)
                }
                None => Ok(Line::Damaged),
            },
            other => Ok(other),
        }
    }

    fn flush(&mut self) {
        for placed in self.timeline.finish() {
            self.digest.take(placed, &self.columns);
        }
    }

    fn finish(mut self) -> Result<Log> {
        self.flush();
        if self.digest.log.samples == 0 {
            match (self.has_begun, self.first_skipped.first()) {
                (false, _) => fail!(BadFile, "this is not a log: no header has elapsed_s, and no \
                    line is a sample in JSON";
                    next "give a file from `packctl watch --csv FILE` or `packctl watch --json`"),
                (_, Some(line)) => fail!(BadFile, "no row can be read: line {line} is torn, has \
                    other columns than the header, or has more than a number in a cell";
                    next "plot the log as `watch` wrote it"),
                (_, None) => fail!(BadFile, "the log has no samples"; next "let `watch` run first"),
            }
        }
        self.digest.log.warnings = self.warnings();
        Ok(self.digest.finish(self.columns))
    }

    fn warnings(&self) -> Vec<String> {
        let (log, timeline) = (&self.digest.log, &self.timeline);
        let lines = Vec::from_iter(self.first_skipped.iter().map(usize::to_string)).join(", ");
        let more = if log.skipped_lines > MOST_LINES_NAMED as u64 {
            ", ..."
        } else {
            ""
        };
        let ignored = self
            .header
            .as_ref()
            .map_or(&[][..], |header| &header.ignored);
        let named = ignored[..ignored.len().min(MOST_LINES_NAMED)].join(", ");
        let counts = [
            (
                log.skipped_lines,
                format!("torn or unreadable lines, skipped (line {lines}{more})"),
            ),
            (
                ignored.len() as u64,
                format!("columns that are no chip's values, not drawn ({named})"),
            ),
            (
                log.unmarked,
                "samples that do not say whether they are simulated".into(),
            ),
            (
                timeline.unplaced_runs,
                "runs drawn with no pause before them, as `time` gives none".into(),
            ),
            (
                timeline.clock_jumps,
                "jumps in `time`, where the clock was set or the computer slept; \
                the plots and totals go by elapsed_s"
                    .into(),
            ),
        ];
        let counts = counts.into_iter().filter(|(count, _)| *count > 0);
        counts
            .map(|(count, what)| format!("{what}: {count}"))
            .collect()
    }
}
