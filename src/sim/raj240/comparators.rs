//! The current detection circuit (R01DS0299, 4.6.6), which acts without waiting for a cycle.

use super::fets::Fets;
use super::modes::Mode;

/// The thresholds sit in unpublished registers, so these are made up, and suit whichever shunt is
/// fitted.
const SHORT_CIRCUIT_MA: f64 = -100_000.0;
const DISCHARGE_LIMIT_MA: f64 = -50_000.0;
const CHARGE_LIMIT_MA: f64 = 40_000.0;

/// The mode that a current through the shunt calls for, and the FET that the circuit turns off.
pub fn trip(sensed_ma: f64) -> Option<(Mode, Fets)> {
    let mode = match sensed_ma {
        ..=SHORT_CIRCUIT_MA => Mode::ShortCurrent,
        ..=DISCHARGE_LIMIT_MA => Mode::OverDischargeCurrent,
        CHARGE_LIMIT_MA.. => Mode::OverChargeCurrent,
        _ => return None,
    };
    let charge = sensed_ma > 0.0;
    Some((
        mode,
        Fets {
            discharge: !charge,
            charge,
        },
    ))
}
