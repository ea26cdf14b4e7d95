//! One protection test, step by step.

use std::time::Duration;

use super::Tested;
use super::drive::{Current, Drive, Seen};
use super::plan::Plan;
use crate::bench::{Fixture, Flow};
use crate::chip::pack::Pack;
use crate::chip::protection_test::{Status, Test, Trip, after_fet_test};
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::field::quantity::tidy;

const POLL: Duration = ms(20);
/// Cycles for a pack to notice a change, pass through its wake-up, and switch.
const RELEASE_CYCLES: u32 = 8;

pub struct Run<'a> {
    pack: &'a mut Pack,
    drive: Drive<'a>,
    plan: &'a Plan,
    test: Test,
    pub tested: Tested,
}

fn tenths(value: f64) -> f64 {
    tidy((value * 10.0).round() / 10.0)
}

impl<'a> Run<'a> {
    pub fn new(pack: &'a mut Pack, fixture: &'a mut Fixture, plan: &'a Plan, test: Test) -> Self {
        let tested = Tested {
            test,
            pass: false,
            unit: test.unit().symbol(),
            threshold: plan.thresholds.of(test).map(|trip| trip.level),
            held: None,
            level: None,
            time_s: None,
            time_limit_s: plan.time_limit(test).as_secs_f64(),
            released_by: None,
        };
        let drive = Drive::new(fixture, plan, test, pack.identity.cells);
        Self {
            pack,
            drive,
            plan,
            test,
            tested,
        }
    }

    pub fn run(&mut self) -> Result<()> {
        self.begin()?;
        let released_by = match self.plan.thresholds.of(self.test) {
            None => {
                let opened = self.open_fet();
                after_fet_test(opened, self.plan.family.release_fets(self.pack))?;
                "the end of the FET test"
            }
            Some(trip) => {
                let margin = self.plan.margin(self.test, trip);
                self.hold_short(trip, -margin)?;
                self.trip_past(trip, margin)?;
                self.release()?
            }
        };
        if self.await_flow(false)?.current != Current::Flowing {
            fail!(
                ProtectionFailed,
                "the current does not flow again after {released_by}"
            );
        }
        self.tested.released_by = Some(released_by);
        Ok(())
    }

    fn now(&self) -> Duration {
        self.pack.link.clock.now()
    }

    fn lag(&self) -> Duration {
        self.drive.fixture.abilities.lag
    }

    fn release_time(&self) -> Duration {
        RELEASE_CYCLES * self.plan.thresholds.cycle
    }

    /// Polls until the pack's status is as wanted, or until `deadline`. Gives the last one.
    fn await_status(
        &mut self,
        deadline: Duration,
        is_wanted: impl Fn(Status) -> bool,
    ) -> Result<Status> {
        loop {
            let status = self.plan.family.status(self.pack)?;
            if is_wanted(status) || self.now() >= deadline {
                return Ok(status);
            }
            self.pack
                .link
                .wait(POLL.min(deadline.saturating_sub(self.now())))?;
        }
    }

    /// Looks until the meter shows `wanted`, or has been asked at `deadline` or later. Also gives
    /// when it was asked.
    fn await_current(
        &mut self,
        deadline: Duration,
        wanted: Current,
        with_cells: bool,
    ) -> Result<(Seen, Duration)> {
        loop {
            let asked = self.now();
            let seen = self.drive.look(with_cells)?;
            if seen.current == wanted || asked >= deadline {
                return Ok((seen, asked));
            }
            // The last look must not come later than it has to, nor an operator be asked in vain.
            let is_last =
                self.drive.fixture.abilities.is_manual || 2 * self.now() + POLL >= deadline + asked;
            let next = if is_last { deadline } else { self.now() + POLL };
            self.await_status(next, |_| false)?;
        }
    }

    fn await_flow(&mut self, with_cells: bool) -> Result<Seen> {
        self.drive.rest(self.plan.probe(self.test.charges()))?;
        let deadline = self.now() + self.release_time() + self.lag();
        Ok(self
            .await_current(deadline, Current::Flowing, with_cells)?
            .0)
    }

    /// A current that never flowed would also be seen to stop.
    fn begin(&mut self) -> Result<()> {
        let seen = self.await_flow(true)?;
        if let Err(error) = self.drive.fixture.confirm_flowing(&seen.reference) {
            let status = self.plan.family.status(self.pack)?;
            if !status.is_working {
                fail!(
                    NotReady,
                    "the pack lets no current flow, in mode {}",
                    status.mode
                );
            }
            return Err(
                error.next("check the source and its wiring; if those work, the FET is open")
            );
        }
        self.drive.learn(&seen);
        Ok(())
    }

    fn open_fet(&mut self) -> Result<()> {
        self.plan.family.force_fets(self.pack, self.test)?;
        self.see_current_stop(self.now(), self.lag(), "with the FET off")
    }

    fn hold_short(&mut self, trip: Trip, step: f64) -> Result<()> {
        let level = self.drive.reach(trip, step)?;
        let until = self.drive.fixture.changed_at + trip.delay + 2 * self.plan.thresholds.cycle;
        // A reading any sooner could be from before the end of the hold.
        let status = self.await_status(until + self.lag(), |status| !status.is_working)?;
        let shown = self.test.unit().show(level.round());
        if !status.is_working {
            let threshold = self.test.unit().show(trip.level);
            fail!(ProtectionFailed,
                "the pack trips at {shown}, short of its {threshold}, into mode {}", status.mode;
                next "check its calibration, and any hardware threshold that lies nearer");
        }
        let seen = self.drive.look(false)?;
        if seen.current != Current::Flowing {
            let ma = seen.reference.discharge_ma.abs();
            fail!(Bench, "at {shown} only {ma} mA flows, though the firmware has not tripped";
                next "check the source's limits, and whether a second protector has fired");
        }
        self.tested.held = Some(tenths(level));
        Ok(())
    }

    fn trip_past(&mut self, trip: Trip, step: f64) -> Result<()> {
        let level = self.drive.reach(trip, step)?;
        self.tested.level = Some(tenths(level));
        let (start, test) = (self.drive.fixture.reached_at, self.test);
        let deadline = start + self.plan.time_limit(test);
        let shown = test.unit().show(level.round());
        if !self.lag().is_zero() && self.now() > deadline {
            fail!(Bench, "the meters took longer to show {shown} than the pack has to trip";
                next "use quicker meters, or take the test off the profile's list");
        }
        // A slow meter gets its time only once the pack has said, in time, that it tripped.
        let status = self.await_status(deadline, |status| !status.is_working)?;
        let lag = if status.is_working {
            Duration::ZERO
        } else {
            self.lag()
        };
        self.see_current_stop(start, lag, &format!("at {shown}"))?;
        let status = self.plan.family.status(self.pack)?;
        if status.tripped != Some(test) {
            fail!(ProtectionFailed,
                "at {shown} something else stopped the current: the pack is in mode {}", status.mode;
                next "check whether a second protector has fired, and the source's own limits");
        }
        Ok(())
    }

    fn see_current_stop(&mut self, start: Duration, lag: Duration, when: &str) -> Result<()> {
        let limit = self.plan.time_limit(self.test);
        let (seen, asked) = self.await_current(start + limit + lag, Current::Stopped, false)?;
        if seen.current != Current::Stopped {
            let (ma, seconds) = (
                seen.reference.discharge_ma.abs().round(),
                limit.as_secs_f64(),
            );
            let cause = match self.plan.family.status(self.pack)?.tripped {
                None if self.tested.threshold.is_some() => "the protection does not act in time",
                _ => "the FET is shorted, or is not driven",
            };
            fail!(
                ProtectionFailed,
                "{when}, {ma} mA still flows after {seconds} s: {cause}"
            );
        }
        self.tested.time_s = Some((asked - start).min(limit).as_millis() as f64 / 1e3);
        Ok(())
    }

    /// Does what the firmware's own table asks for, and says what that was.
    fn release(&mut self) -> Result<&'static str> {
        let can_charge = self.drive.fixture.abilities.charge;
        let (flow, means) = match self.test {
            Test::OverVoltage => (self.plan.probe(true), "a lower voltage"),
            Test::ChargeOverCurrent => (self.plan.probe(false), "a discharge"),
            _ if can_charge => (self.plan.probe(true), "a charge"),
            Test::DischargeOverCurrent => (Flow::None, "a rest"),
            _ => {
                // Only a charge ends it, so without a charger that much goes unseen.
                self.drive.rest(Flow::None)?;
                return self.pack.reset().map(|_| "a reset");
            }
        };
        self.drive.rest(flow)?;
        let deadline = self.now() + self.release_time() + self.plan.thresholds.rest;
        let status = self.await_status(deadline, |status| status.is_working)?;
        if status.is_working {
            return Ok(means);
        }
        if self.test == Test::UnderVoltage {
            let seen = self.drive.look(false)?;
            self.drive.fixture.confirm_flowing(&seen.reference)?;
        }
        let message = format!("the pack stays in mode {} after {means}", status.mode);
        Err(Code::ProtectionFailed.error(message))
    }
}
