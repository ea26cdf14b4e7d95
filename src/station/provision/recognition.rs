//! Which pack this is: asked before anything is written, and again before a PASS.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::Job;
use crate::chip::pack::Pack;
use crate::chip::settings::{self, Scope, Wanted};
use crate::error::{Code, Result, fail};
use crate::field::{Field, Image};
use crate::profile::serial_name;
use crate::sim::Simulator;
use crate::state::Overall;
use crate::station::identity::{self, Claim, Marks, Stage, stamp};
use crate::station::ledger::Ledger;
use crate::station::record::Record;
use crate::station::serial::folded;

/// Shared with the flash, so that the pack that is judged is the one that is written.
#[derive(Clone)]
pub struct Recognition {
    claim: Arc<Mutex<Claim>>,
    records: PathBuf,
    started: String,
    simulator: Option<Simulator>,
    block: Option<&'static Field>,
    name: Option<&'static Field>,
}

impl Recognition {
    pub fn new(job: &Job, record: &Record, simulator: Option<Simulator>) -> Self {
        let (block, name) = (job.profile.stamp, job.profile.serial_in);
        let claim = Claim {
            serial: record.serial.clone(),
            chip: record.chip,
            simulated: record.simulated,
            marks: Marks::default(),
            stored_serials: Vec::new(),
            expects_calibration: job.profile.chip.descriptor().recognition.is_some(),
            expects_stamp: block.or(name).is_some(),
            is_contested: false,
            may_reassign: job.shift.reassign,
            is_on_line: job.shift.is_loop,
        };
        Self {
            claim: Arc::new(Mutex::new(claim)),
            records: job.records.clone(),
            started: record.started.clone(),
            simulator,
            block,
            name,
        }
    }

    fn unit(&self) -> Option<u64> {
        self.simulator.as_ref().map(Simulator::unit)
    }

    fn claim(&self) -> std::sync::MutexGuard<'_, Claim> {
        self.claim.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `wanted`, such that its flash refuses the wrong pack and stamps the right one.
    pub fn guarded(&self, pack: &Pack, mut wanted: Wanted) -> Result<Wanted> {
        let (family, this) = (pack.chip().configuration()?, self.clone());
        if family.name_field().is_some() || !family.stamp_fields().is_empty() {
            wanted.review = Some(Arc::new(move |pack, found, intended| {
                this.review(pack, found, intended)
            }));
        } else {
            let nothing = Image::empty(pack.chip().layout().size);
            self.review(pack, &nothing, &mut wanted.image)
                .map_err(|error| error.pack(Overall::Unchanged))?;
        }
        Ok(wanted)
    }

    fn review(&self, pack: &Pack, found: &Image, intended: &mut Image) -> Result<()> {
        let in_name = self
            .name
            .and_then(|field| serial_name::appended(field, found, intended));
        let stored = in_name.or(self.block.and_then(|field| stamp::stored(field, found)));
        let mut claim = self.claim();
        claim.stored_serials = identity::possible_serials(pack, found);
        claim.marks = Marks {
            serial: stored.clone(),
            ..Marks::of_calibration(pack, self.unit())
        };
        claim.is_contested = pack.link.outside("records", || {
            let open = if pack.options.dry_run {
                Ledger::read_only
            } else {
                Ledger::lock
            };
            let ledger = &mut open(&self.records)?;
            claim.judge(ledger, Stage::Arrival)?;
            claim.finds_rival(ledger)
        })?;
        let (own, other): (Vec<_>, Vec<_>) = stored
            .into_iter()
            .partition(|stored| folded(stored) == folded(&claim.serial));
        if let Some(other) = other.first() {
            pack.host().warn(&format!(
                "the pack holds `{other}`, which the new serial replaces"
            ));
        }
        if let Some(field) = self.name {
            serial_name::append(field, intended, own.first().unwrap_or(&claim.serial));
        }
        if let Some(field) = self.block {
            intended.set(
                field,
                &stamp::bytes(field, found, &claim.serial, &self.started),
            );
        }
        Ok(())
    }

    /// Whether the pack has nothing that tells it from another.
    pub fn is_blind(&self) -> bool {
        let claim = self.claim();
        !claim.expects_calibration && !claim.expects_stamp
    }

    /// Whether confirming the pack takes boot mode, and so needs the current off.
    pub fn needs_boot_mode(&self, pack: &Pack) -> bool {
        let claim = self.claim();
        let name_suffices =
            pack.known.witness.is_some() && self.name.is_some() && !claim.is_contested;
        claim.expects_calibration && !name_suffices
    }

    /// Fails unless the pack on the bus is the one that was flashed with `wanted`.
    pub fn confirm(&self, pack: &mut Pack, wanted: &Wanted) -> Result<&'static str> {
        let Some(family) = pack.descriptor().recognition else {
            let found = pack.read_settings(Scope::WITH_PER_UNIT)?;
            let mut intended = Scope::WITH_PER_UNIT.apply(pack.chip(), wanted.image.clone());
            if let Some((block, flashed)) = self.block.zip(pack.known.settings.as_ref()) {
                intended.set(block, flashed.get(block).unwrap_or_default());
            }
            if let Some(change) =
                settings::changes(pack.chip(), &found, &intended, &pack.options.board).first()
            {
                let message = format!(
                    "this is no longer the pack that was flashed: its {} differs",
                    change.name
                );
                return Err(Code::PackChanged.error(message).pack(Overall::Unknown));
            }
            return Ok(if self.is_blind() {
                "by its settings alone"
            } else {
                "by its stored serial"
            });
        };
        family.glance(pack)?;
        if pack.known.has_lost_witness && self.name.is_none() {
            fail!(
                PackChanged,
                "the pack has lost its power or been swapped since it was flashed"
            );
        }
        if !self.needs_boot_mode(pack) {
            return Ok("by its stored serial");
        }
        family.read_fingerprint(pack).map(|()| "by its calibration")
    }

    /// The pack's marks as it is left, and what it may pass as.
    pub fn conclude(&self, pack: &Pack, is_flashed: bool) -> (Marks, Claim) {
        let (mut claim, mut left) = (
            self.claim().clone(),
            Marks::of_calibration(pack, self.unit()),
        );
        let came_with = claim.marks.serial.clone();
        let is_stamped = is_flashed && claim.expects_stamp;
        left.stamped =
            is_stamped && came_with.as_deref().map(folded) != Some(folded(&claim.serial));
        left.serial = if left.stamped {
            Some(claim.serial.clone())
        } else {
            came_with
        };
        left.erased = claim
            .marks
            .calibration
            .clone()
            .filter(|hash| left.calibration.as_ref() != Some(hash));
        claim.marks.gains = left.gains.clone();
        (left, claim)
    }
}
