//! The values of a new profile: what can be refused, what is assumed, and the line's tables.

mod currents;
mod large;
mod settings;

use super::analog::{self, LEAST_SUPPLY_MV};
use super::commands::reading;
use super::fixed_data::DEVICE_NAME;
use super::{P045, P080, P090, P100, Raj240, is_large, least_cells, most_cells};
use crate::chip::Chip;
use crate::chip::capabilities::draft::{
    Draft, Group, Line, Outline, Propose, Value, room_temperature, two_figures,
};
use crate::chip::cell::Cell;
use crate::chip::levels::{USUAL_CURRENT_MA, USUAL_HIGH_MV, USUAL_LOW_MV, USUAL_VERIFY_MA};
use crate::error::{Result, fail};
use crate::field::Unit::{self, Milliamp, Milliohm, Millivolt};
use currents::{Currents, LEAST_RATING_MA, WAKING_MA};

/// One more is FFFF, which the firmware takes for blank.
const MOST_CAPACITY_MAH: f64 = 65_534.0;

impl Propose for Raj240 {
    fn draft(&self, chip: Chip, outline: &Outline) -> Result<Draft> {
        outline.require_cells(chip, least_cells(chip)..=most_cells(chip))?;
        require_capacity(chip, outline)?;
        let supply_caution = judge_supply(chip, outline)?;
        let currents = Currents::new(outline);
        let mut settings = settings::of_every_part(chip, outline, &currents);
        if is_large(chip) {
            settings.extend(large::settings(chip, outline));
        }
        Ok(Draft {
            cell: Cell {
                max_charge_ma: Some(currents.charge_rating),
                ..outline.cell()
            },
            assumptions: assumptions(&currents),
            cautions: rating_caution(chip, outline)
                .into_iter()
                .chain(supply_caution)
                .chain(small_pack_cautions(outline, &currents))
                .collect(),
            preparations: preparations(chip),
            board: Some(board(chip, &currents)),
            settings,
            calibration: calibration(outline),
            limits: limits(outline),
            provision: provision(),
        })
    }
}

fn require_capacity(chip: Chip, outline: &Outline) -> Result<()> {
    if outline.capacity_mah < LEAST_RATING_MA {
        fail!(UnsafeSettings,
            "the {chip} cannot trip at under {LEAST_RATING_MA} mA, which is too much current for \
             a cell of {} mAh", outline.capacity_mah;
            next "check --capacity and its unit; this chip needs {LEAST_RATING_MA} mAh or more");
    }
    outline.require_capacity_at_most(chip, MOST_CAPACITY_MAH)
}

/// The firmware takes fewer cells than Renesas sells these parts for.
fn rating_caution(chip: Chip, outline: &Outline) -> Option<String> {
    let least = match chip.parts {
        P045 => 2,
        P090 | P100 => 3,
        _ => return None,
    };
    (outline.cells < least).then(|| {
        format!(
            "Renesas rates the {chip} for {least} to {} cells, so it may not work with {}.",
            most_cells(chip),
            outline.cells
        )
    })
}

/// The chip must run until it has stopped the discharge and switched itself off.
fn judge_supply(chip: Chip, outline: &Outline) -> Result<Option<String>> {
    let cell_mv = outline.chemistry.starting().power_down;
    let stack_mv = cell_mv * outline.cells as f64;
    if stack_mv >= LEAST_SUPPLY_MV {
        return Ok(None);
    }
    if chip.parts == P080 {
        let (name, enough) = (outline.chemistry.typical().name, LEAST_SUPPLY_MV / cell_mv);
        fail!(UnsafeSettings,
            "{} {name} cells fall to {stack_mv} mV when flat, and the {chip} needs \
             {LEAST_SUPPLY_MV} mV to run, so it could not protect them", outline.cells;
            next "use at least {} of these cells in series", enough.ceil());
    }
    Ok(Some(format!(
        "This stack falls to {stack_mv} mV when flat, where the chip may be off and protect \
         nothing: the raj240080 needs {LEAST_SUPPLY_MV} mV, and packctl has no figure for the \
         {chip}. Look it up in the part's datasheet before you build this pack."
    )))
}

fn small_pack_cautions(outline: &Outline, currents: &Currents) -> Vec<String> {
    let mut cautions = Vec::new();
    if currents.charge_rating > outline.charge_ma() {
        cautions.push(format!(
            "The chip's lowest over-current level is high for so small a cell, which must \
             therefore take a charge of {} mA.",
            currents.charge_rating
        ));
    }
    if currents.charging < WAKING_MA {
        cautions.push(format!(
            "A sleeping pack may not wake for less than {WAKING_MA} mA, and this one charges at {} \
             mA. Have the host read it during a charge, so that its protections are awake.",
            currents.charging
        ));
    }
    cautions
}

fn assumptions(currents: &Currents) -> Vec<String> {
    vec![
        format!(
            "The board's switches, wiring and current-sense resistor are good for {} mA. \
             Over-current trips at {} mA of charge and {} mA of discharge.",
            currents.highest(),
            currents.charge_trips[0],
            currents.discharge_trips[0]
        ),
        "There is one thermistor, on the cells: 10 kΩ at 25 °C, with B = 3435.".into(),
        "The bench has a cell simulator, which calibration at two voltages needs.".into(),
    ]
}

fn preparations(chip: Chip) -> Vec<String> {
    let unconfirmed = format!(
        "Flashing a real {chip} takes --allow-unconfirmed-boot, as its boot protocol is known \
         from a raj240080 only: start with a pack that you can spare."
    );
    Vec::from_iter((chip.parts != P080).then_some(unconfirmed))
}

fn board(chip: Chip, currents: &Currents) -> Group {
    let mut remark = "The board. Give your own current-sense resistor".to_string();
    remark += match chip.parts {
        P080 => ", and calibration fails a board that has another.",
        _ => "; no gain is published for this part, so packctl cannot hold a board to it.",
    };
    // The datasheet's 5 mΩ measures 16 A even at the end of its tolerance.
    let milliohms = if currents.highest() <= 16_000.0 {
        5.0
    } else {
        2.0
    };
    let shunt = Value::Quantity(milliohms, Milliohm);
    Group::new(remark, [Line::new(analog::SHUNT.key, shunt, "")])
}

fn calibration(outline: &Outline) -> Group {
    let starting = outline.chemistry.starting();
    let high = starting.charging.min(USUAL_HIGH_MV);
    let low = USUAL_LOW_MV
        .min(high - 1000.0)
        .max(starting.power_down + 100.0);
    let load = |share: f64, most: f64| two_figures(share * outline.discharge_ma()).min(most);
    let line =
        |key, value, unit, comment: &str| Line::new(key, Value::Quantity(value, unit), comment);
    #[rustfmt::skip]
    let lines = [
        line("points", 2.0, Unit::None,
            "With real cells and no cell simulator, make this 1 and add INITCALIB1P to \
             control_flag."),
        line("low_voltage", low, Millivolt, "The cell simulator's two levels, per cell."),
        line("high_voltage", high, Millivolt, ""),
        line("current", load(0.9, USUAL_CURRENT_MA), Milliamp, "The load that calibrates."),
        line("verify_voltage", starting.nominal, Millivolt, "Where the result is verified."),
        line("verify_current", load(0.6, USUAL_VERIFY_MA), Milliamp, ""),
    ];
    Group::new("The levels that the bench applies.", lines)
}

fn limits(outline: &Outline) -> Vec<Line> {
    let shipped = Value::between(outline.chemistry.starting().shipped, Millivolt);
    let mut lines = vec![Line::new(
        "each_cell",
        shipped,
        "Cells that are part charged.",
    )];
    if outline.cells > 1 {
        let spread = Value::Table(vec![("max", Value::Quantity(40.0, Millivolt))]);
        let comment = "The highest cell less the lowest.";
        lines.push(Line::new(reading::CELL_SPREAD.name, spread, comment));
    }
    let alarms = [
        "OVER_VOLTAGE_ALARM",
        "OVER_TEMP_ALARM",
        "SHORT_CURRENT_ALARM",
    ];
    #[rustfmt::skip]
    lines.extend([
        room_temperature(reading::TEMPERATURE),
        Line::new(reading::OPERATION_STATUS.name, Value::text("discharging"),
            "The normal mode, with no alarm, and the discharge and charge switches (FETs) on."),
        Line::new(reading::BATTERY_STATUS.name, Value::flags("clear", &alarms), ""),
        Line::new(reading::PACK_STATUS.name, Value::flags("set", &["DFET", "CFET"]), ""),
    ]);
    lines
}

#[rustfmt::skip]
fn provision() -> Vec<Line> {
    vec![
        Line::new("firmware_version", Value::text("6.20"),
            "A pack with any other version of Renesas's sample firmware fails."),
        Line::new("serial_in", Value::text(DEVICE_NAME.name),
            "Stores each pack's serial number after its name.").commented_out(),
        Line::new("final_state", Value::text("powered_down"),
            "Ships the pack switched off, until a charger wakes it; or \"asleep\".")
            .commented_out(),
    ]
}
