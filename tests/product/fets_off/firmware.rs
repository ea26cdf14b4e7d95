//! A RAJ240 made of the words in R01AN3919's tables 2, 21 and 25, with no simulator behind it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use packctl::unstable::{Link, Options, VirtualClock, doctor, families};
use packctl::{Bus, Capabilities, Clock, Code, Transfer};
use serde_json::json;

use super::Diagnosis;

// Commands.
pub const FUNCTION: u8 = 0x00;
pub const TEMPERATURE: u8 = 0x08;
pub const FLAGS: u8 = 0x1F;
pub const CELL_2: u8 = 0x31;
pub const MODE: u8 = 0x41;
pub const SECOND: u8 = 0x44;
pub const STATUS: u8 = 0x45;

// PackStatus, with SYS set.
pub const BOTH_OFF: u16 = 0b100;
pub const CHARGE_OFF: u16 = 0b101;
pub const DISCHARGE_OFF: u16 = 0b110;
pub const BOTH_ON: u16 = 0b111;

pub type Words<'a> = &'a [(u8, u16)];

pub const fn celsius(degrees: i16) -> u16 {
    (2730 + 10 * degrees) as u16
}

pub struct Firmware {
    pub words: HashMap<u8, u16>,
    clock: Arc<dyn Clock>,
    /// What changes once the host has waited this long.
    pub later: (Duration, Vec<(u8, u16)>),
}

fn pec(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| crc << 1 ^ if crc & 0x80 == 0 { 0 } else { 0x07 };
    bytes
        .iter()
        .fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

impl Bus for Firmware {
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    fn transfer(&mut self, transfer: &Transfer) -> packctl::Result<Vec<u8>> {
        assert!(
            transfer.write.len() == 1 && transfer.read > 0,
            "doctor wrote"
        );
        if self.clock.now() >= self.later.0 {
            self.words.extend(self.later.1.drain(..));
        }
        let command = transfer.write[0];
        let word = self.words.get(&command);
        let word = word.ok_or_else(|| Code::NoAnswer.error("not acknowledged"))?;
        let [low, high] = word.to_le_bytes();
        let mut reply = vec![low, high, pec(&[0x16, command, 0x17, low, high])];
        reply.resize(transfer.read, 0xFF);
        Ok(reply)
    }
}

/// A sound pack of three cells at 25 °C, but for `changes`.
pub fn firmware(part: &str, changes: Words) -> Firmware {
    #[rustfmt::skip]
    let mut words = HashMap::from([
        (FUNCTION, 0), (TEMPERATURE, celsius(25)), (0x09, 11_100), (0x16, 0), (FLAGS, 1),
        (0x30, 3700), (CELL_2, 3700), (0x32, 3700), (MODE, 0x02), (0x43, 11_100),
        (SECOND, celsius(25)), (STATUS, BOTH_ON), (0x57, 3000), (0x58, 0), (0x5C, 3),
        (0x5F, 0x0620), (0x63, 0), (0x73, 0),
    ]);
    if ["raj240090", "raj240100"].contains(&part) {
        words.insert(0x25, celsius(25));
    }
    words.extend(changes.iter().copied());
    Firmware {
        words,
        clock: Arc::new(VirtualClock::default()),
        later: (Duration::MAX, Vec::new()),
    }
}

pub fn run(part: &str, firmware: Firmware) -> Diagnosis {
    let clock = firmware.clock.clone();
    let options = Options {
        chip: Some(families::chip_named(part).unwrap()),
        ..Options::default()
    };
    let findings = doctor::doctor(Link::new(Box::new(firmware), clock), options).unwrap();
    let diagnosis = Diagnosis::of(&json!(findings.list));
    assert_eq!(findings.failure.is_some(), diagnosis.has_fault());
    diagnosis
}

pub fn diagnose(part: &str, changes: Words) -> Diagnosis {
    run(part, firmware(part, changes))
}
