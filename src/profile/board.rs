//! A profile's `[board]`.

use crate::families::FAMILIES;
use crate::field::document::{Document, Entry};
use crate::field::thermistor::Thermistor;
use crate::field::{Board, Unit};

/// One board may carry chips of several families, so the keys of all are taken.
pub fn parse(document: &Document, table: &Entry) -> Board {
    let (mut section, mut board) = (document.section(table), Board::default());
    for value in FAMILIES.iter().flat_map(|family| family.descriptor().board) {
        if let Some(number) = section.quantity(value.key, value.unit, value.range.clone()) {
            board.set(value, number);
        }
    }
    if let Some(entry) = section.take("thermistor") {
        let mut thermistor = document.section(entry);
        board.thermistor = thermistor.thermistor(entry);
        thermistor.finish();
    }
    if let Some(ohms) = section.quantity("pull_up", Unit::Ohm, 1000.0..=1e7) {
        board.thermistor = Some(Thermistor {
            pull_up_kohm: ohms / 1e3,
            ..board.thermistor()
        });
    }
    section.finish();
    board
}
