//! A bench of SCPI instruments, over TCP or serial.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use super::lines::{self, excerpt};
use super::scpi_file::{Address, BenchFile, Instrument, Role};
use super::{Bench, Measurement, Needs};
use crate::clock::{Cancel, Clock, ms};
use crate::error::{Code, Result, fail};
use crate::files::text::LONGEST_LINE;

const READ_SLICE: Duration = ms(50);
const BETWEEN_READINGS: Duration = ms(50);
/// 9.9E37 means overload and 9.91E37 not-a-number, and both parse as floats.
const OVERLOAD: f64 = 1e30;
const SETTLE_C: f64 = 0.2;

trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

struct Connection {
    stream: Box<dyn Stream>,
    /// After a time-out, the late reply would answer the next question.
    in_step: bool,
}

fn connect(address: &Address, timeout: Duration) -> Result<Connection> {
    let stream: Box<dyn Stream> =
        match address {
            Address::Tcp(place) => {
                let open = || {
                    let mut attempts = place
                        .to_socket_addrs()?
                        .map(|target| TcpStream::connect_timeout(&target, timeout));
                    let first = attempts
                        .next()
                        .unwrap_or_else(|| Err(ErrorKind::NotFound.into()));
                    let stream = first
                        .or_else(|cause| attempts.find_map(|attempt| attempt.ok()).ok_or(cause))?;
                    stream.set_nodelay(true)?;
                    stream.set_write_timeout(Some(timeout))?;
                    stream.set_read_timeout(Some(READ_SLICE)).map(|()| stream)
                };
                Box::new(open().map_err(|cause: std::io::Error| {
                    Code::Bench.because("cannot connect", cause)
                })?)
            }
            Address::Serial(path, baud) => {
                let mut port = crate::bus::serial::open(path, *baud)?;
                port.set_timeout(READ_SLICE)
                    .map_err(|cause| Code::Bench.error(cause.to_string()))?;
                Box::new(port)
            }
        };
    Ok(Connection {
        stream,
        in_step: true,
    })
}

impl Connection {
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
        let (mut line, mut silence, mut chunk) = (Vec::new(), Duration::ZERO, [0; 1024]);
        while !line.ends_with(b"\n") || lines::tidy(&line).is_empty() {
            cancel.check()?;
            match self.stream.read(&mut chunk) {
                Ok(0) => fail!(Bench, "the connection closed after `{command}`"),
                Ok(count) if line.len() + count > LONGEST_LINE => return Err(lines::too_long()),
                Ok(count) => line.extend(&chunk[..count]),
                Err(cause)
                    if matches!(
                        cause.kind(),
                        ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted
                    ) =>
                {
                    silence += READ_SLICE
                }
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

pub struct ScpiBench {
    file: Arc<BenchFile>,
    clock: Arc<dyn Clock>,
    cancel: Cancel,
    /// Roles that name the same instrument share its connection.
    connections: BTreeMap<Address, Connection>,
    identities: Vec<String>,
    /// The role whose set-up an instrument last had, since a shared meter needs it again.
    set_up_for: BTreeMap<Address, Role>,
    cell_mv: Option<u32>,
}

impl ScpiBench {
    pub fn new(file: BenchFile, clock: Arc<dyn Clock>, cancel: Cancel) -> Self {
        let (connections, set_up_for) = Default::default();
        Self {
            file: Arc::new(file),
            clock,
            cancel,
            connections,
            identities: Vec::new(),
            set_up_for,
            cell_mv: None,
        }
    }

    /// Sends `commands`, and gives the reply to the last query among them.
    fn run(
        &mut self,
        instrument: &Instrument,
        commands: &[String],
        fill: &[(&str, String)],
    ) -> Result<String> {
        let mut run = || {
            let address = &instrument.address;
            let mut connection = match self
                .connections
                .remove(address)
                .filter(|connection| connection.in_step)
            {
                Some(connection) => connection,
                None => connect(address, self.file.timeout)?,
            };
            let outcome = commands.iter().try_fold(String::new(), |reply, command| {
                let command = fill.iter().fold(command.clone(), |command, (key, value)| {
                    command.replace(key, value)
                });
                match command.contains('?') {
                    true => connection.query(&command, self.file.timeout, &self.cancel),
                    false => connection.send(&command).map(|()| reply),
                }
            });
            self.connections.insert(address.clone(), connection);
            outcome
        };
        run().map_err(|error| blame(instrument, error))
    }

    fn set_up(&mut self, instrument: &Instrument, channel: &str) -> Result<()> {
        if !instrument.setup.is_empty()
            && self
                .set_up_for
                .insert(instrument.address.clone(), instrument.role)
                != Some(instrument.role)
        {
            self.run(
                instrument,
                &instrument.setup,
                &[("{channel}", channel.into())],
            )?;
        }
        Ok(())
    }

    /// A command gets no reply, so only a query afterwards shows that it arrived and was understood.
    fn confirm(&mut self, instrument: &Instrument) -> Result<()> {
        let query = if instrument.has_error_queue {
            "SYST:ERR?"
        } else {
            "*IDN?"
        };
        let reply = self.run(instrument, &[query.into()], &[])?;
        if instrument.has_error_queue
            && reply
                .split(',')
                .next()
                .and_then(|code| code.trim().parse().ok())
                != Some(0)
        {
            return Err(blame(
                instrument,
                Code::Bench.error(format!("it reports {}", excerpt(&reply))),
            ));
        }
        Ok(())
    }

    fn drive(&mut self, role: Role, mv: f64, ma: f64) -> Result<()> {
        let file = self.file.clone();
        for (instrument, channel) in file.channels(role) {
            self.set_up(instrument, channel)?;
            let numbers = [
                ("{volts}", mv / 1e3),
                ("{mv}", mv),
                ("{amps}", ma / 1e3),
                ("{ma}", ma),
            ];
            let fill: Vec<_> = numbers
                .iter()
                .map(|(key, number)| (*key, number.to_string()))
                .chain([("{channel}", channel.into())])
                .collect();
            self.run(instrument, &instrument.work, &fill)?;
        }
        file.instruments
            .iter()
            .filter(|instrument| instrument.role == role)
            .try_for_each(|instrument| self.confirm(instrument))
    }

    /// Tries every channel, whichever fails.
    fn switch_off(&mut self, role: Role) -> Result<()> {
        let file = self.file.clone();
        let mut outcome = Ok(());
        for instrument in file
            .instruments
            .iter()
            .filter(|instrument| instrument.role == role)
        {
            let mut attempt = || {
                // An earlier error must not pass for a failure to switch off.
                self.run(
                    instrument,
                    &["*CLS".into()][..usize::from(instrument.has_error_queue)],
                    &[],
                )?;
                for channel in &instrument.channels {
                    self.run(
                        instrument,
                        &instrument.off,
                        &[("{channel}", channel.clone())],
                    )?;
                }
                self.confirm(instrument)
            };
            outcome = outcome.and(attempt().or_else(|_| attempt()));
        }
        outcome
    }

    /// Reads until three readings running agree. `*OPC?` would not mean that an output has settled.
    fn settled(&mut self, instrument: &Instrument, channel: &str) -> Result<f64> {
        let (factor, window, ceiling, unit) = match instrument.role {
            Role::CurrentMeter => (
                1e3,
                self.file.settle_ma,
                self.file.max_current_ma * 1.1,
                "mA",
            ),
            Role::Thermometer => (1.0, SETTLE_C, f64::MAX, "°C"),
            Role::PackMeter => (1e3, self.file.settle_mv * 10.0, f64::MAX, "mV"),
            _ => (1e3, self.file.settle_mv, self.file.max_cell_mv * 1.01, "mV"),
        };
        self.set_up(instrument, channel)?;
        let (start, mut readings) = (self.clock.now(), Vec::new());
        let failure = |message: String| Err(blame(instrument, Code::Bench.error(message)));
        loop {
            let reply = self.run(
                instrument,
                &instrument.work,
                &[("{channel}", channel.into())],
            )?;
            let value = match reply.parse::<f64>() {
                Ok(value) if value.abs() < OVERLOAD => value * instrument.scale * factor,
                Ok(_) => {
                    return failure(format!(
                        "it reads {reply}, which means overload or no value"
                    ));
                }
                Err(_) => return failure(format!("`{}` is not a number", excerpt(&reply))),
            };
            if value.abs() > ceiling {
                return failure(format!("{value:.1} {unit} is above the bench's ceiling"));
            }
            readings.push(value);
            if let Some(last) = readings
                .last_chunk::<3>()
                .filter(|last| last.iter().all(|other| (other - value).abs() <= window))
            {
                return Ok((last[1] + last[2]) / 2.0);
            }
            if self.clock.now() - start > self.file.settle_time {
                return failure(format!(
                    "it does not settle within {window} {unit}; the last reading is {value:.2} {unit}"
                ));
            }
            self.cancel.sleep(&*self.clock, BETWEEN_READINGS)?;
        }
    }

    fn read(&mut self, role: Role) -> Result<Vec<f64>> {
        self.file
            .clone()
            .channels(role)
            .map(|(instrument, channel)| self.settled(instrument, channel))
            .collect()
    }
}

fn blame(instrument: &Instrument, error: crate::error::Error) -> crate::error::Error {
    match error.code() {
        Code::Interrupted => error,
        _ => error.during(format_args!(
            "{} at {}",
            instrument.role.name(),
            instrument.address
        )),
    }
}

impl Bench for ScpiBench {
    fn check_levels(&self, cell_mv: u32, discharge_ma: u32) -> Result<()> {
        let has = |role| self.file.channels(role).next().is_some();
        if has(Role::CellSource) && f64::from(cell_mv) > self.file.max_cell_mv {
            fail!(Refused, "{cell_mv} mV is above the bench's ceiling of {} mV", self.file.max_cell_mv;
                next "lower the level, or raise max_cell_voltage");
        }
        if has(Role::Load) && f64::from(discharge_ma) > self.file.max_current_ma {
            fail!(Refused, "{discharge_ma} mA is above the bench's ceiling of {} mA", self.file.max_current_ma;
                next "lower the level, or raise max_current");
        }
        Ok(())
    }

    fn has_cell_source(&mut self) -> Result<bool> {
        let file = self.file.clone();
        self.identities.clear();
        for instrument in &file.instruments {
            let identity = self.run(instrument, &["*IDN?".into()], &[])?;
            self.identities.push(format!(
                "{}: {}",
                instrument.role.name(),
                excerpt(&identity)
            ));
        }
        // A killed run may have left the load on.
        self.switch_off(Role::Load)?;
        for source in file
            .instruments
            .iter()
            .filter(|source| source.role == Role::CellSource && source.has_error_queue)
        {
            self.run(source, &["*CLS".into()], &[])?;
        }
        Ok(file.channels(Role::CellSource).next().is_some())
    }

    fn set(&mut self, cell_mv: Option<u32>, discharge_ma: u32) -> Result<()> {
        self.check_levels(cell_mv.unwrap_or(0), discharge_ma)?;
        if discharge_ma == 0 {
            self.switch_off(Role::Load)?;
        } else if self.file.channels(Role::Load).next().is_none() {
            fail!(
                Bench,
                "the bench file has no [load], and {discharge_ma} mA is needed"
            );
        }
        if let Some(mv) = cell_mv.filter(|_| self.cell_mv != cell_mv) {
            self.drive(Role::CellSource, mv.into(), self.file.max_current_ma)?;
            self.cell_mv = cell_mv;
            self.read(Role::CellMeter)?;
        }
        if discharge_ma > 0 {
            self.drive(Role::Load, 0.0, discharge_ma.into())?;
            self.read(Role::CurrentMeter)?;
        }
        Ok(())
    }

    fn measure(&mut self, needs: Needs) -> Result<Measurement> {
        let mut read = |is_wanted: bool, role| {
            if is_wanted {
                self.read(role)
            } else {
                Ok(Vec::new())
            }
        };
        let cells_mv = read(needs.cells > 0, Role::CellMeter)?;
        let stack_mv = (!cells_mv.is_empty()).then(|| cells_mv.iter().take(needs.cells).sum());
        Ok(Measurement {
            pack_mv: read(
                needs.pack || (needs.cells > 0 && cells_mv.is_empty()),
                Role::PackMeter,
            )?
            .pop()
            .or(stack_mv),
            discharge_ma: read(needs.current, Role::CurrentMeter)?.pop(),
            temperature_c: read(needs.temperature, Role::Thermometer)?.pop(),
            cells_mv,
        })
    }

    fn off(&mut self) -> Result<()> {
        let switch_off =
            |bench: &mut Self| [Role::Load, Role::CellSource].map(|role| bench.switch_off(role));
        let outcome = Cancel::ignoring(self, |bench| &mut bench.cancel, switch_off)
            .into_iter()
            .collect();
        self.cell_mv = None;
        outcome
    }

    fn instruments(&self) -> Vec<String> {
        self.identities.clone()
    }
}
