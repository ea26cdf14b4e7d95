//! The two FETs in series with the cells.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fets {
    pub discharge: bool,
    pub charge: bool,
}

impl Fets {
    pub const BOTH: Self = Self {
        discharge: true,
        charge: true,
    };

    pub fn with(self, others: Self) -> Self {
        Self {
            discharge: self.discharge || others.discharge,
            charge: self.charge || others.charge,
        }
    }

    pub fn without(self, others: Self) -> Self {
        Self {
            discharge: self.discharge && !others.discharge,
            charge: self.charge && !others.charge,
        }
    }

    /// A FET that is off blocks its own direction. Its body diode passes the other.
    pub fn pass(self, wanted_ma: f64) -> f64 {
        let is_on = if wanted_ma > 0.0 {
            self.charge
        } else {
            self.discharge
        };
        if is_on { wanted_ma } else { 0.0 }
    }
}
