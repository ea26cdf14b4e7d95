//! Matching names as people type them.

use super::Field;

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
        same(self.name, name) || same(self.alias, name) || is_among(name, self.symbols)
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
        [self.name, self.alias, table].into_iter().chain(symbols)
    }
}
