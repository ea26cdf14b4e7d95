//! What can be wrong with a receiver. Register 0x30 is left alone, since reading clears it.

use super::Raa457100;
use super::registers::*;
use crate::chip::capabilities::Diagnose;
use crate::chip::findings::Findings;
use crate::chip::findings::Level::{self, Fault, Note, Warning};
use crate::chip::pack::Pack;
use crate::error::Result;
use crate::field::Reading;

#[rustfmt::skip]
const FLAGS: &[(&str, Level, &str, &str)] = &[
    ("RIMON_DET_ERR", Fault, "the resistor at RIMON is not recognised", "fit 1.2, 2.4 or 4.8 kΩ between RIMON and ground"),
    ("DD_OVP_DET", Fault, "the DC-DC converter's output is too high", "check the SYS feedback and the DDST pins"),
    ("DD_OCP_DET", Fault, "the DC-DC converter is overloaded", "keep the load under 100 mA"),
    ("DSCP_DET", Fault, "short-circuit protection has tripped", "remove the short; the protection then releases"),
    ("DOCP_DET", Fault, "discharge over-current protection has tripped", "reduce the load; the protection then releases"),
    ("DOVP_DET", Fault, "over-discharge protection has tripped: the battery is below 2.8 V", "charge the battery"),
    ("TJMAX_DET", Fault, "thermal protection has tripped: the chip is above 68 °C", "let it cool, and lower the transmitted power"),
    ("WPT_R_ERR", Warning, "a packet from the transmitter was damaged", "align the coils"),
    ("I2C_WR_ERR", Warning, "a 2-wire transfer failed", "check the pull-ups, and filter noise on SDA and SCL"),
    ("FGL_DET", Warning, "the battery is very low", "charge the battery"),
    ("FGH_DET", Note, "the battery is low", "charge the battery"),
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
        examine_charging(matches!(mode.bits(), Some(2..=8)), state, zone, findings);
        if findings.explain_flags(errors, FLAGS) + findings.explain_flags(protections, FLAGS) == 0 {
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

fn examine_mode(mode: &Reading, findings: &mut Findings) {
    match mode.bits() {
        Some(8) => findings.ok("mode", format!("mode {mode}")),
        Some(2..=7) => findings.add(
            Warning,
            "mode",
            "in charge mode 1, the rectifier gives too little to charge",
            "align the coils, or raise the transmitted power",
        ),
        _ => findings.add(
            Note,
            "mode",
            format!("in {mode}, the ADC and charging are off"),
            "put the receiver on its charger",
        ),
    }
}

fn examine_charging(is_on_charger: bool, state: &Reading, zone: &Reading, findings: &mut Findings) {
    let has_no_battery = state.bits() == Some(6) || (is_on_charger && zone.bits() == Some(0));
    match state.bits() {
        _ if has_no_battery => findings.add(
            Fault,
            "no-battery",
            "no battery is detected: the thermistor input reads as open",
            "check the battery and its thermistor",
        ),
        Some(error @ 7..=9) => {
            // Which error is which is told only by the datasheet's state diagram.
            let message = format!(
                "charge error {} has stopped charging: a charge timer ran out, or the battery passed its over-voltage \
                 limit (R19DS0094, 8.5.5)",
                error - 6
            );
            findings.add(
                Fault,
                "charge-error",
                message,
                "check the cell, R_ICHG and the timers; then run `packctl raa stop-charging` and \
                 start again",
            );
        }
        _ => findings.ok("charge-state", format!("charge state {state}")),
    }
    if is_on_charger && matches!(zone.bits(), Some(1 | 5)) {
        findings.add(
            Warning,
            "temperature",
            format!("charging waits, because the battery is {zone}"),
            "bring the battery to room temperature",
        );
    }
}
