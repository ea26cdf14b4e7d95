//! Reading commands, and telling a true value from one that the mode leaves stale.

use super::application::current_mode;
use super::commands::*;
use crate::bus::replay::Release;
use crate::chip::pack::{Pack, read_each};
use crate::error::{Result, fail};
use crate::field::{Board, Field, Meaning, Reading, Unit};
use crate::smbus::Link;

const CHECKS_CURRENT: Release = Release(0, 2);

pub fn read(pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
    let mode = current_mode(pack);
    let mut seen: Vec<(u32, f64)> = Vec::with_capacity(fields.len());
    read_each(fields, |field| {
        let reading = read_in_mode(pack, field, mode.clone()?, &seen)?;
        seen.extend(reading.number().map(|number| (field.at, number)));
        Ok(reading)
    })
}

fn read_in_mode(pack: &mut Pack, field: &Field, mode: u16, seen: &[(u32, f64)]) -> Result<Reading> {
    let lacks_version = mode == mode::FIXED_DATA_ERROR && pack.identity.firmware.is_none();
    if let Some(why) = why_unavailable(field, mode) {
        return Ok(Reading::unavailable(field, why));
    } else if field == reading::OPERATION_STATUS {
        return Ok(field.decode(&mode.to_le_bytes(), Board::NONE));
    } else if field == reading::FIRMWARE_VERSION && lacks_version {
        return Ok(Reading::unavailable(field, "Fixed Data Error mode"));
    } else if field == reading::CELL_SPREAD {
        return spread(
            &mut pack.link,
            field,
            &reading::CELLS[..pack.identity.cells],
            seen,
        );
    }
    let mut reading = read_command(&mut pack.link, field)?;
    if field == reading::CURRENT {
        reading = unwrapped(&mut pack.link, reading)?;
    }
    Ok(match (mode, reading.raw()) {
        (mode::CALIBRATION, Some(0)) if field.at >= RAW_CELL_1.into() => {
            Reading::unavailable(field, "not converted; see `packctl raj ad-conversion`")
        }
        (mode::WAKE_UP, Some(0)) if why_unavailable(field, mode::INIT).is_some() => {
            Reading::unavailable(field, "starting up")
        }
        _ => reading,
    })
}

/// Current has 16 bits, so a discharge of 40 A may read as a charge of 25 A. ExtendedCurrent tells.
fn unwrapped(link: &mut Link, current: Reading) -> Result<Reading> {
    let Some(word) = current.raw().filter(|word| *word != 0) else {
        return Ok(current);
    };
    if link.replays_from_before(CHECKS_CURRENT) {
        return Ok(current);
    }
    let extended = read_command(link, reading::EXTENDED_CURRENT)?.number();
    let fits = f64::from(i16::MIN)..=f64::from(i16::MAX);
    Ok(match extended {
        Some(ma) if !fits.contains(&ma) => Reading::derived(reading::CURRENT, ma)
            .with_raw(word)
            .with_note("from extended_current"),
        // A new cycle has come between the two, so the first says nothing of the second.
        Some(ma) if current.number() != Some(ma) => read_command(link, reading::CURRENT)?,
        _ => current,
    })
}

/// Why `field` has no true value in `mode`.
fn why_unavailable(field: &Field, mode: u16) -> Option<&'static str> {
    let is_measurement = matches!(field.at, 0x08..=0x16 | 0x24..=0x39 | 0x42..=0x4C | 0x78..);
    match mode {
        mode::FIXED_DATA_ERROR if ![0x00, 0x41, 0x5F].contains(&field.at) => {
            Some("Fixed Data Error mode")
        }
        mode::CALIBRATION if is_measurement => Some("not calibrated"),
        mode::INIT if is_measurement => Some("starting up"),
        _ => None,
    }
}

pub fn read_command(link: &mut Link, field: &Field) -> Result<Reading> {
    let (code, board) = (field.at as u8, Board::NONE);
    if field.size <= 2 {
        let word = link.read_word(code)?;
        return Ok(match (word, field.meaning) {
            (
                0,
                Meaning::Number {
                    unit: Unit::Celsius,
                    ..
                },
            ) => Reading::unavailable(field, "reads 0 K: open or unused"),

            _ => field
                .decode(&word.to_le_bytes(), board)
                .with_raw(word.into()),
        });
    }
    if !link.can_read_blocks() {
        return Ok(Reading::unavailable(field, "the adapter has no block read"));
    }
    let bytes = link.retrying(|link, _| match link.read_block(code, field.size)? {
        bytes if bytes.len() == field.size || !field.is_numeric() => Ok(bytes),
        bytes => fail!(
            BadReply,
            "block 0x{code:02X} has count {}, where {} belongs",
            bytes.len(),
            field.size
        ),
    })?;
    Ok(field.decode(&bytes, board))
}

/// Uses the cells that this readout already has, so that the figures on one screen agree.
fn spread(
    link: &mut Link,
    field: &Field,
    cells: &[&Field],
    seen: &[(u32, f64)],
) -> Result<Reading> {
    let mut voltage = |cell: &&Field| match seen.iter().find(|(at, _)| *at == cell.at) {
        Some((_, mv)) => Ok(*mv),
        None => link.read_word(cell.at as u8).map(f64::from),
    };
    let mut voltages = cells
        .iter()
        .map(&mut voltage)
        .collect::<Result<Vec<f64>>>()?;
    voltages.sort_by(f64::total_cmp);
    Ok(match voltages.first().zip(voltages.last()) {
        Some((lowest, highest)) => Reading::derived(field, highest - lowest),
        None => Reading::unavailable(field, "no cells are configured"),
    })
}
