//! A list with no slot column fills the slots in order, unless anything in it says otherwise.

use std::collections::HashSet;

use super::list::Listed;
use super::sheet;
use crate::error::{Result, fail};
use crate::station::slots::Station;

pub fn check(text: &str, list: &[Listed], station: &Station) -> Result<()> {
    if list.iter().any(|listed| listed.unit.slot.is_some()) {
        return Ok(());
    }
    let columns = list.iter().map(|listed| listed.other_cells.len()).max();
    (0..columns.unwrap_or(0))
        .try_for_each(|column| refuse_unheaded_slots(column, list, station))?;
    refuse_gaps(text, list, station)
}

/// A column of slots under another heading must not lose to the order of the lines, even where one
/// of them is mistyped.
fn refuse_unheaded_slots(column: usize, list: &[Listed], station: &Station) -> Result<()> {
    let cells = list
        .iter()
        .map(|listed| listed.other_cells.get(column).map_or("", String::as_str));
    let cells: Vec<&str> = cells.collect();
    let distinct = cells.iter().collect::<HashSet<_>>().len();
    // A grade or a quantity repeats, and a program's row numbers may start at 0.
    let repeats = distinct + 1 < cells.len() || distinct == 1 && cells.len() > 1;
    let counts_from_0 = cells
        .iter()
        .enumerate()
        .all(|(order, cell)| cell.parse() == Ok(order));
    if repeats || counts_from_0 {
        return Ok(());
    }
    let slots: Vec<_> = cells.iter().map(|cell| slot_meant(cell, station)).collect();
    let stray =
        (0..slots.len().min(station.slots.len())).find(|order| slots[*order] != Some(*order));
    let Some(order) = stray.filter(|_| 2 * slots.iter().flatten().count() >= slots.len()) else {
        return Ok(());
    };
    let (line, name) = (list[order].unit.line, cells[order]);
    let what = if slots[order].is_some() {
        "names a slot"
    } else {
        "stands among slots"
    };
    fail!(BadFile at line, "line {line}: `{name}` {what}, but no column is headed `slot`";
        next "head that column `slot`; or remove it, to fill the slots in order")
}

/// By its name, or by its number as in `3`, `03`, `#3` or `Bay 3`.
fn slot_meant(cell: &str, station: &Station) -> Option<usize> {
    let named = |name| station.slots.iter().position(|slot| slot.is_named(name));
    let last_word = cell.rsplit([' ', '#']).next().unwrap_or(cell);
    let numbered = || {
        let number: usize = last_word.trim_end_matches(".0").parse().ok()?;
        number
            .checked_sub(1)
            .filter(|index| *index < station.slots.len())
    };
    named(cell).or_else(|| named(last_word)).or_else(numbered)
}

/// With slots to spare, a blank line, a rule or a comment may be an empty slot or mean nothing.
fn refuse_gaps(text: &str, list: &[Listed], station: &Station) -> Result<()> {
    if list.len() >= station.slots.len() {
        return Ok(());
    }
    let is_gap = |line: &&str| {
        sheet::is_filler(line) || line.trim_start_matches([' ', '"']).starts_with("# ")
    };
    let first_filled = text.lines().take_while(is_gap).count() + 1;
    let mut lines = (1..).zip(text.lines());
    for Listed { unit, .. } in list {
        let previous = unit.line - 1;
        let mut above = || lines.find(|(number, _)| *number >= previous);
        if previous > first_filled
            && let Some((_, gap)) = above().filter(|(_, line)| is_gap(line))
        {
            let is_blank = gap.trim_matches([' ', '"', ',', ';', '\t']).is_empty();
            let what = if is_blank {
                "is blank"
            } else {
                "has no serial"
            };
            fail!(BadFile at previous,
                "line {previous} {what} and may stand for an empty slot, so the slot of `{}` is \
                 ambiguous", unit.serial;
                next "add a `slot` column, or remove that line");
        }
    }
    Ok(())
}
