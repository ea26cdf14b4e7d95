//! The rules that hold for every bench: real cells are never driven, no level passes a ceiling,
//! and the sources go off on every way out.

use std::sync::Arc;
use std::time::Duration;

use super::{Abilities, Bench, Levels, Needs, Outputs, Reference};
use crate::bus::recorder::Recorder;
use crate::clock::{Cancel, Clock};
use crate::error::{Result, fail};
use crate::smbus::Link;
use crate::state::Sources;

/// A current through the pack, in mA.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    None,
    Discharge(u32),
    Charge(u32),
}

impl Flow {
    pub fn size_ma(self) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Discharge(ma) | Self::Charge(ma) => ma.into(),
        }
    }
}

pub struct Fixture {
    /// Absent in a replay, which has the answers in its trace.
    bench: Option<Box<dyn Bench>>,
    recorder: Recorder,
    cancel: Cancel,
    clock: Arc<dyn Clock>,
    pub abilities: Abilities,
    pub wants_charger: bool,
    /// What was last set, if it is known to hold.
    outputs: Option<Outputs>,
    /// When that had settled.
    pub changed_at: Duration,
    flat_mv: f64,
    /// The lowest cell of the last measurement.
    lowest_mv: Option<f64>,
    is_off: bool,
}

impl Fixture {
    pub fn new(bench: Option<Box<dyn Bench>>, link: &Link) -> Self {
        Self {
            bench,
            recorder: link.recorder.clone(),
            cancel: link.cancel.clone(),
            clock: link.clock.clone(),
            abilities: Abilities::default(),
            wants_charger: false,
            outputs: None,
            changed_at: Duration::ZERO,
            flat_mv: 0.0,
            lowest_mv: None,
            is_off: true,
        }
    }

    fn call<T>(&mut self, what: &str, call: impl FnOnce(&mut dyn Bench) -> Result<T>) -> Result<T>
    where
        T: serde::Serialize + serde::de::DeserializeOwned,
    {
        self.recorder
            .outside(&format!("bench {what}"), || match &mut self.bench {
                Some(bench) => call(bench.as_mut()),
                None => fail!(Usage, "there is no bench"),
            })
    }

    /// Powers the pack if the bench is its supply, runs `job`, and switches off whatever happens.
    pub fn run<T>(
        &mut self,
        levels: &Levels,
        job: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outcome = self.start(levels).and_then(|()| job(self));
        match (outcome, self.off()) {
            (Err(error), Err(stuck)) => Err(error
                .and_then_failed("switching the bench off", &stuck)
                .pack(Sources::MayBeOn)),
            (Ok(_), Err(stuck)) => Err(stuck
                .pack(Sources::MayBeOn)
                .next("switch the load, the charger and the cell simulator off by hand")),
            (outcome, Ok(())) => outcome,
        }
    }

    fn start(&mut self, levels: &Levels) -> Result<()> {
        (self.is_off, self.flat_mv) = (false, levels.flat_mv.into());
        let wants_charger = self.wants_charger;
        self.abilities = self.call("abilities", |bench| bench.start(wants_charger))?;
        self.check_levels(levels)?;
        if self.abilities.cell_source {
            self.set(levels.verify_mv, Flow::None)?;
        }
        Ok(())
    }

    pub fn check_levels(&self, levels: &Levels) -> Result<()> {
        self.check_ceilings(
            levels.highest_mv(),
            Flow::Discharge(levels.current_ma.max(levels.verify_ma)),
        )
    }

    pub fn check_ceilings(&self, cell_mv: u32, flow: Flow) -> Result<()> {
        let Abilities {
            cell_source,
            max_cell_mv,
            ..
        } = self.abilities;
        if let Some(most) = max_cell_mv.filter(|most| cell_source && f64::from(cell_mv) > *most) {
            fail!(Refused, "{cell_mv} mV is above the bench's ceiling of {most} mV";
                next "lower the level, or raise max_cell_voltage");
        }
        let (ma, most, key) = match flow {
            Flow::None => return Ok(()),
            Flow::Discharge(ma) => (ma, self.abilities.max_discharge_ma, "max_current"),
            Flow::Charge(ma) => (ma, self.abilities.max_charge_ma, "max_charge_current"),
        };
        if let Some(most) = most.filter(|most| f64::from(ma) > *most) {
            fail!(Refused, "{ma} mA is above the bench's ceiling of {most} mA";
                next "lower the level, or raise {key}");
        }
        Ok(())
    }

    fn off(&mut self) -> Result<()> {
        (self.is_off, self.outputs) = (true, None);
        self.call("off", |bench| bench.off())
    }

    pub fn instruments(&self) -> Vec<String> {
        self.bench
            .as_ref()
            .map(|bench| bench.instruments())
            .unwrap_or_default()
    }

    /// Whether the current has been set to none.
    pub fn is_idle(&self) -> bool {
        self.outputs.is_some() && !self.is_loaded()
    }

    pub fn is_loaded(&self) -> bool {
        self.outputs
            .as_ref()
            .is_some_and(|outputs| outputs.net_discharge_ma() != 0.0)
    }

    /// `cell_mv` counts only with a cell simulator.
    pub fn set(&mut self, cell_mv: u32, flow: Flow) -> Result<()> {
        self.apply(cell_mv, Vec::new(), flow)
    }

    /// No current, and every other cell at the second level where the bench can do that.
    pub fn set_apart(&mut self, levels: &Levels, cells: usize) -> Result<()> {
        let count = if self.can_set_apart(cells) { cells } else { 0 };
        let pattern = [levels.verify_mv, levels.apart_mv].into_iter().cycle();
        self.apply(levels.verify_mv, pattern.take(count).collect(), Flow::None)
    }

    pub fn can_set_apart(&self, cells: usize) -> bool {
        self.abilities.cell_source && self.abilities.each_cell && cells > 1
    }

    /// Stops the current, even after an interrupt.
    pub fn unload(&mut self, levels: &Levels) -> Result<()> {
        Cancel::ignoring(
            self,
            |fixture| &mut fixture.cancel,
            |fixture| fixture.set(levels.verify_mv, Flow::None),
        )
    }

    fn apply(&mut self, cell_mv: u32, cells_mv: Vec<u32>, flow: Flow) -> Result<()> {
        self.cancel.check()?;
        let (discharge_ma, charge_ma) = match flow {
            Flow::None => (0, 0),
            Flow::Discharge(ma) => (ma, 0),
            Flow::Charge(ma) => (0, ma),
        };
        let cell_mv = self.abilities.cell_source.then_some(cell_mv);
        let outputs = Outputs {
            cell_mv,
            cells_mv,
            discharge_ma,
            charge_ma,
        };
        if self.outputs.as_ref() == Some(&outputs) {
            return Ok(());
        }
        self.check_ceilings(outputs.highest_mv().unwrap_or(0), flow)?;
        self.check_flow(flow)?;
        // If this fails, nothing is known to hold.
        self.outputs = None;
        self.call(&format!("set {outputs}"), |bench| bench.set(&outputs))?;
        (self.outputs, self.changed_at) = (Some(outputs), self.clock.now());
        Ok(())
    }

    fn check_flow(&self, flow: Flow) -> Result<()> {
        match flow {
            Flow::Charge(_) if !self.abilities.cell_source => {
                fail!(Refused, "real cells are never charged")
            }
            Flow::Charge(_) if !self.abilities.charge => fail!(Refused, "the bench has no charger"),
            Flow::Discharge(ma) if !self.abilities.load => {
                fail!(Bench, "the bench has no [load], and {ma} mA is needed")
            }
            Flow::Discharge(_) => self
                .lowest_mv
                .map_or(Ok(()), |mv| self.refuse_flat_cell(mv)),
            _ => Ok(()),
        }
    }

    /// Fails if a real cell is too flat to be loaded.
    pub fn refuse_flat_cell(&self, mv: f64) -> Result<()> {
        if !self.abilities.cell_source && mv < self.flat_mv {
            fail!(NotReady,
                "a cell has {mv:.0} mV, and one below {} mV must not be loaded", self.flat_mv;
                next "check the cells and their wiring; charge them only if their maker allows it");
        }
        Ok(())
    }

    /// Shows that the bench can measure this pack, before anything is erased for its sake.
    pub fn confirm_ready(&mut self, cells: usize) -> Result<()> {
        // An operator has shown as much by answering.
        if self.abilities.is_manual {
            return Ok(());
        }
        self.measure(Needs {
            cells,
            pack: true,
            current: true,
            ..Needs::default()
        })
        .map(drop)
    }

    pub fn measure(&mut self, needs: Needs) -> Result<Reference> {
        self.cancel.check()?;
        let measured = self.call("measure", |bench| bench.measure(needs))?;
        let reference = Reference::new(measured, needs, &self.outputs.clone().unwrap_or_default())?;
        self.lowest_mv = reference.lowest_mv().or(self.lowest_mv);
        Ok(reference)
    }

    /// Fails unless `reference` shows the current that is set.
    pub fn confirm_flowing(&self, reference: &Reference) -> Result<()> {
        super::reference::check_current(
            reference.discharge_ma,
            &self.outputs.clone().unwrap_or_default(),
        )
    }
}

impl Drop for Fixture {
    /// A panic is a way out too.
    fn drop(&mut self) {
        if !self.is_off {
            let _ = self.off();
        }
    }
}
