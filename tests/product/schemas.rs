//! `schema`. Whatever a test of this program prints under `--json` is held against it too.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use jsonschema::Validator;
use serde_json::{Value, json};

use crate::support::*;

fn printed(command: &str) -> Value {
    Desk::new()
        .run(&format!("schema {command}"))
        .exits(0)
        .json()
}

/// The printed schemas allow for later keys. Here, a key that they leave out is a failure.
fn close(schema: &mut Value) {
    if schema.get("type") == Some(&json!("object")) && schema.get("properties").is_some() {
        schema["additionalProperties"] = false.into();
    }
    match schema {
        Value::Object(keys) => keys.values_mut().for_each(close),
        Value::Array(items) => items.iter_mut().for_each(close),
        _ => {}
    }
}

fn validator(command: &str) -> Arc<Validator> {
    static BUILT: Mutex<BTreeMap<String, Arc<Validator>>> = Mutex::new(BTreeMap::new());
    let build = || {
        let mut schema = printed(command);
        close(&mut schema);
        Arc::new(
            jsonschema::options()
                .should_validate_formats(true)
                .build(&schema)
                .unwrap(),
        )
    };
    let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    built.entry(command.into()).or_insert_with(build).clone()
}

pub fn commands() -> &'static [String] {
    static ALL: std::sync::LazyLock<Vec<String>> = std::sync::LazyLock::new(|| {
        let all = printed("");
        let names = all["$defs"].as_object().unwrap().keys();
        names
            .filter_map(|name| name.strip_prefix("packctl-"))
            .map(String::from)
            .collect()
    });
    &ALL
}

/// The command that `words` run, with hyphens between its words.
pub fn command_of(words: &[String]) -> Option<String> {
    let is_value = |at: usize| {
        let takes_name = [
            "--profile",
            "--trace",
            "--bus",
            "--backup-dir",
            "--key-file",
        ];
        at > 0 && takes_name.contains(&words[at - 1].as_str())
    };
    (0..words.len()).filter(|at| !is_value(*at)).find_map(|at| {
        let one = words[at].replace("apply", "flash");
        let two = format!("{one}-{}", words.get(at + 1).map_or("", String::as_str));
        [two, one]
            .into_iter()
            .find(|name| commands().contains(name))
    })
}

#[track_caller]
pub fn hold(words: &[String], stdout: &str) {
    let asks_for_help = words.iter().any(|word| word == "--help");
    let Some(command) = command_of(words).filter(|_| !asks_for_help) else {
        return;
    };
    for line in stdout.lines() {
        let document: Value = serde_json::from_str(line).unwrap_or_else(|_| panic!("{line}"));
        let name = document.get("event").map_or(command.as_str(), |_| "event");
        if let Some(error) = validator(name).iter_errors(&document).next() {
            panic!(
                "{words:?} breaks its schema at {}: {error}",
                error.instance_path()
            );
        }
    }
}

#[test]
fn each_schema_is_valid_and_refuses_what_is_not_its_commands() {
    let bare = json!({"format": 1, "ok": true, "simulated": true, "chip": null});
    for command in commands().iter().non_empty() {
        let schema = printed(command);
        jsonschema::meta::validate(&schema).unwrap();
        assert!(
            !jsonschema::is_valid(&schema, &bare),
            "{command} asks for nothing"
        );
    }
    let desk = Desk::new();
    let mut read = desk.run("--bus sim --json read voltage").exits(0).json();
    let accepts = |command: &str, read: &Value| jsonschema::is_valid(&printed(command), read);
    assert!(accepts("read", &read) && accepts("", &read) && !accepts("settings", &read));
    read["a_later_key"] = 1.into();
    assert!(accepts("read", &read) && !validator("read").is_valid(&read));
    read["readings"][0]["raw"] = "14979".into();
    assert!(!accepts("read", &read));
    desk.run("schema reed")
        .exits(2)
        .says("the nearest is `read`");
}

#[test]
fn the_records_schema_in_the_manual_is_the_printed_one() {
    let path = format!("{ROOT}/docs/record.schema.json");
    let expected = Desk::new().run("schema record").exits(0).stdout;
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &expected).unwrap();
    }
    let is_current = std::fs::read_to_string(&path).unwrap() == expected;
    assert!(
        is_current,
        "{path} is out of date; run this test with UPDATE_DOCS=1"
    );
}

#[test]
fn records_of_this_release_and_the_first_meet_the_schema() {
    let desk = Desk::new();
    let profile = example("raj240080-4s-tested.toml");
    for (serial, faults) in [(1, ""), (2, ",open-wire=2"), (3, ",cut=50")] {
        desk.run(&format!(
            "--bus sim:blank{faults} --yes provision {profile} --serial {serial}"
        ));
    }
    let released = desk.files(&format!("{ROOT}/tests/released/fixtures/records"), "json");
    let own = desk.files("records", "json");
    assert!(own.len() == 3 && released.len() > 3);
    for path in own.iter().chain(&released) {
        let record = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        validator("record").validate(&record).unwrap();
    }
}
