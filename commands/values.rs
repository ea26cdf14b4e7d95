//! Parsers for values on the command line.

use std::time::Duration;

use packctl::unstable::watch::span;
use packctl::unstable::{Chip, families, hex_bytes, quantity, seven_bit_advice};

type Parsed<T> = Result<T, String>;

pub fn integer<T: TryFrom<i64>>(text: &str) -> Parsed<T> {
    let number =
        quantity::integer(text).ok_or("expected a whole number, in decimal or as 0x...")?;
    T::try_from(number).map_err(|_| format!("it must fit in {} unsigned bits", size_of::<T>() * 8))
}

pub fn address(text: &str) -> Parsed<u8> {
    match integer(text)? {
        address @ 0x08..=0x77 => Ok(address),
        address @ 0x78.. => Err(seven_bit_advice(address)),
        _ => Err("a 7-bit address is 0x08 to 0x77".into()),
    }
}

pub fn chip_names() -> String {
    let mut names: Vec<_> = families::chips().map(|chip| chip.name).collect();
    names.sort_unstable();
    format!("One of {}", names.join(", "))
}

pub fn chip(text: &str) -> Parsed<Chip> {
    families::chip_named(text).map_err(|error| format!("{error}; {}", error.next_step()))
}

/// A bare number is in seconds.
pub fn duration(text: &str) -> Parsed<Duration> {
    span::parse(text)
}

pub fn nonzero_duration(text: &str) -> Parsed<Duration> {
    Some(duration(text)?)
        .filter(|duration| !duration.is_zero())
        .ok_or("it must be longer than 0".into())
}

/// Bytes in hex, so that clap takes them for one value.
#[derive(Clone)]
pub struct Bytes(pub Vec<u8>);

pub fn bytes(text: &str) -> Parsed<Bytes> {
    hex_bytes::parse(text)
        .map(Bytes)
        .ok_or("expected pairs of hex digits, as in \"0D 05\"".into())
}
