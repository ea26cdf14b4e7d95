//! The chip as a host sees it, with bytes and numbers spelled out from the documents.

mod board;
mod boot;
mod calibration;
mod commands;
mod gauge;
mod leftovers;
mod modes;
mod protection;

use crate::clock::ms;
use crate::sim::Simulator;
use crate::sim::tests::assert_near;

struct Pack(Simulator);

impl Pack {
    fn new(options: &str) -> Self {
        Self(Simulator::new(options, None, None).unwrap())
    }

    /// `None` is a NACK.
    fn transfer(&self, write: &[u8], read: usize) -> Option<Vec<u8>> {
        self.0.exchange(0x0B, write, read).ok()
    }

    #[track_caller]
    fn ask(&self, write: &[u8], read: usize) -> Vec<u8> {
        self.transfer(write, read).expect("NACK")
    }

    #[track_caller]
    fn send(&self, bytes: &[u8]) {
        self.ask(bytes, 0);
    }

    fn acks(&self, bytes: &[u8]) -> bool {
        self.transfer(bytes, 0).is_some()
    }

    #[track_caller]
    fn word(&self, command: u8) -> u16 {
        let bytes = self.ask(&[command], 2);
        u16::from_le_bytes([bytes[0], bytes[1]])
    }

    #[track_caller]
    fn long(&self, command: u8) -> i32 {
        let bytes = self.ask(&[command], 5);
        assert_eq!(bytes[0], 4);
        i32::from_le_bytes(bytes[1..].try_into().unwrap())
    }

    #[track_caller]
    fn write(&self, command: u8, word: u16) {
        self.send(&[command, word as u8, (word >> 8) as u8]);
    }

    #[track_caller]
    fn mode(&self) -> u16 {
        self.word(0x41)
    }

    /// Bit 0 is the discharge FET and bit 1 the charge FET.
    #[track_caller]
    fn fets(&self) -> u16 {
        self.word(0x45) & 3
    }

    /// Mode, FETs and BatteryStatus.
    #[track_caller]
    fn state(&self) -> (u16, u16, u16) {
        (self.mode(), self.fets(), self.word(0x16))
    }

    fn wait(&self, milliseconds: u64) -> &Self {
        self.0.clock().sleep(ms(milliseconds));
        self
    }

    fn cycles(&self, count: u64) -> &Self {
        self.wait(250 * count)
    }

    /// Resets, and waits for the first measurement.
    fn reset(&self) -> &Self {
        self.write(0x5D, 0x5678);
        self.wait(360)
    }

    fn cells(&self, mv: f64) -> &Self {
        self.0.change_world(|world| world.cells_mv.fill(mv));
        self
    }

    fn current(&self, ma: f64) -> &Self {
        self.0.change_world(|world| world.current_ma = ma);
        self
    }

    fn celsius(&self, celsius: f64) -> &Self {
        self.0.change_world(|world| world.temperature_c = celsius);
        self
    }

    /// By the bench's meter, charge positive.
    fn flowing_ma(&self) -> f64 {
        -self.0.meters().discharge_ma.unwrap()
    }

    /// Whether discharge flows, and whether charge does.
    fn passes(&self) -> (bool, bool) {
        let [discharge, charge] =
            [-500.0, 500.0].map(|ma| self.current(ma).flowing_ma().abs() > 1.0);
        self.current(0.0);
        (discharge, charge)
    }

    fn stored_word(&self, address: u32) -> u16 {
        let bytes = self.0.peek(address, 2);
        u16::from_le_bytes([bytes[0], bytes[1]])
    }
}

fn pec(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| {
        if crc & 0x80 == 0 {
            crc << 1
        } else {
            (crc << 1) ^ 0x07
        }
    };
    bytes
        .iter()
        .fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}
