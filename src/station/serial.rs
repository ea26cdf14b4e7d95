//! What counts as a serial number, and when two are the same.

use crate::error::{Result, fail};
use crate::profile::{Profile, serial_name};

const LONGEST: usize = 128;
/// STX and ETX, which a scanner may put around a code.
const FRAMING: [char; 2] = ['\u{2}', '\u{3}'];

/// The form in which serials are compared. Letter case does not count.
pub fn folded(serial: &str) -> String {
    serial.trim_matches(is_padding).to_uppercase()
}

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2060}'..='\u{2069}' | '\u{FEFF}' | '\u{FFFD}')
}

fn is_padding(c: char) -> bool {
    c.is_whitespace()
        || FRAMING.contains(&c)
        || matches!(c, '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}')
}

/// A scan without what the scanner put around it, such as the `]C1` that names a kind of barcode.
pub fn unframed(scan: &str) -> &str {
    let scan = scan.trim_matches(is_padding);
    match scan.as_bytes() {
        [b']', kind, variant, ..]
            if kind.is_ascii_alphabetic() && variant.is_ascii_alphanumeric() =>
        {
            scan[3..].trim_matches(is_padding)
        }
        _ => scan,
    }
}

/// Whether a label seems to have been scanned twice. A short number may repeat by chance.
fn is_doubled(serial: &str) -> bool {
    let shortest = if serial.bytes().all(|byte| byte.is_ascii_digit()) {
        5
    } else {
        3
    };
    let Some((first, rest)) = serial.split_at_checked(serial.len() / 2) else {
        return false;
    };
    let is_varied = first.chars().any(|c| !first.starts_with(c));
    first.len() >= shortest && is_varied && first == rest.trim_start()
}

/// The serial that `scan` stands for, if the profile takes it.
pub fn accept(scan: &str, profile: &Profile) -> Result<String> {
    let serial = unframed(scan);
    if serial.is_empty() || serial.chars().count() > LONGEST {
        fail!(Usage,
            "a serial number has 1 to {LONGEST} characters"; next "check the serial number");
    }
    if let Some(c) = serial.chars().find(|c| c.is_control() || is_invisible(*c)) {
        fail!(Usage,
            "the serial number holds the hidden character U+{:04X}, and must be plain text on \
             one line", u32::from(c);
            next "scan the serial's own barcode, or correct the scanner's settings");
    }
    match &profile.serial_pattern {
        Some((text, pattern)) if !pattern.is_match(serial) => {
            fail!(Usage,
                "serial `{serial}` does not match the profile's pattern, `{text}`"; next "scan the serial's own barcode")
        }
        None if is_doubled(serial) => {
            fail!(Usage, "serial `{serial}` seems to have been scanned twice";
                next "scan it again; if it is right, give the profile a serial_pattern")
        }
        _ => check_fit(serial, profile).map(|()| serial.into()),
    }
}

fn check_fit(serial: &str, profile: &Profile) -> Result<()> {
    let fits = |room, first| {
        serial.len() <= room && serial.bytes().all(|byte| (first..=b'~').contains(&byte))
    };
    if let Some(room) = profile
        .stamp
        .map(super::identity::stamp::room)
        .filter(|room| !fits(*room, b' '))
    {
        fail!(Usage,
            "serial `{serial}` does not fit the gauge's block, which takes {room} ASCII characters";
            next "shorten it, or remove serial_block");
    }
    let room = profile
        .serial_in
        .map(|field| serial_name::room(field, &profile.settings));
    if let Some(room) = room.filter(|room| !fits(*room, b'!')) {
        fail!(Usage,
            "serial `{serial}` does not fit after the name, which leaves {room} ASCII characters \
             and takes no space";
            next "shorten it or the name, or remove serial_in");
    }
    Ok(())
}
