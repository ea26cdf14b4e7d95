//! `watch`: samples on a fixed grid, to a dashboard, CSV or JSON lines.

mod csv_log;
mod outputs;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use packctl::unstable::watch::{Ending, Reason, Request, Watch};
use packctl::unstable::{BusSpec, Host};
use packctl::{Code, Error, SystemClock};

use crate::context::Context;
use crate::output::{self, Output};
use crate::values;
use outputs::Outputs;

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
    /// Stop after this long, as in 90s, 10min or 2h
    #[arg(long, value_name = "T", value_parser = values::nonzero_duration)]
    duration: Option<Duration>,
    /// Stop once this holds, as in "voltage < 12 V", "any cell <= 3 V", "discharged >= 2 Ah",
    /// "mode = charging" or "FULLY_CHARGED set". Discharge current is negative. Join with `and`;
    /// end with `for 30s` to ride out a blip. Repeat it to stop at any one of several. Exits 1 if
    /// --duration or --count runs out first. No load or charger is switched off
    #[arg(long, value_name = "CONDITION")]
    until: Vec<String>,
    /// Write the rows to this file. An earlier log of the same values is continued
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// End each row with the running mAh and Wh, and the seconds that they leave out
    #[arg(long)]
    totals: bool,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let bus = context.bus()?;
    context.reopens = bus.can_come_back();
    let wants_csv_on_stdout = arguments.csv.as_deref() == Some(Path::new("-"));
    let request = Request {
        names: arguments.names.clone(),
        interval: arguments.interval,
        count: arguments.count,
        duration: arguments.duration,
        until: arguments.until.clone(),
        wants_totals: arguments.totals,
        is_drawn: io::stdout().is_terminal() && !context.globals.json && !wants_csv_on_stdout,
        awaits_adapter: context.reopens,
    };
    let mut watch = Watch::new(context.open(None)?, &request)?;
    advise(context, &bus, &request, &watch);
    match follow(context, arguments, &request, &mut watch) {
        Ok(ending) => {
            if ending.reason != Reason::Closed {
                sum_up(context, &watch, &ending);
            }
            Ok(Output::streamed().failing(watch.failure(&ending)))
        }
        Err(error) if watch.taken() == 0 || is_bad_input(&error) => Err(error),
        Err(error) => Ok(cut_short(context, &watch, error)),
    }
}

fn advise(context: &Context, bus: &BusSpec, request: &Request, watch: &Watch) {
    for caution in watch.cautions() {
        context.terminal.note(&caution);
    }
    let is_virtual = matches!(bus, BusSpec::Sim(_)) && !watch.pack().link.clock.is_real();
    if is_virtual && !request.until.is_empty() && request.is_paced() && !request.is_drawn {
        let note = "this runs in real time; with --duration too, the simulator does not wait";
        context.terminal.note(note);
    }
}

/// Any dashboard has given the terminal back when this returns.
fn follow(
    context: &Context,
    arguments: &Arguments,
    request: &Request,
    watch: &mut Watch,
) -> Result<Ending> {
    let mut outputs = Outputs::open(context, arguments, watch, request.is_drawn)?;
    let wall = request.is_paced().then(SystemClock::default);
    loop {
        let sample = watch.take()?;
        let ending = sample.ending.clone();
        let has_reader = outputs.show(sample, watch)?;
        if let Some(ending) = ending.or((!has_reader).then(|| Reason::Closed.into())) {
            return Ok(ending);
        }
        if watch.taken() == 1 && !request.is_drawn {
            for blind in watch.conditions().iter().filter(|own| own.found.is_none()) {
                let warning = format!("`{}` cannot be met until it has a value", blind.text);
                context.terminal.warn(&warning);
            }
        }
        let due = watch.next_due();
        if let Some(wall) = &wall
            && !outputs.wait_until(due, wall, &context.cancel)?
        {
            return Ok(Reason::Quit.into());
        }
        watch.wait_until(due)?;
    }
}

/// The first sample may show that a condition or the log's file does not fit.
fn is_bad_input(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<Error>()
        .is_some_and(|error| error.code() == Code::Usage)
}

/// Hours of totals are not lost to Ctrl-C or a pulled adapter.
fn cut_short(context: &Context, watch: &Watch, error: anyhow::Error) -> Output {
    let error = output::classify(error);
    let ending = Ending::from(match error.code() {
        Code::Interrupted => Reason::Interrupted,
        _ => Reason::Error,
    });
    sum_up(context, watch, &ending);
    Output::default()
        .with("totals", watch.totals())
        .with("ended", ending)
        .failing(Some(error))
}

fn sum_up(context: &Context, watch: &Watch, ending: &Ending) {
    let mark = if context.simulated {
        " (simulated)"
    } else {
        ""
    };
    let lines = output::labelled(watch.summary(ending));
    context
        .terminal
        .say(&format!("{}{mark}\n{lines}\n", watch.pack().chip()));
    for warning in watch.warnings() {
        context.terminal.warn(&warning);
    }
}
