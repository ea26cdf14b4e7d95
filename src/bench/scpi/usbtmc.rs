//! Linux's /dev/usbtmcN: a plain file, with a write for each command and a read for each reply.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::mpsc::{Receiver, sync_channel};

use super::connection::READ_SLICE;
use crate::error::{Code, Result, fail};
use crate::lock::Lock;

pub struct Usbtmc {
    device: Lock,
    /// A read asks the instrument for its reply and then blocks, so it runs on a thread.
    reading: Option<Receiver<io::Result<Vec<u8>>>>,
}

impl Usbtmc {
    pub fn open(path: &str) -> Result<Self> {
        if std::path::Path::new(path).is_file() {
            fail!(Bench, "{path} is a file, and no instrument"; next "give one of /dev/usbtmc*");
        }
        let file =
            File::options()
                .read(true)
                .write(true)
                .open(path)
                .map_err(|cause| match cause.kind() {
                    ErrorKind::PermissionDenied => Code::Permission
                        .error(format!("no permission to open {path}"))
                        .next("install packctl's udev rules, and join the group dialout"),
                    _ => Code::Bench.because(format_args!("cannot open {path}"), cause),
                })?;
        let Some(device) = Lock::take(file) else {
            fail!(BusBusy, "{path} is in use by another process")
        };
        Ok(Self {
            device,
            reading: None,
        })
    }

    fn start_reading(&self, room: usize) -> io::Result<Receiver<io::Result<Vec<u8>>>> {
        let (mut file, (sender, receiver)) = (self.device.file().try_clone()?, sync_channel(1));
        std::thread::Builder::new().spawn(move || {
            // One byte is kept for a line end, since a reply may end with its transfer instead.
            let mut reply = vec![0; room - 1];
            let outcome = file.read(&mut reply).map(|count| {
                let is_whole = (1..reply.len()).contains(&count);
                reply.truncate(count);
                reply.extend(is_whole.then_some(b'\n'));
                reply
            });
            let _ = sender.send(outcome);
        })?;
        Ok(receiver)
    }
}

impl Read for Usbtmc {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let reading = self
            .reading
            .take()
            .map_or_else(|| self.start_reading(buffer.len()), Ok)?;
        let Ok(outcome) = reading.recv_timeout(READ_SLICE) else {
            self.reading = Some(reading);
            return Err(ErrorKind::TimedOut.into());
        };
        outcome?.as_slice().read(buffer)
    }
}

impl Write for Usbtmc {
    fn write(&mut self, command: &[u8]) -> io::Result<usize> {
        self.device.file().write(command)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
