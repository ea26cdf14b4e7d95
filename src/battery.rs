//! The library's stable face: find a chip, and read it.

use std::fmt;
use std::sync::Arc;

use crate::bus::Bus;
use crate::chip::options::{OptionKind, Options};
use crate::chip::pack::Pack;
use crate::clock::Clock;
use crate::error::{Code, Result};
use crate::families;
use crate::field::{Reading, names};
use crate::ops::connection::{BusSpec, Connection, Setup};
use crate::ops::detect::Search;
use crate::smbus::{Link, PecMode};

/// An identified battery IC.
pub struct Battery(Pack);

/// How to find and read a [`Battery`], where the defaults will not do.
///
/// ```
/// use packctl::{Battery, PecMode};
///
/// let mut charger = Battery::builder()
///     .chip("raa457100")
///     .pec(PecMode::Off)
///     .board("r_ichg", "5.6 kΩ")
///     .connect("sim")?;
/// assert_eq!(charger.read(&["charge_current"])?[0].unit(), "mA");
/// # Ok::<(), packctl::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Builder {
    chip: Option<String>,
    address: Option<u8>,
    pec: PecMode,
    board: Vec<(String, String)>,
}

impl Builder {
    /// The part, as for `--chip`. Without it, the chip is detected as far as it allows.
    pub fn chip(self, name: &str) -> Self {
        Self {
            chip: Some(name.into()),
            ..self
        }
    }

    /// The 7-bit address, if not the chip's usual one.
    pub fn address(self, address: u8) -> Self {
        Self {
            address: Some(address),
            ..self
        }
    }

    pub fn pec(self, pec: PecMode) -> Self {
        Self { pec, ..self }
    }

    /// Data of the board, as the command's option of that name takes it: `r_ichg` or `thermistor`.
    /// A wrong name or value is an error when connecting.
    pub fn board(mut self, name: &str, value: &str) -> Self {
        self.board.push((name.into(), value.into()));
        self
    }

    /// Opens a bus named as for `--bus`.
    pub fn connect(&self, bus: &str) -> Result<Battery> {
        let mut options = self.options()?;
        let setup = Setup {
            pec: self.pec,
            ..Setup::default()
        };
        let connection = Connection::open(&BusSpec::parse(bus)?, &setup, &mut options)?;
        Search::USUAL.open(connection.link, options).map(Battery)
    }

    /// Uses a bus of your own, such as a [`HalBus`](crate::HalBus).
    pub fn on_bus(&self, bus: impl Bus + 'static, clock: Arc<dyn Clock>) -> Result<Battery> {
        let mut link = Link::new(Box::new(bus), clock);
        link.pec_mode = self.pec;
        Search::USUAL.open(link, self.options()?).map(Battery)
    }

    fn options(&self) -> Result<Options> {
        let mut options = Options {
            chip: self.chip.as_deref().map(families::chip_named).transpose()?,
            address: self.address,
            ..Options::default()
        };
        let setters = || {
            families::options().filter_map(|option| match option.kind {
                OptionKind::Board { set, .. } => Some((option.name, set)),
                _ => None,
            })
        };
        for (name, value) in &self.board {
            let Some((_, set)) = setters().find(|(known, _)| names::same(known, name)) else {
                let known = setters().map(|(known, _)| known);
                return Err(Code::Usage.error(names::unknown("board value", name, known)));
            };
            set(&mut options.board, value)
                .map_err(|why| Code::BadValue.error(format!("{name}: {why}")))?;
        }
        Ok(options)
    }
}

impl Battery {
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Opens a bus named as for `--bus`. With no `chip`, it is detected as far as it allows.
    pub fn connect(bus: &str, chip: Option<&str>) -> Result<Self> {
        Builder {
            chip: chip.map(String::from),
            ..Builder::default()
        }
        .connect(bus)
    }

    /// Uses a bus of your own, such as a [`HalBus`](crate::HalBus). With no `address`, the chip's
    /// usual one.
    pub fn on_bus(
        bus: impl Bus + 'static,
        clock: Arc<dyn Clock>,
        chip: Option<&str>,
        address: Option<u8>,
    ) -> Result<Self> {
        Builder {
            chip: chip.map(String::from),
            address,
            ..Builder::default()
        }
        .on_bus(bus, clock)
    }

    /// The part's name, or `raj240` where the firmware does not show which part it is.
    pub fn chip(&self) -> &'static str {
        self.0.chip().name
    }

    pub fn is_simulated(&self) -> bool {
        self.0.link.capabilities.simulated
    }

    /// Reads values by the names or codes that `packctl describe` lists. Fails if any read does.
    ///
    /// `soc`, `voltage`, `current` and `temperature` mean the same on every chip that has them: in
    /// %, mV, mA with charge positive, and °C.
    ///
    /// ```
    /// for bus in ["sim:chip=raj240080", "sim:chip=mm8118", "sim:chip=sbs"] {
    ///     let soc = &packctl::Battery::connect(bus, None)?.read(&["soc"])?[0];
    ///     assert_eq!((soc.common_name(), soc.unit().as_str()), (Some("soc"), "%"));
    /// }
    /// # Ok::<(), packctl::Error>(())
    /// ```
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

impl fmt::Debug for Battery {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Battery")
            .field("chip", &self.chip())
            .field("address", &self.0.link.address)
            .field("pec", &self.0.link.uses_pec())
            .field("simulated", &self.is_simulated())
            .finish_non_exhaustive()
    }
}
