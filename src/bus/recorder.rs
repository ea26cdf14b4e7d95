//! Writing a trace as a job runs, and answering from the one that is being replayed.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::replay::Replay;
use super::trace::{Entry, FORMAT, Header, Label, Outcome};
use super::{Capabilities, Transfer};
use crate::error::{Error, Result, fail};

struct TraceFile {
    path: PathBuf,
    file: File,
    /// A full disk must not stop a flash halfway, so the failure is kept for the end.
    failure: Option<Error>,
}

/// The trace being written, the one being replayed, both or neither.
#[derive(Clone, Default)]
pub struct Recorder {
    trace: Option<Arc<Mutex<TraceFile>>>,
    pub replay: Option<Replay>,
}

impl Recorder {
    pub fn start(
        &mut self,
        path: &Path,
        adapter: &Capabilities,
        simulated_part: Option<&str>,
    ) -> Result<()> {
        if holds_something_else(path) {
            fail!(Usage,
                "{} is not a trace, and --trace would overwrite it", path.display(); next "name another file");
        }
        let file = File::create(path).map_err(|cause| Error::disk(path, cause))?;
        self.trace = Some(Arc::new(Mutex::new(TraceFile {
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
        let Some(trace) = &self.trace else {
            return;
        };
        let mut trace = trace.lock().unwrap_or_else(PoisonError::into_inner);
        let written = serde_json::to_string(&line()).map_err(std::io::Error::other);
        if let Err(cause) = written.and_then(|line| trace.file.write_all((line + "\n").as_bytes()))
        {
            trace.failure = Some(Error::disk(&trace.path, cause));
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
            Entry::Transaction {
                n,
                us: end.as_micros() as u64,
                name: label.name().into(),
                address: format!("{:02X}", transfer.address),
                form: transfer.form,
                write: label.spell_write(&transfer.write),
                read: transfer.read,
                outcome: Outcome::of(reply, |bytes| label.spell_reply(bytes)),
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
        let failure = |trace: &Arc<Mutex<TraceFile>>| trace.lock().ok()?.failure.clone();
        self.trace.as_ref().and_then(failure).map_or(Ok(()), Err)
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
