//! Excamera's I2CDriver and I2CMini. They have no receive queue, so each step awaits its reply.

use std::time::Duration;

use super::serial::Port;
use super::{Bus, Capabilities, Form, Rate, SIMULATED_SERIAL, Transfer};
use crate::clock::{Clock, ms};
use crate::error::{Code, Result, fail};

pub const BAUD: u32 = 1_000_000;
const TIMEOUT: Duration = ms(2000);
const CHUNK: usize = 64;
/// Beyond this, the pauses between steps come close to SMBus's 25 ms limit on a low clock.
const SLOW_ECHO: Duration = ms(8);

pub struct I2cDriver {
    port: Box<dyn Port>,
    serial: String,
    echo_time: Duration,
    in_step: bool,
}

impl I2cDriver {
    pub fn open(port: Box<dyn Port>, clock: &dyn Clock) -> Result<Self> {
        let mut bridge = Self {
            port,
            serial: String::new(),
            echo_time: Duration::MAX,
            in_step: false,
        };
        bridge.resynchronise()?;
        for byte in [0x00, 0xFF, b'\n'] {
            let start = clock.now();
            bridge.echo(byte)?;
            bridge.echo_time = bridge.echo_time.min(clock.now() - start);
        }
        let status = bridge.ask(b"?", 80)?;
        let status = crate::files::text::printable(&status);
        bridge.serial = status.split_whitespace().nth(1).unwrap_or_default().into();
        bridge.in_step = true;
        Ok(bridge)
    }

    /// Feeds the bridge filler until any half-sent command is complete, and frees the bus.
    fn resynchronise(&mut self) -> Result<()> {
        self.port.send(b"@")?;
        self.port.drain(ms(50))?;
        self.port.send(&[b'@'; CHUNK])?;
        self.port.drain(ms(30))?;
        self.echo(b'A')?;
        self.ask(b"x", 1).map(drop)
    }

    fn echo(&mut self, byte: u8) -> Result<()> {
        self.port.send(&[b'e', byte])?;
        if self.port.receive(1, TIMEOUT)? != Some(vec![byte]) {
            fail!(Adapter, "the port does not answer as an I2CDriver";
                next "check the port with `packctl scan`, or plug the adapter in again");
        }
        Ok(())
    }

    fn ask(&mut self, request: &[u8], count: usize) -> Result<Vec<u8>> {
        self.port.send(request)?;
        self.port.receive(count, TIMEOUT)?.ok_or_else(|| {
            self.in_step = false;
            Code::BadReply.error("the I2CDriver did not reply in time")
        })
    }

    fn ask_status(&mut self, request: &[u8]) -> Result<()> {
        match self.ask(request, 1)?[0] {
            0x31 => Ok(()),
            0x30 => fail!(NoAnswer, "not acknowledged"),
            0x32 | 0x33 | 0x36 | 0x37 => fail!(
                ClockHeld,
                "the clock was held low for longer than the I2CDriver waits"
            ),
            0x34 | 0x35 => fail!(BusFault, "the I2CDriver lost arbitration"),
            other => {
                self.in_step = false;
                fail!(
                    BadReply,
                    "the I2CDriver sent {other:02X} where a status belongs"
                )
            }
        }
    }

    fn steps(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        if !transfer.write.is_empty() || transfer.read == 0 {
            self.ask_status(&[b's', transfer.address << 1])?;
        }
        for chunk in transfer.write.chunks(CHUNK) {
            self.ask_status(&[&[0xC0 + (chunk.len() - 1) as u8], chunk].concat())?;
        }
        let mut reply = Vec::new();
        if transfer.read > 0 {
            self.ask_status(&[b's', transfer.address << 1 | 1])?;
            while transfer.read - reply.len() > CHUNK {
                reply.extend(self.ask(&[b'a', CHUNK as u8], CHUNK)?);
            }
            let left = transfer.read - reply.len();
            reply.extend(self.ask(&[0x80 + (left - 1) as u8], left)?);
        }
        Ok(reply)
    }
}

impl Bus for I2cDriver {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            name: "I2CDriver".into(),
            reads: vec![Form::I2c, Form::BlindRead],
            rates: vec![Rate::new(100, true), Rate::new(400, true)],
            simulated: self.serial == SIMULATED_SERIAL,
            ..Capabilities::default()
        }
    }

    fn set_rate(&mut self, rate: Rate) -> Result<()> {
        self.port.send(if rate.khz == 400 { b"4" } else { b"1" })
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        if !self.in_step {
            // After a stall, the late replies may spoil a first try.
            self.resynchronise().or_else(|_| self.resynchronise())?;
            self.in_step = true;
        }
        // The command's count is one byte.
        if transfer.form == Form::BlindRead
            && let [register] = transfer.write[..]
            && let Ok(count @ 1..) = u8::try_from(transfer.read)
        {
            return self.ask(&[b'r', transfer.address, register, count], transfer.read);
        }
        let outcome = self.steps(transfer);
        if self.in_step {
            self.port.send(b"p")?;
        }
        if let Err(error) = &outcome
            && matches!(error.code(), Code::ClockHeld | Code::BusFault)
        {
            // The reply is 0x30 + 2 × SDA + SCL, once the bridge has tried to free the bus.
            if self.ask(b"x", 1)?[0] == 0x31 {
                fail!(BusFault, "SDA is stuck low";
                    next "look for a short to ground or an unpowered device; power-cycle the pack");
            }
        }
        outcome
    }

    fn cautions(&self) -> Vec<String> {
        if self.echo_time <= SLOW_ECHO {
            return Vec::new();
        }
        vec![format!(
            "the I2CDriver takes {} ms to echo, and holds SCL low that long between steps; set \
             its port's latency_timer to 1",
            self.echo_time.as_millis()
        )]
    }
}

impl Drop for I2cDriver {
    /// STOP has no reply, and writes act at STOP: make sure that it went out before the port
    /// closes.
    fn drop(&mut self) {
        if self.in_step {
            let _ = self.echo(0);
        }
    }
}
