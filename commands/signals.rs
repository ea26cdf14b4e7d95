//! Ctrl-C, SIGTERM and a closed console. A job that has something to clean up is asked to stop,
//! and is waited for.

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
    #[cfg(windows)]
    let closing = cancel.clone();
    keeping_nohup(|| {
        ctrlc::set_handler(move || {
            cancel.request();
            SystemClock::default().sleep(GRACE);
            if !NEEDS_CLEAN_UP.load(Ordering::SeqCst) {
                give_up();
            }
        })
    })?;
    #[cfg(windows)]
    console::wait_on_close(closing).map_err(ctrlc::Error::System)?;
    Ok(())
}

#[cfg(windows)]
mod console {
    use std::sync::OnceLock;

    use packctl::unstable::Cancel;
    use windows_sys::Win32::System::Console::{
        CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler,
    };

    static CANCEL: OnceLock<Cancel> = OnceLock::new();

    /// The newest handler is asked first, so this must come after ctrlc's.
    pub fn wait_on_close(cancel: Cancel) -> std::io::Result<()> {
        CANCEL.get_or_init(|| cancel);
        // SAFETY: the handler lasts as long as the process.
        match unsafe { SetConsoleCtrlHandler(Some(on_event), 1) } {
            0 => Err(std::io::Error::last_os_error()),
            _ => Ok(()),
        }
    }

    /// After a close, Windows ends the process when this returns, or else in about 5 s. So it never
    /// returns, and the process ends with `main`.
    extern "system" fn on_event(event: u32) -> i32 {
        if matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
            return 0;
        }
        CANCEL.wait().request();
        loop {
            std::thread::park();
        }
    }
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
