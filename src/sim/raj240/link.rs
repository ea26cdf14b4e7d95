//! Bytes into transactions, and PEC, for whichever program is listening.

use serde::{Deserialize, Serialize};

use super::board::Board;

static PEC: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS);

/// What a program makes of the byte just written.
pub enum Expect {
    Data,
    /// The write is whole, so this byte can only be its PEC.
    Pec,
    Nothing,
}

impl Expect {
    /// For byte number `count` of a write that is `length` bytes long without its optional PEC.
    pub fn within(length: usize, count: usize) -> Self {
        match count.saturating_sub(length) {
            0 => Self::Data,
            1 => Self::Pec,
            _ => Self::Nothing,
        }
    }
}

pub enum Reply {
    WithPec(Vec<u8>),
    Bare(Vec<u8>),
}

impl Reply {
    pub fn word(value: u16) -> Self {
        Self::WithPec(value.to_le_bytes().to_vec())
    }

    pub fn block(bytes: &[u8]) -> Self {
        Self::WithPec([&[bytes.len() as u8], bytes].concat())
    }
}

pub enum Jump {
    Reset,
    EnterBoot,
    LeaveBoot,
}

/// A program as the bus sees it. A request is the bytes after the address, and is never empty.
pub trait Slave {
    fn answers(&mut self, board: &mut Board, address: u8) -> bool;
    /// Judges the last byte of `request`.
    fn expect(&mut self, board: &mut Board, request: &[u8]) -> Expect;
    fn reply(&mut self, board: &mut Board, request: &[u8]) -> Reply;
    /// Acts on a write at its STOP. It may be cut short, or end in a PEC that has been checked.
    fn execute(&mut self, board: &mut Board, request: &[u8]) -> Option<Jump>;
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Idle,
    Addressed,
    Writing,
    Reading,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Link {
    /// The latest request. It outlasts its STOP, so a read on its own is answered from it.
    #[serde(with = "hex")]
    request: Vec<u8>,
    #[serde(skip)]
    phase: Phase,
    /// Every byte since the START, addresses included.
    #[serde(skip)]
    covered: Vec<u8>,
    #[serde(skip)]
    reply: std::vec::IntoIter<u8>,
}

impl Link {
    pub fn start(&mut self, slave: &mut dyn Slave, board: &mut Board, byte: u8) -> bool {
        let is_read = byte & 1 == 1;
        if !is_read || self.phase != Phase::Writing {
            self.covered.clear();
        }
        if !slave.answers(board, byte >> 1) {
            self.phase = Phase::Idle;
            return false;
        }
        self.covered.push(byte);
        self.phase = if is_read {
            Phase::Reading
        } else {
            Phase::Addressed
        };
        if is_read {
            let request = if self.request.is_empty() {
                &[0x00]
            } else {
                self.request.as_slice()
            };
            let bytes = match slave.reply(board, request) {
                Reply::Bare(bytes) => bytes,
                Reply::WithPec(mut bytes) => {
                    self.covered.extend_from_slice(&bytes);
                    bytes.push(PEC.checksum(&self.covered));
                    bytes
                }
            };
            self.reply = bytes.into_iter();
        }
        true
    }

    pub fn write(&mut self, slave: &mut dyn Slave, board: &mut Board, byte: u8) -> bool {
        match self.phase {
            Phase::Addressed => self.request.clear(),
            Phase::Writing => {}
            Phase::Idle | Phase::Reading => return false,
        }
        self.request.push(byte);
        let is_accepted = match slave.expect(board, &self.request) {
            Expect::Data => true,
            Expect::Pec => byte == PEC.checksum(&self.covered),
            Expect::Nothing => false,
        };
        self.covered.push(byte);
        // A NACK drops the whole write.
        self.phase = if is_accepted {
            Phase::Writing
        } else {
            Phase::Idle
        };
        is_accepted
    }

    /// Past the end of the reply nothing drives the line.
    pub fn read(&mut self) -> u8 {
        if self.phase == Phase::Reading {
            self.reply.next().unwrap_or(0xFF)
        } else {
            0xFF
        }
    }

    pub fn stop(&mut self, slave: &mut dyn Slave, board: &mut Board) -> Option<Jump> {
        if std::mem::take(&mut self.phase) == Phase::Writing {
            slave.execute(board, &self.request)
        } else {
            None
        }
    }
}
