//! The built-in simulator as a [`Bench`].

use super::{Abilities, Bench, Measurement, Needs, Outputs};
use crate::error::{Result, fail};
use crate::sim::{self, Simulator};

pub struct SimulatedBench(pub Simulator);

pub(super) fn simulated(outputs: &Outputs) -> sim::Outputs {
    let first = outputs.cells_mv.iter().copied();
    let levels = |rest| first.chain([rest]).map(f64::from).collect();
    sim::Outputs {
        cells_mv: outputs.cell_mv.map(levels),
        discharge_ma: outputs.discharge_ma.into(),
        charge_ma: outputs.charge_ma.into(),
    }
}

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
        self.0.settle_at(&simulated(outputs))
    }

    /// Opening a switch needs no settling.
    fn stop_current(&mut self, idle: &Outputs) -> Result<()> {
        self.0.drive(&simulated(idle));
        Ok(())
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
        if self.0.sources_are_on() {
            fail!(Bench, "the simulated bench is still on");
        }
        Ok(())
    }

    /// `off` has seen the sources themselves.
    fn measure_after_off(&mut self, _: Needs) -> Result<Option<Measurement>> {
        Ok(None)
    }

    fn instruments(&self) -> Vec<String> {
        vec!["simulated bench".into()]
    }
}
