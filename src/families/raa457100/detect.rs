//! Recognising the receiver, by reads alone. It has no ID register.

use super::receiver::{get, get_field};
use super::registers::*;
use crate::bus::replay::Release;
use crate::chip::{Detection, Identity};
use crate::error::{Code, Result, fail};
use crate::smbus::Link;
use crate::state::Overall;

const CLOSER_LOOK: Release = Release(0, 2);
/// Bits that read 0.
#[rustfmt::skip]
const RESERVED: [(u8, u8); 6] = [
    (0x00, 0xFE), (0x01, 0xFE), (0x10, 0xFE), (0x2B, 0xFF), (0x2F, 0xF0), (0x35, 0xFE),
];
#[rustfmt::skip]
const MORE_RESERVED: [(u8, u8); 6] = [
    (0x0A, 0x60), (0x0B, 0xFC), (0x15, 0xF8), (0x2C, 0xFF), (0x2D, 0xFF), (0x2E, 0xFF),
];
/// So many whole registers do not hold their reset values by chance.
const ENOUGH_AT_RESET: usize = 4;

pub fn detect(link: &mut Link) -> Result<Detection> {
    let Some(sign) = objection(link)? else {
        return Ok(Detection::Mine(Identity::running(super::CHIPS[0], 1)));
    };
    let address = link.address;
    let message = format!("the device at 0x{address:02X} is not an RAA457100: {sign}");
    Ok(Detection::NotMine(
        Code::WrongChip.error(message).pack(Overall::Untouched),
    ))
}

fn objection(link: &mut Link) -> Result<Option<String>> {
    if let Some(sign) = reserved_bits(link, &RESERVED)? {
        return Ok(Some(sign));
    }
    if reads_zero(link)? {
        return Ok(Some("every register reads 0".into()));
    }
    if link.replays_from_before(CLOSER_LOOK) {
        return Ok(None);
    }
    match reserved_bits(link, &MORE_RESERVED)? {
        None if !has_settings(link)? => {
            Ok(Some("its registers hold no receiver's settings".into()))
        }
        sign => Ok(sign),
    }
}

fn reserved_bits(link: &mut Link, registers: &[(u8, u8)]) -> Result<Option<String>> {
    for &(register, reserved) in registers {
        let byte = get(link, register)?;
        if (register, byte) == (0, 0xFF) {
            fail!(
                BusIdle,
                "every byte from 0x{:02X} reads FF, so nothing drives the bus",
                link.address
            );
        }
        if byte & reserved != 0 {
            return Ok(Some(format!(
                "register 0x{register:02X} reads {byte:02X}, with reserved bits set"
            )));
        }
    }
    Ok(None)
}

/// A stuck data line has every reserved bit at 0 too.
fn reads_zero(link: &mut Link) -> Result<bool> {
    for register in [FIRST_THRESHOLD, FIRST_THRESHOLD + 1, 0x27, 0x31] {
        if get(link, register)? != 0 {
            return Ok(false);
        }
    }
    Ok(true)
}

/// So has a memory that is mostly zeros. A receiver has some thresholds as they were at reset, or
/// else is running with most of them set.
fn has_settings(link: &mut Link) -> Result<bool> {
    let thresholds = FIELDS
        .iter()
        .filter(|field| field.width == 8 && field.default.is_some_and(|raw| raw != 0));
    let (mut at_reset, mut set, mut all) = (0, 0, 0);
    // The last ones are the least often changed.
    for field in thresholds.rev() {
        let raw = get_field(link, field)?;
        at_reset += usize::from(field.default == Some(raw.into()));
        (set, all) = (set + usize::from(raw != 0), all + 1);
        if at_reset == ENOUGH_AT_RESET {
            return Ok(true);
        }
    }
    Ok(set * 3 >= all * 2 && (2..=9).contains(&get_field(link, MCTRL_STATE_MON)?))
}
