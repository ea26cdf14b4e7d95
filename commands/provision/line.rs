//! A thread for each pack, and the attempts that they end in.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use indicatif::ProgressBar;
use packctl::Code;
use packctl::unstable::provision::{Attempt, Job};
use packctl::unstable::slots::Station;
use packctl::unstable::{Consent, Event, Host};

use super::results::{self, severity};
use crate::context::Context;
use crate::output;
use crate::terminal::{self, Terminal};

pub struct Line<'a> {
    pub job: &'a Job,
    pub station: &'a Station,
    pub context: &'a Context,
    /// In a loop with no end, only the worst attempt so far is kept.
    attempts: Mutex<Vec<Attempt>>,
    /// Whether each verdict is printed as it comes.
    streams: bool,
}

impl<'a> Line<'a> {
    pub fn new(job: &'a Job, station: &'a Station, context: &'a Context, streams: bool) -> Self {
        Self {
            job,
            station,
            context,
            attempts: Mutex::default(),
            streams,
        }
    }

    /// `None` where no thread could be started, which is an attempt's ERROR too.
    pub fn start<'s>(
        &'s self,
        scope: &'s Scope<'s, '_>,
        slot: usize,
        serial: String,
    ) -> Option<ScopedJoinHandle<'s, ()>> {
        let slot = &self.station.slots[slot];
        let terminal = &self.context.terminal;
        let label = format!("{} {serial}", slot.label()).trim().to_string();
        let bar = terminal.new_bar(&format!("{label:<20} "));
        let own_serial = serial.clone();
        let spawned = Builder::new().spawn_scoped(scope, move || {
            let host = SlotHost {
                terminal: terminal.clone(),
                bar: bar.clone(),
                label,
                shows_plan: self.job.options.dry_run,
            };
            let attempt = self.job.run(slot, &own_serial, Arc::new(host));
            bar.finish_and_clear();
            terminal.bars.remove(&bar);
            self.finish(attempt);
        });
        spawned
            .map_err(|cause| {
                let error = Code::Internal
                    .because("cannot start a thread for this slot", cause)
                    .next("raise this user's limits on processes and memory, or use fewer slots");
                self.finish(
                    self.job
                        .run_on(slot, &serial, terminal.clone(), |_| Err(error)),
                );
            })
            .ok()
    }

    fn finish(&self, attempt: Attempt) {
        let mut attempts = self.attempts.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.streams {
            attempts.push(attempt);
            return;
        }
        self.announce(&attempt);
        let is_worst = attempts
            .iter()
            .all(|kept| severity(kept) < severity(&attempt));
        if is_worst {
            *attempts = vec![attempt];
        }
    }

    fn announce(&self, attempt: &Attempt) {
        let dry_run = self.job.options.dry_run;
        let text = if self.context.globals.json {
            results::json_line(attempt, dry_run)
        } else {
            results::text_line(attempt, dry_run)
        };
        let printed = self.context.terminal.bars.suspend(|| output::print(&text));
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
    shows_plan: bool,
}

impl Host for SlotHost {
    fn event(&self, event: Event) {
        match event {
            Event::Note(text) => self.terminal.note(&format!("{}: {text}", self.label)),
            Event::Warning(text) => self.terminal.warn(&format!("{}: {text}", self.label)),
            Event::Progress { step, done, total } => {
                terminal::advance(&self.bar, step, done, total)
            }
            Event::Plan(changes) if self.shows_plan => self.terminal.note(&format!(
                "{}:\n{}",
                self.label,
                crate::flash::changes_table(changes, "now", "new")
            )),
            Event::Plan(_) => {}
        }
    }

    fn consent(&self) -> Consent {
        Consent::Given
    }

    fn ask(&self, prompt: &str) -> packctl::Result<Option<String>> {
        // A bar would draw over the question.
        self.bar.finish_and_clear();
        self.terminal.ask(&format!("{}: {prompt}", self.label))
    }
}
