//! What a family may be able to do beyond being detected and read.

pub mod draft;

use std::path::PathBuf;
use std::time::Duration;

use super::Chip;
use super::Done;
use super::archive::AsFound;
use super::cell::Duty;
use super::constant::Constant;
use super::findings::Findings;
use super::options::Options;
use super::pack::Pack;
use super::protection_test::{Status, Test, Thresholds};
use super::settings::check::Checker;
use super::settings::{FileReview, Flashed, Layout, Scope, Wanted};
use super::signature::Signature;
use crate::bench::{Fixture, Levels};
use crate::error::{Error, Result};
use crate::field::document::{Document, Entry};
use crate::field::{Board, Field, Image, Input};
use crate::files::memory::Memory;
use crate::smbus::Link;
use draft::Propose;

pub trait Diagnose: Sync {
    /// Adds what reading shows of the pack's health.
    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()>;
}

/// Each method says what it did, and how that was confirmed.
pub trait Control: Sync {
    /// `key` is the name by which the user gave `field`.
    fn write(
        &self,
        pack: &mut Pack,
        field: &'static Field,
        key: &str,
        input: &Input,
    ) -> Result<Done>;
    fn reset(&self, pack: &mut Pack) -> Result<Done>;
}

/// Stored settings.
pub trait Configure: Sync {
    fn fields(&self) -> &'static [Field];
    fn layout(&self, chip: Chip) -> Layout;
    fn duty(&self, chip: Chip, image: &Image, board: &Board) -> Duty;
    /// Adds every problem of the settings that `checker` holds.
    fn check(&self, checker: &mut Checker);
    fn read(&self, pack: &mut Pack, scope: Scope) -> Result<Image>;
    fn flash(&self, pack: &mut Pack, wanted: &Wanted) -> Result<Flashed>;

    /// For a chip whose settings follow from its cells.
    fn proposals(&self) -> Option<&'static dyn Propose> {
        None
    }

    /// Takes a profile key that stands for several fields. False if `entry` is no such key.
    fn shorthand(&self, _: &Document, _: &Entry, _: &mut Image) -> bool {
        false
    }

    /// Where the settings start in an image file, or `None` if the file is not for `chip`.
    fn origin_in(&self, chip: Chip, memory: &Memory) -> Option<u32> {
        let Layout { origin, length, .. } = self.layout(chip);
        let (first, last) = memory.runs().first().zip(memory.runs().last())?;
        let end = u64::from(origin) + length as u64;
        (first.address >= origin && last.end() <= end).then_some(origin)
    }

    /// The settings that say which chip this is. No profile or image puts them on another.
    fn identity(&self) -> &'static [&'static Field] {
        &[]
    }

    /// What the user should know of an image file.
    fn review_file(&self, _: &Image) -> FileReview {
        FileReview::default()
    }

    /// Works out the bytes of an image file that follow from its others.
    fn complete_file(&self, _: &mut Image) {}

    /// Where else the pack may answer, if this flash has run before.
    fn moved_addresses(&self, _: &Link, _: &Wanted, _: &Options) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    /// The name that a serial number can be appended to.
    fn name_field(&self) -> Option<&'static Field> {
        None
    }

    /// The per-unit settings that can hold a serial number, each by the user's name for it.
    fn stamp_fields(&self) -> &'static [(&'static str, &'static Field)] {
        &[]
    }
}

/// For a chip that does not work until it is told to.
pub trait Service: Sync {
    /// Leaves the chip at work on its settings, and says how that was confirmed.
    fn put_in_service(&self, pack: &mut Pack) -> Result<String>;
}

/// Telling one pack from another, by more than its settings.
pub trait Recognise: Sync {
    /// From now on, a restart or a swap that packctl did not ask for is noticed.
    fn follow(&self, pack: &mut Pack) -> Result<()>;
    /// Fails unless this is still the pack that is followed, with the settings that it was given.
    /// This only reads, and is quick.
    fn glance(&self, pack: &mut Pack) -> Result<()>;
    /// The signature, as a running pack shows it. Empty where it does not.
    fn live_signature(&self, pack: &mut Pack) -> Result<Signature>;
    /// Learns the fingerprint, and fails if what is stored is not what this run left there.
    fn read_fingerprint(&self, pack: &mut Pack) -> Result<()>;
}

/// Comparison with a bench.
pub trait Verify: Sync {
    /// Makes sure that the readings are live, and says what a bench can check.
    fn prepare(&self, pack: &mut Pack) -> Result<Comparable>;

    /// Fails a pack that is unfit in a way that only shows on a bench. A diagnosis follows.
    fn confirm_healthy(&self, _: &mut Pack) -> Result<()> {
        Ok(())
    }
}

/// What a bench can check beyond the cells.
pub struct Comparable {
    /// Readings of the cells' sum.
    pub totals: Vec<&'static Field>,
    /// A reading of the pack's terminals, which the wiring's drop sets apart from that.
    pub terminals: Option<&'static Field>,
    /// Whether the chip measures a discharge current and the room's temperature.
    pub gauges: bool,
    /// How long a change takes to show in the readings.
    pub settling: Duration,
}

pub trait Calibrate: Sync {
    /// Fails where the pack cannot be calibrated as `levels` ask.
    fn status(&self, pack: &mut Pack, levels: &Levels) -> Result<CalibrationStatus>;

    /// Fails where flashing `wanted` would call for a calibration that the bench cannot give.
    fn check_bench_before_flash(
        &self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        wanted: &Wanted,
    ) -> Result<()>;

    /// Everything that can be checked before anything is erased.
    fn check_station(
        &self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        levels: &Levels,
        status: CalibrationStatus,
    ) -> Result<()>;

    /// Replaces whatever is stored, and leaves the pack running on it.
    fn store(
        &self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        levels: &Levels,
        status: CalibrationStatus,
        before_last_write: &mut dyn FnMut(&Pack),
    ) -> Result<()>;

    /// Saves the stored calibration, as far as it can be read. Gives the file, if there was
    /// anything to put in one.
    fn archive(&self, pack: &mut Pack, as_found: Option<AsFound>) -> Result<Option<PathBuf>>;

    /// The current in the converter's own counts, where the chip gives those.
    fn raw_current(&self, pack: &mut Pack) -> Result<Option<f64>>;

    /// What two such counts amount to: one with no current, and one with `discharge_ma`.
    fn current_constants(&self, zero: f64, loaded: f64, discharge_ma: f64) -> Vec<Constant>;

    /// Adds what follows from `constants`, and the bounds that the part and the board set.
    fn bound_constants(&self, pack: &Pack, levels: &Levels, constants: &mut Vec<Constant>);

    /// Erases a calibration that failed, so that the pack cannot pass for calibrated.
    fn withdraw(&self, pack: &mut Pack, failure: Error) -> Error;
}

#[derive(Debug, Clone, Copy)]
pub struct CalibrationStatus {
    /// How many voltage points the pack is set for.
    pub points: u8,
    pub source: CalibrationSource,
}

/// What a pack's measurements rest on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CalibrationSource {
    Nothing,
    Defaults,
    Stored,
}

/// Protections that switch the current off, which a bench can see.
pub trait Protect: Sync {
    /// `None` where `settings` do not give them all.
    fn thresholds(&self, chip: Chip, settings: &Image, board: &Board) -> Option<Thresholds>;
    fn status(&self, pack: &mut Pack) -> Result<Status>;
    /// Overrides the protections: the FET that `open` tests goes off, and the other on.
    fn force_fets(&self, pack: &mut Pack, open: Test) -> Result<()>;
    /// Gives the FETs back to the protections, even after an interrupt.
    fn release_fets(&self, pack: &mut Pack) -> Result<()>;
    /// The protections that no test covers.
    fn untestable(&self) -> &'static [&'static str];
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FinalState {
    Sealed,
    Asleep,
    PoweredDown,
}

/// States to ship a pack in.
pub trait Finish: Sync {
    fn states(&self) -> &'static [FinalState];
    /// Puts the pack into one of its `states`, and says how that was confirmed.
    fn finish(&self, pack: &mut Pack, state: FinalState) -> Result<Done>;
}
