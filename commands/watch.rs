//! `watch`: samples on a fixed grid, to a dashboard, CSV or JSON lines.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use packctl::unstable::{Field, Host, Pack, text};
use packctl::{Clock, Code, Error, Reading, SystemClock};
use serde_json::json;

use crate::context::Context;
use crate::dashboard::Dashboard;
use crate::output::{self, Output};
use crate::values;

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

pub struct Sample {
    pub time: jiff::Timestamp,
    pub elapsed: Duration,
    pub readings: Vec<Reading>,
}

impl Sample {
    pub fn error(&self) -> Option<&Error> {
        self.readings.iter().find_map(Reading::error)
    }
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

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let mut pack = context.open(None)?;
    let mut fields = if arguments.names.is_empty() {
        vital_fields(&pack)
    } else {
        pack.chip().find_readable(&arguments.names)?
    };
    let logged = fields.len();
    let csv_path = arguments
        .csv
        .as_deref()
        .filter(|path| *path != Path::new("-"));
    let draws =
        io::stdout().is_terminal() && !context.globals.json && arguments.csv.as_deref() == csv_path;
    if draws && !arguments.names.is_empty() {
        fields.extend(vital_fields(&pack));
    }
    let mut rows = Rows {
        path: csv_path,
        file: None,
        to_stdout: !draws && !context.globals.json && csv_path.is_none(),
        has_header: false,
        simulated: context.simulated,
    };
    let mut dashboard = draws
        .then(|| Dashboard::open(&pack, context.simulated))
        .transpose()?;
    // The simulator's time is virtual. A person, or a log with no end, still wants it to pass.
    let wall = (draws || arguments.count.is_none()).then(SystemClock::default);
    let (clock, epoch) = (pack.link.clock.clone(), jiff::Timestamp::now());
    let start = clock.now();
    let (mut taken, mut failed) = (0, 0);
    let mut last_error;
    loop {
        let elapsed = clock.now() - start;
        let sample = Sample {
            time: epoch + elapsed,
            elapsed,
            readings: pack.read(&fields),
        };
        // A pack that is unplugged may come back. An adapter, a trace or a user's timeout will not.
        if let Some(error) = sample
            .readings
            .iter()
            .filter_map(Reading::error)
            .find(|error| !error.code().is_transient() && error.code() != Code::NotReady)
        {
            return Err(error.clone().into());
        }
        (taken, failed) = (taken + 1, failed + u64::from(sample.error().is_some()));
        last_error = sample.error().cloned();
        let mut is_read = rows.write(&sample, logged)?;
        if context.globals.json {
            let rest = json!({
                "time": format!("{:.3}", sample.time),
                "elapsed_s": elapsed.as_secs_f64(),
                "readings": output::readings_json(&sample.readings),
            });
            let line = output::document(
                context.simulated,
                Some(pack.chip().name),
                sample.error(),
                rest.as_object().cloned().unwrap_or_default(),
            );
            is_read = output::print(&format!("{line}\n"))?;
        }
        dashboard
            .as_mut()
            .map(|dashboard| dashboard.show(sample))
            .transpose()?;
        if !is_read || arguments.count == Some(taken) {
            break;
        }
        // Samples stay on the grid: one that is too late is left out, and shifts no other.
        let next_slot =
            ((clock.now() - start).as_nanos() / arguments.interval.as_nanos().max(1)) + 1;
        let due = Duration::from_nanos((next_slot * arguments.interval.as_nanos()) as u64);
        let wall_left = wall
            .as_ref()
            .map_or(Duration::ZERO, |wall| due.saturating_sub(wall.now()));
        match (&mut dashboard, &wall) {
            (Some(dashboard), _) => {
                if !dashboard.wait(wall_left, &context.cancel)? {
                    return Ok(Output::streamed());
                }
            }
            (None, Some(wall)) => context.cancel.sleep(wall, wall_left)?,
            (None, None) => {}
        }
        pack.link.wait((start + due).saturating_sub(clock.now()))?;
    }
    drop(dashboard);
    if failed > 0 {
        context
            .terminal
            .warn(&format!("{failed} of {taken} samples had failed reads"));
    }
    Ok(Output::streamed().failing(last_error))
}

/// CSV rows, each flushed as it is written.
struct Rows<'a> {
    path: Option<&'a Path>,
    file: Option<File>,
    to_stdout: bool,
    has_header: bool,
    simulated: bool,
}

fn csv_line(cells: impl IntoIterator<Item = String>) -> io::Result<String> {
    let mut csv = csv::WriterBuilder::new()
        .buffer_capacity(1024)
        .from_writer(Vec::new());
    csv.write_record(cells)?;
    Ok(String::from_utf8_lossy(&csv.into_inner().map_err(|failure| failure.into_error())?).into())
}

impl Rows<'_> {
    /// False once the reader has gone.
    fn write(&mut self, sample: &Sample, logged: usize) -> Result<bool> {
        if self.path.is_none() && !self.to_stdout {
            return Ok(true);
        }
        let (readings, mut lines) = (&sample.readings[..logged], String::new());
        if !std::mem::replace(&mut self.has_header, true) {
            let names = ["time", "elapsed_s"]
                .into_iter()
                .chain(readings.iter().map(Reading::name))
                .chain(["simulated", "error"]);
            lines = csv_line(names.map(String::from))?;
            self.file = self
                .path
                .map(|path| open_log(path, &mut lines))
                .transpose()?;
        }
        let error = sample
            .error()
            .map(|error| text::csv_text(&error.to_string()))
            .unwrap_or_default();
        let times = [
            format!("{:.3}", sample.time),
            format!("{:.3}", sample.elapsed.as_secs_f64()),
        ];
        lines += &csv_line(
            times
                .into_iter()
                .chain(readings.iter().map(Reading::to_csv))
                .chain([self.simulated.to_string(), error]),
        )?;
        match self.file.as_mut().zip(self.path) {
            Some((file, path)) => Ok(file
                .write_all(lines.as_bytes())
                .map(|()| true)
                .map_err(|cause| Error::disk(path, cause))?),
            None => Ok(output::print(&lines)?),
        }
    }
}

/// Opens a log to append to, and empties `header` if the file has it already.
fn open_log(path: &Path, header: &mut String) -> packctl::Result<File> {
    let mut first_line = Vec::new();
    if let Some(file) = path.is_file().then(|| File::open(path).ok()).flatten() {
        BufReader::new(file.take(text::LONGEST_LINE as u64))
            .read_until(b'\n', &mut first_line)
            .map_err(|cause| Error::disk(path, cause))?;
    }
    if first_line == header.as_bytes() {
        header.clear();
    } else if !first_line.is_empty() {
        return Err(Code::Usage
            .error(format!("{} already holds something else", path.display()))
            .next("name another file, or remove that one"));
    }
    File::options()
        .create(true)
        .append(true)
        .open(path)
        .map_err(|cause| Error::disk(path, cause))
}
