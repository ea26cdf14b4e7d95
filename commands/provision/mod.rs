//! `provision`: one pack, a station's load of packs, or a scanner loop.

mod arguments;
mod line;
mod panel;
mod plain;
mod results;
mod scanner;
mod start_up;
mod verdict;

use anyhow::Result;
use packctl::unstable::Host;
use packctl::unstable::archive::irreversible;
use packctl::unstable::provision::Job;
use packctl::unstable::slots::{Slot, Station};
use packctl::{Blame, Code};

use crate::context::Context;
use crate::output::Output;
pub use arguments::Arguments;
use line::{Line, Show};

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let profile = arguments.profile(context)?;
    let station = arguments.station(context)?;
    context.simulated = station.slots.iter().any(|slot| slot.bus.is_simulated());
    context.name_subject();
    let job = arguments.job(context, profile, &station)?;
    for note in &job.wanted.notes {
        context.terminal.note(note);
    }
    let loaded = arguments.loaded(&station, &job)?;
    check(context, &job, &station, &loaded)?;
    let dry_run = context.globals.dry_run;
    if !dry_run {
        let action = "flash, calibrate and finish packs as the profile says";
        context.terminal.agree(&match job.shift.recalibrate {
            true => irreversible(&format!("{action}, and replace their calibrations")),
            false => action.into(),
        })?;
    }

    crate::signals::await_clean_up();
    if arguments.scan {
        return run_loop(context, &job, &station);
    }
    if arguments.has_station_file() {
        start_up::before_load(context, &job, &station, &loaded);
    }
    let line = Line::new(&job, &station, context, Show::AtTheEnd);
    std::thread::scope(|scope| {
        for (slot, serial) in loaded {
            line.start(scope, slot, serial);
        }
    });
    let attempts = line.into_attempts();

    context.simulated |= attempts.iter().any(|attempt| attempt.record.simulated);
    Ok(match &attempts[..] {
        [attempt] if !arguments.has_station_file() => results::show_one(attempt, dry_run),
        _ => results::show_all(&attempts, dry_run),
    })
}

fn run_loop(context: &Context, job: &Job, station: &Station) -> Result<Output> {
    let faults = start_up::before_loop(context, job, station)?;
    let board =
        panel::suits(context, station).then(|| panel::board(context, job, station, &faults));
    let show = board.clone().map_or(Show::Lines, Show::Panel);
    let line = Line::new(job, station, context, show);
    let scanned = std::thread::scope(|scope| match &board {
        Some(board) => panel::run(&line, scope, board),
        None => plain::run(&line, scope),
    });
    if let Some(board) = board {
        panel::print_summary(context, &board);
    }
    let worst = results::worst(&line.into_attempts());
    // An interrupted pack has its state to tell.
    let aborted = worst
        .clone()
        .filter(|error| error.blame() == Blame::Interrupt);
    Ok(Output::streamed().failing(aborted.or(scanned.err()).or(worst)))
}

/// Whatever can be refused before a pack is touched.
fn check(
    context: &Context,
    job: &Job,
    station: &Station,
    loaded: &[(usize, String)],
) -> packctl::Result<()> {
    packctl::unstable::provision::check_clock()?;
    for slot in &station.slots {
        job.check_slot(slot)?;
    }
    if job.shift.is_loop
        && station.slots.len() > 1
        && station.slots.iter().any(Slot::has_manual_bench)
    {
        return Err(Code::Usage
            .error("with several slots, a manual bench's prompts would take the scans")
            .next("use --units, a station of one slot, or a bench that needs no operator"));
    }
    if context.globals.trace.is_some() && loaded.len() != 1 {
        return Err(Code::Usage
            .error("a trace holds one pack")
            .next("use --trace with --serial"));
    }
    Ok(())
}
