//! `provision --loop`: scans from a pipe and at a terminal, and the verdicts that answer them.

use std::io::{BufRead, BufReader, Write};
use std::process::Child;

use serde_json::Value;

use crate::line::records;
use crate::support::*;

fn looping(options: &str) -> String {
    format!(
        "provision {} --yes --loop {options}",
        example("raj240080-4s.toml")
    )
}

fn on_station(options: &str) -> String {
    looping(&format!("--station {} {options}", example("station.toml")))
}

/// Each line's values of `keys`.
fn answers(ran: &Ran, keys: &[&str]) -> Vec<String> {
    let answer = |line| {
        let json: Value = serde_json::from_str(line).unwrap();
        let values: Vec<_> = keys.iter().map(|key| json[key].to_string()).collect();
        values.join(" ").replace('"', "")
    };
    ran.stdout.lines().map(answer).collect()
}

fn send(child: &mut Child, text: &str) {
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(text.as_bytes())
        .unwrap();
}

#[test]
fn each_ending_starts_a_pack_while_the_pipe_is_still_open() {
    let desk = Desk::new();
    let mut child = desk.start(&looping("--bus sim:blank"));
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    for (index, ending) in ["\r", "\t", "\r\n\r\n", "\n"].iter().enumerate() {
        send(&mut child, &format!("000{index}{ending}"));
        wait_until(|| desk.files("records", "json").len() > index);
        assert_eq!(
            lines.next().unwrap().unwrap(),
            format!("PASS 000{index} (simulated)")
        );
    }
    Ran::of(child).exits(0);
}

#[test]
fn an_overlong_line_is_refused_whole() {
    let input = format!("{}SN-1\nSN-2\n", "x".repeat(64 << 10));
    let ran = Desk::new().run_with_input(&looping("--bus sim:blank --json"), &input);
    let ran = ran.exits(2).says("longer than 64 KiB");
    assert_eq!(
        answers(&ran, &["serial", "verdict"]),
        ["null RETRY", "SN-2 PASS"]
    );
}

#[test]
fn json_has_a_line_per_serial_and_with_events_one_per_scan() {
    let per_serial = [
        "A 0006 true null",
        "B 0004 true null",
        "null 0005 false null",
    ];
    let labels = ["A null true scan", "B null true scan"];
    for (options, more) in [("--json", &[][..]), ("--json --events", &labels)] {
        let ran = Desk::new().run_with_input(&on_station(options), "]C1b\n0004\n0005\nA\n0006\n");
        let ran = ran.exits(2).says("0005 was not started");
        let mut found = answers(&ran, &["slot", "serial", "ok", "event"]);
        let is_of_scan = |line: &String| line.ends_with("null") || line.ends_with("scan");
        found.retain(is_of_scan);
        let mut expected = [&per_serial[..], more].concat();
        found.sort();
        expected.sort();
        assert_eq!(found, expected);
    }
}

#[test]
fn a_slots_label_is_never_a_serial_and_is_answered_where_one_was_due() {
    let desk = Desk::new();
    desk.write("one.toml", "[[slot]]\nname = 'Bay-1'\nbus = 'sim:blank'");
    let line = looping("--station one.toml --json");
    let ran = desk
        .run_with_input(&line, "\x02]C1BAY-1\x03\nSN-1\n")
        .exits(0);
    assert_eq!(
        answers(&ran, &["serial", "outcome"]),
        ["BAY-1 null", "SN-1 PASS"]
    );
    let ran = desk
        .run_with_input(&on_station("--json"), "A\na\n")
        .exits(0);
    assert_eq!(answers(&ran, &["serial", "ok"]), ["a false"]);
    assert_eq!(records(&desk).len(), 1);
}

#[test]
fn several_slots_take_no_manual_bench() {
    let desk = Desk::new();
    desk.write(
        "two.toml",
        "[[slot]]\nbus = 'sim'\nbench = 'manual'\n[[slot]]\nbus = 'sim:seed=2'",
    );
    desk.run(&looping("--station two.toml"))
        .exits(2)
        .says("would take the scans");
}

#[test]
fn only_a_bad_pack_is_a_fail() {
    for (bus, exit, start, outcome) in [
        (
            "open-wire=1",
            1,
            "FAIL 1 (simulated): UNPROTECTED; ",
            "FAIL",
        ),
        ("cut=1", 3, "RETRY 1 (simulated): nothing answers", "ERROR"),
        ("cut=900", 3, "RETRY 1 (simulated): UNPROTECTED; ", "ERROR"),
    ] {
        let desk = Desk::new();
        let ran = desk
            .run_with_input(&looping(&format!("--bus sim:blank,{bus}")), "1\n")
            .exits(exit);
        assert!(
            ran.stdout.starts_with(start) && ran.stdout.contains("; pack: "),
            "{}",
            ran.stdout
        );
        assert_eq!(records(&desk)[0]["outcome"], outcome);
    }
}

#[test]
fn a_pack_that_was_not_swapped_is_a_retry_that_says_what_to_do() {
    let ran = Desk::new().run_with_input(&looping("--bus sim:blank,state=pack"), "SN-1\nSN-2\n");
    ran.exits(4)
        .says("RETRY SN-2 (simulated): this pack has already passed as SN-1")
        .says("put in the pack that carries this label, and scan it again");
}

#[test]
fn an_interrupt_is_a_retry() {
    let desk = Desk::new();
    let mut child = desk.start(&looping("--bus sim:blank,realtime"));
    send(&mut child, "SN-1\n");
    wait_until(|| !desk.files("records", "started").is_empty());
    signal(&child, "INT");
    Ran::of(child)
        .exits(130)
        .says("RETRY SN-1")
        .says("; pack: ");
    assert_eq!(records(&desk)[0]["outcome"], "ABORTED");
}

/// `script` lends it a terminal, and copies that to the file `screen`.
#[cfg(target_os = "linux")]
fn at_a_terminal(desk: &Desk, line: &str) -> Child {
    let inner = format!(
        "stty cols 80 rows 24; stty -g > before; packctl {line}; \
         code=$?; stty -g > after; exit $code"
    );
    desk.write("screen", "");
    let mut script = desk.program("script");
    script
        .env("TERM", "xterm")
        .args(["-qfec", &inner, "screen"])
        .spawn()
        .unwrap()
}

#[cfg(target_os = "linux")]
fn await_screen(desk: &Desk, text: &str) {
    let screen = || std::fs::read(desk.path("screen")).unwrap();
    wait_until(|| String::from_utf8_lossy(&screen()).contains(text));
}

#[cfg(target_os = "linux")]
#[test]
fn the_panel_refuses_a_scan_ahead_and_gives_the_terminal_back_on_ctrl_c() {
    let desk = Desk::new();
    let line = looping("--bus sim:blank,realtime").replace(" --yes", "");
    let mut child = at_a_terminal(&desk, &line);
    await_screen(&desk, "[y/N]");
    send(&mut child, "y\n");
    await_screen(&desk, "ready");
    send(&mut child, "SN-1\tSN-2\r");
    await_screen(&desk, "swap");
    send(&mut child, "\x03");
    let _open = child.stdin.take();
    let screen = Ran::of(child).exits(130).stdout;
    let (panel, after) = screen.split_once("\x1b[?1049l").unwrap();
    assert!(
        panel.contains("\x1b[?1049h") && panel.contains('\x07'),
        "{panel:?}"
    );
    assert!(
        after.contains("RETRY SN-1") && after.contains("0 PASS  0 FAIL  1 RETRY"),
        "{after}"
    );
    assert_eq!(desk.read("before"), desk.read("after"));
    assert_eq!(records(&desk).len(), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn the_panel_ends_on_ctrl_d_once_its_packs_are_done() {
    let desk = Desk::new();
    let mut child = at_a_terminal(&desk, &on_station(""));
    await_screen(&desk, "ready");
    send(&mut child, "A\rSN-1\rB\rSN-2\r\x04");
    let _open = child.stdin.take();
    Ran::of(child)
        .exits(0)
        .says("2 PASS  0 FAIL  0 RETRY (simulated)");
}

#[cfg(target_os = "linux")]
#[test]
fn plain_lines_at_a_terminal_run_no_type_ahead() {
    let desk = Desk::new();
    let mut child = at_a_terminal(&desk, &looping("--bus sim:blank --json"));
    await_screen(&desk, "Ctrl-D ends");
    send(&mut child, "SN-1\nLOT-7\nREV-2\nhalf");
    await_screen(
        &desk,
        "REV-2 was not started: it was scanned while the last pack was running",
    );
    send(&mut child, "SN-2\n\x04");
    let _open = child.stdin.take();
    Ran::of(child).exits(2);
    let serials: Vec<_> = records(&desk)
        .iter()
        .map(|record| record["serial"].clone())
        .collect();
    assert_eq!(serials, ["SN-1", "SN-2"]);
}
