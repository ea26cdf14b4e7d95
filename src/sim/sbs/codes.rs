//! Command codes, bits and error codes.

pub const MANUFACTURER_ACCESS: u8 = 0x00;
pub const REMAINING_CAPACITY_ALARM: u8 = 0x01;
pub const REMAINING_TIME_ALARM: u8 = 0x02;
pub const BATTERY_MODE: u8 = 0x03;
pub const AT_RATE: u8 = 0x04;
pub const AT_RATE_TIME_TO_FULL: u8 = 0x05;
pub const AT_RATE_TIME_TO_EMPTY: u8 = 0x06;
pub const AT_RATE_OK: u8 = 0x07;
pub const TEMPERATURE: u8 = 0x08;
pub const VOLTAGE: u8 = 0x09;
pub const CURRENT: u8 = 0x0A;
pub const AVERAGE_CURRENT: u8 = 0x0B;
pub const MAX_ERROR: u8 = 0x0C;
pub const RELATIVE_STATE_OF_CHARGE: u8 = 0x0D;
pub const ABSOLUTE_STATE_OF_CHARGE: u8 = 0x0E;
pub const REMAINING_CAPACITY: u8 = 0x0F;
pub const FULL_CHARGE_CAPACITY: u8 = 0x10;
pub const RUN_TIME_TO_EMPTY: u8 = 0x11;
pub const AVERAGE_TIME_TO_EMPTY: u8 = 0x12;
pub const AVERAGE_TIME_TO_FULL: u8 = 0x13;
pub const CHARGING_CURRENT: u8 = 0x14;
pub const CHARGING_VOLTAGE: u8 = 0x15;
pub const BATTERY_STATUS: u8 = 0x16;
pub const CYCLE_COUNT: u8 = 0x17;
pub const DESIGN_CAPACITY: u8 = 0x18;
pub const DESIGN_VOLTAGE: u8 = 0x19;
pub const SPECIFICATION_INFO: u8 = 0x1A;
pub const MANUFACTURE_DATE: u8 = 0x1B;
pub const SERIAL_NUMBER: u8 = 0x1C;
pub const MANUFACTURER_NAME: u8 = 0x20;
pub const DEVICE_NAME: u8 = 0x21;
pub const DEVICE_CHEMISTRY: u8 = 0x22;
pub const MANUFACTURER_DATA: u8 = 0x23;
pub const CELL_4: u8 = 0x3C;
pub const CELL_1: u8 = 0x3F;

pub mod mode {
    pub const CONDITION_FLAG: u16 = 1 << 7;
    pub const CAPACITY_MODE: u16 = 1 << 15;
    /// Our own choice: the named bits of the high byte.
    pub const WRITABLE: u16 = 0xE300;
}

pub mod status {
    pub const FULLY_DISCHARGED: u16 = 1 << 4;
    pub const FULLY_CHARGED: u16 = 1 << 5;
    pub const DISCHARGING: u16 = 1 << 6;
    pub const INITIALIZED: u16 = 1 << 7;
    pub const TIME_ALARM: u16 = 1 << 8;
    pub const CAPACITY_ALARM: u16 = 1 << 9;
    pub const TERMINATE_DISCHARGE: u16 = 1 << 11;
    pub const OVER_TEMPERATURE: u16 = 1 << 12;
    pub const TERMINATE_CHARGE: u16 = 1 << 14;
    pub const OVER_CHARGED: u16 = 1 << 15;
}

/// The low four bits of battery_status.
pub mod error {
    pub const OK: u16 = 0;
    pub const RESERVED: u16 = 2;
    pub const UNSUPPORTED: u16 = 3;
    pub const ACCESS_DENIED: u16 = 4;
    pub const BAD_SIZE: u16 = 6;
    pub const UNKNOWN: u16 = 7;
}

pub fn is_standard(code: u8) -> bool {
    matches!(code, MANUFACTURER_ACCESS..=SERIAL_NUMBER | MANUFACTURER_NAME..=MANUFACTURER_DATA)
}
