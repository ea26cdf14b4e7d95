//! What can be wrong with a RAJ240 pack, as far as reading shows.

use super::application::{self, current_mode, mode_name};
use super::commands::*;
use super::leftovers::{self, Leftover};
use super::{Raj240, unwatched};
use crate::chip::capabilities::Diagnose;
use crate::chip::findings::Findings;
use crate::chip::findings::Level::{self, Fault, Note, Warning};
use crate::chip::pack::Pack;
use crate::error::Result;
use crate::field::Reading;
use crate::state::UNPROTECTED;

/// No lithium cell that still powers the chip is outside this.
const POSSIBLE_CELL_MV: std::ops::Range<f64> = 1000.0..4800.0;
const POSSIBLE_CELSIUS: std::ops::Range<f64> = -30.0..110.0;

#[rustfmt::skip]
const ALARMS: &[(&str, Level, &str, &str)] = &[
    ("OVER_VOLTAGE_ALARM", Fault, "a cell passed the charge protection voltage", "remove the charger, and check its voltage and the cell balance"),
    ("OVER_TEMP_ALARM", Fault, "the temperature is outside the allowed range", "let the pack reach room temperature; if it stays, check the thermistor"),
    ("SHORT_CURRENT_ALARM", Fault, "a short circuit was detected", "remove the short; charging clears the alarm"),
    ("OVER_DISCHARGE_CURRENT_ALARM", Fault, "the load drew too much", "reduce the load; charging clears the alarm"),
    ("OVER_CHARGE_CURRENT_ALARM", Fault, "the charger gave too much", "lower the charging current; discharging clears the alarm"),
    ("FULLY_DISCHARGED", Warning, "a cell is at its 0 % voltage", "charge the pack soon"),
];

/// The FETs that a mode needs on, and off. The vendor's chart is not public in text form, so this
/// holds only what follows from each mode's purpose.
fn required_fets(mode: u16) -> (u16, u16) {
    match mode {
        0x02 | 0x05 => (DFET, 0),
        0x03 | 0x06 => (CFET, 0),
        0x10 | 0x12 | 0x15 => (0, CFET),
        0x11 | 0x13 | 0x14 => (0, DFET),
        _ => (0, 0),
    }
}

impl Diagnose for Raj240 {
    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        if pack.identity.in_boot {
            let error = application::in_boot_mode();
            findings.add(Fault, "boot-mode", error.to_string(), error.next_step());
            return Ok(());
        }
        let mode = current_mode(pack)?;
        examine_mode(mode, findings);
        if [mode::FIXED_DATA_ERROR, mode::CALIBRATION].contains(&mode) {
            return Ok(());
        }
        examine_leftover(leftovers::find(pack)?, findings);
        examine_readings(pack, mode, findings)
    }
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
        Leftover::FetTest => {
            let error = application::fet_test_is_on();
            findings.add(Fault, "fet-test", error.to_string(), error.next_step());
        }
        Leftover::Hidden(function) => {
            let message = format!(
                "function 0x{function:04X} was sent since the last restart, so a FET test or a \
                 calibration skip before it would not show"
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

fn examine_mode(mode: u16, findings: &mut Findings) {
    let name = mode_name(mode).unwrap_or("unknown");
    match mode {
        mode::FIXED_DATA_ERROR => findings.add(
            Fault,
            "fixed-data-error",
            "the pack is in Fixed Data Error mode: its settings are blank or incomplete",
            "run the interrupted `flash` again, or flash a full profile",
        ),
        mode::CALIBRATION => findings.add(
            Fault,
            "uncalibrated",
            format!("the pack is {UNPROTECTED}"),
            "run `packctl calibrate`",
        ),
        _ if mode::PROTECTING.contains(&mode) => findings.add(
            Fault,
            "protecting",
            format!("the pack is in protection mode {name}"),
            "remove the cause named by the alarm; the pack then recovers by itself",
        ),
        mode::SLEEP => findings.add(
            Note,
            "mode",
            "the pack is asleep, so readings may be minutes old",
            "run `packctl reset` if it does not wake",
        ),
        _ => findings.ok("mode", format!("mode {name}")),
    }
}

fn examine_readings(pack: &mut Pack, mode: u16, findings: &mut Findings) -> Result<()> {
    let [alarms, status, flags, first, second] = pack.read_these([
        reading::BATTERY_STATUS,
        reading::PACK_STATUS,
        reading::CONTROL_FLAG_STATUS,
        reading::TEMPERATURE,
        reading::SECOND_THERMISTOR,
    ])?;
    let word = |reading: &Reading| reading.raw().unwrap_or(0) as u16;
    if findings.explain_flags(&alarms, ALARMS) == 0 {
        findings.ok("alarm", "no alarms".into());
    }
    let cells = pack.read_checked(&reading::CELLS[..pack.identity.cells])?;
    examine_cells(&cells, findings);
    examine_thermistor(&first, findings);
    if word(&flags) & SECOND_THERMISTOR_FLAG != 0 {
        examine_thermistor(&second, findings);
    }
    examine_fets(mode, word(&status), findings);
    // An open wire also makes cells add up wrongly.
    if findings.failure.is_none() && !pack.link.replays_from_before(leftovers::SINCE) {
        examine_cell_count(pack, word(&status), findings)?;
    }
    Ok(())
}

fn examine_cells(readings: &[Reading], findings: &mut Findings) {
    let cells: Vec<(usize, f64)> = (1..)
        .zip(readings)
        .filter_map(|(cell, reading)| Some((cell, reading.number()?)))
        .collect();
    let (sound, open): (Vec<_>, Vec<_>) = cells
        .into_iter()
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
    if open.is_empty() {
        findings.examine_balance(&sound);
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

fn examine_fets(mode: u16, status: u16, findings: &mut Findings) {
    let (on, off) = required_fets(mode);
    let state = |fet| if status & fet != 0 { "on" } else { "off" };
    let fets = format!("D-FET {}, C-FET {}", state(DFET), state(CFET));
    if status & on == on && status & off == 0 {
        findings.ok("fets", fets);
    } else if status & SYS == 0 && status & off == 0 {
        findings.add(
            Warning,
            "fets",
            format!("{fets}, with the SYS input showing no host"),
            "connect the pack's system-present pin",
        );
    } else {
        let message = format!(
            "the FETs do not suit mode {}: {fets}",
            mode_name(mode).unwrap_or_default()
        );
        findings.add(
            Fault,
            "fets",
            message,
            "a FET test may have been left on: run `packctl reset`",
        );
    }
}
