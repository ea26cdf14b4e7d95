//! The station's self-test, before its first pack.

use packctl::unstable::Host;
use packctl::unstable::provision::Job;
use packctl::unstable::self_test::{Health, SelfTest};
use packctl::unstable::slots::{Slot, Station};
use packctl::unstable::state::Overall;
use packctl::{Error, Result};

use crate::context::Context;

fn test(job: &Job, slots: &[Slot]) -> Result<Health> {
    let test = SelfTest {
        setup: &job.setup,
        options: &job.options,
        profile: Some(&job.profile),
        records: &job.records,
    };
    test.run(slots)
}

fn warn<'a>(context: &Context, faults: impl IntoIterator<Item = &'a Error>) {
    for fault in faults {
        context.terminal.warn(&format!("self-test: {fault}"));
    }
}

/// Stops nothing, since each listed pack is owed a record. An interrupt ends those at once too.
pub fn before_load(context: &Context, job: &Job, station: &Station, loaded: &[(usize, String)]) {
    let slots: Vec<_> = loaded
        .iter()
        .map(|(slot, _)| station.slots[*slot].clone())
        .collect();
    if let Ok(health) = test(job, &slots) {
        let parts = health.slots.iter().chain([&health.station]);
        warn(context, parts.filter_map(|part| part.failure.as_ref()));
    }
}

/// Gives each slot's fault. Fails where no pack could pass.
pub fn before_loop(context: &Context, job: &Job, station: &Station) -> Result<Vec<Option<Error>>> {
    let health = test(job, &station.slots)?;
    let faults: Vec<_> = health.slots.into_iter().map(|slot| slot.failure).collect();
    if station.slots.len() > 1 {
        warn(context, faults.iter().flatten());
    }
    let none_works = || {
        let first = faults
            .first()?
            .clone()
            .filter(|_| !faults.iter().any(Option::is_none))?;
        Some(first.during("no slot works"))
    };
    match health.station.failure.or_else(none_works) {
        Some(error) => Err(error.pack(Overall::Untouched)),
        None => Ok(faults),
    }
}
