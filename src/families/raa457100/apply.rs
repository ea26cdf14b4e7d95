//! Applying settings: write enable, the two upload bits, and a read-back.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::receiver::{get, set, trigger};
use super::registers::*;
use crate::chip::pack::Pack;

use crate::chip::Done;
use crate::chip::journal::Journal;
use crate::chip::settings::{self, Flashed};
use crate::error::{Result, fail};
use crate::field::{Field, Image};
use crate::smbus::Link;
use crate::state::Settings;

const VOLATILE: &str = "these values last only until the receiver loses power";
/// Registers that take effect only on the upload bit of the last of them.
const UPLOADS: [(RangeInclusive<u8>, &Field); 2] =
    [(0x05..=0x0A, THM_TH_UPLOAD), (0x1B..=0x1F, RECT_TH_UPLOAD)];

fn setting_registers() -> Vec<u8> {
    let mut registers: Vec<u8> = SETTINGS.iter().map(|field| field.at as u8).collect();
    registers.dedup();
    registers
}

/// The bits of a register that are settings.
fn setting_bits(register: u8) -> u8 {
    SETTINGS
        .iter()
        .filter(|field| field.at == u32::from(register))
        .fold(0, |bits, field| bits | field.byte_masks()[0])
}

pub fn read_registers(link: &mut Link) -> Result<Image> {
    let mut image = Image::empty(COUNT);
    for register in setting_registers() {
        image.put(register.into(), &[get(link, register)?]);
    }
    Ok(image)
}

pub fn require_named(pack: &Pack) -> Result<()> {
    if pack.options.chip.is_none() {
        fail!(Refused, "the RAA457100 has no ID register, so it is written only when named";
            next "add --chip raa457100");
    }
    Ok(())
}

/// Runs `job` with write enable set, and puts the bit back to `restored` on every way out.
pub fn with_write_enable<T>(
    link: &mut Link,
    restored: bool,
    job: impl FnOnce(&mut Link) -> Result<T>,
) -> Result<T> {
    let switch = |link: &mut Link, on: bool| {
        get(link, WRITE_ENABLE)
            .and_then(|byte| set(link, WRITE_ENABLE, byte & !1 | u8::from(on), 1))
    };
    let outcome = switch(link, true).and_then(|()| job(link));
    let put_back = link.uninterruptible(|link| switch(link, restored));
    outcome.and_then(|value| put_back.map(|()| value))
}

/// Registers read back whether uploaded or not, so only this tells a rerun that work is left.
#[derive(Clone, Serialize, Deserialize)]
struct Applying {
    write_was_enabled: bool,
}

pub fn apply(pack: &mut Pack, patch: &Image) -> Result<Flashed> {
    require_named(pack)?;
    let registers = read_registers(&mut pack.link)?;
    let current = registers.only(SETTINGS.iter());
    let intended = current.overlaid(patch);
    let flashed = Flashed {
        changes: settings::plan(pack, &current, &intended)?,
        compared_bytes: setting_registers().len(),
        remark: Some(VOLATILE.into()),
        ..Flashed::default()
    };
    let unfinished = Journal::<Applying>::left_for(pack)?;
    let is_rerun = unfinished.is_some();
    // Two codes for the same step differ in bits alone.
    if (flashed.changes.is_empty() && !is_rerun) || pack.options.dry_run {
        return Ok(flashed);
    }
    pack.host().agree("change the charger's settings")?;
    let backup = settings::backup::back_up(pack, &current)?;
    let applying = Applying {
        write_was_enabled: byte(&registers, WRITE_ENABLE) & 1 == 1,
    };
    let journal =
        unfinished.map_or_else(|| Journal::create(pack, pack.link.address, applying), Ok)?;
    with_write_enable(&mut pack.link, journal.content.write_was_enabled, |link| {
        write_registers(link, &current, &intended, is_rerun)?;
        confirm(link, &intended)
    })
    .map_err(|error| error.pack(Settings::PartialUntilPowerOff))?;
    journal.remove();
    Ok(Flashed {
        written: true,
        backup: Some(backup),
        ..flashed
    })
}

fn byte(image: &Image, register: u8) -> u8 {
    image.bytes()[usize::from(register)]
}

fn differing_registers(one: &Image, other: &Image) -> Vec<u8> {
    let mut registers = setting_registers();
    registers.retain(|register| byte(one, *register) != byte(other, *register));
    registers
}

fn write_registers(
    link: &mut Link,
    current: &Image,
    intended: &Image,
    is_rerun: bool,
) -> Result<()> {
    let changed = differing_registers(current, intended);
    for &register in &changed {
        let value = byte(intended, register) | u8::from(register == WRITE_ENABLE);
        set(link, register, value, setting_bits(register))?;
    }
    for (group, upload) in UPLOADS {
        if is_rerun || changed.iter().any(|register| group.contains(register)) {
            // A lost upload looks just like a finished one, and a second does no harm.
            for _ in 0..2 {
                trigger(link, upload, byte(intended, upload.at as u8))?;
            }
        }
    }
    Ok(())
}

fn confirm(link: &mut Link, intended: &Image) -> Result<()> {
    let read_back = read_registers(link)?.only(SETTINGS.iter());
    let Some(&at) = differing_registers(&read_back, intended).first() else {
        return Ok(());
    };
    let (wrote, read) = (byte(intended, at), byte(&read_back, at));
    fail!(
        VerifyMismatch,
        "register 0x{at:02X} differs: wrote {wrote:02X}, read {read:02X}"
    )
}

pub fn restore_reset_values(pack: &mut Pack) -> Result<Done> {
    let mut defaults = Image::empty(COUNT);
    SETTINGS
        .iter()
        .for_each(|field| defaults.set(field, &field.bytes(field.default.unwrap_or(0) as u32)));
    let changes = apply(pack, &defaults)?.changes;
    let count = changes.len();
    let verb = if pack.options.dry_run {
        "would be"
    } else {
        "were"
    };
    let text = format!(
        "the RAA457100 has no reset command; instead, {count} settings {verb} put back to their \
         reset values"
    );
    let done = Done {
        is_confirmed: !pack.options.dry_run,
        ..Done::confirmed(text)
    };
    Ok(done.with("changes", changes))
}
