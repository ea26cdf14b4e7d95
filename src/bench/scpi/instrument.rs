//! One instrument of a bench file, and what it must have for its role.

use std::time::Duration;

use super::command::{self, CHANNEL, CURRENT, VOLTAGE};
use super::presets::Preset;
use super::{Address, Role};
use crate::bench::Accuracy;

#[derive(Debug, Clone)]
pub struct Instrument {
    pub role: Role,
    pub address: Address,
    pub(super) preset: Option<&'static Preset>,
    /// One per cell that it serves, bottom cell first. Other roles have one.
    pub channels: Vec<String>,
    pub setup: Vec<String>,
    /// Sets an output, or takes a reading.
    pub work: Vec<String>,
    pub read_back: Vec<String>,
    pub on: Vec<String>,
    pub off: Vec<String>,
    /// Ends in a query for whether the output is on.
    pub state: Vec<String>,
    /// Takes a reading of a charger's own current.
    pub(super) own_meter: Vec<String>,
    /// Neither the table nor a preset has the list, so the usual queries are tried.
    pub(super) may_guess_read_back: bool,
    pub(super) may_guess_state: bool,
    /// `None` until the instrument has been asked.
    pub(super) error_queue: Option<bool>,
    pub(super) pace: Pace,
    /// Turns a reading into volts, amps or °C, as for a shunt.
    pub scale: f64,
    /// How old a reading can be.
    pub(super) dwell: Duration,
    pub(super) accuracy: Option<Accuracy>,
    /// For each channel.
    pub(super) ratings: Vec<Rating>,
    pub(super) can_sink: Option<bool>,
}

/// How an instrument wants its commands.
#[derive(Debug, Clone, Copy)]
pub struct Pace {
    pub terminator: &'static str,
    pub gap: Duration,
    /// Each command is followed by `*OPC?`.
    pub opc: bool,
}

impl Pace {
    pub const USUAL: Self = Self {
        terminator: "\n",
        gap: Duration::ZERO,
        opc: false,
    };

    /// What suits two roles of one instrument.
    pub fn with(self, other: Self) -> Self {
        let is_usual = self.terminator == Self::USUAL.terminator;
        Self {
            terminator: if is_usual { other } else { self }.terminator,
            gap: self.gap.max(other.gap),
            opc: self.opc || other.opc,
        }
    }
}

/// The most that a channel gives or takes. Infinite where that is not known.
#[derive(Debug, Clone, Copy)]
pub struct Rating {
    pub mv: f64,
    pub ma: f64,
}

impl Rating {
    pub const UNKNOWN: Self = Self {
        mv: f64::INFINITY,
        ma: f64::INFINITY,
    };
}

impl std::fmt::Display for Instrument {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} at {}", self.role.name(), self.address)
    }
}

impl Instrument {
    pub(super) fn has_error_queue(&self) -> bool {
        self.error_queue == Some(true)
    }

    /// A charger as a current meter, which counts its current as negative like any other.
    pub(super) fn as_meter(&self) -> Option<Self> {
        (!self.own_meter.is_empty()).then(|| Self {
            setup: Vec::new(),
            work: self.own_meter.clone(),
            scale: -self.scale,
            ..self.clone()
        })
    }

    /// Takes the lowest of a load's ranges that holds `ma`.
    pub(super) fn choose_range(&mut self, ma: f64) {
        let ranges = self.preset.map_or(&[][..], |preset| preset.ranges);
        let Some(range) = ranges.iter().find(|range| range.ma >= ma).or(ranges.last()) else {
            return;
        };
        for line in &mut self.setup {
            *line = line.replace("{range}", &(range.ma / 1e3).to_string());
        }
        if self.role == Role::CurrentMeter {
            self.accuracy.get_or_insert(range.accuracy);
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let work_key = self.role.work_key();
        if self.work.is_empty() {
            return Err(format!("give a `preset`, or the `{work_key}` commands"));
        }
        if !self.channels.iter().all(|channel| is_one_channel(channel)) {
            return Err("list the channels one by one, as in [101, 102, 103]".into());
        }
        if self.scale == 0.0 {
            return Err("a `scale` of 0 would make every reading 0".into());
        }
        if self.channels.is_empty() || has_duplicate(&self.channels) {
            return Err("each cell needs a channel of its own".into());
        }
        // An `on`, `off` or `state` may be one switch for all channels.
        for (key, lines) in [(work_key, &self.work), ("read_back", &self.read_back)] {
            if self.channels.len() > 1 && !lines.is_empty() && !command::uses(lines, &[CHANNEL]) {
                return Err(format!("with several channels, `{key}` must use {CHANNEL}"));
            }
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
        if (is_charger || self.role == Role::CellSource) && !command::uses(&self.work, &VOLTAGE) {
            return Err("`set` must use {volts} or {mv}");
        }
        if (is_charger || self.role == Role::Load) && !command::uses(&self.work, &CURRENT) {
            return Err("`set` must use {amps} or {ma}");
        }
        let read = if is_output {
            &self.own_meter
        } else {
            &self.work
        };
        let expects = |line: &String| command::split(line).1.is_some();
        let is_no_query = |last: &String| !command::is_query(last) || expects(last);
        if read.last().is_some_and(is_no_query) {
            return Err("the last `read` command must be a query");
        }
        if self.state.last().is_some_and(is_no_query) {
            return Err("the last `state` command must be a query");
        }
        let is_unjudged = |line: &String| command::is_query(line) && !expects(line);
        if self.read_back.iter().any(is_unjudged) {
            return Err("a `read_back` query needs its reply, as in \"VOLT? -> {volts}\"");
        }
        Ok(())
    }
}

fn is_one_channel(channel: &str) -> bool {
    !channel.is_empty() && !channel.contains([',', ':', ';', '\n', '\r'])
}

fn has_duplicate(channels: &[String]) -> bool {
    (0..channels.len()).any(|at| channels[..at].contains(&channels[at]))
}
