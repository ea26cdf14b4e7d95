//! The steps of provisioning that judge the pack.

use super::limits;
use super::steps::{Run, Summary, done, skipped};
use crate::bench::Fixture;
use crate::chip::capabilities::CalibrationSource;
use crate::chip::pack::Pack;
use crate::error::{Code, Result};
use crate::ops::protect::{self, Plan};
use crate::ops::verify::{self, Verification};
use crate::ops::{calibrate, connection};
use crate::state::{Calibration, Protection, Readings};
use crate::station::record::Measurement;

impl Run<'_> {
    pub(super) fn check_health_alone(&mut self, pack: &mut Pack) -> Result<()> {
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

    pub(super) fn calibrate_and_verify(
        &mut self,
        pack: &mut Pack,
        fixture: &mut Fixture,
    ) -> Result<()> {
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
        let again = self.job.shift.recalibrate;
        if again {
            self.plain_step("as found", |run| run.measure_as_found(pack, fixture))?;
        }
        let pending = self.step("calibrate", |_| {
            let pending = calibrate::store(pack, fixture, levels, again)?;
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
        self.record.constants = self
            .constants
            .iter()
            .map(|constant| (constant.name(), constant.value))
            .collect();
        verification.verdict()?;
        Ok(match verification.as_found {
            true => done("with the cells as they are"),
            false => done(format!("at {} mV a cell", self.levels.verify_mv)),
        })
    }

    pub(super) fn test_protections(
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

    pub(super) fn check_limits(
        &mut self,
        pack: &mut Pack,
        fixture: Option<&mut Fixture>,
    ) -> Result<Summary> {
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

    /// What a calibration is worth, before rework replaces it.
    fn measure_as_found(&mut self, pack: &mut Pack, fixture: &mut Fixture) -> Result<Summary> {
        let status = calibrate::capability(pack.chip())?.status(pack, &self.levels)?;
        if status.source != CalibrationSource::Stored {
            return Ok(skipped("there is no calibration"));
        }
        self.record.rework = true;
        let found = calibrate::Found::measure(pack, fixture, &self.levels)?;
        self.record.as_found = found.errors.iter().map(Measurement::from).collect();
        let found = found.save(pack)?;
        self.record.saved_calibration = found.file.map(|path| path.display().to_string());
        Ok(match found.errors.is_empty() {
            true => skipped(found.summary),
            false => done(found.summary),
        })
    }
}
