//! What can be wrong with a Smart Battery. Whatever the pack lacks is left unjudged.

use super::SmartBattery;
use super::commands::*;
use crate::chip::capabilities::Diagnose;
use crate::chip::findings::Findings;
use crate::chip::findings::Level::{self, Fault, Note, Warning};
use crate::chip::pack::Pack;
use crate::chip::reason::{Cause, Reason};
use crate::error::Result;
use crate::field::Reading;

/// Makers commonly call this share of the design capacity the end of a pack's life.
const WORN_BELOW: f64 = 0.8;
/// No pack holds this much more than it was built for.
const IMPOSSIBLE_ABOVE: f64 = 1.5;
/// 2.5 V of a cell whose nominal voltage is 3.7 V.
const DEEP_DISCHARGE_BELOW: f64 = 0.675;
const USUAL_NOMINAL_MV: f64 = 3700.0;

#[rustfmt::skip]
const ALARMS: &[(&str, Level, &str, &str)] = &[
    ("OVER_CHARGED_ALARM", Fault, "the pack has been charged past full", "remove the charger, and check its voltage"),
    ("OVER_TEMP_ALARM", Fault, "the pack is too hot", "stop using it, and let it cool"),
    ("TERMINATE_DISCHARGE_ALARM", Warning, "the pack asks for the discharge to stop", "charge the pack"),
    ("FULLY_DISCHARGED", Warning, "the pack is empty", "charge the pack soon"),
    ("TERMINATE_CHARGE_ALARM", Note, "the pack asks for the charge to stop, as a full one does", "remove the charger"),
    ("REMAINING_CAPACITY_ALARM", Note, "the charge is under the host's alarm level", "charge the pack"),
    ("REMAINING_TIME_ALARM", Note, "the time left is under the host's alarm level", "charge the pack"),
    ("CONDITION_FLAG", Note, "the pack asks to relearn its capacity", "charge it fully, run it down, and charge it again"),
];

/// The bits of battery_status that explain a refusal to charge, the gravest first.
#[rustfmt::skip]
const REFUSALS: [(u16, Level, Cause, &str, &str); 3] = [
    (OVER_TEMPERATURE, Fault, Cause::TooHot, "it is too hot", "stop using it, and let it cool"),
    (OVER_CHARGED, Fault, Cause::OverVoltage, "it has been charged past full", "remove the charger, and check its voltage"),
    (FULLY_CHARGED, Note, Cause::Full, "it is full", "use some of its charge first"),
];

impl Diagnose for SmartBattery {
    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        let [status, mode, request] =
            pack.read_these([BATTERY_STATUS, BATTERY_MODE, CHARGING_CURRENT])?;
        examine_status(&status, &request, findings);
        findings.explain_flags(&mode, ALARMS);
        let [voltage, design_voltage] = pack.read_these([VOLTAGE, DESIGN_VOLTAGE])?;
        let cells = pack.read_these(CELLS)?;
        let cells: Vec<_> = (1..).zip(cells.iter().map_while(Reading::number)).collect();
        examine_depth(&cells, &voltage, design_voltage.number(), findings);
        findings.examine_balance(&cells);
        examine_capacity(
            &pack.read_these([FULL_CHARGE_CAPACITY, DESIGN_CAPACITY, CYCLE_COUNT])?,
            findings,
        );
        Ok(())
    }
}

fn examine_status(status: &Reading, charge_request: &Reading, findings: &mut Findings) {
    let bits = status.raw().unwrap_or(0) as u16;
    let asks_for_none = charge_request.number() == Some(0.0);
    if bits & TERMINATE_ALARMS == TERMINATE_ALARMS && asks_for_none {
        let reason = Reason::new(
            Fault,
            Cause::LockedOut,
            "the pack forbids both charge and discharge, and asks for no current: it has \
             probably locked itself out after a fault",
            "replace it; packctl does not unlock packs, since the fault may still be there",
        );
        findings.explain("locked-out", reason);
    } else if bits & TERMINATE_CHARGE != 0 || asks_for_none {
        findings.explain("not-charging", why_not_charging(bits));
    }
    if status.raw().is_none() {
        let message = "the pack gives no status, so its alarms are not known";
        findings.add(
            Note,
            "no-status",
            message,
            "use its maker's tools for those",
        );
    } else if findings.explain_flags(status, ALARMS) == 0 {
        findings.ok("alarm", "no alarms".into());
    }
}

/// The standard shows neither the FETs nor the thresholds, and has no flag for cold.
fn why_not_charging(status: u16) -> Reason {
    let known = REFUSALS.into_iter().find(|row| status & row.0 != 0);
    let (_, level, cause, why, release) = known.unwrap_or((
        0,
        Warning,
        Cause::Unexplained,
        "nothing that it reports explains that",
        "run `packctl doctor` again on its charger, at room temperature; only its maker's tools \
         show more",
    ));
    let why = format!("the pack refuses a charge: {why}");
    Reason::new(level, cause, why, release)
}

fn examine_depth(
    cells: &[(usize, f64)],
    voltage: &Reading,
    design_mv: Option<f64>,
    findings: &mut Findings,
) {
    let design_mv = design_mv.filter(|mv| *mv > 0.0);
    let nominal_mv = design_mv.map_or(USUAL_NOMINAL_MV, |mv| {
        (mv / cells.len() as f64).min(USUAL_NOMINAL_MV)
    });
    let lowest = cells.iter().min_by(|a, b| a.1.total_cmp(&b.1));
    let message = match (lowest, voltage.number().zip(design_mv)) {
        (Some((cell, mv)), _) if *mv < DEEP_DISCHARGE_BELOW * nominal_mv => {
            format!("cell {cell} is deeply discharged, at {mv} mV")
        }
        // A dead top cell reads like an absent one, so the whole is judged too.
        (_, Some((mv, design))) if mv < DEEP_DISCHARGE_BELOW * design => {
            format!("the pack is deeply discharged, at {mv} mV of a nominal {design} mV")
        }
        (_, Some(_)) => return findings.ok("voltage", format!("voltage {voltage}")),
        (_, None) => return,
    };
    let next = "do not charge it unattended: such cells can short inside; replace the pack";
    findings.add(Fault, "deep-discharge", message, next);
}

fn examine_capacity([full, design, cycles]: &[Reading; 3], findings: &mut Findings) {
    let Some((now, new)) = full.number().zip(design.number()) else {
        return;
    };
    if now == 0.0 || now > IMPOSSIBLE_ABOVE * new {
        return findings.add(
            Fault,
            "capacity-data",
            format!("the pack has lost its capacity data: it claims {full} of a design {design}"),
            "trust none of its estimates; a full charge and discharge may relearn them",
        );
    }
    let after = cycles
        .number()
        .map(|cycles| format!(", after {cycles} cycles"));
    let percent = (100.0 * now / new).floor();
    let message = format!(
        "it holds {full} of a design {design} ({percent} %){}",
        after.unwrap_or_default()
    );
    if now < WORN_BELOW * new {
        findings.add(
            Warning,
            "worn",
            message,
            "replace the pack, if it no longer lasts",
        );
    } else {
        findings.ok("capacity", message);
    }
}
