//! What makes the gauge's settings unusable. It switches nothing itself: its protections are
//! alarms, which the host acts on.

use std::ops::RangeInclusive;

use super::parameters::*;
use crate::chip::cell::{Duty, Hazard};
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::{Error, Warning};
use crate::chip::settings::protection::Stage;
use crate::field::{Board, Field, Image};

const MEASURABLE_MV: RangeInclusive<f64> = 1000.0..=5000.0;
const MEASURABLE_MA: RangeInclusive<f64> = 1.0..=32_767.0;
const MEASURABLE_C: RangeInclusive<f64> = -50.0..=125.0;

pub struct Alarm {
    pub hazard: Hazard,
    pub detection: &'static Field,
    pub recovery: &'static Field,
    pub delay: &'static Field,
}

const fn alarm(hazard: Hazard, [detection, recovery, delay]: [&'static Field; 3]) -> Alarm {
    Alarm {
        hazard,
        detection,
        recovery,
        delay,
    }
}

#[rustfmt::skip]
pub static ALARMS: [Alarm; 10] = [
    alarm(Hazard::OverVoltage, [
        OVER_VOLTAGE_DETECTION, OVER_VOLTAGE_RECOVERY, OVER_VOLTAGE_DELAY_TIME,
    ]),
    alarm(Hazard::OverVoltage, [
        BATTERY_HI_VOLTAGE_DETECTION, BATTERY_HI_VOLTAGE_RECOVERY,
        BATTERY_HI_VOLTAGE_DELAY_TIME,
    ]),
    alarm(Hazard::UnderVoltage, [
        UNDER_VOLTAGE_DETECTION, UNDER_VOLTAGE_RECOVERY, UNDER_VOLTAGE_DELAY_TIME,
    ]),
    alarm(Hazard::UnderVoltage, [
        BATTERY_LOW_VOLTAGE_DETECTION, BATTERY_LOW_VOLTAGE_RECOVERY,
        BATTERY_LOW_VOLTAGE_DELAY_TIME,
    ]),
    alarm(Hazard::ChargeCurrent, [
        OVER_CHARGE_CURRENT_DETECTION, OVER_CHARGE_CURRENT_RECOVERY,
        OVER_CHARGE_CURRENT_DELAY_TIME,
    ]),
    alarm(Hazard::DischargeCurrent, [
        OVER_DISCHARGE_CURRENT_DETECTION, OVER_DISCHARGE_CURRENT_RECOVERY,
        OVER_DISCHARGE_CURRENT_DELAY_TIME,
    ]),
    alarm(Hazard::ChargeHeat, [
        HI_TEMPERATURE_IN_CHARGE_DETECTION, HI_TEMPERATURE_IN_CHARGE_RECOVERY,
        HI_TEMPERATURE_IN_CHARGE_DELAY_TIME,
    ]),
    alarm(Hazard::DischargeHeat, [
        HI_TEMPERATURE_IN_DISCHARGE_DETECTION, HI_TEMPERATURE_IN_DISCHARGE_RECOVERY,
        HI_TEMPERATURE_IN_DISCHARGE_DELAY_TIME,
    ]),
    alarm(Hazard::DischargeHeat, [
        OVER_TEMPERATURE_DETECTION, OVER_TEMPERATURE_RECOVERY, OVER_TEMPERATURE_DELAY_TIME,
    ]),
    alarm(Hazard::DischargeCold, [
        UNDER_TEMPERATURE_DETECTION, UNDER_TEMPERATURE_RECOVERY,
        UNDER_TEMPERATURE_DELAY_TIME,
    ]),
];

pub fn duty(image: &Image, board: &Board) -> Duty {
    let value = |field| image.value(field, board);
    let either = |fields: [&'static Field; 2]| fields.into_iter().filter_map(value);
    let highest = either([OVER_VOLTAGE_DETECTION, BATTERY_HI_VOLTAGE_DETECTION]).reduce(f64::min);
    Duty {
        cells: Some(1),
        capacity_mah: value(DESIGN_CAPACITY),
        charging_mv: value(FULLCHARGE_DETECT_VOLTAGE),
        empty_mv: either([UNDER_VOLTAGE_DETECTION, BATTERY_LOW_VOLTAGE_DETECTION]).reduce(f64::max),
        full_mv: highest,
        over_voltage_mv: highest,
        discharge_trip_ma: value(OVER_DISCHARGE_CURRENT_DETECTION).map(f64::abs),
        ..Duty::default()
    }
}

pub fn check(checker: &mut Checker) {
    protections(checker);
    ALARMS.iter().for_each(|alarm| recovers(checker, alarm));
    voltages(checker);
    currents(checker);
    temperatures(checker);
    capacities(checker);
    open_circuit_table(checker);
}

/// Most hazards have two alarms, of which the later is a second line.
fn protections(checker: &mut Checker) {
    for (hazard, inhibit, measurable) in [
        (Hazard::OverVoltage, None, MEASURABLE_MV),
        (Hazard::UnderVoltage, None, MEASURABLE_MV),
        (Hazard::ChargeCurrent, None, MEASURABLE_MA),
        (Hazard::DischargeCurrent, None, MEASURABLE_MA),
        (
            Hazard::ChargeHeat,
            Some(CHARGE_INHIBIT_HI_LIMIT_TEMPERATURE),
            MEASURABLE_C,
        ),
        (
            Hazard::ChargeCold,
            Some(CHARGE_INHIBIT_LOW_LIMIT_TEMPERATURE),
            MEASURABLE_C,
        ),
        (Hazard::DischargeHeat, None, MEASURABLE_C),
        (Hazard::DischargeCold, None, MEASURABLE_C),
    ] {
        let alarms = ALARMS.iter().filter(|alarm| alarm.hazard == hazard);
        let stages: Vec<_> = alarms
            .map(|alarm| Stage::delayed(alarm.detection, alarm.delay))
            .chain(inhibit.map(Stage::at))
            .collect();
        checker.protection(hazard, &stages, measurable);
    }
}

fn recovers(checker: &mut Checker, alarm: &Alarm) {
    // A discharge is negative, so that alarm too trips on the way down.
    if alarm.hazard.is_below() || alarm.hazard == Hazard::DischargeCurrent {
        checker.below(Error, alarm.detection, alarm.recovery);
    } else {
        checker.below(Error, alarm.recovery, alarm.detection);
    }
}

fn voltages(checker: &mut Checker) {
    checker.within_cell(Hazard::OverVoltage, FULLCHARGE_DETECT_VOLTAGE);
    checker.reachable(DESIGN_VOLTAGE);
    checker.below(Error, FULLCHARGE_DETECT_VOLTAGE, OVER_VOLTAGE_DETECTION);
    checker.at_most(
        Warning,
        FULLCHARGE_DETECT_VOLTAGE,
        BATTERY_HI_VOLTAGE_DETECTION,
    );
    checker.below(
        Error,
        SYSTEM_SHUTDOWN_VOLTAGE_DETECTION,
        SYSTEM_SHUTDOWN_VOLTAGE_RECOVERY,
    );
    checker.below(
        Error,
        BATTERY_LOW_VOLTAGE_DETECTION,
        BATTERY_HI_VOLTAGE_DETECTION,
    );
    checker.below(Error, UNDER_VOLTAGE_DETECTION, OVER_VOLTAGE_DETECTION);
    checker.below(Error, LOWER_LIMIT_VOLTAGE, FULLCHARGE_DETECT_VOLTAGE);
    checker.at_most(Warning, FORCE_SOC_0_VOLTAGE, LOWER_LIMIT_VOLTAGE);
}

fn currents(checker: &mut Checker) {
    let not_negative = "is not negative, as a discharge is";
    checker.rule(
        Error,
        OVER_DISCHARGE_CURRENT_DETECTION,
        |ma| ma >= 0.0,
        not_negative,
    );
    checker.rule(Warning, DISCHARGE_CURRENT, |ma| ma > 0.0, not_negative);
    checker.rule(
        Error,
        OVER_CHARGE_CURRENT_DETECTION,
        |ma| ma <= 0.0,
        "is not positive, as a charge is",
    );
    // These decide which of the two alarms for heat applies.
    checker.notices(CHARGE_CURRENT, &[OVER_CHARGE_CURRENT_DETECTION]);
    checker.notices(DISCHARGE_CURRENT, &[OVER_DISCHARGE_CURRENT_DETECTION]);
}

fn temperatures(checker: &mut Checker) {
    let (low, high) = (
        CHARGE_INHIBIT_LOW_LIMIT_TEMPERATURE,
        CHARGE_INHIBIT_HI_LIMIT_TEMPERATURE,
    );
    checker.below(Error, low, high);
    checker.below(
        Error,
        UNDER_TEMPERATURE_DETECTION,
        OVER_TEMPERATURE_DETECTION,
    );
    checker.rule(
        Error,
        CHARGE_INHIBIT_HYSTERESIS,
        |celsius| celsius < 0.0,
        "is negative",
    );
}

fn capacities(checker: &mut Checker) {
    checker.matches_capacity(DESIGN_CAPACITY);
    checker.matches_capacity(INITIAL_CAPACITY);
    checker.at_most(Error, SOC1_SET_THRESHOLD, SOC1_CLEAR_THRESHOLD);
    checker.at_most(Error, SOCF_SET_THRESHOLD, SOCF_CLEAR_THRESHOLD);
    checker.at_most(
        Warning,
        CHG_FLAG_SET_THRESHOLD,
        FULL_CHARGE_FLAG_CLEAR_THRESHOLD,
    );
    for field in [
        FULL_CHARGE_FLAG_CLEAR_THRESHOLD,
        CHG_FLAG_SET_THRESHOLD,
        SOH_TDD_THRESHOLD,
    ] {
        checker.rule(Warning, field, |percent| percent > 100.0, "is above 100 %");
    }
}

/// The table has no documented default, so what a gauge came with is only warned of.
fn open_circuit_table(checker: &mut Checker) {
    let points = checker.elements(OCV_TABLE);
    let is_unset = |raw| points.iter().all(|point| checker.raw(point) == Some(raw));
    if is_unset(0) || is_unset(0xFFFF) {
        return checker.report(
            Warning,
            points[0],
            "the table is empty, so the gauge has no model of its cell",
        );
    }
    for point in points {
        let severity = checker.error_unless_inherited(point);
        checker.rule(
            severity,
            point,
            |mv| !MEASURABLE_MV.contains(&mv),
            "is no cell's voltage",
        );
    }
}
