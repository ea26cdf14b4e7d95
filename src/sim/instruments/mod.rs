//! SCPI instruments wired to a simulated pack, reached over loopback TCP, a pseudo-terminal or
//! directly.

mod direct;
mod habits;
mod instrument;
mod loads;
mod meters;
mod served;
mod supplies;
mod syntax;
#[cfg(test)]
mod tests;
mod wiring;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Simulator;
use crate::error::Result;
pub use direct::DirectInstrument;
pub use habits::{Habits, Mishap};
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
    /// Rigol's supply as a cell source.
    Dp832,
    /// Keysight's supply, likewise.
    E36312a,
    /// A cell simulator of ten channels that takes the E36312A's commands, and gives or sinks 20 A.
    CellSimulator,
    /// NGI's cell simulator, which has no error queue and samples slowly.
    N83624,
    /// Bloomy's cell simulator, whose lines end in CR LF.
    Abs,
    /// Keysight's two-quadrant supply, as this one cell.
    N7950a(usize),
    /// A supply across the pack's terminals, in constant-current mode. Any channel will do.
    Charger(Supply),
    /// Rigol's load.
    Dl3021,
    /// Siglent's load, which loses commands in a burst and clamps its level in silence.
    Sdl1020x,
    /// Keysight's multimeter.
    Dmm34461a(Probe),
    /// Keysight's DAQ970A: cells on channels 101 to 110, and the pack on 120.
    Scanner,
    Thermometer,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Supply {
    Dp832,
    E36312a,
    /// Takes the E36312A's commands, and gives 60 V and 20 A so that any pack fits.
    Large,
}

/// One bench. Every instrument served from it is wired to the same pack.
pub struct Instruments(Arc<Mutex<Wiring>>);

impl Instruments {
    pub fn new(simulator: Simulator) -> Self {
        Self(Arc::new(Mutex::new(Wiring::new(simulator))))
    }

    pub fn connect(&self, model: Model) -> DirectInstrument {
        DirectInstrument::new(Instrument::new(model, self.0.clone()))
    }

    /// Also where the pack hides it, or the rest of the stack is off.
    pub fn any_is_on(&self) -> bool {
        locked(&self.0).any_is_on()
    }

    /// The most that a channel has put on a cell's input since the last call, or still does.
    pub fn take_highest_input_mv(&self) -> f64 {
        std::mem::take(&mut locked(&self.0).highest_input_mv)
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
