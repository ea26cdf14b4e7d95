//! `calibrate` and `verify`.

use std::path::Path;

use anyhow::Result;

use packctl::unstable::verify::{self, Comparison, Verification};
use packctl::unstable::{
    BenchSpec, Chip, Fixture, Levels, Pack, Profile, Search, calibrate, no_bench,
};

use serde_json::{Value, json};

use crate::context::Context;
use crate::output::{Output, columns, table};
use packctl::unstable::constant::Constant;
use packctl::unstable::record::Measurement;

#[derive(clap::Args)]
pub struct BenchArgument {
    /// manual, sim (implied by a simulated bus), exec:PROGRAM, or a TOML file of SCPI instruments
    #[arg(long, value_name = "SPEC")]
    bench: Option<String>,
}

impl BenchArgument {
    pub fn spec(&self) -> packctl::Result<Option<BenchSpec>> {
        self.bench
            .as_deref()
            .map(|spec| BenchSpec::parse(spec, Path::new("")))
            .transpose()
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    bench: BenchArgument,
    /// How many voltage points you expect; the pack's setting must agree
    #[arg(long, value_name = "1|2", value_parser = clap::value_parser!(u8).range(1..=2))]
    points: Option<u8>,
    /// Measure, save and erase an existing calibration, and make a new one
    #[arg(long)]
    recalibrate: bool,
}

pub fn levels(context: &mut Context) -> Result<Levels> {
    let guessed = || Levels {
        are_guessed: true,
        ..Profile::usual_levels()
    };
    Ok(context.profile()?.map_or_else(guessed, Profile::levels))
}

/// Starts the bench before the first transaction, since it may be what powers the pack.
pub fn on_bench<T>(
    context: &mut Context,
    bench: &BenchArgument,
    wants_charger: bool,
    suits: impl Fn(Chip) -> packctl::Result<()>,
    job: impl FnOnce(&mut Pack, &mut Fixture, &Levels) -> packctl::Result<T>,
) -> Result<T> {
    let levels = levels(context)?;
    let spec = bench.spec()?;
    context.chip.map(&suits).transpose()?;
    let (connection, options) = context.connect(None)?;
    let mut fixture = connection
        .fixture(spec.as_ref(), &options)?
        .ok_or_else(no_bench)?;
    fixture.wants_charger = wants_charger;
    Ok(fixture.run(&levels, |fixture| {
        let mut pack = Search::AFTER_POWER_UP.open(connection.link, options)?;
        context.found(&pack);
        suits(pack.chip())?;
        job(&mut pack, fixture, &levels)
    })?)
}

pub fn calibrate(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let suits = |chip| calibrate::capability(chip).map(drop);

    on_bench(
        context,
        &arguments.bench,
        false,
        suits,
        |pack, fixture, levels| {
            let levels = Levels {
                points: arguments.points.or(levels.points),
                ..levels.clone()
            };

            let mut pending = calibrate::store(pack, fixture, &levels, arguments.recalibrate)?;
            let (points, is_new) = (pending.points, pending.is_new());
            let replaced = pending.replaced.take();
            let (output, is_kept) = if pending.is_only_planned() {
                let text =
                    format!("dry run: ready for {points}-point calibration; nothing was stored");
                (Output::text(&text), false)
            } else {
                let verification = pending.verify(pack, fixture, &levels)?;
                let done = match is_new {
                    true => format!("calibrated ({points}-point) and verified"),
                    false => "already calibrated, and verified".into(),
                };
                (show(&verification, &done), verification.failure.is_none())
            };
            let output = output
                .with("calibrated", is_new && is_kept)
                .with("points", points);
            Ok(replaced.into_iter().fold(output, with_replaced))
        },
    )
}

fn with_replaced(output: Output, found: calibrate::Found) -> Output {
    let file = found.file.map(|path| path.display().to_string());
    output
        .with("as_found", comparisons_json(&found.errors))
        .with("saved_calibration", file)
}

pub fn verify(context: &mut Context, bench: &BenchArgument) -> Result<Output> {
    Ok(show(
        &on_bench(context, bench, false, |_| Ok(()), verify::verify)?,
        "verified",
    ))
}

fn show(verification: &Verification, done: &str) -> Output {
    let row = |row: &Comparison| {
        let with_unit = |text: String| format!("{text} {}", row.unit);
        let missing = || "missing".to_string();
        vec![
            row.name.into(),
            with_unit(row.reference.to_string()),
            row.reading
                .map_or_else(missing, |reading| with_unit(reading.to_string())),
            row.error
                .map_or_else(missing, |error| with_unit(format!("{error:+}"))),
            with_unit(format!("±{}", row.limit)),
            if row.pass { "ok" } else { "FAIL" }.into(),
        ]
    };
    let mut text = table(
        &["", "reference", "reading", "error", "limit", ""],
        verification.comparisons.iter().map(row),
    );
    if !verification.constants.is_empty() {
        text += &format!("\n{}", describe_constants(&verification.constants));
    }
    if verification.as_found {
        text += "\nthe bench has no cell simulator, so the cells were measured as they are";
    }
    if verification.failure.is_none() {
        text += &format!("\n{done}");
    }
    Output::text(&text)
        .with("measurements", comparisons_json(&verification.comparisons))
        .with(
            "constants",
            verification
                .constants
                .iter()
                .map(Measurement::from)
                .collect::<Vec<_>>(),
        )
        .with("not_tested", &verification.not_tested)
        .with("cells_as_found", verification.as_found)
        .failing(verification.failure.clone())
}

/// A line for each kind, with the cells side by side.
fn describe_constants(constants: &[Constant]) -> String {
    let mut rows: Vec<Vec<String>> = Vec::new();
    for constant in constants {
        let (name, value) = (constant.kind.name, constant.value);
        let value = format!("{value:.*}", if value.abs() < 1000.0 { 2 } else { 0 });
        match rows.iter_mut().find(|row| row[0] == name) {
            Some(row) => row[2] += &format!(" {value}"),
            None => rows.push(vec![name.into(), constant.kind.symbol.into(), value]),
        }
    }
    columns(rows)
}

pub fn comparisons_json(comparisons: &[Comparison]) -> Vec<Value> {
    let json = |row| json!(Measurement::from(row).by_reading());
    comparisons.iter().map(json).collect()
}
