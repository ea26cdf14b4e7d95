//! The built-in simulator as a [`Bench`].

use super::{Bench, Measurement, Needs};
use crate::error::Result;
use crate::sim::{Outputs, Simulator};

pub struct SimulatedBench(pub Simulator);

impl Bench for SimulatedBench {
    fn has_cell_source(&mut self) -> Result<bool> {
        Ok(self.0.has_cell_source())
    }

    fn set(&mut self, cell_mv: Option<u32>, discharge_ma: u32) -> Result<()> {
        self.0.settle_at(&Outputs {
            cells_mv: cell_mv.map(|level| vec![level.into()]),
            discharge_ma: discharge_ma.into(),
            charge_ma: 0.0,
        })
    }

    fn measure(&mut self, _: Needs) -> Result<Measurement> {
        let meters = self.0.take_readings();
        Ok(Measurement {
            cells_mv: meters.cells_mv,
            pack_mv: meters.pack_mv,
            discharge_ma: meters.discharge_ma,
            temperature_c: meters.temperature_c,
        })
    }

    fn off(&mut self) -> Result<()> {
        self.0.drive(&Outputs::default());
        Ok(())
    }

    fn instruments(&self) -> Vec<String> {
        vec!["simulated bench".into()]
    }
}
