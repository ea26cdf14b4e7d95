//! The receiver as a host meets it, with every register and value spelled out from the datasheet.

mod charging;
mod packets;
mod registers;

use crate::clock::ms;
use crate::sim::Simulator;

struct Host(Simulator);

impl Host {
    /// The tests set the cell's voltage themselves.
    fn new(options: &str) -> Self {
        let options = format!("held-cells,{options}");
        Self(Simulator::new(&options, Some("raa457100"), None).unwrap())
    }

    fn transfer(&self, write: &[u8], read: usize) -> crate::error::Result<Vec<u8>> {
        self.0.exchange(0x0A, write, read)
    }

    fn read(&self, register: u8) -> u8 {
        self.transfer(&[register], 1).unwrap()[0]
    }

    fn write(&self, register: u8, byte: u8) {
        self.transfer(&[register, byte], 0).unwrap();
    }

    fn write_protected(&self, register: u8, byte: u8) {
        self.write(0x40, 0x01);
        self.write(register, byte);
        self.write(0x40, 0x00);
    }

    fn wait(&self, milliseconds: u64) {
        self.0.clock().sleep(ms(milliseconds));
    }

    /// Latches the converter, and reads the code that starts at the even `register`.
    fn convert(&self, register: u8) -> f64 {
        self.write(0x35, 0x01);
        self.wait(4);
        assert_eq!(self.read(0x35), 0x00);
        f64::from(u16::from(self.read(register + 1)) << 4 | u16::from(self.read(register)) >> 4)
    }

    fn set_cell(&self, millivolts: f64) {
        self.0.change_world(|world| world.cells_mv[0] = millivolts);
    }

    fn set_temperature(&self, celsius: f64) {
        self.0.change_world(|world| world.temperature_c = celsius);
    }
}
