//! Each line of `commands.txt` keeps its released exit code, error code, and JSON keys and types.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::desk::*;

/// Adds each key path under `value` with its type, as in `.readings[].name string`.
fn add_keys(path: &str, value: &Value, keys: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(rows) => {
            for row in rows {
                add_keys(&format!("{path}[]"), row, keys);
            }
            "array"
        }
        Value::Object(members) => {
            for (key, member) in members {
                add_keys(&format!("{path}.{key}"), member, keys);
            }
            "object"
        }
    };
    keys.insert(format!("{path} {kind}"));
}

fn difference(released: &Value) -> Option<String> {
    let line = released["line"].as_str().unwrap();
    let ran = Desk::with(&["examples", "inputs", "records", "settings", "state"]).run(line);
    let mut keys = BTreeSet::new();
    for document in documents(&ran.stdout) {
        add_keys("", &document, &mut keys);
    }
    let lost: Vec<_> = rows(&released["keys"])
        .iter()
        .map(|key| key.as_str().unwrap())
        .filter(|key| !keys.contains(*key))
        .collect();
    let (exit, error) = (ran.exit, &ran.json()["error"]["code"]);
    let (old_exit, old_error) = (&released["exit"], &released["error"]);
    (*old_exit != exit || old_error != error || !lost.is_empty()).then(|| {
        format!("`{line}` gave {old_exit} {old_error}, and gives {exit} {error}; it lost {lost:?}")
    })
}

#[test]
fn every_command_answers_as_it_did() {
    let answers = documents(&fixture("answers.jsonl"));
    let lines = include_str!("commands.txt").lines();
    let listed: Vec<_> = lines
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .collect();
    let answered: Vec<_> = answers.iter().map(|answer| &answer["line"]).collect();
    assert!(listed.len() > 150);
    assert_eq!(answered, listed);
    let differences: Vec<_> = answers.iter().filter_map(difference).collect();
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

/// A server runs until it is stopped, so the table cannot hold it.
#[cfg(unix)]
#[test]
fn sim_serve_names_its_bus_and_exits_130_when_stopped() {
    use std::io::{BufRead, BufReader};

    for bridge in ["i2cdriver", "usb-iss"] {
        let desk = Desk::with(&[]);
        let line = format!("--bus sim --json sim serve --bridge {bridge} --bench-file bench.toml");
        let mut server = desk.command(&line).spawn().unwrap();
        let mut first = String::new();
        let read = BufReader::new(server.stdout.as_mut().unwrap()).read_line(&mut first);
        let mut stop = desk.program("sh");
        stop.args(["-c", &format!("kill {}", server.id())]);
        assert_eq!(Ran::of(stop).exit, 0);
        assert_eq!(server.wait().unwrap().code(), Some(130));

        assert!(read.unwrap() > 0);
        let served = &documents(&first)[0];
        let bus = format!("{bridge}:{}", served["port"].as_str().unwrap());
        let released = serde_json::json!({
            "format": 1, "ok": true, "simulated": true, "chip": "raj240080", "bus": bus,
        });
        assert_keeps(served, &released, bridge);
        assert!(desk.read("bench.toml").contains("[cell_meter]"));
    }
}
