//! The family's own options, which are about boot mode.

use crate::bus::Transfer;
use crate::chip::options::{ChipOption, OptionKind, hex_key};
use crate::error::{Result, fail};

/// Given as the boot ID, this makes the boot program wipe the application.
const WIPING_ID: &[u8; ID_LENGTH] = b"_ALL_eRASE";
pub const ID_LENGTH: usize = 10;

pub const ALLOW_UNCONFIRMED_BOOT: ChipOption = ChipOption {
    name: "allow_unconfirmed_boot",
    help: "RAJ240: use boot mode on a part other than the RAJ240080",
    kind: OptionKind::Flag,
};

pub const UNSAVED: ChipOption = ChipOption {
    name: "unsaved",
    help: "RAJ240: erase a calibration without first reading it through boot mode",
    kind: OptionKind::Flag,
};

pub const BOOT_ID: ChipOption = ChipOption {
    name: "boot_id",
    help: "RAJ240: the ID of a locked boot program, as 10 characters or 20 hex digits",
    kind: OptionKind::Key {
        placeholder: "ID",
        parse: parse_id,
    },
};

fn parse_id(text: &str) -> Result<Vec<u8>> {
    let id = match text.len() {
        ID_LENGTH => text.into(),
        _ => hex_key(text, ID_LENGTH, "the boot ID is 10 characters, or it")?,
    };
    refuse_wiping(&id).map(|()| id)
}

pub fn refuse_wiping_id(transfer: &Transfer) -> Result<()> {
    refuse_wiping(&transfer.write)
}

fn refuse_wiping(bytes: &[u8]) -> Result<()> {
    if bytes.windows(ID_LENGTH).any(|window| window == WIPING_ID) {
        fail!(Refused, "that boot ID makes the boot program wipe the application";
            next "give the owner's own ID");
    }
    Ok(())
}
