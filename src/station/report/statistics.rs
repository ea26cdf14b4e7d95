//! The values of one measurement, and their mean, spread and Cpk.

use serde::Serialize;

use crate::station::record::Measurement;

/// The values of one measurement, with their limits.
#[derive(Debug, Default)]
pub struct Series {
    pub name: String,
    pub product: Option<String>,
    pub unit: String,
    pub values: Vec<f32>,
    /// For each value of a measurement, its place in `Report::attempts`.
    pub(super) sources: Vec<u32>,
    pub failed: u64,
    /// Averaged, because limits in percent differ a little from pack to pack.
    low: Average,
    high: Average,
}

#[derive(Debug, Default)]
struct Average {
    sum: f64,
    count: u64,
}

impl Average {
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1;
    }

    fn value(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Statistics {
    pub name: String,
    pub unit: String,
    pub count: usize,
    pub failed: u64,
    pub mean: Option<f64>,
    /// The sample standard deviation.
    pub sigma: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub cpk: Option<f64>,
    pub product: Option<String>,
}

impl Series {
    pub(super) fn new(name: &str, unit: &str) -> Self {
        Self {
            name: name.into(),
            unit: unit.into(),
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, measurement: &Measurement, source: usize) {
        if let Some(value) = measurement.value
            && (value as f32).is_finite()
        {
            self.values.push(value as f32);
            self.sources.push(source as u32);
        }
        if !measurement.pass {
            self.failed += 1;
        }
        if let Some(low) = measurement.low {
            self.low.add(low);
        }
        if let Some(high) = measurement.high {
            self.high.add(high);
        }
    }

    pub(super) fn limits(&self) -> [Option<f64>; 2] {
        [self.low.value(), self.high.value()]
    }

    pub fn statistics(&self) -> Statistics {
        Statistics {
            name: self.name.clone(),
            product: self.product.clone(),
            unit: self.unit.clone(),
            count: self.values.len(),
            failed: self.failed,
            mean: self.mean().map(round),
            sigma: self.sigma().map(round),
            min: self.numbers().reduce(f64::min).map(round),
            max: self.numbers().reduce(f64::max).map(round),
            low: self.low.value().map(round),
            high: self.high.value().map(round),
            cpk: self.cpk().map(round),
        }
    }

    fn numbers(&self) -> impl Iterator<Item = f64> {
        self.values.iter().map(|value| f64::from(*value))
    }

    fn mean(&self) -> Option<f64> {
        let count = self.values.len();
        (count > 0).then(|| self.numbers().sum::<f64>() / count as f64)
    }

    fn sigma(&self) -> Option<f64> {
        let count = self.values.len();
        if count < 2 {
            return None;
        }
        let mean = self.mean()?;
        let squares: f64 = self.numbers().map(|value| (value - mean).powi(2)).sum();
        Some((squares / (count - 1) as f64).sqrt())
    }

    /// The distance from the mean to the nearer limit, in units of three sigma.
    fn cpk(&self) -> Option<f64> {
        let mean = self.mean()?;
        let sigma = self.sigma().filter(|sigma| *sigma > 1e-9)?;
        let margin = match (self.low.value(), self.high.value()) {
            (Some(low), Some(high)) => (mean - low).min(high - mean),
            (Some(low), None) => mean - low,
            (None, Some(high)) => high - mean,
            (None, None) => return None,
        };
        Some(margin / (3.0 * sigma))
    }
}

/// To three decimals. Adding zero turns -0 into 0.
fn round(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

impl Statistics {
    pub const HEADINGS: [&str; 11] = [
        "name", "unit", "count", "failed", "mean", "sigma", "min", "max", "low", "high", "cpk",
    ];

    pub fn cells(&self) -> Vec<String> {
        let cell = |number: Option<f64>| number.map_or(String::new(), |number| number.to_string());
        vec![
            self.name.clone(),
            self.unit.clone(),
            self.count.to_string(),
            self.failed.to_string(),
            cell(self.mean),
            cell(self.sigma),
            cell(self.min),
            cell(self.max),
            cell(self.low),
            cell(self.high),
            cell(self.cpk),
        ]
    }
}
