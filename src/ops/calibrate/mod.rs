//! Calibration in two steps: storing one where that is needed, and the verdict on it.

mod as_found;
mod unverified;

use super::verify::{Verification, verify};
use crate::bench::{Fixture, Levels};
use crate::chip::Chip;
use crate::chip::archive::irreversible;
use crate::chip::capabilities::{Calibrate, CalibrationSource};
use crate::chip::journal::Journal;
use crate::chip::pack::Pack;
use crate::error::{Blame, Code, Error, Result};
use crate::host::Consent;
use crate::state::{Calibration, Overall};
pub use as_found::Found;
use unverified::{Unverified, conclude};

/// The firmware stores one sample of each cell, noise and all.
const RETRIES_FOR_NOISE: usize = 2;

/// A calibration that awaits its verdict.
pub struct Pending {
    pub points: u8,
    /// The calibration that it has replaced.
    pub replaced: Option<Found>,
    origin: Origin,
    journal: Option<Journal<Unverified>>,
}

enum Origin {
    /// The pack had it already. One that a cut left in doubt has been verified by now.
    Earlier(Option<Verification>),
    New,
    DryRun,
}

pub fn capability(chip: Chip) -> Result<&'static dyn Calibrate> {
    chip.require(chip.descriptor().verification, "calibrate")?;
    chip.descriptor().calibration.map_err(|why| {
        Code::Refused
            .error(why)
            .next("`packctl verify` compares its readings with a bench")
    })
}

/// Stores a calibration, unless the pack has one and `again` is false. A dry run stores none.
pub fn store(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    again: bool,
) -> Result<Pending> {
    let (family, host) = (capability(pack.chip())?, pack.host());
    let status = family.status(pack, levels)?;
    let (points, is_calibrated) = (status.points, status.source == CalibrationSource::Stored);
    let mut journal = Journal::<Unverified>::left_for(pack)?.filter(|_| !pack.options.dry_run);
    let pending = |origin, replaced, journal| Pending {
        points,
        replaced,
        origin,
        journal,
    };
    if is_calibrated && !again {
        host.note(
            "the pack is already calibrated, so it is only verified; `calibrate --recalibrate` \
             redoes it",
        );
        if let Some(origin) = earlier_one(pack, fixture, levels, journal.as_ref())? {
            return Ok(pending(origin, None, journal));
        }
        host.note(
            "that calibration was cut short before it was verified, and it fails, so it is redone",
        );
    }
    follow(pack, is_calibrated && again)?;
    family
        .check_station(pack, fixture, levels, status)
        .map_err(|error| error.pack(Overall::Unchanged))?;
    let replaced = is_calibrated
        .then(|| give_up(pack, fixture, levels, again))
        .transpose()
        .map_err(|error| error.pack(Overall::Unchanged))?
        .flatten();
    if pack.options.dry_run {
        let erase = if is_calibrated {
            "save and erase the calibration, "
        } else {
            ""
        };
        host.note(&format!(
            "dry run: would {erase}store a {points}-point calibration, reset and verify"
        ));
        return Ok(pending(Origin::DryRun, replaced, journal));
    }
    if !is_calibrated {
        pack.warn_of_adapter();
    }
    let stored = family.store(pack, fixture, levels, status, &mut |pack| {
        // An earlier one may be of another pack.
        journal.take().into_iter().for_each(Journal::remove);
        journal = Unverified::journal(pack);
    });
    if let Err(error) = stored {
        conclude(journal, Some(&error));
        return Err(error);
    }
    Ok(pending(Origin::New, replaced, journal))
}

/// Measures and saves the pack's calibration, unless the caller has, and only then asks.
fn give_up(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    must_ask: bool,
) -> Result<Option<Found>> {
    let action = irreversible("erase the pack's calibration and make a new one");
    if must_ask {
        pack.expect_to_ask(&action)?;
    }
    let found = (!pack.known.is_archived)
        .then(|| Found::measure(pack, fixture, levels))
        .transpose()?;
    if pack.options.dry_run {
        return Ok(found);
    }
    pack.warn_of_adapter();
    let found = found.map(|found| found.save(pack)).transpose()?;
    if must_ask {
        pack.host().agree(&action)?;
    }
    Ok(found)
}

/// So that a pack which is swapped in from here on is not erased. A run that will stop writes
/// nothing.
fn follow(pack: &mut Pack, must_ask: bool) -> Result<()> {
    let will_stop = pack.options.dry_run || must_ask && pack.host().consent() == Consent::Withheld;
    match pack.descriptor().recognition {
        Some(family) if !will_stop && pack.known.witness.is_none() => family.follow(pack),
        _ => Ok(()),
    }
}

/// `None` where the pack's calibration must be redone. A cut can tear the very last write, which
/// the firmware then takes for a whole one.
fn earlier_one(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    journal: Option<&Journal<Unverified>>,
) -> Result<Option<Origin>> {
    let Some(journal) = journal else {
        return Ok(Some(Origin::Earlier(None)));
    };
    match verify(pack, fixture, levels) {
        Ok(done) if done.failure.is_none() => Ok(Some(Origin::Earlier(Some(done)))),
        Err(error) if error.blame() != Blame::Pack => Err(error),
        failed => {
            follow(pack, false)?;
            fixture.unload(levels)?;
            let is_own = journal.content.is_of(pack)?;
            Ok(if is_own {
                None
            } else {
                Some(Origin::Earlier(Some(failed?)))
            })
        }
    }
}

impl Pending {
    pub fn is_new(&self) -> bool {
        matches!(self.origin, Origin::New)
    }

    /// Whether a dry run stopped where it would have calibrated, so that there is nothing to
    /// verify.
    pub fn is_only_planned(&self) -> bool {
        matches!(self.origin, Origin::DryRun)
    }

    pub fn verify(
        self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        levels: &Levels,
    ) -> Result<Verification> {
        let outcome = match self.origin {
            Origin::Earlier(Some(verification)) => Ok(as_earlier(pack, verification)),
            Origin::Earlier(None) | Origin::DryRun => {
                verify(pack, fixture, levels).map(|done| as_earlier(pack, done))
            }
            Origin::New => verify_new(pack, fixture, levels),
        };
        conclude(self.journal, outcome.as_ref().err());
        outcome
    }
}

fn as_earlier(pack: &Pack, mut verification: Verification) -> Verification {
    verification.failure = verification.failure.map(|failure| {
        let failure = failure.pack(Calibration::Unchanged);
        match pack.known.outdated_by {
            _ if !faults_calibration(&failure) => failure,
            Some(change) => failure
                .during(format_args!(
                    "the pack needs recalibrating, since its {change} changed"
                ))
                .next("run `packctl calibrate --recalibrate`"),
            None => failure.next("if the bench is right, run `packctl calibrate --recalibrate`"),
        }
    });
    verification
}

/// Any other failure is of the pack itself, which a calibration at least protects.
fn faults_calibration(failure: &Error) -> bool {
    matches!(failure.code(), Code::OutOfLimits | Code::OpenWire)
}

fn verify_new(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels) -> Result<Verification> {
    let family = capability(pack.chip())?;
    let unverified = |error: Error| error.pack(Calibration::Unverified);
    let mut verification = verify(pack, fixture, levels).map_err(unverified)?;
    for _ in 0..RETRIES_FOR_NOISE {
        if !verification.missed_by_noise {
            break;
        }
        pack.host()
            .note("noise has spoiled a cell's calibration, so it is made again");
        as_found::save_rejected(pack, &verification);
        let status = family.status(pack, levels)?;
        family.store(pack, fixture, levels, status, &mut |_| {})?;
        verification = verify(pack, fixture, levels).map_err(unverified)?;
    }
    if verification
        .failure
        .as_ref()
        .is_some_and(faults_calibration)
    {
        as_found::save_rejected(pack, &verification);
    }
    verification.failure = verification.failure.map(|failure| {
        if !faults_calibration(&failure) {
            return failure.pack(Calibration::Kept);
        }
        // The pack is about to lose its over-current protection, so the load goes first.
        match fixture.unload(levels) {
            Ok(()) => family.withdraw(pack, failure),
            Err(stuck) => failure
                .and_then_failed("switching the load off", &stuck)
                .pack(Calibration::Rejected),
        }
    });
    Ok(verification)
}
