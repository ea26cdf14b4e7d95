//! The hardware under either program: which part it is, its flash, its front end and its time.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::analog::Analog;
use super::defects::Defects;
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

    /// Our choice. 1 mΩ is what the 090 and 100's default gain suggests.
    pub fn usual_shunt_mohm(self) -> f64 {
        if self.is_large() { 1.0 } else { 2.0 }
    }

    pub fn fixed_data_address(self) -> u32 {
        if self.is_large() && self.version >= 0x0620 {
            0x1C400
        } else {
            0xD800
        }
    }
}

/// The components around the chip, where they are not the usual ones.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Fitted {
    pub shunt_mohm: Option<f64>,
    pub thermistor_kohm: Option<f64>,
}

impl Fitted {
    pub fn take(options: &mut Options) -> Result<Self> {
        Ok(Self {
            shunt_mohm: options.number("shunt-mohm", 0.01..=50.0)?,
            thermistor_kohm: options.number("thermistor-kohm", 0.1..=1000.0)?,
        })
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            shunt_mohm: self.shunt_mohm.or(other.shunt_mohm),
            thermistor_kohm: self.thermistor_kohm.or(other.thermistor_kohm),
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Board {
    pub model: Model,
    pub fitted: Fitted,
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
        self.analog = Analog::new(self.model, self.shunt_mohm());
        self.load_settings();
    }

    pub fn load_settings(&mut self) {
        self.settings = Settings::load(&self.flash, self.model);
        self.defects.protections.distort(&mut self.settings);
    }

    fn shunt_mohm(&self) -> f64 {
        self.fitted
            .shunt_mohm
            .unwrap_or(self.model.usual_shunt_mohm())
    }

    /// The part of a current that takes the shunt, and not a bridge across it.
    pub fn sensed_ma(&self, flowing_ma: f64) -> f64 {
        match self.defects.shunt_bridge_mohm {
            Some(bridge) => flowing_ma * bridge / (bridge + self.shunt_mohm()),
            None => flowing_ma,
        }
    }

    /// PackStatus's SYS bit (Table 25). The 075 has no such pin.
    pub fn is_system_connected(&self) -> bool {
        !(self.defects.sys_open && self.settings.features.sys_control && self.model.part != 75)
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
