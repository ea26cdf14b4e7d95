//! The ways in which a watch ends.

use packctl::unstable::watch::span;
use serde_json::json;

use super::{last_line, lines};
use crate::support::*;

fn until(options: &str, condition: &str) -> Ran {
    Desk::new().run(&format!(
        "--bus sim:{options} --json watch --duration 4s --until '{condition}'"
    ))
}

#[test]
fn times_are_read_as_people_write_them() {
    for (text, seconds) in [
        ("90s", 90.0),
        ("10min", 600.0),
        ("10m", 600.0),
        ("2h", 7200.0),
        ("1.5 h", 5400.0),
        ("1h30min", 5400.0),
        ("1h 30m 5s", 5405.0),
        ("2d", 172_800.0),
        ("500ms", 0.5),
        ("7", 7.0),
    ] {
        assert_eq!(span::parse(text).unwrap().as_secs_f64(), seconds, "{text}");
    }
    for text in [
        "", "h", "-5s", "1h30", "30min1h", "1h-5min", "10 V", "1:30", "999d", "infs",
    ] {
        assert!(span::parse(text).is_err(), "{text}");
    }
    Desk::new().run("--bus sim watch --duration 0").exits(2);
}

#[test]
fn a_duration_ends_with_a_sample_at_its_very_end() {
    let ran = Desk::new()
        .run("--bus sim --json watch voltage --interval 50min --duration 2h")
        .exits(0)
        .says("after 2 h and 4 samples: --duration is over");
    let lines = lines(&ran);
    let elapsed = Vec::from_iter(lines.iter().map(|line| line["elapsed_s"].as_f64().unwrap()));
    assert_eq!(elapsed, [0.0, 3000.0, 6000.0, 7200.0]);
    assert_eq!(lines[3]["ended"]["reason"], "duration");
    assert!(lines[2].get("ended").is_none());
}

#[test]
fn a_discharge_stops_at_the_first_sample_past_its_limit() {
    let ran = Desk::new()
        .run(
            "--bus sim:current-ma=-3000,first-cell-mv=3600 --json watch cell_1 --interval 10s \
             --duration 2h --until 'temperature > 60 C' --until 'lowest cell < 3.4 V'",
        )
        .exits(0)
        .says("`lowest cell < 3.4 V` is met: cell 1 is");
    let mut lines = lines(&ran);
    let last = lines.pop().unwrap();
    let mv = |line: &serde_json::Value| line["readings"][0]["value"].as_f64().unwrap();
    assert!(lines.len() > 10 && lines.iter().all(|line| mv(line) >= 3400.0));
    assert!(mv(&last) < 3400.0);
    assert_eq!(last["readings"].as_array().unwrap().len(), 1);
    assert_eq!(
        [&last["ended"]["reason"], &last["ended"]["condition"]],
        ["until", "lowest cell < 3.4 V"]
    );
}

#[test]
fn each_way_of_writing_a_condition_is_met_only_when_it_holds() {
    let pack = "current-ma=-1000,cell-mv=3700,first-cell-mv=3500";
    for (met, unmet) in [
        ("voltage < 15 V", "voltage < 14 V"),
        ("voltage>=14500mV", "voltage>=14700"),
        (
            "Voltage drops below 14,7 V",
            "voltage is at or above 14,7 V",
        ),
        ("0x09 ≤ １５V", "0x09 ≥ 15V"),
        ("current < -0.900 A", "current > -50mA"),
        ("rsoc<=60%", "rsoc = 100 %"),
        ("temperature above 20°C", "temperature > 45"),
        ("any cell < 3.6 V", "each cell < 3.6 V"),
        ("any cell > 3.6 V", "all cells > 3.6 V"),
        ("lowest cell < 3.6 V", "lowest cell > 3.6 V"),
        ("highest cell > 3.6 V", "highest cell voltage < 3.6 V"),
        ("cell 1 < 3.6 V", "cell_2 < 3.6 V"),
        ("spread > 150 mV", "imbalance > 0.25 V"),
        ("operation_status=discharging", "mode = charge wait"),
        ("mode is not over voltage", "mode != 0x02"),
        ("not charging", "charging"),
        ("DFET", "DFET clear"),
        ("!FULLY_CHARGED", "fully charged"),
        ("fets has CFET", "pack_status.CFET is off"),
        ("alarms != none", "alarms = OVER_TEMP_ALARM"),
        ("discharged >= 1 mAh", "charged >= 1 mAh"),
        ("charge < -0.001 Ah", "charge > 1 mAh"),
        ("discharged > 10 mWh", "energy < -0.02 Wh"),
        ("DFET set and current < 0", "DFET set and current > 0"),
        ("current < 0 for 3s", "current < 0 for 5s"),
    ] {
        assert_eq!(until(pack, met).code, 0, "{met}");
        assert_eq!(until(pack, unmet).code, 1, "{unmet}");
    }
    until("chip=mm8118", "soc > 1%").exits(0);
    until("chip=mm8118", "charge_voltage < 5 V").exits(0);
    until("chip=mm8118", "control_status.SLEEP clear").exits(0);
    until("chip=raa457100", "chg_en = off").exits(0);
    until("chip=raa457100", "chg_en").exits(1);
    until("chip=sbs,capacity-mode", "remaining_capacity > 5 Wh").exits(0);
}

#[test]
fn a_condition_that_cannot_be_meant_is_refused_before_any_sample() {
    for (options, condition, why) in [
        ("", "voltage", "a shell takes those"),
        ("", "voltage <", "a value after it"),
        ("", "voltage < 12", "write 12 V or 12 mV"),
        ("", "voltage < 12 A", "not in mV"),
        ("", "voltage < 12.000 mV", "ambiguous"),
        ("", "voltage = 12 V", "<= or >="),
        ("", "voltage > 120 V", "can never be met"),
        ("", "any cell > 16.8 V", "no cell has"),
        ("", "votlage < 12 V", "the nearest is `voltage`"),
        ("", "cells < 3 V", "which cell"),
        ("", "cell_5 < 3 V", "reports 4 cells"),
        ("", "mode = chargin", "the nearest is `charging`"),
        ("", "mode > charging", "not a quantity"),
        ("", "FULY_CHARGED", "the nearest is `FULLY_CHARGED`"),
        ("", "DFET = 5", "is a flag"),
        ("", "discharged > 2000", "no unit"),
        ("", "discharged < -2 Ah", "counts up from 0"),
        ("", "DFET or CFET", "once for each"),
        ("", "3 V < voltage < 4 V", "more than one"),
        ("", "DFET for ever", "expected a time"),
        ("chip=mm8118", "SLEEP", "control_status.SLEEP"),
        ("chip=mm8118", "spread > 5 mV", "single cell"),
        (
            "chip=sbs,cell-words=none",
            "any cell < 3 V",
            "does not report",
        ),
        ("chip=sbs,capacity-mode", "remaining_capacity < 5 Ah", "mWh"),
        ("chip=raa457100", "charge_current < 5 mA", "--r-ichg"),
        ("chip=raa457100", "charged > 5 mAh", "--r-ichg"),
        ("chip=raa457100", "discharged > 5 mAh", "only the charging"),
    ] {
        let desk = Desk::new();
        let line = format!("--bus sim:{options} watch --count 2 --csv log --until '{condition}'");
        desk.run(&line).exits(2).says(why);
        assert!(!desk.path("log").exists(), "{condition}");
    }
}

#[test]
fn a_condition_that_may_let_a_test_run_on_is_pointed_out() {
    until("", "each cell < 3 V").says("waits for the last cell");
    until("", "voltage < 3 V").says("the sum of the cells");
    until("", "charge > 2 Ah").says("only by charging");
    assert!(!until("", "any cell < 3 V").stderr.contains("note:"));
}

#[test]
fn a_read_with_no_value_meets_no_condition() {
    for condition in [
        "voltage < 12 V",
        "any cell < 3 V",
        "DFET clear",
        "charge < 1 Ah",
    ] {
        until("uncalibrated", condition)
            .exits(1)
            .says("had no value to go by in 5 of 5");
    }
    for condition in [
        "voltage < 12 V",
        "any cell < 3 V",
        "DFET clear",
        "mode != discharging",
    ] {
        let ran = until("cut=40", condition).exits(3);
        assert_eq!(last_line(&ran)["ended"]["reason"], "duration");
    }
}

#[test]
fn a_hold_starts_again_after_a_failed_read() {
    let ran = Desk::new()
        .run(
            "--bus sim:nack=0.55 --json watch voltage --count 500 --until 'voltage > 9 V for 9.5s'",
        )
        .exits(0);
    let whole = Vec::from_iter(lines(&ran).iter().map(|line| line["ok"] == true));
    let first = whole
        .windows(11)
        .position(|run| !run.contains(&false))
        .unwrap();
    assert!(first > 0 && first + 11 == whole.len(), "{whole:?}");
}

#[test]
fn running_out_first_fails_and_says_so_in_the_last_line() {
    let desk = Desk::new();
    let line = "--bus sim --json watch voltage --count 3 --until";
    let ran = desk.run(&format!("{line} 'voltage < 12 V'")).exits(1);
    let last = last_line(&ran);
    assert_eq!(lines(&ran).len(), 3);
    assert_eq!(
        last["ended"],
        json!({"reason": "count", "condition": null, "found": null})
    );
    assert_eq!(
        (&last["ok"], &last["error"]["code"]),
        (&json!(false), &json!("not-ready"))
    );
    let on_the_last = desk
        .run(&format!("{line} 'voltage > 12 V for 1.5s'"))
        .exits(0);
    assert_eq!(lines(&on_the_last).len(), 3);
}

#[cfg(unix)]
#[test]
fn an_interrupt_keeps_the_totals() {
    let desk = Desk::new();
    let child =
        desk.start("--bus sim:current-ma=-3000 --json watch current --interval 50ms --csv log");
    wait_until(|| desk.path("log").exists() && desk.read("log").lines().count() > 3);
    signal(&child, "INT");
    let last = last_line(&Ran::of(child).exits(130).says("mAh"));
    assert_eq!(last["ended"]["reason"], "interrupted");
    assert!(last["totals"]["charge_mah"].as_f64().unwrap() < 0.0);
}

#[test]
fn a_replay_ends_as_its_recording_did() {
    let desk = Desk::new();
    let watch = "--json watch --interval 7s --duration 1min --until 'discharged > 1 Ah'";
    let facts = |ran: Ran| {
        let facts =
            |line: &serde_json::Value| json!([line["elapsed_s"], line["totals"], line["ended"]]);
        Vec::from_iter(lines(&ran.exits(1)).iter().map(facts))
    };
    let recorded = facts(desk.run(&format!("--bus sim:current-ma=-2000 --trace t {watch}")));
    assert_eq!(recorded.len(), 10);
    assert_eq!(
        facts(desk.run(&format!("--bus replay:t {watch}"))),
        recorded
    );
}
