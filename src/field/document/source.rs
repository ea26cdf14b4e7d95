//! The text of a TOML file: its entries, and the lines that they stand on.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::Place;
use crate::field::{Input, quantity};

/// A line whose key has one of these may hold a secret, however the key is misspelt.
const SECRET_WORDS: [&str; 6] = ["key", "code", "seal", "access", "auth", "boot"];

#[derive(Debug, Clone)]
pub enum Item {
    Scalar(Input),
    List(Vec<Entry>),
    Table(Vec<Entry>),
}

/// A key and its value. The elements of a list repeat the list's key.
#[derive(Debug, Clone)]
pub struct Entry {
    /// Shared, so that a long key on a long list takes its memory once.
    pub key: Arc<str>,
    pub line: usize,
    pub item: Item,
    pub(super) key_span: Range<usize>,
    pub(super) span: Range<usize>,
}

impl Entry {
    pub(super) fn count(&self) -> usize {
        match &self.item {
            Item::Scalar(_) => 1,
            Item::List(entries) | Item::Table(entries) => {
                1 + entries.iter().map(Self::count).sum::<usize>()
            }
        }
    }
}

pub struct Source {
    text: String,
    line_starts: Vec<usize>,
}

impl Source {
    pub fn new(text: String) -> Self {
        let later_starts = text.match_indices('\n').map(|(at, _)| at + 1);
        Self {
            line_starts: std::iter::once(0).chain(later_starts).collect(),
            text,
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|start| *start <= offset)
    }

    /// The line on which `span` starts.
    pub fn place(&self, span: Range<usize>) -> Place {
        let offset = span.start.min(self.text.trim_end().len());
        let line = self.line_number(offset);
        let start = self.line_starts[line - 1];
        let text = self.text[start..].lines().next().unwrap_or_default();
        let within = |at: usize| at.saturating_sub(start).min(text.len());
        Place {
            file: None,
            line,
            text: Some(self.without_secrets(text, start)),
            span: Some(within(offset)..within(span.end.max(offset))),
        }
    }

    /// Every byte keeps its place, so that a span still fits.
    fn without_secrets(&self, line: &str, start: usize) -> String {
        // The elements of a list may stand on lines of their own, below its key.
        let mut lines_upwards = self.text[..start + line.len()].lines().rev().take(50);
        let owner = lines_upwards.find(|line| line.contains('=') || line.starts_with('['));
        let has_secret_word = |text: &str| {
            let text = text.to_lowercase();
            SECRET_WORDS.iter().any(|word| text.contains(word))
        };
        if !has_secret_word(line) && !owner.is_some_and(has_secret_word) {
            return line.into();
        }
        let (key, value) = line.split_at(line.find(['=', ':']).unwrap_or(0));
        let hide = |c: char| {
            if " =:\"'[],".contains(c) {
                c.to_string()
            } else {
                "*".repeat(c.len_utf8())
            }
        };
        key.to_string() + &value.chars().map(hide).collect::<String>()
    }

    pub fn entries(&self, table: &DeTable) -> Vec<Entry> {
        let mut entries: Vec<Entry> = table
            .iter()
            .map(|(key, value)| self.entry(&Arc::from(&**key.get_ref()), key.span(), value))
            .collect();
        entries.sort_by_key(|entry| entry.line);
        entries
    }

    fn entry(&self, key: &Arc<str>, key_span: Range<usize>, value: &Spanned<DeValue>) -> Entry {
        let number = |parsed: Option<f64>| Item::Scalar(Input::Number(parsed.unwrap_or(f64::NAN)));
        let item = match value.get_ref() {
            DeValue::String(text) => Item::Scalar(Input::Text(text.to_string())),
            DeValue::Integer(whole) => number(
                i64::from_str_radix(whole.as_str(), whole.radix())
                    .ok()
                    .map(|n| n as f64),
            ),
            // Only as text does 3.000 still show that it may mean 3000, and 8.0 that it is not 8.
            DeValue::Float(float) if shows_more_than_its_value(float.as_str()) => {
                Item::Scalar(Input::Text(float.as_str().into()))
            }
            DeValue::Float(float) => number(float.as_str().parse().ok()),
            DeValue::Boolean(on) => Item::Scalar(Input::Switch(*on)),
            DeValue::Datetime(time) => Item::Scalar(Input::Text(time.to_string())),
            DeValue::Array(values) => {
                let element = |value| self.entry(key, key_span.clone(), value);
                Item::List(values.iter().map(element).collect())
            }
            DeValue::Table(table) => Item::Table(self.entries(table)),
        };
        Entry {
            key: key.clone(),
            line: self.line_number(value.span().start),
            item,
            key_span,
            span: value.span(),
        }
    }
}

fn shows_more_than_its_value(float: &str) -> bool {
    let is_small = float.parse::<f64>().is_ok_and(|value| value.abs() < 100.0);
    quantity::has_thousands_point(float) || (is_small && float.contains('.'))
}
