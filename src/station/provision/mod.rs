//! The whole line job for one pack. Each step skips what is already right, so a rerun is safe.

mod books;
mod limits;
mod recognition;
mod steps;
mod testing;

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::Arc;

use super::identity::{Claim, Marks};
use super::record::{self, Outcome, Record, seconds};
use super::serial;
use super::slots::Slot;
use crate::chip::options::Options;
use crate::chip::settings::Wanted;
use crate::error::{Code, Error, Result};
use crate::host::Host;
use crate::ops::connection::{self, BenchSpec, BusSpec, Connection, Setup};
use crate::ops::protect;
use crate::profile::Profile;
use crate::state::{Overall, PackState};
pub use books::check_clock;
use steps::Run;

pub struct Job {
    pub profile: Profile,
    pub profile_name: String,
    pub wanted: Wanted,
    pub station: String,
    pub records: PathBuf,
    pub setup: Setup,
    pub options: Options,
    pub shift: Shift,
}

/// What the user has said of this run of the line.
#[derive(Debug, Clone, Default)]
pub struct Shift {
    pub operator: Option<String>,
    pub lot: Option<String>,
    pub reassign: bool,
    pub recalibrate: bool,
    /// Whether serials come from a scanner, pack after pack.
    pub is_loop: bool,
}

pub struct Attempt {
    pub record: Record,
    /// Absent in a dry run, and where the disk failed.
    pub path: Option<PathBuf>,
    pub failure: Option<Error>,
}

impl Job {
    /// The serial that `scan` stands for.
    pub fn accept_serial(&self, scan: &str) -> Result<String> {
        serial::accept(scan, &self.profile)
    }

    pub fn check_slot(&self, slot: &Slot) -> Result<()> {
        let needs_bench = self.profile.chip.descriptor().calibration.is_ok();
        if needs_bench && slot.bench.is_none() && !slot.bus.is_simulated() {
            Err(connection::no_bench())
        } else {
            Ok(())
        }
    }

    pub fn run(&self, slot: &Slot, serial: &str, host: Arc<dyn Host>) -> Attempt {
        self.run_on(slot, serial, host, |options| {
            Connection::open(&slot.bus, &self.setup, options)
        })
    }

    /// No PASS leaves here before its record is on disk.
    pub fn run_on(
        &self,
        slot: &Slot,
        serial: &str,
        host: Arc<dyn Host>,
        connect: impl FnOnce(&mut Options) -> Result<Connection>,
    ) -> Attempt {
        let _span = tracing::debug_span!("pack", serial).entered();
        let mut record = self.new_record(slot, serial);
        let reservation = match self.open_books(&record, &*host) {
            Ok(reservation) => reservation,
            Err(error) => return Attempt::concluded(record, Some(error)),
        };
        let mut options = Options {
            host,
            ..self.options.clone()
        };
        let work = || {
            connect(&mut options)
                .and_then(|connection| self.work(&mut record, slot, connection, options))
        };
        let worked = panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            record.state = PackState::of(Overall::Unknown);
            Err(crashed(&*panic))
        });
        match reservation {
            Some(reservation) => self.close_books(reservation, record, worked),
            None => Attempt::concluded(record, worked.err()),
        }
    }

    /// Gives what the pack may pass as, unless that is for nobody to check.
    fn work(
        &self,
        record: &mut Record,
        slot: &Slot,
        connection: Connection,
        options: Options,
    ) -> Result<Option<Claim>> {
        record.adapter = Some(connection.link.capabilities.name.clone());
        record.simulated |= connection.link.capabilities.simulated;
        let (clock, recorder) = (
            connection.link.clock.clone(),
            connection.link.recorder.clone(),
        );
        let start = clock.now();
        let run = Run::new(self, record, clock.clone(), options.host.clone());
        let outcome = run.on_bench(connection, slot, options);
        record.duration_s = seconds(clock.now() - start);
        record.not_tested.extend(protect::not_tested(
            self.profile.chip,
            &record.protection_tests,
        ));
        outcome.and_then(|claim| recorder.finish().map(|()| claim))
    }

    fn new_record(&self, slot: &Slot, serial: &str) -> Record {
        Record {
            format: record::FORMAT,
            id: record::new_id(serial),
            serial: serial.into(),
            simulated: slot.bus.is_simulated(),
            outcome: Outcome::Error,
            attempt: 0,
            previous: None,
            identity: Marks::default(),
            reassigned: Vec::new(),
            rework: false,
            operator: self.shift.operator.clone(),
            lot: self.shift.lot.clone(),
            adapter: None,
            bench_sha256: slot.bench.as_ref().and_then(BenchSpec::sha256),
            constants: Default::default(),
            as_found: Vec::new(),
            saved_calibration: None,
            station: self.station.clone(),
            slot: slot.name.clone(),
            started: record::now(),
            finished: String::new(),
            duration_s: 0.0,
            tool_version: env!("CARGO_PKG_VERSION"),
            // A simulator's options may hold keys.
            bus: if let BusSpec::Sim(_) = slot.bus {
                "sim".into()
            } else {
                slot.bus.identity().unwrap_or_default()
            },
            chip: self.profile.chip.name,
            firmware: None,
            profile: self.profile_name.clone(),
            profile_sha256: self.profile.sha256.clone(),
            instruments: Vec::new(),
            steps: Vec::new(),
            measurements: Vec::new(),
            protection_tests: Vec::new(),
            not_tested: Vec::new(),
            backup: None,
            pack_state: String::new(),
            state: PackState::of(Overall::Untouched),
            error: None,
        }
    }
}

fn crashed(panic: &(dyn Any + Send)) -> Error {
    let message = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    Code::Internal.error(format!(
        "packctl failed within: {}",
        message.unwrap_or("no reason is given")
    ))
}

impl Attempt {
    fn concluded(mut record: Record, failure: Option<Error>) -> Self {
        let failure = failure.map(|error| error.pack(&record.state));
        if let Some(state) = failure.as_ref().and_then(Error::state) {
            record.state = state.clone();
        }
        record.pack_state = record.state.to_string();
        record.outcome = Outcome::of(failure.as_ref());
        record.error = failure.as_ref().map(Into::into);
        record.finished = record::now();
        Self {
            record,
            path: None,
            failure,
        }
    }
}
