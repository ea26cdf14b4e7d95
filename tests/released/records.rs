//! Released records are still reported, and a released `watch` log is still continued.

use serde_json::{Value, json};

use crate::desk::*;

/// The rows of a CSV file, each keyed by its header.
pub fn table(text: &str) -> Value {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().unwrap().clone();
    let keyed = |row: csv::StringRecord| Value::from_iter(header.iter().zip(&row));
    let table = reader.records().map(Result::unwrap).map(keyed).collect();
    rows(&table);
    table
}

#[test]
fn the_records_give_the_released_report() {
    let desk = Desk::with(&["records"]);
    let report = desk.ok("report records --csv new.csv --html new.html");
    assert_eq!(
        report["attempts"],
        json!({"PASS": 2, "FAIL": 1, "ERROR": 1, "ABORTED": 1, "UNFINISHED": 1})
    );
    assert_eq!(report["unfinished"], json!(["005"]));
    assert_keeps(&report, &documents(&fixture("report.json"))[0], "the JSON");
    let (now, released) = (desk.read("new.csv"), fixture("report.csv"));
    assert_keeps(&table(&now), &table(&released), "the CSV");
    assert!(desk.read("new.html").contains("open-wire"));
}

#[test]
fn a_new_record_joins_the_released_ones() {
    let desk = Desk::with(&["records", "examples"]);
    desk.ok("--bus sim:blank --yes provision examples/raj240080-4s.toml --serial 002");
    let expected =
        json!({"records": 7, "units": 5, "first_pass_yield": 20, "attempts": {"PASS": 3}});
    assert_keeps(&desk.ok("report records"), &expected, "the report");
}

#[test]
fn the_log_is_continued_under_its_own_header() {
    let desk = Desk::with(&["log.csv"]);
    desk.ok("--bus sim:current-ma=-1000 watch voltage current mode --count 2 --csv log.csv");
    let log = desk.read("log.csv");
    assert!(log.starts_with(&fixture("log.csv")), "{log}");
    let log = table(&log);
    assert_eq!(rows(&log).len(), 5, "{log}");
    for row in &rows(&log)[3..] {
        let number = |column: &str| row[column].as_str().unwrap().parse::<f64>().unwrap();
        assert!((number("voltage") - 14980.0).abs() < 20.0, "{row}");
        assert!((number("current") + 1000.0).abs() < 10.0, "{row}");
        let rest = json!({"operation_status": "discharging", "simulated": "true", "error": ""});
        assert_keeps(row, &rest, "a new row");
    }
}
