//! Telling the sample firmware from other firmware at its address, and one part from another.

use super::application::{await_start, mode_name};
use super::commands::*;
use super::{CHIPS, LARGE, P075, P080, P100, SMALL, WIRING, boot, is_large, most_cells, part};
use crate::bus::replay::Release;
use crate::chip::{Chip, Detection, Identity};
use crate::error::{Code, Result, fail};
use crate::smbus::{Link, answered, ignore_transient};
use crate::state::Overall;

/// Smart Battery commands that commercial packs have, and the sample firmware NACKs.
const STANDARD_COMMANDS: [u8; 3] = [0x18, SPECIFICATION_INFO, 0x20];
const SPECIFICATION_INFO: u8 = 0x1A;
/// 0x25 came with this version.
const FIRST_WITH_CHIP_TEMPERATURE: u16 = 0x0600;
const BOOT_STATUS: u8 = 0x70;
/// A count of 1, and then done, not blank or busy. The last is also what a locked program gives.
const BOOT_STATUSES: [u16; 3] = [0x0001, 0x1B01, boot::LOCKED_REPLY];
const BOOT_MODE_CROSS_CHECK: Release = Release(0, 2);

pub fn detect(link: &mut Link, named: Option<Chip>) -> Result<Detection> {
    let mode = match first_contact(link) {
        Ok(Some(0xFFFF)) => fail!(
            BusIdle,
            "every byte from 0x{:02X} reads FF, so nothing drives the bus",
            link.address
        ),
        Ok(Some(mode)) => mode,
        Ok(None) => return boot_program(link, named),
        // A silent pack may be on its way into boot mode, where 0x20 means something else.
        Err(error) if error.code() == Code::NoAnswer => {
            let excused = Some(boot::LOCKED_REPLY);
            return standard_battery(link, &STANDARD_COMMANDS[..2], excused)?.ok_or(error);
        }
        Err(error) => return Err(error),
    };
    if mode_name(mode).is_none() {
        return Ok(other_firmware(
            link,
            format!("0x41 reads 0x{mode:04X}, which is no mode"),
        ));
    }
    match standard_battery(link, &STANDARD_COMMANDS, None)? {
        Some(not_mine) => Ok(not_mine),
        None => application(link, named, mode),
    }
}

/// The pack again, after it has been through boot mode.
pub fn identify(link: &mut Link, named: Option<Chip>) -> Result<Identity> {
    detect(link, named)?.required()
}

fn other_firmware(link: &Link, sign: String) -> Detection {
    let address = link.address;
    let refusal = Code::WrongChip
        .error(format!(
            "the device at 0x{address:02X} does not run the Renesas sample firmware: {sign}"
        ))
        .pack(Overall::Untouched)
        .next("use its maker's tools; `packctl raw` can still read it");
    Detection::NotMine(refusal)
}

fn standard_battery(
    link: &mut Link,
    commands: &[u8],
    excused: Option<u16>,
) -> Result<Option<Detection>> {
    for &command in commands {
        if ask_once(link, command)?.is_some_and(|word| Some(word) != excused) {
            let sign = format!("it answers the standard command 0x{command:02X}");
            return Ok(Some(other_firmware(link, sign)));
        }
    }
    Ok(None)
}

fn ask_once(link: &mut Link, command: u8) -> Result<Option<u16>> {
    match link.once(|link| link.without_pec(|link| link.read_word(command))) {
        Ok(word) => Ok(Some(word)),
        Err(error) => ignore_transient(Err(error)).map(|()| None),
    }
}

/// The mode, or `None` for the boot program.
fn first_contact(link: &mut Link) -> Result<Option<u16>> {
    link.retrying(|link, _| match link.read_word_checked(OPERATION_STATUS) {
        Ok(boot::LOCKED_REPLY) => Ok(None),
        Err(error) if error.code().is_transient() && boot::is_running(link, error.code())? => {
            Ok(None)
        }
        mode => mode.map(Some),
    })
}

/// A Smart Battery's own commands can look like the boot program's. What that program makes of
/// 0x1A is not known, so only a version of the specification there counts against it.
fn boot_program(link: &mut Link, named: Option<Chip>) -> Result<Detection> {
    let is_specification = |word: u16| (1..=3).contains(&(word >> 4 & 0xF)) && word & 0xF <= 1;
    if !link.replays_from_before(BOOT_MODE_CROSS_CHECK)
        && ask_once(link, SPECIFICATION_INFO)?.is_some_and(is_specification)
    {
        return Ok(other_firmware(
            link,
            "it names a Smart Battery version".into(),
        ));
    }
    if !link.replays_from_before(BOOT_MODE_CROSS_CHECK)
        && let Some(sign) = unlike_boot_program(link)?
    {
        return Ok(other_firmware(link, sign.into()));
    }
    let chip = named.unwrap_or(part(WIRING.family, SMALL | LARGE));
    Ok(Detection::Mine(Identity {
        in_boot: true,
        ..Identity::running(chip, 0)
    }))
}

/// A memory can hold the boot program's answers, but cannot NACK the mode as an unlocked one does.
fn unlike_boot_program(link: &mut Link) -> Result<Option<&'static str>> {
    if link.address != WIRING.address {
        return Ok(Some(
            "it answers as a boot program, at an address that none has",
        ));
    }
    link.without_pec(|link| {
        let (command, answer) = match answered(link.read_word_checked(OPERATION_STATUS))? {
            None => return Ok(None),
            Some(boot::LOCKED_REPLY) => (OPERATION_STATUS, boot::LOCKED_REPLY),
            Some(_) => (BOOT_STATUS, link.read_word_checked(BOOT_STATUS)?),
        };
        if !BOOT_STATUSES.contains(&answer) {
            return Ok(Some("it has neither a mode nor the boot program's status"));
        }
        let is_memory = overlaps(link, command, answer)? || runs_on(link, command, answer)?;
        Ok(is_memory.then_some("its answers are consecutive bytes, as a memory's are"))
    })
}

/// Whether the neighbours of `command` share its bytes, as with one address byte.
fn overlaps(link: &mut Link, command: u8, answer: u16) -> Result<bool> {
    let [low, high] = answer.to_le_bytes();
    let mut neighbour = |code| answered(link.read_word_checked(code));
    Ok(
        neighbour(command - 1)?.is_some_and(|word| word.to_le_bytes()[1] == low)
            && neighbour(command + 1)?.is_some_and(|word| word.to_le_bytes()[0] == high),
    )
}

/// Whether an answer starts where the last one ended, as with two address bytes.
fn runs_on(link: &mut Link, command: u8, answer: u16) -> Result<bool> {
    if !link.can_read_raw() {
        return Ok(false);
    }
    link.read_bytes(command, 3)?;
    Ok(link.read_word_checked(command)? != answer)
}

fn application(link: &mut Link, named: Option<Chip>, mut mode: u16) -> Result<Detection> {
    if [mode::INIT, mode::WAKE_UP].contains(&mode) {
        mode = await_start(link)?.unwrap_or(mode);
    }
    let configured = mode != mode::FIXED_DATA_ERROR;
    // Section 13.1 promises only the mode in Fixed Data Error.
    let version = link.read_word_checked(FIRMWARE_VERSION);
    let version = if configured {
        version?
    } else {
        answered(version)?.unwrap_or(0)
    };
    let is_decimal = version
        .to_be_bytes()
        .iter()
        .all(|byte| byte >> 4 <= 9 && byte & 15 <= 9);
    if !is_decimal || (version == 0 && configured) {
        return Ok(other_firmware(
            link,
            format!("0x5F reads 0x{version:04X}, which is no version"),
        ));
    }
    let cells = if configured {
        usize::from(link.read_word_checked(CELL_COUNT)? as u8)
    } else {
        0
    };
    let chip = which_part(link, named, cells, version)?;
    Ok(Detection::Mine(Identity {
        firmware: Some(version).filter(|version| *version != 0),
        ..Identity::running(chip, cells)
    }))
}

/// The large parts alone have a chip temperature. The small ones NACK it, or read 0.
fn which_part(link: &mut Link, named: Option<Chip>, cells: usize, version: u16) -> Result<Chip> {
    let chip_temperature = match named {
        Some(chip) if !is_large(chip) => {
            answered(link.once(|link| link.read_word_checked(CHIP_TEMPERATURE))).unwrap_or(None)
        }
        _ => answered(link.read_word_checked(CHIP_TEMPERATURE))?,
    };
    let seems_large = chip_temperature.is_some_and(|raw| raw != 0);
    let chip = named.unwrap_or_else(|| possible_parts(cells, seems_large));
    let contradiction = match is_large(chip) {
        _ if cells > most_cells(chip) => format!("it has {cells} cells"),
        false if seems_large => {
            "it reports a chip temperature, as only a raj240090 or raj240100 does".into()
        }
        true if chip_temperature.is_none() && version >= FIRST_WITH_CHIP_TEMPERATURE => {
            "it lacks command 0x25".into()
        }
        _ => return Ok(chip),
    };
    Err(Code::WrongChip
        .error(format!("the pack is not a {chip}: {contradiction}"))
        .pack(Overall::Untouched))
}

/// The firmware never names its part, so this narrows it down as far as its answers allow.
fn possible_parts(cells: usize, seems_large: bool) -> Chip {
    let parts = match cells {
        9.. => P100,
        6.. => LARGE,
        _ if seems_large => LARGE,
        5 => P075 | P080,
        _ => SMALL,
    };
    CHIPS
        .iter()
        .copied()
        .find(|chip| chip.parts == parts)
        .unwrap_or(part(WIRING.family, parts))
}
