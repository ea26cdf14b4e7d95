//! The i2c-dev nodes: listing them, opening one, and asking what its adapter can do.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use crate::error::{Code, Error, Result, fail};
use crate::lock::Lock;

// From linux/i2c-dev.h.
const I2C_FUNCS: u32 = 0x0705;

pub fn adapter_name(node: &str) -> Option<String> {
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

pub fn open_locked(path: &Path) -> Result<Lock> {
    let shown = path.display();
    let file = match File::options().read(true).write(true).open(path) {
        Ok(file) => file,
        Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
            fail!(Permission, "no permission to open {shown}";
                next "join the group that owns it, usually with `sudo usermod -aG i2c $USER`, and \
                      log in again")
        }
        Err(cause) => {
            return Err(cannot_open(path, cause).next(
                "load the i2c-dev module with `sudo modprobe i2c-dev`; `packctl scan` lists \
                 adapters",
            ));
        }
    };
    let Some(lock) = Lock::take(file) else {
        fail!(BusBusy, "{shown} is in use by another process")
    };
    Ok(lock)
}

pub fn cannot_open(path: &Path, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Code::Adapter.because(format_args!("cannot open {}", path.display()), cause)
}

pub fn read_functions(file: &File, path: &Path) -> Result<u64> {
    let shown = path.display();
    let mut functions: libc::c_ulong = 0;
    // SAFETY: I2C_FUNCS writes one unsigned long through the pointer.
    if unsafe { libc::ioctl(file.as_raw_fd(), I2C_FUNCS as _, &raw mut functions) } < 0 {
        fail!(Adapter, "{shown} is not an I2C adapter: {}", io::Error::last_os_error();
            next "for a USB bridge, write i2cdriver:{shown} or usb-iss:{shown}");
    }
    #[allow(
        clippy::useless_conversion,
        reason = "c_ulong has 32 bits on a Raspberry Pi"
    )]
    Ok(u64::from(functions))
}

/// Follows any link, such as one that udev has made.
pub fn node_name(path: &Path) -> String {
    let real = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let name = real.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}
