//! The simulated bench as its users meet it: sources to set and meters to read, in their own time.

use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};

use super::options::Options;
use super::world::spread;
use super::{Applied, Outputs, Rig, Simulator};
use crate::error::Result;

const SETTLING: Duration = Duration::from_millis(300);
const MEASURING: Duration = Duration::from_millis(100);

/// What every meter of the bench shows.
#[derive(Debug, Clone, Serialize)]
pub struct Meters {
    pub cells_mv: Vec<f64>,
    pub pack_mv: Option<f64>,
    /// Negative while charging.
    pub discharge_ma: Option<f64>,
    pub temperature_c: Option<f64>,
}

/// Which meters the bench has, and their noise.
pub struct MeterRack {
    random: fastrand::Rng,
    has_pack_meter: bool,
    has_thermometer: bool,
}

impl MeterRack {
    pub fn new(random: fastrand::Rng, options: &mut Options) -> Result<Self> {
        Ok(Self {
            random,
            has_pack_meter: !options.flag("no-pack-meter")?,
            has_thermometer: !options.flag("no-thermometer")?,
        })
    }

    fn read(&mut self, actual: f64, noise: f64) -> f64 {
        ((actual + spread(&mut self.random, noise)) * 100.0).round() / 100.0
    }
}

impl Rig {
    fn drive(&mut self, outputs: &Outputs, charger_limit_mv: f64) {
        self.advance();
        let was_powered = self.is_powered();
        self.sources
            .set(outputs, charger_limit_mv, self.rest.cells_mv.len());
        self.world = self.rest.clone();
        for (index, cell) in self.world.cells_mv.iter_mut().enumerate() {
            *cell = self.sources.cell_mv(index).unwrap_or(*cell);
        }
        if was_powered && !self.is_powered() {
            self.device.lose_power();
        }
        self.update_world();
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
        let flowing = self.flowing_ma();
        let supply = if self.sources.powers_pack() { 1.0 } else { 0.0 };
        let (world, rack) = (&self.world, &mut self.rack);
        let pack_mv = (world.stack_mv() + world.wiring_mv(flowing)) * supply;
        Meters {
            cells_mv: world
                .cells_mv
                .iter()
                .map(|cell| rack.read(cell * supply, 0.05))
                .collect(),
            pack_mv: rack.has_pack_meter.then(|| rack.read(pack_mv, 0.2)),
            discharge_ma: Some(rack.read(-flowing, 0.05)),
            temperature_c: rack
                .has_thermometer
                .then(|| rack.read(world.temperature_c, 0.02)),
        }
    }
}

impl Simulator {
    /// Sets the sources at once and refuses nothing, for instruments that keep their own time.
    pub fn drive(&self, outputs: &Outputs) {
        self.drive_with_charger_limit(outputs, f64::INFINITY);
    }

    /// As `drive`, with a charger that stops once the stack has reached `limit_mv`.
    pub(super) fn drive_with_charger_limit(&self, outputs: &Outputs, limit_mv: f64) {
        self.rig().drive(outputs, limit_mv);
    }

    /// Reads every meter at once.
    pub fn meters(&self) -> Meters {
        self.rig().meters()
    }

    pub fn sources_are_on(&self) -> bool {
        self.rig().sources.are_on()
    }

    pub fn applied(&self) -> Applied {
        self.rig().sources.applied
    }

    pub fn has_cell_source(&self) -> bool {
        self.rig().sources.has_cell_source
    }

    pub fn sets_each_cell(&self) -> bool {
        let sources = &self.rig().sources;
        sources.has_cell_source && !sources.is_basic
    }

    pub fn has_charger(&self) -> bool {
        !self.rig().sources.is_basic
    }

    pub fn has_pack_meter(&self) -> bool {
        self.rig().rack.has_pack_meter
    }

    /// Sets the sources, and takes the time that a bench needs to settle.
    pub fn settle_at(&self, outputs: &Outputs) -> Result<()> {
        let mut rig = self.rig();
        rig.sources.check(outputs)?;
        rig.drive(outputs, f64::INFINITY);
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
            Some("set") => match requested_outputs(&request).map(|set| self.settle_at(&set)) {
                Some(Ok(())) => json!({"ok": true}),
                Some(Err(error)) => json!({"error": error.to_string()}),
                None => json!({"error": "cells_mv is not a list of numbers"}),
            },
            Some("measure") => self.measurement_reply(),
            Some("off") => {
                self.drive(&Outputs::default());
                json!({"ok": true})
            }
            _ => json!({"error": "unknown request"}),
        };
        reply.to_string()
    }

    fn measurement_reply(&self) -> Value {
        let mut reply = json!(self.take_readings());
        reply["cell_source"] = self.has_cell_source().into();
        let can: Vec<_> = [
            ("each_cell", self.sets_each_cell()),
            ("charge", self.has_charger()),
        ]
        .into_iter()
        .filter_map(|(name, is_able)| is_able.then_some(name))
        .collect();
        if !can.is_empty() {
            reply["can"] = can.into();
        }
        reply
    }
}

fn requested_outputs(request: &Value) -> Option<Outputs> {
    let whole = |value: &Value| value.as_f64().map(f64::round);
    let cells_mv = match &request["cells_mv"] {
        Value::Null => whole(&request["cell_mv"]).map(|level| vec![level]),
        levels => Some(
            levels
                .as_array()?
                .iter()
                .map(whole)
                .collect::<Option<_>>()?,
        ),
    };
    Some(Outputs {
        cells_mv,
        discharge_ma: whole(&request["discharge_ma"]).unwrap_or(0.0),
        charge_ma: whole(&request["charge_ma"]).unwrap_or(0.0),
    })
}
