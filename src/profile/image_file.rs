//! Settings as bytes at addresses: which chip such a file is for, and which of its bytes count.

use super::{Overrides, Profile};
use crate::chip::Chip;
use crate::chip::settings::{self, Layout, Scope, backup};
use crate::error::{Place, Result, fail};
use crate::families;
use crate::field::{Field, Image, Role};
use crate::files::memory::{Memory, Run};

/// A binary file larger than this is a whole firmware, from address 0.
const LEAST_FIRMWARE: usize = 0x8000;

/// The chips with settings that a file may be for.
fn candidates(named: Option<Chip>) -> impl Iterator<Item = Chip> {
    families::chips().filter(move |chip| {
        chip.descriptor().settings.is_some() && named.is_none_or(|named| named == *chip)
    })
}

/// A binary file has no addresses: its size tells settings from a whole firmware.
pub fn from_binary(bytes: &[u8], overrides: &Overrides) -> Result<Profile> {
    let count = bytes.len();
    let layouts = candidates(overrides.chip).map(Chip::layout);
    let fitting = layouts.filter(|layout| count == layout.length || count == layout.size);
    let mut origins: Vec<u32> = fitting.map(|layout| layout.origin).collect();
    origins.dedup();
    let address = match (origins.as_slice(), overrides.chip) {
        ([origin], _) => *origin,
        ([_, ..], _) => fail!(Usage, "a binary file of {count} bytes could be for several chips";
            next "add --chip"),
        _ if count > LEAST_FIRMWARE => 0,
        (_, chip) => {
            let expected = chip.map(|chip| format!(": the {chip}'s take {}", chip.layout().length));
            fail!(
                BadFile,
                "{count} bytes are neither a chip's settings nor a whole firmware{}",
                expected.unwrap_or_default()
            )
        }
    };
    let run = Run {
        address,
        bytes: bytes.to_vec(),
        line: 0,
    };
    from_memory(&Memory::new(String::new(), vec![run])?, overrides)
}

pub fn from_memory(memory: &Memory, overrides: &Overrides) -> Result<Profile> {
    let (titled, is_backup) = read_title(memory)?;
    if let Some((titled, given)) = titled
        .zip(overrides.chip)
        .filter(|(titled, given)| titled != given)
    {
        fail!(WrongChip at 1, "line 1: the file is from a {titled}, not a {given}";
            next "use a file for this chip, or correct --chip");
    }
    let named = overrides.chip.or(titled);
    let (chip, origin) = locate(memory, named)?;
    let mut profile = Profile {
        chip_is_guessed: named.is_none() && chip.descriptor().chips.len() > 1,
        is_image: true,
        ..Profile::empty(chip, overrides.board.clone())
    };
    let Layout { length, size, .. } = chip.layout();
    let mut taken = 0;
    for offset in 0..if is_backup { size } else { length } {
        if let Some(byte) = memory.byte(origin + offset as u32) {
            profile.settings.put(offset, &[byte]);
            taken += 1;
        }
    }
    require_whole(&profile, memory, origin)?;
    let review = chip.configuration()?.review_file(&profile.settings);
    (profile.notes, profile.warnings) = (review.notes, review.warnings);
    profile.has_shared_keys = review.has_shared_keys;
    let is_blank = |field: &Field| {
        profile
            .settings
            .get(field)
            .is_none_or(|bytes| bytes.iter().all(|byte| *byte == 0xFF))
    };
    if chip
        .settings()
        .filter(|field| field.role == Role::Key)
        .all(is_blank)
    {
        profile.settings = Scope::WITH_PER_UNIT.apply(chip, profile.settings);
    }
    let place = |field: &'static Field| {
        let run = memory
            .run_near(origin + field.at)
            .filter(|run| run.line > 0)?;
        Some((field.name, Place::line(run.line)))
    };
    profile.places = chip.settings().filter_map(place).collect();
    if let ignored @ 1.. = memory.byte_count() - taken {
        profile.notes.push(format!(
            "the file holds more than settings, as a whole firmware does: only the {taken} bytes \
             of fixed data at 0x{origin:X} are taken, and the other {ignored} ignored"
        ));
    }
    Ok(profile)
}

/// The chip that our own header names, and whether it marks a backup.
fn read_title(memory: &Memory) -> Result<(Option<Chip>, bool)> {
    match memory.title.split(' ').collect::<Vec<_>>()[..] {
        ["packctl", "1", chip, ref rest @ ..] => {
            Ok((families::chip_named(chip).ok(), rest == [backup::BACKUP]))
        }
        ["packctl", version, _, ..] if version.parse::<u32>().is_ok() => {
            fail!(BadFile at 1, "line 1: this packctl reads format 1, not {version}")
        }
        _ => Ok((None, false)),
    }
}

/// The first chip whose settings the file holds, and their address.
fn locate(memory: &Memory, named: Option<Chip>) -> Result<(Chip, u32)> {
    let Some((first, last)) = memory.runs().first().zip(memory.runs().last()) else {
        fail!(BadFile, "the file holds no data")
    };
    let origin = |chip: Chip| chip.descriptor().settings?.origin_in(chip, memory);
    if let Some(found) = candidates(named).find_map(|chip| Some((chip, origin(chip)?))) {
        return Ok(found);
    }
    let data = format!(
        "{}the data at 0x{:X} to 0x{:X}",
        first.place(),
        first.address,
        last.end() - 1
    );
    let Some(chip) = named else {
        fail!(BadFile at first.line, "{data} holds the settings of no known chip")
    };
    let Layout { origin, length, .. } = chip.layout();
    fail!(WrongChip at first.line,
        "{data} is not for the {chip}, whose settings are {length} bytes at 0x{origin:X}";
        next "use a file for this chip, or correct --chip")
}

/// Keys may be left out, but half of one would lock the gauge with a key that nobody has.
fn require_whole(profile: &Profile, memory: &Memory, origin: u32) -> Result<()> {
    let (chip, image) = (profile.chip, &profile.settings);
    let is_partial = |field: &&Field| image.touches(field) && image.get(field).is_none();
    let missing = settings::missing(chip, image);
    let Some(field) = missing
        .first()
        .copied()
        .or_else(|| chip.settings().find(is_partial))
    else {
        return Ok(());
    };
    let (name, address) = (field.name, origin + field.at);
    let others = match missing.get(1..).filter(|others| !others.is_empty()) {
        Some(others) => format!("; it also lacks {}", settings::name_all(others)),
        None => String::new(),
    };
    let run = memory.run_near(address);
    let place = run.map(Run::place).unwrap_or_default();
    fail!(BadFile at run.map_or(0, |run| run.line),
        "{place}the file lacks {name} at 0x{address:X}, so it is truncated or for another \
         chip{others}")
}

/// A record with its data hidden, since that may be a gauge's keys.
pub fn without_data(line: &str) -> String {
    const HEADER: usize = 9;
    let is_data = |at: usize, c: char| {
        c.is_ascii_hexdigit() && (HEADER..line.len().saturating_sub(2)).contains(&at)
    };
    line.char_indices()
        .map(|(at, c)| if is_data(at, c) { '.' } else { c })
        .collect()
}

/// How many bytes an image file of `image` spans.
fn extent(chip: Chip, image: &Image) -> usize {
    let Layout { length, size, .. } = chip.layout();
    if image.touches_range(length..size) {
        size
    } else {
        length
    }
}

pub fn to_memory(chip: Chip, image: &Image) -> Result<Memory> {
    let (layout, missing) = (chip.layout(), settings::missing(chip, image));
    if !missing.is_empty() {
        fail!(Usage,
            "an image needs every setting, and these are left out: {}", settings::name_all(&missing);
            next "save it as .toml; or flash it, and save the pack's settings");
    }
    let is_whole_block = extent(chip, image) > layout.length;
    if is_whole_block && !layout.writes_unnamed {
        fail!(Usage, "an image file has no place for per-unit data"; next "save it as .toml");
    }
    let title = if is_whole_block {
        backup::backup_title(chip)
    } else {
        backup::title(chip)
    };
    let mut image = image.clone();
    chip.configuration()?.complete_file(&mut image);
    Ok(Memory::from_bytes(
        title,
        layout.origin,
        (0..extent(chip, &image)).map(|offset| image.byte(offset)),
    ))
}

/// A binary file has no gaps, so erased flash fills them.
pub fn to_binary(chip: Chip, image: &Image) -> Result<Vec<u8>> {
    let (memory, length) = (to_memory(chip, image)?, extent(chip, image));
    let addresses = (chip.layout().origin..).take(length);
    let bytes: Vec<u8> = addresses
        .map(|at| memory.byte(at).unwrap_or(0xFF))
        .collect();
    let mut whole = Image::whole(&bytes);
    chip.configuration()?.complete_file(&mut whole);
    Ok(whole.bytes().to_vec())
}
