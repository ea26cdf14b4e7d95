//! `--events`, and the one shape of a measurement.

use serde_json::{Value, json};

use crate::support::*;

/// The events, and the result that follows them.
fn split(ran: &Ran) -> (Vec<Value>, Value) {
    let mut lines = ran.json_lines();
    let result = lines.pop().unwrap();
    assert!(result.get("event").is_none());
    assert!(
        lines
            .iter()
            .all(|line| line["event"].is_string() && line["simulated"] == true)
    );
    (lines, result)
}

fn of_kind<'a>(events: &'a [Value], kind: &str, key: &str) -> Vec<&'a Value> {
    let own = events.iter().filter(|event| event["event"] == kind);
    own.map(|event| &event[key]).collect()
}

#[test]
fn provisioning_announces_each_step_of_its_record() {
    let profile = example("raj240080-4s.toml");
    let line = format!("--bus sim:blank --json provision {profile} --serial S1 --yes");
    assert_eq!(Desk::new().run(&line).exits(0).json_lines().len(), 1);
    let (events, result) = split(&Desk::new().run(&format!("{line} --events")).exits(0));
    let recorded: Vec<_> = result["steps"].as_array().unwrap().iter().collect();
    let recorded: Vec<_> = recorded.iter().map(|step| &step["name"]).collect();
    assert_eq!(of_kind(&events, "step", "step"), recorded);
    assert!(events.iter().all(|event| event["serial"] == "S1"));
    assert!(of_kind(&events, "progress", "step").contains(&&json!("writing flash")));
    let warnings = of_kind(&events, "warning", "message");
    assert!(
        warnings[0]
            .as_str()
            .unwrap()
            .starts_with("in calibration mode")
    );
}

#[test]
fn the_slots_of_a_station_keep_their_events_apart() {
    let files = ["raj240080-4s.toml", "station.toml", "units.csv"].map(example);
    let [profile, station, units] = &files;
    let line =
        format!("--json --events --yes provision {profile} --station {station} --units {units}");
    let (events, result) = split(&Desk::new().run(&line));
    for attempt in result["attempts"].as_array().unwrap().iter().non_empty() {
        let is_own = |event: &&Value| event["slot"] == attempt["slot"] && event["event"] == "step";
        let own: Vec<_> = events.iter().filter(is_own).collect();
        assert_eq!(own.len(), attempt["steps"].as_array().unwrap().len());
        assert!(own.iter().all(|event| event["serial"] == attempt["serial"]));
    }
}

#[test]
fn a_calibration_counts_its_steps_and_a_failure_still_ends_in_its_result() {
    let run = |bus| Desk::new().run(&format!("--bus {bus} calibrate --json --events"));
    let (events, _) = split(&run("sim:uncalibrated").exits(0));
    assert_eq!(
        json!(of_kind(&events, "step", "number")),
        json!([1, 2, 3, 4, 5])
    );
    assert_eq!(
        json!(of_kind(&events, "step", "total")),
        json!([5, 5, 5, 5, 5])
    );
    assert!(!of_kind(&events, "note", "message").is_empty());
    let (events, result) = split(&run("sim:uncalibrated,open-wire=2").exits(1));
    assert_eq!(
        json!(of_kind(&events, "step", "step")),
        json!(["low voltage"])
    );
    assert_eq!(result["error"]["code"], "open-wire");
    Desk::new()
        .run("--bus sim read --events")
        .exits(2)
        .says("needs --json");
}

#[test]
fn a_job_is_finished_although_nobody_reads_its_events() {
    let desk = Desk::new();
    let mut child = desk.start("--bus sim:uncalibrated,state=p.json calibrate --json --events");
    drop(child.stdout.take());
    Ran::of(child).exits(0);
    desk.run("--bus sim:state=p.json verify").exits(0);
}

#[test]
fn verify_and_provision_give_a_measurement_the_same_keys_and_id() {
    let (desk, profile) = (Desk::new(), example("raj240080-4s.toml"));
    let line = format!("--bus sim:blank,state=p.json --json provision {profile} --serial 1 --yes");
    let provisioned = desk.run(&line).exits(0).json();
    let verified = desk
        .run("--bus sim:state=p.json --json verify")
        .exits(0)
        .json();
    let keys = |row: &Value| row.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    for row in verified["measurements"]
        .as_array()
        .unwrap()
        .iter()
        .non_empty()
    {
        let mut recorded = provisioned["measurements"].as_array().unwrap().iter();
        let twin = recorded.find(|other| other["id"] == row["id"]).unwrap();
        assert_eq!(keys(row), keys(twin));
        for one in [row, twin] {
            let number = |key| one[key].as_f64().unwrap();
            assert!((number("reading") - number("reference") - number("value")).abs() < 0.011);
            assert_eq!(
                (number("low"), number("high")),
                (-number("limit"), number("limit"))
            );
        }
    }
    assert_eq!(verified["measurements"][0]["name"], "voltage_of_cell_1");
    assert_eq!(verified["measurements"][0]["id"], "voltage_of_cell_1_error");
}
