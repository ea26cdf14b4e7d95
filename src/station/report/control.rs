//! A measurement's control chart: subgroup means in time order, and the slots that stray.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::Timestamp;

use super::attempt::{Attempt, Fixture};
use super::{Report, Series};

const MOST_SUBGROUPS: usize = 50;
const LEAST_SUBGROUPS: usize = 4;
const LEAST_SIZE: usize = 5;
/// One chart in eight has a point beyond three sigma by chance, so a verdict takes this many, or
/// one that is `FAR_OUT`.
const MANY_OUT: usize = 3;
const FAR_OUT: f64 = 4.5;
/// A failed pack this many sigma from the good ones is broken, and would hide any drift.
const WILD: f64 = 6.0;
/// Slots are compared in each of these stretches too, so that recent wear shows.
const STRETCHES: usize = 10;
/// A slot strays by this many standard errors, and by `MATTERS` sigma: no two are quite alike.
const UNLIKELY: f64 = 4.0;
const MATTERS: f64 = 0.5;

pub struct Chart {
    pub centre: f64,
    /// From the centre to either control limit.
    pub reach: f64,
    pub size: usize,
    pub subgroups: Vec<Subgroup>,
    pub is_out_of_control: bool,
    pub strays: Vec<Stray>,
    /// The values of broken packs, which were left out.
    pub wild: usize,
}

pub struct Subgroup {
    pub started: Option<Timestamp>,
    pub mean: f64,
    pub is_out: bool,
}

pub struct Stray {
    pub name: String,
    /// Its mean in each stretch, with how far along the chart that is, from 0 to 1.
    pub means: Vec<(f64, f64)>,
}

type Point<'a> = (&'a Attempt, f64);

/// A running mean and sum of squared deviations.
#[derive(Clone, Copy, Default)]
struct Spread {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Spread {
    fn of<'a>(points: impl IntoIterator<Item = &'a Point<'a>>) -> Self {
        let mut spread = Self::default();
        points.into_iter().for_each(|(_, value)| spread.add(*value));
        spread
    }

    fn add(&mut self, value: f64) {
        let step = value - self.mean;
        self.count += 1.0;
        self.mean += step / self.count;
        self.squares += step * (value - self.mean);
    }
}

/// The standard deviation within groups, which a difference between them does not widen.
fn pooled<'a>(groups: impl IntoIterator<Item = &'a Spread>) -> f64 {
    let (squares, freedom) = groups
        .into_iter()
        .fold((0.0, 0.0), |(squares, freedom), group| {
            (squares + group.squares, freedom + group.count - 1.0)
        });
    (squares / f64::max(freedom, 1.0)).sqrt()
}

fn parts(length: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).map(move |part| part * length / count..(part + 1) * length / count)
}

impl Report {
    /// `None` where the values are too few, or all alike.
    pub fn chart(&self, series: &Series) -> Option<Chart> {
        let sources = series
            .sources
            .iter()
            .map(|place| &self.attempts[*place as usize]);
        let values = series.values.iter().map(|value| f64::from(*value));
        let mut points: Vec<Point> = sources.zip(values).collect();
        points.sort_by_cached_key(|(attempt, _)| attempt.rank);
        let good = Spread::of(points.iter().filter(|(attempt, _)| attempt.has_passed()));
        if good.count >= (LEAST_SUBGROUPS * LEAST_SIZE) as f64 {
            let most = WILD * pooled([&good]);
            points.retain(|(own, value)| own.has_passed() || (value - good.mean).abs() <= most);
        }
        let count = (points.len() / LEAST_SIZE).min(MOST_SUBGROUPS);
        let whole = Spread::of(&points);
        if count < LEAST_SUBGROUPS || whole.squares <= 0.0 {
            return None;
        }
        let groups = Vec::from_iter(parts(points.len(), count).map(|part| &points[part]));
        let spreads: Vec<_> = groups.iter().map(|group| Spread::of(*group)).collect();
        let error = pooled(&spreads) / (whole.count / count as f64).sqrt();
        let is_beyond = |mean: f64, sigmas: f64| (mean - whole.mean).abs() > sigmas * error;
        let subgroups = groups.iter().zip(&spreads).map(|(group, spread)| Subgroup {
            started: group[0].0.started,
            mean: spread.mean,
            is_out: is_beyond(spread.mean, 3.0),
        });
        let subgroups: Vec<_> = subgroups.collect();
        Some(Chart {
            centre: whole.mean,
            reach: 3.0 * error,
            size: points.len() / count,
            is_out_of_control: subgroups.iter().filter(|own| own.is_out).count() >= MANY_OUT
                || subgroups.iter().any(|own| is_beyond(own.mean, FAR_OUT)),
            subgroups,
            strays: strays(&points),
            wild: series.values.len() - points.len(),
        })
    }
}

type BySlot<'a> = BTreeMap<Fixture<'a>, Spread>;

fn by_slot<'a>(points: &[Point<'a>]) -> BySlot<'a> {
    let mut slots = BySlot::new();
    for (attempt, value) in points {
        slots.entry(attempt.fixture()).or_default().add(*value);
    }
    slots
}

fn strays(points: &[Point]) -> Vec<Stray> {
    let whole = by_slot(points);
    let stretches = parts(points.len(), STRETCHES).map(|part| by_slot(&points[part]));
    let stretches: Vec<_> = stretches.collect();
    let sigma = pooled(stretches.iter().flat_map(BySlot::values));
    let mut found = apart(&whole, pooled(whole.values()));
    found.extend(stretches.iter().flat_map(|slots| apart(slots, sigma)));
    found.sort();
    found.dedup();
    let stray = |fixture: Fixture| {
        let means = stretches.iter().enumerate().filter_map(|(place, slots)| {
            Some((
                (place as f64 + 0.5) / STRETCHES as f64,
                slots.get(&fixture)?.mean,
            ))
        });
        Stray {
            name: fixture.to_string(),
            means: means.collect(),
        }
    };
    found.into_iter().map(stray).collect()
}

/// The slots far from the median slot, which a stray one does not pull along.
fn apart<'a>(slots: &BySlot<'a>, sigma: f64) -> Vec<Fixture<'a>> {
    let mut slots = Vec::from_iter(
        slots
            .iter()
            .filter(|(_, own)| own.count >= LEAST_SIZE as f64),
    );
    if slots.len() < 2 {
        return Vec::new();
    }
    slots.sort_by(|(_, a), (_, b)| a.mean.total_cmp(&b.mean));
    let (below, above) = (slots[(slots.len() - 1) / 2].1, slots[slots.len() / 2].1);
    let (median, count) = (
        below.mean.midpoint(above.mean),
        below.count.min(above.count),
    );
    slots.retain(|(_, own)| {
        let error = (1.0 / own.count + 1.0 / count).sqrt();
        (own.mean - median).abs() > sigma * (UNLIKELY * error).max(MATTERS)
    });
    slots.into_iter().map(|(fixture, _)| *fixture).collect()
}
