//! One instrument of a bench file: its table read over its preset, and checked.

use super::presets::{self, Preset};
use super::{Address, Role};
use crate::field::Unit;
use crate::field::document::{Document, Entry, Section};

const PLACEHOLDERS: [&str; 5] = ["{channel}", "{volts}", "{amps}", "{mv}", "{ma}"];

#[derive(Debug, Clone)]
pub struct Instrument {
    pub role: Role,
    pub address: Address,
    /// One per cell that it serves, bottom cell first. Other roles have one.
    pub channels: Vec<String>,
    pub setup: Vec<String>,
    /// Sets an output and switches it on, or takes a reading.
    pub work: Vec<String>,
    pub off: Vec<String>,
    /// Takes a reading of a charger's own current.
    own_meter: Vec<String>,
    pub has_error_queue: bool,
    /// By its preset, it is an electronic load.
    pub is_a_load: bool,
    /// Turns a reading into volts, amps or °C, as for a shunt.
    pub scale: f64,
}

impl Instrument {
    /// Whatever is wrong becomes a problem of `document`.
    pub(super) fn read(document: &Document, entry: &Entry, role: Role) -> Option<Self> {
        let mut table = Table {
            document,
            entry,
            section: document.section(entry),
        };
        let preset = table.preset(role);
        let address = table.address(preset);
        let channels = table.texts("channels", Some(&["1"]));
        let setup = table.texts("setup", preset.map(|preset| preset.setup));
        let work = table.texts(work_key(role), preset.map(|preset| preset.work));
        let mut off = Vec::new();
        let mut own_meter = Vec::new();
        let mut scale = 1.0;
        if role.is_output() {
            off = table.texts("off", preset.map(|preset| preset.off));
        } else {
            scale = table.scale();
        }
        if role == Role::Charger {
            own_meter = table.texts("read", preset.map(|preset| preset.own_meter));
            scale = table.scale();
        }
        let has_error_queue = table.has_error_queue(preset);
        table.section.finish();

        let instrument = Self {
            role,
            address: address?,
            channels,
            setup,
            work,
            off,
            own_meter,
            has_error_queue,
            is_a_load: preset.is_some_and(Preset::is_of_a_load),
            scale,
        };
        document.checked(entry, instrument.check())?;
        Some(instrument)
    }

    /// A charger as a current meter, which counts its current as negative like any other.
    pub(super) fn as_meter(&self) -> Option<Self> {
        (!self.own_meter.is_empty()).then(|| Self {
            work: self.own_meter.clone(),
            scale: -self.scale,
            ..self.clone()
        })
    }

    fn check(&self) -> Result<(), String> {
        let work_key = work_key(self.role);
        if self.work.is_empty() {
            return Err(format!("give a `preset`, or the `{work_key}` commands"));
        }
        let lists = [&self.setup, &self.work, &self.off, &self.own_meter];
        if !lists.into_iter().flatten().all(|line| can_be_filled(line)) {
            return Err("a command is one line, and can hold only \
                        {channel}, {volts}, {mv}, {amps} and {ma}"
                .into());
        }
        if !self.channels.iter().all(|channel| is_one_channel(channel)) {
            return Err("list the channels one by one, as in [101, 102, 103]".into());
        }
        if self.scale == 0.0 {
            return Err("a `scale` of 0 would make every reading 0".into());
        }
        if self.channels.len() > 1 && !self.uses("{channel}") {
            return Err(format!(
                "with several channels, `{work_key}` must use {{channel}}"
            ));
        }
        if self.channels.is_empty() || has_duplicate(&self.channels) {
            return Err("each cell needs a channel of its own".into());
        }
        self.check_for_role().map_err(String::from)
    }

    fn check_for_role(&self) -> Result<(), &'static str> {
        let is_output = self.role.is_output();
        if is_output && self.off.is_empty() {
            return Err("give the `off` commands, without which it cannot be made safe");
        }
        let is_charger = self.role == Role::Charger;
        if is_charger && self.channels.len() > 1 {
            return Err("a charger has one channel");
        }
        if (is_charger || self.role == Role::CellSource)
            && !self.uses("{volts}")
            && !self.uses("{mv}")
        {
            return Err("`set` must use {volts} or {mv}");
        }
        if (is_charger || self.role == Role::Load) && !self.uses("{amps}") && !self.uses("{ma}") {
            return Err("`set` must use {amps} or {ma}");
        }
        let read = if is_output {
            &self.own_meter
        } else {
            &self.work
        };
        if read.last().is_some_and(|last| !last.contains('?')) {
            return Err("the last `read` command must be a query");
        }
        Ok(())
    }

    fn uses(&self, placeholder: &str) -> bool {
        self.work
            .iter()
            .any(|command| command.contains(placeholder))
    }
}

/// An instrument's table, while its keys are taken.
struct Table<'a> {
    document: &'a Document,
    entry: &'a Entry,
    section: Section<'a>,
}

impl Table<'_> {
    fn preset(&mut self, role: Role) -> Option<&'static Preset> {
        let entry = self.section.take("preset")?;
        let name = self.document.text(entry)?;
        self.document.checked(entry, presets::find(&name, role))
    }

    fn address(&mut self, preset: Option<&Preset>) -> Option<Address> {
        let baud = self.section.quantity("baud", Unit::None, 300.0..=4e6);
        let baud = baud.unwrap_or(9600.0) as u32;
        let Some(entry) = self.section.take("address") else {
            self.document.problem(self.entry, "`address` is missing");
            return None;
        };
        let text = self.document.text(entry)?;
        let address = Address::parse(&text, preset.map(|preset| preset.port), baud);
        self.document
            .checked(entry, address.ok_or("write tcp:HOST:PORT or serial:PATH"))
    }

    fn texts(&mut self, key: &'static str, usual: Option<&[&str]>) -> Vec<String> {
        let Some(entries) = self.section.list(key) else {
            let usual = usual.unwrap_or_default();
            return usual.iter().map(|text| text.to_string()).collect();
        };
        entries
            .iter()
            .filter_map(|entry| self.document.text(entry))
            .map(lower_placeholders)
            .collect()
    }

    fn scale(&mut self) -> f64 {
        let scale = self.section.quantity("scale", Unit::None, -1e6..=1e6);
        scale.unwrap_or(1.0)
    }

    fn has_error_queue(&mut self, preset: Option<&Preset>) -> bool {
        let usual = preset.is_some_and(|preset| preset.has_error_queue);
        self.section
            .take("error_queue")
            .and_then(|entry| self.document.switch(entry))
            .unwrap_or(usual)
    }
}

fn work_key(role: Role) -> &'static str {
    if role.is_output() { "set" } else { "read" }
}

/// SCPI takes any letter case, so people write `{VOLTS}` too.
fn lower_placeholders(command: String) -> String {
    let lower = |part: &str| {
        if part.ends_with('}') {
            part.to_lowercase()
        } else {
            part.into()
        }
    };
    command.split_inclusive(['{', '}']).map(lower).collect()
}

fn can_be_filled(command: &str) -> bool {
    let mut rest = command.to_string();
    for placeholder in PLACEHOLDERS {
        rest = rest.replace(placeholder, "");
    }
    !rest.contains(['{', '}', '\n', '\r'])
}

fn is_one_channel(channel: &str) -> bool {
    !channel.is_empty() && !channel.contains([',', ':', ';', '\n', '\r'])
}

fn has_duplicate(channels: &[String]) -> bool {
    (0..channels.len()).any(|at| channels[..at].contains(&channels[at]))
}
