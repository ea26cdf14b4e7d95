//! SCPI's arguments, numbers and errors.

use std::ops::RangeInclusive;

/// An entry of the error queue.
pub type Complaint = &'static str;
pub const UNDEFINED_HEADER: Complaint = "-113,\"Undefined header\"";
pub const CONFLICT: Complaint = "-221,\"Settings conflict\"";
pub const OUT_OF_RANGE: Complaint = "-222,\"Data out of range\"";
pub const ILLEGAL_VALUE: Complaint = "-224,\"Illegal parameter value\"";

pub const OVERLOAD: f64 = 9.9e37;
pub const NOT_A_NUMBER: f64 = 9.91e37;

pub type Outcome = Result<Reply, Complaint>;

pub enum Reply {
    None,
    Text(String),
    Reading(f64),
}

impl Reply {
    pub fn setting(value: f64) -> Self {
        Self::Text(format!("{value:.3}"))
    }

    pub fn state(is_on: bool) -> Self {
        Self::Text(u8::from(is_on).to_string())
    }
}

pub fn number(text: &str, range: RangeInclusive<f64>) -> Result<f64, Complaint> {
    let value = text.parse().map_err(|_| ILLEGAL_VALUE)?;
    range.contains(&value).then_some(value).ok_or(OUT_OF_RANGE)
}

pub fn whole(text: &str, range: RangeInclusive<usize>) -> Result<usize, Complaint> {
    let value = text.parse().map_err(|_| ILLEGAL_VALUE)?;
    range.contains(&value).then_some(value).ok_or(OUT_OF_RANGE)
}

/// A channel list of one, such as `(@3)`.
pub fn listed(text: &str, range: RangeInclusive<usize>) -> Result<usize, Complaint> {
    whole(
        text.strip_prefix("(@")
            .and_then(|rest| rest.strip_suffix(')'))
            .ok_or(ILLEGAL_VALUE)?,
        range,
    )
}

pub fn switch(text: &str) -> Result<bool, Complaint> {
    match text {
        "ON" | "1" => Ok(true),
        "OFF" | "0" => Ok(false),
        _ => Err(ILLEGAL_VALUE),
    }
}

/// As in `+3.70012000E+00`. Rust's own exponent has neither the sign nor the second digit.
pub fn exponent_form(value: f64) -> String {
    let text = format!("{value:+.8E}");
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    format!("{mantissa}E{:+03}", exponent.parse::<i32>().unwrap_or(0))
}
