//! The boot program. Renesas publishes only the way in; the rest follows reports from one
//! RAJ240080.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::board::Board;
use super::flash::{BLOCK, BOOT_BLOCKS, DATA_BLOCKS, TRIM_BLOCK, Work};
use super::link::{Expect, Jump, Reply, Slave};
use crate::clock::ms;

const ADDRESS: u8 = 0x0B;
const IDLE_LIMIT: Duration = ms(600_000);
const LONGEST_STRETCH: Duration = ms(15);
const WIPING_ID: &[u8] = b"_ALL_eRASE";

const CONTROL: u8 = 0x00;
const ERASE: u8 = 0x20;
const BLANK_CHECK: u8 = 0x25;
const BLANK_RESULT: u8 = 0x26;
const STATE: u8 = 0x55;
const STATUS: u8 = 0x70;
const WINDOW_READ: u8 = 0xF0;
const WINDOW_SELECT: u8 = 0xFA;
const BLOCK_WRITE: u8 = 0xFB;
const READ: u8 = 0xFC;
const WRITE: u8 = 0xFD;

const DONE: u8 = 0x00;
/// No report gives a code for a request that makes no sense, so this one is made up.
const REJECTED: u8 = 0x05;
const NOT_BLANK: u8 = 0x1B;
const BUSY: u8 = 0xFF;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Lock {
    #[default]
    Open,
    Locked,
    /// One wrong ID is taken to use up the only try until the next entry.
    Barred,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Boot {
    /// Only reading, erasing and writing put this off (R01DS0299, 4.6.2).
    pub idle_deadline: Duration,
    silent_until: Duration,
    lock: Lock,
    status: u8,
    was_blank: bool,
    /// The address and length that 0xF0 reads.
    window: (u32, u8),
}

impl Boot {
    pub fn start(board: &mut Board, silence: Duration) -> Self {
        let ready = board.now + silence;
        board.keep_busy(ready);
        let lock = if board.boot_id.is_some() {
            Lock::Locked
        } else {
            Lock::Open
        };
        Self {
            idle_deadline: ready + IDLE_LIMIT,
            silent_until: ready,
            lock,
            ..Self::default()
        }
    }

    fn read(&mut self, board: &mut Board, address: u32, length: usize) -> Vec<u8> {
        self.idle_deadline = board.now + IDLE_LIMIT;
        let defects = &mut board.defects;
        if defects.random.f64() < defects.junk_reads {
            return (0..length).map(|_| defects.random.u8(..)).collect();
        }
        (address..)
            .take(length)
            .map(|address| board.flash.byte(address))
            .collect()
    }

    /// Nothing is protected, not even the boot program itself.
    fn erase(&mut self, board: &mut Board, first: u32, last: u32) {
        self.idle_deadline = board.now + IDLE_LIMIT;
        if first > last || last >= board.flash.code_blocks() {
            self.status = REJECTED;
            return;
        }
        for block in first..=last {
            board.begin(Work::Erase { block });
        }
        self.status = DONE;
    }

    /// Takes only what is known to work: one aligned word of code flash.
    fn write(&mut self, board: &mut Board, address: u32, data: &[u8]) {
        self.idle_deadline = board.now + IDLE_LIMIT;
        if std::mem::take(&mut board.defects.ignore_next_write) {
            return;
        }
        self.status = if data.len() != 4
            || !address.is_multiple_of(4)
            || address / BLOCK >= board.flash.code_blocks()
        {
            REJECTED
        } else if !board.flash.is_blank(address, 4) {
            NOT_BLANK
        } else {
            let spoil = |(at, byte): (u32, &u8)| {
                if board.defects.bad_byte == Some(at) {
                    byte ^ 0x04
                } else {
                    *byte
                }
            };
            let bytes = (address..).zip(data).map(spoil).collect();
            board.begin(Work::Write { address, bytes });
            DONE
        };
    }

    fn take_id(&mut self, board: &mut Board, id: &[u8]) {
        if id == WIPING_ID {
            let owned = |block: &u32| !BOOT_BLOCKS.contains(block) && *block != TRIM_BLOCK;
            for block in (0..board.flash.code_blocks())
                .filter(owned)
                .chain(DATA_BLOCKS)
            {
                if !board.flash.is_block_blank(block) {
                    board.begin(Work::Erase { block });
                }
            }
            (board.boot_id, self.lock) = (None, Lock::Open);
        } else if self.lock == Lock::Locked {
            let is_right = board
                .boot_id
                .as_ref()
                .is_some_and(|own| own.as_bytes() == id);
            self.lock = if is_right { Lock::Open } else { Lock::Barred };
        }
    }
}

impl Slave for Boot {
    fn answers(&mut self, board: &mut Board, address: u8) -> bool {
        address == ADDRESS && board.now >= self.silent_until && board.flash.has_boot_program()
    }

    fn expect(&mut self, board: &mut Board, request: &[u8]) -> Expect {
        if self.lock != Lock::Open && request[0] != CONTROL {
            return Expect::Data;
        }
        // The status can be asked at any time. Anything else waits for the flash, or is refused
        // if that would hold the clock for too long.
        if request.len() == 1 && request[0] != STATUS {
            if board.flash.time_left(board.now) > LONGEST_STRETCH {
                return Expect::Nothing;
            }
            board.stretch_for_flash();
        }
        match *request {
            [WRITE | BLOCK_WRITE] if board.defects.write_fails => Expect::Nothing,
            [BLANK_RESULT | STATE | STATUS | WINDOW_READ] => Expect::Data,
            [
                CONTROL | ERASE | BLANK_CHECK | WINDOW_SELECT | BLOCK_WRITE,
                ref rest @ ..,
            ] => Expect::within(2 + usize::from(*rest.first().unwrap_or(&0)), request.len()),
            [READ | WRITE, ..] if request.len() <= 6 => Expect::Data,
            [WRITE, _, _, _, n0, n1, ref data @ ..] if data.len() <= length_from(n0, n1) => {
                Expect::Data
            }
            _ => Expect::Nothing,
        }
    }

    fn reply(&mut self, board: &mut Board, request: &[u8]) -> Reply {
        let is_locked = self.lock != Lock::Open;
        match *request {
            [STATE] => Reply::block(&[if is_locked { 0x55 } else { 0x00 }]),
            [READ, ..] if is_locked => Reply::Bare(vec![0x01, 0xFF]),
            _ if is_locked => Reply::block(&[0xFF]),
            [STATUS] => Reply::block(&[if board.flash.time_left(board.now).is_zero() {
                self.status
            } else {
                BUSY
            }]),
            [BLANK_RESULT] => Reply::block(&[if self.was_blank { 0xFF } else { 0x00 }]),
            [WINDOW_READ] => Reply::block(&self.read(board, self.window.0, self.window.1.into())),
            [READ, a0, a1, a2, n0, n1] => {
                Reply::Bare(self.read(board, address_from(a0, a1, a2), length_from(n0, n1)))
            }
            _ => Reply::Bare(Vec::new()),
        }
    }

    fn execute(&mut self, board: &mut Board, request: &[u8]) -> Option<Jump> {
        match *request {
            [CONTROL, 10, ref rest @ ..] if rest.len() >= 10 => self.take_id(board, &rest[..10]),
            // Leaving is a write like any other, so a locked chip stays until its idle time is up.
            _ if self.lock != Lock::Open => {}
            [CONTROL, 0x01, 0xD0, ..] => return Some(Jump::LeaveBoot),
            [ERASE, 2, first, last, ..] => self.erase(board, first.into(), last.into()),
            [BLANK_CHECK, 1, block, ..] => {
                // Nothing is known of blocks past the end. Here they are as blank as they read, so
                // that a host cannot tell the parts apart by something that we made up.
                self.was_blank = board.flash.is_block_blank(block.into());
            }
            [WINDOW_SELECT, 4, a0, a1, a2, length, ..] => {
                self.window = (address_from(a0, a1, a2), length)
            }
            [BLOCK_WRITE, count @ 3..=0xFF, a0, a1, a2, ref rest @ ..] => {
                self.write(
                    board,
                    address_from(a0, a1, a2),
                    rest.get(..usize::from(count - 3))?,
                );
            }
            [WRITE, a0, a1, a2, n0, n1, ref data @ ..] if data.len() == length_from(n0, n1) => {
                self.write(board, address_from(a0, a1, a2), data);
            }
            _ => {}
        }
        None
    }
}

fn address_from(low: u8, middle: u8, high: u8) -> u32 {
    u32::from_le_bytes([low, middle, high, 0])
}

fn length_from(low: u8, high: u8) -> usize {
    u16::from_le_bytes([low, high]).into()
}
