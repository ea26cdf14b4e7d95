//! The lines of a file of any size, in whatever encoding it was saved.

use std::io::{self, Read};

use encoding_rs::{Decoder, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Code, Error, Result};
use crate::files::text;

const CHUNK: usize = 64 << 10;
/// The rest of a longer one is dropped, which leaves it unreadable.
const LONGEST_LINE: usize = 1 << 20;

pub struct Lines<R> {
    source: R,
    decoder: Decoder,
    text: String,
    /// How much of `text` has been given out.
    used: usize,
    is_after_cr: bool,
    is_finished: bool,
    /// Of the line last given.
    pub number: usize,
}

pub fn unreadable(cause: io::Error) -> Error {
    Code::BadFile
        .because("cannot read it", cause)
        .next("check the path")
}

fn chunk(source: &mut impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(CHUNK);
    source
        .take(CHUNK as u64)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok(bytes)
}

impl<R: Read> Lines<R> {
    pub fn new(mut source: R) -> Result<Self> {
        let start = chunk(&mut source)?;
        // The common decoder knows a workbook, or UTF-32, by its first bytes.
        if let [0xFF, 0xFE, 0, 0, ..]
        | [0, 0, 0xFE, 0xFF, ..]
        | [b'P', b'K', 3, 4, ..]
        | [0xD0, 0xCF, 0x11, 0xE0, ..] = start[..]
        {
            text::decode(&start[..4])?;
        }
        // All that matters in a log is ASCII, which every code page shares with UTF-8.
        let encoding = match start[..] {
            [1..=0xFF, 0, 1..=0xFF, 0, ..] => UTF_16LE,
            [0, 1..=0xFF, 0, 1..=0xFF, ..] => UTF_16BE,
            _ => UTF_8,
        };
        let mut lines = Self {
            source,
            decoder: encoding.new_decoder(),
            text: String::new(),
            used: 0,
            is_after_cr: false,
            is_finished: false,
            number: 0,
        };
        lines.decode(&start);
        Ok(lines)
    }

    fn decode(&mut self, bytes: &[u8]) {
        self.is_finished = bytes.is_empty();
        self.text.clear();
        self.text.reserve(3 * bytes.len() + 16);
        self.used = 0;
        let _ = self
            .decoder
            .decode_to_string(bytes, &mut self.text, self.is_finished);
    }

    /// Puts the next line in `line`. False at the end of the file.
    pub fn next(&mut self, line: &mut String) -> Result<bool> {
        line.clear();
        loop {
            let rest = &self.text[self.used..];
            if !rest.is_empty() && std::mem::take(&mut self.is_after_cr) && rest.starts_with('\n') {
                self.used += 1;
                continue;
            }
            let end = rest.bytes().position(|byte| byte == b'\r' || byte == b'\n');
            if line.len() < LONGEST_LINE {
                line.push_str(&rest[..end.unwrap_or(rest.len())]);
            }
            if let Some(end) = end {
                self.is_after_cr = rest.as_bytes()[end] == b'\r';
                self.used += end + 1;
                self.number += 1;
                return Ok(true);
            }
            if self.is_finished {
                self.used = self.text.len();
                self.number += 1;
                return Ok(!line.is_empty());
            }
            let bytes = chunk(&mut self.source)?;
            self.decode(&bytes);
        }
    }
}
