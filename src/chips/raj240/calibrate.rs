//! Initial calibration (chapter 11): whether to do it, and the verdict afterwards.

use super::application::{self, UNPROTECTED, current_mode, restart};
use super::commands::*;
use super::fixed_data;
use super::functions::clear_calibration;
use super::journal::Journal;
use super::sequence::{Sequence, Unverified};
use crate::bench::{Fixture, Levels};
use crate::chips::Calibrated;
use crate::chips::pack::Pack;
use crate::chips::settings::Wanted;
use crate::chips::unfinished::Note;
use crate::chips::verify::{Verification, verify};
use crate::clock::Cancel;
use crate::error::{Code, Error, Result, fail};

pub fn calibrate(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    again: bool,
) -> Result<Calibrated> {
    let mode = current_mode(pack)?;
    if mode == mode::FIXED_DATA_ERROR {
        return Err(application::lacks_fixed_data(Code::Refused));
    }
    let points = points(pack, levels)?;
    let is_calibrated =
        mode != mode::CALIBRATION && !application::has_skipped_calibration(&mut pack.link)?;
    let mut note = Note::<Unverified>::left_for(pack)?;
    if is_calibrated && !again {
        pack.host().note("the pack is already calibrated, so it is only verified; `calibrate --recalibrate` redoes it");
        let verification = verify(pack, fixture, levels);
        let fails = verification
            .as_ref()
            .map_or_else(is_packs_fault, |done| done.failure.is_some());
        // A cut can tear the very last write, which the firmware then takes for a whole one.
        if !fails || note.is_none() || pack.options.dry_run {
            let mut verification = verification?;
            note.into_iter()
                .filter(|_| !pack.options.dry_run)
                .for_each(Note::remove);
            let next = "if the bench is right, run `packctl calibrate --recalibrate`";
            verification.failure = verification.failure.map(|failure| {
                failure
                    .pack("its earlier calibration is unchanged")
                    .next(next)
            });
            return Ok(Calibrated {
                stored: false,
                points,
                verification: Some(verification),
            });
        }
        pack.host().note(
            "that calibration was cut short before it was verified, and it fails, so it is redone",
        );
    }

    check_station(
        pack,
        fixture,
        points,
        levels,
        is_calibrated || pack.options.dry_run,
    )
    .map_err(|error| error.pack("unchanged"))?;
    if pack.options.dry_run {
        let erase = if is_calibrated {
            "erase the calibration, "
        } else {
            ""
        };
        pack.host().note(&format!(
            "dry run: would {erase}store a {points}-point calibration, reset and verify"
        ));
        return Ok(Calibrated {
            stored: false,
            points,
            verification: None,
        });
    }
    if is_calibrated && again {
        pack.host()
            .agree("erase the pack's calibration and make a new one")?;
    }
    pack.host()
        .warn("in calibration mode both FETs are on and over-current protection is off");

    let verification = store_and_verify(
        pack,
        fixture,
        levels,
        points,
        mode != mode::CALIBRATION,
        &mut note,
    );
    let is_concluded = verification.as_ref().err().is_none_or(is_packs_fault);
    note.into_iter()
        .filter(|_| is_concluded)
        .for_each(Note::remove);
    Ok(Calibrated {
        stored: true,
        points,
        verification: Some(verification?),
    })
}

fn store_and_verify(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    points: u8,
    must_erase: bool,
    note: &mut Option<Note<Unverified>>,
) -> Result<Verification> {
    let mut sequence = Sequence::new(pack, fixture, levels, points, note);
    if let Err(error) = sequence.store_everything(must_erase) {
        let has_stored = sequence.has_stored();
        return Err(match is_packs_fault(&error) {
            true if has_stored => withdraw(pack, error),
            true => error.pack(format!("nothing is stored; it is {UNPROTECTED}")),
            false => error
                .pack(format!("its calibration is unfinished; until a rerun finishes it, treat it as {UNPROTECTED}")),
        });
    }
    let verified =
        start_calibrated(pack, fixture, levels).and_then(|()| verify(pack, fixture, levels));
    let mut verification = verified.map_err(|error| match is_packs_fault(&error) {
        true => withdraw(pack, error),
        false => error.pack("calibrated but not verified; the same command verifies it"),
    })?;
    if let Some(failure) = verification.failure.take() {
        // The pack is about to lose its over-current protection, so the load goes first.
        let _ = fixture.set(levels.verify_mv, 0);
        verification.failure = Some(withdraw(pack, failure));
    }
    Ok(verification)
}

fn is_packs_fault(error: &Error) -> bool {
    error.code().exit_code() == 1
}

fn flagged_points(pack: &mut Pack) -> Result<u8> {
    Ok(
        if pack.link.read_word_surely(CONTROL_FLAGS)? & ONE_POINT_FLAG != 0 {
            1
        } else {
            2
        },
    )
}

/// The pack's own flag decides.
fn points(pack: &mut Pack, levels: &Levels) -> Result<u8> {
    let points = flagged_points(pack)?;
    if let Some(asked) = levels.points.filter(|asked| *asked != points) {
        fail!(Refused, "the pack is set for {points}-point calibration (control flag bit 2, INITCALIB1P), not {asked}-point";
            next "to change the flag, flash a profile with `one_point_calibration = {}` under [settings]", asked == 1);
    }
    Ok(points)
}

/// New settings can void a pack's calibration, and so leave it unprotected until it has another.
pub fn check_bench_before_flash(
    pack: &mut Pack,
    fixture: &mut Fixture,
    wanted: &Wanted,
) -> Result<()> {
    // Boot mode tells nothing, and a cut flash must be finished whatever the bench is.
    if pack.identity.in_boot || Note::<Journal>::left_for(pack)?.is_some() {
        return Ok(());
    }
    let setting = |name| wanted.image.raw(fixed_data::field(name));
    let (cells, points) = (
        setting("cells").map(|cells| cells as usize),
        setting("one_point_calibration").map(|on| 2 - on as u8),
    );
    let mode = current_mode(pack)?;
    if mode == mode::FIXED_DATA_ERROR {
        return points.map_or(Ok(()), |points| check_equipment(pack, fixture, points));
    }
    let now = (pack.identity.cells, flagged_points(pack)?);
    let (cells, points) = (cells.unwrap_or(now.0), points.unwrap_or(now.1));
    let voids_calibration = (cells, points) != now;
    if mode == mode::CALIBRATION || voids_calibration {
        check_equipment(pack, fixture, points)?;
    }
    if voids_calibration {
        fixture.confirm_ready(cells)
    } else {
        Ok(())
    }
}

fn check_equipment(pack: &Pack, fixture: &Fixture, points: u8) -> Result<()> {
    if points == 2 && !fixture.has_cell_source {
        fail!(Refused, "two-point calibration drives the cell inputs, and the bench declares no cell simulator";
            next "use a cell simulator; for real cells, flash a profile with `one_point_calibration = true`");
    }
    if !pack.link.can_read_blocks() {
        fail!(
            UnsuitableAdapter,
            "the adapter has no block read, which the check of the raw current needs"
        );
    }
    Ok(())
}

/// Everything that can be checked before anything is erased.
fn check_station(
    pack: &mut Pack,
    fixture: &mut Fixture,
    points: u8,
    levels: &Levels,
    will_erase: bool,
) -> Result<()> {
    check_equipment(pack, fixture, points)?;
    if pack.identity.cells == 0 {
        fail!(NotReady, "the pack is set for no cells"; next "flash a profile with the right `cells`");
    }
    // On a blank pack, the first point's own measurement comes before anything is stored.
    if will_erase {
        fixture.set(levels.verify_mv, 0)?;
        fixture.confirm_ready(pack.identity.cells)?;
    }
    Ok(())
}

fn start_calibrated(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels) -> Result<()> {
    // Normal mode would power down at the low point.
    fixture.set(levels.verify_mv, 0)?;
    if restart(&mut pack.link)?.0 == mode::CALIBRATION {
        fail!(PackFault, "after the reset the firmware still finds its calibration incomplete";
            next "check --chip: a raj240090 or raj240100 has more items");
    }
    Ok(())
}

/// Erases a calibration that failed, so that the pack cannot pass for calibrated.
fn withdraw(pack: &mut Pack, failure: Error) -> Error {
    match Cancel::ignoring(pack, |pack| &mut pack.link.cancel, clear_calibration) {
        Ok(_) => failure.pack_also(format!("the new calibration was erased again, so nothing is stored and its protections are off: it is {UNPROTECTED}")),
        Err(error) => failure
            .pack_also(format!("the failed calibration could not be erased ({error}), so it may pass for calibrated"))
            .next("quarantine the pack, and run `packctl erase calibration`"),
    }
}
