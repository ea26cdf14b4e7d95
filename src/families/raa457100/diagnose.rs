//! What can be wrong with a receiver. Register 0x30 is left alone, since reading clears it.

use super::Raa457100;
use super::registers::*;
use crate::bus::replay::Release;
use crate::chip::capabilities::Diagnose;
use crate::chip::findings::Findings;
use crate::chip::findings::Level::{self, Fault, Note, Warning};
use crate::chip::pack::Pack;
use crate::chip::reason::{Cause, Fet, Reason};
use crate::error::Result;
use crate::field::{Field, Reading};

const EXPLAINS_CHARGING: Release = Release(0, 2);

#[rustfmt::skip]
const FLAGS: &[(&str, Level, &str, &str)] = &[
    ("RIMON_DET_ERR", Fault, "the resistor at RIMON is not recognised", "fit 1.2, 2.4 or 4.8 kΩ between RIMON and ground"),
    ("DD_OVP_DET", Fault, "the DC-DC converter's output is too high", "check the SYS feedback and the DDST pins"),
    ("DD_OCP_DET", Fault, "the DC-DC converter is overloaded", "keep the load under 100 mA"),
    ("WPT_R_ERR", Warning, "a packet from the transmitter was damaged", "align the coils"),
    ("I2C_WR_ERR", Warning, "a 2-wire transfer failed", "check the pull-ups, and filter noise on SDA and SCL"),
    ("FGL_DET", Warning, "the battery is very low", "charge the battery"),
    ("FGH_DET", Note, "the battery is low", "charge the battery"),
];

/// Each of these turns the discharge FET off, and its release turns it on again (table 8.6.2).
#[rustfmt::skip]
const TRIPS: &[(&str, Cause, &str, &str)] = &[
    ("DSCP_DET", Cause::ShortCircuit, "short-circuit protection has tripped", "remove the short; the protection then releases"),
    ("DOCP_DET", Cause::DischargeOverCurrent, "discharge over-current protection has tripped", "reduce the load; the protection then releases"),
    ("DOVP_DET", Cause::Flat, "the battery is flat, below the 2.8 V of over-discharge protection", "charge the battery; the protection then releases"),
    ("TJMAX_DET", Cause::TooHot, "the chip is too hot, above 68 °C, which stops charging too", "let it cool, and lower the transmitted power; the protection then releases"),
];

impl Diagnose for Raa457100 {
    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        let [mode, state, zone, errors, protections, rimon, limiting] = &pack.read_these([
            MCTRL_STATE_MON,
            CHG_STATE_MON,
            THM_AREA,
            ERRORS,
            PROTECTIONS,
            RIMON_RESISTOR,
            VCCREG_CLDET,
        ])?;
        examine_mode(mode, findings);
        examine_charging(pack, [mode, state, zone], protections, findings)?;
        let alarms = findings.explain_flags(errors, FLAGS)
            + explain_trips(protections, findings)
            + findings.explain_flags(protections, FLAGS);
        if alarms == 0 {
            findings.ok("alarm", "no errors or protection trips".into());
        }
        if rimon.bits() == Some(3) && errors.bits().is_some_and(|errors| errors & 4 == 0) {
            findings.add(Fault, "alarm", FLAGS[0].2, FLAGS[0].3);
        }
        if limiting.bits() == Some(1) {
            findings.add(
                Warning,
                "current-limit",
                "the regulator is limiting its current",
                "reduce the load, or raise the rectifier's voltage",
            );
        }
        Ok(())
    }
}

fn is_set(protections: &Reading, flag: &str) -> bool {
    let set = protections.flags().unwrap_or_default();
    set.iter().any(|name| name == flag)
}

/// Returns how many.
fn explain_trips(protections: &Reading, findings: &mut Findings) -> usize {
    let tripped = || TRIPS.iter().filter(|trip| is_set(protections, trip.0));
    for (flag, cause, why, release) in tripped() {
        let reason = Reason::new(Fault, *cause, format!("{why} ({flag})"), *release);
        findings.explain("alarm", reason.for_fets(&[Fet::Discharge]));
    }
    tripped().count()
}

fn examine_mode(mode: &Reading, findings: &mut Findings) {
    let reason = match mode.bits() {
        Some(8) => return findings.ok("mode", format!("mode {mode}")),
        Some(2..=7) => Reason::new(
            Warning,
            Cause::WeakCharger,
            "in charge mode 1, the rectifier gives too little to charge",
            "align the coils, or raise the transmitted power, until it has 4.5 V and 100 mV more \
             than the battery",
        ),
        Some(0 | 1) => Reason::new(
            Warning,
            Cause::PoweredDown,
            "the receiver is shut down, so it neither charges nor feeds its load",
            "put it on its charger, or hold its SD pin high for over 1 s",
        ),
        _ => Reason::new(
            Note,
            Cause::NoCharger,
            format!("in {mode}, the ADC and charging are off"),
            "put the receiver on its charger",
        ),
    };
    findings.explain("mode", reason);
}

fn examine_charging(
    pack: &mut Pack,
    [mode, state, zone]: [&Reading; 3],
    protections: &Reading,
    findings: &mut Findings,
) -> Result<()> {
    // The zone comes from the ADC, which runs only on the charger.
    let zone = zone.bits().filter(|_| matches!(mode.bits(), Some(2..=8)));
    let is_held_up =
        mode.bits() != Some(8) || matches!(zone, Some(1 | 5)) || is_set(protections, "TJMAX_DET");
    match state.bits() {
        code if code == Some(6) || zone == Some(0) => findings.explain("no-battery", no_battery()),
        Some(error @ 7..=9) => findings.explain("charge-error", charge_error(error - 6)),
        Some(5) => findings.explain("charge-state", complete()),
        // Another finding says why.
        _ if is_held_up => {}
        Some(0) if !pack.link.replays_from_before(EXPLAINS_CHARGING) => {
            let [enable] = pack.read_these([CHG_EN])?;
            findings.explain("charge-state", not_started(enable.bits() == Some(1)));
        }
        _ => findings.ok("charge-state", format!("charge state {state}")),
    }
    let reason = match zone {
        Some(1) => waiting(pack, Cause::TooCold, ["too cold", "warm up"], THM_TH_L_LE)?,
        Some(5) => waiting(pack, Cause::TooHot, ["too hot", "cool"], THM_TH_H_HE)?,
        _ => return Ok(()),
    };
    findings.explain("temperature", reason);
    Ok(())
}

fn no_battery() -> Reason {
    Reason::new(
        Fault,
        Cause::NoBattery,
        "no battery is detected: the thermistor input reads as open",
        "check the battery and its thermistor",
    )
}

/// Which error is which is told only by the datasheet's state diagram.
fn charge_error(number: u32) -> Reason {
    let why = format!(
        "charge error {number} has stopped charging: a charge timer ran out, or the battery \
         passed its over-voltage limit (R19DS0094, 8.5.5)"
    );
    let release = "check the cell, R_ICHG and the timers; then run `packctl raa stop-charging` \
                   and start again";
    Reason::new(Fault, Cause::ChargeError, why, release)
}

fn complete() -> Reason {
    Reason::new(
        Note,
        Cause::Full,
        "charging has ended: the battery is full",
        "`packctl raa stop-charging` and then `start-charging` begin anew",
    )
}

fn not_started(is_enabled: bool) -> Reason {
    if is_enabled {
        Reason::new(
            Warning,
            Cause::Unexplained,
            "charging is enabled and has not started: nothing that it reports explains that",
            "run `packctl doctor` again, and `packctl read voltage`: a battery under 1.5 V is \
             charged only where a setting allows it",
        )
        .set_by(&[VCHG_ST_0V])
    } else {
        Reason::new(
            Note,
            Cause::ChargingDisabled,
            "the receiver is not charging: it has not been told to (CHG_EN is clear)",
            "run `packctl raa start-charging`; with its ATCHG pin high, it starts by itself",
        )
    }
}

fn waiting(
    pack: &mut Pack,
    cause: Cause,
    [state, action]: [&str; 2],
    limit: &'static Field,
) -> Result<Reason> {
    let mut why = format!("charging waits, because the battery is {state}");
    if !pack.link.replays_from_before(EXPLAINS_CHARGING) {
        let [celsius] = pack.read_these([limit])?;
        why += &format!(": the limit is {celsius}");
    }
    let release = format!("let it {action}: charging goes on inside the limit by the hysteresis");
    Ok(Reason::new(Warning, cause, why, release).set_by(&[limit, THM_TH_HYS]))
}
