//! Scales a meter's reply, and holds it against the bench's ceilings.

use super::instrument::Instrument;
use super::session::fault;
use super::{BenchFile, Role};
use crate::bench::lines::excerpt;
use crate::error::Result;

/// 9.9E37 means overload and 9.91E37 not-a-number, and both parse as floats.
const OVERLOAD: f64 = 1e30;
const SETTLE_C: f64 = 0.2;

pub fn not_a_number(reply: &str) -> String {
    format!("`{}` is not a number", excerpt(reply))
}

pub fn parse_reading(reply: &str) -> std::result::Result<f64, String> {
    match reply.parse::<f64>() {
        Ok(number) if number.abs() < OVERLOAD => Ok(number),
        Ok(_) => Err(format!(
            "it reads {reply}, which means overload or no value"
        )),
        Err(_) => Err(not_a_number(reply)),
    }
}

/// How a meter's readings are scaled and judged.
pub struct Range {
    pub unit: &'static str,
    /// From volts, amps or °C to `unit`.
    factor: f64,
    /// How closely readings agree once they have settled.
    pub window: f64,
    /// The furthest that a reading may be below 0, and above it.
    ceilings: [f64; 2],
}

impl Range {
    pub fn value(&self, meter: &Instrument, reply: &str) -> Result<f64> {
        let number = parse_reading(reply).map_err(|why| fault(meter, why))?;
        let value = number * meter.scale * self.factor;
        if value.abs() > self.ceilings[usize::from(value > 0.0)] {
            let message = format!("{value:.1} {} is above the bench's ceiling", self.unit);
            return Err(fault(meter, message));
        }
        Ok(value)
    }

    pub fn of(role: Role, file: &BenchFile) -> Self {
        match role {
            Role::CurrentMeter | Role::Charger => Self {
                unit: "mA",
                factor: 1e3,
                window: file.settle_ma,
                ceilings: [file.max_charge_ma * 1.1, file.max_current_ma * 1.1],
            },
            Role::Thermometer => Self {
                unit: "°C",
                factor: 1.0,
                window: SETTLE_C,
                ceilings: [f64::MAX; 2],
            },
            Role::PackMeter => Self {
                unit: "mV",
                factor: 1e3,
                window: file.settle_mv * 10.0,
                ceilings: [f64::MAX; 2],
            },
            _ => Self {
                unit: "mV",
                factor: 1e3,
                window: file.settle_mv,
                ceilings: [file.max_cell_mv * 1.01; 2],
            },
        }
    }
}
