//! `watch`, away from a terminal and at one.

mod totals;
mod until;

use std::io::{BufRead, BufReader};

#[cfg(unix)]
use packctl::unstable::sim::{BridgeKind, ServedBridge};

use crate::support::*;

#[test]
fn rows_stay_on_their_grid() {
    let ran = Desk::new()
        .run("--bus sim watch voltage current --interval 100ms --count 2000")
        .exits(0);
    let rows: Vec<Vec<&str>> = ran
        .stdout
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    assert_eq!(
        rows[0],
        [
            "time",
            "elapsed_s",
            "voltage",
            "current",
            "simulated",
            "error"
        ]
    );
    assert_eq!((rows.len(), rows[2000][1]), (2001, "199.900"));
}

#[test]
fn json_gives_a_line_per_sample_and_csv_continues_its_own_log_only() {
    let desk = Desk::new();
    let ran = desk
        .run("--bus sim --chip mm8118 --json watch --count 3 --csv log.csv")
        .exits(0);
    assert_eq!(
        ran.stdout
            .lines()
            .filter(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["ok"] == true)
            .count(),
        3
    );
    desk.run("--bus sim --chip mm8118 watch --count 2 --csv log.csv")
        .exits(0);
    desk.run("--bus sim watch --count 2 --csv log.csv")
        .exits(2)
        .says("already holds something else");
    assert_eq!(desk.read("log.csv").lines().count(), 6);
}

#[cfg(unix)]
#[test]
fn an_unplugged_pack_is_ridden_out() {
    let pack = simulator("realtime");
    let (desk, bridge) = (
        Desk::new(),
        ServedBridge::start(BridgeKind::UsbIss, pack.clone()).unwrap(),
    );
    let child = desk.start(&format!(
        "--bus usb-iss:{} watch voltage --interval 20ms --csv log.csv",
        bridge.path()
    ));
    let last_row = || {
        std::fs::read_to_string(desk.path("log.csv"))
            .unwrap_or_default()
            .lines()
            .last()
            .unwrap_or_default()
            .to_string()
    };
    wait_until(|| last_row().contains(",149"));
    pack.set_faults("cut=1").unwrap();
    wait_until(|| last_row().contains(",,true,reading 0x41"));
    pack.set_faults("").unwrap();
    wait_until(|| last_row().contains(",149"));
    signal(&child, "INT");
    Ran::of(child).exits(130);
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let desk = Desk::new();
    let mut child = desk.start("--bus sim watch --interval 10ms");
    BufReader::new(child.stdout.take().unwrap())
        .read_line(&mut String::new())
        .unwrap();
    assert_eq!(Ran::of(child).exits(0).stderr, "");
}

/// `script` lends it a terminal.
#[cfg(target_os = "linux")]
#[test]
fn the_dashboard_draws_at_80_by_24_and_restores_the_terminal() {
    let desk = Desk::new();
    let inner = "stty cols 80 rows 24; stty -g > before; packctl --bus sim --chip raj240100 \
          watch --interval 10ms --count 3; stty -g > after";
    let mut child = desk
        .program("script")
        .args(["-qec", inner, "/dev/null"])
        .spawn()
        .unwrap();
    let _open = child.stdin.take();
    let screen = Ran::of(child).exits(0).stdout;
    for part in [
        "\x1b[?1049h",
        "spread",
        "voltage",
        "current",
        "discharging",
        "changes",
        "█",
        "\x1b[?1049l",
    ] {
        assert!(screen.contains(part), "no {part:?} in {screen:?}");
    }
    assert_eq!(desk.read("before"), desk.read("after"));
}

#[cfg(target_os = "linux")]
#[test]
fn the_dashboard_ends_when_its_terminal_is_closed() {
    let desk = Desk::new();
    let inner =
        "trap : HUP; packctl --bus sim watch --csv log.csv; echo $? > draft; mv draft status";
    let mut terminal = desk
        .program("script")
        .args(["-qec", inner, "/dev/null"])
        .spawn()
        .unwrap();
    wait_until(|| desk.path("log.csv").exists());
    terminal.kill().unwrap();
    terminal.wait().unwrap();
    wait_until(|| desk.path("status").exists());
    assert!(
        ["3\n", "130\n"].contains(&desk.read("status").as_str()),
        "{}",
        desk.read("status")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn quitting_the_dashboard_is_no_success_while_a_condition_waits() {
    use std::io::Write;

    for (until, code) in [("", 0), ("--until 'voltage < 12 V'", 130)] {
        let desk = Desk::new();
        let inner = format!("packctl --bus sim watch --csv log.csv {until}");
        let mut terminal = desk.program("script");
        let mut child = terminal
            .args(["-qec", &inner, "/dev/null"])
            .spawn()
            .unwrap();
        let mut keys = child.stdin.take().unwrap();
        wait_until(|| desk.path("log.csv").exists());
        keys.write_all(b"q").unwrap();
        Ran::of(child).exits(code).says("quit by its key");
    }
}

fn lines(ran: &Ran) -> Vec<serde_json::Value> {
    let lines = ran.stdout.lines();
    lines
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn last_line(ran: &Ran) -> serde_json::Value {
    lines(ran).pop().unwrap()
}
