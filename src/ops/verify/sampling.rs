//! Taking readings and references together, and as many readings as their noise calls for.

use super::comparison::{Comparison, Expectation};
use crate::bench::{Fixture, Flow, Levels, Needs, Point, Reference};
use crate::chip::capabilities::Comparable;
use crate::chip::pack::Pack;
use crate::error::{Code, Result, fail};
use crate::field::{Field, Reading, Unit};

/// These show whether there is any noise.
const LEAST_SAMPLES: usize = 3;
/// These cut it to a quarter.
const MOST_SAMPLES: usize = 16;
/// What rounding alone can make of two readings.
const QUIET_MV: f64 = 2.0;
/// An error of this many limits is no noise, but may be a stale reading.
const GROSS: f64 = 10.0;

pub struct Sampler<'a> {
    pub pack: &'a mut Pack,
    pub fixture: &'a mut Fixture,
    pub levels: &'a Levels,
    pub comparable: &'a Comparable,
}

pub struct Compared {
    pub reference: Reference,
    /// The cells come first.
    pub rows: Vec<Comparison>,
    /// The cell that followed its own voltage least well, while its neighbours' differed.
    pub apart: Option<Comparison>,
    /// The standard deviation of the noisiest cell, or 0 if one sample was enough.
    pub noise_mv: f64,
}

impl Compared {
    pub fn is_gross(&self) -> bool {
        self.rows.iter().any(|row| row.share() > GROSS)
    }

    pub fn missed_by_noise(&self) -> bool {
        let (cells, others) = self.rows.split_at(self.reference.cells_mv.len());
        let is_near = |row: &Comparison| {
            row.error
                .is_some_and(|error| error.abs() <= row.limit + 2.0 * self.noise_mv)
        };
        cells.iter().any(|row| !row.pass)
            && cells.iter().all(is_near)
            && others.iter().chain(&self.apart).all(|row| row.pass)
    }
}

impl Sampler<'_> {
    pub fn await_fresh_readings(&mut self) -> Result<()> {
        let fresh = self.fixture.changed_at + self.comparable.settling;
        self.pack
            .link
            .wait(fresh.saturating_sub(self.pack.link.clock.now()))
    }

    fn read(&mut self, fields: &[&'static Field]) -> Result<Vec<Option<f64>>> {
        Ok(self
            .pack
            .read_checked(fields)?
            .iter()
            .map(Reading::number)
            .collect())
    }

    /// Takes the load off. Gives each cell's error with its neighbours apart, if the bench can.
    pub fn cells_apart(&mut self) -> Result<Option<Vec<f64>>> {
        let cells = self.pack.vitals().cells;
        self.fixture.begin(Point::AtRest);
        // On real cells, that is not worth an operator's time.
        if self.fixture.abilities.cell_source || !self.fixture.abilities.is_manual {
            self.fixture.set_apart(self.levels, cells.len())?;
        }
        if !self.fixture.can_set_apart(cells.len()) {
            return Ok(None);
        }
        let reference = self.fixture.measure(Needs {
            cells: cells.len(),
            ..Needs::default()
        })?;
        let gaps = reference
            .cells_mv
            .windows(2)
            .map(|pair| (pair[0] - pair[1]).abs());
        let least = gaps.fold(f64::INFINITY, f64::min);
        if least < 0.6 * self.gap_mv() {
            fail!(Bench,
                "neighbouring cells are set {} mV apart, and measure {least:.0} mV apart", self.gap_mv();
                next "check that the cell simulator sets each cell, and the order of its channels");
        }
        self.await_fresh_readings()?;
        let readings = self.read(&cells)?.into_iter().zip(&reference.cells_mv);
        Ok(Some(
            readings
                .map(|(reading, mv)| reading.unwrap_or(0.0) - mv)
                .collect(),
        ))
    }

    fn gap_mv(&self) -> f64 {
        self.levels.verify_mv.abs_diff(self.levels.apart_mv).into()
    }

    pub fn under_load(&mut self, errors_apart: Option<&[f64]>) -> Result<Compared> {
        let flow = if self.comparable.gauges {
            Flow::Discharge(self.levels.verify_ma)
        } else {
            Flow::None
        };
        self.fixture.begin(Point::UnderLoad);
        self.fixture.set(self.levels.verify_mv, flow)?;
        let first = self.compare(errors_apart)?;
        let abilities = self.fixture.abilities;
        let has_operator = abilities.is_manual && !abilities.is_scripted;
        // An operator's slip must not cost the pack its calibration.
        let doubted = first.rows.iter().filter(|row| has_operator && !row.pass);
        let doubted: Vec<_> = doubted.map(|row| row.name).collect();
        if !first.is_gross() && (doubted.is_empty() || self.fixture.agenda.is_survey) {
            return Ok(first);
        }
        if has_operator {
            self.pack.host().warn(&format!(
                "the pack disagrees on {}; measure once more, before it is judged",
                doubted.join(", ")
            ));
        }
        self.pack.link.wait(self.comparable.settling)?;
        match self.compare(errors_apart) {
            // A pack that misreads so badly may have cut the load off by now.
            Err(error) if error.code() == Code::Bench => Ok(first),
            second => second,
        }
    }

    fn compare(&mut self, errors_apart: Option<&[f64]>) -> Result<Compared> {
        let (vitals, comparable) = (self.pack.vitals(), self.comparable);
        // The bench measures while the chip's readings catch up.
        let reference = self.fixture.measure(Needs {
            cells: vitals.cells.len(),
            pack: comparable.terminals.is_some(),
            current: comparable.gauges,
            temperature: comparable.gauges,
            may_stop: false,
        })?;
        let expectations =
            Expectation::all(&vitals, comparable, &reference, &self.levels.tolerances);
        let fields: Vec<_> = expectations.iter().map(|expected| expected.field).collect();
        let (mut samples, cells) = (Vec::new(), vitals.cells.len());
        self.await_fresh_readings()?;
        loop {
            samples.push(self.read(&fields)?);
            let rows: Vec<_> = expectations
                .iter()
                .enumerate()
                .map(|(index, expected)| {
                    expected.against(column(&samples, index).map(|values| mean(&values)))
                })
                .collect();
            let noise = (0..cells)
                .filter_map(|cell| column(&samples, cell))
                .map(|values| deviation(&values));
            let compared = Compared {
                reference: reference.clone(),
                apart: errors_apart.and_then(|errors| self.worst_apart(errors, &rows)),
                noise_mv: noise.fold(0.0, f64::max),
                rows,
            };
            if is_decided(&compared, samples.len()) {
                return Ok(compared);
            }
            self.pack.link.wait(comparable.settling / 2)?;
        }
    }

    /// An open tap puts both of its cells half the gap out, whatever errors they have besides.
    fn worst_apart(&self, errors_apart: &[f64], rows: &[Comparison]) -> Option<Comparison> {
        let shifts = errors_apart
            .iter()
            .zip(rows)
            .filter_map(|(apart, row)| Some(apart - row.error?));
        let worst = shifts.max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        Some(Comparison::new(
            "cells_apart",
            "mV",
            0.0,
            Some(worst),
            self.gap_mv() / 4.0,
        ))
    }
}

fn is_decided(compared: &Compared, samples: usize) -> bool {
    // A temperature is too slow to be noisy.
    let is_clear = |row: &Comparison| row.share() <= 0.5 || row.unit == Unit::Celsius.symbol();
    let shift = compared
        .apart
        .as_ref()
        .and_then(|row| row.error)
        .unwrap_or(0.0);
    match samples {
        _ if compared.is_gross() => true,
        1 => compared.rows.iter().all(is_clear) && shift.abs() <= QUIET_MV,
        _ if samples < LEAST_SAMPLES => false,
        _ if samples < MOST_SAMPLES => compared.noise_mv <= QUIET_MV / 3.0,
        _ => true,
    }
}

/// `None` if any sample lacks the value.
fn column(samples: &[Vec<Option<f64>>], index: usize) -> Option<Vec<f64>> {
    samples.iter().map(|sample| sample[index]).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    (squares / (values.len() - 1).max(1) as f64).sqrt()
}
