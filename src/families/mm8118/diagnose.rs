//! What can be wrong with a gauge, as far as a sealed one shows.

use super::Mm8118;
use super::access::Level as Access;
use super::commands::*;
use super::gauge;
use crate::chip::capabilities::Diagnose;
use crate::chip::findings::Findings;
use crate::chip::findings::Level::{self, Fault, Note, Warning};
use crate::chip::pack::Pack;
use crate::error::Result;

#[rustfmt::skip]
const ALARMS: &[(&str, Level, &str, &str)] = &[
    ("OVP", Fault, "the cell is above the over-voltage threshold", "remove the charger, and check its voltage"),
    ("UVP", Fault, "the cell is below the under-voltage threshold", "measure the cell; charge it gently, or replace it"),
    ("BATHI", Fault, "the cell's voltage is too high", "remove the charger, and check its voltage"),
    ("BATLOW", Fault, "the cell's voltage is too low", "charge the cell"),
    ("OTC", Fault, "it is too hot while charging", "stop charging, and let it cool"),
    ("OTD", Fault, "it is too hot while discharging", "reduce the load, and let it cool"),
    ("OT", Fault, "it is too hot", "let it cool; if it is cool, look for a shorted thermistor"),
    ("UT", Fault, "it is too cold", "let it warm up; if it is warm, look for an open thermistor"),
    ("OCC", Fault, "the charging current is too high", "lower the charger's current"),
    ("ODC", Fault, "the discharge current is too high", "reduce the load"),
    ("CHG_INH", Warning, "the temperature forbids charging", "bring the cell to room temperature"),
    ("SOCF", Warning, "the cell is almost empty", "charge the cell"),
];

fn explain_alarms(pack: &mut Pack, findings: &mut Findings) -> Result<usize> {
    let fields = [reading::FLAGS, reading::SAFETY_STATUS];
    Ok(pack
        .read_checked(&fields)?
        .iter()
        .map(|reading| findings.explain_flags(reading, ALARMS))
        .sum())
}

/// Whether an alarm is raised that fails the pack.
pub fn has_alarm(pack: &mut Pack) -> Result<bool> {
    let mut findings = Findings::default();
    explain_alarms(pack, &mut findings)?;
    Ok(findings.failure.is_some())
}

impl Diagnose for Mm8118 {
    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        examine_status(gauge::await_ready(&mut pack.link)?, findings);
        if explain_alarms(pack, findings)? == 0 {
            findings.ok("alarm", "no alarms".into());
        }
        examine_readings(pack, findings)
    }
}

fn examine_status(status: u16, findings: &mut Findings) {
    match Access::of(status) {
        Access::Sealed => findings.ok("access", "sealed".into()),
        open => findings.add(
            Note,
            "access",
            format!("the gauge is {open}, so any host can change it"),
            "run `packctl mm seal` before it ships",
        ),
    }
    if status & CALIBRATION_MODE != 0 {
        findings.add(
            Fault,
            "calibration-mode",
            "the gauge is in calibration mode, and is not gauging",
            "run `packctl mm calibration-mode off`",
        );
    } else if status & GAUGING == 0 {
        findings.add(
            Fault,
            "not-gauging",
            "gauging has not been started (QEN is clear)",
            "run `packctl mm control ig_enable`, or provision the pack",
        );
    }
    if status & SLEEPING != 0 {
        findings.add(
            Note,
            "mode",
            "the gauge is asleep, so readings may be 20 s old",
            "run `packctl mm power normal` for fresh ones",
        );
    }
}

fn examine_readings(pack: &mut Pack, findings: &mut Findings) -> Result<()> {
    let readings = pack.read_these([
        reading::TEMPERATURE,
        reading::INTERNAL_TEMPERATURE,
        reading::STATE_OF_HEALTH,
    ])?;
    let [Some(outer), Some(inner), Some(health)] = readings.map(|reading| reading.number()) else {
        return Ok(());
    };
    if pack.link.read_word_checked(PACK_CONFIG)? & USES_THERMISTOR == 0 {
        let message = format!(
            "temperature {outer} °C; no thermistor is in use (TEMPS is clear), so none was tested"
        );
        findings.ok("thermistor", message);
    } else if (outer - inner).abs() > 30.0 {
        let message = format!(
            "the thermistor reads {outer} °C and the chip {inner} °C: the thermistor seems open \
             or shorted"
        );
        findings.add(
            Fault,
            "open-thermistor",
            message,
            "check the thermistor and its wiring",
        );
    } else {
        findings.ok("thermistor", format!("temperature {outer} °C"));
    }
    if health < 75.0 {
        findings.add(
            Warning,
            "worn",
            format!("the state of health is {health} %"),
            "check design_capacity; if it is right, replace the cell",
        );
    }
    Ok(())
}
