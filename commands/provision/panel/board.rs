//! What the operator's screen shows.

use std::collections::VecDeque;
use std::mem::take;

use packctl::Error;
use packctl::unstable::provision::Attempt;

use crate::provision::results::{about, one_line};
use crate::provision::verdict::{Verdict, advice, is_unprotected};

/// For the summary. A loop has no end, and the records have the rest.
const MOST_LINES: usize = 1000;
const MOST_WARNINGS: usize = 20;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Phase {
    #[default]
    Open,
    Ending,
    Aborting,
}

#[derive(Clone)]
pub struct Ending {
    pub verdict: Verdict,
    pub is_unprotected: bool,
    pub simulated: bool,
    pub advice: String,
    pub reason: String,
    /// All of it, as a plain loop prints it.
    pub line: String,
}

impl Ending {
    pub fn of(attempt: &Attempt, dry_run: bool) -> Self {
        let (verdict, failure) = (Verdict::of(attempt, dry_run), attempt.failure.as_ref());
        let reason = |error| format!("{error}; pack: {}", attempt.record.pack_state);
        Self {
            verdict,
            is_unprotected: is_unprotected(&attempt.record.state),
            simulated: attempt.record.simulated,
            advice: failure.map_or("take it out, and put in the next pack".into(), advice),
            reason: failure.map(reason).unwrap_or_default(),
            line: format!("{} {}", verdict.word(), about(attempt)),
        }
    }
}

#[derive(Clone)]
pub enum State {
    Empty,
    /// It failed the self-test, and is tried again with each scan.
    Broken(String),
    Running {
        step: String,
        share: f64,
        warning: String,
    },
    Done(Ending),
}

#[derive(Clone)]
pub struct Tile {
    pub name: String,
    pub serial: String,
    pub state: State,
}

#[derive(Clone, Default)]
pub struct History {
    lines: VecDeque<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Default)]
pub struct Board {
    pub title: String,
    pub simulated: bool,
    pub has_colour: bool,
    pub tiles: Vec<Tile>,
    pub chosen: Option<usize>,
    pub typed: String,
    /// The latest trouble, in full.
    pub message: String,
    pub phase: Phase,
    pub rings: bool,
    /// Whether a verdict has come since the last view.
    pub has_news: bool,
    pub history: History,
    passes: usize,
    fails: usize,
    retries: usize,
}

impl Board {
    pub fn new<'a>(title: String, names: impl Iterator<Item = &'a str>) -> Self {
        let tile = |name: &str| Tile {
            name: name.into(),
            serial: String::new(),
            state: State::Empty,
        };
        Self {
            title,
            tiles: names.map(tile).collect(),
            ..Self::default()
        }
    }

    /// A copy to draw, which takes the bell and the news with it.
    pub fn view(&mut self) -> Self {
        let history = take(&mut self.history);
        let view = self.clone();
        (self.history, self.rings, self.has_news) = (history, false, false);
        view
    }

    pub fn mark_broken(&mut self, slot: usize, fault: &Error) {
        self.tiles[slot].state = State::Broken(format!("{fault}; {}", advice(fault)));
    }

    pub fn start(&mut self, slot: usize, serial: &str) {
        let tile = &mut self.tiles[slot];
        tile.serial = serial.into();
        tile.state = State::Running {
            step: "starting".into(),
            share: 0.0,
            warning: String::new(),
        };
        self.message.clear();
    }

    pub fn advance(&mut self, slot: usize, name: &str, done: usize, total: usize) {
        if let State::Running { step, share, .. } = &mut self.tiles[slot].state {
            (*step, *share) = (name.into(), (done as f64 / total.max(1) as f64).min(1.0));
        }
    }

    pub fn warn(&mut self, slot: usize, text: &str) {
        if let State::Running { warning, .. } = &mut self.tiles[slot].state {
            *warning = text.into();
        }
        let warnings = &mut self.history.warnings;
        if warnings.len() < MOST_WARNINGS && !warnings.iter().any(|known| known == text) {
            warnings.push(text.into());
        }
    }

    pub fn finish(&mut self, slot: usize, ending: Ending) {
        match ending.verdict {
            Verdict::Pass => self.passes += 1,
            Verdict::Fail => self.fails += 1,
            Verdict::Retry => self.retries += 1,
            Verdict::DryRun => {}
        }
        if matches!(ending.verdict, Verdict::Fail | Verdict::Retry) {
            (self.message, self.rings) = (ending.line.clone(), true);
        }
        if self.history.lines.len() == MOST_LINES {
            self.history.lines.pop_front();
        }
        self.history.lines.push_back(ending.line.clone());
        self.simulated |= ending.simulated;
        (self.tiles[slot].state, self.has_news) = (State::Done(ending), true);
    }

    /// The last pack's PASS must not stand over a new pack whose scan was refused.
    pub fn refuse(&mut self, slot: Option<usize>, error: &Error) {
        (self.message, self.rings) = (format!("{error}; {}", advice(error)), true);
        let Some(tile) = slot.map(|slot| &mut self.tiles[slot]) else {
            return;
        };
        if let State::Done(last) = &tile.state
            && (last.verdict == Verdict::Fail || last.is_unprotected)
        {
            return;
        }
        tile.serial.clear();
        tile.state = State::Done(Ending {
            verdict: Verdict::Retry,
            is_unprotected: false,
            simulated: false,
            advice: advice(error),
            reason: error.to_string(),
            line: String::new(),
        });
    }

    pub fn counters(&self) -> String {
        format!(
            "{} PASS  {} FAIL  {} RETRY",
            self.passes, self.fails, self.retries
        )
    }

    pub fn summary(&self) -> String {
        let lines = self.history.lines.iter().map(|line| one_line(line) + "\n");
        let mark = if self.simulated { " (simulated)" } else { "" };
        format!("{}{}{mark}\n", lines.collect::<String>(), self.counters())
    }
}
