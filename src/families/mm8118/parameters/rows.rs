//! The table of the data flash.

use crate::field::Unit::*;
use crate::field::{Field, Meaning, Unit};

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
pub const ROWS: &[Field] = &[
    run(0x00, 0x00, "rank_code", 2, Meaning::Text).default(u16::from_le_bytes(*b"G0") as i64)
        .does("Two letters that tell this gauge model from its siblings: G0 on an MM8118."),
    hword(0x00, 0x02, "fw_version").default(0x0800)
        .does("The version of the gauge's firmware."),
    hword(0x00, 0x04, "parameter_version").default(0x0100)
        .does("The revision of the set of battery parameters that the gauge holds."),
    hword(0x00, 0x06, "mask_fw_parameter_version").default(0)
        .does("By its name, the version of the parameters built into the firmware; the datasheet \
               says no more."),
    run(0x00, 0x08, "pack_name", 8, Meaning::Text)
        .does("A name for the pack, of up to 8 characters; the datasheet gives it no effect."),
    hword(0x00, 0x10, "pack_id").default(0)
        .does("A number that identifies the kind of pack; the datasheet gives it no effect."),
    hword(0x00, 0x12, "pack_sub_id").default(0)
        .does("A second identifying number, beside pack_id; the datasheet gives it no effect."),

    hword(0x01, 0x00, "pack_config_a").default(0)
        .does("Option bits, as pack_config shows them: bit 0 uses the external thermistor, bit 5 \
               allows sleep, bit 13 moves alerts from pin SE to pin HDQ, and bit 14 makes them \
               active high."),
    hbyte(0x01, 0x02, "pack_config_b").default(0)
        .does("A further byte of option bits; the datasheet does not say what they do."),
    hbyte(0x01, 0x03, "pack_config_c").default(0)
        .does("A further byte of option bits; the datasheet does not say what they do."),
    hbyte(0x01, 0x04, "pack_config_d").default(0)
        .does("A further byte of option bits; the datasheet does not say what they do."),
    hbyte(0x01, 0x05, "pack_config_e").default(0)
        .does("A further byte of option bits; the datasheet does not say what they do."),
    hbyte(0x01, 0x06, "pack_config_f").default(0)
        .does("A further byte of option bits; the datasheet does not say what they do."),
    hbyte(0x01, 0x07, "pack_config_g").default(0)
        .does("A further byte of option bits; the datasheet does not say what they do."),
    uword(0x01, 0x08, "design_voltage", Millivolt).default(3700)
        .does("The cell's nominal voltage; the datasheet does not say what the gauge does with \
               it."),
    uword(0x01, 0x0A, "design_capacity", MilliampHour).default(2420)
        .does("The cell's rated capacity, which the gauge reports to its host."),
    sword(0x01, 0x0C, "max_load_default", Milliamp).default(-500)
        .does("The heaviest load that the gauge reports until it measures a heavier one; a \
               discharge is negative."),
    uword(0x01, 0x0E, "cycle_count_default", None).default(0)
        .does("By its name, where the count of charge cycles starts; the datasheet says no more."),
    uword(0x01, 0x18, "fullcharge_detect_voltage", Millivolt).default(4350)
        .does("The voltage that the cell must reach for a charge to count as complete."),
    uword(0x01, 0x1A, "fullcharge_detect_voltage_window", Millivolt).default(50)
        .does("A margin on fullcharge_detect_voltage; the datasheet does not say how it is \
               applied."),
    uword(0x01, 0x1C, "fullcharge_detect_current", Milliamp).default(100)
        .does("A charge can count as complete once its current has fallen below this."),
    ubyte(0x01, 0x1E, "fullcharge_detect_time", Second).default(60)
        .does("How long the voltage and the current must both look full before the gauge flags a \
               full charge."),
    ubyte(0x01, 0x1F, "fullcharge_detect_current_window", Milliamp).default(10)
        .does("A margin on fullcharge_detect_current; the datasheet does not say how it is \
               applied."),

    uword(0x02, 0x00, "lower_limit_voltage", Millivolt).default(3400)
        .does("By its name, the voltage at which the usable capacity ends; the datasheet says no \
               more."),
    uword(0x02, 0x02, "force_soc_0_voltage", Millivolt).default(2750)
        .does("By its name, the voltage at which the charge left is forced to 0 %; the datasheet \
               says no more."),
    ubyte(0x02, 0x11, "sleep_detection_time", Second).default(60)
        .does("How long the current must stay small before the gauge goes to sleep."),
    ubyte(0x02, 0x12, "sleep_mode_interval", Second).default(20)
        .does("The time between measurements while the gauge sleeps."),
    uword(0x02, 0x1C, "initial_capacity", MilliampHour).default(2450)
        .does("The capacity of the cell when new, against which its state of health is reckoned."),

    uword(0x03, 0x00, "soc1_set_threshold", MilliampHour).alias("soc1_set_threhold").default(245)
        .does("The first low-charge warning, flag SOC1, is raised when the charge left falls to \
               this."),
    uword(0x03, 0x02, "soc1_clear_threshold", MilliampHour).alias("soc1_clear_threhold")
        .default(367)
        .does("The first low-charge warning, flag SOC1, ends when the charge left is back up to \
               this."),
    uword(0x03, 0x04, "socf_set_threshold", MilliampHour).alias("socf_set_threhold").default(74)
        .does("The final low-charge warning, flag SOCF, is raised when the charge left falls to \
               this."),
    uword(0x03, 0x06, "socf_clear_threshold", MilliampHour).alias("socf_clear_threhold")
        .default(184)
        .does("The final low-charge warning, flag SOCF, ends when the charge left is back up to \
               this."),
    ubyte(0x03, 0x08, "full_charge_flag_clear_threshold", Percent).default(98)
        .does("The cell stops counting as full, flag FC, when its charge falls below this."),
    ubyte(0x03, 0x09, "chg_flag_set_threshold", Percent).default(95)
        .does("The level of charge below which the gauge tells its host, by flag CHG, that it may \
               charge again."),
    celsius(0x03, 0x0A, "charge_inhibit_low_limit_temperature").default(-50)
        .does("A charge below this temperature raises flag CHG_INH, which tells the host to stop \
               charging."),
    celsius(0x03, 0x0C, "charge_inhibit_hi_limit_temperature").default(500)
        .does("A charge above this temperature raises flag CHG_INH, which tells the host to stop \
               charging."),
    sbyte(0x03, 0x0E, "charge_inhibit_hysteresis").scaled(0.1, Celsius).default(50)
        .does("How far back inside the two charge_inhibit limits the temperature must come before \
               charging is allowed again."),
    hword(0x03, 0x10, "alert_io_enable").default(0)
        .does("Picks which flags also signal on the alert pin; the datasheet does not give its \
               bits."),
    uword(0x03, 0x12, "battery_low_voltage_detection", Millivolt).default(2950)
        .does("The low-voltage alarm, flag BATLOW, is raised when the cell falls to this."),
    uword(0x03, 0x14, "battery_low_voltage_recovery", Millivolt).default(3100)
        .does("The low-voltage alarm ends when the voltage is back up to this."),
    ubyte(0x03, 0x16, "battery_low_voltage_delay_time", Second).default(2)
        .does("How long the voltage must stay past its level to raise the low-voltage alarm."),
    ubyte(0x03, 0x17, "battery_hi_voltage_delay_time", Second).default(2)
        .does("How long the voltage must stay past its level to raise the high-voltage alarm."),
    uword(0x03, 0x18, "battery_hi_voltage_detection", Millivolt).default(4400)
        .does("The high-voltage alarm, flag BATHI, is raised when the cell rises to this."),
    uword(0x03, 0x1A, "battery_hi_voltage_recovery", Millivolt).default(4300)
        .does("The high-voltage alarm ends when the voltage is back down to this."),
    sword(0x03, 0x1C, "discharge_current", Milliamp).default(-10)
        .does("The current at or below which the cell counts as discharging, for the heat alarm; \
               a discharge is negative."),
    sword(0x03, 0x1E, "charge_current", Milliamp).default(10)
        .does("The current at or above which the cell counts as charging, for the temperature \
               alarms."),

    celsius(0x04, 0x00, "hi_temperature_in_discharge_detection").default(600)
        .does("The hot-discharge alarm, flag OTD, is raised when a discharging cell warms to \
               this."),
    celsius(0x04, 0x02, "hi_temperature_in_discharge_recovery").default(550)
        .does("The hot-discharge alarm ends when the temperature is back down to this."),
    ubyte(0x04, 0x04, "hi_temperature_in_discharge_delay_time", Second).default(2)
        .does("How long the temperature must stay past its level to raise the hot-discharge \
               alarm."),
    ubyte(0x04, 0x05, "hi_temperature_in_charge_delay_time", Second).default(2)
        .does("How long the temperature must stay past its level to raise the hot-charge alarm."),
    celsius(0x04, 0x06, "hi_temperature_in_charge_detection").default(550)
        .does("The hot-charge alarm, flag OTC, is raised when a charging cell warms to this."),
    celsius(0x04, 0x08, "hi_temperature_in_charge_recovery").default(500)
        .does("The hot-charge alarm ends when the temperature is back down to this."),
    sword(0x04, 0x0A, "over_discharge_current_detection", Milliamp).default(-3000)
        .does("The discharge over-current alarm, flag ODC, is raised when the current falls to \
               this; a discharge is negative."),
    sword(0x04, 0x0C, "over_discharge_current_recovery", Milliamp).default(-2000)
        .does("The discharge over-current alarm ends when the current is back up to this."),
    ubyte(0x04, 0x0E, "over_discharge_current_delay_time", Second).default(2)
        .does("How long the current must stay past its level to raise the discharge over-current \
               alarm."),
    ubyte(0x04, 0x0F, "over_charge_current_delay_time", Second).default(2)
        .does("How long the current must stay past its level to raise the charge over-current \
               alarm."),
    sword(0x04, 0x10, "over_charge_current_detection", Milliamp).default(3000)
        .does("The charge over-current alarm, flag OCC, is raised when the current rises to this."),
    sword(0x04, 0x12, "over_charge_current_recovery", Milliamp).default(2000)
        .does("The charge over-current alarm ends when the current is back down to this."),
    celsius(0x04, 0x14, "under_temperature_detection").default(-200)
        .does("The cold alarm, flag UT, is raised when the cell cools to this, whatever the \
               current."),
    celsius(0x04, 0x16, "under_temperature_recovery").default(-150)
        .does("The cold alarm ends when the temperature is back up to this."),
    ubyte(0x04, 0x18, "under_temperature_delay_time", Second).default(2)
        .does("How long the temperature must stay past its level to raise the cold alarm."),
    ubyte(0x04, 0x19, "over_temperature_delay_time", Second).default(2)
        .does("How long the temperature must stay past its level to raise the heat alarm."),
    celsius(0x04, 0x1A, "over_temperature_detection").default(600)
        .does("The heat alarm, flag OT, is raised when the cell warms to this, whatever the \
               current."),
    celsius(0x04, 0x1C, "over_temperature_recovery").default(550)
        .does("The heat alarm ends when the temperature is back down to this."),

    uword(0x05, 0x00, "system_shutdown_voltage_detection", Millivolt).default(2400)
        .does("By its name, the cell voltage below which the gauge shuts down or stands by, where \
               its host has allowed that; the datasheet says no more."),
    uword(0x05, 0x02, "system_shutdown_voltage_recovery", Millivolt).default(2500)
        .does("By its name, the cell voltage that calls off a shutdown for low voltage; the \
               datasheet says no more."),
    ubyte(0x05, 0x04, "system_shutdown_voltage_delay_time", Second).default(8)
        .does("By its name, how long the voltage must stay low before the gauge shuts down; the \
               datasheet says no more."),
    ubyte(0x05, 0x05, "soh_tdd_threshold", Percent).default(75)
        .does("A level of state of health, which is the capacity left of a new cell's; the \
               datasheet explains neither TDD nor what happens there."),
    uword(0x05, 0x06, "under_voltage_detection", Millivolt).default(2850)
        .does("The under-voltage alarm, flag UVP, is raised when the cell falls to this."),
    uword(0x05, 0x08, "under_voltage_recovery", Millivolt).default(3000)
        .does("The under-voltage alarm ends when the voltage is back up to this."),
    ubyte(0x05, 0x0A, "under_voltage_delay_time", Second).default(5)
        .does("How long the voltage must stay past its level to raise the under-voltage alarm."),
    ubyte(0x05, 0x0B, "over_voltage_delay_time", Second).default(5)
        .does("How long the voltage must stay past its level to raise the over-voltage alarm."),
    uword(0x05, 0x0C, "over_voltage_detection", Millivolt).default(4500)
        .does("The over-voltage alarm, flag OVP, is raised when the cell rises to this, and can \
               drive pin SE."),
    uword(0x05, 0x0E, "over_voltage_recovery", Millivolt).default(4350)
        .does("The over-voltage alarm ends when the voltage is back down to this."),
    uword(0x05, 0x10, "max_voltage_initial_value", Millivolt).default(2900)
        .does("The value from which the lifetime log's highest voltage starts."),
    uword(0x05, 0x12, "min_voltage_initial_value", Millivolt).default(4450)
        .does("The value from which the lifetime log's lowest voltage starts."),
    ubyte(0x05, 0x14, "update_difference_voltage", Millivolt).default(20)
        .does("By its name, how far the voltage must pass a logged extreme for the lifetime log \
               to be updated; the datasheet says no more."),
    ubyte(0x05, 0x15, "update_difference_current", Milliamp).default(50)
        .does("By its name, how far the current must pass a logged extreme for the lifetime log \
               to be updated; the datasheet says no more."),
    sword(0x05, 0x16, "max_current_initial_value", Milliamp).default(0)
        .does("The value from which the lifetime log's highest current starts."),
    sword(0x05, 0x18, "min_current_initial_value", Milliamp).default(0)
        .does("The value from which the lifetime log's lowest current starts."),
    celsius(0x05, 0x1A, "max_temperature_initial_value").default(150)
        .does("The value from which the lifetime log's highest temperature starts."),
    celsius(0x05, 0x1C, "min_temperature_initial_value").default(350)
        .does("The value from which the lifetime log's lowest temperature starts."),
    ubyte(0x05, 0x1E, "update_difference_temperature", None).scaled(0.1, Celsius).default(50)
        .does("By its name, how far the temperature must pass a logged extreme for the lifetime \
               log to be updated; the datasheet says no more."),
    ubyte(0x05, 0x1F, "update_minimum_interval", Second).default(20)
        .does("By its name, the least time between updates of the lifetime log; the datasheet \
               says no more."),

    sword(0x06, 0x00, "thermistor_input_threshold", None).times(8)
        .does("Part of Mitsumi's model of the thermistor, seemingly the bounds of its eight \
               ranges; the datasheet gives no formula."),
    sword(0x06, 0x10, "thermistor_coefficient", None).times(24).note("[8][3], row by row")
        .does("Part of Mitsumi's model of the thermistor, three coefficients for each of eight \
               ranges; the datasheet gives no formula."),
    ubyte(0x08, 0x00, "thermistor_shift_coefficient", None).times(3)
        .does("Part of Mitsumi's model of the thermistor, seemingly the scale of its three \
               coefficients; the datasheet gives no formula."),
    hbyte(0x08, 0x03, "thermistor_function_setting").default(0xFF)
        .does("Options for the thermistor's measurement; the datasheet does not give its bits."),

    uword(0x0B, 0x02, "no_ocv_voltage", Millivolt).default(0)
        .does("By its name, a resting voltage near which the gauge does not correct the charge \
               left from the voltage; the datasheet says no more."),
    ubyte(0x0B, 0x04, "no_ocv_volt_range", Millivolt).default(0)
        .does("By its name, the width of the band at no_ocv_voltage; the datasheet says no more."),
    ubyte(0x0B, 0x13, "rcap_correction_threshold", Percent).default(5)
        .does("By its name, a threshold for correcting the charge left; the datasheet does not \
               say what is held against it."),
    ubyte(0x0B, 0x1C, "force_rcap_correction_threshold", Percent).default(80)
        .does("By its name, a threshold for forcing a correction of the charge left; the \
               datasheet does not say what is held against it."),
    uword(0x0C, 0x10, "ocv_table", Millivolt).times(20)
        .does("The cell's resting (open-circuit) voltage at 20 levels of charge, from which the \
               gauge corrects the charge left."),
    hword(0x0D, 0x18, "ocv_soc").times(20)
        .does("The level of charge at each voltage of ocv_table; the datasheet does not give its \
               scale."),

    hword(0x0F, 0x00, "seal_to_unseal_code_0").default(0x1234)
        .does("The first word of the key that unseals the gauge, so that its settings can be read \
               and written."),
    hword(0x0F, 0x02, "seal_to_unseal_code_1").default(0x5678)
        .does("The second word of the key that unseals the gauge."),
    hword(0x0F, 0x04, "full_access_code").times(2).note("placed as on the sibling MM8013")
        .does("The two words of the key that opens the keys themselves to reading and writing; \
               the datasheet does not list them."),
    run(0x0F, 0x08, "authentication_key", 16, Meaning::Bytes)
        .note("placed as on the sibling MM8013")
        .does("The secret with which the gauge answers a host's challenge, to prove that the pack \
               is genuine; the datasheet does not list it."),

    uword(0x70, 0x00, "max_voltage", Millivolt)
        .does("The highest voltage in the gauge's lifetime log."),
    uword(0x70, 0x02, "min_voltage", Millivolt)
        .does("The lowest voltage in the gauge's lifetime log."),
    ubyte(0x70, 0x04, "bat_hi_alert_count", None)
        .does("The lifetime log's count of high-voltage alarms."),
    ubyte(0x70, 0x05, "bat_lo_alert_count", None)
        .does("The lifetime log's count of low-voltage alarms."),
    sword(0x70, 0x06, "max_current", Milliamp)
        .does("The highest current in the gauge's lifetime log, which is its strongest charge."),
    sword(0x70, 0x08, "min_current", Milliamp)
        .does("The lowest current in the gauge's lifetime log, which is its strongest discharge."),
    ubyte(0x70, 0x0A, "over_chg_curr_count", None)
        .does("The lifetime log's count of charge over-current alarms."),
    ubyte(0x70, 0x0B, "over_dsg_curr_count", None)
        .does("The lifetime log's count of discharge over-current alarms."),
    celsius(0x70, 0x0C, "max_temperature")
        .does("The highest temperature in the gauge's lifetime log."),
    celsius(0x70, 0x0E, "min_temperature")
        .does("The lowest temperature in the gauge's lifetime log."),
    ubyte(0x70, 0x10, "over_temp_count", None)
        .does("The lifetime log's count of over-temperature alarms."),
    ubyte(0x70, 0x11, "under_temp_count", None)
        .does("The lifetime log's count of under-temperature alarms."),

    hword(0xF1, 0x00, "correction_factor_flag").default(0xFFFF)
        .note("user calibration: no published meaning")
        .does("By its name, marks which of the user's calibration values apply; the datasheet \
               does not give its bits."),
    sbyte(0xF1, 0x04, "v_gain").default(-1)
        .does("By its name, the user's gain correction for the voltage; the datasheet gives no \
               formula."),
    sbyte(0xF1, 0x05, "v_offset").default(-1)
        .does("By its name, the user's offset correction for the voltage; the datasheet gives no \
               formula."),
    sbyte(0xF1, 0x06, "t_gain").default(-1)
        .does("By its name, the user's gain correction for the chip's own temperature; the \
               datasheet gives no formula."),
    sbyte(0xF1, 0x07, "t_offset").default(-1)
        .does("By its name, the user's offset correction for the chip's own temperature; the \
               datasheet gives no formula."),
    sbyte(0xF1, 0x08, "thm_gain").default(-1)
        .does("By its name, the user's gain correction for the thermistor's temperature; the \
               datasheet gives no formula."),
    sbyte(0xF1, 0x09, "thm_offset").default(-1)
        .does("By its name, the user's offset correction for the thermistor's temperature; the \
               datasheet gives no formula."),
    sword(0xF1, 0x0A, "i_gain", None).default(-1)
        .does("By its name, the user's gain correction for the current; the datasheet gives no \
               formula."),
    sword(0xF1, 0x0C, "i_offset", None).default(-1)
        .does("By its name, the user's offset correction for the current; the datasheet gives no \
               formula."),

    run(0xF2, 0x00, "manufacture_a", 32, Meaning::Bytes).default(-1)
        .does("Block A of the pack maker's own data, such as a serial number, which even a sealed \
               gauge gives out."),
    run(0xF3, 0x00, "manufacture_b", 32, Meaning::Bytes).default(-1)
        .does("Block B of the pack maker's own data, such as a serial number, which even a sealed \
               gauge gives out."),
    run(0xF4, 0x00, "manufacture_c", 32, Meaning::Bytes).default(-1)
        .does("Block C of the pack maker's own data, such as a serial number, which even a sealed \
               gauge gives out."),
];
