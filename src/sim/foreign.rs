//! Devices that are no battery IC, at one's address: EEPROMs, and what ACKs anything.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::options::Options;
use super::{Build, Device, World};
use crate::clock::ms;
use crate::error::{Code, Result, fail};

/// An EEPROM NACKs while it stores.
const WRITE_CYCLE: Duration = ms(5);
/// Where `peek` finds how many bytes of data have been written, up to 255.
const BYTES_WRITTEN: u32 = 0x1_0000;
/// How a DDR3 module describes itself. Read as a gauge's commands, it has a voltage of 4355 mV.
const MODULE: &[u8] = &[
    0x92, 0x11, 0x0B, 0x03, 0x04, 0x19, 0x02, 0x02, 0x03, 0x11, 0x01, 0x08, 0x0A, 0x00, 0xFE, 0x00,
    0x69, 0x78, 0x69, 0x3C, 0x69, 0x11, 0x18, 0x81, 0x20, 0x08, 0x3C, 0x3C, 0x00, 0xF0, 0x83, 0x05,
];

type Fill = fn(&mut fastrand::Rng, usize) -> u8;

const CONTENTS: &[(&str, Fill)] = &[
    ("random", |random, _| random.u8(..)),
    ("blank", |_, _| 0xFF),
    ("zeros", |_, _| 0),
    ("module", |_, at| MODULE.get(at).copied().unwrap_or(0)),
    ("text", |random, _| random.u8(b' '..=b'~')),
    ("small", |random, _| random.u8(..12)),
    ("sparse", |random, _| match random.u8(..8) {
        0 => random.u8(..),
        _ => 0,
    }),
];

#[derive(Default, Serialize, Deserialize)]
struct Foreign {
    address: u8,
    /// 0 where written bytes select nothing and are not stored.
    address_bytes: usize,
    #[serde(with = "hex")]
    memory: Vec<u8>,
    bytes_written: u8,
    pointer: usize,
    now: Duration,
    busy_until: Duration,
    #[serde(skip)]
    received: Vec<u8>,
}

pub(super) fn eeprom(build: Build) -> Result<Box<dyn Device>> {
    let options = &mut *build.options;
    let address_bytes = options.integer("address-bytes", 1..=2)?.unwrap_or(1) as usize;
    let size = if address_bytes == 1 { 256 } else { 4096 };
    let fill = options
        .choice("content", CONTENTS)?
        .unwrap_or(CONTENTS[0].1);
    let mut random = fastrand::Rng::with_seed(build.seed ^ 0xEE);
    let mut memory: Vec<u8> = (0..size).map(|at| fill(&mut random, at)).collect();
    if let Some(pattern) = options.bytes("pattern")? {
        memory = pattern.into_iter().cycle().take(size).collect();
    }
    plant(&mut memory, options)?;
    finish(build, address_bytes, memory)
}

pub(super) fn acks_all(build: Build) -> Result<Box<dyn Device>> {
    let reply = build.options.bytes("pattern")?.unwrap_or(vec![0]);
    finish(build, 0, reply)
}

fn plant(memory: &mut [u8], options: &mut Options) -> Result<()> {
    for run in options.text("bytes")?.iter().flat_map(|all| all.split('+')) {
        let planted = run.split_once(':').and_then(|(at, digits)| {
            let at = usize::from_str_radix(at.strip_prefix("0x")?, 16).ok()?;
            let bytes = hex::decode(digits).ok()?;
            let place = memory.get_mut(at..)?.get_mut(..bytes.len())?;
            place.copy_from_slice(&bytes);
            Some(())
        });
        if planted.is_none() {
            fail!(
                Usage,
                "simulator option `bytes` takes runs such as 0x41:01FF, not `{run}`"
            );
        }
    }
    Ok(())
}

fn finish(build: Build, address_bytes: usize, memory: Vec<u8>) -> Result<Box<dyn Device>> {
    let new = Foreign {
        address: build
            .options
            .integer("address", 0x08..=0x77)?
            .unwrap_or(0x55) as u8,
        address_bytes,
        memory,
        ..Foreign::default()
    };
    let Some(saved) = build.saved else {
        return Ok(Box::new(new));
    };
    match serde_json::from_value::<Foreign>(saved) {
        Ok(device) if !device.memory.is_empty() => Ok(Box::new(device)),
        _ => Err(Code::BadFile
            .error(format!(
                "the state file does not hold a simulated {}",
                build.part
            ))
            .next("name another file; one that does not exist starts a new pack")),
    }
}

impl Foreign {
    fn next_place(&mut self) -> &mut u8 {
        let at = self.pointer % self.memory.len();
        self.pointer = at + 1;
        &mut self.memory[at]
    }

    /// Takes the address from what was written, and gives the data. Half an address is dropped.
    fn take_data(&mut self) -> Vec<u8> {
        let received = std::mem::take(&mut self.received);
        let Some((address, data)) = received.split_at_checked(self.address_bytes.max(1)) else {
            return Vec::new();
        };
        self.pointer = match self.address_bytes {
            0 => 0,
            _ => address
                .iter()
                .fold(0, |at, byte| at << 8 | usize::from(*byte)),
        };
        data.to_vec()
    }
}

impl Device for Foreign {
    fn advance(&mut self, now: Duration, _: &World) {
        self.now = now;
    }

    fn address(&mut self, byte: u8) -> bool {
        // Only a STOP stores.
        self.take_data();
        byte >> 1 == self.address && self.now >= self.busy_until
    }

    fn write(&mut self, byte: u8) -> bool {
        if !self.received.is_empty() {
            self.bytes_written = self.bytes_written.saturating_add(1);
        }
        self.received.push(byte);
        true
    }

    fn read(&mut self) -> u8 {
        *self.next_place()
    }

    fn stop(&mut self) {
        let data = self.take_data();
        if self.address_bytes > 0 {
            for byte in data {
                *self.next_place() = byte;
                self.busy_until = self.now + WRITE_CYCLE;
            }
        }
    }

    fn lose_power(&mut self) {
        self.received.clear();
        self.pointer = 0;
    }

    fn busy_until(&self) -> Duration {
        self.busy_until
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn peek(&self, address: u32) -> u8 {
        match address {
            BYTES_WRITTEN => self.bytes_written,
            _ => self.memory[address as usize % self.memory.len()],
        }
    }

    fn poke(&mut self, address: u32, byte: u8) {
        let size = self.memory.len();
        self.memory[address as usize % size] = byte;
    }
}
