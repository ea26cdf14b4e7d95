//! Counts, yields and cycle time of a set of attempts.

use std::collections::{BTreeMap, HashMap};

use super::attempt::{Attempt, outcome_word};
use super::statistics::Series;

#[derive(Default)]
pub struct Figures {
    /// Absent where these are of several products, or of records that name no profile.
    pub product: Option<String>,
    /// By outcome, with UNFINISHED for those that were killed or are still running.
    pub attempts: BTreeMap<String, u64>,
    pub causes: BTreeMap<String, u64>,
    /// Of attempts that passed.
    pub cycle_times: Series,
    pub first: Tally,
    pub last: Tally,
}

/// Attempts, and how many of them passed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    pub count: usize,
    pub passed: usize,
}

impl Tally {
    pub(super) fn add(&mut self, passed: bool) {
        self.count += 1;
        self.passed += usize::from(passed);
    }

    pub(super) fn join(&mut self, other: Self) {
        self.count += other.count;
        self.passed += other.passed;
    }

    pub fn percent(self) -> Option<f64> {
        (self.count > 0).then(|| (self.passed as f64 * 1e4 / self.count as f64).round() / 100.0)
    }
}

impl Figures {
    /// `attempts` are oldest first.
    pub(super) fn of<'a>(
        attempts: impl IntoIterator<Item = &'a Attempt>,
        is_first: fn(&Attempt) -> bool,
    ) -> Self {
        let mut figures = Self {
            cycle_times: Series::new("cycle_time", ""),
            ..Self::default()
        };
        let mut last = HashMap::new();
        for attempt in attempts {
            *figures
                .attempts
                .entry(outcome_word(attempt.outcome))
                .or_default() += 1;
            match &attempt.cause {
                Some(cause) => *figures.causes.entry(cause.to_string()).or_default() += 1,
                None => figures.cycle_times.values.extend(attempt.duration_s),
            }
            if is_first(attempt) {
                figures.first.add(attempt.has_passed());
            }
            if !attempt.is_of_other_pack {
                last.insert(&attempt.key, attempt.has_passed());
            }
        }
        last.into_values()
            .for_each(|passed| figures.last.add(passed));
        figures
    }

    pub fn total(&self) -> u64 {
        self.attempts.values().sum()
    }

    pub fn unit_count(&self) -> usize {
        self.last.count
    }

    pub fn product_name(&self) -> &str {
        self.product.as_deref().unwrap_or("(no profile)")
    }

    pub fn causes_by_count(&self) -> Vec<(&String, u64)> {
        let mut causes = Vec::from_iter(self.causes.iter().map(|(cause, count)| (cause, *count)));
        causes.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        causes
    }
}
