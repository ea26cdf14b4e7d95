//! What makes the gauge's settings unusable.

use super::commands::request;
use super::parameters::*;
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::{Error, Warning};
use crate::field::Field;

/// Alarms that trip on the way up, so they must recover lower.
const UPPER: [(&Field, &Field); 6] = [
    (BATTERY_HI_VOLTAGE_DETECTION, BATTERY_HI_VOLTAGE_RECOVERY),
    (OVER_VOLTAGE_DETECTION, OVER_VOLTAGE_RECOVERY),
    (
        HI_TEMPERATURE_IN_DISCHARGE_DETECTION,
        HI_TEMPERATURE_IN_DISCHARGE_RECOVERY,
    ),
    (
        HI_TEMPERATURE_IN_CHARGE_DETECTION,
        HI_TEMPERATURE_IN_CHARGE_RECOVERY,
    ),
    (OVER_TEMPERATURE_DETECTION, OVER_TEMPERATURE_RECOVERY),
    (OVER_CHARGE_CURRENT_DETECTION, OVER_CHARGE_CURRENT_RECOVERY),
];
/// Alarms that trip on the way down. Discharge currents are negative.
const LOWER: [(&Field, &Field); 5] = [
    (BATTERY_LOW_VOLTAGE_DETECTION, BATTERY_LOW_VOLTAGE_RECOVERY),
    (UNDER_VOLTAGE_DETECTION, UNDER_VOLTAGE_RECOVERY),
    (
        SYSTEM_SHUTDOWN_VOLTAGE_DETECTION,
        SYSTEM_SHUTDOWN_VOLTAGE_RECOVERY,
    ),
    (UNDER_TEMPERATURE_DETECTION, UNDER_TEMPERATURE_RECOVERY),
    (
        OVER_DISCHARGE_CURRENT_DETECTION,
        OVER_DISCHARGE_CURRENT_RECOVERY,
    ),
];

pub fn check(checker: &mut Checker) {
    for (detection, recovery) in UPPER {
        checker.below(Error, recovery, detection);
    }
    for (detection, recovery) in LOWER {
        checker.below(Error, detection, recovery);
    }
    checker.at_most(Error, SOC1_SET_THRESHOLD, SOC1_CLEAR_THRESHOLD);
    checker.at_most(Error, SOCF_SET_THRESHOLD, SOCF_CLEAR_THRESHOLD);
    checker.below(
        Error,
        BATTERY_LOW_VOLTAGE_DETECTION,
        BATTERY_HI_VOLTAGE_DETECTION,
    );
    checker.below(Error, UNDER_VOLTAGE_DETECTION, OVER_VOLTAGE_DETECTION);
    checker.below(
        Error,
        UNDER_TEMPERATURE_DETECTION,
        OVER_TEMPERATURE_DETECTION,
    );
    checker.below(
        Error,
        CHARGE_INHIBIT_LOW_LIMIT_TEMPERATURE,
        CHARGE_INHIBIT_HI_LIMIT_TEMPERATURE,
    );
    checker.below(Error, LOWER_LIMIT_VOLTAGE, FULLCHARGE_DETECT_VOLTAGE);
    checker.rule(
        Error,
        OVER_DISCHARGE_CURRENT_DETECTION,
        |ma| ma >= 0.0,
        "is not negative, as a discharge is",
    );
    checker.rule(
        Error,
        OVER_CHARGE_CURRENT_DETECTION,
        |ma| ma <= 0.0,
        "is not positive, as a charge is",
    );
    checker.rule(
        Error,
        CHARGE_INHIBIT_HYSTERESIS,
        |celsius| celsius < 0.0,
        "is negative",
    );
    checker.rule(Error, DESIGN_CAPACITY, |mah| mah == 0.0, "is no capacity");
    checker.rule(
        Error,
        FULLCHARGE_DETECT_VOLTAGE,
        |mv| mv > 4500.0,
        "is above 4500 mV, which no lithium-ion cell takes",
    );
    checker.rule(
        Warning,
        DISCHARGE_CURRENT,
        |ma| ma > 0.0,
        "is not negative, as a discharge is",
    );
    checker.at_most(
        Warning,
        FULLCHARGE_DETECT_VOLTAGE,
        BATTERY_HI_VOLTAGE_DETECTION,
    );
    checker.at_most(Warning, FORCE_SOC_0_VOLTAGE, LOWER_LIMIT_VOLTAGE);
    checker.at_most(
        Warning,
        CHG_FLAG_SET_THRESHOLD,
        FULL_CHARGE_FLAG_CLEAR_THRESHOLD,
    );
    for field in [
        FULL_CHARGE_FLAG_CLEAR_THRESHOLD,
        CHG_FLAG_SET_THRESHOLD,
        SOH_TDD_THRESHOLD,
    ] {
        checker.rule(Warning, field, |percent| percent > 100.0, "is above 100 %");
    }
    for field in [SEAL_TO_UNSEAL_CODE_0, SEAL_TO_UNSEAL_CODE_1]
        .into_iter()
        .chain(checker.elements(FULL_ACCESS_CODE))
    {
        if checker
            .raw(field)
            .is_some_and(|word| request(word as u16).is_some())
        {
            checker.report(
                Warning,
                field,
                "is also a Control request, so the gauge may not take it as a key",
            );
        }
    }
}
