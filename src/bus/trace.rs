//! Traces: one JSON line per transaction, and per answer from outside the bus.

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

/// Holds only the text, whose entries take several times as much once parsed.
pub struct Trace {
    pub header: Header,
    text: String,
    first: Cursor,
    pub has_bench: bool,
    /// The last line, if a kill or a full disk cut it short. It is left out.
    pub cut_line: Option<usize>,
}

/// A place between two lines of a trace.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    offset: usize,
    line: usize,
}

impl Cursor {
    /// The next line that is not blank, with its number.
    fn advance<'a>(&mut self, text: &'a str) -> Option<(usize, &'a str)> {
        for line in text.get(self.offset..)?.split_inclusive('\n') {
            (self.offset, self.line) = (self.offset + line.len(), self.line + 1);
            if !line.trim().is_empty() {
                return Some((self.line, line.trim()));
            }
        }
        None
    }
}

impl Trace {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(text::read(path, Limit::TRACE)?).map_err(|error| error.in_file(path))
    }

    pub fn parse(text: impl Into<String>) -> Result<Self> {
        let (text, mut first) = (text.into(), Cursor::default());
        // Any other file may hold keys, so no line is shown until the header has been seen.
        let (number, line) = first
            .advance(&text)
            .ok_or_else(|| bad_line(1, "the file is empty"))?;
        let header: Header =
            serde_json::from_str(line).map_err(|cause| bad_line(number, &why(&cause)))?;
        if header.format != FORMAT {
            let why = format!(
                "it has format {}, and this packctl reads {FORMAT}",
                header.format
            );
            return Err(bad_line(number, &why));
        }
        let mut trace = Self {
            header,
            text,
            first,
            has_bench: false,
            cut_line: None,
        };
        trace
            .check_entries()
            .map_err(|error| error.quoting(&trace.text, str::to_string))?;
        Ok(trace)
    }

    fn check_entries(&mut self) -> Result<()> {
        let mut cursor = self.first;
        while let Some((number, line)) = cursor.advance(&self.text) {
            match serde_json::from_str(line) {
                Ok(Entry::Transaction { us, .. }) if us > LONGEST_US => {
                    return Err(bad_line(number, "its time is years away"));
                }
                Ok(Entry::Transaction { .. }) => {}
                Ok(Entry::Outside { outside, .. }) => {
                    self.has_bench |= outside.starts_with("bench")
                }
                Err(cause) if cause.is_eof() && self.text[cursor.offset..].trim().is_empty() => {
                    self.cut_line = Some(number)
                }
                Err(cause) => return Err(bad_line(number, &why(&cause))),
            }
        }
        Ok(())
    }

    pub fn start(&self) -> Cursor {
        self.first
    }

    /// The entry after `cursor`, with its line number.
    pub fn next_entry(&self, cursor: &mut Cursor) -> Option<(usize, Entry)> {
        let (number, line) = cursor.advance(&self.text)?;
        Some((number, serde_json::from_str(line).ok()?))
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, Entry)> {
        let mut cursor = self.first;
        std::iter::from_fn(move || self.next_entry(&mut cursor))
    }

    pub fn remark(&self) -> Option<String> {
        self.cut_line
            .map(|line| format!("line {line}, the last, is cut short and is left out"))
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
