//! Initial calibration (chapter 11): what it needs, and what becomes of one that fails.

use std::path::PathBuf;

use super::application::{self, current_mode};
use super::commands::*;
use super::constants::{self, Pair};
use super::erase::clear_calibration;
use super::flash_journal::Flash;
use super::recognise::restart;
use super::sequence::Sequence;
use super::{Raj240, archive, fixed_data};
use crate::bench::{Agenda, Fixture, Flow, Levels, Needs, Point};
use crate::chip::archive::AsFound;
use crate::chip::capabilities::{Calibrate, CalibrationSource, CalibrationStatus};
use crate::chip::constant::Constant;
use crate::chip::journal::Journal;
use crate::chip::pack::Pack;
use crate::chip::settings::Wanted;
use crate::clock::Cancel;
use crate::error::{Blame, Code, Error, Result, fail};
use crate::state::Calibration;

impl Calibrate for Raj240 {
    fn status(&self, pack: &mut Pack, levels: &Levels) -> Result<CalibrationStatus> {
        archive::resume(pack)?;
        let source = application::calibration_source(pack, Code::Refused)?;
        Ok(CalibrationStatus {
            points: points(pack, levels)?,
            source,
        })
    }

    /// New settings can void a pack's calibration, and so leave it unprotected until it has
    /// another.
    fn check_bench_before_flash(
        &self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        wanted: &Wanted,
    ) -> Result<()> {
        // Boot mode tells nothing, and a cut flash must be finished whatever the bench is.
        if pack.identity.in_boot || Journal::<Flash>::left_for(pack)?.is_some() {
            return Ok(());
        }
        let cells = wanted
            .image
            .raw(fixed_data::CELLS)
            .map(|cells| cells as usize);
        let points = wanted
            .image
            .raw(fixed_data::ONE_POINT_CALIBRATION)
            .map(|on| 2 - on as u8);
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

    fn check_station(
        &self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        levels: &Levels,
        status: CalibrationStatus,
    ) -> Result<()> {
        check_equipment(pack, fixture, status.points)?;
        if pack.identity.cells == 0 {
            fail!(NotReady, "the pack is set for no cells";
                next "flash a profile with the right `cells`");
        }
        // On a blank pack, the first point's own measurement comes before anything is stored.
        if status.source == CalibrationSource::Stored || pack.options.dry_run {
            fixture.set(levels.verify_mv, Flow::None)?;
            fixture.confirm_ready(pack.identity.cells)?;
        }
        if status.source == CalibrationSource::Stored {
            try_load(pack, fixture, levels)?;
        }
        Ok(())
    }

    fn store(
        &self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        levels: &Levels,
        status: CalibrationStatus,
        before_last_write: &mut dyn FnMut(&Pack),
    ) -> Result<()> {
        pack.host()
            .warn("in calibration mode both FETs are on and over-current protection is off");
        let low = (status.points == 2).then_some(Point::Low);
        let others = [Point::High, Point::Current, Point::AtRest, Point::UnderLoad];
        fixture.agenda = Agenda {
            job: "Calibration",
            points: low.into_iter().chain(others).collect(),
            is_survey: false,
        };
        let mut sequence = Sequence::new(pack, fixture, levels, status.points, before_last_write);
        if let Err(error) = sequence.store_everything(status.source != CalibrationSource::Nothing) {
            return Err(match error.blame() {
                Blame::Pack if sequence.has_stored() => {
                    unload_and_withdraw(pack, fixture, levels, error)
                }
                Blame::Pack => error.pack(Calibration::Missing),
                _ => error.pack(Calibration::Unfinished),
            });
        }
        start_calibrated(pack, fixture, levels).map_err(|error| match error.blame() {
            Blame::Pack => unload_and_withdraw(pack, fixture, levels, error),
            _ => error.pack(Calibration::Unverified),
        })
    }

    fn archive(&self, pack: &mut Pack, as_found: Option<AsFound>) -> Result<Option<PathBuf>> {
        archive::save(pack, as_found)
    }

    fn raw_current(&self, pack: &mut Pack) -> Result<Option<f64>> {
        let [raw] = pack.read_these([reading::AD_VALUE_OF_CURRENT])?;
        Ok(raw.number().filter(|raw| *raw > 0.0))
    }

    fn current_constants(&self, zero: f64, raw: f64, reference: f64) -> Vec<Constant> {
        // Counts that do not move are stale, and say nothing.
        if raw == zero {
            Vec::new()
        } else {
            constants::of_current(zero, Pair { raw, reference }).into()
        }
    }

    fn bound_constants(&self, pack: &Pack, levels: &Levels, found: &mut Vec<Constant>) {
        constants::bound(pack, levels, found);
    }

    fn withdraw(&self, pack: &mut Pack, failure: Error) -> Error {
        match Cancel::ignoring(pack, |pack| &mut pack.link.cancel, clear_calibration) {
            Ok(_) => failure.pack(Calibration::Erased),
            // The failure was another pack's.
            Err(error) if error.code() == Code::PackChanged => error,
            Err(error) => failure
                .and_then_failed("erasing the calibration", &error)
                .pack(Calibration::Rejected)
                .next("quarantine the pack, and run `packctl erase calibration`"),
        }
    }
}

fn flagged_points(pack: &mut Pack) -> Result<u8> {
    Ok(
        if pack.link.read_word_checked(CONTROL_FLAGS)? & ONE_POINT_FLAG != 0 {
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
        fail!(Refused,
            "the pack is set for {points}-point calibration (control flag bit 2, INITCALIB1P), \
             not {asked}-point";
            next "to change the flag, flash a profile with `one_point_calibration = {}` under \
                  [settings]", asked == 1);
    }
    Ok(points)
}

fn check_equipment(pack: &Pack, fixture: &Fixture, points: u8) -> Result<()> {
    if points == 2 && !fixture.abilities.cell_source {
        fail!(Refused,
            "two-point calibration drives the cell inputs, and the bench declares no cell \
             simulator";
            next "use a cell simulator; for real cells, run `packctl settings set \
                  one_point_calibration=on`, and give the profile INITCALIB1P and `points = 1`");
    }
    if !pack.link.can_read_blocks() {
        fail!(
            UnsuitableAdapter,
            "the adapter has no block read, which the check of the raw current needs"
        );
    }
    Ok(())
}

/// Shows that the load works, before a calibration is erased for its sake.
fn try_load(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels) -> Result<()> {
    // A pack that misreads may hold its FET off, which is a reason to recalibrate it.
    let conducts = |pack: &mut Pack| Ok(pack.link.read_word_checked(PACK_STATUS)? & DFET != 0);
    if fixture.abilities.is_manual || !conducts(pack)? {
        return Ok(());
    }
    fixture.set(levels.verify_mv, Flow::Discharge(levels.verify_ma))?;
    match fixture.measure(Needs {
        current: true,
        ..Needs::default()
    }) {
        Err(error) if error.code() != Code::Bench || conducts(pack)? => Err(error),
        _ => fixture.unload(levels),
    }
}

/// In calibration mode, nothing would stop the load.
fn unload_and_withdraw(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    failure: Error,
) -> Error {
    let failure = match fixture.unload(levels) {
        Ok(()) => failure,
        Err(stuck) => failure.and_then_failed("switching the load off", &stuck),
    };
    Raj240.withdraw(pack, failure)
}

fn start_calibrated(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels) -> Result<()> {
    // Verification begins at these levels.
    fixture.begin(Point::AtRest);
    fixture.set_apart(levels, pack.identity.cells)?;
    let (mode, has_restarted) = restart(pack)?;
    pack.known.has_restarted = has_restarted;
    if mode == mode::CALIBRATION {
        fail!(PackFault, "after the reset the firmware still finds its calibration incomplete";
            next "check --chip: a raj240090 or raj240100 has more items");
    }
    Ok(())
}
