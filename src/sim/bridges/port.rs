//! The device's end of a byte stream, served by a thread that always notices when to stop.

use std::io::{self, ErrorKind, Read, Write};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::clock::Cancel;

/// The time-out for a served stream, and so the longest that stopping takes.
pub const TICK: Duration = Duration::from_millis(20);
/// Small enough that a terminal which is ready for writing takes it all without blocking.
const PIECE: usize = 256;

/// A thread that is stopped and awaited on drop.
pub struct Worker {
    stop: Cancel,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn spawn(work: impl FnOnce(Cancel) + Send + 'static) -> Self {
        let stop = Cancel::default();
        let watched = stop.clone();
        Self {
            stop,
            thread: Some(thread::spawn(move || work(watched))),
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop.request();
        // A thread that panicked has already reported it, and its client sees a dead device.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// `stream` must time out after [`TICK`].
pub struct Port<S> {
    pub stream: S,
    pub stop: Cancel,
}

impl<S: Read + Write> Port<S> {
    /// The next bytes from the client, or `None` once it has gone or the port is to stop.
    pub fn receive(&mut self) -> Option<Vec<u8>> {
        let mut buffer = [0; 4096];
        let count = self.persist(|stream| stream.read(&mut buffer))?;
        Some(buffer[..count].to_vec())
    }

    /// `None` once the client has gone or the port is to stop.
    pub fn send(&mut self, mut bytes: &[u8]) -> Option<()> {
        while !bytes.is_empty() {
            let piece = &bytes[..bytes.len().min(PIECE)];
            bytes = &bytes[self.persist(|stream| stream.write(piece))?..];
        }
        Some(())
    }

    fn persist(&mut self, mut attempt: impl FnMut(&mut S) -> io::Result<usize>) -> Option<usize> {
        while !self.stop.is_requested() {
            match attempt(&mut self.stream).map_err(|error| error.kind()) {
                Err(ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                Ok(0) | Err(_) => break,
                Ok(count) => return Some(count),
            }
        }
        None
    }
}
