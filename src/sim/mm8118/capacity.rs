//! Coulomb counting. Mitsumi publishes what the results mean but not the sums, so these are ours.

use serde::{Deserialize, Serialize};

use super::analog::Sample;
use super::flash::{Flash, setting};

const OCV_POINTS: usize = 20;
/// The table's charges are taken to be in 1/256 %.
const OCV_FULL: f64 = 25600.0;
/// The scale of DOD0, as on TI's gauges.
const FULL_DEPTH: f64 = 16384.0;
const WEAR_PER_CYCLE: f64 = 0.0002;
const SMOOTHING_SECONDS: f64 = 60.0;
/// The discharge that stands in when none flows, in capacities an hour.
const STANDARD_RATE: f64 = 0.2;

/// Charges are shares of the cell's capacity, so that they outlive a change of that setting.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Capacity {
    charge: f64,
    /// What the lower voltage limit, the cold and the load put out of reach.
    stranded: f64,
    smoothed_stranded: f64,
    charge_at_ocv: f64,
    charged_since_ocv_mah: f64,
    /// The current in each of the last four seconds.
    recent_ma: [i32; 4],
    pub max_load_ma: i32,
    pub ocv_taken: bool,
}

/// A remaining and a full capacity, in mAh.
pub struct Usable {
    pub remaining: u16,
    pub full: u16,
}

impl Usable {
    pub fn percent(&self) -> u16 {
        (100.0 * f64::from(self.remaining) / f64::from(self.full.max(1))).round() as u16
    }
}

/// The share of its first capacity that the cell still has.
pub fn health(cycles: f64) -> f64 {
    (1.0 - WEAR_PER_CYCLE * cycles.floor()).max(0.5)
}

fn cell_mah(flash: &Flash, cycles: f64) -> f64 {
    f64::from(flash.word(setting::INITIAL_CAPACITY).max(1)) * health(cycles)
}

/// Looks a voltage up in the stored table, which a host may have filled with anything.
fn charge_at(flash: &Flash, millivolts: i32) -> f64 {
    let voltage = |index: usize| flash.unsigned(setting::OCV_VOLTAGES + 2 * index);
    let charge = |index: usize| {
        (f64::from(flash.word(setting::OCV_CHARGES + 2 * index)) / OCV_FULL).min(1.0)
    };
    match (0..OCV_POINTS).find(|index| voltage(*index) <= millivolts) {
        None => 0.0,
        Some(0) => charge(0),
        Some(below) => {
            let share = f64::from(millivolts - voltage(below))
                / f64::from(voltage(below - 1) - voltage(below));
            charge(below) + share * (charge(below - 1) - charge(below))
        }
    }
}

fn stranded(flash: &Flash, sample: &Sample) -> f64 {
    let rate = f64::from(-sample.milliamps) / cell_mah(flash, 0.0);
    let by_load = 0.04 * (rate - STANDARD_RATE).max(0.0);
    let by_cold = 0.005 * (20.0 - sample.celsius).max(0.0);
    (charge_at(flash, flash.unsigned(setting::LOWER_LIMIT_VOLTAGE)) + by_load + by_cold).min(1.0)
}

impl Capacity {
    /// The first estimate after a reset.
    pub fn from_voltage(flash: &Flash, sample: &Sample) -> Self {
        let stranded = stranded(flash, sample);
        let mut capacity = Self {
            stranded,
            smoothed_stranded: stranded,
            recent_ma: [sample.milliamps; 4],
            max_load_ma: flash.signed(setting::FIRST_MAX_LOAD).min(sample.milliamps),
            ..Self::default()
        };
        capacity.correct(flash, sample);
        capacity
    }

    pub fn correct(&mut self, flash: &Flash, sample: &Sample) {
        self.charge = charge_at(flash, sample.millivolts);
        self.charge_at_ocv = self.charge;
        self.charged_since_ocv_mah = 0.0;
        self.ocv_taken = true;
    }

    /// Counts the current for `seconds`, and returns the share of a full charge that went in.
    pub fn count(&mut self, flash: &Flash, sample: &Sample, seconds: u32, cycles: f64) -> f64 {
        let moved_mah = f64::from(sample.milliamps) * f64::from(seconds) / 3600.0;
        let moved = moved_mah / cell_mah(flash, cycles);
        let is_empty = sample.millivolts <= flash.unsigned(setting::FORCE_EMPTY_VOLTAGE);
        self.charge = if is_empty {
            0.0
        } else {
            (self.charge + moved).clamp(0.0, 1.0)
        };
        self.charged_since_ocv_mah += moved_mah.max(0.0);
        self.stranded = stranded(flash, sample);
        let lag = (-f64::from(seconds) / SMOOTHING_SECONDS).exp();
        self.smoothed_stranded = self.stranded + (self.smoothed_stranded - self.stranded) * lag;
        let fresh = self.recent_ma.len().min(seconds as usize);
        self.recent_ma.rotate_right(fresh);
        self.recent_ma[..fresh].fill(sample.milliamps);
        self.max_load_ma = self.max_load_ma.min(sample.milliamps);
        moved.max(0.0)
    }

    /// A full charge was detected.
    pub fn fill(&mut self, flash: &Flash) {
        self.charge = 1.0;
        self.max_load_ma = self
            .max_load_ma
            .midpoint(flash.signed(setting::FIRST_MAX_LOAD));
    }

    fn usable(&self, cell_mah: f64, stranded: f64) -> Usable {
        let above_stranded = |share: f64| ((share - stranded) * cell_mah).round() as u16;
        Usable {
            remaining: above_stranded(self.charge),
            full: above_stranded(1.0),
        }
    }

    pub fn nominal(&self, flash: &Flash, cycles: f64) -> Usable {
        self.usable(cell_mah(flash, cycles), 0.0)
    }

    pub fn unfiltered(&self, flash: &Flash, cycles: f64) -> Usable {
        self.usable(cell_mah(flash, cycles), self.stranded)
    }

    pub fn filtered(&self, flash: &Flash, cycles: f64) -> Usable {
        self.usable(cell_mah(flash, cycles), self.smoothed_stranded)
    }

    pub fn average_ma(&self) -> i32 {
        (self.recent_ma.iter().copied().map(f64::from).sum::<f64>() / self.recent_ma.len() as f64)
            .round() as i32
    }

    pub fn minutes_to_empty(&self, flash: &Flash, cycles: f64) -> u16 {
        let load_ma = match self.average_ma() {
            1.. => return u16::MAX,
            0 => STANDARD_RATE * cell_mah(flash, cycles),
            discharge => -f64::from(discharge),
        };
        ((60.0 * f64::from(self.filtered(flash, cycles).remaining) / load_ma) as u16)
            .min(u16::MAX - 1)
    }

    pub fn passed_mah(&self) -> u16 {
        self.charged_since_ocv_mah.round() as u16
    }

    pub fn depth_at_ocv(&self) -> u16 {
        ((1.0 - self.charge_at_ocv) * FULL_DEPTH).round() as u16
    }
}
