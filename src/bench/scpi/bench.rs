//! Sets the sources of a bench file in a safe order, and measures what they give.

use std::sync::Arc;

use super::connection::Connections;
use super::instrument::Instrument;
use super::meters::{Meters, Settle};
use super::{BenchFile, Role};
use crate::bench::lines::excerpt;
use crate::bench::{Abilities, Bench, Measurement, Needs, Outputs};
use crate::clock::{Cancel, Clock};
use crate::error::{Result, fail};

pub struct ScpiBench {
    file: Arc<BenchFile>,
    clock: Arc<dyn Clock>,
    connections: Connections,
    identities: Vec<String>,
    /// What each channel of the cell source is known to be set to.
    levels_mv: Vec<Option<u32>>,
    /// The pack's cells as last measured, which may be fewer than the channels.
    cells: Option<usize>,
    /// The current that was last set, negative while charging.
    discharge_ma: f64,
}

impl ScpiBench {
    pub fn new(file: BenchFile, clock: Arc<dyn Clock>, cancel: Cancel) -> Self {
        let channels = file.channels(Role::CellSource).count();
        Self {
            connections: Connections::new(file.timeout, cancel),
            file: Arc::new(file),
            clock,
            identities: Vec::new(),
            levels_mv: vec![None; channels],
            cells: (channels == 1).then_some(1),
            discharge_ma: 0.0,
        }
    }

    fn meters(&mut self, settle: Settle) -> Meters<'_> {
        Meters {
            file: &self.file,
            clock: &*self.clock,
            connections: &mut self.connections,
            settle,
        }
    }

    fn drive(&mut self, instrument: &Instrument, channel: &str, mv: f64, ma: f64) -> Result<()> {
        self.connections.set_up(instrument, channel)?;
        let fill: [(&str, &str); 5] = [
            ("{volts}", &(mv / 1e3).to_string()),
            ("{mv}", &mv.to_string()),
            ("{amps}", &(ma / 1e3).to_string()),
            ("{ma}", &ma.to_string()),
            ("{channel}", channel),
        ];
        // A charger that refused its voltage must not go on at the one that it had before.
        let at_once = match instrument.role {
            Role::Charger => 1,
            _ => instrument.work.len(),
        };
        for commands in instrument.work.chunks(at_once) {
            self.connections.run(instrument, commands, &fill)?;
            self.connections.confirm(instrument)?;
        }
        Ok(())
    }

    fn drive_role(&mut self, role: Role, mv: f64, ma: u32) -> Result<()> {
        self.file
            .clone()
            .channels(role)
            .try_for_each(|(instrument, channel)| self.drive(instrument, channel, mv, ma.into()))
    }

    /// Sends the levels that change, and waits until those cells have settled.
    fn drive_cells(&mut self, outputs: &Outputs) -> Result<()> {
        let file = self.file.clone();
        let limit_ma = match file.has(Role::Charger) {
            true => file.max_current_ma.max(file.max_charge_ma),
            false => file.max_current_ma,
        };
        let mut changed = Vec::new();
        for (index, (source, channel)) in file.channels(Role::CellSource).enumerate() {
            if let Some(mv) = outputs.level_mv(index)
                && self.levels_mv[index] != Some(mv)
            {
                self.levels_mv[index] = None;
                self.drive(source, channel, mv.into(), limit_ma)?;
                self.levels_mv[index] = Some(mv);
                changed.push(index);
            }
        }
        for (index, (meter, channel)) in file.channels(Role::CellMeter).enumerate() {
            if changed.contains(&index) {
                self.meters(Settle::Fully).read(meter, channel)?;
            }
        }
        Ok(())
    }

    /// A channel whose level is not known may be above the new one.
    fn may_lower_a_cell(&self, outputs: &Outputs) -> bool {
        self.levels_mv.iter().enumerate().any(|(index, now)| {
            let next = outputs.level_mv(index);
            next.is_some_and(|next| now.is_none_or(|now| next < now))
        })
    }

    /// The pack's terminals see this once its C-FET opens, so spare channels must not count.
    fn charger_limit_mv(&self, outputs: &Outputs) -> Result<f64> {
        let Some(cells) = self.cells else {
            fail!(
                Bench,
                "the charger's voltage is not known until the cells have been measured"
            );
        };
        let stack_mv: u32 = (0..cells).filter_map(|index| outputs.level_mv(index)).sum();
        Ok(f64::from(stack_mv) + self.file.headroom_mv)
    }

    /// Tries every instrument, whichever fails, and one that fails a second time.
    fn switch_off(&mut self, roles: &[Role]) -> Result<()> {
        let mut outcome = Ok(());
        for instrument in roles.iter().flat_map(|role| self.file.in_role(*role)) {
            let mut attempt = switch_off_once(&mut self.connections, instrument);
            if attempt.is_err() {
                attempt = switch_off_once(&mut self.connections, instrument);
            }
            outcome = outcome.and(attempt);
        }
        outcome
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

impl Bench for ScpiBench {
    fn start(&mut self, _: bool) -> Result<Abilities> {
        self.identities.clear();
        for instrument in &self.file.instruments {
            let identity = excerpt(&self.connections.send(instrument, "*IDN?")?);
            let role = instrument.role.name();
            self.identities.push(format!("{role}: {identity}"));
        }
        // A killed run may have left either on.
        self.switch_off(&[Role::Charger, Role::Load])?;
        for source in self.file.in_role(Role::CellSource) {
            self.connections.clear_errors(source)?;
        }
        let file = &self.file;
        let charge = file.has(Role::CellSource) && file.charge_meter().is_some();
        Ok(Abilities {
            cell_source: file.has(Role::CellSource),
            each_cell: self.levels_mv.len() > 1,
            load: file.has(Role::Load),
            charge,
            is_manual: false,
            max_cell_mv: Some(file.max_cell_mv),
            max_discharge_ma: file.has(Role::Load).then_some(file.max_current_ma),
            max_charge_ma: charge.then_some(file.max_charge_ma),
        })
    }

    fn set(&mut self, outputs: &Outputs) -> Result<()> {
        let lowers = self.may_lower_a_cell(outputs);
        if outputs.charge_ma == 0 || lowers {
            self.switch_off(&[Role::Charger])?;
        }
        if outputs.discharge_ma == 0 || lowers {
            self.switch_off(&[Role::Load])?;
        }
        self.drive_cells(outputs)?;
        if outputs.discharge_ma > 0 {
            self.drive_role(Role::Load, 0.0, outputs.discharge_ma)?;
        } else if outputs.charge_ma > 0 {
            let limit_mv = self.charger_limit_mv(outputs)?;
            self.drive_role(Role::Charger, limit_mv, outputs.charge_ma)?;
        }
        let now_ma = outputs.net_discharge_ma();
        let before_ma = std::mem::replace(&mut self.discharge_ma, now_ma);
        if now_ma != 0.0 || before_ma != 0.0 {
            self.meters(Settle::Briefly).read_current(now_ma < 0.0)?;
        }
        Ok(())
    }

    fn measure(&mut self, needs: Needs) -> Result<Measurement> {
        if needs.cells > 0 {
            self.cells = Some(needs.cells);
        }
        let is_charging = self.discharge_ma < 0.0;
        let mut meters = self.meters(match needs.may_stop {
            true => Settle::No,
            false => Settle::Fully,
        });
        let cells_mv = match needs.cells {
            0 => Vec::new(),
            _ => meters.read_all(Role::CellMeter)?,
        };
        let stack_mv = (!cells_mv.is_empty()).then(|| cells_mv.iter().take(needs.cells).sum());
        let needs_pack = needs.pack || (needs.cells > 0 && cells_mv.is_empty());
        Ok(Measurement {
            pack_mv: meters.read_if(needs_pack, Role::PackMeter)?.or(stack_mv),
            discharge_ma: match needs.current {
                true => meters.read_current(is_charging)?,
                false => None,
            },
            temperature_c: meters.read_if(needs.temperature, Role::Thermometer)?,
            cells_mv,
        })
    }

    fn off(&mut self) -> Result<()> {
        self.levels_mv.fill(None);
        self.discharge_ma = 0.0;
        Cancel::ignoring(
            self,
            |bench| &mut bench.connections.cancel,
            |bench| bench.switch_off(&[Role::Charger, Role::Load, Role::CellSource]),
        )
    }

    fn instruments(&self) -> Vec<String> {
        self.identities.clone()
    }
}
