//! The SMBus boot program. Renesas documents only the way in; the rest was reported from one
//! RAJ240080. Erasing and writing take a [`Block`], so no other flash can be reached from here.

mod flash;
mod mode;

pub use mode::check_station;

use super::WIRING;
use super::commands::OPERATION_STATUS;
use crate::chip::pack::Pack;
use crate::error::{Code, Result};
use crate::smbus::{Link, ignore_transient};
pub use flash::{Block, WORD};

/// Whatever the fixed data says.
const ADDRESS: u8 = WIRING.address;
/// What every read gives while the program is locked.
pub const LOCKED_REPLY: u16 = 0xFF01;

const CONTROL: u8 = 0x00;
const ERASE: u8 = 0x20;
const BLANK_CHECK: u8 = 0x25;
const BLANK_RESULT: u8 = 0x26;
const STATE: u8 = 0x55;
const STATUS: u8 = 0x70;
const FETCH: u8 = 0xF0;
const SMBUS_READ: u8 = 0xFA;
const SMBUS_WRITE: u8 = 0xFB;
const READ: u8 = 0xFC;
const WRITE: u8 = 0xFD;

pub fn command_name(code: u8) -> Option<&'static str> {
    Some(match code {
        ERASE => "boot erase",
        BLANK_CHECK | BLANK_RESULT => "boot blank check",
        STATE => "boot state",
        STATUS => "boot status",
        READ | SMBUS_READ | FETCH => "boot flash contents",
        WRITE | SMBUS_WRITE => "boot flash word",
        _ => return None,
    })
}

/// The first byte of a block reply. The boot program's PEC is not known, so none is asked for.
fn short_reply(link: &mut Link, command: u8) -> Result<Option<u8>> {
    let [count, byte] = link
        .without_pec(|link| link.read_word(command))?
        .to_le_bytes();
    Ok((1..=4).contains(&count).then_some(byte))
}

/// The application's mode, asked for as the boot program would answer it.
fn mode_reply(link: &mut Link) -> Result<u16> {
    link.without_pec(|link| link.read_word(OPERATION_STATUS))
}

/// Whether the boot program answers, after a read of the mode failed with `failure`.
pub fn is_running(link: &mut Link, failure: Code) -> Result<bool> {
    if link.address != ADDRESS {
        return Ok(false);
    }
    let answer = match failure {
        Code::NoAnswer | Code::BusIdle | Code::ClockHeld => {
            short_reply(link, STATUS).map(|status| status.is_some())
        }
        _ => mode_reply(link).map(|word| word == LOCKED_REPLY),
    };
    answer.or_else(|error| ignore_transient(Err(error)).map(|()| false))
}

/// A pack whose boot program is running and unlocked.
pub struct Boot<'a> {
    pub pack: &'a mut Pack,
    pub was_found_in_boot: bool,
    /// Where the application answered, or would.
    pub home: u8,
    /// Whether the adapter can do the plain read, which has six bytes before its repeated START.
    plain_reads: bool,
}
