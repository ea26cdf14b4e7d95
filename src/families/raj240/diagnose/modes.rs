//! Each mode's cause and its way out (R01AN3919 table 2), in plain words. The thresholds can be
//! read only in boot mode, so they are named and not shown.

use super::state::{POSSIBLE_CELL_MV, POSSIBLE_CELSIUS, State};
use crate::chip::Chip;
use crate::chip::findings::Level::{Fault, Note, Warning};
use crate::chip::reason::{Cause, Fet, Reason};
use crate::families::raj240::commands::{SLEEPS_UNTIL_RESET, mode};
use crate::families::raj240::fixed_data::*;
use crate::families::raj240::is_large;
use crate::field::{Field, Reading};

const CHARGE: &[Fet] = &[Fet::Charge];
const DISCHARGE: &[Fet] = &[Fet::Discharge];
pub const BOTH: &[Fet] = &[Fet::Discharge, Fet::Charge];

const AFTER_A_REST: &str = "the pack recovers after 10 s under 100 mA";

/// The FETs that a mode exists to turn off. The vendor's chart of them (figure 2) is not public as
/// text, so this holds only what follows from each mode's purpose.
pub fn must_be_off(mode: u16) -> &'static [Fet] {
    match mode {
        mode::CHARGE_OVER_HEAT | mode::OVER_CHARGE_CURRENT | mode::OVER_VOLTAGE => CHARGE,
        mode::DISCHARGE_OVER_HEAT | mode::OVER_DISCHARGE_CURRENT | mode::SHORT_CURRENT => DISCHARGE,
        _ => &[],
    }
}

/// The FETs that the mode accounts for, if they are off. A mode that a current ends cannot account
/// for the FET which that current needs.
pub fn may_be_off(state: &State) -> &'static [Fet] {
    match state.mode {
        mode::INIT | mode::WAKE_UP | mode::POWER_DOWN => BOTH,
        mode::DISCHARGE_OVER_HEAT | mode::SECOND_OVER_HEAT => BOTH,
        mode::SLEEP if sleeps_until_reset(state) => BOTH,
        mode::SLEEP | mode::CHARGE_TERMINATE => CHARGE,
        mode::CHARGE_WAIT => DISCHARGE,
        mode => must_be_off(mode),
    }
}

pub fn sleeps_until_reset(state: &State) -> bool {
    let function = state.last_function();
    function.is_some_and(|function| SLEEPS_UNTIL_RESET.contains(&function))
}

/// Why the pack is in its mode. `None` for the modes that stop nothing.
pub fn reason(state: &State, chip: Chip) -> Option<Reason> {
    let (lowest, highest) = (state.lowest_cell(), state.highest_cell());
    Some(match state.mode {
        mode::INIT | mode::WAKE_UP => starting(),
        mode::CHARGE_TERMINATE => unless_open(highest, full(highest)),
        mode::CHARGE_WAIT => unless_open(lowest, flat(lowest)),
        mode::SLEEP => asleep(state),
        mode::CHARGE_OVER_HEAT => outside(&CHARGE_RANGE, &state.temperature),
        mode::DISCHARGE_OVER_HEAT => outside(&DISCHARGE_RANGE, &state.temperature),
        mode::OVER_CHARGE_CURRENT => charge_over_current(),
        mode::OVER_DISCHARGE_CURRENT => discharge_over_current(),
        mode::SHORT_CURRENT => short_circuit(chip),
        mode::OVER_VOLTAGE => unless_open(highest, over_voltage(highest)),
        mode::SECOND_OVER_HEAT => second_too_hot(&state.second_temperature),
        mode::POWER_DOWN => powered_down(lowest),
        _ => return None,
    })
}

fn with_cell(cell: Option<(usize, f64)>) -> String {
    cell.map(|(cell, mv)| format!(", with cell {cell} at {mv} mV"))
        .unwrap_or_default()
}

/// The firmware believes an impossible cell, and the usual advice would be unsafe for one.
fn unless_open(cell: Option<(usize, f64)>, reason: Reason) -> Reason {
    match cell.filter(|(_, mv)| !POSSIBLE_CELL_MV.contains(mv)) {
        Some((cell, mv)) => Reason::new(
            Fault,
            Cause::OpenCell,
            format!("cell {cell} reads {mv} mV, as with an open sense wire or a dead cell"),
            "do not charge it; measure the cell with a meter, and check its sense wires",
        ),
        None => reason,
    }
}

fn unless_broken(thermistor: &Reading, reason: Reason) -> Reason {
    let celsius = thermistor.number();
    if celsius.is_some_and(|celsius| POSSIBLE_CELSIUS.contains(&celsius)) {
        return reason;
    }
    let why = match celsius {
        Some(_) => format!("a thermistor reads {thermistor}, as an open or shorted one does"),
        None => "a thermistor reads as open".into(),
    };
    Reason::new(
        Fault,
        Cause::Thermistor,
        why,
        "check the thermistor and its wiring; the pack recovers once it reads within its limits",
    )
}

pub fn starting() -> Reason {
    Reason::new(
        Warning,
        Cause::Starting,
        "the firmware has not finished starting",
        "run `packctl doctor` again; if it is the same, run `packctl reset`",
    )
}

fn full(highest: Option<(usize, f64)>) -> Reason {
    Reason::new(
        Note,
        Cause::Full,
        format!("the pack is full{}", with_cell(highest)),
        "it takes charge again after 2 s of discharge",
    )
    .set_by(&[FULL_JUDGEMENT_VOLTAGE, FULLCHARGE_JUDGEMENT_CURRENT])
}

fn flat(lowest: Option<(usize, f64)>) -> Reason {
    Reason::new(
        Warning,
        Cause::Flat,
        format!("the pack is flat{}", with_cell(lowest)),
        "charge it: it recovers during the charge, once every cell is up to the stop voltage",
    )
    .set_by(&[DISCHARGE_STOP_VOLTAGE])
}

fn asleep(state: &State) -> Reason {
    let release = if sleeps_until_reset(state) {
        "run `packctl reset`: nothing else ends the sleep that it was sent into"
    } else {
        "bus traffic or a current of 250 mA wakes it; run `packctl reset` if it does not wake"
    };
    Reason::new(Warning, Cause::Asleep, "the pack is asleep", release)
}

/// A range of temperature, whose two ends share one mode.
struct Range {
    /// Completes "too hot".
    purpose: &'static str,
    low: &'static Field,
    high: &'static Field,
    hysteresis: &'static Field,
    /// Ends the sentence on what releases it.
    besides: &'static str,
}

const CHARGE_RANGE: Range = Range {
    purpose: "to charge",
    low: CHARGE_OVER_TEMPERATURE_L,
    high: CHARGE_OVER_TEMPERATURE_H,
    hysteresis: CHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS,
    besides: "or when it is discharged",
};

const DISCHARGE_RANGE: Range = Range {
    purpose: "to use",
    low: DISCHARGE_OVER_TEMPERATURE_L,
    high: DISCHARGE_OVER_TEMPERATURE_H,
    hysteresis: DISCHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS,
    besides: "and takes charge once it is within the limits for charging too",
};

fn outside(range: &Range, temperature: &Reading) -> Reason {
    let cause = Cause::of_temperature(temperature.number());
    let (state, action, limits) = match cause {
        Cause::TooCold => ("too cold", "let it warm up", vec![range.low]),
        Cause::TooHot => ("too hot", "let it cool", vec![range.high]),
        _ => (
            "too hot or too cold by its settings",
            "check its limits",
            vec![range.low, range.high],
        ),
    };
    let why = format!("at {temperature}, the pack is {state} {}", range.purpose);
    let release = format!(
        "{action}: it recovers once it is inside the limit by the hysteresis, {}",
        range.besides
    );
    let reason = Reason::new(Fault, cause, why, release).set_by(&limits);
    unless_broken(temperature, reason.set_by(&[range.hysteresis]))
}

fn second_too_hot(temperature: &Reading) -> Reason {
    let reason = Reason::new(
        Fault,
        Cause::TooHot,
        format!("at {temperature}, the second thermistor is too hot"),
        "let it cool: the pack recovers once that is under its limit by the hysteresis, if the \
         first thermistor is within the limits for discharge",
    )
    .set_by(&[
        SECOND_THERMISTOR_OVER_TEMPERATURE,
        SECOND_THERMISTOR_RELEASE_TEMPERATURE,
    ]);
    unless_broken(temperature, reason)
}

fn charge_over_current() -> Reason {
    Reason::new(
        Fault,
        Cause::ChargeOverCurrent,
        "the charger gave too much current",
        format!("lower its current: {AFTER_A_REST}, or when it is discharged"),
    )
    .set_by(&[CHARGE_OVER_CURRENT_1, CHARGE_OVER_CURRENT_2])
}

fn discharge_over_current() -> Reason {
    Reason::new(
        Fault,
        Cause::DischargeOverCurrent,
        "the load drew too much current",
        format!("reduce the load: {AFTER_A_REST}, or when it is charged"),
    )
    .set_by(&[DISCHARGE_OVER_CURRENT_1, DISCHARGE_OVER_CURRENT_2])
}

fn short_circuit(chip: Chip) -> Reason {
    let reason = Reason::new(
        Fault,
        Cause::ShortCircuit,
        "the chip detected a short circuit",
        format!("remove the short: {AFTER_A_REST}, or when it is charged"),
    );
    // A small part's threshold is in its firmware, and no setting.
    if is_large(chip) {
        reason.set_by(&[USE_HW_OCD_REGISTERS, SHORT_CIRCUIT_DETECTION_CONTROL])
    } else {
        reason
    }
}

fn over_voltage(highest: Option<(usize, f64)>) -> Reason {
    Reason::new(
        Fault,
        Cause::OverVoltage,
        format!("a cell was charged too high{}", with_cell(highest)),
        "remove the charger, and check its voltage: the pack recovers once every cell is under \
         the voltage that counts as full, or when it is discharged",
    )
    .set_by(&[CHARGE_PROTECTION_VOLTAGE, FULL_JUDGEMENT_VOLTAGE])
}

/// No mode follows this one: the chip must start afresh.
pub fn powered_down(lowest: Option<(usize, f64)>) -> Reason {
    let why = format!(
        "the pack has powered down{}, as it does for a very flat cell or when told to",
        with_cell(lowest)
    );
    let release = "measure the cells, and if they are sound connect a charger: that restarts it, \
                   and it stays on once every cell is above the power-down voltage";
    let reason = Reason::new(Fault, Cause::PoweredDown, why, release);
    unless_open(lowest, reason.set_by(&[POWER_DOWN_VOLTAGE]))
}
