//! The front end's registers, as 0x50 to 0x52 reach them (7.24 to 7.26).
//!
//! R01DS0299 describes three. The others only remember what was written.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

const VBSE: u8 = 0x02;
const ADCON: u8 = 0x50;
const ADCON1: u8 = 0x51;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Afe {
    written: BTreeMap<u8, u8>,
    pub last_write: u16,
    pub last_selection: u16,
    /// Fetched when its address is given, not when it is read.
    pub fetched: u8,
}

impl Afe {
    pub fn write(&mut self, word: u16) {
        let [register, value] = word.to_le_bytes();
        let lasting_bits = match register {
            VBSE => 0x0F,
            // Bit 4 is always 0, and the start bit clears once its conversion is done.
            ADCON => 0x6F,
            ADCON1 => 0x03,
            _ => 0xFF,
        };
        self.written.insert(register, value & lasting_bits);
        self.last_write = word;
    }

    pub fn select(&mut self, word: u16) {
        // How the firmware sets the converter up is not published. Here: enabled, at 4 ms.
        let initial = match word as u8 {
            ADCON => 0x40,
            ADCON1 => 0x02,
            _ => 0x00,
        };
        self.fetched = self.written.get(&(word as u8)).copied().unwrap_or(initial);
        self.last_selection = word;
    }
}
