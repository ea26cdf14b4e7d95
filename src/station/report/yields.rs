//! First-pass yield over time, and by slot.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::{Report, Tally};

const MOST_PERIODS: usize = 60;
#[rustfmt::skip]
const PERIODS: [(&str, &str); 5] = [
    ("hour", "%Y-%m-%d %H:00"), ("day", "%Y-%m-%d"), ("week", "%G-W%V"), ("month", "%Y-%m"),
    ("year", "%Y"),
];
/// Of a G-test. Chance puts about one slot in 4,000 this far below the others.
const UNLIKELY: f64 = 3.5 * 3.5;

pub struct SlotYield {
    /// With its station's.
    pub name: String,
    pub attempts: usize,
    pub first: Tally,
    /// Further below the other slots than chance explains.
    pub is_low: bool,
}

impl Report {
    /// The kind of period, and each one that had a first attempt. Idle ones are left out, so that
    /// one wrong date cannot squeeze the rest.
    pub fn yield_over_time(&self) -> (&'static str, Vec<(String, Tally)>) {
        let mut hours: BTreeMap<i64, (Timestamp, Tally)> = BTreeMap::new();
        for attempt in self.selected().filter(|attempt| self.is_first()(attempt)) {
            if let Some(time) = attempt.started {
                let hour = hours.entry(time.as_second().div_euclid(3600));
                let (_, tally) = hour.or_insert((time, Tally::default()));
                tally.add(attempt.has_passed());
            }
        }
        let mut result = ("", Vec::new());
        for (kind, format) in PERIODS {
            let mut periods: BTreeMap<String, Tally> = BTreeMap::new();
            for (time, tally) in hours.values() {
                periods
                    .entry(time.strftime(format).to_string())
                    .or_default()
                    .join(*tally);
            }
            result = (kind, periods.into_iter().collect());
            if result.1.len() <= MOST_PERIODS {
                break;
            }
        }
        result
    }

    pub fn yield_by_slot(&self) -> Vec<SlotYield> {
        let mut slots: BTreeMap<_, (usize, Tally)> = BTreeMap::new();
        for attempt in self.selected() {
            let (attempts, first) = slots.entry(attempt.fixture()).or_default();
            *attempts += 1;
            if self.is_first()(attempt) {
                first.add(attempt.has_passed());
            }
        }
        let yields = slots
            .into_iter()
            .map(|(fixture, (attempts, first))| SlotYield {
                name: fixture.to_string(),
                attempts,
                first,
                is_low: is_low(first, self.overall.first),
            });
        yields.collect()
    }
}

fn is_low(own: Tally, all: Tally) -> bool {
    let rest = Tally {
        count: all.count - own.count,
        passed: all.passed - own.passed,
    };
    let likelihood = |tally: Tally| {
        let parts = [tally.passed, tally.count - tally.passed].into_iter();
        let parts = parts.filter(|part| *part > 0).map(|part| part as f64);
        parts
            .map(|part| part * (part / tally.count as f64).ln())
            .sum::<f64>()
    };
    own.percent() < rest.percent()
        && 2.0 * (likelihood(own) + likelihood(rest) - likelihood(all)) > UNLIKELY
}
