//! Comparing a chip's readings with the bench.

use serde::Serialize;

use crate::bench::{Fixture, Flow, Levels, Needs, Reference};
use crate::chip::Vitals;
use crate::chip::capabilities::{Comparable, Verify};
use crate::chip::pack::Pack;
use crate::error::{Code, Error, Result};
use crate::field::quantity::tidy;
use crate::field::{Field, Reading};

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

pub fn verify(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels) -> Result<Verification> {
    let family = capability(pack)?;
    pack.host().progress("verifying", 0, 1);
    let comparable = family.prepare(pack)?;
    let load_ma = if comparable.gauges {
        Flow::Discharge(levels.verify_ma)
    } else {
        Flow::None
    };
    fixture.set(levels.verify_mv, load_ma)?;
    let comparisons = match compare_settled(pack, fixture, levels, &comparable) {
        // A load that draws nothing may be the pack's doing.
        Err(error) if error.code() == Code::Bench => {
            return family.confirm_healthy(pack).and(Err(error));
        }
        comparisons => comparisons?,
    };
    let misses: Vec<_> = comparisons
        .iter()
        .filter(|row| !row.pass)
        .map(Comparison::describe)
        .collect();
    let failure = if misses.is_empty() {
        match family.confirm_healthy(pack) {
            Err(error) if error.code() != Code::PackFault => return Err(error),
            health => health.err(),
        }
    } else {
        Some(Code::OutOfLimits.error(misses.join("; ")))
    };
    Ok(Verification {
        comparisons,
        as_found: !fixture.abilities.cell_source,
        failure,
    })
}

/// Only a gross miss gets a second look, in case it was stale. A marginal one must not get two
/// chances at the noise.
fn compare_settled(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    comparable: &Comparable,
) -> Result<Vec<Comparison>> {
    let is_gross = |row: &Comparison| row.error.is_none_or(|error| error.abs() > 10.0 * row.limit);
    let comparisons = compare(pack, fixture, levels, comparable)?;
    if comparisons.iter().any(is_gross) {
        return compare(pack, fixture, levels, comparable);
    }
    Ok(comparisons)
}

fn compare(
    pack: &mut Pack,
    fixture: &mut Fixture,
    levels: &Levels,
    comparable: &Comparable,
) -> Result<Vec<Comparison>> {
    let vitals = pack.vitals();
    // The bench measures while the chip's readings catch up.
    let caught_up = pack.link.clock.now() + comparable.settling;
    let reference = fixture.measure(Needs {
        cells: vitals.cells.len(),
        pack: !comparable.totals.is_empty(),
        current: comparable.gauges,
        temperature: comparable.gauges,
        ..Needs::default()
    })?;
    if comparable.gauges && reference.temperature_c.is_none() {
        pack.host()
            .warn("the bench has no thermometer, so the temperature is not compared");
    }
    let expectations = expectations(&vitals, comparable, &reference, levels);
    let fields: Vec<_> = expectations.iter().map(|expected| expected.field).collect();
    pack.link
        .wait(caught_up.saturating_sub(pack.link.clock.now()))?;
    let readings = pack.read_checked(&fields)?;
    Ok(expectations
        .iter()
        .zip(&readings)
        .map(|(expected, reading)| expected.against(reading))
        .collect())
}

/// What a reading should be, by the bench.
struct Expectation {
    field: &'static Field,
    reference: f64,
    limit: f64,
}

fn expectations(
    vitals: &Vitals,
    comparable: &Comparable,
    bench: &Reference,
    levels: &Levels,
) -> Vec<Expectation> {
    let mut rows = Vec::new();
    let mut expect = |field, reference, limit| {
        rows.push(Expectation {
            field,
            reference,
            limit,
        })
    };
    for (cell, mv) in vitals.cells.iter().zip(&bench.cells_mv) {
        expect(cell, *mv, levels.tolerances.cell_mv);
    }
    for total in &comparable.totals {
        let mv = if *total == vitals.voltage {
            bench.cells_mv.iter().sum()
        } else {
            bench.pack_mv
        };
        expect(total, mv, mv * levels.tolerances.pack_percent / 100.0);
    }
    if comparable.gauges {
        let share = bench.discharge_ma.abs() * levels.tolerances.current_percent / 100.0;
        expect(
            vitals.current,
            -bench.discharge_ma,
            share + levels.tolerances.current_ma,
        );
        if let Some(celsius) = bench.temperature_c {
            expect(vitals.temperature, celsius, levels.tolerances.temperature_c);
        }
    }
    rows
}

impl Expectation {
    fn against(&self, reading: &Reading) -> Comparison {
        let hundredths = |value: f64| tidy((value * 100.0).round() / 100.0);
        let (reference, limit) = (hundredths(self.reference), hundredths(self.limit));
        let error = reading
            .number()
            .map(|reading| hundredths(reading - reference));
        Comparison {
            name: self.field.name,
            reference,
            reading: reading.number(),
            error,
            limit,
            unit: self.field.quantity_unit().symbol(),
            pass: error.is_some_and(|error| error.abs() <= limit),
        }
    }
}

impl Comparison {
    fn describe(&self) -> String {
        let Self {
            name, limit, unit, ..
        } = self;
        match self.error {
            Some(error) => format!("{name} is {error:+} {unit} off (limit {limit} {unit})"),
            None => format!("{name} has no value"),
        }
    }
}
