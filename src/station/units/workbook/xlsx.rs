//! The sheets of an .xlsx file, read cell by cell so that the range it claims costs nothing.

use std::collections::HashSet;
use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible, Style, Xlsx};

use super::archive::{Archive, attribute, number};
use super::{Budget, Hidden, Position, Sheet, UNCALCULATED, cell, damaged, too_large};
use crate::error::Result;

/// calamine gives each style its own copy of its font and format.
const MOST_STYLE_BYTES: usize = 100 << 20;
const BYTES_PER_STYLE: usize = 512;
const MOST_SHEETS: usize = 100;

pub fn sheets(bytes: &[u8], archive: &Archive) -> Result<Vec<Sheet>> {
    check_styles(archive)?;
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut sheets, mut used) = (Vec::new(), Budget::default());
    let mut listed = book.sheets_metadata().to_vec();
    listed.retain(|one| one.visible == SheetVisible::Visible && one.typ == SheetType::WorkSheet);
    if listed.len() > MOST_SHEETS {
        return Err(too_large());
    }
    for name in listed.iter().map(|listed| &listed.name) {
        let (hidden, formulas) = layout(archive, &part_of(archive, name)?)?;
        let mut reader = book.worksheet_cells_reader(name).map_err(damaged)?;
        let mut sheet = Sheet::new(name);
        while let Some((found, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
            let (row, column) = found.get_position();
            let (at, value) = (
                (row as usize, column as usize),
                found.get_value().clone().into(),
            );
            let cell = match value {
                Data::Empty if formulas.contains(&at) => ("=?".into(), Some(UNCALCULATED)),
                _ => cell(&value, |digits| shown(digits, reader.styles().get(style))),
            };
            sheet.put(at, cell, &hidden, &mut used)?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

/// Only a plain format, or one that is all zeros, is known to give these digits.
fn shown(digits: &str, style: Option<&Style>) -> Option<String> {
    let format = style.and_then(|style| style.number_format.as_ref());
    match format.map_or("@", |format| &format.format_code) {
        code if code == "@" || code == "#" || code.eq_ignore_ascii_case("general") => {
            Some(digits.into())
        }
        code if code.len() < 64 && code.trim_matches('0').is_empty() => {
            Some(format!("{digits:0>width$}", width = code.len()))
        }
        _ => None,
    }
}

fn check_styles(archive: &Archive) -> Result<()> {
    const STYLES: &str = "xl/styles.xml";
    let (mut styles, mut longest) = (0_usize, 0);
    if archive.has(STYLES) {
        archive.tags(STYLES, |name, tag| match name {
            "xf" | "font" | "fill" | "border" => styles += 1,
            "name" | "numFmt" => longest = longest.max(tag.len()),
            _ => {}
        })?;
    }
    match styles.saturating_mul(BYTES_PER_STYLE + 2 * longest) > MOST_STYLE_BYTES {
        true => Err(too_large()),
        false => Ok(()),
    }
}

fn part_of(archive: &Archive, sheet: &str) -> Result<String> {
    let look_up = |part, (key, value): (&str, &str), wanted| {
        let mut found = None;
        archive.tags(part, |name, tag| {
            if matches!(name, "sheet" | "Relationship")
                && attribute(tag, key).as_deref() == Some(value)
            {
                found = attribute(tag, wanted);
            }
        })?;
        found.ok_or_else(|| damaged(format!("the sheet `{sheet}` is missing")))
    };
    let id = look_up("xl/workbook.xml", ("name", sheet), "id")?;
    let target = look_up("xl/_rels/workbook.xml.rels", ("Id", &id), "Target")?;
    let is_whole = target.starts_with('/') || target.starts_with("xl/");
    Ok(if is_whole {
        target
    } else {
        format!("xl/{target}")
    })
}

/// What is hidden, and which cells have formulas.
fn layout(archive: &Archive, part: &str) -> Result<(Hidden, HashSet<Position>)> {
    let (mut hidden, mut formulas) = (Hidden::default(), HashSet::new());
    // Counted from 1, as in the file, where a row or cell with no number follows the last.
    let (mut row, mut column) = (0_usize, 0_usize);
    archive.tags(part, |name, tag| {
        let is_hidden = || matches!(attribute(tag, "hidden").as_deref(), Some("1" | "true"));
        match name {
            "row" => {
                (row, column) = (number(tag, "r").unwrap_or(row + 1).max(1), 0);
                hidden.rows.extend(is_hidden().then_some(row - 1..row));
            }
            "col" if is_hidden() => {
                let [min, max] = ["min", "max"].map(|end| number(tag, end).unwrap_or(0));
                hidden.columns.push(min.saturating_sub(1)..max);
            }
            "c" => column = attribute(tag, "r").map_or(column + 1, |name| column_of(&name)),
            "f" => drop(formulas.insert((row.saturating_sub(1), column.saturating_sub(1)))),
            _ => {}
        }
    })?;
    Ok((hidden, formulas))
}

/// 28 for `AB7`.
fn column_of(name: &str) -> usize {
    let letters = name.bytes().take_while(u8::is_ascii_alphabetic).take(3);
    letters.fold(0, |column, letter| column * 26 + usize::from(letter & 0x1F))
}
