//! An instrument on a socket or a pseudo-terminal, with the faults of such a link.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::habits::ReadingFault;
use super::instrument::Instrument;
use super::locked;
use crate::clock::{Cancel, Clock, SystemClock, ms};
use crate::error::{Code, Result};
use crate::sim::bridges::port::{Port, TICK, Worker};

/// Dropping it switches the instrument off at the wall, and closes its connections.
pub struct ServedInstrument {
    address: String,
    shared: Arc<Mutex<Shared>>,
    _worker: Worker,
}

struct Shared {
    instrument: Instrument,
    delay: Duration,
    floods: bool,
}

impl ServedInstrument {
    pub(super) fn on_tcp(instrument: Instrument) -> Result<Self> {
        let listen = || {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
            listener.set_nonblocking(true)?;
            Ok((listener.local_addr()?, listener))
        };
        let (address, listener) = listen().map_err(|cause: io::Error| {
            Code::Bench.error(format!("cannot listen on 127.0.0.1: {cause}"))
        })?;
        Ok(Self::start(
            format!("tcp:{address}"),
            instrument,
            move |shared, stop| accept(&listener, shared, &stop),
        ))
    }

    #[cfg(unix)]
    pub(super) fn on_terminal(instrument: Instrument) -> Result<Self> {
        let stream = crate::sim::bridges::terminal::Terminal::open()?;
        let address = format!("serial:{}", stream.path());
        Ok(Self::start(address, instrument, move |shared, stop| {
            _ = converse(Port { stream, stop }, shared)
        }))
    }

    fn start(
        address: String,
        instrument: Instrument,
        serve: impl FnOnce(&Mutex<Shared>, Cancel) + Send + 'static,
    ) -> Self {
        let shared = Arc::new(Mutex::new(Shared {
            instrument,
            delay: Duration::ZERO,
            floods: false,
        }));
        let served = shared.clone();
        Self {
            address,
            shared,
            _worker: Worker::spawn(move |stop| serve(&served, stop)),
        }
    }

    /// `tcp:127.0.0.1:PORT` or `serial:PATH`.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// The lines acted on so far. A command has no reply, so follow it with a query before looking.
    pub fn log(&self) -> Vec<String> {
        locked(&self.shared).instrument.log.clone()
    }

    /// From now on every reading is 9.9E37.
    pub fn overload(&self) {
        locked(&self.shared).instrument.fault = Some(ReadingFault::Overload);
    }

    /// From now on readings wander by several per cent.
    pub fn never_settle(&self) {
        locked(&self.shared).instrument.fault = Some(ReadingFault::NeverSettles);
    }

    /// Holds the next reply back for `delay` of wall time.
    pub fn delay_next(&self, delay: Duration) {
        locked(&self.shared).delay = delay;
    }

    /// From now on a reply is a line that never ends.
    pub fn flood(&self) {
        locked(&self.shared).floods = true;
    }
}

/// Each connection has its own thread, so that a host can reconnect to escape a late reply.
fn accept(listener: &TcpListener, shared: &Mutex<Shared>, stop: &Cancel) {
    thread::scope(|scope| {
        while !stop.is_requested() {
            match listener.accept().and_then(|(stream, _)| prepare(stream)) {
                Ok(stream) => {
                    _ = scope.spawn(|| {
                        converse(
                            Port {
                                stream,
                                stop: stop.clone(),
                            },
                            shared,
                        )
                    })
                }
                Err(_) => SystemClock::default().sleep(ms(2)),
            }
        }
    });
}

fn prepare(stream: TcpStream) -> io::Result<TcpStream> {
    stream.set_nonblocking(false)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(TICK))?;
    stream.set_write_timeout(Some(TICK))?;
    Ok(stream)
}

/// Answers lines until the client goes or the instrument is dropped.
fn converse(mut port: Port<impl Read + Write>, shared: &Mutex<Shared>) -> Option<()> {
    let mut line = Vec::new();
    loop {
        for byte in port.receive()? {
            line.push(byte);
            if byte == b'\n' {
                respond(&mut port, shared, &String::from_utf8_lossy(&line))?;
                line.clear();
            }
        }
    }
}

fn respond(port: &mut Port<impl Read + Write>, shared: &Mutex<Shared>, line: &str) -> Option<()> {
    let (reply, delay, floods) = {
        let mut shared = locked(shared);
        let reply = shared.instrument.answer(line);
        let Some(reply) = reply else { return Some(()) };
        (reply, std::mem::take(&mut shared.delay), shared.floods)
    };
    port.stop.sleep(&SystemClock::default(), delay).ok()?;
    if floods {
        loop {
            port.send(&[b'9'; 4096])?;
        }
    }
    port.send(reply.as_bytes())
}
