//! Looks into the rows that `describe`, `read` and `settings show` print.

use serde_json::Value;

use crate::desk::{Desk, Run};

pub fn describe(chip: &str) -> Run {
    Desk::new(chip, "").ok("describe")
}

#[track_caller]
pub fn row<'a>(rows: &'a [Value], key: &str, wanted: impl Into<Value>) -> &'a Value {
    let wanted = wanted.into();
    rows.iter()
        .find(|row| row[key] == wanted)
        .unwrap_or_else(|| panic!("no row has {key} {wanted}"))
}

pub fn unit(row: &Value) -> &str {
    row["unit"].as_str().unwrap_or("")
}

/// The bit numbers and names that `describe` gives for a flag word.
pub fn bits(row: &Value) -> Vec<(u64, &str)> {
    let flags = row["flags"].as_array().unwrap();
    flags
        .iter()
        .map(|flag| {
            (
                flag["bit"].as_u64().unwrap(),
                flag["name"].as_str().unwrap(),
            )
        })
        .collect()
}

#[track_caller]
pub fn assert_value(row: &Value, expected: f64, tolerance: f64) {
    let is_near = row["value"]
        .as_f64()
        .is_some_and(|value| (value - expected).abs() <= tolerance);
    assert!(is_near, "expected {expected} in {row}");
}

pub fn little_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |number, byte| (number << 8) | u64::from(*byte))
}

pub fn number(bytes: &[u8], signed: bool) -> f64 {
    let (raw, span) = (
        little_endian(bytes) as f64,
        256_f64.powi(bytes.len() as i32),
    );
    if signed && raw >= span / 2.0 {
        raw - span
    } else {
        raw
    }
}

/// Bytes that differ from their neighbours and all have the top bit set, so that a wrong offset,
/// size or sign gives another number. None is FF, which means blank.
pub fn pattern(length: usize) -> Vec<u8> {
    (0..length)
        .map(|index| 0x80 + (index * 37 % 127) as u8)
        .collect()
}
