//! The gauge's three keys. They have no `Debug`, and no message repeats one.

use super::data_flash::KEY_CLASS;
use super::parameters::{FIELDS, FULL_ACCESS_CODE, SEAL_TO_UNSEAL_CODE_0, SEAL_TO_UNSEAL_CODE_1};
use super::window::read_classes;
use crate::chip::options::{ChipOption, OptionKind, hex_key};
use crate::chip::pack::Pack;
use crate::error::Result;
use crate::field::table::elements;
use crate::field::{Field, Image};
use crate::smbus::Link;

pub const DATASHEET_UNSEAL_KEY: [u16; 2] = [0x1234, 0x5678];

pub const UNSEAL_KEY: ChipOption = ChipOption {
    name: "unseal_key",
    help: "MM8118: the key to unseal it, as 8 hex digits, first word first [default: the \
           datasheet's]",
    kind: OptionKind::Key {
        placeholder: "KEY",
        parse: |text| hex_key(text, 4, "the unseal key"),
    },
};

pub const FULL_ACCESS_KEY: ChipOption = ChipOption {
    name: "full_access_key",
    help: "MM8118: the key to full access, as 8 hex digits, first word first",
    kind: OptionKind::Key {
        placeholder: "KEY",
        parse: |text| hex_key(text, 4, "the full-access key"),
    },
};

pub const AUTH_KEY: ChipOption = ChipOption {
    name: "auth_key",
    help: "MM8118: the secret that proves it genuine, as 32 hex digits",
    kind: OptionKind::Key {
        placeholder: "KEY",
        parse: |text| hex_key(text, 16, "the authentication key"),
    },
};

/// The keys that open the gauge: two words each, in the order sent.
#[derive(Clone, Copy)]
pub struct Keys {
    pub unseal: Option<[u16; 2]>,
    pub full_access: Option<[u16; 2]>,
}

impl Keys {
    /// Those that the user gave.
    pub fn given(pack: &Pack) -> Self {
        let words = |option| {
            let [a, b, c, d] = pack.options.for_chips.key(option)?;
            Some([u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])])
        };
        Self {
            unseal: words(&UNSEAL_KEY),
            full_access: words(&FULL_ACCESS_KEY),
        }
    }

    /// Those that a gauge in full access holds.
    pub fn on_gauge(link: &mut Link) -> Result<Option<Self>> {
        Ok(Self::stored_by(&read_classes(link, &[KEY_CLASS])?))
    }

    /// Those that settings would store, if any.
    pub fn stored_by(image: &Image) -> Option<Self> {
        let words =
            |fields: &[&Field]| Some([image.raw(fields[0])? as u16, image.raw(fields[1])? as u16]);
        let keys = Self {
            unseal: words(&[SEAL_TO_UNSEAL_CODE_0, SEAL_TO_UNSEAL_CODE_1]),
            full_access: words(&elements(&FIELDS, FULL_ACCESS_CODE)),
        };
        keys.unseal.or(keys.full_access).map(|_| keys)
    }
}
