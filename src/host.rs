//! The way out of the library for progress and questions.

use crate::error::Result;
use crate::field::Change;
use crate::state::Overall;

pub enum Event<'a> {
    Note(&'a str),
    Warning(&'a str),
    /// A step begins. One on the bench knows its place among its job's.
    Step {
        name: &'a str,
        position: Option<Position>,
    },
    Progress {
        step: &'a str,
        done: usize,
        total: usize,
    },
    /// What a flash is about to change.
    Plan(&'a [Change]),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    /// Counted from 1.
    pub number: usize,
    pub total: usize,
}

/// Whether destructive steps are agreed to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Consent {
    Given,
    Ask,
    Withheld,
}

pub trait Host: Send + Sync {
    fn event(&self, event: Event);
    fn consent(&self) -> Consent;
    /// The operator's answer, or `None` where there is no operator any more.
    fn ask(&self, prompt: &str) -> Result<Option<String>>;

    /// Whether a person gives the answers, and not a program.
    fn is_attended(&self) -> bool {
        false
    }

    fn note(&self, text: &str) {
        self.event(Event::Note(text));
    }

    fn warn(&self, text: &str) {
        self.event(Event::Warning(text));
    }

    fn progress(&self, step: &str, done: usize, total: usize) {
        self.event(Event::Progress { step, done, total });
    }

    /// Fails unless the user agrees to `action`.
    fn agree(&self, action: &str) -> Result<()> {
        let refusal = |why: &str| -> Result<()> {
            Err(crate::error::Code::NeedsYes
                .error(format!("{why}: {action}"))
                .pack(Overall::Unchanged))
        };
        match self.consent() {
            Consent::Given => Ok(()),
            Consent::Withheld => refusal("this needs --yes"),
            Consent::Ask => match self.ask(&format!("About to {action}. Go on? [y/N] "))? {
                Some(answer) if crate::field::names::is_among(&answer, "y yes") => Ok(()),
                _ => refusal("not agreed")
                    .map_err(|error| error.next("run it again when you are ready")),
            },
        }
    }
}

/// For work that is gone through again once the user has seen it and agreed. It shows only
/// progress.
pub struct Agreed(pub std::sync::Arc<dyn Host>);

impl Host for Agreed {
    fn event(&self, event: Event) {
        if matches!(event, Event::Progress { .. }) {
            self.0.event(event);
        }
    }

    fn consent(&self) -> Consent {
        Consent::Given
    }

    fn ask(&self, prompt: &str) -> Result<Option<String>> {
        self.0.ask(prompt)
    }
}

/// Nobody is watching.
pub struct Unattended(pub Consent);

impl Host for Unattended {
    fn event(&self, _: Event) {}

    fn consent(&self) -> Consent {
        self.0
    }

    fn ask(&self, _: &str) -> Result<Option<String>> {
        Ok(None)
    }
}
