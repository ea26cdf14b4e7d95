//! Writing a block so that it fails the firmware's start-up check until it is whole and right.

use super::boot::{Block, Boot, WORD};
use super::location::Found;
use crate::clock::Cancel;
use crate::error::{Code, Result, fail};
use crate::state::Settings;

/// The word with the charging voltage and current, both of which the start-up check covers.
const HELD_BACK: u8 = 0;
const BLANK_WORD: [u8; WORD] = [0xFF; WORD];

pub fn rewrite(boot: &mut Boot, found: &Found, intended: &[u8]) -> Result<()> {
    let block = found.block;
    if !(found.is_blank() && boot.is_blank(block)?) {
        boot.erase(block)?;
    }
    let mut unfinished = intended.to_vec();
    unfinished[usize::from(HELD_BACK) * WORD..][..WORD].copy_from_slice(&BLANK_WORD);
    program(boot, block, &unfinished)?;
    let last = program(
        boot,
        block,
        &intended[..(usize::from(HELD_BACK) + 1) * WORD],
    );
    if last
        .as_ref()
        .is_err_and(|error| error.code() == Code::VerifyMismatch)
    {
        // With a wrong last word the block would pass the start-up check, and must not.
        let erased = Cancel::ignoring(
            boot,
            |boot| &mut boot.pack.link.cancel,
            |boot| boot.erase(block),
        );
        if erased.is_err() {
            return last.map_err(|error| error.pack(Settings::Corrupt));
        }
    }
    last
}

/// Writes the words of `image` that are not blank, and reads all of it back.
fn program(boot: &mut Boot, block: Block, image: &[u8]) -> Result<()> {
    let mut read_back = vec![0xFF; image.len()];
    // The boot program sometimes ignores a write. A word that is still blank can be written again.
    for _ in 0..4 {
        let words = (0..=u8::MAX).zip(
            image
                .as_chunks::<WORD>()
                .0
                .iter()
                .zip(read_back.as_chunks::<WORD>().0),
        );
        let pending: Vec<_> = words
            .filter(|(_, (word, found))| **found == BLANK_WORD && **word != BLANK_WORD)
            .collect();
        if pending.is_empty() {
            break;
        }
        for (done, (index, (word, _))) in pending.iter().enumerate() {
            boot.pack
                .host()
                .progress("writing flash", done, pending.len());
            boot.write(block, *index, **word)?;
        }
        read_back = boot.read(block.address(), image.len(), Some(image))?;
    }
    let wrong: Vec<_> = (0..image.len())
        .filter(|offset| image[*offset] != read_back[*offset])
        .collect();
    let Some(&offset) = wrong.first() else {
        return Ok(());
    };
    fail!(
        VerifyMismatch,
        "fixed data differs at 0x{:X}: wrote {:02X}, read {:02X} ({} of {} bytes)",
        block.address() + offset as u32,
        image[offset],
        read_back[offset],
        wrong.len(),
        Block::SIZE
    )
}
