//! Reading a calibration before it is erased, which only boot mode can do.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::application::{self, current_mode};
use super::boot::{self, Boot};
use super::commands::mode;
use super::{Raj240, WIRING, detect, options, recognise, slots, stored};
use crate::chip::archive::{Archive, AsFound};
use crate::chip::capabilities::Recognise;
use crate::chip::journal::Journal;
use crate::chip::pack::Pack;
use crate::chip::signature::Signature;
use crate::error::{Code, Error, Result};
use crate::smbus::answered;
use crate::state::BootMode;

/// Ten idle minutes end a locked boot mode. Any transaction might start them again.
const LOCK_OUT: Duration = Duration::from_secs(630);

/// The pack was taken into boot mode here only to be read, so a rerun may take it out again.
#[derive(Clone, Serialize, Deserialize)]
struct Visit {
    reading_calibration: bool,
}

/// Ends a visit that a cut has left unfinished.
pub fn resume(pack: &mut Pack) -> Result<()> {
    if pack.identity.in_boot
        && !pack.options.dry_run
        && let Some(journal) = Journal::<Visit>::left_for(pack)?
    {
        pack.host()
            .note("a cut left the pack in boot mode with nothing erased, so it is started again");
        stored::leave_boot(pack)?;
        journal.remove();
    }
    Ok(())
}

/// The current must be off.
pub fn save(pack: &mut Pack, as_found: Option<AsFound>) -> Result<Option<PathBuf>> {
    let bytes = match pack.known.stored_calibration.clone() {
        Some(bytes) => bytes,
        None => read(pack)?,
    };
    let mut archive = Archive {
        as_found,
        ..Archive::default()
    };
    if bytes.iter().any(|byte| *byte != 0xFF) {
        archive.fields = stored::decode(pack.chip(), &bytes);
        archive.constants = stored::constants(&bytes, pack.identity.cells);
        pack.known.fingerprint = recognise::fingerprint(&bytes);
        archive.bytes = bytes;
    }
    let saved = archive.save(pack)?;
    pack.known.is_archived = true;
    Ok(saved)
}

/// Empty where there is nothing to read, or no way to.
fn read(pack: &mut Pack) -> Result<Vec<u8>> {
    let found_in = current_mode(pack)?;
    if found_in == mode::CALIBRATION && slots::are_blank(&mut pack.link, pack.identity.cells)? {
        return Ok(Vec::new());
    }
    if pack.options.for_chips.has(&options::UNSAVED) {
        return Ok(unread(pack, "--unsaved is given"));
    }
    if let Err(obstacle) = boot::check_station(pack) {
        return Ok(unread(
            pack,
            &format!("{obstacle}; {}", obstacle.next_step()),
        ));
    }
    let is_followed = pack.known.witness.is_some();
    Raj240.glance(pack)?;
    let before = live_signature(pack, found_in)?;
    let journal = Journal::<Visit>::left_for(pack)?;
    let content = Visit {
        reading_calibration: true,
    };
    let journal = journal.map_or_else(|| Journal::create(pack, WIRING.address, content), Ok)?;
    let home = pack.link.address;
    let read = Boot::visit(pack, stored::read_own_data).or_else(|error| recover(pack, home, error));
    if read.is_ok() {
        journal.remove();
    }
    let bytes = read?;
    // The visit has cleared the mark that the pack is known by.
    let mode = current_mode(pack)?;
    if before.matches(&live_signature(pack, mode)?) == Some(false) {
        return Err(recognise::changed("its inputs have other gains"));
    }
    if is_followed {
        Raj240.follow(pack)?;
    }
    Ok(bytes)
}

/// Empty in a mode that measures nothing.
fn live_signature(pack: &mut Pack, found_in: u16) -> Result<Signature> {
    if [mode::CALIBRATION, mode::FIXED_DATA_ERROR].contains(&found_in) {
        return Ok(Signature::default());
    }
    application::await_measurements(&mut pack.link)?;
    Raj240.live_signature(pack)
}

fn unread(pack: &Pack, why: &str) -> Vec<u8> {
    pack.host().warn(&format!(
        "the calibration is not read, so it is not saved: {why}"
    ));
    Vec::new()
}

/// A pack whose boot program is locked, or that has none, can be erased all the same.
fn recover(pack: &mut Pack, home: u8, error: Error) -> Result<Vec<u8>> {
    let has_id = pack.options.for_chips.has(&options::BOOT_ID);
    match (error.code(), error.state().and_then(|state| state.boot)) {
        (Code::Locked, Some(BootMode::Locked)) if !has_id => {
            pack.host().warn(
                "the boot program is locked, and lets the pack go after ten idle minutes, which \
                 packctl now waits for; --boot-id or --unsaved avoids this",
            );
            pack.link
                .wait(LOCK_OUT)
                .map_err(|cut| cut.pack(BootMode::Locked))?;
        }
        (Code::Locked, _) if !has_id => {}
        (Code::NoAnswer, Some(BootMode::Unknown)) if !pack.identity.in_boot => {}
        (Code::Refused, _) => {}
        _ => return Err(error),
    }
    pack.link.address = home;
    if answered(application::await_start(&mut pack.link))?
        .flatten()
        .is_none()
    {
        return Err(error);
    }
    pack.identity = detect::identify(&mut pack.link, Some(pack.identity.chip))?;
    Ok(unread(pack, &error.to_string()))
}
