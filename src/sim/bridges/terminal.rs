//! A raw pseudo-terminal that stands in for a USB serial port.

use std::io::{self, Read, Write};

use serialport::{SerialPort, TTYPort};

use super::port::TICK;
use crate::error::{Code, Result};

/// The device's end. Dropping it hangs up on the client, as pulling the plug would.
pub struct Terminal {
    master: TTYPort,
    /// Held open, and never locked, so that the master sees no hang-up between clients.
    slave: TTYPort,
}

impl Terminal {
    pub fn open() -> Result<Self> {
        let open = || {
            // Unlike the pair, its clones close on exec. A child process that inherited the master
            // would keep its own adapter plugged in.
            let (master, slave) = TTYPort::pair()?;
            let mut terminal = Self {
                master: master.try_clone_native()?,
                slave: slave.try_clone_native()?,
            };
            terminal.master.set_timeout(TICK)?;
            Ok(terminal)
        };
        open().map_err(|cause: serialport::Error| {
            Code::Adapter
                .error(format!("cannot open a pseudo-terminal: {cause}"))
                .next("check that /dev/pts is mounted")
        })
    }

    /// What a client opens.
    pub fn path(&self) -> String {
        self.slave.name().unwrap_or_default()
    }

    /// A real port forgets TIOCEXCL at its last close, but this one never has a last close, so a
    /// killed client would shut out all others. A living client is still guarded by its `flock`.
    fn forget_exclusive_use(&self) {
        #[cfg(target_os = "linux")]
        // SAFETY: the descriptor is open for as long as `self`, and TIOCNXCL takes no argument.
        unsafe {
            libc::ioctl(std::os::fd::AsRawFd::as_raw_fd(&self.slave), libc::TIOCNXCL);
        }
    }
}

impl Read for Terminal {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.master.read(buffer);
        self.forget_exclusive_use();
        result
    }
}

impl Write for Terminal {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.master.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.master.flush()
    }
}
