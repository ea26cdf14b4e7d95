//! The MM8118's data flash list.

use serde_json::json;

use crate::desk::Desk;
use crate::tables::{assert_value, describe, little_endian, number, pattern, row, unit};

/// Size, and whether it is signed. The datasheet's hex types are unsigned.
type Type = (usize, bool);
const UBYTE: Type = (1, false);
const SBYTE: Type = (1, true);
const UWORD: Type = (2, false);
const SWORD: Type = (2, true);
const TENTHS: &str = "0.1 °C";

/// Class, offset, name, type, default and unit.
#[rustfmt::skip]
const WITH_DEFAULT: &[(usize, usize, &str, Type, i32, &str)] = &[
    (0x00, 0x02, "fw_version", UWORD, 0x0800, ""),
    (0x00, 0x04, "parameter_version", UWORD, 0x0100, ""),
    (0x00, 0x06, "mask_fw_parameter_version", UWORD, 0x0000, ""),
    (0x00, 0x10, "pack_id", UWORD, 0, ""),
    (0x00, 0x12, "pack_sub_id", UWORD, 0, ""),
    (0x01, 0x00, "pack_config_a", UWORD, 0, ""),
    (0x01, 0x02, "pack_config_b", UBYTE, 0, ""),
    (0x01, 0x03, "pack_config_c", UBYTE, 0, ""),
    (0x01, 0x04, "pack_config_d", UBYTE, 0, ""),
    (0x01, 0x05, "pack_config_e", UBYTE, 0, ""),
    (0x01, 0x06, "pack_config_f", UBYTE, 0, ""),
    (0x01, 0x07, "pack_config_g", UBYTE, 0, ""),
    (0x01, 0x08, "design_voltage", UWORD, 3700, "mV"),
    (0x01, 0x0A, "design_capacity", UWORD, 2420, "mAh"),
    (0x01, 0x0C, "max_load_default", SWORD, -500, "mA"),
    (0x01, 0x0E, "cycle_count_default", UWORD, 0, ""),
    (0x01, 0x18, "fullcharge_detect_voltage", UWORD, 4350, "mV"),
    (0x01, 0x1A, "fullcharge_detect_voltage_window", UWORD, 50, "mV"),
    (0x01, 0x1C, "fullcharge_detect_current", UWORD, 100, "mA"),
    (0x01, 0x1E, "fullcharge_detect_time", UBYTE, 60, "s"),
    (0x01, 0x1F, "fullcharge_detect_current_window", UBYTE, 10, "mA"),
    (0x02, 0x00, "lower_limit_voltage", UWORD, 3400, "mV"),
    (0x02, 0x02, "force_soc_0_voltage", UWORD, 2750, "mV"),
    (0x02, 0x11, "sleep_detection_time", UBYTE, 60, "s"),
    (0x02, 0x12, "sleep_mode_interval", UBYTE, 20, "s"),
    (0x02, 0x1C, "initial_capacity", UWORD, 2450, "mAh"),
    (0x03, 0x00, "soc1_set_threshold", UWORD, 245, "mAh"),
    (0x03, 0x02, "soc1_clear_threshold", UWORD, 367, "mAh"),
    (0x03, 0x04, "socf_set_threshold", UWORD, 74, "mAh"),
    (0x03, 0x06, "socf_clear_threshold", UWORD, 184, "mAh"),
    (0x03, 0x08, "full_charge_flag_clear_threshold", UBYTE, 98, "%"),
    (0x03, 0x09, "chg_flag_set_threshold", UBYTE, 95, "%"),
    (0x03, 0x0A, "charge_inhibit_low_limit_temperature", SWORD, -50, TENTHS),
    (0x03, 0x0C, "charge_inhibit_hi_limit_temperature", SWORD, 500, TENTHS),
    (0x03, 0x0E, "charge_inhibit_hysteresis", SBYTE, 50, TENTHS),
    (0x03, 0x10, "alert_io_enable", UWORD, 0, ""),
    (0x03, 0x12, "battery_low_voltage_detection", UWORD, 2950, "mV"),
    (0x03, 0x14, "battery_low_voltage_recovery", UWORD, 3100, "mV"),
    (0x03, 0x16, "battery_low_voltage_delay_time", UBYTE, 2, "s"),
    (0x03, 0x17, "battery_hi_voltage_delay_time", UBYTE, 2, "s"),
    (0x03, 0x18, "battery_hi_voltage_detection", UWORD, 4400, "mV"),
    (0x03, 0x1A, "battery_hi_voltage_recovery", UWORD, 4300, "mV"),
    (0x03, 0x1C, "discharge_current", SWORD, -10, "mA"),
    (0x03, 0x1E, "charge_current", SWORD, 10, "mA"),
    (0x04, 0x00, "hi_temperature_in_discharge_detection", SWORD, 600, TENTHS),
    (0x04, 0x02, "hi_temperature_in_discharge_recovery", SWORD, 550, TENTHS),
    (0x04, 0x04, "hi_temperature_in_discharge_delay_time", UBYTE, 2, "s"),
    (0x04, 0x05, "hi_temperature_in_charge_delay_time", UBYTE, 2, "s"),
    (0x04, 0x06, "hi_temperature_in_charge_detection", SWORD, 550, TENTHS),
    (0x04, 0x08, "hi_temperature_in_charge_recovery", SWORD, 500, TENTHS),
    (0x04, 0x0A, "over_discharge_current_detection", SWORD, -3000, "mA"),
    (0x04, 0x0C, "over_discharge_current_recovery", SWORD, -2000, "mA"),
    (0x04, 0x0E, "over_discharge_current_delay_time", UBYTE, 2, "s"),
    (0x04, 0x0F, "over_charge_current_delay_time", UBYTE, 2, "s"),
    (0x04, 0x10, "over_charge_current_detection", SWORD, 3000, "mA"),
    (0x04, 0x12, "over_charge_current_recovery", SWORD, 2000, "mA"),
    (0x04, 0x14, "under_temperature_detection", SWORD, -200, TENTHS),
    (0x04, 0x16, "under_temperature_recovery", SWORD, -150, TENTHS),
    (0x04, 0x18, "under_temperature_delay_time", UBYTE, 2, "s"),
    (0x04, 0x19, "over_temperature_delay_time", UBYTE, 2, "s"),
    (0x04, 0x1A, "over_temperature_detection", SWORD, 600, TENTHS),
    (0x04, 0x1C, "over_temperature_recovery", SWORD, 550, TENTHS),
    (0x05, 0x00, "system_shutdown_voltage_detection", UWORD, 2400, "mV"),
    (0x05, 0x02, "system_shutdown_voltage_recovery", UWORD, 2500, "mV"),
    (0x05, 0x04, "system_shutdown_voltage_delay_time", UBYTE, 8, "s"),
    (0x05, 0x05, "soh_tdd_threshold", UBYTE, 75, "%"),
    (0x05, 0x06, "under_voltage_detection", UWORD, 2850, "mV"),
    (0x05, 0x08, "under_voltage_recovery", UWORD, 3000, "mV"),
    (0x05, 0x0A, "under_voltage_delay_time", UBYTE, 5, "s"),
    (0x05, 0x0B, "over_voltage_delay_time", UBYTE, 5, "s"),
    (0x05, 0x0C, "over_voltage_detection", UWORD, 4500, "mV"),
    (0x05, 0x0E, "over_voltage_recovery", UWORD, 4350, "mV"),
    (0x05, 0x10, "max_voltage_initial_value", UWORD, 2900, "mV"),
    (0x05, 0x12, "min_voltage_initial_value", UWORD, 4450, "mV"),
    (0x05, 0x14, "update_difference_voltage", UBYTE, 20, "mV"),
    (0x05, 0x15, "update_difference_current", UBYTE, 50, "mA"),
    (0x05, 0x16, "max_current_initial_value", SWORD, 0, "mA"),
    (0x05, 0x18, "min_current_initial_value", SWORD, 0, "mA"),
    (0x05, 0x1A, "max_temperature_initial_value", SWORD, 150, TENTHS),
    (0x05, 0x1C, "min_temperature_initial_value", SWORD, 350, TENTHS),
    (0x05, 0x1E, "update_difference_temperature", UBYTE, 50, TENTHS),
    (0x05, 0x1F, "update_minimum_interval", UBYTE, 20, "s"),
    (0x08, 0x03, "thermistor_function_setting", UBYTE, 0xFF, ""),
    (0x0B, 0x02, "no_ocv_voltage", UWORD, 0, "mV"),
    (0x0B, 0x04, "no_ocv_volt_range", UBYTE, 0, "mV"),
    (0x0B, 0x13, "rcap_correction_threshold", UBYTE, 5, "%"),
    (0x0B, 0x1C, "force_rcap_correction_threshold", UBYTE, 80, "%"),
    (0xF1, 0x00, "correction_factor_flag", UWORD, 0xFFFF, ""),
    (0xF1, 0x04, "v_gain", SBYTE, -1, ""),
    (0xF1, 0x05, "v_offset", SBYTE, -1, ""),
    (0xF1, 0x06, "t_gain", SBYTE, -1, ""),
    (0xF1, 0x07, "t_offset", SBYTE, -1, ""),
    (0xF1, 0x08, "thm_gain", SBYTE, -1, ""),
    (0xF1, 0x09, "thm_offset", SBYTE, -1, ""),
    (0xF1, 0x0A, "i_gain", SWORD, -1, ""),
    (0xF1, 0x0C, "i_offset", SWORD, -1, ""),
];

/// Class, offset, name, type, count and unit. A table runs on into the next class.
#[rustfmt::skip]
const WITHOUT_DEFAULT: &[(usize, usize, &str, Type, usize, &str)] = &[
    (0x06, 0x00, "thermistor_input_threshold", SWORD, 8, ""),
    (0x06, 0x10, "thermistor_coefficient", SWORD, 24, ""),
    (0x08, 0x00, "thermistor_shift_coefficient", UBYTE, 3, ""),
    (0x0C, 0x10, "ocv_table", UWORD, 20, "mV"),
    (0x0D, 0x18, "ocv_soc", UWORD, 20, ""),
    (0x70, 0x00, "max_voltage", UWORD, 1, "mV"),
    (0x70, 0x02, "min_voltage", UWORD, 1, "mV"),
    (0x70, 0x04, "bat_hi_alert_count", UBYTE, 1, ""),
    (0x70, 0x05, "bat_lo_alert_count", UBYTE, 1, ""),
    (0x70, 0x06, "max_current", SWORD, 1, "mA"),
    (0x70, 0x08, "min_current", SWORD, 1, "mA"),
    (0x70, 0x0A, "over_chg_curr_count", UBYTE, 1, ""),
    (0x70, 0x0B, "over_dsg_curr_count", UBYTE, 1, ""),
    (0x70, 0x0C, "max_temperature", SWORD, 1, TENTHS),
    (0x70, 0x0E, "min_temperature", SWORD, 1, TENTHS),
    (0x70, 0x10, "over_temp_count", UBYTE, 1, ""),
    (0x70, 0x11, "under_temp_count", UBYTE, 1, ""),
];

/// Class, offset, name and size of the text, the keys and the raw blocks.
#[rustfmt::skip]
const OTHERS: [(usize, usize, &str, usize); 10] = [
    (0x00, 0x00, "rank_code", 2), (0x00, 0x08, "pack_name", 8),
    (0x0F, 0x00, "seal_to_unseal_code_0", 2), (0x0F, 0x02, "seal_to_unseal_code_1", 2),
    (0x0F, 0x04, "full_access_code_0", 2), (0x0F, 0x06, "full_access_code_1", 2),
    (0x0F, 0x08, "authentication_key", 16),
    (0xF2, 0x00, "manufacture_a", 32), (0xF3, 0x00, "manufacture_b", 32), (0xF4, 0x00, "manufacture_c", 32),
];

/// Each number with its place as `offset` gives it: class × 32 + offset.
fn numbers() -> Vec<(usize, String, Type, &'static str)> {
    let singles = WITH_DEFAULT
        .iter()
        .map(|&(class, at, name, kind, _, unit)| (class * 32 + at, name.into(), kind, unit));
    let elements = WITHOUT_DEFAULT
        .iter()
        .flat_map(|&(class, at, name, kind, count, unit)| {
            let name = move |index| {
                if count == 1 {
                    name.to_string()
                } else {
                    format!("{name}_{index}")
                }
            };
            (0..count).map(move |index| (class * 32 + at + index * kind.0, name(index), kind, unit))
        });
    singles.chain(elements).collect()
}

fn shown_as(number: f64, unit: &str) -> (f64, &str) {
    if unit == TENTHS {
        (number / 10.0, "°C")
    } else {
        (number, unit)
    }
}

#[test]
fn every_field_is_listed_with_its_class_offset_type_and_unit() {
    let described = describe("mm8118");
    let rows = described.rows("settings");
    let others = OTHERS
        .map(|(class, at, name, size)| (class * 32 + at, name.to_string(), (size, false), ""));
    for (offset, name, (size, signed), table_unit) in numbers().into_iter().chain(others) {
        let row = row(rows, "offset", offset);
        assert_eq!(
            json!([row["name"], row["size"], row["signed"], unit(row)]),
            json!([name, size, signed, shown_as(0.0, table_unit).1])
        );
    }
    assert_eq!(rows.len(), numbers().len() + OTHERS.len());
}

#[test]
fn a_new_gauge_and_the_table_both_have_every_default() {
    let (shown, described) = (
        Desk::new("mm8118", "").ok("settings show"),
        describe("mm8118"),
    );
    for &(class, at, name, _, default, table_unit) in WITH_DEFAULT {
        assert_value(
            row(shown.rows("fields"), "offset", class * 32 + at),
            shown_as(default.into(), table_unit).0,
            1e-9,
        );
        assert_eq!(
            row(described.rows("settings"), "name", name)["default"],
            default,
            "{name}"
        );
    }
    assert_eq!(row(shown.rows("fields"), "offset", 0)["value"], "G0");
    for class in [0xF2, 0xF3, 0xF4] {
        assert_eq!(
            Desk::new("mm8118", "")
                .ok(&format!("mm block {class}"))
                .json["bytes"],
            json!(vec![0xFF; 32])
        );
    }
}

#[test]
fn an_image_is_little_endian_with_class_n_at_32_n() {
    let (desk, image) = (Desk::new("mm8118", ""), pattern(1024));
    desk.write("image.bin", &image);
    let run = desk.ok("settings show image.bin");
    for (offset, name, (size, signed), table_unit) in
        numbers().into_iter().filter(|field| field.0 < 1024)
    {
        let (field, bytes) = (
            row(run.rows("fields"), "name", name),
            &image[offset..offset + size],
        );
        assert_eq!(
            json!([field["offset"], field["raw"]]),
            json!([offset, little_endian(bytes)])
        );
        assert_value(field, shown_as(number(bytes, signed), table_unit).0, 1e-9);
    }
}

#[test]
fn intel_hex_has_class_0_at_0x14000() {
    let gauge = Desk::new("mm8118", "");
    gauge.ok("settings save image.hex");
    let text = String::from_utf8(gauge.read("image.hex")).unwrap();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines[0], ":020000040001F9");
    // Address, record type, "G0" and firmware version 0x0800.
    assert_eq!(&lines[1][3..17], "40000047300008");
}
