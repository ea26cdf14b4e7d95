//! The two FETs in series with the cells.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fets {
    pub discharge: bool,
    pub charge: bool,
}

impl Fets {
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
