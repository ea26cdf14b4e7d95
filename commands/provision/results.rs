//! Attempts as text and JSON, and the one that decides the exit code.

use std::io;

use packctl::unstable::provision::Attempt;
use packctl::unstable::record::Outcome;
use packctl::unstable::text::escape;
use packctl::{Blame, Error};
use serde_json::{Map, Value, json};

use crate::output::{self, Output, columns};
use crate::terminal::{GREEN, RED, paint};

/// An interrupt outranks a station's failure, which outranks a bad pack.
pub fn severity(attempt: &Attempt) -> usize {
    const RISING: [Blame; 5] = [
        Blame::Pack,
        Blame::Input,
        Blame::Refusal,
        Blame::Station,
        Blame::Interrupt,
    ];
    let rank = |error: &Error| RISING.iter().position(|blame| *blame == error.blame());
    attempt
        .failure
        .as_ref()
        .and_then(rank)
        .map_or(0, |rank| rank + 1)
}

pub fn worst(attempts: &[Attempt]) -> Option<Error> {
    let attempt = attempts
        .iter()
        .rev()
        .max_by_key(|attempt| severity(attempt))?;
    attempt
        .failure
        .clone()
        .map(|error| error.during(&attempt.record.serial))
}

fn verdict(attempt: &Attempt, dry_run: bool) -> String {
    if dry_run && attempt.failure.is_none() {
        "DRY RUN".into()
    } else {
        attempt.record.outcome.to_string()
    }
}

fn attempt_json(attempt: &Attempt, dry_run: bool) -> Map<String, Value> {
    let mut json = json!(attempt.record)
        .as_object()
        .cloned()
        .unwrap_or_default();
    json.retain(|key, value| key != "format" && (key != "error" || !value.is_null()));
    json.insert(
        "outcome".into(),
        json!((!dry_run).then_some(attempt.record.outcome)),
    );
    json.insert(
        "record".into(),
        json!(attempt.path.as_ref().map(|path| path.display().to_string())),
    );
    json
}

pub fn json_line(attempt: &Attempt, dry_run: bool) -> String {
    let document = output::document(
        attempt.record.simulated,
        Some(attempt.record.chip),
        attempt.failure.as_ref(),
        attempt_json(attempt, dry_run),
    );
    document + "\n"
}

pub fn text_line(attempt: &Attempt, dry_run: bool) -> String {
    let record = &attempt.record;
    let word = match record.outcome {
        Outcome::Pass if dry_run => "DRY RUN".into(),
        Outcome::Pass => paint(&io::stdout(), GREEN, "PASS"),
        _ => paint(&io::stdout(), RED, "FAIL"),
    };
    let mut about = record.serial.clone();
    if let Some(slot) = &record.slot {
        about += &format!(" in slot {slot}");
    }
    if record.simulated {
        about += " (simulated)";
    }
    if let Some(error) = &attempt.failure {
        about += &format!(": {error}; {}", error.next_step());
    }
    format!("{word} {}\n", escape(&about).replace('\n', " "))
}

pub fn show_one(attempt: &Attempt, dry_run: bool) -> Output {
    let record = &attempt.record;
    let steps = record.steps.iter().map(|step| {
        vec![
            step.name.into(),
            step.outcome.to_string(),
            format!("{:5.2} s", step.duration_s),
            step.detail.clone(),
        ]
    });
    let verdict = verdict(attempt, dry_run);
    let mut text = columns(steps);
    if attempt.failure.is_none() && !dry_run {
        text += &format!("\nnot tested: {}", record.not_tested.join(", "));
    }
    text += &format!("\n{verdict} {}", record.serial);
    if let Some(path) = &attempt.path {
        text += &format!(", recorded in {}", path.display());
    }
    let mut output = Output::text(text.trim_start());
    for (key, value) in attempt_json(attempt, dry_run) {
        output = output.with(&key, value);
    }
    output.failing(attempt.failure.clone())
}

pub fn show_all(attempts: &[Attempt], dry_run: bool) -> Output {
    let row = |attempt: &Attempt| {
        let record = &attempt.record;
        let why = attempt.failure.as_ref().map(Error::to_string);
        vec![
            record.slot.clone().unwrap_or_default(),
            record.serial.clone(),
            verdict(attempt, dry_run),
            format!("{:.2} s", record.duration_s),
            why.unwrap_or_default(),
        ]
    };
    let text = output::table(
        &["slot", "serial", "outcome", "time", ""],
        attempts.iter().map(row),
    );
    let json: Vec<_> = attempts
        .iter()
        .map(|attempt| attempt_json(attempt, dry_run))
        .collect();
    Output::text(&text)
        .with("attempts", json)
        .failing(worst(attempts))
}
