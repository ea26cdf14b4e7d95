//! The fixed data's fields (13.1), by offset from its start.
//!
//! The offsets and symbols of the device information are not in that document. docs/evidence.md
//! says where they come from.

mod rows;

use std::sync::LazyLock;

use super::is_large;
use crate::chip::Chip;
use crate::field::Unit::Celsius;
use crate::field::document::{Document, Entry};
use crate::field::table::{elements, expand, field_constants};
use crate::field::thermistor::Thermistor;
use crate::field::{Field, Image, names};
use rows::ROWS;

pub static FIELDS: LazyLock<Vec<Field>> =
    LazyLock::new(|| expand(&ROWS.iter().map(|row| row.writable()).collect::<Vec<_>>()));

const TABLE_POINTS: usize = 8;
/// The firmware interpolates as if the points were this far apart, whatever the index says.
pub const TABLE_STEP_C: f64 = 20.0;

pub fn length(chip: Chip) -> usize {
    if is_large(chip) { 0x110 } else { 0xE6 }
}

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
    FULLCHARGE_JUDGEMENT_TIME, MANUFACTURER_NAME, CELL_BALANCING, USE_INITIAL_CAPACITY_TABLE,
    INITIAL_RELATIVE_STATE_OF_CHARGE, CAPACITY_CORRECTION_POINT_LEVEL,
    HW_OCD_PROTECTION_CONTROL_FLAG, CHARGE_OVERCURRENT_DETECTION_TIME, INITIAL_BATTERY_IMPEDANCE,
    RSOC_IMP, STORAGE_TEMPERATURE, STORAGE_DELTA_VOLTAGE,
    OVER_UNDER_TEMPERATURE_DETECTION_CONTROL, AN1_TEMPERATURE_DETECTION,
    AN2_TEMPERATURE_DETECTION,
    SECOND_THERMISTOR_OVER_TEMPERATURE = "2nd_thermistor_over_temperature",
    SECOND_THERMISTOR_RELEASE_TEMPERATURE = "2nd_thermistor_release_temperature",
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
