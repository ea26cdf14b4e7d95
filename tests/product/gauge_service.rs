//! An MM8118 passes only if it is gauging, on its new settings, with no alarm on the way.

use std::time::Duration;

use packctl::unstable::sim::Simulator;
use packctl::unstable::{Connection, Pack, Search};

use crate::support::*;

const ACCESS_LEVEL: u32 = 0x10000;
const OVER_VOLTAGE_DETECTION: u32 = 5 * 32 + 0x0C;
const GAUGE: &str = "--chip mm8118 --yes --bus sim:state=gauge";
const HARMLESS: &str = "over_voltage_detection = 4450";
/// Under a cell at 4380 mV, which raises no alarm on a new gauge.
const UNDER_THE_CELL: &str = "over_voltage_detection = 4370\nover_voltage_recovery = 4300";

fn provision(desk: &Desk, options: &str, settings: &str) -> Ran {
    desk.write(
        "p.toml",
        &format!("chip = 'mm8118'\n[settings]\n{settings}\n"),
    );
    desk.run(&format!("{GAUGE},{options} provision p.toml --serial 1"))
}

fn status(desk: &Desk) -> String {
    desk.run(&format!("{GAUGE} read control_status"))
        .exits(0)
        .stdout
}

fn open(desk: &Desk, gauge: &Simulator) -> Pack {
    let link = Connection::simulated(gauge.clone()).link;
    Search::USUAL.open(link, desk.options(gauge)).unwrap()
}

fn start(pack: &mut Pack) -> packctl::Result<String> {
    pack.descriptor().service.unwrap().put_in_service(pack)
}

fn has_over_voltage_alarm(gauge: &Simulator) -> bool {
    gauge.clock().sleep(Duration::from_secs(10));
    word(gauge, 0x55, 0x1A).unwrap() & 2 != 0
}

#[test]
fn a_gauge_that_is_not_gauging_is_a_fault_until_provision_starts_it() {
    for (options, next, is_sealed) in [
        ("uncalibrated", "ig_enable", true),
        ("uncalibrated,reset-seals,latch-settings", "ig_enable", true),
        ("blank", "ig_enable", false),
        ("blank,reset-seals", "ig_enable", false),
        ("calibration-mode", "calibration-mode off", true),
        ("calibration-mode,blank", "calibration-mode off", false),
    ] {
        // With no change there is no reset, which would itself end calibration mode.
        for settings in [HARMLESS, "over_voltage_detection = 4500"] {
            let desk = Desk::new();
            for command in ["doctor", "verify"] {
                desk.run(&format!("{GAUGE},{options} {command}"))
                    .exits(1)
                    .says(next);
            }
            provision(&desk, options, settings).exits(0);
            let status = status(&desk);
            assert!(
                status.contains("QEN") && !status.contains("CALMODE"),
                "{options}"
            );
            assert_eq!(status.contains(" SS"), is_sealed, "{options}");
            desk.run(&format!("{GAUGE} doctor")).exits(0);
        }
    }
}

#[test]
fn only_a_gauge_that_needs_starting_needs_its_key() {
    for (options, starts) in [("gauging", true), ("uncalibrated", false)] {
        let gauge = simulator(&format!("chip=mm8118,unseal-key=0xAAAA5BBB,{options}"));
        assert_eq!(start(&mut open(&Desk::new(), &gauge)).is_ok(), starts);
        assert_eq!(gauge.peek(ACCESS_LEVEL, 1), [0]);
    }
}

#[test]
fn a_gauge_is_started_with_the_key_that_was_just_flashed() {
    let desk = Desk::new();
    let keys = "seal_to_unseal_code_0 = 0x4321\nseal_to_unseal_code_1 = 0x8765";
    desk.write("p.toml", &format!("chip = 'mm8118'\n[settings]\n{keys}\n"));
    desk.run(&format!(
        "{GAUGE},uncalibrated,reset-seals --full-access-key ABCDEF01 \
         provision p.toml --serial 1 --change-keys"
    ))
    .exits(0);
    assert!(status(&desk).contains("QEN") && status(&desk).contains(" SS"));
}

#[test]
fn verify_fails_an_open_thermistor_that_raises_no_alarm() {
    let desk = Desk::new();
    let settings = "pack_config_a = 1\nunder_temperature_delay_time = 30";
    desk.write(
        "p.toml",
        &format!("chip = 'mm8118'\n[settings]\n{settings}\n"),
    );
    desk.run(&format!("{GAUGE} flash p.toml")).exits(0);
    desk.run(&format!("{GAUGE},open-thermistor,no-thermometer verify"))
        .exits(1)
        .says("seems open");
}

#[test]
fn a_new_level_that_the_cell_is_past_fails_the_pack_and_its_rerun() {
    let slow = format!("{UNDER_THE_CELL}\nover_voltage_delay_time = 10");
    let low = "under_voltage_detection = 3200\nunder_voltage_recovery = 3300";
    let warm = "over_temperature_detection = '45 °C'\nover_temperature_recovery = '40 °C'
over_temperature_delay_time = 20";
    for (world, settings, alarm) in [
        ("cell-mv=4380", UNDER_THE_CELL, "OVP"),
        ("cell-mv=4380", &slow, "OVP"),
        ("cell-mv=3100", low, "UVP"),
        ("temperature-c=50", warm, "OT:"),
    ] {
        for variant in ["gauging", "blank", "latch-settings,reset-seals"] {
            let desk = Desk::new();
            for _ in 0..2 {
                provision(&desk, &format!("{world},{variant}"), settings)
                    .exits(1)
                    .says(alarm);
            }
        }
    }
}

#[test]
fn a_level_that_only_the_verifications_load_passes_is_outwaited_too() {
    let settings = "over_discharge_current_detection = -400
over_discharge_current_recovery = -300
over_discharge_current_delay_time = 10";
    // Unless a current is asked for, verification stays under the level.
    let desk = Desk::new();
    provision(&desk, "gauging", settings).exits(0);
    let loaded = format!("{HARMLESS}\n[calibration]\nverify_current = 500");
    provision(&desk, "gauging", &loaded).exits(1).says("ODC");
}

#[test]
fn a_stored_level_that_was_never_put_in_force_fails_the_pack() {
    let (desk, gauge) = (
        Desk::new(),
        simulator("chip=mm8118,latch-settings,cell-mv=4380"),
    );
    gauge.poke(OVER_VOLTAGE_DETECTION, &4370u16.to_le_bytes());
    let mut pack = open(&desk, &gauge);
    let wanted = profile("mm8118", "over_voltage_detection = 4370").wanted(false);
    assert!(!pack.flash(&wanted.unwrap()).unwrap().written);
    let error = start(&mut pack).unwrap_err().to_string();
    assert!(error.contains("past over_voltage_detection"), "{error}");
}

#[test]
fn a_healthy_gauge_waits_for_no_delay() {
    let (desk, gauge) = (Desk::new(), simulator("chip=mm8118"));
    let wanted = profile("mm8118", "over_voltage_delay_time = 10").wanted(false);
    let mut pack = open(&desk, &gauge);
    pack.flash(&wanted.unwrap()).unwrap();
    let before = gauge.clock().now();
    start(&mut pack).unwrap();
    let family = pack.descriptor().verification.unwrap();
    family.confirm_healthy(&mut pack).unwrap();
    assert!(gauge.clock().now() - before < Duration::from_secs(1));
}

#[test]
fn only_a_change_of_settings_resets_the_gauge() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        &format!("chip = 'mm8118'\n[settings]\n{HARMLESS}\n"),
    );
    for (command, resets) in [
        ("--dry-run flash p.toml", false),
        ("flash p.toml", true),
        ("flash p.toml", false),
        ("mm manufacturer B --text LOT", false),
        ("mm block 0xF1 --offset 4 --write 07", true),
    ] {
        desk.run(&format!("{GAUGE} --trace trace {command}"))
            .exits(0);
        let sent = desk.transactions("trace");
        let was_reset = sent.iter().any(|(write, _)| write == "00 41 00");
        assert_eq!(was_reset, resets, "{command}");
    }
}

#[test]
fn a_rerun_after_a_cut_at_any_transaction_puts_the_settings_in_force() {
    let (options, profile) = (
        "chip=mm8118,latch-settings,cell-mv=4380",
        profile("mm8118", UNDER_THE_CELL),
    );
    let whole = simulator(options);
    Desk::new().flash(&whole, &profile).unwrap();
    for cut in (1..=whole.spent().transactions).non_empty() {
        let (desk, gauge) = (Desk::new(), simulator(&format!("{options},stuck={cut}")));
        assert!(desk.flash(&gauge, &profile).is_err(), "cut {cut} passed");
        // The cable comes back, and the cell has kept the gauge running.
        gauge.set_faults("").unwrap();
        gauge.clock().sleep(Duration::from_secs(2));
        desk.flash(&gauge, &profile).unwrap();
        assert!(has_over_voltage_alarm(&gauge), "cut {cut}");
        assert!(
            desk.files("backups/unfinished", "note").is_empty(),
            "cut {cut}"
        );
    }
}

#[test]
fn a_reset_that_seals_is_undone_or_else_reported() {
    let (desk, gauge) = (
        Desk::new(),
        simulator("chip=mm8118,reset-seals,unseal-key=0xAAAA5BBB"),
    );
    gauge.poke(ACCESS_LEVEL, &[2]);
    desk.flash(&gauge, &profile("mm8118", HARMLESS)).unwrap();
    assert_eq!(gauge.peek(ACCESS_LEVEL, 1), [2]);

    provision(
        &desk,
        "unsealed,reset-seals,unseal-key=0xAAAA5BBB",
        HARMLESS,
    )
    .exits(4)
    .says("a reset, which sealed it")
    .says("--unseal-key");
}
