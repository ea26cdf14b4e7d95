//! How far a bench's meters can be out, held against the tolerances that they are to judge by.

use serde::{Deserialize, Serialize};

use super::Levels;
use crate::error::{Result, fail};

/// The usual least ratio of a tolerance to the error of its reference.
const GOOD_RATIO: f64 = 4.0;

/// ± (`percent` of the reading + `offset`), in mV or mA.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Accuracy {
    pub percent: f64,
    pub offset: f64,
    /// A preset's figure that was not checked against the vendor's document. It refuses nothing.
    #[serde(default)]
    pub is_unconfirmed: bool,
}

impl Accuracy {
    fn at(self, reading: f64) -> f64 {
        reading * self.percent / 100.0 + self.offset
    }

    pub fn worse(self, other: Self) -> Self {
        Self {
            percent: self.percent.max(other.percent),
            offset: self.offset.max(other.offset),
            is_unconfirmed: if self.offset >= other.offset {
                self.is_unconfirmed
            } else {
                other.is_unconfirmed
            },
        }
    }
}

/// Each is absent where it is not known.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Accuracies {
    pub cell: Option<Accuracy>,
    /// With its offset shared among the cells, so that it applies to one cell's level.
    pub pack: Option<Accuracy>,
    pub current: Option<Accuracy>,
}

impl Accuracies {
    /// Refuses a reference that is worse than its tolerance. Gives a warning for each that is not
    /// much better.
    pub(crate) fn check(&self, levels: &Levels) -> Result<Vec<String>> {
        let tolerances = levels.tolerances;
        let (high_mv, rest_mv) = (levels.highest_mv().into(), levels.verify_mv.into());
        let cell = self.cell.map(|cell| (cell.at(high_mv), tolerances.cell_mv));
        let pack_percent = |pack: Accuracy| 100.0 * pack.at(rest_mv) / rest_mv;
        let pack = self
            .pack
            .map(|pack| (pack_percent(pack), tolerances.pack_percent));
        let current = self.current.and_then(|current| {
            [levels.verify_ma, levels.current_ma]
                .map(|ma| (current.at(ma.into()), tolerances.of_current(ma.into())))
                .into_iter()
                .max_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)))
        });
        let mut warnings = Vec::new();
        for (what, unit, meter, figures) in [
            ("a cell", "mV", self.cell, cell),
            ("the pack", "%", self.pack, pack),
            ("the current", "mA", self.current, current),
        ] {
            let Some((error, tolerance)) = figures else {
                continue;
            };
            let [shown, limit] = [error, tolerance].map(|value| (value * 100.0).round() / 100.0);
            let facts = format!(
                "the bench measures {what} to ±{shown} {unit}, and the tolerance is \
                 ±{limit} {unit}"
            );
            if error > tolerance && meter.is_some_and(|meter| meter.is_unconfirmed) {
                warnings.push(format!(
                    "{facts}: if the meter's datasheet agrees, it cannot judge this pack"
                ));
            } else if error > tolerance {
                fail!(Refused, "{facts}";
                    next "use a better meter, or widen the tolerance under [calibration]");
            } else if error * GOOD_RATIO > tolerance {
                warnings.push(format!("{facts}, which is under {GOOD_RATIO} to 1"));
            }
        }
        Ok(warnings)
    }
}
