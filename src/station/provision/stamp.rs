//! A stamp: the serial, padded with 00, and then the date as YYYY-MM-DD.

use crate::chip::pack::Pack;
use crate::chip::settings::Scope;
use crate::error::Result;
use crate::field::Field;
use crate::station::record::Record;

const DATE_LENGTH: usize = 10;

/// How long a serial fits in `field`.
pub fn room(field: &Field) -> usize {
    field.size - DATE_LENGTH
}

/// The serial and date for `field`. A rerun on another day keeps the first date.
pub fn stamp(record: &Record, pack: &mut Pack, field: &Field) -> Result<Vec<u8>> {
    let mut serial = record.serial.clone().into_bytes();
    serial.resize(room(field), 0);
    let today = &record.started.as_bytes()[..DATE_LENGTH];
    let stored = pack.read_settings(Scope::WITH_PER_UNIT)?;
    let (stored_serial, stored_date) = stored
        .get(field)
        .map(|bytes| bytes.split_at(serial.len()))
        .unwrap_or_default();
    let is_rerun = stored_serial == serial;
    let earlier = String::from_utf8_lossy(stored_serial);
    let earlier = earlier.trim_end_matches('\0');
    if !is_rerun && !earlier.is_empty() && earlier.is_ascii() {
        pack.host().warn(&format!(
            "{} holds `{earlier}`, which the new serial replaces",
            field.name
        ));
    }
    Ok([
        serial.as_slice(),
        if is_rerun && stored_date.is_ascii() {
            stored_date
        } else {
            today
        },
    ]
    .concat())
}
