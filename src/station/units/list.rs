//! From the rows of a table to units, refusing whatever could be misread.

use super::sheet::{self, Header, Row, SEPARATORS};
use super::{Unit, serials};
use crate::error::{Result, fail};
use crate::files::text;

/// A unit with the other cells of its row.
pub struct Listed {
    pub unit: Unit,
    pub other_cells: Vec<String>,
    /// Those of the serial and of any slot.
    pub columns: Vec<usize>,
}

/// A list is one load of a station, and no station has so many slots.
pub const MOST_ROWS: usize = 10_000;
pub const MOST_CELLS: usize = 250_000;

/// A spreadsheet may add any number of empty rows and columns, which do not count.
fn check_size(text: &str) -> Result<()> {
    let is_padding = |c: char| c.is_whitespace() || c == '"' || SEPARATORS.contains(&c);
    let filled = text
        .lines()
        .map(|line| line.trim_end_matches(is_padding))
        .filter(|line| !line.is_empty());
    let (mut rows, mut cells) = (0, 0);
    for line in filled {
        (rows, cells) = (rows + 1, cells + 1 + line.matches(SEPARATORS).count());
        if rows > MOST_ROWS || cells > MOST_CELLS {
            fail!(BadFile,
                "more than {MOST_ROWS} rows or {MOST_CELLS} cells, the limit for a unit list";
                next "list one load of the station, or use --loop");
        }
    }
    Ok(())
}

pub fn parse(text: &str) -> Result<Vec<Listed>> {
    check_size(text)?;
    match Header::find(text) {
        Some(header) => below_header(text, &header),
        None => without_header(text),
    }
}

fn below_header(text: &str, header: &Header) -> Result<Vec<Listed>> {
    let columns = Columns::of(&header.row)?;
    // An open quote swallows every later line, this one included.
    let ended = format!("{text}\nend");
    let mut rows: Vec<Row> = sheet::rows(&ended, header.delimiter)
        .filter(|row| row.line > header.row.line)
        .collect();
    let last_line = rows.pop().map_or(header.row.line, |row| row.line);
    let mut list = Vec::new();
    for row in rows {
        if columns.is_comment(&row)? || columns.is_repeated_header(&row)? {
            continue;
        }
        columns.check_shape(&row)?;
        if let Some(listed) = columns.unit(row)? {
            list.push(listed);
        }
    }
    if last_line != ended.lines().count() {
        fail!(BadFile at last_line, "line {last_line}: a quote is not closed");
    }
    Ok(list)
}

/// Where a header puts the serial and the slot.
struct Columns<'a> {
    header: &'a Row,
    serial: usize,
    slot: Option<usize>,
}

impl<'a> Columns<'a> {
    fn of(header: &'a Row) -> Result<Self> {
        let serials = header.serial_columns();
        let slots = header.slot_columns();
        if serials.len() != 1 || slots.len() > 1 {
            let line = header.line;
            fail!(BadFile at line, "line {line}: two columns have the same meaning";
                next "rename one of them");
        }
        Ok(Self {
            header,
            serial: serials[0],
            slot: slots.first().copied(),
        })
    }

    /// In a column of notes or row numbers, `#` may begin a row that holds a pack.
    fn is_comment(&self, row: &Row) -> Result<bool> {
        let is_in_doubt =
            self.serial != 0 && self.slot != Some(0) && row.cell(self.serial).is_some();
        if row.is_comment() && is_in_doubt {
            fail!(BadFile at row.line,
                "line {} starts with `#`, and may be a comment or a pack", row.line;
                next "remove the `#`, or the whole line");
        }
        Ok(row.is_comment())
    }

    /// Fails on a header whose columns lie elsewhere.
    fn is_repeated_header(&self, row: &Row) -> Result<bool> {
        let is_header = row.has_serial_heading_in(self.serial)
            || self
                .slot
                .is_some_and(|slot| row.has_serial_heading_in(slot));
        if !is_header {
            return Ok(false);
        }
        if row.serial_columns() != self.header.serial_columns()
            || row.slot_columns() != self.header.slot_columns()
        {
            fail!(BadFile at row.line,
                "line {} is a second header, unlike that on line {}", row.line, self.header.line);
        }
        Ok(true)
    }

    fn check_shape(&self, Row { line, cells }: &Row) -> Result<()> {
        let width = self.header.cells.len();
        if cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            fail!(BadFile at *line, "line {line} has more columns than the header";
                next "put quotes around a serial that holds a separator");
        }
        if cells.len() == 1 && width > 1 && cells[0].contains(SEPARATORS) {
            fail!(BadFile at *line, "line {line} does not separate its columns as the header does");
        }
        Ok(())
    }

    /// `None` for an empty slot.
    fn unit(&self, mut row: Row) -> Result<Option<Listed>> {
        let line = row.line;
        let slot = self.slot.and_then(|column| row.cell(column));
        let serial = match row.cell(self.serial) {
            Some(serial) => serial,
            None if slot.is_some() => return Ok(None),
            None => fail!(BadFile at line, "line {line} has no serial"),
        };
        if self.slot.is_some() && slot.is_none() {
            fail!(BadFile at line, "line {line} has a serial but no slot");
        }
        row.cells.remove(self.serial);
        Ok(Some(Listed {
            unit: Unit { line, serial, slot },
            other_cells: row.cells,
            columns: [self.serial].into_iter().chain(self.slot).collect(),
        }))
    }
}

/// With no header, only lines that could not be a title or a heading are taken.
fn without_header(text: &str) -> Result<Vec<Listed>> {
    let mut list = Vec::new();
    for (line, content) in text::numbered_lines(text) {
        let serial = sheet::cell_text(content);
        let has_digit = serial.contains(|c: char| c.is_ascii_digit());
        if !has_digit || serial.contains(' ') || serial.contains(SEPARATORS) {
            fail!(BadFile at line,
                "line {line}: no column is headed `serial`, and this line is not just a serial";
                next "add a header line, such as `slot,serial`");
        }
        list.push(Listed {
            unit: Unit {
                line,
                serial,
                slot: None,
            },
            other_cells: Vec::new(),
            columns: vec![0],
        });
    }
    serials::refuse_title(&list)?;
    Ok(list)
}
