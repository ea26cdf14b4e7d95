//! `trace show`.

use std::path::PathBuf;

use anyhow::Result;
use packctl::unstable::Trace;
use packctl::unstable::listing::{self, Row};

use crate::context::Context;
use crate::output::Output;

/// Longer data is cut in the table. The JSON has all of it.
const WIDEST_DATA: usize = 23;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show a trace as a table, with the values that it holds
    Show {
        /// A file that --trace wrote
        file: PathBuf,
    },
}

pub fn run(context: &mut Context, Command::Show { file }: &Command) -> Result<Output> {
    let trace = Trace::read(file)?;
    let header = &trace.header;
    context.simulated = header.adapter.simulated;
    if context.globals.json {
        return Ok(Output::default()
            .with("recorded_by", &header.packctl)
            .with("adapter", &header.adapter.name)
            .with("entries", listing::rows(&trace).collect::<Vec<_>>()));
    }
    let mut text = format!(
        "recorded by packctl {} on the {}\n",
        header.packctl, header.adapter.name
    );
    text += &line(["n", "ms", "at", "name", "write", "reply", "value"]);
    text.extend(listing::rows(&trace).map(row));
    Ok(Output::text(&text))
}

/// Fixed widths, since a trace may have a million rows.
fn line([n, ms, address, name, write, reply, value]: [&str; 7]) -> String {
    let line = format!("{n:>5} {ms:>9} {address:2}  {name:30} {write:11} {reply:11} {value}");
    format!("{}\n", line.replace('\n', " ").trim_end())
}

fn row(row: Row) -> String {
    let data = |text: Option<String>| match text.unwrap_or_default() {
        text if row.n.is_some() && text.chars().count() > WIDEST_DATA => {
            text.chars().take(WIDEST_DATA).chain("…".chars()).collect()
        }
        text => text,
    };
    line([
        &row.n.map(|n| n.to_string()).unwrap_or_default(),
        &row.time_ms.map(|ms| format!("{ms:.2}")).unwrap_or_default(),
        &row.address.unwrap_or_default(),
        &row.name,
        &data(row.write),
        &data(row.reply.or(row.error)),
        &row.value.unwrap_or_default(),
    ])
}
