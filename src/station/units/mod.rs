//! A unit list: which serial sits in which slot, as a spreadsheet saves it.

mod list;
mod sheet;

use std::collections::HashSet;
use std::path::Path;

use super::slots::Station;
use crate::error::{Result, fail};
use crate::files::text::{self, Limit};
use list::Listed;

#[derive(Debug, PartialEq, Eq)]
pub struct Unit {
    pub line: usize,
    pub serial: String,
    pub slot: Option<String>,
}

pub fn parse(text: &str) -> Result<Vec<Unit>> {
    let list = list::parse(text)?;
    Ok(list.into_iter().map(|listed| listed.unit).collect())
}

/// Each unit's slot index and serial. With no slot column, units fill the slots in order.
pub fn assign(path: &Path, station: &Station) -> Result<Vec<(usize, String)>> {
    let text = text::read(path, Limit::UNITS)?;
    fill_slots(&text, station).map_err(|error| error.quoting(&text, str::to_string).in_file(path))
}

fn fill_slots(text: &str, station: &Station) -> Result<Vec<(usize, String)>> {
    let list = list::parse(text)?;
    refuse_unheaded_slots(&list, station)?;
    refuse_gaps(text, &list, station)?;
    let mut assigned: Vec<(usize, String)> = Vec::new();
    for (order, listed) in list.into_iter().enumerate() {
        let Unit { line, serial, slot } = listed.unit;
        let index = match slot.map(|name| station.slot_index(&name)) {
            None => order,
            Some(Ok(index)) => index,
            Some(Err(why)) => fail!(BadFile at line, "line {line}: {why}"),
        };
        let is_taken = assigned.iter().any(|(earlier, _)| *earlier == index);
        if index >= station.slots.len() || is_taken {
            fail!(BadFile at line,
                "line {line}: there is no free slot for `{serial}`: a slot holds one pack";
                next "list one load of the station, or use --loop");
        }
        assigned.push((index, serial));
    }
    Ok(assigned)
}

/// A column of slot names under another heading must not lose to the order of the lines.
fn refuse_unheaded_slots(list: &[Listed], station: &Station) -> Result<()> {
    let Some(first) = list.first().filter(|first| first.unit.slot.is_none()) else {
        return Ok(());
    };
    for column in 0..first.other_cells.len() {
        let Some(slots) = slots_named_in(column, list, station) else {
            continue;
        };
        if let Some(order) = (0..slots.len()).find(|order| slots[*order] != *order) {
            let line = list[order].unit.line;
            let name = &list[order].other_cells[column];
            fail!(BadFile at line,
                "line {line}: `{name}` names a slot, but no column is headed `slot`";
                next "head that column `slot`; or remove it, to fill the slots in order");
        }
    }
    Ok(())
}

/// The slot indices, if every cell of `column` names a slot of its own.
fn slots_named_in(column: usize, list: &[Listed], station: &Station) -> Option<Vec<usize>> {
    let mut slots = Vec::new();
    for listed in list {
        let cell = listed.other_cells.get(column)?;
        slots.push(station.slots.iter().position(|slot| slot.is_named(cell))?);
    }
    let are_distinct = slots.iter().collect::<HashSet<_>>().len() == slots.len();
    are_distinct.then_some(slots)
}

/// With slots to spare, a blank line may be an empty slot or mean nothing.
fn refuse_gaps(text: &str, list: &[Listed], station: &Station) -> Result<()> {
    if list.len() >= station.slots.len() || list.iter().any(|listed| listed.unit.slot.is_some()) {
        return Ok(());
    }
    let is_blank = |line: &&str| !line.contains(char::is_alphanumeric);
    let first_filled = text.lines().take_while(is_blank).count() + 1;
    let mut lines = (1..).zip(text.lines());
    for Listed { unit, .. } in list {
        let previous = unit.line - 1;
        let mut above = || lines.find(|(number, _)| *number >= previous);
        if previous > first_filled && above().is_some_and(|(_, line)| is_blank(&line)) {
            fail!(BadFile at previous,
                "line {previous} is blank and may stand for an empty slot, so the slot of `{}` is \
                 ambiguous", unit.serial;
                next "add a `slot` column, or remove the blank line");
        }
    }
    Ok(())
}
