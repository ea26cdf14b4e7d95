//! Every mode of R01AN3919's table 2, by its raw value.

use std::time::Duration;

use packctl::unstable::families;
use serde_json::json;

use super::assert_says;
use super::firmware::*;

const PARTS: [&str; 5] = [
    "raj240045",
    "raj240075",
    "raj240080",
    "raj240090",
    "raj240100",
];

struct Row {
    words: Words<'static>,
    found: &'static str,
    why: &'static str,
    release: &'static str,
    setting: &'static str,
}

#[rustfmt::skip]
const TABLE_2: &[Row] = &[
    Row { words: &[(MODE, 0x01), (STATUS, BOTH_OFF)], found: "warning starting discharge charge",
          why: "starting", release: "again", setting: "" },
    Row { words: &[(MODE, 0x05), (STATUS, CHARGE_OFF)], found: "note full charge",
          why: "is full", release: "2 s of discharge", setting: "full_judgement_voltage" },
    Row { words: &[(MODE, 0x06), (STATUS, DISCHARGE_OFF), (CELL_2, 3690)], found: "warning flat discharge",
          why: "flat, with cell 2 at 3690 mV", release: "charge it", setting: "discharge_stop_voltage" },
    Row { words: &[(MODE, 0x09), (STATUS, CHARGE_OFF), (FUNCTION, 0x1234)], found: "warning asleep charge",
          why: "asleep", release: "250 mA", setting: "" },
    Row { words: &[(MODE, 0x10), (STATUS, CHARGE_OFF), (TEMPERATURE, celsius(-5))], found: "fault too_cold charge",
          why: "at -5 °C, the pack is too cold to charge", release: "warm up", setting: "charge_over_temperature_l" },
    Row { words: &[(MODE, 0x10), (STATUS, CHARGE_OFF), (TEMPERATURE, celsius(50))], found: "fault too_hot charge",
          why: "at 50 °C, the pack is too hot to charge", release: "or when it is discharged", setting: "charge_over_temperature_h" },
    Row { words: &[(MODE, 0x10), (STATUS, CHARGE_OFF)], found: "fault temperature charge",
          why: "too hot or too cold", release: "check its limits", setting: "charge_over_temperature_l" },
    Row { words: &[(MODE, 0x11), (STATUS, BOTH_OFF), (TEMPERATURE, celsius(-25))], found: "fault too_cold discharge charge",
          why: "too cold to use", release: "warm up", setting: "discharge_over_temperature_l" },
    Row { words: &[(MODE, 0x11), (STATUS, DISCHARGE_OFF), (TEMPERATURE, celsius(65))], found: "fault too_hot discharge",
          why: "too hot to use", release: "cool", setting: "discharge_over_temperature_h" },
    Row { words: &[(MODE, 0x11), (STATUS, BOTH_OFF), (TEMPERATURE, 0)], found: "fault thermistor discharge charge",
          why: "open", release: "wiring", setting: "" },
    Row { words: &[(MODE, 0x12), (STATUS, CHARGE_OFF)], found: "fault charge_over_current charge",
          why: "charger gave too much", release: "10 s under 100 mA, or when it is discharged", setting: "charge_over_current_1" },
    Row { words: &[(MODE, 0x13), (STATUS, DISCHARGE_OFF)], found: "fault discharge_over_current discharge",
          why: "load drew too much", release: "10 s under 100 mA, or when it is charged", setting: "discharge_over_current_2" },
    Row { words: &[(MODE, 0x14), (STATUS, DISCHARGE_OFF)], found: "fault short_circuit discharge",
          why: "short circuit", release: "10 s under 100 mA, or when it is charged", setting: "" },
    Row { words: &[(MODE, 0x15), (STATUS, CHARGE_OFF), (CELL_2, 4310)], found: "fault over_voltage charge",
          why: "cell 2 at 4310 mV", release: "counts as full, or when it is discharged", setting: "full_judgement_voltage" },
    Row { words: &[(MODE, 0x16), (STATUS, BOTH_OFF), (SECOND, celsius(85))], found: "fault too_hot discharge charge",
          why: "at 85 °C, the second thermistor", release: "first thermistor", setting: "2nd_thermistor_release_temperature" },
    Row { words: &[(MODE, 0x1E), (STATUS, BOTH_OFF)], found: "fault powered_down discharge charge",
          why: "powered down", release: "connect a charger", setting: "power_down_voltage" },
    Row { words: &[(MODE, 0x06), (STATUS, DISCHARGE_OFF), (CELL_2, 12)], found: "fault open_cell discharge",
          why: "cell 2 reads 12 mV", release: "do not charge", setting: "" },
];

#[test]
fn each_mode_has_its_cause_its_release_and_its_setting_on_every_part() {
    for (part, row) in PARTS
        .iter()
        .flat_map(|part| TABLE_2.iter().map(move |row| (part, row)))
    {
        let diagnosis = diagnose(part, row.words);
        assert_eq!(diagnosis.fets_off(), [row.found], "{part} {:X?}", row.words);
        let words: Vec<_> = row.found.split(' ').collect();
        let found = diagnosis.with_cause(words[0], words[1]);
        assert_eq!(diagnosis.has_fault(), words[0] == "fault", "{part} {found}");
        assert_says(&found["message"], row.why);
        assert_says(&found["next"], row.release);
        assert_says(&found["next"], row.setting);
        let chip = families::chip_named(part).unwrap();
        for name in found["settings"].as_array().unwrap() {
            assert!(
                chip.settings().any(|own| name == own.name),
                "{part} has no {name}"
            );
            assert_says(&found["next"], "`packctl settings get ");
        }
    }
}

#[test]
fn in_any_mode_each_off_fet_is_explained_once_and_never_called_ok() {
    let modes = [
        1, 2, 3, 5, 6, 9, 0x10, 0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x1E,
    ];
    for part in ["raj240080", "raj240100"] {
        for (mode, status) in modes
            .iter()
            .flat_map(|mode| (0..7).map(|status| (*mode, status)))
        {
            let diagnosis = diagnose(part, &[(MODE, mode), (STATUS, status), (FLAGS, 0x11)]);
            let (lines, case) = (diagnosis.fets_off(), format!("{part} {mode:X} {status:b}"));
            for (bit, fet) in [(1, "discharge"), (2, "charge")] {
                let words = lines.iter().flat_map(|line| line.split(' '));
                let times = words.filter(|word| *word == fet).count();
                assert_eq!(times, usize::from(status & bit == 0), "{case}: {lines:?}");
            }
            assert!(lines.iter().all(|line| !line.starts_with("ok")), "{case}");
            assert!(status == 3 || !diagnosis.has("ok", "fets"), "{case}");
            assert!(mode < 5 || !diagnosis.has("ok", "mode"), "{case}");
        }
    }
}

#[test]
fn a_fet_that_no_mode_explains_is_a_fault_with_no_guess() {
    for (mode, status, expected) in [
        (0x02, CHARGE_OFF, &["fault unexplained charge"][..]),
        (0x03, DISCHARGE_OFF, &["fault unexplained discharge"]),
        (0x02, BOTH_OFF, &["fault unexplained discharge charge"]),
        (
            0x05,
            BOTH_OFF,
            &["note full charge", "fault unexplained discharge"],
        ),
        (
            0x06,
            BOTH_OFF,
            &["warning flat discharge", "fault unexplained charge"],
        ),
    ] {
        // With impedance measurement on, which cannot explain a FET that stays off.
        let diagnosis = diagnose(
            "raj240100",
            &[(MODE, mode), (STATUS, status), (FLAGS, 0x101)],
        );
        assert_eq!(diagnosis.fets_off(), expected);
        let found = diagnosis.with_cause("fault", "unexplained");
        assert_says(
            &found["message"],
            "off: nothing that the pack reports explains it (mode",
        );
        assert_eq!(found["settings"], json!([]));
    }
}

#[test]
fn the_sys_pin_counts_only_where_the_pack_is_set_to_heed_it() {
    for (flags, expected) in [(0x11, "warning no_host"), (0x01, "fault unexplained")] {
        let diagnosis = diagnose("raj240080", &[(STATUS, 0), (FLAGS, flags)]);
        assert_eq!(
            diagnosis.fets_off(),
            [format!("{expected} discharge charge")]
        );
    }
}

#[test]
fn a_fet_test_outranks_the_mode() {
    for (function, status, fets) in [
        (0x1235, BOTH_OFF, "discharge charge"),
        (0xFF01, CHARGE_OFF, "charge"),
        (0xFF02, DISCHARGE_OFF, "discharge"),
    ] {
        let words = [(FUNCTION, function), (STATUS, status), (MODE, 0x05)];
        let diagnosis = diagnose("raj240045", &words);
        assert_eq!(diagnosis.fets_off(), [format!("fault fet_test {fets}")]);
    }
}

#[test]
fn a_protection_whose_fet_is_on_is_a_fault_that_keeps_its_cause() {
    let diagnosis = diagnose("raj240080", &[(MODE, 0x15)]);
    assert!(diagnosis.has("fault", "fets") && !diagnosis.has("ok", "fets"));
    assert_eq!(
        diagnosis.with_cause("fault", "over_voltage")["code"],
        "protecting"
    );
}

#[test]
fn modes_that_measure_nothing_have_a_cause_and_claim_no_fet_off() {
    for (mode, cause) in [
        (0x00, "starting"),
        (0x20, "calibration_mode"),
        (0x99, "no_settings"),
    ] {
        for part in PARTS {
            let diagnosis = diagnose(part, &[(MODE, mode), (STATUS, 0)]);
            diagnosis.with_cause("fault", cause);
            assert!(diagnosis.fets_off().is_empty() && !diagnosis.has("ok", "fets"));
        }
    }
}

#[test]
fn the_deep_sleeps_need_a_reset() {
    for function in [0x1239, 0x123A] {
        let words = [(MODE, 0x09), (STATUS, BOTH_OFF), (FUNCTION, function)];
        let diagnosis = diagnose("raj240090", &words);
        assert_eq!(diagnosis.fets_off(), ["warning asleep discharge charge"]);
        assert_says(
            &diagnosis.with_cause("warning", "asleep")["next"],
            "nothing else ends",
        );
    }
}

#[test]
fn only_a_large_part_has_a_setting_for_a_short() {
    for (part, count) in [("raj240080", 0), ("raj240100", 2)] {
        let diagnosis = diagnose(part, &[(MODE, 0x14), (STATUS, DISCHARGE_OFF)]);
        let settings = &diagnosis.with_cause("fault", "short_circuit")["settings"];
        assert_eq!(settings.as_array().unwrap().len(), count);
    }
}

#[test]
fn the_second_in_which_impedance_is_measured_fails_no_pack() {
    for (flags, cause) in [(0x101, "impedance_measurement"), (0x001, "unexplained")] {
        let words = [(MODE, 0x03), (STATUS, CHARGE_OFF), (FLAGS, flags)];
        let mut firmware = firmware("raj240100", &words);
        firmware.later = (Duration::from_millis(1250), vec![(STATUS, BOTH_ON)]);
        let diagnosis = run("raj240100", firmware);
        assert_says(
            &diagnosis.with_cause("note", cause)["message"],
            "came back on",
        );
        assert!(!diagnosis.has_fault() && diagnosis.has("ok", "fets"));
    }
}

#[test]
fn a_mode_that_lags_its_fet_is_waited_for() {
    let mut firmware = firmware("raj240080", &[(MODE, 0x03), (STATUS, CHARGE_OFF)]);
    firmware.later = (Duration::from_millis(250), vec![(MODE, 0x05)]);
    assert_eq!(run("raj240080", firmware).fets_off(), ["note full charge"]);
}

#[test]
fn a_pack_that_goes_silent_in_power_down_is_still_explained() {
    let mut firmware = firmware("raj240080", &[(MODE, 0x1E)]);
    firmware.words.remove(&STATUS);
    let expected = ["fault powered_down discharge charge"];
    assert_eq!(run("raj240080", firmware).fets_off(), expected);
}
