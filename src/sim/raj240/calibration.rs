//! The calibration loop (section 11): commands 0x57 and 0x58, and the items of Table 43.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::analog::Raw;
use super::board::Board;
use super::flash::Work;
use super::own_data::{
    BAND_GAP, DISCHARGE, Input, OWN_DATA, REGULATOR, Side, TEMPERATURE, ZERO_CURRENT,
};
use super::readings::temperature;
use crate::clock::ms;

pub const CHANNEL_TIME: Duration = ms(20);
const INTEGRATION_MS: u64 = 250;

/// The high byte of 0x58 (Table 44).
const BUSY: u8 = 0x01;
const FAILED: u8 = 0x04;
const DONE: u8 = 0x08;

#[derive(Clone, Copy)]
enum Item {
    Voltage(Input, Side),
    AllCells(Side),
    ZeroCurrent,
    Discharge,
    Temperature,
    BandGap,
    Regulator,
}

impl Item {
    /// `None` for what this part or this build lacks.
    fn decode(code: u8, board: &Board) -> Option<Self> {
        let cell = usize::from(code & 0x0F);
        let (has_cell, extras) = (cell < board.model.cell_inputs(), board.model.extras);
        Some(match code {
            0x00..=0x09 if has_cell => Self::Voltage(Input::Cell(cell), Side::Low),
            0x0A => Self::Voltage(Input::Pack, Side::Low),
            0x0B => Self::Voltage(Input::Pack, Side::High),
            0x0C => Self::AllCells(Side::Low),
            0x0D => Self::AllCells(Side::High),
            0x0E => Self::ZeroCurrent,
            0x0F => Self::Discharge,
            0x10 => Self::Temperature,
            0x20..=0x29 if has_cell => Self::Voltage(Input::Cell(cell), Side::High),
            0x2A if extras => Self::BandGap,
            0x2B if extras => Self::Regulator,
            0x2C if extras => Self::Voltage(Input::Total, Side::Low),
            0x2D if extras => Self::Voltage(Input::Total, Side::High),
            _ => return None,
        })
    }

    /// With one point, the first cell's high side brings the zero current along (11.2).
    fn takes_zero_current(self, board: &Board) -> bool {
        match self {
            Self::Voltage(Input::Cell(0), Side::High) | Self::AllCells(Side::High) => {
                board.settings.features.one_point
            }
            other => matches!(other, Self::ZeroCurrent),
        }
    }

    fn ends(self, board: &Board) -> Duration {
        let channels = match self {
            Self::ZeroCurrent | Self::Discharge => 0,
            Self::AllCells(_) => board.settings.cells as u32,
            _ => 1,
        };
        let converted = board.now + CHANNEL_TIME * channels;
        if self.takes_zero_current(board) || matches!(self, Self::Discharge) {
            // The integrator runs freely, so the window under way is of no use and the next one
            // counts.
            ms((converted.as_millis() as u64 / INTEGRATION_MS + 2) * INTEGRATION_MS)
        } else {
            converted
        }
    }

    /// The bytes to store, each with its offset. Nothing is averaged or checked for sense.
    fn results(self, raw: &Raw, board: &Board) -> Vec<(u32, Vec<u8>)> {
        let word = |offset, value: u16| (offset, value.to_le_bytes().to_vec());
        let voltage = |input: Input, side| {
            let counts = match input {
                Input::Cell(index) => raw.cells[index],
                Input::Pack => raw.pack,
                Input::Total => raw.total,
            };
            word(input.slot(side).raw, counts)
        };
        let mut results = match self {
            Self::Voltage(input, side) => vec![voltage(input, side)],
            Self::AllCells(side) => (0..board.settings.cells)
                .map(|cell| voltage(Input::Cell(cell), side))
                .collect(),
            Self::ZeroCurrent => Vec::new(),
            Self::Discharge => vec![(DISCHARGE.raw, raw.current.to_le_bytes().to_vec())],
            Self::Temperature => vec![word(
                TEMPERATURE.raw,
                temperature(board, 0, raw.thermistors[0], 0),
            )],
            Self::BandGap => vec![word(BAND_GAP, raw.band_gap)],
            Self::Regulator => vec![word(REGULATOR, raw.regulator)],
        };
        if self.takes_zero_current(board) {
            results.push((ZERO_CURRENT, raw.current.to_le_bytes().to_vec()));
        }
        results
    }

    /// The word that 0x57 reads.
    fn reference(self) -> Option<u32> {
        match self {
            Self::Voltage(input, side) => Some(input.slot(side).reference),
            Self::AllCells(side) => Some(Input::Cell(1).slot(side).reference),
            // The zero has no reference, and one sent anyway lands on another word. Which is not
            // known; here it spoils the discharge point.
            Self::ZeroCurrent | Self::Discharge => Some(DISCHARGE.reference),
            Self::Temperature => Some(TEMPERATURE.reference),
            Self::BandGap | Self::Regulator => None,
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Calibration {
    item: u8,
    state: u8,
    /// When the measurement under way ends.
    pub ends: Option<Duration>,
}

impl Calibration {
    pub fn status(&self) -> u16 {
        u16::from_le_bytes([self.item, self.state])
    }

    /// A write to 0x58. It replaces an item that is still under way.
    pub fn request(&mut self, word: u16, board: &mut Board) {
        [self.item, self.state] = word.to_le_bytes();
        self.ends = Item::decode(self.item, board)
            .filter(|_| self.state == BUSY)
            .map(|item| item.ends(board));
        if let Some(ends) = self.ends {
            board.keep_busy(ends);
        }
    }

    /// Stores all of the item's results, or none if any of its slots is taken.
    pub fn finish(&mut self, raw: &Raw, board: &mut Board) {
        self.ends = None;
        let results = Item::decode(self.item, board)
            .map(|item| item.results(raw, board))
            .unwrap_or_default();
        if results
            .iter()
            .all(|(offset, bytes)| board.flash.is_blank(OWN_DATA + offset, bytes.len() as u32))
        {
            for (offset, bytes) in results {
                board.begin(Work::Write {
                    address: OWN_DATA + offset,
                    bytes,
                });
            }
            self.state = DONE;
        } else {
            self.state = FAILED;
        }
    }

    pub fn reference(&self, board: &Board) -> u16 {
        let offset = Item::decode(self.item, board).and_then(Item::reference);
        offset.map_or(0xFFFF, |offset| board.flash.word(OWN_DATA + offset))
    }

    /// A write to 0x57. What it does during a measurement is unknown; here both are lost.
    pub fn set_reference(&mut self, value: u16, board: &mut Board) {
        if self.ends.take().is_some() {
            self.state = FAILED;
            return;
        }
        let offsets: Vec<u32> = match Item::decode(self.item, board) {
            Some(Item::AllCells(side)) => (0..board.model.cell_inputs())
                .map(|cell| Input::Cell(cell).slot(side).reference)
                .collect(),
            item => item.and_then(Item::reference).into_iter().collect(),
        };
        for address in offsets.into_iter().map(|offset| OWN_DATA + offset) {
            if board.flash.is_blank(address, 2) {
                board.begin(Work::Write {
                    address,
                    bytes: value.to_le_bytes().to_vec(),
                });
            }
        }
    }
}
