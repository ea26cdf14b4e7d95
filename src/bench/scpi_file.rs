//! A bench file: SCPI instruments by role, with presets for their commands.

use std::path::Path;
use std::time::Duration;

use crate::error::Result;
use crate::field::document::{Document, Entry};
use crate::field::{Unit, names};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    CellSource,
    Load,
    CellMeter,
    PackMeter,
    CurrentMeter,
    Thermometer,
}

const ROLES: [(Role, &str); 6] = [
    (Role::CellSource, "cell_source"),
    (Role::Load, "load"),
    (Role::CellMeter, "cell_meter"),
    (Role::PackMeter, "pack_meter"),
    (Role::CurrentMeter, "current_meter"),
    (Role::Thermometer, "thermometer"),
];

impl Role {
    pub fn name(self) -> &'static str {
        ROLES
            .iter()
            .find(|role| role.0 == self)
            .map_or("", |role| role.1)
    }

    fn is_output(self) -> bool {
        matches!(self, Self::CellSource | Self::Load)
    }
}

/// Commands are separated by `|` here. Each row: name, role, port, setup, set or read, off, errors.
type Preset = (
    &'static str,
    &'static [Role],
    u16,
    &'static str,
    &'static str,
    &'static str,
    bool,
);

#[rustfmt::skip]
const PRESETS: &[Preset] = &[
    ("rigol-dp832", &[Role::CellSource], 5555, "", ":INST:NSEL {channel}|:SOUR:VOLT {volts}|:SOUR:CURR {amps}|:OUTP ON", ":INST:NSEL {channel}|:OUTP OFF", true),
    ("rigol-dp832", &[Role::CellMeter], 5555, "", ":INST:NSEL {channel}|:MEAS:VOLT?", "", true),
    ("keysight-e36312a", &[Role::CellSource], 5025, "", "VOLT {volts},(@{channel})|CURR {amps},(@{channel})|OUTP 1,(@{channel})", "OUTP 0,(@{channel})", true),
    ("keysight-e36312a", &[Role::CellMeter], 5025, "", "MEAS:VOLT? (@{channel})", "", true),
    ("rigol-dl3021", &[Role::Load], 5555, ":SOUR:FUNC CURR", ":SOUR:CURR:LEV:IMM {amps}|:SOUR:INP:STAT ON", ":SOUR:INP:STAT OFF", true),
    ("rigol-dl3021", &[Role::CurrentMeter], 5555, "", ":MEAS:CURR?", "", true),
    ("siglent-sdl1020x", &[Role::Load], 5025, ":FUNC CURRENT", ":CURR:LEV:IMM {amps}|:INPUT ON", ":INPUT OFF", false),
    ("siglent-sdl1020x", &[Role::CurrentMeter], 5025, "", ":MEAS:CURR?", "", false),
    ("keysight-34461a", &[Role::CellMeter], 5025, "CONF:VOLT:DC 10|VOLT:DC:NPLC 1", "READ?", "", true),
    ("keysight-34461a", &[Role::PackMeter], 5025, "CONF:VOLT:DC 100|VOLT:DC:NPLC 1", "READ?", "", true),
    ("keysight-34461a", &[Role::CurrentMeter], 5025, "CONF:CURR:DC 3", "READ?", "", true),
];

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Address {
    Tcp(String),
    Serial(String, u32),
}

impl std::fmt::Display for Address {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Tcp(place) => write!(formatter, "tcp:{place}"),
            Self::Serial(path, _) => write!(formatter, "serial:{path}"),
        }
    }
}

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
    pub has_error_queue: bool,
    /// Turns a reading into volts, amps or °C, as for a shunt.
    pub scale: f64,
}

#[derive(Debug, Clone)]
pub struct BenchFile {
    pub instruments: Vec<Instrument>,
    pub max_cell_mv: f64,
    pub max_current_ma: f64,
    pub timeout: Duration,
    pub settle_time: Duration,
    pub settle_mv: f64,
    pub settle_ma: f64,
}

impl BenchFile {
    pub fn read(path: &Path) -> Result<Self> {
        let document = Document::read(path)?;
        let mut root = document.root();
        let mut instruments = Vec::new();
        for (role, key) in ROLES {
            let entries = root.list(key).unwrap_or_default();
            instruments.extend(
                entries
                    .iter()
                    .filter_map(|entry| instrument(&document, entry, role)),
            );
            if let Some(extra) = entries
                .get(1)
                .filter(|_| !matches!(role, Role::CellSource | Role::CellMeter))
            {
                document.problem(extra, "a bench has only one of these");
            }
        }
        let mut seconds = |key, usual| {
            Duration::from_secs_f64(
                root.quantity(key, Unit::Second, 0.01..=600.0)
                    .unwrap_or(usual),
            )
        };
        let bench = Self {
            timeout: seconds("timeout", 5.0),
            settle_time: seconds("settle_time", 10.0),
            max_cell_mv: root
                .quantity("max_cell_voltage", Unit::Millivolt, 1000.0..=4600.0)
                .unwrap_or(4300.0),
            max_current_ma: root
                .quantity("max_current", Unit::Milliamp, 10.0..=100_000.0)
                .unwrap_or(2000.0),
            settle_mv: root
                .quantity("settle_voltage", Unit::Millivolt, 0.001..=100.0)
                .unwrap_or(0.5),
            settle_ma: root
                .quantity("settle_current", Unit::Milliamp, 0.001..=1000.0)
                .unwrap_or(1.0),
            instruments,
        };
        root.finish();
        let (sources, meters) = (
            bench.channels(Role::CellSource).count(),
            bench.channels(Role::CellMeter).count(),
        );
        if !document.has_problems() && meters + bench.channels(Role::PackMeter).count() == 0 {
            document.lacks("there is no [cell_meter]: the reference is a meter's reading, never a source's setting");
        }
        if !document.has_problems() && sources > 0 && meters > 0 && sources != meters {
            document.lacks(format!(
                "cell_source has {sources} channels, and cell_meter has {meters}"
            ));
        }
        document
            .finish()
            .map(|()| bench)
            .map_err(|error| error.in_file(path))
    }

    /// Every channel of a role, with its instrument.
    pub fn channels(&self, role: Role) -> impl Iterator<Item = (&Instrument, &str)> {
        let own = self
            .instruments
            .iter()
            .filter(move |instrument| instrument.role == role);
        own.flat_map(|instrument| {
            instrument
                .channels
                .iter()
                .map(move |channel| (instrument, channel.as_str()))
        })
    }
}

fn address(text: &str, usual_port: Option<u16>, baud: u32) -> Option<Address> {
    let (kind, place) = text.split_once(':')?;
    let (kind, place) = (
        kind.trim().to_lowercase(),
        place.trim().trim_start_matches("//"),
    );
    if kind == "serial" {
        return (!place.is_empty()).then(|| Address::Serial(place.into(), baud));
    }
    let place = place.to_lowercase();
    let (host, port) = match kind.trim_end_matches(|c: char| c.is_ascii_digit()) {
        // VISA's name for the same socket, as an instrument's own web page shows it.
        "tcpip" => place
            .strip_prefix(':')?
            .strip_suffix("::socket")?
            .rsplit_once("::")
            .map(|(host, port)| (host, Some(port)))?,
        "tcp" => place
            .rsplit_once(':')
            .filter(|_| !place.ends_with(']'))
            .map_or((&*place, None), |(host, port)| (host, Some(port))),
        _ => return None,
    };
    let port = port.map_or(usual_port, |port| port.parse().ok())?;
    (!host.is_empty() && !host.contains([' ', '/'])).then(|| Address::Tcp(format!("{host}:{port}")))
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

fn instrument(document: &Document, entry: &Entry, role: Role) -> Option<Instrument> {
    let mut section = document.section(entry);
    let preset = section.take("preset").and_then(|entry| {
        let name = document.text(entry)?;
        let suitable = || PRESETS.iter().filter(|preset| preset.1.contains(&role));
        let unknown = || {
            names::unknown(
                &format!("{} preset", role.name()),
                &name,
                suitable().map(|preset| preset.0),
            )
        };
        document.checked(
            entry,
            suitable()
                .find(|preset| names::same(preset.0, &name))
                .ok_or_else(unknown),
        )
    });
    let baud = section
        .quantity("baud", Unit::None, 300.0..=4e6)
        .unwrap_or(9600.0) as u32;
    let address = match section.take("address") {
        Some(entry) => document
            .text(entry)
            .map(|text| address(&text, preset.map(|preset| preset.2), baud))
            .and_then(|address| {
                document.checked(entry, address.ok_or("write tcp:HOST:PORT or serial:PATH"))
            }),
        None => document.checked(entry, Err("`address` is missing")),
    };
    let mut texts = |key, usual: &str| match section.list(key) {
        Some(entries) => entries
            .iter()
            .filter_map(|entry| document.text(entry))
            .map(lower_placeholders)
            .collect(),
        None => usual
            .split('|')
            .filter(|command| !command.is_empty())
            .map(String::from)
            .collect::<Vec<_>>(),
    };
    let (_, _, _, setup, work, off, has_error_queue) =
        preset.copied().unwrap_or(("", &[], 0, "", "", "", false));
    let work_key = if role.is_output() { "set" } else { "read" };
    let (channels, setup, work) = (
        texts("channels", "1"),
        texts("setup", setup),
        texts(work_key, work),
    );
    let off = if role.is_output() {
        texts("off", off)
    } else {
        Vec::new()
    };
    let scale = if role.is_output() {
        None
    } else {
        section.quantity("scale", Unit::None, -1e6..=1e6)
    }
    .unwrap_or(1.0);
    let has_error_queue = section
        .take("error_queue")
        .and_then(|entry| document.switch(entry))
        .unwrap_or(has_error_queue);
    section.finish();

    let mentions = |placeholder| work.iter().any(|command| command.contains(placeholder));
    let is_filled = |command: &String| {
        !["{channel}", "{volts}", "{amps}", "{mv}", "{ma}"]
            .iter()
            .fold(command.clone(), |left, known| left.replace(known, ""))
            .contains(['{', '}', '\n', '\r'])
    };
    let flaw = match role {
        _ if address.is_none() => return None,
        _ if work.is_empty() => format!("give a `preset`, or the `{work_key}` commands"),
        _ if !setup.iter().chain(&work).chain(&off).all(is_filled) => {
            "a command is one line, and can hold only {channel}, {volts}, {mv}, {amps} and {ma}"
                .into()
        }
        _ if channels
            .iter()
            .any(|channel| channel.is_empty() || channel.contains([',', ':', ';', '\n', '\r'])) =>
        {
            "list the channels one by one, as in [101, 102, 103]".into()
        }
        _ if scale == 0.0 => "a `scale` of 0 would make every reading 0".into(),
        _ if channels.len() > 1 && !mentions("{channel}") => {
            format!("with several channels, `{work_key}` must use {{channel}}")
        }
        _ if channels.is_empty()
            || channels
                .iter()
                .enumerate()
                .any(|(at, channel)| channels[..at].contains(channel)) =>
        {
            "each cell needs a channel of its own".into()
        }
        Role::CellSource | Role::Load if off.is_empty() => {
            "give the `off` commands, without which it cannot be made safe".into()
        }
        Role::CellSource if !mentions("{volts}") && !mentions("{mv}") => {
            "`set` must use {volts} or {mv}".into()
        }
        Role::Load if !mentions("{amps}") && !mentions("{ma}") => {
            "`set` must use {amps} or {ma}".into()
        }
        _ if !role.is_output() && !work.last().is_some_and(|command| command.contains('?')) => {
            "the last `read` command must be a query".into()
        }
        _ => {
            return Some(Instrument {
                role,
                address: address?,
                channels,
                setup,
                work,
                off,
                has_error_queue,
                scale,
            });
        }
    };
    document.checked(entry, Err(flaw))
}
