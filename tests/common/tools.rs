//! Tools that `cargo test` can go without, and that .ci/run installs.

use std::io::Write;
use std::process::Command;

/// Whether `tool` runs. If not, this says that the test is skipped, or fails it under `CI=true`.
#[track_caller]
pub fn is_installed(tool: &str) -> bool {
    let ran = Command::new(tool).arg("--version").output();
    if ran.is_ok_and(|output| output.status.success()) {
        return true;
    }
    let is_ci = std::env::var("CI").is_ok_and(|value| value == "true");
    assert!(!is_ci, "{tool} is not installed, and CI may skip no test");
    let thread = std::thread::current();
    let test = thread.name().unwrap_or("a test");
    let notice = format!("SKIPPED {test}: {tool} is not installed\n");
    // The harness would capture `eprintln!`, and hide it for a test that passes.
    std::io::stderr().write_all(notice.as_bytes()).unwrap();
    false
}
