//! One value from a chip, as people and scripts get it.

use serde_json::json;

use super::Field;
use super::quantity::tidy;
use crate::error::Error;
use crate::files::text;

/// What a reading says.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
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

impl Reading {
    pub(super) fn new(field: &Field, bits: Option<u32>, value: Value, shown: String) -> Self {
        Self {
            field: *field,
            bits,
            whole: None,
            value,
            shown,
            note: None,
            error: None,
        }
    }

    pub(crate) fn failed(field: &Field, error: Error) -> Self {
        let reading = Self::new(field, None, Value::Failed, format!("error: {error}"));
        Self {
            error: Some(error),
            ..reading
        }
    }

    pub(crate) fn unavailable(field: &Field, why: &str) -> Self {
        Self::new(
            field,
            None,
            Value::Unavailable(why.into()),
            format!("unavailable: {why}"),
        )
    }

    /// A value that packctl worked out, in the field's unit.
    pub(crate) fn derived(field: &Field, value: f64) -> Self {
        let value = (value * 1e3).round() / 1e3;
        Self::new(
            field,
            None,
            Value::Number(value),
            field.quantity_unit().show(value),
        )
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

    /// `soc`, `voltage`, `current` or `temperature`, for the reading that has that meaning. Unlike
    /// [`Reading::name`], it is the same on every chip.
    pub fn common_name(&self) -> Option<&'static str> {
        self.field.common_name()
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

    /// As a CSV cell: a plain number, text made safe, or nothing.
    #[doc(hidden)]
    pub fn to_csv(&self) -> String {
        match (self.flags(), &self.value) {
            (Some(flags), _) => flags.join(" "),
            (_, Value::Number(number)) => number.to_string(),
            (_, Value::Text(text)) => text::csv_text(text),
            _ => String::new(),
        }
    }

    /// The JSON form, with the field's position under the key `position`.
    #[doc(hidden)]
    pub fn to_json(&self, position: &str) -> serde_json::Value {
        let at = self.field.position();
        let value = match &self.value {
            Value::Number(number) => json_number(*number),
            Value::Text(text) => json!(text),
            Value::Unavailable(_) | Value::Failed => json!(null),
        };
        let unit = Some(self.unit()).filter(|unit| !unit.is_empty());
        let mut json = json!({position: at, "name": self.name(), "raw": self.raw(), "value": value, "unit": unit});
        // What lies at an offset is stored, and no measurement of the present.
        if let Some(name) = self.common_name().filter(|_| position == "code") {
            json["common_name"] = name.into();
        }
        if self.whole.is_some() && (self.field.width as usize) < self.field.size * 8 {
            json["field_raw"] = self.bits.into();
        }
        if self.field.datasheet_step().is_some() {
            json["quantity"] = json!(self.quantity().map(json_number));
            json["quantity_unit"] = self.field.quantity_unit().symbol().into();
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

/// As in the command's JSON.
impl serde::Serialize for Reading {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json("code").serialize(serializer)
    }
}

/// A whole number has no point, so that a shell can compare it.
pub(super) fn json_number(number: f64) -> serde_json::Value {
    if number.fract() == 0.0 {
        json!(number as i64)
    } else {
        json!(number)
    }
}
