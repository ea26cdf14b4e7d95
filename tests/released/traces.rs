//! Released traces still replay. `traces/index.jsonl` has what each command gave when recorded.

use serde_json::{Value, json};

use crate::desk::*;

/// The traces of read, watch and doctor, or else all the others.
fn traces(of_reading: bool) -> Vec<Value> {
    let mut traces = documents(&fixture("traces/index.jsonl"));
    traces.retain(|trace| {
        let command = trace["line"].as_str().unwrap().split(' ').next().unwrap();
        ["read", "watch", "doctor"].contains(&command) == of_reading
    });
    assert_eq!(traces.len(), if of_reading { 56 } else { 10 });
    traces
}

fn file_of(trace: &Value) -> String {
    format!("traces/{}.jsonl", trace["name"].as_str().unwrap())
}

fn replay(trace: &Value) -> Ran {
    let (file, line) = (file_of(trace), trace["line"].as_str().unwrap());
    Desk::with(&[&file, "inputs"]).run(&format!("--bus replay:{file} {line}"))
}

/// What a document says of the pack, less the text for people, which may change.
fn facts(printed: &Value, error: &Value) -> Value {
    let list = |key: &str| printed[key].as_array().cloned().unwrap_or_default();
    let mut readings = list("readings");
    for reading in &mut readings {
        for reason in ["error", "unavailable"] {
            reading[reason] = reading[reason].is_string().into();
        }
    }
    let findings: Vec<_> = list("findings")
        .iter()
        .map(|finding| json!({"level": finding["level"], "code": finding["code"]}))
        .collect();
    json!({"chip": printed["chip"], "error": error, "readings": readings, "findings": findings})
}

#[test]
fn read_watch_and_doctor_replay_to_the_released_result() {
    for trace in traces(true) {
        let (ran, file) = (replay(&trace), file_of(&trace));
        assert_eq!(trace["exit"], ran.exit, "{ran:?}");
        let (now, released) = (documents(&ran.stdout), rows(&trace["printed"]));
        assert_eq!(now.len(), released.len(), "{file}");
        for (now, released) in now.iter().zip(released) {
            let released = facts(released, &released["error"]);
            assert_keeps(&facts(now, &now["error"]["code"]), &released, &file);
        }
    }
}

/// A procedure may come to send other transactions, which a trace cannot answer.
#[test]
fn any_other_command_replays_or_names_the_version_that_recorded_it() {
    for trace in traces(false) {
        let ran = replay(&trace);
        let error = &ran.json()["error"];
        if error["code"] == "replay-differs" {
            let message = error["message"].as_str().unwrap();
            assert!(ran.exit == 3 && message.contains("0.1.0"), "{ran:?}");
        } else {
            assert_eq!(trace["exit"], ran.exit, "{ran:?}");
            assert_eq!(trace["printed"][0]["error"], error["code"], "{ran:?}");
        }
    }
}

#[test]
fn every_trace_opens_whole() {
    for trace in traces(true).iter().chain(&traces(false)) {
        let file = file_of(trace);
        let shown = Desk::with(&[&file]).ok(&format!("trace show {file}"));
        assert_eq!(shown["recorded_by"], "0.1.0", "{file}");
        let after_header = fixture(&file).lines().count() - 1;
        assert_eq!(rows(&shown["entries"]).len(), after_header, "{file}");
    }
}
