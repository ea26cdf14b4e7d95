//! The arguments of `provision`, and the station, job and packs that they name.

use std::path::PathBuf;

use anyhow::Result;
use packctl::Code;
use packctl::unstable::provision::{Job, Shift};
use packctl::unstable::slots::{Slot, Station};
use packctl::unstable::{Profile, units};

use crate::calibrate::BenchArgument;
use crate::context::Context;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("serials").required(true).args(["serial", "units", "scan"]))]
pub struct Arguments {
    /// The settings, limits and final state of the product
    #[arg(value_name = "PROFILE")]
    file: PathBuf,
    /// The serial number of the one pack on --bus
    #[arg(
        long,
        value_name = "SN",
        conflicts_with = "station",
        allow_hyphen_values = true
    )]
    serial: Option<String>,
    /// Where the record of each attempt goes
    #[arg(long, value_name = "DIR", default_value = "records")]
    records: PathBuf,
    #[command(flatten)]
    bench: BenchArgument,
    /// A TOML file of slots, each with its bus and bench
    #[arg(long, value_name = "FILE", conflicts_with = "bench")]
    station: Option<PathBuf>,
    /// A list of the serial number in each slot: CSV, .xlsx or .ods
    #[arg(long, value_name = "FILE", requires = "station")]
    units: Option<PathBuf>,
    /// Take serial numbers from a barcode scanner on standard input
    #[arg(long = "loop")]
    pub(super) scan: bool,

    /// Who runs the line, for the records
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// The production lot, for the records
    #[arg(long, value_name = "LOT")]
    lot: Option<String>,
    /// Pass a pack that has passed under another serial, or under a serial that another pack has
    #[arg(long, conflicts_with = "scan")]
    reassign: bool,
    /// Rework: record the errors of a pack's calibration, and replace it
    #[arg(long)]
    recalibrate: bool,
    /// MM8118: also write the keys that the profile holds
    #[arg(long)]
    change_keys: bool,
}

impl Arguments {
    pub(super) fn profile(&self, context: &mut Context) -> Result<Profile> {
        let profile = context.load(&self.file)?;
        if profile.chip_is_guessed {
            let message = format!("{} does not say which part it is for", self.file.display());
            return Err(Code::Usage.error(message).next("add --chip").into());
        }
        Ok(profile)
    }

    pub(super) fn has_station_file(&self) -> bool {
        self.station.is_some()
    }

    /// With no station file, --bus and --bench make up the one slot.
    pub(super) fn station(&self, context: &mut Context) -> Result<Station> {
        if let Some(path) = &self.station {
            return Ok(Station::read(path)?);
        }
        let slot = Slot {
            name: None,
            bus: context.bus()?,
            bench: self.bench.spec()?,
        };
        Ok(Station {
            name: None,
            slots: vec![slot],
        })
    }

    pub(super) fn job(
        &self,
        context: &mut Context,
        profile: Profile,
        station: &Station,
    ) -> Result<Job> {
        if self.recalibrate {
            packctl::unstable::calibrate::capability(profile.chip)?;
        }
        Ok(Job {
            wanted: profile
                .wanted(self.change_keys)
                .map_err(|error| error.in_file(&self.file))?,
            profile,
            profile_name: self.file.display().to_string(),
            station: station.name.clone().unwrap_or_else(crate::host_name::get),
            records: self.records.clone(),
            setup: context.setup(),
            options: context.options()?,
            shift: Shift {
                operator: self.operator.clone(),
                lot: self.lot.clone(),
                reassign: self.reassign,
                recalibrate: self.recalibrate,
                is_loop: self.scan,
            },
        })
    }

    /// The slot index and serial of each pack that is in place at the start.
    pub(super) fn loaded(&self, station: &Station, job: &Job) -> Result<Vec<(usize, String)>> {
        Ok(match (&self.units, &self.serial) {
            (Some(path), _) => units::assign(path, station, &|serial| job.accept_serial(serial))?,
            (None, Some(serial)) => vec![(0, job.accept_serial(serial)?)],
            (None, None) => Vec::new(),
        })
    }
}
