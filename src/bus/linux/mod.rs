//! Linux i2c-dev: plain I2C wherever the host has it, and SMBus calls only where it does not.

mod node;
mod smbus_calls;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use i2cdev::core::I2CDevice;
use i2cdev::linux::LinuxI2CError;
use linux_embedded_hal::I2cdev;

use super::{Bus, Capabilities, Form, Rate, Transfer, hal};
use crate::error::{Code, Error, Result};
use crate::lock::Lock;
use crate::state::Overall;
pub use node::adapters;
use node::{adapter_name, cannot_open, node_name, open_locked, read_functions};

// From linux/i2c.h.
const FUNC_I2C: u64 = 0x1;
const FUNC_PEC: u64 = 0x8;
const FUNC_QUICK: u64 = 0x1_0000;
const FUNC_RECEIVE_BYTE: u64 = 0x2_0000;

/// A form, with the function bits that allow reading and writing it.
struct FormBits {
    form: Form,
    read: u64,
    write: u64,
}

#[rustfmt::skip]
const FORMS: [FormBits; 5] = [
    FormBits { form: Form::I2c, read: FUNC_I2C, write: FUNC_I2C },
    FormBits { form: Form::Byte, read: 0x8_0000, write: 0x10_0000 },
    FormBits { form: Form::Word, read: 0x20_0000, write: 0x40_0000 },
    FormBits { form: Form::Block, read: 0x100_0000, write: 0x200_0000 },
    FormBits { form: Form::I2cBlock, read: 0x400_0000, write: 0x800_0000 },
];

pub struct LinuxBus {
    path: PathBuf,
    /// Such as `i2c-1`.
    node: String,
    adapter: String,
    functions: u64,
    device: I2cdev,
    /// The address and PEC setting that the kernel has for SMBus calls.
    selected: Option<(u8, bool)>,
    /// Held apart from `device`, which is reopened whenever the address changes.
    _lock: Lock,
}

fn os_error(error: &LinuxI2CError) -> io::Error {
    match error {
        LinuxI2CError::Errno(number) => io::Error::from_raw_os_error(*number),
        LinuxI2CError::Io(error) => {
            io::Error::from_raw_os_error(error.raw_os_error().unwrap_or(libc::EINVAL))
        }
    }
}

impl LinuxBus {
    pub fn open(path: &Path) -> Result<Self> {
        let lock = open_locked(path)?;
        let functions = read_functions(lock.file(), path)?;
        let device = I2cdev::new(path).map_err(|cause| cannot_open(path, cause))?;
        let node = node_name(path);
        let adapter = adapter_name(&node).unwrap_or_else(|| "Linux I2C adapter".into());
        Ok(Self {
            path: path.into(),
            node,
            adapter,
            functions,
            device,
            selected: None,
            _lock: lock,
        })
    }

    /// I2C_SLAVE, which alone notices a bound driver.
    fn select(&mut self, address: u8, pec: bool) -> io::Result<()> {
        if self.selected != Some((address, pec)) {
            self.selected = None;
            self.device.set_slave_address(address.into())?;
            self.device.set_smbus_pec(pec)?;
            self.selected = Some((address, pec));
        }
        Ok(())
    }

    fn has(&self, function: u64) -> bool {
        self.functions & function != 0
    }

    fn run(&mut self, transfer: &Transfer) -> io::Result<Vec<u8>> {
        self.select(transfer.address, transfer.pec)?;
        if transfer.form != Form::I2c {
            return smbus_calls::run(&mut self.device, transfer);
        }
        if transfer.write.is_empty() && transfer.read == 0 {
            self.probe(transfer.address)?;
            return Ok(Vec::new());
        }
        hal::exchange(&mut self.device, transfer).map_err(|error| os_error(error.inner()))
    }

    /// As i2cdetect does, reads where a quick write could latch an EEPROM's write protection.
    fn probe(&mut self, address: u8) -> io::Result<()> {
        let may_be_eeprom = matches!(address, 0x30..=0x37 | 0x50..=0x5F);
        let can_read = self.has(FUNC_RECEIVE_BYTE | FUNC_I2C);
        if self.has(FUNC_QUICK) && !(may_be_eeprom && can_read) {
            match self
                .device
                .smbus_write_quick(false)
                .map_err(|error| os_error(&error))
            {
                // Some adapters advertise it, and then refuse an empty message.
                Err(cause) if cause.raw_os_error() == Some(libc::EOPNOTSUPP) => {}
                outcome => return outcome,
            }
        }
        if self.has(FUNC_RECEIVE_BYTE) {
            self.device.smbus_read_byte()?;
        } else if can_read {
            self.run(&Transfer::i2c(address, &[], 1))?;
        } else {
            return Err(io::Error::from_raw_os_error(libc::EOPNOTSUPP));
        }
        Ok(())
    }

    fn explain(&self, cause: &io::Error, address: u8) -> Error {
        let path = self.path.display();
        // These adapters report a plain NACK as a timeout.
        let nack_times_out = ["CP2112", "CH341"]
            .iter()
            .any(|name| self.adapter.to_uppercase().contains(name));
        match cause.raw_os_error().unwrap_or(0) {
            libc::EBUSY if self.selected.is_none() => self.driver_bound(address),
            libc::ESHUTDOWN | libc::ENODEV => {
                Code::Unplugged.error(format!("{path} was unplugged"))
            }
            libc::EIO if !self.path.exists() => {
                Code::Unplugged.error(format!("{path} was unplugged"))
            }
            libc::ENXIO | libc::EREMOTEIO | libc::EIO => Code::NoAnswer.error("not acknowledged"),
            libc::ETIMEDOUT if nack_times_out => {
                Code::NoAnswer.error("not acknowledged, or the clock was held low")
            }
            libc::ETIMEDOUT => {
                Code::ClockHeld.error("the clock was held low for longer than the adapter waits")
            }
            libc::EAGAIN | libc::EBUSY => {
                Code::BusFault.error("the adapter lost arbitration, or the bus is stuck")
            }
            libc::EBADMSG => Code::BadPec.error("bad PEC"),
            libc::EPROTO => Code::BadReply.error("the block's count is impossible"),
            libc::EOPNOTSUPP => {
                Code::Unsupported.error(format!("{} cannot do this transfer", self.adapter))
            }
            _ => Code::Adapter.error(format!("{path} failed: {cause}")),
        }
    }

    fn driver_bound(&self, address: u8) -> Error {
        let path = self.path.display();
        let bound = format!("{}-{address:04x}", self.node.trim_start_matches("i2c-"));
        let driver = fs::read_link(format!("/sys/bus/i2c/devices/{bound}/driver"))
            .ok()
            .and_then(|link| Some(link.file_name()?.to_string_lossy().into_owned()))
            .unwrap_or_else(|| "DRIVER".into());
        Code::DriverBound
            .error(format!(
                "the kernel driver {driver} owns address 0x{address:02X} on {path}"
            ))
            .pack(Overall::Untouched)
            .next(format!(
                "unbind it: echo {bound} | sudo tee /sys/bus/i2c/drivers/{driver}/unbind"
            ))
    }
}

impl Bus for LinuxBus {
    fn capabilities(&self) -> Capabilities {
        let plain = self.has(FUNC_I2C);
        // The kernel's SMBus emulation is missing or faulty on several adapters with plain I2C.
        let usable =
            |form: Form, bit: u64| (self.has(bit) && plain == (form == Form::I2c)).then_some(form);
        Capabilities {
            name: self.adapter.clone(),
            reads: FORMS
                .iter()
                .filter_map(|bits| usable(bits.form, bits.read))
                .collect(),
            writes: FORMS
                .iter()
                .filter_map(|bits| usable(bits.form, bits.write))
                .collect(),
            smbus_pec: !plain && self.has(FUNC_PEC),
            rates: known_rates(&self.adapter),
            longest_transfer: if plain { 256 } else { 32 },
            ..Capabilities::default()
        }
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        self.run(transfer)
            .map_err(|cause| self.explain(&cause, transfer.address).with_source(cause))
    }

    fn cautions(&self) -> Vec<String> {
        let caution = "this Raspberry Pi controller corrupts bits when a chip stretches the clock; \
                       use the i2c-gpio overlay";
        self.adapter
            .to_lowercase()
            .contains("bcm2835")
            .then(|| caution.into())
            .into_iter()
            .collect()
    }
}

/// Linux does not tell an adapter's rate, but the MCP2221's driver fixes it.
fn known_rates(adapter: &str) -> Vec<Rate> {
    let is_fixed = adapter.to_lowercase().contains("mcp2221");
    is_fixed.then(|| Rate::new(400, true)).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_mcp2221_is_known_to_run_at_400_khz() {
        assert_eq!(
            known_rates("MCP2221 usb-i2c bridge on hidraw0"),
            [Rate::new(400, true)]
        );
        assert_eq!(known_rates("bcm2835 (i2c@7e804000)"), []);
    }
}
