//! Readings in real units. The pack picks its unit of capacity and its scales, and packctl takes
//! them as they are, since changing them would be a write.

use super::commands::*;
use super::probe::Probe;
use crate::chip::pack::read_each;
use crate::error::Result;
use crate::field::{Board, Field, Reading, Unit};
use crate::smbus::Link;

const LACKED: &str = "the pack lacks this command";
const HIGHEST_CELL_MV: f64 = 5500.0;
/// True cells add up within 1 mV at rest. Under load, each is read at another moment.
const SUM_TOLERANCE: f64 = 0.02;

/// One readout, which asks once for what several fields depend on.
struct Readout<'a> {
    probe: Probe<'a>,
    in_capacity_mode: Option<bool>,
    cells: Option<Vec<Cell>>,
}

pub struct Cell {
    raw: u16,
    mv: f64,
}

pub fn read(link: &mut Link, fields: &[&'static Field]) -> Vec<Reading> {
    let mut readout = Probe::new(link).map(|probe| Readout {
        probe,
        in_capacity_mode: None,
        cells: None,
    });
    read_each(fields, |field| {
        readout.as_mut().map_err(|error| error.clone())?.read(field)
    })
}

impl Readout<'_> {
    fn read(&mut self, field: &'static Field) -> Result<Reading> {
        if let Some(index) = CELLS.iter().position(|cell| *cell == field) {
            return self.cell(index);
        }
        if !field.is_numeric() {
            return self.block(field);
        }
        let Some(word) = self.probe.word(field)? else {
            return Ok(Reading::unavailable(field, LACKED));
        };
        let decode = |word: u16| field.decode(&word.to_le_bytes(), Board::NONE);
        let reading = match (word, field.quantity_unit()) {
            (0xFFFF, Unit::Minute) => Reading::unavailable(field, "no estimate"),
            _ if field.scale_varies => self.scaled(field, word)?,
            _ if field == BATTERY_STATUS => decode(word & !ERROR_CODE),
            _ if field == AT_RATE_OK => decode(word.min(1)),
            _ => decode(word),
        };
        Ok(reading.with_raw(word.into()))
    }

    fn scaled(&mut self, field: &Field, word: u16) -> Result<Reading> {
        let specification = self.probe.specification;
        let current_scale = specification.current_scale();
        let (scale, unit) = match field.quantity_unit() {
            Unit::Millivolt => (specification.voltage_scale(), Unit::Millivolt),
            Unit::MilliampHour if self.in_capacity_mode()? => {
                (10.0 * current_scale, Unit::MilliwattHour)
            }
            _ if field == AT_RATE && self.in_capacity_mode()? => {
                (10.0 * current_scale, Unit::Milliwatt)
            }
            unit => (current_scale, unit),
        };
        Ok(Reading::derived(
            &field.unit(unit),
            field.integer(word.into()) as f64 * scale,
        ))
    }

    fn in_capacity_mode(&mut self) -> Result<bool> {
        if self.in_capacity_mode.is_none() {
            let mode = self.probe.word(BATTERY_MODE)?;
            self.in_capacity_mode = Some(mode.is_some_and(|mode| mode & CAPACITY_MODE != 0));
        }
        Ok(self.in_capacity_mode == Some(true))
    }

    fn block(&mut self, field: &Field) -> Result<Reading> {
        if !self.probe.can_read_blocks() {
            return Ok(Reading::unavailable(field, "the adapter has no block read"));
        }
        Ok(match self.probe.block(field)? {
            Some(bytes) => field.decode(&bytes, Board::NONE),
            None => Reading::unavailable(field, LACKED),
        })
    }

    fn cell(&mut self, index: usize) -> Result<Reading> {
        let cells = match &mut self.cells {
            Some(cells) => cells,
            unread => unread.insert(cell_voltages(&mut self.probe)?),
        };
        Ok(match cells.get(index) {
            Some(cell) => Reading::derived(CELLS[index], cell.mv).with_raw(cell.raw.into()),
            None if cells.is_empty() => {
                Reading::unavailable(CELLS[index], "the pack reports no cells that add up")
            }
            None => Reading::unavailable(CELLS[index], "the pack has no such cell"),
        })
    }
}

/// Up to the last cell that is not 0. Empty where the words are not cells, as their sum shows.
pub fn cell_voltages(probe: &mut Probe) -> Result<Vec<Cell>> {
    let mut words = Vec::new();
    for cell in CELLS {
        words.push(probe.word(cell)?.unwrap_or(0));
    }
    words.truncate(
        words
            .iter()
            .rposition(|word| *word != 0)
            .map_or(0, |last| last + 1),
    );
    let voltage_scale = probe.specification.voltage_scale();
    let total_mv = f64::from(probe.word(VOLTAGE)?.unwrap_or(0)) * voltage_scale;
    // The commands are the maker's own, so nothing says whether they follow VScale.
    let adding_up = |scale: f64| {
        let cells: Vec<_> = words
            .iter()
            .map(|&raw| Cell {
                raw,
                mv: f64::from(raw) * scale,
            })
            .collect();
        let miss = (cells.iter().map(|cell| cell.mv).sum::<f64>() - total_mv).abs();
        let fits = miss <= SUM_TOLERANCE * total_mv + voltage_scale * words.len() as f64;
        (fits && cells.iter().all(|cell| cell.mv <= HIGHEST_CELL_MV)).then_some(cells)
    };
    Ok(adding_up(1.0)
        .or_else(|| adding_up(voltage_scale))
        .unwrap_or_default())
}
