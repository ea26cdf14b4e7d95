//! The command on a simulated RAJ240, whose world puts it into each mode.

use super::{Diagnosis, assert_says};
use crate::support::*;

#[track_caller]
pub fn doctor(desk: &Desk, options: &str) -> Diagnosis {
    let ran = desk.run(&format!("--bus sim:{options} --json doctor"));
    let diagnosis = Diagnosis::of(&ran.json()["findings"]);
    ran.exits(diagnosis.has_fault().into());
    diagnosis
}

#[test]
fn each_trouble_is_explained_and_its_release_works() {
    #[rustfmt::skip]
    let troubles = [
        ("cell-mv=4180", "note full charge", "cell-mv=4050,current-ma=-500"),
        ("cell-mv=2900", "warning flat discharge", "cell-mv=3400,current-ma=300"),
        ("temperature-c=-8,current-ma=500", "fault too_cold charge", "temperature-c=20"),
        ("temperature-c=50,current-ma=500", "fault too_hot charge", "current-ma=-500"),
        ("temperature-c=70", "fault too_hot discharge charge", "temperature-c=25"),
        ("temperature-c=90", "fault too_hot discharge charge", "temperature-c=25"),
        ("current-ma=6000", "fault charge_over_current charge", "current-ma=-500"),
        ("current-ma=-13000", "fault discharge_over_current discharge", "current-ma=500"),
        ("current-ma=-120000", "fault short_circuit discharge", "current-ma=500"),
    ];
    for chip in ["raj240045", "raj240100"] {
        for (trouble, expected, release) in troubles {
            let desk = Desk::new();
            let live_with = |options: &str| {
                let options = format!("chip={chip},state=pack,{options}");
                desk.run(&format!("--bus sim:{options} watch mode --count 5"))
                    .exits(0);
                doctor(&desk, &options)
            };
            assert_eq!(
                live_with(trouble).fets_off(),
                [expected],
                "{chip} {trouble}"
            );
            assert!(live_with(release).has("ok", "fets"), "{chip} {trouble}");
        }
    }
}

#[test]
fn the_error_gives_the_cause_and_the_release() {
    let ran = Desk::new().run("--bus sim:temperature-c=-8,current-ma=500 --json doctor");
    let error = &ran.exits(1).json()["error"];
    assert_says(&error["message"], "too cold to charge");
    assert_says(&error["next"], "let it warm up");
}

#[test]
fn a_full_pack_still_passes_and_doctor_writes_nothing_to_it() {
    let (desk, full) = (Desk::new(), "--bus sim:real-cells,cell-mv=4180");
    desk.run(&format!("{full} --trace trace doctor"))
        .exits(0)
        .says("the charge FET is off: the pack is full");
    assert!(desk.transactions("trace").iter().all(|(_, read)| *read > 0));
    desk.run(&format!("{full} verify")).exits(0);
}

#[test]
fn powered_down_is_not_ok_whether_it_answers_or_not() {
    let desk = Desk::new();
    let expected = ["fault powered_down discharge charge"];
    assert_eq!(doctor(&desk, "cell-mv=2200").fets_off(), expected);
    desk.run("--bus sim:state=pack --yes raj power-down")
        .exits(0);
    desk.run("--bus sim:state=pack doctor")
        .exits(3)
        .says("a pack that has powered down is silent too");
}

#[test]
fn a_sleep_is_told_whether_or_not_reading_ends_it_and_replays() {
    for (depth, level) in [("", "note"), ("--depth 1", "warning")] {
        let desk = Desk::new();
        let pack = "--bus sim:chip=raj240100,state=pack";
        desk.run(&format!("{pack} --yes raj sleep {depth}"))
            .exits(0);
        let live = desk.run(&format!("{pack} --json --trace trace doctor"));
        let findings = &live.exits(0).json()["findings"];
        let diagnosis = Diagnosis::of(findings);
        assert_says(
            &diagnosis.with_cause(level, "asleep")["message"],
            "charge FET",
        );
        let replayed = desk.run("--bus replay:trace --json doctor").exits(0).json();
        assert_eq!(
            replayed["findings"].as_array().unwrap()[1..],
            diagnosis.0[1..]
        );
    }
}

#[test]
fn a_fet_test_and_the_modes_outside_the_normal_loop_have_their_causes() {
    let desk = Desk::new();
    desk.run("--bus sim:state=pack --yes raw write-word 0 0x1235")
        .exits(0);
    assert_eq!(
        doctor(&desk, "state=pack").fets_off(),
        ["fault fet_test discharge charge"]
    );
    for (options, cause) in [
        ("fet-test-on", "fet_test"),
        ("uncalibrated", "calibration_mode"),
        ("blank", "no_settings"),
        ("boot", "boot_mode"),
        ("open-thermistor", "thermistor"),
    ] {
        doctor(&desk, options).with_cause("fault", cause);
    }
}

#[test]
fn a_cold_pack_with_no_charger_on_gets_a_note() {
    let diagnosis = doctor(&Desk::new(), "temperature-c=-8");
    assert_eq!(
        diagnosis.with_cause("note", "too_cold")["code"],
        "charge-temperature"
    );
    assert!(diagnosis.has("ok", "fets") && !diagnosis.has_fault());
}
