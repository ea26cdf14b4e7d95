//! The vocabulary of the chips' tables: position, type, unit, scale, bits and named values.

mod board;
mod change;
mod decode;
pub mod document;
mod encode;
pub mod hex_bytes;
mod image;
pub mod names;
pub mod quantity;
mod reading;
pub mod table;
pub mod thermistor;

pub use board::{Board, BoardValue};
pub use change::Change;
pub use encode::Input;
pub use image::Image;
pub use quantity::Unit;
pub use reading::{Reading, Value};

/// One named value of a chip: a command, a register field or a stored setting.
#[derive(Debug, Clone, Copy)]
pub struct Field {
    pub name: &'static str,
    /// The vendor's symbols, separated by spaces. A bare number under one is in the table's unit.
    pub symbols: &'static str,
    /// A plainer name, where the datasheet's is cryptic.
    pub alias: &'static str,
    /// The command code, register, or offset in the settings.
    pub at: u32,
    /// The request that must be written there first, for it to answer with this value.
    pub request: Option<u16>,
    /// Bytes taken, least significant first.
    pub size: usize,
    pub shift: u32,
    pub width: u32,
    pub signed: bool,
    pub meaning: Meaning,
    pub access: Access,
    pub role: Role,
    pub default: Option<i64>,
    /// A bit for each part of the family that has the field.
    pub parts: u8,
    pub note: &'static str,
    /// What it does, in one plain sentence. Every stored setting has one.
    pub description: &'static str,
    /// Whether the scale is only the usual one, which other registers or the board may change.
    pub scale_varies: bool,
    /// Rows that stand for a table have more than one element, until [`table::expand`] splits them.
    count: usize,
    /// The name and symbols of the table that this is an element of.
    pub table: Option<(&'static str, &'static str)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Meaning {
    /// `raw × scale + offset`.
    Number {
        unit: Unit,
        scale: f64,
        offset: f64,
    },
    /// Each code stands for the quantity at that index. Codes past the end are prohibited.
    Steps(Unit, &'static [f64]),
    Flags(&'static [(u32, &'static str)]),
    States(&'static [(u32, &'static str)]),
    Switch,
    Hex,
    /// Binary-coded decimal: 0x0620 is 6.20.
    Version,
    /// (year - 1980) × 512 + month × 32 + day.
    Date,
    Text,
    Bytes,
    /// The board's thermistor divider reads `(raw + base) / full` of its supply.
    Divider {
        base: u32,
        full: u32,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    ReadWrite,
    Write,
    /// Reading changes it, so it is read only when asked for by name.
    ReadClears,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    /// Some bits of the field before it, under a name of their own.
    Bits,
    /// Differs from unit to unit, so a golden image leaves it out.
    PerUnit,
    Key,
    /// Worked out by packctl from other readings.
    Derived,
}

impl Field {
    pub const fn sized(at: u32, name: &'static str, size: usize) -> Self {
        Self {
            name,
            symbols: "",
            alias: "",
            at,
            request: None,
            size,
            shift: 0,
            width: size as u32 * 8,
            signed: false,
            meaning: Meaning::Number {
                unit: Unit::None,
                scale: 1.0,
                offset: 0.0,
            },
            access: Access::Read,
            role: Role::Plain,
            default: None,
            parts: u8::MAX,
            note: "",
            description: "",
            scale_varies: false,
            count: 1,
            table: None,
        }
    }

    pub const fn byte(at: u32, name: &'static str) -> Self {
        Self::sized(at, name, 1)
    }

    pub const fn word(at: u32, name: &'static str) -> Self {
        Self::sized(at, name, 2)
    }

    pub const fn bits(self, shift: u32, width: u32) -> Self {
        Self {
            shift,
            width,
            ..self
        }
    }

    pub const fn bit(self, bit: u32) -> Self {
        self.bits(bit, 1).means(Meaning::Switch)
    }

    pub const fn signed(self) -> Self {
        Self {
            signed: true,
            ..self
        }
    }

    pub const fn means(self, meaning: Meaning) -> Self {
        Self { meaning, ..self }
    }

    pub const fn unit(self, unit: Unit) -> Self {
        self.scaled(1.0, unit)
    }

    pub const fn scaled(self, scale: f64, unit: Unit) -> Self {
        self.means(Meaning::Number {
            unit,
            scale,
            offset: 0.0,
        })
    }

    /// Tenths of a kelvin, where the vendor puts 0 °C at `zero` kelvin.
    pub const fn deci_kelvin(self, zero: f64) -> Self {
        self.means(Meaning::Number {
            unit: Unit::Celsius,
            scale: 0.1,
            offset: -zero,
        })
    }

    pub const fn hex(self) -> Self {
        self.means(Meaning::Hex)
    }

    pub const fn flags(self, flags: &'static [(u32, &'static str)]) -> Self {
        self.means(Meaning::Flags(flags))
    }

    pub const fn states(self, states: &'static [(u32, &'static str)]) -> Self {
        self.means(Meaning::States(states))
    }

    pub const fn steps(self, unit: Unit, steps: &'static [f64]) -> Self {
        self.means(Meaning::Steps(unit, steps))
    }

    pub const fn symbol(self, symbols: &'static str) -> Self {
        Self { symbols, ..self }
    }

    pub const fn alias(self, alias: &'static str) -> Self {
        Self { alias, ..self }
    }

    pub const fn request(self, request: u16) -> Self {
        Self {
            request: Some(request),
            ..self
        }
    }

    pub const fn access(self, access: Access) -> Self {
        Self { access, ..self }
    }

    pub const fn writable(self) -> Self {
        self.access(Access::ReadWrite)
    }

    pub const fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub const fn default(self, raw: i64) -> Self {
        Self {
            default: Some(raw),
            ..self
        }
    }

    pub const fn on(self, parts: u8) -> Self {
        Self { parts, ..self }
    }

    pub const fn note(self, note: &'static str) -> Self {
        Self { note, ..self }
    }

    pub const fn does(self, description: &'static str) -> Self {
        Self {
            description,
            ..self
        }
    }

    pub const fn varying(self) -> Self {
        Self {
            scale_varies: true,
            ..self
        }
    }

    pub const fn times(self, count: usize) -> Self {
        Self { count, ..self }
    }

    /// Where it is on the chip. A value worked out from several commands is nowhere.
    pub fn position(&self) -> Option<u32> {
        (self.role != Role::Derived || self.at <= 0xFF).then_some(self.at)
    }

    pub fn range(&self) -> std::ops::Range<usize> {
        self.at as usize..self.at as usize + self.size
    }

    pub fn is_numeric(&self) -> bool {
        !matches!(self.meaning, Meaning::Text | Meaning::Bytes)
    }

    /// The largest raw value.
    pub fn mask(&self) -> u32 {
        u32::MAX >> (32 - self.width.min(32))
    }

    /// Picks the field's bits out of the bytes that hold it.
    pub fn raw(&self, bytes: &[u8]) -> u32 {
        let whole = bytes
            .iter()
            .take(4)
            .rev()
            .fold(0, |whole, byte| whole << 8 | u32::from(*byte));
        (whole >> self.shift) & self.mask()
    }

    /// The raw value with its sign.
    pub fn integer(&self, raw: u32) -> i64 {
        let negative = self.signed && raw > self.mask() / 2;
        i64::from(raw)
            - if negative {
                i64::from(self.mask()) + 1
            } else {
                0
            }
    }

    /// The bytes that hold `raw`, with every other bit 0.
    pub fn bytes(&self, raw: u32) -> Vec<u8> {
        ((raw & self.mask()) << self.shift).to_le_bytes()[..self.size].to_vec()
    }

    /// The bits of each byte that belong to the field.
    pub fn byte_masks(&self) -> Vec<u8> {
        if self.is_numeric() {
            self.bytes(u32::MAX)
        } else {
            vec![0xFF; self.size]
        }
    }
}

/// A field is itself however it is scaled for display.
impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        (self.name, self.at) == (other.name, other.at)
    }
}
