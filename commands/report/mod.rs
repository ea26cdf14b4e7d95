//! `report`.

mod show;

use std::path::PathBuf;

use anyhow::Result;
use packctl::Code;
use packctl::unstable::report::{Filter, Found, Moment, Report};
use packctl::unstable::{Host, Search, html, serial};

use crate::context::Context;
use crate::destination::{self, Destination};
use crate::output::Output;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder of records; its subfolders are read too
    dir: PathBuf,
    /// Write one self-contained page, with yields, histograms and control charts
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    /// Write the figures as CSV
    #[arg(long, value_name = "OUT")]
    csv: Option<PathBuf>,
    /// Write a row per attempt as CSV, with its measurements as columns
    #[arg(long, value_name = "OUT")]
    units_csv: Option<PathBuf>,
    /// Report the simulated records of a folder that has real ones too
    #[arg(long)]
    simulated: bool,
    /// Only this unit, with its whole history
    #[arg(long, value_name = "SN")]
    serial: Option<String>,
    /// Only the pack on the bus, with its whole history; --bus implies it, and PACKCTL_BUS does not
    #[arg(long)]
    pack: bool,
    /// Only from this date or time on, in UTC
    #[arg(long, value_name = "WHEN")]
    since: Option<Moment>,
    /// Only up to and including this date or time, in UTC
    #[arg(long, value_name = "WHEN")]
    until: Option<Moment>,
    /// Only this lot
    #[arg(long)]
    lot: Option<String>,
    /// Only this slot, of any station
    #[arg(long)]
    slot: Option<String>,
    /// Only this product: a profile's file name without its ending
    #[arg(long, value_name = "NAME")]
    product: Option<String>,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let Arguments {
        html,
        csv,
        units_csv,
        ..
    } = arguments;
    destination::require_distinct([html, csv, units_csv].into_iter().flatten())?;
    let claim = |path: &Option<PathBuf>, is_own: fn(&[u8]) -> bool| {
        path.as_ref()
            .map(|path| Destination::claim(context, path, "an earlier report of this kind", is_own))
            .transpose()
    };
    let page = claim(html, html::is_report)?;
    let figures = claim(csv, Report::is_csv)?;
    let units = claim(units_csv, Report::is_units_csv)?;
    let found = (arguments.pack || is_bus_typed()).then(|| look_up(context, arguments));
    let found = found.transpose()?;
    if let Some(found) = found.as_ref().filter(|found| found.serials.is_empty()) {
        if page.or(figures).or(units).is_some() {
            context
                .terminal
                .note("with no record to report, no file is written");
        }
        return Ok(show::stranger(found, &arguments.dir));
    }
    let report = read(context, arguments, found.as_ref())?;
    if let Some(page) = page {
        page.write(context, html::render(&report).as_bytes())?;
    }
    if let Some(figures) = figures {
        figures.write(context, &report.to_csv()?)?;
    }
    if let Some(units) = units {
        units.write(context, &report.to_units_csv(&context.cancel)?)?;
    }
    if report.filter.serials.is_empty() {
        return Ok(show::figures(&report));
    }
    let history = report.history(found.as_ref().map_or(&[], |found| &found.records))?;
    Ok(show::unit(&report, &history, found.as_ref()))
}

/// A station sets PACKCTL_BUS for all its commands, and its reports must leave the pack alone.
fn is_bus_typed() -> bool {
    let mut options = std::env::args_os().take_while(|word| word != "--");
    options.any(|word| word == "--bus" || word.as_encoded_bytes().starts_with(b"--bus="))
}

fn look_up(context: &mut Context, arguments: &Arguments) -> Result<Found> {
    if arguments.serial.is_some() {
        let error = Code::Usage.error("--serial and the pack on the bus each name a unit");
        Err(error.next("leave out --serial, or else --bus and --pack"))?;
    }
    if let Err(cause) = arguments.dir.read_dir() {
        let error =
            Code::BadFile.error(format!("cannot read {}: {cause}", arguments.dir.display()));
        Err(error.next("give the folder that --records named"))?;
    }
    context.only_reads = true;
    let (connection, options) = context.connect(None)?;
    let unit = connection.simulator.map(|simulator| simulator.unit());
    let mut pack = Search::USUAL.open(connection.link, options)?;
    context.found(&pack);
    Ok(Found::look_up(&arguments.dir, &mut pack, unit)?)
}

fn read(context: &Context, arguments: &Arguments, found: Option<&Found>) -> Result<Report> {
    let typed = arguments
        .serial
        .as_deref()
        .map(|scan| serial::unframed(scan).to_string());
    let filter = Filter {
        serials: found.map_or(Vec::from_iter(typed), |found| found.serials.clone()),
        since: arguments.since.clone(),
        until: arguments.until.clone(),
        lot: arguments.lot.clone(),
        slot: arguments.slot.clone(),
        product: arguments.product.clone(),
    };
    let simulated = found.map_or(arguments.simulated, |_| context.simulated);
    let report = Report::read(&arguments.dir, simulated, filter, &context.cancel)?;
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
    Ok(report)
}
