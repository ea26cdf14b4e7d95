//! One instrument's command set. Each model takes its own spellings and no other's.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use super::wiring::{CHANNELS, Wiring};
use super::{Model, Probe, locked};

const OVERLOAD: f64 = 9.9e37;
const NOT_A_NUMBER: f64 = 9.91e37;
const ERROR_QUEUE_LENGTH: usize = 20;

/// An entry of the error queue.
type Complaint = &'static str;
const NO_ERROR: Complaint = "+0,\"No error\"";
const UNDEFINED_HEADER: Complaint = "-113,\"Undefined header\"";
const OUT_OF_RANGE: Complaint = "-222,\"Data out of range\"";
const ILLEGAL_VALUE: Complaint = "-224,\"Illegal parameter value\"";

/// A reading for a query, or nothing for a command.
type Outcome = Result<Option<f64>, Complaint>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ReadingFault {
    Overload,
    NeverSettles,
}

pub struct Instrument {
    model: Model,
    wiring: Arc<Mutex<Wiring>>,
    errors: VecDeque<Complaint>,
    selected_channel: usize,
    measures_current: bool,
    /// The most that the multimeter's present range can show.
    full_scale: f64,
    readings: u32,
    pub fault: Option<ReadingFault>,
}

impl Instrument {
    pub fn new(model: Model, wiring: Arc<Mutex<Wiring>>) -> Self {
        Self {
            model,
            wiring,
            errors: VecDeque::new(),
            selected_channel: 1,
            measures_current: false,
            full_scale: f64::INFINITY,
            readings: 0,
            fault: None,
        }
    }

    /// Only a query that was understood gets a reply.
    pub fn answer(&mut self, line: &str) -> Option<String> {
        let line = line.trim().to_ascii_uppercase();
        let (header, arguments) = line.split_once(' ').unwrap_or((&line, ""));
        let header = header.strip_prefix(':').unwrap_or(header);
        let arguments: Vec<_> = arguments.split_terminator(',').map(str::trim).collect();
        match (header, &arguments[..]) {
            ("", []) => {}
            ("*IDN?", []) => return Some(self.identity()),
            ("*OPC?", []) => return Some("1".into()),
            ("*CLS", []) => self.errors.clear(),
            ("SYST:ERR?", []) if self.model != Model::Sdl1020x => {
                return Some(self.errors.pop_front().unwrap_or(NO_ERROR).into());
            }
            _ => match self.run(header, &arguments) {
                Ok(reading) => {
                    return reading.map(|reading| exponent_form(self.with_fault(reading)));
                }
                Err(complaint) if self.errors.len() < ERROR_QUEUE_LENGTH => {
                    self.errors.push_back(complaint)
                }
                Err(_) => {}
            },
        }
        None
    }

    fn identity(&self) -> String {
        let name = match self.model {
            Model::Dp832 => "RIGOL TECHNOLOGIES,DP832",
            Model::E36312a => "Keysight Technologies,E36312A",
            Model::Dl3021 => "RIGOL TECHNOLOGIES,DL3021",
            Model::Sdl1020x => "Siglent Technologies,SDL1020X",
            Model::Dmm34461a(_) => "Keysight Technologies,34461A",
            Model::Scanner => "packctl,Scanner",
            Model::Thermometer => "packctl,Thermometer",
        };
        format!("{name},SIMULATED,1.0")
    }

    fn run(&mut self, header: &str, arguments: &[&str]) -> Outcome {
        use Model::*;
        let wiring = self.wiring.clone();
        let mut wiring = locked(&wiring);
        let selected = self.selected_channel;
        match (self.model, header, arguments) {
            (Dp832, "INST:NSEL", [channel]) => {
                self.selected_channel = whole(channel, 1..=CHANNELS)?
            }
            (Dp832, "SOUR:VOLT", [volts]) => {
                wiring.channels[selected - 1].level = number(volts, 0.0..=30.0)?
            }
            (Dp832, "SOUR:CURR", [amps]) => _ = number(amps, 0.0..=3.0)?,
            (Dp832, "OUTP", [state]) => wiring.channels[selected - 1].on = switch(state)?,
            (Dp832, "MEAS:VOLT?", []) => return Ok(Some(wiring.read_channel(selected))),

            (E36312a, "VOLT", [volts, list]) => {
                wiring.channels[channel(list)? - 1].level = number(volts, 0.0..=6.0)?
            }
            (E36312a, "CURR", [amps, list]) => _ = (channel(list)?, number(amps, 0.0..=5.0)?),
            (E36312a, "OUTP", [state, list]) => {
                wiring.channels[channel(list)? - 1].on = switch(state)?
            }
            (E36312a, "MEAS:VOLT?", [list]) => {
                return Ok(Some(wiring.read_channel(channel(list)?)));
            }

            (Dl3021, "SOUR:FUNC", ["CURR"]) | (Sdl1020x, "FUNC", ["CURRENT"]) => {}
            (Dl3021, "SOUR:CURR:LEV:IMM", [amps]) => wiring.load.level = number(amps, 0.0..=40.0)?,
            (Sdl1020x, "CURR:LEV:IMM", [amps]) => wiring.load.level = number(amps, 0.0..=30.0)?,
            (Dl3021, "SOUR:INP:STAT", [state]) | (Sdl1020x, "INPUT", [state]) => {
                wiring.load.on = switch(state)?
            }
            (Dl3021 | Sdl1020x, "MEAS:CURR?", []) => return Ok(Some(wiring.read(Probe::Current))),

            (Dmm34461a(_), "CONF:VOLT:DC", _) => {
                self.configure(false, &[0.1, 1.0, 10.0, 100.0, 1e3], arguments)?
            }
            (Dmm34461a(_), "CONF:CURR:DC", _) => {
                self.configure(true, &[1e-3, 0.01, 0.1, 1.0, 3.0, 10.0], arguments)?
            }
            (Dmm34461a(_), "VOLT:DC:NPLC", [cycles]) => _ = number(cycles, 0.02..=100.0)?,
            (Dmm34461a(probe), "READ?", []) => {
                return Ok(Some(self.multimeter_shows(probe, wiring.read(probe))));
            }

            (Scanner, "MEAS:VOLT:DC?", ["(@120)"]) => return Ok(Some(wiring.read(Probe::Pack))),
            (Scanner, "MEAS:VOLT:DC?", [list]) => {
                return Ok(Some(
                    wiring.read(Probe::Cell(listed(list, 101..=100 + CHANNELS)? - 100)),
                ));
            }
            (Thermometer, "MEAS:TEMP?", []) => {
                return Ok(Some(wiring.temperature_c().unwrap_or(NOT_A_NUMBER)));
            }
            _ => return Err(UNDEFINED_HEADER),
        }
        wiring.apply();
        Ok(None)
    }

    /// Takes the lowest range that holds the value given. Each shows 20 % beyond its name.
    fn configure(
        &mut self,
        current: bool,
        ranges: &[f64],
        arguments: &[&str],
    ) -> Result<(), Complaint> {
        self.full_scale = match arguments {
            [] | ["AUTO"] => f64::INFINITY,
            [most] => {
                let most = number(most, 0.0..=f64::MAX)?;
                ranges
                    .iter()
                    .find(|range| **range >= most)
                    .ok_or(OUT_OF_RANGE)?
                    * 1.2
            }
            _ => return Err(ILLEGAL_VALUE),
        };
        self.measures_current = current;
        Ok(())
    }

    fn multimeter_shows(&self, probe: Probe, reading: f64) -> f64 {
        if self.measures_current != (probe == Probe::Current) {
            // Volts and amps have separate terminals, and nothing is on the other pair.
            0.0
        } else if reading.abs() > self.full_scale {
            OVERLOAD
        } else {
            reading
        }
    }

    fn with_fault(&mut self, reading: f64) -> f64 {
        self.readings = self.readings.wrapping_add(1);
        match self.fault {
            None => reading,
            Some(ReadingFault::Overload) => OVERLOAD,
            Some(ReadingFault::NeverSettles) => {
                // A prime period, so that a host which cycles through channels sees each one move.
                let swing = f64::from(self.readings % 13 * 5 % 13) - 6.0;
                reading + swing * (0.01 * reading.abs() + 0.02)
            }
        }
    }
}

fn number(text: &str, range: RangeInclusive<f64>) -> Result<f64, Complaint> {
    let value = text.parse().map_err(|_| ILLEGAL_VALUE)?;
    range.contains(&value).then_some(value).ok_or(OUT_OF_RANGE)
}

fn whole(text: &str, range: RangeInclusive<usize>) -> Result<usize, Complaint> {
    let value = text.parse().map_err(|_| ILLEGAL_VALUE)?;
    range.contains(&value).then_some(value).ok_or(OUT_OF_RANGE)
}

/// A channel list of one, such as `(@3)`.
fn listed(text: &str, range: RangeInclusive<usize>) -> Result<usize, Complaint> {
    whole(
        text.strip_prefix("(@")
            .and_then(|rest| rest.strip_suffix(')'))
            .ok_or(ILLEGAL_VALUE)?,
        range,
    )
}

fn channel(list: &str) -> Result<usize, Complaint> {
    listed(list, 1..=CHANNELS)
}

fn switch(text: &str) -> Result<bool, Complaint> {
    match text {
        "ON" | "1" => Ok(true),
        "OFF" | "0" => Ok(false),
        _ => Err(ILLEGAL_VALUE),
    }
}

/// As in `+3.70012000E+00`. Rust's own exponent has neither the sign nor the second digit.
fn exponent_form(value: f64) -> String {
    let text = format!("{value:+.8E}");
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    format!("{mantissa}E{:+03}", exponent.parse::<i32>().unwrap_or(0))
}
