//! The SMBus boot program. Renesas documents only the way in; the rest was reported from one
//! RAJ240080. Erasing and writing take a [`Block`], so no other flash can be reached from here.

use std::time::Duration;

use super::commands::{BOOT_JUMP, OPERATION_STATUS};
use super::{P080, WIRING, application, options};
use crate::bus::{Form, Transfer};
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};
use crate::smbus::{Link, answered, ignore_transient};
use crate::state::{BootMode, Overall, Settings};

/// Whatever the fixed data says.
const ADDRESS: u8 = WIRING.address;
const JUMP: u16 = 0x2345;
const LEAVE: u16 = 0xD001;
/// What every read gives while the program is locked.
pub const LOCKED_REPLY: u16 = 0xFF01;

const CONTROL: u8 = 0x00;
const ERASE: u8 = 0x20;
const BLANK_CHECK: u8 = 0x25;
const BLANK_RESULT: u8 = 0x26;
const STATE: u8 = 0x55;
const STATUS: u8 = 0x70;
const FETCH: u8 = 0xF0;
const SMBUS_READ: u8 = 0xFA;
const SMBUS_WRITE: u8 = 0xFB;
const READ: u8 = 0xFC;
const WRITE: u8 = 0xFD;

const BUSY: u8 = 0xFF;
const NOT_BLANK: u8 = 0x1B;
const LOCKED_STATE: u8 = 0x55;
/// Entry was seen to take up to 1.5 s, and leaving up to 3 s.
const ENTERING: Duration = ms(2500);
const LEAVING: Duration = ms(4000);
const WORKING: Duration = ms(2000);

pub const WORD: usize = 4;

pub fn command_name(code: u8) -> Option<&'static str> {
    Some(match code {
        ERASE => "boot erase",
        BLANK_CHECK | BLANK_RESULT => "boot blank check",
        STATE => "boot state",
        STATUS => "boot status",
        READ | SMBUS_READ | FETCH => "boot flash contents",
        WRITE | SMBUS_WRITE => "boot flash word",
        _ => return None,
    })
}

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

/// The first byte of a block reply. The boot program's PEC is not known, so none is asked for.
fn short_reply(link: &mut Link, command: u8) -> Result<Option<u8>> {
    let [count, byte] = link
        .without_pec(|link| link.read_word(command))?
        .to_le_bytes();
    Ok((1..=4).contains(&count).then_some(byte))
}

/// Whether the boot program answers, after a read of the mode failed with `failure`.
pub fn is_running(link: &mut Link, failure: Code) -> Result<bool> {
    if link.address != ADDRESS {
        return Ok(false);
    }
    let answer = match failure {
        Code::NoAnswer | Code::BusIdle | Code::ClockHeld => {
            short_reply(link, STATUS).map(|status| status.is_some())
        }
        _ => link
            .without_pec(|link| link.read_word(OPERATION_STATUS))
            .map(|word| word == LOCKED_REPLY),
    };
    answer.or_else(|error| ignore_transient(Err(error)).map(|()| false))
}

/// A pack whose boot program is running and unlocked.
pub struct Boot<'a> {
    pub pack: &'a mut Pack,
    pub was_found_in_boot: bool,
    /// Where the application answered, or would.
    pub home: u8,
    /// Whether the adapter can do the plain read, which has six bytes before its repeated START.
    plain_reads: bool,
}

impl<'a> Boot<'a> {
    pub fn enter(pack: &'a mut Pack) -> Result<Self> {
        check_station(pack).map_err(|error| error.pack(Overall::Untouched))?;
        let (was_found_in_boot, home, plain_reads) = (
            pack.identity.in_boot,
            pack.link.address,
            pack.link.can(Form::I2c),
        );
        let mut boot = Self {
            pack,
            was_found_in_boot,
            home,
            plain_reads,
        };
        if !was_found_in_boot {
            boot.pack.host().progress("entering boot mode", 0, 1);
            boot.jump().map_err(|error| {
                if error.state().is_some() {
                    error
                } else {
                    unchanged(error, BootMode::Unknown)
                }
            })?;
        }
        boot.unlock()?;
        Ok(boot)
    }

    /// Leaves a boot mode that someone else entered. This touches no flash, so it suits any part.
    pub fn release(pack: &'a mut Pack) -> Result<u16> {
        let plain_reads = pack.link.can(Form::I2c);
        let mut boot = Self {
            pack,
            was_found_in_boot: true,
            home: ADDRESS,
            plain_reads,
        };
        boot.unlock()?;
        // The application comes up at the address in its fixed data, if that can be read.
        let offset = super::fixed_data::SMBUS_SLAVE_ADDRESS.at;
        let blocks = if boot.pack.chip().parts & super::LARGE != 0 {
            &[Block::High, Block::Low][..]
        } else {
            &[Block::Low]
        };
        let stored = blocks
            .iter()
            .filter_map(|block| boot.read(block.address() + offset, 1, None).ok());
        let addresses: Vec<u8> = stored
            .map(|byte| byte[0] >> 1)
            .filter(|address| (0x08..=0x77).contains(address))
            .collect();
        boot.leave(&addresses)
    }

    /// Enters boot mode, runs `job`, and leaves the pack as it was found.
    pub fn visit<T>(pack: &'a mut Pack, job: impl FnOnce(&mut Boot) -> Result<T>) -> Result<T> {
        let mut boot = Self::enter(pack)?;
        let outcome = job(&mut boot);
        boot.retreat(outcome)
    }

    /// Puts an unchanged pack back as it was found, whatever `outcome` is.
    pub fn retreat<T>(&mut self, outcome: Result<T>) -> Result<T> {
        if self.was_found_in_boot {
            return outcome.map_err(|error| unchanged(error, BootMode::Active));
        }
        let home = self.home;
        match self.leave(&[home]) {
            Ok(_) => outcome.map_err(|error| unchanged(error, BootMode::Left)),
            Err(stuck) => Err(unchanged(outcome.err().unwrap_or(stuck), BootMode::Unknown)),
        }
    }

    fn jump(&mut self) -> Result<()> {
        let (link, home) = (&mut self.pack.link, self.home);
        if home != ADDRESS {
            link.address = ADDRESS;
            let neighbour = answered(link.without_pec(|link| link.read_word(OPERATION_STATUS)));
            link.address = home;
            if neighbour?.is_some() {
                return Err(Code::Refused
                    .error(format!("another device answers at 0x{ADDRESS:02X}, where this pack's boot program would"))
                    .pack(Overall::Untouched)
                    .next("take the other device off the bus"));
            }
        }
        link.cancel.check()?;
        let send = |link: &mut Link| {
            link.address = home;
            link.write_word(BOOT_JUMP, JUMP)
        };
        let arrived = |link: &mut Link| {
            link.address = ADDRESS;
            answered(link.poll(ENTERING, ms(10), |link| short_reply(link, STATUS)))
                .map(Option::flatten)
        };
        // An interrupt here would strand the pack, with nothing to send the leave command to yet.
        if link
            .uninterruptible(|link| link.write_confirmed(send, arrived))?
            .is_none()
        {
            fail!(NoAnswer, "the boot program does not answer after the jump";
                next "power-cycle the pack; this firmware may have no boot program");
        }
        self.pack.identity.in_boot = true;
        Ok(())
    }

    fn is_locked(&mut self) -> Result<bool> {
        let link = &mut self.pack.link;
        let state = answered(link.agreeing(|link| short_reply(link, STATE)))?.flatten();
        let mode =
            answered(link.once(|link| link.without_pec(|link| link.read_word(OPERATION_STATUS))));
        Ok(state == Some(LOCKED_STATE) || mode.is_ok_and(|mode| mode == Some(LOCKED_REPLY)))
    }

    fn unlock(&mut self) -> Result<()> {
        if !self.is_locked()? {
            return Ok(());
        }
        let id = self
            .pack
            .options
            .for_chips
            .key::<{ options::ID_LENGTH }>(&options::BOOT_ID);
        if let Some(id) = id {
            // Once only: what repeated wrong IDs do is not known.
            ignore_transient(
                self.pack
                    .link
                    .secretly(|link| link.without_pec(|link| link.write_block(CONTROL, &id))),
            )?;
            self.pack.link.wait(ms(50))?;
            if !self.is_locked()? {
                return Ok(());
            }
        }
        let error = Code::Locked.error(if id.is_some() {
            "the boot program did not accept that ID"
        } else {
            "the boot program is locked"
        });
        let home = self.home;
        let left = !self.was_found_in_boot && self.leave_within(&[home], 1).is_ok();
        let state = if left {
            BootMode::Left
        } else {
            BootMode::Locked
        };
        Err(unchanged(error, state).next("give the owner's ID with --boot-id"))
    }

    fn read_once(&mut self, address: u32, length: usize) -> Result<Vec<u8>> {
        let ([a0, a1, a2, _], link) = (address.to_le_bytes(), &mut self.pack.link);
        if self.plain_reads {
            let transfer = Transfer::i2c(ADDRESS, &[READ, a0, a1, a2, length as u8, 0], length);
            match link.retrying(|link, _| link.transfer(&transfer)) {
                Err(error) if error.code() == Code::Unsupported => self.plain_reads = false,
                outcome => {
                    return outcome.map_err(|error| {
                        error.during(format_args!("reading flash at 0x{address:X}"))
                    });
                }
            }
        }
        let fetch = |link: &mut Link, offset: usize, count: usize| {
            let [a0, a1, a2, _] = (address + offset as u32).to_le_bytes();
            link.write_block(SMBUS_READ, &[a0, a1, a2, count as u8])?;
            match link.read_block(FETCH, count)? {
                bytes if bytes.len() == count => Ok(bytes),
                bytes => fail!(
                    BadReply,
                    "the boot program gave {} bytes for {count}",
                    bytes.len()
                ),
            }
        };
        let chunk = |offset| {
            link.without_pec(|link| {
                link.retrying(|link, _| fetch(link, offset, 16.min(length - offset)))
            })
        };
        Ok((0..length)
            .step_by(16)
            .map(chunk)
            .collect::<Result<Vec<_>>>()?
            .concat())
    }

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
            let (at, count) = (
                address + bytes.len() as u32,
                piece.min(length - bytes.len()),
            );
            let mut last = self.read_once(at, count)?;
            let mut agreed =
                expected.is_some_and(|expected| expected[bytes.len()..][..count] == last);
            for _ in 0..8 {
                if !agreed {
                    let again = self.read_once(at, count)?;
                    agreed = std::mem::replace(&mut last, again) == last;
                }
            }
            match (agreed, piece) {
                (true, _) => bytes.extend(last),
                // On a noisy link, a short read is more often whole.
                (false, 16..) => piece /= 2,
                (false, _) => fail!(BadReply, "no two reads of flash at 0x{at:X} agree"),
            }
        }
        Ok(bytes)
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
        Ok(self
            .pack
            .link
            .agreeing(|link| short_reply(link, BLANK_RESULT))?
            == Some(0xFF)
            && status != NOT_BLANK)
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
        let [a0, a1, a2, _] = address.to_le_bytes();
        let mut sent = Ok(());
        for _ in 0..5 {
            let link = &mut self.pack.link;
            sent = match link.can(Form::I2c) {
                true => link
                    .transfer(&Transfer::i2c(
                        ADDRESS,
                        &[&[WRITE, a0, a1, a2, WORD as u8, 0], &word[..]].concat(),
                        0,
                    ))
                    .map(drop),
                false => link.without_pec(|link| {
                    link.write_block(SMBUS_WRITE, &[&[a0, a1, a2], &word[..]].concat())
                }),
            };
            ignore_transient(sent.clone())?;
            self.await_idle()?;
            if sent.is_ok() || self.read(address, WORD, None)? != [0xFF; WORD] {
                return Ok(());
            }
        }
        sent.map_err(|error| error.during(format_args!("writing flash at 0x{address:X}")))
    }

    /// Starts the application, and finds it at one of `addresses`. Gives its mode.
    pub fn leave(&mut self, addresses: &[u8]) -> Result<u16> {
        self.leave_within(addresses, 3)
    }

    fn leave_within(&mut self, addresses: &[u8], attempts: usize) -> Result<u16> {
        self.pack.host().progress("leaving boot mode", 0, 1);
        let mode = self
            .pack
            .link
            .uninterruptible(|link| leave(link, addresses, attempts))?;
        self.pack.identity.in_boot = false;
        Ok(mode)
    }
}

fn unchanged(error: Error, boot: BootMode) -> Error {
    error.pack(Settings::Unchanged).pack(boot)
}

fn leave(link: &mut Link, addresses: &[u8], attempts: usize) -> Result<u16> {
    let started = |link: &mut Link| {
        for address in addresses
            .iter()
            .chain([ADDRESS].iter().filter(|usual| !addresses.contains(usual)))
        {
            link.address = *address;
            match application::started_mode(link) {
                Ok(Some(mode)) => return Ok(Some(mode)),
                outcome => ignore_transient(outcome.map(drop))?,
            }
        }
        Ok(None)
    };
    for _ in 0..attempts {
        link.address = ADDRESS;
        ignore_transient(link.without_pec(|link| link.write_word(CONTROL, LEAVE)))?;
        if let Some(mode) = link.poll(LEAVING, ms(10), started)? {
            return Ok(application::await_start(link)?.unwrap_or(mode));
        }
        link.address = ADDRESS;
        if answered(short_reply(link, STATUS))?.is_none() {
            fail!(NoAnswer, "nothing answers after leaving boot mode";
                next "check the pack's supply; a cell at or below its power-down voltage switches it off");
        }
    }
    fail!(NotReady, "the pack stays in boot mode";
        next "power-cycle it; if it comes back in boot mode, its application is damaged")
}

fn check_station(pack: &Pack) -> Result<()> {
    let chip = pack.chip();
    if !chip.is_one_part() {
        fail!(Usage, "boot mode needs to know the part, and the firmware does not name it";
            next "add --chip, as in --chip raj240080");
    }
    let is_allowed = pack.options.for_chips.has(&options::ALLOW_UNCONFIRMED_BOOT);
    if chip.parts != P080 && !is_allowed && !pack.options.on_simulator {
        fail!(
            UnconfirmedBoot,
            "the boot protocol has been reported from one RAJ240080 only; Renesas does not publish it, and on a \
             {chip} an erase might act differently"
        );
    }
    let writes_blocks = [Form::I2c, Form::I2cBlock, Form::Block]
        .iter()
        .any(|form| pack.link.capabilities.writes.contains(form));
    if !writes_blocks || !pack.link.can_read_blocks() {
        fail!(
            UnsuitableAdapter,
            "the {} has no block transfers, which boot mode needs",
            pack.link.capabilities.name
        );
    }
    Ok(())
}
