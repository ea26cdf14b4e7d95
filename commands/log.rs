//! `-v`: the library's log, on stderr between the progress bars.

use std::io;
use std::sync::Arc;

use packctl::unstable::text::escape;
use tracing::Level;

use crate::terminal::Terminal;

struct Lines(Arc<Terminal>);

impl io::Write for Lines {
    /// Each event arrives as one write.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.say(&escape(&String::from_utf8_lossy(bytes)));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn start(verbosity: u8, terminal: Arc<Terminal>) {
    let level = match verbosity {
        0 => return,
        1 => Level::DEBUG,
        _ => Level::TRACE,
    };
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_writer(move || Lines(terminal.clone()))
        .init();
}
