//! A profile's `[limits]`: what each reading must be at the end of the line.

use crate::chip::Chip;
use crate::chip::constant::ConstantKind;
use crate::field::document::{Document, Entry, Item};
use crate::field::{Access, Board, Field, Meaning, Reading, Role, Unit, names};

#[derive(Debug, Clone)]
pub enum Rule {
    Between {
        low: Option<f64>,
        high: Option<f64>,
    },
    /// The value as it is shown.
    Equals(String),
    Bits {
        set: u32,
        clear: u32,
    },
}

#[derive(Debug, Clone)]
pub struct Limit {
    /// `None` stands for each of the pack's cells.
    pub field: Option<&'static Field>,
    pub rule: Rule,
}

impl Limit {
    pub fn parse_all(document: &Document, entry: &Entry, chip: Chip, board: &Board) -> Vec<Self> {
        let mut limits: Vec<Self> = Vec::new();
        for entry in document
            .section(entry)
            .entries()
            .iter()
            .filter(|entry| constant_kind(chip, entry).is_none())
            .take_while(|_| !document.has_too_many_problems())
        {
            let Some(limit) = Self::parse(document, entry, chip, board) else {
                continue;
            };
            if limits.iter().any(|earlier| {
                earlier.field.map(|field| field.name) == limit.field.map(|field| field.name)
            }) {
                document.problem(entry, "duplicate key: this reading already has a limit");
            }
            limits.push(limit);
        }
        limits
    }

    fn parse(document: &Document, entry: &Entry, chip: Chip, board: &Board) -> Option<Self> {
        let field = document.checked(entry, subject(chip, &entry.key))?;
        let problems_before = document.problem_count();
        let rule = match (field, &entry.item) {
            (None, _) => between(document, entry, Unit::Millivolt, true)?,
            (Some(field), _) if is_quantity(field) => between(
                document,
                entry,
                field.quantity_unit(),
                is_never_small(field),
            )?,
            (Some(field), Item::Table(_)) if matches!(field.meaning, Meaning::Flags(_)) => {
                bits(document, entry, field, board)
            }
            (Some(field), _) => return Self::equals(document, entry, field, board),
        };
        // What is left of a limit with a bad value is not worth judging.
        if document.problem_count() > problems_before {
            return None;
        }
        document.checked(entry, rule.check().map(|()| Self { field, rule }))
    }

    pub fn equals(
        document: &Document,
        entry: &Entry,
        field: &'static Field,
        board: &Board,
    ) -> Option<Self> {
        let shown = field
            .decode(&encode(document, entry, field, board)?, board)
            .to_string();
        Some(Self {
            field: Some(field),
            rule: Rule::Equals(shown),
        })
    }
}

/// A limit on a calibration's gain or offset.
#[derive(Debug, Clone)]
pub struct ConstantLimit {
    pub kind: &'static ConstantKind,
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl ConstantLimit {
    pub fn parse_all(document: &Document, table: &Entry, chip: Chip) -> Vec<Self> {
        let parse = |entry: &Entry| {
            let kind = constant_kind(chip, entry)?;
            let problems_before = document.problem_count();
            // Taken as 20 mA, a full scale of `min = 20` would pass every pack.
            let rule = between(document, entry, kind.unit, kind.is_never_small)?;
            match rule {
                Rule::Between { low, high } if document.problem_count() == problems_before => {
                    document.checked(entry, rule.check().map(|()| Self { kind, low, high }))
                }
                _ => None,
            }
        };
        document
            .section(table)
            .entries()
            .iter()
            .filter_map(parse)
            .collect()
    }
}

fn constant_kind(chip: Chip, entry: &Entry) -> Option<&'static ConstantKind> {
    let mut kinds = chip.descriptor().constants.iter().copied();
    kinds.find(|kind| names::same(kind.name, &entry.key))
}

fn subject(chip: Chip, key: &str) -> Result<Option<&'static Field>, String> {
    if names::same(key, "each_cell") {
        return Ok(None);
    }
    match chip
        .find_readable(&[key])
        .map_err(|error| error.to_string())?[..]
    {
        [field] if field.access != Access::ReadClears => Ok(Some(field)),
        _ => Err("name one reading that reading does not change".into()),
    }
}

fn is_quantity(field: &Field) -> bool {
    matches!(
        field.meaning,
        Meaning::Number { .. } | Meaning::Steps(..) | Meaning::Divider { .. }
    )
}

/// A voltage or a capacity of a few thousandths is a slip. A spread or a current may be that small.
fn is_never_small(field: &Field) -> bool {
    matches!(field.quantity_unit(), Unit::Millivolt | Unit::MilliampHour)
        && field.role != Role::Derived
}

fn between(document: &Document, entry: &Entry, unit: Unit, is_never_small: bool) -> Option<Rule> {
    // Taken as 4 mV, `min = 4` would pass every pack.
    let bound = |entry: &Entry| match is_never_small {
        true => document.quantity_with_unit(entry, unit, -1e9..=1e9),
        false => document.quantity(entry, unit, -1e9..=1e9),
    };
    let [low, high] = match &entry.item {
        Item::List(bounds) if bounds.len() == 2 => [bound(&bounds[0]), bound(&bounds[1])],
        Item::Scalar(_) => [Some(bound(entry)?); 2],
        Item::Table(_) => {
            let mut section = document.section(entry);
            let bounds = ["min", "max"].map(|key| section.take(key).and_then(bound));
            section.finish();
            bounds
        }
        _ => return document.checked(entry, Err("write { min = ..., max = ... }")),
    };
    Some(Rule::Between { low, high })
}

fn bits(document: &Document, entry: &Entry, field: &Field, board: &Board) -> Rule {
    let mut section = document.section(entry);
    let [set, clear] = ["set", "clear"].map(|key| {
        let bytes = section
            .take(key)
            .and_then(|entry| encode(document, entry, field, board));
        bytes.map_or(0, |bytes| field.raw(&bytes))
    });
    section.finish();
    Rule::Bits { set, clear }
}

fn encode(document: &Document, entry: &Entry, field: &Field, board: &Board) -> Option<Vec<u8>> {
    document
        .checked(
            entry,
            field.encode(field.name, &document.input(entry)?, board),
        )
        .map(|encoded| encoded.bytes)
}

impl Rule {
    fn check(&self) -> Result<(), &'static str> {
        match *self {
            Self::Between {
                low: None,
                high: None,
            }
            | Self::Bits { set: 0, clear: 0 } => Err("this limit could never fail"),
            Self::Between {
                low: Some(low),
                high: Some(high),
            } if low > high => Err("min is above max"),
            _ => Ok(()),
        }
    }

    /// A reading with no value fails every rule.
    pub fn allows(&self, reading: &Reading) -> bool {
        match self {
            Self::Between { low, high } => reading.quantity().is_some_and(|value| {
                low.is_none_or(|low| value >= low) && high.is_none_or(|high| value <= high)
            }),
            Self::Equals(expected) => reading.to_string() == *expected,
            Self::Bits { set, clear } => reading
                .raw()
                .is_some_and(|raw| raw & set == *set && raw & clear == 0),
        }
    }

    pub fn describe(&self, field: &Field) -> String {
        let (unit, names) = (field.quantity_unit(), |bits| {
            field.flag_names(bits).unwrap_or_default().join(" ")
        });
        match *self {
            Self::Between {
                low: Some(low),
                high: Some(high),
            } => format!("{} to {}", unit.show(low), unit.show(high)),
            Self::Between { low: Some(low), .. } => format!("at least {}", unit.show(low)),
            Self::Between { high, .. } => {
                format!("at most {}", unit.show(high.unwrap_or_default()))
            }
            Self::Equals(ref expected) => expected.clone(),
            Self::Bits { set, clear: 0 } => format!("{} set", names(set)),
            Self::Bits { set: 0, clear } => format!("{} clear", names(clear)),
            Self::Bits { set, clear } => format!("{} set, and {} clear", names(set), names(clear)),
        }
    }
}
