//! The values of a new profile: all that follows from the cell's chemistry and capacity.

use super::Mm8118;
use super::commands::{USES_THERMISTOR, reading};
use super::parameters::*;
use super::rules::ALARMS;
use crate::chip::Chip;
use crate::chip::capabilities::draft::{
    Draft, Group, Line, Outline, Propose, Value, room_temperature, two_figures,
};
use crate::chip::cell::starting::{CHARGE_C, DISCHARGE_C};
use crate::chip::levels::USUAL_VERIFY_MA;
use crate::error::{Result, fail};
use crate::field::Unit::{Milliamp, Millivolt};

const LEAST_SUPPLY_MV: f64 = 2500.0;
/// Below this, a twentieth of the capacity is less than the gauge's step of 1 mA.
const LEAST_CAPACITY_MAH: f64 = 20.0;
const MOST_CAPACITY_MAH: f64 = 65_535.0;
/// The input spans 48 mV, which is 9.6 A on the datasheet's 5 mΩ. An alarm must lie within that.
const MOST_WORKING_MA: f64 = 7500.0;
/// The least `verify_current` that a profile can give.
const LEAST_VERIFY_MA: f64 = 20.0;

const LEFT_OUT: &str = "Only Mitsumi's parameter file for your cell can give the gauge its model: \
    the cell's voltage at each level of charge (ocv_table and ocv_soc), its thermistor's tables, \
    and the data that the datasheet does not name. Until it has those, its alarms work, but the \
    charge left is wrong.";

impl Propose for Mm8118 {
    fn draft(&self, chip: Chip, outline: &Outline) -> Result<Draft> {
        require_suitable(chip, outline)?;
        Ok(Draft {
            cell: outline.cell(),
            assumptions: vec![
                "The current-sense resistor is the datasheet's 5 mΩ, which measures up to 9.6 A."
                    .into(),
                "The pack has a protector of its own: this gauge only raises alarms.".into(),
                "Whatever this profile leaves out keeps the gauge's value.".into(),
            ],
            cautions: vec![LEFT_OUT.into()],
            preparations: vec![
                "Load Mitsumi's parameter file first, and this profile after it. Only Mitsumi's \
                 own updater writes all of that file; `packctl flash` writes its named settings."
                    .into(),
            ],
            board: None,
            settings: vec![
                identity(outline),
                full_and_empty(outline),
                low_charge(outline),
                charging_temperatures(outline),
                alarms(outline),
            ],
            calibration: verification(outline),
            limits: limits(outline),
            provision: provision(),
        })
    }
}

fn require_suitable(chip: Chip, outline: &Outline) -> Result<()> {
    outline.require_cells(chip, 1..=1)?;
    let starting = outline.chemistry.starting();
    if starting.under_voltage < LEAST_SUPPLY_MV {
        fail!(UnsafeSettings,
            "the {chip} needs {LEAST_SUPPLY_MV} mV to run, and an {} cell works at {} mV and falls \
             to {} mV", outline.chemistry.typical().name, starting.nominal, starting.under_voltage;
            next "correct --chemistry, or use another chip for this cell");
    }
    if outline.capacity_mah < LEAST_CAPACITY_MAH {
        fail!(UnsafeSettings,
            "the {chip} measures in steps of 1 mA, which is too coarse for a cell of {} mAh",
            outline.capacity_mah;
            next "check --capacity and its unit; this chip needs {LEAST_CAPACITY_MAH} mAh or more");
    }
    outline.require_capacity_at_most(chip, MOST_CAPACITY_MAH)
}

fn identity(outline: &Outline) -> Group {
    let starting = outline.chemistry.starting();
    let mut thermistor = Line::raw(PACK_CONFIG_A, USES_THERMISTOR.into()).commented_out();
    thermistor.comment += "\nA new gauge ignores its thermistor, so a broken one would pass. If \
                           your pack has one, set bit 0, and keep the parameter file's other bits.";
    let lines = [
        Line::text(PACK_NAME, format!("{}-1S", starting.label)),
        Line::quantity(DESIGN_VOLTAGE, starting.nominal),
        Line::quantity(DESIGN_CAPACITY, outline.capacity_mah),
        Line::quantity(INITIAL_CAPACITY, outline.capacity_mah),
        Line::quantity(MAX_LOAD_DEFAULT, -outline.share(0.2).min(MOST_WORKING_MA)),
        thermistor,
    ];
    Group::new("The cell.", lines)
}

fn full_and_empty(outline: &Outline) -> Group {
    let starting = outline.chemistry.starting();
    let taper_ma = outline.share(0.05).max(3.0);
    let lines = [
        Line::quantity(FULLCHARGE_DETECT_VOLTAGE, starting.charging),
        Line::quantity(FULLCHARGE_DETECT_VOLTAGE_WINDOW, 50.0),
        Line::quantity(FULLCHARGE_DETECT_CURRENT, taper_ma),
        Line::quantity(FULLCHARGE_DETECT_CURRENT_WINDOW, noticed_ma(outline)),
        Line::quantity(FULLCHARGE_DETECT_TIME, 60.0),
        Line::quantity(LOWER_LIMIT_VOLTAGE, starting.empty),
        Line::quantity(FORCE_SOC_0_VOLTAGE, starting.under_voltage),
    ];
    Group::new("Full and empty.", lines)
}

/// The datasheet's 10 mA, and less for a small cell.
fn noticed_ma(outline: &Outline) -> f64 {
    outline.share(0.01).clamp(2.0, 10.0)
}

/// The shares are those of the datasheet's defaults.
fn low_charge(outline: &Outline) -> Group {
    let line = |field, share: f64| Line::quantity(field, (share * outline.capacity_mah).ceil());
    let lines = [
        line(SOC1_SET_THRESHOLD, 0.1),
        line(SOC1_CLEAR_THRESHOLD, 0.15),
        line(SOCF_SET_THRESHOLD, 0.03),
        line(SOCF_CLEAR_THRESHOLD, 0.075),
    ];
    Group::new("Warnings of low charge.", lines)
}

fn charging_temperatures(outline: &Outline) -> Group {
    let lines = [
        Line::quantity(CHARGE_CURRENT, noticed_ma(outline)),
        Line::quantity(DISCHARGE_CURRENT, -noticed_ma(outline)),
        Line::quantity(CHARGE_INHIBIT_LOW_LIMIT_TEMPERATURE, CHARGE_C[0]),
        Line::quantity(CHARGE_INHIBIT_HI_LIMIT_TEMPERATURE, CHARGE_C[1]),
        Line::quantity(CHARGE_INHIBIT_HYSTERESIS, 3.0),
    ];
    Group::new("When the cell is charging, and when it may.", lines)
}

fn alarms(outline: &Outline) -> Group {
    let cell = outline.chemistry.starting();
    let [charge, discharge] =
        [outline.charge_ma(), outline.discharge_ma()].map(|ma| ma.min(MOST_WORKING_MA));
    let past = |rating: f64| two_figures(1.2 * rating);
    // Below its least supply the gauge could raise no alarm.
    let lowest = cell.second_under_voltage.max(LEAST_SUPPLY_MV + 50.0);
    let ([_, hot_charge], [cold, hot]) = (CHARGE_C, DISCHARGE_C);
    #[rustfmt::skip]
    let levels = [
        (BATTERY_HI_VOLTAGE_DETECTION, cell.over_voltage, cell.full),
        (OVER_VOLTAGE_DETECTION, cell.second_over_voltage, cell.full),
        (BATTERY_LOW_VOLTAGE_DETECTION, cell.under_voltage, cell.under_voltage + 200.0),
        (UNDER_VOLTAGE_DETECTION, lowest, cell.under_voltage + 200.0),
        (OVER_CHARGE_CURRENT_DETECTION, past(charge), charge),
        (OVER_DISCHARGE_CURRENT_DETECTION, -past(discharge), -discharge),
        (HI_TEMPERATURE_IN_CHARGE_DETECTION, hot_charge, hot_charge - 3.0),
        (HI_TEMPERATURE_IN_DISCHARGE_DETECTION, hot, hot - 5.0),
        (OVER_TEMPERATURE_DETECTION, hot, hot - 5.0),
        (UNDER_TEMPERATURE_DETECTION, cold, cold + 5.0),
    ];
    let mut lines = Vec::new();
    for (detection, level, recovery) in levels {
        for alarm in ALARMS.iter().filter(|alarm| alarm.detection == detection) {
            lines.extend([
                Line::quantity(alarm.detection, level),
                Line::quantity(alarm.recovery, recovery),
                Line::quantity(alarm.delay, 2.0),
            ]);
        }
    }
    Group::new("Alarms, which the host must act on.", lines)
}

fn verification(outline: &Outline) -> Group {
    let nominal = Value::Quantity(outline.chemistry.starting().nominal, Millivolt);
    let mut lines = vec![Line::new(
        "verify_voltage",
        nominal,
        "Where the bench has a cell simulator, its level.",
    )];
    let load_ma = outline.share(0.6).min(USUAL_VERIFY_MA);
    if load_ma >= LEAST_VERIFY_MA {
        let load = Value::Quantity(load_ma, Milliamp);
        lines.push(Line::new("verify_current", load, "The load."));
    }
    let remark = "The levels at which the bench verifies the gauge. packctl cannot calibrate it.";
    Group::new(remark, lines)
}

#[rustfmt::skip]
fn limits(outline: &Outline) -> Vec<Line> {
    let shipped = Value::between(outline.chemistry.starting().shipped, Millivolt);
    vec![
        Line::new(reading::VOLTAGE.name, shipped, "A cell that is part charged."),
        room_temperature(reading::TEMPERATURE),
        Line::new(reading::SAFETY_STATUS.name, Value::flags("clear", &["OVP", "UVP"]),
            "No over- or under-voltage alarm."),
    ]
}

#[rustfmt::skip]
fn provision() -> Vec<Line> {
    vec![
        Line::new("serial_block", Value::text("A"),
            "The serial number and the date go into this block of the maker's own data."),
        Line::new("final_state", Value::text("sealed"),
            "A sealed gauge's settings can be changed only with its key."),
    ]
}
