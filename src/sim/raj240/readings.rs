//! One cycle's measurements, in the units that the commands report.

use serde::{Deserialize, Serialize};

use super::analog::{GROUND_COUNTS, PULL_UP_OHMS, Raw, SUPPLY_COUNTS};
use super::board::{Board, MOST_CELLS};
use super::flash::TRIM_BLOCK;
use super::own_data::{Input, OwnData};
use super::settings::Settings;

/// The silicon runs a little warmer than the cells, in 0.1 K.
const SELF_HEATING: f64 = 20.0;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Readings {
    pub cells_mv: [u16; MOST_CELLS],
    pub lowest_mv: u16,
    pub highest_mv: u16,
    pub sum_mv: u16,
    pub pack_mv: u16,
    pub total_mv: u16,
    pub current_ma: i32,
    pub is_charging: bool,
    pub is_discharging: bool,
    /// In 0.1 K, as are the next two.
    pub temperature: u16,
    pub second_temperature: u16,
    pub chip_temperature: u16,
}

impl Readings {
    pub fn convert_current(&mut self, raw: u32, own: &OwnData, settings: &Settings) {
        let current = own.milliamps(raw);
        self.current_ma = if current.abs() <= settings.mask_ma {
            0
        } else {
            current
        };
        self.is_charging = self.current_ma >= settings.charge_detect_ma;
        self.is_discharging =
            self.current_ma < 0 && -self.current_ma >= settings.discharge_detect_ma;
    }

    pub fn convert_voltages(&mut self, raw: &Raw, own: &OwnData, board: &Board) {
        let millivolts = |input, raw| own.millivolts(input, raw, board.settings.features.one_point);
        (self.cells_mv, self.lowest_mv, self.highest_mv, self.sum_mv) =
            ([0; MOST_CELLS], u16::MAX, 0, 0);
        for cell in 0..board.settings.cells {
            let mv = millivolts(Input::Cell(cell), raw.cells[cell]);
            self.cells_mv[cell] = mv;
            self.lowest_mv = self.lowest_mv.min(mv);
            self.highest_mv = self.highest_mv.max(mv);
            self.sum_mv = self.sum_mv.wrapping_add(mv);
        }
        self.pack_mv = millivolts(Input::Pack, raw.pack);
        self.total_mv = if board.model.extras {
            millivolts(Input::Total, raw.total)
        } else {
            0
        };
    }

    pub fn convert_temperatures(
        &mut self,
        raw: &Raw,
        own: &OwnData,
        board: &Board,
        ambient_c: f64,
    ) {
        let convert = |index| {
            temperature(
                board,
                index,
                raw.thermistors[index],
                own.temperature_offset(),
            )
        };
        self.temperature = convert(0);
        self.second_temperature = if board.settings.features.second_thermistor {
            convert(1)
        } else {
            0
        };
        self.chip_temperature = ((ambient_c + 273.0) * 10.0 + SELF_HEATING) as u16;
    }
}

/// 7.2 with its brackets put right, in 0.1 K. The step of 20 K is built in, whatever the table
/// says. Beyond the table the nearest segment carries on, so an open thermistor ends at 0 K.
pub fn temperature(board: &Board, thermistor: usize, raw: u16, offset: i64) -> u16 {
    let table = &board.settings.thermistors[thermistor];
    // The pull-up's value is part of the factory trim.
    let is_trim_lost = board.model.is_large() && board.flash.is_block_blank(TRIM_BLOCK);
    let pull_up = if is_trim_lost {
        0xFFFF
    } else {
        i64::from(PULL_UP_OHMS)
    };
    let raw = i64::from(raw);
    let ohms = pull_up * (raw - i64::from(GROUND_COUNTS)) / (i64::from(SUPPLY_COUNTS) - raw).max(1);
    let knot = |index: usize| i64::from(table.tens_of_ohms[index]) * 10;
    let index = (0..6).find(|index| ohms >= knot(index + 1)).unwrap_or(6);
    let along = ((knot(index) - ohms) * 200)
        .checked_div(knot(index) - knot(index + 1))
        .unwrap_or(0);
    (along + i64::from(table.temperatures[index]) + offset).clamp(0, 0xFFFF) as u16
}

/// The cells to bleed, a bit each, given those that are bled now (7.21).
pub fn cells_to_balance(bled: u16, readings: &Readings, settings: &Settings) -> u16 {
    let range = &settings.balance_range_mv;
    let is_in_range = readings.lowest_mv >= range.start && readings.highest_mv < range.end;
    let least_mv = settings.balance_on_mv.min(settings.balance_off_mv);
    let is_uneven = readings.highest_mv.saturating_sub(readings.lowest_mv) >= least_mv;
    if !settings.features.balancing || readings.is_discharging || !is_in_range || !is_uneven {
        return 0;
    }
    let mut cells = 0;
    for cell in 0..settings.cells {
        let threshold = if bled & 1 << cell != 0 {
            settings.balance_off_mv
        } else {
            settings.balance_on_mv
        };
        if readings.cells_mv[cell].saturating_sub(readings.lowest_mv) >= threshold {
            cells |= 1 << cell;
        }
    }
    cells
}
