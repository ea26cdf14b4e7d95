//! Reading and rewriting the settings in data flash.

use std::ops::RangeInclusive;

use super::access::{self, Level, with_access};
use super::commands::*;
use super::keys::Keys;
use super::restart::{self, DueReset};
use super::window::{empty_image, forget_keys, read_class, read_classes, span, write_class};
use super::{CHIPS, parameters};
use crate::chip::pack::Pack;
use crate::chip::settings::Review;
use crate::chip::settings::{self, Flashed, Scope, Wanted};
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::field::{Field, Image, Reading, Role};
use crate::smbus::Link;
use crate::state::{Backup, Overall, Settings};

pub const BLOCK: usize = 32;
pub const KEY_CLASS: u8 = 0x0F;
const REWRITE: &str = "rewrite the gauge's data flash";
const REWRITE_AND_SEAL: &str = "rewrite the gauge's data flash and reset it, which may seal it";
pub(super) const SYSTEM_CLASS: u8 = 0x01;
const FIRST_MANUFACTURER_CLASS: u8 = 0xF2;
/// They hold the maker's own bytes, which the gauge does not act on.
const MANUFACTURER_CLASSES: RangeInclusive<u8> = FIRST_MANUFACTURER_CLASS..=0xF4;

pub(super) fn checksum(bytes: &[u8]) -> u8 {
    !bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte))
}

fn classes(is_wanted: impl Fn(&Field) -> bool) -> Vec<u8> {
    let fields = parameters::FIELDS.iter().filter(|field| is_wanted(field));
    in_order(
        fields
            .map(|field| (field.at as usize / BLOCK) as u8)
            .collect(),
    )
}

/// Keys go last, so that a cut before them leaves the old ones working.
fn in_order(mut classes: Vec<u8>) -> Vec<u8> {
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
fn confirm_layout(pack: &mut Pack, kept: Level) -> Result<()> {
    let system = read_class(&mut pack.link, SYSTEM_CLASS)?;
    let (mut agrees, stored, in_use) = design_capacity_agrees(&mut pack.link, &system)?;
    // A gauge that takes new settings only at a reset looks the same after a cut flash.
    if !agrees && stored.swap_bytes() != in_use && !pack.options.dry_run {
        restart::agree_if_it_may_lock(pack, kept)?;
        restart::keeping_state(pack)?;
        agrees = design_capacity_agrees(&mut pack.link, &system)?.0;
    }
    if !agrees {
        fail!(
            UnknownLayout,
            "this firmware has another data-flash layout: class 0x01 offset 0x0A holds {stored}, \
             and the design capacity is {in_use} mAh"
        );
    }
    Ok(())
}

pub fn read_settings(pack: &mut Pack, scope: Scope) -> Result<Image> {
    let classes = classes(|field| scope.includes(field));
    let new_keys = pack.known.settings.as_ref().and_then(Keys::stored_by);
    with_access(pack, level_for(&classes), new_keys, |pack| {
        read_classes(&mut pack.link, &classes)
    })
}

pub fn flash(pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
    // A backup may hold a class in which no field is named.
    let given = (0..=u8::MAX).filter(|class| wanted.image.touches_range(span(*class)));
    let mut classes = classes(|field| field.role == Role::Plain);
    classes.extend(given);
    if wanted.review.is_some() {
        classes.extend(MANUFACTURER_CLASSES);
    }
    rewrite(
        pack,
        &in_order(classes),
        &wanted.image,
        wanted.review.as_ref(),
    )
}

/// Reads `classes`, writes those that `patch` changes, and puts them in force.
fn rewrite(
    pack: &mut Pack,
    classes: &[u8],
    patch: &Image,
    review: Option<&Review>,
) -> Result<Flashed> {
    pack.expect_to_ask(REWRITE)?;
    let new_keys = Keys::stored_by(patch);
    access::visit(pack, level_for(classes), new_keys, |pack, kept| {
        let current = confirm_layout(pack, kept)
            .and_then(|()| read_classes(&mut pack.link, classes))
            .map_err(|error| error.pack(Overall::Unchanged))?;
        let mut intended = keeping_identity(pack, &current, patch);
        review
            .map_or(Ok(()), |review| review(pack, &current, &mut intended))
            .map_err(|error| error.pack(Overall::Unchanged))?;
        let mut flashed = Flashed {
            changes: settings::plan(pack, &current, &intended)?,
            compared_bytes: classes.len() * BLOCK,
            ..Flashed::default()
        };
        let differs = |class: &u8| current.bytes()[span(*class)] != intended.bytes()[span(*class)];
        let changed: Vec<u8> = classes.iter().copied().filter(differs).collect();
        let has_settings = classes
            .iter()
            .any(|class| !MANUFACTURER_CLASSES.contains(class));
        let may_lock =
            has_settings && !changed.is_empty() && restart::warn_of_lockout(pack, kept, new_keys)?;
        if pack.options.dry_run {
            return Ok(flashed);
        }
        let mut reset = match has_settings {
            true => DueReset::left_for(pack)?,
            false => None,
        };
        if !changed.is_empty() {
            pack.host()
                .agree(if may_lock { REWRITE_AND_SEAL } else { REWRITE })?;
            let backup =
                settings::backup::back_up(pack, &Scope::WITH_PER_UNIT.apply(CHIPS[0], current))?;
            if has_settings && reset.is_none() {
                reset = Some(DueReset::note(pack).map_err(|error| error.pack(Overall::Unchanged))?);
            }
            write_classes(pack, &changed, &intended)
                .map_err(|error| error.pack(Settings::Partial).pack(Backup(backup.clone())))?;
            (flashed.written, flashed.backup) = (true, Some(backup));
        } else if reset.is_some() {
            restart::agree_if_it_may_lock(pack, kept)?;
        }
        if let Some(reset) = reset {
            reset
                .carry_out(pack)
                .map_err(|error| error.pack(Settings::Verified))?;
            pack.host()
                .note("the gauge was reset, to put the new settings in force");
        }
        pack.known.settings = Some(intended);
        Ok(flashed)
    })
}

/// `current` with `patch` on it. A whole backup may be another gauge's, so its identity is taken
/// only to mend a wrong rank. A patch of that class alone is `mm block`'s, or undoes one.
fn keeping_identity(pack: &Pack, current: &Image, patch: &Image) -> Image {
    let intended = current.overlaid(patch);
    let rank = parameters::RANK_CODE;
    let is_damaged = current.raw(rank).map(i64::from) != rank.default;
    if is_damaged || !patch.touches_range(BLOCK..patch.bytes().len()) {
        return intended;
    }
    let own = intended.overlaid(&current.only(parameters::IDENTITY));
    if own != intended {
        pack.host()
            .note("the backup has other firmware versions than the gauge, which keeps its own");
    }
    own
}

fn write_classes(pack: &mut Pack, classes: &[u8], image: &Image) -> Result<()> {
    for (done, class) in classes.iter().enumerate() {
        pack.host()
            .progress("writing data flash", done, classes.len());
        write_class(&mut pack.link, *class, &image.bytes()[span(*class)])?;
    }
    forget_keys(&mut pack.link, classes)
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
    rewrite(pack, &[class], &patch, None)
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
