//! Progress, prompts and errors, all on stderr.

mod input;

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use packctl::Error;
use packctl::unstable::text::escape;
use packctl::unstable::{Cancel, Consent, Event, Host};

use crate::events::{Events, Unit};
pub use input::Typed;
use input::{Ends, Input};

/// A scanner loop has no end.
const MOST_WARNINGS: usize = 200;

pub const RED: &str = "1;31";
pub const GREEN: &str = "1;32";
pub const YELLOW: &str = "1;33";

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub fn paint(stream: &impl IsTerminal, colour: &str, text: &str) -> String {
    if has_colour(stream) {
        format!("\x1b[{colour}m{text}\x1b[0m")
    } else {
        text.into()
    }
}

pub struct Terminal {
    consent: Consent,
    cancel: Cancel,
    /// Draws nothing unless stderr is a terminal.
    pub bars: MultiProgress,
    bar: Mutex<Option<ProgressBar>>,
    input: OnceLock<Mutex<Input>>,
    pub events: Option<Events>,
    warnings: Mutex<Vec<String>>,
}

impl Terminal {
    pub fn new(yes: bool, events: Option<Events>, cancel: Cancel) -> Self {
        let consent = match yes {
            true => Consent::Given,
            false if io::stdin().is_terminal() => Consent::Ask,
            false => Consent::Withheld,
        };
        Self {
            consent,
            cancel,
            bars: MultiProgress::new(),
            bar: Mutex::default(),
            input: OnceLock::new(),
            events,
            warnings: Mutex::default(),
        }
    }

    pub fn new_bar(&self, label: &str) -> ProgressBar {
        let style = ProgressStyle::with_template("{prefix}[{bar:30}] {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        self.bars.add(
            ProgressBar::new(1)
                .with_style(style.progress_chars("=> "))
                .with_prefix(escape(label)),
        )
    }

    pub fn end_progress(&self) {
        self.bar
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .inspect(|bar| bar.finish_and_clear());
    }

    pub fn say(&self, text: &str) {
        self.bars
            .suspend(|| drop(io::stderr().write_all(text.as_bytes())));
    }

    pub fn error(&self, error: &Error) {
        let heading = paint(
            &io::stderr(),
            RED,
            &format!("error[{}]", error.code().word()),
        );
        let excerpts = crate::excerpt::render(error.places(), has_colour(&io::stderr()));
        let pack = error.pack_state().map(|state| format!("  pack: {state}\n"));
        let advice = format!("{}  next: {}", pack.unwrap_or_default(), error.next_step());
        self.say(&format!(
            "{heading}: {}\n{excerpts}{}\n",
            escape(&error.to_string()),
            escape(&advice)
        ));
    }

    fn input(&self) -> MutexGuard<'_, Input> {
        let input = self.input.get_or_init(|| Mutex::new(Input::open()));
        input.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next scan on standard input, or `None` at its end.
    pub fn read_scan(&self) -> packctl::Result<Option<Typed>> {
        self.input().next(Ends::LineOrTab, &self.cancel)
    }

    /// Takes away whatever has been typed and not read, and gives its whole scans.
    pub fn take_type_ahead(&self) -> Vec<Typed> {
        self.input().drain()
    }
}

pub fn advance(bar: &ProgressBar, step: &str, done: usize, total: usize) {
    if !bar.is_hidden() {
        bar.update(|state| {
            state.set_len(total as u64);
            state.set_pos(done as u64);
        });
        bar.set_message(step.to_string());
    }
}

impl Terminal {
    /// The first of those that it has shown.
    pub fn warnings(&self) -> MutexGuard<'_, Vec<String>> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tells a script that asked for events.
    pub fn emit(&self, event: &Event, unit: Option<&Unit>) {
        if let Some(events) = &self.events {
            self.bars.suspend(|| events.print(event, unit));
        }
    }

    /// Tells whoever reads stderr.
    pub fn show(&self, event: Event) {
        if let Event::Warning(text) = event {
            let mut warnings = self.warnings();
            let has_room = warnings.len() < MOST_WARNINGS;
            warnings.extend(has_room.then(|| text.into()));
        }
        match event {
            Event::Note(text) => self.say(&format!("note: {}\n", escape(text))),
            Event::Warning(text) => self.say(&format!(
                "{}: {}\n",
                paint(&io::stderr(), YELLOW, "warning"),
                escape(text)
            )),
            Event::Progress { step, done, total } => {
                advance(
                    self.bar
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .get_or_insert_with(|| self.new_bar("")),
                    step,
                    done,
                    total,
                );
            }
            // Otherwise the changes are part of the result.
            Event::Plan(changes) if self.consent == Consent::Ask && !changes.is_empty() => {
                self.say(&(crate::flash::changes_table(changes, "now", "new") + "\n"))
            }
            Event::Step { .. } | Event::Plan(_) => {}
        }
    }
}

impl Host for Terminal {
    fn event(&self, event: Event) {
        self.emit(&event, None);
        self.show(event);
    }

    fn is_attended(&self) -> bool {
        io::stdin().is_terminal()
    }

    fn consent(&self) -> Consent {
        self.consent
    }

    fn ask(&self, prompt: &str) -> packctl::Result<Option<String>> {
        self.end_progress();
        self.say(&escape(prompt));
        let typed = self.input().next(Ends::Line, &self.cancel);
        let answer = typed.and_then(|typed| typed.map(Typed::whole).transpose());
        if !io::stdin().is_terminal() || !matches!(answer, Ok(Some(_))) {
            self.say("\n");
        }
        answer
    }
}
