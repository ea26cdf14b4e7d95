//! Setting the gauge to work, and judging whether it is fit to pass.

use super::access::{Level, with_access};
use super::commands::{CAL_ENABLE, CALIBRATION_MODE, GAUGING, IG_ENABLE};
use super::keys::Keys;
use super::operations::switch;
use super::{Mm8118, alarms, gauge};
use crate::chip::capabilities::{Diagnose, Service};
use crate::chip::findings::Findings;
use crate::chip::pack::Pack;
use crate::error::{Result, fail};

impl Service for Mm8118 {
    fn put_in_service(&self, pack: &mut Pack) -> Result<String> {
        let found = gauge::await_ready(&mut pack.link)?;
        if !is_at_work(found) {
            start(pack)?;
        }
        // Verification's load can pull a real cell back inside a level that it is past at rest.
        if alarms::any_is_due(pack)? {
            confirm_healthy(pack)?;
        }
        let done = if is_at_work(found) {
            "already gauging"
        } else if found & CALIBRATION_MODE != 0 {
            "out of calibration mode and gauging"
        } else {
            "gauging started"
        };
        Ok(format!("{done}, as the status confirms"))
    }
}

fn is_at_work(status: u16) -> bool {
    status & (GAUGING | CALIBRATION_MODE) == GAUGING
}

fn start(pack: &mut Pack) -> Result<()> {
    let new_keys = pack.known.settings.as_ref().and_then(Keys::stored_by);
    with_access(pack, Level::Unsealed, new_keys, |pack| {
        switch(&mut pack.link, CAL_ENABLE, CALIBRATION_MODE, false)?;
        switch(&mut pack.link, IG_ENABLE, GAUGING, true)
    })?;
    let status = gauge::await_ready(&mut pack.link)?;
    if !is_at_work(status) {
        fail!(
            VerifyMismatch,
            "the gauge did not go on gauging: its status is 0x{status:04X}"
        );
    }
    Ok(())
}

/// Fails whatever `doctor` would fault, once the alarms have had their time.
pub fn confirm_healthy(pack: &mut Pack) -> Result<()> {
    let silent_alarm = alarms::outwait(pack)?;
    let mut findings = Findings::default();
    Mm8118.diagnose(pack, &mut findings)?;
    findings.failure.or(silent_alarm).map_or(Ok(()), Err)
}
