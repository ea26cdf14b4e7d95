//! Comparing a chip's readings with the bench: first at rest, with neighbouring cells apart where
//! the bench can do that, and then under load.

mod comparison;
mod sampling;

use crate::bench::{Agenda, Fixture, Levels, Needs, Point};
use crate::chip::capabilities::{Comparable, Verify};
use crate::chip::constant::Constant;
use crate::chip::findings::Findings;
use crate::chip::pack::Pack;
use crate::error::{Blame, Code, Error, Result, fail};
pub use comparison::Comparison;
use sampling::{Compared, Sampler};

/// Where a station can be. With no thermometer, the pack must read at least this well.
const ROOM_C: std::ops::RangeInclusive<f64> = 0.0..=50.0;

#[derive(Debug, Clone)]
pub struct Verification {
    pub comparisons: Vec<Comparison>,
    pub constants: Vec<Constant>,
    /// Whether the cells were measured as they are, for want of a cell simulator.
    pub as_found: bool,
    /// What the bench could not show.
    pub not_tested: Vec<&'static str>,
    /// Whether every miss is a cell's, by no more than noise in its calibration explains.
    pub missed_by_noise: bool,
    /// Why the pack fails, if it does.
    pub failure: Option<Error>,
}

impl Verification {
    pub fn verdict(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }
}

pub fn capability(pack: &Pack) -> Result<&'static dyn Verify> {
    pack.chip()
        .require(pack.descriptor().verification, "verify")
}

/// Fails whatever `doctor` would fault in the pack.
pub fn confirm_healthy(pack: &mut Pack) -> Result<()> {
    capability(pack)?.confirm_healthy(pack)?;
    let mut findings = Findings::default();
    if let Some(family) = pack.descriptor().diagnosis {
        family.diagnose(pack, &mut findings)?;
    }
    findings.failure.map_or(Ok(()), Err)
}

/// The agenda of a verification that is not the end of a calibration.
pub fn agenda(job: &'static str, pack: &Pack, fixture: &Fixture) -> Agenda {
    let is_apart = fixture.can_set_apart(pack.vitals().cells.len());
    let at_rest = is_apart.then_some(Point::AtRest);
    Agenda {
        job,
        points: at_rest.into_iter().chain([Point::UnderLoad]).collect(),
        is_survey: false,
    }
}

pub fn verify(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels) -> Result<Verification> {
    pack.host().progress("verifying", 0, 1);
    let comparable = capability(pack)?.prepare(pack)?;
    if fixture.agenda.stage(Point::UnderLoad).is_none() {
        fixture.agenda = agenda("Verification", pack, fixture);
    }
    let mut sampler = Sampler {
        pack,
        fixture,
        levels,
        comparable: &comparable,
    };
    let apart = sampler.cells_apart()?;
    let zero = unknown_zero(&mut sampler)?;
    if comparable.gauges {
        look_before_loading(sampler.pack, sampler.fixture)?;
    }
    let compared = match sampler.under_load(apart.as_deref()) {
        // A load that draws nothing may be the pack's doing, but one that cannot be set is not.
        Err(error) if error.code() == Code::Bench && fixture.is_loaded() => {
            return confirm_healthy(pack).and(Err(error));
        }
        compared => compared?,
    };
    let constants = constants(pack, levels, zero, &compared)?;
    let mut verification = Verification {
        as_found: !fixture.abilities.cell_source,
        not_tested: not_tested(pack, &comparable, &compared),
        missed_by_noise: compared.missed_by_noise(),
        failure: judge(&compared, &constants, levels).err(),
        comparisons: compared.rows.into_iter().chain(compared.apart).collect(),
        constants,
    };
    if verification.failure.is_none() {
        let has_thermometer = compared.reference.temperature_c.is_some();
        let needs_room = comparable.gauges && !has_thermometer;
        match confirm_healthy(pack)
            .and_then(|()| if needs_room { reads_room(pack) } else { Ok(()) })
        {
            Err(error) if error.blame() != Blame::Pack => return Err(error),
            health => verification.failure = health.err(),
        }
    }
    Ok(verification)
}

/// The raw current with none flowing, if this run has not seen the calibration itself.
fn unknown_zero(sampler: &mut Sampler) -> Result<Option<f64>> {
    match sampler.pack.descriptor().calibration {
        Ok(family) if sampler.pack.known.constants.is_empty() && sampler.fixture.is_idle() => {
            sampler.await_fresh_readings()?;
            family.raw_current(sampler.pack)
        }
        _ => Ok(None),
    }
}

/// Fails if a real cell is too flat to be loaded.
pub(super) fn look_before_loading(pack: &mut Pack, fixture: &mut Fixture) -> Result<()> {
    if fixture.abilities.cell_source {
        return Ok(());
    }
    let cells = pack.vitals().cells;
    let lowest = if fixture.abilities.is_manual {
        // The pack's own word spares the operator a round of measuring.
        pack.read_checked(&cells)?
            .iter()
            .filter_map(|cell| cell.number())
            .reduce(f64::min)
    } else {
        fixture
            .measure(Needs {
                cells: cells.len(),
                ..Needs::default()
            })?
            .lowest_mv()
    };
    lowest.map_or(Ok(()), |mv| fixture.refuse_flat_cell(mv))
}

fn constants(
    pack: &mut Pack,
    levels: &Levels,
    zero: Option<f64>,
    compared: &Compared,
) -> Result<Vec<Constant>> {
    let Ok(family) = pack.descriptor().calibration else {
        return Ok(Vec::new());
    };
    let mut constants = pack.known.constants.clone();
    if let Some(zero) = zero
        && let Some(loaded) = family.raw_current(pack)?
    {
        constants = family.current_constants(zero, loaded, compared.reference.discharge_ma);
    }
    family.bound_constants(pack, levels, &mut constants);
    Ok(constants)
}

fn judge(compared: &Compared, constants: &[Constant], levels: &Levels) -> Result<()> {
    // A reading that is far out anyway says nothing of the taps.
    if let Some(row) = compared
        .apart
        .as_ref()
        .filter(|row| !row.pass && !compared.is_gross())
    {
        fail!(
            OpenWire,
            "with neighbouring cells apart, a cell is {:.0} mV off: the tap between two cells \
             is open, and floats midway",
            row.error.unwrap_or_default().abs()
        );
    }
    let missed = compared
        .rows
        .iter()
        .filter(|row| !row.pass)
        .map(Comparison::describe);
    let mut misses: Vec<_> = missed
        .chain(constants.iter().filter_map(Constant::miss))
        .collect();
    if compared.noise_mv > levels.tolerances.cell_mv.max(2.0) {
        misses.push(format!(
            "a cell's readings scatter by {:.1} mV",
            compared.noise_mv
        ));
    }
    if misses.is_empty() {
        Ok(())
    } else {
        Err(Code::OutOfLimits.error(misses.join("; ")))
    }
}

fn reads_room(pack: &mut Pack) -> Result<()> {
    pack.host()
        .warn("the bench has no thermometer, so the temperature is not compared");
    if let Some(change) = pack.known.outdated_by {
        fail!(NotReady, "the pack needs recalibrating, since its {change} changed";
            next "run `packctl calibrate --recalibrate`");
    }
    let [reading] = pack.read_these([pack.vitals().temperature])?;
    if !reading
        .number()
        .is_some_and(|celsius| ROOM_C.contains(&celsius))
    {
        fail!(PackFault, "the pack reads {reading}, which is no room's temperature";
            next "check the thermistor and its table, or add a thermometer to the bench");
    }
    Ok(())
}

fn not_tested(pack: &Pack, comparable: &Comparable, compared: &Compared) -> Vec<&'static str> {
    let lacks = [
        (
            "cells_apart",
            compared.apart.is_none() && pack.vitals().cells.len() > 1,
        ),
        ("current", !comparable.gauges),
        ("temperature", compared.reference.temperature_c.is_none()),
    ];
    lacks
        .into_iter()
        .filter_map(|(name, is_lacking)| is_lacking.then_some(name))
        .collect()
}
