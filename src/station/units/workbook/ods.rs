//! The sheets of an .ods file. calamine expands all repeated cells, so they are counted first.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{Ods, Reader, SheetVisible};
use quick_xml::events::{BytesStart, Event};

use super::archive::{Archive, attribute, number};
use super::{Budget, Hidden, MOST_TEXT_BYTES, Position, Sheet, cell, damaged, too_large};
use crate::error::Result;

pub const CONTENT: &str = "content.xml";
/// Empty ones too, as far as calamine holds them in memory.
const MOST_EXPANDED_CELLS: usize = 2_000_000;

pub fn sheets(bytes: &[u8], archive: &Archive) -> Result<Vec<Sheet>> {
    let mut survey = Survey::default();
    archive.walk(CONTENT, |event| survey.take(event))?;
    let mut book = Ods::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut sheets, mut used) = (Vec::new(), Budget::default());
    for listed in book.sheets_metadata().to_vec() {
        if listed.visible != SheetVisible::Visible {
            continue;
        }
        let layout = survey
            .sheets
            .remove(&listed.name)
            .ok_or_else(|| damaged("two sheets have one name"))?;
        let range = book.worksheet_range(&listed.name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        let mut sheet = Sheet::new(&listed.name);
        for (row, column, value) in range.used_cells() {
            let at = (top as usize + row, left as usize + column);
            let cell = cell(value, |digits| shown(digits, layout.shown.get(&at)));
            sheet.put(at, cell, &layout.hidden, &mut used)?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

/// The file has each number's text too, which may add zeros in front and nothing else.
fn shown(digits: &str, text: Option<&String>) -> Option<String> {
    let text = text.map_or(digits, |text| text.trim());
    (text.trim_start_matches('0') == digits.trim_start_matches('0')).then(|| text.into())
}

#[derive(Default)]
struct Layout {
    hidden: Hidden,
    shown: HashMap<Position, String>,
}

/// The cell that is being read.
#[derive(Default)]
struct Open {
    repeats: usize,
    is_filled: bool,
    is_number: bool,
    bytes: usize,
    text: String,
}

#[derive(Default)]
struct Survey {
    sheets: HashMap<String, Layout>,
    name: String,
    layout: Layout,
    declared_columns: usize,
    at: Position,
    row_repeats: usize,
    /// The rows and columns up to the last filled cell.
    extent: Position,
    cell: Open,
    in_comment: bool,
    cells: usize,
    bytes: usize,
}

impl Survey {
    fn take(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::Start(tag) => self.start(tag),
            Event::End(tag) => self.end(tag.local_name().as_ref()),
            Event::Text(text) if self.cell.is_number && !self.in_comment => self.cell.text += text,
            Event::Text(text) => self.cell.bytes += text.len(),
            Event::GeneralRef(_) => self.cell.bytes += 4,
            _ => {}
        }
        let cells = self
            .extent
            .0
            .saturating_mul(self.extent.1)
            .saturating_add(self.cells);
        match cells > MOST_EXPANDED_CELLS || self.bytes > MOST_TEXT_BYTES {
            true => Err(too_large()),
            false => Ok(()),
        }
    }

    fn start(&mut self, tag: &BytesStart) {
        let repeats = |name| number(tag, name).unwrap_or(1).max(1);
        let is_hidden = || attribute(tag, "visibility").is_some_and(|value| value != "visible");
        match tag.local_name().as_ref() {
            "table" => self.name = attribute(tag, "name").unwrap_or_default(),
            "table-column" => {
                let first = self.declared_columns;
                self.declared_columns += repeats("number-columns-repeated");
                self.layout
                    .hidden
                    .columns
                    .extend(is_hidden().then_some(first..self.declared_columns));
            }
            "table-row" => {
                (self.at.1, self.row_repeats) = (0, repeats("number-rows-repeated"));
                let rows = self.at.0..self.at.0 + self.row_repeats;
                self.layout.hidden.rows.extend(is_hidden().then_some(rows));
            }
            "table-cell" | "covered-table-cell" => {
                // Empty cells are expanded only once another cell follows them.
                if self.at.1 > 0 {
                    self.cells += self.cell.repeats;
                }
                let has = |name: &str| attribute(tag, name).is_some();
                let values = [
                    "value-type",
                    "value",
                    "string-value",
                    "date-value",
                    "time-value",
                ];
                self.cell = Open {
                    repeats: repeats("number-columns-repeated"),
                    is_filled: values
                        .into_iter()
                        .chain(["boolean-value", "formula"])
                        .any(has),
                    is_number: has("value"),
                    bytes: tag.len(),
                    text: String::new(),
                };
            }
            "annotation" => self.in_comment = true,
            "s" => self.cell.bytes += repeats("c"),
            _ => self.cell.bytes += 1,
        }
    }

    fn end(&mut self, name: &str) {
        match name {
            "table" => {
                self.cells += self.extent.0 * self.extent.1;
                self.sheets.insert(
                    std::mem::take(&mut self.name),
                    std::mem::take(&mut self.layout),
                );
                (self.at, self.extent, self.declared_columns) = ((0, 0), (0, 0), 0);
            }
            "table-row" => self.at.0 += self.row_repeats,
            "table-cell" | "covered-table-cell" => self.end_cell(),
            "annotation" => self.in_comment = false,
            _ => {}
        }
    }

    fn end_cell(&mut self) {
        let ((row, column), cell) = (self.at, &self.cell);
        self.at.1 += cell.repeats;
        if !cell.is_filled {
            return;
        }
        self.extent = (row + self.row_repeats, self.extent.1.max(self.at.1));
        let copies = cell.repeats.saturating_mul(self.row_repeats);
        self.bytes = copies
            .saturating_mul(cell.bytes + cell.text.len())
            .saturating_add(self.bytes);
        if !cell.text.trim().is_empty() && self.bytes <= MOST_TEXT_BYTES {
            for copy in 0..copies {
                let at = (row + copy / cell.repeats, column + copy % cell.repeats);
                self.layout.shown.insert(at, cell.text.clone());
            }
        }
    }
}
