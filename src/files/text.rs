//! The one decoder behind every reader, and the limits on what it takes.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252};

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
    decode(&read_bytes(path, limit)?).map_err(|error| error.in_file(path))
}

/// Gives text with LF line ends and no byte-order mark or Ctrl-Z.
pub fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0, 0xFE, 0xFF]) {
        fail!(BadFile, "the file is in UTF-32"; next "save it as UTF-8");
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(&[0xD0, 0xCF, 0x11, 0xE0]) {
        fail!(BadFile, "this is a workbook, a document or an archive, not text";
            next "save it as CSV or plain text, or unpack it");
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let mut body = &bytes[mark..];
    if [UTF_16LE, UTF_16BE].contains(&encoding) && body.len() % 2 == 1 {
        body = body.strip_suffix(&[0x1A]).unwrap_or(body);
    }
    let (text, damaged) = match encoding == WINDOWS_1252 {
        true => (line_by_line(body).into(), false),
        false => encoding.decode_without_bom_handling(body),
    };
    let text = text
        .trim_end_matches(['\u{1A}', '\0', '\n', '\r', ' '])
        .trim_start_matches('\u{FEFF}');
    let text = text
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    for (index, line) in text.lines().enumerate() {
        let number = index + 1;
        if line.contains('\0') {
            fail!(BadFile, "line {number} is not text"; next "check that this is the right file");
        }
        if damaged && line.contains('\u{FFFD}') {
            fail!(BadFile,
                "line {number} is not valid {}", encoding.name(); next "save the file as UTF-8");
        }
        if line.len() > LONGEST_LINE {
            fail!(
                BadFile,
                "line {number} is longer than {} KiB, the limit for a line",
                LONGEST_LINE >> 10
            );
        }
    }
    Ok(text + "\n")
}

/// A line added in an old editor must not spoil the °C on the lines that are still UTF-8.
fn line_by_line(bytes: &[u8]) -> String {
    let lines = || bytes.split_inclusive(|byte| b"\r\n".contains(byte));
    let others: Vec<u8> = lines()
        .filter(|line| std::str::from_utf8(line).is_err())
        .flatten()
        .copied()
        .collect();
    let encoding = if is_japanese(&others) {
        SHIFT_JIS
    } else {
        WINDOWS_1252
    };
    let mut text = String::with_capacity(bytes.len());
    let legacy = |bytes| encoding.decode_without_bom_handling(bytes).0;
    for line in lines() {
        let strays: usize = line.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
        let wide = line
            .utf8_chunks()
            .flat_map(|chunk| chunk.valid().chars())
            .filter(|c| !c.is_ascii())
            .count();
        if strays == 0 || (wide >= strays && encoding == WINDOWS_1252) {
            text.extend(
                line.utf8_chunks()
                    .flat_map(|chunk| [Cow::from(chunk.valid()), legacy(chunk.invalid())]),
            );
        } else {
            text += &legacy(line);
        }
    }
    text
}

/// Names the code page where a message quotes text that a wrong guess may have garbled.
pub fn blame_encoding(bytes: &[u8], error: Error) -> Error {
    let encoding = Encoding::for_bom(bytes).map_or_else(|| guess(bytes), |marked| marked.0);
    let quotes_more_than_ascii = error
        .to_string()
        .split('`')
        .skip(1)
        .step_by(2)
        .any(|quote| !quote.is_ascii());
    if quotes_more_than_ascii && [WINDOWS_1252, SHIFT_JIS].contains(&encoding) {
        return error.next(format!(
            "correct the file; it was read as {}, so save it as UTF-8 if its text looks garbled",
            encoding.name()
        ));
    }
    error
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // Our files are mostly ASCII, so in UTF-16 every other byte is 0.
    let pairs = || bytes.chunks_exact(2).take(512);
    let mostly =
        |shape: fn(&[u8]) -> bool| pairs().filter(|pair| shape(pair)).count() * 3 > pairs().count();
    if mostly(|pair| pair[0] != 0 && pair[1] == 0) {
        UTF_16LE
    } else if mostly(|pair| pair[0] == 0 && pair[1] != 0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        encoding_rs::UTF_8
    } else if is_japanese(bytes) {
        SHIFT_JIS
    } else {
        WINDOWS_1252
    }
}

/// Windows-1252 is often valid Shift-JIS too, so this asks for what Western text would not give:
/// kana or symbols such as ℃, or two common kanji running.
fn is_japanese(bytes: &[u8]) -> bool {
    if SHIFT_JIS
        .decode_without_bom_handling_and_without_replacement(bytes)
        .is_none()
    {
        return false;
    }
    let (mut at, mut after_kanji) = (0, false);
    while let Some(lead) = bytes.get(at) {
        let kanji = (0x88..=0x98).contains(lead);
        if (0x81..=0x83).contains(lead) || (kanji && after_kanji) {
            return true;
        }
        after_kanji = kanji;
        at += if matches!(lead, 0x81..=0x9F | 0xE0..=0xFC) {
            2
        } else {
            1
        };
    }
    false
}

/// The lines that are not blank, trimmed, each with its number.
pub fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty())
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
