//! How the command explains itself: typed state, marked lines, the log, and `trace show`.

use serde_json::json;

use crate::support::*;

#[test]
fn an_error_gives_its_blame_and_the_packs_state_as_values() {
    let flash = format!("flash {} --yes", example("raj240080-4s.toml"));
    for (line, exit, blame, state) in [
        (
            "sim erase calibration",
            4,
            "refusal",
            json!({"overall": "unchanged"}),
        ),
        (
            "sim:cut=1 read",
            3,
            "station",
            json!({"overall": "untouched"}),
        ),
        (
            "sim:uncalibrated,open-wire=2 calibrate",
            1,
            "pack",
            json!({"calibration": "missing"}),
        ),
        (
            "sim:uncalibrated,cut=300 calibrate",
            3,
            "station",
            json!({"calibration": "unfinished"}),
        ),
        (
            "sim:uncalibrated,drift-mv=20 calibrate",
            1,
            "pack",
            json!({"calibration": "erased"}),
        ),
        (
            &format!("sim:boot-id=OpenSesame {flash}"),
            4,
            "refusal",
            json!({"settings": "unchanged", "boot": "locked"}),
        ),
    ] {
        let json = Desk::new()
            .run(&format!("--json --bus {line}"))
            .exits(exit)
            .json();
        assert_eq!(
            (&json["error"]["blame"], &json["error"]["state"]),
            (&json!(blame), &state),
            "{line}"
        );
    }
    let cut = Desk::new()
        .run(&format!("--json --bus sim:write-fails {flash}"))
        .exits(3)
        .json();
    let (state, prose) = (
        &cut["error"]["state"],
        cut["error"]["pack"].as_str().unwrap(),
    );
    assert_eq!(
        (&state["settings"], &state["boot"]),
        (&json!("partial"), &json!("unfinished"))
    );
    assert!(prose.contains(state["backup"].as_str().unwrap()), "{prose}");
}

#[test]
fn a_record_has_the_state_beside_its_prose() {
    let line = format!(
        "provision {} --bus sim --serial 1 --yes --json",
        example("mm8118.toml")
    );
    let record = Desk::new().run(&line).exits(0).json();
    assert_eq!(
        record["state"],
        json!({"settings": "verified", "readings": "verified", "access": "sealed"})
    );
    assert_eq!(
        record["pack_state"],
        "flashed and verified; the gauge is sealed"
    );
}

#[test]
fn a_change_has_numbers_beside_its_text() {
    let desk = Desk::new();
    let profile = |settings: &str| format!("chip = \"raj240080\"\n[settings]\n{settings}\n");
    desk.write(
        "a.toml",
        &profile("FULLCHG_TV = 50\nFULLCHG_T = 40\nMF_NAME = \"A\""),
    );
    desk.write(
        "b.toml",
        &profile("FULLCHG_TV = 100\nFULLCHG_T = 8\nMF_NAME = \"B\""),
    );
    let json = desk
        .run("settings diff a.toml b.toml --json")
        .exits(1)
        .json();
    let numbers = |at: usize| {
        ["to", "from_value", "to_value", "unit"].map(|key| json["changes"][at][key].clone())
    };
    assert_eq!(json!(numbers(0)), json!(["100 mV", 50, 100, "mV"]));
    assert_eq!(json!(numbers(1)), json!(["2000 ms", 10000, 2000, "ms"]));
    assert_eq!(json!(numbers(2)), json!(["B", null, null, null]));
    let shown = desk.run("settings show b.toml --json").exits(0).json();
    let time =
        ["value", "unit", "quantity", "quantity_unit"].map(|key| shown["fields"][1][key].clone());
    assert_eq!(json!(time), json!([8, "250 ms", 2000, "ms"]));
}

#[test]
fn an_error_in_a_file_shows_its_line_with_the_place_marked() {
    let desk = Desk::new();
    let check = |line: &str, exit: i32| {
        desk.write(
            "p.toml",
            &format!("chip = \"raj240080\"\n[settings]\n{line}\n"),
        );
        desk.run("settings check p.toml")
            .exits(exit)
            .says("p.toml:3:")
    };
    check("cells = \"four\"", 2).says("3 | cells = \"four\"\n  |         ^^^^^^\n");
    check("sells = 4", 2).says("3 | sells = 4\n  | ^^^^^\n");
    check("NORMAL_CV = 4900", 4).says("3 | NORMAL_CV = 4900\n  |             ^^^^\n");
    assert!(!check("cells = 4 \u{1B}[2J", 2).stderr.contains('\u{1B}'));

    desk.write("units.csv", "slot,serial\nA,1\nB,1\n");
    let (profile, station) = (example("raj240080-4s.toml"), example("station.toml"));
    desk.run(&format!(
        "provision {profile} --station {station} --units units.csv --yes"
    ))
    .exits(2)
    .says("3 | B,1\n");
}

#[test]
fn a_line_that_may_hold_a_key_is_shown_without_it() {
    let desk = Desk::new();
    for line in [
        "seal_to_unseal_code_0 = 0x7A7A7",
        "seal_to_unseal_cod = 0x7A7A",
        "authentication_key = 7A7A7A",
        "full_access_code = [\n0x1111,\n0x7A7AZ,\n]",
    ] {
        desk.write(
            "p.toml",
            &format!("chip = \"mm8118\"\n[settings]\n{line}\n"),
        );
        let ran = desk.run("settings check p.toml").exits(2).says("****");
        assert!(!ran.stderr.contains("7A7A"), "{}", ran.stderr);
    }
    desk.write("keys.toml", "usneal = \"7A7A7A7A\"\n");
    desk.write("p.hex", ":0441E0007A7A7A7A00\n:00000001FF\n");
    for line in [
        "--bus sim --key-file keys.toml read",
        "settings check p.hex",
        "trace show keys.toml",
    ] {
        let ran = desk.run(line).exits(2).says("line 1");
        assert!(!ran.stderr.contains("7A7A"), "{}", ran.stderr);
    }
}

#[test]
fn the_log_goes_to_stderr_only_when_asked_for_and_holds_no_key() {
    let (desk, unseal) = (
        Desk::new(),
        "--bus sim:chip=mm8118,unseal-key=0x7A7B7C7D --unseal-key 7A7B7C7D mm unseal",
    );
    let quiet = desk.run(unseal).exits(0);
    assert_eq!(quiet.stderr, "");
    let steps = desk
        .run(&format!("-v {unseal}"))
        .exits(0)
        .says("detected chip=mm8118");
    assert!(!steps.stderr.contains("control_status"));
    let all = desk
        .run(&format!("{unseal} -vv"))
        .exits(0)
        .says("request control_status")
        .says("00 ** **");
    assert!(
        !all.stderr.contains("7B 7A") && !all.stderr.contains("7A7B"),
        "{}",
        all.stderr
    );
    assert_eq!(all.stdout, quiet.stdout);
}

#[test]
fn a_trace_is_shown_with_its_values_decoded() {
    let desk = Desk::new();
    let read = "--bus sim:current-ma=-1010 --trace trace --json read extended_current device_name";
    let live = desk.run(read).exits(0);
    let entries = desk.run("trace show trace --json").exits(0).json()["entries"].clone();
    let values: Vec<_> = entries
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| &entry["value"])
        .collect();
    assert_eq!(values.len(), desk.read("trace").lines().count() - 1);
    let current = json!(format!("{} mA", live.value("extended_current")));
    assert_eq!(
        values[values.len() - 2..],
        [&current, &live.value("device_name")]
    );
    desk.run("trace show trace")
        .exits(0)
        .says("(simulated)")
        .says("discharging")
        .says("no-answer");
}

#[test]
fn a_replay_that_another_version_recorded_names_it() {
    let desk = Desk::new();
    desk.run("--bus sim --trace trace read voltage").exits(0);
    assert!(
        !desk
            .run("--bus replay:trace read current")
            .exits(3)
            .stderr
            .contains("recorded by")
    );
    desk.write(
        "trace",
        &desk
            .read("trace")
            .replace(env!("CARGO_PKG_VERSION"), "0.1.7"),
    );
    desk.run("--bus replay:trace read current")
        .exits(3)
        .says("recorded by packctl 0.1.7");
}
