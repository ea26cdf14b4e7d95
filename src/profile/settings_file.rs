//! Settings in every file form: profile, S-record, Intel HEX and binary, and JSON and CSV for
//! reading.

use std::path::Path;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::image_file::{self, from_binary, from_memory, to_binary, to_memory};
use super::{Overrides, Profile};
use crate::chip::Chip;
use crate::chip::settings::{self, backup};
use crate::error::{Code, Result, fail};
use crate::families;
use crate::field::{Board, Image, Reading, Role};
use crate::files::memory::Memory;
use crate::files::text::{self, Limit};
use crate::files::{intel_hex, srecord};

const SIMULATED_MARK: &str = "# Read from a simulated pack.\n";
const CSV_HEADINGS: [&str; 5] = ["name", "offset", "raw", "value", "unit"];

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

pub fn load(path: &Path, overrides: &Overrides) -> Result<Profile> {
    let format = Format::of(path);
    let bytes = text::read_bytes(
        path,
        if format == Some(Format::Profile) {
            Limit::TOML
        } else {
            Limit::IMAGE
        },
    )?;
    let mut profile = parse(&bytes, format, overrides).map_err(|error| error.in_file(path))?;
    profile.is_backup |= backup::is_named_as_backup(profile.chip, path);
    profile.sha256 = hex::encode(Sha256::digest(&bytes));
    profile.source = bytes.into();
    for place in profile.places.values_mut() {
        place.file = Some(path.display().to_string());
    }
    Ok(profile)
}

pub fn parse(bytes: &[u8], format: Option<Format>, overrides: &Overrides) -> Result<Profile> {
    overrides.chip.map(Chip::configuration).transpose()?;
    match format {
        Some(Format::Binary) => return from_binary(bytes, overrides),
        Some(Format::Json | Format::Csv) => {
            fail!(BadFile,
                "packctl writes JSON and CSV for other programs, and does not read \
                 them back"; next "use a .toml, .mot, .hex or .bin file")
        }
        _ => {}
    }
    let text = text::decode(bytes)?;
    let records = |parse: fn(&str) -> Result<Memory>| {
        let profile = parse(&text).and_then(|memory| from_memory(&memory, overrides));
        profile.map_err(|error| error.quoting(&text, image_file::without_data))
    };
    // Tools disagree about which of the two record forms `.hex` means, so the content decides.
    let first_record = text::record_lines(&text)
        .next()
        .map_or("", |(_, line)| line);
    match (first_record.as_bytes(), format) {
        _ if text.trim().is_empty() => fail!(BadFile, "the file is empty"),
        ([b':', ..], _) => records(intel_hex::parse),
        ([b'S' | b's', b'0'..=b'9', ..], _) | (_, Some(Format::SRecord)) => records(srecord::parse),
        (_, Some(Format::IntelHex)) => records(intel_hex::parse),
        _ => Limit::TOML.check(bytes.len() as u64).and_then(|()| {
            Profile::parse(&text, overrides).map_err(|error| text::blame_encoding(bytes, error))
        }),
    }
}

/// Whether `bytes` are just what [`render`] writes, so that nothing of a user's own is in them.
pub fn is_saved(format: Format, bytes: &[u8]) -> bool {
    /// A whole firmware is far more.
    const MOST_IMAGE_BYTES: usize = 8192;
    let text = String::from_utf8_lossy(bytes);
    let load = || parse(bytes, Some(format), &Overrides::default());
    match format {
        Format::Profile => load().is_ok_and(|profile| {
            text.trim_start_matches(SIMULATED_MARK)
                == backup::to_profile(profile.chip, &profile.settings, &profile.board)
        }),
        Format::SRecord => srecord::parse(&text)
            .is_ok_and(|memory| families::chips().any(|chip| memory.title == backup::title(chip))),
        Format::IntelHex => intel_hex::parse(&text).is_ok_and(|memory| {
            let is_ours = intel_hex::write(&memory).is_ok_and(|ours| ours == text);
            is_ours && memory.byte_count() <= MOST_IMAGE_BYTES && load().is_ok()
        }),
        Format::Binary => families::chips()
            .map(Chip::layout)
            .any(|layout| [layout.length, layout.size].contains(&bytes.len())),
        Format::Json => serde_json::from_slice::<Value>(bytes).is_ok_and(|json| {
            json["format"] == 1 && json["fields"].is_array() && json["ok"].is_null()
        }),
        Format::Csv => text.starts_with(&(CSV_HEADINGS.join(",") + "\n")),
    }
}

pub fn render(
    format: Format,
    chip: Chip,
    image: &Image,
    board: &Board,
    simulated: bool,
) -> Result<Vec<u8>> {
    let mark = if simulated { SIMULATED_MARK } else { "" };
    Ok(match format {
        Format::Profile => format!("{mark}{}", backup::to_profile(chip, image, board)).into(),
        Format::SRecord => srecord::write(&to_memory(chip, image)?).into(),
        Format::IntelHex => intel_hex::write(&to_memory(chip, image)?)?.into(),
        Format::Binary => to_binary(chip, image)?,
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
    csv.write_record(CSV_HEADINGS)?;
    for reading in readings {
        let raw = reading.raw().map(|raw| raw.to_string()).unwrap_or_default();
        csv.write_record([
            reading.name(),
            &reading.field().at.to_string(),
            &raw,
            &reading.to_csv(),
            &reading.unit(),
        ])?;
    }
    csv.into_inner().map_err(|failure| failure.into_error())
}
