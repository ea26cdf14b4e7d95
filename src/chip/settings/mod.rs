//! What every family's stored settings share: layout, comparison, checking and backups.

pub mod backup;
mod changes;
pub mod check;
pub mod protection;

use std::path::PathBuf;

use super::Chip;
use super::pack::Pack;
use crate::error::Result;
use crate::field::{Board, Change, Field, Image, Reading, Role};
use crate::host::Event;
pub use changes::changes;

#[derive(Debug, Clone, Copy, Default)]
pub struct Layout {
    /// The address of the first byte in image files.
    pub origin: u32,
    /// Bytes that an image file of the settings spans.
    pub length: usize,
    /// Bytes in an [`Image`], which may hold more than such a file.
    pub size: usize,
    /// Whether a flash takes bytes that no field names from the file, or keeps the chip's.
    pub writes_unnamed: bool,
}

/// What to include beyond a golden image.
#[derive(Debug, Clone, Copy, Default)]
pub struct Scope {
    pub per_unit: bool,
    pub keys: bool,
}

impl Scope {
    /// Everything but the keys.
    pub const WITH_PER_UNIT: Self = Self {
        per_unit: true,
        keys: false,
    };

    pub fn includes(self, field: &Field) -> bool {
        match field.role {
            Role::PerUnit => self.per_unit,
            Role::Key => self.keys,
            _ => true,
        }
    }

    /// `image` without what the scope leaves out, nor the unnamed bytes that share a block with
    /// that.
    pub fn apply(self, chip: Chip, mut image: Image) -> Image {
        for field in chip.settings().filter(|field| !self.includes(field)) {
            let start = field.at as usize / 32 * 32;
            image.forget(start..start + 32);
        }
        image
    }
}

/// Settings to put on a pack.
#[derive(Clone)]
pub struct Wanted {
    pub chip: Chip,
    pub image: Image,
    /// How values were rounded or extracted on the way here.
    pub notes: Vec<String>,
    /// For a chip that can store a serial.
    pub review: Option<Review>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Default)]
pub struct FileReview {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// It is a vendor's file, whose keys all its other users have too.
    pub has_shared_keys: bool,
}

/// Sees a pack's settings once a flash has read them, and may refuse it or amend what it writes.
pub type Review = std::sync::Arc<dyn Fn(&Pack, &Image, &mut Image) -> Result<()> + Send + Sync>;

#[derive(Debug, Default)]
pub struct Flashed {
    pub changes: Vec<Change>,
    /// False in a dry run, and where the pack already matched.
    pub written: bool,
    pub compared_bytes: usize,
    pub backup: Option<PathBuf>,
    /// What the user should know about the pack now.
    pub remark: Option<String>,
    /// The mode that it runs in, where the flash has restarted it.
    pub mode: Option<&'static str>,
}

/// The fields that `image` gives, decoded. Keys are there by name only.
pub fn decode(chip: Chip, image: &Image, board: &Board) -> Vec<Reading> {
    let decode = |field: &Field, bytes| match field.role {
        Role::Key => Reading::unavailable(field, "keys are not shown"),
        _ => field.decode(bytes, board),
    };
    chip.settings()
        .filter_map(|field| image.get(field).map(|bytes| decode(field, bytes)))
        .collect()
}

/// The fields of a golden image that `image` does not give.
pub fn missing(chip: Chip, image: &Image) -> Vec<&'static Field> {
    let given_bit_by_bit = |field: &Field| {
        let mut bits = chip
            .settings()
            .filter(|bits| bits.role == Role::Bits && bits.at == field.at)
            .peekable();
        bits.peek().is_some() && bits.all(|bits| image.get(bits).is_some())
    };
    chip.settings()
        .filter(|field| {
            field.role == Role::Plain && image.get(field).is_none() && !given_bit_by_bit(field)
        })
        .collect()
}

/// The elements of each table together, and every other field alone.
pub fn by_table<'a, 'f>(fields: &'a [&'f Field]) -> impl Iterator<Item = &'a [&'f Field]> {
    fields.chunk_by(|a, b| a.table.is_some() && a.table == b.table)
}

/// For a message. A table is named once.
pub fn name_all(fields: &[&Field]) -> String {
    let mut names = Vec::new();
    for group in by_table(fields) {
        match group {
            [first, _, ..] => {
                names.extend(first.table.map(|(table, _)| table));
            }
            _ => names.extend(group.iter().map(|field| field.name)),
        }
    }
    names.join(", ")
}

/// Checks the settings that a flash would leave, and shows what would change.
pub(crate) fn plan(pack: &Pack, current: &Image, intended: &Image) -> Result<Vec<Change>> {
    let (board, cell) = (&pack.options.board, &pack.options.cell);
    let problems = check::check(pack.chip(), intended, board, cell, Some(current));
    check::refuse_errors(&problems)?;
    problems
        .iter()
        .for_each(|problem| pack.host().warn(&problem.to_string()));
    let changes = changes(pack.chip(), current, intended, &pack.options.board);
    if !changes.is_empty() {
        pack.warn_of_adapter();
    }
    pack.host().event(Event::Plan(&changes));
    Ok(changes)
}

/// For each byte of the settings, the bits that a field names.
pub fn named_bits(chip: Chip) -> Vec<u8> {
    let mut named = vec![0; chip.layout().size];
    chip.settings()
        .flat_map(|field| field.range().zip(field.byte_masks()))
        .for_each(|(at, mask)| named[at] |= mask);
    named
}
