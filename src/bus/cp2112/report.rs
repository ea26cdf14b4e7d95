//! The reports that packctl uses (AN495).
//!
//! The chip also has reports for its reset, its GPIO and its one-time memory. No type here can
//! stand for one, and a [`Hid`](super::Hid) is handed nothing but these types.

use std::time::Duration;

use crate::bus::Transfer;
use crate::error::{Result, fail};

pub const LONGEST_READ: usize = 512;
const LONGEST_WRITE: usize = 61;
const LONGEST_WRITE_BEFORE_READ: usize = 16;
const LONGEST_FETCH: usize = 61;
const ADDRESSES: std::ops::RangeInclusive<u8> = 0x01..=0x7B;

/// The longest that the chip can be told to wait, in each direction.
pub const CHIP_TIMEOUT: Duration = Duration::from_secs(1);

pub const DATA: u8 = 0x13;
pub const STATUS: u8 = 0x16;

/// The feature reports that can be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    Version,
    Configuration,
}

impl Feature {
    pub fn id(self) -> u8 {
        match self {
            Self::Version => 0x05,
            Self::Configuration => 0x06,
        }
    }
}

/// The only feature report that can be set. It is volatile.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Configuration([u8; 13]);

impl Configuration {
    pub(super) fn at(khz: u32) -> Self {
        let timeout = (CHIP_TIMEOUT.as_millis() as u16).to_be_bytes();
        let mut bytes = [0; 13];
        bytes[..4].copy_from_slice(&(khz * 1000).to_be_bytes());
        // The chip's own address.
        bytes[4] = 0x02;
        // Byte 5, auto send read, stays off: before F03 it can corrupt the first byte.
        bytes[6..8].copy_from_slice(&timeout);
        bytes[8..10].copy_from_slice(&timeout);
        // Byte 10, the 25 ms limit on a stretch, stays off: a boot program may need longer.
        // One attempt, where 0 would mean for ever.
        bytes[12] = 1;
        Self(bytes)
    }

    pub(super) fn parse(report: &[u8]) -> Option<Self> {
        let (id, rest) = report.split_first()?;
        (*id == Feature::Configuration.id()).then_some(Self(*rest.first_chunk()?))
    }

    pub fn bytes(&self) -> Vec<u8> {
        [&[Feature::Configuration.id()], &self.0[..]].concat()
    }
}

/// An output report whose fields are all in range. The chip drops any other in silence.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request(Vec<u8>);

impl Request {
    pub(super) fn status() -> Self {
        Self(vec![0x15, 0x01])
    }

    pub(super) fn cancel() -> Self {
        Self(vec![0x17, 0x01])
    }

    /// Asks for as much of `wanted` as one report holds.
    pub(super) fn fetch(wanted: usize) -> Self {
        Self(vec![0x12, 0, wanted.min(LONGEST_FETCH) as u8])
    }

    pub(super) fn start(transfer: &Transfer) -> Result<Self> {
        let (write, read) = (transfer.write.as_slice(), transfer.read);
        if !ADDRESSES.contains(&transfer.address) {
            fail!(Unsupported, "the CP2112 cannot address 0x{:02X}", transfer.address;
                next "use an address from 0x01 to 0x7B, or another adapter");
        }
        let (address, length) = (transfer.address << 1, write.len() as u8);
        let [high, low] = (read as u16).to_be_bytes();
        Ok(Self(match (write.len(), read) {
            (0, 1..=LONGEST_READ) => vec![0x10, address, high, low],
            (1..=LONGEST_WRITE, 0) => [&[0x14, address, length], write].concat(),
            (1..=LONGEST_WRITE_BEFORE_READ, 1..=LONGEST_READ) => {
                [&[0x11, address, high, low, length], write].concat()
            }
            (written, _) => fail!(Unsupported,
                "the CP2112 cannot write {written} bytes and read {read}: it reads at most \
                 {LONGEST_READ}, and writes at most {LONGEST_WRITE}, or \
                 {LONGEST_WRITE_BEFORE_READ} before a read";
                next "use shorter transfers, or another adapter"),
        }))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// The chip gives `Done` or a failure once, and is then idle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Idle,
    Busy { is_nacked: bool },
    Done { received: usize },
    AddressNacked,
    BusNotFree,
    ArbitrationLost,
    ReadIncomplete,
    WriteIncomplete,
    Unknown,
}

impl Status {
    pub fn parse(report: &[u8]) -> Self {
        let [STATUS, state, detail, _, _, high, low, ..] = *report else {
            return Self::Unknown;
        };
        // After a reset, an F03 uses the top two bits once, for lines that it found stuck.
        match (state, detail & 0x3F) {
            (0, _) => Self::Idle,
            (1, detail) => Self::Busy {
                is_nacked: detail == 1,
            },
            (2, 5) => Self::Done {
                received: u16::from_be_bytes([high, low]).into(),
            },
            // AN495 lists each detail under both states.
            (2 | 3, 0) => Self::AddressNacked,
            (2 | 3, 1) => Self::BusNotFree,
            (2 | 3, 2) => Self::ArbitrationLost,
            (2 | 3, 3) => Self::ReadIncomplete,
            (2 | 3, 4) => Self::WriteIncomplete,
            _ => Self::Unknown,
        }
    }
}

/// The bytes of a data report, unless it has none or tells of a failure.
pub fn data(report: &[u8]) -> Option<&[u8]> {
    match report {
        [DATA, 0 | 2, count @ 1..=61, rest @ ..] => rest.get(..usize::from(*count)),
        _ => None,
    }
}
