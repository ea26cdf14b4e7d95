//! What `--until` waits for, and whether a sample meets it.

mod limit;
mod resolve;
mod syntax;

use std::fmt;
use std::time::Duration;

use super::Sample;
use super::totals::{show_mah, show_wh};
use crate::chip::{Chip, Vitals};
use crate::error::{Error, Result, fail};
use crate::field::{Field, Unit, Value, names};
use syntax::Relation;

/// No chemistry is discharged this far.
const FLAT_CELL_MV: f64 = 1500.0;

pub struct Condition {
    /// As it was typed.
    pub text: String,
    /// All must hold at once.
    tests: Vec<Test>,
    /// For this long.
    hold: Duration,
    /// The first and the latest of the samples running in which they did.
    held: Option<(Duration, Duration)>,
    /// What the latest sample had, if it had every value.
    pub found: Option<String>,
    /// How many samples lacked a value.
    pub unjudged: u64,
}

enum Test {
    Number(Subject, Relation, f64),
    /// Whether that flag is set.
    Flag(&'static Field, &'static str, bool),
    /// Whether a state or a text is that one.
    Text(&'static Field, String, bool),
}

enum Subject {
    Value(&'static Field, Unit),
    AnyCell(Vec<&'static Field>),
    EachCell(Vec<&'static Field>),
    Spread(Vec<&'static Field>),
    Charge(Direction),
    Energy(Direction),
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Net,
    In,
    Out,
}

/// Whether a test holds, and what it found. There is none without a true value.
type Verdict = Option<(bool, String)>;

impl Condition {
    pub(super) fn parse(text: &str, chip: Chip, vitals: &Vitals) -> Result<Self> {
        let parse = || {
            let (clauses, hold) = syntax::split(text)?;
            let tests = clauses
                .iter()
                .map(|clause| resolve::test(clause, chip, vitals));
            Ok(Self {
                text: text.trim().into(),
                tests: tests.collect::<Result<_>>()?,
                hold,
                held: None,
                found: None,
                unjudged: 0,
            })
        };
        parse().map_err(|error: Error| error.during(format_args!("--until `{text}`")))
    }

    pub(super) fn fields(&self) -> Vec<&'static Field> {
        let of_test = |test: &Test| match test {
            Test::Flag(field, ..) | Test::Text(field, ..) => vec![*field],
            Test::Number(subject, ..) => match subject {
                Subject::Value(field, _) => vec![*field],
                Subject::AnyCell(cells) | Subject::EachCell(cells) | Subject::Spread(cells) => {
                    cells.clone()
                }
                Subject::Charge(_) | Subject::Energy(_) => Vec::new(),
            },
        };
        self.tests.iter().flat_map(of_test).collect()
    }

    pub(super) fn needs_totals(&self) -> bool {
        let is_total = |test| {
            matches!(
                test,
                &Test::Number(Subject::Charge(_) | Subject::Energy(_), ..)
            )
        };
        self.tests.iter().any(is_total)
    }

    /// Where it may not mean what was meant, and so let a test run on.
    pub(super) fn cautions(&self, vitals: &Vitals) -> Vec<String> {
        let caution = |test: &Test| {
            let Test::Number(subject, relation, limit) = test else {
                return None;
            };
            let is_series = vitals.cells.len() > 1;
            let caution = match subject {
                Subject::EachCell(_) if is_series => {
                    "waits for the last cell; `any cell` would stop at the first"
                }
                Subject::Value(field, _)
                    if *field == vitals.voltage
                        && is_series
                        && *limit < FLAT_CELL_MV * vitals.cells.len() as f64 =>
                {
                    "goes by the sum of the cells; `any cell` would go by each"
                }
                Subject::Charge(Direction::Net) | Subject::Energy(Direction::Net)
                    if *limit > 0.0 && !relation.is_downward() =>
                {
                    "is met only by charging; `discharged` counts what is taken out"
                }
                _ => return None,
            };
            Some(format!("`{}` {caution}", self.text))
        };
        self.tests.iter().filter_map(caution).collect()
    }

    /// Only a reading shows the unit that a pack or a board gives. A wrong one would never be met.
    pub(super) fn check_units(&self, sample: &Sample, vitals: &Vitals) -> Result<()> {
        for test in &self.tests {
            let (field, unit) = match test {
                Test::Number(Subject::Value(field, unit), ..) => (*field, *unit),
                Test::Number(Subject::Charge(_) | Subject::Energy(_), ..) => {
                    (vitals.current, Unit::Milliamp)
                }
                _ => continue,
            };
            let reading = sample.reading(field).filter(|own| own.number().is_some());
            if let Some(reading) = reading.filter(|own| own.field().quantity_unit() != unit) {
                fail!(Usage, "--until `{}`: {} is not in {} here; it reads {reading}",
                    self.text, field.name, unit.symbol();
                    next "use the unit that it reads in, or add the option that it needs");
            }
        }
        Ok(())
    }

    /// Takes the next sample. A hold starts afresh after a missing value or a gap.
    pub(super) fn judge(&mut self, sample: &Sample, longest_step_s: f64) -> bool {
        let verdicts: Option<Vec<_>> = self.tests.iter().map(|test| test.judge(sample)).collect();
        let holds = verdicts
            .as_ref()
            .is_some_and(|all| all.iter().all(|(holds, _)| *holds));
        self.unjudged += u64::from(verdicts.is_none());
        self.found =
            verdicts.map(|all| Vec::from_iter(all.into_iter().map(|own| own.1)).join(", "));
        let now = sample.read_at;
        let unbroken = self
            .held
            .filter(|(_, latest)| now.saturating_sub(*latest).as_secs_f64() <= longest_step_s);
        self.held = holds.then(|| (unbroken.map_or(now, |(since, _)| since), now));
        self.held
            .is_some_and(|(since, _)| now.saturating_sub(since) >= self.hold)
    }
}

/// With how it stands.
impl fmt::Display for Condition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = self.found.as_deref().unwrap_or("no value");
        write!(formatter, "`{}` ({found})", self.text)
    }
}

impl Test {
    fn judge(&self, sample: &Sample) -> Verdict {
        match self {
            Self::Number(subject, relation, limit) => subject.judge(sample, *relation, *limit),
            Self::Flag(field, flag, wanted) => {
                let is_set = sample
                    .reading(field)?
                    .flags()?
                    .iter()
                    .any(|own| own == flag);
                let state = if is_set { "set" } else { "clear" };
                Some((is_set == *wanted, format!("{flag} is {state}")))
            }
            Self::Text(field, text, wanted) => match sample.reading(field)?.value() {
                Value::Text(own) => Some((
                    names::same(own, text) == *wanted,
                    format!("{} is {own}", field.name),
                )),
                _ => None,
            },
        }
    }
}

impl Subject {
    fn judge(&self, sample: &Sample, relation: Relation, limit: f64) -> Verdict {
        let (value, found) = match self {
            Self::Value(field, unit) => {
                let value = sample.quantity(field, *unit)?;
                (
                    value,
                    format!("{} is {}", field.name, sample.reading(field)?),
                )
            }
            Self::AnyCell(cells) | Self::EachCell(cells) => {
                let is_any = matches!(self, Self::AnyCell(_));
                let read = (1..).zip(cells).filter_map(|(number, cell)| {
                    Some((number, sample.quantity(cell, Unit::Millivolt)?))
                });
                let mut read: Vec<(usize, f64)> = read.collect();
                read.sort_by(|a, b| a.1.total_cmp(&b.1));
                let by_lowest = relation.is_downward() == is_any;
                let (number, mv) = *if by_lowest {
                    read.first()?
                } else {
                    read.last()?
                };
                // One cell past the limit settles `any cell`, whatever the unread ones are.
                if read.len() < cells.len() && !(is_any && relation.holds(mv, limit)) {
                    return None;
                }
                (mv, format!("cell {number} is {}", Unit::Millivolt.show(mv)))
            }
            Self::Spread(cells) => {
                let mv = sample.balance(cells)?.spread_mv();
                (mv, format!("the spread is {}", Unit::Millivolt.show(mv)))
            }
            Self::Charge(direction) | Self::Energy(direction) => {
                let (name, sum, show): (_, _, fn(f64) -> String) = match self {
                    Self::Charge(_) => ("charge", sample.totals?.mah, show_mah),
                    _ => ("energy", sample.totals?.wh, show_wh),
                };
                let net = sum.net().filter(|_| sum.is_live())?;
                match direction {
                    Direction::Net => (net, format!("the {name} is {}", show(net))),
                    Direction::In => (sum.inward, format!("{} charged", show(sum.inward))),
                    Direction::Out => (sum.outward, format!("{} discharged", show(sum.outward))),
                }
            }
        };
        Some((relation.holds(value, limit), found))
    }
}
