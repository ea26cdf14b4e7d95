//! A bridge behind a pseudo-terminal, for any program that can open a serial port.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::port::{Port, Worker};
use super::terminal::Terminal;
use super::{Bridge, BridgeKind};
use crate::error::Result;
use crate::sim::Simulator;

/// Serves one client after another. Dropping it unplugs the adapter.
pub struct ServedBridge {
    path: String,
    round_trips: Arc<AtomicU64>,
    _worker: Worker,
}

impl ServedBridge {
    /// A client that waits in wall time needs a `realtime` simulator.
    pub fn start(kind: BridgeKind, simulator: Simulator) -> Result<Self> {
        let terminal = Terminal::open()?;
        let path = terminal.path();
        let round_trips = Arc::new(AtomicU64::new(0));
        let counter = round_trips.clone();
        let mut bridge = Bridge::new(kind, simulator);
        let worker = Worker::spawn(move |stop| {
            let mut port = Port {
                stream: terminal,
                stop,
            };
            while let Some(bytes) = port.receive() {
                let reply = bridge.feed(&bytes);
                counter.fetch_add(u64::from(!reply.is_empty()), Ordering::SeqCst);
                port.send(&reply);
            }
        });
        Ok(Self {
            path,
            round_trips,
            _worker: worker,
        })
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    /// How many replies the host has had to wait for. Over USB, these are what cost time.
    pub fn round_trips(&self) -> u64 {
        self.round_trips.load(Ordering::SeqCst)
    }
}

#[cfg(test)]
mod tests {
    use std::io::{ErrorKind, Read, Write};
    use std::time::Duration;

    use serialport::SerialPort;

    use super::*;

    fn serve() -> ServedBridge {
        ServedBridge::start(
            BridgeKind::I2cDriver,
            Simulator::new("", None, None).unwrap(),
        )
        .unwrap()
    }

    fn open(bridge: &ServedBridge) -> Box<dyn SerialPort> {
        serialport::new(bridge.path(), 1_000_000)
            .timeout(Duration::from_secs(10))
            .open()
            .unwrap()
    }

    #[test]
    fn every_byte_value_echoes_to_a_new_client() {
        let bridge = serve();
        for byte in 0..=255 {
            let (mut port, mut echo) = (open(&bridge), [0]);
            port.write_all(&[b'e', byte]).unwrap();
            port.read_exact(&mut echo).unwrap();
            assert_eq!(echo, [byte]);
        }
        assert_eq!(bridge.round_trips(), 256);
    }

    #[test]
    fn dropping_it_hangs_up_on_the_client() {
        let bridge = serve();
        let mut port = open(&bridge);
        drop(bridge);
        assert_eq!(
            port.read(&mut [0]).unwrap_err().kind(),
            ErrorKind::BrokenPipe
        );
    }
}
