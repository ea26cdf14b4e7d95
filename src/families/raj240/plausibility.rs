//! Checks of the raw values before a slot is spent. The firmware itself stores whatever it sees.
//!
//! Gains vary by board, so the checks compare cells with each other, high with low, and discharge
//! with zero. Nominal figures only bound what any board could give.

use std::time::Duration;

use super::commands::*;
use super::constants::Pair;
use super::functions::CONVERT;
use crate::bench::Reference;
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::smbus::Link;

const TYPICAL_CELL_GAIN: f64 = 4.5;
const POSSIBLE_CELL_GAIN: std::ops::Range<f64> = 2.0..10.0;
const LEAST_PACK_GAIN: f64 = 0.1;
/// Counts per mA on a 0.04 mΩ shunt.
const LEAST_CURRENT_GAIN: f64 = 0.05;
const POSSIBLE_ZERO: std::ops::Range<f64> = 98_304.0..163_840.0;
/// How far two channels, or two levels of one, may differ in gain.
const GAIN_SPREAD: f64 = 0.12;
/// Well above any noise that averaging can cope with, so that none is blamed on a wire.
const STEADY_CELL_MV: f64 = 25.0;
const STEADY_PACK_SHARE: f64 = 0.003;
const STEADY_CURRENT_COUNTS: f64 = 100.0;
/// A conversion only copies the latest current, which is integrated over this long.
pub const CURRENT_CYCLE: Duration = ms(250);

#[derive(Debug, Clone)]
pub struct Sample {
    pub cells: Vec<f64>,
    pub pack: f64,
    pub current: f64,
}

/// A sample, with what the bench measured meanwhile.
pub struct Point {
    pub sample: Sample,
    pub reference: Reference,
}

/// The conversion has no done flag. It takes about 20 ms a channel.
fn conversion_time(cells: usize) -> Duration {
    ms(20) * (cells as u32 + 2)
}

pub fn convert(link: &mut Link, cells: usize, slowness: u32) -> Result<()> {
    // It stores nothing, so repeating it after a NACK does no harm.
    link.retrying(|link, _| link.write_word(EXTRA_FUNCTION, CONVERT))?;
    link.wait(conversion_time(cells) * slowness)
}

fn sample(link: &mut Link, cells: usize, slowness: u32) -> Result<Sample> {
    convert(link, cells, slowness)?;
    link.poll(ms(1000), ms(5), |link| {
        link.read_word(OPERATION_STATUS).map(Some)
    })?;
    let current = super::read::read_command(link, reading::AD_VALUE_OF_CURRENT)?;
    Ok(Sample {
        cells: (0..cells as u8)
            .map(|cell| link.read_word(RAW_CELL_1 + cell).map(f64::from))
            .collect::<Result<_>>()?,
        pack: link.read_word(RAW_PACK)?.into(),
        current: current.number().unwrap_or(0.0),
    })
}

/// Samples until two running, at least `apart`, pass `judge`. Each retry waits longer, in case the
/// values were stale.
pub fn steady(
    link: &mut Link,
    cells: usize,
    apart: Duration,
    judge: impl Fn(&Sample, &Sample) -> Result<()>,
) -> Result<Sample> {
    let mut earlier = sample(link, cells, 1)?;
    let mut slownesses = [1, 2, 3, 4, 6].into_iter().peekable();
    loop {
        link.wait(apart.saturating_sub(conversion_time(cells)))?;
        let later = sample(link, cells, slownesses.next().unwrap_or(1))?;
        match judge(&earlier, &later) {
            Err(_) if slownesses.peek().is_some() => earlier = later,
            verdict => return verdict.map(|()| later),
        }
    }
}

fn alike(a: f64, b: f64) -> bool {
    (a - b).abs() <= GAIN_SPREAD * a.max(b)
}

fn gains(sample: &Sample, reference: &Reference) -> Vec<f64> {
    sample
        .cells
        .iter()
        .zip(&reference.cells_mv)
        .map(|(raw, mv)| raw / mv)
        .collect()
}

fn open_wire(cells: &[usize], symptom: &str) -> Result<()> {
    let names: Vec<_> = cells
        .iter()
        .map(|index| format!("cell {}", index + 1))
        .collect();
    if names.is_empty() {
        return Ok(());
    }
    fail!(
        OpenWire,
        "{}: {symptom}, which points to an open or loose sense wire",
        names.join(" and ")
    )
}

/// The voltage channels and the zero of the current. `low` is the low point, once it is taken.
pub fn judge_voltages(
    earlier: &Sample,
    later: &Sample,
    reference: &Reference,
    low: Option<&Point>,
) -> Result<()> {
    judge_cells(earlier, later, reference, low)?;
    judge_pack(earlier, later, reference, low)?;
    if !POSSIBLE_ZERO.contains(&later.current) {
        return Err(shunt_fault(format!(
            "the raw current is {} with no load, where about 131072 is expected",
            later.current
        )));
    }
    steady_current(earlier, later, 0.0)
}

/// The gain that most cells share; between equals, the one nearer the usual.
fn common_gain(gain: &[f64]) -> f64 {
    let rank = |candidate: f64| {
        let company = gain
            .iter()
            .filter(|other| alike(candidate, **other))
            .count();
        company as f64 - (candidate - TYPICAL_CELL_GAIN).abs() / 100.0
    };
    let possible = gain
        .iter()
        .copied()
        .filter(|gain| POSSIBLE_CELL_GAIN.contains(gain));
    possible
        .max_by(|a, b| rank(*a).total_cmp(&rank(*b)))
        .unwrap_or(TYPICAL_CELL_GAIN)
}

fn judge_cells(
    earlier: &Sample,
    later: &Sample,
    reference: &Reference,
    low: Option<&Point>,
) -> Result<()> {
    let gain = gains(later, reference);
    let cells_where = |is_wrong: &dyn Fn(usize) -> bool| {
        (0..gain.len())
            .filter(|cell| is_wrong(*cell))
            .collect::<Vec<_>>()
    };
    let common = common_gain(&gain);
    let odd = cells_where(&|cell| !alike(gain[cell], common));
    let raws: Vec<_> = odd
        .iter()
        .map(|cell| later.cells[*cell].to_string())
        .collect();
    let expected = odd
        .first()
        .map_or(0.0, |cell| common * reference.cells_mv[*cell]);
    open_wire(
        &odd,
        &format!(
            "raw value {} where about {expected:.0} is expected",
            raws.join(" and ")
        ),
    )?;
    if let Some(low) = low {
        let low_gain = gains(&low.sample, &low.reference);
        open_wire(
            &cells_where(&|cell| !alike(gain[cell], low_gain[cell])),
            "the raw value does not follow the cell simulator",
        )?;
    }
    let moved =
        |cell: usize| (earlier.cells[cell] - later.cells[cell]).abs() > STEADY_CELL_MV * common;
    open_wire(&cells_where(&moved), "the raw value is not steady")
}

fn judge_pack(
    earlier: &Sample,
    later: &Sample,
    reference: &Reference,
    low: Option<&Point>,
) -> Result<()> {
    let pack_gain = later.pack / reference.pack_mv;
    if pack_gain < LEAST_PACK_GAIN
        || low.is_some_and(|low| !alike(pack_gain, low.sample.pack / low.reference.pack_mv))
    {
        fail!(
            OpenWire,
            "the PACK pin's raw value {} does not suit {:.0} mV, which points to an open wire",
            later.pack,
            reference.pack_mv
        );
    }
    if (earlier.pack - later.pack).abs() > STEADY_PACK_SHARE * later.pack + 10.0 {
        fail!(
            OpenWire,
            "the PACK pin's raw value is not steady: {}, then {}",
            earlier.pack,
            later.pack
        );
    }
    Ok(())
}

pub fn judge_discharge(
    earlier: &Sample,
    later: &Sample,
    zero: &Sample,
    discharge_ma: f64,
) -> Result<()> {
    let rise = later.current - zero.current;
    if rise < (LEAST_CURRENT_GAIN * discharge_ma).max(20.0) {
        return Err(shunt_fault(format!(
            "the raw current moves by {rise} counts for a discharge of {discharge_ma:.0} mA"
        )));
    }
    steady_current(earlier, later, rise)
}

fn steady_current(earlier: &Sample, later: &Sample, rise: f64) -> Result<()> {
    if (earlier.current - later.current).abs() > STEADY_CURRENT_COUNTS + rise / 100.0 {
        return Err(shunt_fault(format!(
            "the raw current is not steady: {}, then {}",
            earlier.current, later.current
        )));
    }
    Ok(())
}

fn shunt_fault(message: String) -> crate::error::Error {
    Code::OpenWire
        .error(message)
        .next("check the shunt's sense wires, and that the load's current runs through the shunt")
}

impl Point {
    pub fn cell(&self, index: usize) -> Pair {
        Pair {
            raw: self.sample.cells[index],
            reference: self.reference.cells_mv[index],
        }
    }

    pub fn pack(&self) -> Pair {
        Pair {
            raw: self.sample.pack,
            reference: self.reference.pack_mv,
        }
    }
}
