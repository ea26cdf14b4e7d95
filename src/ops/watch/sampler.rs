//! Reads a pack on a fixed grid of times.

use std::sync::Arc;
use std::time::Duration;

use super::{Request, Sample};
use crate::bus::replay::Release;
use crate::chip::pack::Pack;
use crate::error::{Code, Error, Result};
use crate::field::{Field, Reading};

const ADAPTER_TIMEOUT: Duration = Duration::from_secs(15);

pub struct Sampler {
    pub pack: Pack,
    fields: Arc<[&'static Field]>,
    logged: usize,
    interval: Duration,
    is_paced: bool,
    awaits_adapter: bool,
    /// When sampling started by the calendar, for a link whose time is not the real one.
    epoch: Option<jiff::Timestamp>,
    start: Duration,
    /// The end of the last transaction before the start.
    origin: Duration,
    /// Of the sample that was last waited for.
    due: Duration,
    unplugged_since: Option<Duration>,
    pub taken: u64,
    /// Samples that had a failed read.
    pub failed: u64,
    /// Of the latest sample.
    pub last_error: Option<Error>,
}

impl Sampler {
    pub fn new(pack: Pack, fields: Vec<&'static Field>, logged: usize, request: &Request) -> Self {
        Self {
            pack,
            fields: fields.into(),
            logged,
            interval: request.interval,
            is_paced: request.is_paced(),
            awaits_adapter: request.awaits_adapter,
            epoch: None,
            start: Duration::ZERO,
            origin: Duration::ZERO,
            due: Duration::ZERO,
            unplugged_since: None,
            taken: 0,
            failed: 0,
            last_error: None,
        }
    }

    fn start(&mut self) {
        let link = &self.pack.link;
        self.epoch = (!self.is_paced && !link.clock.is_real()).then(jiff::Timestamp::now);
        (self.start, self.origin) = (link.clock.now(), link.last_end());
    }

    fn elapsed(&self) -> Duration {
        self.pack.link.clock.now() - self.start
    }

    pub fn take(&mut self) -> Result<Sample> {
        if self.taken == 0 {
            self.start();
        }
        // A replay's clock stands still during a wait.
        let elapsed = self.elapsed().max(self.due);
        // The calendar may be set at any time, as on a Pi that has just found its network.
        let time = self
            .epoch
            .map_or_else(jiff::Timestamp::now, |epoch| epoch + elapsed);
        let readings = self.pack.read(&self.fields);
        let errors = || readings.iter().filter_map(Reading::error);
        let is_unplugged = errors().any(|error| error.code() == Code::Unplugged);
        self.unplugged_since = is_unplugged.then(|| self.unplugged_since.unwrap_or(elapsed));
        if let Some(error) = errors().find(|error| !self.may_pass(error, elapsed)) {
            return Err(error.clone());
        }
        self.taken += 1;
        self.last_error = errors().next().cloned();
        self.failed += u64::from(self.last_error.is_some());
        Ok(Sample {
            time,
            elapsed,
            read_at: self
                .pack
                .link
                .last_end()
                .saturating_sub(self.origin)
                .max(self.due),
            fields: self.fields.clone(),
            readings,
            logged: self.logged,
            totals: None,
            balancing: None,
            ending: None,
        })
    }

    /// A pack that is unplugged may come back at any time, and an adapter for a while.
    fn may_pass(&self, error: &Error, now: Duration) -> bool {
        let is_recent = self
            .unplugged_since
            .is_some_and(|since| now - since < ADAPTER_TIMEOUT);
        match error.code() {
            Code::Unplugged => {
                self.awaits_adapter
                    && is_recent
                    && !self.pack.link.replays_from_before(Release(0, 2))
            }
            code => code.is_transient() || code == Code::NotReady,
        }
    }

    /// Samples stay on the grid: one that is too late is left out, and shifts no other.
    pub fn next_due(&self) -> Duration {
        let interval = self.interval.as_nanos();
        let next_slot = self.elapsed().max(self.due).as_nanos() / interval.max(1) + 1;
        Duration::from_nanos((next_slot * interval) as u64)
    }

    pub fn wait_until(&mut self, due: Duration) -> Result<()> {
        self.due = due;
        self.pack.link.wait(due.saturating_sub(self.elapsed()))
    }
}
