//! Sets the sources of a bench file, and reads its meters until they settle.

use std::sync::Arc;
use std::time::Duration;

use super::connection::{Connections, fault};
use super::instrument::Instrument;
use super::{BenchFile, Role};
use crate::bench::lines::excerpt;
use crate::bench::{Abilities, Bench, Measurement, Needs, Outputs};
use crate::clock::{Cancel, Clock, ms};
use crate::error::Result;

const BETWEEN_READINGS: Duration = ms(50);
/// 9.9E37 means overload and 9.91E37 not-a-number, and both parse as floats.
const OVERLOAD: f64 = 1e30;
const SETTLE_C: f64 = 0.2;

pub struct ScpiBench {
    file: Arc<BenchFile>,
    clock: Arc<dyn Clock>,
    connections: Connections,
    identities: Vec<String>,
    cell_mv: Option<u32>,
}

impl ScpiBench {
    pub fn new(file: BenchFile, clock: Arc<dyn Clock>, cancel: Cancel) -> Self {
        Self {
            connections: Connections::new(file.timeout, cancel),
            file: Arc::new(file),
            clock,
            identities: Vec::new(),
            cell_mv: None,
        }
    }

    fn drive(&mut self, role: Role, mv: f64, ma: f64) -> Result<()> {
        for (instrument, channel) in self.file.channels(role) {
            self.connections.set_up(instrument, channel)?;
            let fill: [(&str, &str); 5] = [
                ("{volts}", &(mv / 1e3).to_string()),
                ("{mv}", &mv.to_string()),
                ("{amps}", &(ma / 1e3).to_string()),
                ("{ma}", &ma.to_string()),
                ("{channel}", channel),
            ];
            self.connections.run(instrument, &instrument.work, &fill)?;
        }
        for instrument in self.file.in_role(role) {
            self.connections.confirm(instrument)?;
        }
        Ok(())
    }

    /// Tries every instrument, whichever fails, and one that fails a second time.
    fn switch_off(&mut self, role: Role) -> Result<()> {
        let mut outcome = Ok(());
        for instrument in self.file.in_role(role) {
            let mut attempt = switch_off_once(&mut self.connections, instrument);
            if attempt.is_err() {
                attempt = switch_off_once(&mut self.connections, instrument);
            }
            outcome = outcome.and(attempt);
        }
        outcome
    }

    fn switch_all_off(&mut self) -> Result<()> {
        let load = self.switch_off(Role::Load);
        let cell_source = self.switch_off(Role::CellSource);
        load.and(cell_source)
    }

    /// Reads until three readings running agree. `*OPC?` would not mean that an output has settled.
    fn settled(&mut self, instrument: &Instrument, channel: &str) -> Result<f64> {
        let range = Range::of(instrument.role, &self.file);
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
            if self.clock.now() - start > self.file.settle_time {
                let message = format!(
                    "it does not settle within {window} {unit}; the last reading is \
                     {value:.2} {unit}"
                );
                return Err(fault(instrument, message));
            }
            let cancel = &self.connections.cancel;
            cancel.sleep(&*self.clock, BETWEEN_READINGS)?;
        }
    }

    fn read_once(&mut self, instrument: &Instrument, channel: &str, range: &Range) -> Result<f64> {
        let fill = [("{channel}", channel)];
        let reply = self.connections.run(instrument, &instrument.work, &fill)?;
        let number = parse_reading(&reply).map_err(|why| fault(instrument, why))?;
        let value = number * instrument.scale * range.factor;
        if value.abs() > range.ceiling {
            let message = format!("{value:.1} {} is above the bench's ceiling", range.unit);
            return Err(fault(instrument, message));
        }
        Ok(value)
    }

    fn read(&mut self, role: Role) -> Result<Vec<f64>> {
        self.file
            .clone()
            .channels(role)
            .map(|(instrument, channel)| self.settled(instrument, channel))
            .collect()
    }

    /// The one value of a role with one channel, if it is wanted and the bench has the meter.
    fn read_if(&mut self, is_wanted: bool, role: Role) -> Result<Option<f64>> {
        if !is_wanted {
            return Ok(None);
        }
        Ok(self.read(role)?.pop())
    }
}

fn switch_off_once(connections: &mut Connections, instrument: &Instrument) -> Result<()> {
    // An earlier error must not pass for a failure to switch off.
    connections.clear_errors(instrument)?;
    for channel in &instrument.channels {
        connections.run(instrument, &instrument.off, &[("{channel}", channel)])?;
    }
    connections.confirm(instrument)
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
    ceiling: f64,
}

impl Range {
    fn of(role: Role, file: &BenchFile) -> Self {
        match role {
            Role::CurrentMeter => Self {
                unit: "mA",
                factor: 1e3,
                window: file.settle_ma,
                ceiling: file.max_current_ma * 1.1,
            },
            Role::Thermometer => Self {
                unit: "°C",
                factor: 1.0,
                window: SETTLE_C,
                ceiling: f64::MAX,
            },
            Role::PackMeter => Self {
                unit: "mV",
                factor: 1e3,
                window: file.settle_mv * 10.0,
                ceiling: f64::MAX,
            },
            _ => Self {
                unit: "mV",
                factor: 1e3,
                window: file.settle_mv,
                ceiling: file.max_cell_mv * 1.01,
            },
        }
    }
}

impl Bench for ScpiBench {
    fn start(&mut self, _: bool) -> Result<Abilities> {
        self.identities.clear();
        for instrument in &self.file.instruments {
            let identity = excerpt(&self.connections.send(instrument, "*IDN?")?);
            let role = instrument.role.name();
            self.identities.push(format!("{role}: {identity}"));
        }
        // A killed run may have left the load on.
        self.switch_off(Role::Load)?;
        for source in self.file.in_role(Role::CellSource) {
            self.connections.clear_errors(source)?;
        }
        let file = &self.file;
        Ok(Abilities {
            cell_source: file.has(Role::CellSource),
            load: file.has(Role::Load),
            max_cell_mv: Some(file.max_cell_mv),
            max_discharge_ma: file.has(Role::Load).then_some(file.max_current_ma),
            ..Abilities::default()
        })
    }

    fn set(&mut self, outputs: &Outputs) -> Result<()> {
        let Outputs {
            cell_mv,
            discharge_ma,
            ..
        } = *outputs;
        if discharge_ma == 0 {
            self.switch_off(Role::Load)?;
        }
        if let Some(mv) = cell_mv
            && self.cell_mv != cell_mv
        {
            self.drive(Role::CellSource, mv.into(), self.file.max_current_ma)?;
            self.cell_mv = cell_mv;
            self.read(Role::CellMeter)?;
        }
        if discharge_ma > 0 {
            self.drive(Role::Load, 0.0, discharge_ma.into())?;
            self.read(Role::CurrentMeter)?;
        }
        Ok(())
    }

    fn measure(&mut self, needs: Needs) -> Result<Measurement> {
        let cells_mv = if needs.cells > 0 {
            self.read(Role::CellMeter)?
        } else {
            Vec::new()
        };
        let stack_mv = (!cells_mv.is_empty()).then(|| cells_mv.iter().take(needs.cells).sum());
        let needs_pack = needs.pack || (needs.cells > 0 && cells_mv.is_empty());
        Ok(Measurement {
            pack_mv: self.read_if(needs_pack, Role::PackMeter)?.or(stack_mv),
            discharge_ma: self.read_if(needs.current, Role::CurrentMeter)?,
            temperature_c: self.read_if(needs.temperature, Role::Thermometer)?,
            cells_mv,
        })
    }

    fn off(&mut self) -> Result<()> {
        self.cell_mv = None;
        Cancel::ignoring(
            self,
            |bench| &mut bench.connections.cancel,
            Self::switch_all_off,
        )
    }

    fn instruments(&self) -> Vec<String> {
        self.identities.clone()
    }
}
