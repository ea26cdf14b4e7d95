//! Progress, prompts and errors, all on stderr.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use packctl::Error;
use packctl::unstable::text::{self, escape};
use packctl::unstable::{Cancel, Consent, Event, Host};

pub const RED: &str = "1;31";
pub const GREEN: &str = "1;32";
const YELLOW: &str = "1;33";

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
    input: OnceLock<Mutex<Receiver<String>>>,
}

/// Reads on a thread of its own, so that waiting for a line cannot block an interrupt.
fn read_lines() -> Mutex<Receiver<String>> {
    let (sender, receiver) = sync_channel(0);
    std::thread::spawn(move || {
        let (mut stdin, mut line) = (io::stdin().lock(), Vec::new());
        while (&mut stdin)
            .take(text::LONGEST_LINE as u64)
            .read_until(b'\n', &mut line)
            .is_ok_and(|count| count > 0)
        {
            // A scanner may end its lines with CR alone.
            let decoded =
                text::decode(&line).unwrap_or_else(|_| String::from_utf8_lossy(&line).into());
            if decoded
                .lines()
                .any(|line| sender.send(line.to_string()).is_err())
            {
                return;
            }
            line.clear();
        }
    });
    Mutex::new(receiver)
}

impl Terminal {
    pub fn new(yes: bool, cancel: Cancel) -> Self {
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

    /// The next line of standard input, or `None` at its end.
    pub fn read_line(&self) -> packctl::Result<Option<String>> {
        let lines = self
            .input
            .get_or_init(read_lines)
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        loop {
            self.cancel.check()?;
            match lines.recv_timeout(Duration::from_millis(50)) {
                Err(RecvTimeoutError::Timeout) => {}
                line => return Ok(line.ok()),
            }
        }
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

impl Host for Terminal {
    fn event(&self, event: Event) {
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
            Event::Plan(_) => {}
        }
    }

    fn consent(&self) -> Consent {
        self.consent
    }

    fn ask(&self, prompt: &str) -> packctl::Result<Option<String>> {
        self.end_progress();
        self.say(&escape(prompt));
        let answer = self.read_line();
        if !io::stdin().is_terminal() || !matches!(answer, Ok(Some(_))) {
            self.say("\n");
        }
        answer
    }
}
