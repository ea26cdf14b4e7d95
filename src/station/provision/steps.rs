//! The steps of provisioning, in order, each timed and recorded.

use std::sync::Arc;

use super::recognition::Recognition;
use super::{Job, limits};
use crate::bench::{Fixture, Levels};
use crate::chip::capabilities::FinalState;
use crate::chip::constant::Constant;
use crate::chip::options::Options;
use crate::chip::pack::Pack;
use crate::chip::settings::Wanted;
use crate::clock::Clock;
use crate::error::{Code, Result, fail};
use crate::host::{Event, Host};
use crate::ops::connection::Connection;
use crate::ops::detect::Search;
use crate::ops::protect::Plan;
use crate::smbus::Link;
use crate::state::{Backup, Overall, PackState, Power, Seal, Settings};
use crate::station::identity::Claim;
use crate::station::record::{Record, Step, StepOutcome, seconds};
use crate::station::slots::Slot;

/// What a step says of itself in the record.
pub struct Summary(StepOutcome, String);

pub fn done(detail: impl Into<String>) -> Summary {
    Summary(StepOutcome::Done, detail.into())
}

pub fn skipped(detail: impl Into<String>) -> Summary {
    Summary(StepOutcome::Skipped, detail.into())
}

pub struct Run<'a> {
    pub(super) job: &'a Job,
    pub(super) record: &'a mut Record,
    clock: Arc<dyn Clock>,
    host: Arc<dyn Host>,
    /// For the pack's state, if a later step fails.
    backup: Option<Backup>,
    is_flashed: bool,
    pub(super) levels: Levels,
    pub(super) constants: Vec<Constant>,
}

impl<'a> Run<'a> {
    pub fn new(
        job: &'a Job,
        record: &'a mut Record,
        clock: Arc<dyn Clock>,
        host: Arc<dyn Host>,
    ) -> Self {
        Self {
            job,
            record,
            clock,
            host,
            backup: None,
            is_flashed: false,
            levels: job.profile.levels(),
            constants: Vec::new(),
        }
    }

    pub fn on_bench(
        mut self,
        connection: Connection,
        slot: &Slot,
        options: Options,
    ) -> Result<Option<Claim>> {
        let recognition = &Recognition::new(self.job, self.record, connection.simulator.clone());
        let outcome = match connection.fixture(slot.bench.as_ref(), &options)? {
            None => self.on_pack(connection.link, options, None, recognition),
            Some(mut fixture) => {
                fixture.wants_charger = self
                    .job
                    .profile
                    .protection_tests
                    .iter()
                    .any(|test| test.charges());
                let outcome = fixture.run(&self.job.profile.levels(), |fixture| {
                    self.on_pack(connection.link, options, Some(fixture), recognition)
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

    fn on_pack(
        &mut self,
        link: Link,
        options: Options,
        fixture: Option<&mut Fixture>,
        recognition: &Recognition,
    ) -> Result<Option<Claim>> {
        let pack = &mut self.step("identify", |run| run.identify(link, options))?;
        let outcome = self.all_steps(pack, fixture, recognition);
        let (marks, claim) = recognition.conclude(pack, self.is_flashed);
        // A replay is of no pack that is here, and after a swap the marks are of neither.
        let is_replay = pack.link.recorder.replay.is_some();
        if !is_replay
            && !outcome
                .as_ref()
                .is_err_and(|error| error.code() == Code::PackChanged)
        {
            self.record.identity = marks;
        }
        outcome.map(|()| (!is_replay).then_some(claim))
    }

    fn all_steps(
        &mut self,
        pack: &mut Pack,
        mut fixture: Option<&mut Fixture>,
        recognition: &Recognition,
    ) -> Result<()> {
        self.plain_step("firmware", |run| run.check_firmware(pack))?;
        let (plan, wanted) = self.step("flash", |run| {
            let plan = run.check_bench(pack, fixture.as_deref_mut())?;
            let wanted = recognition.guarded(pack, run.job.wanted.clone())?;
            let summary = run.flash(pack, &wanted)?;
            Ok(((plan, wanted), summary))
        })?;
        if pack.options.dry_run {
            pack.host()
                .note("dry run: the steps after the flash need it done, so they were not tried");
            return Ok(());
        }
        (self.record.state, self.is_flashed) = (PackState::of(Settings::Verified), true);
        if let Some(family) = pack.descriptor().recognition {
            family.follow(pack)?;
        }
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
        self.plain_step("limits", |run| {
            run.check_limits(pack, fixture.as_deref_mut())
        })?;
        self.plain_step("same pack", |run| {
            run.confirm(pack, fixture, recognition, &wanted)
        })?;
        for state in &self.job.profile.final_states {
            self.plain_step("final state", |run| run.finish(pack, *state))?;
        }
        Ok(())
    }

    pub(super) fn step<T>(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&mut Self) -> Result<(T, Summary)>,
    ) -> Result<T> {
        tracing::debug!(step = name, "starting");
        self.host.event(Event::Step {
            name,
            position: None,
        });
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
    pub(super) fn plain_step(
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
    fn check_bench(&self, pack: &mut Pack, fixture: Option<&mut Fixture>) -> Result<Option<Plan>> {
        let (Some(fixture), Ok(family)) = (fixture, pack.descriptor().calibration) else {
            return Ok(None);
        };
        let plan = Plan::before_flash(pack, fixture, &self.job.profile)?;
        let checked = family.check_bench_before_flash(pack, fixture, &self.job.wanted);
        checked
            .map(|()| plan)
            .map_err(|error| error.pack(Overall::Unchanged))
    }

    fn confirm(
        &mut self,
        pack: &mut Pack,
        fixture: Option<&mut Fixture>,
        recognition: &Recognition,
        wanted: &Wanted,
    ) -> Result<Summary> {
        if let Some(fixture) = fixture.filter(|_| recognition.needs_boot_mode(pack)) {
            fixture.unload(&self.levels)?;
        }
        self.record
            .not_tested
            .extend(recognition.is_blind().then_some("identity"));
        recognition.confirm(pack, wanted).map(done)
    }

    fn flash(&mut self, pack: &mut Pack, wanted: &Wanted) -> Result<Summary> {
        let flashed = pack.flash(wanted)?;
        if let Some(settings) = &pack.known.settings {
            self.levels = self.job.profile.levels_with(settings);
        }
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

    fn finish(&mut self, pack: &mut Pack, state: FinalState) -> Result<Summary> {
        let family = pack
            .chip()
            .require(pack.descriptor().final_states, "finish")?;
        let detail = family.finish(pack, state)?.text;
        match state {
            FinalState::Sealed => self.record.state.access = Some(Seal::Sealed),
            FinalState::Asleep => self.record.state.power = Some(Power::Asleep),
            FinalState::PoweredDown => self.record.state.power = Some(Power::PoweredDown),
        }
        Ok(done(detail))
    }
}
