//! Entering boot mode, unlocking it, and leaving it.

use std::time::Duration;

use super::{ADDRESS, Block, Boot, CONTROL, LOCKED_REPLY, STATE, STATUS, mode_reply, short_reply};
use crate::bus::Form;
use crate::bus::replay::Release;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};
use crate::families::raj240::commands::BOOT_JUMP;
use crate::families::raj240::{LARGE, P080, application, fixed_data, options};
use crate::smbus::{Link, answered, ignore_transient};
use crate::state::{BootMode, Overall, Settings};

const JUMP: u16 = 0x2345;
const LEAVE: u16 = 0xD001;
const LOCKED_STATE: u8 = 0x55;
/// Entry was seen to take up to 1.5 s, and leaving up to 3 s.
const ENTERING: Duration = ms(2500);
const LEAVING: Duration = ms(4000);

impl<'a> Boot<'a> {
    pub fn enter(pack: &'a mut Pack) -> Result<Self> {
        check_station(pack).map_err(|error| error.pack(Overall::Untouched))?;
        ask_if_in_use(pack)?;
        let mut boot = Self {
            was_found_in_boot: pack.identity.in_boot,
            home: pack.link.address,
            plain_reads: pack.link.can(Form::I2c),
            pack,
        };
        if !boot.was_found_in_boot {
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
        let mut boot = Self {
            was_found_in_boot: true,
            home: ADDRESS,
            plain_reads: pack.link.can(Form::I2c),
            pack,
        };
        boot.unlock()?;
        let addresses = boot.stored_addresses();
        boot.leave(&addresses)
    }

    /// The application comes up at the address in its fixed data, if that can be read.
    fn stored_addresses(&mut self) -> Vec<u8> {
        let offset = fixed_data::SMBUS_SLAVE_ADDRESS.at;
        let blocks: &[Block] = if self.pack.chip().parts & LARGE != 0 {
            &[Block::High, Block::Low]
        } else {
            &[Block::Low]
        };
        blocks
            .iter()
            .filter_map(|block| self.read(block.address() + offset, 1, None).ok())
            .map(|byte| byte[0] >> 1)
            .filter(|address| (0x08..=0x77).contains(address))
            .collect()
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
        let home = self.home;
        let link = &mut self.pack.link;
        if home != ADDRESS {
            refuse_neighbour(link, home)?;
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
        let arrival = link.uninterruptible(|link| link.write_confirmed(send, arrived))?;
        if arrival.is_none() {
            fail!(NoAnswer, "the boot program does not answer after the jump";
                next "power-cycle the pack; this firmware may have no boot program");
        }
        self.pack.identity.in_boot = true;
        Ok(())
    }

    fn is_locked(&mut self) -> Result<bool> {
        let link = &mut self.pack.link;
        let state = answered(link.agreeing(|link| short_reply(link, STATE)))?.flatten();
        let mode = answered(link.once(mode_reply));
        Ok(state == Some(LOCKED_STATE) || mode.is_ok_and(|mode| mode == Some(LOCKED_REPLY)))
    }

    fn unlock(&mut self) -> Result<()> {
        if !self.is_locked()? {
            return Ok(());
        }
        let for_chips = &self.pack.options.for_chips;
        let Some(id) = for_chips.key::<{ options::ID_LENGTH }>(&options::BOOT_ID) else {
            return Err(self.locked_out("the boot program is locked"));
        };
        // Once only: what repeated wrong IDs do is not known.
        self.send_id(&id)?;
        if self.is_locked()? {
            return Err(self.locked_out("the boot program did not accept that ID"));
        }
        Ok(())
    }

    fn send_id(&mut self, id: &[u8]) -> Result<()> {
        let link = &mut self.pack.link;
        let sent = link.secretly(|link| link.without_pec(|link| link.write_block(CONTROL, id)));
        ignore_transient(sent)?;
        link.wait(ms(50))
    }

    /// Tries to put the pack back as it was found, and gives the error that says how that went.
    fn locked_out(&mut self, message: &str) -> Error {
        let home = self.home;
        let left = !self.was_found_in_boot && self.leave_within(&[home], 1).is_ok();
        let state = if left {
            BootMode::Left
        } else {
            BootMode::Locked
        };
        unchanged(Code::Locked.error(message), state).next("give the owner's ID with --boot-id")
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

/// Nothing protects a pack in boot mode.
fn ask_if_in_use(pack: &mut Pack) -> Result<()> {
    /// More than the offset of a calibrated pack.
    const IDLE_MA: f64 = 20.0;
    // A followed pack is in the hands of a job that has switched its current off.
    if pack.identity.in_boot
        || pack.known.witness.is_some()
        || pack.link.replays_from_before(Release(0, 2))
    {
        return Ok(());
    }
    let [current] = pack.read_these([pack.vitals().current])?;
    if !current.number().is_some_and(|ma| ma.abs() > IDLE_MA) {
        return Ok(());
    }
    let host = pack.host();
    let agreed = host.agree(&format!(
        "enter boot mode, where nothing protects, while {current} flows"
    ));
    agreed.map_err(|error| error.next("take the pack off its load and charger, or add --yes"))?;
    host.warn(&format!(
        "{current} flows, and in boot mode nothing protects the pack"
    ));
    Ok(())
}

fn unchanged(error: Error, boot: BootMode) -> Error {
    error.pack(Settings::Unchanged).pack(boot)
}

/// For a pack whose application answers at another address than its boot program will.
fn refuse_neighbour(link: &mut Link, home: u8) -> Result<()> {
    link.address = ADDRESS;
    let neighbour = answered(mode_reply(link));
    link.address = home;
    if neighbour?.is_some() {
        return Err(Code::Refused
            .error(format!(
                "another device answers at 0x{ADDRESS:02X}, where this pack's boot program would"
            ))
            .pack(Overall::Untouched)
            .next("take the other device off the bus"));
    }
    Ok(())
}

/// The application's mode, if it answers at one of `addresses` or at the usual one.
fn find_application(link: &mut Link, addresses: &[u8]) -> Result<Option<u16>> {
    let mut addresses = addresses.to_vec();
    if !addresses.contains(&ADDRESS) {
        addresses.push(ADDRESS);
    }
    for address in addresses {
        link.address = address;
        match application::started_mode(link) {
            Ok(Some(mode)) => return Ok(Some(mode)),
            Err(error) if !error.code().is_transient() => return Err(error),
            _ => {}
        }
    }
    Ok(None)
}

fn leave(link: &mut Link, addresses: &[u8], attempts: usize) -> Result<u16> {
    let started = |link: &mut Link| find_application(link, addresses);
    for _ in 0..attempts {
        link.address = ADDRESS;
        ignore_transient(link.without_pec(|link| link.write_word(CONTROL, LEAVE)))?;
        if let Some(mode) = link.poll(LEAVING, ms(10), started)? {
            return Ok(application::await_start(link)?.unwrap_or(mode));
        }
        link.address = ADDRESS;
        if answered(short_reply(link, STATUS))?.is_none() {
            fail!(NoAnswer, "nothing answers after leaving boot mode";
                next "check the pack's supply; a cell at or below its power-down voltage \
                      switches it off");
        }
    }
    fail!(NotReady, "the pack stays in boot mode";
        next "power-cycle it; if it comes back in boot mode, its application is damaged")
}

pub fn check_station(pack: &Pack) -> Result<()> {
    let chip = pack.chip();
    if !chip.is_one_part() {
        fail!(Usage, "boot mode needs to know the part, and the firmware does not name it";
            next "add --chip, as in --chip raj240080");
    }
    let is_allowed = pack.options.for_chips.has(&options::ALLOW_UNCONFIRMED_BOOT);
    if chip.parts != P080 && !is_allowed && !pack.options.on_simulator {
        fail!(
            UnconfirmedBoot,
            "the boot protocol has been reported from one RAJ240080 only; Renesas does not \
             publish it, and on a {chip} an erase might act differently"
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
