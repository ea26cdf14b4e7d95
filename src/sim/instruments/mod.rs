//! SCPI instruments wired to a simulated pack, reached over loopback TCP or a pseudo-terminal.

mod instrument;
mod served;
mod syntax;
#[cfg(test)]
mod tests;
mod wiring;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Simulator;
use crate::error::Result;
use instrument::Instrument;
pub use served::ServedInstrument;
use wiring::Wiring;

/// What a meter's leads are on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Probe {
    /// Counted from 1 at the bottom of the pack.
    Cell(usize),
    Pack,
    /// In series with the load; discharge is positive.
    Current,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Model {
    /// Rigol's supply as a cell source, given ten channels so that any pack fits.
    Dp832,
    /// Keysight's supply, likewise.
    E36312a,
    /// A cell simulator that takes the E36312A's commands, and gives or sinks 20 A.
    CellSimulator,
    /// A supply across the pack's terminals, in constant-current mode. Any of its three channels
    /// will do, and each is given 60 V so that any pack fits.
    Charger(Supply),
    /// Rigol's load.
    Dl3021,
    /// Siglent's load, which has no `SYST:ERR?`.
    Sdl1020x,
    /// Keysight's multimeter.
    Dmm34461a(Probe),
    /// A multiplexed voltmeter: cells on channels 101 to 110, and the pack on 120.
    Scanner,
    Thermometer,
}

/// Whose commands a supply takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Supply {
    Dp832,
    E36312a,
}

/// One bench. Every instrument served from it is wired to the same pack.
pub struct Instruments(Arc<Mutex<Wiring>>);

impl Instruments {
    pub fn new(simulator: Simulator) -> Self {
        Self(Arc::new(Mutex::new(Wiring::new(simulator))))
    }

    /// Listens on a free port of 127.0.0.1.
    pub fn serve_tcp(&self, model: Model) -> Result<ServedInstrument> {
        ServedInstrument::on_tcp(Instrument::new(model, self.0.clone()))
    }

    #[cfg(unix)]
    pub fn serve_pty(&self, model: Model) -> Result<ServedInstrument> {
        ServedInstrument::on_terminal(Instrument::new(model, self.0.clone()))
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
