//! Running charge and energy.

use packctl::unstable::watch::Totals;
use serde_json::{Value, json};

use super::{last_line, lines};
use crate::support::*;

#[track_caller]
fn assert_near(value: &Value, expected: f64, share: f64) {
    let miss = (value.as_f64().unwrap() - expected).abs();
    assert!(miss <= share * expected.abs(), "{value} is not {expected}");
}

#[test]
fn steps_are_trapezoids_that_split_where_the_current_turns() {
    let mut totals = Totals::default();
    for (seconds, ma, is_gap) in [
        (0.0, Some(1000.0), false),
        (1800.0, Some(3000.0), false),
        (3600.0, Some(-1000.0), false),
        (7.0, None, false),
        (8.0, Some(-1000.0), false),
        (900.0, Some(-1000.0), true),
        (360.0, Some(-1000.0), false),
    ] {
        totals.step(seconds, ma, Some(10_000.0), is_gap);
    }
    let expected = json!({
        "charge_mah": 1900.0, "charged_mah": 2125.0, "discharged_mah": 225.0,
        "energy_wh": 19.0, "charged_wh": 21.25, "discharged_wh": 2.25, "uncovered_s": 915.0,
    });
    assert_eq!(json!(totals), expected);
}

#[test]
fn every_family_counts_with_its_sign_and_unit_and_its_plot_agrees() {
    for (options, names, ma, volts) in [
        ("chip=raj240080", "", -2000.0, 14.8),
        ("chip=raj240080", "voltage current", 1000.0, 14.8),
        ("chip=mm8118", "", -500.0, 3.7),
        ("chip=mm8118", "", 500.0, 3.7),
        ("chip=sbs,cells=3", "", -1500.0, 11.1),
        (
            "chip=sbs,cells=3,ipscale=1,vscale=1,capacity-mode",
            "",
            -1500.0,
            11.1,
        ),
    ] {
        let desk = Desk::new();
        let ran = desk.run(&format!(
            "--bus sim:{options},held-cells,cell-mv=3700,current-ma={ma} --json watch {names} \
             --interval 7s --duration 6min --csv log.csv"
        ));
        let ran = ran.exits(0).says(" mAh\nenergy ");
        desk.write("log.jsonl", &ran.stdout);
        let plotted =
            ["csv", "jsonl"].map(|form| desk.run(&format!("--json plot log.{form} p.html")).json());
        for document in plotted.iter().chain([&last_line(&ran)]) {
            assert_near(&document["totals"]["charge_mah"], ma / 10.0, 0.01);
            assert_near(&document["totals"]["energy_wh"], ma * volts / 1e4, 0.01);
            assert_eq!(document["totals"]["uncovered_s"], 0.0);
        }
    }
}

#[test]
fn a_current_that_wraps_in_sixteen_bits_is_counted_whole() {
    let ran = Desk::new().run(
        "--bus sim:chip=raj240100,dfet-shorted,held-cells,current-ma=-36000 --json watch current \
         --duration 10s",
    );
    assert_near(&last_line(&ran)["totals"]["charge_mah"], -100.0, 0.01);
}

#[test]
fn a_charger_counts_only_with_its_resistor_known() {
    let desk = Desk::new();
    let line = "--bus sim:chip=raa457100,auto-charge --json watch --duration 6min --interval 5s";
    let unknown = desk.run(line).exits(0).says("not counted").says("--r-ichg");
    assert_eq!(last_line(&unknown)["totals"]["charge_mah"], Value::Null);
    let known = desk
        .run(&format!("{line} --r-ichg 5.6k --csv log"))
        .says("only charging");
    // Half of 96 V / 5.6 kΩ, for a tenth of an hour.
    assert_near(&last_line(&known)["totals"]["charge_mah"], 0.857, 0.02);
    assert_near(
        &desk.run("--json plot log p.html").json()["totals"]["charge_mah"],
        0.857,
        0.02,
    );
}

#[test]
fn time_with_failed_reads_is_left_out_and_stated() {
    let ran = Desk::new()
        .run("--bus sim:current-ma=-3600,nack=0.5 --json watch extended_current --duration 200s")
        .says("not covered");
    let has_value = Vec::from_iter(
        lines(&ran)
            .iter()
            .map(|line| !line["readings"][0]["value"].is_null()),
    );
    let measured = has_value
        .windows(2)
        .filter(|pair| pair[0] && pair[1])
        .count() as f64;
    let totals = &last_line(&ran)["totals"];
    assert!(measured < 195.0);
    assert_near(&totals["charge_mah"], -measured, 0.01);
    assert!(totals["uncovered_s"].as_f64().unwrap() > 199.0 - measured);
}

#[test]
fn totals_come_after_the_released_columns_and_only_when_asked_for() {
    let desk = Desk::new();
    let line = "--bus sim:current-ma=-3600 watch temperature --count 3 --csv";
    desk.run(&format!("{line} with --totals")).exits(0);
    desk.run(&format!("{line} without")).exits(0);
    let log = desk.read("with");
    assert!(log.starts_with(
        "time,elapsed_s,temperature,simulated,error,charge_mah,energy_wh,uncovered_s\n"
    ));
    let charge = log.lines().last().unwrap().split(',').nth(5).unwrap();
    assert_near(&charge.parse().unwrap(), -2.0, 0.01);
    assert!(
        desk.read("without")
            .starts_with("time,elapsed_s,temperature,simulated,error\n")
    );
    desk.run(&format!("{line} with"))
        .exits(2)
        .says("add --totals");
    desk.run(&format!("{line} without --totals"))
        .exits(2)
        .says("leave out --totals");
    desk.run(&format!("{line} with --totals")).exits(0);
    assert_near(
        &desk.run("--json plot with p.html").json()["totals"]["charge_mah"],
        -4.0,
        0.01,
    );
}

#[test]
fn balancing_is_given_only_by_a_chip_that_reports_it() {
    let balancing = |options: &str| {
        let line = format!("--bus sim:{options} --json watch --duration 5s");
        last_line(&Desk::new().run(&line))["balancing"].clone()
    };
    assert_eq!(
        balancing("current-ma=1000,cell-mv=4000,first-cell-mv=4090"),
        json!([1])
    );
    assert_eq!(balancing("current-ma=-1000"), json!([]));
    assert_eq!(balancing("chip=sbs"), Value::Null);
}
