//! One judged value, in the shape that records and reports share.

use serde::{Deserialize, Serialize};

use crate::chip::constant::Constant;
use crate::ops::protect::Tested;
use crate::ops::verify::Comparison;

#[derive(Debug, Clone, Default, Deserialize)]
pub struct Measurement {
    pub name: String,
    /// What `low` and `high` bound. For a comparison with the bench, the error.
    pub value: Option<f64>,
    #[serde(default)]
    pub unit: String,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub pass: bool,
    pub reference: Option<f64>,
    pub reading: Option<f64>,
    pub expected: Option<String>,
    pub found: Option<String>,
    /// For a comparison with the bench, the reading's own name.
    #[serde(skip)]
    pub compared: Option<&'static str>,
}

/// A measurement as JSON. `verify` and the records each had their own keys and names, so the one
/// shape has the keys of both, and an `id` that is the same in both.
#[derive(Serialize)]
pub struct Shape<'a> {
    id: &'a str,
    name: &'a str,
    value: Option<f64>,
    unit: &'a str,
    low: Option<f64>,
    high: Option<f64>,
    pass: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reference: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reading: Option<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    found: Option<&'a str>,
}

impl Serialize for Measurement {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let name = &self.name;
        Shape {
            name,
            ..self.by_reading()
        }
        .serialize(serializer)
    }
}

impl From<&Comparison> for Measurement {
    fn from(row: &Comparison) -> Self {
        Self {
            name: format!("{}_error", row.name),
            value: row.error,
            unit: row.unit.into(),
            low: Some(-row.limit),
            high: Some(row.limit),
            pass: row.pass,
            reference: Some(row.reference),
            reading: row.reading,
            compared: Some(row.name),
            ..Self::default()
        }
    }
}

impl From<&Constant> for Measurement {
    fn from(constant: &Constant) -> Self {
        Self {
            name: constant.name(),
            value: Some(constant.value),
            unit: constant.kind.symbol.into(),
            low: constant.low,
            high: constant.high,
            pass: constant.miss().is_none(),
            ..Self::default()
        }
    }
}

impl Measurement {
    /// As `verify` gives it, where a comparison has its reading's name.
    pub fn by_reading(&self) -> Shape<'_> {
        let is_comparison = self.compared.is_some();
        Shape {
            id: &self.name,
            name: self.compared.unwrap_or(&self.name),
            value: self.value,
            unit: &self.unit,
            low: self.low,
            high: self.high,
            pass: self.pass,
            reference: self.reference,
            reading: (is_comparison || self.reading.is_some()).then_some(self.reading),
            error: is_comparison.then_some(self.value),
            limit: self.high.filter(|_| is_comparison),
            expected: self.expected.as_deref(),
            found: self.found.as_deref(),
        }
    }

    /// The level and the time of a protection test, as far as it got.
    pub fn of_test(tested: &Tested) -> Vec<Self> {
        let level = tested.level.map(|level| Self {
            name: format!("{}_level", tested.test),
            value: Some(level),
            unit: tested.unit.into(),
            pass: true,
            reference: tested.threshold,
            ..Self::default()
        });
        let was_timed = tested.level.is_some() || tested.time_s.is_some();
        let time = was_timed.then(|| Self {
            name: format!("{}_time", tested.test),
            value: tested.time_s,
            unit: "s".into(),
            high: Some(tested.time_limit_s),
            pass: tested.time_s.is_some(),
            ..Self::default()
        });
        level.into_iter().chain(time).collect()
    }
}
