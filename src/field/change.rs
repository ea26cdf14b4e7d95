//! One setting that differs between two images.

use serde::Serialize;
use serde_json::Value;

use super::Reading;
use super::reading::json_number;

#[derive(Debug, Clone, Default, Serialize)]
pub struct Change {
    pub name: String,
    pub offset: u32,
    pub from: String,
    pub to: String,
    /// The same as numbers of `unit`. Null for text, keys and blank flash.
    pub from_value: Value,
    pub to_value: Value,
    pub unit: Option<&'static str>,
}

impl Change {
    /// `before` is `None` where the flash was blank.
    pub fn between(before: Option<&Reading>, after: &Reading) -> Self {
        let number = |reading: &Reading| reading.quantity().map(json_number).unwrap_or_default();
        let unit = after.field().quantity_unit().symbol();
        Self {
            name: after.name().into(),
            offset: after.field().at,
            from: before.map_or("blank".into(), Reading::to_string),
            to: after.to_string(),
            from_value: before.map(number).unwrap_or_default(),
            to_value: number(after),
            unit: Some(unit).filter(|unit| !unit.is_empty()),
        }
    }
}
