//! The standard commands, and the four cell voltages that many makers add.

use crate::field::Unit::*;
use crate::field::table::field_constants;
use crate::field::{Field, Meaning};

/// In battery_mode: capacities are in 10 mWh.
pub const CAPACITY_MODE: u16 = 1 << 15;
/// In battery_status: how the previous command went.
pub const ERROR_CODE: u16 = 0x000F;
pub const FULLY_CHARGED: u16 = 1 << 5;
pub const OVER_TEMPERATURE: u16 = 1 << 12;
pub const TERMINATE_CHARGE: u16 = 1 << 14;
pub const OVER_CHARGED: u16 = 1 << 15;
pub const TERMINATE_ALARMS: u16 = TERMINATE_CHARGE | 1 << 11;

#[rustfmt::skip]
const MODE_BITS: &[(u32, &str)] = &[
    (0, "INTERNAL_CHARGE_CONTROLLER"), (1, "PRIMARY_BATTERY_SUPPORT"), (7, "CONDITION_FLAG"),
    (8, "CHARGE_CONTROLLER_ENABLED"), (9, "PRIMARY_BATTERY"), (13, "ALARM_MODE"),
    (14, "CHARGER_MODE"), (15, "CAPACITY_MODE"),
];

#[rustfmt::skip]
const STATUS_BITS: &[(u32, &str)] = &[
    (4, "FULLY_DISCHARGED"), (5, "FULLY_CHARGED"), (6, "DISCHARGING"), (7, "INITIALIZED"),
    (8, "REMAINING_TIME_ALARM"), (9, "REMAINING_CAPACITY_ALARM"),
    (11, "TERMINATE_DISCHARGE_ALARM"), (12, "OVER_TEMP_ALARM"), (14, "TERMINATE_CHARGE_ALARM"),
    (15, "OVER_CHARGED_ALARM"),
];

const fn word(code: u32, name: &'static str) -> Field {
    Field::word(code, name)
}

// specification_info may scale these three kinds by powers of ten.

const fn voltage(code: u32, name: &'static str) -> Field {
    word(code, name).unit(Millivolt).varying()
}

const fn current(code: u32, name: &'static str) -> Field {
    word(code, name)
        .signed()
        .unit(Milliamp)
        .varying()
        .note("charge positive")
}

const fn capacity(code: u32, name: &'static str) -> Field {
    word(code, name)
        .unit(MilliampHour)
        .varying()
        .note("mWh in capacity mode")
}

const fn time(code: u32, name: &'static str) -> Field {
    word(code, name)
        .unit(Minute)
        .note("65535 means no estimate")
}

const fn cell(code: u32, name: &'static str, alias: &'static str) -> Field {
    voltage(code, name)
        .alias(alias)
        .note("by custom only; shown where the cells add up")
}

const fn block(code: u32, name: &'static str, meaning: Meaning) -> Field {
    Field::sized(code, name, 32).means(meaning)
}

#[rustfmt::skip]
pub const COMMANDS: &[Field] = &[
    word(0x00, "manufacturer_access").hex().note("the maker's own"),
    capacity(0x01, "remaining_capacity_alarm"),
    word(0x02, "remaining_time_alarm").unit(Minute),
    word(0x03, "battery_mode").flags(MODE_BITS),
    current(0x04, "at_rate").note("mW in capacity mode"),
    time(0x05, "at_rate_time_to_full"),
    time(0x06, "at_rate_time_to_empty"),
    word(0x07, "at_rate_ok").means(Meaning::Switch),
    word(0x08, "temperature").deci_kelvin(273.15),
    voltage(0x09, "voltage"),
    current(0x0A, "current"),
    current(0x0B, "average_current"),
    word(0x0C, "max_error").unit(Percent),
    word(0x0D, "relative_state_of_charge").alias("rsoc").unit(Percent),
    word(0x0E, "absolute_state_of_charge").unit(Percent).note("of the design capacity"),
    capacity(0x0F, "remaining_capacity"),
    capacity(0x10, "full_charge_capacity"),
    time(0x11, "run_time_to_empty"),
    time(0x12, "average_time_to_empty"),
    time(0x13, "average_time_to_full"),
    word(0x14, "charging_current").unit(Milliamp).note("asked of the charger"),
    word(0x15, "charging_voltage").unit(Millivolt).note("asked of the charger"),
    word(0x16, "battery_status").alias("alarms").flags(STATUS_BITS)
        .note("bits 3:0 are the previous command's error code"),
    word(0x17, "cycle_count"),
    capacity(0x18, "design_capacity"),
    voltage(0x19, "design_voltage"),
    word(0x1A, "specification_info").hex()
        .note("nibbles from the lowest: revision, version (3 has PEC), VScale, IPScale"),
    word(0x1B, "manufacture_date").means(Meaning::Date),
    word(0x1C, "serial_number"),
    block(0x20, "manufacturer_name", Meaning::Text),
    block(0x21, "device_name", Meaning::Text),
    block(0x22, "device_chemistry", Meaning::Text),
    block(0x23, "manufacturer_data", Meaning::Bytes),
    cell(0x3F, "voltage_of_cell_1", "cell_1"),
    cell(0x3E, "voltage_of_cell_2", "cell_2"),
    cell(0x3D, "voltage_of_cell_3", "cell_3"),
    cell(0x3C, "voltage_of_cell_4", "cell_4"),
];

field_constants!(COMMANDS:
    MANUFACTURER_ACCESS, BATTERY_MODE, AT_RATE, AT_RATE_OK, TEMPERATURE, VOLTAGE, CURRENT,
    AVERAGE_CURRENT, RELATIVE_STATE_OF_CHARGE, REMAINING_CAPACITY, FULL_CHARGE_CAPACITY,
    AVERAGE_TIME_TO_EMPTY, CHARGING_CURRENT, CHARGING_VOLTAGE, BATTERY_STATUS, CYCLE_COUNT,
    DESIGN_CAPACITY, DESIGN_VOLTAGE, SPECIFICATION_INFO, MANUFACTURE_DATE, SERIAL_NUMBER,
    MANUFACTURER_NAME, DEVICE_NAME, DEVICE_CHEMISTRY, VOLTAGE_OF_CELL_1, VOLTAGE_OF_CELL_2,
    VOLTAGE_OF_CELL_3, VOLTAGE_OF_CELL_4,
);

pub const CELLS: [&Field; 4] = [
    VOLTAGE_OF_CELL_1,
    VOLTAGE_OF_CELL_2,
    VOLTAGE_OF_CELL_3,
    VOLTAGE_OF_CELL_4,
];

/// specification_info, taken apart.
#[derive(Debug, Clone, Copy)]
pub struct Specification(pub u16);

impl Specification {
    fn nibble(self, index: u16) -> u16 {
        self.0 >> (4 * index) & 0xF
    }

    pub fn is_possible(self) -> bool {
        (1..=3).contains(&self.nibble(1)) && self.nibble(2) <= 3 && self.nibble(3) <= 3
    }

    pub fn has_pec(self) -> bool {
        self.nibble(1) == 3
    }

    pub fn voltage_scale(self) -> f64 {
        10f64.powi(self.nibble(2).into())
    }

    pub fn current_scale(self) -> f64 {
        10f64.powi(self.nibble(3).into())
    }
}
