//! Puts the rows of one or more runs on one time axis, and finds the gaps between them.

use std::collections::VecDeque;

use super::row::Row;
use crate::error::{Result, fail};
use crate::ops::watch::totals::longest_step;

/// A log does not state its interval, so a step is held against this many on either side.
const NEIGHBOURS: usize = 4;
/// The first row of a run has an `elapsed_s` below this.
const START_S: f64 = 0.05;
const CLOCK_JUMP_S: f64 = 5.0;
const LONGEST_RUN_S: f64 = 1e9;

pub struct Placed {
    pub row: Row,
    /// From the start of the log.
    pub seconds: f64,
    /// From the row before.
    pub step_s: f64,
    pub starts_run: bool,
    /// Samples are missing before it.
    pub follows_gap: bool,
}

#[derive(Default)]
pub struct Timeline {
    /// Rows that wait for the steps after them.
    waiting: VecDeque<Placed>,
    /// The steps of this run around the first that waits.
    steps: VecDeque<f64>,
    /// Its `elapsed_s` and `time`, and its place.
    previous: Option<(f64, Option<jiff::Timestamp>, f64)>,
    has_just_gone_back: bool,
    /// Runs whose `time` does not tell how long after the one before they began.
    pub unplaced_runs: u64,
    pub clock_jumps: u64,
}

impl Timeline {
    /// Gives the rows that are now settled.
    pub fn push(&mut self, row: Row) -> Result<Vec<Placed>> {
        if !(0.0..LONGEST_RUN_S).contains(&row.elapsed_s) {
            fail!(BadFile, "elapsed_s cannot be {}", row.elapsed_s;
                next "correct or remove that line");
        }
        let (step_s, starts_run) = self.step_to(&row)?;
        let seconds = self.previous.map_or(0.0, |(.., seconds)| seconds + step_s);
        self.previous = Some((row.elapsed_s, row.time, seconds));
        let mut settled = Vec::new();
        if starts_run {
            settled = self.finish();
        } else {
            self.steps.push_back(step_s);
            if self.steps.len() > 2 * NEIGHBOURS + 1 {
                self.steps.pop_front();
            }
        }
        self.waiting.push_back(Placed {
            row,
            seconds,
            step_s,
            starts_run,
            follows_gap: false,
        });
        if self.waiting.len() > NEIGHBOURS {
            settled.extend(self.settle());
        }
        Ok(settled)
    }

    /// Ends the run, and gives the last of its rows.
    pub fn finish(&mut self) -> Vec<Placed> {
        let settled = std::iter::from_fn(|| self.settle()).collect();
        self.steps.clear();
        settled
    }

    fn settle(&mut self) -> Option<Placed> {
        let mut placed = self.waiting.pop_front()?;
        if !placed.starts_run && placed.step_s > longest_step(0.0) {
            let mut steps = Vec::from(self.steps.clone());
            steps.sort_by(f64::total_cmp);
            placed.follows_gap = placed.step_s > longest_step(steps[(steps.len() - 1) / 2]);
        }
        Some(placed)
    }

    /// The seconds since the row before, and whether this one starts a run.
    fn step_to(&mut self, row: &Row) -> Result<(f64, bool)> {
        let Some((elapsed_s, time, _)) = self.previous else {
            return Ok((0.0, true));
        };
        let step = row.elapsed_s - elapsed_s;
        let by_calendar = row
            .time
            .zip(time)
            .map(|(now, then)| now.duration_since(then).as_secs_f64());
        let went_back = std::mem::replace(&mut self.has_just_gone_back, step < 0.0);
        let agree = by_calendar.is_some_and(|own| (own - step).abs() < START_S);
        if step < 0.0 && (went_back || agree && row.elapsed_s >= START_S) {
            fail!(BadFile, "the rows are out of order"; next "sort them by time, the oldest first");
        }
        if by_calendar.is_some_and(|own| own > 0.0 && (900.0..1100.0).contains(&(step / own))) {
            fail!(BadFile, "elapsed_s runs 1000 times as fast as time: its decimal points are lost";
                next "plot the log that `watch` wrote, or import it with `.` as the decimal mark");
        }
        let starts_again =
            row.elapsed_s < START_S && !agree && (by_calendar.is_some() || step == 0.0);
        if step < 0.0 || starts_again {
            let pause = by_calendar.filter(|pause| *pause > 0.0);
            self.unplaced_runs += u64::from(pause.is_none());
            return Ok((pause.unwrap_or(0.0), true));
        }
        self.clock_jumps +=
            u64::from(by_calendar.is_some_and(|own| (own - step).abs() > CLOCK_JUMP_S));
        Ok((step, false))
    }
}
