//! What only the large parts have: impedance, and the hardware's own detection.

use super::super::fixed_data::*;
use super::protections::{MEASURABLE_MV, measurable_celsius};
use crate::chip::cell::Hazard;
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::{Error, Warning};
use crate::chip::settings::protection::Stage;
use crate::field::Field;

pub fn check(checker: &mut Checker) {
    let complaint = "looks blank to the firmware, and gives Fixed Data Error";
    checker.rule(Error, IMPEDANCE_CURRENT, |ma| ma == 255.0, complaint);
    checker.at_most(Error, IMP_TEMP_L, IMP_TEMP_H);
    if checker.raw(USE_HW_OCD_REGISTERS) == Some(1)
        && checker.raw(SHORT_CIRCUIT_DETECTION_CONTROL) == Some(0xFF)
    {
        let complaint = "the hardware over-current registers are in use, but blank";
        checker.report(Warning, USE_HW_OCD_REGISTERS, complaint);
    }
    let is_on = |flag| checker.raw(flag) == Some(1) && checker.raw(CONTROL_FLAG) != Some(0xFFFF);
    let (bcvd, tvd) = (is_on(CELL_VOLTAGE_DETECTION), is_on(TEMPERATURE_DETECTION));
    registers(checker, bcvd, tvd);
    thresholds(
        checker,
        bcvd,
        UNDER_VOLTAGE_DETECTION_THRESHOLD,
        OVER_VOLTAGE_DETECTION_THRESHOLD,
    );
    thresholds(
        checker,
        tvd,
        UNDER_TEMPERATURE_DETECTION_THRESHOLD,
        OVER_TEMPERATURE_DETECTION_THRESHOLD,
    );
    let celsius = measurable_celsius(checker, THERMISTOR_INDEX);
    for (is_used, switch, hazard, level, measurable) in [
        (
            bcvd,
            OVER_VOLTAGE_DETECTION,
            Hazard::OverVoltage,
            OVER_VOLTAGE_DETECTION_THRESHOLD,
            &MEASURABLE_MV,
        ),
        (
            bcvd,
            UNDER_VOLTAGE_DETECTION,
            Hazard::UnderVoltage,
            UNDER_VOLTAGE_DETECTION_THRESHOLD,
            &MEASURABLE_MV,
        ),
        (
            tvd,
            OVER_TEMPERATURE_DETECTION,
            Hazard::DischargeHeat,
            OVER_TEMPERATURE_DETECTION_THRESHOLD,
            &celsius,
        ),
        (
            tvd,
            UNDER_TEMPERATURE_DETECTION,
            Hazard::DischargeCold,
            UNDER_TEMPERATURE_DETECTION_THRESHOLD,
            &celsius,
        ),
    ] {
        if is_used && checker.raw(switch) == Some(ENABLED) {
            checker.protection(hazard, &[Stage::backup(level)], measurable.clone());
        }
    }
}

fn registers(checker: &mut Checker, bcvd: bool, tvd: bool) {
    let mut prohibit = |field: &Field, is_used: bool, is_wrong: fn(u8) -> bool, why: &str| {
        // A blank register is harmless while nothing uses it.
        let byte = checker
            .image
            .byte(field.at as usize)
            .filter(|byte| is_used || *byte != 0xFF);
        if let Some(byte) = byte.filter(|byte| is_wrong(*byte)) {
            checker.report(Error, field, format!("0x{byte:02X} {why}"));
        }
    };
    prohibit(
        OVER_UNDER_VOLTAGE_DETECTION_CONTROL,
        bcvd,
        |byte| byte & 0x0F > 0x0A,
        "has a prohibited OVUVSEL, which is at most 0xA",
    );
    prohibit(
        VOLTAGE_DETECTION_CONVERSION_TIME,
        bcvd || tvd,
        |byte| byte >> 4 > 8 || byte & 0x0F > 5,
        "is prohibited in VDCT: VDWTIME is at most 8, bit 3 is 0, and VDTIME at most 5",
    );
    prohibit(
        VOLTAGE_DETECTION_INTERVAL_TIME,
        bcvd || tvd,
        |byte| byte > 0x1F,
        "is prohibited in VDIT, which is at most 0x1F",
    );
}

fn thresholds(checker: &mut Checker, is_used: bool, under: &Field, over: &'static Field) {
    let is_set = |field| {
        checker
            .raw(field)
            .is_some_and(|raw| raw != 0 && raw != 0xFFFF)
    };
    if is_used || (is_set(under) && is_set(over)) {
        checker.below(Error, under, over);
    }
    if is_used && checker.raw(over) == Some(0xFFFF) {
        checker.report_blank(over, ", although the detection is on");
    }
}
