//! What the dashboard keeps of the samples: the latest, two plots and a log of changes.

use std::collections::{BTreeMap, VecDeque};
use std::io;

use packctl::Reading;
use packctl::unstable::{Field, Pack, Vitals};

use crate::watch::Sample;

const PLOTTED_SAMPLES: usize = 240;
const LOGGED_LINES: usize = 100;

/// Seconds and value.
pub type Plot = VecDeque<(f64, f64)>;

pub struct View {
    pub title: String,
    pub vitals: Vitals,
    pub has_colour: bool,
    pub latest: Option<Sample>,
    pub voltages: Plot,
    pub currents: Plot,
    pub log: VecDeque<String>,
    /// The last value of each state, and of the link.
    states: BTreeMap<&'static str, String>,
}

impl View {
    pub fn new(pack: &Pack, simulated: bool) -> Self {
        let mark = if simulated { " (simulated)" } else { "" };
        Self {
            title: format!(" {}{mark} at 0x{:02X}", pack.chip(), pack.link.address),
            vitals: pack.vitals(),
            has_colour: crate::terminal::has_colour(&io::stdout()),
            latest: None,
            voltages: Plot::new(),
            currents: Plot::new(),
            log: VecDeque::new(),
            states: BTreeMap::new(),
        }
    }

    pub fn take(&mut self, sample: Sample) {
        self.log_changes(&sample);
        let seconds = sample.elapsed.as_secs_f64();
        self.latest = Some(sample);
        if let Some(voltage) = self.number(self.vitals.voltage) {
            push_within(&mut self.voltages, (seconds, voltage), PLOTTED_SAMPLES);
        }
        if let Some(current) = self.number(self.vitals.current) {
            push_within(&mut self.currents, (seconds, current), PLOTTED_SAMPLES);
        }
    }

    fn log_changes(&mut self, sample: &Sample) {
        let time = sample
            .time
            .to_zoned_datetime(jiff::tz::TimeZone::system())
            .strftime("%H:%M:%S")
            .to_string();
        let link = match sample.error() {
            Some(error) => format!("lost ({})", error.code().word()),
            None => "answering".into(),
        };
        self.log_state(&time, "", "pack", link);
        for reading in &sample.readings {
            if self.vitals.states.contains(&reading.field()) && reading.error().is_none() {
                self.log_state(&time, reading.name(), &label(reading), reading.to_string());
            }
        }
    }

    fn log_state(&mut self, time: &str, name: &'static str, label: &str, now: String) {
        if let Some(before) = self.states.get(name)
            && *before != now
        {
            let line = format!("{time} {label}: {}", change(before, &now));
            push_within(&mut self.log, line, LOGGED_LINES);
        }
        self.states.insert(name, now);
    }

    pub fn readings(&self) -> impl Iterator<Item = &Reading> {
        self.latest.iter().flat_map(|sample| &sample.readings)
    }

    pub fn reading(&self, field: &Field) -> Option<&Reading> {
        self.readings().find(|reading| reading.name() == field.name)
    }

    pub fn number(&self, field: &Field) -> Option<f64> {
        self.reading(field).and_then(Reading::number)
    }
}

fn push_within<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
    if queue.len() == most {
        queue.pop_front();
    }
    queue.push_back(item);
}

/// The plainer of a reading's names.
pub fn label(reading: &Reading) -> String {
    let alias = reading.field().alias;
    let name = if alias.is_empty() {
        reading.name()
    } else {
        alias
    };
    name.replace('_', " ")
}

/// For a list of flags, only those that came and went.
fn change(before: &str, now: &str) -> String {
    let only_in = |own: &str, other: &str, sign: char| -> Vec<String> {
        let flags = own
            .split(' ')
            .filter(|flag| *flag != "none" && !other.split(' ').any(|known| known == *flag));
        flags.map(|flag| format!("{sign}{flag}")).collect()
    };
    let is_flags = |value: &str| value.starts_with(|c: char| c.is_ascii_uppercase());
    if is_flags(before) || is_flags(now) {
        let came = only_in(now, before, '+');
        let went = only_in(before, now, '-');
        [came, went].concat().join(" ")
    } else {
        format!("{before} -> {now}")
    }
}
