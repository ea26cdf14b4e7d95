//! A profile's `[settings]` and `[unnamed]`.

use super::Profile;
use crate::chip::settings::named_bits;
use crate::field::document::{Document, Entry, Item};
use crate::field::{Field, Input, Meaning, Role, hex_bytes, quantity};

impl Profile {
    pub(super) fn take_settings(&mut self, document: &Document, table: &Entry) {
        for entry in document.section(table).entries() {
            self.take_setting(document, entry);
        }
    }

    pub(super) fn take_unnamed_bytes(&mut self, document: &Document, table: &Entry) {
        let named = named_bits(self.chip);
        for entry in document.section(table).entries() {
            self.take_unnamed(document, entry, &named);
        }
    }

    fn take_setting(&mut self, document: &Document, entry: &Entry) {
        if document.has_too_many_problems() {
            return;
        }
        let (chip, all) = (self.chip, self.chip.family_settings());
        let elements: Vec<_> = all
            .iter()
            .filter(|field| field.is_element_of(&entry.key))
            .collect();
        match (
            all.iter().find(|field| field.answers_to(&entry.key)),
            &entry.item,
        ) {
            (Some(field), _) if chip.has(field) => self.set(document, entry, field),
            // Another part's flag in a word that this one has: turning it on is for `check` to
            // judge.
            (Some(field), _)
                if field.meaning == Meaning::Switch
                    && chip.settings().any(|word| word.at == field.at) =>
            {
                self.set(document, entry, field)
            }
            (Some(field), _) => {
                let owners: Vec<_> = chip
                    .descriptor()
                    .chips
                    .iter()
                    .filter(|other| other.has(field))
                    .map(|other| other.name)
                    .collect();
                document.problem(
                    entry,
                    format!(
                        "the {chip} has no such setting; it is for the {}",
                        owners.join(" and ")
                    ),
                );
            }
            (None, Item::List(values)) if values.len() == elements.len() && !values.is_empty() => {
                values
                    .iter()
                    .zip(elements)
                    .for_each(|(value, field)| self.set(document, value, field));
            }
            (None, _) if !elements.is_empty() => document.problem(
                entry,
                format!("a list of {} values is expected here", elements.len()),
            ),
            (None, _)
                if chip
                    .configuration()
                    .is_ok_and(|family| family.shorthand(document, entry, &mut self.settings)) => {}
            (None, _) => document.unknown_key(entry, chip.settings().flat_map(Field::all_names)),
        }
    }

    fn set(&mut self, document: &Document, entry: &Entry, field: &'static Field) {
        if self.settings.touches(field) {
            return document.problem(
                entry,
                format!(
                    "duplicate key: {} is already set, in whole or in part",
                    field.name
                ),
            );
        }
        let Some(input) = document.input(entry) else {
            return;
        };
        let encoded = self.encode_setting(field, &entry.key, &input);
        if document.checked(entry, encoded).is_some() {
            self.places.insert(field.name, document.place(entry));
        }
    }

    /// Sets `field`, given as `name`, and notes any rounding. The error never repeats a key.
    pub(crate) fn encode_setting(
        &mut self,
        field: &Field,
        name: &str,
        input: &Input,
    ) -> Result<(), String> {
        let encoded = field
            .encode(name, input, &self.board)
            .map_err(|why| match field.role {
                Role::Key => "not a key of the right length".into(),
                _ => why,
            })?;
        self.settings.set(field, &encoded.bytes);
        let rounding = encoded.rounding.map(|how| format!("{}: {how}", field.name));
        self.notes.extend(rounding);
        Ok(())
    }

    /// Bytes and bits that no field names, by offset, so that a saved profile loses nothing.
    fn take_unnamed(&mut self, document: &Document, entry: &Entry, named: &[u8]) {
        let Some(digits) = document
            .quoted(entry)
            .filter(|_| !document.has_too_many_problems())
        else {
            return;
        };
        let place = quantity::integer(&entry.key)
            .and_then(|offset| usize::try_from(offset).ok())
            .zip(hex_bytes::parse(&digits));
        let is_free = |(offset, bytes): &(usize, Vec<u8>)| {
            let fits = |(byte, named): (&u8, &u8)| *named != 0xFF && byte & named == 0;
            named
                .get(*offset..offset + bytes.len())
                .is_some_and(|named| bytes.iter().zip(named).all(fits))
        };
        let Some((offset, bytes)) = place.filter(is_free) else {
            return document.problem(
                entry,
                "expected an offset and hex bytes, where no setting is named",
            );
        };
        for (at, byte) in (offset..).zip(bytes) {
            for bit in (0..8)
                .filter(|bit| named[at] >> bit & 1 == 0)
                .map(|bit| Field::byte(at as u32, "").bit(bit))
            {
                if self.settings.touches(&bit) {
                    return document
                        .problem(entry, format!("duplicate key: 0x{at:03X} is already set"));
                }
                self.settings.set(&bit, &[byte]);
            }
        }
    }
}
