//! A unit list: which serial sits in which slot, as a spreadsheet saves it.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::slots::Station;
use crate::error::{Code, Result, fail};
use crate::field::names;
use crate::files::text::{self, Limit};

const SERIAL_HEADINGS: &str = "serial serials serial_number serial_numbers serial_no serial_nr sn barcode seriennummer シリアル シリアル番号 シリアルno 製造番号";
const SLOT_HEADINGS: &str =
    "slot slots slot_name slot_number slot_no slot_id スロット スロット番号";
const SEPARATORS: [char; 4] = ['|', '\t', ';', ','];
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

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        // The reader's position is from before any blank lines that it skipped.
        let (line, byte) = record.position().map_or((0, 0), |position| {
            (position.line() as usize, position.byte() as usize)
        });
        (
            line + text.as_bytes()[byte..]
                .iter()
                .take_while(|byte| **byte == b'\n')
                .count(),
            record.iter().map(cell_text).collect(),
        )
    };
    let says_something =
        |(_, cells): &Row| cells.iter().any(|cell| !cell.is_empty()) && !cells[0].starts_with("# ");
    reader
        .into_records()
        .flatten()
        .map(row)
        .filter(says_something)
}

fn column(header: &[String], headings: &str) -> Vec<usize> {
    (0..header.len())
        .filter(|index| names::is_among(&header[*index], headings))
        .collect()
}

/// A title can itself read "Serials", so a heading with no slot column gives way to a later one.
fn find_header(text: &str, delimiter: u8) -> Option<Row> {
    let is_heading = |row: &Row| !column(&row.1, SERIAL_HEADINGS).is_empty();
    let headings: Vec<Row> = rows(text, delimiter)
        .take(MOST_TITLE_LINES)
        .filter(is_heading)
        .collect();
    let header = headings
        .iter()
        .find(|row| !column(&row.1, SLOT_HEADINGS).is_empty())
        .or(headings.last())?;
    // Lists that were pasted together repeat their header.
    headings.iter().find(|row| row.1 == header.1).cloned()
}

pub fn parse(text: &str) -> Result<Vec<Unit>> {
    Ok(parse_with_cells(text)?
        .into_iter()
        .map(|(unit, _)| unit)
        .collect())
}

/// Each unit with the other cells of its row.
fn parse_with_cells(text: &str) -> Result<Vec<(Unit, Vec<String>)>> {
    let header = SEPARATORS
        .into_iter()
        .filter_map(|delimiter| Some((delimiter as u8, find_header(text, delimiter as u8)?)))
        .max_by_key(|(_, header)| (header.1.len(), header.0));
    let Some((delimiter, (header_line, header))) = header else {
        return without_header(text);
    };
    let columns = |cells: &[String]| (column(cells, SERIAL_HEADINGS), column(cells, SLOT_HEADINGS));
    let (serials, slots) = columns(&header);
    let ([serial], slot @ ([] | [_])) = (&serials[..], &slots[..]) else {
        fail!(BadFile at header_line, "line {header_line}: two columns have the same meaning"; next "rename one of them");
    };
    // An open quote swallows every later line, this one included.
    let ended = format!("{text}\nend");
    let mut rows = rows(&ended, delimiter)
        .filter(|row| row.0 > header_line)
        .peekable();
    let (mut units, mut last_line) = (Vec::new(), header_line);
    while let Some((line, mut cells)) = rows.next() {
        last_line = line;
        if rows.peek().is_none() {
            break;
        }
        let cell = |index: &usize| cells.get(*index).filter(|cell| !cell.is_empty()).cloned();
        let is_heading =
            |index| cell(index).is_some_and(|cell| names::is_among(&cell, SERIAL_HEADINGS));
        if is_heading(serial) || slot.iter().any(is_heading) {
            if columns(&cells) == columns(&header) {
                continue;
            }
            fail!(BadFile at line,
                "line {line} is a second header, unlike that on line {header_line}"
            );
        }
        if cells.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            fail!(BadFile at line, "line {line} has more columns than the header";
                next "put quotes around a serial that holds a separator");
        }
        match (cell(serial), slot.first().map(cell)) {
            _ if cells.len() == 1 && header.len() > 1 && cells[0].contains(SEPARATORS) => {
                fail!(BadFile at line,
                    "line {line} does not separate its columns as the header does"
                )
            }
            (Some(_), Some(None)) => fail!(BadFile at line, "line {line} has a serial but no slot"),
            (Some(text), slot) => {
                cells.remove(*serial);
                units.push((
                    Unit {
                        line,
                        serial: text,
                        slot: slot.flatten(),
                    },
                    cells,
                ));
            }
            // An empty slot.
            (None, Some(Some(_))) => {}
            (None, _) => fail!(BadFile at line, "line {line} has no serial"),
        }
    }
    if last_line != ended.lines().count() {
        fail!(BadFile at last_line, "line {last_line}: a quote is not closed");
    }
    checked(units)
}

/// With no header, only lines that could not be a title or a heading are taken.
fn without_header(text: &str) -> Result<Vec<(Unit, Vec<String>)>> {
    let unit = |(line, content): (usize, &str)| match cell_text(content) {
        serial
            if serial.contains(|c: char| c.is_ascii_digit())
                && !serial.contains(' ')
                && !serial.contains(SEPARATORS) =>
        {
            Ok((
                Unit {
                    line,
                    serial,
                    slot: None,
                },
                Vec::new(),
            ))
        }
        _ => {
            fail!(BadFile at line, "line {line}: no column is headed `serial`, and this line is not just a serial";
                next "add a header line, such as `slot,serial`")
        }
    };
    checked(
        text::numbered_lines(text)
            .map(unit)
            .collect::<Result<_>>()?,
    )
}

/// Cyrillic, Chinese or Korean text that was read as Windows-1252 comes out like Ïèïà.
fn is_garbled(text: &str) -> bool {
    text.split(|c| !('\u{80}'..='\u{FF}').contains(&c))
        .any(|run| run.chars().count() >= 3)
}

fn checked(units: Vec<(Unit, Vec<String>)>) -> Result<Vec<(Unit, Vec<String>)>> {
    let mut seen = HashMap::new();
    for (Unit { line, serial, .. }, _) in &units {
        if serial.to_uppercase().contains("E+") && serial.replace(',', ".").parse::<f64>().is_ok() {
            fail!(BadFile at *line, "line {line}: `{serial}` is a serial that a spreadsheet has rounded";
                next "format the column as text, and enter the serials again");
        }
        if serial.contains('\n') {
            fail!(BadFile at *line, "line {line}: a quote is not closed");
        }
        if is_garbled(serial) {
            fail!(BadFile at *line, "line {line}: `{serial}` seems to be in an unknown code page";
                next "save the file as CSV UTF-8");
        }
        if let Some(first) = seen.insert(serial.to_lowercase(), line) {
            fail!(BadFile at *line,
                "line {line}: duplicate serial `{serial}`; see line {first}"
            );
        }
    }
    if units.is_empty() {
        fail!(BadFile, "there are no serials");
    }
    Ok(units)
}

/// A column of slot names under another heading must not lose to the order of the lines.
fn refuse_unheaded_slots(units: &[(Unit, Vec<String>)], station: &Station) -> Result<()> {
    let Some((_, first)) = units.first().filter(|(unit, _)| unit.slot.is_none()) else {
        return Ok(());
    };
    for column in 0..first.len() {
        let index = |cells: &[String]| {
            station
                .slots
                .iter()
                .position(|slot| cells.get(column).is_some_and(|cell| slot.is_named(cell)))
        };
        let Some(named) = units
            .iter()
            .map(|(_, cells)| index(cells))
            .collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        let are_distinct = named.iter().collect::<HashSet<_>>().len() == named.len();
        if let Some(order) = (0..named.len()).find(|order| are_distinct && named[*order] != *order)
        {
            let (unit, cells) = &units[order];
            fail!(BadFile at unit.line, "line {}: `{}` names a slot, but no column is headed `slot`", unit.line, cells[column];
                next "head that column `slot`; or remove it, to fill the slots in order");
        }
    }
    Ok(())
}

/// With slots to spare, a blank line may be an empty slot or mean nothing.
fn refuse_gaps(text: &str, units: &[(Unit, Vec<String>)], station: &Station) -> Result<()> {
    if units.len() >= station.slots.len() || units.iter().any(|(unit, _)| unit.slot.is_some()) {
        return Ok(());
    }
    let is_blank = |line: &&str| !line.contains(char::is_alphanumeric);
    let lines: Vec<&str> = text.lines().collect();
    for (Unit { line, serial, .. }, _) in units {
        let above = lines.get(..line - 1).unwrap_or_default();
        if above.last().is_some_and(is_blank) && !above.iter().all(is_blank) {
            fail!(BadFile at line - 1, "line {} is blank and may stand for an empty slot, so the slot of `{serial}` is ambiguous", line - 1;
                next "add a `slot` column, or remove the blank line");
        }
    }
    Ok(())
}

/// Each unit's slot index and serial. With no slot column, units fill the slots in order.
pub fn assign(path: &Path, station: &Station) -> Result<Vec<(usize, String)>> {
    let text = text::read(path, Limit::UNITS)?;
    let assign = || {
        let mut assigned: Vec<(usize, String)> = Vec::new();
        let units = parse_with_cells(&text)?;
        refuse_unheaded_slots(&units, station)?;
        refuse_gaps(&text, &units, station)?;
        for (order, (Unit { line, serial, slot }, _)) in units.into_iter().enumerate() {
            let index = slot
                .map_or(Ok(order), |name| station.slot_index(&name))
                .map_err(|why| {
                    Code::BadFile
                        .error(format!("line {line}: {why}"))
                        .at_line(line)
                })?;
            if index >= station.slots.len() || assigned.iter().any(|earlier| earlier.0 == index) {
                fail!(BadFile at line, "line {line}: there is no free slot for `{serial}`: a slot holds one pack";
                    next "list one load of the station, or use --loop");
            }
            assigned.push((index, serial));
        }
        Ok(assigned)
    };
    assign().map_err(|error| error.quoting(&text, str::to_string).in_file(path))
}
