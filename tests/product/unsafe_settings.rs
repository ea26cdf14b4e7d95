//! Settings under which a protection could not act, and numbers that do not mean what they seem to.

use crate::drafts::*;
use crate::support::*;

/// Each pair is a change and the reason given for the first key in it.
#[track_caller]
fn refuses(draft: &Draft, table: &str, changes: &[(&str, &str)]) {
    for (lines, reason) in changes {
        let key = lines.split(' ').next().unwrap();
        draft.with(table, lines).is_refused(key, reason);
    }
}

fn four_cells() -> Draft {
    Draft::undeclared("raj240080-4s")
}

#[test]
fn a_current_that_gates_a_protection_is_well_under_what_it_must_notice() {
    let both = "charge_detection_current = '30 A'; discharge_detection_current = '30 A'";
    #[rustfmt::skip]
    refuses(&four_cells(), "settings", &[
        (both, "unprotected"),
        ("charge_detection_current = '1 A'", "unprotected"),
        ("charge_detection_current = '0.3 A'", "charging_current_at_charge_wait"),
        ("discharge_detection_current = 3000", "unprotected"),
        ("sleep_current = '20 A'", "unprotected"),
        ("mask_current = '5000 mA'", "unprotected"),
    ]);
    #[rustfmt::skip]
    refuses(&Draft::of("mm8118"), "settings", &[
        ("charge_current = '10 A'", "unprotected"),
        ("discharge_current = '-3 A'", "unprotected"),
    ]);
}

#[test]
fn voltages_are_held_against_the_chemistry_however_it_is_told() {
    for label in ["LFP", "lfp", "LiFe", "LIFP", "LION"] {
        let lines = format!("device_chemistry = '{label}'; charging_voltage = '3.6 V'");
        for key in [
            "charge_protection_voltage",
            "full_judgement_voltage",
            "initial_voltage_table_5",
        ] {
            four_cells().set(&lines).is_refused(key, "lfp");
        }
    }
    for (label, chemistry) in [("LFP", "lfp"), ("LiFP", "lfp"), ("LTO", "lto")] {
        let draft = four_cells().set(&format!("device_chemistry = '{label}'"));
        draft.is_refused("charging_voltage", chemistry);
    }
    let declared = four_cells().with("cell", "chemistry = 'LiFePO4'");
    declared.is_refused("charging_voltage", "lfp");
}

#[test]
fn a_label_that_contradicts_the_declared_cell_is_refused() {
    for cell in ["chemistry = 'nmc'", "max_voltage = '4.2 V'"] {
        let change = [("device_chemistry = 'LFP'", "names lfp")];
        refuses(&four_cells().with("cell", cell), "settings", &change);
    }
}

#[test]
fn settings_are_held_against_the_declared_cell() {
    let slow =
        "discharge_over_current_2 = '20 A'; discharge_over_current_1_judgement_time = '60 s'";
    #[rustfmt::skip]
    refuses(&Draft::of("raj240080-4s"), "settings", &[
        ("charging_voltage = '4.25 V'", "max_voltage"),
        ("charge_protection_voltage = '4.31 V'", "max_voltage"),
        ("discharge_stop_voltage = '2.4 V'", "min_voltage"),
        ("power_down_voltage = '2 V'", "min_voltage"),
        ("charge_over_current_1 = '4 A'", "max_charge_current"),
        (slow, "max_discharge_current"),
        ("charge_over_temperature_h = '50 °C'", "charge_temperature"),
        ("charge_over_temperature_l = '-5 °C'", "charge_temperature"),
        ("initial_full_charge_capacity = '30 Ah'", "capacity"),
    ]);
}

#[test]
fn a_chips_own_default_is_no_excuse_once_the_chemistry_is_declared() {
    for (chip, key) in [("raa457100", "vcv_thm_m"), ("mm8118", "fullcharge")] {
        let draft = Draft::bare(chip).with("cell", "chemistry = 'lfp'");
        let ran = draft.set("").run("--bus sim --yes --dry-run flash");
        ran.exits(4).says(key);
    }
}

#[test]
fn what_can_never_trip_is_refused_and_the_doubtful_is_warned_of() {
    let in_use = "2nd_thermistor_over_temperature = '120 °C'; control_flag = ['2NDTHERM']";
    let both_slow = "charge_over_current_1_judgement_time = '60 s'; \
                     charge_over_current_2_judgement_time = '45 s'";
    #[rustfmt::skip]
    refuses(&four_cells(), "settings", &[
        ("2nd_thermistor_over_temperature = '250 °C'", "never trips"),
        (in_use, "never trips"),
        ("discharge_over_temperature_h = '120 °C'", "cannot trip"),
        ("charge_protection_voltage = '42.8 V'", "cannot trip"),
        ("charge_protection_voltage_judgement_time = '60 s'", "longer than"),
        ("charge_protection_voltage_judgement_time = '0.5 min'", "longer than"),
        (both_slow, "longer than"),
    ]);
    for address in ["0x10", "0x12", "0x18", "0xC2"] {
        let draft = four_cells().set(&format!("smbus_slave_address = {address}"));
        draft.warns_of("smbus_slave_address");
    }
}

#[test]
fn calibration_levels_are_held_against_the_settings_and_the_supply() {
    let masked = four_cells().set("mask_current = '100 mA'");
    #[rustfmt::skip]
    refuses(&masked, "calibration", &[
        ("verify_current = '50 mA'", "reads as 0"),
        ("verify_current = '0.1 A'", "reads as 0"),
        ("verify_current = '9 A'", "over-current"),
        ("verify_voltage = '2.2 V'", "flat"),
        ("verify_voltage = '2900 mV'", "flat"),
        ("verify_voltage = '4.4 V'", "over-voltage"),
        ("points = 1", "own flag"),
        ("low_voltage = '3.9 V'", "below high_voltage"),
    ]);
    let one_point = Draft::of("raj240045-3s-one-point");
    refuses(&one_point, "calibration", &[("points = 2", "own flag")]);
    let unpowered = [("low_voltage = '1500 mV'", "needs to run")];
    refuses(&four_cells().set("cells = 2"), "calibration", &unpowered);
}

#[test]
fn an_over_current_level_lies_within_the_declared_shunts_range() {
    let large = "discharge_over_current_1 = '25 A'; discharge_over_current_2 = '40 A'";
    for shunt in ["5 mΩ", "0.005 ohm"] {
        let board = four_cells().with("board", &format!("shunt = '{shunt}'"));
        board.is_clean();
        #[rustfmt::skip]
        refuses(&board, "settings", &[
            (large, "cannot trip"),
            ("discharge_over_current_2 = '20 A'", "cannot trip"),
            ("charge_over_current_2 = 21000", "cannot trip"),
        ]);
    }
    let small = four_cells().with("board", "shunt = '2 mΩ'");
    small.set(large).is_clean();
}

#[test]
fn a_bare_number_in_the_wrong_unit_is_refused() {
    #[rustfmt::skip]
    let slips = [
        ("limits", "each_cell = { min = 4.0 }"),
        ("limits", "each_cell = [3.6, 3.9]"),
        ("limits", "each_cell = { min = '4' }"),
        ("limits", "voltage = { min = 16 }"),
        ("limits", "full_charge_capacity = { min = 3 }"),
        ("limits", "current = { min = -1.5 }"),
        ("settings", "discharge_over_current_1 = 8.0"),
        ("settings", "discharge_stop_voltage = 3.0"),
        ("settings", "thermistor = { r25 = 10, b = 3435 }"),
        ("cell", "max_discharge_current = 15"),
        ("cell", "max_voltage = 4.2"),
        ("board", "shunt = 5"),
    ];
    for (table, line) in slips {
        let ran = four_cells().with(table, line).run("settings check");
        assert!(ran.stderr.contains("ambiguous"), "{line}: {}", ran.stderr);
        ran.exits(2);
    }
    let whole_amps = [("discharge_over_current_1 = 8", "cannot trip")];
    refuses(&four_cells(), "settings", &whole_amps);
    for option in [
        "--thermistor 100,4250",
        "--thermistor 100k,4250,100",
        "--r-ichg 5.6",
    ] {
        let ran = Desk::new().run(&format!("--bus sim --chip raa457100 {option} read"));
        ran.exits(2).says("ambiguous");
    }
}

#[test]
fn a_value_between_coarse_steps_is_refused_with_the_steps() {
    for (line, steps) in [
        (
            "normal_charge_voltage = '4.28 V'",
            "4050 mV, 4200 mV, 4350 mV",
        ),
        (
            "hot_charge_voltage = '4100 mV'",
            "4050 mV, 4200 mV, 4350 mV",
        ),
        ("normal_charge_current = '80 %'", "25 %, 50 %, 100 %"),
        ("fast_charge_timer = '4.5 h'", "240 min, 300 min"),
    ] {
        let draft = Draft::undeclared("raa457100").set(line);
        draft.run("settings check").exits(2).says(steps);
    }
}

#[test]
fn the_charger_keeps_its_cut_offs_and_its_largest_current() {
    let bare = Draft::bare("raa457100");
    #[rustfmt::skip]
    refuses(&bare, "settings", &[
        ("thm_th_h_he = 45", "82.7 °C is above"),
        ("thm_th_h_he = 0", "never trips"),
        ("thm_th_h_he = '70 °C'", "is above"),
        ("thm_th_l_le = '-18 °C'", "is below"),
        ("thm_th_m_h = 250", "no room"),
        ("thm_th_m_l = 5", "no room"),
        ("thm_th_nb_le = 240", "no room"),
        ("thm_th_nb_le = 230; thm_th_hys = 31", "no room"),
    ]);
    let strong = bare.with("board", "r_ichg = '1 kΩ'");
    strong.set("icc_thm_m = '50 %'").is_clean();
    #[rustfmt::skip]
    refuses(&strong, "settings", &[
        ("icc_thm_m = '100 %'", "96.0 mA"),
        ("icc_thm_l = '100 %'", "96.0 mA"),
    ]);
    let example = Draft::of("raa457100").with("board", "r_ichg = '2.2 kΩ'");
    example.is_refused("icc_thm_m", "max_charge_current");
}

#[test]
fn writing_one_of_the_chargers_settings_is_no_way_round_the_rules() {
    let desk = Desk::new();
    let run = |line: &str| {
        desk.run(&format!(
            "--bus sim:state=pack --chip raa457100 --yes {line}"
        ))
    };
    run("settings save before.toml").exits(0);
    for (line, code, reason) in [
        ("write thm_th_h_he 45", 4, "82.7 °C"),
        ("write thm_th_h_he 0", 4, "never trips"),
        ("write too_hot_above 80C", 4, "is above"),
        ("write hot_charge_voltage 4.35V", 4, "above the normal"),
        ("--r-ichg 1k write icc_thm_m 100%", 4, "96.0 mA"),
        ("write normal_charge_voltage 4.28V", 2, "its steps"),
    ] {
        run(line).exits(code).says(reason);
    }
    run("settings diff before.toml").exits(0);
}

#[test]
fn the_gauges_alarms_can_rise_and_its_model_is_a_cells() {
    let under_full = "fullcharge_detect_voltage = '4.2 V'; over_voltage_detection = '4.1 V'; \
                      over_voltage_recovery = '4 V'";
    #[rustfmt::skip]
    refuses(&Draft::bare("mm8118"), "settings", &[
        ("over_voltage_detection = '45 V'", "cannot trip"),
        ("under_voltage_detection = '285 mV'", "cannot trip"),
        ("over_temperature_detection = '550 °C'", "cannot trip"),
        ("hi_temperature_in_charge_detection = '550 °C'", "cannot trip"),
        ("over_voltage_delay_time = '4 min'", "longer than"),
        (under_full, "over_voltage_detection"),
        ("ocv_table_3 = '0 mV'", "no cell's voltage"),
        ("ocv_table_1 = '42 V'", "no cell's voltage"),
        ("design_capacity = 0", "no capacity"),
        ("initial_capacity = '0 Ah'", "no capacity"),
        ("seal_to_unseal_code_0 = 0x0020", "Control request"),
        ("full_access_code_1 = 0x0001", "Control request"),
    ]);
}

#[test]
fn a_cell_above_4_5_volts_must_be_declared() {
    let gauge = Draft::bare("mm8118").set(
        "fullcharge_detect_voltage = '4.52 V'; battery_hi_voltage_detection = '4.56 V'; \
         over_voltage_detection = '4.6 V'",
    );
    gauge.is_refused("fullcharge_detect_voltage", "give its max_voltage");
    let lower = gauge.with("cell", "max_voltage = '4.5 V'");
    lower.is_refused("fullcharge_detect_voltage", "the cell's max_voltage");
    let declared = gauge.with("cell", "max_voltage = '4.52 V'");
    declared.is_clean();
    declared.passes();
}
