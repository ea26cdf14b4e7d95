//! A unit list: which serial sits in which slot, as a spreadsheet saves it.

mod list;
mod order;
mod serials;
mod sheet;
#[cfg(feature = "cli")]
mod workbook;

use std::collections::HashMap;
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

/// Gives the serial that a cell stands for, if the job takes it.
pub type Accept<'a> = &'a dyn Fn(&str) -> Result<String>;

/// A list as text. A workbook's row is the line of the same number.
#[derive(Default)]
struct Table {
    text: String,
    /// By line and column: why a cell will not do as a serial or a slot.
    doubts: HashMap<(usize, usize), Doubt>,
}

/// What a cell is, and the next step.
type Doubt = (&'static str, &'static str);

pub fn parse(text: &str) -> Result<Vec<Unit>> {
    let list = list::parse(text)?;
    serials::check(&list)?;
    Ok(list.into_iter().map(|listed| listed.unit).collect())
}

/// Each unit's slot index and serial. With no slot column, units fill the slots in order.
pub fn assign(path: &Path, station: &Station, accept: Accept) -> Result<Vec<(usize, String)>> {
    let bytes = text::read_bytes(path, Limit::UNITS)?;
    let table = Table::of(&bytes).map_err(|error| error.in_file(path))?;
    fill_slots(&table, station, accept)
        .map_err(|error| error.quoting(&table.text, str::to_string).in_file(path))
}

impl Table {
    fn of(bytes: &[u8]) -> Result<Self> {
        #[cfg(feature = "cli")]
        if bytes.starts_with(b"PK\x03\x04") {
            return workbook::read(bytes);
        }
        Ok(Self {
            text: text::decode(bytes)?,
            ..Self::default()
        })
    }

    fn refuse_doubts(&self, list: &[Listed]) -> Result<()> {
        for Listed { unit, columns, .. } in list {
            let line = unit.line;
            for (role, column) in ["serial", "slot"].iter().zip(columns) {
                if let Some((what, next)) = self.doubts.get(&(line, *column)) {
                    fail!(BadFile at line, "line {line}: the {role} is {what}"; next "{next}");
                }
            }
        }
        Ok(())
    }
}

fn fill_slots(table: &Table, station: &Station, accept: Accept) -> Result<Vec<(usize, String)>> {
    let list = list::parse(&table.text)?;
    table.refuse_doubts(&list)?;
    serials::check(&list)?;
    order::check(&table.text, &list, station)?;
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
        let serial = accept(&serial).map_err(|error| {
            let error = error.during(format_args!("line {line}")).at_line(line);
            error.next("correct that serial, or the profile")
        })?;
        assigned.push((index, serial));
    }
    Ok(assigned)
}
