//! The data-flash fields, at class × 32 + offset. They are little-endian, unlike TI's.

use std::sync::LazyLock;

use crate::field::Unit::*;
use crate::field::table::{expand, field_constants};
use crate::field::{Field, Meaning, Role, Unit};

pub const LIFETIME_CLASS: u8 = 0x70;
pub const CALIBRATION_CLASS: u8 = 0xF1;
/// What says which chip and firmware this is, as opposed to which pack.
pub const IDENTITY: [&Field; 3] = [RANK_CODE, FW_VERSION, MASK_FW_PARAMETER_VERSION];

pub static FIELDS: LazyLock<Vec<Field>> = LazyLock::new(|| {
    let role = |row: &Field| match row.at / 32 {
        0x0F => Role::Key,
        0x70.. => Role::PerUnit,
        _ => Role::Plain,
    };
    expand(
        &ROWS
            .iter()
            .map(|row| row.writable().role(role(row)))
            .collect::<Vec<_>>(),
    )
});

const fn ubyte(class: u32, offset: u32, name: &'static str, unit: Unit) -> Field {
    Field::byte(class * 32 + offset, name).unit(unit)
}

const fn uword(class: u32, offset: u32, name: &'static str, unit: Unit) -> Field {
    Field::word(class * 32 + offset, name).unit(unit)
}

const fn sbyte(class: u32, offset: u32, name: &'static str) -> Field {
    ubyte(class, offset, name, None).signed()
}

const fn sword(class: u32, offset: u32, name: &'static str, unit: Unit) -> Field {
    uword(class, offset, name, unit).signed()
}

const fn hbyte(class: u32, offset: u32, name: &'static str) -> Field {
    ubyte(class, offset, name, None).hex()
}

const fn hword(class: u32, offset: u32, name: &'static str) -> Field {
    uword(class, offset, name, None).hex()
}

const fn celsius(class: u32, offset: u32, name: &'static str) -> Field {
    sword(class, offset, name, None).scaled(0.1, Celsius)
}

const fn run(class: u32, offset: u32, name: &'static str, size: usize, meaning: Meaning) -> Field {
    Field::sized(class * 32 + offset, name, size).means(meaning)
}

#[rustfmt::skip]
const ROWS: &[Field] = &[
    run(0x00, 0x00, "rank_code", 2, Meaning::Text).default(u16::from_le_bytes(*b"G0") as i64),
    hword(0x00, 0x02, "fw_version").default(0x0800),
    hword(0x00, 0x04, "parameter_version").default(0x0100),
    hword(0x00, 0x06, "mask_fw_parameter_version").default(0),
    run(0x00, 0x08, "pack_name", 8, Meaning::Text),
    hword(0x00, 0x10, "pack_id").default(0),
    hword(0x00, 0x12, "pack_sub_id").default(0),

    hword(0x01, 0x00, "pack_config_a").default(0),
    hbyte(0x01, 0x02, "pack_config_b").default(0),
    hbyte(0x01, 0x03, "pack_config_c").default(0),
    hbyte(0x01, 0x04, "pack_config_d").default(0),
    hbyte(0x01, 0x05, "pack_config_e").default(0),
    hbyte(0x01, 0x06, "pack_config_f").default(0),
    hbyte(0x01, 0x07, "pack_config_g").default(0),
    uword(0x01, 0x08, "design_voltage", Millivolt).default(3700),
    uword(0x01, 0x0A, "design_capacity", MilliampHour).default(2420),
    sword(0x01, 0x0C, "max_load_default", Milliamp).default(-500),
    uword(0x01, 0x0E, "cycle_count_default", None).default(0),
    uword(0x01, 0x18, "fullcharge_detect_voltage", Millivolt).default(4350),
    uword(0x01, 0x1A, "fullcharge_detect_voltage_window", Millivolt).default(50),
    uword(0x01, 0x1C, "fullcharge_detect_current", Milliamp).default(100),
    ubyte(0x01, 0x1E, "fullcharge_detect_time", Second).default(60),
    ubyte(0x01, 0x1F, "fullcharge_detect_current_window", Milliamp).default(10),

    uword(0x02, 0x00, "lower_limit_voltage", Millivolt).default(3400),
    uword(0x02, 0x02, "force_soc_0_voltage", Millivolt).default(2750),
    ubyte(0x02, 0x11, "sleep_detection_time", Second).default(60),
    ubyte(0x02, 0x12, "sleep_mode_interval", Second).default(20),
    uword(0x02, 0x1C, "initial_capacity", MilliampHour).default(2450),

    uword(0x03, 0x00, "soc1_set_threshold", MilliampHour).alias("soc1_set_threhold").default(245),
    uword(0x03, 0x02, "soc1_clear_threshold", MilliampHour).alias("soc1_clear_threhold").default(367),
    uword(0x03, 0x04, "socf_set_threshold", MilliampHour).alias("socf_set_threhold").default(74),
    uword(0x03, 0x06, "socf_clear_threshold", MilliampHour).alias("socf_clear_threhold").default(184),
    ubyte(0x03, 0x08, "full_charge_flag_clear_threshold", Percent).default(98),
    ubyte(0x03, 0x09, "chg_flag_set_threshold", Percent).default(95),
    celsius(0x03, 0x0A, "charge_inhibit_low_limit_temperature").default(-50),
    celsius(0x03, 0x0C, "charge_inhibit_hi_limit_temperature").default(500),
    sbyte(0x03, 0x0E, "charge_inhibit_hysteresis").scaled(0.1, Celsius).default(50),
    hword(0x03, 0x10, "alert_io_enable").default(0),
    uword(0x03, 0x12, "battery_low_voltage_detection", Millivolt).default(2950),
    uword(0x03, 0x14, "battery_low_voltage_recovery", Millivolt).default(3100),
    ubyte(0x03, 0x16, "battery_low_voltage_delay_time", Second).default(2),
    ubyte(0x03, 0x17, "battery_hi_voltage_delay_time", Second).default(2),
    uword(0x03, 0x18, "battery_hi_voltage_detection", Millivolt).default(4400),
    uword(0x03, 0x1A, "battery_hi_voltage_recovery", Millivolt).default(4300),
    sword(0x03, 0x1C, "discharge_current", Milliamp).default(-10),
    sword(0x03, 0x1E, "charge_current", Milliamp).default(10),

    celsius(0x04, 0x00, "hi_temperature_in_discharge_detection").default(600),
    celsius(0x04, 0x02, "hi_temperature_in_discharge_recovery").default(550),
    ubyte(0x04, 0x04, "hi_temperature_in_discharge_delay_time", Second).default(2),
    ubyte(0x04, 0x05, "hi_temperature_in_charge_delay_time", Second).default(2),
    celsius(0x04, 0x06, "hi_temperature_in_charge_detection").default(550),
    celsius(0x04, 0x08, "hi_temperature_in_charge_recovery").default(500),
    sword(0x04, 0x0A, "over_discharge_current_detection", Milliamp).default(-3000),
    sword(0x04, 0x0C, "over_discharge_current_recovery", Milliamp).default(-2000),
    ubyte(0x04, 0x0E, "over_discharge_current_delay_time", Second).default(2),
    ubyte(0x04, 0x0F, "over_charge_current_delay_time", Second).default(2),
    sword(0x04, 0x10, "over_charge_current_detection", Milliamp).default(3000),
    sword(0x04, 0x12, "over_charge_current_recovery", Milliamp).default(2000),
    celsius(0x04, 0x14, "under_temperature_detection").default(-200),
    celsius(0x04, 0x16, "under_temperature_recovery").default(-150),
    ubyte(0x04, 0x18, "under_temperature_delay_time", Second).default(2),
    ubyte(0x04, 0x19, "over_temperature_delay_time", Second).default(2),
    celsius(0x04, 0x1A, "over_temperature_detection").default(600),
    celsius(0x04, 0x1C, "over_temperature_recovery").default(550),

    uword(0x05, 0x00, "system_shutdown_voltage_detection", Millivolt).default(2400),
    uword(0x05, 0x02, "system_shutdown_voltage_recovery", Millivolt).default(2500),
    ubyte(0x05, 0x04, "system_shutdown_voltage_delay_time", Second).default(8),
    ubyte(0x05, 0x05, "soh_tdd_threshold", Percent).default(75),
    uword(0x05, 0x06, "under_voltage_detection", Millivolt).default(2850),
    uword(0x05, 0x08, "under_voltage_recovery", Millivolt).default(3000),
    ubyte(0x05, 0x0A, "under_voltage_delay_time", Second).default(5),
    ubyte(0x05, 0x0B, "over_voltage_delay_time", Second).default(5),
    uword(0x05, 0x0C, "over_voltage_detection", Millivolt).default(4500),
    uword(0x05, 0x0E, "over_voltage_recovery", Millivolt).default(4350),
    uword(0x05, 0x10, "max_voltage_initial_value", Millivolt).default(2900),
    uword(0x05, 0x12, "min_voltage_initial_value", Millivolt).default(4450),
    ubyte(0x05, 0x14, "update_difference_voltage", Millivolt).default(20),
    ubyte(0x05, 0x15, "update_difference_current", Milliamp).default(50),
    sword(0x05, 0x16, "max_current_initial_value", Milliamp).default(0),
    sword(0x05, 0x18, "min_current_initial_value", Milliamp).default(0),
    celsius(0x05, 0x1A, "max_temperature_initial_value").default(150),
    celsius(0x05, 0x1C, "min_temperature_initial_value").default(350),
    ubyte(0x05, 0x1E, "update_difference_temperature", None).scaled(0.1, Celsius).default(50),
    ubyte(0x05, 0x1F, "update_minimum_interval", Second).default(20),

    sword(0x06, 0x00, "thermistor_input_threshold", None).times(8),
    sword(0x06, 0x10, "thermistor_coefficient", None).times(24).note("[8][3], row by row"),
    ubyte(0x08, 0x00, "thermistor_shift_coefficient", None).times(3),
    hbyte(0x08, 0x03, "thermistor_function_setting").default(0xFF),

    uword(0x0B, 0x02, "no_ocv_voltage", Millivolt).default(0),
    ubyte(0x0B, 0x04, "no_ocv_volt_range", Millivolt).default(0),
    ubyte(0x0B, 0x13, "rcap_correction_threshold", Percent).default(5),
    ubyte(0x0B, 0x1C, "force_rcap_correction_threshold", Percent).default(80),
    uword(0x0C, 0x10, "ocv_table", Millivolt).times(20),
    hword(0x0D, 0x18, "ocv_soc").times(20),

    hword(0x0F, 0x00, "seal_to_unseal_code_0").default(0x1234),
    hword(0x0F, 0x02, "seal_to_unseal_code_1").default(0x5678),
    hword(0x0F, 0x04, "full_access_code").times(2).note("placed as on the sibling MM8013"),
    run(0x0F, 0x08, "authentication_key", 16, Meaning::Bytes).note("placed as on the sibling MM8013"),

    uword(0x70, 0x00, "max_voltage", Millivolt),
    uword(0x70, 0x02, "min_voltage", Millivolt),
    ubyte(0x70, 0x04, "bat_hi_alert_count", None),
    ubyte(0x70, 0x05, "bat_lo_alert_count", None),
    sword(0x70, 0x06, "max_current", Milliamp),
    sword(0x70, 0x08, "min_current", Milliamp),
    ubyte(0x70, 0x0A, "over_chg_curr_count", None),
    ubyte(0x70, 0x0B, "over_dsg_curr_count", None),
    celsius(0x70, 0x0C, "max_temperature"),
    celsius(0x70, 0x0E, "min_temperature"),
    ubyte(0x70, 0x10, "over_temp_count", None),
    ubyte(0x70, 0x11, "under_temp_count", None),

    hword(0xF1, 0x00, "correction_factor_flag").default(0xFFFF).note("user calibration: no published meaning"),
    sbyte(0xF1, 0x04, "v_gain").default(-1),
    sbyte(0xF1, 0x05, "v_offset").default(-1),
    sbyte(0xF1, 0x06, "t_gain").default(-1),
    sbyte(0xF1, 0x07, "t_offset").default(-1),
    sbyte(0xF1, 0x08, "thm_gain").default(-1),
    sbyte(0xF1, 0x09, "thm_offset").default(-1),
    sword(0xF1, 0x0A, "i_gain", None).default(-1),
    sword(0xF1, 0x0C, "i_offset", None).default(-1),

    run(0xF2, 0x00, "manufacture_a", 32, Meaning::Bytes).default(-1),
    run(0xF3, 0x00, "manufacture_b", 32, Meaning::Bytes).default(-1),
    run(0xF4, 0x00, "manufacture_c", 32, Meaning::Bytes).default(-1),
];

field_constants!(ROWS:
    RANK_CODE, FW_VERSION, MASK_FW_PARAMETER_VERSION, AUTHENTICATION_KEY,
    DESIGN_VOLTAGE, DESIGN_CAPACITY, FULLCHARGE_DETECT_VOLTAGE, LOWER_LIMIT_VOLTAGE,
    FORCE_SOC_0_VOLTAGE, INITIAL_CAPACITY, SOC1_SET_THRESHOLD, SOC1_CLEAR_THRESHOLD,
    SOCF_SET_THRESHOLD, SOCF_CLEAR_THRESHOLD, FULL_CHARGE_FLAG_CLEAR_THRESHOLD,
    CHG_FLAG_SET_THRESHOLD, CHARGE_INHIBIT_LOW_LIMIT_TEMPERATURE,
    CHARGE_INHIBIT_HI_LIMIT_TEMPERATURE, CHARGE_INHIBIT_HYSTERESIS,
    BATTERY_LOW_VOLTAGE_DETECTION, BATTERY_LOW_VOLTAGE_RECOVERY, BATTERY_LOW_VOLTAGE_DELAY_TIME,
    BATTERY_HI_VOLTAGE_DELAY_TIME, BATTERY_HI_VOLTAGE_DETECTION, BATTERY_HI_VOLTAGE_RECOVERY,
    DISCHARGE_CURRENT, CHARGE_CURRENT, HI_TEMPERATURE_IN_DISCHARGE_DETECTION,
    HI_TEMPERATURE_IN_DISCHARGE_RECOVERY, HI_TEMPERATURE_IN_DISCHARGE_DELAY_TIME,
    HI_TEMPERATURE_IN_CHARGE_DELAY_TIME, HI_TEMPERATURE_IN_CHARGE_DETECTION,
    HI_TEMPERATURE_IN_CHARGE_RECOVERY, OVER_DISCHARGE_CURRENT_DETECTION,
    OVER_DISCHARGE_CURRENT_RECOVERY, OVER_DISCHARGE_CURRENT_DELAY_TIME,
    OVER_CHARGE_CURRENT_DELAY_TIME, OVER_CHARGE_CURRENT_DETECTION, OVER_CHARGE_CURRENT_RECOVERY,
    UNDER_TEMPERATURE_DETECTION, UNDER_TEMPERATURE_RECOVERY, UNDER_TEMPERATURE_DELAY_TIME,
    OVER_TEMPERATURE_DELAY_TIME, OVER_TEMPERATURE_DETECTION, OVER_TEMPERATURE_RECOVERY,
    SYSTEM_SHUTDOWN_VOLTAGE_DETECTION, SYSTEM_SHUTDOWN_VOLTAGE_RECOVERY, SOH_TDD_THRESHOLD,
    UNDER_VOLTAGE_DETECTION, UNDER_VOLTAGE_RECOVERY, UNDER_VOLTAGE_DELAY_TIME,
    OVER_VOLTAGE_DELAY_TIME, OVER_VOLTAGE_DETECTION, OVER_VOLTAGE_RECOVERY, OCV_TABLE,
    SEAL_TO_UNSEAL_CODE_0, SEAL_TO_UNSEAL_CODE_1, FULL_ACCESS_CODE,
    MANUFACTURE_A, MANUFACTURE_B, MANUFACTURE_C,
);
