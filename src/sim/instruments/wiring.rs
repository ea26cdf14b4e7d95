//! What the instruments of one bench share: the outputs, and how they settle.

use std::collections::HashMap;
use std::time::Duration;

use super::Probe;
use crate::sim::{Meters, Outputs, Simulator};

pub const CHANNELS: usize = 10;
const CHARGER_CHANNELS: usize = 3;
/// Clear of the current meter's noise.
const LEAST_CHARGE_AMPS: f64 = 0.0005;
/// The part of a step still to go at each query after it.
const STILL_TO_GO: [f64; 2] = [0.2, 0.02];

/// A supply's channel, or the load.
#[derive(Debug, Clone, Copy, Default)]
pub struct Output {
    pub volts: f64,
    pub amps: f64,
    pub sink_amps: f64,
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
    pub charger: [Output; CHARGER_CHANNELS],
    pub load: Output,
    /// With the charger's voltage setting in mV.
    driven: (Outputs, f64),
    at_rest: Meters,
    has_stepped: bool,
    pub skips_settling: bool,
    /// The most that any channel has put on a cell's input.
    pub highest_input_mv: f64,
    settling: HashMap<Probe, Settling>,
}

impl Wiring {
    pub fn new(simulator: Simulator) -> Self {
        Self {
            at_rest: simulator.meters(),
            simulator,
            channels: Default::default(),
            load: Output::default(),
            charger: Default::default(),
            driven: Default::default(),
            has_stepped: false,
            skips_settling: false,
            highest_input_mv: 0.0,
            settling: HashMap::new(),
        }
    }

    pub fn now(&self) -> Duration {
        self.simulator.clock().now()
    }

    pub fn any_is_on(&self) -> bool {
        let mut outputs = self
            .channels
            .iter()
            .chain(&self.charger)
            .chain([&self.load]);
        outputs.any(|output| output.on)
    }

    /// Passes the outputs on to the pack, whose cells are driven only while all their channels are
    /// on.
    pub fn apply(&mut self) {
        let used = self.channels.iter().take(self.at_rest.cells_mv.len());
        for channel in used.clone().filter(|channel| channel.on) {
            self.highest_input_mv = self.highest_input_mv.max(channel.volts * 1000.0);
        }
        let charger = self
            .charger
            .into_iter()
            .find(|channel| channel.on)
            .unwrap_or_default();
        let outputs = Outputs {
            cells_mv: used
                .map(|channel| channel.on.then_some(channel.volts * 1000.0))
                .collect(),
            discharge_ma: if self.load.on {
                self.load.amps * 1000.0
            } else {
                0.0
            },
            charge_ma: charger.amps * 1000.0,
        };
        let wanted = (outputs, charger.volts * 1000.0);
        if wanted == self.driven {
            return;
        }
        self.simulator.drive_with_charger_limit(&wanted.0, wanted.1);
        self.driven = wanted;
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
            .filter(|_| self.has_stepped && !self.skips_settling)
            .unwrap_or(&0.0);
        settling.queries += 1;
        settling.latest = actual + (settling.from - actual) * to_go;
        settling.latest
    }

    /// What a supply reads at its own terminals.
    pub fn read_channel(&mut self, channel: usize) -> f64 {
        let output = self.channels[channel - 1];
        if self.driven.0.cells_mv.is_some() && channel <= self.at_rest.cells_mv.len() {
            self.read(Probe::Cell(channel))
        } else if output.on {
            output.volts
        } else {
            0.0
        }
    }

    /// A charger that pushes no current rises to its setting.
    pub fn charger_volts(&mut self, channel: usize) -> f64 {
        let output = self.charger[channel - 1];
        let meters = self.simulator.meters();
        let stack_volts = meters.cells_mv.iter().sum::<f64>() / 1000.0;
        if !output.on {
            0.0
        } else if at_probe(&meters, Probe::Current) < -LEAST_CHARGE_AMPS {
            stack_volts
        } else {
            output.volts.max(stack_volts)
        }
    }

    pub fn charger_amps(&mut self, channel: usize) -> f64 {
        if self.charger[channel - 1].on {
            (-self.read(Probe::Current)).max(0.0)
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
