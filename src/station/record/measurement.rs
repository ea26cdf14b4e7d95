//! One judged value, in the shape that records and reports share.

use serde::{Deserialize, Serialize};

use crate::chip::constant::Constant;
use crate::ops::protect::Tested;
use crate::ops::verify::Comparison;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Measurement {
    pub name: String,
    /// What `low` and `high` bound. For a comparison with the bench, the error.
    pub value: Option<f64>,
    #[serde(default)]
    pub unit: String,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub pass: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reading: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub found: Option<String>,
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
