//! An instrument in memory, which takes no wall time and so keeps to the simulator's clock.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::{Arc, Mutex};

use super::habits::{Habits, Mishap};
use super::instrument::Instrument;
use super::locked;

/// A clone is a new connection to the same instrument.
pub struct DirectInstrument {
    instrument: Arc<Mutex<Instrument>>,
    replies: VecDeque<u8>,
}

impl Clone for DirectInstrument {
    fn clone(&self) -> Self {
        Self {
            instrument: self.instrument.clone(),
            replies: VecDeque::new(),
        }
    }
}

impl DirectInstrument {
    pub(super) fn new(instrument: Instrument) -> Self {
        Self {
            instrument: Arc::new(Mutex::new(instrument)),
            replies: VecDeque::new(),
        }
    }

    pub fn log(&self) -> Vec<String> {
        locked(&self.instrument).log.clone()
    }

    /// As from its front panel: past its habits and its log.
    pub fn operate(&self, commands: &[&str]) {
        for command in commands {
            locked(&self.instrument).obey(command);
        }
    }

    pub fn change_habits(&self, change: impl FnOnce(&mut Habits)) {
        change(&mut locked(&self.instrument).habits);
    }

    /// `at` counts the lines of the log, from 0.
    pub fn fail_at(&self, at: usize, mishap: Mishap) {
        locked(&self.instrument).mishap = Some((at, mishap));
    }

    pub fn ignore(&self, line: &str) {
        locked(&self.instrument).ignored = Some(line.into());
    }
}

impl Write for DirectInstrument {
    /// Takes one whole line.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let reply = locked(&self.instrument).answer(&String::from_utf8_lossy(line));
        self.replies.extend(reply.unwrap_or_default().bytes());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for DirectInstrument {
    /// A byte at a time, as a serial port may.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let byte = self.replies.pop_front().ok_or(ErrorKind::WouldBlock)?;
        [byte].as_slice().read(buffer)
    }
}
