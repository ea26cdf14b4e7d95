//! The little that is kept of each record, so that 100,000 fit in memory.

use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;

use jiff::Timestamp;

use super::folder::Entry;
use crate::error::Code;
use crate::station::record::Outcome;
use crate::station::serial::folded;

/// A text that many records share.
pub type Name = Rc<str>;

#[derive(Default)]
pub struct Names(HashSet<Name>);

impl Names {
    pub fn of(&mut self, text: &str) -> Name {
        self.0.get(text).cloned().unwrap_or_else(|| {
            let name = Name::from(text);
            self.0.insert(name.clone());
            name
        })
    }
}

pub struct Attempt {
    pub path: Box<Path>,
    pub id: Box<str>,
    pub serial: Box<str>,
    /// The serial, as serials are compared.
    pub key: Box<str>,
    /// 0 where the record has none.
    pub number: u64,
    pub previous: Option<Box<str>>,
    pub reassigned: Box<[String]>,
    pub started: Option<Timestamp>,
    pub duration_s: Option<f32>,
    pub outcome: Option<Outcome>,
    /// Present unless it passed.
    pub cause: Option<Name>,
    /// Refused as `duplicate`: the pack was not this serial's.
    pub is_of_other_pack: bool,
    pub product: Option<Name>,
    pub station: Option<Name>,
    pub slot: Option<Name>,
    pub lot: Option<Name>,
    /// Its place among all attempts, oldest first.
    pub rank: usize,
    /// Of its serial in the whole folder, whatever the filters select.
    pub is_first: bool,
    pub is_first_of_product: bool,
}

impl Attempt {
    pub fn new(path: &Path, entry: &Entry, names: &mut Names) -> Self {
        let mut name = |text: Option<&str>| text.map(|text| names.of(text));
        let code = entry.error.as_ref().map(|error| error.code.as_str());
        Self {
            path: path.into(),
            id: entry.id.as_str().into(),
            serial: entry.serial.as_str().into(),
            key: folded(&entry.serial).into(),
            number: entry.attempt.unwrap_or(0),
            previous: entry.previous.as_deref().map(Box::from),
            reassigned: entry.reassigned.as_slice().into(),
            started: entry.started.parse().ok(),
            duration_s: entry.duration_s.map(|seconds| seconds as f32),
            outcome: entry.outcome,
            cause: name(cause(entry).as_deref()),
            is_of_other_pack: code == Some(Code::Duplicate.word()),
            product: name(entry.profile.as_deref().and_then(product_of)),
            station: name(entry.station.as_deref()),
            slot: name(entry.slot.as_deref()),
            lot: name(entry.lot.as_deref()),
            rank: 0,
            is_first: false,
            is_first_of_product: false,
        }
    }

    pub fn has_passed(&self) -> bool {
        self.outcome == Some(Outcome::Pass)
    }

    /// Slots of one name on two stations are two fixtures.
    pub fn fixture(&self) -> Fixture<'_> {
        Fixture(self.station.as_deref(), self.slot.as_deref())
    }
}

/// A station, and a slot of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fixture<'a>(pub Option<&'a str>, pub Option<&'a str>);

impl std::fmt::Display for Fixture<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.0.unwrap_or("unnamed station"))?;
        self.1
            .map_or(Ok(()), |slot| write!(formatter, " slot {slot}"))
    }
}

pub fn outcome_word(outcome: Option<Outcome>) -> String {
    outcome.map_or("UNFINISHED".into(), |outcome| outcome.to_string())
}

/// A profile's file name without its ending. The path may be from another system.
pub fn product_of(profile: &str) -> Option<&str> {
    let file = profile.rsplit(['/', '\\']).next()?;
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    [stem, file].into_iter().find(|name| !name.is_empty())
}

/// Why an attempt did not pass: its error's code, and the first measurement that failed.
pub fn cause(entry: &Entry) -> Option<String> {
    let code = match (&entry.error, entry.outcome) {
        (_, Some(Outcome::Pass)) => return None,
        (Some(error), _) => &error.code,
        (None, None) => "unfinished",
        (None, Some(_)) => "unknown",
    };
    let mut measurements = entry.measurements.iter();
    Some(match measurements.find(|measurement| !measurement.pass) {
        Some(failed) => format!("{code}: {}", failed.name),
        None => code.into(),
    })
}
