//! The Mitsumi MM8118G fuel gauge.
//!
//! This file builds the chip and frames its bytes. `commands`, `control` and `window` answer the
//! host; `power` runs the measurement cycle, which feeds `capacity`, `alarms` and `lifetime`.

mod alarms;
mod analog;
mod capacity;
mod commands;
mod control;
mod factory;
mod flash;
mod lifetime;
mod power;
#[cfg(test)]
mod tests;
mod window;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::options::Options;
use super::{Build, Device, World};
use crate::clock::ms;
use crate::error::{Code, Result};
use analog::Analog;
use control::Access;
use flash::Flash;
use power::{Mode, Ram};

const ADDRESS: u8 = 0x55;
/// Where `peek` and `poke` find the access level.
const ACCESS_LEVEL: u32 = 0x1_0000;
/// How long the chip NACKs after storing, hashing, sealing or a reset.
const DEAF_TIME: Duration = ms(100);
const USUAL_STRETCH: Duration = Duration::from_micros(20);
const LONGEST_STRETCH: Duration = ms(1);

/// Ways in which real gauges may differ, where the documents cannot say which is right.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Variant {
    ti: bool,
    celsius: bool,
    reset_seals: bool,
    auth_forward: bool,
    model_name: Option<Vec<u8>>,
}

/// Faults that last for one run.
#[derive(Default)]
struct Faults {
    stale_time: Duration,
    bad_byte: Option<usize>,
    drift_mv: f64,
}

impl Faults {
    fn take(options: &mut Options) -> Result<Self> {
        Ok(Self {
            stale_time: ms(options.integer("stale-ms", 0..=60_000)?.unwrap_or(3)),
            bad_byte: options
                .integer("bad-byte", 0..=flash::LAST_ADDRESS as u64)?
                .map(|address| address as usize),
            drift_mv: options.number("drift-mv", -5000.0..=5000.0)?.unwrap_or(0.0),
        })
    }
}

/// The transaction under way.
#[derive(Default)]
struct Transaction {
    addressed: bool,
    /// The command code and its data, acted on when the write ends.
    written: Option<Vec<u8>>,
    stretch: Duration,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Gauge {
    variant: Variant,
    analog: Analog,
    flash: Flash,
    access: Access,
    gauging_enabled: bool,
    lock_level: u8,
    /// Everything ever charged, in full charges.
    cycles: f64,
    now: Duration,
    deaf_until: Duration,
    /// A new chip meets the world at its first `advance`, and takes it to have always been so.
    is_new: bool,
    unpowered: bool,
    ram: Ram,
    #[serde(skip)]
    has_run: bool,
    #[serde(skip)]
    faults: Faults,
    #[serde(skip)]
    transaction: Transaction,
}

pub(super) fn build(build: Build) -> Result<Box<dyn Device>> {
    let new = Gauge::new(build.seed, build.options)?;
    let mut gauge = match build.saved {
        Some(saved) => Gauge::restore(saved)?,
        None => new,
    };
    gauge.faults = Faults::take(build.options)?;
    gauge.ram.control.calibration_mode |= build.options.flag("calibration-mode")?;
    Ok(Box::new(gauge))
}

impl Gauge {
    fn restore(saved: serde_json::Value) -> Result<Self> {
        serde_json::from_value(saved).map_err(|cause| {
            Code::BadFile
                .error(format!(
                    "the state file does not hold a simulated MM8118: {cause}"
                ))
                .next("name another file; one that does not exist starts a new pack")
        })
    }

    fn go_deaf(&mut self) {
        self.deaf_until = self.now + DEAF_TIME;
    }

    /// Acts on the bytes written since the address.
    fn finish_write(&mut self) {
        let Some(written) = self.transaction.written.take() else {
            return;
        };
        if !matches!(written[..], [0x00 | 0x01, _, ..]) {
            self.ram.control.break_key();
        }
        let Some((&code, data)) = written.split_first() else {
            return;
        };
        self.ram.pointer = code;
        for &byte in data {
            if self.now < self.deaf_until {
                break;
            }
            let code = self.next_code();
            self.write_command(code, byte);
        }
    }

    fn next_code(&mut self) -> u8 {
        let code = self.ram.pointer;
        self.ram.pointer = code.saturating_add(1);
        code
    }
}

impl Device for Gauge {
    fn advance(&mut self, now: Duration, world: &World) {
        if !std::mem::replace(&mut self.has_run, true) {
            self.resume(world);
        }
        if std::mem::take(&mut self.unpowered) {
            self.now = now;
            self.reset();
        } else if std::mem::take(&mut self.is_new) {
            self.settle(world);
        }
        // Cycles from before the end of a write still see the old settings.
        if let Some(end) = self.flash.write_ends().filter(|end| *end <= now) {
            self.run_cycles(end, world);
            self.flash.end_write(end);
        }
        self.run_cycles(now, world);
        self.ram.window.advance(now);
        self.now = now;
    }

    fn address(&mut self, byte: u8) -> bool {
        self.finish_write();
        if byte >> 1 != ADDRESS || self.now < self.deaf_until {
            return false;
        }
        if self.ram.mode == Mode::Shutdown {
            self.reset();
            return false;
        }
        if !std::mem::replace(&mut self.transaction.addressed, true) {
            // The processor answers only once it has woken, or has finished a cycle's sums.
            self.transaction.stretch = match self.ram.mode {
                Mode::Standby => LONGEST_STRETCH,
                _ => self
                    .ram
                    .computing_until
                    .saturating_sub(self.now)
                    .clamp(USUAL_STRETCH, LONGEST_STRETCH),
            };
        }
        if byte & 1 == 0 {
            self.transaction.written = Some(Vec::new());
        } else {
            self.ram.control.break_key();
        }
        true
    }

    fn write(&mut self, byte: u8) -> bool {
        let Some(written) = &mut self.transaction.written else {
            return false;
        };
        // The datasheet is silent on both: a code beyond the map and data for a read-only one are
        // NACKed.
        let accepted = match written.first() {
            None => byte <= commands::LAST_CODE,
            Some(code) => commands::is_writable(usize::from(*code) + written.len() - 1),
        };
        if accepted {
            written.push(byte);
        }
        accepted
    }

    fn read(&mut self) -> u8 {
        let code = self.next_code();
        self.read_command(code)
    }

    fn stop(&mut self) {
        // Waking only now lets the waking read see FG Condition say standby.
        if std::mem::take(&mut self.transaction.addressed) && self.ram.mode == Mode::Standby {
            self.leave_standby();
        }
        self.finish_write();
    }

    fn take_stretch(&mut self) -> Duration {
        std::mem::take(&mut self.transaction.stretch)
    }

    fn lose_power(&mut self) {
        self.flash.end_write(self.now);
        self.ram = Ram::default();
        self.transaction = Transaction::default();
        self.deaf_until = self.now;
        (self.unpowered, self.is_new) = (true, false);
        self.seal_if_reset_does();
    }

    fn busy_until(&self) -> Duration {
        self.deaf_until
            .max(self.ram.ready_at)
            .max(self.ram.window.loaded_at)
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn peek(&self, address: u32) -> u8 {
        if address == ACCESS_LEVEL {
            self.access as u8
        } else {
            self.flash.stored_byte(address as usize)
        }
    }

    fn poke(&mut self, address: u32, byte: u8) {
        if address == ACCESS_LEVEL {
            self.access =
                [Access::Sealed, Access::Unsealed, Access::Full][usize::from(byte.min(2))];
        } else {
            self.flash.store(address as usize, &[byte]);
            self.flash.apply_unless_latched();
        }
    }
}
