//! Reference sources: what drives the pack and measures the truth.

pub mod exec;
mod fixture;
mod levels;
mod lines;
pub mod manual;
pub mod scpi;
pub mod simulated;

use serde::{Deserialize, Serialize};

use crate::error::Result;
pub use fixture::{Fixture, Reference};
pub use levels::Levels;

pub trait Bench: Send {
    /// First contact. Says whether the cells are a cell simulator, which alone may be driven.
    fn has_cell_source(&mut self) -> Result<bool>;

    /// Returns once the outputs have settled. `cell_mv` is `None` for real cells.
    fn set(&mut self, cell_mv: Option<u32>, discharge_ma: u32) -> Result<()>;

    /// Measures at least what is needs, as far as the bench has the instruments.
    fn measure(&mut self, needs: Needs) -> Result<Measurement>;

    /// Switches the load off, then the cell source.
    fn off(&mut self) -> Result<()>;

    /// Identities of the instruments, for the record.
    fn instruments(&self) -> Vec<String>;

    /// Fails where the bench knows beforehand that it cannot give these levels.
    fn check_levels(&self, _highest_cell_mv: u32, _highest_discharge_ma: u32) -> Result<()> {
        Ok(())
    }

    /// Whether each measurement costs an operator's time.
    fn is_manual(&self) -> bool {
        false
    }
}

/// What a step needs measured, so that an operator is asked for nothing more.
#[derive(Debug, Clone, Copy, Default)]
pub struct Needs {
    pub cells: usize,
    pub pack: bool,
    pub current: bool,
    pub temperature: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Measurement {
    pub cells_mv: Vec<f64>,
    pub pack_mv: Option<f64>,
    pub discharge_ma: Option<f64>,
    pub temperature_c: Option<f64>,
}
