//! `--loop` in lines of text or JSON.

use std::io::{self, IsTerminal};
use std::thread::Scope;

use packctl::unstable::Host;
use packctl::unstable::serial::unframed;
use packctl::{Code, Error, Result};
use serde_json::{Value, json};

use super::line::Line;
use super::scanner::{Scan, Scanner};
use super::verdict::Verdict;
use crate::output;
use crate::terminal::Typed;

/// Runs until the input ends. Fails with the last scan that was refused.
pub fn run<'s>(line: &'s Line, scope: &'s Scope<'s, '_>) -> Result<()> {
    let terminal = &line.context.terminal;
    let mut lines = Lines {
        line,
        scanner: Scanner::new(line),
    };
    terminal.note(lines.scanner.prompt());
    while let Some(typed) = terminal.read_scan()? {
        match lines.take(typed, false) {
            Some((slot, serial)) if lines.scanner.has_one_slot() => lines.run_alone(slot, &serial),
            Some((slot, serial)) => line.start(scope, slot, serial),
            None => {}
        }
    }
    lines.scanner.outcome()
}

struct Lines<'a> {
    line: &'a Line<'a>,
    scanner: Scanner<'a>,
}

impl Lines<'_> {
    /// A program's queue of serials is kept. An operator's would all be run on this one pack.
    fn run_alone(&mut self, slot: usize, serial: &str) {
        let attempt = self.line.attempt(slot, serial);
        let early = match io::stdin().is_terminal() {
            true => self.line.context.terminal.take_type_ahead(),
            false => Vec::new(),
        };
        self.line.finish(slot, attempt);
        for typed in early {
            self.take(typed, true);
        }
    }

    /// Gives a slot and serial to run, and answers any other scan.
    fn take(&mut self, typed: Typed, is_early: bool) -> Option<(usize, String)> {
        let text = match &typed {
            Typed::Text(text) => Some(unframed(text).to_string()),
            Typed::TooLong => None,
        };
        match self.scanner.take(typed, is_early) {
            Scan::Serial(slot, serial) => return Some((slot, serial)),
            Scan::Refused(slot, error) => {
                self.line.context.terminal.error(&error);
                self.refuse(text, slot, &error);
            }
            Scan::Label { slot, .. } if self.line.context.globals.events => {
                self.answer(None, json!({"event": "scan", "slot": self.name(slot)}));
            }
            Scan::Label {
                slot,
                for_serial: true,
            } => {
                let error = Code::Usage.error("this is a slot's label, and no serial");
                self.refuse(text, Some(slot), &error.next("scan the pack's serial"));
            }
            // A script that reads a line per serial would take a label's line for the verdict.
            Scan::Label { .. } | Scan::Blank => {}
        }
        None
    }

    fn name(&self, slot: usize) -> Option<&str> {
        self.line.station.slots[slot].name.as_deref()
    }

    fn refuse(&self, scan: Option<String>, slot: Option<usize>, error: &Error) {
        let keys = json!({
            "serial": scan,
            "slot": slot.and_then(|slot| self.name(slot)),
            "outcome": null,
            "record": null,
            "verdict": Verdict::Retry.word(),
        });
        self.answer(Some(error), keys);
    }

    fn answer(&self, error: Option<&Error>, keys: Value) {
        let context = self.line.context;
        if let (true, Value::Object(keys)) = (context.globals.json, keys) {
            let chip = Some(self.line.job.profile.chip.name);
            self.line
                .print(&(output::document(context.simulated, chip, error, keys) + "\n"));
        }
    }
}
