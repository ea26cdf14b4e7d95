//! The steps of provisioning, in order, each timed and recorded.

use std::sync::Arc;

use super::{Job, limits, stamp};
use crate::bench::{Fixture, Levels};
use crate::chip::capabilities::FinalState;
use crate::chip::constant::Constant;
use crate::chip::options::Options;
use crate::chip::pack::Pack;
use crate::clock::Clock;
use crate::error::{Code, Result, fail};
use crate::ops::connection::{self, Connection};
use crate::ops::detect::Search;
use crate::ops::protect::{self, Plan};
use crate::ops::verify::Verification;
use crate::ops::{calibrate, verify};
use crate::smbus::Link;
use crate::state::{
    Backup, Calibration, Overall, PackState, Power, Protection, Readings, Seal, Settings,
};
use crate::station::record::{Measurement, Record, Step, StepOutcome, seconds};
use crate::station::slots::Slot;

/// What a step says of itself in the record.
struct Summary(StepOutcome, String);

fn done(detail: impl Into<String>) -> Summary {
    Summary(StepOutcome::Done, detail.into())
}

fn skipped(detail: impl Into<String>) -> Summary {
    Summary(StepOutcome::Skipped, detail.into())
}

pub struct Run<'a> {
    job: &'a Job,
    record: &'a mut Record,
    clock: Arc<dyn Clock>,
    /// For the pack's state, if a later step fails.
    backup: Option<Backup>,
    levels: Levels,
    constants: Vec<Constant>,
}

impl<'a> Run<'a> {
    pub fn new(job: &'a Job, record: &'a mut Record, clock: Arc<dyn Clock>) -> Self {
        Self {
            job,
            record,
            clock,
            backup: None,
            levels: job.profile.levels(),
            constants: Vec::new(),
        }
    }

    pub fn on_bench(mut self, connection: Connection, slot: &Slot, options: Options) -> Result<()> {
        let outcome = match connection.fixture(slot.bench.as_ref(), &options)? {
            None => self.all_steps(connection.link, options, None),
            Some(mut fixture) => {
                fixture.wants_charger = self
                    .job
                    .profile
                    .protection_tests
                    .iter()
                    .any(|test| test.charges());
                let outcome = fixture.run(&self.job.profile.levels(), |fixture| {
                    self.all_steps(connection.link, options, Some(fixture))
                });
                self.record.instruments = fixture.instruments();
                outcome
            }
        };
        outcome.map_err(|error| {
            self.backup
                .into_iter()
                .fold(error, |error, backup| error.pack(backup))
        })
    }

    fn all_steps(
        &mut self,
        link: Link,
        options: Options,
        mut fixture: Option<&mut Fixture>,
    ) -> Result<()> {
        let pack = &mut self.step("identify", |run| run.identify(link, options))?;
        self.plain_step("firmware", |run| run.check_firmware(pack))?;
        let plan = self.step("flash", |run| {
            run.check_and_flash(pack, fixture.as_deref_mut())
        })?;
        if pack.options.dry_run {
            pack.host()
                .note("dry run: the steps after the flash need it done, so they were not tried");
            return Ok(());
        }
        self.record.state = PackState::of(Settings::Verified);
        if self.record.firmware.is_none() {
            self.check_firmware(pack)?;
        }
        if let Some(family) = pack.descriptor().service {
            self.plain_step("start", |_| family.put_in_service(pack).map(done))?;
        }
        match fixture.as_deref_mut() {
            Some(fixture) => self.calibrate_and_verify(pack, fixture)?,
            None => self.check_health_alone(pack)?,
        }
        if let Some((plan, fixture)) = plan.zip(fixture.as_deref_mut()) {
            self.plain_step("protection", |run| {
                run.test_protections(pack, fixture, &plan)
            })?;
        }
        self.plain_step("limits", |run| run.check_limits(pack, fixture))?;
        for state in &self.job.profile.final_states {
            self.plain_step("final state", |run| run.finish(pack, *state))?;
        }
        Ok(())
    }

    fn step<T>(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&mut Self) -> Result<(T, Summary)>,
    ) -> Result<T> {
        tracing::debug!(step = name, "starting");
        let start = self.clock.now();
        let (result, Summary(outcome, detail)) = match work(self) {
            Ok((value, summary)) => (Ok(value), summary),
            Err(error) => (
                Err(error.clone()),
                Summary(StepOutcome::Failed, error.to_string()),
            ),
        };
        let duration_s = seconds(self.clock.now() - start);
        self.record.steps.push(Step {
            name,
            outcome,
            duration_s,
            detail,
        });
        result
    }

    /// A step that hands nothing on.
    fn plain_step(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&mut Self) -> Result<Summary>,
    ) -> Result<()> {
        self.step(name, |run| work(run).map(|summary| ((), summary)))
    }

    fn identify(&mut self, link: Link, options: Options) -> Result<(Pack, Summary)> {
        options.host.progress("identifying", 0, 1);
        let pack = Search::for_flash(&link, &self.job.wanted, &options)?.open(link, options)?;
        let summary = done(format!("{} at 0x{:02X}", pack.chip(), pack.link.address));
        Ok((pack, summary))
    }

    /// Wrong firmware should be found before it is flashed for, but a blank pack may not tell yet.
    fn check_firmware(&mut self, pack: &mut Pack) -> Result<Summary> {
        let mut readings = pack.chip().readings();
        let Some(field) = readings.find(|field| field.answers_to("firmware_version")) else {
            return Ok(skipped("not reported"));
        };
        if pack.identity.in_boot {
            return Ok(skipped(
                "not reported in boot mode; checked after the flash",
            ));
        }
        let [reading] = pack.read_these([field])?;
        if reading.raw().is_none() {
            return Ok(skipped("not reported yet; checked after the flash"));
        }
        self.record.firmware = Some(reading.to_string());
        let mut own_limits = self
            .job
            .profile
            .limits
            .iter()
            .filter(|limit| limit.field == Some(field));
        if let Some(limit) = own_limits.find(|limit| !limit.rule.allows(&reading)) {
            let judged = limits::judge(field, &limit.rule, &reading);
            self.record.measurements.push(judged.measurement);
            let expected = limit.rule.describe(field);
            fail!(
                OutOfLimits,
                "the firmware is {reading}, and {expected} is expected"
            );
        }
        Ok(done(reading.to_string()))
    }

    /// Whatever the bench cannot do is refused before the flash.
    fn check_and_flash(
        &mut self,
        pack: &mut Pack,
        fixture: Option<&mut Fixture>,
    ) -> Result<(Option<Plan>, Summary)> {
        let mut plan = None;
        if let (Some(fixture), Ok(family)) = (fixture, pack.descriptor().calibration) {
            plan = Plan::before_flash(pack, fixture, &self.job.profile)?;
            let checked = family.check_bench_before_flash(pack, fixture, &self.job.wanted);
            checked.map_err(|error| error.pack(Overall::Unchanged))?;
        }
        let summary = self.flash(pack)?;
        if let Some(settings) = &pack.known.settings {
            self.levels = self.job.profile.levels_with(settings);
        }
        Ok((plan, summary))
    }

    fn flash(&mut self, pack: &mut Pack) -> Result<Summary> {
        let mut wanted = self.job.wanted.clone();
        if let Some(field) = self.job.profile.stamp {
            wanted
                .image
                .set(field, &stamp::stamp(self.record, pack, field)?);
        }
        let flashed = pack.flash(&wanted)?;
        self.record.backup = flashed
            .backup
            .as_ref()
            .map(|path| path.display().to_string());
        self.backup = flashed.backup.map(Backup);
        let (changes, compared) = (flashed.changes.len(), flashed.compared_bytes);
        let detail = format!("{changes} changes, {compared} bytes compared");
        Ok(if flashed.written {
            done(detail)
        } else {
            skipped(detail)
        })
    }

    fn check_health_alone(&mut self, pack: &mut Pack) -> Result<()> {
        self.record.state.readings = Some(Readings::NotCompared);
        self.record.not_tested.push("readings");
        if pack.descriptor().calibration.is_ok() {
            return Err(connection::no_bench());
        }
        self.plain_step("verify", |_| {
            verify::confirm_healthy(pack)?;
            Ok(skipped("there is no bench"))
        })
    }

    fn calibrate_and_verify(&mut self, pack: &mut Pack, fixture: &mut Fixture) -> Result<()> {
        let levels = &self.levels.clone();
        fixture.check_levels(levels)?;
        if let Err(why) = pack.descriptor().calibration {
            self.plain_step("calibrate", |_| Ok(skipped(why)))?;
            self.plain_step("verify", |run| {
                run.conclude(verify::verify(pack, fixture, levels)?)
            })?;
            self.record.state.readings = Some(Readings::Verified);
            return Ok(());
        }
        let pending = self.step("calibrate", |_| {
            let pending = calibrate::store(pack, fixture, levels, false)?;
            let summary = match pending.is_new() {
                true => done(format!("{}-point", pending.points)),
                false => skipped("already calibrated"),
            };
            Ok((pending, summary))
        })?;
        self.plain_step("verify", |run| {
            run.conclude(pending.verify(pack, fixture, levels)?)
        })?;
        self.record.state.calibration = Some(Calibration::Verified);
        Ok(())
    }

    fn conclude(&mut self, verification: Verification) -> Result<Summary> {
        let measurements = verification.comparisons.iter().map(Measurement::from);
        self.record.measurements.extend(measurements);
        self.record
            .measurements
            .extend(verification.constants.iter().map(Measurement::from));
        self.record.not_tested.extend(&verification.not_tested);
        self.constants.clone_from(&verification.constants);
        verification.verdict()?;
        Ok(match verification.as_found {
            true => done("with the cells as they are"),
            false => done(format!("at {} mV a cell", self.levels.verify_mv)),
        })
    }

    fn test_protections(
        &mut self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        plan: &Plan,
    ) -> Result<Summary> {
        let report = protect::run(pack, fixture, &self.levels, plan);
        self.record
            .measurements
            .extend(report.tests.iter().flat_map(Measurement::of_test));
        self.record.protection_tests = report.tests;
        report.failure.map_or(Ok(()), Err)?;
        self.record.state.protection = Some(Protection::Proved);
        let names: Vec<_> = plan.tests.iter().map(|test| test.name()).collect();
        Ok(done(names.join(", ")))
    }

    fn check_limits(&mut self, pack: &mut Pack, fixture: Option<&mut Fixture>) -> Result<Summary> {
        let mut judged = limits::judge_constants(&self.constants, &self.job.profile);
        // Those are in the record already, with their wider bounds.
        self.record
            .measurements
            .retain(|known| judged.iter().all(|row| row.measurement.name != known.name));
        judged.extend(limits::judge_all(
            pack,
            fixture,
            &self.job.profile,
            &self.levels,
        )?);
        let count = judged.len();
        let misses: Vec<String> = judged.iter().filter_map(|row| row.miss.clone()).collect();
        self.record
            .measurements
            .extend(judged.into_iter().map(|row| row.measurement));
        match (count, misses.is_empty()) {
            (0, _) => Ok(skipped("the profile has none")),
            (_, true) => Ok(done(format!("{count} within limits"))),
            (_, false) => Err(Code::OutOfLimits.error(misses.join("; "))),
        }
    }

    fn finish(&mut self, pack: &mut Pack, state: FinalState) -> Result<Summary> {
        let family = pack
            .chip()
            .require(pack.descriptor().final_states, "finish")?;
        let detail = family.finish(pack, state)?;
        match state {
            FinalState::Sealed => self.record.state.access = Some(Seal::Sealed),
            FinalState::Asleep => self.record.state.power = Some(Power::Asleep),
            FinalState::PoweredDown => self.record.state.power = Some(Power::PoweredDown),
        }
        Ok(done(detail))
    }
}
