//! Switching a bench off, and seeing that it is off.

use std::time::Duration;

use super::reference::MOST_IDLE_MA;
use super::{Bench, Measurement, Needs, Outputs};
use crate::clock::{Clock, ms};
use crate::error::{Result, fail};

/// For an output's capacitors to drain, and a slow meter to show it.
const GRACE: Duration = ms(3000);
const POLL: Duration = ms(100);
/// A cell that stays this close to its last reading is still being regulated.
const STEADY_MV: f64 = 3.0;
/// The same for a cell of which only the setting is known.
const NEAR_SETTING_MV: f64 = 25.0;

pub struct Shutdown<'a> {
    pub bench: &'a mut dyn Bench,
    pub clock: &'a dyn Clock,
    /// What the bench was last asked for.
    pub asked: Outputs,
    /// Whether it confirmed that.
    pub holds: bool,
    /// Whether a current was ever asked for.
    pub has_loaded: bool,
}

impl Shutdown<'_> {
    /// The current is measured while the cell source is on, since an unpowered pack hides a load.
    pub fn run(mut self) -> Result<()> {
        if !self.has_loaded && self.asked.cell_mv.is_none() {
            return self.bench.off();
        }
        let before = self.holds.then(|| self.stop_current()).transpose();
        let after = self.bench.off().and_then(|()| {
            let seen = before.as_ref().ok().and_then(Option::as_ref);
            self.see_off(seen.map(|seen| &seen.cells_mv[..]))
        });
        before.and(after)
    }

    fn needs(&self) -> Needs {
        Needs {
            cells: self.asked.cell_mv.map_or(0, |_| 1),
            current: true,
            may_stop: true,
            ..Needs::default()
        }
    }

    fn stop_current(&mut self) -> Result<Measurement> {
        if self.asked.net_discharge_ma() != 0.0 {
            self.bench.stop_current(&Outputs {
                discharge_ma: 0,
                charge_ma: 0,
                ..self.asked.clone()
            })?;
        }
        let deadline = self.clock.now() + GRACE;
        loop {
            let seen = self.bench.measure(self.needs())?;
            match check_idle(&seen) {
                Err(_) if self.clock.now() < deadline => self.clock.sleep(POLL),
                outcome => return outcome.map(|()| seen),
            }
        }
    }

    fn see_off(&mut self, before_mv: Option<&[f64]>) -> Result<()> {
        let deadline = self.clock.now() + GRACE;
        while let Some(seen) = self.bench.measure_after_off(self.needs())? {
            let cells = self.compare(&seen.cells_mv, before_mv);
            let held = cells.iter().position(|cell| *cell == Cell::Held);
            if held.is_none() && check_idle(&seen).is_ok() {
                break;
            } else if self.clock.now() < deadline {
                self.clock.sleep(POLL);
                continue;
            }
            // Beside a cell that something else feeds, a match is chance.
            if let Some(index) = held.filter(|_| !cells.contains(&Cell::Moved)) {
                let (cell, mv) = (index + 1, seen.cells_mv[index]);
                fail!(
                    Bench,
                    "cell {cell} still has {mv:.0} mV with the cell simulator off"
                );
            }
            return check_idle(&seen);
        }
        Ok(())
    }

    fn compare(&self, now_mv: &[f64], before_mv: Option<&[f64]>) -> Vec<Cell> {
        let compare = |(index, now): (usize, &f64)| {
            let set = f64::from(self.asked.level_mv(index)?);
            let (was, window) = match before_mv.and_then(|before| before.get(index)) {
                Some(before) => (*before, STEADY_MV),
                None => (set, NEAR_SETTING_MV),
            };
            Some(if *now < 0.9 * set {
                Cell::Fallen
            } else if (now - was).abs() <= window {
                Cell::Held
            } else {
                Cell::Moved
            })
        };
        now_mv.iter().enumerate().filter_map(compare).collect()
    }
}

/// What became of a cell when its source was switched off.
#[derive(PartialEq)]
enum Cell {
    Held,
    Moved,
    Fallen,
}

fn check_idle(seen: &Measurement) -> Result<()> {
    match seen.discharge_ma {
        Some(ma) if ma > MOST_IDLE_MA => fail!(Bench, "{ma:.0} mA still flows with the load off"),
        Some(ma) if ma < -MOST_IDLE_MA => {
            fail!(Bench, "{:.0} mA still flows with the charger off", -ma)
        }
        _ => Ok(()),
    }
}
