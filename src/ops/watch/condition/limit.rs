//! The number in a condition. A slip here would let a discharge run on, so doubt is an error.

use super::syntax::Relation;
use crate::error::{Code, Result, fail};
use crate::field::quantity::{self, Quantity};
use crate::field::{Board, Field, Meaning, Unit};

const HIGHEST_CELL_MV: f64 = 5500.0;

/// `text` in `unit`.
pub fn parse(text: &str, unit: Unit, relation: Relation) -> Result<f64> {
    let bad = |why: String| {
        let next = match unit {
            Unit::None => "give a plain number".into(),
            _ => format!("give a number and its unit, such as {}", unit.symbol()),
        };
        Code::BadValue.error(why).next(next)
    };
    let quantity = quantity::parse(text, unit).map_err(bad)?;
    let value = quantity::tidy(quantity.value());
    let is_milli = unit.is_milli() || matches!(unit, Unit::MilliwattHour | Unit::Milliwatt);
    let is_doubtful = is_milli && value.abs() < 1000.0 || unit == Unit::MilliwattHour;
    if matches!(quantity, Quantity::Bare(_)) && is_doubtful && value != 0.0 {
        let (small, large) = (unit.symbol(), &unit.symbol()[1..]);
        fail!(BadValue, "{text} has no unit"; next "write {text} {large} or {text} {small}");
    }
    // In the large unit, as in 0.050 A, three decimals are no sign of thousands.
    if text.to_lowercase().contains('m') {
        quantity::refuse_thousands_point(text, value, unit, &(-1e6..=1e6)).map_err(bad)?;
    }
    if !relation.is_order() && (is_milli || unit == Unit::Celsius) && value != 0.0 {
        fail!(Usage, "a measurement may pass {text} without ever being equal to it";
            next "compare with <= or >=");
    }
    Ok(value)
}

/// Refuses a limit that no reading of `field` can meet.
pub fn check_reach(field: &Field, relation: Relation, limit: f64) -> Result<()> {
    let is_plain = matches!(field.meaning, Meaning::Number { .. }) && !field.scale_varies;
    let top = field.mask() >> u32::from(field.signed);
    let bottom = if field.signed { top + 1 } else { 0 };
    let [least, most] = [bottom, top].map(|raw| field.quantity(raw, Board::NONE));
    let Some((least, most)) = least.zip(most).filter(|_| is_plain) else {
        return Ok(());
    };
    let mut candidates = [least, most, limit.max(least).min(most)].into_iter();
    if !candidates.any(|value| relation.holds(value, limit)) {
        let unit = field.quantity_unit();
        fail!(BadValue, "it can never be met: {} reads from {} to {}",
            field.name, unit.show(least), unit.show(most);
            next "check the number, its sign and its unit");
    }
    Ok(())
}

pub fn check_for_cell(mv: f64) -> Result<()> {
    if !(0.0..=HIGHEST_CELL_MV).contains(&mv) {
        fail!(BadValue, "no cell has {}", Unit::Millivolt.show(mv);
            next "give the limit for one cell, or go by `voltage` for the whole pack");
    }
    Ok(())
}
