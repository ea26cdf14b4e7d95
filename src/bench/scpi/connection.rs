//! Commands and queries to instruments, over connections that are opened as needed.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::instrument::Instrument;
use super::{Address, Role};
use crate::bench::lines::{self, excerpt};
use crate::clock::{Cancel, ms};
use crate::error::{Code, Error, Result, fail};
use crate::files::text::LONGEST_LINE;

const READ_SLICE: Duration = ms(50);

pub struct Connections {
    pub cancel: Cancel,
    timeout: Duration,
    /// Roles that name the same instrument share its connection.
    open: BTreeMap<Address, Connection>,
    /// The role whose set-up an instrument last had, since a shared meter needs it again.
    set_up_for: BTreeMap<Address, Role>,
}

impl Connections {
    pub fn new(timeout: Duration, cancel: Cancel) -> Self {
        Self {
            cancel,
            timeout,
            open: BTreeMap::new(),
            set_up_for: BTreeMap::new(),
        }
    }

    /// Sends `command`, and gives its reply if it is a query.
    pub fn send(&mut self, instrument: &Instrument, command: &str) -> Result<String> {
        self.run(instrument, &[command.into()], &[])
    }

    /// Sends `commands` with each placeholder of `fill` replaced by its value. Gives the reply to
    /// the last query among them.
    pub fn run(
        &mut self,
        instrument: &Instrument,
        commands: &[String],
        fill: &[(&str, &str)],
    ) -> Result<String> {
        self.exchange(&instrument.address, commands, fill)
            .map_err(|error| blame(instrument, error))
    }

    fn exchange(
        &mut self,
        address: &Address,
        commands: &[String],
        fill: &[(&str, &str)],
    ) -> Result<String> {
        // One that is out of step closes first, since a serial port opens only once.
        let in_step = self.open.remove(address).filter(|open| open.in_step);
        let connection = match in_step {
            Some(connection) => connection,
            None => Connection::open(address, self.timeout)?,
        };
        let connection = self.open.entry(address.clone()).or_insert(connection);
        let mut reply = String::new();
        for command in commands {
            let command = filled(command, fill);
            if command.contains('?') {
                reply = connection.query(&command, self.timeout, &self.cancel)?;
            } else {
                connection.send(&command)?;
            }
        }
        Ok(reply)
    }

    pub fn set_up(&mut self, instrument: &Instrument, channel: &str) -> Result<()> {
        if instrument.setup.is_empty() {
            return Ok(());
        }
        let address = instrument.address.clone();
        let last_role = self.set_up_for.insert(address, instrument.role);
        if last_role != Some(instrument.role) {
            self.run(instrument, &instrument.setup, &[("{channel}", channel)])?;
        }
        Ok(())
    }

    pub fn clear_errors(&mut self, instrument: &Instrument) -> Result<()> {
        if instrument.has_error_queue {
            self.send(instrument, "*CLS")?;
        }
        Ok(())
    }

    /// A command gets no reply, so only a query afterwards shows that it arrived and was
    /// understood.
    pub fn confirm(&mut self, instrument: &Instrument) -> Result<()> {
        if !instrument.has_error_queue {
            self.send(instrument, "*IDN?")?;
            return Ok(());
        }
        let reply = self.send(instrument, "SYST:ERR?")?;
        let code = reply.split(',').next().unwrap_or_default();
        if code.trim().parse() != Ok(0) {
            return Err(fault(instrument, format!("it reports {}", excerpt(&reply))));
        }
        Ok(())
    }
}

fn filled(command: &str, fill: &[(&str, &str)]) -> String {
    let mut command = command.to_string();
    for (placeholder, value) in fill {
        command = command.replace(placeholder, value);
    }
    command
}

/// An error that names the instrument.
pub fn fault(instrument: &Instrument, message: String) -> Error {
    blame(instrument, Code::Bench.error(message))
}

fn blame(instrument: &Instrument, error: Error) -> Error {
    match error.code() {
        Code::Interrupted => error,
        _ => error.during(format_args!(
            "{} at {}",
            instrument.role.name(),
            instrument.address
        )),
    }
}

trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

struct Connection {
    stream: Box<dyn Stream>,
    /// After a timeout, the late reply would answer the next question.
    in_step: bool,
}

impl Connection {
    fn open(address: &Address, timeout: Duration) -> Result<Self> {
        let stream: Box<dyn Stream> = match address {
            Address::Tcp(place) => {
                let socket = open_socket(place, timeout)
                    .map_err(|cause| Code::Bench.because("cannot connect", cause))?;
                Box::new(socket)
            }
            Address::Serial(path, baud) => {
                let mut port = crate::bus::serial::open(path, *baud)?;
                port.set_timeout(READ_SLICE)
                    .map_err(|cause| Code::Bench.error(cause.to_string()))?;
                Box::new(port)
            }
        };
        Ok(Self {
            stream,
            in_step: true,
        })
    }

    fn send(&mut self, command: &str) -> Result<()> {
        self.stream
            .write_all(format!("{command}\n").as_bytes())
            .map_err(|cause| {
                self.in_step = false;
                Code::Bench.because(format_args!("cannot send `{command}`"), cause)
            })
    }

    fn query(&mut self, command: &str, timeout: Duration, cancel: &Cancel) -> Result<String> {
        self.send(command)?;
        self.in_step = false;
        let mut line = Vec::new();
        let mut silence = Duration::ZERO;
        let mut chunk = [0; 1024];
        while !line.ends_with(b"\n") || lines::tidy(&line).is_empty() {
            cancel.check()?;
            match self.stream.read(&mut chunk) {
                Ok(0) => fail!(Bench, "the connection closed after `{command}`"),
                Ok(count) if line.len() + count > LONGEST_LINE => return Err(lines::too_long()),
                Ok(count) => line.extend(&chunk[..count]),
                Err(cause) if is_silence(&cause) => silence += READ_SLICE,
                Err(cause) => fail!(Bench, "no reply to `{command}`: {cause}"),
            }
            if silence >= timeout {
                fail!(
                    Bench,
                    "no reply to `{command}` within {} s",
                    timeout.as_secs_f64()
                );
            }
        }
        self.in_step = true;
        Ok(lines::tidy(&line))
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
