//! Numbers with units, as people write them.

use std::ops::RangeInclusive;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    None,
    Millivolt,
    Milliamp,
    MilliampHour,
    AmpHour,
    Milliwatt,
    MilliwattHour,
    Celsius,
    Kelvin,
    Percent,
    Microsecond,
    Millisecond,
    Second,
    Minute,
    Hour,
    Milliohm,
    Ohm,
    Kilohm,
    BitPerSecond,
}

const OHMS: &[(&str, f64)] = &[
    ("mohm", 1e-3),
    ("ohm", 1.0),
    ("ohms", 1.0),
    ("r", 1.0),
    ("k", 1e3),
    ("kohm", 1e3),
    ("kohms", 1e3),
];
const SECONDS: &[(&str, f64)] = &[
    ("us", 1e-6),
    ("ms", 1e-3),
    ("msec", 1e-3),
    ("s", 1.0),
    ("sec", 1.0),
    ("secs", 1.0),
    ("second", 1.0),
    ("seconds", 1.0),
    ("min", 60.0),
    ("mins", 60.0),
    ("minute", 60.0),
    ("minutes", 60.0),
    ("h", 3600.0),
    ("hour", 3600.0),
    ("hours", 3600.0),
];
const VOLTS: &[(&str, f64)] = &[
    ("uv", 1e-6),
    ("mv", 1e-3),
    ("v", 1.0),
    ("volt", 1.0),
    ("volts", 1.0),
];
const AMPS: &[(&str, f64)] = &[
    ("ua", 1e-6),
    ("ma", 1e-3),
    ("a", 1.0),
    ("amp", 1.0),
    ("amps", 1.0),
];
const AMP_HOURS: &[(&str, f64)] = &[("mah", 1e-3), ("ah", 1.0)];

impl Unit {
    /// The symbol, every spelling of the same dimension with its size, and this unit's size.
    fn facts(self) -> (&'static str, &'static [(&'static str, f64)], f64) {
        match self {
            Self::None => ("", &[], 1.0),
            Self::Millivolt => ("mV", VOLTS, 1e-3),
            Self::Milliamp => ("mA", AMPS, 1e-3),
            Self::MilliampHour => ("mAh", AMP_HOURS, 1e-3),
            Self::AmpHour => ("Ah", AMP_HOURS, 1.0),
            Self::Milliwatt => ("mW", &[("mw", 1e-3), ("w", 1.0)], 1e-3),
            Self::MilliwattHour => ("mWh", &[("mwh", 1e-3), ("wh", 1.0)], 1e-3),
            Self::Celsius => (
                "°C",
                &[
                    ("c", 1.0),
                    ("°c", 1.0),
                    ("degc", 1.0),
                    ("°", 1.0),
                    ("celsius", 1.0),
                ],
                1.0,
            ),
            Self::Kelvin => ("K", &[("k", 1.0)], 1.0),
            Self::Percent => ("%", &[("%", 1.0), ("percent", 1.0)], 1.0),
            Self::Microsecond => ("µs", SECONDS, 1e-6),
            Self::Millisecond => ("ms", SECONDS, 1e-3),
            Self::Second => ("s", SECONDS, 1.0),
            Self::Minute => ("min", SECONDS, 60.0),
            Self::Hour => ("h", SECONDS, 3600.0),
            Self::Milliohm => ("mΩ", OHMS, 1e-3),
            Self::Ohm => ("Ω", OHMS, 1.0),
            Self::Kilohm => ("kΩ", OHMS, 1e3),
            Self::BitPerSecond => ("bps", &[("bps", 1.0), ("bit/s", 1.0), ("kbps", 1e3)], 1.0),
        }
    }

    pub fn symbol(self) -> &'static str {
        self.facts().0
    }

    /// Whether people mostly speak of this in a unit 1000 times as large.
    pub fn is_milli(self) -> bool {
        matches!(self, Self::Millivolt | Self::Milliamp | Self::MilliampHour)
    }

    /// `value` with this unit's symbol.
    pub fn show(self, value: f64) -> String {
        format!("{} {}", tidy(value), self.symbol())
            .trim_end()
            .to_string()
    }
}

/// Rounds away binary noise, such as the tail of 2981 × 0.1 - 273.
pub fn tidy(value: f64) -> f64 {
    (value * 1e4).round() / 1e4 + 0.0
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    /// Written with a unit, and converted to the one asked for.
    Converted(f64),
    /// Written with none.
    Bare(f64),
}

impl Quantity {
    /// The number, taking a bare one to be in the unit asked for.
    pub fn value(self) -> f64 {
        let (Self::Converted(value) | Self::Bare(value)) = self;
        value
    }
}

/// Folds the typographic and full-width forms that word processors and Japanese keyboards give.
fn plain(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '\u{2212}' | '\u{2010}'..='\u{2015}' | '\u{FE63}' | 'ー' | 'ｰ' => out.push('-'),
            '\u{FF01}'..='\u{FF5E}' => out.extend(char::from_u32(c as u32 - 0xFEE0)),
            '℃' => out.push_str("°C"),
            '㎷' => out.push_str("mV"),
            '㎃' => out.push_str("mA"),
            '㏀' => out.push_str("kohm"),
            'º' | '˚' => out.push('°'),
            'µ' | 'μ' => out.push('u'),
            '\u{3A9}' | '\u{2126}' | 'ω' => out.push_str("ohm"),
            '’' => out.push('\''),
            '\u{200B}' | '\u{FEFF}' => {}
            c if c.is_whitespace() => out.push(' '),
            c => out.push(c),
        }
    }
    out.trim().to_string()
}

/// A whole number in decimal, or in hex after `0x`.
pub fn integer(text: &str) -> Option<i64> {
    let text = plain(text).to_lowercase();
    match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(i64::from),
        None => text.parse().ok(),
    }
}

/// Reads `text` as a quantity of `unit`'s dimension.
pub fn parse(text: &str, unit: Unit) -> Result<Quantity, String> {
    if text.len() > 100 {
        return Err("a quantity is at most 100 bytes long".into());
    }
    if let Some(whole) = integer(text) {
        return Ok(Quantity::Bare(whole as f64));
    }
    let cleaned = without_inner_k(plain(text), unit);
    let (number, written_unit) = cleaned.split_at(number_length(&cleaned));
    let written_unit = written_unit.replace(' ', "");
    let (symbol, spellings, size) = unit.facts();
    let factor = match written_unit.to_lowercase().as_str() {
        "" => None,
        "m" | "mohm"
            if matches!(unit, Unit::Ohm | Unit::Kilohm) && written_unit.starts_with('M') =>
        {
            Some(1e6)
        }
        spelling => match spellings.iter().find(|(known, _)| *known == spelling) {
            Some((_, factor)) => Some(*factor),
            None if number.is_empty() || unit == Unit::None => {
                return Err(format!("`{text}` is not a number"));
            }
            None => return Err(format!("`{text}` is not in {symbol} or a related unit")),
        },
    };
    // No pack has thousands of volts, amps or degrees, so a comma there can only be decimal.
    let never_thousands = factor == Some(1.0) && (unit.is_milli() || unit == Unit::Celsius);
    let value = decimal(number.trim(), never_thousands).map_err(|why| format!("`{text}` {why}"))?;
    Ok(factor.map_or(Quantity::Bare(value), |factor| {
        Quantity::Converted(value * (factor / size))
    }))
}

/// Parts lists write 5.6 kΩ as 5k6.
fn without_inner_k(text: String, unit: Unit) -> String {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    match text
        .split_once(['k', 'K'])
        .filter(|_| matches!(unit, Unit::Ohm | Unit::Kilohm))
    {
        Some((whole, fraction)) if is_digits(whole) && is_digits(fraction) => {
            format!("{whole}.{fraction}k")
        }
        _ => text,
    }
}

/// Fails where `text`, read as `value`, could as well mean 1000 times that, as "3.000 mAh" can.
pub fn refuse_thousands_point(
    text: &str,
    value: f64,
    unit: Unit,
    range: &RangeInclusive<f64>,
) -> Result<(), String> {
    let runs_to_thousands = unit.is_milli() || matches!(unit, Unit::Ohm | Unit::None);
    if runs_to_thousands
        && value.abs() < 1000.0
        && range.contains(&(value * 1e3))
        && has_thousands_point(text)
    {
        let small = unit.show(value);
        let small = if has_thousands_point(&small) {
            format!("{value:.4} {}", unit.symbol())
        } else {
            small
        };
        return Err(format!(
            "`{text}` is ambiguous: write {} or {}",
            unit.show(value * 1e3),
            small.trim_end()
        ));
    }
    Ok(())
}

/// Fails where a bare number was probably meant in a unit 1000 times as large: `8.0` for 8 A, or
/// `100` for 100 kΩ. `text` is the number as it was written.
pub fn refuse_bare_slip(text: &str, value: f64, unit: Unit) -> Result<(), String> {
    let is_suspect = match unit {
        Unit::Ohm => value < 1000.0,
        Unit::Milliohm => true,
        _ => unit.is_milli() && value.abs() < 100.0 && plain(text).contains(['.', ',']),
    };
    if is_suspect && value != 0.0 {
        return Err(format!("{text} is ambiguous: write it with its unit"));
    }
    Ok(())
}

/// Whether `text` starts like 4.200, which much of Europe reads as 4200.
pub fn has_thousands_point(text: &str) -> bool {
    let cleaned = plain(text);
    let number = cleaned[..number_length(&cleaned)]
        .trim()
        .trim_start_matches(['-', '+']);
    number.matches('.').count() == 1 && is_grouped(number, '.')
}

fn number_length(text: &str) -> usize {
    let digits = text
        .find(|c: char| !c.is_ascii_digit() && !"+-.,' _".contains(c))
        .unwrap_or(text.len());
    let Some(exponent) = text[digits..].strip_prefix(['e', 'E']) else {
        return digits;
    };
    let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match unsigned.trim_start_matches(|c: char| c.is_ascii_digit()) {
        rest if rest.len() < unsigned.len() => text.len() - rest.len(),
        _ => digits,
    }
}

/// Whether `digits` is a whole number in groups of three, such as 12,345.
fn is_grouped(digits: &str, separator: char) -> bool {
    let all_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let Some((first, rest)) = digits.split_once(separator) else {
        return false;
    };
    let first_fits = (1..=3).contains(&first.len()) && !first.starts_with('0') && all_digits(first);
    first_fits
        && rest
            .split(separator)
            .all(|group| group.len() == 3 && all_digits(group))
}

fn decimal(number: &str, never_thousands: bool) -> Result<f64, String> {
    let nonsense = || "is not a number".to_string();
    let (sign, digits) = match number.strip_prefix('-') {
        Some(digits) => (-1.0, digits.trim_start()),
        None => (1.0, number.strip_prefix('+').unwrap_or(number).trim_start()),
    };
    if digits.matches(',').count() == 1 && is_grouped(digits, ',') && !never_thousands {
        let (whole, fraction) = (digits.replace(',', ""), digits.replace(',', "."));
        let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
        return Err(format!("is ambiguous: write {whole} or {fraction}"));
    }
    let point = digits
        .rfind(['.', ','])
        .filter(|at| digits.matches(&digits[*at..=*at]).count() == 1);
    let (whole, fraction) = point.map_or((digits, ""), |at| (&digits[..at], &digits[at + 1..]));
    let whole = match [',', '.', ' ', '\'', '_']
        .into_iter()
        .find(|separator| whole.contains(*separator))
    {
        Some(separator) if is_grouped(whole, separator) => whole.replace(separator, ""),
        Some(_) => return Err(nonsense()),
        None => whole.to_string(),
    };
    let joined = if point.is_some() {
        format!("{whole}.{fraction}")
    } else {
        whole
    };
    if joined.starts_with(['+', '-']) {
        return Err(nonsense());
    }
    joined
        .parse::<f64>()
        .ok()
        .filter(|value| value.abs() < 1e15)
        .map(|value| sign * value)
        .ok_or_else(nonsense)
}
