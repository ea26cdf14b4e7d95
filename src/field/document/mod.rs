//! TOML with line numbers, forgiving keys, and every problem reported at once.

mod section;
mod source;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::Path;

use toml::de::DeTable;

use super::quantity::Quantity;
use super::{Input, Unit, names, quantity};
use crate::error::{Code, Error, Place, Result, fail};
use crate::files::text::{self, Limit};
use crate::files::typography::plain_toml;
pub use section::Section;
use source::Source;
pub use source::{Entry, Item};

const FORMAT: f64 = 1.0;
/// More than any chip has settings.
const MOST_PROBLEMS: usize = 300;
/// The message names every line, and only so many are shown as well.
const MOST_PLACES: usize = 5;
const MOST_VALUES: usize = 5000;

pub struct Document {
    source: Source,
    root: Vec<Entry>,
    /// Lines that are not TOML. Whatever else seems wrong with them only follows from that.
    broken_lines: BTreeSet<usize>,
    problems: RefCell<Vec<(Place, String)>>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, Limit::TOML)?).map_err(|error| error.in_file(path))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let source = Source::new(plain_toml(text));
        let (table, causes) = DeTable::parse_recoverable(source.text());
        let (mut broken_lines, mut problems) = (BTreeSet::new(), Vec::new());
        for cause in causes.iter().take(2 * MOST_PROBLEMS) {
            let span = cause.span().unwrap_or_default();
            let place = source.place(span.clone());
            if cause.message().contains("duplicate") {
                let key = source.text().get(span).unwrap_or_default();
                problems.push((place, format!("duplicate key `{key}`")));
            } else if broken_lines.insert(place.line) {
                problems.push((place, cause.message().to_string()));
            }
        }
        let root = source.entries(table.get_ref());
        drop(table);
        if root.iter().map(Entry::count).sum::<usize>() > MOST_VALUES {
            fail!(BadFile, "more than {MOST_VALUES} values, the limit for a TOML file";
                next "check that this is the right file");
        }
        Ok(Self {
            source,
            root,
            broken_lines,
            problems: problems.into(),
        })
    }

    /// Where the value of `entry` stands.
    pub fn place(&self, entry: &Entry) -> Place {
        self.source.place(entry.span.clone())
    }

    /// The top level, with its `format` checked.
    pub fn root(&self) -> Section<'_> {
        let mut root = Section::new(self, &self.root);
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
        self.problem_at(self.place(entry), format!("{}: {what}", entry.key));
    }

    pub fn unknown_key<'a>(&self, entry: &Entry, known: impl IntoIterator<Item = &'a str>) {
        let place = self.source.place(entry.key_span.clone());
        self.problem_at(place, names::unknown("key", &entry.key, known));
    }

    /// A problem of the whole file.
    pub fn lacks(&self, what: impl Into<String>) {
        self.problem_at(Place::default(), what.into());
    }

    pub fn problem_at(&self, place: Place, what: String) {
        let line = place.line;
        let follows_from_syntax =
            self.broken_lines.contains(&line) || (line == 0 && !self.broken_lines.is_empty());
        if !follows_from_syntax {
            self.problems.borrow_mut().push((place, what));
        }
    }

    /// Whether more problems would go unlisted, so that looking for them only takes time.
    pub fn has_too_many_problems(&self) -> bool {
        self.problem_count() > MOST_PROBLEMS
    }

    pub fn problem_count(&self) -> usize {
        self.problems.borrow().len()
    }

    /// The problems so far, for text that has no lines to point to.
    pub fn messages(&self) -> Vec<String> {
        let problems = self.problems.borrow();
        problems.iter().map(|(_, what)| what.clone()).collect()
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
        if problems.is_empty() {
            return Ok(());
        }
        problems.sort_by_key(|(place, _)| place.line);
        let with_line = |(place, what): (Place, String)| match place.line {
            0 => (what, place),
            line => (format!("line {line}: {what}"), place),
        };
        let error = listed(Code::BadFile, problems.into_iter().map(with_line));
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
        Section::new(self, entries)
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

    /// Whether `entry` is a number with no unit.
    pub fn is_bare(&self, entry: &Entry, unit: Unit) -> bool {
        match &entry.item {
            Item::Scalar(Input::Text(text)) => {
                matches!(quantity::parse(text, unit), Ok(Quantity::Bare(_)))
            }
            item => matches!(item, Item::Scalar(Input::Number(_))),
        }
    }

    /// As [`Self::quantity`], where a small bare number is far more likely in the larger unit.
    pub fn quantity_with_unit(
        &self,
        entry: &Entry,
        unit: Unit,
        range: RangeInclusive<f64>,
    ) -> Option<f64> {
        let value = self.quantity(entry, unit, -1e15..=1e15)?;
        if self.is_bare(entry, unit) && value != 0.0 && value.abs() < 100.0 {
            return self.checked(
                entry,
                Err(format!("{value} is ambiguous: write it with its unit")),
            );
        }
        self.quantity(entry, unit, range)
    }

    /// A quantity in `unit`, which a bare number is also taken to be in.
    pub fn quantity(&self, entry: &Entry, unit: Unit, range: RangeInclusive<f64>) -> Option<f64> {
        let value = match self.input(entry)? {
            Input::Number(number) => {
                quantity::refuse_bare_slip(&number.to_string(), number, unit).map(|()| number)
            }
            Input::Text(text) => quantity::parse(&text, unit).and_then(|parsed| match parsed {
                // A plain factor keeps every digit, and is often written like 1.002.
                Quantity::Bare(factor) if unit == Unit::None => Ok(factor),
                // A tolerance is small, and has no likelier meaning.
                Quantity::Bare(value) if range.contains(&(value * 1e3)) || !unit.is_milli() => {
                    quantity::refuse_thousands_point(&text, value, unit, &range)?;
                    quantity::refuse_bare_slip(&text, value, unit).map(|()| value)
                }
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
pub fn listed(code: Code, problems: impl Iterator<Item = (String, Place)>) -> Error {
    let (mut problems, places): (Vec<_>, Vec<_>) = problems.unzip();
    let count = problems.len();
    problems.truncate(MOST_PROBLEMS);
    let message = match problems.as_slice() {
        [only] => only.clone(),
        _ if count > MOST_PROBLEMS => format!(
            "more than {MOST_PROBLEMS} problems\n    {}",
            problems.join("\n    ")
        ),
        _ => format!("{count} problems\n    {}", problems.join("\n    ")),
    };
    code.error(message).at(places.into_iter().take(MOST_PLACES))
}
