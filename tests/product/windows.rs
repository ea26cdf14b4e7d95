//! The console's events, command lines and COM ports of Windows.

use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::Child;
use std::ptr::{null, null_mut};

use windows_sys::Win32::System::Console::{CTRL_C_EVENT, CTRL_CLOSE_EVENT};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows_sys::Win32::System::Threading::{
    CREATE_NO_WINDOW, CreateRemoteThread, GetExitCodeThread, INFINITE, LPTHREAD_START_ROUTINE,
    TerminateProcess, WaitForSingleObject,
};
use windows_sys::{s, w};

use crate::support::*;

/// INT is Ctrl-C, and TERM closes the console. Each comes as Windows sends it, on a new thread,
/// but to this child alone. A close ends the process as soon as its handler returns.
pub fn signal(child: &Child, name: &str) {
    let process = child.as_raw_handle();
    let is_ended = match name {
        "INT" => {
            run_handlers(child, CTRL_C_EVENT);
            false
        }
        "TERM" => run_handlers(child, CTRL_CLOSE_EVENT),
        _ => true,
    };
    if is_ended {
        // SAFETY: the process is our child.
        unsafe { TerminateProcess(process, u32::MAX) };
    }
}

/// Whether they returned. Otherwise the child's exit ended their thread.
fn run_handlers(child: &Child, event: u32) -> bool {
    let (process, mut code) = (child.as_raw_handle(), 0);
    // SAFETY: the process is our child, and a system library has one address in every process.
    unsafe {
        let routine = GetProcAddress(GetModuleHandleW(w!("kernelbase.dll")), s!("CtrlRoutine"));
        let routine: LPTHREAD_START_ROUTINE = std::mem::transmute(routine);
        assert!(routine.is_some());
        let thread = CreateRemoteThread(process, null(), 0, routine, event as _, 0, null_mut());
        assert!(!thread.is_null());
        let thread = OwnedHandle::from_raw_handle(thread);
        WaitForSingleObject(thread.as_raw_handle(), INFINITE);
        GetExitCodeThread(thread.as_raw_handle(), &mut code);
    }
    code != 130
}

const VERIFY: &str = "--bus sim:cells=2,cell-mv=3700,current-ma=-500,realtime verify";

/// Copies tests/programs/bench.rs, as built, to `tools/bench.exe`.
fn desk_with_bench() -> Desk {
    let name = format!("examples/test-bench{}", std::env::consts::EXE_SUFFIX);
    let built = Path::new(env!("CARGO_BIN_EXE_packctl")).with_file_name(name);
    let desk = Desk::new();
    std::fs::create_dir(desk.path("tools")).unwrap();
    std::fs::copy(built, desk.path("tools/bench.exe")).expect("`cargo build --examples` makes it");
    desk
}

/// On a console of its own, as at a station.
fn start(desk: &Desk, bench: &str) -> Child {
    desk.program(env!("CARGO_BIN_EXE_packctl"))
        .args(VERIFY.split(' '))
        .args(["--bench", bench])
        .creation_flags(CREATE_NO_WINDOW)
        .spawn()
        .unwrap()
}

#[test]
fn ctrl_c_and_a_closed_console_switch_the_bench_off() {
    for name in ["INT", "TERM"] {
        let desk = desk_with_bench();
        let child = start(&desk, r"exec:tools\bench.exe");
        let requests = || std::fs::read_to_string(desk.path("requests")).unwrap_or_default();
        wait_until(|| requests().contains("500"));
        signal(&child, name);
        Ran::of(child).exits(130);
        assert!(requests().contains("\"off\""), "{name}: {}", requests());
        // On packctl's console, it would have been sent the event too.
        assert!(requests().contains("shares its console: false"));
    }
}

#[test]
fn a_bench_program_gets_its_backslashes_and_is_heard() {
    let desk = desk_with_bench();
    let child = start(&desk, r#"exec:tools\bench.exe C:\line\rig.ini "D:\a b\c""#);
    Ran::of(child).exits(0).says("the test bench has started");
    let arguments = "argument C:\\line\\rig.ini\nargument D:\\a b\\c\n";
    assert!(desk.read("requests").starts_with(arguments));
}

#[test]
fn a_com_port_is_one_port_however_it_is_written() {
    let desk = Desk::new();
    desk.write(
        "bench.toml",
        "[cell_meter]\npreset = 'keysight-34461a'\naddress = 'serial:Com250'\n",
    );
    desk.write("units.csv", "serial\n1\n2\n");
    let profile = example("raj240080-4s.toml");
    for (second, words) in [
        (r"bus = 'i2cdriver:\\.\COM250'", "the same bus, COM250"),
        (
            "bus = 'sim'\nbench = 'bench.toml'",
            "the same instrument, COM250",
        ),
    ] {
        desk.write(
            "s.toml",
            &format!("[[slot]]\nbus = 'usb-iss:com250'\n[[slot]]\n{second}\n"),
        );
        desk.run(&format!(
            "provision {profile} --station s.toml --units units.csv --yes"
        ))
        .exits(2)
        .says(words);
    }
    desk.run("--bus usb-iss:COM250 read")
        .exits(3)
        .says("cannot open COM250");
}

#[test]
fn sim_serve_says_that_it_cannot_and_writes_nothing() {
    let desk = Desk::new();
    desk.run("sim serve --bench-file bench.toml")
        .exits(2)
        .says("does not work on Windows");
    assert!(!desk.path("bench.toml").exists());
}
