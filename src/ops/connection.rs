//! From the user's `--bus` and `--bench` to a link and a fixture.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::bench::exec::ExecBench;
use crate::bench::manual::ManualBench;
use crate::bench::scpi::{BenchFile, ScpiBench};
use crate::bench::simulated::SimulatedBench;
use crate::bench::{Bench, Fixture};
use crate::bus::Bus;
use crate::bus::cp2112;
use crate::bus::device;
use crate::bus::i2cdriver::{self, I2cDriver};
use crate::bus::reopening::Reopening;
use crate::bus::replay::Replay;
use crate::bus::serial::Serial;
use crate::bus::trace::Trace;
use crate::bus::usb_iss::{self, UsbIss};
use crate::chip::Chip;
use crate::chip::options::Options;
use crate::clock::{Cancel, SystemClock};
use crate::error::{Error, Result, fail};
use crate::families;
use crate::field::names;
use crate::files::text::{self, Limit};
use crate::sim::{Design, Simulator};
use crate::smbus::{Link, PecMode};
use sha2::{Digest, Sha256};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum BusSpec {
    Linux(PathBuf),
    I2cDriver(String),
    UsbIss(String),
    /// With a serial number or a path, or empty for the only one.
    Cp2112(String),
    Replay(PathBuf),
    /// With its options.
    Sim(String),
}

const I2C_DEV: &str = if cfg!(target_os = "linux") {
    "/dev/i2c-N, "
} else {
    ""
};

fn resolved(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    let in_real_folder = || {
        Some(
            std::path::absolute(path)
                .ok()?
                .parent()?
                .canonicalize()
                .ok()?
                .join(path.file_name()?),
        )
    };
    path.canonicalize()
        .ok()
        .or_else(in_real_folder)
        .unwrap_or_else(|| path.into())
        .display()
        .to_string()
}

impl BusSpec {
    pub fn parse(spec: &str) -> Result<Self> {
        let (kind, rest) = spec.trim().split_once(':').unwrap_or((spec.trim(), ""));
        Ok(match kind.to_lowercase().replace('_', "-").as_str() {
            "sim" => Self::Sim(rest.into()),
            "i2cdriver" if !rest.is_empty() => Self::I2cDriver(rest.into()),
            "usb-iss" if !rest.is_empty() => Self::UsbIss(rest.into()),
            "cp2112" => Self::Cp2112(rest.into()),
            "replay" if !rest.is_empty() => Self::Replay(rest.into()),
            _ if kind.starts_with(['/', '.']) => Self::Linux(spec.trim().into()),
            _ if device::com_port(kind).is_some() => {
                fail!(Usage, "`{spec}` is a port, and the bus also needs its kind of bridge";
                    next "use i2cdriver:{kind} or usb-iss:{kind}")
            }
            _ => {
                fail!(Usage, "`{spec}` is not a bus";
                                                            next "use {I2C_DEV}i2cdriver:PORT, usb-iss:PORT, cp2112, replay:FILE or \
                          sim; `packctl scan` lists adapters")
            }
        })
    }

    /// The same for every way of naming one bus. A simulator with no state file has none.
    pub fn identity(&self) -> Option<String> {
        match self {
            Self::Linux(path) | Self::Replay(path) => Some(resolved(path)),

            Self::Cp2112(choice) => Some(cp2112::identity(choice)),
            Self::I2cDriver(port) | Self::UsbIss(port) => device::com_port(port)
                .filter(|_| cfg!(windows))
                .or_else(|| Some(resolved(port))),
            Self::Sim(options) => options
                .split(',')
                .find_map(|option| option.trim().strip_prefix("state="))
                .map(|file| format!("sim:{}", resolved(file))),
        }
    }

    /// A pseudo-terminal's number goes to the next program that asks for one.
    pub fn can_come_back(&self) -> bool {
        !matches!(self, Self::I2cDriver(port) | Self::UsbIss(port) if port.starts_with("/dev/pts/"))
    }

    /// Whether it is known beforehand that no real pack is there.
    pub fn is_simulated(&self) -> bool {
        matches!(self, Self::Sim(_) | Self::Replay(_))
    }
}

#[derive(Debug, Clone)]
pub enum BenchSpec {
    Manual {
        each_cell: bool,
    },
    Sim,
    Exec(String),
    /// With the hash of the file.
    Scpi(BenchFile, String),
}

impl BenchSpec {
    /// `folder` is where a relative bench file is looked for.
    pub fn parse(spec: &str, folder: &Path) -> Result<Self> {
        Ok(match spec.split_once(':') {
            Some((kind, command)) if kind.eq_ignore_ascii_case("exec") => {
                Self::Exec(command.into())
            }
            _ if spec.eq_ignore_ascii_case("manual") => Self::Manual { each_cell: false },
            _ if names::same(spec, "manual:each_cell") => Self::Manual { each_cell: true },
            _ if spec.eq_ignore_ascii_case("sim") => Self::Sim,
            _ if !folder.join(spec).exists() => {
                fail!(Usage, "there is no bench file `{spec}`";
                    next "use manual, sim, exec:PROGRAM or a TOML file of instruments")
            }
            _ => {
                let path = folder.join(spec);
                let hash = hex::encode(Sha256::digest(text::read_bytes(&path, Limit::TOML)?));
                Self::Scpi(BenchFile::read(&path)?, hash)
            }
        })
    }

    pub fn sha256(&self) -> Option<String> {
        match self {
            Self::Scpi(_, hash) => Some(hash.clone()),
            _ => None,
        }
    }
}

/// How to open a bus, whichever it is.
#[derive(Clone, Default)]
pub struct Setup {
    pub pec: PecMode,
    pub trace: Option<PathBuf>,
    pub cancel: Cancel,
    pub simulated: Design,
    /// Whether an unplugged adapter is opened again. Only for a job that writes nothing.
    pub reopens: bool,
    /// What to simulate if nothing else names a chip.
    pub usual_chip: Option<Chip>,
}

pub struct Connection {
    pub link: Link,
    pub simulator: Option<Simulator>,
}

impl Connection {
    /// Fills in what the bus itself settles of `options`.
    pub fn open(spec: &BusSpec, setup: &Setup, options: &mut Options) -> Result<Self> {
        let mut connection = match spec {
            BusSpec::Sim(text) => {
                let chip = options.chip.or(setup.usual_chip).map(|chip| chip.name);
                Self::simulated(Simulator::built_as(text, chip, &setup.simulated)?)
            }
            BusSpec::Replay(path) => Self::replayed(path, options)?,
            _ if setup.reopens => {
                let spec = spec.clone();
                Self::real(Box::new(Reopening::new(Box::new(move || {
                    open_adapter(&spec)
                }))?))
            }
            _ => Self::real(open_adapter(spec)?),
        };
        let part = connection.simulated_part();
        if let Some(part) = &part {
            options.chip = options.chip.or(families::chip_named(part).ok());
            options.on_simulator = true;
        }
        let link = &mut connection.link;
        (link.pec_mode, link.cancel) = (setup.pec, setup.cancel.clone());
        link.name = spec
            .identity()
            .unwrap_or_else(|| format!("sim:{}", crate::files::durable::unique_stamp()));
        tracing::debug!(bus = link.name, adapter = link.capabilities.name, "opened");
        if let Some(path) = &setup.trace {
            if matches!(spec, BusSpec::Replay(source) if resolved(source) == resolved(path)) {
                fail!(Usage, "--trace would overwrite the trace that is being replayed";
                    next "name another file");
            }
            link.recorder
                .start(path, &link.capabilities, part.as_deref())?;
        }
        Ok(connection)
    }

    fn real(bus: Box<dyn Bus>) -> Self {
        Self {
            link: Link::new(bus, Arc::new(SystemClock::default())),
            simulator: None,
        }
    }

    fn replayed(path: &Path, options: &mut Options) -> Result<Self> {
        let trace = Trace::read(path)?;
        trace.remark().inspect(|remark| options.host.warn(remark));
        let replay = Replay::new(trace);
        let mut link = Link::new(Box::new(replay.clone()), Arc::new(replay.clone()));
        link.recorder.replay = Some(replay);
        // A replay must leave the backups and journals of real packs alone.
        let scratch =
            tempfile::tempdir().map_err(|cause| Error::disk(&std::env::temp_dir(), cause))?;
        options.backup_dir = scratch.path().into();
        options.scratch = Some(Arc::new(scratch));
        options.host.note(&format!(
            "replaying {}: no hardware is touched",
            path.display()
        ));
        Ok(Self {
            link,
            simulator: None,
        })
    }

    pub fn simulated(simulator: Simulator) -> Self {
        Self {
            link: Link::new(Box::new(simulator.clone()), simulator.clock()),
            simulator: Some(simulator),
        }
    }

    /// The part, where the bus is the built-in simulator or a trace of it.
    pub fn simulated_part(&self) -> Option<String> {
        let replayed = self
            .link
            .recorder
            .replay
            .as_ref()
            .and_then(|replay| replay.simulated_part.clone());
        self.simulator
            .as_ref()
            .map(|simulator| simulator.part().into())
            .or(replayed)
    }

    /// `None` where no bench is named and none is implied.
    pub fn fixture(&self, spec: Option<&BenchSpec>, options: &Options) -> Result<Option<Fixture>> {
        let link = &self.link;
        if let Some(replay) = &link.recorder.replay {
            let mut fixture = Fixture::new(None, link);
            fixture.host = options.host.clone();
            return Ok(replay.has_bench().then_some(fixture));
        }
        let bench: Box<dyn Bench> = match (spec, &self.simulator) {
            (None | Some(BenchSpec::Sim), Some(simulator)) => {
                Box::new(SimulatedBench(simulator.clone()))
            }
            (None, None) => return Ok(None),
            (Some(BenchSpec::Sim), None) => {
                fail!(Usage, "the simulated bench cannot measure a pack on another bus";
                    next "use manual, exec:PROGRAM or a bench file")
            }
            (Some(BenchSpec::Manual { each_cell }), simulator) => Box::new(ManualBench::new(
                options.host.clone(),
                *each_cell,
                simulator.clone(),
            )),
            (Some(BenchSpec::Exec(command)), _) => {
                Box::new(ExecBench::spawn(command, link.cancel.clone())?)
            }
            (Some(BenchSpec::Scpi(file, _)), _) => Box::new(ScpiBench::new(
                file.clone(),
                Arc::new(SystemClock::default()),
                link.cancel.clone(),
            )),
        };
        let mut fixture = Fixture::new(Some(bench), link);
        fixture.host = options.host.clone();
        Ok(Some(fixture))
    }
}

fn open_adapter(spec: &BusSpec) -> Result<Box<dyn Bus>> {
    Ok(match spec {
        BusSpec::Linux(path) => open_linux(path)?,
        BusSpec::I2cDriver(port) => {
            let port = Box::new(Serial::open(port, i2cdriver::BAUD)?);
            Box::new(I2cDriver::open(port, &SystemClock::default())?)
        }
        BusSpec::UsbIss(port) => {
            Box::new(UsbIss::open(Box::new(Serial::open(port, usb_iss::BAUD)?))?)
        }
        BusSpec::Cp2112(choice) => Box::new(cp2112::open(choice)?),
        BusSpec::Sim(_) | BusSpec::Replay(_) => fail!(Usage, "this bus has no adapter"),
    })
}

#[cfg(target_os = "linux")]
fn open_linux(path: &Path) -> Result<Box<dyn Bus>> {
    Ok(Box::new(crate::bus::linux::LinuxBus::open(path)?))
}

#[cfg(not(target_os = "linux"))]
fn open_linux(path: &Path) -> Result<Box<dyn Bus>> {
    fail!(Usage, "{} needs Linux", path.display();
        next "use i2cdriver:PORT, usb-iss:PORT or cp2112")
}

pub fn no_bench() -> Error {
    crate::error::Code::Usage
        .error("this needs a bench")
        .next("add --bench manual, --bench exec:PROGRAM or a TOML file of instruments")
}

/// Adapters that may be buses: a spec to try, and what is known of it.
pub fn adapters() -> Vec<(String, String)> {
    let mut found = Vec::new();
    #[cfg(target_os = "linux")]
    found.extend(crate::bus::linux::adapters());
    found.extend(cp2112::adapters());
    found.extend(crate::bus::serial::ports().into_iter().map(|port| {
        (
            port.clone(),
            format!("serial port: try i2cdriver:{port} or usb-iss:{port}"),
        )
    }));
    found
}
