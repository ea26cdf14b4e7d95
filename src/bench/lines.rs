//! Reply lines from a program or an instrument, with a deadline and a limit on their length.

use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use crate::clock::{Cancel, ms};
use crate::error::{Code, Result, fail};
use crate::files::text::LONGEST_LINE;

/// Reads on a thread of its own, so that a silent peer cannot block an interrupt.
pub struct Lines(Receiver<Result<String>>);

impl Lines {
    pub fn new(source: impl Read + Send + 'static) -> Self {
        let (sender, receiver) = sync_channel(4);
        std::thread::spawn(move || {
            let mut source = BufReader::new(source);
            loop {
                let mut line = Vec::new();
                let reply = match (&mut source)
                    .take(LONGEST_LINE as u64 + 1)
                    .read_until(b'\n', &mut line)
                {
                    Ok(0) => return,
                    Ok(_) if line.len() > LONGEST_LINE => {
                        // The pipe stays open: closing it would kill the program before it can
                        // switch off.
                        let _ = sender.send(Err(too_long()));
                        drop(sender);
                        let _ = std::io::copy(&mut source, &mut std::io::sink());
                        return;
                    }
                    Ok(_) => tidy(&line),
                    Err(cause) if cause.kind() == ErrorKind::Interrupted => continue,
                    Err(_) => return,
                };
                if !reply.is_empty() && sender.send(Ok(reply)).is_err() {
                    return;
                }
            }
        });
        Self(receiver)
    }

    pub fn next(&self, timeout: Duration, cancel: &Cancel) -> Result<String> {
        for _ in 0..timeout.as_millis().div_ceil(50) {
            match self.0.recv_timeout(ms(50)) {
                Err(RecvTimeoutError::Timeout) => cancel.check()?,
                Err(RecvTimeoutError::Disconnected) => fail!(Bench, "it ended without a reply"),
                Ok(line) => return line,
            }
        }
        fail!(Bench, "no reply within {} s", timeout.as_secs_f64())
    }
}

pub fn too_long() -> crate::error::Error {
    Code::Bench.error(format!(
        "a reply is longer than {} KiB, the limit",
        LONGEST_LINE >> 10
    ))
}

pub fn tidy(line: &[u8]) -> String {
    String::from_utf8_lossy(line)
        .trim_start_matches('\u{FEFF}')
        .trim()
        .to_string()
}

/// The start of a reply, for a message.
pub fn excerpt(reply: &str) -> String {
    reply.chars().take(120).collect()
}
