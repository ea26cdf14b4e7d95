//! Reading and writing data flash, one 32-byte class at a time.

use super::access::{self, Level, with_access};
use super::commands::*;
use super::gauge::BUSY;
use super::keys::Keys;
use super::{CHIPS, operations, parameters};
use crate::chip::pack::Pack;
use crate::chip::settings::{self, Flashed, Scope, Wanted};
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::field::{Image, Reading, Role};
use crate::smbus::Link;
use crate::state::{Backup, Overall, Settings};

pub const BLOCK: usize = 32;
pub const KEY_CLASS: u8 = 0x0F;
const REWRITE: &str = "rewrite the gauge's data flash";
const SYSTEM_CLASS: u8 = 0x01;
const FIRST_MANUFACTURER_CLASS: u8 = 0xF2;

pub(super) fn checksum(bytes: &[u8]) -> u8 {
    !bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte))
}

fn span(class: u8) -> std::ops::Range<usize> {
    usize::from(class) * BLOCK..(usize::from(class) + 1) * BLOCK
}

fn empty_image() -> Image {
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

/// The checksum has only eight bits, and holds for the wrong class too, so two selections must agree.
fn read_class(link: &mut Link, class: u8) -> Result<Vec<u8>> {
    link.agreeing(|link| select(link, class))
}

fn read_classes(link: &mut Link, classes: &[u8]) -> Result<Image> {
    let mut image = empty_image();
    for class in classes {
        image.put(span(*class).start, &read_class(link, *class)?);
    }
    forget_keys(link, classes)?;
    Ok(image)
}

/// Keys must not stay in the window, where the next reader would find them.
fn forget_keys(link: &mut Link, classes: &[u8]) -> Result<()> {
    if classes.contains(&KEY_CLASS) {
        link.secretly(|link| select(link, SYSTEM_CLASS)).map(drop)
    } else {
        Ok(())
    }
}

fn write_class(link: &mut Link, class: u8, bytes: &[u8]) -> Result<()> {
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
        "data flash differs at class 0x{class:02X} offset 0x{offset:02X}{values} ({} of {BLOCK} bytes)",
        wrong.len()
    )
}

fn classes(is_wanted: impl Fn(&crate::field::Field) -> bool) -> Vec<u8> {
    let mut classes: Vec<u8> = parameters::FIELDS
        .iter()
        .filter(|field| is_wanted(field))
        .map(|field| (field.at as usize / BLOCK) as u8)
        .collect();
    // Keys go last, so that a cut before them leaves the old ones working.
    classes.sort_by_key(|class| (*class == KEY_CLASS, *class));
    classes.dedup();
    classes
}

fn level_for(classes: &[u8]) -> Level {
    if classes.contains(&KEY_CLASS) {
        Level::Full
    } else {
        Level::Unsealed
    }
}

/// Whether the design capacity in use is the stored one. False also for another layout.
fn design_capacity_agrees(link: &mut Link, system_class: &[u8]) -> Result<(bool, u16, u16)> {
    let field = parameters::DESIGN_CAPACITY;
    let stored = field.raw(&system_class[field.at as usize % BLOCK..][..2]) as u16;
    let in_use = link.read_word_checked(DESIGN_CAPACITY)?;
    Ok((stored == in_use, stored, in_use))
}

/// The layout and byte order are known only from a sibling part, so they are tested before a write.
fn confirm_layout(pack: &mut Pack, needed: Level) -> Result<()> {
    let system = read_class(&mut pack.link, SYSTEM_CLASS)?;
    let (mut agrees, stored, in_use) = design_capacity_agrees(&mut pack.link, &system)?;
    // A gauge that takes new settings only at a reset looks the same after a cut flash.
    if !agrees && stored.swap_bytes() != in_use && !pack.options.dry_run {
        operations::restart(&mut pack.link)?;
        agrees = design_capacity_agrees(&mut pack.link, &system)?.0;
        access::reopen(pack, needed)?;
    }
    if !agrees {
        fail!(
            UnknownLayout,
            "this firmware has another data-flash layout: class 0x01 offset 0x0A holds {stored}, and the design \
             capacity is {in_use} mAh"
        );
    }
    Ok(())
}

pub fn read_settings(pack: &mut Pack, scope: Scope) -> Result<Image> {
    let classes = classes(|field| scope.includes(field));
    with_access(pack, level_for(&classes), None, |pack| {
        read_classes(&mut pack.link, &classes)
    })
}

pub fn flash(pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
    let classes = classes(|field| field.role == Role::Plain || wanted.image.touches(field));
    rewrite(pack, &classes, &wanted.image)
}

/// Reads `classes`, and writes those that `patch` changes.
fn rewrite(pack: &mut Pack, classes: &[u8], patch: &Image) -> Result<Flashed> {
    pack.expect_to_ask(REWRITE)?;
    with_access(pack, level_for(classes), Keys::stored_by(patch), |pack| {
        let current = confirm_layout(pack, level_for(classes))
            .and_then(|()| read_classes(&mut pack.link, classes))
            .map_err(|error| error.pack(Overall::Unchanged))?;
        let intended = current.overlaid(patch);
        let flashed = Flashed {
            changes: settings::plan(pack, &current, &intended)?,
            compared_bytes: classes.len() * BLOCK,
            ..Flashed::default()
        };
        let differs = |class: &u8| current.bytes()[span(*class)] != intended.bytes()[span(*class)];
        let changed: Vec<u8> = classes.iter().copied().filter(differs).collect();
        if changed.is_empty() || pack.options.dry_run {
            return Ok(flashed);
        }
        pack.host().agree(REWRITE)?;
        let backup =
            settings::backup::back_up(pack, &Scope::WITH_PER_UNIT.apply(CHIPS[0], current))?;
        write_classes(pack, &changed, &intended)
            .map_err(|error| error.pack(Settings::Partial).pack(Backup(backup.clone())))?;
        let remark = put_in_force(pack, &changed, &intended)?;
        Ok(Flashed {
            written: true,
            backup: Some(backup),
            remark,
            ..flashed
        })
    })
}

fn write_classes(pack: &mut Pack, classes: &[u8], image: &Image) -> Result<()> {
    for (done, class) in classes.iter().enumerate() {
        pack.host()
            .progress("writing data flash", done, classes.len());
        write_class(&mut pack.link, *class, &image.bytes()[span(*class)])?;
    }
    forget_keys(&mut pack.link, classes)
}

/// Says so where that took a reset.
fn put_in_force(pack: &mut Pack, changed: &[u8], image: &Image) -> Result<Option<String>> {
    let system_class = &image.bytes()[span(SYSTEM_CLASS)];
    if !changed.contains(&SYSTEM_CLASS) || design_capacity_agrees(&mut pack.link, system_class)?.0 {
        return Ok(None);
    }
    operations::restart(&mut pack.link)?;
    Ok(Some(
        "the gauge was reset, since it had not taken up the new settings".into(),
    ))
}

fn refuse_keys(class: u8) -> Result<()> {
    if class == KEY_CLASS {
        fail!(Refused, "class 0x0F holds the keys";
            next "use `settings save --include-keys`, or `flash --change-keys`");
    }
    Ok(())
}

pub fn read_block(pack: &mut Pack, class: u8) -> Result<Vec<u8>> {
    refuse_keys(class)?;
    let manufacturer_block = class
        .checked_sub(FIRST_MANUFACTURER_CLASS)
        .filter(|index| *index < 3);
    match manufacturer_block
        .map(|index| access::level(&mut pack.link).map(|level| (index, level)))
        .transpose()?
    {
        // While sealed there is no checksum to show a stale window, so this waits longer.
        Some((index, Level::Sealed)) => pack.link.agreeing(|link| {
            link.retrying(|link, _| link.write_byte(BLOCK_NUMBER, index + 1))?;
            link.wait(ms(25))?;
            link.read_bytes(BLOCK_DATA, BLOCK)
        }),
        _ => with_access(pack, Level::Unsealed, None, |pack| {
            read_class(&mut pack.link, class)
        }),
    }
}

/// Writes raw bytes into a class, with the same checks, backup and read-back as a flash.
pub fn write_block(pack: &mut Pack, class: u8, offset: usize, bytes: &[u8]) -> Result<Flashed> {
    refuse_keys(class)?;
    if bytes.is_empty() || offset + bytes.len() > BLOCK {
        fail!(
            Usage,
            "a class has {BLOCK} bytes, so {} bytes at offset {offset} do not fit",
            bytes.len()
        );
    }
    let mut patch = empty_image();
    patch.put(span(class).start + offset, bytes);
    rewrite(pack, &[class], &patch)
}

/// The class of manufacturer block `A`, `B` or `C`.
pub fn manufacturer_class(block: &str) -> Result<u8> {
    let index = ["a", "b", "c"]
        .iter()
        .position(|letter| letter.eq_ignore_ascii_case(block));
    index
        .map(|index| FIRST_MANUFACTURER_CLASS + index as u8)
        .ok_or_else(|| Code::Usage.error(format!("the blocks are A, B and C, not `{block}`")))
}

pub fn lifetime(pack: &mut Pack) -> Result<Vec<Reading>> {
    let image = with_access(pack, Level::Unsealed, None, |pack| {
        read_classes(&mut pack.link, &[parameters::LIFETIME_CLASS])
    })?;
    Ok(settings::decode(pack.chip(), &image, &pack.options.board))
}
