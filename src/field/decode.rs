//! From bytes to values that people and scripts can use.

use super::quantity::tidy;
use super::{Board, Field, Meaning, Reading, Unit, Value};
use crate::files::text::printable;

impl Field {
    /// The value in `Number`'s or `Steps`' own unit, or in °C for a divider.
    pub fn quantity(&self, raw: u32, board: &Board) -> Option<f64> {
        match self.meaning {
            Meaning::Number { scale, offset, .. } => {
                Some(tidy(self.integer(raw) as f64 * scale + offset))
            }
            Meaning::Steps(_, steps) => steps.get(raw as usize).copied(),
            Meaning::Divider { base, full } => {
                let celsius = board
                    .thermistor()
                    .celsius(f64::from(raw + base) / f64::from(full))?;
                Some((celsius * 10.0).round() / 10.0 + 0.0)
            }
            _ => None,
        }
    }

    pub fn quantity_unit(&self) -> Unit {
        match self.meaning {
            Meaning::Number { unit, .. } | Meaning::Steps(unit, _) => unit,
            Meaning::Divider { .. } => Unit::Celsius,
            _ => Unit::None,
        }
    }

    /// The step of a scaled unit that scripts get unconverted, such as 250 ms.
    pub(super) fn datasheet_step(&self) -> Option<f64> {
        match self.meaning {
            Meaning::Number {
                unit: Unit::Millivolt | Unit::Milliamp | Unit::Celsius,
                ..
            } => None,
            Meaning::Number { scale, offset, .. } if scale != 1.0 && offset == 0.0 => Some(scale),
            _ => None,
        }
    }

    /// The unit of [`Value::Number`].
    pub fn value_unit(&self) -> String {
        let unit = self.quantity_unit();
        self.datasheet_step()
            .map_or_else(|| unit.symbol().into(), |step| unit.show(step))
    }

    pub fn flag_names(&self, raw: u32) -> Option<Vec<String>> {
        let Meaning::Flags(flags) = self.meaning else {
            return None;
        };
        let name = |bit| {
            flags
                .iter()
                .find(|flag| flag.0 == bit)
                .map_or(format!("bit{bit}"), |flag| flag.1.into())
        };
        Some(
            (0..self.width)
                .filter(|bit| raw >> bit & 1 == 1)
                .map(name)
                .collect(),
        )
    }

    pub fn show_hex(&self, raw: u32) -> String {
        format!(
            "0x{raw:0digits$X}",
            digits = self.width.div_ceil(4) as usize
        )
    }

    pub fn decode(&self, bytes: &[u8], board: &Board) -> Reading {
        let raw = self.raw(bytes);
        let text = |text: String| (Value::Text(text.clone()), text);
        let number = |shown: String| (Value::Number(raw.into()), shown);
        let (value, shown) = match self.meaning {
            Meaning::Number { .. } | Meaning::Steps(..) | Meaning::Divider { .. } => {
                self.decode_quantity(raw, board)
            }
            Meaning::Flags(_) => match self.flag_names(raw).unwrap_or_default() {
                names if names.is_empty() => number("none".into()),
                names => number(names.join(" ")),
            },
            Meaning::States(states) => match states.iter().find(|state| state.0 == raw) {
                Some(state) => text(state.1.into()),
                None => text(format!("unknown_{}", self.show_hex(raw))),
            },
            Meaning::Switch => number(if raw == 1 { "on" } else { "off" }.into()),
            Meaning::Hex => number(self.show_hex(raw)),
            Meaning::Version => text(format!("{:x}.{:02x}", raw >> 8, raw & 0xFF)),
            Meaning::Date => date(raw).map_or_else(|| self.meaningless(raw, "not a date"), text),
            Meaning::Text => text(printable(bytes)),
            Meaning::Bytes => text(hex::encode_upper(bytes)),
        };
        Reading::new(self, self.is_numeric().then_some(raw), value, shown)
    }

    fn decode_quantity(&self, raw: u32, board: &Board) -> (Value, String) {
        match (self.quantity(raw, board), self.meaning) {
            (Some(quantity), _) => {
                let value = self
                    .datasheet_step()
                    .map_or(quantity, |_| self.integer(raw) as f64);
                (
                    Value::Number(value),
                    self.quantity_unit().show(five_figures(quantity)),
                )
            }
            (None, Meaning::Steps(..)) => self.meaningless(raw, "prohibited code"),
            (None, _) => self.meaningless(raw, "open or shorted"),
        }
    }

    fn meaningless(&self, raw: u32, why: &str) -> (Value, String) {
        (
            Value::Unavailable(why.into()),
            format!("{why} ({})", self.show_hex(raw)),
        )
    }
}

/// Enough to tell any two steps apart, and never less than tenths.
pub(super) fn five_figures(value: f64) -> f64 {
    let scale = [(1000.0, 1e1), (100.0, 1e2)]
        .iter()
        .find(|(least, _)| value.abs() >= *least)
        .map_or(1e3, |row| row.1);
    (value * scale).round() / scale
}

fn date(raw: u32) -> Option<String> {
    let (year, month, day) = (1980 + (raw >> 9), raw >> 5 & 0xF, raw & 0x1F);
    let date = jiff::civil::Date::new(year as i16, month as i8, day as i8);
    date.ok().map(|date| date.to_string())
}
