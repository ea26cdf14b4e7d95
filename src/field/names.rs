//! Matching names as people type them.

use super::Field;

/// A name that means the same on every chip that has the value.
pub struct Common {
    pub name: &'static str,
    /// Completes "it does not report".
    pub meaning: &'static str,
    /// What else the chips' tables call it.
    synonym: Option<&'static str>,
}

/// A reading whose name or alias is one of these must have that meaning.
#[rustfmt::skip]
pub const COMMON: [Common; 4] = [
    Common { name: "soc", meaning: "a state of charge", synonym: Some("relative_state_of_charge") },
    Common { name: "voltage", meaning: "the battery's voltage", synonym: Some("battery_voltage") },
    Common { name: "current", meaning: "the battery's current", synonym: None },
    Common { name: "temperature", meaning: "the battery's temperature", synonym: Some("battery_temperature") },
];

fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
}

/// Compares names, ignoring case and punctuation.
pub fn same(a: &str, b: &str) -> bool {
    letters(a).next().is_some() && letters(a).eq(letters(b))
}

pub fn nearest<'a>(wanted: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted: String = letters(wanted).take(80).collect();
    let likeness = |name: &&str| strsim::jaro_winkler(&wanted, &letters(name).collect::<String>());
    known
        .into_iter()
        .filter(|name| !name.is_empty())
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}

/// "unknown key `x`; the nearest is `y`".
pub fn unknown<'a>(what: &str, wanted: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    match nearest(wanted, known) {
        Some(name) => format!("unknown {what} `{wanted}`; the nearest is `{name}`"),
        None => format!("unknown {what} `{wanted}`"),
    }
}

pub fn is_among(name: &str, symbols: &str) -> bool {
    symbols.split_whitespace().any(|symbol| same(symbol, name))
}

impl Field {
    pub fn answers_to(&self, name: &str) -> bool {
        same(self.name, name)
            || same(self.alias, name)
            || is_among(name, self.symbols)
            || self.common_name().is_some_and(|common| same(common, name))
    }

    /// Which of [`COMMON`] this is.
    pub fn common_name(&self) -> Option<&'static str> {
        let is_called = |name: &str| self.name == name || self.alias == name;
        let is_this =
            |common: &&Common| is_called(common.name) || common.synonym.is_some_and(is_called);
        COMMON.iter().find(is_this).map(|common| common.name)
    }

    pub fn is_element_of(&self, name: &str) -> bool {
        self.table
            .is_some_and(|(table, symbols)| same(table, name) || is_among(name, symbols))
    }

    pub fn all_names(&self) -> impl Iterator<Item = &'static str> + use<> {
        let (table, table_symbols) = self.table.unwrap_or_default();
        let symbols = self
            .symbols
            .split_whitespace()
            .chain(table_symbols.split_whitespace());
        [self.name, self.alias, table]
            .into_iter()
            .chain(symbols)
            .chain(self.common_name())
    }
}
