//! The standard and extended commands, and the 21 Control requests.

use crate::field::Unit::*;
use crate::field::{Access, Field, Meaning, Role};

pub const CONTROL: u8 = 0x00;
pub const VOLTAGE: u8 = 0x08;
pub const FLAGS: u8 = 0x0A;
pub const DESIGN_CAPACITY: u8 = 0x3C;
pub const CLASS: u8 = 0x3E;
pub const BLOCK_NUMBER: u8 = 0x3F;
pub const BLOCK_DATA: u8 = 0x40;
pub const AUTHENTICATE_CHECKSUM: u8 = 0x54;
pub const BLOCK_CHECKSUM: u8 = 0x60;
pub const BLOCK_CONTROL: u8 = 0x61;
pub const FG_CONDITION: u8 = 0x6E;

pub const CONTROL_STATUS: u16 = 0x0000;
pub const DEVICE_TYPE: u16 = 0x0001;
pub const OCV_CMD: u16 = 0x001F;
pub const SEALED: u16 = 0x0020;
pub const IG_ENABLE: u16 = 0x0021;
pub const CAL_ENABLE: u16 = 0x002D;
pub const SET_LOCKTYPE: u16 = 0x0040;
pub const RESET: u16 = 0x0041;
pub const EXIT_CAL: u16 = 0x0080;
pub const ENTER_CAL: u16 = 0x0081;

/// The answer to DEVICE_TYPE.
pub const MM8118: u16 = 0x8118;

pub const GAUGING: u16 = 1 << 0;
pub const NOT_READY: u16 = 1 << 2;
pub const SLEEPING: u16 = 1 << 4;
pub const CALIBRATION_MODE: u16 = 1 << 12;
pub const IS_SEALED: u16 = 1 << 13;
pub const LACKS_FULL_ACCESS: u16 = 1 << 14;

#[rustfmt::skip]
const STATUS_BITS: &[(u32, &str)] = &[
    (0, "QEN"), (1, "VOK"), (2, "DNR"), (3, "LDMD"), (4, "SLEEP"), (5, "FULLSLEEP"), (6, "HIBERNATE"), (7, "SHUTDOWN"),
    (9, "QMAXUPDATE"), (12, "CALMODE"), (13, "SS"), (14, "FAS"),
];

#[rustfmt::skip]
const FLAG_BITS: &[(u32, &str)] = &[
    (0, "DSG"), (1, "SOCF"), (2, "SOC1"), (3, "UT"), (4, "OT"), (5, "ODC"), (6, "OCC"), (7, "OCVTAKEN"),
    (8, "CHG"), (9, "FC"), (11, "CHG_INH"), (12, "BATLOW"), (13, "BATHI"), (14, "OTD"), (15, "OTC"),
];

// The bits of Flags that concern charging.
pub const MAY_CHARGE: u16 = 1 << 8;
pub const FULLY_CHARGED: u16 = 1 << 9;
pub const CHARGE_INHIBITED: u16 = 1 << 11;

/// As FG Condition reads, which is not as it is written.
pub const IN_STANDBY: u8 = 4;

pub const PACK_CONFIG: u8 = 0x3A;
pub const USES_THERMISTOR: u16 = 1;
const PACK_CONFIG_BITS: &[(u32, &str)] =
    &[(0, "TEMPS"), (5, "SLEEP"), (13, "INTSel"), (14, "INTPol")];

const fn word(code: u8, name: &'static str) -> Field {
    Field::word(code as u32, name)
}

const fn byte(code: u8, name: &'static str) -> Field {
    Field::byte(code as u32, name)
}

const fn question(request: u16, name: &'static str) -> Field {
    word(CONTROL, name).request(request).hex()
}

const fn order(request: u16, name: &'static str, note: &'static str) -> Field {
    question(request, name).access(Access::Write).note(note)
}

pub fn request(code: u16) -> Option<&'static Field> {
    COMMANDS.iter().find(|field| field.request == Some(code))
}

/// The windows onto data flash have the role of keys, since that is what they may hold.
#[rustfmt::skip]
pub const COMMANDS: &[Field] = &[
    word(CONTROL, "control").hex().writable().role(Role::Key).note("takes a request, and gives its answer"),
    word(0x02, "at_rate").signed().unit(Milliamp).writable(),
    word(0x04, "unfiltered_soc").unit(Percent),
    word(0x06, "temperature").signed().deci_kelvin(273.15).varying().note("the thermistor's with TEMPS set, else the chip's own"),
    word(VOLTAGE, "voltage").unit(Millivolt),
    word(FLAGS, "flags").flags(FLAG_BITS),
    word(0x0C, "nominal_available_capacity").unit(MilliampHour),
    word(0x0E, "full_available_capacity").unit(MilliampHour),
    word(0x10, "remaining_capacity").unit(MilliampHour),
    word(0x12, "full_charge_capacity").unit(MilliampHour),
    word(0x14, "average_current").signed().unit(Milliamp).note("charge positive"),
    word(0x16, "average_time_to_empty").unit(Minute).note("65535 means no estimate"),
    word(0x18, "filtered_fcc").unit(MilliampHour),
    word(0x1A, "safety_status").flags(&[(0, "UVP"), (1, "OVP")]),
    word(0x1C, "unfiltered_fcc").unit(MilliampHour),
    word(0x1E, "max_load_current").signed().unit(Milliamp),
    word(0x20, "unfiltered_rm").unit(MilliampHour),
    word(0x22, "filtered_rm").unit(MilliampHour),
    word(0x24, "btp_soc1_set").unit(MilliampHour).writable(),
    word(0x26, "btp_soc1_clear").unit(MilliampHour).writable(),
    word(0x28, "internal_temperature").signed().deci_kelvin(273.15).varying(),
    word(0x2A, "cycle_count"),
    word(0x2C, "state_of_charge").alias("soc").unit(Percent),
    word(0x2E, "state_of_health").alias("soh").unit(Percent),
    word(0x30, "charge_voltage").unit(Millivolt),
    word(0x32, "charge_current").unit(Milliamp),
    word(0x34, "passed_charge").unit(MilliampHour),
    word(0x36, "dod0"),
    word(0x38, "self_discharge_current").signed().unit(Milliamp),

    word(PACK_CONFIG, "pack_config").flags(PACK_CONFIG_BITS),
    word(DESIGN_CAPACITY, "design_capacity").unit(MilliampHour),
    byte(CLASS, "data_flash_class").hex().writable().role(Role::Key).note("see `packctl mm block`"),
    byte(BLOCK_NUMBER, "data_flash_block").hex().writable().role(Role::Key).note("see `packctl mm block`"),
    Field::sized(BLOCK_DATA as u32, "block_data", 32).alias("authenticate").means(Meaning::Bytes).writable().role(Role::Key).note("see `packctl mm block`"),
    byte(AUTHENTICATE_CHECKSUM, "authenticate_checksum").hex().writable().role(Role::Key).note("see `packctl mm authenticate`"),
    byte(BLOCK_CHECKSUM, "block_data_checksum").hex().writable().role(Role::Key).note("see `packctl mm block`"),
    byte(BLOCK_CONTROL, "block_data_control").hex().writable().role(Role::Key).note("see `packctl mm block`"),
    byte(0x62, "product_information_length"),
    Field::sized(0x63, "product_information", 8).means(Meaning::Text).note("the model name; two reserved bytes follow"),
    word(FG_CONDITION, "fg_condition").alias("mode").bits(0, 8).states(&[(0, "normal"), (1, "sleep"), (IN_STANDBY as u32, "standby")]).writable().note("see `packctl mm power`"),
    word(0x72, "current").signed().unit(Milliamp).note("charge positive"),

    question(CONTROL_STATUS, "control_status").flags(STATUS_BITS),
    question(DEVICE_TYPE, "device_type"),
    question(0x0002, "fw_version").alias("firmware_version"),
    question(0x0003, "hw_version"),
    question(0x0004, "rank_code"),
    question(0x0007, "prev_macwrite"),
    question(0x0008, "chem_id"),
    question(0x000C, "df_version"),
    order(0x0010, "set_sleep", "allows full sleep"),
    order(0x0011, "set_hibernate", "allows standby at low voltage"),
    order(0x0012, "clear_hibernate", "forbids that"),
    order(0x0013, "set_shutdown", "allows shutdown at low voltage"),
    order(0x0014, "clear_shutdown", "forbids that"),
    order(OCV_CMD, "ocv_cmd", "corrects the capacity from the voltage"),
    order(SEALED, "sealed", "seals the gauge"),
    order(IG_ENABLE, "ig_enable", "starts gauging"),
    order(CAL_ENABLE, "cal_enable", "toggles calibration mode"),
    order(SET_LOCKTYPE, "set_locktype", "its meaning is not published"),
    order(RESET, "reset", "restarts the gauge"),
    order(EXIT_CAL, "exit_cal", "stops calibration measurements"),
    order(ENTER_CAL, "enter_cal", "starts calibration measurements"),
];

/// The rows that code needs by name.
pub mod reading {
    use super::COMMANDS;
    use crate::field::table::field_constants;

    field_constants!(COMMANDS:
        TEMPERATURE, VOLTAGE, FLAGS, REMAINING_CAPACITY, FULL_CHARGE_CAPACITY, AVERAGE_CURRENT,
        AVERAGE_TIME_TO_EMPTY, SAFETY_STATUS, INTERNAL_TEMPERATURE, CYCLE_COUNT, STATE_OF_CHARGE,
        STATE_OF_HEALTH, DESIGN_CAPACITY, CURRENT, CONTROL_STATUS, PRODUCT_INFORMATION_LENGTH,
        PRODUCT_INFORMATION, FG_CONDITION, CONTROL,
    );
}
