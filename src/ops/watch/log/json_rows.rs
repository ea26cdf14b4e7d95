//! The lines of `watch --json`.

use serde::Deserialize;
use serde_json::Value;

use super::row::{Columns, Entry, Kind, Line, Recorded, Row};
use crate::ops::watch::{BALANCING, Ending};

#[derive(Deserialize)]
struct Document {
    simulated: bool,
    chip: Option<String>,
    time: Option<String>,
    elapsed_s: Option<f64>,
    #[serde(default)]
    readings: Vec<Logged>,
    totals: Option<LoggedTotals>,
    balancing: Option<Vec<u8>>,
    /// A later release may have other reasons.
    ended: Option<Value>,
    error: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct Logged {
    name: String,
    #[serde(default)]
    value: Value,
    unit: Option<String>,
    quantity: Option<f64>,
    quantity_unit: Option<String>,
    flags: Option<Vec<String>>,
    error: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct LoggedTotals {
    charge_mah: Option<f64>,
    energy_wh: Option<f64>,
    uncovered_s: f64,
}

/// `chip` is set from the first sample that names one.
pub fn read(line: &str, columns: &mut Columns, chip: &mut Option<String>) -> Line {
    let Ok(document) = serde_json::from_str::<Document>(line) else {
        return Line::Damaged;
    };
    let ending = document
        .ended
        .and_then(|ended| Ending::deserialize(ended).ok());
    let Some(elapsed_s) = document.elapsed_s else {
        let other = document.error.map_or(Line::Damaged, |_| Line::Nothing);
        return ending.map_or(other, Line::Ending);
    };
    *chip = chip.take().or(document.chip);
    let mut row = Row {
        time: document.time.and_then(|time| time.parse().ok()),
        elapsed_s,
        simulated: Some(document.simulated),
        has_failed_read: document.readings.iter().any(|own| own.error.is_some()),
        entries: Vec::new(),
        totals: document.totals.and_then(|totals| {
            let (wh, uncovered_s) = (totals.energy_wh, totals.uncovered_s);
            Some(Recorded {
                mah: totals.charge_mah?,
                wh,
                uncovered_s,
            })
        }),
        ending,
    };
    let is_logged = document.readings.iter().any(|own| own.name == BALANCING);
    row.entries.extend(
        document
            .readings
            .into_iter()
            .filter_map(|own| entry(own, columns)),
    );
    if let Some(cells) = document.balancing.filter(|_| !is_logged) {
        let cells = Vec::from_iter(cells.iter().map(|cell| format!("cell_{cell}"))).join(" ");
        let column = columns.index("balancing", Kind::Flags);
        row.entries
            .extend(column.map(|column| (column, Entry::Words(cells))));
    }
    Line::Sample(row)
}

fn entry(reading: Logged, columns: &mut Columns) -> Option<(usize, Entry)> {
    let (kind, entry) = match (reading.flags, reading.value) {
        (Some(flags), _) => (Kind::Flags, Entry::Words(flags.join(" "))),
        (_, Value::String(state)) => (Kind::State, Entry::Words(state)),
        (_, value) => {
            let unit = reading.quantity_unit.or(reading.unit).unwrap_or_default();
            let number = reading
                .quantity
                .or(value.as_f64())
                .filter(|own| own.abs() < 1e12)?;
            (Kind::Number(unit), Entry::Number(number))
        }
    };
    Some((columns.index(&reading.name, kind)?, entry))
}
