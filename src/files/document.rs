//! TOML with line numbers, forgiving keys, and every problem reported at once.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::text::{self, Limit};
use super::typography::plain_toml;
use crate::error::{Code, Error, Result, fail};
use crate::field::quantity::Quantity;
use crate::field::thermistor::Thermistor;
use crate::field::{Input, Unit, names, quantity};

const FORMAT: f64 = 1.0;
/// More than any chip has settings.
const MOST_PROBLEMS: usize = 300;
const MOST_VALUES: usize = 5000;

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

impl Entry {
    fn count(&self) -> usize {
        match &self.item {
            Item::Scalar(_) => 1,
            Item::List(entries) | Item::Table(entries) => {
                1 + entries.iter().map(Self::count).sum::<usize>()
            }
        }
    }
}

pub struct Document {
    root: Vec<Entry>,
    /// Lines that are not TOML. Whatever else seems wrong with them only follows from that.
    broken_lines: BTreeSet<usize>,
    problems: RefCell<Vec<(usize, String)>>,
}

/// Where each line starts.
struct Lines(Vec<usize>);

impl Lines {
    fn number(&self, offset: usize) -> usize {
        self.0.partition_point(|start| *start <= offset)
    }

    fn table(&self, table: &DeTable) -> Vec<Entry> {
        let entry = |(key, value): (&Spanned<_>, _)| {
            self.entry(String::from(std::borrow::Cow::clone(key.get_ref())), value)
        };
        let mut entries: Vec<Entry> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.line);
        entries
    }

    fn entry(&self, key: String, value: &Spanned<DeValue>) -> Entry {
        let number = |parsed: Option<f64>| Item::Scalar(Input::Number(parsed.unwrap_or(f64::NAN)));
        let item = match value.get_ref() {
            DeValue::String(text) => Item::Scalar(Input::Text(text.to_string())),
            DeValue::Integer(whole) => number(
                i64::from_str_radix(whole.as_str(), whole.radix())
                    .ok()
                    .map(|n| n as f64),
            ),
            // Only as text does 3.000 still show that it may mean 3000.
            DeValue::Float(float) if quantity::has_thousands_point(float.as_str()) => {
                Item::Scalar(Input::Text(float.as_str().into()))
            }
            DeValue::Float(float) => number(float.as_str().parse().ok()),
            DeValue::Boolean(on) => Item::Scalar(Input::Switch(*on)),
            DeValue::Datetime(time) => Item::Scalar(Input::Text(time.to_string())),
            DeValue::Array(values) => Item::List(
                values
                    .iter()
                    .map(|value| self.entry(key.clone(), value))
                    .collect(),
            ),
            DeValue::Table(table) => Item::Table(self.table(table)),
        };
        Entry {
            key,
            line: self.number(value.span().start),
            item,
        }
    }
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, Limit::TOML)?).map_err(|error| error.during(path.display()))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let text = plain_toml(text);
        let lines = Lines(
            std::iter::once(0)
                .chain(text.match_indices('\n').map(|(at, _)| at + 1))
                .collect(),
        );
        let (table, causes) = DeTable::parse_recoverable(&text);
        let (mut broken_lines, mut problems) = (BTreeSet::new(), Vec::new());
        for cause in causes {
            let span = cause.span().unwrap_or_default();
            let line = lines.number(span.start.min(text.trim_end().len()));
            if cause.message().contains("duplicate") {
                problems.push((
                    line,
                    format!("duplicate key `{}`", text.get(span).unwrap_or_default()),
                ));
            } else if broken_lines.insert(line) {
                problems.push((line, cause.message().to_string()));
            }
        }
        let root = lines.table(table.get_ref());
        if root.iter().map(Entry::count).sum::<usize>() > MOST_VALUES {
            fail!(BadFile, "more than {MOST_VALUES} values, the limit for a TOML file";
                next "check that this is the right file");
        }
        Ok(Self {
            root,
            broken_lines,
            problems: problems.into(),
        })
    }

    /// The top level, with its `format` checked.
    pub fn root(&self) -> Section<'_> {
        let mut root = Section {
            document: self,
            entries: &self.root,
            asked: Vec::new(),
        };
        if let Some(entry) = root.take("format")
            && self
                .quantity(entry, Unit::None, 0.0..=f64::MAX)
                .is_some_and(|format| format != FORMAT)
        {
            self.problem(entry, format!("this packctl reads format {FORMAT} only"));
        }
        root
    }

    pub fn problem(&self, entry: &Entry, what: impl std::fmt::Display) {
        self.problem_at(entry.line, format!("{}: {what}", entry.key));
    }

    pub fn problem_at(&self, line: usize, what: String) {
        let follows_from_syntax =
            self.broken_lines.contains(&line) || (line == 0 && !self.broken_lines.is_empty());
        if !follows_from_syntax {
            self.problems.borrow_mut().push((line, what));
        }
    }

    /// Whether more problems would go unlisted, so that looking for them only takes time.
    pub fn is_hopeless(&self) -> bool {
        self.problem_count() > MOST_PROBLEMS
    }

    pub fn problem_count(&self) -> usize {
        self.problems.borrow().len()
    }

    pub fn has_problems(&self) -> bool {
        self.problem_count() > 0
    }

    /// Keeps an error as a problem of `entry`.
    pub fn checked<T>(
        &self,
        entry: &Entry,
        outcome: std::result::Result<T, impl std::fmt::Display>,
    ) -> Option<T> {
        outcome.map_err(|why| self.problem(entry, why)).ok()
    }

    pub fn finish(&self) -> Result<()> {
        let mut problems = self.problems.take();
        problems.sort_by_key(|problem| problem.0);
        let line = |(line, what): &(usize, String)| {
            if *line == 0 {
                what.clone()
            } else {
                format!("line {line}: {what}")
            }
        };
        if problems.is_empty() {
            return Ok(());
        }
        let error = listed(Code::BadFile, problems.iter().map(line).collect());
        Err(match self.broken_lines.is_empty() {
            true => error,
            false => {
                error.next(r#"correct the TOML; text and quantities go in quotes, as in "4.2 V" or 'C:\bench.toml'"#)
            }
        })
    }

    pub fn section<'a>(&'a self, entry: &'a Entry) -> Section<'a> {
        let entries = match &entry.item {
            Item::Table(entries) => entries.as_slice(),
            _ => {
                self.problem(entry, "a table is expected here");
                &[]
            }
        };
        Section {
            document: self,
            entries,
            asked: Vec::new(),
        }
    }

    pub fn input(&self, entry: &Entry) -> Option<Input> {
        match &entry.item {
            Item::Scalar(Input::Number(number)) if !number.is_finite() => {
                self.checked(entry, Err("not a usable number"))
            }
            Item::Scalar(input) => Some(input.clone()),
            Item::List(entries) => entries
                .iter()
                .map(|entry| self.text(entry))
                .collect::<Option<_>>()
                .map(Input::Names),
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
        self.checked(
            entry,
            self.input(entry)?
                .as_switch()
                .ok_or("true or false is expected here"),
        )
    }

    /// A quantity in `unit`, which a bare number is also taken to be in.
    pub fn quantity(&self, entry: &Entry, unit: Unit, range: RangeInclusive<f64>) -> Option<f64> {
        let value = match self.input(entry)? {
            Input::Number(number) => Ok(number),
            Input::Text(text) => quantity::parse(&text, unit).and_then(|parsed| match parsed {
                // A plain factor keeps every digit, and is often written like 1.002.
                Quantity::Bare(factor) if unit == Unit::None => Ok(factor),
                _ => {
                    let value = quantity::tidy(parsed.value());
                    quantity::refuse_thousands_point(&text, value, unit, &range).map(|()| value)
                }
            }),
            other => Err(format!("{other} is not a number")),
        };
        let (least, most) = (unit.show(*range.start()), unit.show(*range.end()));
        let within = |value| match range.contains(&value) {
            true => Ok(value),
            false => Err(format!(
                "{} is out of range: {least} to {most}",
                unit.show(value)
            )),
        };
        self.checked(entry, value.and_then(within))
    }
}

/// One error for any number of problems.
pub fn listed(code: Code, mut problems: Vec<String>) -> Error {
    let count = problems.len();
    problems.truncate(MOST_PROBLEMS);
    code.error(match problems.as_slice() {
        [only] => only.clone(),
        _ if count > MOST_PROBLEMS => format!(
            "more than {MOST_PROBLEMS} problems\n    {}",
            problems.join("\n    ")
        ),
        _ => format!("{count} problems\n    {}", problems.join("\n    ")),
    })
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
            .take_while(|_| !self.document.is_hopeless())
        {
            self.document.problem_at(
                entry.line,
                names::unknown("key", &entry.key, self.asked.iter().copied()),
            );
        }
    }
}
