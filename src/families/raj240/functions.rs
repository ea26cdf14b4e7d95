//! ExtraFunction (7.1) and reset, each with its guard and its confirmation.

use std::time::Duration;

use super::application::{self, RESET, SKIP_CALIBRATION, current_mode, mode_name};
use super::commands::*;
use super::recognise::restart;
use super::{afe, erase, is_large, plausibility, slots};
use crate::chip::Done;
use crate::chip::pack::Pack;
use crate::chip::protection_test::after_fet_test;
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::field::{Field, Reading};
use crate::smbus::{Link, answered, ignore_transient};
use crate::state::Calibration;
use crate::state::Overall;

const ARM_POWER_DOWN: u16 = 0x2345;
const POWER_DOWN: u16 = 0x6789;
/// Forced sleep, then the two deeper ones of the large parts.
const SLEEPS: [u16; 3] = [0x1234, SLEEPS_UNTIL_RESET[0], SLEEPS_UNTIL_RESET[1]];
pub(super) const START_FET_TEST: u16 = 0x1235;
pub(super) const SET_FETS: u16 = 0xFF00;
pub(super) const END_FET_TEST: u16 = 0x1236;
pub(super) const CONVERT: u16 = 0x1237;
const SAVE_FLEXIBLE_DATA: u16 = 0x123B;

/// Writes an ExtraFunction, and reads it back.
fn call(link: &mut Link, word: u16) -> Result<()> {
    let echoed =
        |link: &mut Link| Ok((link.read_word_checked(EXTRA_FUNCTION)? == word).then_some(()));
    match link.write_confirmed(
        |link| link.write_word(EXTRA_FUNCTION, word),
        |link| link.poll(ms(300), ms(5), echoed),
    )? {
        Some(()) => Ok(()),
        None => fail!(
            VerifyMismatch,
            "the pack ACKed function 0x{word:04X}, but does not read it back"
        ),
    }
}

fn require_normal_mode(pack: &mut Pack, what: &str) -> Result<()> {
    match current_mode(pack)? {
        mode::FIXED_DATA_ERROR => Err(application::lacks_fixed_data(Code::Refused)),
        mode::CALIBRATION => {
            fail!(Refused,
                "{what} does not work in calibration mode"; next "run `packctl calibrate` first")
        }
        _ => Ok(()),
    }
}

fn require_calibration_mode(pack: &mut Pack, what: &str) -> Result<()> {
    if current_mode(pack)? != mode::CALIBRATION {
        fail!(Refused, "{what} works only in calibration mode";
            next "a calibrated pack converts all the time: use `packctl read --all`");
    }
    Ok(())
}

pub fn power_down(pack: &mut Pack) -> Result<Done> {
    require_normal_mode(pack, "power-down")?;
    pack.act_if_agreed("power the pack down, until a charger wakes it", |pack| {
        // An interrupt between the two words would leave the pack armed.
        pack.link.uninterruptible(|link| {
            // A pack that goes silent before it is armed has been unplugged, not powered down.
            let is_armed = std::cell::Cell::new(false);
            let send = |link: &mut Link| {
                call(link, ARM_POWER_DOWN)?;
                is_armed.set(true);
                ignore_transient(link.write_word(EXTRA_FUNCTION, POWER_DOWN))
            };
            let mut silences = 0;
            let mut is_down = |link: &mut Link| {
                let mode = answered(link.read_word_checked(OPERATION_STATUS))?;
                silences = if mode.is_none() { silences + 1 } else { 0 };
                Ok(
                    (is_armed.get() && (silences >= 8 || mode == Some(mode::POWER_DOWN)))
                        .then_some(()),
                )
            };
            if link
                .write_confirmed(send, |link| link.poll(ms(1500), ms(10), &mut is_down))?
                .is_none()
            {
                call(link, END_FET_TEST)?;
                fail!(VerifyMismatch, "the pack did not power down";
                    next "disconnect any charger, which keeps it awake");
            }
            Ok(Done::confirmed("powered down; a charger wakes it")
                .with("mode", mode_name(mode::POWER_DOWN)))
        })
    })
}

/// `depth` 0 is the forced sleep; 1 and 2 are the datasheet's "sleep mode current" 1 and 2.
pub fn sleep(pack: &mut Pack, depth: usize) -> Result<Done> {
    require_normal_mode(pack, "sleep")?;
    if depth == 0 {
        // Any read would wake it. Repeating the write after a NACK does no harm.
        return pack.act("put the pack to sleep", |pack| {
            pack.link
                .retrying(|link, _| link.write_word(EXTRA_FUNCTION, SLEEPS[0]))?;
            let text = "told to sleep; this cannot be confirmed, since any bus traffic wakes it";
            Ok(Done::unconfirmed(text).with("mode", mode_name(mode::SLEEP)))
        });
    }
    if !is_large(pack.chip()) {
        fail!(Refused,
            "only the raj240090 and raj240100 have sleep {depth}"; next "leave out --depth");
    }
    pack.act_if_agreed("put the pack into a sleep that only a reset ends", |pack| {
        call(&mut pack.link, SLEEPS[depth])?;
        let text = format!("in sleep {depth}; `packctl reset` wakes it");
        Ok(Done::confirmed(text).with("mode", mode_name(mode::SLEEP)))
    })
}

#[derive(Debug, Clone, Copy, serde::Serialize)]
pub struct Fets {
    pub discharge: bool,
    pub charge: bool,
}

impl std::fmt::Display for Fets {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let state = |on| if on { "on" } else { "off" };
        write!(
            formatter,
            "D-FET {}, C-FET {}",
            state(self.discharge),
            state(self.charge)
        )
    }
}

/// Begins a FET test unless one is on, and waits until the pack reports `fets`.
pub(super) fn force_fets(link: &mut Link, fets: Fets) -> Result<()> {
    if link.read_word_checked(EXTRA_FUNCTION)? & SET_FETS != SET_FETS {
        call(link, START_FET_TEST)?;
    }
    let bits = u16::from(fets.discharge) | u16::from(fets.charge) << 1;
    call(link, SET_FETS | bits)?;
    let follows = |link: &mut Link| {
        Ok((link.read_word_checked(PACK_STATUS)? & (DFET | CFET) == bits).then_some(()))
    };
    match link.poll(ms(1000), ms(20), follows)? {
        Some(()) => Ok(()),
        None => fail!(PackFault, "the pack does not report {fets}"),
    }
}

pub(super) fn end_fet_test(link: &mut Link) -> Result<()> {
    link.uninterruptible(|link| call(link, END_FET_TEST))
}

/// Holds each setting in turn. The test is ended on every way out.
pub fn fet_test(pack: &mut Pack, settings: &[Fets], hold: Duration) -> Result<Done> {
    require_normal_mode(pack, "the FET test")?;
    pack.act_if_agreed(
        "force the FETs, overriding the pack's protections",
        |pack| {
            let tested = settings.iter().try_for_each(|fets| {
                force_fets(&mut pack.link, *fets)?;
                pack.host().note(&fets.to_string());
                pack.link.wait(hold)
            });
            after_fet_test(tested, end_fet_test(&mut pack.link))?;
            let text = "the pack reported each FET setting as asked, and the test has ended";
            Ok(Done::confirmed(text).with("fets", settings))
        },
    )
}

/// Converts once in calibration mode, and gives the raw values.
pub fn ad_conversion(pack: &mut Pack) -> Result<Vec<Reading>> {
    require_calibration_mode(pack, "AD conversion")?;
    plausibility::convert(&mut pack.link, pack.identity.cells, 1)?;
    let unused_cells = u32::from(RAW_CELL_1) + pack.identity.cells as u32..RAW_THERMISTOR.into();
    let is_raw = |field: &&Field| {
        (RAW_CELL_1.into()..=RAW_CURRENT.into()).contains(&field.at)
            && !unused_cells.contains(&field.at)
    };
    let fields: Vec<_> = pack.chip().readings().filter(is_raw).collect();
    fields
        .iter()
        .map(|field| super::read::read_command(&mut pack.link, field))
        .collect()
}

/// Leaves calibration mode on default values, until the next reset. False if the pack stays put.
pub(super) fn skip(link: &mut Link) -> Result<bool> {
    let left = |link: &mut Link| {
        Ok(application::started_mode(link)?.filter(|mode| *mode != mode::CALIBRATION))
    };
    let send = |link: &mut Link| link.write_word(EXTRA_FUNCTION, SKIP_CALIBRATION);
    Ok(link
        .write_confirmed(send, |link| link.poll(ms(1000), ms(10), left))?
        .is_some())
}

pub fn skip_calibration(pack: &mut Pack) -> Result<Done> {
    require_calibration_mode(pack, "the calibration skip")?;
    pack.act_if_agreed(
        "run the pack on default values, with protection thresholds that may be \
          far off",
        |pack| {
            // So that `doctor` can tell, even after a later function.
            if pack.link.read_word_checked(CONTROL_FLAGS)? & ONE_POINT_FLAG != 0 {
                slots::select_telltale(&mut pack.link)?;
            }
            if !skip(&mut pack.link)? {
                return Err(Code::VerifyMismatch
                    .error("the pack ignored the calibration skip")
                    .pack(Calibration::Missing));
            }
            Ok(Done::confirmed(
                "running on default values until the next reset; nothing is stored, and the pack \
                 is not calibrated",
            ))
        },
    )
}

pub fn save_flexible_data(pack: &mut Pack) -> Result<Done> {
    require_normal_mode(pack, "saving flexible data")?;
    pack.act("add a record to the flexible data", |pack| {
        call(&mut pack.link, SAVE_FLEXIBLE_DATA)?;
        Ok(Done::confirmed(
            "the pack took the request to save a record; `packctl raj history` shows it",
        ))
    })
}

pub fn reset(pack: &mut Pack) -> Result<Done> {
    current_mode(pack)?;
    pack.act("reset the pack", |pack| match restart(pack)? {
        (mode, true) => {
            let mode = mode_name(mode).unwrap_or_default();
            Ok(Done::confirmed(format!("restarted, and now in mode {mode}")).with("mode", mode))
        }
        (_, false) => fail!(
            VerifyMismatch,
            "the pack ACKed the reset, but shows no sign of a restart"
        ),
    })
}

/// A named write goes through the same guard as the command that it stands for.
pub(super) fn write(pack: &mut Pack, field: &Field, word: u16) -> Result<Done> {
    let [low, high] = word.to_le_bytes();
    let instead = match (field.at as u8, word) {
        (AFE_WRITE, _) => return afe::write(pack, low, high),
        (AFE_ADDRESS, 0..=0xFF) => {
            return afe::read(pack, low).map(|register| register.done(""));
        }
        (SOFTWARE_RESET, RESET) => return reset(pack),
        (ERASE_DATA_FLASH, erase::CALIBRATION_AREA) => return erase::calibration(pack, None),
        (ERASE_DATA_FLASH, erase::HISTORY_AREA) => return erase::history(pack),
        (EXTRA_FUNCTION, SKIP_CALIBRATION) => return skip_calibration(pack),
        (EXTRA_FUNCTION, SAVE_FLEXIBLE_DATA) => return save_flexible_data(pack),
        (EXTRA_FUNCTION, END_FET_TEST) => {
            return pack.act("end a FET test", |pack| {
                call(&mut pack.link, word).map(|()| Done::confirmed("no FET test is on"))
            });
        }
        (EXTRA_FUNCTION, _) => match SLEEPS.iter().position(|sleep| *sleep == word) {
            Some(depth) => return sleep(pack, depth),
            None => "`packctl raj --help` lists the functions, each with its safety checks",
        },
        (SOFTWARE_RESET, _) => "use `packctl reset`; some other words here erase data flash",
        (ERASE_DATA_FLASH, _) => "use `packctl erase`",
        (BOOT_JUMP, _) => {
            "use `packctl settings` or `packctl flash`, which also leave boot mode again"
        }
        (AFE_ADDRESS, _) => "an AFE address is one byte",
        _ => "use `packctl calibrate`, since each slot can be written only once",
    };
    Err(Code::Refused
        .error(format!(
            "0x{word:04X} is not written to {} by name",
            field.name
        ))
        .pack(Overall::Unchanged)
        .next(instead))
}
