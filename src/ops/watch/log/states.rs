//! When each state and flag held, and their changes, in bounded memory.

use std::collections::VecDeque;

use crate::field::names;
use crate::ops::watch::describe_change;

const MOST_SPANS: usize = 1000;
const MOST_LANES: usize = 60;
/// Of the first changes, and again of the last.
const KEPT_CHANGES: usize = 100;

/// Stretches of time. When there are too many, the closest are joined, so none is lost.
#[derive(Debug, Default)]
pub struct Spans {
    pub list: Vec<(f64, f64)>,
    joined_within_s: f64,
}

impl Spans {
    pub(super) fn add(&mut self, from: f64, to: f64) {
        self.append((from, to));
        while self.list.len() > MOST_SPANS {
            self.joined_within_s = (2.0 * self.joined_within_s).max(1e-3);
            for span in std::mem::take(&mut self.list) {
                self.append(span);
            }
        }
    }

    fn append(&mut self, (from, to): (f64, f64)) {
        match self.list.last_mut() {
            Some(last) if from - last.1 <= self.joined_within_s => last.1 = to,
            _ => self.list.push((from, to)),
        }
    }
}

/// One state or flag of one reading.
pub struct Lane {
    pub reading: String,
    pub label: String,
    pub spans: Spans,
}

pub struct Change {
    pub seconds: f64,
    pub time: Option<jiff::Timestamp>,
    pub reading: String,
    pub what: String,
}

#[derive(Default)]
pub struct States {
    pub lanes: Vec<Lane>,
    pub lacks_lanes: bool,
    pub first_changes: Vec<Change>,
    pub last_changes: VecDeque<Change>,
    pub changes: u64,
}

/// What is remembered of one reading.
#[derive(Default)]
pub(super) struct Latest {
    words: Option<String>,
    lanes: Vec<usize>,
    /// `None` after a gap.
    pub seconds: Option<f64>,
}

impl States {
    /// A state lasts until the sample that shows another.
    pub(super) fn take(
        &mut self,
        (reading, is_flags): (&str, bool),
        latest: &mut Latest,
        words: &str,
        (seconds, time): (f64, Option<jiff::Timestamp>),
    ) {
        if let Some(since) = latest.seconds {
            self.mark(latest, since, seconds);
        }
        // A spreadsheet's AutoCorrect may have changed the case of one.
        let is_same = |before: &str| before == words || names::same(before, words);
        if !latest.words.as_deref().is_some_and(is_same) {
            if let Some(before) = latest.words.replace(words.into()) {
                let what = describe_change(&before, words, is_flags);
                self.note(Change {
                    seconds,
                    time,
                    reading: reading.into(),
                    what,
                });
            }
            let labels = if is_flags {
                words.split_whitespace().collect()
            } else {
                vec![words]
            };
            latest.lanes = labels
                .iter()
                .filter_map(|label| self.lane(reading, label))
                .collect();
        }
        self.mark(latest, seconds, seconds);
        latest.seconds = Some(seconds);
    }

    fn mark(&mut self, latest: &Latest, from: f64, to: f64) {
        for lane in &latest.lanes {
            self.lanes[*lane].spans.add(from, to);
        }
    }

    fn lane(&mut self, reading: &str, label: &str) -> Option<usize> {
        let known = self.lanes.iter().position(|own| {
            own.reading == reading && (own.label == label || names::same(&own.label, label))
        });
        if known.is_some() {
            return known;
        }
        if self.lanes.len() == MOST_LANES {
            self.lacks_lanes = true;
            return None;
        }
        self.lanes.push(Lane {
            reading: reading.into(),
            label: label.into(),
            spans: Spans::default(),
        });
        Some(self.lanes.len() - 1)
    }

    fn note(&mut self, change: Change) {
        self.changes += 1;
        if self.first_changes.len() < KEPT_CHANGES {
            return self.first_changes.push(change);
        }
        if self.last_changes.len() == KEPT_CHANGES {
            self.last_changes.pop_front();
        }
        self.last_changes.push_back(change);
    }
}
