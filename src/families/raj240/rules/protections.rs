//! The firmware's protections (table 2), and the settings that they depend on.

use super::super::P080;
use super::super::analog::{self, LEAST_SUPPLY_MV};
use super::super::fixed_data::*;
use crate::chip::Chip;
use crate::chip::cell::{Chemistry, Duty, Hazard};
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::{Error, Warning};
use crate::chip::settings::protection::Stage;
use crate::field::{Board, Field, Image};
use crate::files::text::printable;

/// What the cell inputs take, down to where any lithium cell is ruined.
pub(super) const MEASURABLE_MV: std::ops::RangeInclusive<f64> = 1000.0..=5000.0;
/// An over-current protection releases below this, so it cannot trip there.
const RELEASE_MA: f64 = 100.0;
const SECOND_THERMISTOR_FLAG: u32 = 1 << 0;
/// Common thermistors are rated up to this.
const HOTTEST_THERMISTOR_C: f64 = 150.0;

pub fn duty(chip: Chip, image: &Image, board: &Board) -> Duty {
    let value = |field| image.value(field, board);
    let either =
        |fields: [&'static Field; 2], pick| fields.into_iter().filter_map(value).reduce(pick);
    let one_point = image
        .raw(ONE_POINT_CALIBRATION)
        .filter(|_| image.raw(CONTROL_FLAG) != Some(0xFFFF));
    Duty {
        chemistry: image
            .get(DEVICE_CHEMISTRY)
            .and_then(|label| Chemistry::from_label(&printable(label))),
        cells: value(CELLS).map(|cells| cells as usize),
        capacity_mah: value(INITIAL_FULL_CHARGE_CAPACITY),
        charging_mv: value(CHARGING_VOLTAGE),
        empty_mv: either(
            [DISCHARGE_STOP_VOLTAGE, POWER_DOWN_VOLTAGE],
            f64::max as fn(f64, f64) -> f64,
        ),
        full_mv: value(FULL_JUDGEMENT_VOLTAGE),
        over_voltage_mv: value(CHARGE_PROTECTION_VOLTAGE),
        least_supply_mv: (chip.parts == P080).then_some(LEAST_SUPPLY_MV),
        unnoticed_ma: value(MASK_CURRENT),
        discharge_trip_ma: either(
            [DISCHARGE_OVER_CURRENT_1, DISCHARGE_OVER_CURRENT_2],
            f64::min,
        ),
        highest_trip_ma: CHARGE_STAGES
            .into_iter()
            .chain(DISCHARGE_STAGES)
            .filter_map(|(level, _)| value(level))
            .reduce(f64::max),
        shunt_mohm: board.get(&analog::SHUNT),
        calibration_points: one_point.map(|on| 2 - on as u8),
    }
}

pub fn check(checker: &mut Checker) {
    chemistry(checker);
    high_voltages(checker);
    low_voltages(checker);
    currents(checker);
    gates(checker);
    temperatures(checker);
    second_thermistor(checker);
}

fn chemistry(checker: &mut Checker) {
    let Some(named) = checker.duty.chemistry else {
        return;
    };
    let typical = named.typical();
    let declared = match (checker.cell.chemistry, checker.cell.max_mv) {
        (Some(declared), _) if !named.is_akin_to(declared) => declared.typical().name.into(),
        (_, Some(mv)) if mv > typical.ceiling => format!("one of {mv} mV"),
        _ => return,
    };
    let complaint = format!("names {}, and the cell is {declared}", typical.name);
    checker.report(Error, DEVICE_CHEMISTRY, complaint);
}

fn high_voltages(checker: &mut Checker) {
    let trip = Stage::delayed(
        CHARGE_PROTECTION_VOLTAGE,
        CHARGE_PROTECTION_VOLTAGE_JUDGEMENT_TIME,
    );
    checker.protection(Hazard::OverVoltage, &[trip], MEASURABLE_MV);
    checker.within_cell(Hazard::OverVoltage, CHARGING_VOLTAGE);
    let is_too_low = |mv| mv < *MEASURABLE_MV.start();
    checker.rule(
        Error,
        CHARGING_VOLTAGE,
        is_too_low,
        "is below any lithium cell's voltage",
    );
    checker.below(Error, CHARGING_VOLTAGE, CHARGE_PROTECTION_VOLTAGE);
    checker.at_most(Error, FULL_JUDGEMENT_VOLTAGE, CHARGE_PROTECTION_VOLTAGE);
    checker.at_most(Warning, FULL_JUDGEMENT_VOLTAGE, CHARGING_VOLTAGE);
    checker.below(Error, FULLCHARGE_TAPER_VOLTAGE, CHARGING_VOLTAGE);
    let capacity_points = checker.elements(INITIAL_VOLTAGE_TABLE);
    for field in capacity_points
        .into_iter()
        .chain([FULL_JUDGEMENT_VOLTAGE, CAPACITY_CORRECTION_POINT_VOLTAGE])
    {
        checker.reachable(field);
    }
    checker.at_most(Warning, CELL_BALANCING_ENABLE_VOLTAGE_L, CHARGING_VOLTAGE);
    checker.at_most(Error, CELL_BALANCING_OFF_VOLTAGE, CELL_BALANCING_ON_VOLTAGE);
    checker.at_most(
        Error,
        CELL_BALANCING_ENABLE_VOLTAGE_L,
        CELL_BALANCING_ENABLE_VOLTAGE_H,
    );
}

fn low_voltages(checker: &mut Checker) {
    checker.protection(
        Hazard::UnderVoltage,
        &[Stage::at(DISCHARGE_STOP_VOLTAGE)],
        MEASURABLE_MV,
    );
    checker.below(Error, DISCHARGE_STOP_VOLTAGE, FULL_JUDGEMENT_VOLTAGE);
    checker.below(Error, DISCHARGE_STOP_VOLTAGE, CHARGING_VOLTAGE);
    // Nothing else stops a light load on a pack that is asleep, or that still counts as full.
    if checker.cell.min_mv.is_some() {
        let last_line = Stage::backup(POWER_DOWN_VOLTAGE);
        checker.protection(Hazard::UnderVoltage, &[last_line], MEASURABLE_MV);
    } else {
        let is_too_low = |mv| mv < *MEASURABLE_MV.start();
        let complaint = "lets the pack drain any lithium cell to ruin";
        checker.rule(Warning, POWER_DOWN_VOLTAGE, is_too_low, complaint);
    }
    checker.at_most(Error, POWER_DOWN_VOLTAGE, DISCHARGE_STOP_VOLTAGE);
    checker.below(Error, ZERO_PERCENT_VOLTAGE, CHARGING_VOLTAGE);
    checker.at_most(Warning, POWER_DOWN_VOLTAGE, ZERO_PERCENT_VOLTAGE);
    checker.at_most(
        Warning,
        ZERO_PERCENT_VOLTAGE,
        CAPACITY_CORRECTION_POINT_VOLTAGE,
    );
}

fn currents(checker: &mut Checker) {
    let full_scale = analog::nominal_gain(checker.chip, checker.board).map(analog::full_scale_ma);
    for (hazard, stages) in [
        (Hazard::ChargeCurrent, CHARGE_STAGES),
        (Hazard::DischargeCurrent, DISCHARGE_STAGES),
    ] {
        let delayed = stages.map(|(level, delay)| Stage::delayed(level, delay));
        checker.protection(
            hazard,
            &delayed,
            RELEASE_MA..=full_scale.unwrap_or(65_535.0),
        );
        checker.at_most(Warning, stages[0].0, stages[1].0);
    }
    checker.within_cell(Hazard::ChargeCurrent, CHARGING_CURRENT);
    checker.within_cell(Hazard::ChargeCurrent, CHARGING_CURRENT_AT_CHARGE_WAIT);
    checker.below(Warning, CHARGING_CURRENT, CHARGE_OVER_CURRENT_1);
    checker.at_most(Warning, CHARGING_CURRENT_AT_CHARGE_WAIT, CHARGING_CURRENT);
    checker.below(Warning, FULLCHARGE_JUDGEMENT_CURRENT, CHARGING_CURRENT);
}

/// Over-voltage and the charging temperatures trip only while "charging". Discharge over-current
/// trips only while "discharging", and a full pack watches for empty only after that. A sleeping
/// pack has neither, and a masked current reads 0.
fn gates(checker: &mut Checker) {
    let charges = [
        CHARGING_CURRENT,
        CHARGE_OVER_CURRENT_1,
        CHARGE_OVER_CURRENT_2,
    ];
    let discharges = [DISCHARGE_OVER_CURRENT_1, DISCHARGE_OVER_CURRENT_2];
    checker.notices(CHARGE_DETECTION_CURRENT, &charges);
    checker.notices(DISCHARGE_DETECTION_CURRENT, &discharges);
    checker.notices(SLEEP_CURRENT, &discharges);
    checker.notices(MASK_CURRENT, &[&charges[..], &discharges].concat());
    for gate in [CHARGE_DETECTION_CURRENT, MASK_CURRENT] {
        checker.below(Warning, gate, FULLCHARGE_JUDGEMENT_CURRENT);
        // A flat pack asks for this current until it notices one, however high its cells go.
        if checker.value(CHARGING_CURRENT_AT_CHARGE_WAIT) != Some(0.0) && !checker.has_error(gate) {
            checker.below(Error, gate, CHARGING_CURRENT_AT_CHARGE_WAIT);
        }
    }
}

/// The firmware extends its table's first segment into the cold, and has none past the last point.
pub(super) fn measurable_celsius(
    checker: &Checker,
    index: &Field,
) -> std::ops::RangeInclusive<f64> {
    let last = checker
        .elements(index)
        .last()
        .and_then(|point| checker.value(point));
    -60.0..=last.unwrap_or(145.0)
}

fn temperatures(checker: &mut Checker) {
    let measurable = measurable_celsius(checker, THERMISTOR_INDEX);
    for (hazard, level) in [
        (Hazard::ChargeCold, CHARGE_OVER_TEMPERATURE_L),
        (Hazard::ChargeHeat, CHARGE_OVER_TEMPERATURE_H),
        (Hazard::DischargeCold, DISCHARGE_OVER_TEMPERATURE_L),
        (Hazard::DischargeHeat, DISCHARGE_OVER_TEMPERATURE_H),
    ] {
        checker.protection(hazard, &[Stage::at(level)], measurable.clone());
    }
    releases(
        checker,
        CHARGE_OVER_TEMPERATURE_L,
        CHARGE_OVER_TEMPERATURE_H,
        CHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS,
    );
    releases(
        checker,
        DISCHARGE_OVER_TEMPERATURE_L,
        DISCHARGE_OVER_TEMPERATURE_H,
        DISCHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS,
    );
    checker.at_most(
        Warning,
        CHARGE_OVER_TEMPERATURE_H,
        DISCHARGE_OVER_TEMPERATURE_H,
    );
    if checker.cell.charge_c == [None; 2] {
        checker.rule(
            Warning,
            CHARGE_OVER_TEMPERATURE_H,
            |celsius| celsius > 60.0,
            "is hotter than common lithium cells may get",
        );
        checker.rule(
            Warning,
            CHARGE_OVER_TEMPERATURE_L,
            |celsius| celsius < 0.0,
            "allows charging below freezing",
        );
    }
}

/// It usually sits on the FETs, so the cell's limits say nothing of it.
fn second_thermistor(checker: &mut Checker) {
    let level = SECOND_THERMISTOR_OVER_TEMPERATURE;
    let hottest = *measurable_celsius(checker, SECOND_THERMISTOR_INDEX).end();
    let is_used = checker
        .raw(CONTROL_FLAG)
        .is_some_and(|flags| flags & SECOND_THERMISTOR_FLAG != 0);
    let is_absurd = checker.value(level) > Some(HOTTEST_THERMISTOR_C);
    let severity = if is_used || is_absurd { Error } else { Warning };
    let complaint = format!("is past the end of its table, {hottest} °C, so it never trips");
    checker.rule(severity, level, |celsius| celsius > hottest, &complaint);
}

fn releases(checker: &mut Checker, low: &Field, high: &Field, hysteresis: &Field) {
    checker.below(Error, low, high);
    checker.rule(Error, hysteresis, |celsius| celsius < 0.0, "is negative");
    if let Some((low, high)) = checker
        .value(low)
        .zip(checker.value(high))
        .filter(|(low, high)| low < high)
    {
        let complaint = "leaves no temperature at which the protection releases";
        checker.rule(
            Error,
            hysteresis,
            |celsius| 2.0 * celsius >= high - low,
            complaint,
        );
    }
}
