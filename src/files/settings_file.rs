//! Settings in every file form: profile, S-record, Intel HEX and binary, and JSON and CSV for reading.

use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::memory::{Memory, Run};
use super::profile::{Given, Profile, named_bits};
use super::text::{self, Limit};
use super::{intel_hex, srecord};
use crate::chips::Chip;
use crate::chips::settings::{self, Layout};
use crate::error::{Code, Result, fail};
use crate::field::thermistor::Thermistor;
use crate::field::{Board, Field, Image, Input, Reading, Role};

/// The start of our S-record headers, with the format's version.
const TITLE: &str = "packctl 1";
const BACKUP: &str = "backup";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Profile,
    SRecord,
    IntelHex,
    Binary,
    Json,
    Csv,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        Some(
            match path.extension()?.to_string_lossy().to_lowercase().as_str() {
                "toml" => Self::Profile,
                "mot" | "srec" | "s19" | "s28" | "s37" => Self::SRecord,
                "hex" | "ihex" | "ihx" => Self::IntelHex,
                "bin" => Self::Binary,
                "json" => Self::Json,
                "csv" => Self::Csv,
                _ => return None,
            },
        )
    }
}

/// Marks a file as a whole flash block, which a flash then restores beyond the settings too.
pub fn backup_title(chip: Chip) -> String {
    format!("{TITLE} {chip} {BACKUP}")
}

pub fn load(path: &Path, given: &Given) -> Result<Profile> {
    let format = Format::of(path);
    let bytes = text::read_bytes(
        path,
        if format == Some(Format::Profile) {
            Limit::TOML
        } else {
            Limit::IMAGE
        },
    )?;
    let profile = parse(&bytes, format, given).map_err(|error| error.during(path.display()))?;
    Ok(Profile {
        sha256: hex::encode(Sha256::digest(&bytes)),
        ..profile
    })
}

pub fn parse(bytes: &[u8], format: Option<Format>, given: &Given) -> Result<Profile> {
    match format {
        Some(Format::Binary) => return from_binary(bytes, given),
        Some(Format::Json | Format::Csv) => {
            fail!(BadFile, "packctl writes JSON and CSV for other programs, and does not read them back"; next "use a .toml, .mot, .hex or .bin file")
        }
        _ => {}
    }
    let text = text::decode(bytes)?;
    // Tools disagree about which of the two record forms `.hex` means, so the content decides.
    match (text.trim_start().as_bytes(), format) {
        ([], _) => fail!(BadFile, "the file is empty"),
        ([b':', ..], _) => from_memory(&intel_hex::parse(&text)?, given),
        ([b'S' | b's', b'0'..=b'9', ..], _) | (_, Some(Format::SRecord)) => {
            from_memory(&srecord::parse(&text)?, given)
        }
        (_, Some(Format::IntelHex)) => from_memory(&intel_hex::parse(&text)?, given),
        _ => Limit::TOML.check(bytes.len() as u64).and_then(|()| {
            Profile::parse(&text, given).map_err(|error| text::blame_encoding(bytes, error))
        }),
    }
}

/// A binary file has no addresses: its size tells settings from a whole firmware.
fn from_binary(bytes: &[u8], given: &Given) -> Result<Profile> {
    let fits = |chip: &Chip| {
        let Layout { length, size, .. } = chip.family.layout(*chip);
        bytes.len() == length || bytes.len() == size
    };
    let candidates: Vec<Chip> = Chip::all()
        .filter(|chip| given.chip.is_none_or(|given| given == *chip))
        .filter(fits)
        .collect();
    let address = match candidates.first() {
        Some(first)
            if candidates.iter().all(|chip| {
                chip.family.layout(*chip).origin == first.family.layout(*first).origin
            }) =>
        {
            first.family.layout(*first).origin
        }
        Some(_) => {
            fail!(Usage, "a binary file of {} bytes could be for several chips", bytes.len(); next "add --chip")
        }
        None if bytes.len() > 0x8000 => 0,
        None => {
            let expected = given.chip.map_or(String::new(), |chip| {
                format!(": the {chip}'s take {}", chip.family.layout(chip).length)
            });
            fail!(
                BadFile,
                "{} bytes are neither a chip's settings nor a whole firmware{expected}",
                bytes.len()
            )
        }
    };
    from_memory(
        &Memory::new(
            String::new(),
            vec![Run {
                address,
                bytes: bytes.to_vec(),
                line: 0,
            }],
        )?,
        given,
    )
}

/// The chip that our own header names, and whether it marks a backup.
fn read_title(memory: &Memory) -> Result<(Option<Chip>, bool)> {
    match memory.title.split(' ').collect::<Vec<_>>()[..] {
        ["packctl", "1", chip, ref rest @ ..] => Ok((Chip::named(chip).ok(), rest == [BACKUP])),
        ["packctl", version, _, ..] if version.parse::<u32>().is_ok() => {
            fail!(
                BadFile,
                "line 1: this packctl reads format 1, not {version}"
            )
        }
        _ => Ok((None, false)),
    }
}

fn from_memory(memory: &Memory, given: &Given) -> Result<Profile> {
    let Some(first) = memory.runs().first() else {
        fail!(BadFile, "the file holds no data")
    };
    let (titled, is_backup) = read_title(memory)?;
    if let Some((titled, wanted)) = titled
        .zip(given.chip)
        .filter(|(titled, wanted)| titled != wanted)
    {
        fail!(WrongChip, "line 1: the file is from a {titled}, not a {wanted}";
            next "use a file for this chip, or correct --chip");
    }
    let named = given.chip.or(titled);
    let mut candidates = Chip::all().filter(|chip| named.is_none_or(|named| named == *chip));
    let Some((chip, origin)) =
        candidates.find_map(|chip| Some((chip, chip.family.origin_in(chip, memory)?)))
    else {
        let (place, from, to) = (
            first.place(),
            first.address,
            memory.runs().last().map_or(0, Run::end) - 1,
        );
        let Some(chip) = named else {
            fail!(
                BadFile,
                "{place}the data at 0x{from:X} to 0x{to:X} holds the settings of no known chip"
            )
        };
        let Layout { origin, length, .. } = chip.family.layout(chip);
        fail!(WrongChip, "{place}the data at 0x{from:X} to 0x{to:X} is not for the {chip}, whose settings are {length} bytes at 0x{origin:X}";
            next "use a file for this chip, or correct --chip");
    };
    let layout = chip.family.layout(chip);
    let mut profile = Profile {
        chip_is_guessed: named.is_none() && chip.family.chips().len() > 1,
        is_image: true,
        ..Profile::empty(chip, given.over(Board::NONE))
    };
    let mut taken = 0;
    for offset in 0..if is_backup {
        layout.size
    } else {
        layout.length
    } {
        if let Some(byte) = memory.byte(origin + offset as u32) {
            profile.settings.put(offset, &[byte]);
            taken += 1;
        }
    }
    // Keys may be left out, but half of one would lock the gauge with a key that nobody has.
    let is_partial =
        |field: &&Field| profile.settings.touches(field) && profile.settings.get(field).is_none();
    let missing = settings::missing(chip, &profile.settings).first().copied();
    if let Some(field) = missing.or_else(|| chip.settings().find(is_partial)) {
        let address = origin + field.at;
        let place = memory.run_near(address).map(Run::place).unwrap_or_default();
        fail!(
            BadFile,
            "{place}the file lacks {} at 0x{address:X}, so it is truncated or for another chip",
            field.name
        );
    }
    let keys = || chip.settings().filter(|field| field.role == Role::Key);
    if keys().all(|field| {
        profile
            .settings
            .get(field)
            .is_none_or(|bytes| bytes.iter().all(|byte| *byte == 0xFF))
    }) {
        profile.settings = settings::Scope {
            per_unit: true,
            keys: false,
        }
        .apply(chip, profile.settings);
    }
    let line = |field: &'static Field| {
        memory
            .run_near(origin + field.at)
            .filter(|run| run.line > 0)
            .map(|run| (field.name, run.line))
    };
    profile.lines = chip.settings().filter_map(line).collect();
    if memory.byte_count() > taken {
        profile.notes.push(format!(
            "the file holds more than settings, as a whole firmware does: only the {taken} bytes of fixed data at \
             0x{origin:X} are taken, and the other {} ignored",
            memory.byte_count() - taken
        ));
    }
    Ok(profile)
}

pub fn render(
    format: Format,
    chip: Chip,
    image: &Image,
    board: &Board,
    simulated: bool,
) -> Result<Vec<u8>> {
    let mark = if simulated {
        "# Read from a simulated pack.\n"
    } else {
        ""
    };
    Ok(match format {
        Format::Profile => format!("{mark}{}", to_profile(chip, image, board)).into(),
        Format::SRecord => srecord::write(&to_memory(chip, image)?).into(),
        Format::IntelHex => intel_hex::write(&to_memory(chip, image)?)?.into(),
        Format::Binary => {
            let (memory, layout) = (to_memory(chip, image)?, chip.family.layout(chip));
            (layout.origin..)
                .take(extent(chip, image))
                .map(|address| memory.byte(address).unwrap_or(0xFF))
                .collect()
        }
        Format::Json => {
            let fields = fields_json(&settings::decode(chip, image, board));
            format!(
                "{:#}\n",
                json!({"format": 1, "simulated": simulated, "chip": chip.name, "fields": fields})
            )
            .into()
        }
        Format::Csv => to_csv(&settings::decode(chip, image, board))
            .map_err(|cause| Code::Disk.error(cause.to_string()))?,
    })
}

/// How many bytes an image file of `image` spans.
fn extent(chip: Chip, image: &Image) -> usize {
    let Layout { length, size, .. } = chip.family.layout(chip);
    if image.touches_range(length..size) {
        size
    } else {
        length
    }
}

fn to_memory(chip: Chip, image: &Image) -> Result<Memory> {
    let (layout, missing) = (chip.family.layout(chip), settings::missing(chip, image));
    if let Some(field) = missing.first() {
        fail!(Usage, "an image needs every setting, and {} are left out, such as {}", missing.len(), field.name;
            next "save it as .toml; or flash it, and save the pack's settings");
    }
    let is_whole_block = extent(chip, image) > layout.length;
    if is_whole_block && !layout.writes_unnamed {
        fail!(Usage, "an image file has no place for per-unit data"; next "save it as .toml");
    }
    let title = if is_whole_block {
        backup_title(chip)
    } else {
        format!("{TITLE} {chip}")
    };
    Ok(Memory::from_bytes(
        title,
        layout.origin,
        (0..extent(chip, image)).map(|offset| image.byte(offset)),
    ))
}

pub fn to_profile(chip: Chip, image: &Image, board: &Board) -> String {
    let mut text = format!("format = 1\nchip = \"{chip}\"\n");
    if *board != Board::NONE {
        let Thermistor {
            beta_model,
            pull_up_kohm,
        } = board.thermistor;
        text += &format!("\n[board]\npull_up = \"{pull_up_kohm} kΩ\"\n");
        text.extend(
            board
                .r_ichg_kohm
                .map(|kohm| format!("r_ichg = \"{kohm} kΩ\"\n")),
        );
        text.extend(
            beta_model
                .map(|(r25, beta)| format!("thermistor = {{ r25 = \"{r25} kΩ\", b = {beta} }}\n")),
        );
    }
    text += "\n[settings]\n";
    // Bits get lines of their own only where their register is not given whole.
    let is_covered = |bits: &Field| {
        chip.settings().any(|whole| {
            whole.role == Role::Plain && whole.at == bits.at && image.get(whole).is_some()
        })
    };
    let fields: Vec<&Field> = chip
        .settings()
        .filter(|field| field.role != Role::Bits || !is_covered(field))
        .collect();
    for group in fields.chunk_by(|a, b| a.table.is_some() && a.table == b.table) {
        let inputs: Vec<Option<Input>> = group
            .iter()
            .map(|field| image.get(field).map(|bytes| field.to_input(bytes, board)))
            .collect();
        if let (Some((table, _)), Some(inputs)) = (
            group[0].table,
            inputs.iter().cloned().collect::<Option<Vec<_>>>(),
        ) {
            let _ = writeln!(
                text,
                "{table} = [{}]",
                inputs
                    .iter()
                    .map(Input::to_string)
                    .collect::<Vec<_>>()
                    .join(", ")
            );
            continue;
        }
        for (field, input) in group
            .iter()
            .zip(inputs)
            .filter_map(|(field, input)| Some((field, input?)))
        {
            let is_raw = matches!(&input, Input::Text(text) if text.starts_with("raw "))
                && field.role != Role::Key;
            let meaning = image
                .get(field)
                .filter(|_| is_raw)
                .map(|bytes| format!("  # {}", field.decode(bytes, board)));
            let _ = writeln!(
                text,
                "{} = {input}{}",
                field.name,
                meaning.unwrap_or_default()
            );
        }
    }
    // Reserved bits beside named ones are 0 in an image unless they are given here.
    let (named, mut bytes) = (named_bits(chip), image.bytes().to_vec());
    bytes
        .iter_mut()
        .zip(&named)
        .for_each(|(byte, named)| *byte &= !named);
    let is_needed = |at: &usize| image.byte(*at).is_some() && (named[*at] == 0 || bytes[*at] != 0);
    let unnamed: Vec<usize> = (0..bytes.len()).filter(is_needed).collect();
    if !unnamed.is_empty() {
        text += "\n# Bytes and bits that the vendor does not name, by offset.\n[unnamed]\n";
    }
    for run in unnamed
        .chunk_by(|a, b| a + 1 == *b)
        .flat_map(|run| run.chunks(32))
    {
        let _ = writeln!(
            text,
            "0x{:03X} = \"{}\"",
            run[0],
            hex::encode_upper(&bytes[run[0]..][..run.len()])
        );
    }
    text
}

/// A register's bits nest under it, so that each offset of a byte-wide table appears once.
pub fn fields_json(readings: &[Reading]) -> Vec<Value> {
    let mut fields: Vec<Value> = Vec::new();
    for reading in readings {
        let json = reading.to_json("offset");
        match fields.last_mut().filter(|last| {
            reading.field().role == Role::Bits
                && last["offset"] == json["offset"]
                && last["bit"].is_null()
        }) {
            Some(register) => match register["bits"].as_array_mut() {
                Some(bits) => bits.push(json),
                None => register["bits"] = json!([json]),
            },
            None => fields.push(json),
        }
        if let Some(last) = fields
            .last_mut()
            .filter(|last| reading.field().role == Role::Bits && last["name"] == reading.name())
        {
            last["bit"] = reading.field().shift.into();
        }
    }
    fields
}

fn to_csv(readings: &[Reading]) -> std::io::Result<Vec<u8>> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    csv.write_record(["name", "offset", "raw", "value", "unit"])?;
    for reading in readings {
        let raw = reading.raw().map(|raw| raw.to_string()).unwrap_or_default();
        csv.write_record([
            reading.name(),
            &reading.field().at.to_string(),
            &raw,
            &text::csv_value(reading),
            &reading.unit(),
        ])?;
    }
    csv.into_inner().map_err(|failure| failure.into_error())
}
