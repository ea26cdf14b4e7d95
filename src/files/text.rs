//! Reading text within limits, and keeping it text wherever it is written.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::encoding::decode_owned;
pub use super::encoding::{blame_encoding, decode};
use crate::error::{Code, Error, Result, fail};

pub const LONGEST_LINE: usize = 64 << 10;

/// The largest file of a kind, in MiB.
#[derive(Clone, Copy)]
pub struct Limit(u64, &'static str);

impl Limit {
    pub const TOML: Self = Self(1, "a TOML file");
    pub const IMAGE: Self = Self(16, "a settings file");
    pub const UNITS: Self = Self(16, "a unit list");
    pub const TRACE: Self = Self(256, "a trace");
    pub const RECORD: Self = Self(1, "a record");

    pub fn check(self, length: u64) -> Result<()> {
        if length > self.0 << 20 {
            fail!(BadFile, "larger than {} MiB, the limit for {}", self.0, self.1;
                next "check that this is the right file");
        }
        Ok(())
    }
}

pub fn read_bytes(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let unreadable = |cause| {
        Code::BadFile
            .because(format_args!("cannot read {}", path.display()), cause)
            .next("check the path")
    };
    let too_large = |error: Error| error.in_file(path);
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    limit.check(length).map_err(too_large)?;
    // A pipe or a device has no length to go by.
    let mut bytes = Vec::with_capacity(length as usize + 1);
    file.take((limit.0 << 20) + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    limit.check(bytes.len() as u64).map_err(too_large)?;
    Ok(bytes)
}

pub fn read(path: &Path, limit: Limit) -> Result<String> {
    decode_owned(read_bytes(path, limit)?.into()).map_err(|error| error.in_file(path))
}

/// The lines that are not blank, trimmed, each with its number.
pub fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty())
}

/// As [`numbered_lines`], without the comments that tools and people add to an image file.
pub fn record_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = numbered_lines(text).map(|(number, line)| {
        let end = [";", "#", "//"]
            .iter()
            .filter_map(|mark| line.find(mark))
            .min();
        // A record whose first character is damaged must be named, and not skipped.
        let is_damaged =
            line.len() > 10 && line.bytes().skip(1).all(|byte| byte.is_ascii_hexdigit());
        (
            number,
            line[..end.filter(|_| !is_damaged).unwrap_or(line.len())].trim_end(),
        )
    });
    lines.filter(|(_, line)| !line.is_empty())
}

/// Spells out control characters, so that text from a pack or a file cannot steer a terminal.
pub fn escape(text: &str) -> String {
    let steers = |c: char| {
        (c.is_control() && c != '\n')
            || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    text.chars()
        .map(|c| {
            if steers(c) {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

/// Keeps a spreadsheet from running text as a formula.
pub fn csv_text(text: &str) -> String {
    let quote = if text
        .trim_start()
        .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    {
        "'"
    } else {
        ""
    };
    format!("{quote}{}", escape(text).replace('\n', " "))
}

/// Text as part of a file name. It never holds a dot or a path separator.
pub fn file_name(text: &str) -> String {
    let safe = |c: char| {
        if c.is_ascii_alphanumeric() || c == '-' {
            c
        } else {
            '_'
        }
    };
    text.chars().take(64).map(safe).collect()
}

/// Text from a chip without its padding, and with anything but plain ASCII spelled out.
pub fn printable(bytes: &[u8]) -> String {
    let end = bytes
        .iter()
        .position(|byte| *byte == 0)
        .unwrap_or(bytes.len());
    let end = bytes[..end]
        .iter()
        .rposition(|byte| ![b' ', 0xFF].contains(byte))
        .map_or(0, |last| last + 1);
    let spell = |byte: &u8| match byte {
        b' '..=b'~' => char::from(*byte).to_string(),
        _ => format!("\\x{byte:02X}"),
    };
    bytes[..end].iter().map(spell).collect()
}
