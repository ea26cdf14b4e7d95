//! A new profile's settings, as far as every part has them.

use super::super::fixed_data::*;
use super::currents::Currents;
use crate::chip::Chip;
use crate::chip::capabilities::draft::{Group, Line, Outline, Value};
use crate::chip::cell::Chemistry;
use crate::chip::cell::starting::{CHARGE_C, DISCHARGE_C, NEARLY_EMPTY_PERCENT, Starting};
use crate::field::{Field, Unit};

/// The firmware's straight lines between a thermistor's points read up to this much too warm.
const TABLE_ERROR_C: f64 = 2.0;
/// Of the first and the second over-current stage.
const DELAYS_MS: [f64; 2] = [5000.0, 1000.0];

pub fn of_every_part(chip: Chip, outline: &Outline, currents: &Currents) -> Vec<Group> {
    let starting = outline.chemistry.starting();
    vec![
        identity(chip, outline),
        charging(starting, currents),
        voltage_protections(starting),
        current_protections(currents),
        small_currents(currents),
        temperatures(),
        thermistors(),
        capacity(outline),
        balancing(starting),
    ]
}

fn identity(chip: Chip, outline: &Outline) -> Group {
    let (cells, label) = (outline.cells, outline.chemistry.starting().label);
    let balancing = Some(CELL_BALANCING).filter(|_| cells > 1);
    let flags = [
        USE_INITIAL_CAPACITY_TABLE,
        CELL_VOLTAGE_DETECTION,
        TEMPERATURE_DETECTION,
    ];
    let own = flags
        .into_iter()
        .chain(balancing)
        .filter(|flag| chip.has(flag));
    let lines = [
        Line::quantity(CELLS, cells as f64),
        Line::text(MANUFACTURER_NAME, "Unnamed"),
        Line::text(DEVICE_NAME, format!("{label}-{cells}S")),
        Line::text(DEVICE_CHEMISTRY, label),
        Line::raw(SMBUS_SLAVE_ADDRESS, 0x16),
        Line::raw(CONTROL_FLAG, own.map(|flag| 1 << flag.shift).sum()),
    ];
    Group::new("The pack. Every voltage from here on is per cell.", lines)
}

fn charging(starting: &Starting, currents: &Currents) -> Group {
    let lines = [
        Line::quantity(CHARGING_VOLTAGE, starting.charging),
        Line::quantity(CHARGING_CURRENT, currents.charging),
        Line::quantity(CHARGING_CURRENT_AT_CHARGE_WAIT, currents.gentle),
        Line::quantity(FULL_JUDGEMENT_VOLTAGE, starting.full),
        Line::quantity(FULLCHARGE_TAPER_VOLTAGE, 50.0),
        Line::quantity(FULLCHARGE_JUDGEMENT_CURRENT, currents.taper),
        Line::quantity(FULLCHARGE_JUDGEMENT_TIME, 10_000.0),
    ];
    Group::new("Charging.", lines)
}

fn voltage_protections(starting: &Starting) -> Group {
    let lines = [
        Line::quantity(CHARGE_PROTECTION_VOLTAGE, starting.over_voltage),
        Line::quantity(CHARGE_PROTECTION_VOLTAGE_JUDGEMENT_TIME, 2000.0),
        Line::quantity(DISCHARGE_STOP_VOLTAGE, starting.under_voltage),
        Line::quantity(POWER_DOWN_VOLTAGE, starting.power_down),
    ];
    Group::new("Over- and under-voltage.", lines)
}

fn current_protections(currents: &Currents) -> Group {
    let mut lines = Vec::new();
    for (stages, trips) in [
        (CHARGE_STAGES, currents.charge_trips),
        (DISCHARGE_STAGES, currents.discharge_trips),
    ] {
        for (stage, (level, delay)) in stages.into_iter().enumerate() {
            lines.push(Line::quantity(level, trips[stage]));
            lines.push(Line::quantity(delay, DELAYS_MS[stage]));
        }
    }
    let remark = "Over-current. Raise these, with the ratings under [cell], only as far as both \
                  the cell and the board allow.";
    Group::new(remark, lines)
}

fn small_currents(currents: &Currents) -> Group {
    let lines = [
        Line::quantity(CHARGE_DETECTION_CURRENT, currents.detection),
        Line::quantity(DISCHARGE_DETECTION_CURRENT, currents.detection),
        Line::quantity(SLEEP_CURRENT, currents.sleep),
        Line::quantity(MASK_CURRENT, currents.mask),
    ];
    Group::new("Small currents.", lines)
}

fn temperatures() -> Group {
    let lines = [
        Line::quantity(CHARGE_OVER_TEMPERATURE_L, CHARGE_C[0] + TABLE_ERROR_C),
        Line::quantity(CHARGE_OVER_TEMPERATURE_H, CHARGE_C[1]),
        Line::quantity(CHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS, 3.0),
        Line::quantity(DISCHARGE_OVER_TEMPERATURE_L, DISCHARGE_C[0] + TABLE_ERROR_C),
        Line::quantity(DISCHARGE_OVER_TEMPERATURE_H, DISCHARGE_C[1]),
        Line::quantity(DISCHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS, 5.0),
        Line::quantity(SECOND_THERMISTOR_OVER_TEMPERATURE, 85.0),
        Line::quantity(SECOND_THERMISTOR_RELEASE_TEMPERATURE, 10.0),
    ];
    let remark = format!(
        "Temperature. The cold limits lie {TABLE_ERROR_C} °C inside the cell's, as the firmware \
         reads about that much too warm between the points of a thermistor's table."
    );
    Group::new(remark, lines)
}

fn thermistors() -> Group {
    let line = |key, (table, index): (&Field, &Field)| {
        let model = Value::Table(vec![
            ("r25", Value::Quantity(10.0, Unit::Kilohm)),
            ("b", Value::Quantity(3435.0, Unit::None)),
        ]);
        let filled = [table, index].map(|row| format!("{}: {}", row.name, row.description));
        Line::new(key, model, filled.join("\n"))
    };
    let lines = [
        line("thermistor", THERMISTOR_TABLES[0]),
        line("2nd_thermistor", THERMISTOR_TABLES[1]),
    ];
    let remark = "Thermistors. Each line fills two tables from the resistance at 25 °C and the B \
                  constant in your thermistor's datasheet. The firmware needs both, even with one \
                  unused.";
    Group::new(remark, lines)
}

fn capacity(outline: &Outline) -> Group {
    let starting = outline.chemistry.starting();
    let lines = [
        Line::quantity(INITIAL_FULL_CHARGE_CAPACITY, outline.capacity_mah),
        Line::quantity(INITIAL_RELATIVE_STATE_OF_CHARGE, 30.0),
        Line::table(INITIAL_VOLTAGE_TABLE, &starting.resting.map(|(mv, _)| mv)),
        Line::table(
            INITIAL_CAPACITY_TABLE,
            &starting.resting.map(|(_, left)| left),
        ),
        Line::quantity(CAPACITY_CORRECTION_POINT_VOLTAGE, starting.nearly_empty),
        Line::quantity(CAPACITY_CORRECTION_POINT_LEVEL, NEARLY_EMPTY_PERCENT),
        Line::quantity(ZERO_PERCENT_VOLTAGE, starting.empty),
    ];
    let mut remark = "The charge left. The voltages are typical of the chemistry, and were not \
                      measured on your cell."
        .to_string();
    if outline.chemistry == Chemistry::Lfp {
        remark += " LiFePO4's voltage is nearly flat, so the estimate at a restart is rough until \
                   the next full charge.";
    }
    Group::new(remark, lines)
}

fn balancing(starting: &Starting) -> Group {
    let lines = [
        Line::quantity(CELL_BALANCING_ON_VOLTAGE, 40.0),
        Line::quantity(CELL_BALANCING_OFF_VOLTAGE, 15.0),
        Line::quantity(CELL_BALANCING_ENABLE_VOLTAGE_L, starting.balancing),
        Line::quantity(CELL_BALANCING_ENABLE_VOLTAGE_H, starting.over_voltage),
    ];
    Group::new("Balancing, where control_flag has CELLBALANC.", lines)
}
