//! `--loop`: serial numbers from a barcode scanner on standard input.

use std::thread::{Scope, ScopedJoinHandle};

use packctl::unstable::Host;
use packctl::{Code, Result};

use super::line::Line;

/// Runs until the input ends. Fails with the last scan that was refused.
pub fn run<'s>(line: &'s Line, scope: &'s Scope<'s, '_>) -> Result<()> {
    let terminal = &line.context.terminal;
    let mut scanner = Scanner {
        line,
        scope,
        chosen: None,
        running: Vec::new(),
    };
    terminal.note(scanner.prompt());
    let mut outcome = Ok(());
    while let Some(scanned) = terminal.read_line()? {
        if let Err(error) = scanner.take(scanned.trim()) {
            terminal.error(&error);
            outcome = Err(error);
        }
    }
    outcome
}

struct Scanner<'s, 'env> {
    line: &'s Line<'s>,
    scope: &'s Scope<'s, 'env>,
    /// With several slots, a slot's name is scanned before each serial.
    chosen: Option<usize>,
    running: Vec<Running<'s>>,
}

struct Running<'s> {
    slot: usize,
    serial: String,
    thread: ScopedJoinHandle<'s, ()>,
}

impl Scanner<'_, '_> {
    fn has_one_slot(&self) -> bool {
        self.line.station.slots.len() == 1
    }

    fn prompt(&self) -> &'static str {
        if self.has_one_slot() {
            "scan a serial number for each pack; Ctrl-D ends"
        } else {
            "scan a slot's name and then the serial number in it; Ctrl-D ends"
        }
    }

    fn take(&mut self, scanned: &str) -> Result<()> {
        if !self.has_one_slot()
            && let Ok(slot) = self.line.station.slot_index(scanned)
        {
            self.chosen = Some(slot);
        } else if !scanned.is_empty() {
            let slot = self.free_slot_for(scanned)?;
            let serial = self.line.job.accept_serial(scanned)?;
            self.start(slot, &serial);
        }
        Ok(())
    }

    /// Uses up the slot that was scanned, also where it is refused.
    fn free_slot_for(&mut self, serial: &str) -> Result<usize> {
        let refusal = |why: &str| {
            Code::Usage
                .error(format!("{serial} was not started: {why}"))
                .next("scan it again")
        };
        if self.has_one_slot() {
            return Ok(0);
        }
        let Some(slot) = self.chosen.take() else {
            return Err(refusal("scan its slot first"));
        };
        self.running.retain(|run| !run.thread.is_finished());
        if self.running.iter().any(|run| run.slot == slot) {
            return Err(refusal("that slot is still busy"));
        }
        if self.running.iter().any(|run| run.serial == serial) {
            return Err(refusal("another slot has the same serial"));
        }
        Ok(slot)
    }

    fn start(&mut self, slot: usize, serial: &str) {
        let Some(thread) = self.line.start(self.scope, slot, serial.into()) else {
            return;
        };
        if self.has_one_slot() {
            // The next pack needs the same slot.
            let _ = thread.join();
        } else {
            self.running.push(Running {
                slot,
                serial: serial.into(),
                thread,
            });
        }
    }
}
