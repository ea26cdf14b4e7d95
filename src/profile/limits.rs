//! A profile's `[limits]`: what each reading must be at the end of the line.

use crate::chip::Chip;
use crate::field::document::{Document, Entry, Item};
use crate::field::{Access, Board, Field, Input, Meaning, Reading, Unit, names, quantity};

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
        let field = match names::same(&entry.key, "each_cell") {
            true => None,
            false => match document.checked(entry, chip.find_readable(&[&*entry.key]))?[..] {
                [field] if field.access != Access::ReadClears => Some(field),
                _ => {
                    return document
                        .checked(entry, Err("name one reading that reading does not change"));
                }
            },
        };
        let unit = field.map_or(Unit::Millivolt, Field::quantity_unit);
        let is_quantity = field.is_none_or(|field| {
            matches!(
                field.meaning,
                Meaning::Number { .. } | Meaning::Steps(..) | Meaning::Divider { .. }
            )
        });
        let bound = |entry: &Entry| {
            let value = document.quantity(entry, unit, -1e9..=1e9)?;
            // Taken as 3.6 mV, `min = 3.6` would pass every pack.
            if unit.is_milli() && value.fract() != 0.0 && is_bare(entry, unit) {
                return document.checked(
                    entry,
                    Err(format!("{value} is ambiguous: write it with its unit")),
                );
            }
            Some(value)
        };
        let problems_before = document.problem_count();
        let rule = match (&entry.item, field) {
            (Item::List(bounds), _) if is_quantity && bounds.len() == 2 => Rule::Between {
                low: bound(&bounds[0]),
                high: bound(&bounds[1]),
            },
            (Item::Scalar(_), _) if is_quantity => bound(entry).map(|value| Rule::Between {
                low: Some(value),
                high: Some(value),
            })?,
            (Item::Table(_), _) if is_quantity => {
                let mut section = document.section(entry);
                let (low, high) = (
                    section.take("min").and_then(bound),
                    section.take("max").and_then(bound),
                );
                section.finish();
                Rule::Between { low, high }
            }
            (Item::Table(_), Some(field)) if matches!(field.meaning, Meaning::Flags(_)) => {
                let mut section = document.section(entry);
                let mut bits = |key| {
                    section
                        .take(key)
                        .and_then(|entry| encode(document, entry, field, board))
                        .map_or(0, |bytes| field.raw(&bytes))
                };
                let (set, clear) = (bits("set"), bits("clear"));
                section.finish();
                Rule::Bits { set, clear }
            }
            (_, Some(field)) if !is_quantity => return Self::equals(document, entry, field, board),
            _ => return document.checked(entry, Err("write { min = ..., max = ... }")),
        };
        match rule {
            // What is left of a limit with a bad value is not worth judging.
            _ if document.problem_count() > problems_before => None,
            Rule::Between {
                low: None,
                high: None,
            }
            | Rule::Bits { set: 0, clear: 0 } => {
                document.checked(entry, Err("this limit could never fail"))
            }
            Rule::Between {
                low: Some(low),
                high: Some(high),
            } if low > high => document.checked(entry, Err("min is above max")),
            rule => Some(Self { field, rule }),
        }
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

fn is_bare(entry: &Entry, unit: Unit) -> bool {
    match &entry.item {
        Item::Scalar(Input::Text(text)) => {
            matches!(quantity::parse(text, unit), Ok(quantity::Quantity::Bare(_)))
        }
        _ => true,
    }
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
