//! Both serial bridges, behind a port that answers with the input.
#![no_main]

use std::collections::VecDeque;
use std::time::Duration;

use packctl::unstable::{I2cDriver, Port, UsbIss, VirtualClock};
use packctl::{Bus, Code, Form, Result, Transfer};

/// Each reply starts with a byte that picks silence, unplugging or the bytes after it.
struct Scripted(VecDeque<u8>);

impl Port for Scripted {
    fn send(&mut self, bytes: &[u8]) -> Result<()> {
        assert!(
            (1..=65).contains(&bytes.len()),
            "neither bridge takes {} bytes at once",
            bytes.len()
        );
        Ok(())
    }

    fn receive(&mut self, count: usize, _: Duration) -> Result<Option<Vec<u8>>> {
        match self.0.pop_front() {
            None | Some(0) => Ok(None),
            Some(1) => Err(Code::Unplugged.error("unplugged")),
            Some(_) => Ok(Some(
                (0..count)
                    .map(|_| self.0.pop_front().unwrap_or(0xFF))
                    .collect(),
            )),
        }
    }
}

// The first byte picks the bridge, and the next 16 four transfers.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(([choice, transfers @ ..], replies)) = data.split_first_chunk::<17>() else {
        return;
    };
    let (is_usb_iss, greets) = (choice & 1 == 1, choice & 2 == 2);
    let greeting = match (greets, is_usb_iss) {
        (false, _) => Vec::new(),
        (true, true) => b"\0>\x07\x08\x60>00000001".to_vec(),
        (true, false) => [b"\0\0>A>3>\0>\xFF>\n>".as_slice(), &[b' '; 80]].concat(),
    };
    let port = Box::new(Scripted(
        greeting
            .into_iter()
            .chain(replies.iter().copied())
            .collect(),
    ));
    let opened = match is_usb_iss {
        true => UsbIss::open(port).map(|bus| Box::new(bus) as Box<dyn Bus>),
        false => {
            I2cDriver::open(port, &VirtualClock::default()).map(|bus| Box::new(bus) as Box<dyn Bus>)
        }
    };
    assert!(opened.is_ok() || !greets);
    let Ok(mut bus) = opened else { return };
    let capabilities = bus.capabilities();
    for [flags, address, write, read] in transfers.as_chunks().0 {
        if flags & 1 == 1 {
            let _ = bus
                .set_rate(capabilities.rates[usize::from(flags >> 4) % capabilities.rates.len()]);
        }
        let read = usize::from(*read) + usize::from(flags >> 1 & 1);
        let mut transfer = Transfer::i2c(address & 0x7F, &vec![*write; usize::from(*write)], read);
        if flags & 4 == 4 && capabilities.reads.contains(&Form::BlindRead) {
            transfer.form = Form::BlindRead;
        }
        assert!(
            bus.transfer(&transfer)
                .iter()
                .all(|reply| reply.len() == read)
        );
    }
});
