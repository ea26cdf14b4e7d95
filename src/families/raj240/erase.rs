//! Erasing the calibration or the history from data flash.

use std::time::Duration;

use super::application::{self, current_mode, mode_name};
use super::commands::*;
use super::recognise::{self, restart};
use super::{archive, slots};
use crate::chip::Done;
use crate::chip::archive::{AsFound, irreversible};
use crate::chip::pack::{Known, Pack};
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::smbus::{Link, ignore_transient};
use crate::state::UNPROTECTED;

pub(super) const CALIBRATION_AREA: u16 = 0x1234;
pub(super) const HISTORY_AREA: u16 = 0xABCD;

/// It completes "about to".
const ERASING: &str =
    "erase the calibration, which leaves the pack unprotected until it is calibrated again";

/// An erase has no status, so this waits until the pack answers again.
fn erase(link: &mut Link, area: u16, timeout: Duration) -> Result<()> {
    let sent = link.write_word(ERASE_DATA_FLASH, area);
    link.wait(timeout)?;
    link.poll(ms(3000), ms(10), application::started_mode)?;
    sent
}

/// Erases the calibration and restarts, since RAM keeps the old values until then. Gives the mode.
pub(super) fn clear_calibration(pack: &mut Pack) -> Result<u16> {
    let cells = pack.identity.cells;
    recognise::confirm_before_erase(pack)?;
    let known = std::mem::take(&mut pack.known);
    pack.known = Known {
        settings: known.settings,
        witness: known.witness,
        has_lost_witness: known.has_lost_witness,
        ..Known::default()
    };
    for timeout in [100, 400, 1600] {
        ignore_transient(erase(&mut pack.link, CALIBRATION_AREA, ms(timeout)))?;
        match restart(pack)?.0 {
            mode::CALIBRATION if slots::are_blank(&mut pack.link, cells)? => {
                return Ok(mode::CALIBRATION);
            }
            mode::FIXED_DATA_ERROR => return Ok(mode::FIXED_DATA_ERROR),
            _ => {}
        }
    }
    fail!(
        VerifyMismatch,
        "the calibration is still there after three erases"
    )
}

/// Refuses now what would be refused after the pack has been measured.
pub fn prepare(pack: &mut Pack) -> Result<()> {
    archive::resume(pack)?;
    current_mode(pack)?;
    pack.expect_to_ask(&irreversible(ERASING))
}

pub fn calibration(pack: &mut Pack, as_found: Option<AsFound>) -> Result<Done> {
    prepare(pack)?;
    pack.act(&irreversible(ERASING), |pack| {
        let saved = archive::save(pack, as_found)?;
        pack.host().agree(&irreversible(ERASING))?;
        let mode = clear_calibration(pack)?;
        let done = match mode {
            mode::CALIBRATION => {
                Done::confirmed(format!("calibration erased; the pack is {UNPROTECTED}"))
            }
            _ => Done::unconfirmed(
                "the erase was sent; in Fixed Data Error mode only `packctl raj calibration` can \
                 confirm it",
            ),
        };
        let file = saved.map(|path| path.display().to_string());
        Ok(done
            .with("mode", mode_name(mode))
            .with("saved_calibration", file))
    })
}

pub fn history(pack: &mut Pack) -> Result<Done> {
    current_mode(pack)?;
    pack.act_if_agreed(
        "erase the learned capacity and usage counters, which cannot be put back",
        |pack| {
            // Erasing twice does no harm, and only boot mode could show whether a NACKed erase
            // took.
            pack.link
                .retrying(|link, _| erase(link, HISTORY_AREA, ms(100)))
                .map_err(|error| match error.code() {
                    // An erasing pack NACKs a write that the adapter sends twice.
                    Code::NoAnswer => error.next(
                        "the erase may have taken all the same: check the wiring, and see with \
                         `packctl raj history`",
                    ),
                    _ => error,
                })?;
            Ok(Done::unconfirmed(
                "the erase was acknowledged; the firmware has no status for it, so confirm with \
                 `packctl raj history`. Live values stay until a reset",
            ))
        },
    )
}
