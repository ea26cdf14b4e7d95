//! Numbers as a spreadsheet may have rewritten them.

use crate::error::{Result, fail};
use crate::field::{Unit, quantity};

/// Reads the numbers of one file, and learns its decimal mark from them.
pub struct Numbers {
    /// That of the latest number which could be read in only one way.
    mark: Option<char>,
    /// The one that goes with the file's delimiter.
    usual_mark: char,
}

impl Numbers {
    pub fn new(delimiter: char) -> Self {
        Self {
            mark: None,
            usual_mark: if delimiter == ';' { ',' } else { '.' },
        }
    }

    /// Takes note of the mark in a cell such as 23,7.
    pub fn learn(&mut self, cell: &str) {
        let mark = cell.chars().rfind(|c| ['.', ','].contains(c));
        let is_news = |mark: &char| self.mark != Some(*mark) && cell.matches(*mark).count() == 1;
        if mark.filter(is_news).is_some() && !is_doubtful(cell) && number(cell).is_some() {
            self.mark = mark;
        }
    }

    /// `None` if it is no number. `watch` writes three decimals in some columns, so that 1,001
    /// is about 1 there unless the file shows otherwise.
    pub fn read(&self, cell: &str, has_three_decimals: bool) -> Result<Option<f64>> {
        let own_mark = if cell.contains(',') { ',' } else { '.' };
        if (self.mark, own_mark) == (Some('.'), '.') || !is_doubtful(cell) {
            return Ok(number(cell));
        }
        let is_decimal = match self.mark {
            Some(mark) => mark == own_mark,
            None if has_three_decimals || (own_mark, self.usual_mark) == ('.', '.') => true,
            None => fail!(BadFile, "`{cell}` may have decimals or thousands";
                next "save the log with no thousands separator, or plot it as `watch` wrote it"),
        };
        Ok(number(
            &cell.replace(own_mark, if is_decimal { "." } else { "" }),
        ))
    }
}

/// As 14,979 and 14.979 are.
fn is_doubtful(cell: &str) -> bool {
    let digits = || cell.trim_matches(['(', ')', '-']).replace(',', ".");
    cell.contains(['.', ',']) && quantity::has_thousands_point(&digits())
}

fn number(cell: &str) -> Option<f64> {
    let otherwise = || {
        // The accountants' ways to write a negative number.
        let bracketed = cell
            .strip_prefix('(')
            .and_then(|rest| rest.strip_suffix(')'));
        let (sign, digits) = bracketed
            .or(cell.strip_suffix('-'))
            .map_or((1.0, cell), |digits| (-1.0, digits));
        Some(sign * quantity::parse(digits, Unit::None).ok()?.value())
    };
    cell.parse()
        .ok()
        .or_else(otherwise)
        .filter(|value: &f64| value.abs() < 1e12)
}
