//! Numbers with units, as people write them.

use packctl::unstable::Unit::{self, *};
use packctl::unstable::{Board, Chip, Meaning, quantity};

use crate::non_empty::NonEmpty;
use crate::support::*;
use packctl::unstable::families;

fn setting(chip: &str, key: &str, value: &str) -> packctl::Result<packctl::unstable::Profile> {
    load(format!("chip = '{chip}'\n[settings]\n{key} = {value}\n"))
}

#[test]
fn every_ordinary_spelling() {
    let cases: [(Unit, f64, &[&str]); 10] = [
        (
            Millivolt,
            4200.0,
            &[
                "4.2V", "4200 mv", "4,2 V", "4,200 V", "4.200 V", "4 200 mV", "4'200 mV",
                "4.2e3 mV",
            ],
        ),
        (
            Millivolt,
            4200.0,
            &["４．２Ｖ", " +4.2\u{A0}volts ", "4200㎷", "4200", "0x1068"],
        ),
        (Celsius, 45.0, &["45C", "45 ℃", "45 °C", "45ºc", "45 deg C"]),
        (
            Celsius,
            -20.0,
            &["-20C", "\u{2212}20 °C", "–20 ℃", "－２０℃", "ー20℃"],
        ),
        (Milliamp, -1500.0, &["\u{2212}1,5 A", "-1500㎃"]),
        (
            MilliampHour,
            3000.0,
            &["3 Ah", "3000mAh", "3,000.0 mAh", "3.000,0 mAh"],
        ),
        (Millisecond, 90_000.0, &["90 s", "1.5 min"]),
        (
            Ohm,
            5600.0,
            &["5.6k", "5k6", "5,6 kΩ", "5.6 k\u{2126}", "5600 ohm"],
        ),
        (Ohm, 1e6, &["1 MΩ", "1M", "1 Mohm"]),
        (Milliohm, 50.0, &["50 mΩ", "50 MOHM", "0.05 Ω"]),
    ];
    for (unit, value, spellings) in cases {
        for text in spellings {
            assert_eq!(
                quantity::parse(text, unit).map(|parsed| quantity::tidy(parsed.value())),
                Ok(value),
                "{text}"
            );
        }
    }
}

#[test]
fn nonsense_is_no_number() {
    for text in [
        "", "V", "4.2.1 V", "4,2,1 V", "--4 V", "4-2 V", "NaN", "inf", "1e999 V", "4.2 A", "4 2 V",
        "4V2",
    ] {
        has(&refusal(quantity::parse(text, Millivolt)), " is not ");
    }
}

#[test]
fn a_comma_that_could_mean_thousands_is_ambiguous() {
    assert_eq!(
        refusal(quantity::parse("4,200 mV", Millivolt)),
        "`4,200 mV` is ambiguous: write 4200 or 4.2"
    );
    has(
        &refusal(setting("raj240080", "charging_voltage", "'4,200 mV'")),
        "line 3: charging_voltage: `4,200 mV` is amb",
    );
}

#[test]
fn a_point_that_could_mean_thousands_is_ambiguous() {
    for value in ["'3.000 mAh'", "'3.000'", "3.000"] {
        has(
            &refusal(setting("mm8118", "design_capacity", value)),
            "is ambiguous: write 3000 mAh or 3 mAh",
        );
    }
    has(
        &refusal(setting("raj240080", "NORMAL_CC", "2.000")),
        "is ambiguous",
    );
    has(
        &refusal(setting("raj240080", "thermistor_table_0", "'10.000 Ω'")),
        "is ambiguous",
    );
    // No other reading of these is in range.
    assert_eq!(
        raw(
            &setting("raj240080", "COTH", "'45.000 °C'").unwrap(),
            "COTH"
        ),
        45
    );
    assert_eq!(
        raw(
            &setting("raj240080", "mask_current", "'100.000 mA'").unwrap(),
            "mask_current"
        ),
        100
    );
}

#[test]
fn a_limit_is_never_misread_into_one_that_every_pack_passes() {
    let limit = |min: &str| {
        load(format!(
            "chip = 'raj240080'\n[limits]\neach_cell = {{ min = {min} }}"
        ))
    };
    assert_eq!(
        refusal(limit("'3.600 mV'")),
        "line 3: min: `3.600 mV` is ambiguous: write 3600 mV or 3.6 mV"
    );
    assert_eq!(
        refusal(limit("3.6")),
        "line 3: min: 3.6 is ambiguous: write it with its unit"
    );
    has(&refusal(limit("'3.601 mV'")), "write 3601 mV or 3.6010 mV");
    for (min, low) in [
        ("3600", "3600.0"),
        ("'3.600 V'", "3600.0"),
        ("'3.6010 mV'", "3.601"),
    ] {
        has(
            &format!("{:?}", limit(min).unwrap().limits[0].rule),
            &format!("low: Some({low})"),
        );
    }
}

#[test]
fn a_bare_number_is_refused_where_it_could_be_a_code() {
    has(
        &refusal(setting("raj240080", "fullcharge_judgement_time", "10")),
        "ambiguous",
    );
    assert_eq!(
        raw(
            &setting("raj240080", "FULLCHG_T", "10").unwrap(),
            "FULLCHG_T"
        ),
        10
    );
    has(
        &refusal(setting("raa457100", "wpt_error_bits", "4")),
        "4 is ambiguous: write \"4_bits\" or \"raw 4\"",
    );
    assert_eq!(
        raw(
            &setting("raa457100", "wpt_error_bits", "'4 bits'").unwrap(),
            "wpt_error_bits"
        ),
        0
    );
}

#[test]
fn a_code_under_a_name_that_is_also_a_symbol_is_explained() {
    let profile = setting("raa457100", "thm_th_h_he", "42").unwrap();
    assert_eq!(
        profile.notes,
        ["thm_th_h_he: 42 has no unit, so it is the chip's code for 84.8 °C"]
    );
}

#[test]
fn a_value_between_fine_steps_takes_the_nearer_and_says_so() {
    for (value, steps, note) in [
        (
            "'1.1 s'",
            4,
            "1100 ms lies between two steps, and becomes 1000 ms",
        ),
        ("'1.2 s'", 5, "1250 ms"),
    ] {
        let profile = setting("raj240080", "fullcharge_judgement_time", value).unwrap();
        assert_eq!(raw(&profile, "fullcharge_judgement_time"), steps);
        has(&profile.notes[0], note);
    }

    assert!(
        setting("raj240080", "fullcharge_judgement_time", "'1.25 s'")
            .unwrap()
            .notes
            .is_empty()
    );
}

#[test]
fn a_value_out_of_range_is_never_cut_to_fit() {
    has(
        &refusal(setting("raa457100", "normal_charge_voltage", "'4.4 V'")),
        "not one of its steps: 4050 mV, 4200 mV, 4350 mV",
    );
    has(
        &refusal(setting("raj240080", "chemistry", "'LiFePO4'")),
        "7 characters, and at most 4 fit",
    );
    has(
        &refusal(setting("raj240080", "cells", "260")),
        "out of range",
    );
    let numbers = families::chips()
        .flat_map(Chip::settings)
        .filter_map(|field| match field.meaning {
            Meaning::Number { unit, scale, .. } => Some((field, unit, scale)),
            _ => Option::None,
        });
    for (field, unit, scale) in numbers.non_empty() {
        let encode =
            |value| field.encode(field.name, &unit.show(value).as_str().into(), Board::NONE);
        let (low, high) = field.limits(Board::NONE).unwrap();
        for (inside, outside) in [(low, low - scale.abs()), (high, high + scale.abs())] {
            assert_eq!(
                field.quantity(field.raw(&encode(inside).unwrap().bytes), Board::NONE),
                Some(inside)
            );
            has(&refusal(encode(outside)), "out of range");
        }
    }
}
