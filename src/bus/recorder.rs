//! Writing a trace as a job runs, and answering from the one that is being replayed.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::replay::Replay;
use super::trace::{Entry, FORMAT, Header, Label, Outcome};
use super::{Capabilities, Transfer};
use crate::error::{Error, Result, fail};
use crate::files::durable;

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
        // --yes is given for the job, so it cannot stand for this as well.
        if durable::holds_other(path, is_trace) {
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

/// Even one that was cut within its header.
fn is_trace(start: &[u8]) -> bool {
    let opening = format!(r#"{{"format":{FORMAT},"packctl":"#);
    start.starts_with(opening.as_bytes()) || opening.as_bytes().starts_with(start)
}
