//! `serial_in`: a serial number that follows a name, after a space.

use std::sync::Arc;

use crate::chip::settings::Review;
use crate::field::{Field, Image};
use crate::files::text::printable;

fn text(field: &Field, settings: &Image) -> String {
    settings.get(field).map(printable).unwrap_or_default()
}

/// How long a serial fits after the name that `settings` give.
pub fn room(field: &Field, settings: &Image) -> usize {
    field.size.saturating_sub(text(field, settings).len() + 1)
}

/// The name's last word, which may be a serial.
pub fn last_word(field: &Field, settings: &Image) -> Option<String> {
    text(field, settings)
        .rsplit_once(' ')
        .map(|(_, word)| word.into())
}

/// What `found` has after the name that `plain` gives.
pub fn appended(field: &Field, found: &Image, plain: &Image) -> Option<String> {
    let rest = text(field, found)
        .strip_prefix(&text(field, plain))?
        .strip_prefix(' ')?
        .to_string();
    (!rest.contains(' ')).then_some(rest)
}

pub fn append(field: &Field, settings: &mut Image, serial: &str) {
    let mut bytes = format!("{} {serial}", text(field, settings)).into_bytes();
    bytes.resize(field.size, 0);
    settings.set(field, &bytes);
}

/// A later flash of the same profile must not take a pack's serial away.
pub fn keep_serial(field: &Field, found: &Image, intended: &mut Image) {
    if let Some(serial) = appended(field, found, intended) {
        append(field, intended, &serial);
    }
}

pub(super) fn keeping_serial(field: &'static Field) -> Review {
    Arc::new(move |_, found, intended| {
        keep_serial(field, found, intended);
        Ok(())
    })
}
