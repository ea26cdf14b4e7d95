//! Results on stdout, errors on stderr, and the exit code.

use std::io::{self, Write};
use std::process::ExitCode;

use comfy_table::{Table, presets};
use packctl::unstable::text::escape;
use packctl::{Blame, Code, Error, Reading};
use serde_json::{Map, Value, json};

use crate::context::Context;
use packctl::unstable::Done;
use packctl::unstable::state::Overall;

pub const JSON_FORMAT: u32 = 1;

/// What a command has to say, in both forms.
#[derive(Default)]
pub struct Output {
    text: String,
    json: Map<String, Value>,
    /// A failure that has results to show all the same.
    failure: Option<Error>,
    /// Whether the command has printed its results as it went.
    streamed: bool,
    verbatim: bool,
}

impl Output {
    pub fn text(text: &str) -> Self {
        Self {
            text: text.trim_end().into(),
            ..Self::default()
        }
    }

    /// A file of our own, to be printed byte for byte.
    pub fn file(text: String) -> Self {
        Self {
            verbatim: true,
            text: text.clone(),
            ..Self::default()
        }
        .with("text", text)
    }

    pub fn done(done: Done) -> Self {
        let mut output = Self::text(&done.text)
            .with("result", &done.text)
            .with("confirmed", done.is_confirmed);
        output.json.extend(done.values);
        output
    }

    pub fn streamed() -> Self {
        Self {
            streamed: true,
            ..Self::default()
        }
    }

    /// A row per reading. One that failed fails the command.
    pub fn readings(readings: &[Reading]) -> Self {
        Self::text(&columns(
            readings
                .iter()
                .map(|reading| vec![reading.name().into(), reading.to_string()]),
        ))
        .with_readings(readings)
    }

    pub fn with_readings(self, readings: &[Reading]) -> Self {
        self.with("readings", readings_json(readings))
            .failing(readings.iter().find_map(Reading::error).cloned())
    }

    pub fn with(mut self, key: &str, value: impl serde::Serialize) -> Self {
        self.json.insert(key.into(), json!(value));
        self
    }

    pub fn failing(self, failure: Option<Error>) -> Self {
        Self {
            failure: self.failure.or(failure),
            ..self
        }
    }
}

pub fn readings_json(readings: &[Reading]) -> Vec<Value> {
    readings
        .iter()
        .map(|reading| reading.to_json("code"))
        .collect()
}

/// Each value beside its label.
pub fn labelled<'a>(lines: impl IntoIterator<Item = (&'a str, String)>) -> String {
    columns(
        lines
            .into_iter()
            .map(|(label, value)| vec![label.into(), value]),
    )
}

/// Aligned columns with no lines, which reads well and pastes well.
pub fn columns(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).add_rows(
        rows.into_iter()
            .map(|row| row.iter().map(|cell| escape(cell)).collect::<Vec<_>>()),
    );
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.trim_fmt()
}

pub fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    columns(
        std::iter::once(headings.iter().map(|heading| heading.to_string()).collect()).chain(rows),
    )
}

/// False once the reader has gone, which is no failure.
pub fn print(text: &str) -> io::Result<bool> {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        printed => printed.map(|()| true),
    }
}

pub fn document(
    simulated: bool,
    chip: Option<&str>,
    failure: Option<&Error>,
    rest: Map<String, Value>,
) -> String {
    let mut document = json!({"format": JSON_FORMAT, "ok": failure.is_none(), "simulated": simulated, "chip": chip});
    for (key, value) in rest {
        document[key] = value;
    }
    if let Some(error) = failure {
        document["error"] = json!(error);
    }
    one_line(&document)
}

pub fn one_line(document: &Value) -> String {
    // JSON leaves these controls bare, and a terminal would act on them.
    let spell = |c: char| {
        if c.is_control() {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.to_string()
        }
    };
    document.to_string().chars().map(spell).collect()
}

/// Adds the pack's state where the failing step had none to give.
fn with_pack_state(context: &Context, error: Error) -> Error {
    match (context.recorder.is_some(), error.blame()) {
        (false, Blame::Station) if context.globals.bus.is_some() => error.pack(Overall::Untouched),
        (false, _) => error,
        (true, Blame::Input | Blame::Refusal) => error.pack(Overall::Unchanged),
        _ if context.only_reads => error.pack(Overall::Unchanged),
        _ => error.pack(Overall::Unknown),
    }
}

pub fn finish(context: &Context, outcome: anyhow::Result<Output>) -> ExitCode {
    context.terminal.end_progress();
    let mut output =
        outcome.unwrap_or_else(|error| Output::default().failing(Some(classify(error))));
    let unfinished_trace = || context.recorder.as_ref()?.finish().err();
    let mut failure = output
        .failure
        .take()
        .or_else(unfinished_trace)
        .map(|error| with_pack_state(context, error));
    let chip = context.chip.map(|chip| chip.name);
    let text = if output.streamed {
        String::new()
    } else if context.globals.json {
        let warnings = context.terminal.warnings();
        if !warnings.is_empty() {
            output.json.entry("warnings").or_insert(json!(*warnings));
        }
        if context.globals.dry_run {
            output.json.insert("dry_run".into(), true.into());
        }
        format!(
            "{}\n",
            document(context.simulated, chip, failure.as_ref(), output.json)
        )
    } else if output.verbatim || output.text.is_empty() {
        output.text
    } else {
        let mark = if context.simulated {
            format!("{} (simulated)\n", chip.unwrap_or("pack"))
        } else {
            String::new()
        };
        format!("{mark}{}\n", escape(&output.text))
    };
    if let Err(cause) = print(&text) {
        failure.get_or_insert(Code::Disk.error(format!("cannot write the result: {cause}")));
    }
    failure.map_or(ExitCode::SUCCESS, |error| {
        context.terminal.error(&error);
        ExitCode::from(error.code().exit_code())
    })
}

/// Whatever is not the library's own is the station's input or output failing.
pub fn classify(error: anyhow::Error) -> Error {
    error
        .downcast()
        .unwrap_or_else(|other| Code::Disk.error(format!("{other:#}")))
}
