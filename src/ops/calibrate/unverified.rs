//! The journal of a calibration that has not been judged, and whether it is of the pack at hand.

use serde::{Deserialize, Serialize};

use crate::chip::archive::irreversible;
use crate::chip::journal::Journal;
use crate::chip::pack::Pack;
use crate::chip::signature::Signature;
use crate::error::{Blame, Error, Result};

/// A calibration's last write was sent here, and no verdict on it was reached.
#[derive(Clone, Serialize, Deserialize)]
pub struct Unverified {
    calibration_unverified: bool,
    #[serde(default)]
    signature: Signature,
}

impl Unverified {
    /// Without it a rerun is only less helpful, so a folder that cannot be written is no obstacle.
    pub fn journal(pack: &Pack) -> Option<Journal<Self>> {
        let content = Self {
            calibration_unverified: true,
            signature: pack.known.signature.clone(),
        };
        Journal::create(pack, pack.link.address, content).ok()
    }

    /// The pack on the bus may have been swapped since the cut.
    pub fn is_of(&self, pack: &mut Pack) -> Result<bool> {
        if self.signature.is_empty() {
            // An older release wrote the journal.
            let action = "erase the calibration, if this is the pack whose run was cut";
            return pack.host().agree(&irreversible(action)).map(|()| true);
        }
        let found = match pack.descriptor().recognition {
            Some(family) if pack.known.signature.is_empty() => family.live_signature(pack)?,
            _ => pack.known.signature.clone(),
        };
        Ok(self.signature.matches(&found) == Some(true))
    }
}

/// The journal stays for as long as the pack has not been judged.
pub fn conclude(journal: Option<Journal<Unverified>>, failure: Option<&Error>) {
    if failure.is_none_or(|error| error.blame() == Blame::Pack) {
        journal.into_iter().for_each(Journal::remove);
    }
}
