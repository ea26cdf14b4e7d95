//! Traces: one JSON line per transaction, and per answer from outside the bus.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::replay::Replay;
use super::{Capabilities, Form, Transfer};
use crate::error::{Code, Error, Result, fail};

pub(super) const FORMAT: u32 = 1;
/// Stands in for each byte of a key.
pub(super) const HIDDEN: &str = "**";

/// How a transaction appears in a trace.
#[derive(Default)]
pub struct Label {
    pub text: String,
    /// Whether everything after the command byte must be left out.
    pub secret: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub format: u32,
    pub packctl: String,
    /// The part, where the bus was the built-in simulator.
    pub simulated_part: Option<String>,
    pub adapter: Capabilities,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Entry {
    Transaction {
        n: u64,
        /// When it ended.
        us: u64,
        name: String,
        address: String,
        form: Form,
        write: String,
        read: usize,
        #[serde(flatten)]
        outcome: Outcome<String>,
    },
    Outside {
        outside: String,
        #[serde(flatten)]
        outcome: Outcome<serde_json::Value>,
    },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Outcome<T> {
    Reply(T),
    Error {
        code: String,
        message: String,
        next: String,
    },
}

impl<T> Outcome<T> {
    fn of<R>(result: &Result<R>, reply: impl FnOnce(&R) -> T) -> Self {
        match result {
            Ok(value) => Self::Reply(reply(value)),
            Err(error) => Self::Error {
                code: error.code().word().into(),
                message: error.to_string(),
                next: error.next_step().into(),
            },
        }
    }

    pub fn into_result(self) -> Result<T> {
        match self {
            Self::Reply(reply) => Ok(reply),
            Self::Error {
                code,
                message,
                next,
            } => {
                let code = Code::ALL
                    .iter()
                    .find(|known| known.word() == code)
                    .unwrap_or(&Code::Adapter);
                Err(code.error(message).next(next))
            }
        }
    }
}

/// Bytes in hex, of which only the first `shown` are given away.
pub fn spell(bytes: &[u8], shown: usize) -> String {
    let byte = |(index, byte)| {
        if index < shown {
            format!("{byte:02X}")
        } else {
            HIDDEN.to_string()
        }
    };
    bytes
        .iter()
        .enumerate()
        .map(byte)
        .collect::<Vec<_>>()
        .join(" ")
}

struct Recorder {
    path: PathBuf,
    file: File,
    /// A full disk must not stop a flash halfway, so the failure is kept for the end.
    failure: Option<Error>,
}

/// The trace being written, the one being replayed, both or neither.
#[derive(Clone, Default)]
pub struct Tape {
    recorder: Option<Arc<Mutex<Recorder>>>,
    pub replay: Option<Replay>,
}

impl Tape {
    pub fn start(
        &mut self,
        path: &Path,
        adapter: &Capabilities,
        simulated_part: Option<&str>,
    ) -> Result<()> {
        if holds_something_else(path) {
            fail!(Usage, "{} is not a trace, and --trace would overwrite it", path.display(); next "name another file");
        }
        let file = File::create(path).map_err(|cause| Error::disk(path, cause))?;
        self.recorder = Some(Arc::new(Mutex::new(Recorder {
            path: path.into(),
            file,
            failure: None,
        })));
        self.write(|| Header {
            format: FORMAT,
            packctl: env!("CARGO_PKG_VERSION").into(),
            simulated_part: simulated_part.map(String::from),
            adapter: adapter.clone(),
        });
        self.written()
    }

    fn write<T: Serialize>(&self, line: impl FnOnce() -> T) {
        let Some(recorder) = &self.recorder else {
            return;
        };
        let mut recorder = recorder.lock().unwrap_or_else(PoisonError::into_inner);
        let written = serde_json::to_string(&line()).map_err(std::io::Error::other);
        if let Err(cause) =
            written.and_then(|line| recorder.file.write_all((line + "\n").as_bytes()))
        {
            recorder.failure = Some(Error::disk(&recorder.path, cause));
        }
    }

    pub fn record(
        &self,
        n: u64,
        end: Duration,
        transfer: &Transfer,
        label: impl FnOnce() -> Label,
        reply: &Result<Vec<u8>>,
    ) {
        self.write(|| {
            let label = label();
            let (shown_write, shown_reply) = if label.secret {
                (1, 0)
            } else {
                (usize::MAX, usize::MAX)
            };
            Entry::Transaction {
                n,
                us: end.as_micros() as u64,
                name: if label.secret {
                    "key".into()
                } else {
                    label.text
                },
                address: format!("{:02X}", transfer.address),
                form: transfer.form,
                write: spell(&transfer.write, shown_write),
                read: transfer.read,
                outcome: Outcome::of(reply, |bytes| spell(bytes, shown_reply)),
            }
        });
    }

    pub fn outside<T: Serialize + DeserializeOwned>(
        &self,
        what: &str,
        get: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let result = self
            .replay
            .as_ref()
            .map_or_else(get, |replay| replay.outside(what));
        let json = |value: &T| serde_json::to_value(value).unwrap_or_default();
        self.write(|| Entry::Outside {
            outside: what.into(),
            outcome: Outcome::of(&result, json),
        });
        result
    }

    fn written(&self) -> Result<()> {
        let failure = |recorder: &Arc<Mutex<Recorder>>| recorder.lock().ok()?.failure.clone();
        self.recorder.as_ref().and_then(failure).map_or(Ok(()), Err)
    }

    /// Fails if the trace is not whole, or if a replay stopped short of its trace.
    pub fn finish(&self) -> Result<()> {
        self.written()?;
        self.replay.as_ref().map_or(Ok(()), Replay::finish)
    }
}

fn holds_something_else(path: &Path) -> bool {
    const OPENING: &[u8] = br#"{"format":"#;
    let mut start = Vec::new();
    // Reading a pipe or a terminal would block.
    let read = |file: File| file.take(OPENING.len() as u64).read_to_end(&mut start);
    path.is_file() && File::open(path).and_then(read).is_ok() && !OPENING.starts_with(&start)
}
