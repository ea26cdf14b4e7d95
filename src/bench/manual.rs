//! `manual`: an operator with a supply, a load and a meter.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Abilities, Bench, Measurement, Needs, Outputs};
use crate::error::{Code, Result};
use crate::field::quantity::{self, Quantity};
use crate::field::{Unit, names};
use crate::host::Host;

pub struct ManualBench {
    host: Arc<dyn Host>,
    sets_each_cell: bool,
    outputs: Outputs,
    has_charged: bool,
}

impl ManualBench {
    pub fn new(host: Arc<dyn Host>, sets_each_cell: bool) -> Self {
        Self {
            host,
            sets_each_cell,
            outputs: Outputs::default(),
            has_charged: false,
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

    fn ask_yes_or_no(&self, question: &str) -> Result<bool> {
        self.ask(&format!("{question} [y/n] "), |answer| match answer {
            _ if names::is_among(answer, "y yes") => Ok(true),
            _ if names::is_among(answer, "n no") => Ok(false),
            _ => Err("answer y or n".into()),
        })
    }

    fn ask_cell(&self, index: usize) -> Result<f64> {
        let likely = self
            .outputs
            .level_mv(index)
            .map_or(1000.0..=4600.0, |mv| around(mv.into(), 0.09));
        self.ask_quantity(
            &format!("voltage of cell {}", index + 1),
            Unit::Millivolt,
            likely,
        )
    }

    /// Negative while charging.
    fn ask_current(&self, may_stop: bool) -> Result<f64> {
        let set_ma = self.outputs.net_discharge_ma();
        if set_ma == 0.0 {
            return Ok(0.0);
        }
        let what = if set_ma < 0.0 {
            "charging current"
        } else {
            "discharge current"
        };
        let likely = around(set_ma.abs(), 0.24);
        let prompt = format!(
            "Measured {what}{}: ",
            if may_stop {
                " (0 if it has stopped)"
            } else {
                ""
            }
        );
        let size = self.ask(&prompt, |answer| {
            match understand(answer, Unit::Milliamp, &likely) {
                Err(_) if may_stop => understand_trickle(answer, *likely.start()),
                size => size,
            }
        })?;
        Ok(size.copysign(set_ma))
    }

    fn ask_temperature(&self) -> Result<Option<f64>> {
        self.ask(
            "Measured temperature (Enter for none): ",
            |answer| match answer {
                "" => Ok(None),
                _ => understand(answer, Unit::Celsius, &(-20.0..=60.0)).map(Some),
            },
        )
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

/// A bare 0.3 may be a stopped current in mA, or a leak in A.
fn understand_trickle(answer: &str, most_ma: f64) -> std::result::Result<f64, String> {
    match quantity::parse(answer, Unit::Milliamp)? {
        Quantity::Bare(number) if number != 0.0 => Err(format!("write `{answer}` with its unit")),
        _ => understand(answer, Unit::Milliamp, &(0.0..=most_ma)),
    }
}

fn around(centre: f64, share: f64) -> RangeInclusive<f64> {
    centre * (1.0 - share)..=centre * (1.0 + share)
}

impl Bench for ManualBench {
    fn start(&mut self, wants_charger: bool) -> Result<Abilities> {
        let cell_source =
            self.ask_yes_or_no("Is the pack on a cell simulator, with no real cells connected?")?;
        let question = "Is there a charger, and can the cell simulator sink its current?";
        Ok(Abilities {
            cell_source,
            each_cell: self.sets_each_cell,
            load: true,
            charge: cell_source && wants_charger && self.ask_yes_or_no(question)?,
            is_manual: true,
            ..Abilities::default()
        })
    }

    fn set(&mut self, outputs: &Outputs) -> Result<()> {
        // Remembered first, so that `off` speaks up even if the operator stops here.
        self.outputs = outputs.clone();
        let each = (1..)
            .zip(&outputs.cells_mv)
            .map(|(cell, mv)| format!("cell {cell} to {mv} mV"));
        let cells = match outputs.cell_mv {
            None => "Leave the cells as they are".into(),
            Some(mv) if outputs.cells_mv.is_empty() => format!("Set every cell to {mv} mV"),
            Some(_) => format!("Set {}", each.collect::<Vec<_>>().join(", ")),
        };
        let load = match outputs.discharge_ma {
            0 => "the load off".into(),
            ma => format!("a load of {ma} mA"),
        };
        let charger = match outputs.charge_ma {
            0 if self.has_charged => " and the charger off".into(),
            0 => String::new(),
            ma => format!(" and the charger at {ma} mA"),
        };
        self.has_charged |= outputs.charge_ma > 0;
        self.ask(
            &format!("{cells}, with {load}{charger}. Press Enter when that is steady. "),
            |_| Ok(()),
        )
    }

    fn measure(&mut self, needs: Needs) -> Result<Measurement> {
        let cells_mv = (0..needs.cells)
            .map(|index| self.ask_cell(index))
            .collect::<Result<Vec<_>>>()?;
        let likely_pack = around(cells_mv.iter().sum(), 0.05);
        let pack = || self.ask_quantity("pack voltage", Unit::Millivolt, likely_pack);
        Ok(Measurement {
            pack_mv: needs.pack.then(pack).transpose()?,
            discharge_ma: needs
                .current
                .then(|| self.ask_current(needs.may_stop))
                .transpose()?,
            temperature_c: needs
                .temperature
                .then(|| self.ask_temperature())
                .transpose()?
                .flatten(),
            cells_mv,
        })
    }

    fn off(&mut self) -> Result<()> {
        let charger = if self.has_charged {
            " and the charger"
        } else {
            ""
        };
        let then = self
            .outputs
            .cell_mv
            .map_or("", |_| ", and then the cell simulator");
        self.host
            .warn(&format!("switch the load{charger} off now{then}"));
        Ok(())
    }

    fn instruments(&self) -> Vec<String> {
        vec!["operator".into()]
    }
}
