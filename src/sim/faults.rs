//! Seeded faults of the link, the same for every chip.

use super::options::Options;
use crate::error::Result;

/// What goes wrong with one transaction.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Mishap {
    #[default]
    None,
    Nack,
    /// The chip acts on a write, but the host sees a NACK.
    LostAck,
    /// The host sees every byte ACKed, but the chip never gets the write.
    FalseSuccess,
    ClockHeld,
    /// SDA is stuck low: everything seems ACKed and reads as 0.
    DataLow,
    /// Everything seems ACKed and reads as FF.
    Undriven,
}

pub struct Faults {
    random: fastrand::Rng,
    transactions: u64,
    nack: f64,
    flip: f64,
    lost_ack: f64,
    false_success: f64,
    false_success_at: Option<u64>,
    writes: u64,
    double: f64,
    double_at: Option<u64>,
    cut_at: Option<u64>,
    stuck_at: Option<u64>,
    data_low: bool,
    undriven: bool,
    /// The adapter sends STOP and START where a repeated START belongs.
    pub split_reads: bool,
}

impl Faults {
    pub fn new(seed: u64, options: &mut Options) -> Result<Self> {
        let mut chance = |key| Ok(options.number(key, 0.0..=1.0)?.unwrap_or(0.0));
        Ok(Self {
            random: fastrand::Rng::with_seed(seed ^ 0xFA17),
            transactions: 0,
            nack: chance("nack")?,
            flip: chance("flip")?,
            lost_ack: chance("lost-ack")?,
            false_success: chance("false-write")?,
            writes: 0,
            double: chance("double-write")?,
            double_at: options.integer("double-write-at", 1..=u64::MAX)?,
            false_success_at: options.integer("false-write-at", 1..=u64::MAX)?,
            cut_at: options.integer("cut", 1..=u64::MAX)?,
            stuck_at: options.integer("stuck", 1..=u64::MAX)?,
            data_low: options.flag("sda-low")?,
            undriven: options.flag("undriven")?,
            split_reads: options.flag("split-reads")?,
        })
    }

    /// Counts a transaction and draws its fate.
    pub fn next(&mut self) -> Mishap {
        self.transactions += 1;
        if self.stuck_at.is_some_and(|at| self.transactions >= at) {
            Mishap::ClockHeld
        } else if self.data_low {
            Mishap::DataLow
        } else if self.undriven {
            Mishap::Undriven
        } else if self.happens(self.nack) {
            Mishap::Nack
        } else if self.happens(self.lost_ack) {
            Mishap::LostAck
        } else if self.false_success_at == Some(self.transactions)
            || self.happens(self.false_success)
        {
            Mishap::FalseSuccess
        } else {
            Mishap::None
        }
    }

    /// Counts a write that the chip took, and draws whether it arrives again.
    pub fn doubles(&mut self) -> bool {
        self.writes += 1;
        self.double_at == Some(self.writes) || self.happens(self.double)
    }

    /// Whether the power has failed. It stays off for the rest of the run.
    pub fn is_cut(&self) -> bool {
        self.cut_at.is_some_and(|at| self.transactions >= at)
    }

    /// A byte from the chip, as the host receives it.
    pub fn deliver(&mut self, byte: u8) -> u8 {
        if self.happens(self.flip) {
            byte ^ (1 << self.random.u8(0..8))
        } else {
            byte
        }
    }

    fn happens(&mut self, chance: f64) -> bool {
        chance > 0.0 && self.random.f64() < chance
    }
}
