//! Lengths of time, as people write and read them.

use std::time::Duration;

use crate::field::{Unit, quantity};

const LONGEST_S: f64 = 1e7;
const EXPECTED: &str = "expected a time such as 500ms, 90s, 10min, 2h or 1h30min";
/// Spellings that only a command line has.
const SHORT_FORMS: [(&str, f64); 6] = [
    ("m", 60.0),
    ("hr", 3600.0),
    ("hrs", 3600.0),
    ("d", 86400.0),
    ("day", 86400.0),
    ("days", 86400.0),
];

/// One quantity, or several that add up, as in 1h30min. A bare number is in seconds.
pub fn parse(text: &str) -> Result<Duration, String> {
    let seconds = match quantity::parse(text, Unit::Second) {
        Ok(quantity) => quantity.value(),
        Err(why) => sum_of_parts(text.trim()).ok_or(format!("{why}; {EXPECTED}"))?,
    };
    if seconds > LONGEST_S {
        return Err(format!(
            "the longest time is {:.0} days",
            (LONGEST_S / 86400.0).floor()
        ));
    }
    Duration::try_from_secs_f64(seconds).map_err(|_| EXPECTED.into())
}

fn sum_of_parts(mut text: &str) -> Option<f64> {
    let (mut seconds, mut last_size) = (None, f64::INFINITY);
    while !text.is_empty() {
        let (number, rest) = text.split_at(text.find(char::is_alphabetic)?);
        let end = rest.find(|c: char| !c.is_alphabetic());
        let (unit, rest) = rest.split_at(end.unwrap_or(rest.len()));
        let size = match SHORT_FORMS.iter().find(|form| form.0 == unit) {
            Some((_, size)) => *size,
            None => quantity::parse(&format!("1 {unit}"), Unit::Second)
                .ok()?
                .value(),
        };
        let number: f64 = number.trim().parse().ok()?;
        if number < 0.0 || size >= last_size {
            return None;
        }
        (seconds, last_size, text) = (Some(seconds.unwrap_or(0.0) + number * size), size, rest);
    }
    seconds
}

/// As in "0.25 s", "90 s" or "1 h 5 min 3 s".
pub fn show(seconds: f64) -> String {
    if seconds < 99.5 {
        let scale = if seconds < 10.0 { 100.0 } else { 10.0 };
        return format!("{} s", (seconds * scale).round() / scale + 0.0);
    }
    let whole = seconds.round() as u64;
    let parts = [
        (whole / 3600, "h"),
        (whole / 60 % 60, "min"),
        (whole % 60, "s"),
    ];
    let parts = parts.iter().filter(|(count, _)| *count > 0);
    Vec::from_iter(parts.map(|(count, unit)| format!("{count} {unit}"))).join(" ")
}
