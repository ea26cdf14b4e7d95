//! Which attempts a report is of.

use std::collections::BTreeSet;
use std::path::Path;

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::attempt::{Attempt, product_of};
use crate::error::{Code, Error};
use crate::station::serial::folded;

const MOST_LISTED: usize = 12;

/// A day, minute or second, or an instant.
#[derive(Debug, Clone)]
pub struct Moment {
    text: String,
    start: Timestamp,
    length: SignedDuration,
}

impl std::str::FromStr for Moment {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let in_utc = |time: DateTime| TimeZone::UTC.to_timestamp(time);
        let start = text
            .parse()
            .or_else(|_| text.parse().and_then(in_utc))
            .or_else(|_| text.parse::<Date>().and_then(|date| in_utc(date.into())))
            .map_err(|_| "give a date or a time in UTC, as 2026-03-01 or 2026-03-01T14:30")?;
        let clock = text.split_once(['T', 't', ' ']).map(|(_, rest)| {
            let clock = rest.split(['+', '-', 'Z', 'z']).next().unwrap_or_default();
            clock.chars().filter(char::is_ascii_digit).count()
        });
        let length = match clock {
            None => SignedDuration::from_hours(24),
            Some(..=4) => SignedDuration::from_mins(1),
            Some(6) => SignedDuration::from_secs(1),
            Some(_) => SignedDuration::from_nanos(1),
        };
        Ok(Self {
            text: text.into(),
            start,
            length,
        })
    }
}

#[derive(Debug, Clone, Default)]
pub struct Filter {
    /// Any of these. None at all selects every serial.
    pub serials: Vec<String>,
    pub since: Option<Moment>,
    /// The whole of it counts, so a date includes its day.
    pub until: Option<Moment>,
    pub lot: Option<String>,
    pub slot: Option<String>,
    pub product: Option<String>,
}

fn is_named(own: Option<&str>, wanted: &str) -> bool {
    own.is_some_and(|own| folded(own) == folded(wanted))
}

impl Filter {
    pub(super) fn selects(&self, attempt: &Attempt) -> bool {
        let has = |wanted: &Option<String>, own| {
            wanted.as_ref().is_none_or(|wanted| is_named(own, wanted))
        };
        let after = |moment: &Moment| Some(attempt.started?.duration_since(moment.start));
        let is_since = |since| after(since).is_some_and(|time| !time.is_negative());
        let is_until = |until: &Moment| after(until).is_some_and(|time| time < until.length);
        let product = attempt.product.as_deref();
        let as_file = self.product.as_deref().and_then(product_of);
        let is_serial = |serial: &String| folded(serial) == *attempt.key;
        (self.serials.is_empty() || self.serials.iter().any(is_serial))
            && self.since.as_ref().is_none_or(is_since)
            && self.until.as_ref().is_none_or(is_until)
            && has(&self.lot, attempt.lot.as_deref())
            && has(&self.slot, attempt.slot.as_deref())
            && (has(&self.product, product) || as_file.is_some_and(|name| is_named(product, name)))
    }

    /// Each filter that is set, by its option's name.
    pub fn terms(&self) -> Vec<(&'static str, String)> {
        let text = |moment: &Option<Moment>| moment.as_ref().map(|moment| moment.text.clone());
        let serials = (!self.serials.is_empty()).then(|| self.serials.join(", "));
        let terms = [
            ("serial", serials),
            ("since", text(&self.since)),
            ("until", text(&self.until)),
            ("lot", self.lot.clone()),
            ("slot", self.slot.clone()),
            ("product", self.product.clone()),
        ];
        let set = terms
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)));
        set.collect()
    }

    /// As on the command line. Empty where there is no filter.
    pub fn text(&self) -> String {
        let terms = self.terms().into_iter();
        Vec::from_iter(terms.map(|(name, value)| format!("--{name} {value}"))).join(" ")
    }

    pub(super) fn no_match(&self, folder: &Path, kind: &str, attempts: &[Attempt]) -> Error {
        let known = |what: &str, of: fn(&Attempt) -> Option<&str>| match BTreeSet::from_iter(
            attempts.iter().filter_map(of),
        ) {
            names if names.is_empty() => format!("no {what}"),
            names => format!("the {what} {}", listed(&Vec::from_iter(names))),
        };
        let there_is = |(name, _)| match name {
            "serial" => known("serials", |attempt| Some(&attempt.serial)),
            "lot" => known("lots", |attempt| attempt.lot.as_deref()),
            "slot" => known("slots", |attempt| attempt.slot.as_deref()),
            "product" => known("products", |attempt| attempt.product.as_deref()),
            _ => period(attempts).map_or("no times".into(), |(from, to)| {
                format!("records from {from:.0} to {to:.0}")
            }),
        };
        let mut found: Vec<_> = self.terms().into_iter().map(there_is).collect();
        found.dedup();
        let (folder, terms, found) = (folder.display(), self.text(), found.join("; "));
        Code::UnknownName
            .error(format!(
                "no {kind} record in {folder} matches {terms}; it has {found}"
            ))
            .next("change a filter, or leave one out")
    }
}

pub(super) fn period<'a>(
    attempts: impl IntoIterator<Item = &'a Attempt>,
) -> Option<(Timestamp, Timestamp)> {
    let times = attempts.into_iter().filter_map(|attempt| attempt.started);
    let spans = times.map(|time| (time, time));
    spans.reduce(|(from, to), (time, _)| (from.min(time), to.max(time)))
}

/// A long list loses its middle.
pub(super) fn listed(names: &[&str]) -> String {
    match names {
        [.., last] if names.len() > MOST_LISTED => {
            let start = names[..MOST_LISTED - 1].join(", ");
            format!("{start}, ..., {last} ({} in all)", names.len())
        }
        _ => names.join(", "),
    }
}
