//! Recognising the gauge. Only DEVICE_TYPE proves it, but asking is a write, which an EEPROM at the
//! same address would store. So what the device reads as must first be a gauge's.

use super::commands::*;
use super::gauge::{BUSY, START_UP, ask};
use super::likeness::{Commands, NO_VALUE};
use crate::bus::replay::Release;
use crate::chip::{Detection, Identity};
use crate::clock::ms;
use crate::error::{Code, Error, Result};
use crate::smbus::{Link, answered};
use crate::state::Overall;

const READS_FIRST: Release = Release(0, 2);

pub fn detect(link: &mut Link) -> Result<Detection> {
    if link.replays_from_before(READS_FIRST) {
        return ask_device_type(link);
    }
    let glance = Commands::glance(link)?;
    let before = if glance.is_plainly_a_gauge() {
        glance.control
    } else if let Some(objection) = objection(link)? {
        let refusal = not_a_gauge(link, objection)
            .pack(Overall::Untouched)
            .next("check the bus and the address; EEPROMs, as on memory modules, share this one");
        return Ok(Detection::NotMine(refusal));
    } else {
        link.read_word_checked(CONTROL)?
    };
    let outcome = ask_device_type(link);
    if matches!(outcome, Ok(Detection::Mine(_))) {
        return outcome;
    }
    match link.uninterruptible(|link| undo_request(link, before)) {
        Ok(Some(refusal)) => Ok(Detection::NotMine(refusal)),
        _ => outcome,
    }
}

fn not_a_gauge(link: &Link, sign: &str) -> Error {
    let address = link.address;
    Code::WrongChip.error(format!(
        "the device at 0x{address:02X} is not an MM8118: {sign}"
    ))
}

fn undriven(link: &Link) -> Error {
    let address = link.address;
    Code::BusIdle.error(format!(
        "every byte from 0x{address:02X} reads FF, so nothing drives the bus"
    ))
}

fn ask_device_type(link: &mut Link) -> Result<Detection> {
    let mut device_type = 0;
    // The right answer cannot be a damaged one. A wrong answer can.
    for _ in 0..4 {
        device_type = ask(link, DEVICE_TYPE)?;
        if device_type == MM8118 {
            return Ok(Detection::Mine(Identity::running(super::CHIPS[0], 1)));
        }
    }
    if device_type == NO_VALUE {
        return Err(undriven(link));
    }
    let sign = format!("DEVICE_TYPE is 0x{device_type:04X}, not 0x{MM8118:04X}");
    let refusal = not_a_gauge(link, &sign)
        .pack(Overall::Untouched)
        .next("TI's gauges share this address; use their own tools");
    Ok(Detection::NotMine(refusal))
}

/// A memory that holds a copy of a gauge's commands shows itself only by keeping the request.
fn undo_request(link: &mut Link, before: u16) -> Result<Option<Error>> {
    let stored = |link: &mut Link| {
        // Longer than any gauge takes to replace a request with its answer.
        link.wait(ms(100))?;
        link.read_word_checked(CONTROL)
    };
    if answered(stored(link))? != Some(DEVICE_TYPE) {
        return Ok(None);
    }
    let is_back = |link: &mut Link| Ok((stored(link)? == before).then_some(()));
    let undone = link.write_confirmed(|link| link.write_word(CONTROL, before), is_back);
    let refusal = not_a_gauge(
        link,
        "it reads like one, but stores a request as a memory does",
    );
    Ok(Some(match undone {
        Ok(Some(())) => refusal
            .pack(Overall::Unchanged)
            .next("check the bus and the address; its first two bytes were put back"),
        _ => refusal.pack(Overall::Unknown).next(format!(
            "put its first two bytes back with `packctl raw write-word 0 0x{before:04X}`"
        )),
    }))
}

/// Why the device is no gauge, if its commands say so.
fn objection(link: &mut Link) -> Result<Option<&'static str>> {
    let mut seen = Commands::read(link)?;
    let mut fits = |link: &mut Link| {
        let earlier = std::mem::replace(&mut seen, Commands::read(link)?);
        // An EEPROM with two address bytes gives new bytes each time, and some would fit by chance.
        let fits = seen.has_constants_of(&earlier) && earlier.objection().is_none();
        Ok((fits && seen.objection().is_none()).then_some(()))
    };
    // With no PEC, a damaged byte must not condemn a gauge.
    for _ in 0..6 {
        if fits(link)?.is_some() {
            return Ok(None);
        }
    }
    let last = Commands::read(link)?;
    if last.may_be_starting() && link.poll(START_UP + BUSY, ms(100), fits)?.is_some() {
        return Ok(None);
    }
    if last.is_undriven() {
        return Err(undriven(link));
    }
    Ok(last
        .objection()
        .or(Some("its model name and design capacity keep changing")))
}
