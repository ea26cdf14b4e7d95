//! What earlier work can leave in a running pack's RAM, so that it is not what its flash says: a
//! FET test, the defaults of a calibration skip, or a calibration that has since been erased.

use super::application::SKIP_CALIBRATION;
use super::commands::*;
use super::functions::{END_FET_TEST, SET_FETS, START_FET_TEST};
use super::recognise::restart;
use super::slots;
use crate::bus::replay::Release;
use crate::chip::pack::Pack;
use crate::error::Result;

pub const SINCE: Release = Release(0, 2);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Leftover {
    Nothing,
    FetTest,
    Skip,
    /// Its flash has no calibration.
    Uncalibrated,
    /// Only the last function reads back, and this one may hide a FET test or a skip.
    Hidden(u16),
    /// Reading cannot show whether a one-point calibration is stored.
    Unknown,
}

/// For a pack in its normal loop.
pub fn find(pack: &mut Pack) -> Result<Leftover> {
    let function = pack.link.read_word_checked(EXTRA_FUNCTION)?;
    if function == SKIP_CALIBRATION {
        return Ok(Leftover::Skip);
    } else if function == START_FET_TEST || function & SET_FETS == SET_FETS {
        return Ok(Leftover::FetTest);
    } else if pack.known.has_restarted || pack.link.replays_from_before(SINCE) {
        return Ok(Leftover::Nothing);
    }
    let is_one_point = pack.link.read_word_checked(CONTROL_FLAGS)? & ONE_POINT_FLAG != 0;
    Ok(
        match slots::selected_is_stored(&mut pack.link, is_one_point)? {
            Some(false) => Leftover::Uncalibrated,
            _ if ![0, END_FET_TEST].contains(&function) => Leftover::Hidden(function),
            Some(true) => Leftover::Nothing,
            None => Leftover::Unknown,
        },
    )
}

/// As [`find`], but where reading leaves a doubt, a restart ends it. Also gives the mode.
pub fn settle(pack: &mut Pack, mode: u16) -> Result<(Leftover, u16)> {
    let found = find(pack)?;
    let is_doubtful = matches!(
        found,
        Leftover::Uncalibrated | Leftover::Hidden(_) | Leftover::Unknown
    );
    // A restart would also end a protection, which must be seen.
    if !is_doubtful || pack.options.dry_run || mode::PROTECTING.contains(&mode) {
        return Ok((found, mode));
    }
    pack.host()
        .note("restarting the pack, to be sure that it runs on a stored calibration");
    let (mode, has_restarted) = restart(pack)?;
    pack.known.has_restarted = has_restarted;
    Ok((
        if has_restarted {
            Leftover::Nothing
        } else {
            found
        },
        mode,
    ))
}
