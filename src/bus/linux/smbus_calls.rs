//! The kernel's SMBus calls, for adapters that have no plain I2C.

use std::io;
use std::os::fd::AsRawFd;

use i2cdev::core::I2CDevice;
use i2cdev::linux::LinuxI2CDevice;

use crate::bus::{Form, Transfer};

// From linux/i2c-dev.h and linux/i2c.h.
const I2C_SMBUS: u32 = 0x0720;
const I2C_SMBUS_BLOCK_DATA: u32 = 5;

pub fn run(device: &mut LinuxI2CDevice, transfer: &Transfer) -> io::Result<Vec<u8>> {
    let command = transfer.write.first().copied().unwrap_or(0);
    let data = transfer.write.get(1..).unwrap_or_default();
    let nothing = |()| Vec::new();
    Ok(match (transfer.form, data, transfer.read) {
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
        (Form::I2cBlock, _, length) => device.smbus_read_i2c_block_data(command, length as u8)?,
        (Form::I2c | Form::BlindRead, ..) => {
            return Err(io::Error::from_raw_os_error(libc::EOPNOTSUPP));
        }
    })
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
