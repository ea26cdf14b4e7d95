//! `manual`: an operator with a supply, a load and a meter.

mod practice;
mod value;

use std::sync::Arc;

use super::{Abilities, Bench, Measurement, Needs, Outputs, Stage};
use crate::error::{Code, Result};
use crate::field::names;
use crate::host::Host;
use crate::sim::Simulator;
use practice::Practice;
use value::{Entries, Value};

pub struct ManualBench {
    host: Arc<dyn Host>,
    sets_each_cell: bool,
    outputs: Outputs,
    has_charged: bool,
    /// What goes above the next prompt.
    heading: String,
    practice: Option<Practice>,
}

impl ManualBench {
    /// With a `simulator`, its sources follow what the operator is told, and its meters are shown.
    pub fn new(host: Arc<dyn Host>, sets_each_cell: bool, simulator: Option<Simulator>) -> Self {
        Self {
            host,
            sets_each_cell,
            outputs: Outputs::default(),
            has_charged: false,
            heading: String::new(),
            practice: simulator.map(Practice::new),
        }
    }

    /// Asks until `understand` takes the answer.
    fn ask<T>(
        &mut self,
        prompt: &str,
        mut understand: impl FnMut(&str) -> std::result::Result<T, String>,
    ) -> Result<T> {
        loop {
            let ended = || {
                Code::Bench
                    .error("the input ended while the bench waited for an answer")
                    .next("run it at a terminal, or use another --bench")
            };
            let prompt = std::mem::take(&mut self.heading) + prompt;
            match understand(self.host.ask(&prompt)?.ok_or_else(ended)?.trim()) {
                Ok(answer) => return Ok(answer),
                Err(why) => self.host.warn(&why),
            }
        }
    }

    fn ask_yes_or_no(&mut self, question: &str) -> Result<bool> {
        self.ask(&format!("{question} [y/n] "), |answer| match answer {
            _ if names::is_among(answer, "y yes") => Ok(true),
            _ if names::is_among(answer, "n no") => Ok(false),
            _ => Err("answer y or n".into()),
        })
    }

    /// False if the operator wants to go back.
    fn ask_value(&mut self, entries: &mut Entries, value: Value) -> Result<bool> {
        self.ask(&entries.prompt(value), |answer| match answer {
            _ if names::is_among(answer, "b back") => Ok(false),
            _ => entries.take(value, answer).map(|()| true),
        })
    }

    /// A reference can be stored only once, so the operator sees them all first.
    fn review(&mut self, entries: &mut Entries) -> Result<()> {
        let values = entries.values();
        loop {
            self.heading = list(entries, &entries.measured, "You entered:", true);
            let prompt = "Press Enter if these are right, or type a line's number to correct it: ";
            let chosen = self.ask(prompt, |answer| match answer.parse::<usize>() {
                _ if answer.is_empty() || names::is_among(answer, "y yes") => Ok(None),
                _ if names::is_among(answer, "b back") => Ok(values.last().copied()),
                Ok(line) if (1..=values.len()).contains(&line) => Ok(Some(values[line - 1])),
                _ => Err(format!("type 1 to {}, or only Enter", values.len())),
            })?;
            match chosen {
                Some(value) => self.ask_value(entries, value)?,
                None => return Ok(()),
            };
        }
    }
}

/// A line for each value of `entries`, as `measured` has it.
fn list(entries: &Entries, measured: &Measurement, title: &str, is_review: bool) -> String {
    let mut text = format!("{title}\n");
    for (line, value) in (1..).zip(entries.values()) {
        let shown = value.show(measured).unwrap_or("none".into());
        let remark = entries.remark(value).filter(|_| is_review);
        let row = format!(
            "{line:>4}  {:<19} {shown:>11}  {}",
            entries.name(value),
            remark.unwrap_or_default()
        );
        text += &format!("{}\n", row.trim_end());
    }
    text
}

impl Bench for ManualBench {
    fn start(&mut self, wants_charger: bool) -> Result<Abilities> {
        if self.practice.is_some() {
            self.host.note(
                "this is practice: a simulated bench does what you are told to, and shows its meters",
            );
        }
        if self.host.is_attended() {
            self.host
                .note("among the readings, `back` goes to the one before; Ctrl-C stops");
        }
        let cell_source =
            self.ask_yes_or_no("Is the pack on a cell simulator, with no real cells connected?")?;
        let question = "Is there a charger, and can the cell simulator sink its current?";
        Ok(Abilities {
            cell_source,
            each_cell: self.sets_each_cell,
            load: true,
            charge: cell_source && wants_charger && self.ask_yes_or_no(question)?,
            is_manual: true,
            is_scripted: !self.host.is_attended(),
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
        let is_attended = self.host.is_attended();
        self.ask(
            &format!("{cells}, with {load}{charger}. Press Enter when that is steady. "),
            |answer| match answer {
                _ if !is_attended || answer.is_empty() || names::is_among(answer, "y yes ok") => {
                    Ok(())
                }
                _ => Err("press only Enter to go on, or Ctrl-C to stop".into()),
            },
        )?;
        self.practice
            .as_ref()
            .map_or(Ok(()), |practice| practice.set(outputs))
    }

    fn announce(&mut self, stage: &Stage) {
        self.heading = format!("\n{stage}\n");
    }

    fn measure(&mut self, needs: Needs) -> Result<Measurement> {
        let outputs = self.outputs.clone();
        let mut entries = Entries::new(&outputs, needs);
        let values = entries.values();
        if let Some(practice) = self.practice.as_ref().filter(|_| !values.is_empty()) {
            let meters = practice.meters(needs)?;
            self.heading += &list(&entries, &meters, "The simulated meters show:", false);
        }
        let mut next = 0;
        while let Some(value) = values.get(next) {
            next = match self.ask_value(&mut entries, *value)? {
                true => next + 1,
                false => next.saturating_sub(1),
            };
        }
        // A trip is being timed, or a program gives the answers and counts on their order.
        if !values.is_empty() && !needs.may_stop && self.host.is_attended() {
            self.review(&mut entries)?;
        }
        Ok(entries.measured)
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
        self.practice.as_ref().map_or(Ok(()), Practice::off)
    }

    fn instruments(&self) -> Vec<String> {
        vec!["operator".into()]
    }
}
