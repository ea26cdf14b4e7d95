//! Feeds literal reply bytes to the library's decoder.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use packctl::{Battery, Bus, Capabilities, Clock, Code, Transfer};
use serde_json::Value;

struct Replies<F> {
    address: u8,
    answer: F,
}

impl<F: FnMut(&[u8]) -> Option<Vec<u8>> + Send> Bus for Replies<F> {
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    fn transfer(&mut self, transfer: &Transfer) -> packctl::Result<Vec<u8>> {
        let answer = (transfer.address == self.address)
            .then(|| (self.answer)(&transfer.write))
            .flatten();
        let mut reply = answer.ok_or_else(|| Code::NoAnswer.error("not acknowledged"))?;
        reply.resize(transfer.read, 0xFF);
        Ok(reply)
    }
}

#[derive(Default)]
struct NoWaiting(AtomicU64);

impl Clock for NoWaiting {
    fn now(&self) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed))
    }

    fn sleep(&self, duration: Duration) {
        self.0
            .fetch_add(duration.as_nanos() as u64, Ordering::Relaxed);
    }
}

/// `answer` maps the bytes written to the bytes that the chip sends, or to `None` for a NACK.
pub fn battery(
    chip: &str,
    address: u8,
    answer: impl FnMut(&[u8]) -> Option<Vec<u8>> + Send + 'static,
) -> Battery {
    Battery::on_bus(
        Replies { address, answer },
        Arc::new(NoWaiting::default()),
        Some(chip),
        None,
    )
    .unwrap()
}

/// One reading, as `read --json` gives it.
#[track_caller]
pub fn read(mut battery: Battery, name: &str) -> Value {
    battery
        .read(&[name])
        .unwrap_or_else(|error| panic!("{name}: {error}"))[0]
        .to_json("code")
}
