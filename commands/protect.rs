//! `protect`: the protection test alone.

use anyhow::Result;
use packctl::Code;
use packctl::unstable::Host;
use packctl::unstable::protect::{self, Plan, Report, Tested};
use packctl::unstable::record::Measurement;
use packctl::unstable::settings::check;

use crate::calibrate::{BenchArgument, on_bench};
use crate::context::Context;
use crate::output::{Output, table};

pub fn run(context: &mut Context, bench: &BenchArgument) -> Result<Output> {
    let profile = context.profile()?.cloned();
    let Some(profile) = profile.filter(|profile| !profile.protection_tests.is_empty()) else {
        let error =
            Code::Usage.error("this needs a profile that lists tests under [protection_test]");
        return Err(error
            .next("add --profile; `packctl example raj240080-4s-tested` prints one")
            .into());
    };
    check::refuse_errors(&profile.problems())?;
    if !context.globals.dry_run {
        context.terminal.agree(protect::WARNING)?;
    }
    let wants_charger = profile.protection_tests.iter().any(|test| test.charges());
    on_bench(
        context,
        bench,
        wants_charger,
        |_| Ok(()),
        |pack, fixture, levels| {
            let plan = Plan::as_found(pack, fixture, &profile)?;
            if pack.options.dry_run {
                let planned = plan.describe();
                let lines: Vec<_> = planned.iter().map(ToString::to_string).collect();
                return Ok(
                    Output::text(&format!("dry run: would test\n{}", lines.join("\n")))
                        .with("plan", lines)
                        .with("planned_tests", planned),
                );
            }
            let report = protect::run(pack, fixture, levels, &plan);
            Ok(show(
                &report,
                &protect::not_tested(pack.chip(), &report.tests),
            ))
        },
    )
}

fn show(report: &Report, not_tested: &[&str]) -> Output {
    let row = |tested: &Tested| {
        let level = |value: Option<f64>| {
            value
                .map(|value| format!("{value:.0} {}", tested.unit))
                .unwrap_or_default()
        };
        vec![
            tested.test.to_string(),
            level(tested.threshold),
            level(tested.held),
            level(tested.level),
            tested
                .time_s
                .map(|time| format!("{time:.2} s"))
                .unwrap_or_default(),
            format!("{:.2} s", tested.time_limit_s),
            if tested.pass { "ok" } else { "FAIL" }.into(),
        ]
    };
    let heading = [
        "",
        "threshold",
        "held at",
        "driven to",
        "stopped in",
        "limit",
        "",
    ];
    let text = format!(
        "{}\nnot tested: {}",
        table(&heading, report.tests.iter().map(row)),
        not_tested.join(", ")
    );
    let measurements: Vec<_> = report.tests.iter().flat_map(Measurement::of_test).collect();
    Output::text(&text)
        .with("protection_tests", &report.tests)
        .with("measurements", measurements)
        .with("not_tested", not_tested)
        .failing(report.failure.clone())
}
