//! The running firmware: its modes, waiting for it to start, and restarting it.

use std::time::Duration;

use super::commands::*;
use super::leftovers::{self, Leftover};
use crate::chip::capabilities::CalibrationSource;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Error, Result};
use crate::smbus::{Link, answered, ignore_transient};
use crate::state::{Calibration, FetTest};

const START_UP: Duration = ms(3500);
const POLL: Duration = ms(5);

pub const RESET: u16 = 0x5678;
pub const SKIP_CALIBRATION: u16 = 0x1238;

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
    Ok(Some(link.read_word_checked(OPERATION_STATUS)?)
        .filter(|mode| *mode != mode::INIT && mode_name(*mode).is_some()))
}

/// The mode of a pack that is not in boot mode.
pub fn current_mode(pack: &mut Pack) -> Result<u16> {
    if pack.identity.in_boot {
        Err(in_boot_mode())
    } else {
        pack.link.read_word_checked(OPERATION_STATUS)
    }
}

pub fn lacks_fixed_data(code: Code) -> Error {
    code.error("the pack is in Fixed Data Error mode: its settings are blank or incomplete")
        .next("flash a full profile first; `packctl settings check` names the blank settings")
}

pub fn fet_test_is_on() -> Error {
    Code::PackFault
        .error("a FET test has been left on, which overrides every protection")
        .pack(FetTest::MayBeOn)
        .next("run `packctl reset`")
}

/// What the pack's measurements rest on. It may be restarted to find that out.
pub fn calibration_source(pack: &mut Pack, without_settings: Code) -> Result<CalibrationSource> {
    let (leftover, mode) = match current_mode(pack)? {
        mode::FIXED_DATA_ERROR => return Err(lacks_fixed_data(without_settings)),
        mode::CALIBRATION => return Ok(CalibrationSource::Nothing),
        mode => leftovers::settle(pack, mode)?,
    };
    match leftover {
        _ if mode == mode::CALIBRATION => Ok(CalibrationSource::Nothing),
        Leftover::FetTest => Err(fet_test_is_on()),
        Leftover::Skip | Leftover::Uncalibrated => Ok(CalibrationSource::Defaults),
        _ => Ok(CalibrationSource::Stored),
    }
}

/// Fails unless the pack measures with a calibration of its own.
pub fn require_measuring(pack: &mut Pack) -> Result<()> {
    let state = match calibration_source(pack, Code::NotReady)? {
        CalibrationSource::Stored => return await_measurements(&mut pack.link).map(drop),
        CalibrationSource::Nothing => Calibration::Missing,
        CalibrationSource::Defaults => Calibration::Skipped,
    };
    Err(Code::NotReady
        .error("the pack is not calibrated")
        .pack(state)
        .next("run `packctl calibrate`"))
}

/// Resets the pack. Gives its mode afterwards, and whether the restart itself was seen.
pub fn restart(link: &mut Link) -> Result<(u16, bool)> {
    /// An AFE read address, which is harmless to set and which a restart clears.
    const MARK: u16 = 0x02;
    let before = link.read_word_checked(OPERATION_STATUS)?;
    let mut marked = false;
    let mut mode = before;
    for _ in 0..3 {
        ignore_transient(link.write_word(SOFTWARE_RESET, RESET))?;
        let mut silences = 0;
        let seen = link.poll(ms(600), POLL, |link| {
            let mode = answered(link.read_word_checked(OPERATION_STATUS))?;
            silences = if mode.is_none() { silences + 1 } else { 0 };
            let unmarked = marked && mode.is_some() && link.read_word_checked(AFE_ADDRESS)? != MARK;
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
        ignore_transient(link.write_word(AFE_ADDRESS, MARK))?;
        marked = link.read_word_checked(AFE_ADDRESS)? == MARK;
    }
    Ok((mode, false))
}
