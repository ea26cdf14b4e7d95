//! `read`.

use anyhow::Result;
use packctl::unstable::{Pack, Row};
use packctl::{Code, Reading, Value};

use crate::context::Context;
use crate::output::{Output, columns};

const VALUES_PER_LINE: usize = 5;

#[derive(clap::Args)]
pub struct Arguments {
    /// Names or command codes, as `describe` lists them. `soc` (state of charge), `voltage`,
    /// `current` and `temperature` mean the same on every chip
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
    let rows = pack.overview().summary;
    let mut fields = Vec::new();
    for field in rows.iter().flat_map(|row| &row.fields) {
        if !fields.contains(field) {
            fields.push(*field);
        }
    }
    let readings = pack.read(&fields);
    let line = |row: &Row| {
        let places = row
            .fields
            .iter()
            .filter_map(|field| fields.iter().position(|read| read == field));
        let own: Vec<_> = places.map(|index| &readings[index]).collect();
        let label = row.label.filter(|_| !own.is_empty())?;
        Some(vec![label.to_string(), join(&own, !row.is_list)])
    };
    let lines = rows.iter().filter_map(line);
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
