//! A user's own `Bus`, `Clock` and embedded-hal master, with a small MM8118 behind them.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use embedded_hal::i2c::{ErrorKind, ErrorType, I2c, NoAcknowledgeSource, Operation};
use packctl::{Battery, Bus, Capabilities, Clock, Code, Form, HalBus, Rate, SystemClock, Transfer};
use serde_json::json;

#[derive(Default)]
struct Stopwatch(Mutex<Duration>);

impl Clock for Stopwatch {
    fn now(&self) -> Duration {
        *self.0.lock().unwrap()
    }

    fn sleep(&self, duration: Duration) {
        *self.0.lock().unwrap() += duration;
    }
}

/// Has only the methods that the release required, so that a new one must come with a default.
#[derive(Default)]
pub struct Gauge {
    request: u8,
}

impl Bus for Gauge {
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    fn transfer(&mut self, transfer: &Transfer) -> packctl::Result<Vec<u8>> {
        match transfer.form {
            Form::I2c if transfer.address == 0x55 && !transfer.pec => {}
            Form::I2c => return Err(Code::NoAnswer.error("not acknowledged")),
            Form::BlindRead | Form::Byte | Form::Word | Form::Block | Form::I2cBlock => {
                panic!("{transfer:?} has a form that was not declared")
            }
            _ => panic!("{transfer:?} has a newer form"),
        }
        if let [0x00, request, 0x00] = transfer.write[..] {
            self.request = request;
        }
        let byte = |at: usize| {
            let word: u16 = match (at & !1, self.request) {
                (0x00, 0x01) => 0x8118,
                (0x00, _) => 0x6003,
                (0x08, _) => 3777,
                _ => 0,
            };
            word.to_le_bytes()[at & 1]
        };
        let start = usize::from(transfer.write.first().copied().unwrap_or(0));
        Ok((start..start + transfer.read).map(byte).collect())
    }
}

#[derive(Default)]
pub struct Master(Gauge);

impl ErrorType for Master {
    type Error = ErrorKind;
}

impl I2c for Master {
    fn transaction(&mut self, address: u8, operations: &mut [Operation]) -> Result<(), ErrorKind> {
        let (write, read): (&[u8], &mut [u8]) = match operations {
            [Operation::Write(write)] => (write, &mut []),
            [Operation::Read(read)] => (&[], read),
            [Operation::Write(write), Operation::Read(read)] => (write, read),
            _ => return Err(ErrorKind::Other),
        };
        let reply = self.0.transfer(&Transfer::i2c(address, write, read.len()));
        let nack = ErrorKind::NoAcknowledge(NoAcknowledgeSource::Address);
        read.copy_from_slice(&reply.or(Err(nack))?);
        Ok(())
    }
}

fn voltage(
    bus: impl Bus + 'static,
    chip: Option<&str>,
    address: Option<u8>,
) -> packctl::Result<f64> {
    let mut battery = Battery::on_bus(bus, Arc::new(Stopwatch::default()), chip, address)?;
    assert_eq!((battery.chip(), battery.is_simulated()), ("mm8118", false));
    Ok(battery.read(&["voltage"])?[0].number().unwrap())
}

#[test]
fn a_chip_is_found_and_read_on_ones_own_bus() {
    assert_eq!(voltage(Gauge::default(), None, None).unwrap(), 3777.0);
    let elsewhere = voltage(Gauge::default(), Some("mm8118"), Some(0x56));
    assert_eq!(elsewhere.unwrap_err().code(), Code::NoAnswer);

    let mut boxed: Box<dyn Bus> = Box::new(Gauge::default());
    assert!(boxed.set_rate(Rate::new(50, true)).is_ok() && boxed.cautions().is_empty());
}

#[test]
fn an_embedded_hal_master_is_used_within_what_it_declares() {
    let plain = HalBus::new(Master::default());
    assert_eq!(voltage(plain, Some("mm8118"), Some(0x55)).unwrap(), 3777.0);

    let mut capabilities = Capabilities::default();
    capabilities.rates = vec![Rate::new(400, true)];
    let fast = HalBus::with_capabilities(Master::default(), capabilities.clone());
    assert_eq!(fast.capabilities(), capabilities);
    let refused = voltage(fast, Some("raa457100"), None).unwrap_err();
    assert_eq!(refused.code(), Code::UnsuitableAdapter);
}

#[test]
fn stored_capabilities_are_read_with_the_released_defaults() {
    let stored = json!({
        "reads": ["i2c", "blind_read", "byte", "word", "block", "i2c_block"],
        "rates": [{"khz": 100, "stretching": false}],
    });
    let read: Capabilities = serde_json::from_value(stored).unwrap();
    use Form::*;
    assert_eq!(read.reads, [I2c, BlindRead, Byte, Word, Block, I2cBlock]);
    assert_eq!(read.rates, [Rate::new(100, false)]);
    assert_eq!((read.writes, read.longest_transfer), (vec![I2c], 256));
    assert!(read.repeated_start && !read.smbus_pec && !read.simulated);
}

#[test]
fn the_system_clock_lets_time_pass() {
    let (clock, pause) = (SystemClock::default(), Duration::from_millis(5));
    let before = clock.now();
    clock.sleep(pause);
    assert!(clock.now() - before >= pause);
}
