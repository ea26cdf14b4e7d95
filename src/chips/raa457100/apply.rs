//! Checking and applying settings: write enable, the two upload bits, and a read-back.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::receiver::{get, set, trigger};
use super::registers::*;
use crate::chips::pack::Pack;
use crate::chips::settings::Severity::{Error, Warning};
use crate::chips::settings::{self, Checker, Flashed};
use crate::chips::unfinished::Note;
use crate::error::{Result, fail};
use crate::field::Image;
use crate::smbus::Link;

const VOLATILE: &str = "these values last only until the receiver loses power";
/// Registers that take effect only on the upload bit of the last of them.
const UPLOADS: [(RangeInclusive<u8>, &str); 2] = [
    (0x05..=0x0A, "thm_th_upload"),
    (0x1B..=0x1F, "rect_th_upload"),
];

pub fn check(checker: &mut Checker) {
    for zone in ["vcv_thm_l", "vcv_thm_h"] {
        let alias = checker.field(zone).alias.replace('_', " ");
        match (checker.value(zone), checker.value("vcv_thm_m")) {
            (Some(mv), Some(normal)) if mv > normal => checker.report(
                Error,
                zone,
                format!("the {alias}, {mv} mV, is above the normal one, {normal} mV"),
            ),
            (Some(mv), Some(normal)) if mv == normal => checker.report(
                Warning,
                zone,
                format!("the {alias} equals the normal one; Renesas asks for a lower one"),
            ),
            (Some(mv), None) if mv > 4200.0 => checker.report(
                Error,
                zone,
                format!(
                    "the {alias}, {mv} mV, is above the normal one's reset value; set that too"
                ),
            ),
            _ => {}
        }
    }
    // The thermistor's voltage rises as it cools, and the fixed top bit keeps hot and cold apart.
    for (warmer, colder) in [
        ("thm_th_h_he", "thm_th_m_h"),
        ("thm_th_m_l", "thm_th_l_le"),
        ("thm_th_l_le", "thm_th_nb_le"),
    ] {
        if checker
            .raw(warmer)
            .zip(checker.raw(colder))
            .is_some_and(|(warm, cold)| warm > cold)
        {
            let [warm, cold] = [warmer, colder].map(|name| checker.field(name).alias);
            checker.report(
                Error,
                colder,
                format!(
                    "the temperature thresholds are out of order: {cold} must be colder than {warm}"
                ),
            );
        }
    }
    checker.rule(
        Warning,
        "thm_th_h_he",
        |celsius| celsius > 60.0,
        "is hotter than lithium-ion cells may be charged",
    );
    if checker.raw("tcc_soft") == Some(3) {
        checker.report(Error, "tcc_soft", "code 3 is prohibited".into());
    }
    for pair in [
        "rect_th_fs8_hs1",
        "rect_th_fs4_fs8",
        "rect_th_fs2_fs4",
        "rect_th_fs1_fs2",
    ]
    .windows(2)
    {
        checker.at_most(Warning, pair[0], pair[1]);
    }
    for (name, risk) in [
        (
            "tim_chg_stop",
            "no timer will end a charge that never completes",
        ),
        ("fulmd", "charging will not end when the cell is full"),
        (
            "vchg_st_0v",
            "a cell below 1.5 V will be charged, which many cell makers forbid",
        ),
    ] {
        if checker.raw(name) == Some(1) {
            checker.report(Warning, name, risk.into());
        }
    }
}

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
    let put_back = link.shielded(|link| switch(link, restored));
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
    let changes = settings::plan(pack, &current, &intended)?;
    let all = setting_registers();
    let mut flashed = Flashed {
        changes,
        compared_bytes: all.len(),
        remark: Some(VOLATILE.into()),
        ..Flashed::default()
    };
    let byte = |image: &Image, register: u8| image.bytes()[usize::from(register)];
    let changed: Vec<u8> = all
        .iter()
        .copied()
        .filter(|register| byte(&current, *register) != byte(&intended, *register))
        .collect();
    let unfinished = Note::<Applying>::left_for(pack)?;
    // Two codes for the same step differ in bits alone.
    if (flashed.changes.is_empty() && unfinished.is_none()) || pack.options.dry_run {
        return Ok(flashed);
    }
    pack.host().agree("change the charger's settings")?;
    flashed.backup = Some(settings::back_up(pack, &current)?);
    let is_rerun = unfinished.is_some();
    let applying = Applying {
        write_was_enabled: byte(&registers, WRITE_ENABLE) & 1 == 1,
    };
    let note = unfinished.map_or_else(|| Note::create(pack, pack.link.address, applying), Ok)?;

    let written = with_write_enable(&mut pack.link, note.content.write_was_enabled, |link| {
        for register in &changed {
            set(
                link,
                *register,
                byte(&intended, *register) | u8::from(*register == WRITE_ENABLE),
                setting_bits(*register),
            )?;
        }
        for (_, bit) in UPLOADS.iter().filter(|(group, _)| {
            is_rerun || changed.iter().any(|register| group.contains(register))
        }) {
            // A lost upload looks just like a finished one, and a second does no harm.
            for _ in 0..2 {
                trigger(link, field(bit), byte(&intended, field(bit).at as u8))?;
            }
        }
        let read_back = read_registers(link)?.only(SETTINGS.iter());
        match all
            .iter()
            .find(|register| byte(&read_back, **register) != byte(&intended, **register))
        {
            Some(&at) => fail!(
                VerifyMismatch,
                "register 0x{at:02X} differs: wrote {:02X}, read {:02X}",
                byte(&intended, at),
                byte(&read_back, at)
            ),
            None => Ok(()),
        }
    });
    written.map_err(|error| {
        error.pack("its settings may be partly applied; a power cycle brings back the reset values")
    })?;
    note.remove();
    Ok(Flashed {
        written: true,
        ..flashed
    })
}

pub fn restore_reset_values(pack: &mut Pack) -> Result<String> {
    let mut defaults = Image::empty(COUNT);
    SETTINGS
        .iter()
        .for_each(|field| defaults.set(field, &field.bytes(field.default.unwrap_or(0) as u32)));
    let count = apply(pack, &defaults)?.changes.len();
    let verb = if pack.options.dry_run {
        "would be"
    } else {
        "were"
    };
    Ok(format!(
        "the RAA457100 has no reset command; instead, {count} settings {verb} put back to their reset values"
    ))
}
