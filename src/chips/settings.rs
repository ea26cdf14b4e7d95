//! What every family's stored settings share: layout, comparison, checking and backups.

use std::path::PathBuf;

use super::Chip;
use super::pack::Pack;
use crate::error::{Code, Result};
use crate::field::{Board, Field, Image, Meaning, Reading, Role, named};
use crate::files::{document, durable, settings_file};
use crate::host::Event;

#[derive(Clone, Copy)]
pub struct Layout {
    /// The address of the first byte in image files.
    pub origin: u32,
    /// Bytes that an image file of the settings spans.
    pub length: usize,
    /// Bytes in an [`Image`], which may hold more than such a file.
    pub size: usize,
    /// Whether a flash takes bytes that no field names from the file, or keeps the chip's.
    pub writes_unnamed: bool,
}

/// What to include beyond a golden image.
#[derive(Debug, Clone, Copy, Default)]
pub struct Scope {
    pub per_unit: bool,
    pub keys: bool,
}

impl Scope {
    pub fn includes(self, field: &Field) -> bool {
        match field.role {
            Role::PerUnit => self.per_unit,
            Role::Key => self.keys,
            _ => true,
        }
    }

    /// `image` without what the scope leaves out, nor the unnamed bytes that share a block with that.
    pub fn apply(self, chip: Chip, mut image: Image) -> Image {
        for field in chip.settings().filter(|field| !self.includes(field)) {
            let start = field.at as usize / 32 * 32;
            image.forget(start..start + 32);
        }
        image
    }
}

/// Settings to put on a pack.
#[derive(Clone)]
pub struct Wanted {
    pub chip: Chip,
    pub image: Image,
    /// How values were rounded or extracted on the way here.
    pub notes: Vec<String>,
}

#[derive(Debug, Clone, serde::Serialize)]
pub struct Change {
    pub name: String,
    pub offset: u32,
    pub from: String,
    pub to: String,
}

#[derive(Debug, Default)]
pub struct Flashed {
    pub changes: Vec<Change>,
    /// False in a dry run, and where the pack already matched.
    pub written: bool,
    pub compared_bytes: usize,
    pub backup: Option<PathBuf>,
    /// What the user should know about the pack now.
    pub remark: Option<String>,
}

/// The fields that `image` gives, decoded. Keys are there by name only.
pub fn decode(chip: Chip, image: &Image, board: &Board) -> Vec<Reading> {
    let decode = |field: &Field, bytes| match field.role {
        Role::Key => Reading::unavailable(field, "keys are not shown"),
        _ => field.decode(bytes, board),
    };
    chip.settings()
        .filter_map(|field| image.get(field).map(|bytes| decode(field, bytes)))
        .collect()
}

/// Offsets of the bytes that `image` gives and no field names.
pub fn unnamed_offsets(chip: Chip, image: &Image) -> Vec<usize> {
    let mut is_named = vec![false; image.bytes().len()];
    chip.settings()
        .for_each(|field| is_named[field.range()].fill(true));
    (0..is_named.len())
        .filter(|offset| !is_named[*offset] && image.byte(*offset).is_some())
        .collect()
}

/// The fields of a golden image that `image` does not give.
pub fn missing(chip: Chip, image: &Image) -> Vec<&'static Field> {
    let given_bit_by_bit = |field: &Field| {
        let mut bits = chip
            .settings()
            .filter(|bits| bits.role == Role::Bits && bits.at == field.at)
            .peekable();
        bits.peek().is_some() && bits.all(|bits| image.get(bits).is_some())
    };
    chip.settings()
        .filter(|field| {
            field.role == Role::Plain && image.get(field).is_none() && !given_bit_by_bit(field)
        })
        .collect()
}

/// How `to` differs from `from`, in what both give.
pub fn changes(chip: Chip, from: &Image, to: &Image, board: &Board) -> Vec<Change> {
    let compare = |field: &Field| {
        let (old, new) = (from.get(field)?, to.get(field)?);
        let (mut before, mut after) = (
            field.decode(old, board).to_string(),
            field.decode(new, board).to_string(),
        );
        // Two codes for the same step are the same setting.
        let by_value = matches!(field.meaning, Meaning::Steps(..) | Meaning::States(_));
        let same_bits = if field.is_numeric() {
            field.raw(old) == field.raw(new)
        } else {
            old == new
        };
        if same_bits || (by_value && before == after) {
            return None;
        }
        // Only erased flash is all ones where a field has no default.
        let was_blank =
            field.default.is_none() && !field.signed && old.iter().all(|byte| *byte == 0xFF);
        if was_blank && field.role == Role::Bits {
            return None;
        }
        if was_blank {
            before = "blank".into();
        }
        if field.role == Role::Key {
            (before, after) = ("(hidden)".into(), "(hidden)".into());
        } else if before == after {
            (before, after) = (
                field.to_input(old, board).to_string(),
                field.to_input(new, board).to_string(),
            );
        }
        Some(Change {
            name: field.name.into(),
            offset: field.at,
            from: before,
            to: after,
        })
    };
    let mut changes: Vec<_> = chip.settings().filter_map(compare).collect();
    let secret = Scope {
        per_unit: true,
        keys: false,
    }
    .apply(chip, to.clone());
    let differing = |offset: &usize| {
        from.byte(*offset)
            .is_some_and(|byte| Some(byte) != to.byte(*offset))
    };
    let unnamed: Vec<_> = unnamed_offsets(chip, &secret)
        .into_iter()
        .filter(differing)
        .collect();
    for run in unnamed
        .chunk_by(|a, b| a + 1 == *b)
        .flat_map(|run| run.chunks(8))
    {
        let show = |image: &Image| hex::encode_upper(&image.bytes()[run[0]..][..run.len()]);
        changes.push(Change {
            name: format!("unnamed_0x{:03X}", run[0]),
            offset: run[0] as u32,
            from: show(from),
            to: show(to),
        });
    }
    changes
}

#[derive(Debug, Clone)]
pub struct Problem {
    /// An error blocks a flash; anything else is a warning.
    pub is_error: bool,
    pub field: &'static str,
    pub text: String,
    /// Where a file sets the field.
    pub line: Option<usize>,
}

impl std::fmt::Display for Problem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let place = self
            .line
            .map(|line| format!("line {line}: "))
            .unwrap_or_default();
        write!(formatter, "{place}{}: {}", self.field, self.text)
    }
}

/// Rules over settings. A rule about a field that the image leaves out passes.
pub struct Checker<'a> {
    pub chip: Chip,
    pub image: &'a Image,
    pub board: &'a Board,
    problems: Vec<Problem>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Severity {
    Error,
    Warning,
}

impl Checker<'_> {
    pub fn field(&self, name: &str) -> &'static Field {
        named(self.chip.family.settings(), name)
    }

    pub fn raw(&self, name: &str) -> Option<u32> {
        Some(self.field(name))
            .filter(|field| self.chip.has(field))
            .and_then(|field| self.image.raw(field))
    }

    /// The quantity, unless the field is left out or already has an error.
    pub fn value(&self, name: &str) -> Option<f64> {
        let is_blank = self
            .problems
            .iter()
            .any(|problem| problem.field == name && problem.text.starts_with(BLANK));
        self.field(name)
            .quantity(self.raw(name).filter(|_| !is_blank)?, self.board)
    }

    pub fn report(&mut self, severity: Severity, name: &str, text: String) {
        self.problems.push(Problem {
            is_error: severity == Severity::Error,
            field: self.field(name).name,
            text,
            line: None,
        });
    }

    /// Reports a value for which `is_wrong` holds, as "VALUE `complaint`".
    pub fn rule(
        &mut self,
        severity: Severity,
        name: &str,
        is_wrong: impl Fn(f64) -> bool,
        complaint: &str,
    ) {
        if let Some(value) = self.value(name).filter(|value| is_wrong(*value)) {
            self.report(
                severity,
                name,
                format!(
                    "{} {complaint}",
                    self.field(name).quantity_unit().show(value)
                ),
            );
        }
    }

    fn compare(
        &mut self,
        severity: Severity,
        name: &str,
        other: &str,
        relation: &str,
        holds: fn(&f64, &f64) -> bool,
    ) {
        if let Some(limit) = self.value(other) {
            let complaint = format!(
                "{relation} {other}, which is {}",
                self.field(other).quantity_unit().show(limit)
            );
            self.rule(severity, name, |value| !holds(&value, &limit), &complaint);
        }
    }

    pub fn below(&mut self, severity: Severity, low: &str, high: &str) {
        self.compare(severity, low, high, "is not below", f64::lt);
    }

    pub fn at_most(&mut self, severity: Severity, low: &str, high: &str) {
        self.compare(severity, low, high, "is above", f64::le);
    }
}

/// How a problem with a blank field starts. Such a field has no value for other rules to judge.
pub const BLANK: &str = "is blank";

/// Every problem of `image`, errors first.
pub fn check(chip: Chip, image: &Image, board: &Board) -> Vec<Problem> {
    let mut checker = Checker {
        chip,
        image,
        board,
        problems: Vec::new(),
    };
    chip.family.check(&mut checker);
    checker.problems.sort_by_key(|problem| !problem.is_error);
    checker.problems
}

/// Fails with every error among `problems`.
pub fn refuse_errors(problems: &[Problem]) -> Result<()> {
    let errors: Vec<_> = problems
        .iter()
        .filter(|problem| problem.is_error)
        .map(Problem::to_string)
        .collect();
    if errors.is_empty() {
        Ok(())
    } else {
        Err(document::listed(Code::UnsafeSettings, errors).pack("unchanged"))
    }
}

/// Checks the settings that a flash would leave, and shows what would change.
pub(super) fn plan(pack: &Pack, current: &Image, intended: &Image) -> Result<Vec<Change>> {
    let problems = check(pack.chip(), intended, &pack.options.board);
    refuse_errors(&problems)?;
    problems
        .iter()
        .for_each(|problem| pack.host().warn(&problem.to_string()));
    let changes = changes(pack.chip(), current, intended, &pack.options.board);
    pack.host().event(Event::Plan(&changes));
    Ok(changes)
}

/// Saves `image` as a profile that `flash` takes back.
pub(super) fn back_up(pack: &Pack, image: &Image) -> Result<PathBuf> {
    let path =
        pack.options
            .backup_dir
            .join(format!("{}-{}.toml", pack.chip(), durable::unique_stamp()));
    let text = settings_file::to_profile(pack.chip(), image, &pack.options.board);
    durable::create(&path, text.as_bytes()).map_err(|error| error.pack("unchanged"))?;
    Ok(path)
}
