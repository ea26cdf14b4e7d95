//! `read`.

use anyhow::Result;
use packctl::unstable::Pack;
use packctl::{Code, Reading, Value};

use crate::context::Context;
use crate::output::{Output, columns};

const VALUES_PER_LINE: usize = 5;

#[derive(clap::Args)]
pub struct Arguments {
    /// Names or command codes, as `describe` lists them
    names: Vec<String>,
    /// Every value that is safe to read
    #[arg(long, conflicts_with = "names")]
    all: bool,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    // A wrong name is found out before anything is sent.
    context.profile()?;
    context.bus()?;
    context
        .chip
        .map(|chip| chip.find_readable(&arguments.names))
        .transpose()?;
    let mut pack = context.open(None)?;
    if arguments.all {
        return Ok(Output::readings(&pack.read(&pack.chip().safe_readings())));
    }
    if arguments.names.is_empty() {
        return Ok(summary(&mut pack, context.simulated));
    }
    let readings = pack.read(&pack.chip().find_readable(&arguments.names)?);
    // With a raw value, the chip has answered: "no estimate" is such an answer.
    let lacking = readings.iter().find(|reading| {
        matches!(reading.value(), Value::Unavailable(_)) && reading.raw().is_none()
    });
    let failure =
        lacking.map(|reading| Code::NotReady.error(format!("{} is {reading}", reading.name())));
    Ok(Output::readings(&readings).failing(failure))
}

fn summary(pack: &mut Pack, simulated: bool) -> Output {
    let rows = pack.family().summary(pack);
    let mut names: Vec<&str> = Vec::new();
    for name in rows.iter().flat_map(|row| &row.1) {
        if !names.contains(name) {
            names.push(name);
        }
    }
    let readings = pack.read(&pack.fields(&names));
    let of = |name: &&str| {
        names
            .iter()
            .position(|known| known == name)
            .map(|index| &readings[index])
    };
    // A row with no label is for scripts alone.
    let shown = rows
        .iter()
        .filter(|(label, names)| !label.is_empty() && !names.is_empty());
    let lines = shown.map(|(label, names)| {
        vec![
            label.to_string(),
            join(
                &names.iter().filter_map(of).collect::<Vec<_>>(),
                *label != "cells",
            ),
        ]
    });
    let heading = if simulated {
        String::new()
    } else {
        format!("{}\n", pack.chip())
    };
    let output = Output::text(&(heading + &columns(lines))).with("address", pack.link.address);
    // What has no command code stands beside the readings.
    let (derived, direct): (Vec<_>, Vec<_>) = readings
        .into_iter()
        .partition(|reading| reading.field().position().is_none());
    derived
        .iter()
        .fold(output, |output, reading| {
            output.with(reading.name(), &reading.to_json("code")["value"])
        })
        .with_readings(&direct)
}

/// Values on one row. Those after the first are named, where the row's label does not cover them.
fn join(readings: &[&Reading], name_later_ones: bool) -> String {
    let has_value =
        |reading: &Reading| matches!(reading.value(), Value::Number(_) | Value::Text(_));
    let brief = |reading: &Reading| {
        reading.error().map_or(reading.to_string(), |error| {
            format!("error: {}", error.code().word())
        })
    };
    if !readings.iter().any(|reading| has_value(reading)) {
        return brief(readings[0]);
    }
    let show = |(index, reading): (usize, &&Reading)| {
        let value = if has_value(reading) || reading.error().is_some() {
            brief(reading)
        } else {
            "unavailable".into()
        };
        if index > 0 && name_later_ones {
            format!("{} {value}", reading.name().replace('_', " "))
        } else {
            value
        }
    };
    let values: Vec<String> = readings.iter().enumerate().map(show).collect();
    let per_line = if values
        .iter()
        .map(|value| value.len() + 2)
        .take(VALUES_PER_LINE)
        .sum::<usize>()
        > 66
    {
        2
    } else {
        VALUES_PER_LINE
    };
    values
        .chunks(per_line)
        .map(|line| line.join(", "))
        .collect::<Vec<_>>()
        .join("\n")
}
