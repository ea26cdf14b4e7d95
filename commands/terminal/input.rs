//! Standard input, read on a thread of its own so that waiting cannot block an interrupt.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use packctl::unstable::{Cancel, text};
use packctl::{Code, Result};

const POLL: Duration = Duration::from_millis(50);
/// Longer than a scanner pauses within a label.
const QUIET: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
pub enum Ends {
    Line,
    LineOrTab,
}

/// A line or a scan, without its ending.
#[derive(Debug, PartialEq)]
pub enum Typed {
    Text(String),
    TooLong,
}

impl Typed {
    pub fn whole(self) -> Result<String> {
        match self {
            Self::Text(text) => Ok(text),
            Self::TooLong => Err(Code::Usage
                .error(format!(
                    "a line of input is longer than {} KiB",
                    text::LONGEST_LINE >> 10
                ))
                .next("check the scanner, and what feeds standard input")),
        }
    }
}

/// It reads only when asked to, so that after a prompt it takes no key from a full-screen view.
pub struct Input {
    requests: Sender<Ends>,
    answers: Receiver<Typed>,
    is_reading: bool,
}

impl Input {
    pub fn open() -> Self {
        let ((requests, asked), (sender, answers)) = (channel(), channel());
        std::thread::spawn(move || {
            let (mut stdin, mut after_cr) = (io::stdin().lock(), false);
            let typed = asked
                .iter()
                .map_while(|ends| read(&mut stdin, ends, &mut after_cr));
            typed
                .map(|typed| sender.send(typed))
                .find(|sent| sent.is_err());
        });
        Self {
            requests,
            answers,
            is_reading: false,
        }
    }

    fn wait(&mut self, ends: Ends, time: Duration) -> std::result::Result<Typed, RecvTimeoutError> {
        self.is_reading = self.is_reading || self.requests.send(ends).is_ok();
        self.answers
            .recv_timeout(time)
            .inspect(|_| self.is_reading = false)
    }

    /// `None` at the end of the input.
    pub fn next(&mut self, ends: Ends, cancel: &Cancel) -> Result<Option<Typed>> {
        loop {
            cancel.check()?;
            match self.wait(ends, POLL) {
                Err(RecvTimeoutError::Timeout) => {}
                typed => return Ok(typed.ok()),
            }
        }
    }

    /// Reads until a terminal falls quiet.
    pub fn drain(&mut self) -> Vec<Typed> {
        let mut until_quiet =
            |time| std::iter::from_fn(|| self.wait(Ends::LineOrTab, time).ok()).collect::<Vec<_>>();
        let mut typed = until_quiet(POLL);
        discard_unfinished_line();
        // The rest of a label that was being scanned must not pass for a serial.
        typed.extend(until_quiet(QUIET));
        typed
    }
}

fn discard_unfinished_line() {
    // SAFETY: it takes no pointer, and only fails where the input is no terminal.
    #[cfg(unix)]
    unsafe {
        libc::tcflush(libc::STDIN_FILENO, libc::TCIFLUSH);
    }
}

/// Never looks past an ending, since a scanner that ends with CR sends nothing more.
fn read(input: &mut impl BufRead, ends: Ends, after_cr: &mut bool) -> Option<Typed> {
    let (mut line, mut is_ended) = (Vec::new(), false);
    for byte in input.by_ref().bytes().map_while(io::Result::ok) {
        match (byte, std::mem::replace(after_cr, byte == b'\r')) {
            (b'\n', true) => {}
            (b'\n' | b'\r', _) => is_ended = true,
            (b'\t', _) if ends == Ends::LineOrTab => is_ended = true,
            _ if line.len() <= text::LONGEST_LINE => line.push(byte),
            _ => {}
        }
        if is_ended {
            break;
        }
    }
    if line.len() > text::LONGEST_LINE {
        return Some(Typed::TooLong);
    }
    let decoded = text::decode(&line).unwrap_or_else(|_| String::from_utf8_lossy(&line).into());
    (is_ended || !line.is_empty()).then(|| Typed::Text(decoded.trim_end_matches('\n').into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_keeps_its_tabs_and_cr_lf_ends_it_once() {
        let (mut input, mut after_cr) = (&b"1\t2\r\n\r\nlast"[..], false);
        let lines: Vec<_> =
            std::iter::from_fn(|| read(&mut input, Ends::Line, &mut after_cr)).collect();
        assert_eq!(
            lines,
            ["1\t2", "", "last"].map(|line| Typed::Text(line.into()))
        );
    }
}
