//! What the board around a chip adds to the meaning of its numbers.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::Unit;
use super::thermistor::Thermistor;

/// A quantity of the board that a family needs to know: a key of a profile's `[board]`.
#[derive(Debug, PartialEq)]
pub struct BoardValue {
    pub key: &'static str,
    pub unit: Unit,
    pub range: RangeInclusive<f64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Board {
    pub thermistor: Option<Thermistor>,
    values: BTreeMap<&'static str, (f64, Unit)>,
}

impl Board {
    /// For fields that depend on no board.
    pub const NONE: &Self = &Self {
        thermistor: None,
        values: BTreeMap::new(),
    };

    pub fn thermistor(&self) -> Thermistor {
        self.thermistor.unwrap_or(Thermistor::MURATA)
    }

    /// In the value's own unit.
    pub fn get(&self, value: &BoardValue) -> Option<f64> {
        self.values.get(value.key).map(|(number, _)| *number)
    }

    pub fn set(&mut self, value: &BoardValue, number: f64) {
        self.values.insert(value.key, (number, value.unit));
    }

    /// Each key with its quantity, as a profile writes it.
    pub fn entries(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.values
            .iter()
            .map(|(key, (number, unit))| (*key, unit.show(*number)))
    }

    /// `base`, with whatever this board gives taken from here.
    pub fn over(&self, base: &Self) -> Self {
        let mut values = base.values.clone();
        values.extend(&self.values);
        Self {
            thermistor: self.thermistor.or(base.thermistor),
            values,
        }
    }
}
