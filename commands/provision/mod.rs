//! `provision`: one pack, a station's load of packs, or a scanner loop.

mod arguments;
mod line;
mod results;
mod scanner;

use anyhow::Result;
use packctl::Code;
use packctl::unstable::Host;
use packctl::unstable::provision::Job;
use packctl::unstable::slots::Station;

use crate::context::Context;
use crate::output::Output;
pub use arguments::Arguments;
use line::Line;

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let profile = arguments.profile(context)?;
    let station = arguments.station(context)?;
    context.simulated = station.slots.iter().any(|slot| slot.bus.is_simulated());
    let job = arguments.job(context, profile, &station)?;
    for note in &job.wanted.notes {
        context.terminal.note(note);
    }
    let loaded = arguments.loaded(&station, &job)?;
    check(context, &job, &station, &loaded)?;
    let dry_run = context.globals.dry_run;
    if !dry_run {
        context
            .terminal
            .agree("flash, calibrate and finish packs as the profile says")?;
    }

    crate::signals::await_clean_up();
    let line = Line::new(&job, &station, context, arguments.scan);
    let scanned = std::thread::scope(|scope| {
        for (slot, serial) in loaded {
            line.start(scope, slot, serial);
        }
        if arguments.scan {
            scanner::run(&line, scope)
        } else {
            Ok(())
        }
    });
    let attempts = line.into_attempts();

    context.simulated |= attempts.iter().any(|attempt| attempt.record.simulated);
    if arguments.scan {
        let failure = scanned.err().or(results::worst(&attempts));
        return Ok(Output::streamed().failing(failure));
    }
    Ok(match &attempts[..] {
        [attempt] if !arguments.has_station_file() => results::show_one(attempt, dry_run),
        _ => results::show_all(&attempts, dry_run),
    })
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
    if context.globals.trace.is_some() && loaded.len() != 1 {
        return Err(Code::Usage
            .error("a trace holds one pack")
            .next("use --trace with --serial"));
    }
    Ok(())
}
