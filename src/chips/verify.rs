//! Comparing a chip's readings with the bench.

use serde::Serialize;

use super::Verifiable;
use super::pack::Pack;
use crate::bench::{Fixture, Levels, Wanted};
use crate::error::{Code, Error, Result};
use crate::field::Unit;
use crate::field::quantity::tidy;

#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub name: &'static str,
    pub reference: f64,
    /// Absent where the chip gave no value, which fails.
    pub reading: Option<f64>,
    pub error: Option<f64>,
    pub limit: f64,
    pub unit: &'static str,
    pub pass: bool,
}

#[derive(Debug, Clone)]
pub struct Verification {
    pub comparisons: Vec<Comparison>,
    /// Whether the cells were measured as they are, for want of a cell simulator.
    pub as_found: bool,
    pub duration: std::time::Duration,
    /// Why the pack fails, if it does.
    pub failure: Option<Error>,
}

impl Verification {
    pub fn verdict(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }
}

pub fn verify(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels) -> Result<Verification> {
    let start = pack.link.clock.now();
    pack.host().progress("verifying", 0, 1);
    let verifiable = pack.family().prepare_to_verify(pack)?;
    let load_ma = if verifiable.gauges {
        levels.verify_ma
    } else {
        0
    };
    fixture.set(levels.verify_mv, load_ma)?;
    let mut settled = false;
    let comparisons = loop {
        let comparisons = match compare(pack, fixture, levels, &verifiable) {
            // A load that draws nothing may be the pack's doing.
            Err(error) if error.code() == Code::Bench => {
                return pack.family().confirm_healthy(pack).and(Err(error));
            }
            comparisons => comparisons?,
        };
        // Only a gross miss gets a second look, in case it was stale. A marginal one must not
        // get two chances at the noise.
        let is_gross =
            |row: &Comparison| row.error.is_none_or(|error| error.abs() > 10.0 * row.limit);
        if settled || !comparisons.iter().any(is_gross) {
            break comparisons;
        }
        settled = true;
    };
    let describe = |row: &Comparison| match row.error {
        Some(error) => format!(
            "{} is {error:+} {unit} off (limit {} {unit})",
            row.name,
            row.limit,
            unit = row.unit
        ),
        None => format!("{} has no value", row.name),
    };
    let misses: Vec<_> = comparisons
        .iter()
        .filter(|row| !row.pass)
        .map(describe)
        .collect();
    let failure = match misses.is_empty() {
        false => Some(Code::OutOfLimits.error(misses.join("; "))),
        true => match pack.family().confirm_healthy(pack) {
            Err(error) if error.code() != Code::PackFault => return Err(error),
            health => health.err(),
        },
    };
    Ok(Verification {
        comparisons,
        as_found: !fixture.has_cell_source,
        duration: pack.link.clock.now() - start,
        failure,
    })
}

fn compare(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    verifiable: &Verifiable,
) -> Result<Vec<Comparison>> {
    let vitals = pack.family().vitals(pack);
    // The bench measures while the chip's readings catch up.
    let caught_up = pack.link.clock.now() + verifiable.settling;
    let truth = fixture.measure(Wanted {
        cells: vitals.cells.len(),
        pack: !verifiable.totals.is_empty(),
        current: verifiable.gauges,
        temperature: verifiable.gauges,
    })?;
    let mut rows: Vec<_> = vitals
        .cells
        .iter()
        .zip(&truth.cells_mv)
        .map(|(name, mv)| (*name, *mv, levels.cell_tolerance_mv, Unit::Millivolt))
        .collect();
    for name in &verifiable.totals {
        let mv = if *name == vitals.voltage {
            truth.cells_mv.iter().sum()
        } else {
            truth.pack_mv
        };
        rows.push((
            name,
            mv,
            mv * levels.pack_tolerance_percent / 100.0,
            Unit::Millivolt,
        ));
    }
    if verifiable.gauges {
        let limit = truth.discharge_ma.abs() * levels.current_tolerance_percent / 100.0
            + levels.current_tolerance_ma;
        rows.push((vitals.current, -truth.discharge_ma, limit, Unit::Milliamp));
        match truth.temperature_c {
            Some(celsius) => rows.push((
                vitals.temperature,
                celsius,
                levels.temperature_tolerance_c,
                Unit::Celsius,
            )),
            None => pack
                .host()
                .warn("the bench has no thermometer, so the temperature is not compared"),
        }
    }
    let fields = pack.fields(&rows.iter().map(|row| row.0).collect::<Vec<_>>());
    pack.link
        .wait(caught_up.saturating_sub(pack.link.clock.now()))?;
    let readings = pack.read_surely(&fields)?;
    let hundredths = |value: f64| tidy((value * 100.0).round() / 100.0);
    let comparison =
        |((name, reference, limit, unit), reading): ((_, f64, f64, Unit), crate::Reading)| {
            let (reference, limit) = (hundredths(reference), hundredths(limit));
            let error = reading
                .number()
                .map(|reading| hundredths(reading - reference));
            let pass = error.is_some_and(|error| error.abs() <= limit);
            Comparison {
                name,
                reference,
                reading: reading.number(),
                error,
                limit,
                unit: unit.symbol(),
                pass,
            }
        };
    Ok(rows.into_iter().zip(readings).map(comparison).collect())
}
