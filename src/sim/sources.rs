//! The bench's cell simulator, load and charger: what they are set to, and what they then give.

use super::options::Options;
use super::world::spread;
use crate::error::{Result, fail};

/// The load and the charger miss their settings, so only the meter is a reference.
const LOAD_GAIN: f64 = 1.012;
const CHARGER_GAIN: f64 = 0.992;

/// What the sources are set to. The default is everything off.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outputs {
    /// A level per cell, bottom first. The last one also serves any further cells.
    pub cells_mv: Option<Vec<f64>>,
    pub discharge_ma: f64,
    pub charge_ma: f64,
}

impl Outputs {
    fn levels_mv(&self) -> &[f64] {
        self.cells_mv.as_deref().unwrap_or_default()
    }

    fn cell_mv(&self, index: usize) -> Option<f64> {
        let levels = self.levels_mv();
        levels.get(index).or(levels.last()).copied()
    }
}

/// The extremes of what the sources have been set to in this run.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Applied {
    pub lowest_cell_mv: Option<f64>,
    pub highest_cell_mv: Option<f64>,
    pub largest_discharge_ma: f64,
    pub largest_charge_ma: f64,
    /// Also set where the bench refused, since a real one could not know.
    pub drove_real_cells: bool,
}

pub struct Sources {
    pub has_cell_source: bool,
    /// Has no charger, and one level for all cells.
    pub is_basic: bool,
    /// Whether the pack is dead while the cell simulator is off.
    sole_supply: bool,
    load_unplugged: bool,
    charger_unplugged: bool,
    /// Each channel misses its setting by a little.
    channel_errors_mv: Vec<f64>,
    outputs: Outputs,
    /// The charger gives nothing once the stack has reached this.
    charger_limit_mv: f64,
    pub applied: Applied,
}

impl Sources {
    pub fn new(
        random: &mut fastrand::Rng,
        multi_cell: bool,
        options: &mut Options,
    ) -> Result<Self> {
        Ok(Self {
            channel_errors_mv: (0..10).map(|_| spread(random, 12.0)).collect(),
            has_cell_source: !options.flag("real-cells")? && multi_cell,
            is_basic: options.flag("basic-bench")?,
            sole_supply: options.flag("unpowered")?,
            load_unplugged: options.flag("load-unplugged")?,
            charger_unplugged: options.flag("charger-unplugged")?,
            outputs: Outputs::default(),
            charger_limit_mv: f64::INFINITY,
            applied: Applied::default(),
        })
    }

    /// Refuses what this bench cannot give.
    pub fn check(&mut self, outputs: &Outputs) -> Result<()> {
        if outputs.cells_mv.is_some() && !self.has_cell_source {
            self.applied.drove_real_cells = true;
            fail!(
                Bench,
                "this simulated bench has real cells, which must not be driven"
            );
        }
        if outputs.cells_mv.as_ref().is_some_and(Vec::is_empty) {
            fail!(Bench, "the list of cell voltages is empty");
        }
        let is_uneven = outputs
            .levels_mv()
            .windows(2)
            .any(|pair| pair[0] != pair[1]);
        if self.is_basic && is_uneven {
            fail!(Bench, "this simulated bench sets all cells alike");
        }
        if self.is_basic && outputs.charge_ma != 0.0 {
            fail!(Bench, "this simulated bench has no charger");
        }
        Ok(())
    }

    pub fn set(&mut self, outputs: &Outputs, charger_limit_mv: f64, cells: usize) {
        (self.outputs, self.charger_limit_mv) = (outputs.clone(), charger_limit_mv);
        let applied = &mut self.applied;
        for level in outputs.levels_mv().iter().take(cells) {
            applied.lowest_cell_mv = Some(level.min(applied.lowest_cell_mv.unwrap_or(*level)));
            applied.highest_cell_mv = Some(level.max(applied.highest_cell_mv.unwrap_or(*level)));
            applied.drove_real_cells |= !self.has_cell_source;
        }
        applied.largest_discharge_ma = applied.largest_discharge_ma.max(outputs.discharge_ma);
        applied.largest_charge_ma = applied.largest_charge_ma.max(outputs.charge_ma);
    }

    pub fn are_on(&self) -> bool {
        self.outputs != Outputs::default()
    }

    pub fn drives_cells(&self) -> bool {
        !self.outputs.levels_mv().is_empty()
    }

    pub fn powers_pack(&self) -> bool {
        !self.sole_supply || self.drives_cells()
    }

    /// What the cell simulator really gives on one channel, while it is on.
    pub fn cell_mv(&self, index: usize) -> Option<f64> {
        Some(self.outputs.cell_mv(index)? + self.channel_errors_mv.get(index)?)
    }

    /// What the load and the charger together ask of the pack, charge positive.
    pub fn current_ma(&self, stack_mv: f64) -> f64 {
        let mut current_ma = 0.0;
        if !self.load_unplugged {
            current_ma -= self.outputs.discharge_ma * LOAD_GAIN;
        }
        if !self.charger_unplugged && stack_mv < self.charger_limit_mv {
            current_ma += self.outputs.charge_ma * CHARGER_GAIN;
        }
        current_ma
    }
}
