//! What the pack measures. All of it is our own choice: a calibrated pack with no noise.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::sim::World;

const AVERAGING_S: f64 = 60.0;
const OPEN_THERMISTOR_C: f64 = -40.0;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Sensors {
    pub cells_mv: Vec<f64>,
    pub current_ma: f64,
    pub average_ma: f64,
    pub temperature_c: f64,
    measured_at: Option<Duration>,
}

impl Sensors {
    pub fn measure(&mut self, now: Duration, world: &World, flowing_ma: f64) {
        let kept = self.measured_at.replace(now).map_or(0.0, |then| {
            (-now.saturating_sub(then).as_secs_f64() / AVERAGING_S).exp()
        });
        self.average_ma = flowing_ma + (self.average_ma - flowing_ma) * kept;
        self.current_ma = flowing_ma;
        self.temperature_c = if world.open_thermistor {
            OPEN_THERMISTOR_C
        } else {
            world.temperature_c
        };
        self.cells_mv.clone_from(&world.cells_mv);
        // An open tap falls to the one below, so the cell above seems to hold both voltages.
        if let Some(cell) = world.open_wire {
            let lost = std::mem::take(&mut self.cells_mv[cell - 1]);
            if let Some(above) = self.cells_mv.get_mut(cell) {
                *above += lost;
            }
        }
    }

    pub fn lowest_mv(&self) -> f64 {
        self.cells_mv.iter().copied().fold(f64::MAX, f64::min)
    }

    pub fn highest_mv(&self) -> f64 {
        self.cells_mv.iter().copied().fold(0.0, f64::max)
    }
}
