//! A profile's `[provision]`: the firmware to expect, the serial's place, and the final state.

use super::Profile;
use super::limits::Limit;
use crate::chip::Chip;
use crate::chip::capabilities::FinalState;
use crate::field::Field;
use crate::field::document::{Document, Entry};
use crate::field::names;
use regex_lite::Regex;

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
            self.stamp = document.checked(entry, stamp_field(family.stamp_fields(), &block));
        }
        self.serial_in = section
            .take("serial_in")
            .and_then(|entry| self.name_for_serial(document, entry));
        self.serial_pattern = section
            .take("serial_pattern")
            .and_then(|entry| pattern(document, entry));
        section.finish();
    }

    fn name_for_serial(&self, document: &Document, entry: &Entry) -> Option<&'static Field> {
        let (chip, name) = (self.chip, document.text(entry)?);
        let field = match chip
            .descriptor()
            .settings
            .and_then(|family| family.name_field())
        {
            None => Err(format!("the {chip} has no name to hold a serial")),
            Some(field) if !field.answers_to(&name) => {
                Err(format!("the {chip} takes \"{}\"", field.name))
            }
            Some(field) if self.settings.get(field).is_none() => {
                Err(format!("this needs {} under [settings]", field.name))
            }
            Some(field) if super::serial_name::room(field, &self.settings) == 0 => {
                Err(format!("{} leaves no room for a serial", field.name))
            }
            Some(field) => Ok(field),
        };
        document.checked(entry, field)
    }
}

fn pattern(document: &Document, entry: &Entry) -> Option<(String, Regex)> {
    let text = document.text(entry)?;
    // Alone first, since the brackets could balance a stray one.
    let whole = Regex::new(&text).and_then(|_| Regex::new(&format!("^(?:{text})$")));
    Some((
        text,
        document.checked(
            entry,
            whole.map_err(|why| format!("not a regular expression: {why}")),
        )?,
    ))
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

fn stamp_field(blocks: &[(&str, &'static Field)], name: &str) -> Result<&'static Field, String> {
    let known: Vec<_> = blocks
        .iter()
        .map(|(known, _)| format!("\"{known}\""))
        .collect();
    match blocks.iter().find(|(known, _)| names::same(known, name)) {
        Some((_, field)) => Ok(field),
        None if blocks.is_empty() => Err("this chip has no such blocks".into()),
        None => Err(format!("the blocks are {}", known.join(", "))),
    }
}
