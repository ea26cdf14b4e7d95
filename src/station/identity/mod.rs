//! What tells a pack from all others, and the rule that it serves: within a folder of records, one
//! pack never passes under two serials, nor two packs under one.

mod claim;
pub mod stamp;

use serde::{Deserialize, Serialize};

use crate::chip::pack::Pack;
use crate::chip::settings::Scope;
use crate::chip::signature::Signature;
use crate::error::Result;
use crate::field::Image;
use crate::profile::serial_name;
pub use claim::{Claim, Stage};

/// Empty for a pack that has nothing of its own.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Marks {
    /// A hash of the stored calibration.
    pub calibration: Option<String>,
    /// The serial that the pack itself stores.
    pub serial: Option<String>,
    #[serde(skip_serializing_if = "Signature::is_empty")]
    pub gains: Signature,
    /// This attempt stored the serial.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub stamped: bool,
    /// The calibration that the pack came with, if this attempt erased it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub erased: Option<String>,
}

impl Marks {
    /// Of the calibration, as far as this run knows it. Simulated packs of one seed have the same,
    /// so `unit` tells those apart.
    pub fn of_calibration(pack: &Pack, unit: Option<u64>) -> Self {
        let own = |hash: &String| unit.map_or(hash.clone(), |unit| format!("{hash}-{unit:x}"));
        Self {
            calibration: pack.known.fingerprint.as_ref().map(own),
            gains: pack.known.signature.clone(),
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.calibration.is_none() && self.serial.is_none()
    }
}

/// Whatever in `settings` may be a serial, wherever a profile could have put one.
pub fn possible_serials(pack: &Pack, settings: &Image) -> Vec<String> {
    let Some(family) = pack.descriptor().settings else {
        return Vec::new();
    };
    let in_name = family
        .name_field()
        .and_then(|field| serial_name::last_word(field, settings));
    let blocks = family
        .stamp_fields()
        .iter()
        .filter_map(|(_, field)| stamp::stored(field, settings));
    in_name.into_iter().chain(blocks).collect()
}

/// The hash of the pack's calibration, and its possible serials.
pub fn read(pack: &mut Pack, unit: Option<u64>) -> Result<(Option<String>, Vec<String>)> {
    let settings = pack.read_settings(Scope::WITH_PER_UNIT)?;
    if let Some(family) = pack.descriptor().recognition {
        family.read_fingerprint(pack)?;
    }
    Ok((
        Marks::of_calibration(pack, unit).calibration,
        possible_serials(pack, &settings),
    ))
}
