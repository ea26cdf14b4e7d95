//! The library's stable face: find a chip, and read it.

use std::sync::Arc;

use crate::bus::Bus;
use crate::chips::Chip;
use crate::chips::pack::{Options, Pack, Search};
use crate::clock::Clock;
use crate::connection::{BusSpec, Connection, Setup};
use crate::error::Result;
use crate::field::Reading;
use crate::smbus::Link;

/// An identified battery IC.
pub struct Battery(Pack);

fn options(chip: Option<&str>) -> Result<Options> {
    Ok(Options {
        chip: chip.map(Chip::named).transpose()?,
        ..Options::default()
    })
}

impl Battery {
    /// Opens a bus named as for `--bus`. With no `chip`, it is detected as far as it allows.
    pub fn connect(bus: &str, chip: Option<&str>) -> Result<Self> {
        let mut options = options(chip)?;
        let connection = Connection::open(&BusSpec::parse(bus)?, &Setup::default(), &mut options)?;
        Pack::open(connection.link, options, &Search::USUAL).map(Self)
    }

    /// Uses a bus of your own, such as a [`HalBus`](crate::HalBus). With no `address`, the chip's usual one.
    pub fn on_bus(
        bus: impl Bus + 'static,
        clock: Arc<dyn Clock>,
        chip: Option<&str>,
        address: Option<u8>,
    ) -> Result<Self> {
        Pack::open(
            Link::new(Box::new(bus), clock),
            Options {
                address,
                ..options(chip)?
            },
            &Search::USUAL,
        )
        .map(Self)
    }

    /// The part's name, or `raj240` where the firmware does not show which part it is.
    pub fn chip(&self) -> &'static str {
        self.0.chip().name
    }

    pub fn is_simulated(&self) -> bool {
        self.0.link.capabilities.simulated
    }

    /// Reads values by the names or codes that `packctl describe` lists. Fails if any read does.
    pub fn read(&mut self, names: &[&str]) -> Result<Vec<Reading>> {
        let fields = self.0.chip().find_readable(names)?;
        let readings = self.0.read(&fields);
        readings
            .iter()
            .find_map(Reading::error)
            .cloned()
            .map_or(Ok(readings), Err)
    }

    /// Every value that is safe to read. One that fails is [`Value::Failed`](crate::Value::Failed).
    pub fn read_all(&mut self) -> Vec<Reading> {
        self.0.read(&self.0.chip().safe_readings())
    }
}
