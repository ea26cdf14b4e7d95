//! From keys to scans. In raw mode, a scanner's control characters arrive as Ctrl keys.

use std::time::{Duration, Instant};

use packctl::unstable::text::LONGEST_LINE;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::terminal::Typed;

const STX: char = '\u{2}';
/// Also Ctrl-C.
const ETX: char = '\u{3}';
/// Also Ctrl-D.
const EOT: char = '\u{4}';
const BACKSPACE: char = '\u{8}';
const CTRL_U: char = '\u{15}';
const ESC: char = '\u{1B}';
/// A scanner closes its frame sooner than a hand reaches Ctrl-C.
const LONGEST_PAUSE: Duration = Duration::from_millis(300);
const SHOWN_CHARACTERS: usize = 200;

#[derive(Debug, PartialEq)]
pub enum Action {
    Scan { typed: Typed, is_early: bool },
    End,
    Abort,
}

#[derive(Default)]
pub struct Keys {
    text: String,
    is_too_long: bool,
    /// Whether any of `text` came while the only slot was busy.
    is_early: bool,
    /// The time of the last key since an STX.
    framed_at: Option<Instant>,
}

impl Keys {
    pub fn press(&mut self, key: KeyEvent, is_busy: bool, now: Instant) -> Option<Action> {
        let character = character(key).filter(|_| !key.is_release())?;
        let is_framed = self
            .framed_at
            .take()
            .is_some_and(|at| now - at < LONGEST_PAUSE);
        self.framed_at = (character == STX || is_framed && character != ETX).then_some(now);
        self.is_early = is_busy || self.is_early && !self.text.is_empty();
        match character {
            ETX if !is_framed => return Some(Action::Abort),
            // Within a scan, EOT is part of a label.
            EOT if self.text.is_empty() => return Some(Action::End),
            '\n' | '\r' | '\t' | ETX => return Some(self.end_scan()),
            BACKSPACE => drop(self.text.pop()),
            CTRL_U => *self = Self::default(),
            _ if self.text.len() >= LONGEST_LINE => self.is_too_long = true,
            _ => self.text.push(character),
        }
        None
    }

    fn end_scan(&mut self) -> Action {
        let text = std::mem::take(&mut self.text);
        let typed = match std::mem::take(&mut self.is_too_long) {
            true => Typed::TooLong,
            false => Typed::Text(text),
        };
        Action::Scan {
            typed,
            is_early: self.is_early,
        }
    }

    /// The end of what is being typed.
    pub fn tail(&self) -> String {
        let start = self.text.char_indices().nth_back(SHOWN_CHARACTERS);
        self.text[start.map_or(0, |(at, _)| at)..].into()
    }
}

/// Whatever came as an escape sequence is kept as ESC, so that its scan is refused and not altered.
fn character(key: KeyEvent) -> Option<char> {
    let held = key.modifiers - KeyModifiers::SHIFT;
    Some(match key.code {
        KeyCode::Char(c @ 'a'..='z') if held == KeyModifiers::CONTROL => {
            (c as u8 - b'a' + 1).into()
        }
        KeyCode::Char(c @ '4'..='7') if held == KeyModifiers::CONTROL => {
            (c as u8 - b'4' + 0x1C).into()
        }
        // Windows reports AltGr so.
        KeyCode::Char(c)
            if held.is_empty() || held == KeyModifiers::CONTROL | KeyModifiers::ALT =>
        {
            c
        }
        KeyCode::Enter => '\n',
        KeyCode::Tab => '\t',
        KeyCode::Backspace => BACKSPACE,
        KeyCode::Modifier(_) | KeyCode::CapsLock | KeyCode::NumLock => return None,
        _ => ESC,
    })
}
