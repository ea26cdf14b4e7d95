//! `doctor` on a pack with a FET off, or that will not charge.

mod firmware;
mod other_chips;
mod simulated;
mod table_2;

use serde_json::Value;

/// The findings of one `doctor`, as its JSON has them.
struct Diagnosis(Vec<Value>);

impl Diagnosis {
    fn of(findings: &Value) -> Self {
        Self(findings.as_array().unwrap().clone())
    }

    /// Each finding on off FETs, as "level cause fet fet".
    fn fets_off(&self) -> Vec<String> {
        let summary = |found: &Value| {
            let fets = found["fets_off"].as_array().unwrap();
            let words = [&found["level"], &found["cause"]].into_iter().chain(fets);
            let words: Vec<_> = words.map(|word| word.as_str().unwrap_or("-")).collect();
            (!fets.is_empty()).then(|| words.join(" "))
        };
        self.0.iter().filter_map(summary).collect()
    }

    /// The first finding with that cause, which must be at `level`.
    #[track_caller]
    fn with_cause(&self, level: &str, cause: &str) -> &Value {
        let found = self.0.iter().find(|found| found["cause"] == cause);
        let found = found.unwrap_or_else(|| panic!("no {cause} in {:#?}", self.0));
        assert_eq!(found["level"], level, "{found}");
        found
    }

    fn has(&self, level: &str, code: &str) -> bool {
        let mut all = self.0.iter();
        all.any(|found| found["level"] == level && found["code"] == code)
    }

    fn has_fault(&self) -> bool {
        self.0.iter().any(|found| found["level"] == "fault")
    }
}

#[track_caller]
fn assert_says(text: &Value, words: &str) {
    assert!(
        text.as_str().unwrap().contains(words),
        "no `{words}` in {text}"
    );
}
