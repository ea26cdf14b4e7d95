//! The commands and limits of the supplies and cell simulators.

use super::syntax::{Outcome, Reply, UNDEFINED_HEADER, listed, number, switch, whole};
use super::wiring::{CHANNELS, Output, Wiring};
use super::{Model, Supply};

pub struct Supplies {
    model: Model,
    /// Rigol's channel for the commands that follow.
    selected: usize,
}

/// What a command is about.
#[derive(Clone, Copy)]
enum Item {
    Volts,
    Amps,
    Milliamps,
    SinkAmps,
    Switch,
    /// A mode or a range, of which only 0 is modelled.
    Mode,
    MeasuredVolts,
    MeasuredAmps,
}

impl Supplies {
    pub fn new(model: Model) -> Self {
        Self { model, selected: 1 }
    }

    /// Volts and amps, for each channel.
    fn ratings(&self) -> Vec<(f64, f64)> {
        match self.model {
            Model::Dp832 | Model::Charger(Supply::Dp832) => {
                vec![(30.0, 3.0), (30.0, 3.0), (5.0, 3.0)]
            }
            Model::E36312a | Model::Charger(Supply::E36312a) => {
                vec![(6.0, 5.0), (25.0, 1.0), (25.0, 1.0)]
            }
            Model::Charger(Supply::Large) => vec![(60.0, 20.0); 3],
            Model::N83624 => vec![(6.0, 5.0); CHANNELS],
            Model::Abs => vec![(5.0, 5.0); 8],
            Model::N7950a(cell) => vec![(9.0, 100.0); cell],
            _ => vec![(30.0, 20.0); CHANNELS],
        }
    }

    pub fn run(&mut self, wiring: &mut Wiring, header: &str, arguments: &[&str]) -> Outcome {
        let channels = 1..=self.ratings().len();
        let is_rigol = matches!(self.model, Model::Dp832 | Model::Charger(Supply::Dp832));
        let (channel, header, arguments) = match (self.model, header, arguments) {
            (_, "INST:NSEL", [channel]) if is_rigol => {
                self.selected = whole(channel, channels)?;
                return Ok(Reply::None);
            }
            (_, "INST:NSEL?", []) if is_rigol => return Ok(Reply::Text(self.selected.to_string())),
            _ if is_rigol => (self.selected, header.to_string(), arguments),
            (Model::N7950a(cell), ..) => (cell, header.to_string(), arguments),
            (Model::N83624 | Model::Abs, ..) => {
                let digits: String = header.chars().filter(char::is_ascii_digit).collect();
                let channel = whole(&digits, channels).map_err(|_| UNDEFINED_HEADER)?;
                (channel, header.replace(&digits, ""), arguments)
            }
            (_, _, [rest @ .., list]) => (listed(list, channels)?, header.to_string(), rest),
            _ => return Err(UNDEFINED_HEADER),
        };
        let item = self.item(header.trim_end_matches('?'), is_rigol);
        match (
            item.ok_or(UNDEFINED_HEADER)?,
            header.ends_with('?'),
            arguments,
        ) {
            (item, true, []) => Ok(self.query(wiring, channel, item, is_rigol)),
            (item, false, [value]) => self.set(wiring, channel, item, value),
            _ => Err(UNDEFINED_HEADER),
        }
    }

    fn item(&self, header: &str, is_rigol: bool) -> Option<Item> {
        use Model::{Abs, N7950a, N83624};
        let has_root = is_rigol || matches!(self.model, N83624 | Abs);
        Some(match (self.model, header) {
            (_, "SOUR:VOLT") if has_root => Item::Volts,
            (_, "VOLT") if !has_root => Item::Volts,
            (_, "SOUR:CURR") if is_rigol => Item::Amps,
            (Abs, "SOUR:CURR:SRC") | (N7950a(_), "CURR:LIM") => Item::Amps,
            (Abs, "SOUR:CURR:SNK") | (N7950a(_), "CURR:LIM:NEG") => Item::SinkAmps,
            (N83624, "SOUR:OUTCURR") => Item::Milliamps,
            (N83624, "OUTP:ONOFF") => Item::Switch,
            (N83624, "OUTP:MODE" | "SOUR:RANG") => Item::Mode,
            (N83624, "OUTP") | (N7950a(_), "CURR") => return None,
            (_, "CURR") if !has_root => Item::Amps,
            (_, "OUTP") => Item::Switch,
            (_, "MEAS:VOLT") => Item::MeasuredVolts,
            (Model::Charger(_), "MEAS:CURR") => Item::MeasuredAmps,
            _ => return None,
        })
    }

    fn output<'a>(&self, wiring: &'a mut Wiring, channel: usize) -> &'a mut Output {
        match self.model {
            Model::Charger(_) => &mut wiring.charger[channel - 1],
            _ => &mut wiring.channels[channel - 1],
        }
    }

    fn set(&self, wiring: &mut Wiring, channel: usize, item: Item, value: &str) -> Outcome {
        let (volts, amps) = self.ratings()[channel - 1];
        let output = self.output(wiring, channel);
        match item {
            Item::Volts => output.volts = number(value, 0.0..=volts)?,
            Item::Amps => output.amps = number(value, 0.0..=amps)?,
            Item::Milliamps => output.amps = number(value, 0.0..=amps * 1e3)? / 1e3,
            Item::SinkAmps => output.sink_amps = number(value, -amps..=amps)?,
            Item::Switch => output.on = switch(value)?,
            Item::Mode => _ = whole(value, 0..=0)?,
            Item::MeasuredVolts | Item::MeasuredAmps => return Err(UNDEFINED_HEADER),
        }
        Ok(Reply::None)
    }

    fn query(&self, wiring: &mut Wiring, channel: usize, item: Item, is_rigol: bool) -> Reply {
        let output = *self.output(wiring, channel);
        match item {
            Item::Volts => Reply::setting(output.volts),
            Item::Amps => Reply::setting(output.amps),
            Item::Milliamps => Reply::setting(output.amps * 1e3),
            Item::SinkAmps => Reply::setting(output.sink_amps),
            Item::Switch if is_rigol => Reply::Text(if output.on { "ON" } else { "OFF" }.into()),
            Item::Switch => Reply::state(output.on),
            Item::Mode => Reply::Text("0".into()),
            Item::MeasuredAmps => Reply::Reading(wiring.charger_amps(channel)),
            Item::MeasuredVolts => Reply::Reading(match self.model {
                Model::Charger(_) => wiring.charger_volts(channel),
                _ => wiring.read_channel(channel),
            }),
        }
    }
}
