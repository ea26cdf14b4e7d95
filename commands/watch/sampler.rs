//! Reads a pack on a fixed grid of times.

use std::time::Duration;

use packctl::unstable::{Field, Pack};
use packctl::{Code, Error, Reading, Result};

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
    /// When sampling started, by the calendar and by the link's clock.
    epoch: jiff::Timestamp,
    start: Duration,
    pub taken: u64,
    /// Samples that had a failed read.
    pub failed: u64,
    /// Of the latest sample.
    pub last_error: Option<Error>,
}

impl Sampler {
    pub fn start(pack: Pack, fields: Vec<&'static Field>, interval: Duration) -> Self {
        Self {
            epoch: jiff::Timestamp::now(),
            start: pack.link.clock.now(),
            pack,
            fields,
            interval,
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
            time: self.epoch + elapsed,
            elapsed,
            readings: self.pack.read(&self.fields),
        };
        for error in sample.readings.iter().filter_map(Reading::error) {
            if !may_pass(error) {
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

/// A pack that is unplugged may come back. An adapter, a trace or a user's timeout will not.
fn may_pass(error: &Error) -> bool {
    error.code().is_transient() || error.code() == Code::NotReady
}
