//! The one decoder behind every reader.

use std::borrow::Cow;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::text::LONGEST_LINE;
use crate::error::{Error, Result, fail};

/// Gives text with LF line ends and no byte-order mark or Ctrl-Z.
pub fn decode(bytes: &[u8]) -> Result<String> {
    decode_owned(bytes.into())
}

/// UTF-8 that is owned is decoded where it lies, since a trace may be hundreds of megabytes.
pub(super) fn decode_owned(bytes: Cow<[u8]>) -> Result<String> {
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0, 0xFE, 0xFF]) {
        fail!(BadFile, "the file is in UTF-32"; next "save it as UTF-8");
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(&[0xD0, 0xCF, 0x11, 0xE0]) {
        fail!(BadFile, "this is a workbook, a document or an archive, not text";
            next "save it as CSV or plain text, or unpack it");
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| (guess(&bytes), 0));
    let (text, damaged) = match String::from_utf8(bytes.into_owned()) {
        Ok(text) if encoding == encoding_rs::UTF_8 => (text, false),
        other => transcode(
            &other.map_or_else(|error| error.into_bytes(), String::into_bytes)[mark..],
            encoding,
        ),
    };
    let text = tidy(text);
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
    Ok(text)
}

/// Also says whether any bytes were not valid.
fn transcode(mut body: &[u8], encoding: &'static Encoding) -> (String, bool) {
    if encoding == WINDOWS_1252 {
        return (line_by_line(body), false);
    }
    if [UTF_16LE, UTF_16BE].contains(&encoding) && body.len() % 2 == 1 {
        body = body.strip_suffix(&[0x1A]).unwrap_or(body);
    }
    let (text, damaged) = encoding.decode_without_bom_handling(body);
    (text.into_owned(), damaged)
}

/// One LF ends each line, the last one too.
fn tidy(mut text: String) -> String {
    text.truncate(
        text.trim_end_matches(['\u{1A}', '\0', '\n', '\r', ' '])
            .len(),
    );
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if text.contains('\r') {
        let mut bytes = text.into_bytes();
        let mut length = 0;
        for at in 0..bytes.len() {
            // Text that was converted twice has two CRs before its LF.
            if !matches!(bytes[at..], [b'\r', b'\n', ..] | [b'\r', b'\r', b'\n', ..]) {
                bytes[length] = if bytes[at] == b'\r' { b'\n' } else { bytes[at] };
                length += 1;
            }
        }
        bytes.truncate(length);
        text = String::from_utf8(bytes).unwrap_or_default();
    }
    text.reserve_exact(1);
    text + "\n"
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
