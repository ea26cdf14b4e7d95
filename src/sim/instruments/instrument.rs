//! One instrument's command set. Each model takes its own spellings and no other's.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use super::syntax::{
    Complaint, ILLEGAL_VALUE, NO_ERROR, OUT_OF_RANGE, UNDEFINED_HEADER, exponent_form, listed,
    number, switch, whole,
};
use super::wiring::{CHANNELS, CHARGER_CHANNELS, Wiring};
use super::{Model, Probe, Supply, locked};

const OVERLOAD: f64 = 9.9e37;
const NOT_A_NUMBER: f64 = 9.91e37;
const ERROR_QUEUE_LENGTH: usize = 20;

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
            Model::Dp832 | Model::Charger(Supply::Dp832) => "RIGOL TECHNOLOGIES,DP832",
            Model::E36312a | Model::Charger(Supply::E36312a) => "Keysight Technologies,E36312A",
            Model::Dl3021 => "RIGOL TECHNOLOGIES,DL3021",
            Model::Sdl1020x => "Siglent Technologies,SDL1020X",
            Model::Dmm34461a(_) => "Keysight Technologies,34461A",
            Model::CellSimulator => "packctl,Cell simulator",
            Model::Scanner => "packctl,Scanner",
            Model::Thermometer => "packctl,Thermometer",
        };
        format!("{name},SIMULATED,1.0")
    }

    fn run(&mut self, header: &str, arguments: &[&str]) -> Outcome {
        let wiring = self.wiring.clone();
        let wiring = &mut *locked(&wiring);
        let outcome = match self.model {
            Model::Dp832 => self.run_supply(Supply::Dp832, wiring, header, arguments),
            Model::E36312a | Model::CellSimulator => {
                self.run_supply(Supply::E36312a, wiring, header, arguments)
            }
            Model::Charger(supply) => self.run_supply(supply, wiring, header, arguments),
            _ => self.run_load_or_meter(wiring, header, arguments),
        };
        wiring.apply();
        outcome
    }

    fn run_supply(
        &mut self,
        supply: Supply,
        wiring: &mut Wiring,
        header: &str,
        arguments: &[&str],
    ) -> Outcome {
        use Supply::*;
        let is_charger = matches!(self.model, Model::Charger(_));
        let (channels, most_volts) = match (is_charger, supply) {
            (true, _) => (CHARGER_CHANNELS, 60.0),
            (false, Dp832) => (CHANNELS, 30.0),
            (false, E36312a) => (CHANNELS, 6.0),
        };
        let most_amps = match (self.model, supply) {
            (Model::CellSimulator, _) => 20.0,
            (_, Dp832) => 3.0,
            (_, E36312a) => 5.0,
        };
        // Rigol selects a channel beforehand, and Keysight names it last.
        let (channel, arguments) = match (supply, arguments) {
            (Dp832, _) => (Ok(self.selected_channel), arguments),
            (E36312a, [rest @ .., list]) => (listed(list, 1..=channels), rest),
            (E36312a, []) => return Err(UNDEFINED_HEADER),
        };
        let outputs = if is_charger {
            &mut wiring.charger[..]
        } else {
            &mut wiring.channels[..]
        };
        match (supply, header, arguments) {
            (Dp832, "INST:NSEL", [channel]) => {
                self.selected_channel = whole(channel, 1..=channels)?
            }
            (Dp832, "SOUR:VOLT", [volts]) | (E36312a, "VOLT", [volts]) => {
                outputs[channel? - 1].volts = number(volts, 0.0..=most_volts)?
            }
            (Dp832, "SOUR:CURR", [amps]) | (E36312a, "CURR", [amps]) => {
                outputs[channel? - 1].amps = number(amps, 0.0..=most_amps)?
            }
            (_, "OUTP", [state]) => outputs[channel? - 1].on = switch(state)?,
            (_, "MEAS:VOLT?", []) if is_charger => return Ok(Some(wiring.charger_volts(channel?))),
            (_, "MEAS:CURR?", []) if is_charger => return Ok(Some(wiring.charger_amps(channel?))),
            (_, "MEAS:VOLT?", []) => return Ok(Some(wiring.read_channel(channel?))),
            _ => return Err(UNDEFINED_HEADER),
        }
        Ok(None)
    }

    fn run_load_or_meter(
        &mut self,
        wiring: &mut Wiring,
        header: &str,
        arguments: &[&str],
    ) -> Outcome {
        use Model::*;
        match (self.model, header, arguments) {
            (Dl3021, "SOUR:FUNC", ["CURR"]) | (Sdl1020x, "FUNC", ["CURRENT"]) => {}
            (Dl3021, "SOUR:CURR:LEV:IMM", [amps]) => wiring.load.amps = number(amps, 0.0..=40.0)?,
            (Sdl1020x, "CURR:LEV:IMM", [amps]) => wiring.load.amps = number(amps, 0.0..=30.0)?,
            (Dl3021, "SOUR:INP:STAT", [state]) | (Sdl1020x, "INPUT", [state]) => {
                wiring.load.on = switch(state)?
            }
            (Dl3021 | Sdl1020x, "MEAS:CURR?", []) => {
                // A charger's current does not pass through the load.
                return Ok(Some(wiring.read(Probe::Current).max(0.0)));
            }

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
