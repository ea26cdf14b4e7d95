//! The Renesas RAA457100 wireless-charging receiver, on a board with its transmitter.
//!
//! The board has MS low, ATPC, ATR and DDEN high, a 1.8 V converter, R_IVCC of 1.2 kΩ and R_ICHG of
//! 5.6 kΩ. A discharge in the world is the system's load. A charge in the world is ignored, because
//! this chip is the charger.

mod analog;
mod charger;
mod comparator;
mod power;
mod registers;
#[cfg(test)]
mod tests;
mod wpt;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Build, Device, World};
use crate::clock::ms;
use crate::error::{Code, Result};
use analog::Analog;
use charger::{Charger, State};
use power::{Mode, Power};
use registers::Registers;
use wpt::Link;

const ADDRESS: u8 = 0x0A;
/// The converter's period, which also paces the uploads.
const TICK: Duration = ms(4);
/// Long enough for a new chip to start, and to judge its cell.
const SETTLING: Duration = ms(3000);

// Where `peek` finds what no register shows.
const INTERRUPT_READS: u32 = 0x100;
const FORBIDDEN_ACCESSES: u32 = 0x101;
/// Added to a register's number, for its uploaded copy.
const UPLOADED: u32 = 0x100;

/// The board's circumstances, which last for one run.
#[derive(Default)]
struct Conditions {
    off_charger: bool,
    no_battery: bool,
    rimon_error: bool,
    drift_mv: f64,
    /// When the transmitter speaks unasked, counted from the start of the run.
    packet_after: Option<Duration>,
    started: Duration,
}

/// Everything that goes with the power.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Ram {
    registers: Registers,
    pointer: u8,
    /// A forbidden access stops the charger and scrambles the converter.
    test_mode: bool,
    power: Power,
    charger: Charger,
    link: Link,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Receiver {
    /// The ATCHG pin.
    auto_charge: bool,
    analog: Analog,
    now: Duration,
    /// A new chip meets the world at its first `advance`, and takes it to have always been so.
    is_new: bool,
    unpowered: bool,
    interrupt_reads: u8,
    forbidden_accesses: u8,
    ram: Ram,
    #[serde(skip)]
    conditions: Conditions,
    #[serde(skip)]
    expects_register: bool,
}

pub(super) fn build(build: Build) -> Result<Box<dyn Device>> {
    let options = build.options;
    // Nothing is stored, so every chip is factory fresh.
    options.flag("blank")?;
    options.flag("uncalibrated")?;
    let auto_charge = options.flag("auto-charge")?;
    let charge_error = options.integer("charge-error", 1..=3)?;
    let mut receiver = match build.saved {
        Some(saved) => serde_json::from_value(saved).map_err(|cause| {
            Code::BadFile
                .error(format!(
                    "the state file does not hold a simulated RAA457100: {cause}"
                ))
                .next("name another file; one that does not exist starts a new pack")
        })?,
        None => Receiver {
            auto_charge,
            analog: Analog::new(build.seed),
            is_new: true,
            ..Receiver::default()
        },
    };
    receiver.conditions = Conditions {
        off_charger: options.flag("off-charger")?,
        no_battery: options.flag("no-battery")?,
        rimon_error: options.flag("rimon-error")?,
        drift_mv: options.number("drift-mv", -5000.0..=5000.0)?.unwrap_or(0.0),
        packet_after: options.integer("packet-ms", 0..=u32::MAX.into())?.map(ms),
        started: receiver.now,
    };
    if let Some(number) = charge_error {
        receiver.enter(
            [
                State::TrickleTimeout,
                State::FastTimeout,
                State::Overvoltage,
            ][number as usize - 1],
        );
    }
    Ok(Box::new(receiver))
}

impl Receiver {
    /// Lets `time` pass for the analog side. The world is steady throughout, so the steps grow, and
    /// an hour costs some sixty of them.
    fn run(&mut self, time: Duration, world: &World) {
        let inputs = self.inputs(world);
        let mut done = Duration::ZERO;
        loop {
            let step = (done / 4).max(TICK).min(time - done);
            self.step_power(&inputs, step);
            self.step_charger(&inputs, step);
            self.step_rectifier(&inputs);
            done += step;
            if done == time {
                break;
            }
        }
    }

    fn next_tick(&self) -> Duration {
        let into_tick = self.now.as_nanos() % TICK.as_nanos();
        self.now + TICK - Duration::from_nanos(into_tick as u64)
    }
}

impl Device for Receiver {
    fn advance(&mut self, now: Duration, world: &World) {
        if std::mem::take(&mut self.unpowered) {
            // A run that finds the chip without power has no earlier time to count from.
            if self.conditions.started == self.now {
                self.conditions.started = now;
            }
            self.now = now;
        } else if std::mem::take(&mut self.is_new) {
            self.run(SETTLING, world);
        }
        // Stopping at each upload keeps what it latches or applies in order with the rest.
        loop {
            let until = self
                .ram
                .registers
                .next_upload()
                .map_or(now, |due| due.min(now));
            self.run(until.saturating_sub(self.now), world);
            self.now = until;
            self.finish_uploads(world);
            if until == now {
                break;
            }
        }
        self.advance_link();
    }

    fn address(&mut self, byte: u8) -> bool {
        self.expects_register = byte & 1 == 0;
        byte >> 1 == ADDRESS && self.ram.power.mode != Mode::Shutdown
    }

    /// The pointer never moves on: further bytes go to the same register, or come from it.
    fn write(&mut self, byte: u8) -> bool {
        if std::mem::take(&mut self.expects_register) {
            self.ram.pointer = byte;
        } else {
            self.write_register(self.ram.pointer, byte);
        }
        true
    }

    fn read(&mut self) -> u8 {
        self.read_register(self.ram.pointer)
    }

    fn stop(&mut self) {
        self.expects_register = false;
    }

    fn lose_power(&mut self) {
        self.ram = Ram::default();
        (self.unpowered, self.is_new) = (true, false);
    }

    fn flowing_ma(&self, world: &World) -> f64 {
        self.currents(&self.inputs(world)).battery_ma
    }

    fn busy_until(&self) -> Duration {
        let starting = if self.is_new {
            None
        } else {
            self.start_up_left().map(|left| self.now + left)
        };
        starting
            .max(self.ram.registers.last_upload())
            .max(self.ram.link.busy_until())
            .unwrap_or_default()
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn peek(&self, address: u32) -> u8 {
        match address {
            0x00..=0xFF => self.shown(address as u8),
            INTERRUPT_READS => self.interrupt_reads,
            FORBIDDEN_ACCESSES => self.forbidden_accesses,
            0x105..=0x10A | 0x11B..=0x11F => {
                self.ram.registers.uploaded((address - UPLOADED) as u8)
            }
            _ => 0,
        }
    }

    /// Status bits that were poked show on top of the true ones, until the power goes.
    fn poke(&mut self, address: u32, byte: u8) {
        match address {
            0x00..=0xFF => self.ram.registers.set(address as u8, byte),
            INTERRUPT_READS => self.interrupt_reads = byte,
            FORBIDDEN_ACCESSES => self.forbidden_accesses = byte,
            0x105..=0x10A | 0x11B..=0x11F => self
                .ram
                .registers
                .set_uploaded((address - UPLOADED) as u8, byte),
            _ => {}
        }
    }
}
