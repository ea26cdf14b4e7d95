//! A row per attempt, with its measurements as columns.

use std::collections::HashMap;

use super::Report;
use super::attempt::{Attempt, cause, outcome_word};
use super::folder::{self, Entry};
use crate::clock::Cancel;
use crate::error::{Code, Error, Result};
use crate::files::text::csv_text;

#[rustfmt::skip]
const HEADINGS: [&str; 16] = [
    "started", "serial", "attempt", "outcome", "cause", "product", "station", "slot", "operator",
    "lot", "rework", "reassigned", "not_tested", "duration_s", "simulated", "id",
];

fn failed(cause: impl std::fmt::Display) -> Error {
    Code::Internal.error(format!("cannot make the table of attempts: {cause}"))
}

impl Report {
    pub fn is_units_csv(start: &[u8]) -> bool {
        start.starts_with(HEADINGS.join(",").as_bytes())
    }

    /// Oldest first. Each record is read again, so that only the table itself is held.
    pub fn to_units_csv(&self, cancel: &Cancel) -> Result<Vec<u8>> {
        let names = &self.measurement_names;
        let columns: HashMap<_, _> = names.iter().zip(HEADINGS.len()..).collect();
        let mut csv = csv::Writer::from_writer(Vec::new());
        let headings = HEADINGS.into_iter().chain(names.iter().map(String::as_str));
        csv.write_record(headings.map(csv_text)).map_err(failed)?;
        for attempt in self.selected() {
            cancel.check()?;
            let entry = folder::read_again(&attempt.path)?;
            let mut row = cells(attempt, &entry).to_vec();
            row.resize(HEADINGS.len() + names.len(), String::new());
            for measurement in &entry.measurements {
                let number = measurement.value.map(|value| value.to_string());
                let cell = number.or_else(|| measurement.found.as_deref().map(csv_text));
                if let Some((column, cell)) = columns.get(&measurement.name).zip(cell) {
                    row[*column] = cell;
                }
            }
            csv.write_record(row).map_err(failed)?;
        }
        csv.into_inner().map_err(failed)
    }
}

fn cells(attempt: &Attempt, entry: &Entry) -> [String; HEADINGS.len()] {
    let text = |text: Option<&str>| csv_text(text.unwrap_or_default());
    [
        csv_text(&entry.started),
        csv_text(&entry.serial),
        entry.attempt.map(|own| own.to_string()).unwrap_or_default(),
        outcome_word(entry.outcome),
        text(cause(entry).as_deref()),
        text(attempt.product.as_deref()),
        text(entry.station.as_deref()),
        text(entry.slot.as_deref()),
        text(entry.operator.as_deref()),
        text(entry.lot.as_deref()),
        entry.rework.to_string(),
        csv_text(&entry.reassigned.join(" ")),
        csv_text(&entry.not_tested.join(" ")),
        entry
            .duration_s
            .map(|own| own.to_string())
            .unwrap_or_default(),
        entry.simulated.to_string(),
        csv_text(&entry.id),
    ]
}
