//! The commands and ranges of the loads.

use super::syntax::{OUT_OF_RANGE, Outcome, Reply, UNDEFINED_HEADER, number, switch};
use super::wiring::Wiring;
use super::{Model, Probe};

pub struct Load {
    model: Model,
    ranges: [f64; 2],
    /// It starts on its low range.
    range: f64,
}

impl Load {
    pub fn new(model: Model) -> Self {
        let ranges = if model == Model::Dl3021 {
            [4.0, 40.0]
        } else {
            [5.0, 30.0]
        };
        Self {
            model,
            ranges,
            range: ranges[0],
        }
    }

    pub fn run(&mut self, wiring: &mut Wiring, header: &str, arguments: &[&str]) -> Outcome {
        use Model::{Dl3021, Sdl1020x};
        let load = &mut wiring.load;
        match (self.model, header, arguments) {
            (Dl3021, "SOUR:FUNC", ["CURR"]) | (Sdl1020x, "FUNC", ["CURRENT"]) => {}
            (Dl3021, "SOUR:FUNC?", []) => return Ok(Reply::Text("CC".into())),
            (Sdl1020x, "FUNC?", []) => return Ok(Reply::Text("CURRENT".into())),
            (Dl3021, "SOUR:CURR:RANG", [amps]) | (Sdl1020x, "CURR:IRANG", [amps]) => {
                let amps = number(amps, 0.0..=f64::MAX)?;
                let mut ranges = self.ranges.into_iter();
                self.range = ranges.find(|range| *range >= amps).ok_or(OUT_OF_RANGE)?;
            }
            (Dl3021, "SOUR:CURR:LEV:IMM", [amps]) => load.amps = number(amps, 0.0..=self.range)?,
            (Sdl1020x, "CURR:LEV:IMM", [amps]) => {
                load.amps = number(amps, 0.0..=f64::MAX)?.min(self.range)
            }
            (Dl3021, "SOUR:CURR:LEV:IMM?", []) | (Sdl1020x, "CURR:LEV:IMM?", []) => {
                return Ok(Reply::setting(load.amps));
            }
            (Dl3021, "SOUR:INP:STAT", [state]) | (Sdl1020x, "INPUT", [state]) => {
                load.on = switch(state)?
            }
            (Dl3021, "SOUR:INP:STAT?", []) | (Sdl1020x, "INP?" | "INPUT?", []) => {
                return Ok(Reply::state(load.on));
            }
            // A charger's current does not pass through the load.
            (_, "MEAS:CURR?", []) => {
                return Ok(Reply::Reading(wiring.read(Probe::Current).max(0.0)));
            }
            _ => return Err(UNDEFINED_HEADER),
        }
        Ok(Reply::None)
    }
}
