//! The analog front end: from the world to raw counts, through this unit's own errors.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::board::{Board, MOST_CELLS, Model, scramble};
use crate::sim::World;

/// What the converter gives for ground and for the thermistors' supply (R01DS0299, 3.6.1).
pub const GROUND_COUNTS: u16 = 3266;
pub const SUPPLY_COUNTS: u16 = 29453;
pub const PULL_UP_OHMS: u16 = 10_000;
pub const ZERO_CURRENT_COUNTS: u32 = 0x20000;
/// Across the shunt (R01DS0299, 3.6.2). The other parts are taken to be alike.
const CURRENT_RANGE_MV: f64 = 100.0;
pub const USUAL_THERMISTOR_KOHM: f64 = 10.0;
const GAIN_SPREAD: f64 = 0.015;
/// A loose tap floats between its neighbours. This share leaves a half-full pack above its
/// power-down voltage, so that the fault can still be seen from the bus.
const OPEN_WIRE_SHARE: f64 = 0.7;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Raw {
    pub cells: [u16; MOST_CELLS],
    pub pack: u16,
    pub total: u16,
    pub thermistors: [u16; 2],
    pub band_gap: u16,
    pub regulator: u16,
    pub current: u32,
}

/// What reaches the inputs at one moment.
pub struct Scene<'a> {
    pub world: &'a World,
    pub board: &'a Board,
    pub at: Duration,
    pub flowing_ma: f64,
    /// Charge current that has just been switched off, so that the cells no longer carry its drop.
    pub interrupted_ma: f64,
    pub first_cell_drift_mv: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Channel {
    counts_per_unit: f64,
    /// In mV or mA.
    offset: f64,
}

impl Channel {
    pub fn counts(self, value: f64) -> f64 {
        ((value + self.offset) * self.counts_per_unit).round()
    }

    pub fn word(self, value: f64) -> u16 {
        self.counts(value).clamp(0.0, 32767.0) as u16
    }
}

#[derive(Default)]
pub struct Analog {
    seed: u64,
    pub cells: [Channel; MOST_CELLS],
    pub pack: Channel,
    pub total: Channel,
    /// As with the usual shunt.
    current: Channel,
    usual_shunt_mohm: f64,
    shunt_mohm: f64,
    thermistor_errors_c: [f64; 2],
    pub band_gap: u16,
    pub regulator: u16,
    cell_ohms: f64,
}

impl Analog {
    /// A unit without errors, which is what the firmware assumes when calibration is skipped.
    pub fn nominal(model: Model) -> Self {
        let (cell, pack, current) = if model.is_large() {
            (4.94, 0.49, 1.22)
        } else {
            (4.07, 0.87, 1.31 * model.usual_shunt_mohm())
        };
        let exact = |counts_per_unit| Channel {
            counts_per_unit,
            offset: 0.0,
        };
        Self {
            seed: model.seed,
            cells: [exact(cell); MOST_CELLS],
            pack: exact(pack),
            total: exact(pack),
            current: exact(current),
            usual_shunt_mohm: model.usual_shunt_mohm(),
            shunt_mohm: model.usual_shunt_mohm(),
            thermistor_errors_c: [0.0; 2],
            // No figures are published for these two: 1.45 V and 3.3 V on a cell input's scale.
            band_gap: 7160,
            regulator: 16300,
            cell_ohms: 0.040,
        }
    }

    pub fn new(model: Model, shunt_mohm: f64) -> Self {
        let mut random = fastrand::Rng::with_seed(scramble(model.seed ^ 0xA7A1));
        let mut spread = |most: f64| (random.f64() * 2.0 - 1.0) * most;
        let mut unit = Self {
            shunt_mohm,
            ..Self::nominal(model)
        };
        let cells = unit.cells.iter_mut().map(|cell| (cell, 3.0));
        for (channel, offset) in cells.chain([
            (&mut unit.pack, 6.0),
            (&mut unit.total, 6.0),
            (&mut unit.current, 20.0),
        ]) {
            channel.counts_per_unit *= 1.0 + spread(GAIN_SPREAD);
            channel.offset = spread(offset);
        }
        // One stored offset corrects both thermistors (7.19), so most of their error is shared.
        let shared = spread(1.8);
        unit.thermistor_errors_c = [shared, shared + spread(0.3)];
        unit.band_gap = (f64::from(unit.band_gap) * (1.0 + spread(GAIN_SPREAD))) as u16;
        unit.regulator = (f64::from(unit.regulator) * (1.0 + spread(GAIN_SPREAD))) as u16;
        unit.cell_ohms += spread(0.005);
        unit
    }

    pub fn sample(&self, scene: &Scene) -> Raw {
        let (world, board) = (scene.world, scene.board);
        let mut inputs = [0.0; MOST_CELLS + 1];
        for (input, cell_mv) in inputs.iter_mut().zip(&world.cells_mv) {
            *input = cell_mv - scene.interrupted_ma * self.cell_ohms;
        }
        let total_mv: f64 = inputs.iter().sum();
        // Our choice: like the bench's pack meter, this input sees the cells whatever the FETs do.
        let pack_mv = total_mv + world.wiring_mv(scene.flowing_ma);
        spoil_taps(&mut inputs, scene);
        let mut noise = Noise::at(self.seed, scene.at);
        let cells = std::array::from_fn(|cell| {
            self.cells[cell].word(inputs[cell] + noise.draw(board.defects.noise_mv))
        });
        let are_open = [world.open_thermistor, board.defects.open_second_thermistor];
        let kohm = board
            .fitted
            .thermistor_kohm
            .unwrap_or(USUAL_THERMISTOR_KOHM);
        let thermistors = std::array::from_fn(|index| {
            let celsius =
                world.temperature_c + board.defects.thermistor_offset_c + noise.draw(0.01);
            if are_open[index] {
                SUPPLY_COUNTS
            } else {
                self.thermistor_counts(index, celsius, kohm)
            }
        });
        Raw {
            cells,
            pack: self.pack.word(pack_mv + noise.draw(0.6)),
            total: self.total.word(total_mv + noise.draw(0.6)),
            thermistors,
            band_gap: self.band_gap,
            regulator: self.regulator,
            current: self.current_counts(board.sensed_ma(scene.flowing_ma) + noise.draw(0.2)),
        }
    }

    /// Eighteen bits, rising with discharge.
    pub fn current_counts(&self, charge_ma: f64) -> u32 {
        let most_ma = 1000.0 * CURRENT_RANGE_MV / self.shunt_mohm;
        let usual_ma = charge_ma.clamp(-most_ma, most_ma) * self.shunt_mohm / self.usual_shunt_mohm;
        (f64::from(ZERO_CURRENT_COUNTS) - self.current.counts(usual_ma))
            .clamp(0.0, f64::from(0x3FFFF)) as u32
    }

    pub fn thermistor_counts(&self, index: usize, celsius: f64, r25_kohm: f64) -> u16 {
        let ohms = thermistor_ohms(celsius + self.thermistor_errors_c[index])
            * (r25_kohm / USUAL_THERMISTOR_KOHM);
        let share = ohms / (ohms + f64::from(PULL_UP_OHMS));
        GROUND_COUNTS + (share * f64::from(SUPPLY_COUNTS - GROUND_COUNTS)).round() as u16
    }
}

/// What faults in the sense wires make of the cells' voltages.
fn spoil_taps(inputs: &mut [f64; MOST_CELLS + 1], scene: &Scene) {
    let is_input = |cell: &usize| (1..=MOST_CELLS).contains(cell);
    if let Some(cell) = scene.world.open_wire.filter(is_input) {
        let lost = inputs[cell - 1] * (1.0 - OPEN_WIRE_SHARE);
        inputs[cell - 1] -= lost;
        inputs[cell] += lost;
    }
    if let Some(cell) = scene.board.defects.floating_tap.filter(is_input) {
        let mean = inputs[cell - 1].midpoint(inputs[cell]);
        inputs[cell - 1..=cell].fill(mean);
    }
    inputs[0] += scene.first_cell_drift_mv;
}

/// A 10 kΩ NTC with B = 3435.
pub fn thermistor_ohms(celsius: f64) -> f64 {
    10_000.0 * (3435.0 * (1.0 / (celsius + 273.15) - 1.0 / 298.15)).exp()
}

/// Noise that follows from the unit and the moment, so that a restored chip carries on as it would
/// have.
struct Noise(u64);

impl Noise {
    fn at(seed: u64, time: Duration) -> Self {
        Self(scramble(seed) ^ time.as_micros() as u64)
    }

    /// Triangular, so never beyond 2.45 times `rms`.
    fn draw(&mut self, rms: f64) -> f64 {
        self.0 = scramble(self.0.wrapping_add(0x9E37_79B9_7F4A_7C15));
        ((self.0 >> 32) as f64 - (self.0 as u32) as f64) / u32::MAX as f64 * 2.45 * rms
    }
}
