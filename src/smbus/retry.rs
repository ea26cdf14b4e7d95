//! Trying again: retried reads, reads that must agree, polling and confirmed writes.

use std::time::Duration;

use super::Link;
use crate::clock::ms;
use crate::error::{Code, Result, fail};

pub const READ_ATTEMPTS: u32 = 5;
const WRITE_ATTEMPTS: u32 = 4;

impl Link {
    /// Repeats a read that failed in a way that may pass. `read` is told whether it is the first
    /// try.
    pub fn retrying<T>(&mut self, mut read: impl FnMut(&mut Self, bool) -> Result<T>) -> Result<T> {
        let attempts = std::mem::replace(&mut self.attempts, 1);
        let mut outcome = read(self, true);
        for attempt in 1..attempts {
            match &outcome {
                Err(error) if error.code().is_transient() => {
                    tracing::debug!(attempt, code = error.code().word(), "trying again")
                }
                _ => break,
            }
            self.counts.retries += 1;
            self.clock.sleep(ms(attempt.into()));
            outcome = read(self, false);
        }
        self.attempts = attempts;
        outcome
    }

    /// Runs `job` with no retries, for where silence is an answer.
    pub fn once<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let attempts = std::mem::replace(&mut self.attempts, 1);
        let outcome = job(self);
        self.attempts = attempts;
        outcome
    }

    /// Reads until two reads running agree, for a link with no PEC.
    pub fn agreeing<T: PartialEq>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut last = read(self)?;
        for _ in 0..12 {
            let next = read(self)?;
            if next == last {
                return Ok(next);
            }
            self.counts.retries += 1;
            last = next;
        }
        fail!(BadReply, "no two reads from 0x{:02X} agree", self.address)
    }

    /// Asks until `ready` gives a value. `None` means that the chip answered but never was ready.
    pub fn poll<T>(
        &mut self,
        timeout: Duration,
        interval: Duration,
        mut ready: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let mut start = None;
        let mut failures_running = 0;
        loop {
            let outcome = self.once(&mut ready);
            let start = *start.get_or_insert(self.last_end);
            let expired = self.last_end.saturating_sub(start) >= timeout;
            match outcome {
                Ok(None) if !expired => failures_running = 0,
                Err(error) if error.code().is_transient() => {
                    failures_running += 1;
                    if expired && failures_running >= READ_ATTEMPTS {
                        return Err(error);
                    }
                }
                outcome => return outcome,
            }
            self.wait(interval)?;
        }
    }

    /// Writes, and then finds out from the chip whether the write took, ACKed or not. It is sent
    /// again only where `taken` says no. `None` means that it was ACKed and still never took.
    pub fn write_confirmed<T>(
        &mut self,
        mut send: impl FnMut(&mut Self) -> Result<()>,
        mut taken: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let mut sent = Ok(());
        for _ in 0..WRITE_ATTEMPTS {
            sent = send(self);
            if let Err(error) = &sent
                && !error.code().is_transient()
            {
                break;
            }
            if let Some(outcome) = taken(self)? {
                return Ok(Some(outcome));
            }
        }
        sent.map(|()| None)
    }
}

/// Turns a NACK into `None`, for where it is an answer.
pub fn answered<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.code() == Code::NoAnswer => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Lets a write fail in a way that may pass, for where the chip's state is checked next.
pub fn ignore_transient(outcome: Result<()>) -> Result<()> {
    match outcome {
        Err(error) if error.code().is_transient() => Ok(()),
        outcome => outcome,
    }
}
