//! The order of attempts, which rests on the clock only where nothing else tells it.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use super::attempt::{Attempt, Name};

/// Gives each attempt its rank and says which are first. Returns their places, oldest first.
pub fn arrange(attempts: &mut [Attempt]) -> Vec<usize> {
    let mut places: Vec<usize> = (0..attempts.len()).collect();
    places.sort_by_key(|place| {
        let own = &attempts[*place];
        (&own.key, own.number, own.started, own.has_passed(), &own.id)
    });
    let serials: Vec<Vec<usize>> = places
        .chunk_by(|a, b| attempts[*a].key == attempts[*b].key)
        .map(|serial| of_serial(attempts, serial))
        .collect();
    let only_product = only_product(attempts);
    let mut timed = Vec::with_capacity(attempts.len());
    for serial in &serials {
        adopt_product(attempts, serial, &only_product);
        mark_firsts(attempts, serial);
        let mut latest = None;
        for place in serial {
            latest = latest.max(attempts[*place].started);
            timed.push((latest, *place));
        }
    }
    timed.sort_by_key(|(time, _)| *time);
    for (rank, (_, place)) in timed.iter().enumerate() {
        attempts[*place].rank = rank;
    }
    timed.into_iter().map(|(_, place)| place).collect()
}

/// `places` come by number, and then by the clock.
fn of_serial(attempts: &[Attempt], places: &[usize]) -> Vec<usize> {
    if places.len() == 1 {
        return places.into();
    }
    let (finished, unfinished): (Vec<usize>, Vec<usize>) = places
        .iter()
        .partition(|place| attempts[**place].outcome.is_some());
    let mut rest = unfinished;
    let mut order = Vec::new();
    // An unfinished attempt has no number. It follows the last one that began before it.
    for place in interleave(attempts, &finished).into_iter().rev() {
        let began = attempts[place].started;
        while let Some(later) = rest.pop_if(|last| attempts[*last].started > began) {
            order.push(later);
        }
        order.push(place);
    }
    rest.extend(order.into_iter().rev());
    rest
}

/// Folders that were merged have each counted from 1. Each keeps its own order, by `previous`, and
/// the clock decides only between them.
fn interleave(attempts: &[Attempt], places: &[usize]) -> Vec<usize> {
    let mut times: HashMap<&str, Option<Timestamp>> = HashMap::new();
    let mut timed = Vec::new();
    let (mut after_unnumbered, mut after_all) = (None, None);
    for peers in places.chunk_by(|a, b| attempts[*a].number == attempts[*b].number) {
        let (lower, after_lower) = (timed.len() as u64, after_all);
        for place in peers {
            let attempt = &attempts[*place];
            let previous = attempt.previous.as_deref().and_then(|id| times.get(id));
            let floor = match previous {
                // Its number is too low for it to have seen all of those.
                Some(time) if attempt.number <= lower => after_unnumbered.max(*time),
                _ => after_lower,
            };
            let time = attempt.started.max(floor);
            times.insert(&attempt.id, time);
            timed.push((time, *place));
            after_all = after_all.max(time);
            if attempt.number == 0 {
                after_unnumbered = after_all;
            }
        }
    }
    timed.sort_by_key(|(time, _)| *time);
    timed.into_iter().map(|(_, place)| place).collect()
}

fn only_product(attempts: &[Attempt]) -> Option<Name> {
    let mut products = attempts
        .iter()
        .filter_map(|attempt| attempt.product.as_ref());
    let first = products.next()?;
    products.all(|other| other == first).then(|| first.clone())
}

/// The first release named no profile in the mark of a start.
fn adopt_product(attempts: &mut [Attempt], serial: &[usize], only: &Option<Name>) {
    let of_serial = serial
        .iter()
        .find_map(|place| attempts[*place].product.clone());
    for place in serial {
        let attempt = &mut attempts[*place];
        if attempt.product.is_none() && attempt.outcome.is_none() {
            attempt.product = of_serial.clone().or(only.clone());
        }
    }
}

fn mark_firsts(attempts: &mut [Attempt], serial: &[usize]) {
    let mut products = HashSet::new();
    for place in serial {
        let attempt = &mut attempts[*place];
        if !attempt.is_of_other_pack {
            attempt.is_first = products.is_empty();
            attempt.is_first_of_product = products.insert(attempt.product.clone());
        }
    }
}
