//! Rules over settings, and the problems that they find.

use std::fmt;

use serde::Serialize;

use crate::chip::Chip;
use crate::chip::cell::{Cell, Duty};
use crate::error::{Code, Place, Result};
use crate::field::{Board, Field, Image, document, table};
use crate::state::Overall;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    /// Blocks a flash.
    Error,
    Warning,
}

#[derive(Debug, Clone, Serialize)]
pub struct Problem {
    #[serde(rename = "level")]
    pub severity: Severity,
    pub name: &'static str,
    /// Where a file sets it.
    #[serde(rename = "line", serialize_with = "line_only")]
    pub place: Option<Place>,
    pub message: String,
}

fn line_only<S: serde::Serializer>(
    place: &Option<Place>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    place.as_ref().map(|place| place.line).serialize(serializer)
}

impl Problem {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Place { line, .. }) = self.place {
            write!(formatter, "line {line}: ")?;
        }
        write!(formatter, "{}: {}", self.name, self.message)
    }
}

/// A rule about a field that the image leaves out passes.
pub struct Checker<'a> {
    pub chip: Chip,
    pub image: &'a Image,
    pub board: &'a Board,
    pub cell: &'a Cell,
    pub duty: Duty,
    /// What the chip holds now, where a flash is being planned.
    on_chip: Option<&'a Image>,
    /// Fields that have no value for other rules to judge.
    blank: Vec<&'static Field>,
    problems: Vec<Problem>,
}

impl Checker<'_> {
    /// The fields of a row that stands for a table.
    pub fn elements(&self, row: &Field) -> Vec<&'static Field> {
        table::elements(self.chip.family_settings(), row)
    }

    pub fn raw(&self, field: &Field) -> Option<u32> {
        self.image.raw(field).filter(|_| self.chip.has(field))
    }

    /// The quantity, unless the field is left out or blank.
    pub fn value(&self, field: &Field) -> Option<f64> {
        let raw = self.raw(field).filter(|_| !self.blank.contains(&field))?;
        field.quantity(raw, self.board)
    }

    /// Whether the field has a value that stands for no quantity.
    pub fn has_no_meaning(&self, field: &Field) -> bool {
        self.raw(field).is_some() && !self.blank.contains(&field) && self.value(field).is_none()
    }

    pub fn has_error(&self, field: &Field) -> bool {
        self.problems
            .iter()
            .any(|problem| problem.is_error() && problem.name == field.name)
    }

    /// A value that the chip has already, and that the flash only leaves there, gets a warning.
    pub fn error_unless_inherited(&self, field: &Field) -> Severity {
        match self.on_chip {
            Some(on_chip) if on_chip.get(field) == self.image.get(field) => Severity::Warning,
            _ => Severity::Error,
        }
    }

    pub fn report(&mut self, severity: Severity, field: &Field, message: impl Into<String>) {
        self.problems.push(Problem {
            severity,
            name: field.name,
            place: None,
            message: message.into(),
        });
    }

    /// Reports erased flash, as "is blank`consequence`".
    pub fn report_blank(&mut self, field: &'static Field, consequence: &str) {
        self.blank.push(field);
        self.report(Severity::Error, field, format!("is blank{consequence}"));
    }

    /// Reports a value for which `is_wrong` holds, as "VALUE `complaint`".
    pub fn rule(
        &mut self,
        severity: Severity,
        field: &Field,
        is_wrong: impl Fn(f64) -> bool,
        complaint: &str,
    ) {
        if let Some(value) = self.value(field).filter(|value| is_wrong(*value)) {
            let shown = field.quantity_unit().show(value);
            self.report(severity, field, format!("{shown} {complaint}"));
        }
    }

    pub fn below(&mut self, severity: Severity, low: &Field, high: &Field) {
        self.compare(severity, low, high, "is not below", f64::lt);
    }

    pub fn at_most(&mut self, severity: Severity, low: &Field, high: &Field) {
        self.compare(severity, low, high, "is above", f64::le);
    }

    fn compare(
        &mut self,
        severity: Severity,
        field: &Field,
        other: &Field,
        relation: &str,
        holds: fn(&f64, &f64) -> bool,
    ) {
        if let Some(limit) = self.value(other) {
            let shown = other.quantity_unit().show(limit);
            let complaint = format!("{relation} {}, which is {shown}", other.name);
            self.rule(severity, field, |value| !holds(&value, &limit), &complaint);
        }
    }
}

/// Every problem of `image`, errors first.
pub fn check(
    chip: Chip,
    image: &Image,
    board: &Board,
    cell: &Cell,
    on_chip: Option<&Image>,
) -> Vec<Problem> {
    let Some(family) = chip.descriptor().settings else {
        return Vec::new();
    };
    let duty = family.duty(chip, image, board);
    let mut checker = Checker {
        chip,
        image,
        board,
        cell,
        duty,
        on_chip,
        blank: Vec::new(),
        problems: Vec::new(),
    };
    family.check(&mut checker);
    checker.problems.sort_by_key(|problem| problem.severity);
    checker.problems
}

/// Fails with every error among `problems`.
pub fn refuse_errors(problems: &[Problem]) -> Result<()> {
    if !problems.iter().any(Problem::is_error) {
        return Ok(());
    }
    let errors = problems.iter().filter(|problem| problem.is_error());
    let errors = errors.map(|error| (error.to_string(), error.place.clone().unwrap_or_default()));
    Err(document::listed(Code::UnsafeSettings, errors).pack(Overall::Unchanged))
}
