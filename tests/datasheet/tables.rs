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

#[rustfmt::skip]
const CONFIGURABLE: [&str; 7] =
    ["raj240045", "raj240075", "raj240080", "raj240090", "raj240100", "mm8118", "raa457100"];

#[test]
fn every_setting_has_one_sentence_that_says_what_it_does() {
    for chip in CONFIGURABLE {
        let described = describe(chip);
        let settings = described.rows("settings");
        assert!(settings.len() > 40, "{chip}");
        for setting in settings {
            let sentence = setting["description"].as_str().unwrap_or_default();
            let is_one_sentence = sentence.starts_with(char::is_uppercase)
                && sentence.ends_with('.')
                && !sentence.contains(". ")
                && !sentence.contains(['|', '\n']);
            assert!(is_one_sentence, "{chip} {}: `{sentence}`", setting["name"]);
        }
    }
}

#[test]
fn a_description_names_only_what_the_chip_has() {
    for chip in CONFIGURABLE {
        let described = describe(chip);
        let rows = [described.rows("settings"), described.rows("commands")].concat();
        let names: Vec<_> = rows.iter().filter_map(|row| row["name"].as_str()).collect();
        let sentences = rows.iter().filter_map(|row| row["description"].as_str());
        let words = sentences.flat_map(|sentence| sentence.split([' ', ',', ';', ':', '.']));
        let mentioned: Vec<_> = words
            .filter(|word| word.contains('_') && *word == word.to_lowercase())
            .collect();
        assert!(!mentioned.is_empty(), "{chip}");
        for word in mentioned {
            // A table is listed by its elements, whose names start with its own.
            let is_known = names.iter().any(|name| name.starts_with(word));
            assert!(is_known, "the {chip} has no {word}");
        }
    }
}
