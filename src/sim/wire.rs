//! The two wires: bytes between a master and the chip, with their time and their faults.

use std::time::Duration;

use super::faults::Mishap;
use super::{Rig, Simulator};

use crate::error::{Result, fail};

/// What a master sees after sending a byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ack {
    Yes,
    No,
    ClockHeld,
}

pub struct Wire {
    khz: u32,
    open: bool,
    mishap: Mishap,
    /// Whether the chip ACKed everything so far. After a NACK it ignores bytes until STOP.
    listening: bool,
    has_read: bool,
    /// Written bytes that a false success keeps from the chip, unless a read follows.
    withheld: Vec<u8>,
    /// The address and the bytes since the START, for a write that arrives twice.
    sent: Vec<u8>,
    /// In real time, short waits are added up, because each sleep overshoots.
    owed: Duration,
    unsaved: Option<crate::error::Error>,
}

impl Default for Wire {
    fn default() -> Self {
        Self {
            khz: 100,
            open: false,
            mishap: Mishap::None,
            listening: false,
            has_read: false,
            withheld: Vec::new(),
            sent: Vec::new(),
            owed: Duration::ZERO,
            unsaved: None,
        }
    }
}

impl Rig {
    /// Charges for `bits` on the bus, and for any stretch of the clock.
    fn clock_bits(&mut self, bits: u32) {
        let time = Duration::from_micros(1000) * bits / self.wire.khz;
        if self.device.busy_until() <= self.age() {
            self.spent.bus += time;
        }
        self.wire.owed += time + self.device.take_stretch();
        if !self.realtime || !self.wire.open {
            self.clock.sleep(std::mem::take(&mut self.wire.owed));
        }
    }

    fn start(&mut self, byte: u8) -> Ack {
        if !self.wire.open {
            self.advance();
            let was_powered = self.is_powered();
            self.spent.transactions += 1;
            self.wire.mishap = self.faults.next();
            if was_powered && !self.is_powered() {
                self.device.lose_power();
            }
            self.wire.listening = self.is_powered() && self.wire.mishap != Mishap::Nack;
            (self.wire.open, self.wire.has_read) = (true, false);
        } else if self.wire.listening {
            for byte in std::mem::take(&mut self.wire.withheld) {
                self.wire.listening = self.wire.listening && self.device.write(byte);
            }
            if self.faults.split_reads {
                self.device.stop();
            }
        }
        self.wire.has_read |= byte & 1 == 1;
        self.wire.sent = vec![byte];
        let ack = self.acknowledge(|rig| rig.device.address(byte));
        self.clock_bits(10);
        ack
    }

    fn write(&mut self, byte: u8) -> Ack {
        self.wire.sent.push(byte);
        let ack = self.acknowledge(|rig| {
            if rig.wire.mishap == Mishap::FalseSuccess {
                rig.wire.withheld.push(byte);
                return true;
            }
            rig.device.write(byte)
        });
        self.clock_bits(9);
        ack
    }

    fn acknowledge(&mut self, send: impl FnOnce(&mut Self) -> bool) -> Ack {
        match self.wire.mishap {
            Mishap::ClockHeld => return Ack::ClockHeld,
            Mishap::DataLow | Mishap::Undriven => return Ack::Yes,
            _ => self.wire.listening = self.wire.listening && send(self),
        }
        if self.wire.listening {
            Ack::Yes
        } else {
            Ack::No
        }
    }

    fn read(&mut self) -> u8 {
        let byte = match self.wire.mishap {
            Mishap::DataLow => 0x00,
            Mishap::ClockHeld | Mishap::Undriven => 0xFF,
            _ if !self.wire.listening => 0xFF,
            _ => {
                let byte = self.device.read();
                self.faults.deliver(byte)
            }
        };
        self.clock_bits(9);
        byte
    }

    fn stop(&mut self) {
        if !std::mem::take(&mut self.wire.open) {
            return;
        }
        self.wire.withheld.clear();
        self.deliver_stop();
        if self.wire.has_read {
            return;
        }
        let arrived = matches!(self.wire.mishap, Mishap::None | Mishap::LostAck);
        if arrived && self.wire.listening && self.wire.sent.len() > 1 {
            self.spent.writes += 1;
            if self.faults.doubles() {
                self.write_again();
            }
        }
        self.wire.unsaved = self.save().err();
    }

    fn deliver_stop(&mut self) {
        self.clock_bits(1);
        self.advance();
        if self.is_powered() {
            self.device.stop();
        }
    }

    /// As an adapter that missed an ACK does: it tries again at once, and reports that attempt.
    fn write_again(&mut self) {
        self.advance();
        for (index, byte) in std::mem::take(&mut self.wire.sent).into_iter().enumerate() {
            let is_acked = match index {
                0 => self.is_powered() && self.device.address(byte),
                _ => self.device.write(byte),
            };
            self.clock_bits(9);
            if !is_acked {
                self.wire.mishap = Mishap::LostAck;
                break;
            }
        }
        self.deliver_stop();
    }
}

/// The byte-level side, for simulated adapters.
impl Simulator {
    pub fn set_khz(&self, khz: u32) {
        self.rig().wire.khz = khz.max(1);
    }

    /// A START or repeated START, and the address byte with its R/W bit.
    pub fn start(&self, byte: u8) -> Ack {
        self.rig().start(byte)
    }

    pub fn write(&self, byte: u8) -> Ack {
        self.rig().write(byte)
    }

    pub fn read(&self) -> u8 {
        self.rig().read()
    }

    pub fn stop(&self) {
        self.rig().stop();
    }

    /// One whole transaction: a write, a repeated START and a read.
    pub fn exchange(&self, address: u8, write: &[u8], read: usize) -> Result<Vec<u8>> {
        let mut rig = self.rig();
        let mut ack = Ack::Yes;
        if !write.is_empty() || read == 0 {
            ack = rig.start(address << 1);
            for byte in write {
                if ack == Ack::Yes {
                    ack = rig.write(*byte);
                }
            }
        }
        if ack == Ack::Yes && read > 0 {
            ack = rig.start(address << 1 | 1);
        }
        let count = if ack == Ack::Yes { read } else { 0 };
        let bytes = (0..count).map(|_| rig.read()).collect();
        rig.stop();
        if let Some(error) = rig.wire.unsaved.take() {
            return Err(error);
        }
        match ack {
            Ack::Yes if rig.wire.mishap != Mishap::LostAck => Ok(bytes),
            Ack::ClockHeld => fail!(ClockHeld, "the clock was held low"),
            _ => fail!(NoAnswer, "not acknowledged"),
        }
    }
}
