//! The simulator's bench in an operator's hands.

use crate::bench::simulated::{SimulatedBench, simulated};
use crate::bench::{Bench, Measurement, Needs, Outputs};
use crate::error::Result;
use crate::sim::Simulator;

/// A source that is further out than these has a fault, which no operator should trim away.
const MOST_TRIM_MV: f64 = 30.0;
const USUAL_GAIN: std::ops::RangeInclusive<f64> = 0.95..=1.05;

pub struct Practice {
    simulator: Simulator,
    /// A current that the simulator's options give stands for the operator's load.
    has_load: bool,
}

impl Practice {
    pub fn new(simulator: Simulator) -> Self {
        Self {
            has_load: simulator.world().current_ma != 0.0,
            simulator,
        }
    }

    fn bench(&self) -> SimulatedBench {
        SimulatedBench(self.simulator.clone())
    }

    /// The sources miss their settings, so each is then trimmed by its meter, as an operator would.
    pub fn set(&self, outputs: &Outputs) -> Result<()> {
        let asked = Outputs {
            discharge_ma: if self.has_load {
                0
            } else {
                outputs.discharge_ma
            },
            ..outputs.clone()
        };
        self.bench().set(&asked)?;
        let meters = self.simulator.meters();
        let mut trimmed = simulated(&asked);
        if asked.cell_mv.is_some() && self.simulator.sets_each_cell() {
            let trim = |(index, mv): (usize, &f64)| {
                let level = f64::from(asked.level_mv(index).unwrap_or_default());
                level + (level - mv).clamp(-MOST_TRIM_MV, MOST_TRIM_MV)
            };
            trimmed.cells_mv = Some(meters.cells_mv.iter().enumerate().map(trim).collect());
        }
        let gain = meters.discharge_ma.unwrap_or_default() / asked.net_discharge_ma();
        if USUAL_GAIN.contains(&gain) {
            trimmed.discharge_ma /= gain;
            trimmed.charge_ma /= gain;
        }
        self.simulator.drive(&trimmed);
        Ok(())
    }

    pub fn meters(&self, needs: Needs) -> Result<Measurement> {
        self.bench().measure(needs)
    }

    pub fn off(&self) -> Result<()> {
        self.bench().off()
    }
}
