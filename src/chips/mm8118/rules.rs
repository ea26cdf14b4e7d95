//! What makes the gauge's settings unusable.

use super::commands::request;
use crate::chips::settings::Checker;
use crate::chips::settings::Severity::{Error, Warning};

/// Alarms that trip on the way up, so they must recover lower.
const UPPER: [&str; 6] = [
    "battery_hi_voltage",
    "over_voltage",
    "hi_temperature_in_discharge",
    "hi_temperature_in_charge",
    "over_temperature",
    "over_charge_current",
];
/// Alarms that trip on the way down. Discharge currents are negative.
const LOWER: [&str; 5] = [
    "battery_low_voltage",
    "under_voltage",
    "system_shutdown_voltage",
    "under_temperature",
    "over_discharge_current",
];

pub fn check(checker: &mut Checker) {
    for alarm in UPPER {
        checker.below(
            Error,
            &format!("{alarm}_recovery"),
            &format!("{alarm}_detection"),
        );
    }
    for alarm in LOWER {
        checker.below(
            Error,
            &format!("{alarm}_detection"),
            &format!("{alarm}_recovery"),
        );
    }
    checker.at_most(Error, "soc1_set_threshold", "soc1_clear_threshold");
    checker.at_most(Error, "socf_set_threshold", "socf_clear_threshold");
    checker.below(
        Error,
        "battery_low_voltage_detection",
        "battery_hi_voltage_detection",
    );
    checker.below(Error, "under_voltage_detection", "over_voltage_detection");
    checker.below(
        Error,
        "under_temperature_detection",
        "over_temperature_detection",
    );
    checker.below(
        Error,
        "charge_inhibit_low_limit_temperature",
        "charge_inhibit_hi_limit_temperature",
    );
    checker.below(Error, "lower_limit_voltage", "fullcharge_detect_voltage");
    checker.rule(
        Error,
        "over_discharge_current_detection",
        |ma| ma >= 0.0,
        "is not negative, as a discharge is",
    );
    checker.rule(
        Error,
        "over_charge_current_detection",
        |ma| ma <= 0.0,
        "is not positive, as a charge is",
    );
    checker.rule(
        Error,
        "charge_inhibit_hysteresis",
        |celsius| celsius < 0.0,
        "is negative",
    );
    checker.rule(Error, "design_capacity", |mah| mah == 0.0, "is no capacity");
    checker.rule(
        Error,
        "fullcharge_detect_voltage",
        |mv| mv > 4500.0,
        "is above 4500 mV, which no lithium-ion cell takes",
    );
    checker.rule(
        Warning,
        "discharge_current",
        |ma| ma > 0.0,
        "is not negative, as a discharge is",
    );
    checker.at_most(
        Warning,
        "fullcharge_detect_voltage",
        "battery_hi_voltage_detection",
    );
    checker.at_most(Warning, "force_soc_0_voltage", "lower_limit_voltage");
    checker.at_most(
        Warning,
        "chg_flag_set_threshold",
        "full_charge_flag_clear_threshold",
    );
    for name in [
        "full_charge_flag_clear_threshold",
        "chg_flag_set_threshold",
        "soh_tdd_threshold",
    ] {
        checker.rule(Warning, name, |percent| percent > 100.0, "is above 100 %");
    }
    for name in [
        "seal_to_unseal_code_0",
        "seal_to_unseal_code_1",
        "full_access_code_0",
        "full_access_code_1",
    ] {
        if checker
            .raw(name)
            .is_some_and(|word| request(word as u16).is_some())
        {
            checker.report(
                Warning,
                name,
                "is also a Control request, so the gauge may not take it as a key".into(),
            );
        }
    }
}
