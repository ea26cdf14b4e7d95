//! Bytes into commands, and PEC. How a malformed transaction ends is our own choice.

use serde::{Deserialize, Serialize};

use super::codes::error;
use super::commands::Pack;
use super::quirks::Lacking;

const WRITE_ADDRESS: u8 = 0x0B << 1;
const READ_ADDRESS: u8 = WRITE_ADDRESS | 1;

static PEC: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS);

#[derive(Default)]
enum Phase {
    #[default]
    Idle,
    /// The bytes after the address.
    Writing(Vec<u8>),
    /// The reply, and the byte that follows it for ever.
    Reading(std::vec::IntoIter<u8>, u8),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Link {
    pub writes: u8,
    pub last_written: u8,
    /// The data of the latest true answer.
    #[serde(with = "hex")]
    previous: Vec<u8>,
    #[serde(skip)]
    phase: Phase,
}

impl Link {
    pub fn start(&mut self, pack: &mut Pack, byte: u8) -> bool {
        self.phase = match (byte, std::mem::take(&mut self.phase)) {
            (WRITE_ADDRESS, _) => Phase::Writing(Vec::new()),
            (READ_ADDRESS, Phase::Writing(request)) if request.len() == 1 => {
                self.reply(pack, request[0])
            }
            // With no command just before it, a read finds the line undriven.
            (READ_ADDRESS, _) => Phase::Idle,
            _ => return false,
        };
        true
    }

    fn reply(&mut self, pack: &mut Pack, code: u8) -> Phase {
        let mut bytes = match pack.answer(code) {
            Some(data) => {
                pack.error = error::OK;
                self.previous.clone_from(&data);
                data
            }
            None => match pack.lack(code) {
                Lacking::Nack => return Phase::Idle,
                Lacking::Seventeens => return Phase::Reading(Default::default(), 0x17),
                // Our own choice: its PEC is made afresh, so only the error code gives it away.
                Lacking::Repeat if !self.previous.is_empty() => self.previous.clone(),
                Lacking::Repeat | Lacking::Ffff => vec![0xFF, 0xFF],
            },
        };
        if pack.has_pec() {
            bytes.push(pec(&[code, READ_ADDRESS], &bytes));
        }
        Phase::Reading(bytes.into_iter(), 0xFF)
    }

    pub fn write(&mut self, pack: &mut Pack, byte: u8) -> bool {
        let Phase::Writing(mut request) = std::mem::take(&mut self.phase) else {
            return false;
        };
        request.push(byte);
        let code = request[0];
        if request.len() == 2 {
            self.count_write(code);
        }
        // A NACK drops the whole write.
        if pack.answer(code).is_none() {
            if pack.lack(code) == Lacking::Nack {
                return false;
            }
        } else if let Some(error) = refusal(pack, &request) {
            pack.error = error;
            return false;
        }
        self.phase = Phase::Writing(request);
        true
    }

    pub fn read(&mut self) -> u8 {
        match &mut self.phase {
            Phase::Reading(bytes, after) => bytes.next().unwrap_or(*after),
            _ => 0xFF,
        }
    }

    pub fn stop(&mut self, pack: &mut Pack) {
        let Phase::Writing(request) = std::mem::take(&mut self.phase) else {
            return;
        };
        // A command with no read after it is a write too.
        if let [code] = request[..] {
            self.count_write(code);
        }
        match request[..] {
            [] => {}
            [code, ..] if pack.answer(code).is_none() => {}
            [code, low, high, ..] => pack.write(code, u16::from_le_bytes([low, high])),
            _ => pack.error = error::BAD_SIZE,
        }
    }

    pub fn abandon(&mut self) {
        self.phase = Phase::Idle;
        self.previous.clear();
    }

    fn count_write(&mut self, code: u8) {
        self.writes = self.writes.saturating_add(1);
        self.last_written = code;
    }
}

/// The error for which the last byte of `request` is NACKed.
fn refusal(pack: &Pack, request: &[u8]) -> Option<u16> {
    match *request {
        [_] => None,
        [code, ..] if !Pack::is_writable(code) => Some(error::ACCESS_DENIED),
        [_, _] | [_, _, _] => None,
        [code, low, high, sent] if pack.has_pec() => {
            (sent != pec(&[code], &[low, high])).then_some(error::UNKNOWN)
        }
        _ => Some(error::BAD_SIZE),
    }
}

/// Over the write address, then `head` and `data`.
fn pec(head: &[u8], data: &[u8]) -> u8 {
    PEC.checksum(&[&[WRITE_ADDRESS], head, data].concat())
}
