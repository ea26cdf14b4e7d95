//! `manual`: an operator with a supply, a load and a meter.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Bench, Measurement, Needs};
use crate::error::{Code, Result};
use crate::field::quantity::{self, Quantity};
use crate::field::{Unit, names};
use crate::host::Host;

pub struct ManualBench {
    host: Arc<dyn Host>,
    cell_mv: Option<u32>,
    discharge_ma: u32,
}

impl ManualBench {
    pub fn new(host: Arc<dyn Host>) -> Self {
        Self {
            host,
            cell_mv: None,
            discharge_ma: 0,
        }
    }

    /// Asks until `understand` takes the answer.
    fn ask<T>(
        &self,
        prompt: &str,
        understand: impl Fn(&str) -> std::result::Result<T, String>,
    ) -> Result<T> {
        loop {
            let ended = || {
                Code::Bench
                    .error("the input ended while the bench waited for an answer")
                    .next("run it at a terminal, or use another --bench")
            };
            match understand(self.host.ask(prompt)?.ok_or_else(ended)?.trim()) {
                Ok(answer) => return Ok(answer),
                Err(why) => self.host.warn(&why),
            }
        }
    }

    fn ask_quantity(&self, what: &str, unit: Unit, likely: RangeInclusive<f64>) -> Result<f64> {
        self.ask(&format!("Measured {what}: "), |answer| {
            understand(answer, unit, &likely)
        })
    }
}

/// A bare number may be in volts or millivolts, amps or milliamps: only one can be likely.
fn understand(
    answer: &str,
    unit: Unit,
    likely: &RangeInclusive<f64>,
) -> std::result::Result<f64, String> {
    let candidates = match quantity::parse(answer, unit)? {
        Quantity::Bare(number) if unit != Unit::Celsius => vec![number, number * 1000.0],
        written => vec![written.value()],
    };
    let expected = || {
        format!(
            "`{answer}` is not likely: {} to {} is expected",
            unit.show(likely.start().round()),
            unit.show(likely.end().round())
        )
    };
    candidates
        .into_iter()
        .map(quantity::tidy)
        .find(|value| likely.contains(value))
        .ok_or_else(expected)
}

fn around(centre: f64, share: f64) -> RangeInclusive<f64> {
    centre * (1.0 - share)..=centre * (1.0 + share)
}

impl Bench for ManualBench {
    fn has_cell_source(&mut self) -> Result<bool> {
        self.ask(
            "Is the pack on a cell simulator, with no real cells connected? [y/n] ",
            |answer| match answer {
                _ if names::is_among(answer, "y yes") => Ok(true),
                _ if names::is_among(answer, "n no") => Ok(false),
                _ => Err("answer y or n".into()),
            },
        )
    }

    fn set(&mut self, cell_mv: Option<u32>, discharge_ma: u32) -> Result<()> {
        // Remembered first, so that `off` speaks up even if the operator stops here.
        (self.cell_mv, self.discharge_ma) = (cell_mv, discharge_ma);
        let cells = cell_mv.map_or("Leave the cells as they are".into(), |mv| {
            format!("Set every cell to {mv} mV")
        });
        let load = if discharge_ma == 0 {
            "the load off".into()
        } else {
            format!("a load of {discharge_ma} mA")
        };
        self.ask(
            &format!("{cells}, with {load}. Press Enter when that is steady. "),
            |_| Ok(()),
        )
    }

    fn measure(&mut self, needs: Needs) -> Result<Measurement> {
        let likely_cell = self
            .cell_mv
            .map_or(1500.0..=4600.0, |mv| around(mv.into(), 0.09));
        let cell = |cell| {
            self.ask_quantity(
                &format!("voltage of cell {cell}"),
                Unit::Millivolt,
                likely_cell.clone(),
            )
        };
        let cells_mv = (1..=needs.cells).map(cell).collect::<Result<Vec<_>>>()?;
        let pack = || {
            self.ask_quantity(
                "pack voltage",
                Unit::Millivolt,
                around(cells_mv.iter().sum(), 0.05),
            )
        };
        let current = || match self.discharge_ma {
            0 => Ok(0.0),
            set => self.ask_quantity(
                "discharge current",
                Unit::Milliamp,
                around(set.into(), 0.24),
            ),
        };
        let temperature = || {
            self.ask("Measured temperature (Enter for none): ", |answer| {
                Some(answer)
                    .filter(|answer| !answer.is_empty())
                    .map(|answer| understand(answer, Unit::Celsius, &(-20.0..=60.0)))
                    .transpose()
            })
        };
        Ok(Measurement {
            pack_mv: needs.pack.then(pack).transpose()?,
            discharge_ma: needs.current.then(current).transpose()?,
            temperature_c: needs.temperature.then(temperature).transpose()?.flatten(),
            cells_mv,
        })
    }

    fn off(&mut self) -> Result<()> {
        self.host.warn(if self.cell_mv.is_some() {
            "switch the load off now, and then the cell simulator"
        } else {
            "switch the load off now"
        });
        Ok(())
    }

    fn instruments(&self) -> Vec<String> {
        vec!["operator".into()]
    }

    fn is_manual(&self) -> bool {
        true
    }
}
