//! The physical world that a chip senses, and the options that describe it.

use serde::{Deserialize, Serialize};

use super::options::Options;
use crate::error::Result;

/// The physical state. The bench drives and measures it; a chip sees it through its own errors.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct World {
    /// Cell terminal voltages, bottom cell first.
    pub cells_mv: Vec<f64>,
    /// What the charger or load asks for, charge positive. FETs may block it.
    pub current_ma: f64,
    pub temperature_c: f64,
    /// The cell, counted from 1, whose upper sense wire is open.
    pub open_wire: Option<usize>,
    pub open_thermistor: bool,
    /// Between the cells and the pack's terminals.
    #[serde(default)]
    pub wiring_mohm: f64,
}

impl World {
    pub(super) fn resting(seed: u64, cells: usize, level_mv: f64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed ^ 0xCE11);
        Self {
            cells_mv: (0..cells)
                .map(|_| level_mv + spread(&mut random, 8.0))
                .collect(),
            current_ma: 0.0,
            temperature_c: 24.5 + spread(&mut random, 1.5),
            open_wire: None,
            open_thermistor: false,
            wiring_mohm: 0.0,
        }
    }

    /// Applies the options that describe the world. Broken wires last for one run.
    pub(super) fn adjust(&mut self, options: &mut Options) -> Result<()> {
        if let Some(level) = options.number("cell-mv", 0.0..=6000.0)? {
            self.cells_mv.fill(level);
        }
        for (key, range, value) in [
            ("first-cell-mv", 0.0..=6000.0, &mut self.cells_mv[0]),
            ("current-ma", -200e3..=200e3, &mut self.current_ma),
            ("temperature-c", -60.0..=150.0, &mut self.temperature_c),
            ("wiring-mohm", 0.0..=1000.0, &mut self.wiring_mohm),
        ] {
            *value = options.number(key, range)?.unwrap_or(*value);
        }
        self.open_wire = options
            .integer("open-wire", 1..=self.cells_mv.len() as u64)?
            .map(|cell| cell as usize);
        self.open_thermistor = options.flag("open-thermistor")?;
        Ok(())
    }

    pub(super) fn stack_mv(&self) -> f64 {
        self.cells_mv.iter().sum()
    }

    /// What the wiring adds to the stack's voltage, which is negative in discharge.
    pub(super) fn wiring_mv(&self, flowing_ma: f64) -> f64 {
        flowing_ma * self.wiring_mohm / 1000.0
    }
}

/// Uniform within ± `most`.
pub fn spread(random: &mut fastrand::Rng, most: f64) -> f64 {
    (random.f64() * 2.0 - 1.0) * most
}
