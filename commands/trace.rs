//! `trace show`.

use std::path::PathBuf;

use anyhow::Result;
use packctl::unstable::listing::{self, Row};
use packctl::unstable::text::escape;
use packctl::unstable::{Host, Trace};
use serde_json::json;

use crate::context::Context;
use crate::output::{self, Output};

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

/// Prints as it goes, since a trace may have a million rows.
pub fn run(context: &mut Context, Command::Show { file }: &Command) -> Result<Output> {
    let trace = Trace::read(file)?;
    let header = &trace.header;
    context.simulated = header.adapter.simulated;
    trace
        .remark()
        .inspect(|remark| context.terminal.warn(remark));
    if context.globals.json {
        let keys = [
            ("recorded_by", json!(header.packctl)),
            ("adapter", json!(header.adapter.name)),
            ("entries", json!([])),
        ];
        let keys = keys
            .into_iter()
            .map(|(key, value)| (key.into(), value))
            .collect();
        let document = output::document(context.simulated, None, None, keys);
        let entries = listing::rows(&trace)
            .enumerate()
            .map(|(index, row)| format!("{}{}", if index == 0 { "" } else { "," }, json!(row)));
        let opening = document.trim_end_matches("]}").to_string();
        print_all(
            context,
            [opening].into_iter().chain(entries).chain(["]}\n".into()]),
        )?;
    } else {
        let mark = if context.simulated {
            "pack (simulated)\n"
        } else {
            ""
        };
        let title = format!(
            "{mark}recorded by packctl {} on the {}\n",
            header.packctl, header.adapter.name
        );
        let heading = line(["n", "ms", "at", "name", "write", "reply", "value"]);
        let lines = [title, heading]
            .into_iter()
            .chain(listing::rows(&trace).map(row));
        print_all(context, lines.map(|line| escape(&line)))?;
    }
    Ok(Output::streamed())
}

fn print_all(context: &Context, pieces: impl Iterator<Item = String>) -> Result<()> {
    const BATCH: usize = 32 << 10;
    let mut batch = String::new();
    for piece in pieces {
        batch += &piece;
        if batch.len() >= BATCH && !output::print(&std::mem::take(&mut batch))? {
            return Ok(());
        }
        context.cancel.check()?;
    }
    output::print(&batch)?;
    Ok(())
}

/// Fixed widths, since the rows to come are not known.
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
