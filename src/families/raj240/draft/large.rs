//! A new profile's settings that only the 090 and 100 have.

use super::super::fixed_data::*;
use crate::chip::Chip;
use crate::chip::capabilities::draft::{Group, Line, Outline, two_figures};
use crate::chip::cell::starting::DISCHARGE_C;

/// A common cell's resistance in mΩ, times its capacity in mAh.
const RESISTANCE_BY_CAPACITY: f64 = 120_000.0;
/// How far behind the firmware's limits the hardware's lie.
const SECOND_LINE_C: f64 = 5.0;

pub fn settings(chip: Chip, outline: &Outline) -> [Group; 3] {
    [
        history(outline),
        over_current_registers(),
        detection(chip, outline),
    ]
}

fn history(outline: &Outline) -> Group {
    let milliohms = two_figures(RESISTANCE_BY_CAPACITY / outline.capacity_mah);
    let lines = [
        Line::quantity(INITIAL_BATTERY_IMPEDANCE, milliohms),
        // Two figures are never 255, which the firmware would take for blank.
        Line::quantity(IMPEDANCE_CURRENT, outline.share(0.2)),
        Line::quantity(RSOC_IMP, 50.0),
        Line::quantity(IMP_TEMP_L, 15.0),
        Line::quantity(IMP_TEMP_H, 35.0),
        Line::quantity(STORAGE_TEMPERATURE, 40.0),
        Line::quantity(STORAGE_DELTA_VOLTAGE, 100.0),
    ];
    let remark = "The usage history, and internal resistance, which is measured only where \
                  control_flag has F_IMPEN.";
    Group::new(remark, lines)
}

fn over_current_registers() -> Group {
    let registers = HW_OCD_PROTECTION_CONTROL_FLAG.at..=CHARGE_OVERCURRENT_DETECTION_TIME.at;
    let lines: Vec<_> = FIELDS
        .iter()
        .filter(|field| registers.contains(&field.at) && *field != USE_HW_OCD_REGISTERS)
        .map(|field| Line::raw(field, 0))
        .collect();
    let remark = "Over-current detection by the hardware. While the first of these is 0, the \
                  firmware keeps its own values and ignores the rest. Those zeros are only \
                  placeholders: take real values from the part's manual before you turn them on.";
    Group::new(remark, lines)
}

fn detection(chip: Chip, outline: &Outline) -> Group {
    let starting = outline.chemistry.starting();
    let unwatched = 1 << AN1_TEMPERATURE_DETECTION.shift | 1 << AN2_TEMPERATURE_DETECTION.shift;
    #[rustfmt::skip]
    let lines = [
        Line::raw(OVER_UNDER_VOLTAGE_DETECTION_CONTROL, outline.cells as u32),
        Line::quantity(OVER_VOLTAGE_DETECTION_THRESHOLD, starting.second_over_voltage),
        Line::quantity(UNDER_VOLTAGE_DETECTION_THRESHOLD, starting.second_under_voltage),
        Line::raw(OVER_UNDER_TEMPERATURE_DETECTION_CONTROL, unwatched),
        Line::quantity(OVER_TEMPERATURE_DETECTION_THRESHOLD, DISCHARGE_C[1] + SECOND_LINE_C),
        Line::quantity(UNDER_TEMPERATURE_DETECTION_THRESHOLD, DISCHARGE_C[0] - SECOND_LINE_C),
        Line::raw(VOLTAGE_DETECTION_CONVERSION_TIME, 0),
        Line::raw(VOLTAGE_DETECTION_INTERVAL_TIME, 3),
    ];
    let remark = if chip.has(CELL_VOLTAGE_DETECTION) {
        "Voltage and temperature detection by the hardware, a second line while the firmware \
         sleeps. In its switches a 0 enables, and a 1 disables."
    } else {
        "Voltage and temperature detection by the hardware. This part stores these, and only the \
         raj240100 acts on them."
    };
    Group::new(remark, lines)
}
