//! From bytes to values that people and scripts can use.

use serde_json::json;

use super::quantity::tidy;
use super::{Board, Field, Meaning, Unit};
use crate::error::Error;

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// In mV, mA or °C where one of those applies, else in the datasheet's unit.
    Number(f64),
    /// Text, or the name of a state.
    Text(String),
    /// The chip has no true value at present, for the reason given.
    Unavailable(String),
    /// The read failed; see [`Reading::error`].
    Failed,
}

/// One value from a chip. Displays as a person would write it.
#[derive(Debug, Clone)]
pub struct Reading {
    field: Field,
    /// The field's own bits.
    bits: Option<u32>,
    /// What came over the bus, where that is more than the field.
    whole: Option<u32>,
    value: Value,
    shown: String,
    note: Option<&'static str>,
    error: Option<Error>,
}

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
                    .thermistor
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
    fn datasheet_step(&self) -> Option<f64> {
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
                match self.quantity(raw, board) {
                    Some(quantity) => {
                        let value = self
                            .datasheet_step()
                            .map_or(quantity, |_| self.integer(raw) as f64);
                        (
                            Value::Number(value),
                            self.quantity_unit().show(five_figures(quantity)),
                        )
                    }
                    None => {
                        let why = if let Meaning::Steps(..) = self.meaning {
                            "prohibited code"
                        } else {
                            "open or shorted"
                        };
                        (
                            Value::Unavailable(why.into()),
                            format!("{why} ({})", self.show_hex(raw)),
                        )
                    }
                }
            }
            Meaning::Flags(_) => {
                let names = self.flag_names(raw).unwrap_or_default();
                number(if names.is_empty() {
                    "none".into()
                } else {
                    names.join(" ")
                })
            }
            Meaning::States(states) => match states.iter().find(|state| state.0 == raw) {
                Some(state) => text(state.1.into()),
                None => text(format!("unknown_{}", self.show_hex(raw))),
            },
            Meaning::Switch => number(if raw == 1 { "on" } else { "off" }.into()),
            Meaning::Hex => number(self.show_hex(raw)),
            Meaning::Version => text(format!("{:x}.{:02x}", raw >> 8, raw & 0xFF)),
            Meaning::Text => text(printable(bytes)),
            Meaning::Bytes => text(hex::encode_upper(bytes)),
        };
        Reading {
            field: *self,
            bits: self.is_numeric().then_some(raw),
            whole: None,
            value,
            shown,
            note: None,
            error: None,
        }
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

/// Text from a chip without its padding, and with anything but plain ASCII spelled out.
pub(crate) fn printable(bytes: &[u8]) -> String {
    let end = bytes
        .iter()
        .position(|byte| *byte == 0)
        .unwrap_or(bytes.len());
    let end = bytes[..end]
        .iter()
        .rposition(|byte| ![b' ', 0xFF].contains(byte))
        .map_or(0, |last| last + 1);
    let spell = |byte: &u8| match byte {
        b' '..=b'~' => char::from(*byte).to_string(),
        _ => format!("\\x{byte:02X}"),
    };
    bytes[..end].iter().map(spell).collect()
}

impl Reading {
    pub(crate) fn failed(field: &Field, error: Error) -> Self {
        let shown = format!("error: {error}");
        Self {
            field: *field,
            bits: None,
            whole: None,
            value: Value::Failed,
            shown,
            note: None,
            error: Some(error),
        }
    }

    pub(crate) fn unavailable(field: &Field, why: &str) -> Self {
        let (value, shown) = (
            Value::Unavailable(why.into()),
            format!("unavailable: {why}"),
        );
        Self {
            field: *field,
            bits: None,
            whole: None,
            value,
            shown,
            note: None,
            error: None,
        }
    }

    /// A value that packctl worked out, in the field's unit.
    pub(crate) fn derived(field: &Field, value: f64) -> Self {
        let value = (value * 1e3).round() / 1e3;
        let shown = field.quantity_unit().show(value);
        Self {
            field: *field,
            bits: None,
            whole: None,
            value: Value::Number(value),
            shown,
            note: None,
            error: None,
        }
    }

    pub(crate) fn with_raw(self, raw: u32) -> Self {
        Self {
            whole: Some(raw),
            ..self
        }
    }

    pub(crate) fn with_note(self, note: &'static str) -> Self {
        Self {
            shown: format!("{} ({note})", self.shown),
            note: Some(note),
            ..self
        }
    }

    /// The number in the field's real unit, where scripts get a multiple of a step.
    pub(crate) fn quantity(&self) -> Option<f64> {
        self.number()
            .map(|number| tidy(number * self.field.datasheet_step().unwrap_or(1.0)))
    }

    pub fn name(&self) -> &'static str {
        self.field.name
    }

    /// The unsigned number from the bus: the whole register, where several fields share one.
    pub fn raw(&self) -> Option<u32> {
        self.whole.or(self.bits)
    }

    pub(crate) fn bits(&self) -> Option<u32> {
        self.bits
    }

    pub fn value(&self) -> &Value {
        &self.value
    }

    pub fn number(&self) -> Option<f64> {
        if let Value::Number(number) = self.value {
            Some(number)
        } else {
            None
        }
    }

    /// The unit of [`Reading::number`]; empty where there is none.
    pub fn unit(&self) -> String {
        self.field.value_unit()
    }

    /// The names of the bits that are set, for a word of flags.
    pub fn flags(&self) -> Option<Vec<String>> {
        self.field.flag_names(self.bits?)
    }

    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    #[doc(hidden)]
    pub fn field(&self) -> &Field {
        &self.field
    }

    /// The JSON form, with the field's position under the key `position`.
    #[doc(hidden)]
    pub fn to_json(&self, position: &str) -> serde_json::Value {
        let at = self.field.position();
        let value = match &self.value {
            Value::Number(number) if number.fract() == 0.0 => json!(*number as i64),
            Value::Number(number) => json!(number),
            Value::Text(text) => json!(text),
            Value::Unavailable(_) | Value::Failed => json!(null),
        };
        let unit = Some(self.unit()).filter(|unit| !unit.is_empty());
        let mut json = json!({position: at, "name": self.name(), "raw": self.raw(), "value": value, "unit": unit});
        if self.whole.is_some() && (self.field.width as usize) < self.field.size * 8 {
            json["field_raw"] = self.bits.into();
        }
        if let Some(request) = self.field.request {
            json["request"] = request.into();
        }
        if let Some(flags) = self.flags() {
            json["flags"] = flags.into();
        }
        if let Value::Unavailable(why) = &self.value {
            json["unavailable"] = why.as_str().into();
        }
        if let Some(note) = self.note {
            json["note"] = note.into();
        }
        if let Some(error) = &self.error {
            json["error"] = error.to_string().into();
        }
        json
    }
}

impl std::fmt::Display for Reading {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&self.shown)
    }
}
