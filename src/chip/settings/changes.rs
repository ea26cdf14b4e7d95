//! How two images of a chip's settings differ.

use super::Scope;
use crate::chip::Chip;
use crate::field::{Board, Change, Field, Image, Meaning, Role};

/// How `to` differs from `from`, in what both give.
pub fn changes(chip: Chip, from: &Image, to: &Image, board: &Board) -> Vec<Change> {
    chip.settings()
        .filter_map(|field| change(field, from.get(field)?, to.get(field)?, board))
        .chain(unnamed_changes(chip, from, to))
        .collect()
}

fn change(field: &Field, old: &[u8], new: &[u8], board: &Board) -> Option<Change> {
    let (before, after) = (field.decode(old, board), field.decode(new, board));
    let looks_alike = before.to_string() == after.to_string();
    let is_same = match field.meaning {
        Meaning::Text | Meaning::Bytes => old == new,
        // Two codes for the same step are the same setting.
        Meaning::Steps(..) | Meaning::States(_) => looks_alike,
        _ => field.raw(old) == field.raw(new),
    };
    // Only erased flash is all ones where a field has no default.
    let was_blank =
        field.default.is_none() && !field.signed && old.iter().all(|byte| *byte == 0xFF);
    if is_same || (was_blank && field.role == Role::Bits) {
        return None;
    }
    if field.role == Role::Key {
        return Some(without_numbers(
            field.name.into(),
            field.at,
            ["(hidden)"; 2].map(String::from),
        ));
    }
    let mut change = Change::between(Some(&before).filter(|_| !was_blank), &after);
    if change.from == change.to {
        change.from = field.to_input(old, board).to_string();
        change.to = field.to_input(new, board).to_string();
    }
    Some(change)
}

fn without_numbers(name: String, offset: u32, [from, to]: [String; 2]) -> Change {
    Change {
        name,
        offset,
        from,
        to,
        ..Change::default()
    }
}

fn unnamed_changes(chip: Chip, from: &Image, to: &Image) -> Vec<Change> {
    let without_keys = Scope::WITH_PER_UNIT.apply(chip, to.clone());
    let differs = |offset: &usize| {
        from.byte(*offset)
            .is_some_and(|byte| Some(byte) != to.byte(*offset))
    };
    let offsets: Vec<_> = unnamed_offsets(chip, &without_keys)
        .into_iter()
        .filter(differs)
        .collect();
    let change = |run: &[usize]| {
        let bytes =
            [from, to].map(|image| hex::encode_upper(&image.bytes()[run[0]..][..run.len()]));
        without_numbers(format!("unnamed_0x{:03X}", run[0]), run[0] as u32, bytes)
    };
    offsets
        .chunk_by(|a, b| a + 1 == *b)
        .flat_map(|run| run.chunks(8))
        .map(change)
        .collect()
}

/// Offsets of the bytes that `image` gives and no field names.
fn unnamed_offsets(chip: Chip, image: &Image) -> Vec<usize> {
    let mut is_named = vec![false; image.bytes().len()];
    chip.settings()
        .for_each(|field| is_named[field.range()].fill(true));
    (0..is_named.len())
        .filter(|offset| !is_named[*offset] && image.byte(*offset).is_some())
        .collect()
}
