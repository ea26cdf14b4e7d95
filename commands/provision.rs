//! `provision`: one pack, a station's load of packs, or a scanner loop.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{Scope, ScopedJoinHandle};

use anyhow::Result;
use indicatif::ProgressBar;
use packctl::unstable::provision::{Attempt, Job};
use packctl::unstable::record::Outcome;
use packctl::unstable::slots::{Slot, Station};
use packctl::unstable::text::escape;
use packctl::unstable::{Consent, Event, Host, units};
use packctl::{Blame, Code, Error};
use serde_json::{Map, Value, json};

use crate::calibrate::BenchArgument;
use crate::context::Context;
use crate::output::{self, Output, columns};
use crate::terminal::{self, GREEN, RED, Terminal, paint};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("serials").required(true).args(["serial", "units", "scan"]))]
pub struct Arguments {
    /// The settings, limits and final state of the product
    #[arg(value_name = "PROFILE")]
    file: PathBuf,
    /// The serial number of the one pack on --bus
    #[arg(
        long,
        value_name = "SN",
        conflicts_with = "station",
        allow_hyphen_values = true
    )]
    serial: Option<String>,
    /// Where the record of each attempt goes
    #[arg(long, value_name = "DIR", default_value = "records")]
    records: PathBuf,
    #[command(flatten)]
    bench: BenchArgument,
    /// A TOML file of slots, each with its bus and bench
    #[arg(long, value_name = "FILE", conflicts_with = "bench")]
    station: Option<PathBuf>,
    /// A list of the serial number in each slot
    #[arg(long, value_name = "CSV", requires = "station")]
    units: Option<PathBuf>,
    /// Take serial numbers from a barcode scanner on standard input
    #[arg(long = "loop")]
    scan: bool,
    /// MM8118: also write the keys that the profile holds
    #[arg(long)]
    change_keys: bool,
}

fn host_name() -> String {
    let from_file = std::fs::read_to_string("/etc/hostname")
        .ok()
        .map(|name| name.trim().to_string());
    from_file
        .or_else(|| std::env::var("COMPUTERNAME").ok())
        .unwrap_or_else(|| "unnamed".into())
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let profile = context.load(&arguments.file)?;
    if profile.chip_is_guessed {
        Err(Code::Usage
            .error(format!(
                "{} does not say which part it is for",
                arguments.file.display()
            ))
            .next("add --chip"))?;
    }
    let station = match &arguments.station {
        Some(path) => Station::read(path)?,
        None => Station {
            name: None,
            slots: vec![Slot {
                name: None,
                bus: context.bus()?,
                bench: arguments.bench.spec()?,
            }],
        },
    };
    context.simulated = station.slots.iter().any(|slot| slot.bus.is_simulated());
    let job = Job {
        wanted: profile
            .wanted(arguments.change_keys)
            .map_err(|error| error.in_file(&arguments.file))?,
        profile,
        profile_name: arguments.file.display().to_string(),
        station: station.name.clone().unwrap_or_else(host_name),
        records: arguments.records.clone(),
        setup: context.setup(),
        options: context.options()?,
    };
    job.wanted
        .notes
        .iter()
        .for_each(|note| context.terminal.note(note));
    let loaded = match &arguments.units {
        Some(path) => units::assign(path, &station)?,
        None => arguments
            .serial
            .iter()
            .map(|serial| (0, serial.clone()))
            .collect(),
    };
    loaded
        .iter()
        .try_for_each(|(_, serial)| job.check_serial(serial))?;
    station
        .slots
        .iter()
        .try_for_each(|slot| job.check_slot(slot))?;
    if context.globals.trace.is_some() && loaded.len() != 1 {
        Err(Code::Usage
            .error("a trace holds one pack")
            .next("use --trace with --serial"))?;
    }
    if !context.globals.dry_run {
        context
            .terminal
            .agree("flash, calibrate and finish packs as the profile says")?;
    }

    let line = Line {
        job: &job,
        station: &station,
        context,
        attempts: Mutex::default(),
        streams: arguments.scan,
    };
    let scanned = std::thread::scope(|scope| {
        loaded
            .into_iter()
            .for_each(|(slot, serial)| drop(line.start(scope, slot, serial)));
        if arguments.scan {
            line.scan(scope)
        } else {
            Ok(())
        }
    });
    let mut attempts = line
        .attempts
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    attempts.sort_by_key(|attempt| {
        station
            .slots
            .iter()
            .position(|slot| slot.name == attempt.record.slot)
    });
    context.simulated |= attempts.iter().any(|attempt| attempt.record.simulated);
    Ok(match &attempts[..] {
        _ if arguments.scan => Output::streamed().failing(scanned.err().or(worst(&attempts))),
        [attempt] if arguments.station.is_none() => show_one(attempt, context.globals.dry_run),
        _ => show_all(&attempts, context.globals.dry_run),
    })
}

struct Line<'a> {
    job: &'a Job,
    station: &'a Station,
    context: &'a Context,
    /// In a loop with no end, only the worst attempt so far is kept.
    attempts: Mutex<Vec<Attempt>>,
    streams: bool,
}

impl<'a> Line<'a> {
    fn start<'s>(
        &'s self,
        scope: &'s Scope<'s, '_>,
        slot: usize,
        serial: String,
    ) -> ScopedJoinHandle<'s, ()> {
        let (slot, terminal) = (&self.station.slots[slot], &self.context.terminal);
        let label = format!("{} {serial}", slot.label()).trim().to_string();
        let bar = terminal.new_bar(&format!("{label:<20} "));
        scope.spawn(move || {
            let host = SlotHost {
                terminal: terminal.clone(),
                bar: bar.clone(),
                label,
                shows_plan: self.job.options.dry_run,
            };
            let attempt = self.job.run(slot, &serial, Arc::new(host));
            bar.finish_and_clear();
            terminal.bars.remove(&bar);
            let mut attempts = self.attempts.lock().unwrap_or_else(PoisonError::into_inner);
            if self.streams {
                self.announce(&attempt);
                if attempts
                    .last()
                    .is_some_and(|kept| severity(kept) >= severity(&attempt))
                {
                    return;
                }
                attempts.clear();
            }
            attempts.push(attempt);
        })
    }

    fn announce(&self, attempt: &Attempt) {
        let record = &attempt.record;
        let text = if self.context.globals.json {
            format!(
                "{}\n",
                output::document(
                    record.simulated,
                    Some(record.chip),
                    attempt.failure.as_ref(),
                    attempt_json(attempt, self.job.options.dry_run)
                )
            )
        } else {
            let word = match (record.outcome, self.job.options.dry_run) {
                (Outcome::Pass, true) => "DRY RUN".into(),
                (Outcome::Pass, false) => paint(&io::stdout(), GREEN, "PASS"),
                _ => paint(&io::stdout(), RED, "FAIL"),
            };
            let slot = record
                .slot
                .as_ref()
                .map(|slot| format!(" in slot {slot}"))
                .unwrap_or_default();
            let why = attempt
                .failure
                .as_ref()
                .map(|error| format!(": {error}; {}", error.next_step()))
                .unwrap_or_default();
            let mark = if record.simulated { " (simulated)" } else { "" };
            format!(
                "{word} {}\n",
                escape(&format!("{}{slot}{mark}{why}", record.serial)).replace('\n', " ")
            )
        };
        // With nobody to see a verdict, the line must stop.
        if !self
            .context
            .terminal
            .bars
            .suspend(|| output::print(&text))
            .unwrap_or(false)
        {
            self.context.cancel.request();
        }
    }

    /// With several slots, a slot's name is scanned before each serial.
    fn scan<'s>(&'s self, scope: &'s Scope<'s, '_>) -> packctl::Result<()> {
        let (terminal, is_single) = (&self.context.terminal, self.station.slots.len() == 1);
        terminal.note(if is_single {
            "scan a serial number for each pack; Ctrl-D ends"
        } else {
            "scan a slot's name and then the serial number in it; Ctrl-D ends"
        });
        let mut running: Vec<Option<(String, ScopedJoinHandle<()>)>> =
            self.station.slots.iter().map(|_| None).collect();
        let (mut chosen, mut refused) = (None, Ok(()));
        while let Some(scanned) = terminal.read_line()? {
            let scanned = scanned.trim();
            if let Some(slot) = self.station.slot_index(scanned).ok().filter(|_| !is_single) {
                chosen = Some(slot);
            } else if !scanned.is_empty() {
                running
                    .iter_mut()
                    .for_each(|run| drop(run.take_if(|(_, thread)| thread.is_finished())));
                let refusal = |why: &str| {
                    Code::Usage
                        .error(format!("{scanned} was not started: {why}"))
                        .next("scan it again")
                };
                let slot = match if is_single { Some(0) } else { chosen.take() } {
                    None => Err(refusal("scan its slot first")),
                    Some(slot) if running[slot].is_some() => {
                        Err(refusal("that slot is still busy"))
                    }
                    _ if running
                        .iter()
                        .flatten()
                        .any(|(serial, _)| serial == scanned) =>
                    {
                        Err(refusal("another slot has the same serial"))
                    }
                    Some(slot) => self.job.check_serial(scanned).map(|()| slot),
                };
                match slot {
                    Ok(slot) if is_single => drop(self.start(scope, slot, scanned.into()).join()),
                    Ok(slot) => {
                        running[slot] =
                            Some((scanned.into(), self.start(scope, slot, scanned.into())))
                    }
                    Err(error) => {
                        terminal.error(&error);
                        refused = Err(error);
                    }
                }
            }
        }
        refused
    }
}

/// Consent was given once, for every slot.
struct SlotHost {
    terminal: Arc<Terminal>,
    bar: ProgressBar,
    label: String,
    shows_plan: bool,
}

impl Host for SlotHost {
    fn event(&self, event: Event) {
        match event {
            Event::Note(text) => self.terminal.note(&format!("{}: {text}", self.label)),
            Event::Warning(text) => self.terminal.warn(&format!("{}: {text}", self.label)),
            Event::Progress { step, done, total } => {
                terminal::advance(&self.bar, step, done, total)
            }
            Event::Plan(changes) if self.shows_plan => self.terminal.note(&format!(
                "{}:\n{}",
                self.label,
                crate::flash::changes_table(changes, "now", "new")
            )),
            Event::Plan(_) => {}
        }
    }

    fn consent(&self) -> Consent {
        Consent::Given
    }

    fn ask(&self, prompt: &str) -> packctl::Result<Option<String>> {
        // A bar would draw over the question.
        self.bar.finish_and_clear();
        self.terminal.ask(&format!("{}: {prompt}", self.label))
    }
}

/// An interrupt outranks a station's failure, which outranks a bad pack.
fn severity(attempt: &Attempt) -> usize {
    const RISING: [Blame; 5] = [
        Blame::Pack,
        Blame::Input,
        Blame::Refusal,
        Blame::Station,
        Blame::Interrupt,
    ];
    let rank = |error: &Error| RISING.iter().position(|blame| *blame == error.blame());
    attempt
        .failure
        .as_ref()
        .and_then(rank)
        .map_or(0, |rank| rank + 1)
}

fn worst(attempts: &[Attempt]) -> Option<Error> {
    let attempt = attempts
        .iter()
        .rev()
        .max_by_key(|attempt| severity(attempt))?;
    attempt
        .failure
        .clone()
        .map(|error| error.during(&attempt.record.serial))
}

fn verdict(attempt: &Attempt, dry_run: bool) -> String {
    if dry_run && attempt.failure.is_none() {
        "DRY RUN".into()
    } else {
        attempt.record.outcome.to_string()
    }
}

fn attempt_json(attempt: &Attempt, dry_run: bool) -> Map<String, Value> {
    let mut json = json!(attempt.record)
        .as_object()
        .cloned()
        .unwrap_or_default();
    json.retain(|key, value| key != "format" && (key != "error" || !value.is_null()));
    json.insert(
        "outcome".into(),
        json!((!dry_run).then_some(attempt.record.outcome)),
    );
    json.insert(
        "record".into(),
        json!(attempt.path.as_ref().map(|path| path.display().to_string())),
    );
    json
}

fn show_one(attempt: &Attempt, dry_run: bool) -> Output {
    let record = &attempt.record;
    let steps = record.steps.iter().map(|step| {
        vec![
            step.name.into(),
            step.outcome.to_string(),
            format!("{:5.2} s", step.duration_s),
            step.detail.clone(),
        ]
    });
    let path = attempt
        .path
        .as_ref()
        .map(|path| format!(", recorded in {}", path.display()))
        .unwrap_or_default();
    let text = format!(
        "{}\n{} {}{path}",
        columns(steps),
        verdict(attempt, dry_run),
        record.serial
    );
    let output = attempt_json(attempt, dry_run)
        .iter()
        .fold(Output::text(text.trim_start()), |output, (key, value)| {
            output.with(key, value)
        });
    output.failing(attempt.failure.clone())
}

fn show_all(attempts: &[Attempt], dry_run: bool) -> Output {
    let row = |attempt: &Attempt| {
        let (record, why) = (
            &attempt.record,
            attempt
                .failure
                .as_ref()
                .map(Error::to_string)
                .unwrap_or_default(),
        );
        vec![
            record.slot.clone().unwrap_or_default(),
            record.serial.clone(),
            verdict(attempt, dry_run),
            format!("{:.2} s", record.duration_s),
            why,
        ]
    };
    let text = output::table(
        &["slot", "serial", "outcome", "time", ""],
        attempts.iter().map(row),
    );
    Output::text(&text)
        .with(
            "attempts",
            attempts
                .iter()
                .map(|attempt| attempt_json(attempt, dry_run))
                .collect::<Vec<_>>(),
        )
        .failing(worst(attempts))
}
