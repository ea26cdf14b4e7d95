//! The commands and ranges of the meters.

use super::syntax::{
    Complaint, ILLEGAL_VALUE, NOT_A_NUMBER, OUT_OF_RANGE, OVERLOAD, Outcome, Reply,
    UNDEFINED_HEADER, listed, number,
};
use super::wiring::{CHANNELS, Wiring};
use super::{Model, Probe};

pub struct Meter {
    model: Model,
    measures_current: bool,
    /// The most that the multimeter's present range can show.
    full_scale: f64,
}

impl Meter {
    pub fn new(model: Model) -> Self {
        Self {
            model,
            measures_current: false,
            full_scale: f64::INFINITY,
        }
    }

    pub fn run(&mut self, wiring: &mut Wiring, header: &str, arguments: &[&str]) -> Outcome {
        use Model::{Dmm34461a, Scanner, Thermometer};
        match (self.model, header, arguments) {
            (Dmm34461a(_), "CONF:VOLT:DC", _) => {
                self.configure(false, &[0.1, 1.0, 10.0, 100.0, 1e3], arguments)?
            }
            (Dmm34461a(_), "CONF:CURR:DC", _) => {
                self.configure(true, &[1e-3, 0.01, 0.1, 1.0, 3.0, 10.0], arguments)?
            }
            (Dmm34461a(_), "VOLT:DC:NPLC", [cycles]) => _ = number(cycles, 0.02..=100.0)?,
            (Dmm34461a(probe), "READ?", []) => {
                return Ok(Reply::Reading(
                    self.multimeter_shows(probe, wiring.read(probe)),
                ));
            }
            (Scanner, "MEAS:VOLT:DC?", [list] | ["AUTO", "DEF", list]) => {
                let probe = match *list {
                    "(@120)" => Probe::Pack,
                    _ => Probe::Cell(listed(list, 101..=100 + CHANNELS)? - 100),
                };
                return Ok(Reply::Reading(wiring.read(probe)));
            }
            (Thermometer, "MEAS:TEMP?", []) => {
                return Ok(Reply::Reading(
                    wiring.temperature_c().unwrap_or(NOT_A_NUMBER),
                ));
            }
            _ => return Err(UNDEFINED_HEADER),
        }
        Ok(Reply::None)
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
}
