//! What the instruments of one bench share: the outputs, and how they settle.

use std::collections::HashMap;

use super::Probe;
use crate::sim::{Meters, Simulator};

pub const CHANNELS: usize = 10;
/// The part of a step still to go at each query after it.
const STILL_TO_GO: [f64; 2] = [0.2, 0.02];

/// A supply channel in volts, or the load in amps.
#[derive(Debug, Clone, Copy, Default)]
pub struct Output {
    pub level: f64,
    pub on: bool,
}

/// The step that one probe is following.
struct Settling {
    from: f64,
    latest: f64,
    queries: usize,
}

pub struct Wiring {
    simulator: Simulator,
    pub channels: [Output; CHANNELS],
    pub load: Output,
    driven: (Option<f64>, f64),
    at_rest: Meters,
    has_stepped: bool,
    settling: HashMap<Probe, Settling>,
}

impl Wiring {
    pub fn new(simulator: Simulator) -> Self {
        Self {
            at_rest: simulator.meters(),
            simulator,
            channels: Default::default(),
            load: Output::default(),
            driven: (None, 0.0),
            has_stepped: false,
            settling: HashMap::new(),
        }
    }

    /// Passes the outputs on to the pack, which has one level for all its cells.
    pub fn apply(&mut self) {
        let used = &self.channels[..self.at_rest.cells_mv.len().min(CHANNELS)];
        let mean_mv = used
            .iter()
            .map(|channel| channel.level * 1000.0)
            .sum::<f64>()
            / used.len() as f64;
        let cell_mv = used.iter().all(|channel| channel.on).then_some(mean_mv);
        let discharge_ma = if self.load.on {
            self.load.level * 1000.0
        } else {
            0.0
        };
        if (cell_mv, discharge_ma) == self.driven {
            return;
        }
        self.driven = (cell_mv, discharge_ma);
        self.simulator.drive(cell_mv, discharge_ma);
        self.has_stepped = true;
        for settling in self.settling.values_mut() {
            (settling.from, settling.queries) = (settling.latest, 0);
        }
    }

    /// Volts or amps. Settling goes by queries, not time, so that it tests a host under any clock.
    pub fn read(&mut self, probe: Probe) -> f64 {
        let actual = at_probe(&self.simulator.meters(), probe);
        let from = at_probe(&self.at_rest, probe);
        let settling = self.settling.entry(probe).or_insert(Settling {
            from,
            latest: from,
            queries: 0,
        });
        let to_go = STILL_TO_GO
            .get(settling.queries)
            .filter(|_| self.has_stepped)
            .unwrap_or(&0.0);
        settling.queries += 1;
        settling.latest = actual + (settling.from - actual) * to_go;
        settling.latest
    }

    /// What a supply reads at its own terminals.
    pub fn read_channel(&mut self, channel: usize) -> f64 {
        let output = self.channels[channel - 1];
        if self.driven.0.is_some() && channel <= self.at_rest.cells_mv.len() {
            self.read(Probe::Cell(channel))
        } else if output.on {
            output.level
        } else {
            0.0
        }
    }

    pub fn temperature_c(&self) -> Option<f64> {
        self.simulator.meters().temperature_c
    }
}

/// Leads on a cell that the pack does not have read nothing.
fn at_probe(measurement: &Meters, probe: Probe) -> f64 {
    let thousandths = match probe {
        Probe::Cell(cell) => cell
            .checked_sub(1)
            .and_then(|index| measurement.cells_mv.get(index))
            .copied(),
        Probe::Pack => measurement.pack_mv,
        Probe::Current => measurement.discharge_ma,
    };
    thousandths.unwrap_or(0.0) / 1000.0
}
