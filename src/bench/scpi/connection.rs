//! Lines to and from one instrument, whatever it is connected by.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::Address;
use super::usbtmc::Usbtmc;
use crate::bench::lines;
use crate::clock::{Cancel, ms};
use crate::error::{Code, Result, fail};
use crate::files::text::LONGEST_LINE;

pub const READ_SLICE: Duration = ms(50);

/// A read that finds nothing counts as `READ_SLICE` of silence.
pub trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

pub fn open(address: &Address, timeout: Duration) -> Result<Box<dyn Stream>> {
    Ok(match address {
        Address::Tcp(place) => {
            let socket = open_socket(place, timeout)
                .map_err(|cause| Code::Bench.because("cannot connect", cause))?;
            Box::new(socket)
        }
        Address::Serial(path, framing) => {
            let mut port = crate::bus::serial::open(path, framing.baud)?;
            let ready = framing
                .apply(&mut *port)
                .and_then(|()| port.set_timeout(READ_SLICE));
            ready.map_err(|cause| {
                Code::Bench.because(format_args!("cannot set {path} up"), cause)
            })?;
            Box::new(port)
        }
        Address::Usbtmc(path) => Box::new(Usbtmc::open(path)?),
    })
}

pub struct Connection {
    stream: Box<dyn Stream>,
    /// After a timeout, the late reply would answer the next question.
    pub in_step: bool,
}

impl Connection {
    pub fn new(stream: Box<dyn Stream>) -> Self {
        Self {
            stream,
            in_step: true,
        }
    }

    pub fn send(&mut self, command: &str, terminator: &str) -> Result<()> {
        self.stream
            .write_all(format!("{command}{terminator}").as_bytes())
            .map_err(|cause| {
                self.in_step = false;
                Code::Bench.because(format_args!("cannot send `{command}`"), cause)
            })
    }

    /// A reply ends at CR or LF. What is left of its ending comes before the next, and is skipped.
    pub fn reply(&mut self, query: &str, timeout: Duration, cancel: &Cancel) -> Result<String> {
        self.in_step = false;
        let mut received = Vec::new();
        let mut silence = Duration::ZERO;
        let mut chunk = [0; 1024];
        while silence < timeout {
            cancel.check()?;
            match self.stream.read(&mut chunk) {
                Ok(0) => fail!(Bench, "the connection closed after `{query}`"),
                Ok(count) if received.len() + count > LONGEST_LINE => return Err(lines::too_long()),
                Ok(count) => received.extend(&chunk[..count]),
                Err(cause) if is_silence(&cause) => silence += READ_SLICE,
                Err(cause) => fail!(Bench, "no reply to `{query}`: {cause}"),
            }
            let text = String::from_utf8_lossy(&received).replace(['\0', '\u{FEFF}'], "");
            if let Some((line, rest)) = text.trim_start().split_once(['\r', '\n']) {
                self.in_step = rest.trim().is_empty();
                return Ok(line.trim_end().into());
            }
        }
        fail!(
            Bench,
            "no reply to `{query}` within {} s",
            timeout.as_secs_f64()
        )
    }
}

fn is_silence(cause: &io::Error) -> bool {
    matches!(
        cause.kind(),
        ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted
    )
}

fn open_socket(place: &str, timeout: Duration) -> io::Result<TcpStream> {
    let socket = connect_to_any(place, timeout)?;
    socket.set_nodelay(true)?;
    socket.set_write_timeout(Some(timeout))?;
    socket.set_read_timeout(Some(READ_SLICE))?;
    Ok(socket)
}

/// Tries each address that `place` resolves to. If none answers, the first failure is given.
fn connect_to_any(place: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut first_failure = None;
    for target in place.to_socket_addrs()? {
        match TcpStream::connect_timeout(&target, timeout) {
            Ok(socket) => return Ok(socket),
            Err(cause) => first_failure = first_failure.or(Some(cause)),
        }
    }
    Err(first_failure.unwrap_or_else(|| ErrorKind::NotFound.into()))
}
