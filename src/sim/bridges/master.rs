//! A bridge's I2C controller: what its own ACKs and its timeout do to a transaction.

use std::time::Duration;

use crate::sim::{Ack, Simulator};

/// What became of a byte that the controller sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sent {
    Acked,
    Nacked,
    TimedOut,
    LostArbitration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    Writing,
    /// `more_asked` after an ACKed byte: the chip is already sending the next one.
    Reading {
        more_asked: bool,
    },
    /// The chip is no longer in step with the controller, so SDA floats until the next START.
    Released,
}

/// The levels of the two wires; `true` is high.
#[derive(Debug, Clone, Copy)]
pub struct Lines {
    pub sda: bool,
    pub scl: bool,
}

pub struct Master {
    simulator: Simulator,
    khz: u32,
    longest_stretch: Duration,
    phase: Phase,
    lines: Lines,
}

impl Master {
    pub fn new(simulator: Simulator) -> Self {
        let lines = Lines {
            sda: true,
            scl: true,
        };
        Self {
            simulator,
            khz: 100,
            longest_stretch: Duration::MAX,
            phase: Phase::Idle,
            lines,
        }
    }

    pub fn configure(&mut self, khz: u32, longest_stretch: Duration) {
        (self.khz, self.longest_stretch) = (khz, longest_stretch);
        self.simulator.set_khz(khz);
    }

    pub fn khz(&self) -> u32 {
        self.khz
    }

    pub fn lines(&self) -> Lines {
        self.lines
    }

    pub fn uptime(&self) -> Duration {
        self.simulator.clock().now()
    }

    /// A START or repeated START, and the address byte.
    pub fn start(&mut self, address: u8) -> Sent {
        if self.chip_blocks_sda() {
            // The failed address byte clocks the chip through the rest of its own.
            self.simulator.stop();
            self.phase = Phase::Idle;
            self.lines.sda = true;
            return Sent::LostArbitration;
        }
        self.phase = if address & 1 == 1 {
            Phase::Reading { more_asked: false }
        } else {
            Phase::Writing
        };
        self.send(10, |simulator| simulator.start(address))
    }

    pub fn write(&mut self, byte: u8) -> Sent {
        if self.phase == Phase::Writing {
            self.send(9, |simulator| simulator.write(byte))
        } else if self.lines.scl {
            Sent::Nacked
        } else {
            Sent::TimedOut
        }
    }

    /// Reads a byte. After one that is not ACKed, the chip sends no more.
    pub fn read(&mut self, ack: bool) -> u8 {
        if !matches!(self.phase, Phase::Reading { .. }) {
            return 0xFF;
        }
        let byte = self.clocked(9, Simulator::read);
        self.phase = if ack && byte.is_some() {
            Phase::Reading { more_asked: true }
        } else {
            Phase::Released
        };
        byte.unwrap_or(0xFF)
    }

    /// Reads `count` bytes and NACKs the last.
    pub fn read_to_end(&mut self, count: usize) -> Vec<u8> {
        (1..=count).map(|nth| self.read(nth < count)).collect()
    }

    pub fn stop(&mut self) {
        if !self.chip_blocks_sda() {
            self.simulator.stop();
        }
        self.phase = Phase::Idle;
    }

    /// A whole write of `written`, then a whole read of `count` bytes, heedless of NACKs.
    pub fn read_register(&mut self, address: u8, written: &[u8], count: usize) -> Vec<u8> {
        if !written.is_empty() {
            self.start(address & !1);
            for byte in written {
                self.write(*byte);
            }
        }
        self.start(address | 1);
        let bytes = self.read_to_end(count);
        self.stop();
        bytes
    }

    /// START, the address and STOP.
    pub fn probe(&mut self, address: u8) -> Sent {
        let sent = self.start(address);
        self.stop();
        sent
    }

    /// Clocks the bus with SDA released, which frees any chip that was halfway through a byte.
    pub fn recover(&mut self) {
        self.simulator.stop();
        let ack = self.simulator.start(0xFF);
        self.lines = Lines {
            sda: self.simulator.read() != 0,
            scl: ack != Ack::ClockHeld,
        };
        self.simulator.stop();
        self.phase = Phase::Idle;
    }

    /// After an ACK the chip puts out its next bit, and a 0 there makes START and STOP impossible.
    fn chip_blocks_sda(&mut self) -> bool {
        if self.phase == (Phase::Reading { more_asked: true }) {
            self.lines.sda = self.simulator.read() & 0x80 != 0;
            self.phase = Phase::Released;
        }
        !self.lines.sda
    }

    fn send(&mut self, bits: u32, step: impl FnOnce(&Simulator) -> Ack) -> Sent {
        let ack = self.clocked(bits, step);
        self.lines.scl = ack != Some(Ack::ClockHeld);
        match ack {
            Some(Ack::Yes) => Sent::Acked,
            Some(Ack::No) => Sent::Nacked,
            Some(Ack::ClockHeld) | None => {
                self.phase = Phase::Released;
                Sent::TimedOut
            }
        }
    }

    /// Runs one byte, or gives `None` if the chip stretched it for longer than the controller
    /// waits.
    ///
    /// Only virtual time shows a stretch: in real time the bus is charged for at STOP, and a pause
    /// before that is the host's scheduler.
    fn clocked<T>(&self, bits: u32, step: impl FnOnce(&Simulator) -> T) -> Option<T> {
        let began = self.uptime();
        let result = step(&self.simulator);
        let stretch =
            (self.uptime() - began).saturating_sub(Duration::from_millis(1) * bits / self.khz);
        (self.simulator.rig().realtime || stretch <= self.longest_stretch).then_some(result)
    }
}
