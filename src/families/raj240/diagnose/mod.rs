//! What can be wrong with a RAJ240 pack, as far as reading shows.

mod fets;
mod modes;
mod state;

use super::application::{self, current_mode, mode_name};
use super::commands::*;
use super::fixed_data::{CHARGE_OVER_TEMPERATURE_H, CHARGE_OVER_TEMPERATURE_L};
use super::leftovers::{self, Leftover};
use super::{Raj240, unwatched};
use crate::chip::Chip;
use crate::chip::capabilities::Diagnose;
use crate::chip::cell::Cell;
use crate::chip::findings::Findings;
use crate::chip::findings::Level::{self, Fault, Note, Warning};
use crate::chip::pack::Pack;
use crate::chip::reason::{Cause, Reason};
use crate::error::Result;
use crate::field::Reading;
use crate::state::UNPROTECTED;
use state::{POSSIBLE_CELL_MV, POSSIBLE_CELSIUS, State};

/// Where lithium cells are commonly allowed to charge.
const USUAL_CHARGE_CELSIUS: std::ops::Range<f64> = 0.0..45.0;

#[rustfmt::skip]
const ALARMS: &[(&str, Level, &str, &str)] = &[
    ("OVER_VOLTAGE_ALARM", Fault, "a cell passed the charge protection voltage", "remove the charger, and check its voltage and the cell balance"),
    ("OVER_TEMP_ALARM", Fault, "the temperature is outside the allowed range", "let the pack reach room temperature; if it stays, check the thermistor"),
    ("SHORT_CURRENT_ALARM", Fault, "a short circuit was detected", "remove the short; charging clears the alarm"),
    ("OVER_DISCHARGE_CURRENT_ALARM", Fault, "the load drew too much", "reduce the load; charging clears the alarm"),
    ("OVER_CHARGE_CURRENT_ALARM", Fault, "the charger gave too much", "lower the charging current; discharging clears the alarm"),
    ("FULLY_DISCHARGED", Warning, "a cell is at its 0 % voltage", "charge the pack soon"),
];

impl Diagnose for Raj240 {
    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        if pack.identity.in_boot {
            let error = application::in_boot_mode();
            let reason = Reason::new(Fault, Cause::BootMode, error.to_string(), error.next_step());
            findings.explain("boot-mode", reason);
            return Ok(());
        }
        let mode = current_mode(pack)?;
        if let Some((code, reason)) = why_nothing_is_measured(mode) {
            findings.explain(code, reason);
            return Ok(());
        }
        match leftovers::find(pack).and_then(|leftover| State::read(pack, mode, leftover)) {
            // The chip cuts its own supply in this mode, with both FETs off (table 5).
            Err(error) if mode == mode::POWER_DOWN && error.code().is_transient() => {
                findings.explain("fets", modes::powered_down(None).for_fets(modes::BOTH));
                Ok(())
            }
            first => {
                let state = fets::settle(pack, first?, findings)?;
                examine(pack, &state, findings)
            }
        }
    }
}

/// The modes outside the normal loop, where PackStatus says nothing of the FETs either.
fn why_nothing_is_measured(mode: u16) -> Option<(&'static str, Reason)> {
    Some(match mode {
        mode::INIT => (
            "mode",
            Reason {
                level: Fault,
                ..modes::starting()
            },
        ),
        mode::FIXED_DATA_ERROR => (
            "fixed-data-error",
            Reason::new(
                Fault,
                Cause::NoSettings,
                "the pack is in Fixed Data Error mode: its settings are blank or incomplete, and \
                 it does not report its FETs",
                "run the interrupted `flash` again, or flash a full profile; `packctl settings \
                 check` names the settings that are blank",
            ),
        ),
        mode::CALIBRATION => (
            "uncalibrated",
            Reason::new(
                Fault,
                Cause::CalibrationMode,
                format!("the pack is {UNPROTECTED}"),
                "run `packctl calibrate`",
            ),
        ),
        _ => return None,
    })
}

fn examine(pack: &mut Pack, state: &State, findings: &mut Findings) -> Result<()> {
    // It may have restarted since the first look.
    if let Some((code, reason)) = why_nothing_is_measured(state.mode) {
        findings.explain(code, reason);
        return Ok(());
    }
    // The first fault becomes the error, and that of an off FET says the most.
    let is_told = fets::examine(state, pack.chip(), findings);
    examine_mode(state, pack.chip(), is_told, findings);
    examine_leftover(state.leftover, findings);
    if findings.explain_flags(&state.alarms, ALARMS) == 0 {
        findings.ok("alarm", "no alarms".into());
    }
    examine_cells(&state.cells, &pack.options.cell, findings);
    examine_thermistor(&state.temperature, findings);
    if state.control_flags & SECOND_THERMISTOR_FLAG != 0 {
        examine_thermistor(&state.second_temperature, findings);
    }
    if [
        mode::CHARGE_OVER_HEAT,
        mode::DISCHARGE_OVER_HEAT,
        mode::SECOND_OVER_HEAT,
    ]
    .contains(&state.mode)
    {
        findings.withdraw_ok("thermistor");
    }
    if fets::are_well(state) {
        findings.ok("fets", "D-FET on, C-FET on".into());
        examine_chargeability(state, findings);
    }
    // An open wire also makes cells add up wrongly.
    if findings.failure.is_none() && !pack.link.replays_from_before(leftovers::SINCE) {
        examine_cell_count(pack, state.status, findings)?;
    }
    Ok(())
}

fn examine_leftover(leftover: Leftover, findings: &mut Findings) {
    let mut uncalibrated =
        |message| findings.add(Fault, "uncalibrated", message, "run `packctl calibrate`");
    let restart = "run `packctl reset`, and then `packctl doctor` again";
    match leftover {
        Leftover::Nothing => {}
        Leftover::Skip => uncalibrated("the pack runs on the defaults of a calibration skip"),
        Leftover::Uncalibrated => uncalibrated(
            "no calibration is stored: the pack runs on defaults, or on one that was erased",
        ),
        Leftover::FetTest => findings.explain("fet-test", fets::fet_test()),
        Leftover::Hidden(function) => {
            let message = format!(
                "the pack shows only the last order that it got (0x{function:04X}), so a FET test \
                 or a calibration skip before it would not show"
            );
            findings.add(Warning, "leftover", message, restart);
        }
        Leftover::Unknown => {
            let message = "reading cannot show whether a one-point calibration is still stored";
            findings.add(Note, "leftover", message, restart);
        }
    }
}

fn examine_cell_count(pack: &mut Pack, status: u16, findings: &mut Findings) -> Result<()> {
    let mut sign = unwatched::live_spare_input(pack)?;
    if sign.is_none() && status & (DFET | CFET) == DFET | CFET {
        sign = unwatched::surplus_voltage(pack)?;
    }
    if let Some(sign) = sign {
        findings.add(
            Fault,
            "unwatched-cell",
            format!("{sign}: a cell seems to be unwatched"),
            unwatched::NEXT,
        );
    }
    Ok(())
}

/// `is_told` is whether a finding on the FETs has given the mode's cause.
fn examine_mode(state: &State, chip: Chip, is_told: bool, findings: &mut Findings) {
    let name = mode_name(state.mode).unwrap_or("unknown");
    let is_protecting = mode::PROTECTING.contains(&state.mode);
    match modes::reason(state, chip) {
        _ if state.mode == mode::SLEEP => findings.add(
            Note,
            "mode",
            "the pack is asleep, so readings may be minutes old",
            "run `packctl reset` if it does not wake",
        ),
        Some(_) if is_told && is_protecting => findings.add(
            Fault,
            "protecting",
            format!("the pack is in protection mode {name}"),
            "see why its FETs are off, above; it recovers by itself once that is put right",
        ),
        Some(_) if is_told => {}
        Some(reason) => {
            let why = format!("{} (mode {name})", reason.why);
            let code = if is_protecting { "protecting" } else { "mode" };
            findings.explain(code, Reason { why, ..reason });
        }
        None if mode_name(state.mode).is_none() => findings.add(
            Fault,
            "mode",
            format!("the mode reads 0x{:04X}, which is no mode", state.mode),
            "run `packctl reset`, and then `packctl doctor` again",
        ),
        None => findings.ok("mode", format!("mode {name}")),
    }
}

/// With no charger on, a pack that is too hot or too cold to charge has both FETs on.
fn examine_chargeability(state: &State, findings: &mut Findings) {
    let is_doubtful = |celsius: &f64| {
        POSSIBLE_CELSIUS.contains(celsius) && !USUAL_CHARGE_CELSIUS.contains(celsius)
    };
    let celsius = state.temperature.number().filter(is_doubtful);
    if state.mode == mode::DISCHARGING && celsius.is_some() {
        let why = format!(
            "at {}, many packs refuse a charge; this one decides only once charge flows",
            state.temperature
        );
        let release = "bring it to room temperature before charging";
        let reason = Reason::new(Note, Cause::of_temperature(celsius), why, release);
        findings.explain(
            "charge-temperature",
            reason.set_by(&[CHARGE_OVER_TEMPERATURE_L, CHARGE_OVER_TEMPERATURE_H]),
        );
    }
}

fn examine_cells(cells: &[(usize, f64)], cell: &Cell, findings: &mut Findings) {
    let (sound, open): (Vec<_>, Vec<_>) = cells
        .iter()
        .copied()
        .partition(|(_, mv)| POSSIBLE_CELL_MV.contains(mv));
    for (cell, mv) in &open {
        let message =
            format!("cell {cell} reads {mv} mV: its sense wire is open, or the cell is dead");
        findings.add(
            Fault,
            "open-cell",
            message,
            "measure the cell with a meter, and check its sense wires",
        );
    }
    let is_safe = findings.examine_extremes(&sound, cell);
    if open.is_empty() {
        findings.examine_balance(&sound);
    }
    if !is_safe {
        findings.withdraw_ok("cells");
    }
}

fn examine_thermistor(reading: &Reading, findings: &mut Findings) {
    let name = reading.name();
    let state = match reading.number() {
        Some(celsius) if POSSIBLE_CELSIUS.contains(&celsius) => {
            return findings.ok("thermistor", format!("{name} {reading}"));
        }
        Some(celsius) if (0.0..300.0).contains(&celsius) => "shorted",
        _ => "open",
    };
    findings.add(
        Fault,
        "open-thermistor",
        format!("{name} reads {reading}: the thermistor seems {state}"),
        "check the thermistor and its wiring",
    );
}
