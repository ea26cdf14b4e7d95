//! Takes a condition's text apart, knowing no chip.

use std::time::Duration;

use crate::error::{Code, Result, fail};
use crate::ops::watch::span;
use Relation::*;

pub const EXAMPLES: &str = "write it in quotes, as in \"voltage < 12 V\", \"any cell <= 3 V\", \
    \"discharged >= 2 Ah\", \"mode = charging\" or \"FULLY_CHARGED set\"";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Relation {
    Below,
    AtMost,
    Above,
    AtLeast,
    Equal,
    Unequal,
}

/// The longer come first.
#[rustfmt::skip]
const SIGNS: &[(&str, Relation)] = &[
    ("<=", AtMost), ("=<", AtMost), (">=", AtLeast), ("=>", AtLeast), ("==", Equal),
    ("!=", Unequal), ("<>", Unequal), ("≤", AtMost), ("≦", AtMost), ("≥", AtLeast),
    ("≧", AtLeast), ("≠", Unequal), ("<", Below), (">", Above), ("=", Equal),
];
/// These count only before a number, since a state may be named `over voltage`.
#[rustfmt::skip]
const ORDER_WORDS: &[(&str, Relation)] = &[
    (" at or below ", AtMost), (" at or above ", AtLeast), (" at most ", AtMost),
    (" at least ", AtLeast), (" below ", Below), (" under ", Below), (" less than ", Below),
    (" above ", Above), (" over ", Above), (" more than ", Above), (" greater than ", Above),
    (" exceeds ", Above),
];
#[rustfmt::skip]
const EQUALITY_WORDS: &[(&str, Relation)] = &[
    (" is not ", Unequal), (" lacks ", Unequal), (" is ", Equal), (" has ", Equal),
];
const VERBS: [&str; 6] = [" is", " are", " goes", " drops", " falls", " rises"];

impl Relation {
    pub fn holds(self, value: f64, limit: f64) -> bool {
        match self {
            Below => value < limit,
            AtMost => value <= limit,
            Above => value > limit,
            AtLeast => value >= limit,
            Equal => value == limit,
            Unequal => value != limit,
        }
    }

    pub fn is_downward(self) -> bool {
        matches!(self, Below | AtMost)
    }

    pub fn is_order(self) -> bool {
        !matches!(self, Equal | Unequal)
    }
}

pub struct Clause {
    pub name: String,
    /// Absent where a name stands alone, as a flag may.
    pub comparison: Option<(Relation, String)>,
}

/// The clauses that `and` joins, and the time after `for`.
pub fn split(text: &str) -> Result<(Vec<Clause>, Duration)> {
    let narrow = |c: char| match c {
        '\u{FF01}'..='\u{FF5E}' => char::from_u32(c as u32 - 0xFEE0).unwrap_or(c),
        c => c,
    };
    let text = text
        .chars()
        .map(narrow)
        .collect::<String>()
        .replace("&&", " and ");
    // Windows' command prompt passes single quotes on.
    let text = text.trim().trim_matches(['\'', '"', '“', '”']);
    let text = Vec::from_iter(text.split_whitespace()).join(" ");
    if around(&text, " or ").is_some() && around(&text, " at or ").is_none() || text.contains("||")
    {
        fail!(Usage, "one condition cannot hold `or`";
            next "give --until once for each; any one of them ends the watch");
    }
    let (mut rest, hold) = match around(&text, " for ") {
        Some((rest, time)) => {
            let hold = span::parse(time).map_err(|why| Code::BadValue.error(why));
            (
                rest,
                hold.map_err(|error| error.next("end it with a time, as in \"for 30 s\""))?,
            )
        }
        None => (text.as_str(), Duration::ZERO),
    };
    let mut clauses = Vec::new();
    while let Some((first, others)) = around(rest, " and ") {
        clauses.push(clause(first)?);
        rest = others;
    }
    clauses.push(clause(rest)?);
    Ok((clauses, hold))
}

/// What stands on either side of `word`, in any case.
fn around<'a>(text: &'a str, word: &str) -> Option<(&'a str, &'a str)> {
    let at = text.to_ascii_lowercase().find(word)?;
    Some((text[..at].trim(), text[at + word.len()..].trim()))
}

fn clause(text: &str) -> Result<Clause> {
    let first_of = |table: &[(&str, Relation)]| {
        let mut rows = table.iter();
        rows.find_map(|(word, relation)| Some((around(text, word)?, *relation)))
    };
    let is_number = |value: &str| !value.starts_with(char::is_alphabetic);
    let found = first_of(SIGNS)
        .or_else(|| first_of(ORDER_WORDS).filter(|((_, value), _)| is_number(value)))
        .or_else(|| first_of(EQUALITY_WORDS));
    let Some(((name, value), relation)) = found else {
        if text.is_empty() {
            fail!(Usage, "it is empty"; next "{EXAMPLES}");
        }
        return Ok(Clause {
            name: text.into(),
            comparison: None,
        });
    };
    if name.is_empty() || value.is_empty() {
        fail!(Usage, "a comparison needs a name before it and a value after it"; next "{EXAMPLES}");
    }
    if SIGNS
        .iter()
        .any(|(sign, _)| name.contains(sign) || value.contains(sign))
    {
        fail!(Usage, "it has more than one comparison";
            next "join two with `and`, or give --until once for each");
    }
    let name = VERBS
        .iter()
        .find_map(|verb| name.strip_suffix(verb))
        .unwrap_or(name);
    let value = value.trim_matches(['\'', '"']);
    Ok(Clause {
        name: name.into(),
        comparison: Some((relation, value.into())),
    })
}
