//! Runs the binary on a simulated pack in a folder of its own, and parses its JSON and trace.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A folder and a simulated pack, which is new for each command unless it is [`Desk::kept`].
pub struct Desk {
    folder: TempDir,
    chip: String,
    options: String,
}

impl Desk {
    /// `options` are the simulator's.
    pub fn new(chip: &str, options: &str) -> Self {
        Self {
            folder: TempDir::new().unwrap(),
            chip: chip.into(),
            options: options.into(),
        }
    }

    /// A pack that lasts from command to command, in `pack.state`.
    pub fn kept(chip: &str, options: &str) -> Self {
        Self::new(chip, &format!("state=pack.state,{options}"))
    }

    pub fn run(&self, line: &str) -> Run {
        self.run_on(
            &format!("sim:{}", self.options),
            &format!("--chip {} {line}", self.chip),
        )
    }

    /// Runs a command with `--yes`, and requires it to succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Run {
        let run = self.run(&format!("--yes {line}"));
        assert_eq!(run.exit, 0, "{} `{line}`: {}", self.chip, run.json["error"]);
        run
    }

    pub fn run_on(&self, bus: &str, line: &str) -> Run {
        self.write("trace.jsonl", "");
        let mut command = Command::new(env!("CARGO_BIN_EXE_packctl"));
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("PACKCTL_"))
        {
            command.env_remove(name);
        }
        command
            .args(["--json", "--trace", "trace.jsonl", "--bus", bus])
            .args(line.split_whitespace());
        let output = command
            .current_dir(self.folder.path())
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let json = documents(&output.stdout)
            .pop()
            .unwrap_or_else(|| panic!("`{line}` printed no JSON: {output:?}"));
        let wire = documents(&self.read("trace.jsonl"))
            .iter()
            .filter_map(Transaction::parse)
            .collect();
        Run {
            exit: output.status.code().unwrap(),
            json,
            wire,
        }
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.folder.path().join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.path().join(name)).unwrap()
    }

    /// Writes `profile.toml` with these lines under `[settings]`.
    pub fn write_profile(&self, settings: &str) {
        self.write(
            "profile.toml",
            format!(
                "format = 1\nchip = \"{}\"\n[settings]\n{settings}\n",
                self.chip
            ),
        );
    }
}

fn documents(text: &[u8]) -> Vec<Value> {
    serde_json::Deserializer::from_slice(text)
        .into_iter()
        .map(Result::unwrap)
        .collect()
}

pub struct Run {
    pub exit: i32,
    /// The last document printed.
    pub json: Value,
    pub wire: Vec<Transaction>,
}

impl Run {
    /// The bytes of every transaction that writes and does not read.
    pub fn writes(&self) -> Vec<Vec<u8>> {
        self.wire
            .iter()
            .filter(|sent| sent.is_write())
            .map(|sent| sent.write.clone())
            .collect()
    }

    #[track_caller]
    pub fn rows(&self, key: &str) -> &[Value] {
        self.json[key]
            .as_array()
            .unwrap_or_else(|| panic!("no `{key}` in {}", self.json))
    }

    #[track_caller]
    pub fn assert_refused_with_no_write(&self, what: &str) {
        assert!(
            matches!(self.exit, 2 | 4),
            "{what} gave exit {}: {}",
            self.exit,
            self.json
        );
        assert!(
            self.writes().is_empty(),
            "{what} wrote {:02X?}",
            self.writes()
        );
    }
}

#[derive(Debug)]
pub struct Transaction {
    pub address: u8,
    /// Without the bytes of a key, which a trace hides.
    pub write: Vec<u8>,
    pub read: usize,
    pub reply: Vec<u8>,
    pub acknowledged: bool,
}

impl Transaction {
    fn parse(line: &Value) -> Option<Self> {
        let bytes = |key: &str| {
            hex::decode(line[key].as_str().unwrap_or("").replace([' ', '*'], "")).unwrap()
        };
        Some(Self {
            address: u8::from_str_radix(line["address"].as_str()?, 16).unwrap(),
            write: bytes("write"),
            read: line["read"].as_u64().unwrap() as usize,
            reply: bytes("reply"),
            acknowledged: line["error"].is_null(),
        })
    }

    pub fn is_write(&self) -> bool {
        self.read == 0 && !self.write.is_empty()
    }

    pub fn reads(&self, command: u8) -> bool {
        self.read > 0 && self.write == [command]
    }

    pub fn reply_word(&self) -> Option<u16> {
        self.reply.first_chunk().copied().map(u16::from_le_bytes)
    }
}
