//! Yield, spread and histories from a folder of records, read one at a time.

mod attempt;
mod control;
mod figures;
mod filter;
mod folder;
mod history;
mod lookup;
mod measurements;
mod order;
mod statistics;
mod summary;
mod units_csv;
mod yields;

use std::collections::BTreeMap;
use std::path::Path;

use crate::clock::Cancel;
use crate::error::{Code, Error, Result};
use attempt::{Attempt, Names};
pub use control::{Chart, Stray, Subgroup};
pub use figures::{Figures, Tally};
pub use filter::{Filter, Moment};
pub use history::{Event, Link};
pub use lookup::Found;
use measurements::Measurements;
pub use statistics::{Series, Statistics};
pub use yields::SlotYield;

pub struct Report {
    pub simulated: bool,
    pub filter: Filter,
    pub overall: Figures,
    pub products: Vec<Figures>,
    /// By product. A measurement comes once for each set of limits that it has had.
    pub measurements: Vec<Series>,
    /// Files that were skipped, each with its reason.
    pub damaged: Vec<String>,
    /// Records of the other kind, which were left out.
    pub left_out: u64,
    /// Records that another subfolder has too, which count once.
    pub copies: u64,
    /// Also those that the filter leaves out, since they say which attempt was a serial's first.
    attempts: Vec<Attempt>,
    /// The places in `attempts` that the filter selects, oldest first.
    selection: Vec<usize>,
    measurement_names: Vec<String>,
}

/// The real records, or the simulated ones.
#[derive(Default)]
struct Kind {
    attempts: Vec<Attempt>,
    measurements: Measurements,
}

impl Report {
    /// Real records if there are any, unless `simulated` asks for the others. They are never mixed.
    pub fn read(folder: &Path, simulated: bool, filter: Filter, cancel: &Cancel) -> Result<Self> {
        let (mut real, mut from_simulator) = (Kind::default(), Kind::default());
        let mut names = Names::default();
        let skipped = folder::read(folder, cancel, |path, entry| {
            let kind = if entry.simulated {
                &mut from_simulator
            } else {
                &mut real
            };
            let attempt = Attempt::new(path, &entry, &mut names);
            if filter.selects(&attempt) {
                let profile = entry.profile_sha256.map(|hash| names.of(&hash));
                let place = kind.attempts.len();
                kind.measurements
                    .add(&attempt.product, &profile, entry.measurements, place);
            }
            kind.attempts.push(attempt);
        })?;
        let is_simulated = simulated || real.attempts.is_empty();
        let (mut own, other, word) = match is_simulated {
            true => (from_simulator, real, "simulated"),
            false => (real, from_simulator, "real"),
        };
        if own.attempts.is_empty() {
            return Err(no_records(folder, simulated, &skipped.damaged));
        }
        let mut selection = order::arrange(&mut own.attempts);
        selection.retain(|place| filter.selects(&own.attempts[*place]));
        if selection.is_empty() {
            return Err(filter.no_match(folder, word, &own.attempts));
        }
        let (measurements, measurement_names) = own.measurements.finish();
        let mut report = Self {
            simulated: is_simulated,
            filter,
            overall: Figures::default(),
            products: Vec::new(),
            measurements,
            damaged: skipped.damaged,
            left_out: other.attempts.len() as u64,
            copies: skipped.copies,
            attempts: own.attempts,
            selection,
            measurement_names,
        };
        report.count();
        Ok(report)
    }

    fn count(&mut self) {
        let mut by_product: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for attempt in self.selected() {
            by_product
                .entry(attempt.product.as_deref())
                .or_default()
                .push(attempt);
        }
        let of_product = |(product, attempts): (Option<&str>, _)| Figures {
            product: product.map(String::from),
            ..Figures::of(attempts, |attempt| attempt.is_first_of_product)
        };
        self.products = by_product.into_iter().map(of_product).collect();
        self.overall = Figures::of(self.selected(), self.is_first());
        if let [only] = &self.products[..] {
            self.overall.product = only.product.clone();
        }
        for figures in self.products.iter_mut().chain([&mut self.overall]) {
            figures.cycle_times.product = figures.product.clone();
        }
    }

    /// Oldest first.
    fn selected(&self) -> impl Iterator<Item = &Attempt> {
        self.selection.iter().map(|place| &self.attempts[*place])
    }

    fn is_first(&self) -> fn(&Attempt) -> bool {
        match self.filter.product {
            Some(_) => |attempt| attempt.is_first_of_product,
            None => |attempt| attempt.is_first,
        }
    }

    /// The serials of the attempts that have no outcome.
    pub fn unfinished(&self) -> Vec<&str> {
        let unfinished = self.selected().filter(|attempt| attempt.outcome.is_none());
        let mut serials: Vec<_> = unfinished.map(|attempt| &*attempt.serial).collect();
        serials.sort_unstable();
        serials
    }

    pub fn statistics(&self) -> Vec<Statistics> {
        self.measurements.iter().map(Series::statistics).collect()
    }

    pub fn series_of(&self, product: &Figures) -> &[Series] {
        let all = &self.measurements;
        let start = all.partition_point(|series| series.product < product.product);
        &all[start..all.partition_point(|series| series.product <= product.product)]
    }
}

fn no_records(folder: &Path, simulated: bool, damaged: &[String]) -> Error {
    let kind = if simulated { "simulated " } else { "" };
    let mut message = format!("{} holds no {kind}records", folder.display());
    if let Some(first) = damaged.first() {
        message += &format!("; {} are damaged, such as {first}", damaged.len());
    }
    Code::BadFile
        .error(message)
        .next("give the folder that --records named")
}
