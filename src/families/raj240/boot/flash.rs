//! Reading, erasing and writing flash through the boot program.

use std::time::Duration;

use super::{
    ADDRESS, BLANK_CHECK, BLANK_RESULT, Boot, ERASE, FETCH, READ, SMBUS_READ, SMBUS_WRITE, STATUS,
    WRITE, short_reply,
};
use crate::bus::{Form, Transfer};
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::smbus::{Link, ignore_transient};

const BUSY: u8 = 0xFF;
const NOT_BLANK: u8 = 0x1B;
const WORKING: Duration = ms(2000);
/// The most bytes that one SMBus read fetches.
const FETCH_BYTES: usize = 16;

pub const WORD: usize = 4;

/// The two places where fixed data lives. Their neighbours hold the boot program and factory trim.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Block {
    Low,
    High,
}

impl Block {
    pub const SIZE: usize = 1024;

    fn number(self) -> u8 {
        match self {
            Self::Low => 0x36,
            Self::High => 0x71,
        }
    }

    pub fn address(self) -> u32 {
        u32::from(self.number()) * Self::SIZE as u32
    }
}

impl Boot<'_> {
    /// Reads flash. Reads sometimes give junk, so each piece must agree with another read of it,
    /// or with what is `expected` there.
    pub fn read(
        &mut self,
        address: u32,
        length: usize,
        expected: Option<&[u8]>,
    ) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length);
        let mut piece = 64;
        while bytes.len() < length {
            self.pack
                .host()
                .progress("reading flash", bytes.len(), length);
            let at = address + bytes.len() as u32;
            let count = piece.min(length - bytes.len());
            let expected = expected.map(|expected| &expected[bytes.len()..][..count]);
            match self.read_agreed(at, count, expected)? {
                Some(agreed) => bytes.extend(agreed),
                // On a noisy link, a short read is more often whole.
                None if piece >= 16 => piece /= 2,
                None => fail!(BadReply, "no two reads of flash at 0x{at:X} agree"),
            }
        }
        Ok(bytes)
    }

    /// `None` where no two reads running agree.
    fn read_agreed(
        &mut self,
        address: u32,
        length: usize,
        expected: Option<&[u8]>,
    ) -> Result<Option<Vec<u8>>> {
        let mut last = self.read_once(address, length)?;
        if expected == Some(&last) {
            return Ok(Some(last));
        }
        for _ in 0..8 {
            let again = self.read_once(address, length)?;
            if again == last {
                return Ok(Some(again));
            }
            last = again;
        }
        Ok(None)
    }

    fn read_once(&mut self, address: u32, length: usize) -> Result<Vec<u8>> {
        let link = &mut self.pack.link;
        if self.plain_reads {
            match read_plain(link, address, length) {
                Err(error) if error.code() == Code::Unsupported => self.plain_reads = false,
                outcome => return outcome,
            }
        }
        link.without_pec(|link| read_by_smbus(link, address, length))
    }

    fn await_idle(&mut self) -> Result<u8> {
        let idle =
            |link: &mut Link| Ok(short_reply(link, STATUS)?.filter(|status| *status != BUSY));
        self.pack
            .link
            .poll(WORKING, ms(1), idle)?
            .ok_or_else(|| Code::BadReply.error("the boot program stays busy"))
    }

    pub fn is_blank(&mut self, block: Block) -> Result<bool> {
        self.pack.link.without_pec(|link| {
            link.retrying(|link, _| link.write_block(BLANK_CHECK, &[block.number()]))
        })?;
        let status = self.await_idle()?;
        let link = &mut self.pack.link;
        let result = link.agreeing(|link| short_reply(link, BLANK_RESULT))?;
        Ok(result == Some(0xFF) && status != NOT_BLANK)
    }

    /// Erases and blank checks. PEC stays on, so that a damaged block number is refused.
    pub fn erase(&mut self, block: Block) -> Result<()> {
        let mut sent = Ok(());
        for _ in 0..4 {
            self.pack.host().progress("erasing", 0, 1);
            sent = self
                .pack
                .link
                .write_block(ERASE, &[block.number(), block.number()]);
            ignore_transient(sent.clone())?;
            self.await_idle()?;
            if self.is_blank(block)? {
                return Ok(());
            }
        }
        sent?;
        fail!(
            VerifyMismatch,
            "the block at 0x{:X} is not blank after its erase",
            block.address()
        )
    }

    /// Writes word `index` of `block`. After a failed write it looks before it sends again.
    pub fn write(&mut self, block: Block, index: u8, word: [u8; WORD]) -> Result<()> {
        let address = block.address() + u32::from(index) * WORD as u32;
        let mut sent = Ok(());
        for _ in 0..5 {
            sent = send_word(&mut self.pack.link, address, word);
            ignore_transient(sent.clone())?;
            self.await_idle()?;
            if sent.is_ok() || self.read(address, WORD, None)? != [0xFF; WORD] {
                return Ok(());
            }
        }
        sent.map_err(|error| error.during(format_args!("writing flash at 0x{address:X}")))
    }
}

fn read_plain(link: &mut Link, address: u32, length: usize) -> Result<Vec<u8>> {
    let [a0, a1, a2, _] = address.to_le_bytes();
    let transfer = Transfer::i2c(ADDRESS, &[READ, a0, a1, a2, length as u8, 0], length);
    link.retrying(|link, _| link.transfer(&transfer))
        .map_err(|error| error.during(format_args!("reading flash at 0x{address:X}")))
}

fn read_by_smbus(link: &mut Link, address: u32, length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length);
    for offset in (0..length).step_by(FETCH_BYTES) {
        let count = FETCH_BYTES.min(length - offset);
        bytes.extend(link.retrying(|link, _| fetch(link, address + offset as u32, count))?);
    }
    Ok(bytes)
}

fn fetch(link: &mut Link, address: u32, count: usize) -> Result<Vec<u8>> {
    let [a0, a1, a2, _] = address.to_le_bytes();
    link.write_block(SMBUS_READ, &[a0, a1, a2, count as u8])?;
    let bytes = link.read_block(FETCH, count)?;
    if bytes.len() != count {
        fail!(
            BadReply,
            "the boot program gave {} bytes for {count}",
            bytes.len()
        );
    }
    Ok(bytes)
}

fn send_word(link: &mut Link, address: u32, word: [u8; WORD]) -> Result<()> {
    let [a0, a1, a2, _] = address.to_le_bytes();
    if link.can(Form::I2c) {
        let bytes = [&[WRITE, a0, a1, a2, WORD as u8, 0], &word[..]].concat();
        link.transfer(&Transfer::i2c(ADDRESS, &bytes, 0)).map(drop)
    } else {
        let bytes = [&[a0, a1, a2], &word[..]].concat();
        link.without_pec(|link| link.write_block(SMBUS_WRITE, &bytes))
    }
}
