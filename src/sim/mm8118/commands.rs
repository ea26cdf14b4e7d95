//! The command map: what each code reads as, and where a write to it goes.

use super::Gauge;
use super::capacity;
use super::flash::setting;
use super::power::Mode;

pub const LAST_CODE: u8 = 0x7F;
const PRODUCT_BYTES: usize = 10;

pub fn is_writable(code: usize) -> bool {
    matches!(code, 0x00..=0x03 | 0x24..=0x27 | 0x3E..=0x61 | 0x6E..=0x6F)
}

impl Gauge {
    pub(super) fn read_command(&self, code: u8) -> u8 {
        match code {
            0x3E..=0x61 => self.read_window(code),
            0x62 => PRODUCT_BYTES as u8,
            0x63..=0x6C => *self
                .model_name()
                .get(usize::from(code - 0x63))
                .unwrap_or(&0),
            0x80.. => 0xFF,
            _ => self.read_word(code & !1).to_le_bytes()[usize::from(code & 1)],
        }
    }

    fn model_name(&self) -> &[u8] {
        match &self.variant.model_name {
            Some(name) => name,
            None if self.variant.ti => b"bq27541",
            None => b"MM8118G",
        }
    }

    fn read_word(&self, code: u8) -> u16 {
        match code {
            0x00 => self.control_answer(),
            0x02 => self.ram.at_rate,
            0x24 => self.ram.alarms.trip_points(&self.flash)[0],
            0x26 => self.ram.alarms.trip_points(&self.flash)[1],
            0x3A => self.flash.word(setting::PACK_CONFIG),
            0x3C => self.flash.word(setting::DESIGN_CAPACITY),
            0x6E => match self.ram.mode {
                Mode::Normal => 0x00,
                Mode::Sleep => 0x01,
                Mode::Standby | Mode::Shutdown => 0x04,
            },
            _ => self.read_result(code),
        }
    }

    /// What the measurement cycle works out. All of it is 0 from a reset until the first cycle.
    fn read_result(&self, code: u8) -> u16 {
        let Some(sample) = &self.ram.sample else {
            return 0;
        };
        let (capacity, alarms, flash, cycles) = (
            &self.ram.capacity,
            &self.ram.alarms,
            &self.flash,
            self.cycles,
        );
        match code {
            0x04 => capacity.unfiltered(flash, cycles).percent(),
            0x06 => self.temperature_word(sample.celsius),
            0x08 => sample.millivolts as u16,
            0x0A => alarms.flags(capacity.ocv_taken),
            0x0C => capacity.nominal(flash, cycles).remaining,
            0x0E => capacity.nominal(flash, cycles).full,
            // The bit that turns smoothing off is not published, so it is always on.
            0x10 | 0x22 => capacity.filtered(flash, cycles).remaining,
            0x12 | 0x18 => capacity.filtered(flash, cycles).full,
            0x14 => capacity.average_ma() as u16,
            0x16 => capacity.minutes_to_empty(flash, cycles),
            0x1A => alarms.safety_status(),
            0x1C => capacity.unfiltered(flash, cycles).full,
            0x1E => capacity.max_load_ma as u16,
            0x20 => capacity.unfiltered(flash, cycles).remaining,
            0x28 => self.temperature_word(sample.internal_celsius),
            0x2A => flash
                .word(setting::FIRST_CYCLE_COUNT)
                .saturating_add(cycles as u16),
            0x2C => capacity.filtered(flash, cycles).percent(),
            0x2E => (100.0 * capacity::health(cycles)).round() as u16,
            // The datasheet only names these two. They ask for the full voltage at half the
            // capacity an hour.
            0x30 | 0x32 if alarms.inhibits_charge() => 0,
            0x30 => flash.word(setting::FULL_VOLTAGE),
            0x32 => flash.word(setting::DESIGN_CAPACITY) / 2,
            0x34 => capacity.passed_mah(),
            0x36 => capacity.depth_at_ocv(),
            0x72 => sample.milliamps as u16,
            // The reserved codes, and Self Discharge Current, which is far below 1 mA in a sound
            // cell.
            _ => 0,
        }
    }

    fn temperature_word(&self, celsius: f64) -> u16 {
        let degrees = if self.variant.celsius {
            celsius
        } else {
            celsius + 273.15
        };
        (degrees * 10.0).round() as i16 as u16
    }

    /// A word acts when its high byte arrives, so its halves may come in separate transactions.
    pub(super) fn write_command(&mut self, code: u8, byte: u8) {
        let word = u16::from_le_bytes([self.ram.low_byte, byte]);
        match code {
            0x3E..=0x61 => self.write_window(code, byte),
            0x01 => self.write_control(word),
            0x03 => self.ram.at_rate = word,
            0x25 => self.ram.alarms.set_trip_point(&self.flash, 0, word),
            0x27 => self.ram.alarms.set_trip_point(&self.flash, 1, word),
            0x6F => self.write_condition(self.ram.low_byte, byte),
            _ => self.ram.low_byte = byte,
        }
    }

    fn write_condition(&mut self, request: u8, parameter: u8) {
        match request {
            0x00 => self.enter(Mode::Normal),
            0x01 => self.enter(Mode::Sleep),
            0x02 => self.enter(Mode::Shutdown),
            0x03 => self.enter(Mode::Standby),
            // The last voltage and the average differ only by noise here.
            0x20 | 0x21 => self.correct_by_voltage(),
            // The levels have no published meaning: this one is kept, and locks nothing.
            0x40 => self.lock_level = parameter,
            0x80 if !self.is_sealed() => self.reset(),
            _ => {}
        }
    }
}
