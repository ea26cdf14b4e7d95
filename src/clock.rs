//! Time and cancellation, both injected so that simulated runs take no wall time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// The only way the library tells time or waits.
pub trait Clock: Send + Sync {
    /// Time since a fixed starting point of the clock's choosing.
    fn now(&self) -> Duration;
    /// Lets `duration` pass.
    fn sleep(&self, duration: Duration);
    /// Whether its time passes as the calendar's does.
    #[doc(hidden)]
    fn is_real(&self) -> bool {
        false
    }
}

/// Wall time.
#[derive(Debug)]
pub struct SystemClock(Instant);

impl Default for SystemClock {
    fn default() -> Self {
        Self(Instant::now())
    }
}

impl Clock for SystemClock {
    fn now(&self) -> Duration {
        self.0.elapsed()
    }

    fn sleep(&self, duration: Duration) {
        std::thread::sleep(duration);
    }

    fn is_real(&self) -> bool {
        true
    }
}

/// Time that passes only when someone sleeps.
#[derive(Debug, Default)]
pub struct VirtualClock(AtomicU64);

impl Clock for VirtualClock {
    fn now(&self) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed))
    }

    fn sleep(&self, duration: Duration) {
        self.0
            .fetch_add(duration.as_nanos() as u64, Ordering::Relaxed);
    }
}

/// A request to stop, shared between a signal handler and the running job.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn request(&self) {
        self.0.store(true, Ordering::SeqCst);
    }

    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::SeqCst)
    }

    pub fn check(&self) -> crate::error::Result<()> {
        if self.is_requested() {
            return Err(crate::error::Code::Interrupted.error("interrupted"));
        }
        Ok(())
    }

    /// Runs a clean-up on `owner`, whose `cancel` shows no request meanwhile.
    pub(crate) fn ignoring<O, T>(
        owner: &mut O,
        cancel: fn(&mut O) -> &mut Self,
        job: impl FnOnce(&mut O) -> T,
    ) -> T {
        let held = std::mem::take(cancel(owner));
        let outcome = job(owner);
        *cancel(owner) = held;
        outcome
    }

    /// Sleeps in slices, so that a long wait ends soon after a request.
    pub fn sleep(&self, clock: &dyn Clock, duration: Duration) -> crate::error::Result<()> {
        let mut left = duration;
        while !left.is_zero() {
            self.check()?;
            let slice = left.min(ms(100));
            clock.sleep(slice);
            left -= slice;
        }
        Ok(())
    }
}

pub(crate) const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}
