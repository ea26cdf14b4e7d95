//! Mitsumi's parameter files: classes 0x00 to 0x1D, in two parts that each end with a CRC-8.

use std::ops::Range;

use super::data_flash::KEY_CLASS;
use super::window::span;
use super::{CHIPS, parameters};
use crate::chip::settings::FileReview;
use crate::field::{Image, Role};

const CRC: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS);
const SETTINGS: Range<usize> = 0x000..0x1FF;
/// Classes 0x10 to 0x1D, which differ from cell to cell and have no published meaning.
const CELL_MODEL: Range<usize> = 0x200..0x3BF;

/// A gap in a file stands for erased flash.
fn bytes(image: &Image, part: Range<usize>) -> Vec<u8> {
    part.map(|at| image.byte(at).unwrap_or(0xFF)).collect()
}

fn holds(image: &Image, part: Range<usize>) -> bool {
    bytes(image, part).iter().any(|byte| *byte != 0xFF)
}

/// Each CRC that the file has a place for, by its offset.
fn crcs(image: &Image) -> impl Iterator<Item = (usize, u8)> {
    [SETTINGS, CELL_MODEL]
        .into_iter()
        .filter(|part| image.byte(part.end).is_some() && holds(image, part.clone()))
        .map(|part| (part.end, CRC.checksum(&bytes(image, part))))
}

pub fn put_crcs(image: &mut Image) {
    for (at, crc) in crcs(image).collect::<Vec<_>>() {
        image.put(at, &[crc]);
    }
}

pub fn review(image: &Image) -> FileReview {
    let mut review = FileReview::default();
    for (at, crc) in crcs(image) {
        let found = image.bytes()[at];
        // The first CRC shares the keys' class, which is padding where they are left out.
        let is_padding = at == SETTINGS.end && !holds(image, span(KEY_CLASS));
        if found != crc && !is_padding {
            review.warnings.push(format!(
                "the CRC-8 at offset 0x{at:03X} is {found:02X} and should be {crc:02X}, so the \
                 file was edited or is damaged"
            ));
        }
    }
    if holds(image, CELL_MODEL) {
        let total = CELL_MODEL.end + 1;
        let written = CHIPS[0]
            .settings()
            .filter(|field| field.role == Role::Plain && !parameters::IDENTITY.contains(field));
        let left_out = total - written.map(|field| field.size).sum::<usize>();
        review.notes.push(format!(
            "a flash takes only the settings that the datasheet names: {left_out} of the file's \
             {total} bytes are left out, among them classes 0x10 to 0x1D, which seem to be the \
             cell's model"
        ));
        review.has_shared_keys = true;
    }
    review
}
