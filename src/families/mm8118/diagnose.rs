//! What can be wrong with a gauge, as far as a sealed one shows.

use super::Mm8118;
use super::access::Level as Access;
use super::commands::*;
use super::{gauge, parameters};
use crate::bus::replay::Release;
use crate::chip::capabilities::Diagnose;
use crate::chip::findings::Findings;
use crate::chip::findings::Level::{self, Fault, Note, Warning};
use crate::chip::pack::Pack;
use crate::chip::reason::{Cause, Reason};
use crate::error::Result;
use crate::field::Reading;
use crate::smbus::Link;

const POWER_MODES: Release = Release(0, 2);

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
    ("SOCF", Warning, "the cell is almost empty", "charge the cell"),
];

/// Gives the word of Flags, and how many alarms it explained.
fn explain_alarms(pack: &mut Pack, findings: &mut Findings) -> Result<(u16, usize)> {
    let [flags, safety] = pack.read_these([reading::FLAGS, reading::SAFETY_STATUS])?;
    let count = findings.explain_flags(&flags, ALARMS) + findings.explain_flags(&safety, ALARMS);
    Ok((flags.raw().unwrap_or(0) as u16, count))
}

/// Whether an alarm is raised that fails the pack.
pub fn has_alarm(pack: &mut Pack) -> Result<bool> {
    let mut findings = Findings::default();
    explain_alarms(pack, &mut findings)?;
    Ok(findings.failure.is_some())
}

impl Diagnose for Mm8118 {
    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        if !pack.link.replays_from_before(POWER_MODES) {
            examine_power(&mut pack.link, findings)?;
        }
        let status = gauge::await_ready(&mut pack.link)?;
        examine_status(status, findings);
        let (flags, alarms) = explain_alarms(pack, findings)?;
        if alarms == 0 && flags & CHARGE_INHIBITED == 0 {
            findings.ok("alarm", "no alarms".into());
        }
        let readings = pack.read_these([
            reading::TEMPERATURE,
            reading::INTERNAL_TEMPERATURE,
            reading::STATE_OF_HEALTH,
        ])?;
        if flags & CHARGE_INHIBITED != 0 {
            findings.explain("alarm", inhibited(&readings[0]));
        } else if flags & MAY_CHARGE == 0 && status & (GAUGING | CALIBRATION_MODE) == GAUGING {
            findings.explain("not-charging", full(flags));
        }
        examine_readings(pack, readings, findings)
    }
}

/// Any command ends standby and shutdown. What is left of either is DNR, for a while.
fn examine_power(link: &mut Link, findings: &mut Findings) -> Result<()> {
    let status = gauge::await_status(link, gauge::BUSY, |_| true)?;
    if status.is_some_and(|status| status & NOT_READY != 0) {
        let reason = Reason::new(
            Note,
            Cause::Starting,
            "the gauge was not ready (DNR): it has just started, or it was in standby or shutdown \
             and being addressed woke it",
            "it counted no charge while it was stopped; `packctl mm power` stops it again",
        );
        findings.explain("woken", reason);
    } else if link.read_word_checked(FG_CONDITION)? as u8 == IN_STANDBY {
        let reason = Reason::new(
            Warning,
            Cause::Asleep,
            "the gauge is in standby, where it measures nothing",
            "run `packctl mm power normal`",
        );
        findings.explain("mode", reason);
    }
    Ok(())
}

/// The gauge has no FETs: it only tells its host whether to charge.
fn inhibited(temperature: &Reading) -> Reason {
    let low = parameters::CHARGE_INHIBIT_LOW_LIMIT_TEMPERATURE;
    let high = parameters::CHARGE_INHIBIT_HI_LIMIT_TEMPERATURE;
    let cause = Cause::of_temperature(temperature.number());
    let (state, action, limits) = match cause {
        Cause::TooCold => ("too cold", "let it warm up", vec![low]),
        Cause::TooHot => ("too hot", "let it cool", vec![high]),
        _ => ("outside its limits", "check them", vec![low, high]),
    };
    Reason::new(
        Warning,
        cause,
        format!("CHG_INH: the gauge forbids charging, since at {temperature} the cell is {state}"),
        format!("{action}: charging is allowed again inside the limit by the hysteresis"),
    )
    .set_by(&limits)
    .set_by(&[parameters::CHARGE_INHIBIT_HYSTERESIS])
}

fn full(flags: u16) -> Reason {
    let state = if flags & FULLY_CHARGED != 0 {
        "full"
    } else {
        "nearly full"
    };
    Reason::new(
        Note,
        Cause::Full,
        format!("the gauge asks for no charge (CHG is clear): the cell is {state}"),
        "it asks again once the state of charge has fallen",
    )
    .set_by(&[parameters::CHG_FLAG_SET_THRESHOLD])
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
        let reason = Reason::new(
            Note,
            Cause::Asleep,
            "the gauge is asleep, so readings may be 20 s old",
            "run `packctl mm power normal` for fresh ones",
        );
        findings.explain("mode", reason);
    }
}

fn examine_readings(
    pack: &mut Pack,
    readings: [Reading; 3],
    findings: &mut Findings,
) -> Result<()> {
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
