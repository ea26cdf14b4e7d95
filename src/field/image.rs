//! A chip's settings as bytes, where any bit may be left unsaid.

use std::ops::Range;

use super::{Board, Field};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Image {
    bytes: Vec<u8>,
    /// The bits of each byte that are given. The others are 0 in `bytes`.
    known: Vec<u8>,
}

impl Image {
    pub fn empty(size: usize) -> Self {
        Self {
            bytes: vec![0; size],
            known: vec![0; size],
        }
    }

    pub fn whole(bytes: &[u8]) -> Self {
        Self {
            bytes: bytes.to_vec(),
            known: vec![0xFF; bytes.len()],
        }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn is_empty(&self) -> bool {
        !self.touches_range(0..self.known.len())
    }

    /// The byte at `offset`, if any bit of it is given.
    pub fn byte(&self, offset: usize) -> Option<u8> {
        (*self.known.get(offset)? != 0).then(|| self.bytes[offset])
    }

    pub fn put(&mut self, offset: usize, bytes: &[u8]) {
        self.bytes[offset..offset + bytes.len()].copy_from_slice(bytes);
        self.known[offset..offset + bytes.len()].fill(0xFF);
    }

    /// The bytes that hold `field`, if all of its bits are given.
    pub fn get(&self, field: &Field) -> Option<&[u8]> {
        let known = self.known.get(field.range())?;
        field
            .byte_masks()
            .iter()
            .zip(known)
            .all(|(mask, known)| known & mask == *mask)
            .then(|| &self.bytes[field.range()])
    }

    pub fn raw(&self, field: &Field) -> Option<u32> {
        self.get(field).map(|bytes| field.raw(bytes))
    }

    /// The quantity, unless the field is left out or is erased flash.
    pub fn value(&self, field: &Field, board: &Board) -> Option<f64> {
        let is_erased = |raw: &u32| {
            field.default.is_none() && !field.signed && field.width >= 8 && *raw == field.mask()
        };
        field.quantity(self.raw(field).filter(|raw| !is_erased(raw))?, board)
    }

    pub fn set(&mut self, field: &Field, bytes: &[u8]) {
        for ((offset, mask), byte) in field.range().zip(field.byte_masks()).zip(bytes) {
            self.bytes[offset] = self.bytes[offset] & !mask | byte & mask;
            self.known[offset] |= mask;
        }
    }

    pub fn forget(&mut self, range: Range<usize>) {
        self.bytes[range.clone()].fill(0);
        self.known[range].fill(0);
    }

    /// Whether any bit of `field` is given.
    pub fn touches(&self, field: &Field) -> bool {
        field
            .range()
            .zip(field.byte_masks())
            .any(|(offset, mask)| self.known[offset] & mask != 0)
    }

    pub fn touches_range(&self, range: Range<usize>) -> bool {
        self.known[range].iter().any(|known| *known != 0)
    }

    /// This image, with every bit that `patch` gives taken from there.
    pub fn overlaid(&self, patch: &Image) -> Image {
        let mut merged = self.clone();
        for (offset, known) in patch
            .known
            .iter()
            .enumerate()
            .filter(|(_, known)| **known != 0)
        {
            merged.bytes[offset] = merged.bytes[offset] & !known | patch.bytes[offset];
            merged.known[offset] |= known;
        }
        merged
    }

    /// Only what this image gives of `fields`.
    pub fn only<'a>(&self, fields: impl IntoIterator<Item = &'a Field>) -> Image {
        let mut kept = Image::empty(self.bytes.len());
        for (offset, mask) in fields
            .into_iter()
            .flat_map(|field| field.range().zip(field.byte_masks()))
        {
            kept.known[offset] |= self.known[offset] & mask;
            kept.bytes[offset] |= self.bytes[offset] & mask;
        }
        kept
    }
}
