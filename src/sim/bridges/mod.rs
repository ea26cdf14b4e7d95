//! I2C bridges as their host sees them: bytes in, bytes out, and a simulated pack behind.

mod cp2112;
mod i2cdriver;
mod master;
pub(super) mod port;
#[cfg(unix)]
mod served;
#[cfg(unix)]
pub(super) mod terminal;
mod usb_iss;

use super::Simulator;
pub use cp2112::Cp2112Model;
use i2cdriver::I2cDriver;
use master::Master;
#[cfg(unix)]
pub use served::ServedBridge;
use usb_iss::UsbIss;

/// The only sign, on the host's side, that no real pack is there.
const SERIAL_NUMBER: &str = "SIMULATE";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BridgeKind {
    /// Excamera's I2CDriver.
    I2cDriver,
    /// Devantech's USB-ISS.
    UsbIss,
}

/// A serial bridge just after power-up.
pub struct Bridge(Firmware);

enum Firmware {
    I2cDriver(I2cDriver),
    UsbIss(UsbIss),
}

impl Bridge {
    pub fn new(kind: BridgeKind, simulator: Simulator) -> Self {
        let master = Master::new(simulator);
        Self(match kind {
            BridgeKind::I2cDriver => Firmware::I2cDriver(I2cDriver::new(master)),
            BridgeKind::UsbIss => Firmware::UsbIss(UsbIss::new(master)),
        })
    }

    /// Takes one write from the host and returns the reply, which may be empty.
    ///
    /// Where writes begin and end matters: a USB-ISS takes each as a whole frame, and an I2CDriver
    /// loses what arrives while it works on the bus.
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<u8> {
        match &mut self.0 {
            Firmware::I2cDriver(firmware) => firmware.feed(bytes),
            Firmware::UsbIss(firmware) => firmware.feed(bytes),
        }
    }
}
