//! Simulated chips, bench and faults.
//!
//! This is a second implementation, written from the vendors' documents. It imports nothing from
//! `families`, `field` or `smbus`: a simulator that shared the driver's tables would agree with
//! every mistake in them.

mod bench;
mod bridges;
mod cells;
mod device;
mod faults;
mod instruments;
mod options;
mod rig;
mod sources;
mod state;
#[cfg(test)]
mod tests;
mod wire;
mod world;

mod foreign;
mod mm8118;
mod raa457100;
mod raj240;
mod sbs;

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use crate::clock::Clock;
use crate::error::Result;
use bench::MeterRack;
pub use bench::Meters;
#[cfg(unix)]
pub use bridges::ServedBridge;
pub use bridges::{Bridge, BridgeKind, Cp2112Model};
use cells::Cells;
use device::Device;
use faults::Faults;
pub use instruments::{
    DirectInstrument, Habits, Instruments, Mishap, Model, Probe, ServedInstrument, Supply,
};
use options::Options;
use sources::Sources;
pub use sources::{Applied, Outputs};
use state::StateFile;
pub use wire::Ack;
pub use world::World;

/// What a chip is built from.
struct Build<'a> {
    /// The part's name, such as `raj240080`.
    part: &'a str,
    seed: u64,
    cells: usize,
    /// Faults apply to every run. Options that describe a new chip lose to `saved`.
    options: &'a mut Options,
    /// What [`Device::save`] gave in an earlier run.
    saved: Option<serde_json::Value>,
}

struct Part {
    name: &'static str,
    usual_cells: u64,
    most_cells: u64,
    build: fn(Build) -> Result<Box<dyn Device>>,
}

const PARTS: &[Part] = &[
    Part {
        name: "raj240080",
        usual_cells: 4,
        most_cells: 5,
        build: raj240::build,
    },
    Part {
        name: "raj240045",
        usual_cells: 3,
        most_cells: 4,
        build: raj240::build,
    },
    Part {
        name: "raj240075",
        usual_cells: 4,
        most_cells: 5,
        build: raj240::build,
    },
    Part {
        name: "raj240090",
        usual_cells: 7,
        most_cells: 8,
        build: raj240::build,
    },
    Part {
        name: "raj240100",
        usual_cells: 10,
        most_cells: 10,
        build: raj240::build,
    },
    Part {
        name: "mm8118",
        usual_cells: 1,
        most_cells: 1,
        build: mm8118::build,
    },
    Part {
        name: "raa457100",
        usual_cells: 1,
        most_cells: 1,
        build: raa457100::build,
    },
    Part {
        name: "sbs",
        usual_cells: 3,
        most_cells: 4,
        build: sbs::build,
    },
    Part {
        name: "eeprom",
        usual_cells: 1,
        most_cells: 1,
        build: foreign::eeprom,
    },
    Part {
        name: "acks-all",
        usual_cells: 1,
        most_cells: 1,
        build: foreign::acks_all,
    },
];

/// What a new pack is built as, where its options do not say.
#[derive(Debug, Clone, Default)]
pub struct Design {
    pub cells: Option<usize>,
    pub chemistry: Option<&'static str>,
    pub capacity_mah: Option<f64>,
    pub shunt_mohm: Option<f64>,
}

/// Where simulated time went.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spent {
    pub transactions: u64,
    /// Transactions that only wrote, and that the chip ACKed.
    pub writes: u64,
    /// Bus bits clocked while the chip had no work under way.
    pub bus: Duration,
    /// The chip starting, converting, erasing or writing, outside bench time.
    pub chip: Duration,
    /// The bench settling and measuring.
    pub bench: Duration,
}

/// One pack on its bus and bench. Clones share the pack.
#[derive(Clone)]
pub struct Simulator(Arc<Mutex<Rig>>);

struct Rig {
    part: &'static str,
    unit: u64,
    clock: Arc<dyn Clock>,
    realtime: bool,
    /// The pack's age when this run began.
    epoch: Duration,
    /// The pack's age when the chip last ran.
    advanced: Duration,
    device: Box<dyn Device>,
    /// The world with the bench off, and with the cells at their open-circuit voltages.
    rest: World,
    world: World,
    cells: Cells,
    sources: Sources,
    rack: MeterRack,
    faults: Faults,
    wire: wire::Wire,
    spent: Spent,
    state: Option<StateFile>,
}

impl Simulator {
    /// Builds a pack from the options after `sim:`. `chip` and `cells` apply where neither the
    /// options nor a state file say otherwise.
    pub fn new(options: &str, chip: Option<&str>, cells: Option<usize>) -> Result<Self> {
        Self::built_as(
            options,
            chip,
            &Design {
                cells,
                ..Design::default()
            },
        )
    }

    pub fn built_as(options: &str, chip: Option<&str>, design: &Design) -> Result<Self> {
        let rig = Rig::new(&mut Options::parse(options)?, chip, design)?;
        Ok(Self(Arc::new(Mutex::new(rig))))
    }

    fn rig(&self) -> MutexGuard<'_, Rig> {
        self.0
            .lock()
            .unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub fn part(&self) -> &'static str {
        self.rig().part
    }

    /// Tells apart two packs that were built from one seed. A state file keeps it.
    pub fn unit(&self) -> u64 {
        self.rig().unit
    }

    pub fn clock(&self) -> Arc<dyn Clock> {
        self.rig().clock.clone()
    }

    pub fn spent(&self) -> Spent {
        self.rig().spent
    }

    pub fn world(&self) -> World {
        let mut rig = self.rig();
        rig.advance();
        rig.world.clone()
    }

    /// Changes the world from now on, as a test's hand would.
    pub fn change_world(&self, change: impl Fn(&mut World)) {
        self.rig().change_world(change);
    }

    /// Memory as it really is: flash on a RAJ240, class × 32 + offset on an MM8118, registers on
    /// an RAA457100. A Smart Battery has none to show.
    pub fn peek(&self, address: u32, length: usize) -> Vec<u8> {
        let mut rig = self.rig();
        rig.advance();
        (address..)
            .take(length)
            .map(|address| rig.device.peek(address))
            .collect()
    }

    pub fn poke(&self, address: u32, bytes: &[u8]) {
        let mut rig = self.rig();
        rig.advance();
        for (address, byte) in (address..).zip(bytes) {
            rig.device.poke(address, *byte);
        }
    }

    /// Replaces the link faults with those in `options`, counting transactions from now. This
    /// also ends a cut.
    pub fn set_faults(&self, options: &str) -> Result<()> {
        let mut options = Options::parse(options)?;
        let seed = options.integer("seed", 0..=u64::MAX)?.unwrap_or(1);
        let faults = Faults::new(seed, &mut options)?;
        let mut rig = self.rig();
        rig.advance();
        rig.faults = faults;
        options.finish()
    }

    /// Exchanges the two chips, as an operator does in the middle of a job. Each bench stays.
    pub fn swap_with(&self, other: &Self) {
        let (mut own, mut other) = (self.rig(), other.rig());
        let age = own.age().max(other.age());
        for rig in [&mut own, &mut other] {
            rig.epoch = age - rig.clock.now();
            rig.advance();
        }
        std::mem::swap(&mut own.device, &mut other.device);
        std::mem::swap(&mut own.unit, &mut other.unit);
    }

    pub fn power_cycle(&self) {
        let mut rig = self.rig();
        rig.advance();
        rig.device.lose_power();
        rig.advance();
    }
}
