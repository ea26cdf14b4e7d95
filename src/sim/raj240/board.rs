//! The hardware under either program: which part it is, its flash, its front end and its time.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::analog::Analog;
use super::flash::{Flash, Work};
use super::settings::Settings;
use crate::error::Result;
use crate::sim::options::Options;

/// The most cell inputs of any part.
pub const MOST_CELLS: usize = 10;

/// What never changes about one pack.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Model {
    /// The end of the part's name: 45, 75, 80, 90 or 100.
    pub part: u8,
    pub seed: u64,
    /// BCD.
    pub version: u16,
    /// Built with the total-cell, BG and CREG2 items.
    pub extras: bool,
    /// Runs some other firmware that only resembles the sample.
    pub commercial: bool,
}

impl Model {
    /// The 090 and 100, which have more flash, commands and fixed data.
    pub fn is_large(self) -> bool {
        self.part >= 90
    }

    /// How many cells the firmware has commands for (Table 4).
    pub fn cell_inputs(self) -> usize {
        match self.part {
            45 => 4,
            75 | 80 => 5,
            _ => MOST_CELLS,
        }
    }

    pub fn fixed_data_address(self) -> u32 {
        if self.is_large() && self.version >= 0x0620 {
            0x1C400
        } else {
            0xD800
        }
    }
}

/// Faults that last for one run.
pub struct Defects {
    pub random: fastrand::Rng,
    pub junk_reads: f64,
    pub ignore_next_write: bool,
    pub bad_byte: Option<u32>,
    pub write_fails: bool,
    pub drift_mv: f64,
    pub noise_mv: f64,
    pub absent_reads_zero: bool,
}

impl Default for Defects {
    fn default() -> Self {
        Self {
            random: fastrand::Rng::with_seed(0),
            junk_reads: 0.0,
            ignore_next_write: false,
            bad_byte: None,
            write_fails: false,
            drift_mv: 0.0,
            noise_mv: 0.2,
            absent_reads_zero: false,
        }
    }
}

impl Defects {
    pub fn take(options: &mut Options, seed: u64) -> Result<Self> {
        Ok(Self {
            random: fastrand::Rng::with_seed(seed ^ 0xB007),
            junk_reads: options.number("junk-reads", 0.0..=1.0)?.unwrap_or(0.0),
            ignore_next_write: options.flag("ignore-first-write")?,
            bad_byte: options
                .integer("bad-byte", 0..=0x1FFFF)?
                .map(|address| address as u32),
            write_fails: options.flag("write-fails")?,
            drift_mv: options.number("drift-mv", -5000.0..=5000.0)?.unwrap_or(0.0),
            noise_mv: options
                .number("noise-mv", 0.0..=1000.0)?
                .unwrap_or(Self::default().noise_mv),
            absent_reads_zero: options.flag("absent-reads-zero")?,
        })
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Board {
    pub model: Model,
    pub flash: Flash,
    /// The owner's ID, which locks the boot program.
    pub boot_id: Option<String>,
    pub now: Duration,
    pub busy_until: Duration,
    #[serde(skip)]
    pub stretch: Duration,
    #[serde(skip)]
    pub analog: Analog,
    #[serde(skip)]
    pub settings: Settings,
    #[serde(skip)]
    pub defects: Defects,
}

impl Board {
    pub fn derive_unsaved_parts(&mut self) {
        self.flash.model = self.model;
        self.analog = Analog::new(self.model);
        self.load_settings();
    }

    pub fn load_settings(&mut self) {
        self.settings = Settings::load(&self.flash, self.model);
    }

    pub fn pass_time(&mut self, until: Duration) {
        self.now = self.now.max(until);
        self.flash.run(self.now);
    }

    pub fn keep_busy(&mut self, until: Duration) {
        self.busy_until = self.busy_until.max(until);
    }

    /// Queues an erase or write behind any that are under way.
    pub fn begin(&mut self, work: Work) {
        self.flash.queue(self.now, work);
        self.keep_busy(self.now + self.flash.time_left(self.now));
    }

    /// Holds the clock low until the flash is idle.
    pub fn stretch_for_flash(&mut self) {
        self.stretch += self.flash.time_left(self.now);
        self.flash.run(Duration::MAX);
    }

    /// A reset or a loss of power stops whatever is under way.
    pub fn abandon_work(&mut self) {
        self.flash.interrupt();
        self.busy_until = self.busy_until.min(self.now);
    }
}

/// Scrambles a number (SplitMix64's last step), for randomness that needs no saved state.
pub fn scramble(mut value: u64) -> u64 {
    value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}
