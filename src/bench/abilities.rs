//! What a bench can do, and how far it may go.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Accuracies, Flow};
use crate::error::{Result, fail};

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Abilities {
    /// The cells are a cell simulator, which alone may be driven.
    pub cell_source: bool,
    pub each_cell: bool,
    pub load: bool,
    pub charge: bool,
    /// Each measurement costs an operator's time.
    pub is_manual: bool,
    /// A program gives the operator's answers, in an order that it counts on.
    pub is_scripted: bool,
    /// The ceilings, where the bench knows them.
    pub max_cell_mv: Option<f64>,
    pub max_discharge_ma: Option<f64>,
    pub max_charge_ma: Option<f64>,
    pub accuracies: Accuracies,
    /// How old a reading of a cell or of the current can be.
    pub lag: Duration,
}

impl Abilities {
    pub(super) fn check_ceilings(&self, cell_mv: u32, flow: Flow) -> Result<()> {
        let Abilities {
            cell_source,
            max_cell_mv,
            ..
        } = *self;
        if let Some(most) = max_cell_mv.filter(|most| cell_source && f64::from(cell_mv) > *most) {
            fail!(Refused, "{cell_mv} mV is above the bench's ceiling of {most} mV";
                next "lower the level, or raise max_cell_voltage");
        }
        let (ma, most, key) = match flow {
            Flow::None => return Ok(()),
            Flow::Discharge(ma) => (ma, self.max_discharge_ma, "max_current"),
            Flow::Charge(ma) => (ma, self.max_charge_ma, "max_charge_current"),
        };
        if let Some(most) = most.filter(|most| f64::from(ma) > *most) {
            fail!(Refused, "{ma} mA is above the bench's ceiling of {most} mA";
                next "lower the level, or raise {key}");
        }
        Ok(())
    }
}
