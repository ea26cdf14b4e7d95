//! The built-in simulator as a [`Bench`].

use super::{Abilities, Bench, Measurement, Needs, Outputs};
use crate::error::Result;
use crate::sim::{self, Simulator};

pub struct SimulatedBench(pub Simulator);

impl Bench for SimulatedBench {
    fn start(&mut self, _: bool) -> Result<Abilities> {
        Ok(Abilities {
            cell_source: self.0.has_cell_source(),
            each_cell: self.0.sets_each_cell(),
            load: true,
            charge: self.0.has_charger(),
            ..Abilities::default()
        })
    }

    fn set(&mut self, outputs: &Outputs) -> Result<()> {
        let levels = |rest| {
            outputs
                .cells_mv
                .iter()
                .copied()
                .chain([rest])
                .map(f64::from)
                .collect()
        };
        self.0.settle_at(&sim::Outputs {
            cells_mv: outputs.cell_mv.map(levels),
            discharge_ma: outputs.discharge_ma.into(),
            charge_ma: outputs.charge_ma.into(),
        })
    }

    fn measure(&mut self, needs: Needs) -> Result<Measurement> {
        let meters = self.0.take_readings();
        let stack_mv = meters.cells_mv.iter().take(needs.cells).sum();
        Ok(Measurement {
            pack_mv: meters.pack_mv.or(Some(stack_mv)),
            cells_mv: meters.cells_mv,
            discharge_ma: meters.discharge_ma,
            temperature_c: meters.temperature_c,
        })
    }

    fn off(&mut self) -> Result<()> {
        self.0.drive(&sim::Outputs::default());
        Ok(())
    }

    fn instruments(&self) -> Vec<String> {
        vec!["simulated bench".into()]
    }
}
