//! What an adapter can do, and the one call that every adapter implements.

pub mod cp2112;
pub mod device;
mod hal;
pub mod i2cdriver;
#[cfg(target_os = "linux")]
pub mod linux;
pub mod recorder;
pub mod reopening;
pub mod replay;
pub mod serial;
mod simulated;
pub mod trace;
pub mod usb_iss;

use serde::{Deserialize, Serialize};

use crate::error::Result;
pub use hal::HalBus;

/// The serial number by which a bridge from `sim serve` gives itself away.
const SIMULATED_SERIAL: &str = "SIMULATE";

/// An I2C or SMBus master.
pub trait Bus: Send {
    fn capabilities(&self) -> Capabilities;

    /// Runs one transaction, START to STOP, and returns the bytes read.
    ///
    /// A NACK is [`Code::NoAnswer`](crate::Code::NoAnswer), and a clock held low for too long is
    /// [`Code::ClockHeld`](crate::Code::ClockHeld).
    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>>;

    /// Switches to one of the rates in [`Capabilities::rates`].
    fn set_rate(&mut self, _rate: Rate) -> Result<()> {
        Ok(())
    }

    /// What is known to limit this adapter, for diagnosis.
    fn cautions(&self) -> Vec<String> {
        Vec::new()
    }
}

/// One transaction.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Transfer {
    /// The 7-bit address.
    pub address: u8,
    pub form: Form,
    /// Bytes after the address. In the SMBus forms, the command and then the data, with no count.
    pub write: Vec<u8>,
    /// Bytes to read after a repeated START. With nothing to write or read, it is a bare probe.
    pub read: usize,
    /// Asks the adapter to add or check PEC. Set only in the SMBus forms.
    pub pec: bool,
}

impl Transfer {
    /// A plain I2C transaction.
    pub fn i2c(address: u8, write: &[u8], read: usize) -> Self {
        Self {
            address,
            form: Form::I2c,
            write: write.to_vec(),
            read,
            pec: false,
        }
    }
}

/// How a transaction is framed. An adapter is sent only the forms that it declares.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Form {
    /// Plain I2C: the bytes as given.
    I2c,
    /// A one-byte write and a read in one USB round trip, with no sign of a NACK.
    BlindRead,
    /// SMBus read byte or write byte.
    Byte,
    /// SMBus read word or write word.
    Word,
    /// SMBus block read or write. The adapter handles the count.
    Block,
    /// A command and up to 32 bytes, with no count and no PEC.
    I2cBlock,
}

/// A clock rate that an adapter offers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rate {
    pub khz: u32,
    /// Whether the adapter waits for a chip that holds the clock low.
    pub stretching: bool,
}

impl Rate {
    pub const fn new(khz: u32, stretching: bool) -> Self {
        Self { khz, stretching }
    }
}

/// What an adapter declares. The default is plain I2C at an unknown rate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Capabilities {
    pub name: String,
    /// Forms that can read.
    pub reads: Vec<Form>,
    /// Forms that can write.
    pub writes: Vec<Form>,
    /// Whether the adapter itself can do PEC in the SMBus forms.
    pub smbus_pec: bool,
    /// Empty where the adapter cannot tell.
    pub rates: Vec<Rate>,
    pub repeated_start: bool,
    /// The most bytes in either direction of one transaction.
    pub longest_transfer: usize,
    /// Whether a simulator is known to stand in for the chips.
    pub simulated: bool,
}

impl Default for Capabilities {
    fn default() -> Self {
        Self {
            name: "I2C adapter".into(),
            reads: vec![Form::I2c],
            writes: vec![Form::I2c],
            smbus_pec: false,
            rates: Vec::new(),
            repeated_start: true,
            longest_transfer: 256,
            simulated: false,
        }
    }
}
