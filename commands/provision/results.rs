//! Attempts as text and JSON, and the one that decides the exit code.

use std::io;

use packctl::unstable::provision::Attempt;
use packctl::unstable::text::escape;
use packctl::{Blame, Error};
use serde_json::{Map, Value, json};

use super::verdict::{UNPROTECTED, Verdict, advice, is_unprotected};
use crate::output::{self, Output, columns};
use crate::terminal::{GREEN, RED, YELLOW, paint};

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

fn outcome(attempt: &Attempt, dry_run: bool) -> String {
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
    json.insert(
        "unprotected".into(),
        is_unprotected(&attempt.record.state).into(),
    );
    json
}

pub fn json_line(attempt: &Attempt, dry_run: bool) -> String {
    let mut json = attempt_json(attempt, dry_run);
    json.insert(
        "verdict".into(),
        Verdict::of(attempt, dry_run).word().into(),
    );
    let record = &attempt.record;
    output::document(
        record.simulated,
        Some(record.chip),
        attempt.failure.as_ref(),
        json,
    ) + "\n"
}

pub fn text_line(attempt: &Attempt, dry_run: bool) -> String {
    let verdict = Verdict::of(attempt, dry_run);
    let paint = |colour| paint(&io::stdout(), colour, verdict.word());
    let word = match verdict {
        Verdict::DryRun => verdict.word().into(),
        Verdict::Pass => paint(GREEN),
        Verdict::Fail => paint(RED),
        Verdict::Retry => paint(YELLOW),
    };
    format!("{word} {}\n", one_line(&about(attempt)))
}

/// What follows the verdict on its line.
pub fn about(attempt: &Attempt) -> String {
    let record = &attempt.record;
    let mut about = record.serial.clone();
    if let Some(slot) = &record.slot {
        about += &format!(" in slot {slot}");
    }
    if record.simulated {
        about += " (simulated)";
    }
    if let Some(error) = &attempt.failure {
        about += &format!(": {}; {}", why(attempt), advice(error));
        if error.blame() != Blame::Pack || is_unprotected(&record.state) {
            about += &format!("; pack: {}", record.pack_state);
        }
    }
    about
}

fn why(attempt: &Attempt) -> String {
    match &attempt.failure {
        Some(error) if is_unprotected(&attempt.record.state) => format!("{UNPROTECTED}; {error}"),
        Some(error) => error.to_string(),
        None => String::new(),
    }
}

pub fn one_line(text: &str) -> String {
    escape(text).replace('\n', " ")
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
    let outcome = outcome(attempt, dry_run);
    let mut text = columns(steps);
    if attempt.failure.is_none() && !dry_run {
        text += &format!("\nnot tested: {}", record.not_tested.join(", "));
    }
    text += &format!("\n{outcome} {}", record.serial);
    if is_unprotected(&record.state) {
        text += &format!(", {UNPROTECTED}");
    }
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
        vec![
            record.slot.clone().unwrap_or_default(),
            record.serial.clone(),
            outcome(attempt, dry_run),
            format!("{:.2} s", record.duration_s),
            why(attempt),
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
