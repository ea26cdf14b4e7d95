//! Traces: one JSON line per transaction, and per answer from outside the bus.

use std::collections::VecDeque;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::error::Category;

use super::{Capabilities, Form};
use crate::error::{Code, Error, Result};
use crate::files::text::{self, Limit};

/// Ten years. Time beyond any calendar would overflow in whatever adds it to a date.
const LONGEST_US: u64 = 10 * 366 * 86_400 * 1_000_000;

pub(super) const FORMAT: u32 = 1;
/// Stands in for each byte of a key.
const HIDDEN: &str = "**";

/// How a transaction appears in a trace.
#[derive(Default)]
pub struct Label {
    pub text: String,
    /// Whether everything after the command byte must be left out.
    pub secret: bool,
}

impl Label {
    pub fn name(&self) -> &str {
        if self.secret { "key" } else { &self.text }
    }

    pub fn spell_write(&self, bytes: &[u8]) -> String {
        spell(bytes, if self.secret { 1 } else { usize::MAX })
    }

    pub fn spell_reply(&self, bytes: &[u8]) -> String {
        spell(bytes, if self.secret { 0 } else { usize::MAX })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub format: u32,
    pub packctl: String,
    /// The part, where the bus was the built-in simulator.
    pub simulated_part: Option<String>,
    pub adapter: Capabilities,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum Entry {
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
pub enum Outcome<T> {
    Reply(T),
    Error {
        code: String,
        message: String,
        next: String,
    },
}

impl<T> Outcome<T> {
    pub(super) fn of<R>(result: &Result<R>, reply: impl FnOnce(&R) -> T) -> Self {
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

/// The bytes that [`spell`] wrote, with `None` for a hidden one.
pub fn hex_bytes(text: &str) -> Option<Vec<Option<u8>>> {
    let byte = |pair: &str| {
        if pair == HIDDEN {
            Some(None)
        } else {
            u8::from_str_radix(pair, 16).ok().map(Some)
        }
    };
    text.split_whitespace().map(byte).collect()
}

pub struct Trace {
    pub header: Header,
    /// Each with its line number.
    pub entries: VecDeque<(usize, Entry)>,
}

impl Trace {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, Limit::TRACE)?).map_err(|error| error.in_file(path))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let mut lines = text::numbered_lines(text);
        // Any other file may hold keys, so no line is shown until the header has been seen.
        let (number, first) = lines
            .next()
            .ok_or_else(|| bad_line(1, "the file is empty"))?;
        let header: Header =
            serde_json::from_str(first).map_err(|cause| bad_line(number, &why(&cause)))?;
        if header.format != FORMAT {
            let why = format!(
                "it has format {}, and this packctl reads {FORMAT}",
                header.format
            );
            return Err(bad_line(number, &why));
        }
        let entry = |(number, line)| match serde_json::from_str(line) {
            Ok(Entry::Transaction { us, .. }) if us > LONGEST_US => {
                Err(bad_line(number, "its time is years away"))
            }
            Ok(entry) => Ok((number, entry)),
            Err(cause) => Err(bad_line(number, &why(&cause))),
        };
        let entries = lines
            .map(entry)
            .collect::<Result<_>>()
            .map_err(|error| error.quoting(text, str::to_string))?;
        Ok(Self { header, entries })
    }
}

fn bad_line(line: usize, why: &str) -> Error {
    Code::BadFile
        .error(format!("line {line}: not part of a trace: {why}"))
        .at_line(line)
        .next("give a file written by --trace")
}

/// serde would count lines within the one line, and name our own types.
fn why(cause: &serde_json::Error) -> String {
    match cause.classify() {
        Category::Eof => "the line is cut short".into(),
        Category::Data => "a key is missing, or has the wrong kind of value".into(),
        Category::Syntax | Category::Io => format!("column {} is not JSON", cause.column()),
    }
}
