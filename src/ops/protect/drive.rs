//! Bringing the bench to a level by its own meters, since a source misses its setting by more
//! than a test's margin.

use super::plan::{self, CLEARANCE_MV, Plan};
use crate::bench::{Fixture, Flow, Needs, Reference};
use crate::chip::protection_test::{Test, Trip};
use crate::error::{Result, fail};
use crate::field::Unit;

const CORRECTIONS: usize = 3;
/// A meter's offset, on a small current.
const STOPPED_MA: f64 = 10.0;

/// What the meter shows of the current that is set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Current {
    Flowing,
    Stopped,
    /// Too little for the one, and too much for the other.
    Reduced,
}

pub struct Seen {
    pub current: Current,
    pub reference: Reference,
}

pub struct Drive<'a> {
    pub fixture: &'a mut Fixture,
    plan: &'a Plan,
    test: Test,
    cells: usize,
    flow: Flow,
    /// What the source gives for a setting of 1, in the threshold's unit.
    gain: f64,
}

impl<'a> Drive<'a> {
    pub fn new(fixture: &'a mut Fixture, plan: &'a Plan, test: Test, cells: usize) -> Self {
        Self {
            fixture,
            plan,
            test,
            cells,
            flow: Flow::None,
            gain: 1.0,
        }
    }

    fn is_voltage(&self) -> bool {
        self.test.unit() == Unit::Millivolt
    }

    /// The cells at a voltage that trips nothing.
    pub fn rest(&mut self, flow: Flow) -> Result<()> {
        self.flow = flow;
        self.fixture.set(self.plan.rest_mv, flow)
    }

    pub fn look(&mut self, with_cells: bool) -> Result<Seen> {
        let cells = if with_cells && self.is_voltage() {
            self.cells
        } else {
            0
        };
        let reference = self.fixture.measure(Needs {
            cells,
            current: true,
            may_stop: true,
            ..Needs::default()
        })?;
        let current = if reference.discharge_ma.abs() <= STOPPED_MA.max(self.flow.size_ma() / 100.0)
        {
            Current::Stopped
        } else if self.fixture.confirm_flowing(&reference).is_ok() {
            Current::Flowing
        } else {
            Current::Reduced
        };
        Ok(Seen { current, reference })
    }

    /// The quantity that the threshold is for. A current that the pack has cut shows none.
    fn level(&self, seen: &Seen) -> Option<f64> {
        match self.test {
            Test::UnderVoltage => seen.reference.lowest_mv(),
            Test::OverVoltage => seen.reference.highest_mv(),
            _ => (seen.current == Current::Flowing).then_some(seen.reference.discharge_ma.abs()),
        }
    }

    /// Learns the source's error from a look at rest. An operator's is different each time.
    pub fn learn(&mut self, seen: &Seen) {
        if let Some(level) = self
            .level(seen)
            .filter(|_| !self.fixture.abilities.is_manual)
        {
            self.gain = match self.is_voltage() {
                true => level / f64::from(self.plan.rest_mv),
                // An offset looks like a gain in a small current, so this errs to the safe side.
                false => (level / self.flow.size_ma()).max(1.0),
            };
        }
    }

    /// Sets the source for `target`, within the ceilings and short of the barrier. Gives the
    /// setting.
    fn set(&mut self, target: f64, trip: Trip) -> Result<f64> {
        let abilities = self.fixture.abilities;
        let ceiling = match self.test {
            Test::DischargeOverCurrent => abilities.max_discharge_ma,
            Test::ChargeOverCurrent => abilities.max_charge_ma,
            _ => abilities.max_cell_mv,
        };
        let mut setting = (target / self.gain)
            .round()
            .min(ceiling.unwrap_or(f64::MAX).floor());
        if let (Test::UnderVoltage, Some((barrier, _))) = (self.test, trip.barrier) {
            setting = setting.max((barrier + CLEARANCE_MV / 2.0).ceil());
        }
        if self.is_voltage() {
            self.fixture.set(setting as u32, self.flow)?;
        } else {
            self.rest(plan::flow(self.test, setting))?;
        }
        Ok(setting)
    }

    /// Brings the pack to `step` from the threshold. Gives the level there.
    pub fn reach(&mut self, trip: Trip, step: f64) -> Result<f64> {
        let target = trip.level + step;
        let is_short = step != self.plan.margin(self.test, trip);
        let mut level = target;
        for _ in 0..CORRECTIONS {
            let setting = self.set(target, trip)?;
            let seen = self.look(true)?;
            let Some(measured) = self.level(&seen) else {
                return Ok(setting * self.gain);
            };
            level = measured;
            if !self.fixture.abilities.is_manual {
                self.gain = level / setting;
            }
            let share = (level - trip.level) / step;
            if (0.5..=1.5).contains(&share) {
                return Ok(level);
            } else if is_short && share < 0.25 {
                // The pack may trip here, and be right to.
                break;
            }
        }
        let [target, level] = [target, level].map(|value| self.test.unit().show(value.round()));
        fail!(Bench, "the bench is asked for {target}, and gives {level}";
            next "check the source's range, its current limit and its wiring")
    }
}
