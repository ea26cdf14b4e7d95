//! The live view of `watch`: takes over the terminal, and handles its keys.

mod cells;
mod draw;
mod fit;
mod items;
mod plots;
#[cfg(test)]
mod tests;
mod view;

use std::io;
use std::mem::ManuallyDrop;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use packctl::unstable::watch::{Sample, Watch};
use packctl::unstable::{Cancel, Pack};
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};

use view::View;

const TICK: Duration = Duration::from_millis(100);

pub struct Dashboard {
    /// Its own drop panics once the terminal has been closed.
    terminal: ManuallyDrop<DefaultTerminal>,
    events: Receiver<io::Result<Event>>,
    view: View,
}

impl Dashboard {
    /// Takes over the terminal until dropped. ratatui gives it back on a panic too.
    pub fn open(pack: &Pack, simulated: bool) -> io::Result<Self> {
        let view = View::new(pack, simulated);
        Ok(Self {
            terminal: ManuallyDrop::new(ratatui::try_init()?),
            events: listen(),
            view,
        })
    }

    pub fn show(&mut self, sample: Sample, watch: &Watch) -> io::Result<()> {
        self.view.take(sample, watch);
        self.draw()
    }

    fn draw(&mut self) -> io::Result<()> {
        self.terminal.draw(|frame| self.view.draw(frame)).map(drop)
    }

    /// Handles keys for `duration`. False if the user has quit.
    pub fn wait(&mut self, duration: Duration, cancel: &Cancel) -> anyhow::Result<bool> {
        let end = Instant::now() + duration;
        loop {
            let left = end.saturating_duration_since(Instant::now());
            if let Ok(event) = self.events.recv_timeout(left.min(TICK)) {
                match event? {
                    Event::Key(key) if is_interrupt(key) => cancel.request(),
                    Event::Key(key) if is_quit(key) => return Ok(false),
                    _ => self.draw()?,
                }
            }
            cancel.check()?;
            if Instant::now() >= end {
                return Ok(true);
            }
        }
    }
}

impl Drop for Dashboard {
    fn drop(&mut self) {
        let _ = ratatui::try_restore();
        let _ = self.terminal.show_cursor();
    }
}

/// In raw mode, Ctrl-C is only a key.
fn is_interrupt(key: KeyEvent) -> bool {
    key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL)
}

fn is_quit(key: KeyEvent) -> bool {
    matches!(key.code, KeyCode::Char('q' | 'Q') | KeyCode::Esc)
}

/// On a thread of its own, because crossterm's poll never returns from a closed terminal.
pub fn listen() -> Receiver<io::Result<Event>> {
    let (sender, events) = mpsc::sync_channel(0);
    std::thread::spawn(move || {
        loop {
            let event = match event::poll(TICK) {
                Ok(true) => event::read(),
                Ok(false) => continue,
                Err(cause) => Err(cause),
            };
            if sender.send(event).is_err() {
                return;
            }
        }
    });
    events
}
