//! `replay:FILE`: a trace stands in for the bus, the clock and the bench.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::de::DeserializeOwned;

use super::trace::{Cursor, Entry, Trace, hex_bytes, spell};
use super::{Bus, Capabilities, Transfer};
use crate::clock::Clock;
use crate::error::{Code, Error, Result, fail};

/// The major and minor version of a packctl release.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Release(pub u32, pub u32);

struct Position {
    trace: Trace,
    cursor: Cursor,
    sent: u64,
    now: Duration,
    /// Once a replay has left its trace, nothing after that means anything.
    first_difference: Option<Error>,
}

#[derive(Clone)]
pub struct Replay {
    position: Arc<Mutex<Position>>,
    adapter: Capabilities,
    pub simulated_part: Option<String>,
}

impl Replay {
    pub fn new(trace: Trace) -> Self {
        Self {
            adapter: trace.header.adapter.clone(),
            simulated_part: trace.header.simulated_part.clone(),
            position: Arc::new(Mutex::new(Position {
                cursor: trace.start(),
                trace,
                sent: 0,
                now: Duration::ZERO,
                first_difference: None,
            })),
        }
    }

    fn position(&self) -> MutexGuard<'_, Position> {
        self.position.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_from_before(&self, release: Release) -> bool {
        let position = self.position();
        let mut numbers = position.trace.header.packctl.split('.').map(str::parse);
        match (numbers.next(), numbers.next()) {
            (Some(Ok(major)), Some(Ok(minor))) => Release(major, minor) < release,
            _ => false,
        }
    }

    pub fn has_bench(&self) -> bool {
        self.position().trace.has_bench
    }

    pub(super) fn outside<T: DeserializeOwned>(&self, what: &str) -> Result<T> {
        let mut position = self.position();
        match position.next()? {
            Some((line, Entry::Outside { outside, outcome })) if outside == what => {
                serde_json::from_value(outcome.into_result()?).map_err(|cause| {
                    Code::BadFile.error(format!("line {line} of the trace: {cause}"))
                })
            }
            recorded => Err(position.differs(recorded, &format!("`{what}`"))),
        }
    }

    pub(super) fn finish(&self) -> Result<()> {
        let mut position = self.position();
        match position.next()? {
            None => Ok(()),
            recorded => Err(position.differs(recorded, "nothing more")),
        }
    }
}

impl Position {
    fn next(&mut self) -> Result<Option<(usize, Entry)>> {
        match &self.first_difference {
            Some(difference) => Err(difference.clone()),
            None => Ok(self.trace.next_entry(&mut self.cursor)),
        }
    }

    fn differs(&mut self, recorded: Option<(usize, Entry)>, found: &str) -> Error {
        let recorded = match recorded {
            Some((line, entry)) => format!("line {line} has {}", describe_entry(&entry)),
            None => "the trace ends here".into(),
        };
        let message = format!(
            "transaction {} differs: {recorded}, and this run has {found}",
            self.sent + 1
        );
        let mut error = Code::ReplayDiffers.error(message);
        let version = &self.trace.header.packctl;
        if version != env!("CARGO_PKG_VERSION") {
            error = error
                .during(format_args!("the trace was recorded by packctl {version}"))
                .next(format!(
                    "replay it with packctl {version}, since this procedure may have changed; \
                     `packctl trace show` lists it"
                ));
        }
        self.first_difference.insert(error).clone()
    }
}

impl Bus for Replay {
    fn capabilities(&self) -> Capabilities {
        self.adapter.clone()
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        let mut position = self.position();
        let recorded = position.next()?;
        let is_expected = recorded
            .as_ref()
            .is_some_and(|(_, entry)| is_record_of(entry, transfer));
        match recorded {
            Some((line, Entry::Transaction { us, outcome, .. })) if is_expected => {
                position.sent += 1;
                // Callers subtract times, and a trace that was edited may run backwards.
                position.now = position.now.max(Duration::from_micros(us));
                parse_reply(&outcome.into_result()?, line)
            }
            recorded => Err(position.differs(recorded, &describe_transfer(transfer))),
        }
    }
}

impl Clock for Replay {
    fn now(&self) -> Duration {
        self.position().now
    }

    /// The next transaction carries its own time.
    fn sleep(&self, _: Duration) {}
}

fn is_record_of(entry: &Entry, transfer: &Transfer) -> bool {
    let Entry::Transaction {
        address,
        form,
        write,
        read,
        ..
    } = entry
    else {
        return false;
    };
    u8::from_str_radix(address, 16) == Ok(transfer.address)
        && *form == transfer.form
        && *read == transfer.read
        && same_bytes(write, &transfer.write)
}

/// A byte of a key, which a trace leaves out, matches any byte.
fn same_bytes(recorded: &str, sent: &[u8]) -> bool {
    let Some(recorded) = hex_bytes(recorded) else {
        return false;
    };
    let agree = |(recorded, sent): (&Option<u8>, &u8)| recorded.is_none_or(|byte| byte == *sent);
    recorded.len() == sent.len() && recorded.iter().zip(sent).all(agree)
}

fn parse_reply(reply: &str, line: usize) -> Result<Vec<u8>> {
    let Some(bytes) = hex_bytes(reply) else {
        fail!(
            BadFile,
            "line {line} of the trace has a reply that is not hex"
        );
    };
    let Some(bytes) = bytes.into_iter().collect() else {
        fail!(ReplayDiffers, "line {line} held keys, which traces leave out";
            next "record the command again without reading keys");
    };
    Ok(bytes)
}

fn describe_entry(entry: &Entry) -> String {
    match entry {
        Entry::Transaction {
            name,
            address,
            write,
            read,
            ..
        } => {
            format!("{name} (address {address}, write [{write}], read {read})")
        }
        Entry::Outside { outside, .. } => format!("`{outside}`"),
    }
}

fn describe_transfer(transfer: &Transfer) -> String {
    // What this run sent may be a key, so only its command is given away.
    let may_be_key = transfer.write.first() == Some(&0);
    let write = spell(&transfer.write, if may_be_key { 1 } else { usize::MAX });
    let Transfer { address, read, .. } = transfer;
    format!("address {address:02X}, write [{write}], read {read}")
}
