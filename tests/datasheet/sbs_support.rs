//! What the Smart Battery tests share.

use serde_json::Value;

use crate::desk::{Desk, Run};
use crate::tables::{assert_value, row, unit};

pub const WAYS_OF_LACKING: [&str; 4] = [
    "lacking=nack",
    "lacking=ffff",
    "lacking=17",
    "lacking=repeat",
];
pub const VERSIONS: [&str; 3] = ["", "no-pec", "version-1-0"];
pub const REAL_PACKS: [&str; 4] = ["pack=thinkpad", "pack=sony", "pack=macbook", "pack=bq3050"];

/// Every way to take one option from each list.
pub fn combinations(lists: &[&[&str]]) -> Vec<String> {
    let all = lists.iter().fold(vec![String::new()], |heads, list| {
        let extend = |head| list.iter().map(move |option| format!("{head},{option}"));
        heads.iter().flat_map(extend).collect()
    });
    assert!(!all.is_empty());
    all
}

/// Each version, with each way of lacking a command.
pub fn dialects() -> Vec<String> {
    combinations(&[&VERSIONS, &WAYS_OF_LACKING])
}

/// Runs a command that must succeed.
#[track_caller]
pub fn succeed(options: &str, line: &str) -> Run {
    let run = Desk::new("sbs", options).run(line);
    assert_eq!(run.exit, 0, "`{line}` on `{options}`: {}", run.json);
    run
}

/// What `read --all` gives.
pub struct Readings {
    options: String,
    run: Run,
}

impl Readings {
    #[track_caller]
    pub fn of(options: &str) -> Self {
        let run = succeed(options, "read --all");
        assert!(!run.rows("readings").is_empty(), "{options}");
        for reading in run.rows("readings") {
            assert!(reading["error"].is_null(), "{options}: {reading}");
        }
        Self {
            options: options.into(),
            run,
        }
    }

    #[track_caller]
    pub fn get(&self, name: &str) -> &Value {
        row(self.run.rows("readings"), "name", name)
    }

    /// Name, value and unit. An empty unit is not compared.
    #[track_caller]
    pub fn assert_numbers(&self, expected: &[(&str, f64, &str)]) {
        for (name, value, wanted_unit) in expected {
            let reading = self.get(name);
            assert!(reading["value"].is_number(), "{}: {reading}", self.options);
            assert_value(reading, *value, 1e-6);
            if !wanted_unit.is_empty() {
                assert_eq!(unit(reading), *wanted_unit, "{}: {name}", self.options);
            }
        }
    }

    #[track_caller]
    pub fn assert_texts(&self, expected: &[(&str, &str)]) {
        for (name, text) in expected {
            assert_eq!(self.get(name)["value"], *text, "{}: {name}", self.options);
        }
    }

    #[track_caller]
    pub fn assert_unavailable(&self, names: &[&str]) {
        for name in names {
            let reading = self.get(name);
            let is_unavailable = reading["value"].is_null() && reading["unavailable"].is_string();
            assert!(is_unavailable, "{}: {reading}", self.options);
        }
    }

    /// These cells from the first up, and no others.
    #[track_caller]
    pub fn assert_cells(&self, cells_mv: &[f64]) {
        for index in 0..4 {
            let name = format!("voltage_of_cell_{}", index + 1);
            match cells_mv.get(index) {
                Some(mv) => self.assert_numbers(&[(&name, *mv, "mV")]),
                None => self.assert_unavailable(&[&name]),
            }
        }
    }

    /// These flags in any order, and no others.
    #[track_caller]
    pub fn assert_flags(&self, name: &str, expected: &[&str]) {
        let mut found: Vec<String> =
            serde_json::from_value(self.get(name)["flags"].clone()).unwrap();
        let mut expected = expected.to_vec();
        found.sort_unstable();
        expected.sort_unstable();
        assert_eq!(found, expected, "{}: {name}", self.options);
    }
}
