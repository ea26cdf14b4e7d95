//! A profile's `[provision]`: the firmware to expect, the serial's place, and the final state.

use super::Profile;
use super::limits::Limit;
use crate::chip::Chip;
use crate::chip::capabilities::FinalState;
use crate::field::document::{Document, Entry};
use crate::field::names;

const FINAL_STATES: [(FinalState, &str); 3] = [
    (FinalState::Sealed, "sealed"),
    (FinalState::Asleep, "asleep"),
    (FinalState::PoweredDown, "powered_down"),
];

impl Profile {
    pub(super) fn take_provision(&mut self, document: &Document, table: &Entry) {
        let (chip, mut section) = (self.chip, document.section(table));
        for key in ["firmware_version", "firmware_checksum"] {
            let Some(entry) = section.take(key) else {
                continue;
            };
            let field = chip.readings().find(|field| field.answers_to(key));
            let field = document.checked(entry, field.ok_or(format!("the {chip} reports none")));
            self.limits
                .extend(field.and_then(|field| Limit::equals(document, entry, field, &self.board)));
        }
        let states = section.list("final_state").unwrap_or_default().iter();
        self.final_states = states
            .filter_map(|entry| final_state(document, entry, chip))
            .collect();
        // Sealing needs the gauge awake.
        self.final_states
            .sort_by_key(|state| *state != FinalState::Sealed);
        if self
            .final_states
            .iter()
            .filter(|state| **state != FinalState::Sealed)
            .count()
            > 1
        {
            document.problem(table, "a pack cannot be both asleep and powered down");
        }
        if let Some(entry) = section.take("serial_block")
            && let Some((block, family)) = document.text(entry).zip(chip.configuration().ok())
        {
            self.stamp = document.checked(entry, family.stamp_field(&block));
        }
        section.finish();
    }
}

fn final_state(document: &Document, entry: &Entry, chip: Chip) -> Option<FinalState> {
    let Some(family) = chip.descriptor().final_states else {
        return document.checked(entry, Err(format!("the {chip} has no final states")));
    };
    let text = document.text(entry)?;
    let possible = || {
        FINAL_STATES
            .iter()
            .filter(|(state, _)| family.states().contains(state))
    };
    let choices = || {
        let names: Vec<_> = possible().map(|(_, name)| *name).collect();
        format!("the {chip} takes {}", names.join(", "))
    };
    let found = possible().find(|(_, name)| names::same(name, &text));
    document.checked(entry, found.map(|(state, _)| *state).ok_or_else(choices))
}
