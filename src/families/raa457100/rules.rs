//! What makes the charger's settings unsafe.

use std::ops::RangeInclusive;

use super::board::R_ICHG;
use super::registers::*;
use crate::chip::cell::{Duty, Hazard};
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::{Error, Warning};
use crate::chip::settings::protection::Stage;
use crate::field::quantity::tidy;
use crate::field::{Board, Image};

/// The reference current is this over R_ICHG.
const REFERENCE_MV: f64 = 96_000.0;
const MOST_CHARGE_MA: f64 = 70.0;
const RESET_CHARGE_MV: f64 = 4200.0;
const MEASURABLE_C: RangeInclusive<f64> = -50.0..=125.0;

pub fn duty(image: &Image, board: &Board) -> Duty {
    Duty {
        cells: Some(1),
        charging_mv: image.value(VCV_THM_M, board),
        ..Duty::default()
    }
}

pub fn check(checker: &mut Checker) {
    voltages(checker);
    currents(checker);
    temperatures(checker);
    hysteresis(checker);
    safeguards(checker);
}

fn voltages(checker: &mut Checker) {
    for zone in [VCV_THM_L, VCV_THM_M, VCV_THM_H] {
        checker.within_cell(Hazard::OverVoltage, zone);
    }
    for zone in [VCV_THM_L, VCV_THM_H] {
        let alias = zone.alias.replace('_', " ");
        let (severity, complaint) = match (checker.value(zone), checker.value(VCV_THM_M)) {
            (Some(mv), Some(normal)) if mv > normal => (
                Error,
                format!("the {alias}, {mv} mV, is above the normal one, {normal} mV"),
            ),
            (Some(mv), Some(normal)) if mv == normal => (
                Warning,
                format!("the {alias} equals the normal one; Renesas asks for a lower one"),
            ),
            (Some(mv), None) if mv > RESET_CHARGE_MV => (
                Error,
                format!(
                    "the {alias}, {mv} mV, is above the normal one's reset value; set that too"
                ),
            ),
            _ => continue,
        };
        checker.report(severity, zone, complaint);
    }
}

fn currents(checker: &mut Checker) {
    let rating = checker.cell.max_charge_ma;
    let Some(ohms) = checker.board.get(&R_ICHG) else {
        if rating.is_some_and(|ma| ma < MOST_CHARGE_MA) {
            let complaint = "cannot be held against the cell without r_ichg under [board]";
            checker.rule(Error, ICC_THM_M, |_| true, complaint);
        }
        return;
    };
    let (most, whose) = match rating {
        Some(ma) if ma < MOST_CHARGE_MA => (ma, "the cell's max_charge_current"),
        _ => (MOST_CHARGE_MA, "the most that the chip may give"),
    };
    for zone in [ICC_THM_L, ICC_THM_M, ICC_THM_H] {
        let Some(percent) = checker.value(zone) else {
            continue;
        };
        let ma = tidy(percent / 100.0 * REFERENCE_MV / ohms);
        let complaint = format!("gives {ma:.1} mA with this r_ichg, above {most} mA, {whose}");
        checker.rule(Error, zone, |_| ma > most, &complaint);
    }
}

fn temperatures(checker: &mut Checker) {
    checker.protection(Hazard::ChargeHeat, &[Stage::at(THM_TH_H_HE)], MEASURABLE_C);
    checker.protection(Hazard::ChargeCold, &[Stage::at(THM_TH_L_LE)], MEASURABLE_C);
    if checker.cell.charge_c[1].is_none() && !checker.has_error(THM_TH_H_HE) {
        let complaint = "is hotter than lithium-ion cells may be charged";
        checker.rule(Warning, THM_TH_H_HE, |celsius| celsius > 60.0, complaint);
    }
    // The thermistor's voltage rises as it cools, and the fixed top bit keeps hot and cold apart.
    for (warmer, colder) in [
        (THM_TH_H_HE, THM_TH_M_H),
        (THM_TH_M_L, THM_TH_L_LE),
        (THM_TH_L_LE, THM_TH_NB_LE),
    ] {
        if checker
            .raw(warmer)
            .zip(checker.raw(colder))
            .is_some_and(|(warm, cold)| warm > cold)
        {
            let (warm, cold) = (warmer.alias, colder.alias);
            let complaint = format!(
                "the temperature thresholds are out of order: {cold} must be colder than {warm}"
            );
            checker.report(Error, colder, complaint);
        }
    }
}

/// A threshold and its release must share that fixed top bit. One code of either is 5.273 mV.
fn hysteresis(checker: &mut Checker) {
    let codes = checker
        .raw(THM_TH_HYS)
        .unwrap_or(THM_TH_HYS.default.unwrap_or(0) as u32);
    for threshold in [
        THM_TH_H_HE,
        THM_TH_M_H,
        THM_TH_M_L,
        THM_TH_L_LE,
        THM_TH_NB_LE,
    ] {
        let Some(raw) = checker.raw(threshold) else {
            continue;
        };
        let is_subtracted = [THM_TH_M_L, THM_TH_L_LE].contains(&threshold);
        let room = if is_subtracted {
            raw
        } else {
            threshold.mask() - raw
        };
        let complaint = "leaves no room for thm_th_hys, which would take it out of its range";
        checker.rule(Error, threshold, |_| codes > room, complaint);
    }
}

fn safeguards(checker: &mut Checker) {
    if checker.has_no_meaning(TCC_SOFT) {
        checker.report(Error, TCC_SOFT, "code 3 is prohibited");
    }
    for pair in [
        RECT_TH_FS8_HS1,
        RECT_TH_FS4_FS8,
        RECT_TH_FS2_FS4,
        RECT_TH_FS1_FS2,
    ]
    .windows(2)
    {
        checker.at_most(Warning, pair[0], pair[1]);
    }
    for (switch, risk) in [
        (
            TIM_CHG_STOP,
            "no timer will end a charge that never completes",
        ),
        (FULMD, "charging will not end when the cell is full"),
        (
            VCHG_ST_0V,
            "a cell below 1.5 V will be charged, which many cell makers forbid",
        ),
    ] {
        if checker.raw(switch) == Some(1) {
            checker.report(Warning, switch, risk);
        }
    }
}
