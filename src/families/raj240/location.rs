//! Finding the fixed data's block, and making sure that it is that before anything is erased.

use super::application::current_mode;
use super::boot::{Block, Boot};
use super::commands::*;
use super::flash_journal::Flash;
use super::{fixed_data, is_large, rules};
use crate::chip::journal::Journal;
use crate::chip::pack::Pack;
use crate::error::{Code, Result, fail};
use crate::field::Field;
use crate::files::text::printable;
use crate::smbus::answered;
use crate::state::Overall;

/// The versions that R01AN3919 rev. 6.20 describes. The last moved the large parts' block.
const KNOWN_VERSIONS: std::ops::RangeInclusive<u16> = 0x0600..=0x0620;
/// The bits that table 16 promises to report.
const REPORTED_FLAGS: u16 = 0x1F;

pub struct Found {
    pub block: Block,
    pub bytes: Vec<u8>,
}

impl Found {
    pub fn is_blank(&self) -> bool {
        self.bytes.iter().all(|byte| *byte == 0xFF)
    }
}

/// What the application says of its own settings.
pub struct Reported {
    name: String,
    cells: usize,
    flags: u16,
}

impl Reported {
    /// `None` where no application runs on any settings.
    pub fn read(pack: &mut Pack) -> Result<Option<Self>> {
        if pack.identity.in_boot
            || !pack.link.can_read_blocks()
            || current_mode(pack)? == mode::FIXED_DATA_ERROR
        {
            return Ok(None);
        }
        let read_name = |link: &mut _| {
            super::read::read_command(link, reading::DEVICE_NAME).map(|name| name.to_string())
        };
        let name = if pack.link.uses_pec() {
            read_name(&mut pack.link)
        } else {
            pack.link.agreeing(read_name)
        }?;
        Ok(Some(Self {
            name,
            cells: pack.identity.cells,
            flags: pack.link.read_word_checked(CONTROL_FLAGS)?,
        }))
    }

    pub fn difference(&self, block: &[u8]) -> Option<String> {
        let bytes = |field: &Field| &block[field.range()];
        let (name, cells, flags) = (
            printable(bytes(fixed_data::DEVICE_NAME)),
            usize::from(bytes(fixed_data::CELLS)[0]),
            u16::from(bytes(fixed_data::CONTROL_FLAG)[0]),
        );
        if cells != self.cells {
            Some(format!(
                "the application has {} cells, and the block {cells}",
                self.cells
            ))
        } else if name != self.name {
            Some(format!(
                "the application is named \"{}\", and the block \"{name}\"",
                self.name
            ))
        } else {
            let differs = (flags ^ self.flags) & REPORTED_FLAGS != 0;
            differs.then(|| {
                format!(
                    "the application has control flags 0x{:02X}, and the block 0x{flags:02X}",
                    self.flags
                )
            })
        }
    }
}

pub fn require_known_layout(pack: &Pack) -> Result<()> {
    match pack
        .identity
        .firmware
        .filter(|version| !KNOWN_VERSIONS.contains(version))
    {
        Some(version) => fail!(
            UnknownLayout,
            "firmware {:x}.{:02x} may lay out its fixed data differently; packctl knows 6.00 \
             to 6.20",
            version >> 8,
            version & 0xFF
        ),
        None => Ok(()),
    }
}

/// Whether a pack with no settings refuses a command that only the large parts have. Fails if it
/// is named as one of those. A small part may also answer it, with 0.
pub fn shows_small_part(pack: &mut Pack) -> Result<bool> {
    if pack.identity.in_boot || current_mode(pack)? != mode::FIXED_DATA_ERROR {
        return Ok(false);
    }
    let mut answers =
        |command| answered(pack.link.read_word_checked(command)).map(|word| word.is_some());
    let is_small = answers(TEMPERATURE)? && !answers(TOTAL_CELL_VOLTAGE)?;
    if is_small && is_large(pack.chip()) {
        let message = format!("the pack is not a {}: it lacks command 0x42", pack.chip());
        return Err(Code::WrongChip.error(message).pack(Overall::Untouched));
    }
    Ok(is_small)
}

/// A blank block does not show whose it is, and the other size of part keeps code there. Only a
/// large part has its factory trim above the small parts' flash, which may repeat up there.
pub fn confirm_size(boot: &mut Boot) -> Result<()> {
    const TRIM: u32 = 0x1_C800;
    const SMALL_FLASH: u32 = 0x1_0000;
    let chip = boot.pack.chip();
    let mut read = |address| answered(boot.read(address, 16, None));
    let trim = read(TRIM)?.filter(|bytes| bytes.iter().any(|byte| *byte != bytes[0]));
    let shows_large = trim.is_some() && trim != read(TRIM % SMALL_FLASH)?;
    match (shows_large, is_large(chip)) {
        (true, true) => Ok(()),
        (true, false) => fail!(
            WrongChip,
            "the pack is not a {chip}: it has the flash of a raj240090 or raj240100"
        ),
        (false, _) => {
            let host = boot.pack.host();
            host.warn(&format!(
                "nothing on this blank pack shows that it is a {chip}: check the chip's marking"
            ));
            Ok(())
        }
    }
}

pub fn find(boot: &mut Boot, journals: &[Journal<Flash>]) -> Result<Found> {
    let identity = boot.pack.identity;
    let mut read = |block: Block| {
        boot.read(block.address(), Block::SIZE, None)
            .map(|bytes| Found { block, bytes })
    };
    match (is_large(identity.chip), identity.firmware, journals.first()) {
        (false, ..) => read(Block::Low),
        (true, Some(version), _) => read(if version < *KNOWN_VERSIONS.end() {
            Block::Low
        } else {
            Block::High
        }),
        (true, None, Some(journal)) => read(journal.content.block),
        // With no version to go by, the newer place holds unless only the older has fixed data.
        (true, None, None) => {
            let high = read(Block::High)?;
            if !high.is_blank() {
                return Ok(high);
            }
            let low = read(Block::Low)?;
            Ok(
                if !low.is_blank() && rules::resembles_fixed_data(&low.bytes) {
                    low
                } else {
                    high
                },
            )
        }
    }
}

pub fn confirm(found: &Found, reported: Option<&Reported>) -> Result<()> {
    let doubt = match reported {
        Some(reported) => reported.difference(&found.bytes),
        None => (!rules::resembles_fixed_data(&found.bytes))
            .then(|| "it does not look like fixed data".into()),
    };
    match doubt {
        Some(doubt) => {
            fail!(UnknownLayout,
                "the block at 0x{:X} is not this firmware's fixed data: {doubt}", found.block.address();
            next "check --chip; a modified firmware may keep its settings elsewhere")
        }
        None => Ok(()),
    }
}
