//! Runs the current binary beside a copy of some fixtures.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/fixtures");
pub const PACKCTL: &str = env!("CARGO_BIN_EXE_packctl");

pub fn fixture(name: &str) -> String {
    fs::read_to_string(Path::new(FIXTURES).join(name)).unwrap()
}

pub fn documents(text: &str) -> Vec<Value> {
    let stream = serde_json::Deserializer::from_str(text).into_iter();
    stream.map(Result::unwrap).collect()
}

/// The elements of an array that must have some.
#[track_caller]
pub fn rows(array: &Value) -> &[Value] {
    let rows = array.as_array().filter(|rows| !rows.is_empty());
    rows.unwrap_or_else(|| panic!("no rows in {array}"))
}

#[track_caller]
pub fn named<'a>(array: &'a Value, name: &str) -> &'a Value {
    let row = rows(array).iter().find(|row| row["name"] == name);
    row.unwrap_or_else(|| panic!("no {name} in {array}"))
}

/// Whether `now` has every value of `released`. It may have more keys, and more rows among them.
pub fn keeps(now: &Value, released: &Value) -> bool {
    match (now, released) {
        (Value::Object(now), Value::Object(released)) => released
            .iter()
            .all(|(key, old)| now.get(key).is_some_and(|new| keeps(new, old))),
        (Value::Array(now), Value::Array(released)) if !released.is_empty() => {
            let mut rest = now.iter();
            released.iter().all(|old| rest.any(|new| keeps(new, old)))
        }
        (Value::Number(now), Value::Number(released)) => now.as_f64() == released.as_f64(),
        _ => now == released,
    }
}

#[track_caller]
pub fn assert_keeps(now: &Value, released: &Value, what: &str) {
    assert!(
        keeps(now, released),
        "{what}\nreleased: {released}\nnow: {now}"
    );
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            copy(&entry.path(), &to.join(entry.file_name()));
        }
    } else {
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::copy(from, to).unwrap_or_else(|cause| panic!("{}: {cause}", from.display()));
    }
}

pub struct Desk(tempfile::TempDir);

impl Desk {
    /// A new folder with a copy of these files and folders of the fixtures.
    pub fn with(names: &[&str]) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for name in names {
            copy(&Path::new(FIXTURES).join(name), &desk.path(name));
        }
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    /// The files directly in `folder`, as paths from the desk.
    pub fn files(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut files: Vec<_> = entries
            .map(Result::unwrap)
            .filter(|entry| entry.path().is_file())
            .map(|entry| format!("{folder}/{}", entry.file_name().display()))
            .collect();
        files.sort();
        files
    }

    #[track_caller]
    pub fn only_file(&self, folder: &str) -> String {
        let mut files = self.files(folder);
        assert_eq!(files.len(), 1, "{folder} has {files:?}");
        files.remove(0)
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("PACKCTL_")) {
            command.env_remove(name);
        }
        command
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(PACKCTL);
        command.args(line.split_whitespace());
        command
    }

    /// Runs the line with `--json`.
    pub fn run(&self, line: &str) -> Ran {
        Ran::of(self.command(&format!("--json {line}")))
    }

    /// The document of a line that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Value {
        self.run(line).exits(0)
    }
}

#[derive(Debug)]
pub struct Ran {
    pub command: String,
    pub exit: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(mut command: Command) -> Self {
        let mut child = command.spawn().unwrap();
        // For `provision --loop`. Other commands may end before they are given it.
        let _ = child.stdin.take().unwrap().write_all(b"SN-1\n");
        let output = child.wait_with_output().unwrap();
        Self {
            command: format!("{:?}", command.get_args().collect::<Vec<_>>()),
            exit: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The last document printed.
    #[track_caller]
    pub fn json(&self) -> Value {
        let last = documents(&self.stdout).pop();
        last.unwrap_or_else(|| panic!("no JSON from {self:?}"))
    }

    #[track_caller]
    pub fn exits(&self, exit: i32) -> Value {
        assert_eq!(self.exit, exit, "{}\n{}", self.command, self.stderr);
        self.json()
    }
}
