//! TOML with line numbers, forgiving keys, and every problem reported at once.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::text::{self, Limit};
use crate::error::{Code, Error, Result};
use crate::field::thermistor::Thermistor;
use crate::field::{Input, Unit, names, quantity};

const FORMAT: f64 = 1.0;
const MOST_PROBLEMS: usize = 50;

#[derive(Debug, Clone)]
pub enum Item {
    Scalar(Input),
    List(Vec<Entry>),
    Table(Vec<Entry>),
}

/// A key and its value. The elements of a list repeat the list's key.
#[derive(Debug, Clone)]
pub struct Entry {
    pub key: String,
    pub line: usize,
    pub item: Item,
}

pub struct Document {
    root: Vec<Entry>,
    problems: RefCell<Vec<(usize, String)>>,
}

/// Where each line starts.
struct Lines(Vec<usize>);

impl Lines {
    fn number(&self, offset: usize) -> usize {
        self.0.partition_point(|start| *start <= offset)
    }

    fn table(&self, table: &DeTable) -> Vec<Entry> {
        let entry =
            |(key, value): (&Spanned<_>, _)| self.entry(String::from(std::borrow::Cow::clone(key.get_ref())), value);
        let mut entries: Vec<Entry> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.line);
        entries
    }

    fn entry(&self, key: String, value: &Spanned<DeValue>) -> Entry {
        let number = |parsed: Option<f64>| Item::Scalar(Input::Number(parsed.unwrap_or(f64::NAN)));
        let item = match value.get_ref() {
            DeValue::String(text) => Item::Scalar(Input::Text(text.to_string())),
            DeValue::Integer(whole) => {
                number(i64::from_str_radix(whole.as_str(), whole.radix()).ok().map(|n| n as f64))
            }
            DeValue::Float(float) => number(float.as_str().parse().ok()),
            DeValue::Boolean(on) => Item::Scalar(Input::Switch(*on)),
            DeValue::Datetime(time) => Item::Scalar(Input::Text(time.to_string())),
            DeValue::Array(values) => Item::List(values.iter().map(|value| self.entry(key.clone(), value)).collect()),
            DeValue::Table(table) => Item::Table(self.table(table)),
        };
        Entry { key, line: self.number(value.span().start), item }
    }
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, Limit::TOML)?).map_err(|error| error.during(path.display()))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let lines = Lines(std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect());
        let text = fold_case(text);
        let table = DeTable::parse(&text).map_err(|cause| {
            let line = lines.number(cause.span().map_or(0, |span| span.start));
            let key = cause.span().and_then(|span| text.get(span)).filter(|_| cause.message().contains("duplicate"));
            let error = Code::BadFile.error(match key {
                Some(key) => format!("line {line}: duplicate key `{key}`"),
                None => format!("line {line}: {}", cause.message()),
            });
            match key {
                Some(_) => error,
                None => error.next("correct the TOML; text and quantities go in straight quotes, as in \"4.2 V\""),
            }
        })?;
        Ok(Self { root: lines.table(table.get_ref()), problems: RefCell::default() })
    }

    /// The top level, with its `format` checked.
    pub fn root(&self) -> Section<'_> {
        let mut root = Section { document: self, entries: &self.root, asked: Vec::new() };
        if let Some(entry) = root.take("format")
            && self.quantity(entry, Unit::None, 0.0..=f64::MAX).is_some_and(|format| format != FORMAT)
        {
            self.problem(entry, format!("this packctl reads format {FORMAT} only"));
        }
        root
    }

    pub fn problem(&self, entry: &Entry, what: impl std::fmt::Display) {
        self.problem_at(entry.line, format!("{}: {what}", entry.key));
    }

    pub fn problem_at(&self, line: usize, what: String) {
        self.problems.borrow_mut().push((line, what));
    }

    pub fn has_problems(&self) -> bool {
        !self.problems.borrow().is_empty()
    }

    /// Keeps an error as a problem of `entry`.
    pub fn checked<T>(&self, entry: &Entry, outcome: std::result::Result<T, impl std::fmt::Display>) -> Option<T> {
        outcome.map_err(|why| self.problem(entry, why)).ok()
    }

    pub fn finish(&self) -> Result<()> {
        let mut problems = self.problems.take();
        problems.sort_by_key(|problem| problem.0);
        let line =
            |(line, what): &(usize, String)| if *line == 0 { what.clone() } else { format!("line {line}: {what}") };
        if problems.is_empty() { Ok(()) } else { Err(listed(Code::BadFile, problems.iter().map(line).collect())) }
    }

    pub fn section<'a>(&'a self, entry: &'a Entry) -> Section<'a> {
        let entries = match &entry.item {
            Item::Table(entries) => entries.as_slice(),
            _ => {
                self.problem(entry, "a table is expected here");
                &[]
            }
        };
        Section { document: self, entries, asked: Vec::new() }
    }

    pub fn input(&self, entry: &Entry) -> Option<Input> {
        match &entry.item {
            Item::Scalar(Input::Number(number)) if !number.is_finite() => {
                self.checked(entry, Err("not a usable number"))
            }
            Item::Scalar(input) => Some(input.clone()),
            Item::List(entries) => {
                entries.iter().map(|entry| self.text(entry)).collect::<Option<_>>().map(Input::Names)
            }
            Item::Table(_) => self.checked(entry, Err("a value is expected here, not a table")),
        }
    }

    pub fn text(&self, entry: &Entry) -> Option<String> {
        match &entry.item {
            Item::Scalar(Input::Number(number)) => Some(number.to_string()),
            _ => self.quoted(entry),
        }
    }

    /// Text that a number must not stand in for, since its digits matter.
    pub fn quoted(&self, entry: &Entry) -> Option<String> {
        match &entry.item {
            Item::Scalar(Input::Text(text)) => Some(text.clone()),
            _ => self.checked(entry, Err("text in quotes is expected here")),
        }
    }

    pub fn switch(&self, entry: &Entry) -> Option<bool> {
        self.checked(entry, self.input(entry)?.as_switch().ok_or("true or false is expected here"))
    }

    /// A quantity in `unit`, which a bare number is also taken to be in.
    pub fn quantity(&self, entry: &Entry, unit: Unit, range: RangeInclusive<f64>) -> Option<f64> {
        let value = match self.input(entry)? {
            Input::Number(number) => Ok(number),
            Input::Text(text) => quantity::parse(&text, unit).map(|parsed| quantity::tidy(parsed.value())),
            other => Err(format!("{other} is not a number")),
        };
        let (least, most) = (unit.show(*range.start()), unit.show(*range.end()));
        let within = |value| match range.contains(&value) {
            true => Ok(value),
            false => Err(format!("{} is out of range: {least} to {most}", unit.show(value))),
        };
        self.checked(entry, value.and_then(within))
    }
}

/// One error for any number of problems.
pub fn listed(code: Code, mut problems: Vec<String>) -> Error {
    let count = problems.len();
    if count > MOST_PROBLEMS {
        problems.truncate(MOST_PROBLEMS);
        problems.push(format!("and {} more", count - MOST_PROBLEMS));
    }
    code.error(match problems.as_slice() {
        [only] => only.clone(),
        _ => format!("{count} problems\n    {}", problems.join("\n    ")),
    })
}

/// Lowers the case of `TRUE`, `False` and `0X` outside strings, which TOML alone would refuse.
fn fold_case(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let (mut at, mut quote, mut before) = (0, None, b'\n');
    while let Some(&byte) = bytes.get(at) {
        match (quote, byte) {
            (_, b'\n') => quote = None,
            (Some(b'"'), b'\\') => at += 1,
            (Some(open), _) if open == byte && open != b'#' => quote = None,
            (None, b'"' | b'\'' | b'#') => quote = Some(byte),
            (None, _) if b"=,[".contains(&before) => {
                for word in ["true", "false", "0x"] {
                    let found = bytes.get_mut(at..at + word.len());
                    found.filter(|found| found.eq_ignore_ascii_case(word.as_bytes())).map(<[u8]>::make_ascii_lowercase);
                }
            }
            _ => {}
        }
        before = if byte.is_ascii_whitespace() { before } else { byte };
        at += 1;
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.into())
}

/// A table whose keys are taken one by one. Any left at the end are unknown.
pub struct Section<'a> {
    document: &'a Document,
    entries: &'a [Entry],
    asked: Vec<&'static str>,
}

impl<'a> Section<'a> {
    pub fn entries(&self) -> &'a [Entry] {
        self.entries
    }

    pub fn take(&mut self, key: &'static str) -> Option<&'a Entry> {
        self.asked.push(key);
        let mut found = self.entries.iter().filter(|entry| names::same(&entry.key, key));
        let first = found.next()?;
        found.for_each(|again| self.document.problem(again, format!("duplicate key; see line {}", first.line)));
        Some(first)
    }

    pub fn section(&mut self, key: &'static str) -> Option<Section<'a>> {
        self.take(key).map(|entry| self.document.section(entry))
    }

    pub fn text(&mut self, key: &'static str) -> Option<String> {
        self.take(key).and_then(|entry| self.document.text(entry))
    }

    pub fn quantity(&mut self, key: &'static str, unit: Unit, range: RangeInclusive<f64>) -> Option<f64> {
        self.take(key).and_then(|entry| self.document.quantity(entry, unit, range))
    }

    /// The keys `r25` and `b` of the table `entry`.
    pub fn thermistor(&mut self, entry: &Entry) -> Option<Thermistor> {
        let (Some(r25), Some(beta)) = (self.take("r25"), self.take("b")) else {
            return self.document.checked(entry, Err("give both r25 and b, as in { r25 = \"10 kΩ\", b = 3435 }"));
        };
        let r25 = self.document.quantity(r25, Unit::Ohm, 100.0..=2e6);
        let beta = self.document.quantity(beta, Unit::Kelvin, 0.0..=1e5);
        self.document.checked(entry, Thermistor::from_beta(r25? / 1e3, beta?))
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
        for entry in self.entries.iter().filter(|entry| !is_known(entry)).take(MOST_PROBLEMS) {
            self.document.problem_at(entry.line, names::unknown("key", &entry.key, self.asked.iter().copied()));
        }
    }
}
