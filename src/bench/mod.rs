//! Reference sources: what drives the pack and measures the truth.

mod abilities;
mod accuracy;
pub mod exec;
mod fixture;
mod levels;
mod lines;
pub mod manual;
mod program;
mod reference;
pub mod scpi;
mod shutdown;
pub mod simulated;
mod stage;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::clock::Cancel;
use crate::error::Result;
pub use abilities::Abilities;
pub use accuracy::{Accuracies, Accuracy};
pub use fixture::Fixture;
pub use levels::{Levels, Tolerances};
pub use reference::Reference;
pub use stage::{Agenda, Point, Stage};

pub trait Bench: Send {
    /// First contact. An operator is asked about a charger only if one is wanted.
    fn start(&mut self, wants_charger: bool) -> Result<Abilities>;

    /// Returns once the outputs have settled. It is given only what its abilities allow.
    fn set(&mut self, outputs: &Outputs) -> Result<()>;

    /// Measures at least what is needed, as far as the bench has the instruments.
    fn measure(&mut self, needs: Needs) -> Result<Measurement>;

    /// Tells an operator which step the next request belongs to.
    fn announce(&mut self, _: &Stage) {}

    /// How long before the last `set` returned its outputs had got there.
    fn settling(&self) -> Duration {
        Duration::ZERO
    }

    /// Sets `idle`, which differs from the last outputs only in having no current.
    fn stop_current(&mut self, idle: &Outputs) -> Result<()> {
        self.set(idle)
    }

    /// Switches the load and the charger off, then the cell source. Fails if one says it is on.
    fn off(&mut self) -> Result<()>;

    /// `None` from a bench that has nothing more to show once it is off.
    fn measure_after_off(&mut self, needs: Needs) -> Result<Option<Measurement>> {
        self.measure(needs).map(Some)
    }

    /// What interrupts its waits, for a clean-up to set aside.
    fn cancel(&mut self) -> Option<&mut Cancel> {
        None
    }

    /// What `start` found that it cannot check.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Identities of the instruments, for the record.
    fn instruments(&self) -> Vec<String>;
}

/// A current through the pack, in mA.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    None,
    Discharge(u32),
    Charge(u32),
}

impl Flow {
    pub fn size_ma(self) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Discharge(ma) | Self::Charge(ma) => ma.into(),
        }
    }
}

/// What the sources are set to. At most one of the currents is above 0.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outputs {
    /// `None` for real cells.
    pub cell_mv: Option<u32>,
    /// Other levels for the first cells, bottom first.
    pub cells_mv: Vec<u32>,
    pub discharge_ma: u32,
    pub charge_ma: u32,
}

impl Outputs {
    /// The level of the cell at `index`, counted from 0.
    pub fn level_mv(&self, index: usize) -> Option<u32> {
        self.cells_mv.get(index).copied().or(self.cell_mv)
    }

    pub fn highest_mv(&self) -> Option<u32> {
        self.cells_mv.iter().copied().chain(self.cell_mv).max()
    }

    /// Negative while charging.
    pub fn net_discharge_ma(&self) -> f64 {
        f64::from(self.discharge_ma) - f64::from(self.charge_ma)
    }
}

impl std::fmt::Display for Outputs {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.cell_mv, &self.cells_mv[..]) {
            (None, _) => write!(formatter, "real cells")?,
            (Some(mv), []) => write!(formatter, "{mv} mV")?,
            (_, levels) => write!(formatter, "{levels:?} mV")?,
        }
        write!(formatter, ", {} mA", self.net_discharge_ma())
    }
}

/// What a step needs measured, so that an operator is asked for nothing more.
#[derive(Debug, Clone, Copy, Default)]
pub struct Needs {
    pub cells: usize,
    pub pack: bool,
    pub current: bool,
    pub temperature: bool,
    /// The pack may have stopped the current, so a reading far from the setting is no fault.
    pub may_stop: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Measurement {
    pub cells_mv: Vec<f64>,
    pub pack_mv: Option<f64>,
    /// Negative while charging.
    pub discharge_ma: Option<f64>,
    pub temperature_c: Option<f64>,
}
