//! What stands in a serial's place and is none: errors, totals, titles and mangled numbers.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex_lite::Regex;

use super::Unit;
use super::list::Listed;
use crate::error::{Result, fail};
use crate::field::names;
use crate::station::serial::{folded, unframed};

pub const AS_TEXT: &str = "format the column as text, and enter the serials again";
const REMOVE: &str = "put the serial there, or remove the line and give the list a `slot` column";
const TOTALS: &str = "total totals subtotal grand_total sum count summe gesamt 合計";

/// A pattern for the whole cell, what such a cell is, and the next step.
const NO_SERIALS: [(&str, &str, &str); 9] = [
    (
        r"\d+([.,]\d+e[+-]?|e[+-])\d+",
        "a serial that a spreadsheet has rounded",
        AS_TEXT,
    ),
    (
        r"\d+[.,]0{1,2}|\d{1,3}(,\d{3})+",
        "a number that a spreadsheet has formatted",
        AS_TEXT,
    ),
    (
        concat!(
            r"\d\d?/\d\d?/(\d\d|\d{4})( [\d:]+)?|",
            r"\d\d?-(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(-\d+)?"
        ),
        "a date",
        AS_TEXT,
    ),
    (
        r"#+",
        "a cell that was too narrow to show",
        "widen the column, and save the list again",
    ),
    (
        r"#.*|err:\d+",
        "a spreadsheet's error, or a comment",
        REMOVE,
    ),
    (
        r"\(?\d+ (rows?|records?|packs?|units?|items?|pcs)\b.*",
        "a count of rows",
        REMOVE,
    ),
    (
        r"((sub|grand )?totals?|sum|count)([ :=].*)?",
        "a total",
        REMOVE,
    ),
    (
        r"[(<\[]?(n/?a|n\.a\.|nan|null|nil|none|empty|blank|spare|skip|tbd|true|false)[)>\]]?",
        "a placeholder",
        REMOVE,
    ),
    (r"[-_=*?.+~–— ]+", "a placeholder", REMOVE),
];

static PATTERNS: LazyLock<Vec<Option<Regex>>> = LazyLock::new(|| {
    let whole = |pattern| Regex::new(&format!("(?i)^({pattern})$")).ok();
    NO_SERIALS
        .iter()
        .map(|(pattern, ..)| whole(pattern))
        .collect()
});

pub fn check(list: &[Listed]) -> Result<()> {
    let mut seen = HashMap::new();
    for listed in list {
        check_one(listed)?;
        let Unit { line, serial, .. } = &listed.unit;
        if let Some(first) = seen.insert(folded(unframed(serial)), line) {
            fail!(BadFile at *line, "line {line}: duplicate serial `{serial}`; see line {first}");
        }
    }
    if list.is_empty() {
        fail!(BadFile, "there are no serials");
    }
    refuse_prose(list)
}

fn check_one(listed: &Listed) -> Result<()> {
    let Unit { line, serial, slot } = &listed.unit;
    if serial.contains('\n') {
        fail!(BadFile at *line, "line {line}: a quote is not closed");
    }
    let fits = |pattern: &Option<Regex>| pattern.iter().any(|own| own.is_match(unframed(serial)));
    if let Some((_, what, next)) = PATTERNS.iter().position(fits).map(|kind| NO_SERIALS[kind]) {
        fail!(BadFile at *line, "line {line}: `{serial}` is {what}"; next "{next}");
    }
    let label = listed.other_cells.first().filter(|_| slot.is_none());
    if label
        .into_iter()
        .chain([serial])
        .any(|cell| names::is_among(cell, TOTALS))
    {
        fail!(BadFile at *line, "line {line} is a total"; next "remove the line");
    }
    if is_garbled(serial) {
        fail!(BadFile at *line, "line {line}: `{serial}` seems to be in an unknown code page";
            next "save the file as CSV UTF-8");
    }
    Ok(())
}

/// Cyrillic, Chinese or Korean text that was read as Windows-1252 comes out like Ïèïà.
fn is_garbled(text: &str) -> bool {
    text.split(|c| !('\u{80}'..='\u{FF}').contains(&c))
        .any(|run| run.chars().count() >= 3)
}

/// Where rows fill the slots in order, a remark would move every later serial to the wrong pack.
fn refuse_prose(list: &[Listed]) -> Result<()> {
    let is_code = |serial: &str| serial.contains(char::is_numeric) && !serial.contains(' ');
    let is_hex = |serial: &str| !serial.contains(|c: char| !c.is_ascii_hexdigit());
    let units = || {
        list.iter()
            .map(|listed| &listed.unit)
            .filter(|unit| unit.slot.is_none())
    };
    let odd = units().find(|unit| !is_code(&unit.serial) && !is_hex(&unit.serial));
    match odd.filter(|_| units().any(|unit| is_code(&unit.serial))) {
        Some(Unit { line, serial, .. }) => {
            fail!(BadFile at *line, "line {line}: `{serial}` is unlike the other serials";
                next "remove the line; if it is a serial, add a `slot` column")
        }
        None => Ok(()),
    }
}

/// With no header, a title or footer such as `Lot7` shows only by being unlike the rest.
pub fn refuse_title(list: &[Listed]) -> Result<()> {
    for (end, rest) in [list.split_first(), list.split_last()]
        .into_iter()
        .flatten()
    {
        let Unit { line, serial, .. } = &end.unit;
        let others: Vec<_> = rest
            .iter()
            .map(|listed| unframed(&listed.unit.serial))
            .collect();
        if stands_out(unframed(serial), &others) {
            fail!(BadFile at *line,
                "line {line}: no column is headed `serial`, and `{serial}` is unlike the rest";
                next "put a header line, `serial`, just above the first serial");
        }
    }
    Ok(())
}

fn stands_out(serial: &str, others: &[&str]) -> bool {
    let Some(first) = others.first() else {
        return false;
    };
    let shape = |text: &str| folded(text).replace(char::is_numeric, "");
    let have_one_length = !others.iter().any(|other| other.len() != first.len());
    let have_one_shape = !others.iter().any(|other| shape(other) != shape(first));
    if others.iter().any(|other| shape(other) == shape(serial)) {
        others.len() > 1 && have_one_length && serial.len().abs_diff(first.len()) > 1
    } else {
        have_one_shape || !others.iter().any(|other| other.len() == serial.len())
    }
}
