//! What can be wrong with a RAJ240 pack, as far as reading shows.

use super::application::{self, UNPROTECTED, current_mode, mode_name};
use super::commands::*;
use crate::chips::diagnosis::Findings;
use crate::chips::diagnosis::Level::{self, Fault, Note, Warning};
use crate::chips::pack::Pack;
use crate::error::{Result, fail};
use crate::field::Reading;

/// No lithium cell that still powers the chip is outside this.
const POSSIBLE_CELL_MV: std::ops::Range<f64> = 1000.0..4800.0;
const POSSIBLE_CELSIUS: std::ops::Range<f64> = -30.0..110.0;
const NOTABLE_SPREAD_MV: f64 = 50.0;
const SERIOUS_SPREAD_MV: f64 = 150.0;

const DFET: u32 = 1;
const CFET: u32 = 2;
const SYS: u32 = 4;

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
fn required_fets(mode: u16) -> (u32, u32) {
    match mode {
        0x02 | 0x05 => (DFET, 0),
        0x03 | 0x06 => (CFET, 0),
        0x10 | 0x12 | 0x15 => (0, CFET),
        0x11 | 0x13 | 0x14 => (0, DFET),
        _ => (0, 0),
    }
}

pub fn confirm_unprotected(pack: &mut Pack) -> Result<()> {
    let mode = current_mode(pack)?;
    if mode::PROTECTING.contains(&mode) || mode == mode::POWER_DOWN {
        fail!(
            PackFault,
            "the pack is protecting itself, in mode {}",
            mode_name(mode).unwrap_or_default()
        );
    }
    if pack.link.read_word_surely(PACK_STATUS)? & DFET as u16 == 0 && mode != mode::WAKE_UP {
        fail!(
            PackFault,
            "the discharge FET is off, in mode {}",
            mode_name(mode).unwrap_or_default()
        );
    }
    Ok(())
}

pub fn diagnose(pack: &mut Pack, findings: &mut Findings) -> Result<()> {
    if pack.identity.in_boot {
        let error = application::in_boot_mode();
        findings.add(Fault, "boot-mode", error.to_string(), error.next_step());
        return Ok(());
    }
    let mode = current_mode(pack)?;
    let name = mode_name(mode).unwrap_or("unknown");
    match mode {
        mode::FIXED_DATA_ERROR => {
            let next = "run the interrupted `flash` again, or flash a full profile";
            findings.add(
                Fault,
                "fixed-data-error",
                "the pack is in Fixed Data Error mode: its settings are blank or incomplete",
                next,
            );
            return Ok(());
        }
        mode::CALIBRATION => {
            findings.add(
                Fault,
                "uncalibrated",
                format!("the pack is {UNPROTECTED}"),
                "run `packctl calibrate`",
            );
            return Ok(());
        }
        _ if mode::PROTECTING.contains(&mode) => {
            findings.add(
                Fault,
                "protecting",
                format!("the pack is in protection mode {name}"),
                "remove the cause named by the alarm; the pack then recovers by itself",
            );
        }
        mode::SLEEP => findings.add(
            Note,
            "mode",
            "the pack is asleep, so readings may be minutes old",
            "run `packctl reset` if it does not wake",
        ),
        _ => findings.ok("mode", format!("mode {name}")),
    }
    if application::has_skipped_calibration(&mut pack.link)? {
        findings.add(
            Fault,
            "uncalibrated",
            "the pack runs on the defaults of a calibration skip",
            "run `packctl calibrate`",
        );
    }

    let fields = pack.fields(&[
        "battery_status",
        "pack_status",
        "control_flag_status",
        "temperature",
        "2nd_thermistor",
    ]);
    let readings = pack.read_surely(&fields)?;
    let [alarms, status, flags, first, second] = &readings[..] else {
        return Ok(());
    };
    if findings.explain_flags(alarms, ALARMS) == 0 {
        findings.ok("alarm", "no alarms".into());
    }
    let cells = pack.fields(&CELL_NAMES[..pack.identity.cells]);
    examine_cells(&pack.read_surely(&cells)?, findings);
    examine_thermistor(first, findings);
    if flags.raw().is_some_and(|flags| flags & 1 == 1) {
        examine_thermistor(second, findings);
    }
    examine_fets(mode, status.raw().unwrap_or(0), findings);
    Ok(())
}

fn examine_cells(readings: &[Reading], findings: &mut Findings) {
    let cells: Vec<(usize, f64)> = (1..)
        .zip(readings)
        .filter_map(|(cell, reading)| Some((cell, reading.number()?)))
        .collect();
    let (mut sound, open): (Vec<_>, Vec<_>) = cells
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
    sound.sort_by(|a, b| a.1.total_cmp(&b.1));
    let Some(((lowest, low), (highest, high))) =
        sound.first().zip(sound.last()).filter(|_| open.is_empty())
    else {
        return;
    };
    let unbalanced = format!(
        "the cells are unbalanced by {} mV: cell {lowest} has {low} mV, and cell {highest} {high} mV",
        high - low
    );
    match high - low {
        SERIOUS_SPREAD_MV.. => findings.add(
            Fault,
            "unbalanced",
            unbalanced,
            "measure both with a meter; balance or replace the cells",
        ),
        NOTABLE_SPREAD_MV.. => findings.add(
            Warning,
            "unbalanced",
            unbalanced,
            "charge fully with cell balancing on, and look again",
        ),
        spread => findings.ok("cells", format!("{} cells within {spread} mV", sound.len())),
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

fn examine_fets(mode: u16, status: u32, findings: &mut Findings) {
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
