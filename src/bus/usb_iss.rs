//! Devantech's USB-ISS, through its direct I2C command: a whole transaction per USB round trip.

use std::time::Duration;

use super::serial::Port;
use super::{Bus, Capabilities, Rate, SIMULATED_SERIAL, Transfer};
use crate::clock::ms;
use crate::error::{Code, Result, fail};

/// A CDC device ignores the rate.
pub const BAUD: u32 = 115_200;
const TIMEOUT: Duration = ms(1000);
const MODULE_ID: u8 = 7;
const OLDEST_FIRMWARE: u8 = 8;
/// Frames must stay under 60 bytes, in either direction.
const LONGEST_FRAME: usize = 59;

const DIRECT: u8 = 0x57;
const START: u8 = 0x01;
const RESTART: u8 = 0x02;
const STOP: u8 = 0x03;
const NACK_NEXT: u8 = 0x04;
const READ: u8 = 0x20;
const WRITE: u8 = 0x30;
const STEP_BYTES: usize = 16;

struct Mode {
    rate: Rate,
    byte: u8,
}

/// The slow ones are done in software, which cannot stretch.
#[rustfmt::skip]
const MODES: [Mode; 4] = [
    Mode { rate: Rate::new(20, false), byte: 0x20 },
    Mode { rate: Rate::new(50, false), byte: 0x30 },
    Mode { rate: Rate::new(100, true), byte: 0x60 },
    Mode { rate: Rate::new(400, true), byte: 0x70 },
];

pub struct UsbIss {
    port: Box<dyn Port>,
    simulated: bool,
    rate: Option<Rate>,
    in_step: bool,
}

/// Bytes that must stay in one frame, and how many bytes they read.
struct Step {
    bytes: Vec<u8>,
    read: usize,
}

impl Step {
    fn new(bytes: &[u8], read: usize) -> Self {
        Self {
            bytes: bytes.to_vec(),
            read,
        }
    }

    fn write(bytes: &[u8]) -> Self {
        Self::new(&[&[WRITE + (bytes.len() - 1) as u8], bytes].concat(), 0)
    }

    fn read(count: usize) -> Self {
        Self::new(&[READ + (count - 1) as u8], count)
    }

    /// A reply starts with two bytes of status.
    fn has_room_for(&self, next: &Self) -> bool {
        self.bytes.len() + next.bytes.len() <= LONGEST_FRAME
            && self.read + next.read + 2 <= LONGEST_FRAME
    }
}

fn steps(transfer: &Transfer) -> Vec<Step> {
    let mut steps = vec![Step::new(&[START], 0)];
    if !transfer.write.is_empty() || transfer.read == 0 {
        let bytes = [&[transfer.address << 1], transfer.write.as_slice()].concat();
        steps.extend(bytes.chunks(STEP_BYTES).map(Step::write));
        if transfer.read > 0 {
            steps.push(Step::new(&[RESTART], 0));
        }
    }
    if transfer.read > 0 {
        steps.push(Step::write(&[transfer.address << 1 | 1]));
        let acked = transfer.read - 1;
        for done in (0..acked).step_by(STEP_BYTES) {
            steps.push(Step::read(STEP_BYTES.min(acked - done)));
        }
        steps.push(Step::new(&[NACK_NEXT, READ], 1));
    }
    steps.push(Step::new(&[STOP], 0));
    steps
}

fn frames(transfer: &Transfer) -> Vec<Step> {
    let mut frames: Vec<Step> = Vec::new();
    for mut step in steps(transfer) {
        match frames.last_mut() {
            Some(frame) if frame.has_room_for(&step) => {
                frame.bytes.extend(step.bytes);
                frame.read += step.read;
            }
            _ => {
                step.bytes.insert(0, DIRECT);
                frames.push(step);
            }
        }
    }
    frames
}

impl UsbIss {
    pub fn open(mut port: Box<dyn Port>) -> Result<Self> {
        port.drain(ms(10))?;
        port.send(&[0x5A, 0x01])?;
        match port.receive(3, TIMEOUT)?.as_deref() {
            Some([MODULE_ID, version, _]) if *version >= OLDEST_FIRMWARE => {}
            Some([MODULE_ID, version, _]) => fail!(Adapter, "the USB-ISS has firmware {version}";
                next "update it to firmware {OLDEST_FIRMWARE} or later"),
            _ => fail!(Adapter, "the port does not answer as a USB-ISS";
                next "check the port with `packctl scan`, or plug the adapter in again"),
        }
        let mut bridge = Self {
            port,
            simulated: false,
            rate: None,
            in_step: true,
        };
        bridge.port.send(&[0x5A, 0x03])?;
        bridge.simulated = bridge.receive(8)? == SIMULATED_SERIAL.as_bytes();
        Ok(bridge)
    }

    fn receive(&mut self, count: usize) -> Result<Vec<u8>> {
        self.port.receive(count, TIMEOUT)?.ok_or_else(|| {
            self.in_step = false;
            // It has no timeout of its own to report, and waits as long as a chip holds the clock.
            Code::ClockHeld.error(
                "the USB-ISS did not reply in time: the clock was held low, or the adapter hangs",
            )
        })
    }

    fn frame(&mut self, frame: &[u8], read: usize) -> Result<Vec<u8>> {
        self.port.send(frame)?;
        match self.receive(2)?[..] {
            [0xFF, count] if usize::from(count) == read => self.receive(read),
            [0x00, 0x01] => fail!(NoAnswer, "not acknowledged"),
            [0x00, code @ 2..=4] => fail!(Adapter, "the USB-ISS rejected a frame with code {code}"),
            ref other => {
                self.in_step = false;
                fail!(
                    BadReply,
                    "the USB-ISS sent {} where a status belongs",
                    hex::encode_upper(other)
                )
            }
        }
    }

    /// Ends whatever transaction was left open, dropping any late reply first.
    fn release(&mut self) -> Result<()> {
        if !self.in_step {
            self.in_step = true;
            self.port.drain(ms(50))?;
        }
        self.port.send(&[DIRECT, STOP])?;
        self.receive(2).map(drop)
    }
}

impl Bus for UsbIss {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            name: "USB-ISS".into(),
            rates: MODES.iter().map(|mode| mode.rate).collect(),
            simulated: self.simulated,
            ..Capabilities::default()
        }
    }

    fn set_rate(&mut self, rate: Rate) -> Result<()> {
        if self.rate == Some(rate) {
            return Ok(());
        }
        let Some(mode) = MODES.iter().find(|mode| mode.rate == rate) else {
            return Ok(());
        };
        self.port.send(&[0x5A, 0x02, mode.byte, 0x0A])?;
        if self.receive(2)?[0] != 0xFF {
            fail!(Adapter, "the USB-ISS refused to run at {} kHz", rate.khz);
        }
        let is_first = self.rate.is_none();
        self.rate = Some(rate);
        if is_first {
            // A killed process may have left a transaction open.
            self.release()?;
        }
        Ok(())
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        if !self.in_step {
            self.release()?;
        }
        let mut reply = Vec::new();
        for frame in frames(transfer) {
            match self.frame(&frame.bytes, frame.read) {
                Ok(bytes) => reply.extend(bytes),
                Err(error) if self.in_step && error.code() != Code::Unplugged => {
                    return self.release().and(Err(error));
                }
                Err(error) => return Err(error),
            }
        }
        Ok(reply)
    }
}
