//! The steps that a job takes on a bench, so that an operator knows how far it is.

use std::fmt;

use crate::host::Position;

/// One setting of the bench, with what is measured there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Point {
    Low,
    High,
    Current,
    AtRest,
    UnderLoad,
    /// A protection test, by its name.
    Test(&'static str),
}

impl Point {
    pub fn name(self) -> &'static str {
        match self {
            Self::Low => "low voltage",
            Self::High => "high voltage",
            Self::Current => "current",
            Self::AtRest => "check at rest",
            Self::UnderLoad => "check under load",
            Self::Test(name) => name,
        }
    }
}

/// The points of a job, in order.
#[derive(Default)]
pub struct Agenda {
    pub job: &'static str,
    pub points: Vec<Point>,
    /// A reading that misses is only noted, and fails nothing.
    pub is_survey: bool,
}

impl Agenda {
    /// `None` for a point that this job skips.
    pub fn stage(&self, point: Point) -> Option<Stage> {
        let index = self.points.iter().position(|own| *own == point)?;
        Some(Stage {
            job: self.job,
            point,
            position: Position {
                number: index + 1,
                total: self.points.len(),
            },
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Stage {
    pub job: &'static str,
    pub point: Point,
    pub position: Position,
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Position { number, total } = self.position;
        let (job, name) = (self.job, self.point.name());
        write!(formatter, "{job}, step {number} of {total}: {name}")
    }
}
