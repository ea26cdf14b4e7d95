//! Sets the sources of a bench file in a safe order, and measures what they give.

mod startup;

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Duration;

use super::command::Fill;
use super::meters::{Meters, Probe, Settle};
use super::session::Session;
use super::{Address, BenchFile, Role, sources};
use crate::bench::lines::excerpt;
use crate::bench::{Abilities, Bench, Measurement, Needs, Outputs};
use crate::clock::{Cancel, Clock};
use crate::error::{Result, fail};

/// In the order in which they go off. The cell source powers the pack, so it is the last.
const SOURCES: [Role; 3] = [Role::Charger, Role::Load, Role::CellSource];

pub struct ScpiBench {
    file: BenchFile,
    session: Session,
    meters: Meters,
    identities: Vec<String>,
    /// What each channel of the cell source is known to be set to.
    levels_mv: Vec<Option<u32>>,
    /// The pack's cells as last measured, which may be fewer than the channels.
    cells: Option<usize>,
    /// The current that was last set, negative while charging.
    discharge_ma: f64,
    /// The load or the charger, until it has been seen to be off.
    may_be_on: Option<Role>,
}

impl ScpiBench {
    pub fn new(file: BenchFile, clock: Arc<dyn Clock>, cancel: Cancel) -> Self {
        let channels = file.channels(Role::CellSource).count();
        Self {
            session: Session::new(file.timeout, clock, cancel),
            file,
            meters: Meters::default(),
            identities: Vec::new(),
            levels_mv: vec![None; channels],
            cells: (channels == 1).then_some(1),
            discharge_ma: 0.0,
            may_be_on: None,
        }
    }

    /// Reaches each address through `open`, in place of a socket or a port.
    pub fn through<S>(mut self, open: impl Fn(&str) -> S + Send + 'static) -> Self
    where
        S: Read + Write + Send + 'static,
    {
        let open = move |address: &Address, _| Ok(Box::new(open(&address.to_string())) as _);
        self.session.opener = Box::new(open);
        self
    }

    /// A value for each channel of a meter's role.
    fn read(&mut self, role: Role, settle: Settle) -> Result<Vec<f64>> {
        let is_charge = role == Role::CurrentMeter && self.discharge_ma < 0.0;
        let charge_meter = is_charge.then(|| self.file.charge_meter()).flatten();
        let channels: Vec<_> = match &charge_meter {
            Some(meter) => vec![(meter, meter.channels[0].as_str())],
            None => self.file.channels(role).collect(),
        };
        let probe = |(index, (meter, channel))| Probe {
            meter,
            channel,
            setting: self.setting(role, index),
        };
        let probes: Vec<_> = channels.into_iter().enumerate().map(probe).collect();
        self.meters
            .read(&mut self.session, &self.file, &probes, settle)
    }

    fn read_if(&mut self, is_wanted: bool, role: Role, settle: Settle) -> Result<Option<f64>> {
        let values = is_wanted.then(|| self.read(role, settle)).transpose()?;
        Ok(values.and_then(|mut values| values.pop()))
    }

    /// What a meter should come to show.
    fn setting(&self, role: Role, index: usize) -> Option<f64> {
        let level = |index: usize| self.levels_mv.get(index).copied()?.map(f64::from);
        match role {
            Role::CellMeter => level(index),
            Role::PackMeter => (0..self.cells?).map(level).sum(),
            Role::CurrentMeter => Some(self.discharge_ma),
            _ => None,
        }
    }

    fn note_change(&mut self) {
        self.meters.note_change(self.session.clock.now());
    }

    /// Sends the levels that change, and waits until the cells have settled.
    fn drive_cells(&mut self, outputs: &Outputs) -> Result<()> {
        let ma = match self.file.has(Role::Charger) {
            true => self.file.max_current_ma.max(self.file.max_charge_ma),
            false => self.file.max_current_ma,
        };
        let mut changes = Vec::new();
        for (index, (source, channel)) in self.file.channels(Role::CellSource).enumerate() {
            if let Some(mv) = outputs.level_mv(index)
                && self.levels_mv[index] != Some(mv)
            {
                self.levels_mv[index] = None;
                let mv = mv.into();
                changes.push((source, Fill { channel, mv, ma }));
            }
        }
        if changes.is_empty() {
            return Ok(());
        }
        sources::drive(&mut self.session, &changes)?;
        self.levels_mv = (0..self.levels_mv.len())
            .map(|at| outputs.level_mv(at))
            .collect();
        self.note_change();
        self.read(Role::CellMeter, Settle::Fully).map(drop)
    }

    fn drive_current(&mut self, role: Role, outputs: &Outputs) -> Result<()> {
        let (mv, ma) = match role {
            Role::Charger => (self.charger_limit_mv(outputs)?, outputs.charge_ma.into()),
            _ => (0.0, outputs.discharge_ma.into()),
        };
        let with_fill = |(source, channel)| (source, Fill { channel, mv, ma });
        let channels: Vec<_> = self.file.channels(role).map(with_fill).collect();
        self.may_be_on = Some(role);
        sources::drive(&mut self.session, &channels)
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

    /// Tries every instrument, whichever fails.
    fn switch_off(&mut self, roles: &[Role]) -> Result<()> {
        let mut outcome = Ok(());
        for source in roles.iter().flat_map(|role| self.file.in_role(*role)) {
            outcome = outcome.and(sources::switch_off(&mut self.session, source));
        }
        self.note_change();
        outcome
    }
}

impl Bench for ScpiBench {
    fn start(&mut self, _: bool) -> Result<Abilities> {
        self.identities.clear();
        for instrument in &self.file.instruments {
            let identity = excerpt(&self.session.send(instrument, "*IDN?")?);
            let role = instrument.role.name();
            self.identities.push(format!("{role}: {identity}"));
        }
        self.prepare_sources()?;
        self.try_meters()?;
        Ok(self.file.abilities())
    }

    fn set(&mut self, outputs: &Outputs) -> Result<()> {
        let wanted = match (outputs.discharge_ma, outputs.charge_ma) {
            (0, 0) => None,
            (0, _) => Some(Role::Charger),
            _ => Some(Role::Load),
        };
        let was_on = self.may_be_on;
        // The charger's voltage limit would be too high for a lower stack.
        let is_too_high = was_on == Some(Role::Charger) && self.may_lower_a_cell(outputs);
        let must_stop = was_on != wanted || is_too_high;
        if let Some(role) = was_on.filter(|_| must_stop) {
            self.switch_off(&[role])?;
            self.may_be_on = None;
        }
        self.drive_cells(outputs)?;
        let is_same = !must_stop && self.discharge_ma == outputs.net_discharge_ma();
        self.discharge_ma = outputs.net_discharge_ma();
        if let Some(role) = wanted {
            self.drive_current(role, outputs)?;
            if !is_same {
                self.note_change();
            }
        }
        self.read_if(
            was_on.or(wanted).is_some(),
            Role::CurrentMeter,
            Settle::Briefly,
        )
        .map(drop)
    }

    fn settling(&self) -> Duration {
        self.session
            .clock
            .now()
            .saturating_sub(self.meters.reached_at())
    }

    fn measure(&mut self, needs: Needs) -> Result<Measurement> {
        let settle = if needs.may_stop {
            Settle::No
        } else {
            Settle::Fully
        };
        let mut cells_mv = Vec::new();
        if needs.cells > 0 {
            self.cells = Some(needs.cells);
            cells_mv = self.read(Role::CellMeter, settle)?;
        }
        let stack_mv = (!cells_mv.is_empty()).then(|| cells_mv.iter().take(needs.cells).sum());
        let needs_pack = needs.pack || (needs.cells > 0 && cells_mv.is_empty());
        Ok(Measurement {
            pack_mv: self
                .read_if(needs_pack, Role::PackMeter, settle)?
                .or(stack_mv),
            discharge_ma: self.read_if(needs.current, Role::CurrentMeter, settle)?,
            temperature_c: self.read_if(needs.temperature, Role::Thermometer, settle)?,
            cells_mv,
        })
    }

    fn off(&mut self) -> Result<()> {
        self.levels_mv.fill(None);
        self.discharge_ma = 0.0;
        self.switch_off(&SOURCES)?;
        self.may_be_on = None;
        Ok(())
    }

    /// Floating inputs may read anything, which is no fault once every source has said it is off.
    fn measure_after_off(&mut self, needs: Needs) -> Result<Option<Measurement>> {
        let all_said = self.file.sources().all(|source| !source.state.is_empty());
        match self.measure(needs) {
            Err(_) if all_said => Ok(None),
            measured => measured.map(Some),
        }
    }

    fn cancel(&mut self) -> Option<&mut Cancel> {
        Some(&mut self.session.cancel)
    }

    fn warnings(&self) -> Vec<String> {
        let has_charger = self.file.has(Role::Charger);
        let of = |source| sources::warnings(source, has_charger);
        self.file.sources().flat_map(of).collect()
    }

    fn instruments(&self) -> Vec<String> {
        self.identities.clone()
    }
}
