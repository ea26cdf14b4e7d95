//! The rules that hold for every bench: real cells are never driven, no level passes a ceiling,
//! and the sources are seen to go off on every way out.

use std::sync::Arc;
use std::time::Duration;

use super::shutdown::Shutdown;
use super::{Abilities, Agenda, Bench, Flow, Levels, Needs, Outputs, Point, Reference, Stage};
use crate::bus::recorder::Recorder;
use crate::clock::{Cancel, Clock};
use crate::error::{Result, fail};
use crate::host::{Consent, Event, Host, Unattended};
use crate::smbus::Link;
use crate::state::{Overall, Sources};

pub struct Fixture {
    /// Absent in a replay, which has the answers in its trace.
    bench: Option<Box<dyn Bench>>,
    recorder: Recorder,
    cancel: Cancel,
    clock: Arc<dyn Clock>,
    /// Who is warned of a doubtful bench.
    pub host: Arc<dyn Host>,
    pub abilities: Abilities,
    pub wants_charger: bool,
    pub agenda: Agenda,
    stage: Option<Stage>,
    /// What was last set, if it is known to hold.
    outputs: Option<Outputs>,
    /// What was last asked for, whether or not it holds.
    asked: Outputs,
    has_loaded: bool,
    /// When the outputs had settled.
    pub changed_at: Duration,
    /// When they first got there, which is earlier by the time that the meters took to agree.
    pub reached_at: Duration,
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
            host: Arc::new(Unattended(Consent::Withheld)),
            abilities: Abilities::default(),
            wants_charger: false,
            agenda: Agenda::default(),
            stage: None,
            outputs: None,
            asked: Outputs::default(),
            has_loaded: false,
            changed_at: Duration::ZERO,
            reached_at: Duration::ZERO,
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
        let started = self
            .start(levels)
            .map_err(|error| error.pack(Overall::Unchanged));
        let outcome = started.and_then(|()| job(self));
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

    /// Learns the bench's abilities, and switches no source on. Gives what it cannot check.
    pub fn contact(&mut self) -> Result<Vec<String>> {
        let wants_charger = self.wants_charger;
        self.abilities = self.call("abilities", |bench| bench.start(wants_charger))?;
        Ok(self.bench.iter().flat_map(|one| one.warnings()).collect())
    }

    fn start(&mut self, levels: &Levels) -> Result<()> {
        (self.is_off, self.flat_mv) = (false, levels.flat_mv.into());
        let unchecked = self.contact()?.into_iter();
        self.check_levels(levels)?;
        for warning in unchecked.chain(self.abilities.accuracies.check(levels)?) {
            self.host.warn(&warning);
        }
        if self.abilities.cell_source {
            if levels.are_guessed {
                self.host
                    .note("with no --profile, the levels are those of a 4.2 V cell");
            }
            self.set(levels.verify_mv, Flow::None)?;
        }
        Ok(())
    }

    pub fn check_levels(&self, levels: &Levels) -> Result<()> {
        self.check_ceilings(
            levels.highest_mv(),
            Flow::Discharge(levels.current_ma.max(levels.verify_ma)),
        )?;
        self.abilities.accuracies.check(levels).map(drop)
    }

    pub fn check_ceilings(&self, cell_mv: u32, flow: Flow) -> Result<()> {
        self.abilities.check_ceilings(cell_mv, flow)
    }

    pub fn off(&mut self) -> Result<()> {
        self.is_off = true;
        let (holds, asked) = (
            self.outputs.take().is_some(),
            std::mem::take(&mut self.asked),
        );
        let (clock, has_loaded) = (self.clock.clone(), self.has_loaded);
        let is_manual = self.abilities.is_manual;
        let off = |bench: &mut dyn Bench| match is_manual {
            true => bench.off(),
            false => Shutdown {
                bench,
                clock: &*clock,
                asked,
                holds,
                has_loaded,
            }
            .run(),
        };
        self.uninterruptible(|fixture| fixture.call("off", off))
    }

    fn uninterruptible<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let cancel = self.cancel.clone();
        self.use_cancel(Cancel::default());
        let outcome = job(self);
        self.use_cancel(cancel);
        outcome
    }

    fn use_cancel(&mut self, cancel: Cancel) {
        if let Some(own) = self.bench.as_mut().and_then(|bench| bench.cancel()) {
            own.clone_from(&cancel);
        }
        self.cancel = cancel;
    }

    pub fn instruments(&self) -> Vec<String> {
        self.bench
            .as_ref()
            .map(|bench| bench.instruments())
            .unwrap_or_default()
    }

    /// Says that the job has got to `point`, if that is on its agenda.
    pub fn begin(&mut self, point: Point) {
        let Some(stage) = self
            .agenda
            .stage(point)
            .filter(|new| Some(*new) != self.stage)
        else {
            return;
        };
        self.stage = Some(stage);
        self.bench
            .iter_mut()
            .for_each(|bench| bench.announce(&stage));
        self.host.event(Event::Step {
            name: point.name(),
            position: Some(stage.position),
        });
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

    /// Stops the current and sees it stop, even after an interrupt.
    pub fn unload(&mut self, levels: &Levels) -> Result<()> {
        let must_see = self.has_loaded && !self.is_idle() && !self.abilities.is_manual;
        self.uninterruptible(|fixture| {
            fixture.set(levels.verify_mv, Flow::None)?;
            if must_see {
                fixture.measure(Needs {
                    current: true,
                    ..Needs::default()
                })?;
            }
            Ok(())
        })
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
        (self.outputs, self.asked) = (None, outputs.clone());
        self.has_loaded |= flow != Flow::None;
        self.call(&format!("set {outputs}"), |bench| bench.set(&outputs))?;
        (self.outputs, self.changed_at) = (Some(outputs), self.clock.now());
        let settling = self.bench.as_ref().map(|bench| bench.settling());
        self.reached_at = self.changed_at.saturating_sub(settling.unwrap_or_default());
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
