//! The 64 SMBus commands (R01AN3919 table 4, 7.35 and 7.36). Every other code is unassigned.

use super::{LARGE, P075, P080};
use crate::field::Unit::*;
use crate::field::{Access, Field, Meaning, Role};

pub const EXTRA_FUNCTION: u8 = 0x00;
pub const TEMPERATURE: u8 = 0x08;
pub const CONTROL_FLAGS: u8 = 0x1F;
pub const DEVICE_NAME: u8 = 0x21;
pub const CHIP_TEMPERATURE: u8 = 0x25;
pub const OPERATION_STATUS: u8 = 0x41;
pub const TOTAL_CELL_VOLTAGE: u8 = 0x42;
pub const PACK_STATUS: u8 = 0x45;
pub const AFE_WRITE: u8 = 0x50;
pub const AFE_ADDRESS: u8 = 0x51;
pub const AFE_DATA: u8 = 0x52;
pub const CALIBRATION_REFERENCE: u8 = 0x57;
pub const CALIBRATION: u8 = 0x58;
pub const BOOT_JUMP: u8 = 0x5A;
pub const CELL_COUNT: u8 = 0x5C;
pub const SOFTWARE_RESET: u8 = 0x5D;
pub const ERASE_DATA_FLASH: u8 = 0x5E;
pub const FIRMWARE_VERSION: u8 = 0x5F;
pub const RAW_CELL_1: u8 = 0x60;
pub const RAW_THERMISTOR: u8 = 0x71;
pub const RAW_PACK: u8 = 0x73;
pub const RAW_BANDGAP: u8 = 0x74;
pub const RAW_CREG2: u8 = 0x75;
pub const RAW_CURRENT: u8 = 0x76;

pub const SECOND_THERMISTOR_FLAG: u16 = 1;
pub const ONE_POINT_FLAG: u16 = 1 << 2;
pub const SYS_CONTROL_FLAG: u16 = 1 << 4;
pub const IMPEDANCE_FLAG: u16 = 1 << 8;

/// The two extra functions that send a large part into a sleep that only a reset ends.
pub const SLEEPS_UNTIL_RESET: [u16; 2] = [0x1239, 0x123A];

// The bits of PackStatus.
pub const DFET: u16 = 1;
pub const CFET: u16 = 2;
pub const SYS: u16 = 4;

pub mod mode {
    pub const INIT: u16 = 0x00;
    pub const WAKE_UP: u16 = 0x01;
    pub const DISCHARGING: u16 = 0x02;
    pub const CHARGING: u16 = 0x03;
    pub const CHARGE_TERMINATE: u16 = 0x05;
    pub const CHARGE_WAIT: u16 = 0x06;
    pub const SLEEP: u16 = 0x09;
    pub const CHARGE_OVER_HEAT: u16 = 0x10;
    pub const DISCHARGE_OVER_HEAT: u16 = 0x11;
    pub const OVER_CHARGE_CURRENT: u16 = 0x12;
    pub const OVER_DISCHARGE_CURRENT: u16 = 0x13;
    pub const SHORT_CURRENT: u16 = 0x14;
    pub const OVER_VOLTAGE: u16 = 0x15;
    pub const SECOND_OVER_HEAT: u16 = 0x16;
    pub const PROTECTING: std::ops::RangeInclusive<u16> = 0x10..=0x16;
    pub const POWER_DOWN: u16 = 0x1E;
    pub const CALIBRATION: u16 = 0x20;
    pub const FIXED_DATA_ERROR: u16 = 0x99;
}

/// Table 21, which leaves out sleep.
pub const MODES: &[(u32, &str)] = &[
    (0x00, "init"),
    (0x01, "wake_up"),
    (0x02, "discharging"),
    (0x03, "charging"),
    (0x05, "charge_terminate"),
    (0x06, "charge_wait"),
    (0x09, "sleep"),
    (0x10, "charge_over_heat"),
    (0x11, "discharge_over_heat"),
    (0x12, "over_charge_current"),
    (0x13, "over_discharge_current"),
    (0x14, "short_current"),
    (0x15, "over_voltage"),
    (0x16, "2nd_th_over_heat"),
    (0x1E, "power_down"),
    (0x20, "initial_calibration"),
    (0x99, "fixed_data_error"),
];

/// Not the Smart Battery layout. Table 15 calls bit 8 reserved, but the firmware sets it.
const STATUS_BITS: &[(u32, &str)] = &[
    (0, "FULLY_DISCHARGED"),
    (1, "FULLY_CHARGED"),
    (2, "DISCHARGING"),
    (3, "SHORT_CURRENT_ALARM"),
    (4, "OVER_CHARGE_CURRENT_ALARM"),
    (5, "OVER_DISCHARGE_CURRENT_ALARM"),
    (6, "OVER_TEMP_ALARM"),
    (8, "OVER_VOLTAGE_ALARM"),
];

pub const CONTROL_FLAG_BITS: &[(u32, &str)] = &[
    (0, "2NDTHERM"),
    (1, "CELLBALANC"),
    (2, "INITCALIB1P"),
    (3, "INITCAP"),
    (4, "F_SYSCONEN"),
    (5, "F_BCVDEN"),
    (6, "F_TVDEN"),
    (7, "F_USEDFDAT"),
    (8, "F_IMPEN"),
];

const BALANCING: &[(u32, &str)] = &[
    (0, "CB1"),
    (1, "CB2"),
    (2, "CB3"),
    (3, "CB4"),
    (4, "CB5"),
    (5, "CB6"),
    (6, "CB7"),
    (7, "CB8"),
    (8, "CB9"),
    (9, "CB10"),
];

const CELL_NAMES: [&str; 10] = [
    "voltage_of_cell_1",
    "voltage_of_cell_2",
    "voltage_of_cell_3",
    "voltage_of_cell_4",
    "voltage_of_cell_5",
    "voltage_of_cell_6",
    "voltage_of_cell_7",
    "voltage_of_cell_8",
    "voltage_of_cell_9",
    "voltage_of_cell_10",
];

/// The firmware puts 0 °C at 273 K, not 273.15.
pub const fn temperature(at: u32, name: &'static str) -> Field {
    Field::word(at, name).deci_kelvin(273.0)
}

const fn word(code: u8, name: &'static str) -> Field {
    Field::word(code as u32, name)
}

const fn with_cell(cell: u8) -> u8 {
    match cell {
        1..=4 => u8::MAX,
        5 => P075 | P080 | LARGE,
        _ => LARGE,
    }
}

const fn cell(cell: u8, alias: &'static str) -> Field {
    word(0x2F + cell, CELL_NAMES[cell as usize - 1])
        .alias(alias)
        .unit(Millivolt)
        .on(with_cell(cell))
}

const fn raw_cell(cell: u8, name: &'static str) -> Field {
    word(RAW_CELL_1 + cell - 1, name).on(with_cell(cell))
}

/// A field of more than two bytes is an SMBus block.
#[rustfmt::skip]
pub const COMMANDS: &[Field] = &[
    word(EXTRA_FUNCTION, "extra_function").hex().writable().note("the last word written; see `packctl raj --help`"),
    temperature(TEMPERATURE as u32, "temperature").note("thermistor on AN0"),
    word(0x09, "voltage").unit(Millivolt).note("sum of the cells"),
    word(0x0A, "current").signed().unit(Milliamp).note("charge positive; may wrap beyond 32 A, so packctl checks it with 0x24"),
    word(0x0D, "relative_state_of_charge").alias("rsoc").unit(Percent),
    word(0x0F, "remaining_capacity").unit(MilliampHour),
    word(0x10, "full_charge_capacity").unit(MilliampHour),
    word(0x14, "charging_current").unit(Milliamp).note("asked of the charger"),
    word(0x15, "charging_voltage").unit(Millivolt).note("asked of the charger"),
    word(0x16, "battery_status").alias("alarms").flags(STATUS_BITS),
    word(CONTROL_FLAGS, "control_flag_status").flags(CONTROL_FLAG_BITS),
    Field::sized(DEVICE_NAME as u32, "device_name", 32).means(Meaning::Text),
    Field::sized(0x24, "extended_current", 4).signed().unit(Milliamp).note("charge positive"),
    temperature(CHIP_TEMPERATURE as u32, "chip_temperature").on(LARGE),
    cell(1, "cell_1"),
    cell(2, "cell_2"),
    cell(3, "cell_3"),
    cell(4, "cell_4"),
    cell(5, "cell_5"),
    cell(6, "cell_6"),
    cell(7, "cell_7"),
    cell(8, "cell_8"),
    cell(9, "cell_9"),
    cell(10, "cell_10"),
    word(OPERATION_STATUS, "operation_status").alias("mode").states(MODES),
    word(TOTAL_CELL_VOLTAGE, "total_cell_voltage").unit(Millivolt).on(LARGE).note("measured across the stack"),
    word(0x43, "pack_voltage").unit(Millivolt).note("at the PACK pin"),
    temperature(0x44, "2nd_thermistor").alias("second_thermistor").note("thermistor on AN1"),
    word(PACK_STATUS, "pack_status").alias("fets").flags(&[(0, "DFET"), (1, "CFET"), (2, "SYS"), (3, "CP")]),
    word(0x46, "cell_balancing_status").flags(BALANCING),
    word(0x47, "battery_impedance").scaled(0.1, Milliohm).on(LARGE),
    word(0x48, "total_charged_capacity").unit(AmpHour).on(LARGE),
    word(0x49, "total_storage_time").unit(Hour).on(LARGE),
    word(0x4A, "total_storage_time_at_high_voltage").unit(Hour).on(LARGE),
    word(0x4B, "total_storage_time_at_high_temp").unit(Hour).on(LARGE),
    word(0x4C, "total_storage_time_at_high_voltage_high_temp").unit(Hour).on(LARGE),
    word(AFE_WRITE, "afe_register_write").hex().writable().note("data in the high byte, address in the low"),
    word(AFE_ADDRESS, "afe_register_read_address_set").hex().writable(),
    word(AFE_DATA, "afe_register_read_data").bits(0, 8).hex(),
    word(CALIBRATION_REFERENCE, "initial_calibration_reference").writable().note("written only by `calibrate`"),
    word(CALIBRATION, "initial_calibration").hex().writable().note("item in the low byte; high byte 01 busy, 08 done, 04 failed"),
    word(BOOT_JUMP, "smbus_boot_jump").hex().access(Access::Write).note("written only by `settings` and `flash`"),
    word(CELL_COUNT, "number_of_cells").alias("cells").bits(0, 8),
    word(SOFTWARE_RESET, "software_reset").hex().access(Access::Write).note("0x5678, as `reset` sends"),
    word(ERASE_DATA_FLASH, "erase_data_flash").hex().access(Access::Write).note("0x1234 calibration, 0xABCD history"),
    word(FIRMWARE_VERSION, "firmware_version").means(Meaning::Version),
    raw_cell(1, "ad_value_of_cell_1"),
    raw_cell(2, "ad_value_of_cell_2"),
    raw_cell(3, "ad_value_of_cell_3"),
    raw_cell(4, "ad_value_of_cell_4"),
    raw_cell(5, "ad_value_of_cell_5"),
    raw_cell(6, "ad_value_of_cell_6"),
    raw_cell(7, "ad_value_of_cell_7"),
    raw_cell(8, "ad_value_of_cell_8"),
    raw_cell(9, "ad_value_of_cell_9"),
    raw_cell(10, "ad_value_of_cell_10"),
    word(RAW_THERMISTOR, "ad_value_of_an0"),
    word(0x72, "ad_value_of_an1"),
    word(RAW_PACK, "ad_value_of_pack_voltage"),
    word(RAW_BANDGAP, "ad_value_of_mcu_bg").on(LARGE),
    word(RAW_CREG2, "ad_value_of_creg2").on(LARGE),
    Field::sized(RAW_CURRENT as u32, "ad_value_of_current", 4).note("18 bits, near 131072 at 0 A, rising with discharge"),
    word(0x78, "checksum_of_fw").alias("firmware_checksum").hex().note("sum of the words below 0xD800"),
    word(0x79, "checksum_of_fixed_data").hex().note("sum of the words of 0xD800-0xDBFF, even where fixed data has moved"),
    Field::word(0x100, "cell_spread").unit(Millivolt).role(Role::Derived).note("highest cell less lowest"),
];

/// The rows that code needs by name.
pub mod reading {
    use super::{CELL_NAMES, COMMANDS};
    use crate::field::Field;
    use crate::field::table::{field_constants, row};

    field_constants!(COMMANDS:
        TEMPERATURE, VOLTAGE, CURRENT, RELATIVE_STATE_OF_CHARGE, REMAINING_CAPACITY,
        FULL_CHARGE_CAPACITY, BATTERY_STATUS, CONTROL_FLAG_STATUS, DEVICE_NAME, EXTENDED_CURRENT,
        CHIP_TEMPERATURE, OPERATION_STATUS, TOTAL_CELL_VOLTAGE, PACK_VOLTAGE,
        SECOND_THERMISTOR = "2nd_thermistor", PACK_STATUS, NUMBER_OF_CELLS, FIRMWARE_VERSION,
        AD_VALUE_OF_CURRENT, CELL_SPREAD,
    );

    pub const CELLS: [&Field; CELL_NAMES.len()] = {
        let mut cells = [VOLTAGE; CELL_NAMES.len()];
        let mut index = 0;
        while index < cells.len() {
            cells[index] = row(COMMANDS, CELL_NAMES[index]);
            index += 1;
        }
        cells
    };
}
