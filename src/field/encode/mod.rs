//! From what a user wrote to bytes. A value is never cut to fit.

mod quantities;

use super::{Board, Field, Meaning, Unit, names, quantity};

/// A value as a profile or the command line gives it.
#[derive(Debug, Clone, PartialEq)]
pub enum Input {
    Text(String),
    Number(f64),
    Switch(bool),
    Names(Vec<String>),
}

impl Input {
    pub fn as_switch(&self) -> Option<bool> {
        match self {
            Input::Switch(on) => Some(*on),
            Input::Text(text) if names::is_among(text, "on true yes enabled") => Some(true),
            Input::Text(text) if names::is_among(text, "off false no disabled") => Some(false),
            _ => as_integer(self)
                .filter(|number| [0.0, 1.0].contains(number))
                .map(|number| number == 1.0),
        }
    }
}

impl From<&str> for Input {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl std::fmt::Display for Input {
    /// As TOML.
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Text(text) => write!(formatter, "{}", toml::Value::from(text.as_str())),
            Self::Number(number) => write!(formatter, "{number}"),
            Self::Switch(on) => write!(formatter, "{on}"),
            Self::Names(names) => write!(formatter, "{}", toml::Value::from(names.clone())),
        }
    }
}

pub struct Encoded {
    pub bytes: Vec<u8>,
    /// Set where the value lay between two steps, or may otherwise not be what was meant.
    pub rounding: Option<String>,
}

type Outcome<T> = Result<T, String>;

impl Field {
    /// `key` is the name that the user gave: under a vendor's symbol, a bare number is raw.
    pub fn encode(&self, key: &str, input: &Input, board: &Board) -> Outcome<Encoded> {
        let exact = |bytes| Encoded {
            bytes,
            rounding: None,
        };
        if !self.is_numeric() {
            return self.encode_bytes(input).map(exact);
        }
        if let Input::Text(text) = input
            && let Some(raw) = text
                .to_lowercase()
                .strip_prefix("raw ")
                .and_then(quantity::integer)
        {
            return self.fit(raw as f64, true).map(|raw| exact(self.bytes(raw)));
        }
        let by_symbol = names::is_among(key, self.symbols)
            || self.table.is_some_and(|t| names::is_among(key, t.1));
        let raw = match self.meaning {
            Meaning::Number { .. } | Meaning::Steps(..) | Meaning::Divider { .. } => {
                return self.encode_quantity(key, input, by_symbol, board);
            }
            Meaning::States(states) => self.encode_state(states, input, by_symbol)?,
            Meaning::Flags(flags) => self.encode_flags(flags, input)?,
            Meaning::Switch => input
                .as_switch()
                .map(u32::from)
                .ok_or(format!("{input} is neither true nor false"))?,
            Meaning::Version => self.encode_version(input)?,
            _ => self.fit(
                as_integer(input).ok_or(format!("{input} is not a whole number"))?,
                false,
            )?,
        };
        Ok(exact(self.bytes(raw)))
    }

    fn raw_limits(&self) -> (i64, i64) {
        let most = i64::from(self.mask());
        if self.signed {
            (-most / 2 - 1, most / 2)
        } else {
            (0, most)
        }
    }

    fn fit(&self, number: f64, either_sign: bool) -> Outcome<u32> {
        let (least, most) = self.raw_limits();
        let most = if either_sign {
            self.mask().into()
        } else {
            most
        };
        if number.fract() != 0.0 {
            return Err(format!(
                "{number} is not a whole number of the table's steps; a quantity needs its unit"
            ));
        }
        if !(least as f64..=most as f64).contains(&number) {
            return Err(format!("{number} is out of range: {least} to {most}"));
        }
        Ok(number as i64 as u32 & self.mask())
    }

    /// The lowest and highest quantity that the field can hold.
    pub fn limits(&self, board: &Board) -> Option<(f64, f64)> {
        let (least, most) = self.raw_limits();
        let raws: Vec<i64> = match self.meaning {
            Meaning::Number { .. } => vec![least, most],
            _ if self.width <= 12 => (least..=most).collect(),
            _ => Vec::new(),
        };
        let values = raws
            .into_iter()
            .filter_map(|raw| self.quantity(raw as u32 & self.mask(), board));
        values
            .map(|value| (value, value))
            .reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
    }

    fn encode_state(&self, states: &[(u32, &str)], input: &Input, by_symbol: bool) -> Outcome<u32> {
        let name = match input {
            Input::Text(text) => text.as_str(),
            // Some bits read 0 for enabled, so `true` under their symbol could mean either.
            Input::Switch(true) if !by_symbol => "enabled",
            Input::Switch(false) if !by_symbol => "disabled",
            _ => "",
        };
        if let Some(state) = states.iter().find(|state| names::same(state.1, name)) {
            return Ok(state.0);
        }
        // 4 could be the code, or the state `4_bits`.
        let lookalike = |raw: f64| {
            states
                .iter()
                .find(|state| f64::from(state.0) != raw && state.1.starts_with(&format!("{raw}_")))
        };
        match as_integer(input).map(|raw| (raw, lookalike(raw))) {
            Some((raw, Some(state))) if !by_symbol => Err(format!(
                "{raw} is ambiguous: write \"{}\" or \"raw {raw}\"",
                state.1
            )),
            Some((raw, _)) if by_symbol || self.width > 1 => self.fit(raw, false),
            _ => Err(format!("{input} is not one of: {}", list(states))),
        }
    }

    fn encode_flags(&self, flags: &[(u32, &str)], input: &Input) -> Outcome<u32> {
        if let Some(raw) = as_integer(input) {
            return self.fit(raw, false);
        }
        let given: Vec<&str> = match input {
            Input::Names(names) => names.iter().map(String::as_str).collect(),
            Input::Text(text) => text.split([' ', ',', '|', '+']).collect(),
            _ => return Err(format!("{input} is not a list of flags")),
        };
        given
            .into_iter()
            .filter(|name| !name.is_empty() && !names::same(name, "none"))
            .try_fold(0, |raw, name| {
                let numbered = (0..self.width).find(|bit| names::same(&format!("bit{bit}"), name));
                let bit = flags
                    .iter()
                    .find(|flag| names::same(flag.1, name))
                    .map(|flag| flag.0)
                    .or(numbered);
                bit.map(|bit| raw | 1 << bit)
                    .ok_or(format!("`{name}` is not one of the flags: {}", list(flags)))
            })
    }

    fn encode_version(&self, input: &Input) -> Outcome<u32> {
        let part = |digits: &str| u8::from_str_radix(digits, 16).ok().map(u32::from);
        let text = match input {
            Input::Text(text) => text.trim().trim_start_matches(['v', 'V']),
            _ => "",
        };
        // Tools that rewrite TOML make 6.2 of 6.20.
        let has_one_decimal = text
            .split_once('.')
            .is_some_and(|(_, minor)| minor.len() == 1);
        let text = format!("{text}{}", if has_one_decimal { "0" } else { "" });
        if let Some((major, minor)) = text.split_once('.').filter(|(_, minor)| minor.len() == 2)
            && let Some((major, minor)) = part(major).zip(part(minor))
        {
            return Ok(major << 8 | minor);
        }
        self.fit(
            as_integer(input).ok_or(format!("{input} is not a version such as \"6.20\""))?,
            false,
        )
    }

    fn encode_bytes(&self, input: &Input) -> Outcome<Vec<u8>> {
        let Input::Text(text) = input else {
            return Err(format!("{input} needs quotes: this is text"));
        };
        let from_hex =
            |digits: &str| super::hex_bytes::parse(digits).filter(|bytes| bytes.len() == self.size);
        if let Some(bytes) = text.to_lowercase().strip_prefix("raw ").and_then(from_hex) {
            return Ok(bytes);
        }
        if self.meaning == Meaning::Bytes {
            return from_hex(text).ok_or(format!(
                "this takes {} bytes as {} hex digits",
                self.size,
                self.size * 2
            ));
        }
        if let Some(odd) = text.chars().find(|c| !(' '..='~').contains(c)) {
            return Err(format!("{odd:?} is not plain ASCII"));
        }
        if text.len() > self.size {
            return Err(format!(
                "{input} has {} characters, and at most {} fit",
                text.len(),
                self.size
            ));
        }
        Ok(text
            .bytes()
            .chain(std::iter::repeat(0))
            .take(self.size)
            .collect())
    }

    /// The most readable input that encodes back to exactly these bits.
    pub fn to_input(&self, bytes: &[u8], board: &Board) -> Input {
        let reading = self.decode(bytes, board);
        let readable = match (self.meaning, reading.number()) {
            (Meaning::Flags(_), _) => Input::Names(reading.flags().unwrap_or_default()),
            (Meaning::Switch, _) => Input::Switch(reading.raw() == Some(1)),
            (
                Meaning::Number {
                    unit: Unit::None, ..
                },
                Some(number),
            ) => Input::Number(number),
            _ => Input::Text(reading.to_string()),
        };
        let own_bits = reading.raw().map_or(bytes.to_vec(), |raw| self.bytes(raw));
        match (self.encode(self.name, &readable, board), reading.raw()) {
            (Ok(encoded), _) if encoded.bytes == own_bits => readable,
            (_, Some(raw)) => Input::Text(format!("raw {}", self.show_hex(raw))),
            (_, None) => Input::Text(format!("raw {}", hex::encode_upper(bytes))),
        }
    }
}

fn list(named: &[(u32, &str)]) -> String {
    let mut names: Vec<_> = named.iter().map(|entry| entry.1).collect();
    names.dedup();
    names.join(", ")
}

fn as_integer(input: &Input) -> Option<f64> {
    match input {
        Input::Number(number) => Some(*number),
        Input::Text(text) => {
            quantity::integer(text.strip_suffix(".0").unwrap_or(text)).map(|whole| whole as f64)
        }
        _ => None,
    }
}
