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

/// Each rate with its mode byte. The slow ones are done in software, which cannot stretch.
const MODES: [(Rate, u8); 4] = [
    (Rate::new(20, false), 0x20),
    (Rate::new(50, false), 0x30),
    (Rate::new(100, true), 0x60),
    (Rate::new(400, true), 0x70),
];

pub struct UsbIss {
    port: Box<dyn Port>,
    simulated: bool,
    rate: Option<Rate>,
    in_step: bool,
}

/// Bytes that must stay in one frame, and how many bytes they read.
type Step = (Vec<u8>, usize);

fn steps(transfer: &Transfer) -> Vec<Step> {
    let mut steps = vec![(vec![START], 0)];
    if !transfer.write.is_empty() || transfer.read == 0 {
        let bytes = [&[transfer.address << 1], transfer.write.as_slice()].concat();
        steps.extend(
            bytes
                .chunks(STEP_BYTES)
                .map(|chunk| ([&[WRITE + (chunk.len() - 1) as u8], chunk].concat(), 0)),
        );
        steps.extend((transfer.read > 0).then(|| (vec![RESTART], 0)));
    }
    if transfer.read > 0 {
        steps.push((vec![WRITE, transfer.address << 1 | 1], 0));
        let acked = vec![(); transfer.read - 1];
        steps.extend(
            acked
                .chunks(STEP_BYTES)
                .map(|chunk| (vec![READ + (chunk.len() - 1) as u8], chunk.len())),
        );
        steps.push((vec![NACK_NEXT, READ], 1));
    }
    steps.push((vec![STOP], 0));
    steps
}

fn frames(transfer: &Transfer) -> Vec<Step> {
    let mut frames: Vec<Step> = Vec::new();
    for (bytes, read) in steps(transfer) {
        match frames.last_mut() {
            Some(frame)
                if frame.0.len() + bytes.len() <= LONGEST_FRAME
                    && frame.1 + read + 2 <= LONGEST_FRAME =>
            {
                frame.0.extend(bytes);
                frame.1 += read;
            }
            _ => frames.push(([&[DIRECT], bytes.as_slice()].concat(), read)),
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
            // It has no time-out of its own to report, and waits as long as a chip holds the clock.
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
        if !std::mem::replace(&mut self.in_step, true) {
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
            rates: MODES.iter().map(|mode| mode.0).collect(),
            simulated: self.simulated,
            ..Capabilities::default()
        }
    }

    fn set_rate(&mut self, rate: Rate) -> Result<()> {
        let Some((_, mode)) = MODES
            .iter()
            .find(|mode| mode.0 == rate && self.rate != Some(rate))
        else {
            return Ok(());
        };
        self.port.send(&[0x5A, 0x02, *mode, 0x0A])?;
        if self.receive(2)?[0] != 0xFF {
            fail!(Adapter, "the USB-ISS refused to run at {} kHz", rate.khz);
        }
        // A killed process may have left a transaction open.
        if self.rate.replace(rate).is_none() {
            self.release()
        } else {
            Ok(())
        }
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        if !self.in_step {
            self.release()?;
        }
        let mut reply = Vec::new();
        for (frame, read) in frames(transfer) {
            match self.frame(&frame, read) {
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
