//! A Diolan U2C, as the kernel's i2c-diolan-u2c drives it: the adapter with working block reads.

use std::collections::VecDeque;

use packctl::unstable::sim::Ack;

use crate::station::Station;
use crate::usbredir::{Identity, UsbDevice};

const COMMANDS_OUT: u8 = 0x02;
const REPLIES_IN: u8 = 0x84;

const GET_VERSION: u8 = 0x0A;
const GET_SERIAL: u8 = 0x0B;
const START: u8 = 0x0C;
const STOP: u8 = 0x0D;
const REPEATED_START: u8 = 0x0E;
const WRITE_BYTE: u8 = 0x13;
const READ_BYTE: u8 = 0x14;
const SET_SPEED: u8 = 0x1B;
const SET_STRETCHING: u8 = 0x24;
const SET_STRETCH_LIMIT: u8 = 0x26;

const OK: u8 = 0;
const NACK: u8 = 7;
const TIMED_OUT: u8 = 9;

pub struct Diolan {
    station: Station,
    address_is_next: bool,
    /// One IN packet for each command.
    replies: VecDeque<Vec<u8>>,
}

impl Diolan {
    pub fn new(station: Station) -> Self {
        Self {
            station,
            address_is_next: false,
            replies: VecDeque::new(),
        }
    }

    /// Runs the first command, and gives its length and reply.
    fn run(&mut self, commands: &[u8]) -> Option<(usize, Vec<u8>)> {
        let pack = self.station.pack();
        Some(match *commands {
            [START | REPEATED_START, ..] => {
                self.address_is_next = true;
                (1, vec![OK])
            }
            [STOP, ..] => {
                pack.stop();
                (1, vec![OK])
            }
            [WRITE_BYTE, byte, ..] => {
                let ack = if std::mem::take(&mut self.address_is_next) {
                    pack.start(byte)
                } else {
                    pack.write(byte)
                };
                let status = match ack {
                    Ack::Yes => OK,
                    Ack::No => NACK,
                    Ack::ClockHeld => TIMED_OUT,
                };
                (2, vec![status])
            }
            [READ_BYTE, _, ..] => (2, vec![pack.read(), OK]),
            [GET_VERSION, ..] => (1, vec![1, 0, OK]),
            [GET_SERIAL, ..] => (1, vec![1, 0, 0, 0, OK]),
            [SET_SPEED | SET_STRETCHING, _, ..] => (2, vec![OK]),
            [SET_STRETCH_LIMIT, _, _, ..] => (3, vec![OK]),
            _ => return None,
        })
    }
}

impl UsbDevice for Diolan {
    fn identity(&self) -> Identity {
        Identity {
            vendor: 0x0ABF,
            product: 0x3370,
            bulk_endpoints: &[COMMANDS_OUT, REPLIES_IN],
        }
    }

    fn bulk(&mut self, endpoint: u8, mut commands: &[u8]) -> Option<Vec<u8>> {
        if endpoint == REPLIES_IN {
            return Some(self.replies.pop_front().unwrap_or_default());
        }
        self.replies.clear();
        while !commands.is_empty() {
            let (length, reply) = self.run(commands)?;
            self.replies.push_back(reply);
            commands = &commands[length..];
        }
        Some(Vec::new())
    }
}
