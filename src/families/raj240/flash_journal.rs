//! What a flash keeps on disk before it erases: both blocks, and which pack they are for.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::boot::{Block, WORD};
use super::{WIRING, fixed_data};
use crate::chip::journal::{Journal, Place};
use crate::chip::options::Options;
use crate::chip::pack::Pack;
use crate::chip::settings::{Wanted, backup};
use crate::error::Result;
use crate::files::memory::Memory;
use crate::files::{durable, srecord};
use crate::smbus::Link;

#[derive(Clone, Serialize, Deserialize)]
pub struct Flash {
    pub chip: String,
    pub block: Block,
    /// The stored calibration, which differs from pack to pack and which a flash never touches.
    #[serde(with = "hex")]
    pub calibration: Vec<u8>,
    #[serde(with = "hex")]
    pub earlier: Vec<u8>,
    #[serde(with = "hex")]
    pub intended: Vec<u8>,
    pub earlier_file: PathBuf,
    pub intended_file: PathBuf,
}

/// The 7-bit address that a block gives its pack.
pub fn address_in(block: &[u8]) -> u8 {
    match block.get(fixed_data::SMBUS_SLAVE_ADDRESS.at as usize) {
        None | Some(0xFF) => WIRING.address,
        Some(address) => address >> 1,
    }
}

impl Flash {
    /// Saves both blocks durably, and then the journal that ties them to this pack.
    pub fn save(
        pack: &Pack,
        home: u8,
        block: Block,
        calibration: Vec<u8>,
        earlier: Vec<u8>,
        intended: Vec<u8>,
    ) -> Result<Journal<Self>> {
        let name = format!("{}-{}.mot", pack.chip(), durable::unique_stamp());
        let folder = &pack.options.backup_dir;
        let (earlier_file, intended_file) =
            (folder.join(&name), folder.join("intended").join(&name));
        for (path, bytes) in [(&earlier_file, &earlier), (&intended_file, &intended)] {
            let memory = Memory::from_bytes(
                backup::backup_title(pack.chip()),
                block.address(),
                bytes.iter().copied().map(Some),
            );
            durable::create(path, srecord::write(&memory).as_bytes())?;
        }
        let chip = pack.chip().name.into();
        Journal::create(
            pack,
            home,
            Self {
                chip,
                block,
                calibration,
                earlier,
                intended,
                earlier_file,
                intended_file,
            },
        )
    }

    /// Abandoned flashes that may be this pack's: the calibration is the same, or blank on the same
    /// bus.
    pub fn find(pack: &Pack, calibration: &[u8]) -> Result<Vec<Journal<Self>>> {
        let is_candidate = |place: Place, journal: &Self| {
            let whole = [&journal.earlier, &journal.intended]
                .iter()
                .all(|block| block.len() == Block::SIZE);
            whole
                && journal.chip == pack.chip().name
                && journal.calibration == calibration
                && (journal.identifies_pack() || place.may_be_on(&pack.link))
        };
        Journal::find(
            &pack.link,
            &pack.options.backup_dir,
            WIRING.family,
            is_candidate,
        )
    }

    /// Whether there is enough calibration to tell this pack from another.
    pub fn identifies_pack(&self) -> bool {
        super::recognise::fingerprint(&self.calibration).is_some()
    }

    /// Whether `found`, which looks whole, has bits set that this flash's cut would explain: in
    /// the last word to be written, or all over from an erase that had barely begun.
    pub fn tore(&self, found: &[u8], in_boot: bool) -> bool {
        let spoiled = |saved: &[u8]| {
            let has_lost_bits = found
                .iter()
                .zip(saved)
                .any(|(byte, saved)| byte & saved != *saved);
            let offsets = (0..found.len()).filter(|at| !has_lost_bits && found[*at] != saved[*at]);
            offsets.collect::<Vec<_>>()
        };
        let is_saved = found == self.earlier || found == self.intended;
        let last_word = spoiled(&self.intended).last().is_some_and(|at| *at < WORD);
        // Someone may have raised a limit or two since, and started the pack on them.
        let erase = spoiled(&self.earlier).len() > if in_boot { 0 } else { 2 * WORD };
        !is_saved && (last_word || erase)
    }

    /// Whether a cut could have left `found`. Erasing sets bits and writing clears them, so every
    /// byte still has all the ones of its earlier or its intended value.
    pub fn fits(&self, found: &[u8]) -> bool {
        let keeps = |byte: u8, saved: u8| byte & saved == saved;
        let is_between = |((byte, earlier), intended): ((&u8, &u8), &u8)| {
            keeps(*byte, *earlier) || keeps(*byte, *intended)
        };
        // A word or two may have been written wrongly, which is why that flash stopped.
        found
            .iter()
            .zip(&self.earlier)
            .zip(&self.intended)
            .filter(|bytes| !is_between(*bytes))
            .count()
            <= 8
    }
}

/// A flash can change the pack's address, and a cut leaves it at the old, the new or the usual one.
pub fn moved_addresses(link: &Link, wanted: &Wanted, options: &Options) -> Result<Vec<u8>> {
    let asked = options.address.unwrap_or(WIRING.address);
    let began_here = |place: Place, _: &Flash| place.address == asked && place.may_be_on(link);
    let journals = Journal::find(link, &options.backup_dir, WIRING.family, began_here)?;
    let mut addresses: Vec<u8> = journals
        .iter()
        .flat_map(|journal| [WIRING.address, address_in(&journal.content.intended)])
        .collect();
    // A user who names an address means that one, unless a flash begun there has moved the pack.
    let in_file = wanted
        .image
        .raw(fixed_data::SMBUS_SLAVE_ADDRESS)
        .filter(|_| options.address.is_none());
    addresses.extend(in_file.map(|address| address as u8 >> 1));
    Ok(addresses)
}
