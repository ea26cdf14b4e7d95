//! `--events`: a JSON line for each thing that happens before the result.

use std::sync::{Mutex, PoisonError};

use packctl::unstable::Event;
use serde_json::{Value, json};

use crate::output;

/// What the events are about, as far as that is known.
#[derive(Clone, Copy, Default)]
pub struct Subject {
    pub simulated: bool,
    pub chip: Option<&'static str>,
}

/// Which of a station's packs an event is about.
pub struct Unit {
    pub serial: String,
    pub slot: Option<String>,
}

#[derive(Default)]
pub struct Events(Mutex<Subject>);

impl Events {
    pub fn are_about(&self, subject: Subject) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = subject;
    }

    pub fn print(&self, event: &Event, unit: Option<&Unit>) {
        let mut line = match *event {
            Event::Note(message) => json!({"event": "note", "message": message}),
            Event::Warning(message) => json!({"event": "warning", "message": message}),
            Event::Step { name, position } => json!({
                "event": "step",
                "step": name,
                "number": position.map(|position| position.number),
                "total": position.map(|position| position.total),
            }),
            Event::Progress { step, done, total } => {
                json!({"event": "progress", "step": step, "done": done, "total": total})
            }
            Event::Plan(_) => return,
        };
        if let Some(Unit { serial, slot }) = unit {
            (line["serial"], line["slot"]) = (json!(serial), json!(slot));
        }
        let Subject { simulated, chip } = *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        line["format"] = Value::from(output::JSON_FORMAT);
        (line["simulated"], line["chip"]) = (json!(simulated), json!(chip));
        // A pack must not be left half done because nobody listens. The result has the verdict.
        let _ = output::print(&format!("{}\n", output::one_line(&line)));
    }
}
