//! Every attempt at a unit, under each serial that its pack has had.

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use super::attempt::{Attempt, cause, outcome_word};
use super::{Report, folder};
use crate::error::Result;
use crate::station::serial::folded;

#[derive(Debug, Serialize)]
pub struct Event {
    pub id: String,
    pub serial: String,
    pub attempt: Option<u64>,
    pub started: String,
    pub outcome: String,
    pub cause: Option<String>,
    pub message: Option<String>,
    pub product: Option<String>,
    pub station: Option<String>,
    pub slot: Option<String>,
    pub operator: Option<String>,
    pub lot: Option<String>,
    pub rework: bool,
    /// The records that this one overrules, and those that overrule it.
    pub reassigned: Vec<Link>,
    pub overruled_by: Vec<Link>,
    pub not_tested: Vec<String>,
    pub record: String,
}

#[derive(Debug, Serialize)]
pub struct Link {
    pub id: String,
    /// Absent if that record is not in the folder.
    pub serial: Option<String>,
}

/// An attempt, and one that it overrules.
type Overruling<'a> = (&'a Attempt, &'a Attempt);

impl Report {
    /// Of the filter's serials, whatever its other terms, and of the records in `ids`. Oldest
    /// first.
    pub fn history(&self, ids: &[String]) -> Result<Vec<Event>> {
        let by_id: HashMap<&str, _> = self.attempts.iter().map(|own| (&*own.id, own)).collect();
        let mut overrulings = Vec::new();
        for later in &self.attempts {
            let earlier = later
                .reassigned
                .iter()
                .filter_map(|id| by_id.get(id.as_str()));
            overrulings.extend(earlier.map(|earlier| (later, *earlier)));
        }
        let asked: HashSet<_> = self.filter.serials.iter().map(|own| folded(own)).collect();
        let mut serials = asked.clone();
        serials.extend(follow(&asked, overrulings.iter().copied()));
        serials.extend(follow(&asked, overrulings.iter().map(|(a, b)| (*b, *a))));
        let is_named = |own: &Attempt| !own.id.is_empty() && ids.iter().any(|id| *id == *own.id);
        let is_own = |own: &&Attempt| serials.contains(&*own.key) || is_named(own);
        let mut attempts: Vec<_> = self.attempts.iter().filter(is_own).collect();
        attempts.sort_by_key(|attempt| attempt.rank);
        let link = |id: &str| Link {
            id: id.into(),
            serial: by_id.get(id).map(|other| other.serial.to_string()),
        };
        let events = attempts.into_iter().map(|attempt| {
            let later = overrulings
                .iter()
                .filter(|(_, own)| own.rank == attempt.rank);
            Ok(Event {
                reassigned: attempt.reassigned.iter().map(|id| link(id)).collect(),
                overruled_by: later.map(|(later, _)| link(&later.id)).collect(),
                ..event(attempt)?
            })
        });
        events.collect()
    }
}

/// The serials that `steps` lead to. It goes from record to record, since a serial that a pack has
/// given up may go to another pack.
fn follow<'a>(asked: &HashSet<String>, steps: impl Iterator<Item = Overruling<'a>>) -> Vec<String> {
    let mut steps: Vec<_> = steps.filter(|(from, to)| from.key != to.key).collect();
    let mut reached: Vec<&Attempt> = Vec::new();
    while let Some(place) = steps.iter().position(|(from, _)| {
        asked.contains(&*from.key) || reached.iter().any(|own| own.rank == from.rank)
    }) {
        reached.push(steps.swap_remove(place).1);
    }
    reached.iter().map(|own| own.key.to_string()).collect()
}

fn event(attempt: &Attempt) -> Result<Event> {
    let entry = folder::read_again(&attempt.path)?;
    Ok(Event {
        cause: cause(&entry),
        id: entry.id,
        serial: entry.serial,
        attempt: entry.attempt,
        started: entry.started,
        outcome: outcome_word(entry.outcome),
        message: entry.error.map(|error| error.message),
        product: attempt.product.as_deref().map(String::from),
        station: entry.station,
        slot: entry.slot,
        operator: entry.operator,
        lot: entry.lot,
        rework: entry.rework,
        reassigned: Vec::new(),
        overruled_by: Vec::new(),
        not_tested: entry.not_tested,
        record: attempt.path.display().to_string(),
    })
}
