//! The levels of a protection test, and whatever can be refused of it before anything is written.

use std::time::Duration;

use serde::Serialize;

use crate::bench::{Fixture, Flow, Levels, Tolerances};
use crate::chip::Chip;
use crate::chip::capabilities::Protect;
use crate::chip::pack::Pack;
use crate::chip::protection_test::{Test, Thresholds, Trip};
use crate::chip::settings::Scope;
use crate::error::{Code, Error, Result, fail};
use crate::field::{Image, Unit};
use crate::profile::Profile;
use crate::state::Overall;

/// Room for the bench's and the pack's errors, beside a level that must not be reached.
pub const CLEARANCE_MV: f64 = 50.0;

pub struct Plan {
    pub(super) family: &'static dyn Protect,
    pub tests: Vec<Test>,
    pub(super) thresholds: Thresholds,
    /// A voltage at which nothing is tripped.
    pub(super) rest_mv: u32,
    /// Small currents, to see stop.
    load_ma: u32,
    charge_ma: u32,
    tolerances: Tolerances,
}

impl Plan {
    /// For the settings that a flash of `profile` will leave. `None` if it lists no test.
    pub fn before_flash(
        pack: &mut Pack,
        fixture: &Fixture,
        profile: &Profile,
    ) -> Result<Option<Self>> {
        if profile.protection_tests.is_empty() {
            return Ok(None);
        }
        let family = capability(pack.chip())?;
        let settings = match family.thresholds(pack.chip(), &profile.settings, &profile.board) {
            Some(_) => profile.settings.clone(),
            None => pack
                .read_settings(Scope::default())?
                .overlaid(&profile.settings),
        };
        Self::new(pack.chip(), fixture, profile, &settings).map(Some)
    }

    /// For the settings that the pack has, which must be the profile's.
    pub fn as_found(pack: &mut Pack, fixture: &Fixture, profile: &Profile) -> Result<Self> {
        let family = capability(pack.chip())?;
        check_abilities(fixture, &profile.protection_tests)?;
        let is_whole = family
            .thresholds(pack.chip(), &profile.settings, &profile.board)
            .is_some();
        let settings = match pack.read_settings(Scope::default()) {
            Err(error) if error.code() == Code::UnconfirmedBoot && is_whole => {
                pack.host().warn(
                    "the pack's settings cannot be read, so they are taken to be the profile's",
                );
                profile.settings.clone()
            }
            settings => settings?,
        };
        let intended = settings.clone().overlaid(&profile.settings);
        let thresholds = |image| family.thresholds(pack.chip(), image, &profile.board);
        if thresholds(&settings) != thresholds(&intended) {
            let error = Code::Different.error("the pack's thresholds are not the profile's");
            return Err(error
                .pack(Overall::Unchanged)
                .next("`packctl settings diff` shows how they differ; flash the profile first"));
        }
        Self::new(pack.chip(), fixture, profile, &settings)
    }

    /// Holds a bench against the profile's tests, as far as the profile gives their thresholds.
    pub fn check_without_pack(fixture: &Fixture, profile: &Profile) -> Result<()> {
        let (chip, settings) = (profile.chip, &profile.settings);
        match capability(chip)?.thresholds(chip, settings, &profile.board) {
            Some(_) => Self::new(chip, fixture, profile, settings).map(drop),
            None => check_abilities(fixture, &profile.protection_tests),
        }
    }

    fn new(chip: Chip, fixture: &Fixture, profile: &Profile, settings: &Image) -> Result<Self> {
        let family = capability(chip)?;
        let Some(thresholds) = family.thresholds(chip, settings, &profile.board) else {
            fail!(Refused,
                "neither the profile nor the pack gives every threshold"; next "use a full \
                      profile");
        };
        let Levels {
            verify_mv,
            verify_ma,
            tolerances,
            ..
        } = profile.levels_with(settings);
        let most_charge_ma = (0.7 * thresholds.charge_over_current.level)
            .min(fixture.abilities.max_charge_ma.unwrap_or(f64::MAX));
        let plan = Self {
            family,
            tests: profile.protection_tests.clone(),
            rest_mv: verify_mv.min((thresholds.release_mv - CLEARANCE_MV) as u32),
            load_ma: verify_ma,
            charge_ma: f64::from(verify_ma)
                .max(2.0 * thresholds.least_charge_ma)
                .min(most_charge_ma) as u32,
            thresholds,
            tolerances,
        };
        check_abilities(fixture, &plan.tests)?;
        for test in &plan.tests {
            plan.check_levels(fixture, *test)
                .map_err(|error| refusal(error, *test))?;
        }
        Ok(plan)
    }

    /// The small current that `test` is to stop.
    pub(super) fn probe(&self, charges: bool) -> Flow {
        if charges {
            Flow::Charge(self.charge_ma)
        } else {
            Flow::Discharge(self.load_ma)
        }
    }

    /// From the threshold to just past it: more than a pack that verifies can be out by.
    pub(super) fn margin(&self, test: Test, trip: Trip) -> f64 {
        let voltage = (4.0 * self.tolerances.cell_mv).clamp(20.0, 50.0);
        match test {
            Test::UnderVoltage => -voltage,
            Test::OverVoltage => voltage,
            _ => (3.0 * self.tolerances.of_current(trip.level))
                .clamp(0.05 * trip.level, 0.2 * trip.level),
        }
    }

    /// Beyond its delay, a protection needs a cycle to begin, one to measure and one to act.
    pub(super) fn time_limit(&self, test: Test) -> Duration {
        self.thresholds
            .of(test)
            .map_or(Duration::ZERO, |trip| trip.delay)
            + 3 * self.thresholds.cycle
    }

    fn check_levels(&self, fixture: &Fixture, test: Test) -> Result<()> {
        let least_ma = 1.2 * self.thresholds.least_charge_ma;
        if test.charges() && f64::from(self.charge_ma) < least_ma {
            fail!(
                Refused,
                "it needs a charge of {least_ma:.0} mA, and at most {} mA can be given",
                self.charge_ma
            );
        }
        let Some(trip) = self.thresholds.of(test) else {
            return Ok(());
        };
        let margin = self.margin(test, trip);
        let past = trip.level + margin;
        if let Some((barrier, what)) = trip.barrier
            && (barrier - past) * margin.signum() < CLEARANCE_MV
        {
            fail!(Refused, "it must reach {past} mV, and at {barrier:.0} mV {what}";
                next "move the two levels apart, or take the test off the list");
        }
        match test.unit() {
            Unit::Millivolt => {
                fixture.check_ceilings(past.ceil() as u32, self.probe(test.charges()))
            }
            _ => fixture.check_ceilings(self.rest_mv, flow(test, past.ceil())),
        }
    }

    pub fn describe(&self) -> Vec<Planned> {
        let describe = |test: &Test| {
            let levels = self.thresholds.of(*test).map(|trip| {
                let margin = self.margin(*test, trip).round();
                (trip.level - margin, trip.level + margin)
            });
            let (hold_at, trip_at) = levels.unzip();
            Planned {
                test: *test,
                unit: test.unit().symbol(),
                hold_at,
                trip_at,
            }
        };
        self.tests.iter().map(describe).collect()
    }
}

/// What one test will do. That of a FET has no levels.
#[derive(Serialize)]
pub struct Planned {
    test: Test,
    unit: &'static str,
    hold_at: Option<f64>,
    trip_at: Option<f64>,
}

impl std::fmt::Display for Planned {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let test = self.test;
        match [self.hold_at, self.trip_at].map(|level| level.map(|at| test.unit().show(at))) {
            [Some(short), Some(past)] => {
                write!(formatter, "{test}: hold at {short}, then trip at {past}")
            }
            _ => write!(formatter, "{test}: open the FET under a small current"),
        }
    }
}

/// A current of `ma`, in the direction that `test` stops.
pub(super) fn flow(test: Test, ma: f64) -> Flow {
    let ma = ma.round() as u32;
    if test.charges() {
        Flow::Charge(ma)
    } else {
        Flow::Discharge(ma)
    }
}

fn capability(chip: Chip) -> Result<&'static dyn Protect> {
    chip.require(chip.descriptor().protection_test, "test the protections of")
}

fn refusal(error: Error, test: Test) -> Error {
    error
        .during(format_args!("the {test} test cannot be run"))
        .pack(Overall::Unchanged)
}

fn check_abilities(fixture: &Fixture, tests: &[Test]) -> Result<()> {
    let abilities = fixture.abilities;
    for &test in tests {
        let lack = if test != Test::DischargeFet && !abilities.cell_source {
            "real cells are never driven, and the bench declares no cell simulator"
        } else if test.charges() && !abilities.charge {
            "the bench has no charger"
        } else if !abilities.load {
            "the bench has no load"
        } else {
            continue;
        };
        let next = "use a bench that can, or take the test off the profile's list";
        return Err(refusal(Code::Refused.error(lack).next(next), test));
    }
    Ok(())
}
