//! A unit list: which serial sits in which slot, as a spreadsheet saves it.

use std::collections::HashMap;
use std::path::Path;

use super::slots::Station;
use crate::error::{Code, Result, fail};
use crate::field::names;
use crate::files::text::{self, Limit};

const SERIAL_HEADINGS: &str = "serial serials serial_number serial_numbers serial_no sn barcode";
const SLOT_HEADINGS: &str = "slot slot_name slot_number slot_no";
/// How far down a header may lie, under titles and notes.
const MOST_TITLE_LINES: usize = 30;

#[derive(Debug, PartialEq, Eq)]
pub struct Unit {
    pub line: usize,
    pub serial: String,
    pub slot: Option<String>,
}

type Row = (usize, Vec<String>);

/// Spreadsheets protect leading zeros as `="0042"` or `'0042`.
fn cell_text(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || ['\u{200B}', '\u{FEFF}'].contains(&c));
    let unwrapped = ["=\"", "\""].iter().find_map(|start| cell.strip_prefix(start)?.strip_suffix('"'));
    unwrapped.or_else(|| cell.strip_prefix('\'')).unwrap_or(cell).trim().to_string()
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        // The reader's position is from before any blank lines that it skipped.
        let (line, byte) =
            record.position().map_or((0, 0), |position| (position.line() as usize, position.byte() as usize));
        (
            line + text.as_bytes()[byte..].iter().take_while(|byte| **byte == b'\n').count(),
            record.iter().map(cell_text).collect(),
        )
    };
    reader.into_records().flatten().map(row).filter(|row: &Row| row.1.iter().any(|cell| !cell.is_empty()))
}

fn column(header: &[String], headings: &str) -> Vec<usize> {
    (0..header.len()).filter(|index| names::is_among(&header[*index], headings)).collect()
}

pub fn parse(text: &str) -> Result<Vec<Unit>> {
    // A title can itself read "Serials", so the header is the last heading before the data.
    let header_with = |delimiter: u8| {
        let headings =
            rows(text, delimiter).take(MOST_TITLE_LINES).filter(|row| !column(&row.1, SERIAL_HEADINGS).is_empty());
        headings.last().map(|header| (delimiter, header))
    };
    let header = [b'|', b'\t', b';', b',']
        .into_iter()
        .filter_map(header_with)
        .max_by_key(|(_, header)| (header.1.len(), header.0));
    let Some((delimiter, (header_line, header))) = header else { return without_header(text) };
    let ([serial], slot @ ([] | [_])) = (&column(&header, SERIAL_HEADINGS)[..], &column(&header, SLOT_HEADINGS)[..])
    else {
        fail!(BadFile, "line {header_line}: two columns have the same meaning");
    };
    let mut units = Vec::new();
    for (line, cells) in rows(text, delimiter).filter(|row| row.0 > header_line) {
        let cell = |index: &usize| cells.get(*index).filter(|cell| !cell.is_empty()).cloned();
        if cells.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            fail!(BadFile, "line {line} has more columns than the header"; next "put quotes around a serial that holds a separator");
        }
        match (cell(serial), slot.first().map(cell)) {
            (Some(_), Some(None)) => fail!(BadFile, "line {line} has a serial but no slot"),
            (Some(serial), slot) => units.push(Unit { line, serial, slot: slot.flatten() }),
            // An empty slot.
            (None, Some(Some(_))) => {}
            (None, _) => fail!(BadFile, "line {line} has no serial"),
        }
    }
    checked(units)
}

/// With no header, only lines that could not be a title or a heading are taken.
fn without_header(text: &str) -> Result<Vec<Unit>> {
    let unit = |(line, content): (usize, &str)| match cell_text(content) {
        serial if serial.contains(|c: char| c.is_ascii_digit()) && !serial.contains([' ', ',', ';', '\t', '|']) => {
            Ok(Unit { line, serial, slot: None })
        }
        _ => {
            fail!(BadFile, "line {line}: no column is headed `serial`, and this line is not just a serial"; next "add a header line, such as `slot,serial`")
        }
    };
    checked(text::numbered_lines(text).map(unit).collect::<Result<_>>()?)
}

fn checked(units: Vec<Unit>) -> Result<Vec<Unit>> {
    let mut seen = HashMap::new();
    for Unit { line, serial, .. } in &units {
        if serial.to_uppercase().contains("E+") && serial.replace(',', ".").parse::<f64>().is_ok() {
            fail!(BadFile, "line {line}: `{serial}` is a serial that a spreadsheet has rounded"; next "format the column as text, and enter the serials again");
        }
        if serial.contains('\n') {
            fail!(BadFile, "line {line}: a quote is not closed");
        }
        if let Some(first) = seen.insert(serial.to_lowercase(), line) {
            fail!(BadFile, "line {line}: duplicate serial `{serial}`; see line {first}");
        }
    }
    if units.is_empty() {
        fail!(BadFile, "there are no serials");
    }
    Ok(units)
}

/// Each unit's slot index and serial. With no slot column, units fill the slots in order.
pub fn assign(path: &Path, station: &Station) -> Result<Vec<(usize, String)>> {
    let text = text::read(path, Limit::UNITS)?;
    let assign = || {
        let mut assigned: Vec<(usize, String)> = Vec::new();
        for (order, Unit { line, serial, slot }) in parse(&text)?.into_iter().enumerate() {
            let index = slot
                .map_or(Ok(order), |name| station.slot_index(&name))
                .map_err(|why| Code::BadFile.error(format!("line {line}: {why}")))?;
            if index >= station.slots.len() || assigned.iter().any(|earlier| earlier.0 == index) {
                fail!(BadFile, "line {line}: there is no free slot for `{serial}`: a slot holds one pack"; next "list one load of the station, or use --loop");
            }
            assigned.push((index, serial));
        }
        Ok(assigned)
    };
    assign().map_err(|error| error.during(path.display()))
}
