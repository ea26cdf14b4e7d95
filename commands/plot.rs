//! `plot`: a log of `watch` as a page.

use std::path::PathBuf;

use anyhow::Result;
use packctl::Code;
use packctl::unstable::html::plots;
use packctl::unstable::watch::log::Log;
use packctl::unstable::{Host, families};

use crate::context::Context;
use crate::destination::{self, Destination};
use crate::output::{self, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// What `watch` wrote: CSV, or JSON lines
    log: PathBuf,
    /// The page to write, as in run.html. It needs no other file, and no network
    out: PathBuf,
}

pub fn run(context: &mut Context, Arguments { log: path, out }: &Arguments) -> Result<Output> {
    destination::require_distinct([path, out]).map_err(|_| {
        let error = Code::Usage.error(format!(
            "the page would replace the log, {}",
            path.display()
        ));
        error.next("name another file for the page, such as run.html")
    })?;
    // Reading comes first, so that swapped names never lead to an offer to overwrite the log.
    let log = Log::read(path, &context.cancel)?;
    context.simulated = log.simulated > 0;
    context.chip = log
        .chip
        .as_ref()
        .and_then(|name| families::chip_named(name).ok());
    let ending = out.extension().unwrap_or_default().to_ascii_lowercase();
    if ending != "html" && ending != "htm" {
        let error = Code::Usage.error(format!("{} is not named as a web page", out.display()));
        Err(error.next("end its name with .html"))?;
    }
    let page = Destination::claim(context, out, "an earlier page of plots", plots::is_plot)?;
    for warning in &log.warnings {
        context.terminal.warn(warning);
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    page.write(context, plots::render(&log, &name).as_bytes())?;
    let written = (!context.globals.dry_run).then(|| out.display().to_string());
    let lines = log
        .summary()
        .into_iter()
        .chain(written.clone().map(|path| ("page", path)));
    Ok(Output::text(&output::labelled(lines))
        .with("page", written)
        .with("samples", log.samples)
        .with("failed_samples", log.failed)
        .with("runs", log.runs)
        .with("skipped_lines", log.skipped_lines)
        .with("duration_s", (log.seconds * 1e3).round() / 1e3)
        .with("totals", log.totals.mah.net().map(|_| log.totals))
        .with("state_changes", log.states.changes)
        .with("warnings", &log.warnings))
}
