//! Folds placed rows into a [`Log`].

use super::row::{Columns, Entry, Kind, Recorded};
use super::states::Latest;
use super::timeline::Placed;
use super::{Log, Series};
use crate::ops::watch::{Curve, cell_number};

/// The readings that measure the pack's current and voltage, the best first. A log names no chip.
pub const CURRENTS: [&str; 4] = [
    "extended_current",
    "current",
    "adc_ichg_i2c",
    "average_current",
];
pub const VOLTAGES: [&str; 3] = ["voltage", "adc_vbat_i2c", "total_cell_voltage"];

#[derive(Default)]
struct Track {
    curve: Curve,
    latest: Latest,
    /// In the row at hand.
    number: Option<f64>,
    has_entry: bool,
}

#[derive(Default)]
pub struct Digest {
    pub log: Log,
    /// One for each column.
    tracks: Vec<Track>,
    currents: Vec<usize>,
    voltages: Vec<usize>,
    cells: Vec<usize>,
    /// The latest of this run.
    recorded: Option<Recorded>,
}

impl Digest {
    pub fn take(&mut self, placed: Placed, columns: &Columns) {
        if self.tracks.len() < columns.0.len() {
            self.adopt(columns);
        }
        self.count(&placed);
        let (seconds, row) = (placed.seconds, &placed.row);
        let is_break = placed.starts_run || placed.follows_gap;
        for track in &mut self.tracks {
            (track.number, track.has_entry) = (None, false);
            track.latest.seconds = track.latest.seconds.filter(|_| !is_break);
        }
        for (column, entry) in &row.entries {
            let (track, (name, kind)) = (&mut self.tracks[*column], &columns.0[*column]);
            track.has_entry = true;
            match entry {
                Entry::Number(number) => track.number = Some(*number),
                Entry::Words(words) => {
                    let reading = (name.as_str(), *kind == Kind::Flags);
                    self.log
                        .states
                        .take(reading, &mut track.latest, words, (seconds, row.time));
                }
            }
        }
        let extend = |curve: &mut Curve, value| {
            if is_break {
                curve.push(seconds, None);
            }
            curve.push(seconds, value);
        };
        for track in &mut self.tracks {
            extend(&mut track.curve, track.number);
            track.latest.seconds = track.latest.seconds.filter(|_| track.has_entry);
        }
        let spread = self.spread();
        extend(&mut self.log.spread, spread);
        let is_live = self.add_up(&placed);
        extend(
            &mut self.log.charge,
            self.log.totals.mah.net().filter(|_| is_live),
        );
        extend(
            &mut self.log.energy,
            self.log.totals.wh.net().filter(|_| is_live),
        );
        self.log.ending = placed.row.ending;
    }

    fn adopt(&mut self, columns: &Columns) {
        self.tracks.resize_with(columns.0.len(), Track::default);
        let named = |names: &[&str], unit: &str| {
            let kind = Kind::Number(unit.into());
            let place = |name: &&str| {
                columns
                    .0
                    .iter()
                    .position(|own| own.0 == *name && own.1 == kind)
            };
            names.iter().filter_map(place).collect()
        };
        (self.currents, self.voltages) = (named(&CURRENTS, "mA"), named(&VOLTAGES, "mV"));
        self.cells = (0..columns.0.len())
            .filter(|at| cell_number(&columns.0[*at].0).is_some())
            .collect();
    }

    fn count(&mut self, placed: &Placed) {
        let (log, row, seconds) = (&mut self.log, &placed.row, placed.seconds);
        if placed.follows_gap || (placed.starts_run && log.samples > 0) {
            log.gaps.add(seconds - placed.step_s, seconds);
        }
        if row.has_failed_read {
            let since = if placed.starts_run || placed.follows_gap {
                seconds
            } else {
                seconds - placed.step_s
            };
            log.failed_reads.add(since, seconds);
            log.failed += 1;
        }
        log.samples += 1;
        log.runs += u64::from(placed.starts_run);
        log.simulated += u64::from(row.simulated == Some(true));
        log.unmarked += u64::from(row.simulated.is_none());
        log.seconds = seconds;
        log.started = log.started.or(row.time);
        log.finished = row.time.or(log.finished);
    }

    fn spread(&self) -> Option<f64> {
        let cells = self.cells.iter().map(|cell| self.tracks[*cell].number);
        let (low, high) = cells
            .clone()
            .try_fold((f64::MAX, f64::MIN), |(low, high), mv| {
                Some((low.min(mv?), high.max(mv?)))
            })?;
        (self.cells.len() > 1).then_some(high - low)
    }

    /// Goes by the totals that `watch` wrote, or else by the current. False if the row has neither.
    fn add_up(&mut self, placed: &Placed) -> bool {
        let first_of = |columns: &[usize]| columns.iter().find_map(|own| self.tracks[*own].number);
        let (ma, mv) = (first_of(&self.currents), first_of(&self.voltages));
        if placed.starts_run {
            self.recorded = None;
        }
        let totals = &mut self.log.totals;
        match (self.recorded, placed.row.totals) {
            (Some(before), Some(now)) => {
                totals.mah.add(now.mah - before.mah);
                if let Some(wh) = now.wh {
                    totals.wh.add(wh - before.wh.unwrap_or(0.0));
                }
                totals.mah.uncovered_s += (now.uncovered_s - before.uncovered_s).max(0.0);
            }
            // The next row that has them makes up for this one.
            (Some(_), None) => return false,
            (None, now) => {
                let is_gap = placed.starts_run || placed.follows_gap || now.is_some();
                totals.step(placed.step_s, ma, mv, is_gap);
                if let Some(now) = now {
                    totals.mah.add(0.0);
                    now.wh.inspect(|_| totals.wh.add(0.0));
                }
            }
        }
        self.recorded = placed.row.totals;
        ma.is_some() || (self.recorded.is_some() && !placed.row.has_failed_read)
    }

    pub fn finish(mut self, columns: Columns) -> Log {
        for ((name, kind), Track { curve, .. }) in columns.0.into_iter().zip(self.tracks) {
            if let Kind::Number(unit) = kind {
                self.log.series.push(Series { name, unit, curve });
            }
        }
        self.log
    }
}
