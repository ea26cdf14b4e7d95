//! A standard Smart Battery (SBS 1.0 or 1.1), with the quirks that real packs show.
//!
//! The commands are as Linux's sbs-battery driver and the embedded-batteries crate give them; we
//! have no copy of the specification.
//!
//! `peek` sees two bytes: at 0 the number of writes that ever reached the pack, taken or not, up
//! to 255; at 1 the command of the latest.

mod captures;
mod codes;
mod commands;
mod gauge;
mod link;
mod quirks;
mod sensors;
#[cfg(test)]
mod tests;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Build, Device, World};
use crate::error::{Code, Result};
use commands::Pack;
use link::Link;
use quirks::Quirks;

pub(super) fn build(build: Build) -> Result<Box<dyn Device>> {
    let quirks = Quirks::take(build.options)?;
    let chip = match build.saved {
        Some(saved) => serde_json::from_value(saved).map_err(|cause| {
            Code::BadFile
                .error(format!(
                    "the state file does not hold a Smart Battery: {cause}"
                ))
                .next("name another file; one that does not exist starts a new pack")
        })?,
        None => Chip {
            pack: Pack::new(quirks, build.seed),
            link: Link::default(),
            is_woken: false,
        },
    };
    Ok(Box::new(chip))
}

#[derive(Serialize, Deserialize)]
struct Chip {
    pack: Pack,
    link: Link,
    is_woken: bool,
}

impl Device for Chip {
    fn advance(&mut self, now: Duration, world: &World) {
        // The world has no system-present pin, so only a charger wakes it.
        self.is_woken |= world.current_ma > 0.0;
        let flowing_ma = self.flowing_ma(world);
        self.pack.sensors.measure(now, world, flowing_ma);
    }

    fn address(&mut self, byte: u8) -> bool {
        (self.is_woken || !self.pack.quirks.asleep) && self.link.start(&mut self.pack, byte)
    }

    fn write(&mut self, byte: u8) -> bool {
        self.link.write(&mut self.pack, byte)
    }

    fn read(&mut self) -> u8 {
        self.link.read()
    }

    fn stop(&mut self) {
        self.link.stop(&mut self.pack);
    }

    fn lose_power(&mut self) {
        self.pack.restart();
        self.link.abandon();
        self.is_woken = false;
    }

    fn flowing_ma(&self, world: &World) -> f64 {
        // Our own choice: no alarm but a lock-out opens the FETs.
        if self.pack.quirks.locked_out {
            0.0
        } else {
            world.current_ma
        }
    }

    fn busy_until(&self) -> Duration {
        Duration::ZERO
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn peek(&self, address: u32) -> u8 {
        match address {
            0 => self.link.writes,
            1 => self.link.last_written,
            _ => 0xFF,
        }
    }

    fn poke(&mut self, address: u32, byte: u8) {
        match address {
            0 => self.link.writes = byte,
            1 => self.link.last_written = byte,
            _ => {}
        }
    }
}
