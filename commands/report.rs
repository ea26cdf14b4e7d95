//! `report`.

use std::path::PathBuf;

use anyhow::Result;
use packctl::unstable::report::{Report, Statistics};
use packctl::unstable::{Host, html};

use crate::context::Context;
use crate::destination::{self, Destination};
use crate::output::{Output, columns, table};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder of records; its subfolders are read too
    dir: PathBuf,
    /// Write one self-contained page, with histograms
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    /// Write the figures as CSV
    #[arg(long, value_name = "OUT")]
    csv: Option<PathBuf>,
    /// Report the simulated records of a folder that has real ones too
    #[arg(long)]
    simulated: bool,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    destination::require_distinct(arguments.html.iter().chain(&arguments.csv))?;
    let claim = |path: &Option<PathBuf>, is_own: fn(&[u8]) -> bool| {
        path.as_ref()
            .map(|path| Destination::claim(context, path, "an earlier report of this kind", is_own))
            .transpose()
    };
    let page = claim(&arguments.html, html::is_report)?;
    let figures = claim(&arguments.csv, Report::is_csv)?;
    let report = Report::read(&arguments.dir, arguments.simulated, &context.cancel)?;
    for damage in &report.damaged {
        context
            .terminal
            .warn(&format!("skipped a damaged record, {damage}"));
    }
    if report.copies > 0 {
        context.terminal.note(&format!(
            "files skipped as copies of other records: {}",
            report.copies
        ));
    }
    if let Some(page) = page {
        page.write(context, html::render(&report).as_bytes())?;
    }
    if let Some(figures) = figures {
        figures.write(context, &report.to_csv()?)?;
    }
    Ok(show(&report))
}

fn tables(report: &Report, statistics: &[Statistics]) -> String {
    let summary = report.summary().into_iter();
    let mut tables = vec![columns(
        summary.map(|(label, value)| vec![label.into(), value]),
    )];
    let causes = report.causes_by_count();
    if !causes.is_empty() {
        let rows = causes
            .iter()
            .map(|(cause, count)| vec![count.to_string(), cause.to_string()]);
        tables.push(table(&["failures", "cause"], rows));
    }
    if !statistics.is_empty() {
        let rows = statistics.iter().map(Statistics::cells);
        tables.push(table(&Statistics::HEADINGS, rows));
    }
    tables.join("\n\n")
}

fn show(report: &Report) -> Output {
    let statistics = report.statistics();
    let (first_pass_yield, final_yield) = report.yields();
    Output::text(&tables(report, &statistics))
        .with("simulated", report.simulated)
        .with("records", report.total())
        .with("attempts", &report.attempts)
        .with("units", report.unit_count())
        .with("first_pass_yield", first_pass_yield)
        .with("final_yield", final_yield)
        .with("causes", &report.causes)
        .with("cycle_time", report.cycle_times.statistics("cycle_time"))
        .with("measurements", statistics)
        .with("unfinished", &report.unfinished)
        .with("damaged", &report.damaged)
        .with("left_out", report.left_out)
}
