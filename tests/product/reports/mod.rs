//! `report`, on records whose figures are known.

mod charts;
mod filters;
mod histories;
mod order;
mod products;

use serde_json::{Value, json};

use crate::support::*;

/// Writes a PASS with `changes` made to it, as a mark of a start if they take its outcome away.
fn put(desk: &Desk, id: &str, serial: &str, minute: i64, changes: Value) {
    let start: jiff::Timestamp = "2026-03-01T00:00:00Z".parse().unwrap();
    let mut record = json!({
        "format": 1, "id": id, "serial": serial, "simulated": false, "outcome": "PASS",
        "started": start + jiff::SignedDuration::from_mins(minute), "station": "line-1",
        "profile": "pack.toml", "profile_sha256": "1",
    });
    for (key, value) in changes.as_object().unwrap() {
        record[key] = value.clone();
    }
    let ending = if record["outcome"].is_null() {
        "started"
    } else {
        "json"
    };
    std::fs::create_dir_all(desk.path("records")).unwrap();
    desk.write(&format!("records/{id}.{ending}"), &record.to_string());
}

fn report(desk: &Desk, options: &str) -> Value {
    desk.run(&format!("--json report records {options}"))
        .exits(0)
        .json()
}

fn column(rows: &Value, key: &str) -> Value {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| row[key].clone())
        .collect()
}

fn yields(figures: &Value) -> Value {
    json!([
        figures["units"],
        figures["first_pass_yield"],
        figures["final_yield"]
    ])
}

fn record(desk: &Desk, second: u32, serial: &str, value: f64, simulated: bool) {
    let pass = value <= 5.0;
    let record = json!({
        "format": 1, "serial": serial, "simulated": simulated,
        "outcome": if pass { "PASS" } else { "FAIL" },
        "started": format!("2026-01-01T00:00:{second:02}Z"), "duration_s": 10 + second,
        "measurements": [{"name": "=cell<b>", "value": value, "unit": "mV", "low": -5, "high": 5,
            "pass": pass}],
        "error": (!pass).then(|| json!({"code": "out-of-limits", "message": "", "next": ""})),
    });
    std::fs::create_dir_all(desk.path("records/line-2")).unwrap();
    desk.write(
        &format!(
            "records/{}{}.json",
            if second.is_multiple_of(2) {
                "line-2/"
            } else {
                ""
            },
            99 - second
        ),
        &record.to_string(),
    );
}

fn line() -> Desk {
    let desk = Desk::new();
    for (second, (serial, value)) in
        (0..).zip([("A", 0.0), ("B", 6.0), ("B", 2.0), ("C", -2.0), ("D", 9.0)])
    {
        record(&desk, second, serial, value, false);
    }
    desk
}

#[test]
fn yield_causes_cycle_time_and_cpk_are_those_worked_by_hand() {
    let json = line().run("--json report records").exits(0).json();
    assert_eq!(
        (
            &json["units"],
            &json["first_pass_yield"],
            &json["final_yield"]
        ),
        (&json!(4), &json!(50.0), &json!(75.0))
    );
    assert_eq!(json["causes"], json!({"out-of-limits: =cell<b>": 2}));
    assert_eq!(json["cycle_time"]["mean"], 11.667);
    // The mean is 3, the squares sum to 80 over 4 degrees of freedom, and the nearer limit is 2
    // away.
    let figures =
        ["mean", "sigma", "cpk"].map(|key| json["measurements"][0][key].as_f64().unwrap());
    assert_eq!(figures, [3.0, 4.472, 0.149]);
}

#[test]
fn simulated_and_real_records_are_never_mixed() {
    let desk = line();
    record(&desk, 9, "S", 1.0, true);
    let real = desk.run("--json report records").json();
    assert_eq!(
        (&real["simulated"], &real["records"], &real["left_out"]),
        (&json!(false), &json!(5), &json!(1))
    );
    desk.run("report records --simulated")
        .exits(0)
        .says("1 simulated: 1 PASS")
        .says("5 real records");
}

#[test]
fn a_damaged_record_is_named_and_skipped() {
    let desk = line();
    desk.write("records/torn.json", "{\"format\": 1, \"ser");
    desk.write(
        "records/future.json",
        "{\"format\": 2, \"serial\": \"X\", \"simulated\": false, \"outcome\": \"PASS\"}",
    );
    assert_eq!(
        desk.run("--json report records")
            .exits(0)
            .says("torn.json")
            .says("format 2")
            .json()["records"],
        5
    );
    desk.run("report nowhere").exits(2);
}

#[test]
fn the_page_stands_alone_and_text_stays_text() {
    let desk = line();
    desk.run("report records --html page.html --csv table.csv")
        .exits(0);
    let page = desk.read("page.html");
    assert!(page.contains("=cell&lt;b&gt;") && !page.contains("cell<b>"));
    assert!(page.matches("\"histogram of").count() == 2 && page.matches("<line ").count() == 2);
    assert!(
        !["http", "<script", "src=", "href="]
            .iter()
            .any(|reference| page.contains(reference))
    );
    assert!(
        desk.read("table.csv")
            .contains("measurement,false,'=cell<b>,mV,5,2,3,4.472,-2,9,-5,5,0.149")
    );
}

#[test]
fn a_record_that_was_copied_to_another_folder_counts_once() {
    let desk = line();
    desk.write("records/99.json", &desk.read("records/line-2/99.json"));
    assert_eq!(
        desk.run("--json report records")
            .exits(0)
            .says("copies of other records: 1")
            .json()["records"],
        5
    );
}
