//! A profile's `[cell]`.

use crate::chip::cell::{Cell, Chemistry};
use crate::field::Unit::{Celsius, Milliamp, MilliampHour, Millivolt};
use crate::field::document::{Document, Entry};
use crate::field::names;

pub fn parse(document: &Document, table: &Entry) -> Cell {
    let mut section = document.section(table);
    let mut window = |key| section.take(key).map(|entry| temperatures(document, entry));
    let (charge_c, discharge_c) = (
        window("charge_temperature"),
        window("discharge_temperature"),
    );
    // Read as mA, `max_discharge_current = 15` would refuse every profile, and not say why.
    let mut rating = |key, unit, range| {
        section
            .take(key)
            .and_then(|entry| document.quantity_with_unit(entry, unit, range))
    };
    let cell = Cell {
        max_mv: rating("max_voltage", Millivolt, 2000.0..=4600.0),
        min_mv: rating("min_voltage", Millivolt, 1000.0..=3600.0),
        capacity_mah: rating("capacity", MilliampHour, 1.0..=1e6),
        max_charge_ma: rating("max_charge_current", Milliamp, 1.0..=1e6),
        max_discharge_ma: rating("max_discharge_current", Milliamp, 1.0..=1e6),
        chemistry: section
            .take("chemistry")
            .and_then(|entry| chemistry(document, entry)),
        charge_c: charge_c.unwrap_or_default(),
        discharge_c: discharge_c.unwrap_or_default(),
    };
    section.finish();
    contradiction(&cell).inspect(|why| document.problem(table, why));
    cell
}

/// What datasheets and shops call it, where that leaves no doubt of its voltages.
fn other_names(chemistry: Chemistry) -> &'static str {
    match chemistry {
        Chemistry::Nmc => "ncm li-nmc linimncoo2 nca lco licoo2 lmo limn2o4 inr icr imr",
        Chemistry::Lihv => "lipo-hv hv-lipo li-ion-hv",
        Chemistry::Lfp => "lifepo4 lifepo₄ lifepo life ifr lithium-iron-phosphate iron-phosphate",
        Chemistry::Lto => "li4ti5o12 li-titanate lithium-titanate titanate",
    }
}

pub fn chemistry_named(name: &str) -> Result<Chemistry, String> {
    let is_named = |chemistry: &Chemistry| {
        names::same(chemistry.typical().name, name)
            || names::is_among(name, other_names(*chemistry))
    };
    let found = Chemistry::ALL.into_iter().find(is_named);
    found.ok_or_else(|| format!("`{name}` is not one of: nmc, lihv, lfp, lto"))
}

fn chemistry(document: &Document, entry: &Entry) -> Option<Chemistry> {
    document.checked(entry, chemistry_named(&document.text(entry)?))
}

fn temperatures(document: &Document, table: &Entry) -> [Option<f64>; 2] {
    let mut section = document.section(table);
    let window = ["min", "max"].map(|key| section.quantity(key, Celsius, -50.0..=90.0));
    section.finish();
    if matches!(window, [Some(min), Some(max)] if min >= max) {
        document.problem(table, "min is not below max");
    }
    window
}

/// Every setting is held against the cell, so a slip here would let anything through.
fn contradiction(cell: &Cell) -> Option<String> {
    if cell
        .min_mv
        .zip(cell.max_mv)
        .is_some_and(|(min, max)| min >= max)
    {
        return Some("min_voltage is not below max_voltage".into());
    }
    let typical = cell.chemistry_for(&Default::default())?.typical();
    let (name, floor) = (typical.name, typical.empty - 300.0);
    match (cell.min_mv, cell.max_mv) {
        (_, Some(max)) if max > typical.ceiling => {
            Some(format!("no {name} cell takes a max_voltage of {max} mV"))
        }
        (Some(min), _) if min < floor => {
            Some(format!("no {name} cell takes a min_voltage of {min} mV"))
        }
        _ => None,
    }
}
