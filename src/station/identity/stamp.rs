//! A stamp: the serial, padded with 00, and then the date as YYYY-MM-DD.

use crate::field::{Field, Image};
use crate::station::serial::folded;

const DATE_LENGTH: usize = 10;

/// How long a serial fits in `field`.
pub fn room(field: &Field) -> usize {
    field.size - DATE_LENGTH
}

/// The serial that `settings` hold in `field`, if that is text.
pub fn stored(field: &Field, settings: &Image) -> Option<String> {
    let serial = std::str::from_utf8(&settings.get(field)?[..room(field)])
        .ok()?
        .trim_end_matches('\0');
    let is_text = !serial.is_empty() && serial.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    is_text.then(|| serial.into())
}

/// The bytes for `field`. A retest on another day keeps the first stamp.
pub fn bytes(field: &Field, found: &Image, serial: &str, started: &str) -> Vec<u8> {
    let is_retest = stored(field, found).is_some_and(|stored| folded(&stored) == folded(serial));
    if let Some(bytes) = found
        .get(field)
        .filter(|bytes| is_retest && bytes.is_ascii())
    {
        return bytes.to_vec();
    }
    let mut bytes = serial.as_bytes().to_vec();
    bytes.resize(room(field), 0);
    bytes.extend(&started.as_bytes()[..DATE_LENGTH]);
    bytes
}
