//! The running firmware: telling it from other firmware, reading it, and restarting it.

use std::time::Duration;

use super::commands::*;
use super::{CHIPS, LARGE, P075, P080, P100, SMALL, WIRING, boot, is_large, most_cells, part};
use crate::chips::pack::{Pack, read_each};
use crate::chips::{Chip, Identity};
use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};
use crate::field::{Board, Field, Meaning, Reading, Role, Unit};
use crate::smbus::{Link, answered, tolerated};

/// Smart Battery commands that commercial packs have, and the sample firmware NACKs.
const STANDARD_COMMANDS: [u8; 3] = [0x18, 0x1A, 0x20];
/// 0x25 came with this version.
const FIRST_WITH_CHIP_TEMPERATURE: u16 = 0x0600;
const START_UP: Duration = ms(3500);
const POLL: Duration = ms(5);

pub const RESET: u16 = 0x5678;
pub const SKIP_CALIBRATION: u16 = 0x1238;
pub const UNPROTECTED: &str =
    "in calibration mode, where both FETs are on and over-current protection is off";

pub fn mode_name(mode: u16) -> Option<&'static str> {
    MODES
        .iter()
        .find(|known| known.0 == u32::from(mode))
        .map(|known| known.1)
}

pub fn in_boot_mode() -> Error {
    Code::NotReady
        .error("the pack is in boot mode, where it measures nothing")
        .next("run the interrupted `flash` again, or else `packctl raj leave-boot`")
}

fn other_firmware(link: &Link, sign: String) -> Error {
    Code::WrongChip
        .error(format!(
            "the device at 0x{:02X} does not run the Renesas sample firmware: {sign}",
            link.address
        ))
        .pack("untouched")
        .next("use its maker's tools; `packctl raw` can still read it")
}

fn refuse_standard_commands(link: &mut Link, commands: &[u8]) -> Result<()> {
    for &command in commands {
        match link.once(|link| link.without_pec(|link| link.read_word(command))) {
            Ok(boot::LOCKED_REPLY) => {}
            Ok(_) => {
                return Err(other_firmware(
                    link,
                    format!("it answers the standard command 0x{command:02X}"),
                ));
            }
            Err(error) => tolerated(Err(error))?,
        }
    }
    Ok(())
}

/// The mode, or `None` for the boot program.
fn first_contact(link: &mut Link) -> Result<Option<u16>> {
    let outcome = link.retrying(|link, _| match link.read_word_surely(OPERATION_STATUS) {
        Ok(boot::LOCKED_REPLY) => Ok(None),
        Err(error) if error.code().is_transient() && boot::is_running(link, error.code())? => {
            Ok(None)
        }
        mode => mode.map(Some),
    });
    match outcome {
        Ok(Some(0xFFFF)) => {
            fail!(
                BusIdle,
                "every byte from 0x{:02X} reads FF, so nothing drives the bus",
                link.address
            )
        }
        // A silent pack may be on its way into boot mode, where the last of these means something else.
        Err(error) if error.code() == Code::NoAnswer => {
            refuse_standard_commands(link, &STANDARD_COMMANDS[..2]).and(Err(error))
        }
        outcome => outcome,
    }
}

pub fn identify(link: &mut Link, named: Option<Chip>) -> Result<Identity> {
    let Some(mut mode) = first_contact(link)? else {
        return Ok(Identity {
            chip: named.unwrap_or(part(WIRING.family, SMALL | LARGE)),
            cells: 0,
            firmware: None,
            in_boot: true,
        });
    };
    if mode_name(mode).is_none() {
        return Err(other_firmware(
            link,
            format!("0x41 reads 0x{mode:04X}, which is no mode"),
        ));
    }
    refuse_standard_commands(link, &STANDARD_COMMANDS)?;
    if [mode::INIT, mode::WAKE_UP].contains(&mode) {
        mode = await_start(link)?.unwrap_or(mode);
    }
    let configured = mode != mode::FIXED_DATA_ERROR;
    // Section 13.1 promises only the mode in Fixed Data Error.
    let version = link.read_word_surely(FIRMWARE_VERSION);
    let version = if configured {
        version?
    } else {
        answered(version)?.unwrap_or(0)
    };
    if version
        .to_be_bytes()
        .iter()
        .any(|byte| byte >> 4 > 9 || byte & 15 > 9)
        || (version == 0 && configured)
    {
        return Err(other_firmware(
            link,
            format!("0x5F reads 0x{version:04X}, which is no version"),
        ));
    }
    let cells = if configured {
        usize::from(link.read_word_surely(CELL_COUNT)? as u8)
    } else {
        0
    };
    // The large parts alone have a chip temperature. The small ones NACK it, or read 0.
    let chip_temperature = match named {
        Some(chip) if !is_large(chip) => {
            answered(link.once(|link| link.read_word_surely(CHIP_TEMPERATURE))).unwrap_or(None)
        }
        _ => answered(link.read_word_surely(CHIP_TEMPERATURE))?,
    };
    let seems_large = chip_temperature.is_some_and(|raw| raw != 0);
    let chip = named.unwrap_or_else(|| detect(cells, seems_large));
    let contradiction = match is_large(chip) {
        _ if cells > most_cells(chip) => format!("it has {cells} cells"),
        false if seems_large => {
            "it reports a chip temperature, as only a raj240090 or raj240100 does".into()
        }
        true if chip_temperature.is_none() && version >= FIRST_WITH_CHIP_TEMPERATURE => {
            "it lacks command 0x25".into()
        }
        _ => {
            return Ok(Identity {
                chip,
                cells,
                firmware: Some(version).filter(|version| *version != 0),
                in_boot: false,
            });
        }
    };
    Err(Code::WrongChip
        .error(format!("the pack is not a {chip}: {contradiction}"))
        .pack("untouched"))
}

/// The firmware never names its part, so this narrows it down as far as its answers allow.
fn detect(cells: usize, seems_large: bool) -> Chip {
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

/// Polls until the firmware is through its start-up checks and has its first measurements.
pub fn await_start(link: &mut Link) -> Result<Option<u16>> {
    match link.poll(START_UP, POLL, started_mode)? {
        Some(mode::WAKE_UP) => Ok(await_measurements(link)?.or(Some(mode::WAKE_UP))),
        mode => Ok(mode),
    }
}

/// The first 250 ms cycle after a start or a sleep chooses a working mode.
pub fn await_measurements(link: &mut Link) -> Result<Option<u16>> {
    link.poll(ms(600), POLL, |link| {
        Ok(started_mode(link)?.filter(|mode| ![mode::WAKE_UP, mode::SLEEP].contains(mode)))
    })
}

pub fn started_mode(link: &mut Link) -> Result<Option<u16>> {
    Ok(Some(link.read_word_surely(OPERATION_STATUS)?)
        .filter(|mode| *mode != mode::INIT && mode_name(*mode).is_some()))
}

/// The mode of a pack that is not in boot mode.
pub fn current_mode(pack: &mut Pack) -> Result<u16> {
    if pack.identity.in_boot {
        Err(in_boot_mode())
    } else {
        pack.link.read_word_surely(OPERATION_STATUS)
    }
}

pub fn lacks_fixed_data(code: Code) -> Error {
    code.error("the pack is in Fixed Data Error mode: its settings are blank or incomplete")
        .next("flash a full profile first")
}

/// Whether the pack runs on the defaults of a calibration skip, as far as it still shows.
pub fn has_skipped_calibration(link: &mut Link) -> Result<bool> {
    Ok(link.read_word_surely(EXTRA_FUNCTION)? == SKIP_CALIBRATION)
}

/// Fails unless the pack measures with a calibration of its own.
pub fn require_measuring(pack: &mut Pack) -> Result<()> {
    let uncalibrated = |state: &str| {
        Err(Code::NotReady
            .error("the pack is not calibrated")
            .pack(state)
            .next("run `packctl calibrate`"))
    };
    match current_mode(pack)? {
        mode::FIXED_DATA_ERROR => Err(lacks_fixed_data(Code::NotReady)),
        mode::CALIBRATION => uncalibrated(UNPROTECTED),
        _ if has_skipped_calibration(&mut pack.link)? => {
            uncalibrated("running on the defaults of a calibration skip")
        }
        _ => await_measurements(&mut pack.link).map(drop),
    }
}

/// Resets the pack. Gives its mode afterwards, and whether the restart itself was seen.
pub fn restart(link: &mut Link) -> Result<(u16, bool)> {
    /// An AFE read address, which is harmless to set and which a restart clears.
    const MARK: u16 = 0x02;
    let before = link.read_word_surely(OPERATION_STATUS)?;
    let mut marked = false;
    let mut mode = before;
    for _ in 0..3 {
        tolerated(link.write_word(SOFTWARE_RESET, RESET))?;
        let mut silences = 0;
        let seen = link.poll(ms(600), POLL, |link| {
            let mode = answered(link.read_word_surely(OPERATION_STATUS))?;
            silences = if mode.is_none() { silences + 1 } else { 0 };
            let unmarked = marked && mode.is_some() && link.read_word_surely(AFE_ADDRESS)? != MARK;
            Ok(
                (silences >= 4 || unmarked || mode.is_some_and(|mode| mode != before))
                    .then_some(()),
            )
        })?;
        mode = await_start(link)
            .map_err(|error| error.during("after the reset"))?
            .unwrap_or(mode::INIT);
        if seen.is_some() {
            return Ok((mode, true));
        }
        // Either the write was lost, or the restart was too quick to see. A mark tells which.
        tolerated(link.write_word(AFE_ADDRESS, MARK))?;
        marked = link.read_word_surely(AFE_ADDRESS)? == MARK;
    }
    Ok((mode, false))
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
    let (code, board) = (field.at as u8, &Board::NONE);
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

pub fn read(pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
    let mode = match current_mode(pack) {
        Ok(mode) => mode,
        Err(error) => {
            return fields
                .iter()
                .map(|field| Reading::failed(field, error.clone()))
                .collect();
        }
    };
    let (cells, has_version) = (
        pack.fields(&CELL_NAMES[..pack.identity.cells]),
        pack.identity.firmware.is_some(),
    );
    let mut seen: Vec<(u32, f64)> = Vec::with_capacity(fields.len());
    read_each(fields, |field| {
        if let Some(why) = why_unavailable(field, mode) {
            return Ok(Reading::unavailable(field, why));
        }
        if field.at == u32::from(OPERATION_STATUS) {
            return Ok(field.decode(&mode.to_le_bytes(), &Board::NONE));
        }
        if field.at == u32::from(FIRMWARE_VERSION) && mode == mode::FIXED_DATA_ERROR && !has_version
        {
            return Ok(Reading::unavailable(field, "Fixed Data Error mode"));
        }
        if field.role == Role::Derived {
            return spread(&mut pack.link, field, &cells, &seen);
        }
        let reading = read_command(&mut pack.link, field)?;
        if mode == mode::CALIBRATION && field.at >= RAW_CELL_1.into() && reading.raw() == Some(0) {
            return Ok(Reading::unavailable(
                field,
                "not converted; see `packctl raj ad-conversion`",
            ));
        }
        if mode == mode::WAKE_UP
            && reading.raw() == Some(0)
            && why_unavailable(field, mode::INIT).is_some()
        {
            return Ok(Reading::unavailable(field, "starting up"));
        }
        seen.extend(reading.number().map(|number| (field.at, number)));
        Ok(reading)
    })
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
