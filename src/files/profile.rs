//! Profiles: a chip, its settings, and how to calibrate, judge and finish it.

use std::collections::BTreeMap;

use super::document::{Document, Entry, Item};
use super::limits::Limit;
use crate::bench::Levels;
use crate::chips::settings::{self, Scope, Wanted};
use crate::chips::{Chip, FinalState};
use crate::error::{Code, Result, fail};
use crate::field::thermistor::Thermistor;
use crate::field::{Board, Field, Image, Meaning, Role, Unit, names, quantity};

/// What the command line says, which goes before a file.
#[derive(Clone, Copy, Default)]
pub struct Given {
    pub chip: Option<Chip>,
    pub r_ichg_kohm: Option<f64>,
    pub thermistor: Option<Thermistor>,
}

impl Given {
    pub fn over(&self, board: Board) -> Board {
        Board {
            r_ichg_kohm: self.r_ichg_kohm.or(board.r_ichg_kohm),
            thermistor: self.thermistor.unwrap_or(board.thermistor),
        }
    }
}

/// A profile, or an image file seen as one.
#[derive(Clone)]
pub struct Profile {
    pub chip: Chip,
    /// Whether nothing named the chip, so that it is only the first part that the file fits.
    pub chip_is_guessed: bool,
    pub is_image: bool,
    pub settings: Image,
    /// The line of each setting that has one.
    pub lines: BTreeMap<&'static str, usize>,
    /// How values were rounded or extracted.
    pub notes: Vec<String>,
    pub board: Board,
    pub levels: Levels,
    pub limits: Vec<Limit>,
    pub final_states: Vec<FinalState>,
    /// Where the serial number and date go.
    pub stamp: Option<&'static Field>,
    pub sha256: String,
}

const FINAL_STATES: [(FinalState, &str); 3] = [
    (FinalState::Sealed, "sealed"),
    (FinalState::Asleep, "asleep"),
    (FinalState::PoweredDown, "powered_down"),
];

impl Profile {
    pub(super) fn empty(chip: Chip, board: Board) -> Self {
        Self {
            chip,
            chip_is_guessed: false,
            is_image: false,
            settings: Image::empty(chip.family.layout(chip).size),
            lines: BTreeMap::new(),
            notes: Vec::new(),
            board,
            levels: Levels::default(),
            limits: Vec::new(),
            final_states: Vec::new(),
            stamp: None,
            sha256: String::new(),
        }
    }

    pub fn parse(text: &str, given: &Given) -> Result<Self> {
        let document = Document::parse(text)?;
        let mut root = document.root();
        let named = root.take("chip").and_then(|entry| {
            Some((
                entry.line,
                document.checked(entry, Chip::named(&document.text(entry)?))?,
            ))
        });
        if let Some(((line, chip), wanted)) = named
            .zip(given.chip)
            .filter(|((_, chip), wanted)| chip != wanted)
        {
            fail!(WrongChip, "line {line}: the profile is for the {chip}, not the {wanted}";
                next "use a profile for this chip, or correct --chip");
        }
        let sections = [
            "board",
            "settings",
            "unnamed",
            "calibration",
            "limits",
            "provision",
        ]
        .map(|key| root.take(key));
        root.finish();
        let Some(chip) = named.map(|named| named.1).or(given.chip) else {
            document.finish()?;
            fail!(BadFile, "the profile names no chip"; next "add a line such as `chip = \"raj240080\"` at its top");
        };
        let [board, settings, unnamed, calibration, limits, provision] = sections;
        let mut profile = Self::empty(
            chip,
            given.over(board.map_or(Board::NONE, |entry| parse_board(&document, entry))),
        );
        for entry in settings.map_or(&[][..], |entry| document.section(entry).entries()) {
            profile.take_setting(&document, entry);
        }
        let named = named_bits(chip);
        for entry in unnamed.map_or(&[][..], |entry| document.section(entry).entries()) {
            profile.take_unnamed(&document, entry, &named);
        }
        profile.levels = calibration
            .map(|entry| Levels::parse(&document, entry))
            .unwrap_or_default();
        profile.limits = limits
            .map(|entry| Limit::parse_all(&document, entry, chip, &profile.board))
            .unwrap_or_default();
        provision
            .into_iter()
            .for_each(|entry| profile.take_provision(&document, entry));
        // Whoever must edit the file anyway should hear of every problem at once.
        if document.has_problems() {
            for problem in settings::check(chip, &profile.settings, &profile.board)
                .iter()
                .filter(|problem| problem.is_error)
            {
                document.problem_at(
                    profile.lines.get(problem.field).copied().unwrap_or(0),
                    problem.to_string(),
                );
            }
        }
        document.finish().map(|()| profile)
    }

    fn take_setting(&mut self, document: &Document, entry: &Entry) {
        if document.is_hopeless() {
            return;
        }
        let (chip, all) = (self.chip, self.chip.family.settings());
        let elements: Vec<_> = all
            .iter()
            .filter(|field| field.is_element_of(&entry.key))
            .collect();
        match (
            all.iter().find(|field| field.answers_to(&entry.key)),
            &entry.item,
        ) {
            (Some(field), _) if chip.has(field) => self.set(document, entry, field),
            // Another part's flag in a word that this one has: turning it on is for `check` to judge.
            (Some(field), _)
                if field.meaning == Meaning::Switch
                    && chip.settings().any(|word| word.at == field.at) =>
            {
                self.set(document, entry, field)
            }
            (Some(field), _) => {
                let owners: Vec<_> = Chip::all()
                    .filter(|other| other.belongs_to(chip.family) && other.has(field))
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
            (None, _) if chip.family.shorthand(document, entry, &mut self.settings) => {}
            (None, _) => document.problem_at(
                entry.line,
                names::unknown(
                    "key",
                    &entry.key,
                    chip.settings().flat_map(Field::all_names),
                ),
            ),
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
        let encoded = field.encode(&entry.key, &input, &self.board);
        let encoded = encoded.map_err(|why| {
            if field.role == Role::Key {
                "not a key of the right length".into()
            } else {
                why
            }
        });
        let Some(encoded) = document.checked(entry, encoded) else {
            return;
        };
        self.settings.set(field, &encoded.bytes);
        self.lines.insert(field.name, entry.line);
        self.notes.extend(
            encoded
                .rounding
                .map(|rounding| format!("{}: {rounding}", field.name)),
        );
    }

    /// Bytes and bits that no field names, by offset, so that a saved profile loses nothing.
    fn take_unnamed(&mut self, document: &Document, entry: &Entry, named: &[u8]) {
        let Some(digits) = document.quoted(entry).filter(|_| !document.is_hopeless()) else {
            return;
        };
        let place = quantity::integer(&entry.key)
            .and_then(|offset| usize::try_from(offset).ok())
            .zip(hex::decode(digits.replace(' ', "")).ok());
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

    fn take_provision(&mut self, document: &Document, entry: &Entry) {
        let (chip, mut section) = (self.chip, document.section(entry));
        for key in ["firmware_version", "firmware_checksum"] {
            let Some(entry) = section.take(key) else {
                continue;
            };
            let field = chip
                .readings()
                .find(|field| field.answers_to(key))
                .ok_or(format!("the {chip} reports none"));
            self.limits.extend(
                document
                    .checked(entry, field)
                    .and_then(|field| Limit::equals(document, entry, field, &self.board)),
            );
        }
        for entry in section.list("final_state").unwrap_or_default() {
            let possible = || {
                FINAL_STATES
                    .iter()
                    .filter(|state| chip.family.final_states().contains(&state.0))
            };
            let state = document
                .text(entry)
                .and_then(|text| possible().find(|state| names::same(state.1, &text)));
            let choices = possible()
                .map(|state| state.1)
                .collect::<Vec<_>>()
                .join(", ");
            let choices = if choices.is_empty() {
                format!("the {chip} has no final states")
            } else {
                format!("the {chip} takes {choices}")
            };
            self.final_states.extend(
                document
                    .checked(entry, state.ok_or(choices))
                    .map(|state| state.0),
            );
        }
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
            document.problem(entry, "a pack cannot be both asleep and powered down");
        }
        if let Some(entry) = section.take("serial_block") {
            let field = document
                .text(entry)
                .and_then(|block| chip.family.stamp_field(&block));
            self.stamp = document.checked(
                entry,
                field.ok_or("only the mm8118 has such blocks: \"A\", \"B\" or \"C\""),
            );
        }
        section.finish();
    }

    /// Every problem of the settings, each with its line where it has one.
    pub fn problems(&self) -> Vec<settings::Problem> {
        let mut problems = settings::check(self.chip, &self.settings, &self.board);
        for problem in &mut problems {
            problem.line = self.lines.get(problem.field).copied();
        }
        problems
    }

    /// What a flash of this file would write. Fails, before anything is sent, if that is unsafe.
    pub fn wanted(&self, change_keys: bool) -> Result<Wanted> {
        settings::refuse_errors(&self.problems())?;
        let mut notes = self.notes.clone();
        if !change_keys
            && self
                .chip
                .settings()
                .any(|field| field.role == Role::Key && self.settings.touches(field))
        {
            if !self.is_image {
                return Err(Code::Refused
                    .error("the profile sets keys, and a lost key locks the gauge for good")
                    .next("add --change-keys, or remove them"));
            }
            notes.push("the file's keys are left out; --change-keys writes them".into());
        }
        Ok(Wanted {
            chip: self.chip,
            image: self.writable(Scope {
                per_unit: true,
                keys: change_keys,
            }),
            notes,
        })
    }

    /// The part of the settings that a flash can put on a chip.
    pub fn writable(&self, scope: Scope) -> Image {
        let image = scope.apply(self.chip, self.settings.clone());
        if self.chip.family.layout(self.chip).writes_unnamed {
            image
        } else {
            image.only(self.chip.settings())
        }
    }
}

/// For each byte of the settings, the bits that a field names.
pub(super) fn named_bits(chip: Chip) -> Vec<u8> {
    let mut named = vec![0; chip.family.layout(chip).size];
    chip.settings()
        .flat_map(|field| field.range().zip(field.byte_masks()))
        .for_each(|(at, mask)| named[at] |= mask);
    named
}

fn parse_board(document: &Document, entry: &Entry) -> Board {
    let (mut section, mut board) = (document.section(entry), Board::NONE);
    board.r_ichg_kohm = section
        .quantity("r_ichg", Unit::Ohm, 1000.0..=1e6)
        .map(|ohms| ohms / 1e3);
    if let Some(entry) = section.take("thermistor") {
        let mut thermistor = document.section(entry);
        board.thermistor = thermistor.thermistor(entry).unwrap_or(board.thermistor);
        thermistor.finish();
    }
    if let Some(ohms) = section.quantity("pull_up", Unit::Ohm, 1000.0..=1e7) {
        board.thermistor.pull_up_kohm = ohms / 1e3;
    }
    section.finish();
    board
}
