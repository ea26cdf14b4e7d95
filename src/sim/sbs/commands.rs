//! Whole commands: where each answer comes from, what a write changes, and the error code.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::captures::Capture;
use super::codes::*;
use super::gauge::Gauge;
use super::quirks::{Lacking, Quirks};
use super::sensors::Sensors;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Pack {
    pub quirks: Quirks,
    pub seed: u64,
    pub sensors: Sensors,
    /// Describes the previous command.
    pub error: u16,
    /// Our own choice: these words are in RAM, and a change of capacity mode leaves them be.
    written: BTreeMap<u8, u16>,
}

impl Pack {
    pub fn new(quirks: Quirks, seed: u64) -> Self {
        Self {
            quirks,
            seed,
            ..Self::default()
        }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.quirks.clone(), self.seed);
    }

    pub fn has_pec(&self) -> bool {
        self.own_word(SPECIFICATION_INFO)
            .is_some_and(|info| info >> 4 & 0xF == 3)
    }

    /// The data that a read gives, with a block's count; `None` if the pack lacks the command.
    pub fn answer(&self, code: u8) -> Option<Vec<u8>> {
        if self.quirks.lacks.contains(&code) {
            return None;
        }
        if let Some(word) = self.written(code).or_else(|| self.own_word(code)) {
            let error = if code == BATTERY_STATUS {
                self.error
            } else {
                0
            };
            return Some((word | error).to_le_bytes().into());
        }
        let block = match self.quirks.capture {
            Some(capture) => capture.block(code),
            None => Gauge(self).block(code),
        }?;
        Some([vec![block.len() as u8], block].concat())
    }

    /// Notes the error of a command that the pack lacks, and says how it is answered.
    pub fn lack(&mut self, code: u8) -> Lacking {
        // Our own choice: the error is set however the command is answered.
        self.error = if is_standard(code) || (CELL_4..=CELL_1).contains(&code) {
            error::UNSUPPORTED
        } else {
            error::RESERVED
        };
        let captured = self.quirks.capture.map(|capture| capture.lacking(code));
        self.quirks.lacking.or(captured).unwrap_or(Lacking::Nack)
    }

    pub fn is_writable(code: u8) -> bool {
        (MANUFACTURER_ACCESS..=AT_RATE).contains(&code)
    }

    /// Our own choice: manufacturer_access does nothing, and reads back.
    pub fn write(&mut self, code: u8, mut word: u16) {
        if code == BATTERY_MODE {
            word = word & mode::WRITABLE | self.own_word(code).unwrap_or(0) & !mode::WRITABLE;
        }
        self.written.insert(code, word);
        self.error = error::OK;
    }

    pub fn written(&self, code: u8) -> Option<u16> {
        self.written.get(&code).copied()
    }

    fn own_word(&self, code: u8) -> Option<u16> {
        match self.quirks.capture {
            Some(capture) => self.captured_word(capture, code),
            None => Gauge(self).word(code),
        }
    }

    /// Our own choice: in the other capacity mode, capacities convert at the design voltage.
    fn captured_word(&self, capture: Capture, code: u8) -> Option<u16> {
        let word = capture.word(code)?;
        let (REMAINING_CAPACITY | FULL_CHARGE_CAPACITY | DESIGN_CAPACITY, Some(mode_now)) =
            (code, self.written(BATTERY_MODE))
        else {
            return Some(word);
        };
        let counts_per_mah = f64::from(capture.word(DESIGN_VOLTAGE)?) / 10_000.0;
        let is_energy = |mode| mode & mode::CAPACITY_MODE != 0;
        let factor = match (is_energy(capture.word(BATTERY_MODE)?), is_energy(mode_now)) {
            (false, true) => counts_per_mah,
            (true, false) => counts_per_mah.recip(),
            _ => 1.0,
        };
        Some((f64::from(word) * factor).round() as u16)
    }
}
