//! A table whose keys are taken one by one. Any left at the end are unknown.

use std::ops::RangeInclusive;

use super::{Document, Entry, Item};
use crate::field::thermistor::Thermistor;
use crate::field::{Unit, names};

pub struct Section<'a> {
    document: &'a Document,
    entries: &'a [Entry],
    asked: Vec<&'static str>,
}

impl<'a> Section<'a> {
    pub(super) fn new(document: &'a Document, entries: &'a [Entry]) -> Self {
        Self {
            document,
            entries,
            asked: Vec::new(),
        }
    }

    pub fn entries(&self) -> &'a [Entry] {
        self.entries
    }

    pub fn take(&mut self, key: &'static str) -> Option<&'a Entry> {
        self.asked.push(key);
        let mut found = self
            .entries
            .iter()
            .filter(|entry| names::same(&entry.key, key));
        let first = found.next()?;
        found.for_each(|again| {
            self.document
                .problem(again, format!("duplicate key; see line {}", first.line))
        });
        Some(first)
    }

    pub fn section(&mut self, key: &'static str) -> Option<Section<'a>> {
        self.take(key).map(|entry| self.document.section(entry))
    }

    pub fn text(&mut self, key: &'static str) -> Option<String> {
        self.take(key).and_then(|entry| self.document.text(entry))
    }

    pub fn quantity(
        &mut self,
        key: &'static str,
        unit: Unit,
        range: RangeInclusive<f64>,
    ) -> Option<f64> {
        self.take(key)
            .and_then(|entry| self.document.quantity(entry, unit, range))
    }

    /// The keys `r25` and `b` of the table `entry`.
    pub fn thermistor(&mut self, entry: &Entry) -> Option<Thermistor> {
        let (Some(r25), Some(beta)) = (self.take("r25"), self.take("b")) else {
            return self.document.checked(
                entry,
                Err("give both r25 and b, as in { r25 = \"10 kΩ\", b = 3435 }"),
            );
        };
        let r25 = self.document.quantity(r25, Unit::Ohm, 100.0..=2e6);
        let beta = self.document.quantity(beta, Unit::Kelvin, 0.0..=1e5);
        self.document
            .checked(entry, Thermistor::from_beta(r25? / 1e3, beta?))
    }

    /// The elements of a list. A single value counts as a list of one.
    pub fn list(&mut self, key: &'static str) -> Option<&'a [Entry]> {
        self.take(key).map(|entry| match &entry.item {
            Item::List(entries) => entries.as_slice(),
            _ => std::slice::from_ref(entry),
        })
    }

    pub fn finish(self) {
        let is_known = |entry: &&Entry| self.asked.iter().any(|key| names::same(&entry.key, key));
        for entry in self
            .entries
            .iter()
            .filter(|entry| !is_known(entry))
            .take_while(|_| !self.document.has_too_many_problems())
        {
            self.document.unknown_key(entry, self.asked.iter().copied());
        }
    }
}
