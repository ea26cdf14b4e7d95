//! Data flash: the stored bytes, and the copy of the settings that the firmware works from.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, de};

use super::DEAF_TIME;

pub const BLOCK: usize = 32;
pub type Block = [u8; BLOCK];

pub const SECURITY_CLASS: u8 = 0x0F;
pub const LIFETIME_CLASS: u8 = 0x70;
pub const LAST_ADDRESS: usize = at(0xF4, 0x1F);
const STORED_BYTES: usize = 35 * BLOCK;
/// The firmware reads nothing beyond the security class.
const SETTINGS_BYTES: usize = 16 * BLOCK;

pub const fn at(class: u8, offset: usize) -> usize {
    class as usize * BLOCK + offset
}

/// Where an address lies among the classes that exist, which are kept end to end.
fn position(address: usize) -> Option<usize> {
    let slot = match address / BLOCK {
        class @ 0x00..=0x1D => class,
        0x70 => 30,
        class @ 0xF1..=0xF4 => class - 0xF1 + 31,
        _ => return None,
    };
    Some(slot * BLOCK + address % BLOCK)
}

pub fn has_class(class: u8) -> bool {
    position(at(class, 0)).is_some()
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Write {
    class: u8,
    #[serde(with = "hex")]
    bytes: Block,
    ends: Duration,
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub struct Flash {
    #[serde(
        serialize_with = "hex::serialize",
        deserialize_with = "exactly::<_, STORED_BYTES>"
    )]
    stored: Vec<u8>,
    #[serde(
        serialize_with = "hex::serialize",
        deserialize_with = "exactly::<_, SETTINGS_BYTES>"
    )]
    in_use: Vec<u8>,
    big_endian: bool,
    /// Whether new settings wait for a reset.
    latches: bool,
    write: Option<Write>,
}

fn exactly<'de, D: Deserializer<'de>, const LENGTH: usize>(text: D) -> Result<Vec<u8>, D::Error> {
    let bytes: Vec<u8> = hex::deserialize(text)?;
    if bytes.len() != LENGTH {
        return Err(de::Error::custom(format!(
            "{} bytes of data flash where {LENGTH} belong",
            bytes.len()
        )));
    }
    Ok(bytes)
}

impl Default for Flash {
    fn default() -> Self {
        Self::erased(false, false)
    }
}

impl Flash {
    pub fn erased(big_endian: bool, latches: bool) -> Self {
        Self {
            stored: vec![0xFF; STORED_BYTES],
            in_use: vec![0xFF; SETTINGS_BYTES],
            big_endian,
            latches,
            write: None,
        }
    }

    pub fn stored_byte(&self, address: usize) -> u8 {
        position(address).map_or(0xFF, |position| self.stored[position])
    }

    pub fn stored_word(&self, address: usize) -> u16 {
        self.join([self.stored_byte(address), self.stored_byte(address + 1)])
    }

    pub fn stored_block(&self, class: u8) -> Block {
        std::array::from_fn(|offset| self.stored_byte(at(class, offset)))
    }

    /// Stores bytes that all lie in one class.
    pub fn store(&mut self, address: usize, bytes: &[u8]) {
        if let Some(position) = position(address) {
            self.stored[position..position + bytes.len()].copy_from_slice(bytes);
        }
    }

    pub fn store_word(&mut self, address: usize, word: u16) {
        self.store(
            address,
            &if self.big_endian {
                word.to_be_bytes()
            } else {
                word.to_le_bytes()
            },
        );
    }

    pub fn begin_write(&mut self, class: u8, bytes: Block, now: Duration) {
        self.write = Some(Write {
            class,
            bytes,
            ends: now + DEAF_TIME,
        });
    }

    pub fn write_ends(&self) -> Option<Duration> {
        self.write.as_ref().map(|write| write.ends)
    }

    /// Ends the write under way. Bytes go in at an even pace, so an early end leaves the start of
    /// the block new and the rest old.
    pub fn end_write(&mut self, now: Duration) {
        let Some(write) = self.write.take() else {
            return;
        };
        let spent = DEAF_TIME.saturating_sub(write.ends.saturating_sub(now));
        let done = BLOCK * spent.as_micros() as usize / DEAF_TIME.as_micros() as usize;
        self.store(at(write.class, 0), &write.bytes[..done]);
        self.apply_unless_latched();
    }

    /// Puts the stored settings to use.
    pub fn apply(&mut self) {
        self.in_use.copy_from_slice(&self.stored[..SETTINGS_BYTES]);
    }

    pub fn apply_unless_latched(&mut self) {
        if !self.latches {
            self.apply();
        }
    }

    /// Settings in use, as `byte`, `word` and `signed` also give.
    pub fn bytes(&self, address: usize, length: usize) -> &[u8] {
        &self.in_use[address..address + length]
    }

    pub fn byte(&self, address: usize) -> u8 {
        self.in_use[address]
    }

    pub fn word(&self, address: usize) -> u16 {
        self.join([self.in_use[address], self.in_use[address + 1]])
    }

    pub fn unsigned(&self, address: usize) -> i32 {
        self.word(address).into()
    }

    pub fn signed(&self, address: usize) -> i32 {
        (self.word(address) as i16).into()
    }

    fn join(&self, bytes: [u8; 2]) -> u16 {
        if self.big_endian {
            u16::from_be_bytes(bytes)
        } else {
            u16::from_le_bytes(bytes)
        }
    }
}

/// Where the firmware finds its settings. Those of the timed alarms are in their own table.
pub mod setting {
    use super::at;

    pub const RANK_CODE: usize = at(0x00, 0x00);
    pub const FIRMWARE_VERSION: usize = at(0x00, 0x02);
    pub const PARAMETER_VERSION: usize = at(0x00, 0x04);
    pub const PACK_ID: usize = at(0x00, 0x10);

    pub const PACK_CONFIG: usize = at(0x01, 0x00);
    pub const DESIGN_CAPACITY: usize = at(0x01, 0x0A);
    pub const FIRST_MAX_LOAD: usize = at(0x01, 0x0C);
    pub const FIRST_CYCLE_COUNT: usize = at(0x01, 0x0E);
    pub const FULL_VOLTAGE: usize = at(0x01, 0x18);
    pub const FULL_VOLTAGE_WINDOW: usize = at(0x01, 0x1A);
    pub const FULL_CURRENT: usize = at(0x01, 0x1C);
    pub const FULL_TIME: usize = at(0x01, 0x1E);
    pub const FULL_CURRENT_WINDOW: usize = at(0x01, 0x1F);

    pub const LOWER_LIMIT_VOLTAGE: usize = at(0x02, 0x00);
    pub const FORCE_EMPTY_VOLTAGE: usize = at(0x02, 0x02);
    pub const SLEEP_DELAY: usize = at(0x02, 0x11);
    pub const SLEEP_INTERVAL: usize = at(0x02, 0x12);
    pub const INITIAL_CAPACITY: usize = at(0x02, 0x1C);

    pub const SOC1_SET: usize = at(0x03, 0x00);
    pub const SOC1_CLEAR: usize = at(0x03, 0x02);
    pub const SOCF_SET: usize = at(0x03, 0x04);
    pub const SOCF_CLEAR: usize = at(0x03, 0x06);
    pub const FULL_CLEAR_PERCENT: usize = at(0x03, 0x08);
    pub const CHARGE_SET_PERCENT: usize = at(0x03, 0x09);
    pub const INHIBIT_LOW: usize = at(0x03, 0x0A);
    pub const INHIBIT_HIGH: usize = at(0x03, 0x0C);
    pub const INHIBIT_HYSTERESIS: usize = at(0x03, 0x0E);
    pub const DISCHARGE_CURRENT: usize = at(0x03, 0x1C);
    pub const CHARGE_CURRENT: usize = at(0x03, 0x1E);

    pub const LOG_VOLTAGE_STEP: usize = at(0x05, 0x14);
    pub const LOG_CURRENT_STEP: usize = at(0x05, 0x15);
    pub const LOG_TEMPERATURE_STEP: usize = at(0x05, 0x1E);
    pub const LOG_INTERVAL: usize = at(0x05, 0x1F);

    /// Twenty words each, which run on into the next class.
    pub const OCV_VOLTAGES: usize = at(0x0C, 0x10);
    pub const OCV_CHARGES: usize = at(0x0D, 0x18);

    pub const UNSEAL_KEY: usize = at(0x0F, 0x00);
    pub const FULL_ACCESS_KEY: usize = at(0x0F, 0x04);
    pub const AUTHENTICATION_KEY: usize = at(0x0F, 0x08);
}
