//! Following a pack over time: samples on a grid, running totals, and the reasons to stop.

mod condition;
mod curve;
mod ending;
pub mod log;
mod sample;
mod sampler;
pub mod span;
pub mod totals;

use std::time::Duration;

use crate::bus::replay::Release;
use crate::chip::Vitals;
use crate::chip::pack::Pack;
use crate::error::{Code, Error, Result};
use crate::field::{Field, Unit};
pub use condition::Condition;
pub use curve::{Curve, Point};
pub use ending::{Ending, Reason};
pub use sample::{Balance, Sample, cell_number, describe_change};
use sampler::Sampler;
pub use totals::Totals;

/// A word whose bit 0 is set while cell 1 is being balanced, and so on.
pub const BALANCING: &str = "cell_balancing_status";

#[derive(Default)]
pub struct Request {
    /// What to log. Empty for the usual values.
    pub names: Vec<String>,
    pub interval: Duration,
    pub count: Option<u64>,
    pub duration: Option<Duration>,
    /// Any one of these ends the watch.
    pub until: Vec<String>,
    /// Keep totals, even if no current is logged.
    pub wants_totals: bool,
    /// A dashboard shows the usual values too.
    pub is_drawn: bool,
    pub awaits_adapter: bool,
}

impl Request {
    /// The simulator's time is virtual. A person, or a log that may have no end, still wants it to
    /// pass.
    pub fn is_paced(&self) -> bool {
        self.is_drawn || (self.count.is_none() && self.duration.is_none())
    }
}

pub struct Watch {
    sampler: Sampler,
    vitals: Vitals,
    balancing: Option<&'static Field>,
    count: Option<u64>,
    duration: Option<Duration>,
    longest_step_s: f64,
    conditions: Vec<Condition>,
    totals: Option<Totals>,
    /// Of the latest sample.
    elapsed: Duration,
    read_at: Option<Duration>,
    /// What the chip last gave in place of a current.
    instead_of_current: Option<String>,
}

impl Watch {
    /// Checks the names and conditions. Nothing is read yet.
    pub fn new(pack: Pack, request: &Request) -> Result<Self> {
        let (chip, vitals) = (pack.chip(), pack.vitals());
        let is_old_replay = pack.link.replays_from_before(Release(0, 2));
        let mut fields = match request.names.is_empty() {
            true => usual_fields(&vitals),
            false => chip.find_readable(&request.names)?,
        };
        let logged = fields.len();
        let conditions = request.until.iter();
        let conditions = conditions.map(|text| Condition::parse(text, chip, &vitals));
        let conditions = conditions.collect::<Result<Vec<_>>>()?;
        if request.is_drawn && !request.names.is_empty() {
            fields.extend(usual_fields(&vitals));
        }
        // Where this is not the current of the vitals, it may wrap, so that one is read too.
        let plain_current = chip
            .find("current")
            .ok()
            .filter(|_| !is_old_replay)
            .unwrap_or_default();
        let keeps_totals = request.wants_totals
            || conditions.iter().any(Condition::needs_totals)
            || fields
                .iter()
                .any(|field| *field == vitals.current || plain_current.contains(field));
        // With or without a dashboard, so that either replays the trace of the other.
        let reads_usual = request.is_drawn || request.names.is_empty();
        let balancing = chip
            .find(BALANCING)
            .ok()
            .filter(|_| reads_usual && !is_old_replay);
        let balancing = balancing.and_then(|found| found.first().copied());
        let mut unlogged: Vec<_> = conditions.iter().flat_map(Condition::fields).collect();
        if keeps_totals && !is_old_replay {
            unlogged.extend([vitals.current, vitals.voltage]);
        }
        for field in unlogged.into_iter().chain(balancing) {
            if !fields.contains(&field) {
                fields.push(field);
            }
        }
        Ok(Self {
            totals: keeps_totals.then(Totals::default),
            sampler: Sampler::new(pack, fields, logged, request),
            vitals,
            balancing,
            count: request.count,
            duration: request.duration,
            longest_step_s: totals::longest_step(request.interval.as_secs_f64()),
            conditions,
            elapsed: Duration::ZERO,
            read_at: None,
            instead_of_current: None,
        })
    }

    pub fn pack(&self) -> &Pack {
        &self.sampler.pack
    }

    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// What to tell the user before the first sample.
    pub fn cautions(&self) -> Vec<String> {
        self.conditions
            .iter()
            .flat_map(|own| own.cautions(&self.vitals))
            .collect()
    }

    pub fn totals(&self) -> Option<Totals> {
        self.totals
    }

    pub fn duration(&self) -> Option<Duration> {
        self.duration
    }

    pub fn taken(&self) -> u64 {
        self.sampler.taken
    }

    pub fn take(&mut self) -> Result<Sample> {
        let mut sample = self.sampler.take()?;
        if self.taken() == 1 {
            let mut conditions = self.conditions.iter();
            conditions.try_for_each(|condition| condition.check_units(&sample, &self.vitals))?;
        }
        self.add_up(&mut sample);
        let bits = self
            .balancing
            .and_then(|field| sample.reading(field)?.bits());
        let cells = 1..=self.vitals.cells.len();
        sample.balancing =
            bits.map(|bits| cells.filter(|cell| bits >> (cell - 1) & 1 == 1).collect());
        sample.ending = self.ending(&sample);
        (self.elapsed, self.read_at) = (sample.elapsed, Some(sample.read_at));
        Ok(sample)
    }

    fn add_up(&mut self, sample: &mut Sample) {
        let Some(totals) = &mut self.totals else {
            return;
        };
        let since = self.read_at.unwrap_or(sample.read_at);
        let seconds = sample.read_at.saturating_sub(since).as_secs_f64();
        let ma = sample.quantity(self.vitals.current, Unit::Milliamp);
        let mv = sample.quantity(self.vitals.voltage, Unit::Millivolt);
        totals.step(seconds, ma, mv, seconds > self.longest_step_s);
        sample.totals = Some(*totals);
        if ma.is_none() {
            self.instead_of_current = sample.reading(self.vitals.current).map(ToString::to_string);
        }
    }

    fn ending(&mut self, sample: &Sample) -> Option<Ending> {
        let mut met = None;
        for condition in &mut self.conditions {
            if condition.judge(sample, self.longest_step_s) {
                met.get_or_insert_with(|| Ending {
                    reason: Reason::Until,
                    condition: Some(condition.text.clone()),
                    found: condition.found.clone(),
                });
            }
        }
        let is_over = self
            .duration
            .is_some_and(|duration| sample.read_at >= duration);
        met.or(is_over.then(|| Reason::Duration.into()))
            .or((self.count == Some(self.taken())).then(|| Reason::Count.into()))
    }

    /// The next time on the grid, or the end of the duration, so that totals cover all of it.
    pub fn next_due(&self) -> Duration {
        self.sampler
            .next_due()
            .min(self.duration.unwrap_or(Duration::MAX))
    }

    pub fn wait_until(&mut self, due: Duration) -> Result<()> {
        self.sampler.wait_until(due)
    }

    /// A watch with conditions succeeds only if one is met. One without fails as its last sample.
    pub fn failure(&self, ending: &Ending) -> Option<Error> {
        let unmet = |code: Code| {
            let conditions = Vec::from_iter(self.conditions.iter().map(Condition::to_string));
            let message = format!("no condition was met: {}", conditions.join("; "));
            (!conditions.is_empty()).then(|| code.error(message))
        };
        let timed_out = || {
            let next = "allow more time, or check the load or charger, and the condition's sign";
            unmet(Code::NotReady).map(|error| error.next(next))
        };
        match ending.reason {
            Reason::Until => None,
            Reason::Quit | Reason::Interrupted => unmet(Code::Interrupted),
            _ => self.sampler.last_error.clone().or_else(timed_out),
        }
    }

    /// Why it ended, and the totals, as labels and values.
    pub fn summary(&self, ending: &Ending) -> Vec<(&'static str, String)> {
        let when = match self.taken() {
            1 => "at the first sample".into(),
            taken => format!(
                "after {} and {taken} samples",
                span::show(self.elapsed.as_secs_f64())
            ),
        };
        let mut lines = vec![("ended", format!("{when}: {ending}"))];
        let Some(totals) = self.totals.filter(|_| self.taken() > 1) else {
            return lines;
        };
        lines.extend(totals.lines());
        if totals.mah.net().is_none() {
            let why = self.instead_of_current.as_deref().unwrap_or("nothing");
            lines.push((
                "charge",
                format!("not counted, since the current reads {why}"),
            ));
        } else if !self.vitals.current.signed {
            lines.push((
                "discharge",
                "not counted; this chip measures only charging".into(),
            ));
        }
        lines
    }

    /// What makes the run less than it seems.
    pub fn warnings(&self) -> Vec<String> {
        let Sampler { taken, failed, .. } = self.sampler;
        let failures =
            (failed > 0).then(|| format!("{failed} of {taken} samples had failed reads"));
        let unjudged = self.conditions.iter().filter(|own| own.unjudged > 0);
        let unjudged = unjudged.map(|Condition { text, unjudged, .. }| {
            format!("`{text}` had no value to go by in {unjudged} of {taken} samples")
        });
        failures.into_iter().chain(unjudged).collect()
    }
}

fn usual_fields(vitals: &Vitals) -> Vec<&'static Field> {
    let mut fields = vec![vitals.voltage, vitals.current, vitals.temperature];
    let cells = vitals.cells.iter().filter(|cell| **cell != vitals.voltage);
    fields.extend(cells.chain(vitals.others).chain(vitals.states));
    fields
}
