//! Ctrl-C and SIGTERM. A job that has something to clean up is asked to stop, and is waited for.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use packctl::unstable::Cancel;
use packctl::{Clock, SystemClock};

/// Enough for a job that looks at its `Cancel` to end by itself.
const GRACE: Duration = Duration::from_millis(300);

static NEEDS_CLEAN_UP: AtomicBool = AtomicBool::new(false);

/// From now on, an interrupt never ends the process by itself.
pub fn await_clean_up() {
    NEEDS_CLEAN_UP.store(true, Ordering::SeqCst);
}

/// Until there is something to clean up, `give_up` ends a job that is stuck, as on a FIFO.
pub fn handle(cancel: Cancel, give_up: impl Fn() + Send + 'static) -> Result<(), ctrlc::Error> {
    keeping_nohup(|| {
        ctrlc::set_handler(move || {
            cancel.request();
            SystemClock::default().sleep(GRACE);
            if !NEEDS_CLEAN_UP.load(Ordering::SeqCst) {
                give_up();
            }
        })
    })
}

/// The handler takes SIGHUP too, which must stay ignored under `nohup`.
#[cfg(unix)]
fn keeping_nohup<T>(install: impl FnOnce() -> T) -> T {
    // SAFETY: ignoring a signal runs no code.
    let ignore = || unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    let was_ignored = ignore() == libc::SIG_IGN;
    let outcome = install();
    if was_ignored {
        ignore();
    }
    outcome
}

#[cfg(not(unix))]
fn keeping_nohup<T>(install: impl FnOnce() -> T) -> T {
    install()
}
