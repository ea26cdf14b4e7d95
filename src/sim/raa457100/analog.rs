//! The pins and the 12-bit converter, with this unit's gain, offset and noise.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Receiver, World};

pub const R_ICHG_KOHM: f64 = 5.6;
pub const R_IVCC_KOHM: f64 = 1.2;
/// Both monitor pins carry this fraction of their current.
pub const MIRROR_RATIO: f64 = 80.0;
const PULL_UP_KOHM: f64 = 100.0;
const CODES: f64 = 4096.0;
const PIN_RANGE_MV: f64 = 2700.0;
const BATTERY_RANGE_MV: f64 = 5400.0;
const RECTIFIER_RANGE_MV: f64 = 10800.0;

/// Murata's NCP03WF104F05RL: °C and kΩ.
const THERMISTOR: [(f64, f64); 13] = [
    (-20.0, 1151.0),
    (-10.0, 629.0),
    (0.0, 357.0),
    (10.0, 209.7),
    (20.0, 127.1),
    (25.0, 100.0),
    (30.0, 79.22),
    (40.0, 50.68),
    (45.0, 40.90),
    (50.0, 33.20),
    (60.0, 22.22),
    (70.0, 15.18),
    (80.0, 10.57),
];

/// Between two rows, and beyond the ends, the logarithm of the resistance is straight in 1/T.
fn thermistor_kohm(celsius: f64) -> f64 {
    let above = THERMISTOR
        .partition_point(|row| row.0 < celsius)
        .clamp(1, THERMISTOR.len() - 1);
    let ((cold_c, cold_kohm), (warm_c, warm_kohm)) = (THERMISTOR[above - 1], THERMISTOR[above]);
    let inverse = |celsius: f64| 1.0 / (celsius + 273.15);
    let share = (inverse(celsius) - inverse(cold_c)) / (inverse(warm_c) - inverse(cold_c));
    cold_kohm * (warm_kohm / cold_kohm).powf(share)
}

/// The world at the chip's pins.
pub struct Inputs {
    pub battery_mv: f64,
    /// The battery as the converter sees it, which is what the charger's logic judges.
    pub sensed_mv: f64,
    /// The thermistor divider, in converter codes. Colder is higher.
    pub thermistor_code: f64,
    pub load_ma: f64,
    pub junction_c: f64,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Analog {
    seed: u64,
    gain_error: f64,
    offset_codes: f64,
    mirror_error: f64,
    thermistor_offset_c: f64,
}

fn spread(random: &mut fastrand::Rng, most: f64) -> f64 {
    (random.f64() * 2.0 - 1.0) * most
}

impl Analog {
    /// With noise and rounding, the errors stay within 3 mV of the battery, 0.5 % and 0.5 °C.
    pub fn new(seed: u64) -> Self {
        let random = &mut fastrand::Rng::with_seed(seed ^ 0x45_7100);
        Self {
            seed,
            gain_error: spread(random, 0.0001),
            offset_codes: spread(random, 0.25),
            mirror_error: spread(random, 0.003),
            thermistor_offset_c: spread(random, 0.15),
        }
    }

    /// The noise depends on the time alone, so a restored chip needs no generator's state.
    pub fn noise_at(&self, time: Duration) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.seed.rotate_left(32) ^ time.as_micros() as u64)
    }
}

impl Receiver {
    pub(super) fn inputs(&self, world: &World) -> Inputs {
        let absent = self.conditions.no_battery;
        let battery_mv = if absent || world.open_wire.is_some() {
            0.0
        } else {
            world.cells_mv[0]
        };
        let kohm = thermistor_kohm(world.temperature_c + self.analog.thermistor_offset_c);
        let divider = if absent || world.open_thermistor {
            1.0
        } else {
            kohm / (kohm + PULL_UP_KOHM)
        };
        Inputs {
            battery_mv,
            sensed_mv: battery_mv + self.conditions.drift_mv,
            thermistor_code: CODES * divider,
            load_ma: (-world.current_ma).max(0.0),
            junction_c: world.temperature_c,
        }
    }

    /// Registers 0x36 to 0x3F: five codes, each at the top of a little-endian word.
    pub(super) fn convert(&self, world: &World) -> [[u8; 2]; 5] {
        let (analog, inputs) = (&self.analog, self.inputs(world));
        let currents = self.currents(&inputs);
        let monitor = |milliamps: f64, kohm: f64| {
            milliamps * (1.0 + analog.mirror_error) / MIRROR_RATIO * kohm * 1000.0 / PIN_RANGE_MV
                * CODES
        };
        let ideal = [
            self.rectified_mv(&inputs, &currents) / RECTIFIER_RANGE_MV * CODES,
            monitor(currents.regulator_ma, R_IVCC_KOHM),
            inputs.sensed_mv / BATTERY_RANGE_MV * CODES,
            monitor(currents.battery_ma.max(0.0), R_ICHG_KOHM),
            inputs.thermistor_code,
        ];
        let random = &mut analog.noise_at(self.now);
        ideal.map(|ideal| {
            let code = if self.ram.test_mode {
                random.f64() * CODES
            } else {
                ideal * (1.0 + analog.gain_error) + analog.offset_codes + spread(random, 0.24)
            };
            ((code.round().clamp(0.0, CODES - 1.0) as u16) << 4).to_le_bytes()
        })
    }
}
