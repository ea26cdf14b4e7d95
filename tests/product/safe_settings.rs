//! Safe profiles of real packs, most with no `[cell]`: none may be refused.

use crate::drafts::*;
use crate::support::*;

/// The 4-cell example's voltages for another cell. `high` is full, charging and over-voltage, and
/// `low` is power-down, discharge stop and 0 %.
fn for_cell(label: &str, low: [u32; 3], high: [u32; 3]) -> Draft {
    let ([down, stop, empty], [full, charging, over]) = (low, high);
    let table = [0, 1, 2, 3, 4, 5].map(|point| empty + point * (full - empty) / 5);
    let mut draft = Draft::undeclared("raj240080-4s").set(&format!(
        "device_chemistry = '{label}'; power_down_voltage = {down}; \
         discharge_stop_voltage = {stop}; zero_percent_voltage = {empty}; \
         full_judgement_voltage = {full}; charging_voltage = {charging}; \
         charge_protection_voltage = {over}; initial_voltage_table = {table:?}; \
         capacity_correction_point_voltage = {}; cell_balancing_enable_voltage_l = {empty}",
        table[1]
    ));
    draft.0.remove("calibration");
    draft.0.remove("limits");
    draft
}

fn lifepo4(label: &str, over_mv: u32) -> Draft {
    for_cell(label, [1800, 2000, 2500], [3500, 3650, over_mv])
}

#[test]
fn the_examples_declare_their_cells_and_check_with_no_warning() {
    for name in EXAMPLES {
        let draft = Draft::of(name);
        assert_eq!(draft.0["cell"].as_table().unwrap().len(), 8, "{name}");
        draft.is_clean();
        Draft::undeclared(name).is_clean();
    }
}

#[test]
fn other_chemistries_need_no_cell_table() {
    for draft in [
        lifepo4("LFP", 3750),
        lifepo4("LION", 3900),
        for_cell("LION", [2300, 3000, 3100], [4250, 4350, 4430]),
        for_cell("NMC", [2300, 3000, 3100], [4350, 4450, 4550]),
        for_cell("LiP", [2000, 2500, 3000], [3950, 4000, 4250]),
        for_cell("LTO", [1400, 1600, 1900], [2600, 2700, 2900]),
    ] {
        draft.is_clean();
        draft.passes();
        draft.set("cells = 2").run("settings check").exits(0);
    }
    lifepo4("LFP", 3750).set("cells = 2").passes();
}

#[test]
fn a_high_point_past_the_protection_is_only_warned_of() {
    let draft = lifepo4("LFP", 3750).with("calibration", "high_voltage = '4200 mV'");
    draft.warns_of("high_voltage");
    draft.passes();
}

#[test]
fn what_is_slow_or_unused_beside_a_working_protection_is_only_warned_of() {
    for (name, line) in [
        (
            "raj240080-4s",
            "discharge_over_current_1_judgement_time = '60 s'",
        ),
        ("raj240080-4s", "2nd_thermistor_over_temperature = '120 °C'"),
        ("raj240080-4s", "discharge_over_temperature_l = '-50 °C'"),
        ("mm8118", "battery_low_voltage_delay_time = '60 s'"),
    ] {
        let draft = Draft::undeclared(name).set(line);
        draft.warns_of(line.split(' ').next().unwrap());
        draft.passes();
    }
}

#[test]
fn a_partial_profile_is_not_refused_for_what_it_leaves_out() {
    let bare = Draft::bare("raj240080");
    let rated = bare.with("cell", "max_discharge_current = '10 A'");
    for draft in [
        bare.set("discharge_stop_voltage = '2 V'"),
        bare.set("device_chemistry = 'NMC'; charge_protection_voltage = '4.45 V'"),
        rated.set("discharge_over_current_2 = '20 A'"),
    ] {
        draft.is_clean();
    }
    // The pack's own 8 A stage then protects the cell, and two stages of 20 A would not.
    let flash = "--bus sim --yes flash";
    let one = rated.set("discharge_over_current_2 = '20 A'");
    one.run(flash).exits(0);
    let both = one.set("discharge_over_current_1 = '20 A'");
    both.run(flash).exits(4).says("max_discharge_current");
}

#[test]
fn the_chips_own_settings_pass_and_can_be_flashed_back() {
    for chip in ["raj240080", "raj240100", "mm8118", "raa457100"] {
        let desk = Desk::new();
        let run = |line: &str| desk.run(&format!("--bus sim --chip {chip} --yes {line}"));
        run("settings check").exits(0);
        for file in ["own.toml", "own.hex"] {
            run(&format!("settings save {file}")).exits(0);
            run(&format!("flash {file}")).exits(0);
        }
    }
}

#[test]
fn a_gauge_keeps_its_default_alarms_on_other_cells() {
    let bare = Draft::bare("mm8118");
    let tiny = "design_capacity = '40 mAh'; initial_capacity = '40 mAh'";
    for draft in [
        bare.set("fullcharge_detect_voltage = '4.2 V'"),
        bare.set("fullcharge_detect_voltage = '4.4 V'"),
        bare.set(tiny),
        bare.set("pack_name = 'HV'")
            .with("cell", "max_voltage = '4.35 V'"),
    ] {
        draft.run("--bus sim --yes flash").exits(0).says("verified");
    }
}

/// Phones ship the sibling MM8013 with these levels, and an image file can declare no cell.
#[test]
fn the_levels_of_a_vendors_parameter_file_pass() {
    let draft = Draft::bare("mm8118").set(
        "design_voltage = 3890; design_capacity = 4400; fullcharge_detect_voltage = 4480; \
         battery_hi_voltage_detection = 4550; battery_hi_voltage_recovery = 4400; \
         over_voltage_detection = 4550; over_voltage_recovery = 4250; \
         battery_low_voltage_detection = 2900; under_voltage_detection = 2800; \
         over_charge_current_detection = 15000; over_discharge_current_detection = -10000; \
         charge_inhibit_hi_limit_temperature = '55 °C'; ocv_table_19 = 4455",
    );
    draft.is_clean();
    draft.passes();
}
