//! Which records are of the pack on the bus.

use std::collections::BTreeSet;
use std::path::Path;

use serde::Serialize;

use crate::chip::pack::Pack;
use crate::error::Result;
use crate::station::identity;
use crate::station::ledger::{Entry, Ledger};
use crate::station::record::Outcome;
use crate::station::serial::folded;

#[derive(Debug, Default, Serialize)]
pub struct Found {
    /// Whether it has a calibration, or anything that may be a serial.
    pub has_identity: bool,
    /// `calibration` or `stored_serial`, if a record has that.
    pub known_by: Option<&'static str>,
    /// What it has passed as and not given up. Failing that, what it was tried under.
    pub serials: Vec<String>,
    /// The ids of the records that name it.
    pub records: Vec<String>,
}

impl Found {
    /// `unit` is the simulator's, if the pack is simulated.
    pub fn look_up(folder: &Path, pack: &mut Pack, unit: Option<u64>) -> Result<Self> {
        if pack.descriptor().settings.is_none() {
            return Ok(Self::default());
        }
        let (hash, stored) = identity::read(pack, unit)?;
        let simulated = pack.link.capabilities.simulated;
        let mut ledger = Ledger::read_only(folder)?;
        let (mut entries, mut known_by) = (Vec::new(), "calibration");
        if let Some(hash) = &hash {
            entries = ledger.with_calibration(simulated, hash)?;
        }
        // A name can be copied to another pack with its settings, so it is the weaker sign.
        if entries.is_empty() {
            known_by = "stored_serial";
            for serial in &stored {
                let under = ledger.under_serial(simulated, serial)?.into_iter();
                entries.extend(under.filter(|entry| vouches(entry, serial, pack)));
            }
        }
        Ok(Self {
            has_identity: hash.is_some() || !stored.is_empty(),
            known_by: (!entries.is_empty()).then_some(known_by),
            serials: serials(&entries),
            records: entries.into_iter().map(|entry| entry.id).collect(),
        })
    }
}

/// Whether `entry` shows that `text` is a serial, and not just the last word of a name.
fn vouches(entry: &Entry, text: &str, pack: &Pack) -> bool {
    match &entry.identity {
        Some(marks) => marks.serial.as_deref().map(folded) == Some(folded(text)),
        // The first release stamped gauges, and recorded no marks.
        None => entry.chip == pack.chip().name && pack.descriptor().recognition.is_none(),
    }
}

/// A serial that the pack was only refused under belongs to another pack.
fn serials(entries: &[Entry]) -> Vec<String> {
    let weight = |entry: &Entry| (entry.has_passed(), entry.outcome == Outcome::Fail);
    let best = entries.iter().map(weight).max();
    let stands = |entry: &Entry| {
        !entries
            .iter()
            .any(|later| later.reassigned.contains(&entry.id))
    };
    let own = entries
        .iter()
        .filter(|entry| Some(weight(entry)) == best && stands(entry));
    let mut seen = BTreeSet::new();
    let mut serials: Vec<_> = own.map(|entry| entry.serial.clone()).collect();
    serials.sort();
    serials.retain(|serial| seen.insert(folded(serial)));
    serials
}
