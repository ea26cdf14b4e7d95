//! Whether a pack may pass under a serial, given the records so far.

use super::Marks;
use crate::error::{Code, Result};
use crate::station::ledger::{Entry, Ledger};
use crate::station::serial::folded;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// The pack as it came, before anything is written.
    Arrival,
    /// Just before its PASS. Another station may have passed a pack meanwhile.
    Departure,
}

#[derive(Debug, Clone)]
pub struct Claim {
    pub serial: String,
    pub chip: &'static str,
    pub simulated: bool,
    /// As the pack came. Its gains may be those that it has by now.
    pub marks: Marks,
    /// What may be a serial in its settings, also where this profile would put none.
    pub stored_serials: Vec<String>,
    /// Whether a pack that had passed this profile would have a calibration; a stamp.
    pub expects_calibration: bool,
    pub expects_stamp: bool,
    pub is_contested: bool,
    pub may_reassign: bool,
    /// On a line, a pack that was only tried under another serial has not been swapped.
    pub is_on_line: bool,
}

struct Conflict {
    earlier: Entry,
    what: String,
}

impl Claim {
    /// Gives the records that a PASS would overrule, which takes --reassign.
    pub fn judge(&self, ledger: &mut Ledger, stage: Stage) -> Result<Vec<String>> {
        let own = ledger.under_serial(self.simulated, &self.serial)?;
        let mut conflicts = self.other_serials(ledger, &own)?;
        conflicts.extend(self.other_pack(&own, stage));
        match conflicts.first() {
            Some(Conflict { earlier, what }) if !self.may_reassign => {
                let error = Code::Duplicate
                    .error(format!("{what}; see the record {}", earlier.path.display()));
                Err(error.next(
                    "put in the pack that carries this label; to overrule that \
                      record, add --reassign",
                ))
            }
            _ => Ok(conflicts
                .into_iter()
                .map(|conflict| conflict.earlier.id)
                .collect()),
        }
    }

    /// Whether another pack has been stamped with the serial that this one is to get.
    pub fn finds_rival(&self, ledger: &mut Ledger) -> Result<bool> {
        let own = ledger.under_serial(self.simulated, &self.serial)?;
        let stamps = any_marks(&own).filter(|marks| marks.stamped).count();
        Ok(stamps > usize::from(self.stores(&self.serial)))
    }

    fn stores(&self, serial: &str) -> bool {
        self.stored_serials
            .iter()
            .any(|stored| folded(stored) == folded(serial))
    }

    /// Whether `entry` shows that it is of this very pack.
    fn is_of_this_pack(&self, entry: &Entry) -> bool {
        let Some(marks) = &entry.identity else {
            // The first release stamped gauges, and recorded no marks.
            return self.expects_stamp && !self.expects_calibration && self.stores(&entry.serial);
        };
        let has_calibration =
            marks.calibration.is_some() && marks.calibration == self.marks.calibration;
        // A name can be copied to another pack with its settings. Gains cannot.
        let has_stamp = marks
            .serial
            .as_ref()
            .is_some_and(|serial| self.stores(serial));
        has_calibration || has_stamp && marks.gains.matches(&self.marks.gains) != Some(false)
    }

    fn other_serials(&self, ledger: &mut Ledger, own: &[Entry]) -> Result<Vec<Conflict>> {
        let mut seen = Vec::new();
        if let Some(hash) = &self.marks.calibration {
            seen.extend(ledger.with_calibration(self.simulated, hash)?);
        }
        for stored in &self.stored_serials {
            seen.extend(ledger.under_serial(self.simulated, stored)?);
        }
        seen.retain(|entry| self.is_of_this_pack(entry));
        seen.sort_by(|a, b| a.id.cmp(&b.id));
        seen.dedup_by(|a, b| a.id == b.id);
        let passes = || seen.iter().chain(own).filter(|entry| entry.has_passed());
        let stands = |entry: &&Entry| !passes().any(|later| later.reassigned.contains(&entry.id));
        let is_other = |entry: &&Entry| folded(&entry.serial) != folded(&self.serial);
        let has_passed = seen.iter().any(Entry::has_passed);
        let conflict = |entry: &Entry| {
            let what = match entry.has_passed() {
                true => "has already passed",
                false if self.is_on_line && !has_passed && !entry.was_refused() => "was last tried",
                false => return None,
            };
            Some(Conflict {
                what: format!("this pack {what} as {}", entry.serial),
                earlier: entry.clone(),
            })
        };
        Ok(seen
            .iter()
            .filter(is_other)
            .filter(stands)
            .filter_map(conflict)
            .collect())
    }

    /// `own` is oldest first.
    fn other_pack(&self, own: &[Entry], stage: Stage) -> Option<Conflict> {
        let holder = own.iter().rfind(|entry| entry.has_passed())?;
        let is_same = match &holder.identity {
            _ if holder.chip != self.chip => false,
            Some(marks) if !marks.is_empty() => {
                // A rework that was cut has left the pack with nothing to know it by.
                let is_erased = marks.serial.is_none()
                    && any_marks(own)
                        .any(|later| later.erased.is_some() && later.erased == marks.calibration);
                let stamps = any_marks(own).filter(|marks| marks.stamped).count();
                // Two packs carry this serial, so only a calibration can say which one this is.
                let is_ambiguous = stamps > 1
                    && match &marks.calibration {
                        Some(_) => marks.calibration != self.marks.calibration,
                        None => marks.gains.is_empty(),
                    };
                is_erased || self.is_of_this_pack(holder) && !is_ambiguous
            }
            _ if self.expects_calibration => self.marks.calibration.is_some(),
            Some(_) => true,
            None => !self.expects_stamp || self.stores(&self.serial),
        };
        let what = match stage {
            Stage::Arrival => format!("another pack has already passed as {}", holder.serial),
            Stage::Departure => format!(
                "this has turned out not to be the pack that passed as {}",
                holder.serial
            ),
        };
        (!is_same).then(|| Conflict {
            earlier: holder.clone(),
            what,
        })
    }
}

fn any_marks(entries: &[Entry]) -> impl Iterator<Item = &Marks> {
    entries.iter().filter_map(|entry| entry.identity.as_ref())
}
