//! The converter: the world as this unit sees it, through its own gain, offset and noise.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::World;
use crate::sim::world::spread;

/// 48 mV across the usual 5 mΩ.
const CURRENT_RANGE_MA: f64 = 9600.0;
const VOLTAGE_RANGE_MV: f64 = 5000.0;
/// An open thermistor looks as cold as the converter can tell.
const OPEN_THERMISTOR_C: f64 = -40.0;

/// One cycle's results.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Sample {
    pub millivolts: i32,
    pub milliamps: i32,
    /// From the sensor that Pack Config selects.
    pub celsius: f64,
    pub internal_celsius: f64,
}

impl Sample {
    /// The temperature in the unit of the thresholds.
    pub fn decidegrees(&self) -> i32 {
        (self.celsius * 10.0).round() as i32
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Analog {
    seed: u64,
    voltage_gain_error: f64,
    voltage_offset_mv: f64,
    current_gain_error: f64,
    current_offset_ma: f64,
    thermistor_offset_c: f64,
    internal_offset_c: f64,
}

impl Analog {
    /// With noise and rounding, the errors stay within 3 mV, 0.5 % + 2 mA and 0.5 °C, and no
    /// current reads as exactly 0.
    pub fn new(seed: u64) -> Self {
        let random = &mut fastrand::Rng::with_seed(seed ^ 0x8118);
        Self {
            seed,
            voltage_gain_error: spread(random, 0.0002),
            voltage_offset_mv: spread(random, 0.7),
            current_gain_error: spread(random, 0.003),
            current_offset_ma: spread(random, 0.25),
            thermistor_offset_c: spread(random, 0.2),
            internal_offset_c: spread(random, 0.25),
        }
    }

    /// The noise depends on the time alone, so a restored chip needs no generator's state.
    pub fn sample(
        &self,
        time: Duration,
        world: &World,
        uses_thermistor: bool,
        drift_mv: f64,
    ) -> Sample {
        let random =
            &mut fastrand::Rng::with_seed(self.seed.rotate_left(32) ^ time.as_micros() as u64);
        let cell_mv = if world.open_wire.is_some() {
            0.0
        } else {
            world.cells_mv[0]
        };
        let millivolts = cell_mv * (1.0 + self.voltage_gain_error)
            + self.voltage_offset_mv
            + spread(random, 0.6);
        let gain = 1.0 + self.current_gain_error + spread(random, 0.0005);
        let milliamps = world.current_ma * gain + self.current_offset_ma + spread(random, 0.2);
        let internal_celsius = world.temperature_c + self.internal_offset_c + spread(random, 0.08);
        let celsius = match (uses_thermistor, world.open_thermistor) {
            (false, _) => internal_celsius,
            (true, false) => world.temperature_c + self.thermistor_offset_c + spread(random, 0.08),
            (true, true) => OPEN_THERMISTOR_C,
        };
        Sample {
            millivolts: (millivolts + drift_mv).clamp(0.0, VOLTAGE_RANGE_MV).round() as i32,
            milliamps: milliamps.clamp(-CURRENT_RANGE_MA, CURRENT_RANGE_MA).round() as i32,
            celsius,
            internal_celsius,
        }
    }
}
