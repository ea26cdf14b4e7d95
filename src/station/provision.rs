//! The whole line job for one pack. Each step skips what is already right, so a rerun is safe.

use std::path::PathBuf;
use std::sync::Arc;

use super::record::{self, Measurement, Outcome, Record, Reservation, Step};
use super::slots::Slot;
use crate::bench::Fixture;
use crate::chips::pack::{Options, Pack, Search};
use crate::chips::settings::{Scope, Wanted};
use crate::chips::verify::verify;
use crate::clock::Clock;
use crate::connection::{self, BusSpec, Connection, Setup};
use crate::error::{Code, Error, Result, fail};
use crate::field::{Field, Unit};
use crate::files::limits::Rule;
use crate::files::profile::Profile;
use crate::host::Host;

const LONGEST_SERIAL: usize = 128;
/// A stamp is the serial, padded with 00, and then the date as YYYY-MM-DD.
const DATE_LENGTH: usize = 10;

pub struct Job {
    pub profile: Profile,
    pub profile_name: String,
    pub wanted: Wanted,
    pub station: String,
    pub records: PathBuf,
    pub setup: Setup,
    pub options: Options,
}

pub struct Attempt {
    pub record: Record,
    /// Absent in a dry run, and where the disk failed.
    pub path: Option<PathBuf>,
    pub failure: Option<Error>,
}

impl Job {
    pub fn check_serial(&self, serial: &str) -> Result<()> {
        if serial.trim().is_empty()
            || serial.contains(['\n', '\r'])
            || serial.chars().count() > LONGEST_SERIAL
        {
            fail!(Usage, "a serial number has 1 to {LONGEST_SERIAL} characters, on one line";
                next "check the serial number");
        }
        match self.profile.stamp.map(|field| field.size - DATE_LENGTH) {
            Some(room)
                if serial.len() > room
                    || !serial.bytes().all(|byte| (b' '..=b'~').contains(&byte)) =>
            {
                fail!(Usage, "serial `{serial}` does not fit the gauge's block, which takes {room} ASCII characters";
                    next "shorten it, or remove serial_block")
            }
            _ => Ok(()),
        }
    }

    pub fn check_slot(&self, slot: &Slot) -> Result<()> {
        let needs_bench = self.profile.chip.family.why_no_calibration().is_none();
        if needs_bench && slot.bench.is_none() && !slot.bus.is_unreal() {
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
        let mut record = self.new_record(slot, serial);
        let reservation = (!self.options.dry_run)
            .then(|| Reservation::make(&self.records, &record))
            .transpose();
        let mut options = Options {
            host,
            ..self.options.clone()
        };
        let worked = reservation.as_ref().map_err(Error::clone).and_then(|_| {
            let connection = connect(&mut options)?;
            record.simulated |= connection.link.capabilities.simulated;
            let (clock, tape) = (connection.link.clock.clone(), connection.link.tape.clone());
            let (start, mut run) = (
                clock.now(),
                Run {
                    job: self,
                    record: &mut record,
                    clock: clock.clone(),
                },
            );
            let outcome = run.with_bench(connection, slot, options);
            record.duration_s = seconds(clock.now() - start);
            outcome.and_then(|()| tape.finish())
        });
        let mut failure = worked.err();
        conclude(&mut record, failure.as_ref());
        let path = match reservation
            .ok()
            .flatten()
            .map(|reservation| reservation.fulfil(&record))
            .transpose()
        {
            Ok(path) => path,
            Err(error) => {
                failure = Some(error.pack(format!(
                    "{}; but it has no record, so it has not passed",
                    record.pack_state
                )));
                conclude(&mut record, failure.as_ref());
                None
            }
        };
        Attempt {
            record,
            path,
            failure,
        }
    }

    fn new_record(&self, slot: &Slot, serial: &str) -> Record {
        Record {
            format: record::FORMAT,
            id: record::new_id(serial),
            serial: serial.into(),
            simulated: slot.bus.is_unreal(),
            outcome: Outcome::Error,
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
            backup: None,
            pack_state: "untouched".into(),
            error: None,
        }
    }
}

fn seconds(duration: std::time::Duration) -> f64 {
    (duration.as_secs_f64() * 1e3).round() / 1e3
}

fn conclude(record: &mut Record, failure: Option<&Error>) {
    record.outcome = Outcome::of(failure);
    record.error = failure.map(Into::into);
    record.finished = record::now();
    if let Some(state) = failure.and_then(Error::pack_state) {
        record.pack_state = state.into();
    }
}

enum Did {
    Work(String),
    Nothing(String),
}

struct Run<'a> {
    job: &'a Job,
    record: &'a mut Record,
    clock: Arc<dyn Clock>,
}

impl Run<'_> {
    fn step(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&mut Self) -> Result<Did>,
    ) -> Result<()> {
        let start = self.clock.now();
        let done = work(self);
        let (outcome, detail) = match &done {
            Ok(Did::Work(detail)) => ("done", detail.clone()),
            Ok(Did::Nothing(detail)) => ("skipped", detail.clone()),
            Err(error) => ("failed", error.to_string()),
        };
        self.record.steps.push(Step {
            name,
            outcome,
            duration_s: seconds(self.clock.now() - start),
            detail,
        });
        done.map(drop)
    }

    fn with_bench(&mut self, connection: Connection, slot: &Slot, options: Options) -> Result<()> {
        let Some(mut fixture) = connection.fixture(slot.bench.as_ref(), &options)? else {
            return self.all_steps(connection, options, None);
        };
        let outcome = fixture.run(&self.job.profile.levels, |fixture| {
            self.all_steps(connection, options, Some(fixture))
        });
        self.record.instruments = fixture.instruments();
        outcome
    }

    fn all_steps(
        &mut self,
        connection: Connection,
        options: Options,
        mut fixture: Option<&mut Fixture>,
    ) -> Result<()> {
        let (mut link, mut identity) = (connection.link, None);
        options.host.progress("identifying", 0, 1);
        self.step("identify", |run| {
            let found = identity.insert(
                Search::for_flash(&link, &run.job.wanted, &options)?.run(&mut link, &options)?,
            );
            Ok(Did::Work(format!(
                "{} at 0x{:02X}",
                found.chip, link.address
            )))
        })?;
        let Some(identity) = identity else {
            return Ok(());
        };
        let pack = &mut Pack::identified(link, identity, options);
        self.step("firmware", |run| run.check_firmware(pack))?;
        self.step("flash", |run| {
            if let Some(fixture) = fixture.as_deref_mut() {
                let checked =
                    pack.family()
                        .check_bench_before_flash(pack, fixture, &run.job.wanted);
                checked.map_err(|error| error.pack("unchanged"))?;
            }
            run.flash(pack)
        })?;
        if pack.options.dry_run {
            pack.host()
                .note("dry run: the steps after the flash need it done, so they were not tried");
            return Ok(());
        }
        self.record.pack_state = "flashed".into();
        self.steps_after_flash(pack, fixture)
            .map_err(|error| match &self.record.backup {
                Some(backup) => error.pack_after(&format!(
                    "{}, with its earlier settings saved in {backup}",
                    self.record.pack_state
                )),
                None => error,
            })
    }

    fn steps_after_flash(
        &mut self,
        pack: &mut Pack,
        mut fixture: Option<&mut Fixture>,
    ) -> Result<()> {
        if self.record.firmware.is_none() {
            self.check_firmware(pack)?;
        }
        self.calibrate_and_verify(pack, fixture.as_deref_mut())?;
        self.step("limits", |run| run.check_limits(pack, fixture))?;
        for state in &self.job.profile.final_states {
            self.step("final state", |run| {
                let detail = pack.family().finish(pack, *state)?;
                run.record.pack_state += &format!("; {detail}");
                Ok(Did::Work(detail))
            })?;
        }
        Ok(())
    }

    /// Wrong firmware should be found before it is flashed for, but a blank pack may not tell yet.
    fn check_firmware(&mut self, pack: &mut Pack) -> Result<Did> {
        let field = pack
            .chip()
            .readings()
            .find(|field| field.answers_to("firmware_version"));
        let Some(field) = field else {
            return Ok(Did::Nothing("not reported".into()));
        };
        if pack.identity.in_boot {
            return Ok(Did::Nothing(
                "not reported in boot mode; checked after the flash".into(),
            ));
        }
        let Some(reading) = pack
            .read_surely(&[field])?
            .pop()
            .filter(|reading| reading.raw().is_some())
        else {
            return Ok(Did::Nothing(
                "not reported yet; checked after the flash".into(),
            ));
        };
        self.record.firmware = Some(reading.to_string());
        let is_about_it = |own: Option<&Field>| own.is_some_and(|own| own.name == field.name);
        if let Some(limit) = self
            .job
            .profile
            .limits
            .iter()
            .find(|limit| is_about_it(limit.field) && !limit.rule.allows(&reading))
        {
            self.judge(field, &limit.rule, &reading);
            fail!(
                OutOfLimits,
                "the firmware is {reading}, and {} is expected",
                limit.rule.describe(field)
            );
        }
        Ok(Did::Work(reading.to_string()))
    }

    /// The serial and date for `field`. A rerun on another day keeps the first date.
    fn stamp(&self, pack: &mut Pack, field: &Field) -> Result<Vec<u8>> {
        let mut serial = self.record.serial.clone().into_bytes();
        serial.resize(field.size - DATE_LENGTH, 0);
        let today = &self.record.started.as_bytes()[..DATE_LENGTH];
        let stored = pack.family().read_settings(
            pack,
            Scope {
                per_unit: true,
                keys: false,
            },
        )?;
        let (stored_serial, stored_date) = stored
            .get(field)
            .map(|bytes| bytes.split_at(serial.len()))
            .unwrap_or_default();
        let is_rerun = stored_serial == serial;
        let earlier = String::from_utf8_lossy(stored_serial);
        let earlier = earlier.trim_end_matches('\0');
        if !is_rerun && !earlier.is_empty() && earlier.is_ascii() {
            pack.host().warn(&format!(
                "{} holds `{earlier}`, which the new serial replaces",
                field.name
            ));
        }
        Ok([
            serial.as_slice(),
            if is_rerun && stored_date.is_ascii() {
                stored_date
            } else {
                today
            },
        ]
        .concat())
    }

    fn flash(&mut self, pack: &mut Pack) -> Result<Did> {
        let mut wanted = self.job.wanted.clone();
        if let Some(field) = self.job.profile.stamp {
            wanted.image.set(field, &self.stamp(pack, field)?);
        }
        let flashed = pack.family().flash(pack, &wanted)?;
        self.record.backup = flashed.backup.map(|path| path.display().to_string());
        let detail = format!(
            "{} changes, {} bytes compared",
            flashed.changes.len(),
            flashed.compared_bytes
        );
        Ok(if flashed.written {
            Did::Work(detail)
        } else {
            Did::Nothing(detail)
        })
    }

    fn calibrate_and_verify(
        &mut self,
        pack: &mut Pack,
        fixture: Option<&mut Fixture>,
    ) -> Result<()> {
        let levels = &self.job.profile.levels;
        let Some(fixture) = fixture else {
            self.record.pack_state += ", but not compared with a bench";
            return match pack.family().why_no_calibration() {
                Some(_) => self.step("verify", |_| {
                    pack.family()
                        .confirm_healthy(pack)
                        .map(|()| Did::Nothing("there is no bench".into()))
                }),
                None => Err(connection::no_bench()),
            };
        };
        let mut verification = None;
        let start = self.clock.now();
        self.step("calibrate", |_| match pack.family().why_no_calibration() {
            Some(why) => Ok(Did::Nothing(why.into())),
            None => {
                let calibrated = pack.family().calibrate(pack, fixture, levels, false)?;
                verification = calibrated.verification;
                Ok(if calibrated.stored {
                    Did::Work(format!("{}-point", calibrated.points))
                } else {
                    Did::Nothing("already calibrated".into())
                })
            }
        })?;
        // A calibration ends with its own verification, whose time belongs to the next step.
        let borrowed = verification
            .as_ref()
            .map(|done| done.duration)
            .unwrap_or_default();
        let calibrating = seconds((self.clock.now() - start).saturating_sub(borrowed));
        self.record
            .steps
            .last_mut()
            .into_iter()
            .for_each(|step| step.duration_s = calibrating);
        let verified = self.step("verify", |run| {
            let verification = verification.map_or_else(|| verify(pack, fixture, levels), Ok)?;
            run.record
                .measurements
                .extend(verification.comparisons.iter().map(Measurement::from));
            verification.verdict()?;
            Ok(Did::Work(if verification.as_found {
                "with the cells as they are".into()
            } else {
                format!("at {} mV a cell", levels.verify_mv)
            }))
        });
        self.record.steps.last_mut().into_iter().for_each(|step| {
            step.duration_s =
                seconds(std::time::Duration::from_secs_f64(step.duration_s) + borrowed)
        });
        verified?;
        self.record.pack_state += if pack.family().why_no_calibration().is_none() {
            ", calibrated and verified"
        } else {
            " and verified"
        };
        Ok(())
    }

    fn check_limits(&mut self, pack: &mut Pack, fixture: Option<&mut Fixture>) -> Result<Did> {
        let cells = pack.fields(&pack.family().vitals(pack).cells);
        let expand = |limit: &'_ crate::files::limits::Limit| {
            limit.field.map_or(cells.clone(), |field| vec![field])
        };
        let limits = &self.job.profile.limits;
        let rows: Vec<_> = limits
            .iter()
            .flat_map(|limit| expand(limit).into_iter().map(|field| (field, &limit.rule)))
            .collect();
        if let Some(fixture) = fixture {
            // Verification has left its load on, which only these readings feel.
            let feels_load = |unit| {
                unit == Unit::Milliamp || (unit == Unit::Millivolt && !fixture.has_cell_source)
            };
            let must_settle =
                fixture.is_loaded() && rows.iter().any(|row| feels_load(row.0.quantity_unit()));
            if must_settle || !self.job.profile.final_states.is_empty() {
                fixture.set(self.job.profile.levels.verify_mv, 0)?;
            }
            if must_settle {
                let settling = pack.family().prepare_to_verify(pack)?.settling;
                pack.link.wait(settling)?;
            }
        }
        if rows.is_empty() {
            return Ok(Did::Nothing("the profile has none".into()));
        }
        let readings = pack.read_surely(&rows.iter().map(|row| row.0).collect::<Vec<_>>())?;
        let misses: Vec<String> = rows
            .iter()
            .zip(&readings)
            .filter_map(|((field, rule), reading)| self.judge(field, rule, reading))
            .collect();
        if misses.is_empty() {
            Ok(Did::Work(format!("{} within limits", rows.len())))
        } else {
            Err(Code::OutOfLimits.error(misses.join("; ")))
        }
    }

    /// Records a measurement, and says how it misses its limit if it does.
    fn judge(&mut self, field: &Field, rule: &Rule, reading: &crate::Reading) -> Option<String> {
        // A chip may offer a stand-in for a value that it cannot give. That is a missing measurement.
        let is_itself = reading.name() == field.name;
        let (pass, expected) = (is_itself && rule.allows(reading), rule.describe(field));
        let mut measurement = Measurement {
            name: field.name.into(),
            pass,
            ..Measurement::default()
        };
        if let Rule::Between { low, high } = *rule {
            (measurement.low, measurement.high) = (low, high);
            (measurement.value, measurement.unit) = (
                reading.quantity().filter(|_| is_itself),
                field.quantity_unit().symbol().into(),
            );
        } else {
            (measurement.expected, measurement.found) =
                (Some(expected.clone()), Some(reading.to_string()));
        }
        self.record.measurements.push(measurement);
        (!pass).then(|| format!("{} is {reading}, and must be {expected}", field.name))
    }
}
