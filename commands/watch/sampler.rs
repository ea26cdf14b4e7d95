//! Reads a pack on a fixed grid of times.

use std::time::Duration;

use packctl::unstable::{Field, Pack, Release};
use packctl::{Code, Error, Reading, Result};

const ADAPTER_TIMEOUT: Duration = Duration::from_secs(15);

pub struct Sample {
    pub time: jiff::Timestamp,
    pub elapsed: Duration,
    pub readings: Vec<Reading>,
}

impl Sample {
    pub fn error(&self) -> Option<&Error> {
        self.readings.iter().find_map(Reading::error)
    }
}

pub struct Sampler {
    pack: Pack,
    fields: Vec<&'static Field>,
    interval: Duration,
    /// When sampling started by the calendar, for a link whose time is not the real one.
    epoch: Option<jiff::Timestamp>,
    start: Duration,
    unplugged_since: Option<Duration>,
    pub awaits_adapter: bool,
    pub taken: u64,
    /// Samples that had a failed read.
    pub failed: u64,
    /// Of the latest sample.
    pub last_error: Option<Error>,
}

impl Sampler {
    pub fn start(
        pack: Pack,
        fields: Vec<&'static Field>,
        interval: Duration,
        is_paced: bool,
    ) -> Self {
        Self {
            epoch: (!is_paced && !pack.link.clock.is_real()).then(jiff::Timestamp::now),
            unplugged_since: None,
            start: pack.link.clock.now(),
            pack,
            fields,
            interval,
            awaits_adapter: false,
            taken: 0,
            failed: 0,
            last_error: None,
        }
    }

    fn elapsed(&self) -> Duration {
        self.pack.link.clock.now() - self.start
    }

    pub fn take(&mut self) -> Result<Sample> {
        let elapsed = self.elapsed();
        let sample = Sample {
            // The calendar may be set at any time, as on a Pi that has just found its network.
            time: self
                .epoch
                .map_or_else(jiff::Timestamp::now, |epoch| epoch + elapsed),
            elapsed,
            readings: self.pack.read(&self.fields),
        };
        let errors = || sample.readings.iter().filter_map(Reading::error);
        let is_unplugged = errors().any(|error| error.code() == Code::Unplugged);
        self.unplugged_since = is_unplugged.then(|| self.unplugged_since.unwrap_or(elapsed));
        for error in errors() {
            if !self.may_pass(error, elapsed) {
                return Err(error.clone());
            }
        }
        self.taken += 1;
        self.last_error = sample.error().cloned();
        if self.last_error.is_some() {
            self.failed += 1;
        }
        Ok(sample)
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
        let next_slot = self.elapsed().as_nanos() / interval.max(1) + 1;
        Duration::from_nanos((next_slot * interval) as u64)
    }

    pub fn wait_until(&self, due: Duration) -> Result<()> {
        self.pack.link.wait(due.saturating_sub(self.elapsed()))
    }
}
