//! Takes readings that are fresh and steady.

use std::collections::BTreeMap;
use std::time::Duration;

use super::command::Fill;
use super::instrument::Instrument;
use super::range::{Range, not_a_number, parse_reading};
use super::session::{Session, fault};
use super::{Address, BenchFile, Role};
use crate::clock::ms;
use crate::error::{Error, Result};

const BETWEEN_READINGS: Duration = ms(50);
/// Well under the delay of a protection that is being timed.
const BRIEFLY: Duration = ms(400);
/// How long after a change a reading that does not show it is taken to be stale.
const STALE: Duration = ms(2000);
/// The same for a current that the pack may have stopped, and that then never shows.
const STALE_BRIEFLY: Duration = ms(1000);
/// A smaller change, in mV or mA, may be lost in a source's resolution.
const LEAST_STEP: f64 = 12.0;

/// How long to wait for readings to agree.
#[derive(Clone, Copy, PartialEq)]
pub enum Settle {
    /// Readings that do not agree in the end are an error.
    Fully,
    /// For a current that the pack may be switching. The last reading stands.
    Briefly,
    /// One reading.
    No,
}

/// One channel of a meter.
pub struct Probe<'a> {
    pub meter: &'a Instrument,
    pub channel: &'a str,
    /// What the source that it measures is set to.
    pub setting: Option<f64>,
}

type Key = (Role, Address, String);

impl Probe<'_> {
    fn key(&self) -> Key {
        (
            self.meter.role,
            self.meter.address.clone(),
            self.channel.into(),
        )
    }
}

#[derive(Default)]
pub struct Meters {
    /// When a source was last changed.
    changed_at: Duration,
    /// The earliest that a meter can have seen the change that it then showed.
    shown_at: Option<Duration>,
    /// Each probe's last fresh reading, and the setting then.
    last: BTreeMap<Key, (f64, f64)>,
    /// The set-up that a meter last had, since one in two roles needs it again.
    set_up: BTreeMap<Address, (Role, Vec<String>)>,
}

impl Meters {
    pub fn note_change(&mut self, now: Duration) {
        (self.changed_at, self.shown_at) = (now, None);
    }

    /// When the outputs got to the last change, as far as the meters can tell.
    pub fn reached_at(&self) -> Duration {
        self.shown_at.unwrap_or_default().max(self.changed_at)
    }

    /// Reads in turn until each has three fresh readings running that agree. `*OPC?` would not mean
    /// that an output has settled.
    pub fn read(
        &mut self,
        session: &mut Session,
        file: &BenchFile,
        probes: &[Probe],
        settle: Settle,
    ) -> Result<Vec<f64>> {
        let dwell = probes
            .iter()
            .map(|probe| probe.meter.dwell)
            .max()
            .unwrap_or_default();
        session.sleep((self.changed_at + dwell).saturating_sub(session.clock.now()))?;
        let start = session.clock.now();
        let mut series: Vec<_> = probes.iter().map(|_| Series::default()).collect();
        loop {
            for (probe, series) in probes.iter().zip(&mut series) {
                if series.steady.is_none() {
                    self.extend(session, file, probe, series)?;
                }
            }
            let Some(at) = series.iter().position(|series| series.steady.is_none()) else {
                break;
            };
            let waited = session.clock.now() - start;
            let is_stale = series[at].fresh.is_empty();
            match settle {
                Settle::No => break,
                Settle::Briefly if is_stale && waited >= STALE_BRIEFLY => break,
                Settle::Briefly if !is_stale && waited >= BRIEFLY + 2 * dwell => break,
                Settle::Fully if series[at].fresh.len() >= 3 && waited > file.settle_time => {
                    return Err(unsettled(file, probes[at].meter, series[at].latest));
                }
                // Three readings then span two of a slow meter's samples.
                _ => session.sleep(BETWEEN_READINGS.max(dwell / 2 + ms(5)))?,
            }
        }
        Ok(series.iter().map(Series::value).collect())
    }

    fn extend(
        &mut self,
        session: &mut Session,
        file: &BenchFile,
        probe: &Probe,
        series: &mut Series,
    ) -> Result<()> {
        let (range, asked) = (Range::of(probe.meter.role, file), session.clock.now());
        let reply = self.ask(session, probe)?;
        let value = range.value(probe.meter, &reply)?;
        series.latest = value;
        if series.fresh.is_empty() {
            if self.shows_change(probe, value) {
                self.shown_at
                    .get_or_insert(asked.saturating_sub(probe.meter.dwell));
            } else if asked < self.changed_at + probe.meter.dwell + STALE {
                return Ok(());
            }
        }
        series.push(value, range.window);
        self.last
            .insert(probe.key(), (value, probe.setting.unwrap_or(0.0)));
        Ok(())
    }

    /// A source misses its setting, so this goes by how far the reading has moved.
    fn shows_change(&self, probe: &Probe, value: f64) -> bool {
        let (Some(setting), Some((was, was_set))) = (probe.setting, self.last.get(&probe.key()))
        else {
            return true;
        };
        let step = (setting - was_set).abs().min((setting - was).abs());
        step < LEAST_STEP || (value - was).abs() >= step / 2.0
    }

    /// Takes one reading of inputs that float, where any number will do, and overload too.
    pub fn try_floating(&mut self, session: &mut Session, probe: &Probe) -> Result<()> {
        let reply = self.ask(session, probe)?;
        if reply.parse::<f64>().is_err() {
            return Err(fault(probe.meter, not_a_number(&reply)));
        }
        let mv = parse_reading(&reply).unwrap_or(0.0) * probe.meter.scale * 1e3;
        self.last.insert(probe.key(), (mv, 0.0));
        Ok(())
    }

    fn ask(&mut self, session: &mut Session, probe: &Probe) -> Result<String> {
        let meter = probe.meter;
        let wanted = (meter.role, meter.channels.clone());
        if !meter.setup.is_empty() && self.set_up.get(&meter.address) != Some(&wanted) {
            self.set_up.remove(&meter.address);
            session.set_up(meter)?;
            self.set_up.insert(meter.address.clone(), wanted);
        }
        session.run(meter, &meter.work, Fill::channel(probe.channel))
    }
}

/// One probe's readings.
#[derive(Default)]
struct Series {
    latest: f64,
    fresh: Vec<f64>,
    steady: Option<f64>,
}

impl Series {
    fn push(&mut self, value: f64, window: f64) {
        self.fresh.push(value);
        let agree = |last: &&[f64; 3]| last.iter().all(|other| (other - value).abs() <= window);
        let last = self.fresh.last_chunk().filter(agree);
        self.steady = last.map(|last| (last[1] + last[2]) / 2.0);
    }

    fn value(&self) -> f64 {
        self.steady.unwrap_or(self.latest)
    }
}

fn unsettled(file: &BenchFile, meter: &Instrument, value: f64) -> Error {
    let Range { window, unit, .. } = Range::of(meter.role, file);
    let message =
        format!("it does not settle within {window} {unit}; the last reading is {value:.2} {unit}");
    fault(meter, message)
}
