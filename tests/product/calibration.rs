//! Calibration: accuracy, cuts, and every way in which it must not pass a bad pack.

use std::time::Duration;

use crate::support::*;

const OWN_DATA: u32 = 0xF1800;

fn is_blank(simulator: &packctl::unstable::sim::Simulator) -> bool {
    simulator
        .peek(OWN_DATA, 0xC0)
        .iter()
        .non_empty()
        .all(|byte| *byte == 0xFF)
}

#[test]
fn a_thousand_packs_read_within_3_mv() {
    let parts = [
        ("raj240045", 1, 4),
        ("raj240075", 2, 5),
        ("raj240080", 2, 5),
        ("raj240090", 3, 8),
        ("raj240100", 3, 10),
    ];
    let (desk, mut worst) = (Desk::new(), 0.0f64);
    for seed in 0..1000u64 {
        let (part, least, most) = parts[seed as usize % 5];
        let cells = least + seed / 10 % (most - least + 1);
        let method = if seed % 2 == 0 { "" } else { ",one-point" };
        let pack = simulator(&format!(
            "chip={part},cells={cells},seed={seed},uncalibrated{method}"
        ));
        desk.calibrate(&pack, false)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        // Against the simulator's own truth, at levels that the calibration never saw.
        for level in [3300.0, 3700.0, 4100.0] {
            pack.drive(&packctl::unstable::sim::Outputs {
                cells_mv: Some(vec![level]),
                ..Default::default()
            });
            pack.clock().sleep(Duration::from_millis(600));
            for (cell, truth) in (0x30..).zip(pack.world().cells_mv).non_empty() {
                worst = worst.max((f64::from(word(&pack, 0x0B, cell).unwrap()) - truth).abs());
            }
        }
        assert!(
            worst <= 3.0,
            "seed {seed} ({part}{method}) is {worst} mV off"
        );
    }
    println!("the worst cell is {worst:.2} mV off");
}

#[test]
fn a_cut_at_every_transaction_fails_switches_off_and_is_finished_by_a_rerun() {
    for (options, again) in [
        ("uncalibrated,cells=2", false),
        ("chip=raj240100,cells=3,uncalibrated,one-point", false),
        ("cells=2", true),
    ] {
        let whole = simulator(options);
        Desk::new().calibrate(&whole, again).unwrap();
        for cut in (1..=whole.spent().transactions).non_empty() {
            let (desk, pack) = (Desk::new(), simulator(&format!("{options},cut={cut}")));
            assert!(
                desk.calibrate(&pack, again).is_err(),
                "{options}: cut {cut} passed"
            );
            assert!(
                !pack.sources_are_on(),
                "{options}: cut {cut} left the bench on"
            );
            restore_power(&pack);
            desk.calibrate(&pack, again)
                .unwrap_or_else(|error| panic!("{options}: rerun after cut {cut}: {error}"));
        }
    }
}

#[test]
fn a_write_that_falsely_succeeds_anywhere_is_noticed_and_made_good() {
    let whole = simulator("uncalibrated,cells=2");
    Desk::new().calibrate(&whole, false).unwrap();
    for at in (1..=whole.spent().transactions).non_empty() {
        let pack = simulator(&format!("uncalibrated,cells=2,false-write-at={at}"));
        Desk::new()
            .calibrate(&pack, false)
            .unwrap_or_else(|error| panic!("transaction {at}: {error}"));
    }
}

#[test]
fn a_noisy_link_is_ridden_out() {
    for seed in 0..40 {
        let pack = simulator(&format!(
            "uncalibrated,seed={seed},nack=0.02,flip=0.005,lost-ack=0.02"
        ));
        Desk::new()
            .calibrate(&pack, false)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    }
}

#[test]
fn an_open_sense_wire_fails_the_pack_by_cell_with_nothing_stored() {
    for (method, cells, open) in [
        ("", 4, 1),
        ("", 4, 4),
        (",one-point", 2, 1),
        (",one-point,real-cells", 4, 3),
        ("", 5, 2),
    ] {
        let pack = simulator(&format!(
            "uncalibrated,cells={cells},open-wire={open}{method}"
        ));
        let error = Desk::new().calibrate(&pack, false).unwrap_err();
        assert_eq!(
            (error.code().word(), error.code().exit_code()),
            ("open-wire", 1)
        );
        assert!(
            error.to_string().starts_with(&format!("cell {open}")),
            "{error}"
        );
        assert!(is_blank(&pack) && !pack.sources_are_on());
    }
}

#[test]
fn unsteady_raw_values_store_nothing() {
    let pack = simulator("uncalibrated,noise-mv=40");
    assert!(
        Desk::new()
            .calibrate(&pack, false)
            .unwrap_err()
            .to_string()
            .contains("not steady")
    );
    assert!(is_blank(&pack));
}

#[test]
fn an_open_thermistor_is_not_calibrated_away() {
    let pack = simulator("uncalibrated,open-thermistor");
    assert!(
        Desk::new()
            .calibrate(&pack, false)
            .unwrap_err()
            .to_string()
            .contains("thermistor")
    );
    assert!(is_blank(&pack));
    assert_eq!(word(&pack, 0x0B, 0x41), Some(0x20));
}

#[test]
fn a_calibration_that_fails_verification_is_erased_again() {
    let desk = Desk::new();
    desk.run("--bus sim:uncalibrated,drift-mv=9,state=pack calibrate")
        .exits(1)
        .says("FAIL")
        .says("protections are off");
    assert_eq!(
        desk.run("--bus sim:state=pack --json read mode")
            .value("operation_status"),
        "initial_calibration"
    );
}

#[test]
fn a_half_calibrated_pack_is_cleared_and_redone() {
    Desk::new()
        .run("--bus sim:half-calibrated calibrate")
        .exits(0)
        .says("half calibrated")
        .says("calibrated (2-point) and verified");
}

#[test]
fn a_calibrated_pack_is_only_verified_even_when_it_fails() {
    let desk = Desk::new();
    for (bus, code) in [("sim", 0), ("sim:drift-mv=9", 1)] {
        desk.run(&format!("--bus {bus} --yes --trace trace calibrate"))
            .exits(code)
            .says("already calibrated");
        assert!(
            desk.transactions("trace").iter().all(|(_, read)| *read > 0),
            "something was written"
        );
    }
}

#[test]
fn recalibration_needs_consent_and_a_bench_that_answers() {
    let desk = Desk::new();
    desk.run("--bus sim --trace trace calibrate --recalibrate")
        .exits(4)
        .says("--yes");
    assert!(desk.transactions("trace").iter().all(|(_, read)| *read > 0));
    desk.run("--bus sim --yes --trace trace calibrate --recalibrate --bench exec:false")
        .exits(3);
    assert!(desk.sent_nothing("trace"));
    desk.run("--bus sim --yes --trace trace calibrate --recalibrate")
        .exits(0)
        .says("calibrated (2-point)");
    assert!(
        desk.transactions("trace")
            .iter()
            .any(|(write, _)| write.starts_with("5E 34 12"))
    );
}

#[test]
fn points_must_agree_with_the_flag_and_the_bench() {
    let desk = Desk::new();
    desk.run("--bus sim:uncalibrated calibrate --points 1")
        .exits(4)
        .says("one_point_calibration = true");
    desk.run("--bus sim:uncalibrated,real-cells calibrate")
        .exits(4)
        .says("cell simulator");
    desk.run("--bus sim:uncalibrated,real-cells,one-point calibrate --points 1")
        .exits(0)
        .says("measured as they are");
    desk.run("--bus sim:real-cells verify")
        .exits(0)
        .says("measured as they are");
    desk.run("--bus sim:blank calibrate")
        .exits(4)
        .says("flash a full profile");
    desk.run("--bus sim:uncalibrated verify")
        .exits(1)
        .says("not calibrated");
}

#[test]
fn a_pack_that_the_cell_simulator_powers_is_powered_first() {
    Desk::new()
        .run("--bus sim:uncalibrated,unpowered calibrate")
        .exits(0);
}

#[test]
fn builds_without_the_optional_items_or_benches_without_a_thermometer_calibrate() {
    let desk = Desk::new();
    desk.run("--bus sim:uncalibrated,no-extras --chip raj240100 calibrate")
        .exits(0);
    desk.run("--bus sim:uncalibrated,no-thermometer calibrate")
        .exits(0)
        .says("no thermometer");
}

#[test]
fn a_calibration_skip_does_not_pass_for_a_calibration() {
    let desk = Desk::new();
    desk.run("--bus sim:uncalibrated,state=pack --yes raj skip-calibration")
        .exits(0);
    desk.run("--bus sim:state=pack verify")
        .exits(1)
        .says("calibration skip");
    desk.run("--bus sim:state=pack calibrate")
        .exits(0)
        .says("calibrated (2-point)");
}

#[test]
fn a_profile_overrides_levels_and_tolerances() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "chip = \"raj240080\"\n[calibration]\nlow_voltage = \"2.8 \
          V\"\nverify_current = \"1.5 A\"\ncell_tolerance = \"12 mV\"\n",
    );
    let ran = desk
        .run("--bus sim:uncalibrated,drift-mv=9 --trace trace calibrate --profile p.toml")
        .exits(0);
    ran.says("±12 mV");
    assert!(
        desk.read("trace").contains("bench set 2800 mV, 0 mA")
            && desk.read("trace").contains("1500 mA")
    );
}

#[test]
fn a_dry_run_stores_nothing() {
    let desk = Desk::new();
    desk.run("--bus sim:uncalibrated --dry-run --trace trace calibrate")
        .exits(0)
        .says("nothing was stored");
    assert!(desk.transactions("trace").iter().all(|(_, read)| *read > 0));
}
