//! A station's test of itself. It sends nothing to a pack, switches no source on and asks nothing.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, Builder};

use tempfile::TempDir;

use super::ledger::Ledger;
use super::provision::check_clock;
use super::record::RESERVED_BYTES;
use super::slots::Slot;
use crate::bench::Fixture;
use crate::chip::findings::{Findings, Level};
use crate::chip::options::Options;
use crate::error::{Blame, Code, Error, Result};
use crate::host::{Consent, Unattended};
use crate::ops::connection::{self, BenchSpec, BusSpec, Connection, Setup};
use crate::ops::doctor::describe_adapter;
use crate::ops::protect::Plan;
use crate::profile::Profile;

pub struct SelfTest<'a> {
    pub setup: &'a Setup,
    pub options: &'a Options,
    /// What the benches are held against.
    pub profile: Option<&'a Profile>,
    pub records: &'a Path,
}

pub struct Health {
    /// The clock and the disk.
    pub station: Findings,
    pub slots: Vec<Findings>,
}

impl Health {
    pub fn into_findings(self) -> Findings {
        self.slots.into_iter().fold(self.station, |mut all, slot| {
            all.list.extend(slot.list);
            all.failure = all.failure.or(slot.failure);
            all
        })
    }
}

impl SelfTest<'_> {
    /// Only an interrupt is an error.
    pub fn run(&self, slots: &[Slot]) -> Result<Health> {
        let health = thread::scope(|scope| {
            let start = |slot| Builder::new().spawn_scoped(scope, move || self.of_slot(slot));
            let threads: Vec<_> = slots.iter().map(start).collect();
            let station = self.of_station();
            let slots = threads
                .into_iter()
                .zip(slots)
                .map(|(thread, slot)| match thread {
                    Ok(thread) => thread.join().unwrap_or_else(|_| crashed()),
                    Err(_) => self.of_slot(slot),
                });
            Health {
                station,
                slots: slots.collect(),
            }
        });
        self.setup.cancel.check().map(|()| health)
    }

    fn of_station(&self) -> Findings {
        let mut findings = Findings::default();
        match check_clock() {
            Ok(()) => findings.ok("clock", "the clock gives a possible date".into()),
            Err(error) => findings.failed(error),
        }
        if !self.options.dry_run
            && let Err(error) = try_disk(self.records, &mut findings)
        {
            findings.failed(of_the_station(Code::Disk, error));
        }
        findings
    }

    fn of_slot(&self, slot: &Slot) -> Findings {
        let mut findings = Findings::default();
        if let Err(error) = self.try_slot(slot, &mut findings) {
            findings.failed(error);
        }
        if let Some(name) = &slot.name {
            for finding in &mut findings.list {
                finding.message = format!("slot {name}: {}", finding.message);
            }
            findings.failure = findings
                .failure
                .map(|error| error.during(format!("slot {name}")));
        }
        findings
    }

    /// A bench is touched only while its bus is held, since another job may be using both.
    fn try_slot(&self, slot: &Slot, findings: &mut Findings) -> Result<()> {
        if matches!(slot.bus, BusSpec::Replay(_)) {
            findings.ok("adapter", "a replay needs no adapter or bench".into());
            return Ok(());
        }
        let (bus, _scratch) = stand_in(&slot.bus)?;
        let setup = Setup {
            trace: None,
            ..self.setup.clone()
        };
        let host = Arc::new(Unattended(Consent::Withheld));
        let mut options = Options {
            host,
            ..self.options.clone()
        };
        let mut connection = Connection::open(&bus, &setup, &mut options)?;
        describe_adapter(&connection.link, findings);
        if let Some(chip) = options.chip {
            let attached = connection
                .link
                .attach(&chip.descriptor().wiring, options.address);
            attached.map_err(|error| of_the_station(Code::Unsupported, error))?;
        }
        if slot.has_manual_bench() {
            let next = "check its instruments by hand";
            findings.add(Level::Note, "bench", "a manual bench is not tested", next);
            return Ok(());
        }
        let needs_bench = |profile: &Profile| profile.chip.descriptor().calibration.is_ok();
        match connection.fixture(slot.bench.as_ref(), &options)? {
            Some(mut fixture) => self
                .try_bench(slot, &mut fixture, findings)
                .map_err(|error| of_the_station(Code::Bench, error)),
            None if self.profile.is_some_and(needs_bench) => Err(connection::no_bench()),
            None => Ok(()),
        }
    }

    fn try_bench(&self, slot: &Slot, fixture: &mut Fixture, findings: &mut Findings) -> Result<()> {
        let is_program = matches!(slot.bench, Some(BenchSpec::Exec(_)));
        let mut warnings = match fixture.contact() {
            // A program that still takes orders may only lack a pack to measure.
            Err(error) if is_program && fixture.off().is_ok() => {
                let next = "if there is a pack in the fixture, check the bench";
                findings.add(Level::Warning, "bench", error.to_string(), next);
                return Ok(());
            }
            contact => contact?,
        };
        let instruments = fixture.instruments().join("; ");
        findings.ok("bench", format!("the bench answers: {instruments}"));
        if let Some(profile) = self.profile {
            let levels = profile.levels();
            fixture.check_levels(&levels)?;
            warnings.extend(fixture.abilities.accuracies.check(&levels)?);
            if !profile.protection_tests.is_empty() {
                Plan::check_without_pack(fixture, profile)?;
            }
            findings.ok("levels", "the bench suits the profile".into());
        }
        for warning in warnings {
            findings.add(Level::Warning, "bench", warning, "check the bench file");
        }
        Ok(())
    }
}

fn crashed() -> Findings {
    let mut findings = Findings::default();
    findings.failed(Code::Internal.error("packctl failed within a slot's self-test"));
    findings
}

/// What a job would refuse is here the station's fault.
fn of_the_station(code: Code, error: Error) -> Error {
    match error.blame() {
        Blame::Refusal => code.error(error.to_string()).next(error.next_step()),
        _ => error,
    }
}

/// Opening a simulated pack makes or ages its state file, so a copy is opened.
fn stand_in(bus: &BusSpec) -> Result<(BusSpec, Option<TempDir>)> {
    let BusSpec::Sim(options) = bus else {
        return Ok((bus.clone(), None));
    };
    let (mut kept, mut scratch) = (Vec::new(), None);
    for option in options.split(',') {
        let state = option
            .split_once('=')
            .filter(|(key, _)| key.trim().eq_ignore_ascii_case("state"));
        match state.map(|(_, path)| Path::new(path.trim())) {
            None => kept.push(option.to_string()),
            Some(path) if path.is_file() => {
                let folder = tempfile::tempdir()
                    .map_err(|cause| Error::disk(&std::env::temp_dir(), cause))?;
                let copy = folder.path().join(path.file_name().unwrap_or_default());
                std::fs::copy(path, &copy).map_err(|cause| Error::disk(&copy, cause))?;
                kept.push(format!("state={}", copy.display()));
                scratch = Some(folder);
            }
            Some(_) => {}
        }
    }
    Ok((BusSpec::Sim(kept.join(",")), scratch))
}

/// A folder that is not there yet is not made: the place where it would be is tried.
fn try_disk(records: &Path, findings: &mut Findings) -> Result<()> {
    let failed = |cause| Error::disk(records, cause);
    let nearest = records
        .ancestors()
        .find(|folder| folder.symlink_metadata().is_ok());
    let mut probe = tempfile::tempfile_in(nearest.unwrap_or(Path::new("."))).map_err(failed)?;
    probe
        .write_all(&vec![b' '; RESERVED_BYTES])
        .and_then(|()| probe.sync_all())
        .map_err(failed)?;
    let newest = match records.is_dir() {
        true => Ledger::lock(records)?.newest_if_ahead(),
        false => None,
    };
    findings.ok(
        "disk",
        format!("records can be written to {}", records.display()),
    );
    if let Some(newest) = newest {
        let message = format!("the clock is behind the newest record, of {newest:.0}");
        findings.add(
            Level::Warning,
            "clock",
            message,
            "check the clock of each station",
        );
    }
    Ok(())
}
