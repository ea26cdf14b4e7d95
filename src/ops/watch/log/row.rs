//! A sample as a log has it, in either form.

use crate::ops::watch::Ending;

/// More than any chip has readings.
const MOST_COLUMNS: usize = 250;

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    /// With its unit.
    Number(String),
    State,
    Flags,
}

#[derive(Default)]
pub struct Columns(pub Vec<(String, Kind)>);

impl Columns {
    /// Adds a column that is new, if there is room.
    pub fn index(&mut self, name: &str, kind: Kind) -> Option<usize> {
        let known = self.0.iter().position(|own| own.0 == name && own.1 == kind);
        if known.is_some() || self.0.len() == MOST_COLUMNS {
            return known;
        }
        self.0.push((name.into(), kind));
        Some(self.0.len() - 1)
    }
}

pub enum Entry {
    Number(f64),
    /// A state, or the flags that are set.
    Words(String),
}

/// The running totals that `watch` itself wrote.
#[derive(Clone, Copy, Default)]
pub struct Recorded {
    pub mah: f64,
    pub wh: Option<f64>,
    pub uncovered_s: f64,
}

#[derive(Default)]
pub struct Row {
    pub time: Option<jiff::Timestamp>,
    pub elapsed_s: f64,
    pub simulated: Option<bool>,
    pub has_failed_read: bool,
    /// By column. One with no value is left out.
    pub entries: Vec<(usize, Entry)>,
    pub totals: Option<Recorded>,
    pub ending: Option<Ending>,
}

pub enum Line {
    Sample(Row),
    /// What a watch that was cut short prints last.
    Ending(Ending),
    /// Blank, or a header.
    Nothing,
    Damaged,
}
