//! Rows of CSV. Each is one line, so a torn one cannot swallow the next.

use std::cmp::Reverse;

use super::numbers::Numbers;
use super::row::{Columns, Entry, Kind, Line, Recorded, Row};
use crate::chip::Chip;
use crate::error::{Result, fail};
use crate::families;
use crate::field::{Field, Meaning, Unit, names};
use crate::ops::watch::Totals;

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

pub struct Header {
    delimiter: char,
    width: usize,
    /// A row that ends before this many cells is torn. A spreadsheet may drop empty ones.
    least_width: usize,
    time: Option<usize>,
    elapsed: usize,
    simulated: Option<usize>,
    error: Option<usize>,
    totals: [Option<usize>; 3],
    /// Where each value is in a row, and its column.
    values: Vec<(usize, usize)>,
    /// Headings that no chip knows.
    pub ignored: Vec<String>,
    numbers: Numbers,
}

/// The cells of a line, trimmed. No cell that matters here holds a quote.
fn split(line: &str, delimiter: char) -> Vec<&str> {
    let mut is_quoted = false;
    let cells = line.split(|c| {
        is_quoted ^= c == '"';
        c == delimiter && !is_quoted
    });
    let is_padding = |c: char| c.is_whitespace() || "\"'\u{200B}\u{FEFF}".contains(c);
    let cells = cells.map(|cell| cell.strip_prefix("=\"").unwrap_or(cell));
    cells.map(|cell| cell.trim_matches(is_padding)).collect()
}

/// The chips that know the most of these names. A log does not say which it is of.
fn likeliest_chips(headings: &[&str]) -> Vec<Chip> {
    let known = |chip: &Chip| {
        headings
            .iter()
            .filter(|name| field_of(*chip, name).is_some())
            .count()
    };
    let mut chips: Vec<_> = families::chips().map(|chip| (known(&chip), chip)).collect();
    chips.sort_by_key(|(known, _)| Reverse(*known));
    let best = chips.iter().take_while(|(known, _)| *known == chips[0].0);
    best.map(|(_, chip)| *chip).collect()
}

fn field_of(chip: Chip, heading: &str) -> Option<&'static Field> {
    chip.readings()
        .find(|field| names::same(field.name, heading))
}

fn kind(fields: &[&Field]) -> Option<Kind> {
    let may_be_energy =
        |own: &&Field| own.scale_varies && own.quantity_unit() == Unit::MilliampHour;
    Some(match fields.first()?.meaning {
        Meaning::Flags(_) => Kind::Flags,
        Meaning::States(_) | Meaning::Text | Meaning::Bytes | Meaning::Date | Meaning::Version => {
            Kind::State
        }
        _ if fields.iter().any(may_be_energy) => Kind::Number("mAh (mWh in capacity mode)".into()),
        _ => Kind::Number(fields[0].value_unit()),
    })
}

impl Header {
    /// `None` if the line is none.
    pub fn parse(line: &str, columns: &mut Columns) -> Result<Option<Self>> {
        let is_elapsed = |cell: &&str| names::same(cell, "elapsed_s");
        let found = DELIMITERS.into_iter().find_map(|delimiter| {
            let cells = Some(split(line, delimiter)).filter(|cells| cells.len() > 1)?;
            Some((delimiter, cells.iter().position(is_elapsed)?, cells))
        });
        let Some((delimiter, elapsed, cells)) = found else {
            return Ok(None);
        };
        let place = |name: &str| cells.iter().position(|cell| names::same(cell, name));
        let [time, simulated, error] = ["time", "simulated", "error"].map(place);
        let totals = Totals::COLUMNS.map(place);
        let own = [[time, simulated, error], totals].concat();
        let chips = likeliest_chips(&cells);
        let (mut values, mut ignored) = (Vec::<(usize, usize)>::new(), Vec::new());
        for (at, heading) in cells.iter().enumerate() {
            let fields = Vec::from_iter(chips.iter().filter_map(|chip| field_of(*chip, heading)));
            match kind(&fields).and_then(|kind| columns.index(fields[0].name, kind)) {
                // `watch voltage voltage` logs it twice.
                Some(column) if values.iter().any(|value| value.1 == column) => {}
                Some(column) => values.push((at, column)),
                None if at == elapsed || own.contains(&Some(at)) || heading.is_empty() => {}
                None => ignored.push(heading.to_string()),
            }
        }
        let Some((last_value, _)) = values.last() else {
            fail!(BadFile, "no column has the name of a chip's value";
                next "keep the headings that `watch` wrote");
        };
        Ok(Some(Self {
            delimiter,
            width: cells.len(),
            least_width: elapsed.max(*last_value).max(simulated.unwrap_or(0)) + 1,
            time,
            elapsed,
            simulated,
            error,
            totals,
            values,
            ignored,
            numbers: Numbers::new(delimiter),
        }))
    }

    pub fn read(&mut self, line: &str, columns: &Columns) -> Result<Line> {
        let cells = split(line, self.delimiter);
        if cells.iter().all(|cell| cell.is_empty()) {
            return Ok(Line::Nothing);
        }
        let cell = |at: Option<usize>| at.and_then(|at| cells.get(at)).copied().unwrap_or_default();
        // It follows the values, so where it is whole, they are.
        let simulated = truth(cell(self.simulated));
        let is_overlong = cells.iter().skip(self.width).any(|cell| !cell.is_empty());
        if cells.len() < self.least_width
            || is_overlong
            || self.simulated.is_some() != simulated.is_some()
        {
            return Ok(Line::Damaged);
        }
        let is_number =
            |(_, column): &&(usize, usize)| matches!(columns.0[*column].1, Kind::Number(_));
        let numeric = || self.values.iter().filter(is_number);
        for at in numeric().map(|value| value.0).chain([self.elapsed]) {
            self.numbers.learn(cells[at]);
        }
        let Some(elapsed_s) = self.numbers.read(cells[self.elapsed], true)? else {
            return Ok(Line::Damaged);
        };
        let mut row = Row {
            time: cell(self.time).parse().ok(),
            elapsed_s,
            simulated,
            has_failed_read: !cell(self.error).is_empty(),
            totals: self.recorded(self.totals.map(cell))?,
            ..Row::default()
        };
        for &(at, column) in numeric().filter(|(at, _)| !cells[*at].is_empty()) {
            match self.numbers.read(cells[at], false)? {
                Some(number) => row.entries.push((column, Entry::Number(number))),
                None => return Ok(Line::Damaged),
            }
        }
        // No flag set and no value are both written as nothing.
        let has_answered =
            !row.has_failed_read && (!row.entries.is_empty() || numeric().count() == 0);
        for &(at, column) in self.values.iter().filter(|value| !is_number(value)) {
            if !cells[at].is_empty() || (has_answered && columns.0[column].1 == Kind::Flags) {
                row.entries.push((column, Entry::Words(cells[at].into())));
            }
        }
        Ok(Line::Sample(row))
    }

    fn recorded(&self, [mah, wh, uncovered]: [&str; 3]) -> Result<Option<Recorded>> {
        // Without the last, the others may be torn.
        if uncovered.is_empty() {
            return Ok(None);
        }
        let [mah, wh, uncovered] = [mah, wh, uncovered].map(|cell| self.numbers.read(cell, true));
        let wh = wh?;
        Ok(mah?.zip(uncovered?).map(|(mah, uncovered_s)| Recorded {
            mah,
            wh,
            uncovered_s,
        }))
    }
}

/// A spreadsheet writes these in its own language.
fn truth(cell: &str) -> Option<bool> {
    let among = |words: &str| words.split(' ').any(|word| word.eq_ignore_ascii_case(cell));
    let is_true = among("true 1 yes wahr vrai verdadero vero waar verdadeiro sant prawda");
    (is_true || among("false 0 no falsch faux falso onwaar falskt")).then_some(is_true)
}
