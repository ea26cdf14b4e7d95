//! Sorts measurements into series: one for each product, name, unit and set of limits.

use std::collections::{BTreeSet, HashMap};

use super::attempt::Name;
use super::statistics::Series;
use crate::station::record::Measurement;

/// How far a limit may follow its reference under one profile, as from empty cells to full ones.
const WITHIN_PROFILE: f64 = 0.5;
/// The same for one percentage in two profiles. A pack with one more cell in seven lies outside.
const SAME_PERCENTAGE: f64 = 0.12;
const SLIGHT: f64 = 0.02;
/// Limits of errors are recorded in hundredths.
const ROUNDING: f64 = 0.011;

/// The limits that began a series, which others must match to join it.
struct Limits {
    sides: [Option<f64>; 2],
    reference: Option<f64>,
    profile: Option<Name>,
}

impl Limits {
    fn admits(&self, other: &Self) -> bool {
        let mut sides = self.sides.iter().zip(&other.sides);
        sides.all(|pair| match pair {
            (Some(own), Some(limit)) => own == limit || self.explains(*own, *limit, other),
            (own, limit) => own == limit,
        })
    }

    /// Whether `limit` differs from `own` only as one in percent does from pack to pack.
    fn explains(&self, own: f64, limit: f64, other: &Self) -> bool {
        let is_same_profile = self.profile == other.profile;
        let Some((from, to)) = self.reference.zip(other.reference) else {
            let span = match self.sides {
                [Some(low), Some(high)] => high - low,
                _ => own.abs(),
            };
            return is_same_profile && (limit - own).abs() <= SLIGHT * span;
        };
        let scaled = own * (to / from).abs();
        let most = if is_same_profile {
            WITHIN_PROFILE
        } else if (limit - scaled).abs() <= ROUNDING {
            SAME_PERCENTAGE
        } else {
            SLIGHT
        };
        // A limit with a fixed part moves less than its reference does.
        (own.min(scaled) - ROUNDING..=own.max(scaled) + ROUNDING).contains(&limit)
            && (limit - own).abs() <= most * own.abs()
    }
}

type ByName = HashMap<String, Vec<(Limits, Series)>>;

#[derive(Default)]
pub struct Measurements {
    products: HashMap<Option<Name>, ByName>,
    /// Of those that are text, such as a status, and so have no series.
    texts: BTreeSet<String>,
}

impl Measurements {
    /// Those of one attempt, whose place is `source`. `profile` is its hash.
    pub fn add(
        &mut self,
        product: &Option<Name>,
        profile: &Option<Name>,
        measurements: Vec<Measurement>,
        source: usize,
    ) {
        let by_name = self.products.entry(product.clone()).or_default();
        for measurement in measurements {
            if measurement.expected.is_some() {
                self.texts.insert(measurement.name);
                continue;
            }
            let limits = Limits {
                sides: [measurement.low, measurement.high],
                reference: measurement.reference,
                profile: profile.clone(),
            };
            let kinds = by_name.entry(measurement.name.clone()).or_default();
            let fitting = kinds
                .iter_mut()
                .filter(|(own, series)| series.unit == measurement.unit && own.admits(&limits))
                .min_by_key(|(own, _)| own.profile != limits.profile);
            if let Some((_, series)) = fitting {
                series.add(&measurement, source);
            } else {
                let mut series = Series::new(&measurement.name, &measurement.unit);
                series.product = product.as_deref().map(String::from);
                series.add(&measurement, source);
                kinds.push((limits, series));
            }
        }
    }

    /// The series by product and name, and the names of all measurements.
    pub fn finish(self) -> (Vec<Series>, Vec<String>) {
        let kinds = self.products.into_values().flat_map(HashMap::into_values);
        let mut all: Vec<Series> = kinds.flatten().map(|(_, series)| series).collect();
        all.sort_by(|a, b| {
            let sides = |series: &Series| series.limits().map(|side| side.unwrap_or(f64::MIN));
            let ([a_low, a_high], [b_low, b_high]) = (sides(a), sides(b));
            a_low.total_cmp(&b_low).then(a_high.total_cmp(&b_high))
        });
        all.sort_by_cached_key(|series| {
            (
                series.product.clone(),
                natural(&series.name),
                series.unit.clone(),
            )
        });
        let mut names = self.texts;
        names.extend(all.iter().map(|series| series.name.clone()));
        let mut names = Vec::from_iter(names);
        names.sort_by_cached_key(|name| natural(name));
        (all, names)
    }
}

/// So that cell 10 follows cell 9.
fn natural(name: &str) -> (String, usize, String) {
    let without_digits = name.replace(|c: char| c.is_ascii_digit(), "");
    (without_digits, name.len(), name.into())
}
