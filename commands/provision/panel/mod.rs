//! `--loop` at a terminal: takes over the screen, and turns keys into scans.

mod board;
mod draw;
mod grid;
mod keys;
#[cfg(test)]
mod tests;

use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex};
use std::thread::Scope;
use std::time::{Duration, Instant};

use packctl::unstable::provision::Job;
use packctl::unstable::slots::{Slot, Station};
use packctl::unstable::{Consent, Event, Host};
use packctl::{Code, Error, Result};
use ratatui::DefaultTerminal;
use ratatui::backend::Backend;
use ratatui::crossterm::{event, execute, terminal};

use super::line::{Line, lock};
use super::scanner::{Scan, Scanner};
use crate::context::Context;
pub use board::Ending;
use board::{Board, Phase};
use keys::{Action, Keys};

pub type SharedBoard = Arc<Mutex<Board>>;

const TICK: Duration = Duration::from_millis(50);

/// Prompts, a log and a dry run's plan all need the normal screen.
pub fn suits(context: &Context, station: &Station) -> bool {
    let globals = &context.globals;
    let needs_lines = globals.json
        || globals.dry_run
        || globals.verbose > 0 && io::stderr().is_terminal()
        || station.slots.iter().any(Slot::has_manual_bench)
        || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    io::stdin().is_terminal() && io::stdout().is_terminal() && !needs_lines
}

pub fn board(
    context: &Context,
    job: &Job,
    station: &Station,
    faults: &[Option<Error>],
) -> SharedBoard {
    let profile = std::path::Path::new(&job.profile_name)
        .file_name()
        .unwrap_or_default();
    let title = format!("{} on {}", profile.display(), job.station);
    let mut board = Board::new(title, station.slots.iter().map(Slot::label));
    board.simulated = context.simulated;
    board.has_colour = crate::terminal::has_colour(&io::stdout());
    for (slot, fault) in faults.iter().enumerate() {
        fault
            .iter()
            .for_each(|fault| board.mark_broken(slot, fault));
    }
    Arc::new(Mutex::new(board))
}

/// Returns once every pack is done. Fails with the last scan that was refused.
pub fn run<'s>(line: &'s Line, scope: &'s Scope<'s, '_>, board: &SharedBoard) -> Result<()> {
    let mut scanner = Scanner::new(line);
    let cancel = &line.context.cancel;
    let shown =
        Screen::open().and_then(|mut screen| show(line, scope, board, &mut scanner, &mut screen));
    if let Err(cause) = shown {
        // With nobody to see a verdict, the line must stop.
        cancel.request();
        return Err(Code::Disk.because("cannot use the terminal", cause));
    }
    cancel.check().and_then(|()| scanner.outcome())
}

fn show<'s>(
    line: &'s Line,
    scope: &'s Scope<'s, '_>,
    board: &SharedBoard,
    scanner: &mut Scanner,
    screen: &mut Screen,
) -> io::Result<()> {
    let (events, mut keys) = (crate::dashboard::listen(), Keys::default());
    let cancel = &line.context.cancel;
    while lock(board).phase == Phase::Open || !line.is_idle() {
        let is_busy = || scanner.has_one_slot() && !line.is_idle();
        let action = match events.recv_timeout(TICK) {
            Ok(Ok(event::Event::Key(key))) => keys.press(key, is_busy(), Instant::now()),
            Ok(Err(cause)) => return Err(cause),
            Err(RecvTimeoutError::Disconnected) => return Err(io::ErrorKind::BrokenPipe.into()),
            _ => None,
        };
        let is_open = lock(board).phase == Phase::Open && !cancel.is_requested();
        match action {
            Some(Action::Abort) => cancel.request(),
            Some(Action::End) => lock(board).phase = Phase::Ending,
            Some(Action::Scan { typed, is_early }) if is_open => {
                match scanner.take(typed, is_early) {
                    Scan::Serial(slot, serial) => line.start(scope, slot, serial),
                    Scan::Refused(slot, error) => lock(board).refuse(slot, &error),
                    Scan::Label { .. } | Scan::Blank => {}
                }
            }
            _ => {}
        }
        let mut board = lock(board);
        if cancel.is_requested() {
            board.phase = Phase::Aborting;
        }
        (board.chosen, board.typed) = (scanner.chosen, keys.tail());
        if screen.is_due() {
            // A stalled terminal must not hold up a pack that reports its progress.
            let view = board.view();
            drop(board);
            screen.draw(&view)?;
        }
    }
    Ok(())
}

struct Screen {
    /// Its own drop panics once the terminal has been closed.
    terminal: ManuallyDrop<DefaultTerminal>,
    drawn: Option<Instant>,
}

impl Screen {
    fn open() -> io::Result<Self> {
        Ok(Self {
            terminal: ManuallyDrop::new(ratatui::try_init()?),
            drawn: None,
        })
    }

    /// A scanner types faster than a screen is worth drawing.
    fn is_due(&self) -> bool {
        self.drawn.is_none_or(|drawn| drawn.elapsed() >= TICK)
    }

    fn draw(&mut self, board: &Board) -> io::Result<()> {
        if board.has_news {
            self.wipe()?;
        }
        self.terminal.draw(|frame| board.draw(frame))?;
        self.drawn = Some(Instant::now());
        if board.rings {
            io::stdout().write_all(b"\x07")?;
        }
        io::stdout().flush()
    }

    /// A bench program may have written on the screen, and a slot's panic gives the screen back.
    fn wipe(&mut self) -> io::Result<()> {
        if !terminal::is_raw_mode_enabled()? {
            terminal::enable_raw_mode()?;
            execute!(io::stdout(), terminal::EnterAlternateScreen)?;
        }
        self.terminal.swap_buffers();
        self.terminal.backend_mut().clear()
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = ratatui::try_restore();
        let _ = self.terminal.show_cursor();
    }
}

pub fn print_summary(context: &Context, board: &SharedBoard) {
    let board = lock(board);
    board
        .history
        .warnings
        .iter()
        .for_each(|warning| context.terminal.warn(warning));
    // The terminal may be gone, and the records have it all.
    let _ = crate::output::print(&board.summary());
}

/// Shows a slot's progress on its tile.
pub struct TileHost(pub SharedBoard, pub usize);

impl Host for TileHost {
    fn event(&self, event: Event) {
        match event {
            Event::Progress { step, done, total } => {
                lock(&self.0).advance(self.1, step, done, total)
            }
            Event::Warning(text) => lock(&self.0).warn(self.1, text),
            Event::Note(_) | Event::Step { .. } | Event::Plan(_) => {}
        }
    }

    fn consent(&self) -> Consent {
        Consent::Given
    }

    fn ask(&self, _: &str) -> Result<Option<String>> {
        Ok(None)
    }
}
