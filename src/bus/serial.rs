//! A serial port for bridges and instruments: exclusive, with timeouts and clear errors.

use std::io::{ErrorKind, Read, Write};
use std::time::Duration;

use serialport::{ClearBuffer, SerialPort};

use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};

/// The byte stream to a bridge.
pub trait Port: Send {
    fn send(&mut self, bytes: &[u8]) -> Result<()>;
    /// Exactly `count` bytes, or `None` once `timeout` has passed with nothing new.
    fn receive(&mut self, count: usize, timeout: Duration) -> Result<Option<Vec<u8>>>;

    /// Throws away whatever arrives until the line has been quiet for `quiet`.
    fn drain(&mut self, quiet: Duration) -> Result<()> {
        for _ in 0..4096 {
            if self.receive(1, quiet)?.is_none() {
                return Ok(());
            }
        }
        fail!(
            Adapter,
            "the port never stops sending, so it is not this kind of bridge"
        )
    }
}

pub struct Serial {
    path: String,
    port: Box<dyn SerialPort>,
}

/// Opens `path` under a lock that dies with the process.
pub fn open(path: &str, baud: u32) -> Result<Box<dyn SerialPort>> {
    let builder = serialport::new(path, baud).timeout(ms(1000));
    #[cfg(target_os = "linux")]
    let opened = builder.open_native().map(|port| {
        linux::tune(&port);
        Box::new(port) as Box<dyn SerialPort>
    });
    #[cfg(not(target_os = "linux"))]
    let opened = builder.open();
    let port = opened.map_err(|cause| explain(path, cause))?;
    let _ = port.clear(ClearBuffer::Input);
    Ok(port)
}

fn explain(path: &str, cause: serialport::Error) -> Error {
    match cause.kind() {
        serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => Code::Permission
            .error(format!("no permission to open {path}"))
            .next(
                "join the group that owns it, usually with `sudo usermod -aG dialout $USER`, \
                 and log in again",
            ),
        // serialport reports a port in use as a missing device.
        serialport::ErrorKind::NoDevice if super::device::exists(path) => {
            Code::BusBusy.error(format!("{path} is in use by another process"))
        }
        _ => Code::Adapter.because(format_args!("cannot open {path}"), cause),
    }
}

/// Serial ports that may be bridges.
pub fn ports() -> Vec<String> {
    let is_usb = |name: &String| !name.starts_with("/dev/ttyS");
    // Without libudev, serialport lists from sysfs and panics where that is not mounted.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").exists() {
        return Vec::new();
    }
    serialport::available_ports()
        .unwrap_or_default()
        .into_iter()
        .map(|port| port.port_name)
        .filter(is_usb)
        .collect()
}

impl Serial {
    pub fn open(path: &str, baud: u32) -> Result<Self> {
        Ok(Self {
            path: path.into(),
            port: open(path, baud)?,
        })
    }

    fn gone(&self, cause: impl std::fmt::Display) -> Error {
        Code::Unplugged.error(format!(
            "the adapter at {} was unplugged ({cause})",
            self.path
        ))
    }
}

impl Port for Serial {
    fn send(&mut self, bytes: &[u8]) -> Result<()> {
        self.port
            .set_timeout(ms(1000))
            .map_err(|cause| self.gone(cause))?;
        self.port.write_all(bytes).map_err(|cause| self.gone(cause))
    }

    fn receive(&mut self, count: usize, timeout: Duration) -> Result<Option<Vec<u8>>> {
        self.port
            .set_timeout(timeout)
            .map_err(|cause| self.gone(cause))?;
        let mut bytes = vec![0; count];
        match self.port.read_exact(&mut bytes) {
            Ok(()) => Ok(Some(bytes)),
            Err(cause) if cause.kind() == ErrorKind::TimedOut => Ok(None),
            Err(cause) => Err(self.gone(cause)),
        }
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::fd::AsRawFd;

    const ASYNC_LOW_LATENCY: libc::c_int = 1 << 13;
    /// The index of `flags` in serial_struct, which starts with plain ints.
    const FLAGS: usize = 4;

    pub fn tune(port: &serialport::TTYPort) {
        let mut settings: [libc::c_int; 32] = [0; 32];
        // SAFETY: `settings` is larger than serial_struct, and TIOCNXCL takes no argument. A port
        // that lacks these calls, such as a pseudo-terminal, fails them harmlessly.
        unsafe {
            // TIOCEXCL can outlive a killed process, unlike the flock that serialport also takes.
            libc::ioctl(port.as_raw_fd(), libc::TIOCNXCL);
            // An FTDI chip otherwise holds each reply for 16 ms, with SCL low meanwhile.
            if libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, settings.as_mut_ptr()) == 0 {
                settings[FLAGS] |= ASYNC_LOW_LATENCY;
                libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, settings.as_ptr());
            }
        }
    }
}
