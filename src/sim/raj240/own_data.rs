//! The calibration values in data flash (Table 46), and the conversions that use them.

use serde::{Deserialize, Serialize};

use super::analog::Analog;
use super::board::Board;
use super::flash::{BLANK, BLOCK, Flash};

pub const OWN_DATA: u32 = 0xF1800;
const LENGTH: usize = 0xA2;

pub const ZERO_CURRENT: u32 = 0x88;
pub const DISCHARGE: Slot = Slot {
    raw: 0x8C,
    reference: 0x90,
};
pub const TEMPERATURE: Slot = Slot {
    raw: 0x92,
    reference: 0x94,
};
pub const BAND_GAP: u32 = 0x9E;
pub const REGULATOR: u32 = 0xA0;

/// Where one calibration point is kept, as offsets into the own data.
#[derive(Clone, Copy)]
pub struct Slot {
    pub raw: u32,
    pub reference: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Low,
    High,
}

/// A voltage that is calibrated at a low and a high point.
#[derive(Clone, Copy)]
pub enum Input {
    Cell(usize),
    Pack,
    Total,
}

impl Input {
    pub fn slot(self, side: Side) -> Slot {
        let (low_raw, to_high, to_reference) = match self {
            Self::Cell(index) => (2 * index as u32, 0x20, 0x40),
            Self::Pack => (0x80, 2, 4),
            Self::Total => (0x96, 2, 4),
        };
        let raw = if side == Side::High {
            low_raw + to_high
        } else {
            low_raw
        };
        Slot {
            raw,
            reference: raw + to_reference,
        }
    }
}

/// A copy in RAM, taken at reset.
#[derive(Default, Serialize, Deserialize)]
pub struct OwnData(#[serde(with = "hex")] pub Vec<u8>);

impl OwnData {
    pub fn load(flash: &Flash) -> Self {
        Self(flash.head(OWN_DATA / BLOCK, LENGTH))
    }

    /// What a faultless calibration of `analog` would store, at the points of Table 45.
    pub fn ideal(analog: &Analog, board: &Board) -> Self {
        let mut own = Self(vec![BLANK; LENGTH]);
        for (input, side) in required_points(board) {
            let cell_mv = if side == Side::High { 4200 } else { 2500 };
            let (channel, mv) = match input {
                Input::Cell(index) => (analog.cells[index], cell_mv),
                Input::Pack => (analog.pack, cell_mv * board.settings.cells as u16),
                Input::Total => (analog.total, cell_mv * board.settings.cells as u16),
            };
            own.put_point(input.slot(side), channel.word(mv.into()), mv);
        }
        own.put(ZERO_CURRENT, &analog.current_counts(0.0).to_le_bytes());
        own.put(DISCHARGE.raw, &analog.current_counts(-1000.0).to_le_bytes());
        own.put(DISCHARGE.reference, &1000u16.to_le_bytes());
        if board.model.extras {
            own.put(BAND_GAP, &analog.band_gap.to_le_bytes());
            own.put(REGULATOR, &analog.regulator.to_le_bytes());
        }
        own
    }

    pub fn put(&mut self, offset: u32, bytes: &[u8]) {
        self.0[offset as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn put_point(&mut self, slot: Slot, raw: u16, reference: u16) {
        self.put(slot.raw, &raw.to_le_bytes());
        self.put(slot.reference, &reference.to_le_bytes());
    }

    fn word(&self, offset: u32) -> i64 {
        match self.0.get(offset as usize..offset as usize + 2) {
            Some(&[low, high]) => low as i64 | (high as i64) << 8,
            _ => 0xFFFF,
        }
    }

    fn long(&self, offset: u32) -> i64 {
        self.word(offset) | self.word(offset + 2) << 16
    }

    fn has(&self, slot: Slot) -> bool {
        self.word(slot.raw) != 0xFFFF && self.word(slot.reference) != 0xFFFF
    }

    /// The check at start-up. It asks only that nothing is blank, and never for the temperature.
    pub fn is_complete(&self, board: &Board) -> bool {
        required_points(board).all(|(input, side)| self.has(input.slot(side)))
            && self.long(ZERO_CURRENT) != 0xFFFF_FFFF
            && self.long(DISCHARGE.raw) != 0xFFFF_FFFF
            && self.word(DISCHARGE.reference) != 0xFFFF
            && (!board.model.extras
                || (self.word(BAND_GAP) != 0xFFFF && self.word(REGULATOR) != 0xFFFF))
    }

    /// 7.15, 7.17 and 7.18. Divisions cut off, as integer code does; one by zero gives zero.
    pub fn millivolts(&self, input: Input, raw: u16, one_point: bool) -> u16 {
        let (low, high) = (input.slot(Side::Low), input.slot(Side::High));
        let (low_raw, low_mv) = if one_point {
            (0, 0)
        } else {
            (self.word(low.raw), self.word(low.reference))
        };
        let rise = (i64::from(raw) - low_raw) * (self.word(high.reference) - low_mv);
        (rise.checked_div(self.word(high.raw) - low_raw).unwrap_or(0) + low_mv).clamp(0, 0xFFFF)
            as u16
    }

    /// 7.4, before the mask.
    pub fn milliamps(&self, raw: u32) -> i32 {
        let zero = self.long(ZERO_CURRENT);
        let scaled = (zero - i64::from(raw)) * self.word(DISCHARGE.reference);
        let most = i64::from(i32::MAX);
        scaled
            .checked_div(self.long(DISCHARGE.raw) - zero)
            .unwrap_or(0)
            .clamp(-most, most) as i32
    }

    /// In 0.1 K (7.2). The documents are silent on half a calibration; here it corrects nothing.
    pub fn temperature_offset(&self) -> i64 {
        if self.has(TEMPERATURE) {
            self.word(TEMPERATURE.reference) - self.word(TEMPERATURE.raw)
        } else {
            0
        }
    }
}

fn required_points(board: &Board) -> impl Iterator<Item = (Input, Side)> {
    let sides: &[Side] = if board.settings.features.one_point {
        &[Side::High]
    } else {
        &[Side::Low, Side::High]
    };
    let cells = (0..board.settings.cells).map(Input::Cell);
    let inputs = cells
        .chain([Input::Pack])
        .chain(board.model.extras.then_some(Input::Total));
    inputs.flat_map(move |input| sides.iter().map(move |side| (input, *side)))
}
