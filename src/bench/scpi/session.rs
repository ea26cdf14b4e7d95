//! Commands to the instruments, each paced as its instrument needs and then checked.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::Address;
use super::command::{self, CHANNEL, Fill};
use super::connection::{Connection, Stream};
use super::instrument::Instrument;
use crate::bench::lines::excerpt;
use crate::clock::{Cancel, Clock, ms};
use crate::error::{Code, Error, Result};

/// An instrument may answer before it has acted, so a wrong reply is asked for again.
const TRIES: usize = 4;
const BETWEEN_TRIES: Duration = ms(100);
/// For a query that the instrument may not have.
const PROBE_TIMEOUT: Duration = ms(1000);

pub type Opener = Box<dyn Fn(&Address, Duration) -> Result<Box<dyn Stream>> + Send>;

pub struct Session {
    pub cancel: Cancel,
    pub clock: Arc<dyn Clock>,
    pub opener: Opener,
    timeout: Duration,
    /// Roles that name the same instrument share its connection.
    open: BTreeMap<Address, Connection>,
    last_used: BTreeMap<Address, Duration>,
}

impl Session {
    pub fn new(timeout: Duration, clock: Arc<dyn Clock>, cancel: Cancel) -> Self {
        Self {
            cancel,
            clock,
            opener: Box::new(super::connection::open),
            timeout,
            open: BTreeMap::new(),
            last_used: BTreeMap::new(),
        }
    }

    pub fn sleep(&self, duration: Duration) -> Result<()> {
        self.cancel.sleep(&*self.clock, duration)
    }

    /// Sends one line, and gives its reply if it is a query.
    pub fn send(&mut self, instrument: &Instrument, line: &str) -> Result<String> {
        let reply = self.exchange(instrument, line, self.timeout);
        let reply = reply.map_err(|error| blame(instrument, error))?;
        if instrument.pace.opc && !command::is_query(line) {
            self.send(instrument, "*OPC?")?;
        }
        Ok(reply)
    }

    /// Sends `lines`, and gives the reply to the last, or `None` if the instrument has none.
    pub fn probe(&mut self, instrument: &Instrument, lines: &[String]) -> Result<Option<String>> {
        let fill = Fill::channel(&instrument.channels[0]);
        let Some((query, first)) = lines.split_last() else {
            return Ok(None);
        };
        self.run(instrument, first, fill)?;
        let query = fill.apply(command::split(query).0);
        let reply = self.exchange(instrument, &query, self.timeout.min(PROBE_TIMEOUT));
        self.cancel.check()?;
        if reply.is_err() {
            self.clear_errors(instrument)?;
        }
        Ok(reply.ok())
    }

    fn exchange(&mut self, to: &Instrument, line: &str, timeout: Duration) -> Result<String> {
        let address = &to.address;
        // One that is out of step closes first, since a serial port opens only once.
        let connection = match self.open.remove(address).filter(|open| open.in_step) {
            Some(connection) => connection,
            None => Connection::new((self.opener)(address, self.timeout)?),
        };
        let connection = self.open.entry(address.clone()).or_insert(connection);
        if let Some(last) = self.last_used.get(address) {
            let wait = (*last + to.pace.gap).saturating_sub(self.clock.now());
            self.cancel.sleep(&*self.clock, wait)?;
        }
        connection.send(line, to.pace.terminator)?;
        let reply = match command::is_query(line) {
            true => connection.reply(line, timeout, &self.cancel),
            false => Ok(String::new()),
        };
        self.last_used.insert(address.clone(), self.clock.now());
        reply
    }

    /// Sends `lines`, and gives the last reply that none of them expected.
    pub fn run(&mut self, instrument: &Instrument, lines: &[String], fill: Fill) -> Result<String> {
        let mut reply = String::new();
        for line in lines {
            let (sent, expected) = command::split(line);
            let sent = fill.apply(sent);
            match expected {
                Some(expected) => self.expect(instrument, &sent, expected, fill)?,
                None if command::is_query(&sent) => reply = self.send(instrument, &sent)?,
                None => drop(self.send(instrument, &sent)?),
            }
        }
        Ok(reply)
    }

    fn expect(&mut self, to: &Instrument, query: &str, wanted: &str, fill: Fill) -> Result<()> {
        let mut reply = self.send(to, query)?;
        for _ in 1..TRIES {
            if !fill.accepts(wanted, &reply) {
                self.sleep(BETWEEN_TRIES)?;
                reply = self.send(to, query)?;
            }
        }
        if fill.accepts(wanted, &reply) {
            return Ok(());
        }
        let (found, wanted) = (excerpt(&reply), fill.apply(wanted).replace('|', " or "));
        Err(fault(
            to,
            format!("`{query}` gives {found}, and not {wanted}"),
        ))
    }

    /// As `run`, where nothing follows a command that the instrument rejected.
    pub fn run_checked(&mut self, to: &Instrument, lines: &[String], fill: Fill) -> Result<()> {
        for line in lines {
            self.run(to, std::slice::from_ref(line), fill)?;
            if to.has_error_queue() && !command::is_query(line) {
                self.confirm(to, &fill.apply(line))?;
            }
        }
        Ok(())
    }

    /// What comes before the first `{channel}` may be a reset, so it is sent only once.
    pub fn set_up(&mut self, instrument: &Instrument) -> Result<()> {
        let lines = &instrument.setup;
        let first = lines.iter().position(|line| line.contains(CHANNEL));
        let (once, each) = lines.split_at(first.unwrap_or(lines.len()));
        self.clear_errors(instrument)?;
        self.run_checked(instrument, once, Fill::default())?;
        let mut channels = instrument.channels.iter();
        channels.try_for_each(|channel| self.run_checked(instrument, each, Fill::channel(channel)))
    }

    pub fn clear_errors(&mut self, instrument: &Instrument) -> Result<()> {
        if instrument.has_error_queue() {
            self.send(instrument, "*CLS")?;
        }
        Ok(())
    }

    /// A command gets no reply, so only a query afterwards shows that it arrived.
    pub fn confirm(&mut self, instrument: &Instrument, sent: &str) -> Result<()> {
        if !instrument.has_error_queue() {
            return self.send(instrument, "*IDN?").map(drop);
        }
        let reply = self.send(instrument, "SYST:ERR?")?;
        if is_no_error(&reply) {
            return Ok(());
        }
        let message = format!("it reports {} after `{sent}`", excerpt(&reply));
        Err(fault(instrument, message))
    }
}

pub fn is_no_error(reply: &str) -> bool {
    let words = reply.trim_matches(['"', '.']);
    command::leading_number(reply) == Some(0.0) || words.eq_ignore_ascii_case("no error")
}

/// An error that names the instrument.
pub fn fault(instrument: &Instrument, message: String) -> Error {
    blame(instrument, Code::Bench.error(message))
}

fn blame(instrument: &Instrument, error: Error) -> Error {
    match error.code() {
        Code::Interrupted => error,
        _ => error.during(instrument),
    }
}
