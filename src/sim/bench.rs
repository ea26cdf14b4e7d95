//! The simulated bench: a cell simulator, a load and meters, around the simulated world.

use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};

use super::options::Options;
use super::{Rig, Simulator, World};
use crate::error::{Result, fail};

const SETTLING: Duration = Duration::from_millis(300);
const MEASURING: Duration = Duration::from_millis(100);

/// What every meter of the bench shows.
#[derive(Debug, Clone, Serialize)]
pub struct Meters {
    pub cells_mv: Vec<f64>,
    pub pack_mv: Option<f64>,
    pub discharge_ma: Option<f64>,
    pub temperature_c: Option<f64>,
}

pub struct Sources {
    random: fastrand::Rng,
    has_cell_source: bool,
    /// Whether the pack is dead while the cell simulator is off.
    sole_supply: bool,
    has_thermometer: bool,
    /// Each channel misses its setting by a little, so only the meter is a reference.
    channel_errors_mv: Vec<f64>,
    cell_mv: Option<f64>,
    discharge_ma: f64,
}

impl Sources {
    pub fn new(seed: u64, multi_cell: bool, options: &mut Options) -> Result<Self> {
        let mut random = fastrand::Rng::with_seed(seed ^ 0xBE7C);
        Ok(Self {
            channel_errors_mv: (0..10).map(|_| spread(&mut random, 12.0)).collect(),
            random,
            has_cell_source: !options.flag("real-cells")? && multi_cell,
            sole_supply: options.flag("unpowered")?,
            has_thermometer: !options.flag("no-thermometer")?,
            cell_mv: None,
            discharge_ma: 0.0,
        })
    }

    pub fn powers_pack(&self) -> bool {
        !self.sole_supply || self.cell_mv.is_some()
    }
}

fn spread(random: &mut fastrand::Rng, most: f64) -> f64 {
    (random.f64() * 2.0 - 1.0) * most
}

pub fn resting_world(seed: u64, cells: usize) -> World {
    let mut random = fastrand::Rng::with_seed(seed ^ 0xCE11);
    World {
        cells_mv: (0..cells)
            .map(|_| 3750.0 + spread(&mut random, 8.0))
            .collect(),
        current_ma: 0.0,
        temperature_c: 24.5 + spread(&mut random, 1.5),
        open_wire: None,
        open_thermistor: false,
    }
}

/// Applies the options that describe the world. Broken wires last for one run.
pub fn adjust_world(mut world: World, options: &mut Options) -> Result<World> {
    if let Some(level) = options.number("cell-mv", 0.0..=6000.0)? {
        world.cells_mv.fill(level);
    }
    if let Some(level) = options.number("first-cell-mv", 0.0..=6000.0)? {
        world.cells_mv[0] = level;
    }
    world.current_ma = options
        .number("current-ma", -200e3..=200e3)?
        .unwrap_or(world.current_ma);
    world.temperature_c = options
        .number("temperature-c", -60.0..=150.0)?
        .unwrap_or(world.temperature_c);
    world.open_wire = options
        .integer("open-wire", 1..=world.cells_mv.len() as u64)?
        .map(|cell| cell as usize);
    world.open_thermistor = options.flag("open-thermistor")?;
    Ok(world)
}

impl Rig {
    fn drive(&mut self, cell_mv: Option<f64>, discharge_ma: f64) {
        self.advance();
        let was_powered = self.is_powered();
        (self.sources.cell_mv, self.sources.discharge_ma) = (cell_mv, discharge_ma);
        self.world = self.rest.clone();
        if let Some(level) = cell_mv {
            for (cell, error) in self
                .world
                .cells_mv
                .iter_mut()
                .zip(&self.sources.channel_errors_mv)
            {
                *cell = level + error;
            }
        }
        // The load, too, misses its setting.
        self.world.current_ma -= discharge_ma * 1.012;
        if was_powered && !self.is_powered() {
            self.device.lose_power();
        }
        self.advance();
    }

    fn spend_on_bench(&mut self, time: Duration) {
        self.advance();
        let chip = self.spent.chip;
        self.clock.sleep(time);
        self.advance();
        self.spent.chip = chip;
        self.spent.bench += time;
    }

    fn meters(&mut self) -> Meters {
        self.advance();
        let flowing = if self.is_powered() {
            self.device.flowing_ma(&self.world)
        } else {
            0.0
        };
        let supply = if self.sources.powers_pack() { 1.0 } else { 0.0 };
        let random = &mut self.sources.random;
        let mut read =
            |actual: f64, noise: f64| ((actual + spread(random, noise)) * 100.0).round() / 100.0;
        Meters {
            cells_mv: self
                .world
                .cells_mv
                .iter()
                .map(|cell| read(cell * supply, 0.05))
                .collect(),
            pack_mv: Some(read(self.world.cells_mv.iter().sum::<f64>() * supply, 0.2)),
            discharge_ma: Some(read(-flowing, 0.05)),
            temperature_c: self
                .sources
                .has_thermometer
                .then(|| read(self.world.temperature_c, 0.02)),
        }
    }
}

impl Simulator {
    /// Sets the sources at once, for simulated instruments that keep their own time.
    pub fn drive(&self, cell_mv: Option<f64>, discharge_ma: f64) {
        self.rig().drive(cell_mv, discharge_ma);
    }

    /// Reads every meter at once.
    pub fn meters(&self) -> Meters {
        self.rig().meters()
    }

    pub fn sources_are_on(&self) -> bool {
        let rig = self.rig();
        rig.sources.cell_mv.is_some() || rig.sources.discharge_ma != 0.0
    }

    pub fn has_cell_source(&self) -> bool {
        self.rig().sources.has_cell_source
    }

    /// Sets the sources, and takes the time that a bench needs to settle.
    pub fn settle_at(&self, cell_mv: Option<f64>, discharge_ma: f64) -> Result<()> {
        let mut rig = self.rig();
        if cell_mv.is_some() && !rig.sources.has_cell_source {
            fail!(
                Bench,
                "this simulated bench has real cells, which must not be driven"
            );
        }
        rig.drive(cell_mv, discharge_ma);
        rig.spend_on_bench(SETTLING);
        Ok(())
    }

    /// Reads every meter, and takes the time that a bench needs for that.
    pub fn take_readings(&self) -> Meters {
        let mut rig = self.rig();
        rig.spend_on_bench(MEASURING);
        rig.meters()
    }

    /// Answers one line of the `exec:` bench protocol.
    pub fn answer_bench_line(&self, line: &str) -> String {
        let request: Value = serde_json::from_str(line).unwrap_or_default();
        let reply = match request["op"].as_str() {
            Some("set") => {
                let whole = |key: &str| request[key].as_f64().map(f64::round);
                match self.settle_at(whole("cell_mv"), whole("discharge_ma").unwrap_or(0.0)) {
                    Ok(()) => json!({"ok": true}),
                    Err(error) => json!({"error": error.to_string()}),
                }
            }
            Some("measure") => {
                let mut reply = json!(self.take_readings());
                reply["cell_source"] = self.has_cell_source().into();
                reply
            }
            Some("off") => {
                self.drive(None, 0.0);
                json!({"ok": true})
            }
            _ => json!({"error": "unknown request"}),
        };
        reply.to_string()
    }
}
