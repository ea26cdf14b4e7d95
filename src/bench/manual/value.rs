//! One value that an operator reads off a meter, and what they may type for it.

use std::ops::RangeInclusive;

use crate::bench::{Measurement, Needs, Outputs};
use crate::field::Unit;
use crate::field::quantity::{self, Quantity};

/// Further than this from its setting, a cell simulator is more likely misread than wrong.
const USUAL_CELL_ERROR: f64 = 0.01;

#[derive(Clone, Copy)]
pub enum Value {
    /// Counted from 0.
    Cell(usize),
    Pack,
    Current,
    Temperature,
}

/// What has been typed so far for one point.
pub struct Entries<'a> {
    pub outputs: &'a Outputs,
    pub needs: Needs,
    pub measured: Measurement,
}

impl<'a> Entries<'a> {
    pub fn new(outputs: &'a Outputs, needs: Needs) -> Self {
        let measured = Measurement {
            cells_mv: vec![0.0; needs.cells],
            discharge_ma: needs.current.then_some(0.0),
            ..Measurement::default()
        };
        Self {
            outputs,
            needs,
            measured,
        }
    }

    /// In the order that they are asked for.
    pub fn values(&self) -> Vec<Value> {
        let flows = self.needs.current && self.outputs.net_discharge_ma() != 0.0;
        (0..self.needs.cells)
            .map(Value::Cell)
            .chain(self.needs.pack.then_some(Value::Pack))
            .chain(flows.then_some(Value::Current))
            .chain(self.needs.temperature.then_some(Value::Temperature))
            .collect()
    }

    pub fn name(&self, value: Value) -> String {
        match value {
            Value::Cell(index) => format!("voltage of cell {}", index + 1),
            Value::Pack => "pack voltage".into(),
            Value::Current if self.outputs.charge_ma > 0 => "charging current".into(),
            Value::Current => "discharge current".into(),
            Value::Temperature => "temperature".into(),
        }
    }

    pub fn prompt(&self, value: Value) -> String {
        let hint = match value {
            Value::Current if self.needs.may_stop => " (0 if it has stopped)",
            Value::Temperature => " (Enter for none)",
            _ => "",
        };
        format!("Measured {}{hint}: ", self.name(value))
    }

    pub fn take(&mut self, value: Value, answer: &str) -> Result<(), String> {
        match value {
            Value::Cell(index) => {
                let set = self.outputs.level_mv(index);
                let likely = set.map_or(1000.0..=4600.0, |mv| around(mv.into(), 0.09));
                self.measured.cells_mv[index] = understand(answer, Unit::Millivolt, &likely)?;
            }
            Value::Pack => {
                let likely = around(self.measured.cells_mv.iter().sum(), 0.05);
                let mv = understand(answer, Unit::Millivolt, &likely)
                    .map_err(|why| format!("{why}; if a cell was mistyped, type `back`"))?;
                self.measured.pack_mv = Some(mv);
            }
            Value::Current => {
                let set_ma = self.outputs.net_discharge_ma();
                let likely = around(set_ma.abs(), 0.24);
                let size = match understand(answer, Unit::Milliamp, &likely) {
                    Err(_) if self.needs.may_stop => understand_trickle(answer, *likely.start()),
                    size => size,
                }?;
                self.measured.discharge_ma = Some(size.copysign(set_ma));
            }
            Value::Temperature if answer.is_empty() => self.measured.temperature_c = None,
            Value::Temperature => {
                let celsius = understand(answer, Unit::Celsius, &(-20.0..=60.0))?;
                self.measured.temperature_c = Some(celsius);
            }
        }
        Ok(())
    }

    /// What the operator may have slipped on.
    pub fn remark(&self, value: Value) -> Option<String> {
        let Measurement {
            cells_mv, pack_mv, ..
        } = &self.measured;
        let (mv, expected, what): (f64, f64, _) = match value {
            Value::Cell(index) => {
                let set = self.outputs.level_mv(index)?;
                (cells_mv[index], set.into(), "its setting")
            }
            Value::Pack => ((*pack_mv)?, cells_mv.iter().sum(), "the cells' sum"),
            _ => return None,
        };
        let off = mv - expected;
        let allowed = USUAL_CELL_ERROR * cells_mv.first()?;
        (off.abs() > allowed).then(|| format!("{off:+.0} mV from {what}: check it"))
    }
}

impl Value {
    /// As a meter shows it, so a current has no sign.
    pub fn show(self, measured: &Measurement) -> Option<String> {
        let (number, unit) = match self {
            Self::Cell(index) => (*measured.cells_mv.get(index)?, Unit::Millivolt),
            Self::Pack => (measured.pack_mv?, Unit::Millivolt),
            Self::Current => (measured.discharge_ma?.abs(), Unit::Milliamp),
            Self::Temperature => (measured.temperature_c?, Unit::Celsius),
        };
        Some(unit.show((number * 100.0).round() / 100.0))
    }
}

/// A bare number may be in volts or millivolts, amps or milliamps: only one can be likely.
fn understand(answer: &str, unit: Unit, likely: &RangeInclusive<f64>) -> Result<f64, String> {
    let candidates = match quantity::parse(answer, unit)? {
        Quantity::Bare(number) if unit != Unit::Celsius => vec![number, number * 1000.0],
        written => vec![written.value()],
    };
    let expected = || {
        format!(
            "`{answer}` is not likely: {} to {} is expected",
            unit.show(likely.start().round()),
            unit.show(likely.end().round())
        )
    };
    candidates
        .into_iter()
        .map(quantity::tidy)
        .find(|value| likely.contains(value))
        .ok_or_else(expected)
}

/// A bare 0.3 may be a stopped current in mA, or a leak in A.
fn understand_trickle(answer: &str, most_ma: f64) -> Result<f64, String> {
    match quantity::parse(answer, Unit::Milliamp)? {
        Quantity::Bare(number) if number != 0.0 => Err(format!("write `{answer}` with its unit")),
        _ => understand(answer, Unit::Milliamp, &(0.0..=most_ma)),
    }
}

fn around(centre: f64, share: f64) -> RangeInclusive<f64> {
    centre * (1.0 - share)..=centre * (1.0 + share)
}
