//! Telling a value from the ways in which a pack answers a command that it lacks: a NACK, FFFF,
//! 17 17 17, or its previous answer again. None of these is a fault of the link.

use super::commands::*;
use crate::error::{Result, fail};
use crate::field::{Field, Unit};
use crate::smbus::{Link, answered};

/// The pack's own read address, over and over.
const ECHO: u8 = 0x17;
const ECHOED: u16 = u16::from_le_bytes([ECHO; 2]);
/// A reserved command, and an unsupported one.
const LACKING_CODES: [u16; 2] = [2, 3];

pub struct Probe<'a> {
    link: &'a mut Link,
    pub specification: Specification,
}

fn code(field: &Field) -> u8 {
    field.at as u8
}

impl<'a> Probe<'a> {
    pub fn new(link: &'a mut Link) -> Result<Self> {
        let specification = Specification(link.read_word_checked(code(SPECIFICATION_INFO))?);
        if !specification.is_possible() {
            fail!(
                BadReply,
                "specification_info now reads 0x{:04X}",
                specification.0
            );
        }
        Ok(Self {
            link,
            specification,
        })
    }

    /// Makes the previous answer a known one, clears the error code, and shows the pack is there.
    fn anchor(&mut self) -> Result<()> {
        self.link
            .retrying(|link, _| match link.read_word(code(SPECIFICATION_INFO))? {
                word if word == self.specification.0 => Ok(()),
                0xFFFF => fail!(BusIdle, "every byte reads FF, so nothing drives the bus"),
                word => fail!(BadReply, "specification_info now reads 0x{word:04X}"),
            })
    }

    /// `None` where the pack lacks the command.
    pub fn word(&mut self, field: &Field) -> Result<Option<u16>> {
        if field == SPECIFICATION_INFO {
            return Ok(Some(self.specification.0));
        }
        self.anchor()?;
        match self.link.read_word(code(field)) {
            Ok(word) if ![0xFFFF, ECHOED, self.specification.0].contains(&word) => Ok(Some(word)),
            Err(error) if !error.code().is_transient() => Err(error),
            _ if self.lacks(field)? => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// `None` where the pack lacks the command.
    pub fn block(&mut self, field: &Field) -> Result<Option<Vec<u8>>> {
        if self.lacks(field)? {
            return Ok(None);
        }
        // An empty name is no SMBus block, but packs have them.
        if self.first_bytes(field)?.is_some_and(|word| word as u8 == 0) {
            return Ok(Some(Vec::new()));
        }
        self.link.read_block(code(field), field.size).map(Some)
    }

    pub fn can_read_blocks(&self) -> bool {
        self.link.can_read_blocks()
    }

    /// The first two bytes of an answer, whatever follows them. `None` is a NACK.
    fn first_bytes(&mut self, field: &Field) -> Result<Option<u16>> {
        answered(
            self.link
                .without_pec(|link| link.read_word_checked(code(field))),
        )
    }

    fn lacks(&mut self, field: &Field) -> Result<bool> {
        self.anchor()?;
        let lacks = match self.first_bytes(field)? {
            None => true,
            Some(0xFFFF) if field.quantity_unit() == Unit::Minute => false,
            // It may as well be -1 mA.
            Some(0xFFFF) if field.signed => self.was_refused()?,
            Some(0xFFFF) => true,
            // It may as well be 5911, which a PEC or FF would follow.
            Some(ECHOED) => self.echoes_on(field)?,
            Some(word) => word == self.specification.0 && self.repeats(field)?,
        };
        // Silence and FFFF mean something only if the pack is still there.
        self.anchor().map(|()| lacks)
    }

    /// Whether the error code says so of the command just read.
    fn was_refused(&mut self) -> Result<bool> {
        let status = self
            .link
            .without_pec(|link| answered(link.read_word(code(BATTERY_STATUS))))?;
        Ok(status.is_some_and(|status| LACKING_CODES.contains(&(status & ERROR_CODE))))
    }

    fn echoes_on(&mut self, field: &Field) -> Result<bool> {
        match self.link.can_read_raw() {
            true => Ok(self.link.read_bytes(code(field), 4)? == [ECHO; 4]),
            // With nothing to go by, no value is safer than a wrong one.
            false => Ok(true),
        }
    }

    /// Whether the answer follows that of another command, too.
    fn repeats(&mut self, field: &Field) -> Result<bool> {
        let other = if field == TEMPERATURE {
            VOLTAGE
        } else {
            TEMPERATURE
        };
        let before = self
            .first_bytes(other)?
            .filter(|word| *word != self.specification.0);
        Ok(before.is_some() && self.first_bytes(field)? == before)
    }
}
