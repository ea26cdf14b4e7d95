//! Profiles as a user drafts them: an example or a bare chip, with some lines changed.

use toml::Table;

use crate::support::*;

pub const EXAMPLES: [&str; 5] = [
    "raj240080-4s",
    "raj240045-3s-one-point",
    "raj240100-10s",
    "mm8118",
    "raa457100",
];

#[derive(Clone)]
pub struct Draft(pub Table);

impl Draft {
    pub fn of(name: &str) -> Self {
        let text = std::fs::read_to_string(example(&format!("{name}.toml"))).unwrap();
        Self(text.parse().unwrap())
    }

    /// The example with no `[cell]`, so that only the chemistry bounds it.
    pub fn undeclared(name: &str) -> Self {
        let mut draft = Self::of(name);
        draft.0.remove("cell").unwrap();
        draft
    }

    pub fn bare(chip: &str) -> Self {
        Self(format!("format = 1\nchip = '{chip}'").parse().unwrap())
    }

    /// `lines` are TOML, and may be separated by semicolons.
    pub fn with(&self, table: &str, lines: &str) -> Self {
        let mut draft = self.clone();
        let table = draft.0.entry(table).or_insert(Table::new().into());
        let lines: Table = lines.replace(';', "\n").parse().unwrap();
        table.as_table_mut().unwrap().extend(lines);
        draft
    }

    pub fn set(&self, lines: &str) -> Self {
        self.with("settings", lines)
    }

    /// Runs `packctl ARGUMENTS FILE`.
    pub fn run(&self, arguments: &str) -> Ran {
        let desk = Desk::new();
        desk.write("draft.toml", &self.0.to_string());
        desk.run(&format!("{arguments} draft.toml"))
    }

    /// `check` fails, with an error that names `key` and gives `reason`.
    #[track_caller]
    pub fn is_refused(&self, key: &str, reason: &str) {
        let json = self.run("--json settings check").exits(4).json();
        let message = json["error"]["message"].as_str().unwrap();
        let is_wanted = |line: &str| line.contains(key) && line.contains(reason);
        assert!(
            message.lines().any(is_wanted),
            "no `{key}` with `{reason}` in:\n{message}"
        );
    }

    #[track_caller]
    pub fn warns_of(&self, key: &str) {
        let json = self.run("--json settings check").exits(0).json();
        let problems = json["problems"].as_array().unwrap();
        assert!(problems.iter().any(|one| one["name"] == key), "{json}");
    }

    #[track_caller]
    pub fn is_clean(&self) {
        let json = self.run("--json settings check").exits(0).json();
        assert_eq!(json["problems"], serde_json::json!([]));
    }

    /// On a new pack that is built to suit it.
    #[track_caller]
    pub fn passes(&self) {
        self.run("--bus sim:blank --yes provision --serial 1")
            .exits(0)
            .says("PASS");
    }
}
