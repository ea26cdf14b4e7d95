//! Quantities: what a bare number means, and which step a value takes.

use super::{Encoded, Input, Outcome};
use crate::field::decode::five_figures;
use crate::field::quantity::{self, Quantity, tidy};
use crate::field::{Board, Field, Meaning, Unit, names};

impl Field {
    pub(super) fn encode_quantity(
        &self,
        key: &str,
        input: &Input,
        by_symbol: bool,
        board: &Board,
    ) -> Outcome<Encoded> {
        let unit = self.quantity_unit();
        let written = match input {
            Input::Text(text) => self.parse_unambiguous(text, by_symbol, board)?,
            Input::Number(number) => Quantity::Bare(*number),
            _ => return Err(format!("{input} is not a number")),
        };
        match written {
            Quantity::Bare(raw) if by_symbol || self.is_unscaled() => {
                self.encode_code(key, raw, board)
            }
            Quantity::Bare(number) if number != 0.0 && unit != Unit::None => {
                let shown = unit.show(number);
                Err(format!(
                    "{number} is ambiguous: write \"{shown}\" or \"raw {number}\""
                ))
            }
            written => self.encode_nearest(tidy(written.value()), board),
        }
    }

    fn is_unscaled(&self) -> bool {
        matches!(
            self.meaning,
            Meaning::Number {
                scale: 1.0,
                offset: 0.0,
                ..
            }
        )
    }

    fn parse_unambiguous(&self, text: &str, by_symbol: bool, board: &Board) -> Outcome<Quantity> {
        let unit = self.quantity_unit();
        let written = quantity::parse(text, unit)?;
        let (value, is_bare) = (written.value(), matches!(written, Quantity::Bare(_)));
        if by_symbol && is_bare {
            let (least, most) = self.raw_limits();
            quantity::refuse_thousands_point(
                text,
                value,
                Unit::None,
                &(least as f64..=most as f64),
            )?;
        } else if self.is_unscaled() || unit == Unit::Ohm {
            let (low, high) = self.limits(board).unwrap_or_default();
            quantity::refuse_thousands_point(text, value, unit, &(low..=high))?;
        }
        if is_bare && self.is_unscaled() {
            quantity::refuse_bare_slip(text, value, unit)?;
        }
        Ok(written)
    }

    /// A bare number, which is the stored one.
    fn encode_code(&self, key: &str, code: f64, board: &Board) -> Outcome<Encoded> {
        let raw = self
            .fit(code, false)
            .map_err(|why| format!("{why} ({})", self.value_unit()).replace(" ()", ""))?;
        let bytes = self.bytes(raw);
        // Where the symbol is also the name that packctl shows, 42 may well have meant 42 °C.
        let may_surprise = !self.is_unscaled()
            && self.quantity_unit() != Unit::None
            && names::same(key, self.name);
        let rounding = may_surprise.then(|| {
            let meaning = self.decode(&bytes, board);
            format!("{code} has no unit, so it is the chip's code for {meaning}")
        });
        Ok(Encoded { bytes, rounding })
    }

    /// Fine steps take the nearest. A list of coarse ones takes only what is in it, since the
    /// nearest may lie far on the unsafe side.
    fn encode_nearest(&self, wanted: f64, board: &Board) -> Outcome<Encoded> {
        let unit = self.quantity_unit();
        let (low, high) = self.limits(board).unwrap_or_default();
        let raw = match self.meaning {
            Meaning::Steps(_, steps) => step_of(steps, wanted, unit)?,
            // Limits are shown rounded, and a limit as shown must be accepted.
            _ if wanted < low - 1e-3 || wanted > high + 1e-3 => {
                let [wanted, low, high] = [wanted, low, high].map(|value| unit.show(value));
                return Err(format!("{wanted} is out of range: {low} to {high}"));
            }
            Meaning::Number { scale, offset, .. } => {
                ((wanted - offset) / scale).round() as i64 as u32 & self.mask()
            }
            Meaning::Divider { base, full } => {
                let code = (board.thermistor().ratio(wanted) * f64::from(full)).round() as u32;
                code.saturating_sub(base).min(self.mask())
            }
            _ => return Err("this takes no quantity".into()),
        };
        let stored = self.quantity(raw, board).unwrap_or(wanted);
        let rounding = (five_figures(stored) != five_figures(wanted)).then(|| {
            let [wanted, stored] = [wanted, stored].map(|value| unit.show(value));
            format!("{wanted} lies between two steps, and becomes {stored}")
        });
        Ok(Encoded {
            bytes: self.bytes(raw),
            rounding,
        })
    }
}

/// A step may be written to three figures, as 7.81 ms is for 7.8125.
fn step_of(steps: &[f64], wanted: f64, unit: Unit) -> Outcome<u32> {
    let is_wanted = |step: &f64| (step - wanted).abs() <= 0.002 * step;
    steps
        .iter()
        .position(is_wanted)
        .map(|code| code as u32)
        .ok_or_else(|| {
            let mut steps = steps.to_vec();
            steps.sort_by(f64::total_cmp);
            steps.dedup();
            let steps: Vec<_> = steps.into_iter().map(|step| unit.show(step)).collect();
            format!(
                "{} is not one of its steps: {}",
                unit.show(wanted),
                steps.join(", ")
            )
        })
}
