//! An instrument's table in a bench file, read over its preset.

use std::time::Duration;

use super::command::{self, CHANNEL, CURRENT, VOLTAGE};
use super::framing::Framing;
use super::instrument::{Instrument, Pace, Rating};
use super::presets::{self, BLANK, Preset};
use super::{Address, Role, steps};
use crate::bench::Accuracy;
use crate::field::document::{Document, Entry, Section};
use crate::field::quantity::{self, Quantity};
use crate::field::{Unit, names};

/// Whatever is wrong becomes a problem of `document`.
pub fn read(document: &Document, entry: &Entry, role: Role) -> Option<Instrument> {
    let mut table = Table {
        document,
        entry,
        section: document.section(entry),
        role,
        preset: &BLANK,
    };
    let instrument = table.instrument();
    table.section.finish();
    let instrument = instrument?;
    document.checked(entry, instrument.check())?;
    Some(instrument)
}

struct Table<'a> {
    document: &'a Document,
    entry: &'a Entry,
    section: Section<'a>,
    role: Role,
    preset: &'static Preset,
}

fn owned(lines: &[&str]) -> Vec<String> {
    lines.iter().map(|line| line.to_string()).collect()
}

impl Table<'_> {
    fn instrument(&mut self) -> Option<Instrument> {
        let (role, named) = (self.role, self.preset());
        let preset = named.unwrap_or(&BLANK);
        self.preset = preset;
        let address = self.address(named.map(|preset| preset.port));
        let channels = self
            .section
            .list("channels")
            .map_or(vec!["1".into()], |entries| {
                entries
                    .iter()
                    .filter_map(|entry| self.document.text(entry))
                    .collect()
            });
        let mut instrument = Instrument {
            role,
            // The other keys are still checked.
            address: address.clone().unwrap_or(Address::Tcp(String::new())),
            preset: named,
            channels,
            setup: self
                .commands("setup")
                .unwrap_or_else(|| owned(preset.setup)),
            work: self
                .commands(role.work_key())
                .unwrap_or_else(|| owned(preset.work)),
            read_back: Vec::new(),
            on: Vec::new(),
            off: Vec::new(),
            state: Vec::new(),
            own_meter: Vec::new(),
            may_guess_read_back: false,
            may_guess_state: false,
            error_queue: self.switch("error_queue").or(preset.error_queue),
            pace: self.pace(),
            scale: 1.0,
            dwell: Duration::ZERO,
            accuracy: None,
            ratings: Vec::new(),
            can_sink: None,
        };
        if role.is_output() {
            self.source(&mut instrument);
        }
        if role == Role::Charger {
            instrument.own_meter = self
                .commands("read")
                .unwrap_or_else(|| owned(preset.own_meter));
        }
        if role == Role::Charger || !role.is_output() {
            let scale = self.section.quantity("scale", Unit::None, -1e6..=1e6);
            instrument.scale = scale.unwrap_or(1.0);
            instrument.dwell = self.time("dwell").unwrap_or(preset.dwell);
        }
        self.figures(&mut instrument);
        address.map(|_| instrument)
    }

    fn source(&mut self, source: &mut Instrument) {
        let preset = self.preset;
        source.off = self.commands("off").unwrap_or_else(|| owned(preset.off));
        let mut held = steps::hold_back_on(&mut source.setup, &source.off);
        held.extend(steps::hold_back_on(&mut source.work, &source.off));
        source.on = match self.commands("on") {
            Some(on) => [held, on].concat(),
            None if !held.is_empty() => held,
            None if preset.on.is_empty() => steps::hold_back_tail(&mut source.work),
            None => owned(preset.on),
        };
        // A list that names a channel by itself may mean another than the preset's queries would.
        let suits = |own: &[String], usual: &[&str]| {
            !usual.is_empty()
                && command::uses(own, &[CHANNEL]) == command::uses(&owned(usual), &[CHANNEL])
        };
        let is_set = |line: &String| {
            let mut levels = [VOLTAGE, CURRENT].into_iter();
            levels.all(|level| {
                !command::mentions(line, &level) || command::uses(&source.work, &level)
            })
        };
        let usual = owned(preset.read_back).into_iter().filter(is_set).collect();
        let read_back = self.commands("read_back");
        let read_back = read_back.or(suits(&source.work, preset.work).then_some(usual));
        let state = self.commands("state");
        let state = state.or(suits(&source.off, preset.off).then(|| owned(preset.state)));
        (source.may_guess_read_back, source.may_guess_state) =
            (read_back.is_none(), state.is_none());
        (source.read_back, source.state) =
            (read_back.unwrap_or_default(), state.unwrap_or_default());
        if self.role == Role::CellSource {
            source.can_sink = self.switch("can_sink").or(preset.can_sink);
        }
    }

    /// The ratings and the accuracy.
    fn figures(&mut self, instrument: &mut Instrument) {
        // A meter that is put on another range or function has other figures.
        let first = self.preset.setup.first();
        let is_as_preset = self.role.is_output()
            || first.is_none_or(|first| {
                instrument
                    .setup
                    .iter()
                    .any(|own| own.eq_ignore_ascii_case(first))
            });
        let preset = if is_as_preset { self.preset } else { &BLANK };
        let mv = self.rating("rated_voltage", Unit::Millivolt);
        let ma = self.rating("rated_current", Unit::Milliamp);
        for channel in &instrument.channels {
            let usual = preset.rating(channel).unwrap_or_else(|| {
                if mv.is_none() && ma.is_none() {
                    let problem = format!("a {} has no channel {channel}", preset.name);
                    self.document.problem(self.entry, problem);
                }
                Rating::UNKNOWN
            });
            instrument.ratings.push(Rating {
                mv: mv.unwrap_or(usual.mv),
                ma: ma.unwrap_or(usual.ma),
            });
        }
        let unit = match self.role {
            Role::CellMeter | Role::PackMeter => Unit::Millivolt,
            Role::CurrentMeter => Unit::Milliamp,
            _ => return,
        };
        let own = self.section.take("accuracy").and_then(|entry| {
            let accuracy = parse_accuracy(&self.document.text(entry)?, unit);
            let example = format!("write it as in \"0.05 % + 1 {}\"", unit.symbol());
            self.document.checked(entry, accuracy.ok_or(example))
        });
        instrument.accuracy = own.or(preset.accuracy.map(|usual| Accuracy {
            offset: usual.offset * instrument.scale.abs(),
            ..usual
        }));
    }

    fn rating(&mut self, key: &'static str, unit: Unit) -> Option<f64> {
        let entry = self.section.take(key)?;
        self.document.quantity_with_unit(entry, unit, 1.0..=2e6)
    }

    fn preset(&mut self) -> Option<&'static Preset> {
        let entry = self.section.take("preset")?;
        let name = self.document.text(entry)?;
        self.document
            .checked(entry, presets::find(&name, self.role))
    }

    fn address(&mut self, usual_port: Option<u16>) -> Option<Address> {
        let framing = Framing::read(self.document, &mut self.section);
        let Some(entry) = self.section.take("address") else {
            self.document.problem(self.entry, "`address` is missing");
            return None;
        };
        let address = Address::parse(&self.document.text(entry)?, usual_port, framing);
        self.document.checked(entry, address)
    }

    fn commands(&mut self, key: &'static str) -> Option<Vec<String>> {
        let document = self.document;
        let read = |entry| {
            let line = command::lower_placeholders(document.text(entry)?);
            document.checked(
                entry,
                command::check(&line, matches!(key, "set" | "read_back")),
            );
            Some(line)
        };
        Some(self.section.list(key)?.iter().filter_map(read).collect())
    }

    fn pace(&mut self) -> Pace {
        let usual = self.preset.pace;
        let terminator = self.section.take("terminator").and_then(|entry| {
            let text = self.document.text(entry)?;
            let mut endings = [("lf", "\n"), ("cr", "\r"), ("crlf", "\r\n")].into_iter();
            let found = endings.find(|(name, ending)| names::same(name, &text) || *ending == text);
            self.document
                .checked(entry, found.ok_or("write \"LF\", \"CR\" or \"CR LF\""))
        });
        Pace {
            terminator: terminator.map_or(usual.terminator, |(_, ending)| ending),
            gap: self.time("gap").unwrap_or(usual.gap),
            opc: self.switch("opc").unwrap_or(usual.opc),
        }
    }

    fn time(&mut self, key: &'static str) -> Option<Duration> {
        let seconds = self.section.quantity(key, Unit::Second, 0.0..=5.0);
        seconds.map(Duration::from_secs_f64)
    }

    fn switch(&mut self, key: &'static str) -> Option<bool> {
        self.document.switch(self.section.take(key)?)
    }
}

/// A share of the reading, an offset, or their sum. Each needs its unit.
fn parse_accuracy(text: &str, unit: Unit) -> Option<Accuracy> {
    let mut accuracy = Accuracy::default();
    for term in text.trim_matches(['±', '(', ')', ' ']).split('+') {
        let (sum, unit) = match term.contains('%') {
            true => (&mut accuracy.percent, Unit::Percent),
            false => (&mut accuracy.offset, unit),
        };
        match quantity::parse(term.trim(), unit).ok()? {
            Quantity::Bare(_) => return None,
            written => *sum += written.value().abs(),
        }
    }
    Some(accuracy)
}
