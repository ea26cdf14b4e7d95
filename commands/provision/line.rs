//! A thread for each pack, and the attempts that they end in.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, Scope};

use indicatif::ProgressBar;
use packctl::Code;
use packctl::unstable::provision::{Attempt, Job};
use packctl::unstable::slots::Station;
use packctl::unstable::{Consent, Event, Host};

use super::panel::{Ending, SharedBoard, TileHost};
use super::results::{self, severity};
use crate::context::Context;
use crate::events::Unit;
use crate::output;
use crate::terminal::{self, Terminal};

/// Where the verdicts go.
pub enum Show {
    AtTheEnd,
    Lines,
    Panel(SharedBoard),
}

pub struct Line<'a> {
    pub job: &'a Job,
    pub station: &'a Station,
    pub context: &'a Context,
    show: Show,
    /// In a loop with no end, only the worst attempt so far is kept.
    attempts: Mutex<Vec<Attempt>>,
    /// The serial that each slot is busy with.
    running: Mutex<Vec<Option<String>>>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Line<'a> {
    pub fn new(job: &'a Job, station: &'a Station, context: &'a Context, show: Show) -> Self {
        Self {
            job,
            station,
            context,
            show,
            attempts: Mutex::default(),
            running: Mutex::new(vec![None; station.slots.len()]),
        }
    }

    pub fn running(&self) -> Vec<Option<String>> {
        lock(&self.running).clone()
    }

    pub fn is_idle(&self) -> bool {
        !lock(&self.running).iter().any(Option::is_some)
    }

    /// Where no thread can be started, that is the attempt's ERROR.
    pub fn start<'s>(&'s self, scope: &'s Scope<'s, '_>, slot: usize, serial: String) {
        lock(&self.running)[slot] = Some(serial.clone());
        if let Show::Panel(board) = &self.show {
            lock(board).start(slot, &serial);
        }
        let own_serial = serial.clone();
        let work = move || self.finish(slot, self.attempt(slot, &own_serial));
        if let Err(cause) = Builder::new().spawn_scoped(scope, work) {
            let error = Code::Internal
                .because("cannot start a thread for this slot", cause)
                .next("raise this user's limits on processes and memory, or use fewer slots");
            let (place, host) = (&self.station.slots[slot], self.context.terminal.clone());
            self.finish(slot, self.job.run_on(place, &serial, host, |_| Err(error)));
        }
    }

    /// Runs one pack on this thread.
    pub fn attempt(&self, index: usize, serial: &str) -> Attempt {
        let slot = &self.station.slots[index];
        if let Show::Panel(board) = &self.show {
            return self
                .job
                .run(slot, serial, Arc::new(TileHost(board.clone(), index)));
        }
        let terminal = &self.context.terminal;
        let label = format!("{} {serial}", slot.label()).trim().to_string();
        let bar = terminal.new_bar(&format!("{label:<20} "));
        let host = SlotHost {
            terminal: terminal.clone(),
            bar: bar.clone(),
            label,
            unit: Unit {
                serial: serial.into(),
                slot: slot.name.clone(),
            },
            shows_plan: self.job.options.dry_run,
        };
        let attempt = self.job.run(slot, serial, Arc::new(host));
        bar.finish_and_clear();
        terminal.bars.remove(&bar);
        attempt
    }

    pub fn finish(&self, slot: usize, attempt: Attempt) {
        let mut attempts = lock(&self.attempts);
        // Whoever has seen the verdict must find the slot free.
        let mut running = lock(&self.running);
        running[slot] = None;
        let dry_run = self.job.options.dry_run;
        match &self.show {
            Show::AtTheEnd => return attempts.push(attempt),
            Show::Panel(board) => lock(board).finish(slot, Ending::of(&attempt, dry_run)),
            Show::Lines => {
                drop(running);
                self.print(&match self.context.globals.json {
                    true => results::json_line(&attempt, dry_run),
                    false => results::text_line(&attempt, dry_run),
                });
            }
        }
        if attempts
            .first()
            .is_none_or(|kept| severity(kept) < severity(&attempt))
        {
            *attempts = vec![attempt];
        }
    }

    pub fn print(&self, text: &str) {
        let printed = self.context.terminal.bars.suspend(|| output::print(text));
        // With nobody to see a verdict, the line must stop.
        if !printed.unwrap_or(false) {
            self.context.cancel.request();
        }
    }

    /// In the order of the slots.
    pub fn into_attempts(self) -> Vec<Attempt> {
        let mut attempts = self
            .attempts
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        attempts.sort_by_key(|attempt| {
            let mut slots = self.station.slots.iter();
            slots.position(|slot| slot.name == attempt.record.slot)
        });
        attempts
    }
}

/// Consent was given once, for every slot.
struct SlotHost {
    terminal: Arc<Terminal>,
    bar: ProgressBar,
    label: String,
    unit: Unit,
    shows_plan: bool,
}

impl Host for SlotHost {
    fn event(&self, event: Event) {
        // The steps that a script sees are those of the record.
        if !matches!(
            event,
            Event::Step {
                position: Some(_),
                ..
            }
        ) {
            self.terminal.emit(&event, Some(&self.unit));
        }
        let (terminal, label) = (&self.terminal, &self.label);
        match event {
            Event::Note(text) => terminal.show(Event::Note(&format!("{label}: {text}"))),
            Event::Warning(text) => terminal.show(Event::Warning(&format!("{label}: {text}"))),
            Event::Progress { step, done, total } => {
                terminal::advance(&self.bar, step, done, total)
            }
            Event::Plan(changes) if self.shows_plan => {
                let table = crate::flash::changes_table(changes, "now", "new");
                terminal.show(Event::Note(&format!("{label}:\n{table}")));
            }
            Event::Step { .. } | Event::Plan(_) => {}
        }
    }

    fn is_attended(&self) -> bool {
        self.terminal.is_attended()
    }

    fn consent(&self) -> Consent {
        Consent::Given
    }

    fn ask(&self, prompt: &str) -> packctl::Result<Option<String>> {
        // A bar would draw over the question.
        self.bar.finish_and_clear();
        let (above, question) = prompt.split_at(prompt.rfind('\n').map_or(0, |end| end + 1));
        self.terminal
            .ask(&format!("{above}{}: {question}", self.label))
    }
}
