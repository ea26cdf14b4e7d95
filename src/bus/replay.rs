//! `replay:FILE`: a trace stands in for the bus, the clock and the bench.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::error::Category;

use super::trace::{Entry, FORMAT, HIDDEN, Header, spell};
use super::{Bus, Capabilities, Transfer};
use crate::clock::Clock;
use crate::error::{Code, Error, Result, fail};
use crate::files::text::{self, Limit};

/// Ten years. Time beyond any calendar would overflow in whatever adds it to a date.
const LONGEST_US: u64 = 10 * 366 * 86_400 * 1_000_000;

struct Position {
    /// What is left of the trace, with line numbers.
    entries: VecDeque<(usize, Entry)>,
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

fn hex_bytes(text: &str) -> Option<Vec<Option<u8>>> {
    let byte = |pair: &str| {
        if pair == HIDDEN {
            Some(None)
        } else {
            u8::from_str_radix(pair, 16).ok().map(Some)
        }
    };
    text.split_whitespace().map(byte).collect()
}

/// serde would count lines within the one line, and name our own types.
fn why(cause: &serde_json::Error) -> String {
    match cause.classify() {
        Category::Eof => "the line is cut short".into(),
        Category::Data => "a key is missing, or has the wrong kind of value".into(),
        Category::Syntax | Category::Io => format!("column {} is not JSON", cause.column()),
    }
}

impl Replay {
    pub fn open(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, Limit::TRACE)?).map_err(|error| error.during(path.display()))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let bad = |line: usize, cause: &dyn std::fmt::Display| {
            Code::BadFile
                .error(format!("line {line}: not part of a trace: {cause}"))
                .next("give a file written by --trace")
        };
        let mut lines = text::numbered_lines(text);
        let (number, first) = lines.next().ok_or_else(|| bad(1, &"the file is empty"))?;
        let header: Header =
            serde_json::from_str(first).map_err(|cause| bad(number, &why(&cause)))?;
        if header.format != FORMAT {
            return Err(bad(
                number,
                &format!(
                    "it has format {}, and this packctl reads {FORMAT}",
                    header.format
                ),
            ));
        }
        let entry = |(number, line)| match serde_json::from_str(line) {
            Ok(Entry::Transaction { us, .. }) if us > LONGEST_US => {
                Err(bad(number, &"its time is years away"))
            }
            Ok(entry) => Ok((number, entry)),
            Err(cause) => Err(bad(number, &why(&cause))),
        };
        let entries = lines.map(entry).collect::<Result<_>>()?;
        let position = Position {
            entries,
            sent: 0,
            now: Duration::ZERO,
            first_difference: None,
        };
        Ok(Self {
            position: Arc::new(Mutex::new(position)),
            adapter: header.adapter,
            simulated_part: header.simulated_part,
        })
    }

    fn position(&self) -> MutexGuard<'_, Position> {
        self.position.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_bench(&self) -> bool {
        self.position()
            .entries
            .iter()
            .any(|(_, entry)| matches!(entry, Entry::Outside { outside, .. } if outside.starts_with("bench")))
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
        self.first_difference
            .clone()
            .map_or_else(|| Ok(self.entries.pop_front()), Err)
    }

    fn differs(&mut self, recorded: Option<(usize, Entry)>, found: &str) -> Error {
        let recorded = match recorded {
            Some((
                line,
                Entry::Transaction {
                    name,
                    address,
                    write,
                    read,
                    ..
                },
            )) => {
                format!("line {line} has {name} (address {address}, write [{write}], read {read})")
            }
            Some((line, Entry::Outside { outside, .. })) => format!("line {line} has `{outside}`"),
            None => "the trace ends here".into(),
        };
        let message = format!(
            "transaction {} differs: {recorded}, and this run has {found}",
            self.sent + 1
        );
        self.first_difference
            .insert(Code::ReplayDiffers.error(message))
            .clone()
    }
}

impl Bus for Replay {
    fn capabilities(&self) -> Capabilities {
        self.adapter.clone()
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        let same_bytes = |recorded: &str| {
            hex_bytes(recorded).is_some_and(|bytes| {
                let agree = |(recorded, sent): (&Option<u8>, &u8)| {
                    recorded.is_none_or(|byte| byte == *sent)
                };
                bytes.len() == transfer.write.len() && bytes.iter().zip(&transfer.write).all(agree)
            })
        };
        let mut position = self.position();
        match position.next()? {
            Some((
                line,
                Entry::Transaction {
                    us,
                    address,
                    form,
                    write,
                    read,
                    outcome,
                    ..
                },
            )) if u8::from_str_radix(&address, 16) == Ok(transfer.address)
                && (form, read) == (transfer.form, transfer.read)
                && same_bytes(&write) =>
            {
                position.sent += 1;
                // Callers subtract times, and a trace that was edited may run backwards.
                position.now = position.now.max(Duration::from_micros(us));
                match hex_bytes(&outcome.into_result()?).map(|bytes| bytes.into_iter().collect()) {
                    Some(Some(bytes)) => Ok(bytes),
                    Some(None) => {
                        fail!(ReplayDiffers, "line {line} held keys, which traces leave out";
                        next "record the command again without reading keys")
                    }
                    None => fail!(
                        BadFile,
                        "line {line} of the trace has a reply that is not hex"
                    ),
                }
            }
            recorded => {
                // What this run sent may be a key, so only its command is given away.
                let shown = if transfer.write.first() == Some(&0) {
                    1
                } else {
                    usize::MAX
                };
                let (address, write) = (transfer.address, spell(&transfer.write, shown));
                Err(position.differs(
                    recorded,
                    &format!(
                        "address {address:02X}, write [{write}], read {}",
                        transfer.read
                    ),
                ))
            }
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
