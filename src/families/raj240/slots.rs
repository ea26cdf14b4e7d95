//! The write-once calibration slots (table 43), each a raw value and most with a reference.
//!
//! Items 0x0C and 0x0D take all cells against one reference. They are not used: every cell goes
//! by its own item, against its own measured reference.

use std::time::Duration;

use super::commands::{CALIBRATION, CALIBRATION_REFERENCE};
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::smbus::{Link, answered, ignore_transient};

const BLANK: u16 = 0xFFFF;
const TELLTALE: Item = Item::Cell(Level::High, 0);
const SELECT: u8 = 0x00;
const MEASURE: u8 = 0x01;
const DONE: u8 = 0x08;
const FAILED: u8 = 0x04;
const POLL: Duration = ms(2);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Low,
    High,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Item {
    /// Counted from 0.
    Cell(Level, u8),
    Pack(Level),
    Total(Level),
    ZeroCurrent,
    Discharge,
    Temperature,
    Bandgap,
    Creg2,
}

impl Item {
    fn code(self) -> u8 {
        match self {
            Self::Cell(Level::Low, cell) => cell,
            Self::Pack(Level::Low) => 0x0A,
            Self::Pack(Level::High) => 0x0B,
            Self::ZeroCurrent => 0x0E,
            Self::Discharge => 0x0F,
            Self::Temperature => 0x10,
            Self::Cell(Level::High, cell) => 0x20 + cell,
            Self::Bandgap => 0x2A,
            Self::Creg2 => 0x2B,
            Self::Total(Level::Low) => 0x2C,
            Self::Total(Level::High) => 0x2D,
        }
    }

    fn word(self, action: u8) -> u16 {
        u16::from_le_bytes([self.code(), action])
    }

    /// A build that lacks such an item stays busy with it for ever.
    fn is_build_option(self) -> bool {
        matches!(self, Self::Total(_) | Self::Bandgap | Self::Creg2)
    }
}

impl std::fmt::Display for Item {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let point = |level| if level == Level::Low { "low" } else { "high" };
        match *self {
            Self::Cell(level, cell) => write!(formatter, "cell {} {}", cell + 1, point(level)),
            Self::Pack(level) => write!(formatter, "pack {}", point(level)),
            Self::Total(level) => write!(formatter, "total cell voltage {}", point(level)),
            Self::ZeroCurrent => formatter.write_str("zero current"),
            Self::Discharge => formatter.write_str("discharge current"),
            Self::Temperature => formatter.write_str("temperature"),
            Self::Bandgap => formatter.write_str("MCU BG"),
            Self::Creg2 => formatter.write_str("CREG2"),
        }
    }
}

fn select(link: &mut Link, item: Item) -> Result<()> {
    let selected = |link: &mut Link| {
        Ok((link.read_word_checked(CALIBRATION)? as u8 == item.code()).then_some(()))
    };
    if link
        .write_confirmed(
            |link| link.write_word(CALIBRATION, item.word(SELECT)),
            selected,
        )?
        .is_none()
    {
        fail!(VerifyMismatch, "the pack does not select {item}");
    }
    Ok(())
}

/// Whether no reference that every build has is stored. Anything else left in a slot shows when
/// its item is measured again.
pub fn are_blank(link: &mut Link, cells: usize) -> Result<bool> {
    let at_level = |level| {
        (0..cells as u8)
            .map(move |cell| Item::Cell(level, cell))
            .chain([Item::Pack(level)])
    };
    for item in at_level(Level::Low)
        .chain(at_level(Level::High))
        .chain([Item::Temperature, Item::Discharge])
    {
        select(link, item)?;
        if link.read_word_checked(CALIBRATION_REFERENCE)? != BLANK {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Selects an item that every calibration has. Outside calibration mode the selection cannot be
/// changed, but its reference can still be read.
pub fn select_telltale(link: &mut Link) -> Result<()> {
    select(link, TELLTALE)
}

/// Whether the selected item's reference is stored, if that says anything of the calibration. A
/// restart selects cell 1 low, which one-point calibration leaves blank.
pub fn selected_is_stored(link: &mut Link, is_one_point: bool) -> Result<Option<bool>> {
    if is_one_point && link.read_word_checked(CALIBRATION)? as u8 != TELLTALE.code() {
        return Ok(None);
    }
    Ok(answered(link.read_word_checked(CALIBRATION_REFERENCE))?.map(|word| word != BLANK))
}

/// What became of an item.
pub enum Stored {
    Done,
    NotBuiltIn,
    /// The slot holds something else, which only an erase can clear.
    Spoiled(crate::error::Error),
}

/// Has the firmware measure `item`, and then stores its reference, in the only safe order.
pub fn store(link: &mut Link, item: Item, reference: Option<u16>) -> Result<Stored> {
    // A voltage takes about 20 ms, and a current up to 500.
    let deadline = ms(if item.is_build_option() { 400 } else { 3000 });
    let status = |link: &mut Link| link.read_word_checked(CALIBRATION).map(u16::to_le_bytes);
    let begun = |link: &mut Link| {
        status(link).map(|[code, state]| (code == item.code() && state != SELECT).then_some(()))
    };
    let send = |link: &mut Link| link.write_word(CALIBRATION, item.word(MEASURE));
    if link
        .write_confirmed(send, |link| link.poll(ms(600), POLL, begun))?
        .is_none()
    {
        fail!(VerifyMismatch, "the pack does not begin to measure {item}");
    }
    let ended = |link: &mut Link| {
        status(link).map(|reply| (reply != [item.code(), MEASURE]).then_some(reply))
    };
    match link.poll(deadline, POLL, ended)? {
        Some(reply) if reply == [item.code(), DONE] => {}
        Some(reply) if reply == [item.code(), FAILED] => {
            return Ok(Stored::Spoiled(
                Code::PackFault.error(format!("the pack reports that {item} failed")),
            ));
        }
        Some(_) => {
            return Ok(Stored::Spoiled(
                Code::PackFault.error(format!("the pack restarted during {item}")),
            ));
        }
        None if item.is_build_option() => return Ok(Stored::NotBuiltIn),
        None => fail!(PackFault, "the pack never finished measuring {item}"),
    }
    let Some(reference) = reference else {
        return Ok(Stored::Done);
    };
    let send = |link: &mut Link| {
        // After a restart the reference would land on cell 1 low.
        if status(link)? != [item.code(), DONE] {
            fail!(PackFault, "the pack restarted during {item}";
                next "check its supply, then run the same command again");
        }
        ignore_transient(link.write_word(CALIBRATION_REFERENCE, reference))
    };
    let written = |link: &mut Link| {
        Ok(Some(link.read_word_checked(CALIBRATION_REFERENCE)?).filter(|word| *word != BLANK))
    };
    Ok(
        match link.write_confirmed(send, |link| link.poll(ms(100), POLL, written))? {
            Some(word) if word == reference => Stored::Done,
            word => Stored::Spoiled(Code::VerifyMismatch.error(format!(
                "the reference of {item} reads {}, not {reference}",
                word.unwrap_or(BLANK)
            ))),
        },
    )
}
