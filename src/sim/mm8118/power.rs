//! Power modes, resets and the measurement cycle.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::alarms::Alarms;
use super::analog::Sample;
use super::capacity::Capacity;
use super::control::{Access, Control};
use super::flash::setting;
use super::lifetime;
use super::window::Window;
use super::{Gauge, LONGEST_STRETCH, World};

const NORMAL_CYCLE: Duration = Duration::from_secs(1);
/// The rest after which the voltage corrects the count. The datasheet gives no figure.
const RELAXING_SECONDS: u32 = 30 * 60;

// Bits of Pack Config.
const THERMISTOR_ENABLED: u16 = 1 << 0;
const SLEEP_ENABLED: u16 = 1 << 5;

#[derive(Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    Normal,
    Sleep,
    Standby,
    Shutdown,
}

/// Everything that a reset loses.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Ram {
    pub mode: Mode,
    /// DNR is set until then.
    pub ready_at: Duration,
    pub next_cycle: Duration,
    pub computing_until: Duration,
    /// The command code of the next byte on the bus.
    pub pointer: u8,
    /// The first half of a word being written.
    pub low_byte: u8,
    pub at_rate: u16,
    pub resting_seconds: u32,
    pub unlogged_seconds: u32,
    pub sample: Option<Sample>,
    pub capacity: Capacity,
    pub alarms: Alarms,
    pub control: Control,
    pub window: Window,
}

impl Gauge {
    pub(super) fn reset(&mut self) {
        self.ram = Ram::default();
        self.flash.apply();
        self.seal_if_reset_does();
        self.go_deaf();
        self.start_measuring();
    }

    pub(super) fn seal_if_reset_does(&mut self) {
        if self.variant.reset_seals {
            self.access = Access::Sealed;
        }
    }

    pub(super) fn leave_standby(&mut self) {
        self.ram.resting_seconds = 0;
        self.start_measuring();
    }

    fn start_measuring(&mut self) {
        self.ram.mode = Mode::Normal;
        self.ram.ready_at = self.now + NORMAL_CYCLE;
        self.ram.next_cycle = self.ram.ready_at;
    }

    /// Changes mode at the host's request.
    pub(super) fn enter(&mut self, mode: Mode) {
        if mode == self.ram.mode {
            return;
        }
        self.ram.mode = mode;
        self.ram.resting_seconds = 0;
        if mode == Mode::Shutdown {
            self.ram = Ram {
                mode,
                ..Ram::default()
            };
        } else if self.now >= self.ram.ready_at {
            self.ram.next_cycle = self.now + self.cycle_time();
        }
    }

    fn cycle_time(&self) -> Duration {
        match self.ram.mode {
            Mode::Sleep => {
                Duration::from_secs(self.flash.byte(setting::SLEEP_INTERVAL).max(1).into())
            }
            _ => NORMAL_CYCLE,
        }
    }

    /// Brings a new chip to where it would be after outlasting every alarm's delay.
    pub(super) fn settle(&mut self, world: &World) {
        let sample = self.measure(Duration::ZERO, world);
        self.ram.capacity = Capacity::from_voltage(&self.flash, &sample);
        self.ram.sample = Some(sample);
        self.judge(&sample, u8::MAX.into());
        self.ram.next_cycle = NORMAL_CYCLE;
    }

    /// A run's world and faults were there before its first command, so a restored chip that is
    /// awake has already measured them.
    pub(super) fn resume(&mut self, world: &World) {
        if self.ram.mode == Mode::Normal && self.ram.sample.is_some() {
            self.ram.sample = Some(self.measure(self.now, world));
        }
    }

    /// Runs every cycle that is due. The world is steady throughout, so ever longer runs of cycles
    /// are taken as one, and an hour costs some forty steps.
    pub(super) fn run_cycles(&mut self, until: Duration, world: &World) {
        let mut done = 0_u32;
        while matches!(self.ram.mode, Mode::Normal | Mode::Sleep) && self.ram.next_cycle <= until {
            let period = self.cycle_time().as_secs();
            let due = (until - self.ram.next_cycle).as_secs() / period + 1;
            let seconds =
                (u64::from(done / 4).clamp(period, due * period) / period * period) as u32;
            let time = self.ram.next_cycle + Duration::from_secs(u64::from(seconds) - period);
            self.cycle(time, seconds, world);
            self.ram.computing_until = time + LONGEST_STRETCH;
            self.ram.next_cycle = time + self.cycle_time();
            done = done.saturating_add(seconds);
        }
    }

    fn measure(&self, time: Duration, world: &World) -> Sample {
        let uses_thermistor = self.flash.word(setting::PACK_CONFIG) & THERMISTOR_ENABLED != 0;
        self.analog
            .sample(time, world, uses_thermistor, self.faults.drift_mv)
    }

    /// One measurement, which stands for the `seconds` before it.
    fn cycle(&mut self, time: Duration, seconds: u32, world: &World) {
        let sample = self.measure(time, world);
        if self.ram.sample.replace(sample).is_none() {
            self.ram.capacity = Capacity::from_voltage(&self.flash, &sample);
        }
        let rested = self.ram.resting_seconds;
        let is_resting = self.is_resting(&sample);
        self.ram.resting_seconds = if is_resting {
            rested.saturating_add(seconds)
        } else {
            0
        };
        if !self.ram.control.calibrating {
            self.cycles += self
                .ram
                .capacity
                .count(&self.flash, &sample, seconds, self.cycles);
            if !is_resting {
                self.ram.capacity.ocv_taken = false;
            } else if self.gauging_enabled
                && rested / RELAXING_SECONDS < self.ram.resting_seconds / RELAXING_SECONDS
            {
                self.correct_by_voltage();
            }
        }
        self.judge(&sample, seconds);
        self.choose_mode();
    }

    pub(super) fn is_resting(&self, sample: &Sample) -> bool {
        sample.milliamps > self.flash.signed(setting::DISCHARGE_CURRENT)
            && sample.milliamps < self.flash.signed(setting::CHARGE_CURRENT)
    }

    pub(super) fn correct_by_voltage(&mut self) {
        if let Some(sample) = &self.ram.sample {
            self.ram.capacity.correct(&self.flash, sample);
        }
    }

    fn judge(&mut self, sample: &Sample, seconds: u32) {
        for counter in self.ram.alarms.judge_sample(&self.flash, sample, seconds) {
            lifetime::count(&mut self.flash, counter);
        }
        if self.ram.alarms.detect_full(&self.flash, sample, seconds) {
            self.ram.capacity.fill(&self.flash);
        }
        let usable = self.ram.capacity.filtered(&self.flash, self.cycles);
        self.ram.alarms.judge_charge(&self.flash, sample, &usable);
        self.ram.unlogged_seconds = self.ram.unlogged_seconds.saturating_add(seconds);
        if self.ram.unlogged_seconds >= self.flash.byte(setting::LOG_INTERVAL).into()
            && lifetime::log_extremes(&mut self.flash, sample)
        {
            self.ram.unlogged_seconds = 0;
        }
    }

    fn choose_mode(&mut self) {
        let is_flat = self.ram.alarms.is_below_shutdown_voltage();
        if is_flat && self.ram.control.shutdown_enabled {
            self.enter(Mode::Shutdown);
        } else if is_flat && self.ram.control.hibernate_enabled {
            self.ram.mode = Mode::Standby;
        } else if self.ram.resting_seconds == 0 {
            self.ram.mode = Mode::Normal;
        } else if self.flash.word(setting::PACK_CONFIG) & SLEEP_ENABLED != 0
            && self.ram.resting_seconds >= self.flash.byte(setting::SLEEP_DELAY).into()
        {
            self.ram.mode = Mode::Sleep;
        }
    }
}
