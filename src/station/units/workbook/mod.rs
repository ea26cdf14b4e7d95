//! A unit list in an .xlsx or .ods workbook. calamine reads the values; what it does not tell, such
//! as hidden rows and how far a file would expand, is read from the XML first.

mod archive;
mod ods;
mod xlsx;

use std::collections::BTreeMap;
use std::ops::Range;

use calamine::Data;

use super::list::{self, MOST_CELLS, MOST_ROWS};
use super::serials::AS_TEXT;
use super::sheet::{Header, MOST_COLUMNS, SEPARATORS};
use super::{Doubt, Table};
use crate::error::{Code, Error, Result, fail};
use archive::Archive;

const ROUNDED: Doubt = ("a number that a spreadsheet may have rounded", AS_TEXT);
const FORMATTED: Doubt = ("a number in a format that may add or hide digits", AS_TEXT);
const DATE: Doubt = ("a date or a time", AS_TEXT);
const ERROR: Doubt = ("a spreadsheet's error", "correct the cell");
const HIDDEN: Doubt = ("in a hidden row or column", "show it, or delete it");
const LINES: Doubt = ("on several lines", "correct the cell");
const UNCALCULATED: Doubt = (
    "a formula with no stored value",
    "open the workbook in a spreadsheet program, and save it",
);

/// A spreadsheet keeps 15 digits of a number.
const LEAST_ROUNDED: f64 = 1e15;
const MOST_TEXT_BYTES: usize = 16 << 20;
const LAST_ROW: usize = 1 << 20;

type Cell = (String, Option<Doubt>);
/// A row and a column, counted from 0.
type Position = (usize, usize);

#[derive(Default)]
struct Hidden {
    rows: Vec<Range<usize>>,
    columns: Vec<Range<usize>>,
}

impl Hidden {
    /// Both lists ascend, as in the file.
    fn covers(&self, (row, column): Position) -> bool {
        let has = |ranges: &[Range<usize>], at: usize| {
            let next = ranges.get(ranges.partition_point(|range| range.end <= at));
            next.is_some_and(|range| range.contains(&at))
        };
        has(&self.rows, row) || has(&self.columns, column)
    }
}

/// A sheet that is not hidden.
struct Sheet {
    name: String,
    cells: BTreeMap<Position, Cell>,
}

/// What all sheets together have used of the limits.
#[derive(Default)]
struct Budget {
    cells: usize,
    bytes: usize,
}

impl Sheet {
    fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            cells: BTreeMap::new(),
        }
    }

    fn put(&mut self, at: Position, cell: Cell, hidden: &Hidden, used: &mut Budget) -> Result<()> {
        let (text, doubt) = cell;
        if text.trim().is_empty() {
            return Ok(());
        }
        (used.cells, used.bytes) = (used.cells + 1, used.bytes + text.len());
        if used.cells > MOST_CELLS || used.bytes > MOST_TEXT_BYTES || at.0 >= LAST_ROW {
            return Err(too_large());
        }
        let doubt = hidden.covers(at).then_some(HIDDEN).or(doubt);
        let doubt = doubt.or(text.trim().contains(['\n', '\r']).then_some(LINES));
        self.cells
            .insert(at, (text.replace(['\n', '\r'], " "), doubt));
        Ok(())
    }

    /// As CSV, from its first filled column.
    fn table(&self) -> Result<Table> {
        let columns = || self.cells.keys().map(|(_, column)| *column);
        let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
        let mut rows: Vec<usize> = self.cells.keys().map(|(row, _)| *row).collect();
        rows.dedup();
        if rows.len() > MOST_ROWS || right - left >= MOST_COLUMNS {
            return Err(too_large());
        }
        let (mut table, mut lines) = (Table::default(), 0);
        for row in rows {
            let mut cells = vec![String::new(); right - left + 1];
            for ((_, column), (text, doubt)) in self.cells.range((row, 0)..(row + 1, 0)) {
                cells[column - left] = quoted(text);
                table
                    .doubts
                    .extend(doubt.map(|doubt| ((row + 1, column - left), doubt)));
            }
            table.text += &format!("{}{}\n", "\n".repeat(row - lines), cells.join(","));
            lines = row + 1;
        }
        Ok(table)
    }
}

fn quoted(text: &str) -> String {
    match text.contains(SEPARATORS) || text.contains('"') {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.into(),
    }
}

fn too_large() -> Error {
    Code::BadFile
        .error("the workbook is too large for a unit list")
        .next("copy the list alone into a new workbook, or save it as CSV")
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Code::BadFile
        .error(format!(
            "this is no readable .xlsx or .ods workbook: {cause}"
        ))
        .next("save it again as .xlsx, .ods or CSV, with no password")
}

/// `shown` gives the text of a whole number from its digits, if its format is understood.
fn cell(value: &Data, shown: impl FnOnce(&str) -> Option<String>) -> Cell {
    let text = value.to_string();
    match *value {
        Data::Float(number) if number.abs() >= LEAST_ROUNDED || number.fract() != 0.0 => {
            (text, Some(ROUNDED))
        }
        Data::Float(_) | Data::Int(_) => match shown(&text) {
            Some(shown) => (shown, None),
            None => (text, Some(FORMATTED)),
        },
        Data::DateTime(_) | Data::DateTimeIso(_) | Data::DurationIso(_) => (text, Some(DATE)),
        Data::Error(_) => (text, Some(ERROR)),
        Data::String(_) | Data::Bool(_) | Data::Empty => (text, None),
    }
}

pub fn read(bytes: &[u8]) -> Result<Table> {
    let archive = Archive::unpack(bytes)?;
    let sheets = match archive.has(ods::CONTENT) {
        true => ods::sheets(bytes, &archive)?,
        false => xlsx::sheets(bytes, &archive)?,
    };
    let mut tables = Vec::new();
    for sheet in sheets.iter().filter(|sheet| !sheet.cells.is_empty()) {
        tables.push((format!("`{}`", sheet.name), sheet.table()?));
        if tables
            .iter()
            .map(|(_, table)| table.text.len())
            .sum::<usize>()
            > MOST_TEXT_BYTES
        {
            return Err(too_large());
        }
    }
    if tables.len() > 1 {
        tables.retain(|(_, Table { text, .. })| {
            Header::find(text).is_some() || list::parse(text).is_ok()
        });
    }
    if tables.len() > 1 {
        let names: Vec<_> = tables.into_iter().map(|(name, _)| name).collect();
        fail!(BadFile, "several sheets may be the list: {}", names.join(", ");
            next "hide or delete all but one");
    }
    match tables.pop() {
        Some((_, table)) => Ok(table),
        None => fail!(BadFile, "no visible sheet has a column headed `serial`"),
    }
}
