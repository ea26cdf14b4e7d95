//! One round of readings, and what follows from it.

use std::sync::Arc;
use std::time::Duration;

use super::{Ending, Totals};
use crate::chip::findings::{Findings, Level};
use crate::error::Error;
use crate::field::{Field, Reading, Unit};

pub struct Sample {
    pub time: jiff::Timestamp,
    pub elapsed: Duration,
    /// When its last transaction ended. Totals and deadlines go by this, so a replay is exact.
    pub(super) read_at: Duration,
    /// What was asked for. A chip may answer with a reading of another name and unit.
    pub(super) fields: Arc<[&'static Field]>,
    pub readings: Vec<Reading>,
    /// How many of the readings, from the first on, belong in a log.
    pub(super) logged: usize,
    /// `None` where the current is not followed.
    pub totals: Option<Totals>,
    /// The numbers of the cells that are being balanced, where the chip has told.
    pub balancing: Option<Vec<usize>>,
    /// Why this is the last sample, if it is.
    pub ending: Option<Ending>,
}

/// How the cells of a pack differ.
pub struct Balance {
    pub lowest_mv: f64,
    pub highest_mv: f64,
    /// As `doctor` judges it.
    pub level: Level,
}

impl Balance {
    pub fn spread_mv(&self) -> f64 {
        self.highest_mv - self.lowest_mv
    }
}

impl Sample {
    pub fn error(&self) -> Option<&Error> {
        self.readings.iter().find_map(Reading::error)
    }

    pub fn logged(&self) -> &[Reading] {
        &self.readings[..self.logged]
    }

    pub fn reading(&self, field: &Field) -> Option<&Reading> {
        let index = self.fields.iter().position(|own| *own == field)?;
        self.readings.get(index)
    }

    /// `None` unless the chip gave a true value, and in that unit.
    pub fn quantity(&self, field: &Field, unit: Unit) -> Option<f64> {
        let reading = self.reading(field)?;
        reading
            .quantity()
            .filter(|_| reading.field().quantity_unit() == unit)
    }

    /// `None` for a single cell, or unless every cell was read.
    pub fn balance(&self, cells: &[&Field]) -> Option<Balance> {
        let numbered = (1..).zip(cells);
        let cells: Vec<(usize, f64)> = numbered
            .map(|(number, cell)| Some((number, self.quantity(cell, Unit::Millivolt)?)))
            .collect::<Option<_>>()
            .filter(|cells: &Vec<_>| cells.len() > 1)?;
        let mut findings = Findings::default();
        findings.examine_balance(&cells);
        let voltages = || cells.iter().map(|(_, mv)| *mv);
        Some(Balance {
            lowest_mv: voltages().reduce(f64::min)?,
            highest_mv: voltages().reduce(f64::max)?,
            level: findings.list.first()?.level,
        })
    }
}

/// Which cell a reading of this name is the voltage of.
pub fn cell_number(name: &str) -> Option<usize> {
    name.strip_prefix("voltage_of_cell_")?.parse().ok()
}

/// For a list of flags, only those that came and went.
pub fn describe_change(before: &str, now: &str, is_flags: bool) -> String {
    if !is_flags {
        return format!("{before} -> {now}");
    }
    let only_in = |own: &str, other: &str, sign: char| -> Vec<String> {
        let flags = own.split_whitespace();
        let flags = flags.filter(|flag| !other.split_whitespace().any(|known| known == *flag));
        flags.map(|flag| format!("{sign}{flag}")).collect()
    };
    [only_in(now, before, '+'), only_in(before, now, '-')]
        .concat()
        .join(" ")
}
