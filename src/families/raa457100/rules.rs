//! What makes the charger's settings unsafe.

use super::registers::*;
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::{Error, Warning};

pub fn check(checker: &mut Checker) {
    for zone in [VCV_THM_L, VCV_THM_H] {
        let alias = zone.alias.replace('_', " ");
        match (checker.value(zone), checker.value(VCV_THM_M)) {
            (Some(mv), Some(normal)) if mv > normal => checker.report(
                Error,
                zone,
                format!("the {alias}, {mv} mV, is above the normal one, {normal} mV"),
            ),
            (Some(mv), Some(normal)) if mv == normal => checker.report(
                Warning,
                zone,
                format!("the {alias} equals the normal one; Renesas asks for a lower one"),
            ),
            (Some(mv), None) if mv > 4200.0 => checker.report(
                Error,
                zone,
                format!(
                    "the {alias}, {mv} mV, is above the normal one's reset value; set that too"
                ),
            ),
            _ => {}
        }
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
            let [warm, cold] = [warmer, colder].map(|name| name.alias);
            checker.report(
                Error,
                colder,
                format!(
                    "the temperature thresholds are out of order: {cold} must be colder than {warm}"
                ),
            );
        }
    }
    checker.rule(
        Warning,
        THM_TH_H_HE,
        |celsius| celsius > 60.0,
        "is hotter than lithium-ion cells may be charged",
    );
    if checker.raw(TCC_SOFT) == Some(3) {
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
    for (name, risk) in [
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
        if checker.raw(name) == Some(1) {
            checker.report(Warning, name, risk);
        }
    }
}
