//! Bytes, words and blocks, with our own PEC wherever the adapter lets raw bytes through.

use super::Link;
use crate::bus::{Form, Transfer};
use crate::error::{Code, Error, Result, fail};

const CRC: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS);
const LONGEST_BLOCK: usize = 32;

fn pec_of(parts: &[&[u8]]) -> u8 {
    let mut digest = CRC.digest();
    for part in parts {
        digest.update(part);
    }
    digest.finalize()
}

fn check_block_count(count: usize) -> Result<()> {
    if !(1..=LONGEST_BLOCK).contains(&count) {
        fail!(
            BadReply,
            "the block's count is {count}, where 1 to {LONGEST_BLOCK} is possible"
        );
    }
    Ok(())
}

impl Link {
    fn send(&mut self, form: Form, write: &[u8], read: usize, pec: bool) -> Result<Vec<u8>> {
        self.transfer(&Transfer {
            address: self.address,
            form,
            write: write.to_vec(),
            read,
            pec,
        })
    }

    /// The form that moves a command and raw bytes, if the adapter has one.
    fn raw_form(&self) -> Option<Form> {
        [Form::I2c, Form::I2cBlock]
            .into_iter()
            .find(|form| self.can(*form))
    }

    /// Whether words go as raw bytes, as opposed to the adapter's own SMBus calls.
    fn frames_words(&self) -> bool {
        self.can(Form::I2c) || (self.pec && !self.capabilities.smbus_pec)
    }

    fn about(&self, verb: &'static str, command: u8) -> impl Fn(Error) -> Error + use<> {
        let address = self.address;
        move |error| match error.code() {
            Code::Interrupted => error,
            _ => error.during(format_args!(
                "{verb} 0x{command:02X} at address 0x{address:02X}"
            )),
        }
    }

    /// Checks and strips the PEC at the end of `reply`, naming the likely cause of a bad one.
    fn check_pec(&self, command: u8, mut reply: Vec<u8>) -> Result<Vec<u8>> {
        let write_address = self.address << 1;
        let found = reply.pop().unwrap_or_default();
        let expected = pec_of(&[&[write_address, command, write_address | 1], &reply]);
        let all = |level: u8| found == level && reply.iter().all(|byte| *byte == level);
        if found == expected {
            Ok(reply)
        } else if all(0xFF) {
            fail!(BusIdle, "every byte reads FF, so nothing drives the bus")
        } else if all(0x00) {
            fail!(BusFault, "every byte reads 00, so SDA may be stuck low")
        } else if found == pec_of(&[&[write_address | 1], &reply]) {
            fail!(
                NoRepeatedStart,
                "the PEC covers the read half only: the adapter sends STOP where a repeated \
                 START belongs"
            )
        } else {
            fail!(
                BadPec,
                "bad PEC: expected {expected:02X}, read {found:02X} after {}",
                hex::encode_upper(&reply)
            )
        }
    }

    /// `length` raw bytes and any PEC. The quick form hides a NACK, so only a good PEC lets it
    /// stand.
    fn read_framed(&mut self, command: u8, length: usize, try_quick: bool) -> Result<Vec<u8>> {
        if self.pec && try_quick && self.capabilities.reads.contains(&Form::BlindRead) {
            let reply = self.send(Form::BlindRead, &[command], length + 1, false)?;
            if reply.iter().any(|byte| *byte != 0xFF) {
                if self.check_pec(command, reply.clone()).is_ok() {
                    return Ok(reply);
                }
                self.counts.retries += 1;
            }
        }
        let form = self.raw_form().unwrap_or(Form::I2c);
        self.send(form, &[command], length + usize::from(self.pec), false)
    }

    fn read_fixed(&mut self, form: Form, command: u8, length: usize) -> Result<Vec<u8>> {
        let outcome = self.retrying(|link, first| {
            if !link.frames_words() {
                return link.send(form, &[command], length, link.pec);
            }
            let reply = link.read_framed(command, length, first)?;
            if link.pec {
                link.check_pec(command, reply)
            } else {
                Ok(reply)
            }
        });
        outcome.map_err(self.about("reading", command))
    }

    pub fn read_byte(&mut self, command: u8) -> Result<u8> {
        Ok(self.read_fixed(Form::Byte, command, 1)?[0])
    }

    pub fn read_word(&mut self, command: u8) -> Result<u16> {
        self.read_fixed(Form::Word, command, 2)
            .map(|bytes| u16::from_le_bytes([bytes[0], bytes[1]]))
    }

    /// A steady word that a decision or a stored value rests on: with no PEC, two reads must agree.
    pub fn read_word_checked(&mut self, command: u8) -> Result<u16> {
        if self.pec {
            self.read_word(command)
        } else {
            self.agreeing(|link| link.read_word(command))
        }
    }

    /// Whether any number of bytes can be read after a command.
    pub fn can_read_raw(&self) -> bool {
        self.raw_form().is_some()
    }

    pub fn can_read_blocks(&self) -> bool {
        self.can_read_raw() || self.capabilities.reads.contains(&Form::Block)
    }

    /// An SMBus block that is expected to hold `expected` bytes. Another count is read whole.
    pub fn read_block(&mut self, command: u8, expected: usize) -> Result<Vec<u8>> {
        let outcome = self.retrying(|link, first| {
            let fits_raw =
                link.can(Form::I2c) || (link.can(Form::I2cBlock) && expected + 2 <= LONGEST_BLOCK);
            if fits_raw {
                link.read_block_raw(command, expected, first)
            } else {
                link.read_block_native(command)
            }
        });
        outcome.map_err(self.about("reading block", command))
    }

    fn read_block_raw(&mut self, command: u8, expected: usize, try_quick: bool) -> Result<Vec<u8>> {
        let mut reply = self.read_framed(command, expected + 1, try_quick)?;
        let count = usize::from(reply[0]);
        if reply.iter().all(|byte| *byte == 0xFF) {
            fail!(BusIdle, "every byte reads FF, so nothing drives the bus");
        }
        check_block_count(count)?;
        if count > expected {
            reply = self.read_framed(command, count + 1, false)?;
            if usize::from(reply[0]) != count {
                fail!(
                    BadReply,
                    "the block's count changed from {count} to {}",
                    reply[0]
                );
            }
        }
        reply.truncate(1 + count + usize::from(self.pec));
        let reply = if self.pec {
            self.check_pec(command, reply)?
        } else {
            reply
        };
        Ok(reply[1..].to_vec())
    }

    fn read_block_native(&mut self, command: u8) -> Result<Vec<u8>> {
        let pec = self.pec && self.capabilities.smbus_pec;
        let native = self
            .send(Form::Block, &[command], LONGEST_BLOCK, pec)
            .and_then(|bytes| check_block_count(bytes.len()).map(|()| bytes));
        if native.is_ok() || !self.can(Form::I2cBlock) {
            return native;
        }
        // An I2C block holds the count and 31 bytes, which is all of a padded name. The PEC does
        // not fit, so two reads must agree.
        let reply =
            self.agreeing(|link| link.send(Form::I2cBlock, &[command], LONGEST_BLOCK, false))?;
        match usize::from(reply[0]) {
            count @ 1..LONGEST_BLOCK => Ok(reply[1..=count].to_vec()),
            LONGEST_BLOCK if reply[LONGEST_BLOCK - 1] == 0 => Ok([&reply[1..], &[0]].concat()),
            _ => native,
        }
    }

    /// The most consecutive registers that one transaction can move.
    fn longest_run(&self) -> usize {
        if self.can_read_raw() {
            LONGEST_BLOCK
        } else {
            2
        }
    }

    fn form_for_run(&self, count: usize) -> Form {
        match self.raw_form() {
            Some(form) => form,
            None if count == 2 => Form::Word,
            None => Form::Byte,
        }
    }

    /// Consecutive registers of a chip that counts up by itself and has no PEC.
    pub fn read_bytes(&mut self, register: u8, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length);
        while bytes.len() < length {
            let at = register.wrapping_add(bytes.len() as u8);
            let count = self.longest_run().min(length - bytes.len());
            let form = self.form_for_run(count);
            let chunk = self.retrying(|link, _| link.send(form, &[at], count, false));
            bytes.extend(chunk.map_err(self.about("reading", at))?);
        }
        Ok(bytes)
    }

    pub fn write_bytes(&mut self, register: u8, bytes: &[u8]) -> Result<()> {
        let mut at = register;
        for chunk in bytes.chunks(self.longest_run()) {
            let form = self.form_for_run(chunk.len());
            self.send(form, &[&[at], chunk].concat(), 0, false)
                .map_err(self.about("writing", at))?;
            at = at.wrapping_add(chunk.len() as u8);
        }
        Ok(())
    }

    /// One attempt: a write is never repeated blindly.
    fn write(&mut self, form: Form, command: u8, data: &[u8]) -> Result<()> {
        let native = !self.frames_words() && self.capabilities.writes.contains(&form);
        let outcome = match self.raw_form() {
            Some(raw_form) if !native => {
                let bytes = self.frame(form, command, data);
                self.send(raw_form, &bytes, 0, false)
            }
            _ => self.send(form, &[&[command], data].concat(), 0, self.pec),
        };
        outcome.map(drop).map_err(self.about("writing", command))
    }

    /// A write as raw bytes, with the count and the PEC that the adapter will not add.
    fn frame(&self, form: Form, command: u8, data: &[u8]) -> Vec<u8> {
        let mut bytes = vec![command];
        if form == Form::Block {
            bytes.push(data.len() as u8);
        }
        bytes.extend(data);
        if self.pec {
            bytes.push(pec_of(&[&[self.address << 1], &bytes]));
        }
        bytes
    }

    pub fn write_byte(&mut self, command: u8, byte: u8) -> Result<()> {
        self.write(Form::Byte, command, &[byte])
    }

    pub fn write_word(&mut self, command: u8, word: u16) -> Result<()> {
        self.write(Form::Word, command, &word.to_le_bytes())
    }

    pub fn write_block(&mut self, command: u8, data: &[u8]) -> Result<()> {
        if data.len() > LONGEST_BLOCK {
            fail!(
                Usage,
                "an SMBus block holds at most {LONGEST_BLOCK} bytes, not {}",
                data.len()
            );
        }
        self.write(Form::Block, command, data)
    }

    /// For commands that are known to have no PEC on a chip that otherwise does.
    pub fn without_pec<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let pec = std::mem::replace(&mut self.pec, false);
        let outcome = job(self);
        self.pec = pec;
        outcome
    }
}
