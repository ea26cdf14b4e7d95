//! Bridges that answer with nonsense.

use std::collections::VecDeque;
use std::time::Duration;

use packctl::unstable::{I2cDriver, Port, UsbIss, VirtualClock};
use packctl::{Bus, Code, Form, Result, Transfer};

/// Answers with its bytes, whatever it is sent.
struct Scripted(VecDeque<u8>);

impl Port for Scripted {
    fn send(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn receive(&mut self, count: usize, _: Duration) -> Result<Option<Vec<u8>>> {
        Ok((count <= self.0.len()).then(|| self.0.drain(..count).collect()))
    }

    fn drain(&mut self, _: Duration) -> Result<()> {
        Ok(())
    }
}

fn i2cdriver(replies: &[u8]) -> I2cDriver {
    let script = [b"A3\0\xFF\n".as_slice(), &[0xFF; 80], replies].concat();
    I2cDriver::open(Box::new(Scripted(script.into())), &VirtualClock::default()).unwrap()
}

fn usb_iss(replies: &[u8]) -> UsbIss {
    UsbIss::open(Box::new(Scripted(
        [b"\x07\x08\x6000000001", replies].concat().into(),
    )))
    .unwrap()
}

fn read_word(mut bus: impl Bus) -> std::result::Result<Vec<u8>, Code> {
    bus.transfer(&Transfer::i2c(0x0B, &[0x09], 2))
        .map_err(|error| error.code())
}

#[test]
fn a_short_or_strange_reply_is_never_a_value() {
    assert_eq!(read_word(i2cdriver(b"111ab")), Ok(b"ab".into()));
    assert_eq!(read_word(i2cdriver(b"111a")), Err(Code::BadReply));
    assert_eq!(read_word(i2cdriver(b"1?1ab")), Err(Code::BadReply));
    assert_eq!(read_word(usb_iss(b"\xFF\x02ab")), Ok(b"ab".into()));
    assert_eq!(read_word(usb_iss(b"\xFF\x02a")), Err(Code::ClockHeld));
    assert_eq!(read_word(usb_iss(b"\xFF\x03abc")), Err(Code::BadReply));
}

#[test]
fn a_blind_read_too_long_for_its_count_goes_step_by_step() {
    let mut transfer = Transfer::i2c(0x55, &[0], 256);
    transfer.form = Form::BlindRead;
    assert_eq!(
        i2cdriver(&[b"111".as_slice(), &[7; 256]].concat())
            .transfer(&transfer)
            .unwrap(),
        [7; 256]
    );
}
