//! An `exec:` bench for tests where there is no shell. It logs to `requests` in its folder.

use std::io::Write;

use serde_json::{Value, json};

#[cfg(windows)]
fn processes_on_console() -> u32 {
    use windows_sys::Win32::System::Console::GetConsoleProcessList;
    let mut ids = [0; 8];
    // SAFETY: the count is that of the buffer.
    unsafe { GetConsoleProcessList(ids.as_mut_ptr(), ids.len() as u32) }
}

fn main() -> anyhow::Result<()> {
    let mut log = std::fs::File::create("requests")?;
    for argument in std::env::args().skip(1) {
        writeln!(log, "argument {argument}")?;
    }
    #[cfg(windows)]
    writeln!(log, "shares its console: {}", processes_on_console() > 1)?;
    eprintln!("the test bench has started");
    let mut load_ma = json!(0);
    for line in std::io::stdin().lines() {
        let request: Value = serde_json::from_str(&line?)?;
        if request["op"] == "set" {
            load_ma = request["discharge_ma"].clone();
        } else if request["op"] == "off" {
            // Long enough for a packctl that does not wait to be gone.
            packctl::Clock::sleep(
                &packctl::SystemClock::default(),
                std::time::Duration::from_millis(200),
            );
            load_ma = json!(0);
        }
        writeln!(log, "{request}")?;
        let reply =
            json!({"ok": true, "cells_mv": [3700, 3700], "pack_mv": 7400, "discharge_ma": load_ma});
        println!("{reply}");
    }
    Ok(())
}
