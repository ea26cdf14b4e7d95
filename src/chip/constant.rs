//! The gains and offsets that a calibration amounts to. Right readings can hide a wrong part,
//! since calibration corrects for it. These cannot.

use crate::field::Unit;
use crate::field::quantity::tidy;

#[derive(Debug, PartialEq)]
pub struct ConstantKind {
    /// Its key under `[limits]`.
    pub name: &'static str,
    /// What a limit is written in. A gain is a bare number.
    pub unit: Unit,
    pub symbol: &'static str,
    /// Whether a small bare number is sure to be a slip.
    pub is_never_small: bool,
}

#[derive(Debug, Clone)]
pub struct Constant {
    pub kind: &'static ConstantKind,
    /// Counted from 1, for a kind that each cell has.
    pub cell: Option<usize>,
    pub value: f64,
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// What it means if the value is outside those.
    pub diagnosis: &'static str,
}

fn rounded(value: f64) -> f64 {
    tidy((value * 1e4).round() / 1e4)
}

impl Constant {
    pub fn new(kind: &'static ConstantKind, value: f64) -> Self {
        Self {
            kind,
            cell: None,
            value: rounded(value),
            low: None,
            high: None,
            diagnosis: "",
        }
    }

    pub fn name(&self) -> String {
        match self.cell {
            Some(cell) => self.kind.name.replacen("cell", &format!("cell_{cell}"), 1),
            None => self.kind.name.into(),
        }
    }

    /// Adds bounds to those that it has.
    pub fn narrow(&mut self, low: Option<f64>, high: Option<f64>, diagnosis: &'static str) {
        self.low = self
            .low
            .into_iter()
            .chain(low.map(rounded))
            .reduce(f64::max);
        self.high = self
            .high
            .into_iter()
            .chain(high.map(rounded))
            .reduce(f64::min);
        self.diagnosis = diagnosis;
    }

    pub fn miss(&self) -> Option<String> {
        let (side, bound) = match (self.low, self.high) {
            (Some(low), _) if self.value < low => ("least", low),
            (_, Some(high)) if self.value > high => ("most", high),
            _ => return None,
        };
        let (name, value, symbol) = (self.name(), self.value, self.kind.symbol);
        Some(format!(
            "{name} is {value} {symbol}, and must be at {side} {bound}: {}",
            self.diagnosis
        ))
    }
}
