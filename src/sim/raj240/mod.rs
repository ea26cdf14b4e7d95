//! A RAJ240045, 075, 080, 090 or 100 with the Renesas sample firmware and its boot program.
//!
//! Section and table numbers refer to the firmware's specification, R01AN3919 revision 6.20.

mod afe;
mod analog;
mod board;
mod boot;
mod calibration;
mod commands;
mod comparators;
mod defects;
mod factory;
mod fets;
mod firmware;
mod flash;
mod gauge;
mod history;
mod link;
mod modes;
mod own_data;
mod readings;
mod records;
mod settings;
#[cfg(test)]
mod tests;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Build, Device, World};
use crate::clock::ms;
use crate::error::{Code, Result};
use board::{Board, Fitted};
use boot::Boot;
use defects::Defects;
use factory::Order;
use fets::Fets;
use firmware::Firmware;
use link::{Jump, Link, Slave};

const RESET_TIME: Duration = ms(100);
const BOOT_ENTRY_TIME: Duration = ms(800);
const BOOT_LEAVE_TIME: Duration = ms(1200);

pub(super) fn build(build: Build) -> Result<Box<dyn Device>> {
    let order = Order::take(build.options)?;
    let fitted = Fitted::take(build.options)?;
    let mut chip = match build.saved {
        Some(saved) => Chip::restore(saved)?,
        None => Chip::new(
            order.make(build.part, build.seed, build.cells, fitted),
            order.in_boot,
        ),
    };
    chip.board.fitted = fitted.or(chip.board.fitted);
    chip.board.defects = Defects::take(build.options, build.seed, build.cells)?;
    chip.board.derive_unsaved_parts();
    if build.options.flag("fet-test-on")?
        && let Program::Firmware(firmware) = &mut chip.program
    {
        firmware.leave_fet_test_on();
    }
    Ok(Box::new(chip))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Program {
    /// Starts as soon as time passes again.
    #[default]
    Unpowered,
    /// Has switched its own supply off. The documents name no way back; here a charger is one.
    PoweredDown,
    /// Jumped into erased flash.
    Crashed,
    Firmware(Box<Firmware>),
    Boot(Boot),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Chip {
    board: Board,
    program: Program,
    link: Link,
    /// A new pack has been running for a while, but meets its world only at the first `advance`.
    is_new: bool,
}

impl Chip {
    fn new(board: Board, in_boot: bool) -> Self {
        let mut chip = Self {
            board,
            is_new: true,
            ..Self::default()
        };
        if in_boot {
            chip.enter_boot(Duration::ZERO);
        } else {
            chip.reset(Duration::ZERO);
        }
        chip.board.busy_until = Duration::ZERO;
        chip
    }

    fn restore(saved: serde_json::Value) -> Result<Self> {
        serde_json::from_value(saved).map_err(|cause| {
            Code::BadFile
                .error(format!("the state file does not hold a RAJ240: {cause}"))
                .next("name another file; one that does not exist starts a new pack")
        })
    }

    fn reset(&mut self, silence: Duration) {
        self.board.abandon_work();
        self.board.load_settings();
        if self.board.flash.has_application() {
            self.program = Program::Firmware(Box::new(Firmware::start(&mut self.board, silence)));
            self.link = Link::default();
        } else {
            self.enter_boot(silence);
        }
    }

    fn enter_boot(&mut self, silence: Duration) {
        self.board.abandon_work();
        self.link = Link::default();
        self.program = if self.board.flash.has_boot_program() {
            Program::Boot(Boot::start(&mut self.board, silence))
        } else {
            Program::Crashed
        };
    }

    /// Runs up to `until`, or to the moment at which another program takes over. Returns whether
    /// one did.
    fn run_program(&mut self, until: Duration, world: &World) -> bool {
        match &mut self.program {
            Program::Firmware(firmware) => {
                firmware.run(&mut self.board, world, until);
                if !firmware.has_cut_supply {
                    return false;
                }
                self.program = Program::PoweredDown;
            }
            Program::Boot(boot) if boot.idle_deadline <= until => {
                self.board.pass_time(boot.idle_deadline);
                self.reset(RESET_TIME);
            }
            Program::PoweredDown if world.current_ma > 0.0 => self.reset(RESET_TIME),
            Program::Unpowered => {
                self.board.pass_time(until);
                self.reset(RESET_TIME);
            }
            _ => return false,
        }
        true
    }
}

impl Program {
    fn slave(&mut self) -> Option<&mut dyn Slave> {
        match self {
            Self::Firmware(firmware) => Some(firmware.as_mut()),
            Self::Boot(boot) => Some(boot),
            Self::Unpowered | Self::PoweredDown | Self::Crashed => None,
        }
    }
}

impl Device for Chip {
    fn advance(&mut self, now: Duration, world: &World) {
        if std::mem::take(&mut self.is_new)
            && let Program::Firmware(firmware) = &mut self.program
        {
            firmware.settle(&self.board, world);
        }
        while self.run_program(now, world) {}
        self.board.pass_time(now);
    }

    fn address(&mut self, byte: u8) -> bool {
        self.program
            .slave()
            .is_some_and(|slave| self.link.start(slave, &mut self.board, byte))
    }

    fn write(&mut self, byte: u8) -> bool {
        self.program
            .slave()
            .is_some_and(|slave| self.link.write(slave, &mut self.board, byte))
    }

    fn read(&mut self) -> u8 {
        self.link.read()
    }

    fn stop(&mut self) {
        match self
            .program
            .slave()
            .and_then(|slave| self.link.stop(slave, &mut self.board))
        {
            Some(Jump::Reset) => self.reset(RESET_TIME),
            Some(Jump::EnterBoot) => self.enter_boot(BOOT_ENTRY_TIME),
            Some(Jump::LeaveBoot) => self.reset(BOOT_LEAVE_TIME),
            None => {}
        }
    }

    fn take_stretch(&mut self) -> Duration {
        std::mem::take(&mut self.board.stretch)
    }

    fn lose_power(&mut self) {
        self.board.abandon_work();
        self.program = Program::Unpowered;
        self.link = Link::default();
    }

    fn flowing_ma(&self, world: &World) -> f64 {
        match &self.program {
            Program::Firmware(firmware) => firmware.flowing_ma(&self.board, world),
            // Nothing else drives the FETs.
            _ => self
                .board
                .defects
                .conducting(Fets::default())
                .pass(world.current_ma),
        }
    }

    fn busy_until(&self) -> Duration {
        self.board.busy_until
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn peek(&self, address: u32) -> u8 {
        self.board.flash.byte(address)
    }

    fn poke(&mut self, address: u32, byte: u8) {
        self.board.flash.set(address, &[byte]);
        // The firmware reads its thresholds straight from flash.
        self.board.load_settings();
    }
}
