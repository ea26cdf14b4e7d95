//! `watch`: samples on a fixed grid, to a dashboard, CSV or JSON lines.

mod csv_log;
mod sampler;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use packctl::unstable::{Cancel, Field, Host, Pack};
use packctl::{Clock, SystemClock};
use serde_json::json;

use crate::context::Context;
use crate::dashboard::Dashboard;
use crate::output::{self, Output};
use crate::values;
use csv_log::CsvLog;
pub use sampler::Sample;
use sampler::Sampler;

#[derive(clap::Args)]
pub struct Arguments {
    /// Names or command codes [default: the cells, voltage, current, temperature and states]
    names: Vec<String>,
    /// Time between samples
    #[arg(long, default_value = "1s", value_name = "T", value_parser = values::duration)]
    interval: Duration,
    /// Stop after this many samples
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Write the rows to this file. An earlier log of the same values is continued
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    context.reopens = context.bus()?.can_come_back();
    let pack = context.open(None)?;
    let mut fields = if arguments.names.is_empty() {
        vital_fields(&pack)
    } else {
        pack.chip().find_readable(&arguments.names)?
    };
    let mut outputs = Outputs::open(context, arguments, &pack, fields.len())?;
    let draws = outputs.dashboard.is_some();
    if draws && !arguments.names.is_empty() {
        fields.extend(vital_fields(&pack));
    }
    // The simulator's time is virtual. A person, or a log with no end, still wants it to pass.
    let wall = (draws || arguments.count.is_none()).then(SystemClock::default);
    let mut sampler = Sampler::start(pack, fields, arguments.interval, wall.is_some());
    sampler.awaits_adapter = context.reopens;
    loop {
        let has_reader = outputs.show(sampler.take()?)?;
        if !has_reader || arguments.count == Some(sampler.taken) {
            break;
        }
        let due = sampler.next_due();
        if let Some(wall) = &wall
            && !outputs.wait_until(due, wall, &context.cancel)?
        {
            return Ok(Output::streamed());
        }
        sampler.wait_until(due)?;
    }
    // The dashboard gives the terminal back, so that the warning can be seen.
    drop(outputs);
    let Sampler { taken, failed, .. } = sampler;
    if failed > 0 {
        context
            .terminal
            .warn(&format!("{failed} of {taken} samples had failed reads"));
    }
    Ok(Output::streamed().failing(sampler.last_error))
}

fn vital_fields(pack: &Pack) -> Vec<&'static Field> {
    let vitals = pack.vitals();
    let mut fields = vec![vitals.voltage, vitals.current, vitals.temperature];
    fields.extend(
        vitals
            .cells
            .iter()
            .filter(|cell| **cell != vitals.voltage)
            .chain(vitals.others)
            .chain(vitals.states),
    );
    fields
}

/// Everywhere that a sample goes.
struct Outputs<'a> {
    csv: Option<CsvLog<'a>>,
    json: Option<JsonLines>,
    dashboard: Option<Dashboard>,
}

impl<'a> Outputs<'a> {
    /// Only the first `logged` readings of a sample go into the CSV.
    fn open(
        context: &Context,
        arguments: &'a Arguments,
        pack: &Pack,
        logged: usize,
    ) -> Result<Self> {
        let simulated = context.simulated;
        let is_json = context.globals.json;
        let wants_csv_on_stdout = arguments.csv.as_deref() == Some(Path::new("-"));
        let path = arguments.csv.as_deref().filter(|_| !wants_csv_on_stdout);
        let path = match path {
            Some(path) if context.globals.dry_run => {
                context
                    .terminal
                    .note(&format!("dry run: would log to {}", path.display()));
                None
            }
            path => path,
        };
        let draws = io::stdout().is_terminal() && !is_json && !wants_csv_on_stdout;
        let has_csv = path.is_some() || (!draws && !is_json);
        let chip = pack.chip().name;
        Ok(Self {
            csv: has_csv.then(|| CsvLog::new(path, logged, simulated)),
            json: is_json.then_some(JsonLines { chip, simulated }),
            dashboard: if draws {
                Some(Dashboard::open(pack, simulated)?)
            } else {
                None
            },
        })
    }

    /// False once the reader has gone.
    fn show(&mut self, sample: Sample) -> Result<bool> {
        let mut has_reader = true;
        if let Some(csv) = &mut self.csv {
            has_reader = csv.write(&sample)?;
        }
        if let Some(json) = &self.json {
            has_reader = json.write(&sample)?;
        }
        if let Some(dashboard) = &mut self.dashboard {
            dashboard.show(sample)?;
        }
        Ok(has_reader)
    }

    /// False if the user has quit.
    fn wait_until(&mut self, due: Duration, wall: &SystemClock, cancel: &Cancel) -> Result<bool> {
        let left = due.saturating_sub(wall.now());
        if let Some(dashboard) = &mut self.dashboard {
            return dashboard.wait(left, cancel);
        }
        cancel.sleep(wall, left)?;
        Ok(true)
    }
}

struct JsonLines {
    chip: &'static str,
    simulated: bool,
}

impl JsonLines {
    /// False once the reader has gone.
    fn write(&self, sample: &Sample) -> io::Result<bool> {
        let rest = json!({
            "time": format!("{:.3}", sample.time),
            "elapsed_s": sample.elapsed.as_secs_f64(),
            "readings": output::readings_json(&sample.readings),
        });
        let rest = rest.as_object().cloned().unwrap_or_default();
        let line = output::document(self.simulated, Some(self.chip), sample.error(), rest);
        output::print(&format!("{line}\n"))
    }
}
