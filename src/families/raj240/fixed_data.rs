//! The fixed data's fields (13.1), by offset from its start.
//!
//! The offsets and symbols of the device information are not in that document. docs/evidence.md
//! says where they come from.

use std::sync::LazyLock;

use super::commands::{CONTROL_FLAG_BITS, temperature};
use super::{LARGE, P100, is_large};
use crate::chip::Chip;
use crate::field::Unit::*;
use crate::field::document::{Document, Entry};
use crate::field::table::{elements, expand, field_constants};
use crate::field::thermistor::Thermistor;
use crate::field::{Field, Image, Meaning, Role, Unit, names};

pub static FIELDS: LazyLock<Vec<Field>> =
    LazyLock::new(|| expand(&ROWS.iter().map(|row| row.writable()).collect::<Vec<_>>()));

const TABLE_POINTS: usize = 8;
/// The firmware interpolates as if the points were this far apart, whatever the index says.
pub const TABLE_STEP_C: f64 = 20.0;

pub fn length(chip: Chip) -> usize {
    if is_large(chip) { 0x110 } else { 0xE6 }
}

const fn word(at: u32, name: &'static str, symbol: &'static str, unit: Unit) -> Field {
    Field::word(at, name).symbol(symbol).unit(unit)
}

const fn byte(at: u32, name: &'static str, symbol: &'static str, unit: Unit) -> Field {
    Field::byte(at, name).symbol(symbol).unit(unit)
}

const fn quarter_seconds(field: Field, symbol: &'static str) -> Field {
    field.symbol(symbol).scaled(250.0, Millisecond)
}

const fn text(at: u32, name: &'static str, symbol: &'static str, size: usize) -> Field {
    Field::sized(at, name, size)
        .symbol(symbol)
        .means(Meaning::Text)
}

const fn flag(bit: u32, name: &'static str, symbol: &'static str) -> Field {
    Field::word(0xAE, name)
        .symbol(symbol)
        .bit(bit)
        .role(Role::Bits)
}

const fn register(at: u32, name: &'static str, symbol: &'static str) -> Field {
    Field::byte(at, name).symbol(symbol).hex().on(LARGE)
}

const fn bits(at: u32, shift: u32, width: u32, name: &'static str, symbol: &'static str) -> Field {
    Field::byte(at, name)
        .symbol(symbol)
        .bits(shift, width)
        .role(Role::Bits)
        .on(P100)
}

/// The detection registers' bits enable with 0.
const fn enable(at: u32, bit: u32, name: &'static str, symbol: &'static str) -> Field {
    bits(at, bit, 1, name, symbol).states(&[(ENABLED, "enabled"), (1, "disabled")])
}

const DETECTION_INTERVAL: Meaning = Meaning::Number {
    unit: Second,
    scale: 1.0,
    offset: 1.0,
};

#[rustfmt::skip]
const ROWS: &[Field] = &[
    word(0x00, "charging_voltage", "NORMAL_CV", Millivolt).note("per cell"),
    word(0x02, "charging_current", "NORMAL_CC", Milliamp),
    word(0x04, "charging_current_at_charge_wait", "CHGWAIT_CC", Milliamp),
    word(0x06, "full_judgement_voltage", "FULLCHGHV", Millivolt),
    word(0x08, "fullcharge_taper_voltage", "FULLCHG_TV", Millivolt).note("below the charging voltage"),
    word(0x0A, "fullcharge_judgement_current", "FULLCHG_CURR", Milliamp),
    quarter_seconds(Field::word(0x0C, "fullcharge_judgement_time"), "FULLCHG_T"),
    word(0x0E, "discharge_stop_voltage", "DISSTOPV", Millivolt),
    word(0x10, "power_down_voltage", "D_PDVOLT", Millivolt),
    word(0x12, "zero_percent_voltage", "D_0PVOLT", Millivolt).alias("0_voltage"),
    word(0x14, "discharge_detection_current", "D_DCDET", Milliamp),
    word(0x16, "charge_detection_current", "D_CCDET", Milliamp),
    word(0x18, "sleep_current", "D_SLPCURR", Milliamp),
    word(0x1A, "mask_current", "D_MSKCURR", Milliamp).note("currents up to this read 0"),
    byte(0x1C, "discharge_over_temperature_h", "DOTH", Celsius).signed(),
    byte(0x1D, "discharge_over_temperature_l", "DOTL", Celsius).signed(),
    byte(0x1E, "discharge_over_temperature_release_hysteresis", "DTH_hys", Celsius).signed(),
    byte(0x20, "charge_over_temperature_h", "COTH", Celsius).signed(),
    byte(0x21, "charge_over_temperature_l", "COTL", Celsius).signed(),
    byte(0x22, "charge_over_temperature_release_hysteresis", "CTH_hys", Celsius).signed(),
    byte(0x24, "2nd_thermistor_over_temperature", "2NDTHM D_2NDTHM", Celsius),
    byte(0x25, "2nd_thermistor_release_temperature", "2NDTHM_hys D_2NDTHM_hys", Celsius).note("a hysteresis"),
    Field::word(0x26, "thermistor_table").symbol("THERM_TBL").scaled(10.0, Ohm).times(TABLE_POINTS),
    temperature(0x36, "thermistor_index").symbol("ttempidx").times(TABLE_POINTS),
    Field::word(0x46, "2nd_thermistor_table").symbol("2NDTHERM_TBL D_2NDTHERM_TBL").scaled(10.0, Ohm).times(TABLE_POINTS),
    temperature(0x56, "2nd_thermistor_index").symbol("2ndttempidx D_2ndttempidx").times(TABLE_POINTS),

    byte(0x66, "cells", "D_SERIES", None).alias("series_number_of_cells"),
    text(0x68, "manufacturer_name", "MF_NAME", 32),
    text(0x88, "device_name", "Dev_NAME", 32),
    text(0xA8, "device_chemistry", "Dev_chem", 4).alias("chemistry"),
    Field::byte(0xAC, "smbus_slave_address").symbol("SMB_addr").alias("slave_address").hex().note("8-bit form: 0x16 is address 0x0B"),
    Field::word(0xAE, "control_flag").symbol("CONFLG").alias("control_flags").flags(CONTROL_FLAG_BITS),
    flag(0, "use_2nd_thermistor", "2NDTHERM F_2NDTHE"),
    flag(1, "cell_balancing", "CELLBALANC F_CBEN"),
    flag(2, "one_point_calibration", "INITCALIB1P F_CALIB1P"),
    flag(3, "use_initial_capacity_table", "INITCAP F_INITCAP"),
    flag(4, "sys_connect", "F_SYSCONEN"),
    flag(5, "cell_voltage_detection", "F_BCVDEN BCVD").on(P100),
    flag(6, "temperature_detection", "F_TVDEN TVD").on(P100),
    flag(7, "start_from_flexible_data", "F_USEDFDAT").on(LARGE),
    flag(8, "impedance_calculation", "F_IMPEN").on(LARGE),

    byte(0xB0, "initial_relative_state_of_charge", "INIT_RSOC", Percent),
    word(0xB2, "initial_full_charge_capacity", "INIT_FCC", MilliampHour),
    word(0xB4, "capacity_correction_point_voltage", "CCP_V", Millivolt),
    byte(0xB6, "capacity_correction_point_level", "CCP_lvl", Percent),
    byte(0xB8, "initial_capacity_table", "INITCAP_TBL", Percent).times(6),
    word(0xBE, "initial_voltage_table", "INITV_TBL", Millivolt).times(6),

    word(0xCA, "cell_balancing_on_voltage", "D_CBONV", Millivolt).note("above the lowest cell"),
    word(0xCC, "cell_balancing_off_voltage", "D_CBOFFV", Millivolt).note("above the lowest cell"),
    word(0xCE, "cell_balancing_enable_voltage_h", "D_CBENVH", Millivolt),
    word(0xD0, "cell_balancing_enable_voltage_l", "D_CBENVL", Millivolt),
    word(0xD2, "charge_over_current_1", "OVERCH1", Milliamp),
    quarter_seconds(Field::byte(0xD4, "charge_over_current_1_judgement_time"), "OCC1JT"),
    word(0xD6, "charge_over_current_2", "OVERCH2", Milliamp),
    quarter_seconds(Field::byte(0xD8, "charge_over_current_2_judgement_time"), "OCC2JT"),
    word(0xDA, "discharge_over_current_1", "OVERDI1", Milliamp),
    quarter_seconds(Field::byte(0xDC, "discharge_over_current_1_judgement_time"), "ODC1JT"),
    word(0xDE, "discharge_over_current_2", "OVERDI2", Milliamp),
    quarter_seconds(Field::byte(0xE0, "discharge_over_current_2_judgement_time"), "ODC2JT"),
    word(0xE2, "charge_protection_voltage", "CHGPV", Millivolt),
    quarter_seconds(Field::byte(0xE4, "charge_protection_voltage_judgement_time"), "CHGPVJT"),

    register(0xE6, "hw_ocd_protection_control_flag", "HWOCDFLG"),
    Field::byte(0xE6, "use_hw_ocd_registers").symbol("F_HWOCDEN").bit(0).role(Role::Bits).on(LARGE).note("off: the firmware's own values"),
    register(0xE7, "short_circuit_detection_control", "D_SCDCON SCDCON"),
    register(0xE8, "short_circuit_detection_time", "D_SCDTIME SCDTIME"),
    register(0xE9, "discharge_overcurrent_detection_1_control", "D_DOC1DCON DOC1DCON"),
    register(0xEA, "discharge_overcurrent_detection_2_control", "D_DOC2DCON DOC2DCON"),
    register(0xEB, "discharge_overcurrent_detection_3_control", "D_DOC3DCON DOC3DCON"),
    register(0xEC, "discharge_overcurrent_detection_4_control", "D_DOC4DCON DOC4DCON"),
    register(0xED, "discharge_overcurrent_detection_1_time_1", "D_DOC1DTIME1 DOC1DTIME1"),
    register(0xEE, "discharge_overcurrent_detection_1_time_2", "D_DOC1DTIME2 DOC1DTIME2"),
    register(0xEF, "discharge_overcurrent_detection_2_time_1", "D_DOC2DTIME1 DOC2DTIME1"),
    register(0xF0, "discharge_overcurrent_detection_2_time_2", "D_DOC2DTIME2 DOC2DTIME2"),
    register(0xF1, "discharge_overcurrent_detection_3_time_1", "D_DOC3DTIME1 DOC3DTIME1"),
    register(0xF2, "discharge_overcurrent_detection_3_time_2", "D_DOC3DTIME2 DOC3DTIME2"),
    register(0xF3, "discharge_overcurrent_detection_4_time_1", "D_DOC4DTIME1 DOC4DTIME1"),
    register(0xF4, "discharge_overcurrent_detection_4_time_2", "D_DOC4DTIME2 DOC4DTIME2"),
    register(0xF5, "charge_overcurrent_detection_control", "D_COCDCON COCDCON"),
    register(0xF6, "charge_overcurrent_detection_time", "D_COCDTIME COCDTIME"),

    Field::word(0xF8, "initial_battery_impedance").symbol("D_INIT_IMP INIT_IMP").scaled(0.1, Milliohm).on(LARGE),
    word(0xFA, "impedance_current", "D_IMP_CURR IMP_CURR", Milliamp).on(LARGE),
    byte(0xFC, "rsoc_imp", "D_RSOC_IMP", Percent).on(LARGE).note("charge at which impedance is measured"),
    byte(0xFD, "imp_temp_l", "D_IMP_TEMPL", Celsius).signed().on(LARGE),
    byte(0xFE, "imp_temp_h", "D_IMP_TEMPH", Celsius).signed().on(LARGE),
    byte(0xFF, "storage_temperature", "D_ST_TEMP D_STR_TEMP", Celsius).on(LARGE),
    word(0x100, "storage_delta_voltage", "D_ST_DLTV D_STR_DLTV", Millivolt).on(LARGE),

    register(0x102, "over_under_voltage_detection_control", "D_OVUVDET OVUVDET"),
    bits(0x102, 0, 4, "detected_cells", "OVUVSEL").note("the firmware puts the cell count here"),
    enable(0x102, 4, "over_voltage_charge_fet_control", "OVCFEN"),
    enable(0x102, 5, "under_voltage_discharge_fet_control", "UVDFEN"),
    enable(0x102, 6, "over_voltage_detection", "OVDETEN"),
    enable(0x102, 7, "under_voltage_detection", "UVDETEN"),
    register(0x103, "voltage_detection_conversion_time", "D_VDCT VDCT"),
    bits(0x103, 0, 3, "detection_conversion_time", "VDTIME").steps(Millisecond, &[1.0, 2.0, 4.0, 8.0, 0.25, 0.5]),
    bits(0x103, 4, 4, "detection_settling_time", "VDWTIME").steps(Microsecond, &[80.0, 120.0, 160.0, 200.0, 250.0, 500.0, 750.0, 1000.0, 36.0]),
    register(0x104, "voltage_detection_interval_time", "D_VDIT VDIT"),
    bits(0x104, 0, 5, "detection_interval", "VDITIME").means(DETECTION_INTERVAL),
    word(0x106, "under_voltage_detection_threshold", "D_UVDH", Millivolt).on(LARGE),
    word(0x108, "over_voltage_detection_threshold", "D_OVDH", Millivolt).on(LARGE),
    register(0x10A, "over_under_temperature_detection_control", "D_OTUTDET OTUTDET"),
    enable(0x10A, 0, "an0_temperature_detection", "AN0TDEN"),
    enable(0x10A, 1, "an1_temperature_detection", "AN1TDEN"),
    enable(0x10A, 2, "an2_temperature_detection", "AN2TDEN").note("not supported by the sample firmware"),
    enable(0x10A, 4, "temperature_charge_fet_control", "TDCFEN"),
    enable(0x10A, 5, "temperature_discharge_fet_control", "TDDFEN"),
    enable(0x10A, 6, "over_temperature_detection", "OTDEN"),
    enable(0x10A, 7, "under_temperature_detection", "UTDEN"),
    temperature(0x10C, "under_temperature_detection_threshold").symbol("D_UTDH").on(LARGE),
    temperature(0x10E, "over_temperature_detection_threshold").symbol("D_OTDH").on(LARGE),
];

field_constants!(ROWS:
    CHARGING_VOLTAGE, CHARGING_CURRENT, CHARGING_CURRENT_AT_CHARGE_WAIT, FULL_JUDGEMENT_VOLTAGE,
    FULLCHARGE_TAPER_VOLTAGE, FULLCHARGE_JUDGEMENT_CURRENT, DISCHARGE_STOP_VOLTAGE,
    POWER_DOWN_VOLTAGE, ZERO_PERCENT_VOLTAGE, DISCHARGE_DETECTION_CURRENT,
    CHARGE_DETECTION_CURRENT, SLEEP_CURRENT, MASK_CURRENT, DISCHARGE_OVER_TEMPERATURE_H,
    DISCHARGE_OVER_TEMPERATURE_L, DISCHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS,
    CHARGE_OVER_TEMPERATURE_H, CHARGE_OVER_TEMPERATURE_L,
    CHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS, THERMISTOR_TABLE, THERMISTOR_INDEX, CELLS,
    DEVICE_NAME, DEVICE_CHEMISTRY, SMBUS_SLAVE_ADDRESS, CONTROL_FLAG, ONE_POINT_CALIBRATION,
    SYS_CONNECT, CELL_VOLTAGE_DETECTION, TEMPERATURE_DETECTION, START_FROM_FLEXIBLE_DATA,
    IMPEDANCE_CALCULATION, INITIAL_FULL_CHARGE_CAPACITY, CAPACITY_CORRECTION_POINT_VOLTAGE,
    INITIAL_CAPACITY_TABLE, INITIAL_VOLTAGE_TABLE, CELL_BALANCING_ON_VOLTAGE,
    CELL_BALANCING_OFF_VOLTAGE, CELL_BALANCING_ENABLE_VOLTAGE_H,
    CELL_BALANCING_ENABLE_VOLTAGE_L, CHARGE_OVER_CURRENT_1,
    CHARGE_OVER_CURRENT_1_JUDGEMENT_TIME, CHARGE_OVER_CURRENT_2,
    CHARGE_OVER_CURRENT_2_JUDGEMENT_TIME, DISCHARGE_OVER_CURRENT_1,
    DISCHARGE_OVER_CURRENT_1_JUDGEMENT_TIME, DISCHARGE_OVER_CURRENT_2,
    DISCHARGE_OVER_CURRENT_2_JUDGEMENT_TIME, CHARGE_PROTECTION_VOLTAGE,
    CHARGE_PROTECTION_VOLTAGE_JUDGEMENT_TIME, USE_HW_OCD_REGISTERS,
    SHORT_CIRCUIT_DETECTION_CONTROL, IMPEDANCE_CURRENT, IMP_TEMP_L, IMP_TEMP_H,
    OVER_UNDER_VOLTAGE_DETECTION_CONTROL, OVER_VOLTAGE_DETECTION, UNDER_VOLTAGE_DETECTION,
    VOLTAGE_DETECTION_CONVERSION_TIME, VOLTAGE_DETECTION_INTERVAL_TIME,
    UNDER_VOLTAGE_DETECTION_THRESHOLD, OVER_VOLTAGE_DETECTION_THRESHOLD,
    OVER_TEMPERATURE_DETECTION, UNDER_TEMPERATURE_DETECTION,
    UNDER_TEMPERATURE_DETECTION_THRESHOLD, OVER_TEMPERATURE_DETECTION_THRESHOLD,
    SECOND_THERMISTOR_OVER_TEMPERATURE = "2nd_thermistor_over_temperature",
    SECOND_THERMISTOR_TABLE = "2nd_thermistor_table",
    SECOND_THERMISTOR_INDEX = "2nd_thermistor_index",
);

/// What the detection registers' bits read when they enable.
pub const ENABLED: u32 = 0;

/// Each over-current level with its judgement time.
pub const CHARGE_STAGES: [(&Field, &Field); 2] = [
    (CHARGE_OVER_CURRENT_1, CHARGE_OVER_CURRENT_1_JUDGEMENT_TIME),
    (CHARGE_OVER_CURRENT_2, CHARGE_OVER_CURRENT_2_JUDGEMENT_TIME),
];
pub const DISCHARGE_STAGES: [(&Field, &Field); 2] = [
    (
        DISCHARGE_OVER_CURRENT_1,
        DISCHARGE_OVER_CURRENT_1_JUDGEMENT_TIME,
    ),
    (
        DISCHARGE_OVER_CURRENT_2,
        DISCHARGE_OVER_CURRENT_2_JUDGEMENT_TIME,
    ),
];

/// Each thermistor's resistances, and the temperatures that they are for.
pub const THERMISTOR_TABLES: [(&Field, &Field); 2] = [
    (THERMISTOR_TABLE, THERMISTOR_INDEX),
    (SECOND_THERMISTOR_TABLE, SECOND_THERMISTOR_INDEX),
];

/// `thermistor = { r25 = "10 kΩ", b = 3435 }`, which fills a table and its index.
pub fn thermistor_shorthand(document: &Document, entry: &Entry, image: &mut Image) -> bool {
    let (table, index) = match &entry.key {
        key if names::same(key, "thermistor") => THERMISTOR_TABLES[0],
        key if names::is_among(key, "2nd_thermistor second_thermistor") => THERMISTOR_TABLES[1],
        _ => return false,
    };
    let mut section = document.section(entry);
    let thermistor = section.thermistor(entry);
    let first = section.quantity("from", Celsius, -60.0..=20.0);
    section.finish();
    let Some(thermistor) = thermistor else {
        return true;
    };
    let tens_of_ohms =
        |thermistor: &Thermistor, celsius| (thermistor.kohm(celsius) * 100.0).round();
    // These starts put points on 25 and 45 °C, where straight lines between them would err most.
    let starts = first.map_or(vec![-35.0, -15.0, 5.0], |first| vec![first]);
    let Some(first) = starts
        .into_iter()
        .find(|first| tens_of_ohms(&thermistor, *first) < 65_535.0)
    else {
        document.problem(
            entry,
            "its cold resistance is above the table's limit of 655 kΩ; raise `from`",
        );
        return true;
    };
    let points = elements(&FIELDS, table)
        .into_iter()
        .zip(elements(&FIELDS, index));
    for (point, (resistance, index)) in points.enumerate() {
        let celsius = first + TABLE_STEP_C * point as f64;
        let deci_kelvin = ((celsius + 273.0) * 10.0).round();
        for (field, raw) in [
            (resistance, tens_of_ohms(&thermistor, celsius)),
            (index, deci_kelvin),
        ] {
            if image.touches(field) {
                document.problem(
                    entry,
                    format!("duplicate key: {} is already set", field.name),
                );
                return true;
            }
            image.set(field, &field.bytes(raw as u32));
        }
    }
    true
}
