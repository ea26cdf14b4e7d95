//! A report's figures as labelled lines, and as CSV.

use std::io;

use super::{Report, Series, Statistics};
use crate::files::text;

const MOST_UNFINISHED_SHOWN: usize = 20;

impl Report {
    /// The headline figures, each with its label.
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let (first, last) = self.yields();
        let mut rows = vec![
            ("records", self.records_text()),
            ("units", self.unit_count().to_string()),
            ("first-pass yield", format!("{first} %")),
            ("final yield", format!("{last} %")),
        ];
        if let Some(text) = self.cycle_time_text() {
            rows.push(("cycle time", text));
        }
        if !self.unfinished.is_empty() {
            rows.push(("unfinished", self.unfinished_text()));
        }
        if self.left_out > 0 {
            let other_kind = if self.simulated { "real" } else { "simulated" };
            let text = format!("{} {other_kind} records", self.left_out);
            rows.push(("left out", text));
        }
        rows
    }

    fn records_text(&self) -> String {
        let kind = if self.simulated { "simulated" } else { "real" };
        let attempts: Vec<_> = self
            .attempts
            .iter()
            .map(|(outcome, count)| format!("{count} {outcome}"))
            .collect();
        format!("{} {kind}: {}", self.total(), attempts.join(", "))
    }

    fn cycle_time_text(&self) -> Option<String> {
        let times = self.cycle_times.statistics("");
        Some(format!(
            "mean {:.2} s, from {:.2} to {:.2} s",
            times.mean?, times.min?, times.max?
        ))
    }

    fn unfinished_text(&self) -> String {
        if self.unfinished.len() > MOST_UNFINISHED_SHOWN {
            self.unfinished[..MOST_UNFINISHED_SHOWN].join(", ") + ", ..."
        } else {
            self.unfinished.join(", ")
        }
    }

    pub fn is_csv(start: &[u8]) -> bool {
        start.starts_with(b"kind,simulated,name,")
    }

    /// One table: the measurements, then the cycle time, yields and causes in its `mean` and
    /// `count` columns.
    pub fn to_csv(&self) -> io::Result<Vec<u8>> {
        let mut csv = csv::Writer::from_writer(Vec::new());
        csv.write_record(["kind", "simulated"].iter().chain(&Statistics::HEADINGS))?;
        let mut write = |kind, row| csv.write_record(self.csv_cells(kind, row));
        for row in self.statistics() {
            write("measurement", row)?;
        }
        write("cycle_time", self.cycle_time_row())?;
        let (first, last) = self.yields();
        write("yield", self.yield_row("first_pass_yield", first))?;
        write("yield", self.yield_row("final_yield", last))?;
        for (cause, count) in self.causes_by_count() {
            write("cause", cause_row(cause, count))?;
        }
        csv.into_inner().map_err(|failure| failure.into_error())
    }

    fn csv_cells(&self, kind: &str, row: Statistics) -> Vec<String> {
        let escaped = Statistics {
            name: text::csv_text(&row.name),
            unit: text::csv_text(&row.unit),
            ..row
        };
        let mut cells = vec![kind.into(), self.simulated.to_string()];
        cells.extend(escaped.cells());
        cells
    }

    fn cycle_time_row(&self) -> Statistics {
        Statistics {
            unit: "s".into(),
            ..self.cycle_times.statistics("cycle_time")
        }
    }

    fn yield_row(&self, name: &str, percent: f64) -> Statistics {
        Statistics {
            count: self.unit_count(),
            mean: Some(percent),
            ..Series::new("%").statistics(name)
        }
    }
}

fn cause_row(cause: &str, failed: u64) -> Statistics {
    Statistics {
        count: failed as usize,
        failed,
        ..Series::default().statistics(cause)
    }
}
