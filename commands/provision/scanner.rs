//! What each scan of `--loop` means: a slot's label, a serial, or neither.

use packctl::unstable::serial::{folded, unframed};
use packctl::{Code, Error, Result};

use super::line::Line;
use crate::terminal::Typed;

pub enum Scan {
    Blank,
    Label {
        slot: usize,
        /// Whether it came where a serial could have, so that a caller may await an answer.
        for_serial: bool,
    },
    Serial(usize, String),
    /// With the slot that it was meant for, if that is known and free.
    Refused(Option<usize>, Error),
}

pub struct Scanner<'a> {
    line: &'a Line<'a>,
    /// With several slots, a slot's label is scanned before each serial.
    pub chosen: Option<usize>,
    last_refusal: Option<Error>,
}

fn refusal(scan: &str, why: &str, next: &str) -> Error {
    let shown: String = unframed(scan).chars().take(128).collect();
    Code::Usage
        .error(format!("{shown} was not started: {why}"))
        .next(next)
}

impl<'a> Scanner<'a> {
    pub fn new(line: &'a Line<'a>) -> Self {
        Self {
            line,
            chosen: None,
            last_refusal: None,
        }
    }

    pub fn has_one_slot(&self) -> bool {
        self.line.station.slots.len() == 1
    }

    pub fn prompt(&self) -> &'static str {
        if self.has_one_slot() {
            "scan a serial number for each pack; Ctrl-D ends"
        } else {
            "scan a slot's name and then the serial number in it; Ctrl-D ends"
        }
    }

    /// `is_early` where it was scanned while the only slot's pack was running.
    pub fn take(&mut self, typed: Typed, is_early: bool) -> Scan {
        let scanned = typed.whole();
        if let Ok(text) = &scanned {
            if folded(text).is_empty() {
                return Scan::Blank;
            }
            if let Ok(slot) = self.line.station.slot_index(text) {
                let for_serial = self.has_one_slot() || self.chosen.replace(slot).is_some();
                return Scan::Label { slot, for_serial };
            }
        }
        // A refusal uses up the label too.
        let slot = self.chosen.take().or(self.has_one_slot().then_some(0));
        match scanned.and_then(|text| self.accept(&text, slot, is_early)) {
            Ok((slot, serial)) => Scan::Serial(slot, serial),
            Err(error) => {
                self.last_refusal = Some(error.clone());
                let is_free = |slot: &usize| !is_early && self.line.running()[*slot].is_none();
                Scan::Refused(slot.filter(is_free), error)
            }
        }
    }

    fn accept(&self, scan: &str, slot: Option<usize>, is_early: bool) -> Result<(usize, String)> {
        const WAIT: &str = "wait for the verdict, swap the pack, then scan its label";
        if is_early {
            return Err(refusal(
                scan,
                "it was scanned while the last pack was running",
                WAIT,
            ));
        }
        let Some(slot) = slot else {
            return Err(refusal(
                scan,
                "scan its slot first",
                "scan the slot, then the serial",
            ));
        };
        let running = self.line.running();
        if running[slot].is_some() {
            return Err(refusal(scan, "that slot is still busy", WAIT));
        }
        let serial = self.line.job.accept_serial(scan)?;
        if running
            .iter()
            .flatten()
            .any(|other| folded(other) == folded(&serial))
        {
            let next = "scan the slot, then the label of the pack that is in it";
            return Err(refusal(scan, "another slot has the same serial", next));
        }
        Ok((slot, serial))
    }

    /// Fails with the last scan that was refused.
    pub fn outcome(self) -> Result<()> {
        self.last_refusal.map_or(Ok(()), Err)
    }
}
