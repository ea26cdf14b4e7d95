//! Parsers for values on the command line.

use std::time::Duration;

use packctl::unstable::{Chip, Thermistor, Unit, quantity, seven_bit_advice};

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

pub fn chip(text: &str) -> Parsed<Chip> {
    Chip::named(text).map_err(|error| format!("{error}; {}", error.next_step()))
}

/// A bare number is in seconds.
pub fn duration(text: &str) -> Parsed<Duration> {
    let seconds = Some(quantity::parse(text, Unit::Second)?.value())
        .filter(|seconds| (0.0..=1e7).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or("expected a time such as 500ms or 2s".into())
}

/// A bare number is in ohms.
pub fn kilohms(text: &str) -> Parsed<f64> {
    let ohms =
        Some(quantity::parse(text, Unit::Ohm)?.value()).filter(|ohms| (100.0..=1e7).contains(ohms));
    ohms.map(|ohms| ohms / 1e3)
        .ok_or("expected a resistance such as 5.6k".into())
}

pub fn thermistor(text: &str) -> Parsed<Thermistor> {
    let (r25, beta, pull_up) = match text.split([',', '/']).collect::<Vec<_>>()[..] {
        [r25, beta] => (r25, beta, None),
        [r25, beta, pull_up] => (r25, beta, Some(kilohms(pull_up)?)),
        _ => return Err("expected R25,B or R25,B,PULL-UP, as in 100k,4250".into()),
    };
    let thermistor =
        Thermistor::from_beta(kilohms(r25)?, quantity::parse(beta, Unit::Kelvin)?.value())?;
    Ok(Thermistor {
        pull_up_kohm: pull_up.unwrap_or(thermistor.pull_up_kohm),
        ..thermistor
    })
}

/// Bytes in hex, so that clap takes them for one value.
#[derive(Clone)]
pub struct Bytes(pub Vec<u8>);

pub fn bytes(text: &str) -> Parsed<Bytes> {
    let digits: String = text
        .to_lowercase()
        .split([' ', ',', ':'])
        .map(|group| group.trim_start_matches("0x"))
        .collect();
    hex::decode(digits)
        .map(Bytes)
        .map_err(|_| "expected pairs of hex digits, as in \"0D 05\"".into())
}
