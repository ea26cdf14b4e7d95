//! A Smart Battery's commands, units and quirks. At 3750 mV a cell the simulated one is half
//! charged.

use crate::desk::{Desk, Transaction};
use crate::sbs_support::*;
use crate::tables::{assert_value, bits, describe, row};

#[rustfmt::skip]
const COMMANDS: [(u8, &str); 37] = [
    (0x00, "manufacturer_access"), (0x01, "remaining_capacity_alarm"), (0x02, "remaining_time_alarm"),
    (0x03, "battery_mode"), (0x04, "at_rate"), (0x05, "at_rate_time_to_full"),
    (0x06, "at_rate_time_to_empty"), (0x07, "at_rate_ok"), (0x08, "temperature"), (0x09, "voltage"),
    (0x0A, "current"), (0x0B, "average_current"), (0x0C, "max_error"),
    (0x0D, "relative_state_of_charge"), (0x0E, "absolute_state_of_charge"),
    (0x0F, "remaining_capacity"), (0x10, "full_charge_capacity"), (0x11, "run_time_to_empty"),
    (0x12, "average_time_to_empty"), (0x13, "average_time_to_full"), (0x14, "charging_current"),
    (0x15, "charging_voltage"), (0x16, "battery_status"), (0x17, "cycle_count"),
    (0x18, "design_capacity"), (0x19, "design_voltage"), (0x1A, "specification_info"),
    (0x1B, "manufacture_date"), (0x1C, "serial_number"), (0x20, "manufacturer_name"),
    (0x21, "device_name"), (0x22, "device_chemistry"), (0x23, "manufacturer_data"),
    (0x3F, "voltage_of_cell_1"), (0x3E, "voltage_of_cell_2"), (0x3D, "voltage_of_cell_3"),
    (0x3C, "voltage_of_cell_4"),
];

fn half(options: &str) -> Readings {
    Readings::of(&format!("cell-mv=3750,{options}"))
}

#[test]
fn every_command_is_described_and_read_under_its_code() {
    let (described, readings) = (describe("sbs"), half(""));
    for (code, name) in COMMANDS {
        let command = row(described.rows("commands"), "name", name);
        assert_eq!(command["code"], code, "{name}");
        assert_eq!(readings.get(name)["code"], code, "{name}");
    }
}

#[test]
fn the_flags_are_at_their_bits() {
    let described = describe("sbs");
    let sorted_bits = |name| {
        let mut found = bits(row(described.rows("commands"), "name", name));
        found.sort_unstable();
        found
    };
    #[rustfmt::skip]
    assert_eq!(sorted_bits("battery_status"), [
        (4, "FULLY_DISCHARGED"), (5, "FULLY_CHARGED"), (6, "DISCHARGING"), (7, "INITIALIZED"),
        (8, "REMAINING_TIME_ALARM"), (9, "REMAINING_CAPACITY_ALARM"),
        (11, "TERMINATE_DISCHARGE_ALARM"), (12, "OVER_TEMP_ALARM"), (14, "TERMINATE_CHARGE_ALARM"),
        (15, "OVER_CHARGED_ALARM"),
    ]);
    #[rustfmt::skip]
    assert_eq!(sorted_bits("battery_mode"), [
        (0, "INTERNAL_CHARGE_CONTROLLER"), (1, "PRIMARY_BATTERY_SUPPORT"), (7, "CONDITION_FLAG"),
        (8, "CHARGE_CONTROLLER_ENABLED"), (9, "PRIMARY_BATTERY"), (13, "ALARM_MODE"),
        (14, "CHARGER_MODE"), (15, "CAPACITY_MODE"),
    ]);
}

#[test]
fn a_discharging_pack_reads_the_same_in_every_dialect() {
    for dialect in dialects() {
        let pack = half(&format!("current-ma=-950,temperature-c=23.35,{dialect}"));
        pack.assert_numbers(&[
            ("remaining_capacity_alarm", 400.0, "mAh"),
            ("remaining_time_alarm", 10.0, "min"),
            ("at_rate", 0.0, "mA"),
            ("temperature", 23.35, "°C"),
            ("voltage", 11250.0, "mV"),
            ("current", -950.0, "mA"),
            ("average_current", -950.0, "mA"),
            ("max_error", 2.0, "%"),
            ("relative_state_of_charge", 50.0, "%"),
            ("absolute_state_of_charge", 48.0, "%"),
            ("remaining_capacity", 1900.0, "mAh"),
            ("full_charge_capacity", 3800.0, "mAh"),
            ("run_time_to_empty", 120.0, "min"),
            ("average_time_to_empty", 120.0, "min"),
            ("charging_current", 2000.0, "mA"),
            ("charging_voltage", 12600.0, "mV"),
            ("cycle_count", 42.0, ""),
            ("design_capacity", 4000.0, "mAh"),
            ("design_voltage", 10800.0, "mV"),
            ("serial_number", 10753.0, ""),
        ]);
        pack.assert_texts(&[
            ("manufacture_date", "2023-11-28"),
            ("manufacturer_name", "SIMULATED"),
            ("device_name", "SIM-SBS-3S"),
            ("device_chemistry", "LION"),
            ("manufacturer_data", "1F00A5C3"),
        ]);
        pack.assert_unavailable(&[
            "average_time_to_full",
            "at_rate_time_to_full",
            "at_rate_time_to_empty",
        ]);
        pack.assert_cells(&[3750.0; 3]);
        pack.assert_flags("battery_status", &["INITIALIZED", "DISCHARGING"]);
        assert_eq!(pack.get("current")["raw"], 0xFC4A);
        assert_eq!(pack.get("temperature")["raw"], 2965);
    }
}

#[test]
fn a_cold_charging_pack_has_its_signs_right() {
    let pack = half("current-ma=1900,temperature-c=-10.05");
    pack.assert_numbers(&[
        ("current", 1900.0, "mA"),
        ("temperature", -10.05, "°C"),
        ("average_time_to_full", 60.0, "min"),
    ]);
    pack.assert_unavailable(&["run_time_to_empty", "average_time_to_empty"]);
    pack.assert_flags("battery_status", &["INITIALIZED"]);
}

#[test]
fn capacity_mode_gives_energy() {
    let pack = half("capacity-mode,current-ma=-950");
    pack.assert_numbers(&[
        ("remaining_capacity_alarm", 4320.0, "mWh"),
        ("remaining_capacity", 20520.0, "mWh"),
        ("full_charge_capacity", 41040.0, "mWh"),
        ("design_capacity", 43200.0, "mWh"),
        ("current", -950.0, "mA"),
    ]);
    pack.assert_flags("battery_mode", &["CAPACITY_MODE"]);
    assert_eq!(pack.get("design_capacity")["raw"], 4320);
}

#[test]
fn a_value_asked_for_alone_still_gets_its_unit_and_scale() {
    for (options, word, value, unit) in [
        ("", "0xFF38", -200.0, "mA"),
        ("capacity-mode", "0xFF38", -2000.0, "mW"),
        ("ipscale=1", "0x0019", 250.0, "mA"),
    ] {
        let desk = Desk::kept("sbs", options);
        desk.ok(&format!("raw write-word 0x04 {word}"));
        let run = desk.ok("read at_rate");
        assert_value(&run.rows("readings")[0], value, 0.0);
        assert_eq!(run.rows("readings")[0]["unit"], unit);
    }
}

#[test]
fn the_scales_apply_to_all_but_the_charge_request() {
    for scales in ["vscale=1", "ipscale=1", "vscale=1,ipscale=2"] {
        half(&format!("current-ma=-1500,{scales}")).assert_numbers(&[
            ("voltage", 11250.0, "mV"),
            ("design_voltage", 10800.0, "mV"),
            ("current", -1500.0, "mA"),
            ("average_current", -1500.0, "mA"),
            ("remaining_capacity_alarm", 400.0, "mAh"),
            ("remaining_capacity", 1900.0, "mAh"),
            ("full_charge_capacity", 3800.0, "mAh"),
            ("design_capacity", 4000.0, "mAh"),
            ("charging_current", 2000.0, "mA"),
            ("charging_voltage", 12600.0, "mV"),
            ("run_time_to_empty", 76.0, "min"),
        ]);
    }
    half("capacity-mode,ipscale=1").assert_numbers(&[("design_capacity", 43200.0, "mWh")]);
}

#[test]
fn vscale_applies_to_the_cells() {
    half("vscale=1").assert_cells(&[3750.0; 3]);
}

#[test]
fn the_first_cell_is_at_the_highest_code() {
    for cells in 1..=4 {
        half(&format!("cells={cells},first-cell-mv=3720"))
            .assert_cells(&[3720.0, 3750.0, 3750.0, 3750.0][..cells]);
    }
}

#[test]
fn cell_words_that_do_not_add_up_are_not_shown() {
    let no_cells = ["cell-words=junk", "cell-words=none"];
    for options in combinations(&[
        &VERSIONS,
        &WAYS_OF_LACKING,
        &no_cells,
        &["cells=1", "cells=3"],
    ]) {
        half(&options).assert_cells(&[]);
        succeed(&options, "read");
    }
}

/// A block, an unsigned word and a signed one, for which FFFF would be a likely value.
fn assert_lacking_commands_are_unavailable(way: &str) {
    for version in VERSIONS {
        let options = format!("lacks=0x23+0x17+0x0B,{way},{version}");
        let pack = half(&options);
        pack.assert_unavailable(&["manufacturer_data", "cycle_count", "average_current"]);
        pack.assert_numbers(&[("design_capacity", 4000.0, "mAh"), ("max_error", 2.0, "%")]);
        pack.assert_flags("battery_status", &["INITIALIZED", "DISCHARGING"]);
        succeed(&options, "read");
    }
}

#[test]
fn a_command_that_is_nacked_is_unavailable() {
    assert_lacking_commands_are_unavailable("lacking=nack");
}

#[test]
fn a_lacking_command_that_reads_ffff_is_unavailable() {
    assert_lacking_commands_are_unavailable("lacking=ffff");
}

#[test]
fn a_lacking_command_that_reads_17s_is_unavailable() {
    assert_lacking_commands_are_unavailable("lacking=17");
}

#[test]
fn a_lacking_command_that_repeats_the_previous_answer_is_unavailable() {
    assert_lacking_commands_are_unavailable("lacking=repeat");
}

#[test]
fn flipped_bits_are_caught_by_the_pec() {
    let mut spoiled = 0;
    for seed in 1..=60 {
        let options = format!("cell-mv=3750,flip=0.05,seed={seed}");
        let run = Desk::new("sbs", &options).run("read voltage");
        if run.exit == 0 {
            assert_value(&run.rows("readings")[0], 11250.0, 0.0);
            let is_spoiled =
                |sent: &&Transaction| sent.reads(0x09) && sent.reply_word() != Some(11250);
            spoiled += run.wire.iter().filter(is_spoiled).count();
        }
    }
    assert!(spoiled > 0);
}

#[test]
fn watch_gives_samples_in_every_dialect() {
    for options in combinations(&[&VERSIONS, &WAYS_OF_LACKING, &["", "cell-words=none"]]) {
        let run = succeed(
            &format!("cell-mv=3750,current-ma=-950,{options}"),
            "watch --count 3",
        );
        assert_value(row(run.rows("readings"), "name", "voltage"), 11250.0, 0.0);
        assert_value(row(run.rows("readings"), "name", "current"), -950.0, 0.0);
        assert!(
            run.json["elapsed_s"].as_f64().unwrap() > 1.9,
            "{}",
            run.json
        );
    }
}
