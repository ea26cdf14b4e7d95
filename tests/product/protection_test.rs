//! The protection test: what it finds, what it refuses, and what it never does.

use packctl::Code;
use packctl::unstable::record::Outcome;
use serde_json::json;

use crate::line::records;
use crate::support::*;

const TESTED: &str = "raj240080-4s-tested.toml";
const ALL: &str = "\"discharge_fet\", \"charge_fet\", \"under_voltage\", \"over_voltage\",\n    \
                   \"discharge_over_current\", \"charge_over_current\",";
const PROVISION: &str = "provision p.toml --serial 1 --yes";
const PROTECTIONS: [&str; 4] = [
    "under_voltage",
    "over_voltage",
    "discharge_over_current",
    "charge_over_current",
];

#[test]
fn the_record_has_each_level_and_time_and_what_was_left_out() {
    let desk = Desk::new();
    desk.edit(TESTED, &[]);
    desk.run(&format!("--bus sim:blank,state=pack {PROVISION}"))
        .exits(0)
        .says("not tested: ");
    let record = &records(&desk)[0];
    let tests = record["protection_tests"].as_array().unwrap();
    assert_eq!(tests.len(), 6);
    let expected = [
        (3020.0, 2980.0, 1.0),
        (4260.0, 4300.0, 2.0),
        (7600.0, 8400.0, 5.0),
        (3325.0, 3675.0, 5.0),
    ];
    for (tested, (held, level, delay)) in tests[2..].iter().zip(expected) {
        let number = |key: &str| tested[key].as_f64().unwrap();
        let is_near = |key, value: f64| (number(key) - value).abs() <= f64::abs(held - level) / 4.0;
        assert!(is_near("held", held) && is_near("level", level), "{tested}");
        assert!((number("time_s") - delay).abs() < 0.7, "{tested}");
    }
    assert_eq!(
        record["not_tested"],
        json!([
            "second_over_current_stage",
            "short_circuit",
            "temperature_protection"
        ])
    );
    assert_eq!(record["state"]["protection"], "proved");
    desk.run("--bus sim:state=pack doctor")
        .exits(0)
        .says("no alarms");
}

#[test]
fn a_broken_fet_or_protection_fails_its_own_test() {
    let (desk, profile) = (Desk::new(), load(example(TESTED)));
    let mut faults = vec![
        ("dfet-shorted".to_string(), "discharge_fet"),
        ("cfet-shorted".into(), "charge_fet"),
    ];
    for kind in ["dead", "slow", "early", "latched"] {
        faults.extend(PROTECTIONS.map(|name| (format!("{kind}-protection={name}"), name)));
    }
    for (serial, (fault, name)) in faults.iter().enumerate() {
        let pack = built_for(&profile, &format!("blank,{fault}"));
        let attempt = desk.provision(&pack, &profile, &serial.to_string());
        assert_eq!(
            attempt.failure.map(|error| error.code()),
            Some(Code::ProtectionFailed),
            "{fault}"
        );
        let last = attempt.record.protection_tests.last().unwrap();
        assert_eq!((last.test.name(), last.pass), (*name, false), "{fault}");
        assert_eq!(attempt.record.outcome, Outcome::Fail);
        assert!(!pack.sources_are_on());
        assert_ne!(
            word(&pack, 0x0B, 0x00).unwrap() >> 8,
            0xFF,
            "the FET test is on"
        );
    }
}

#[test]
fn a_status_bit_alone_proves_nothing() {
    let desk = Desk::new();
    for (fault, test) in [
        ("dfet-shorted", "under_voltage"),
        ("cfet-shorted", "charge_over_current"),
    ] {
        desk.edit(TESTED, &[(ALL, &format!("'{test}'"))]);
        desk.run(&format!("--bus sim:blank,{fault} {PROVISION}"))
            .exits(1)
            .says("the FET is shorted");
    }
}

#[test]
fn a_current_that_never_flowed_is_not_seen_to_stop() {
    let desk = Desk::new();
    desk.edit(TESTED, &[]);
    for fault in ["charger-unplugged", "cfet-open"] {
        desk.run(&format!("--bus sim:blank,{fault} {PROVISION}"))
            .exits(3)
            .says("the charger is set to 500 mA");
    }
}

#[test]
fn what_the_bench_cannot_do_is_refused_before_anything_is_written() {
    let desk = Desk::new();
    let near = [(
        "power_down_voltage = \"2.3 V\"",
        "power_down_voltage = \"2.95 V\"",
    )];
    for (bench, changes, why) in [
        ("basic-bench", &[][..], "the bench has no charger"),
        ("real-cells", &[], "real cells are never driven"),
        (
            "real-cells",
            &[(ALL, "'discharge_over_current'")],
            "real cells are never driven",
        ),
        ("seed=1", &near, "at 2950 mV the pack powers down"),
    ] {
        desk.edit(TESTED, changes);
        desk.run(&format!("--bus sim:blank,{bench} --trace t {PROVISION}"))
            .exits(4)
            .says(why);
        assert!(
            desk.transactions("t").iter().all(|(_, read)| *read > 0),
            "{why}"
        );
    }
}

#[test]
fn it_goes_no_further_than_just_past_each_threshold() {
    let (desk, profile) = (Desk::new(), load(example(TESTED)));
    let pack = built_for(&profile, "blank,dead-protection=charge_over_current");
    desk.provision(&pack, &profile, "1");
    let applied = pack.applied();
    assert!(
        (4280.0..4320.0).contains(&applied.highest_cell_mv.unwrap()),
        "{applied:?}"
    );
    assert!(
        (8000.0..8500.0).contains(&applied.largest_discharge_ma),
        "{applied:?}"
    );
    assert!(
        (3500.0..3750.0).contains(&applied.largest_charge_ma),
        "{applied:?}"
    );
}

#[test]
fn a_bench_with_no_charger_runs_the_discharge_tests() {
    let desk = Desk::new();
    desk.edit(
        TESTED,
        &[(
            ALL,
            "'discharge_over_current', 'under_voltage', 'discharge_fet'",
        )],
    );
    let record = desk
        .run(&format!("--bus sim:blank,basic-bench --json {PROVISION}"))
        .exits(0)
        .json();
    assert_eq!(record["protection_tests"][1]["released_by"], "a reset");
    assert_eq!(record["protection_tests"][2]["released_by"], "a rest");
    for name in [
        "cells_apart",
        "charge_fet",
        "over_voltage",
        "charge_over_current",
    ] {
        assert!(
            record["not_tested"]
                .as_array()
                .unwrap()
                .contains(&json!(name)),
            "{name}"
        );
    }
}

#[test]
fn protect_runs_it_alone_on_the_thresholds_that_the_pack_has() {
    let desk = Desk::new();
    desk.edit(TESTED, &[]);
    let protect = |options: &str, more: &str| {
        desk.run(&format!(
            "--bus sim:state=pack{options} protect --profile p.toml {more}"
        ))
    };
    protect("", "--yes").exits(1).says("not the profile's");
    desk.run("--bus sim:state=pack flash p.toml --yes").exits(0);
    protect("", "").exits(4).says("second protector");
    protect("", "--dry-run")
        .exits(0)
        .says("hold at 4260 mV, then trip at 4300 mV");
    assert_eq!(
        protect("", "--yes --json").exits(0).json()["protection_tests"][5]["pass"],
        true
    );
    desk.write(
        "p.toml",
        "chip = 'raj240080'\n[protection_test]\ntests = ['over_voltage']",
    );
    protect("", "--yes").exits(0).says("4280 mV");
    protect(",dead-protection=over_voltage", "--yes")
        .exits(1)
        .says("treat it as unprotected");
    desk.run("--bus sim protect --yes")
        .exits(2)
        .says("[protection_test]");
}

#[test]
fn a_mistyped_list_is_an_error_and_not_an_untested_pack() {
    let desk = Desk::new();
    for (chip, table, why) in [
        ("raj240080", "tests = ['overvoltag']", "over_voltage"),
        ("raj240080", "test = ['over_voltage']", "`tests` is missing"),
        (
            "mm8118",
            "tests = ['over_voltage']",
            "has no protection test",
        ),
    ] {
        desk.write(
            "p.toml",
            &format!("chip = '{chip}'\n[protection_test]\n{table}"),
        );
        desk.run("settings check p.toml").exits(2).says(why);
    }
}
