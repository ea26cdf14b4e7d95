//! The window onto data flash, which holds one 32-byte class at a time.

use super::commands::*;
use super::data_flash::{BLOCK, KEY_CLASS, SYSTEM_CLASS, checksum};
use super::gauge::BUSY;
use crate::clock::ms;
use crate::error::{Result, fail};
use crate::field::Image;
use crate::smbus::Link;

pub fn span(class: u8) -> std::ops::Range<usize> {
    usize::from(class) * BLOCK..(usize::from(class) + 1) * BLOCK
}

pub fn empty_image() -> Image {
    Image::empty(256 * BLOCK)
}

/// Selects a class and reads it. The window may still be stale, which its checksum shows.
fn select(link: &mut Link, class: u8) -> Result<Vec<u8>> {
    let mut wait = ms(5);
    link.retrying(|link, _| {
        for (command, byte) in [(BLOCK_CONTROL, 0), (CLASS, class), (BLOCK_NUMBER, 0)] {
            link.write_byte(command, byte)?;
        }
        link.wait(wait)?;
        wait *= 3;
        let selected = link.read_byte(CLASS)?;
        let (bytes, found) = guarded(link, class, |link| {
            Ok((
                link.read_bytes(BLOCK_DATA, BLOCK)?,
                link.read_byte(BLOCK_CHECKSUM)?,
            ))
        })?;
        if selected != class || checksum(&bytes) != found {
            fail!(
                BadReply,
                "class 0x{class:02X} does not match its checksum, so the block is stale or damaged"
            );
        }
        Ok(bytes)
    })
}

fn guarded<T>(link: &mut Link, class: u8, job: impl FnOnce(&mut Link) -> Result<T>) -> Result<T> {
    if class == KEY_CLASS {
        link.secretly(job)
    } else {
        job(link)
    }
}

/// The checksum has only eight bits, and holds for the wrong class too, so two selections must
/// agree.
pub fn read_class(link: &mut Link, class: u8) -> Result<Vec<u8>> {
    link.agreeing(|link| select(link, class))
}

pub fn read_classes(link: &mut Link, classes: &[u8]) -> Result<Image> {
    let mut image = empty_image();
    for class in classes {
        image.put(span(*class).start, &read_class(link, *class)?);
    }
    forget_keys(link, classes)?;
    Ok(image)
}

/// Keys must not stay in the window, where the next reader would find them.
pub fn forget_keys(link: &mut Link, classes: &[u8]) -> Result<()> {
    if classes.contains(&KEY_CLASS) {
        link.secretly(|link| select(link, SYSTEM_CLASS)).map(drop)
    } else {
        Ok(())
    }
}

pub fn write_class(link: &mut Link, class: u8, bytes: &[u8]) -> Result<()> {
    let mut stored = read_class(link, class)?;
    let send = |link: &mut Link| {
        select(link, class)?;
        guarded(link, class, |link| {
            link.retrying(|link, _| {
                link.write_bytes(BLOCK_DATA, bytes)?;
                if link.read_bytes(BLOCK_DATA, BLOCK)? != bytes {
                    fail!(
                        BadReply,
                        "class 0x{class:02X} does not read back before its commit"
                    );
                }
                Ok(())
            })?;
            link.write_byte(BLOCK_CHECKSUM, checksum(bytes))
        })
    };
    let taken = |link: &mut Link| {
        // The datasheet asks for this wait, and a NACK meanwhile cannot be told from a lost one.
        link.wait(ms(100))?;
        link.poll(BUSY, ms(5), |link| link.read_byte(CLASS).map(Some))?;
        stored = read_class(link, class)?;
        Ok((stored == bytes).then_some(()))
    };
    link.write_confirmed(send, taken)?;
    let wrong: Vec<_> = (0..BLOCK)
        .filter(|offset| stored[*offset] != bytes[*offset])
        .collect();
    let Some(&offset) = wrong.first() else {
        return Ok(());
    };
    let values = if class == KEY_CLASS {
        String::new()
    } else {
        format!(": wrote {:02X}, read {:02X}", bytes[offset], stored[offset])
    };
    fail!(
        VerifyMismatch,
        "data flash differs at class 0x{class:02X} offset 0x{offset:02X}{values} \
         ({} of {BLOCK} bytes)",
        wrong.len()
    )
}
