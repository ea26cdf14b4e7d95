//! What a family of chips implements, and the [`Pack`] that its code works on. No family is named
//! here.

pub mod archive;
pub mod capabilities;
pub mod cell;
pub mod constant;
mod done;
pub mod findings;
pub mod journal;
pub mod levels;
pub mod options;
pub mod pack;
mod part;
pub mod protection_test;
pub mod reason;
pub mod settings;
pub mod signature;

use crate::bus::Transfer;
use crate::error::{Error, Result};
use crate::field::{BoardValue, Field, Reading};
use crate::smbus::{Link, Wiring};
use capabilities::{
    Calibrate, Configure, Control, Diagnose, Finish, Protect, Recognise, Service, Verify,
};
use constant::ConstantKind;
pub use done::Done;
use options::ChipOption;
use pack::Pack;
pub use part::Chip;

/// What every family can do. The rest is optional, and listed in its [`Descriptor`].
pub trait Family: Sync {
    fn descriptor(&self) -> &'static Descriptor;

    /// Finds out what is at the link's address. `named` is the part that the user says it is.
    fn detect(&self, link: &mut Link, named: Option<Chip>) -> Result<Detection>;

    /// A reading for each field, failed ones included.
    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading>;

    /// Which readings people want to see first.
    fn overview(&self, pack: &Pack) -> Overview;
}

/// A family's tables, options and capabilities.
pub struct Descriptor {
    pub wiring: Wiring,
    pub addressing: Addressing,
    pub chips: &'static [Chip],
    pub readings: &'static [Field],
    /// A reading that never changes, for testing the link.
    pub constant: &'static Field,
    pub options: &'static [ChipOption],
    pub board: &'static [&'static BoardValue],
    /// Refuses what no user may send, even by hand.
    pub raw_guard: Option<fn(&Transfer) -> Result<()>>,
    pub diagnosis: Option<&'static dyn Diagnose>,
    pub control: Option<&'static dyn Control>,
    pub settings: Option<&'static dyn Configure>,
    pub service: Option<&'static dyn Service>,
    pub recognition: Option<&'static dyn Recognise>,
    pub verification: Option<&'static dyn Verify>,
    /// Or why there is none.
    pub calibration: std::result::Result<&'static dyn Calibrate, &'static str>,
    pub constants: &'static [&'static ConstantKind],
    pub protection_test: Option<&'static dyn Protect>,
    pub final_states: Option<&'static dyn Finish>,
}

impl Descriptor {
    /// A family of SMBus commands with no option and no capability, for others to build on.
    pub const fn read_only(
        wiring: Wiring,
        chips: &'static [Chip],
        readings: &'static [Field],
        constant: &'static Field,
    ) -> Self {
        Self {
            wiring,
            addressing: Addressing::Commands,
            chips,
            readings,
            constant,
            options: &[],
            board: &[],
            raw_guard: None,
            diagnosis: None,
            control: None,
            settings: None,
            service: None,
            recognition: None,
            verification: None,
            calibration: Err("packctl only reads this chip"),
            constants: &[],
            protection_test: None,
            final_states: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Addressing {
    /// A code stands for one whole value, however long.
    Commands,
    /// A value of several bytes runs on into the next codes.
    Registers,
}

/// Whether the device that answered is of the family that asked.
#[derive(Debug)]
pub enum Detection {
    Mine(Identity),
    /// With the refusal to give if no other family knows it either.
    NotMine(Error),
}

impl Detection {
    /// For where nothing else will do.
    pub fn required(self) -> Result<Identity> {
        match self {
            Self::Mine(identity) => Ok(identity),
            Self::NotMine(refusal) => Err(refusal),
        }
    }
}

/// What answered.
#[derive(Debug, Clone, Copy)]
pub struct Identity {
    pub chip: Chip,
    /// 0 where the chip does not tell.
    pub cells: usize,
    /// Where detection has read it anyway.
    pub firmware: Option<u16>,
    pub in_boot: bool,
}

impl Identity {
    pub fn running(chip: Chip, cells: usize) -> Self {
        Self {
            chip,
            cells,
            firmware: None,
            in_boot: false,
        }
    }
}

pub struct Overview {
    pub vitals: Vitals,
    /// One screen of `read`.
    pub summary: Vec<Row>,
}

/// The readings that every family has in some form.
pub struct Vitals {
    pub cells: Vec<&'static Field>,
    pub voltage: &'static Field,
    pub current: &'static Field,
    pub temperature: &'static Field,
    /// Modes and alarms, whose changes are worth a line in a log.
    pub states: &'static [&'static Field],
    pub others: &'static [&'static Field],
}

pub struct Row {
    /// Absent for readings that only scripts get.
    pub label: Option<&'static str>,
    pub fields: Vec<&'static Field>,
    /// Whether the label covers every field, and not only the first.
    pub is_list: bool,
}

impl Row {
    pub fn new(label: &'static str, fields: &[&'static Field]) -> Self {
        Self {
            label: Some(label),
            fields: fields.to_vec(),
            is_list: false,
        }
    }

    pub fn list(label: &'static str, fields: &[&'static Field]) -> Self {
        Self {
            is_list: true,
            ..Self::new(label, fields)
        }
    }

    pub fn for_scripts(fields: &[&'static Field]) -> Self {
        Self {
            label: None,
            ..Self::new("", fields)
        }
    }
}
