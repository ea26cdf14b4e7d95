//! Takes a meter's readings, scales them, and holds them against the bench's ceilings.

use std::time::Duration;

use super::connection::{Connections, fault};
use super::instrument::Instrument;
use super::{BenchFile, Role};
use crate::bench::lines::excerpt;
use crate::clock::{Clock, ms};
use crate::error::Result;

const BETWEEN_READINGS: Duration = ms(50);
/// Well under the delay of a protection that is being timed.
const BRIEFLY: Duration = ms(400);
/// 9.9E37 means overload and 9.91E37 not-a-number, and both parse as floats.
const OVERLOAD: f64 = 1e30;
const SETTLE_C: f64 = 0.2;

/// How long to wait for readings to agree.
#[derive(Clone, Copy, PartialEq)]
pub enum Settle {
    /// Readings that do not agree in the end are an error.
    Fully,
    /// For a current that the pack may be switching. The last reading stands.
    Briefly,
    /// One reading.
    No,
}

pub struct Meters<'a> {
    pub file: &'a BenchFile,
    pub clock: &'a dyn Clock,
    pub connections: &'a mut Connections,
    pub settle: Settle,
}

impl Meters<'_> {
    /// A value for each channel of the role.
    pub fn read_all(&mut self, role: Role) -> Result<Vec<f64>> {
        let channels = self.file.channels(role);
        channels
            .map(|(instrument, channel)| self.read(instrument, channel))
            .collect()
    }

    /// The one value of a role with one channel, if it is wanted and the bench has the meter.
    pub fn read_if(&mut self, is_wanted: bool, role: Role) -> Result<Option<f64>> {
        if !is_wanted {
            return Ok(None);
        }
        Ok(self.read_all(role)?.pop())
    }

    pub fn read_current(&mut self, is_charging: bool) -> Result<Option<f64>> {
        if !is_charging {
            return self.read_if(true, Role::CurrentMeter);
        }
        let meter = self.file.charge_meter();
        meter
            .map(|meter| self.read(&meter, &meter.channels[0]))
            .transpose()
    }

    /// Reads until three readings running agree. `*OPC?` would not mean that an output has settled.
    pub fn read(&mut self, instrument: &Instrument, channel: &str) -> Result<f64> {
        let range = Range::of(instrument.role, self.file);
        let Range { window, unit, .. } = range;
        self.connections.set_up(instrument, channel)?;
        let start = self.clock.now();
        let mut readings = Vec::new();
        loop {
            let value = self.read_once(instrument, channel, &range)?;
            readings.push(value);
            if let Some(last) = readings.last_chunk::<3>()
                && last.iter().all(|other| (other - value).abs() <= window)
            {
                return Ok((last[1] + last[2]) / 2.0);
            }
            let waited = self.clock.now() - start;
            match self.settle {
                Settle::No => return Ok(value),
                Settle::Briefly if waited >= BRIEFLY => return Ok(value),
                Settle::Fully if waited > self.file.settle_time => {
                    let message = format!(
                        "it does not settle within {window} {unit}; the last reading is \
                         {value:.2} {unit}"
                    );
                    return Err(fault(instrument, message));
                }
                _ => self
                    .connections
                    .cancel
                    .sleep(self.clock, BETWEEN_READINGS)?,
            }
        }
    }

    fn read_once(&mut self, instrument: &Instrument, channel: &str, range: &Range) -> Result<f64> {
        let fill = [("{channel}", channel)];
        let reply = self.connections.run(instrument, &instrument.work, &fill)?;
        let number = parse_reading(&reply).map_err(|why| fault(instrument, why))?;
        let value = number * instrument.scale * range.factor;
        if value.abs() > range.ceilings[usize::from(value > 0.0)] {
            let message = format!("{value:.1} {} is above the bench's ceiling", range.unit);
            return Err(fault(instrument, message));
        }
        Ok(value)
    }
}

fn parse_reading(reply: &str) -> std::result::Result<f64, String> {
    match reply.parse::<f64>() {
        Ok(number) if number.abs() < OVERLOAD => Ok(number),
        Ok(_) => Err(format!(
            "it reads {reply}, which means overload or no value"
        )),
        Err(_) => Err(format!("`{}` is not a number", excerpt(reply))),
    }
}

/// How a meter's readings are scaled and judged.
struct Range {
    unit: &'static str,
    /// From volts, amps or °C to `unit`.
    factor: f64,
    /// How closely readings agree once they have settled.
    window: f64,
    /// The furthest that a reading may be below 0, and above it.
    ceilings: [f64; 2],
}

impl Range {
    fn of(role: Role, file: &BenchFile) -> Self {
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
