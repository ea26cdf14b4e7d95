//! Linux i2c-dev: plain I2C wherever the host has it, and SMBus calls only where it does not.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use i2cdev::core::I2CDevice;
use i2cdev::linux::{LinuxI2CDevice, LinuxI2CError};
use linux_embedded_hal::I2cdev;

use super::{Bus, Capabilities, Form, Transfer, hal};
use crate::error::{Code, Error, Result, fail};
use crate::lock::Lock;
use crate::state::Overall;

// From linux/i2c-dev.h and linux/i2c.h.
const I2C_FUNCS: u32 = 0x0705;
const I2C_SMBUS: u32 = 0x0720;
const I2C_SMBUS_BLOCK_DATA: u32 = 5;
const FUNC_PEC: u64 = 0x8;
const FUNC_QUICK: u64 = 0x1_0000;
const FUNC_RECEIVE_BYTE: u64 = 0x2_0000;
/// Each form with the bits that allow reading and writing it.
const FORMS: [(Form, u64, u64); 5] = [
    (Form::I2c, 0x1, 0x1),
    (Form::Byte, 0x8_0000, 0x10_0000),
    (Form::Word, 0x20_0000, 0x40_0000),
    (Form::Block, 0x100_0000, 0x200_0000),
    (Form::I2cBlock, 0x400_0000, 0x800_0000),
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

fn adapter_name(node: &str) -> Option<String> {
    fs::read_to_string(format!("/sys/class/i2c-dev/{node}/name"))
        .ok()
        .map(|name| name.trim().to_string())
}

/// Every i2c-dev node, with its adapter's name.
pub fn adapters() -> Vec<(String, String)> {
    let entries = fs::read_dir("/sys/class/i2c-dev")
        .into_iter()
        .flatten()
        .flatten();
    let mut nodes: Vec<String> = entries
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .collect();
    nodes.sort_by_key(|node| (node.len(), node.clone()));
    nodes
        .iter()
        .map(|node| {
            (
                format!("/dev/{node}"),
                adapter_name(node).unwrap_or_default(),
            )
        })
        .collect()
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
        let shown = path.display();
        let lock = match File::options().read(true).write(true).open(path) {
            Ok(file) => file,
            Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                fail!(Permission, "no permission to open {shown}";
                    next "join the group that owns it, usually with `sudo usermod -aG i2c $USER`, and log in again")
            }
            Err(cause) => {
                let error = Code::Adapter.because(format_args!("cannot open {shown}"), cause);
                return Err(error.next("load the i2c-dev module with `sudo modprobe i2c-dev`; `packctl scan` lists adapters"));
            }
        };
        let Some(lock) = Lock::take(lock) else {
            fail!(BusBusy, "{shown} is in use by another process")
        };
        let mut functions: libc::c_ulong = 0;
        // SAFETY: I2C_FUNCS writes one unsigned long through the pointer.
        if unsafe { libc::ioctl(lock.file().as_raw_fd(), I2C_FUNCS as _, &raw mut functions) } < 0 {
            fail!(Adapter, "{shown} is not an I2C adapter: {}", io::Error::last_os_error();
                next "for a USB bridge, write i2cdriver:{shown} or usb-iss:{shown}");
        }
        let device = I2cdev::new(path)
            .map_err(|cause| Code::Adapter.because(format_args!("cannot open {shown}"), cause))?;
        let real = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let node = real
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let adapter = adapter_name(&node).unwrap_or_else(|| "Linux I2C adapter".into());
        #[allow(
            clippy::useless_conversion,
            reason = "c_ulong has 32 bits on a Raspberry Pi"
        )]
        let functions = u64::from(functions);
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
    fn select(&mut self, address: u8, pec: bool) -> io::Result<&mut LinuxI2CDevice> {
        if self.selected != Some((address, pec)) {
            self.selected = None;
            self.device.set_slave_address(address.into())?;
            self.device.set_smbus_pec(pec)?;
            self.selected = Some((address, pec));
        }
        Ok(&mut self.device)
    }

    fn run(&mut self, transfer: &Transfer) -> io::Result<Vec<u8>> {
        let functions = self.functions;
        let device = self.select(transfer.address, transfer.pec)?;
        let (command, data) = transfer
            .write
            .split_first()
            .map_or((0, &[][..]), |(command, data)| (*command, data));
        let nothing = |()| Vec::new();
        Ok(match (transfer.form, data, transfer.read) {
            // As i2cdetect does, read where a quick write could latch an EEPROM's write protection.
            (Form::I2c, _, 0) if transfer.write.is_empty() => {
                let eeprom = matches!(transfer.address, 0x30..=0x37 | 0x50..=0x5F);
                match (
                    functions & FUNC_QUICK != 0,
                    functions & FUNC_RECEIVE_BYTE != 0,
                ) {
                    (_, true) if eeprom => device.smbus_read_byte().map(|_| Vec::new())?,
                    (true, _) => device.smbus_write_quick(false).map(nothing)?,
                    _ => return Err(io::Error::from_raw_os_error(libc::EOPNOTSUPP)),
                }
            }
            (Form::I2c, ..) => hal::exchange(&mut self.device, transfer)
                .map_err(|error| os_error(error.inner()))?,
            (Form::Byte, [byte], 0) => device.smbus_write_byte_data(command, *byte).map(nothing)?,
            (Form::Byte, ..) => vec![device.smbus_read_byte_data(command)?],
            (Form::Word, [low, high], 0) => device
                .smbus_write_word_data(command, u16::from_le_bytes([*low, *high]))
                .map(nothing)?,
            (Form::Word, ..) => device.smbus_read_word_data(command)?.to_le_bytes().to_vec(),
            (Form::Block, _, 0) => device.smbus_write_block_data(command, data).map(nothing)?,
            (Form::Block, ..) => read_block(device, command)?,
            (Form::I2cBlock, _, 0) => device
                .smbus_write_i2c_block_data(command, data)
                .map(nothing)?,
            (Form::I2cBlock, _, length) => {
                device.smbus_read_i2c_block_data(command, length as u8)?
            }
            (Form::BlindRead, ..) => return Err(io::Error::from_raw_os_error(libc::EOPNOTSUPP)),
        })
    }

    fn explain(&self, cause: &io::Error, address: u8) -> Error {
        let path = self.path.display();
        let bound = format!("{}-{address:04x}", self.node.trim_start_matches("i2c-"));
        let driver = fs::read_link(format!("/sys/bus/i2c/devices/{bound}/driver"));
        let errno = cause.raw_os_error().unwrap_or(0);
        // These adapters report a plain NACK as a time-out.
        let nack_times_out = ["CP2112", "CH341"]
            .iter()
            .any(|name| self.adapter.to_uppercase().contains(name));
        match errno {
            libc::EBUSY if self.selected.is_none() => {
                let driver = driver
                    .ok()
                    .and_then(|link| Some(link.file_name()?.to_string_lossy().into_owned()));
                let driver = driver.unwrap_or_else(|| "DRIVER".into());
                Code::DriverBound
                    .error(format!(
                        "the kernel driver {driver} owns address 0x{address:02X} on {path}"
                    ))
                    .pack(Overall::Untouched)
                    .next(format!(
                        "unbind it: echo {bound} | sudo tee /sys/bus/i2c/drivers/{driver}/unbind"
                    ))
            }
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
}

/// i2cdev's own block read panics on a count above 33, which a faulty host driver lets through.
fn read_block(device: &LinuxI2CDevice, command: u8) -> io::Result<Vec<u8>> {
    #[repr(C)]
    struct Request {
        read: u8,
        command: u8,
        size: u32,
        data: *mut [u8; 34],
    }
    let mut block = [0; 34];
    let mut request = Request {
        read: 1,
        command,
        size: I2C_SMBUS_BLOCK_DATA,
        data: &raw mut block,
    };
    // SAFETY: `Request` is i2c_smbus_ioctl_data, and `block` is as large as i2c_smbus_data.
    if unsafe { libc::ioctl(device.as_raw_fd(), I2C_SMBUS as _, &raw mut request) } < 0 {
        return Err(io::Error::last_os_error());
    }
    block
        .get(1..=usize::from(block[0]))
        .map(<[u8]>::to_vec)
        .ok_or(io::Error::from_raw_os_error(libc::EPROTO))
}

impl Bus for LinuxBus {
    fn capabilities(&self) -> Capabilities {
        let plain = self.functions & 1 != 0;
        // The kernel's SMBus emulation is missing or faulty on several adapters with plain I2C.
        let usable = |form: Form, bit: u64| {
            (self.functions & bit != 0 && plain == (form == Form::I2c)).then_some(form)
        };
        Capabilities {
            name: self.adapter.clone(),
            reads: FORMS
                .iter()
                .filter_map(|(form, read, _)| usable(*form, *read))
                .collect(),
            writes: FORMS
                .iter()
                .filter_map(|(form, _, write)| usable(*form, *write))
                .collect(),
            smbus_pec: !plain && self.functions & FUNC_PEC != 0,
            longest_transfer: if plain { 256 } else { 32 },
            ..Capabilities::default()
        }
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        self.run(transfer)
            .map_err(|cause| self.explain(&cause, transfer.address).with_source(cause))
    }

    fn cautions(&self) -> Vec<String> {
        let known = [
            (
                "bcm2835",
                "this Raspberry Pi controller corrupts bits when a chip stretches the clock; use the i2c-gpio overlay",
            ),
            (
                "mcp2221",
                "the MCP2221's driver is fixed at 400 kHz, too fast for a RAJ240 or an RAA457100",
            ),
        ];
        let name = self.adapter.to_lowercase();
        known
            .iter()
            .filter(|(part, _)| name.contains(part))
            .map(|(_, caution)| caution.to_string())
            .collect()
    }
}
