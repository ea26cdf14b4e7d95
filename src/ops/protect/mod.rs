//! The protection test: the bench drives the pack just short of a threshold, where nothing may
//! trip, and then just past it. The verdict is the bench's meter, never a status bit alone.

mod drive;
mod plan;
mod run;

use serde::Serialize;

use super::verify;
use crate::bench::{Agenda, Fixture, Levels, Point};
use crate::chip::Chip;
use crate::chip::pack::Pack;
use crate::chip::protection_test::Test;
use crate::error::{Blame, Error, Result};
use crate::state::Protection;
pub use plan::Plan;
use run::Run;

pub const WARNING: &str = "drive the pack past its thresholds, which can fire a second protector";

/// What one test showed. Each value is absent where the test has none, or never got to it.
#[derive(Debug, Clone, Serialize)]
pub struct Tested {
    pub test: Test,
    pub pass: bool,
    pub unit: &'static str,
    pub threshold: Option<f64>,
    /// The level at which nothing tripped.
    pub held: Option<f64>,
    /// The level at which it had to trip.
    pub level: Option<f64>,
    /// From when the bench got there until its meter saw no current.
    pub time_s: Option<f64>,
    pub time_limit_s: f64,
    /// What let the current flow again.
    pub released_by: Option<&'static str>,
}

pub struct Report {
    /// Up to the first that did not pass.
    pub tests: Vec<Tested>,
    pub failure: Option<Error>,
}

pub fn run(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels, plan: &Plan) -> Report {
    let mut tests = Vec::new();
    let failure = run_all(pack, fixture, levels, plan, &mut tests)
        .err()
        .map(|error| {
            let is_judged = error.blame() == Blame::Pack && !tests.is_empty();
            error.pack(if is_judged {
                Protection::Failed
            } else {
                Protection::Unproved
            })
        });
    Report { tests, failure }
}

fn run_all(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    plan: &Plan,
    tests: &mut Vec<Tested>,
) -> Result<()> {
    verify::capability(pack)?.prepare(pack)?;
    verify::confirm_healthy(pack)?;
    verify::look_before_loading(pack, fixture)?;
    if fixture.abilities.cell_source {
        // A charger's voltage limit follows the number of cells.
        fixture.confirm_ready(pack.identity.cells)?;
    }
    let point = |test: &Test| Point::Test(test.name());
    fixture.agenda = Agenda {
        job: "Protection test",
        points: plan.tests.iter().map(point).collect(),
        is_survey: false,
    };
    for (done, test) in plan.tests.iter().enumerate() {
        fixture.begin(point(test));
        pack.host()
            .progress(&format!("testing {test}"), done, plan.tests.len());
        let mut run = Run::new(pack, fixture, plan, *test);
        let outcome = run.run();
        tests.push(Tested {
            pass: outcome.is_ok(),
            ..run.tested
        });
        outcome.map_err(|error| error.during(test))?;
    }
    fixture.unload(levels)?;
    // The trips leave alarms behind, and a state of charge of 0 or 100 %.
    if plan
        .tests
        .iter()
        .any(|test| plan.thresholds.of(*test).is_some())
    {
        pack.reset()?;
    }
    verify::confirm_healthy(pack)
}

/// The protections of the pack's family that are not among `tests`.
pub fn not_tested(chip: Chip, tests: &[Tested]) -> Vec<&'static str> {
    let Some(family) = chip.descriptor().protection_test else {
        return vec!["protection"];
    };
    let was_run = |test: &Test| tests.iter().any(|tested| tested.test == *test);
    let left_out = Test::ALL
        .into_iter()
        .filter(|test| !was_run(test))
        .map(Test::name);
    left_out
        .chain(family.untestable().iter().copied())
        .collect()
}
