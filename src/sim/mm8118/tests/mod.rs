//! The gauge as a host meets it, with every code and value spelled out from the datasheet.

mod access;
mod data_flash;
mod gauging;
mod power;
mod provisioning;

use crate::clock::ms;
use crate::sim::Simulator;

const DNR: u16 = 0x0004;

struct Host(Simulator);

impl Host {
    /// The tests set the cell's voltage themselves.
    fn new(options: &str) -> Self {
        let options = format!("held-cells,{options}");
        Self(Simulator::new(&options, Some("mm8118"), None).unwrap())
    }

    fn transfer(&self, write: &[u8], read: usize) -> crate::error::Result<Vec<u8>> {
        self.0.exchange(0x55, write, read)
    }

    fn write(&self, bytes: &[u8]) {
        self.transfer(bytes, 0).unwrap();
    }

    fn read(&self, code: u8, length: usize) -> Vec<u8> {
        self.transfer(&[code], length).unwrap()
    }

    fn word(&self, code: u8) -> u16 {
        u16::from_le_bytes(self.read(code, 2).try_into().unwrap())
    }

    fn signed(&self, code: u8) -> i16 {
        self.word(code) as i16
    }

    fn send(&self, requests: &[u16]) {
        for request in requests {
            self.write(&[0x00, *request as u8, (request >> 8) as u8]);
        }
    }

    fn ask(&self, request: u16) -> u16 {
        self.send(&[request]);
        self.word(0x00)
    }

    fn status(&self) -> u16 {
        self.ask(0x0000)
    }

    fn answers(&self) -> bool {
        self.transfer(&[], 0).is_ok()
    }

    fn wait(&self, milliseconds: u64) {
        self.0.clock().sleep(ms(milliseconds));
    }

    /// Checks that the chip NACKs for the next 100 ms, and no longer.
    #[track_caller]
    fn sit_out_nacks(&self) {
        self.wait(99);
        assert!(!self.answers());
        self.wait(1);
        assert!(self.answers());
    }

    fn level(&self) -> u8 {
        self.0.peek(0x10000, 1)[0]
    }

    fn stored(&self, class: u32) -> Vec<u8> {
        self.0.peek(class * 32, 32)
    }

    fn select(&self, class: u8) {
        self.write(&[0x61, 0x00]);
        self.write(&[0x3E, class]);
        self.write(&[0x3F, 0x00]);
    }

    fn block(&self, class: u8) -> Vec<u8> {
        self.select(class);
        self.wait(5);
        self.read(0x40, 32)
    }

    /// Changes some bytes of a class, up to and including the write of the checksum.
    fn begin_change(&self, class: u8, offset: usize, bytes: &[u8]) {
        let mut block = self.block(class);
        block[offset..offset + bytes.len()].copy_from_slice(bytes);
        self.write(&[&[0x40], &block[..]].concat());
        self.write(&[0x60, checksum(&block)]);
    }

    fn change(&self, class: u8, offset: usize, bytes: &[u8]) {
        self.begin_change(class, offset, bytes);
        self.sit_out_nacks();
    }

    fn set_world(&self, millivolts: f64, milliamps: f64, celsius: f64) {
        self.0.change_world(|world| {
            (world.cells_mv[0], world.current_ma, world.temperature_c) =
                (millivolts, milliamps, celsius);
        });
    }
}

fn checksum(bytes: &[u8]) -> u8 {
    (255 - bytes.iter().map(|byte| u32::from(*byte)).sum::<u32>() % 256) as u8
}
