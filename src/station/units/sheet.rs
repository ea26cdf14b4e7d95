//! The rows and the header of a table, as a spreadsheet saves it.

use crate::field::names;

const SERIAL_HEADINGS: &str = "serial serials serial_number serial_numbers serial_no serial_nr sn \
    barcode seriennummer シリアル シリアル番号 シリアルno 製造番号";
const SLOT_HEADINGS: &str =
    "slot slots slot_name slot_number slot_no slot_id スロット スロット番号";
/// What may stand before and after a heading, as in `Pack Serial No.`.
const OWNERS: [&str; 7] = [
    "",
    "pack",
    "battery",
    "batterypack",
    "unit",
    "device",
    "product",
];
const ENDINGS: [&str; 6] = ["", "number", "no", "nr", "num", "id"];
pub const SEPARATORS: [char; 4] = ['|', '\t', ';', ','];
/// How far down a header may lie, under titles and notes.
const MOST_TITLE_LINES: usize = 30;
pub const MOST_COLUMNS: usize = 256;

#[derive(Clone)]
pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// `None` where the cell is missing or empty.
    pub fn cell(&self, column: usize) -> Option<String> {
        let cell = self.cells.get(column)?;
        (!cell.is_empty()).then(|| cell.clone())
    }

    pub fn serial_columns(&self) -> Vec<usize> {
        let plain = self.columns_headed(SERIAL_HEADINGS);
        if !plain.is_empty() {
            return plain;
        }
        (0..self.cells.len())
            .filter(|column| self.has_serial_heading_in(*column))
            .collect()
    }

    pub fn slot_columns(&self) -> Vec<usize> {
        self.columns_headed(SLOT_HEADINGS)
    }

    pub fn has_serial_heading_in(&self, column: usize) -> bool {
        self.cell(column)
            .is_some_and(|cell| is_serial_heading(&cell))
    }

    fn columns_headed(&self, headings: &str) -> Vec<usize> {
        (0..self.cells.len())
            .filter(|column| names::is_among(&self.cells[*column], headings))
            .collect()
    }

    pub fn is_comment(&self) -> bool {
        self.cells[0].starts_with("# ")
    }
}

fn is_serial_heading(cell: &str) -> bool {
    let letters = cell
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "");
    let rests = OWNERS
        .iter()
        .filter_map(|owner| letters.strip_prefix(owner));
    rests
        .flat_map(|rest| {
            ENDINGS
                .iter()
                .filter_map(|ending| rest.strip_suffix(ending))
        })
        .any(|core| names::is_among(core, SERIAL_HEADINGS))
}

/// Nothing, or a rule such as `-----+-----`.
pub fn is_filler(text: &str) -> bool {
    !text.contains(|c: char| c.is_alphanumeric() || c == '#' || c == '?')
}

pub struct Header {
    pub delimiter: u8,
    pub row: Row,
}

impl Header {
    /// The delimiter is the one that gives the header the most columns.
    pub fn find(text: &str) -> Option<Self> {
        SEPARATORS
            .into_iter()
            .filter_map(|delimiter| Self::find_with(text, delimiter as u8))
            .max_by_key(|header| (header.row.cells.len(), header.row.line))
    }

    /// A title can itself read "Serials", so a heading with no slot column gives way to a later
    /// one.
    fn find_with(text: &str, delimiter: u8) -> Option<Self> {
        let headings: Vec<Row> = rows(text, delimiter)
            .filter(|row| !row.is_comment())
            .take(MOST_TITLE_LINES)
            .filter(|row| !row.serial_columns().is_empty())
            .collect();
        let best = headings
            .iter()
            .find(|row| !row.slot_columns().is_empty())
            .or(headings.last())?;
        // Lists that were pasted together repeat their header.
        let row = headings.iter().find(|row| row.cells == best.cells)?.clone();
        Some(Self { delimiter, row })
    }
}

/// Spreadsheets protect leading zeros as `="0042"` or `'0042`.
pub fn cell_text(cell: &str) -> String {
    let cell =
        cell.trim_matches(|c: char| c.is_whitespace() || ['\u{200B}', '\u{FEFF}'].contains(&c));
    let wrappers = [("=\"", '"'), ("\"", '"'), ("'", '\'')];
    let unwrapped = wrappers
        .iter()
        .find_map(|(start, end)| cell.strip_prefix(start)?.strip_suffix(*end));
    unwrapped
        .or_else(|| cell.strip_prefix('\''))
        .unwrap_or(cell)
        .trim()
        .to_string()
}

pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    reader
        .into_records()
        .flatten()
        .filter(|record| !record.as_slice().trim().is_empty())
        .map(|record| Row {
            line: line_of(&record, text),
            cells: record.iter().take(MOST_COLUMNS).map(cell_text).collect(),
        })
        .filter(|row| !is_filler(&row.cells.concat()))
}

/// The reader's position is from before any blank lines that it skipped.
fn line_of(record: &csv::StringRecord, text: &str) -> usize {
    let Some(position) = record.position() else {
        return 0;
    };
    let rest = &text.as_bytes()[position.byte() as usize..];
    let blank_lines = rest.iter().take_while(|byte| **byte == b'\n').count();
    position.line() as usize + blank_lines
}
