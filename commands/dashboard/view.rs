//! What the dashboard keeps of the samples: the latest, curves of the whole run, and its changes.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::time::Duration;

use packctl::Reading;
use packctl::unstable::watch::{Balance, Curve, Sample, Totals, Watch, describe_change};
use packctl::unstable::{Field, Pack, Unit, Vitals};
use ratatui::style::{Color, Style};

const LOGGED_LINES: usize = 100;

#[derive(Default)]
pub struct Curves {
    pub voltage: Curve,
    pub current: Curve,
    pub temperature: Curve,
    pub charge: Curve,
    pub energy: Curve,
    pub lowest_cell: Curve,
    pub highest_cell: Curve,
    pub spread: Curve,
}

pub struct View {
    pub chip: &'static str,
    pub address: u8,
    pub simulated: bool,
    pub vitals: Vitals,
    pub has_colour: bool,
    pub latest: Option<Sample>,
    /// Of the latest sample.
    pub balance: Option<Balance>,
    pub duration: Option<Duration>,
    /// Each as it was typed, and what the latest sample had for it.
    pub conditions: Vec<(String, Option<String>)>,
    pub curves: Curves,
    /// The time, and what changed.
    pub log: VecDeque<(String, String)>,
    /// The last value of each state, and of the link.
    states: BTreeMap<String, String>,
}

impl View {
    pub fn new(pack: &Pack, simulated: bool) -> Self {
        Self {
            chip: pack.chip().name,
            address: pack.link.address,
            simulated,
            vitals: pack.vitals(),
            has_colour: crate::terminal::has_colour(&io::stdout()),
            latest: None,
            balance: None,
            duration: None,
            conditions: Vec::new(),
            curves: Curves::default(),
            log: VecDeque::new(),
            states: BTreeMap::new(),
        }
    }

    pub fn take(&mut self, sample: Sample, watch: &Watch) {
        self.log_changes(&sample);
        self.balance = sample.balance(&self.vitals.cells);
        self.extend_curves(&sample);
        self.duration = watch.duration();
        let conditions = watch.conditions().iter();
        self.conditions = conditions
            .map(|own| (own.text.clone(), own.found.clone()))
            .collect();
        self.latest = Some(sample);
    }

    fn extend_curves(&mut self, sample: &Sample) {
        let (curves, vitals, balance) = (&mut self.curves, &self.vitals, self.balance.as_ref());
        let totals = sample.totals.unwrap_or_default();
        for (curve, value) in [
            (
                &mut curves.voltage,
                sample.quantity(vitals.voltage, Unit::Millivolt),
            ),
            (
                &mut curves.current,
                sample.quantity(vitals.current, Unit::Milliamp),
            ),
            (
                &mut curves.temperature,
                sample.quantity(vitals.temperature, Unit::Celsius),
            ),
            (
                &mut curves.charge,
                totals.mah.net().filter(|_| totals.mah.is_live()),
            ),
            (
                &mut curves.energy,
                totals.wh.net().filter(|_| totals.wh.is_live()),
            ),
            (
                &mut curves.lowest_cell,
                balance.map(|balance| balance.lowest_mv),
            ),
            (
                &mut curves.highest_cell,
                balance.map(|balance| balance.highest_mv),
            ),
            (&mut curves.spread, balance.map(Balance::spread_mv)),
        ] {
            curve.push(sample.elapsed.as_secs_f64(), value);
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
        self.log_state(&time, "pack", link, false);
        for reading in self
            .vitals
            .states
            .iter()
            .filter_map(|field| sample.reading(field))
        {
            match (reading.flags(), reading.value()) {
                (Some(flags), _) => self.log_state(&time, &label(reading), flags.join(" "), true),
                (_, packctl::Value::Text(state)) => {
                    self.log_state(&time, &label(reading), state.clone(), false);
                }
                _ => {}
            }
        }
        if let Some(cells) = &sample.balancing {
            let cells = Vec::from_iter(cells.iter().map(|cell| format!("cell_{cell}")));
            self.log_state(&time, "balancing", cells.join(" "), true);
        }
    }

    fn log_state(&mut self, time: &str, label: &str, now: String, is_flags: bool) {
        if let Some(before) = self.states.get(label)
            && *before != now
        {
            if self.log.len() == LOGGED_LINES {
                self.log.pop_front();
            }
            let change = describe_change(before, &now, is_flags);
            self.log
                .push_back((time.into(), format!("{label}: {change}")));
        }
        self.states.insert(label.into(), now);
    }

    pub fn reading(&self, field: &Field) -> Option<&Reading> {
        self.latest.as_ref()?.reading(field)
    }

    pub fn totals(&self) -> Totals {
        self.latest
            .as_ref()
            .and_then(|sample| sample.totals)
            .unwrap_or_default()
    }

    /// A dash where there is no true value in `unit`.
    pub fn shown(&self, field: &Field, unit: Unit) -> String {
        let value = self
            .latest
            .as_ref()
            .and_then(|sample| sample.quantity(field, unit));
        value
            .and(self.reading(field))
            .map_or("-".into(), Reading::to_string)
    }

    pub fn colour(&self, colour: Color) -> Style {
        if self.has_colour {
            Style::new().fg(colour)
        } else {
            Style::new()
        }
    }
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
