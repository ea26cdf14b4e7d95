//! A trace as rows that people can read, with the values that its replies stand for.

use serde::Serialize;

use crate::bus::Transfer;
use crate::bus::trace::{Entry, Outcome, Trace, hex_bytes};
use crate::chip::{Addressing, Descriptor};
use crate::families::FAMILIES;
use crate::field::{Board, Field, Role};

/// A transaction, or with no `n` an answer from outside the bus.
#[derive(Default, Serialize)]
pub struct Row {
    pub line: usize,
    pub n: Option<u64>,
    pub time_ms: Option<f64>,
    pub address: Option<String>,
    pub name: String,
    pub write: Option<String>,
    pub reply: Option<String>,
    /// What the reply means, where one transaction is enough to tell.
    pub value: Option<String>,
    pub error: Option<String>,
}

pub fn rows(trace: &Trace) -> impl Iterator<Item = Row> {
    // Detection asks as several families. The one that named the most transactions was found.
    const ENOUGH_TO_TELL: usize = 2000;
    let named_by = |family: &&Descriptor| {
        trace
            .entries()
            .take(ENOUGH_TO_TELL)
            .filter(|(_, entry)| own_transfer(family, entry).is_some())
            .count()
    };
    let family = FAMILIES
        .iter()
        .rev()
        .map(|family| family.descriptor())
        .max_by_key(named_by);
    trace.entries().map(move |(line, entry)| Row {
        line,
        value: family.and_then(|family| decode(family, &entry)),
        ..undecoded(&entry)
    })
}

fn undecoded(entry: &Entry) -> Row {
    fn split<T: ToString>(outcome: &Outcome<T>) -> (Option<String>, Option<String>) {
        match outcome {
            Outcome::Reply(reply) => (Some(reply.to_string()), None),
            Outcome::Error { code, .. } => (None, Some(code.clone())),
        }
    }
    match entry {
        Entry::Transaction {
            n,
            us,
            name,
            address,
            write,
            outcome,
            ..
        } => {
            let (reply, error) = split(outcome);
            Row {
                n: Some(*n),
                time_ms: Some(*us as f64 / 1e3),
                address: Some(address.clone()),
                name: name.clone(),
                write: Some(write.clone()),
                reply,
                error,
                ..Row::default()
            }
        }
        Entry::Outside { outside, outcome } => {
            let (reply, error) = split(outcome);
            Row {
                name: outside.clone(),
                reply,
                error,
                ..Row::default()
            }
        }
    }
}

fn whole_bytes(text: &str) -> Option<Vec<u8>> {
    hex_bytes(text)?.into_iter().collect()
}

/// The transaction, if `family` gives it the name that it was recorded under.
fn own_transfer(family: &Descriptor, entry: &Entry) -> Option<Transfer> {
    let Entry::Transaction {
        name, write, read, ..
    } = entry
    else {
        return None;
    };
    let transfer = Transfer::i2c(family.wiring.address, &whole_bytes(write)?, *read);
    ((family.wiring.label)(&transfer).text == *name).then_some(transfer)
}

fn decode(family: &Descriptor, entry: &Entry) -> Option<String> {
    let Entry::Transaction {
        form,
        outcome: Outcome::Reply(reply),
        ..
    } = entry
    else {
        return None;
    };
    let [command] = own_transfer(family, entry)?.write[..] else {
        return None;
    };
    let is_read = |field: &&Field| {
        field.at == u32::from(command) && field.role == Role::Plain && field.request.is_none()
    };
    let reply = whole_bytes(reply)?;
    let show = |field: &Field| {
        let has_count = family.addressing == Addressing::Commands
            && field.size > 2
            && *form != crate::bus::Form::Block;
        let bytes = match has_count {
            true => reply.get(1..=usize::from(*reply.first()?))?,
            false => reply.get(..field.size)?,
        };
        Some(match field.scale_varies {
            true => format!("raw {}", field.raw(bytes)),
            false => field.decode(bytes, Board::NONE).to_string(),
        })
    };
    let values: Vec<String> = family
        .readings
        .iter()
        .filter(is_read)
        .filter_map(show)
        .collect();
    Some(values.join(", ")).filter(|values| !values.is_empty())
}
