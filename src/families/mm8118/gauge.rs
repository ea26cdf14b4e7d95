//! Reading the gauge. It has no PEC, so what matters is read twice.

use std::time::Duration;

use super::commands::*;
use super::data_flash::KEY_CLASS;
use crate::chip::pack::read_each;
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::field::{Board, Field, Meaning, Reading, Unit};
use crate::smbus::Link;

/// Where the run of commands that one burst can cover ends.
const BURST_END: usize = 0x3E;
const BURST: usize = 32;
/// It NACKs for 100 ms after a reset, a commit or a seal.
pub const BUSY: Duration = ms(1000);
pub const START_UP: Duration = ms(4000);
/// A hidden setting switches temperatures from 0.1 K to 0.1 °C. The two ranges lie either side of
/// this.
const LEAST_DECI_KELVIN: i64 = 1800;

/// Sends a request that changes nothing, and gives its answer.
pub fn ask(link: &mut Link, request: u16) -> Result<u16> {
    link.retrying(|link, _| {
        link.write_word(CONTROL, request)?;
        link.wait(ms(4))?;
        link.read_word(CONTROL)
    })
}

fn status_once(link: &mut Link) -> Result<u16> {
    link.retrying(|link, _| match ask(link, CONTROL_STATUS)? {
        0xFFFF => fail!(BusIdle, "the status reads FFFF, so nothing drives the bus"),
        MM8118 => fail!(BadReply, "the gauge gave the answer to an earlier request"),
        status => Ok(status),
    })
}

/// The status, for a decision.
pub fn status(link: &mut Link) -> Result<u16> {
    link.agreeing(status_once)
}

/// Polls the status until `holds`, through any time in which the gauge NACKs.
pub fn await_status(
    link: &mut Link,
    deadline: Duration,
    holds: impl Fn(u16) -> bool,
) -> Result<Option<u16>> {
    link.poll(deadline, ms(5), |link| {
        Ok(Some(status(link)?).filter(|status| holds(*status)))
    })
}

pub fn await_ready(link: &mut Link) -> Result<u16> {
    await_status(link, START_UP, |status| status & NOT_READY == 0)?.ok_or_else(|| {
        Code::NotReady
            .error("the gauge stays not ready (DNR)")
            .next("check the cell's voltage, then run `packctl reset`")
    })
}

fn is_measurement(field: &Field) -> bool {
    field.request.is_none() && matches!(field.at, 0x04..=0x22 | 0x28..=0x38 | 0x72)
}

fn burst(link: &mut Link, start: usize, length: usize) -> Result<Vec<u8>> {
    link.retrying(|link, _| {
        let bytes = link.read_bytes(start as u8, length)?;
        let is_ffff = |code: u8| {
            usize::from(code)
                .checked_sub(start)
                .and_then(|at| bytes.get(at..at + 2))
                == Some(&[0xFF; 2])
        };
        if is_ffff(FLAGS)
            || is_ffff(VOLTAGE)
            || (length > 4 && bytes.iter().all(|byte| *byte == 0xFF))
        {
            fail!(
                BusIdle,
                "the commands from 0x{start:02X} read FF, which is a failed read: nothing drives \
                 the bus"
            );
        }
        Ok(bytes)
    })
}

pub fn read(link: &mut Link, fields: &[&'static Field]) -> Vec<Reading> {
    let needs_status = fields
        .iter()
        .any(|field| is_measurement(field) || field.request == Some(CONTROL_STATUS));
    let mut status = if needs_status {
        status_once(link)
    } else {
        Ok(0)
    };
    if status.as_ref().is_ok_and(|status| status & NOT_READY != 0) {
        status = await_status(link, START_UP, |status| status & NOT_READY == 0)
            .and_then(|ready| ready.map_or(status, Ok));
    }
    let in_burst = |field: &Field| field.at > 0 && field.range().end <= BURST_END;
    let wanted = || {
        fields
            .iter()
            .filter(|field| in_burst(field))
            .map(|field| field.range())
    };
    let (first, end) = (
        wanted().map(|range| range.start).min().unwrap_or(0),
        wanted().map(|range| range.end).max().unwrap_or(0),
    );
    let mut bursts = [None, None];
    read_each(fields, |field| {
        let status = status.clone()?;
        if is_measurement(field) && status & NOT_READY != 0 {
            return Ok(Reading::unavailable(field, "the gauge is not ready (DNR)"));
        }
        let bytes = match field.request {
            Some(CONTROL_STATUS) => status.to_le_bytes().to_vec(),
            Some(request) => ask(link, request)?.to_le_bytes().to_vec(),
            None if in_burst(field) => {
                let index = (field.range().start - first) / BURST;
                let start = first + index * BURST;
                let bytes = bursts[index]
                    .get_or_insert_with(|| burst(link, start, BURST.min(end - start)))
                    .clone()?;
                bytes[field.range().start - start..][..field.size].to_vec()
            }
            None if (BLOCK_DATA..=BLOCK_CHECKSUM).contains(&(field.at as u8))
                && link.read_byte(CLASS)? == KEY_CLASS =>
            {
                return Ok(Reading::unavailable(field, "keys are not shown"));
            }
            None => link.read_bytes(field.at as u8, field.size)?,
        };
        Ok(decode(field, &bytes))
    })
}

fn decode(field: &Field, bytes: &[u8]) -> Reading {
    let raw = field.raw(bytes);
    match field.meaning {
        Meaning::Number {
            unit: Unit::Celsius,
            ..
        } if field.integer(raw) < LEAST_DECI_KELVIN => {
            field.scaled(0.1, Unit::Celsius).decode(bytes, Board::NONE)
        }
        Meaning::Number {
            unit: Unit::Minute, ..
        } if raw == 0xFFFF => Reading::unavailable(field, "no estimate").with_raw(raw),
        _ => field.decode(bytes, Board::NONE),
    }
}
