//! Knowing a pack again: within a run by a mark in its RAM, and between runs by its calibration.

use sha2::{Digest, Sha256};

use super::application::{self, current_mode};
use super::boot::Boot;
use super::commands::*;
use super::location::{self, Reported};
use super::{Raj240, stored};
use crate::chip::capabilities::Recognise;
use crate::chip::pack::Pack;
use crate::chip::signature::Signature;
use crate::error::{Code, Error, Result};
use crate::smbus::{Link, answered};
use crate::state::Overall;

impl Recognise for Raj240 {
    /// The AFE read address is harmless to set, and a restart clears it.
    fn follow(&self, pack: &mut Pack) -> Result<()> {
        let link = &mut pack.link;
        let mark = link.outside("witness", || Ok(fastrand::u16(0x03..0x80)))?;
        let holds =
            |link: &mut Link| Ok((link.read_word_checked(AFE_ADDRESS)? == mark).then_some(mark));
        let written = link.write_confirmed(|link| link.write_word(AFE_ADDRESS, mark), holds);
        pack.known.witness = answered(written)?.flatten();
        Ok(())
    }

    fn glance(&self, pack: &mut Pack) -> Result<()> {
        check_witness(pack)?;
        let Some(settings) = pack.known.settings.clone() else {
            return Ok(());
        };
        match Reported::read(pack)?.and_then(|reported| reported.difference(settings.bytes())) {
            Some(difference) => Err(changed(&difference)),
            None => Ok(()),
        }
    }

    fn live_signature(&self, pack: &mut Pack) -> Result<Signature> {
        let mut gain = |cell: usize| {
            let raw = pack.link.read_word_checked(RAW_CELL_1 + cell as u8)?;
            let mv = pack.link.read_word_checked(reading::CELLS[cell].at as u8)?;
            Ok(f64::from(raw) / f64::from(mv))
        };
        let gains: Result<Vec<_>> = (0..pack.identity.cells).map(&mut gain).collect();
        gains.map(Signature::new)
    }

    fn read_fingerprint(&self, pack: &mut Pack) -> Result<()> {
        let is_followed = pack.known.witness.is_some();
        let has_settings = pack.known.settings.is_some();
        let (own_data, block) = Boot::visit(pack, |boot| {
            let block = has_settings
                .then(|| location::find(boot, &[]))
                .transpose()?;
            Ok((stored::read_own_data(boot)?, block))
        })?;
        let (known, read) = (&mut pack.known, fingerprint(&own_data));
        let signature = stored::signature(&own_data);
        if block
            .zip(known.settings.as_ref())
            .is_some_and(|(block, own)| block.bytes != own.bytes())
        {
            return Err(changed("it has other settings"));
        }
        let is_same = match &known.fingerprint {
            Some(_) => known.fingerprint == read,
            None => known.signature.is_empty() || known.signature.matches(&signature) == Some(true),
        };
        if !is_same {
            return Err(changed("it has another calibration"));
        }
        (known.fingerprint, known.signature) = (read, signature);
        if is_followed {
            self.follow(pack)
        } else {
            Ok(())
        }
    }
}

/// `None` where too little is stored to tell one pack from another.
pub fn fingerprint(own_data: &[u8]) -> Option<String> {
    const LEAST_BYTES: usize = 8;
    let is_enough = own_data.iter().filter(|byte| **byte != 0xFF).count() >= LEAST_BYTES;
    is_enough.then(|| hex::encode(&Sha256::digest(own_data)[..12]))
}

pub(super) fn changed(sign: &str) -> Error {
    Code::PackChanged
        .error(format!(
            "this is no longer the pack that the job began on: {sign}"
        ))
        .pack(Overall::Unknown)
}

/// A pack in calibration mode has nothing to lose, so a job may go on with it.
fn check_witness(pack: &mut Pack) -> Result<()> {
    let Some(mark) = pack.known.witness else {
        return Ok(());
    };
    if pack.link.read_word_checked(AFE_ADDRESS)? == mark {
        return Ok(());
    }
    pack.known.has_lost_witness = true;
    if current_mode(pack)? != mode::CALIBRATION {
        return Err(changed("it has been swapped, or has lost its power"));
    }
    Raj240.follow(pack)
}

/// For before an erase. Where this run has flashed the pack, boot mode is open to it, and settles
/// even a swap during a restart.
pub fn confirm_before_erase(pack: &mut Pack) -> Result<()> {
    if pack.known.witness.is_none() && pack.known.settings.is_none() {
        return Ok(());
    }
    Raj240.glance(pack)?;
    if pack.known.settings.is_none() || current_mode(pack)? == mode::CALIBRATION {
        return Ok(());
    }
    Raj240.read_fingerprint(pack)
}

/// As [`application::restart`], for a pack that may be followed.
pub fn restart(pack: &mut Pack) -> Result<(u16, bool)> {
    check_witness(pack)?;
    let restarted = application::restart(&mut pack.link)?;
    if pack.known.witness.is_some() {
        Raj240.follow(pack)?;
    }
    Ok(restarted)
}
