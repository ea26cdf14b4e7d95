//! The options that say which pack this is.

use serde::{Deserialize, Serialize};

use super::captures::Capture;
use crate::error::{Result, fail};
use crate::sim::options::Options;

/// How a pack answers a command that it lacks.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Lacking {
    Nack,
    Ffff,
    Seventeens,
    Repeat,
}

/// What is at 0x3C to 0x3F.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CellWords {
    #[default]
    Cells,
    Junk,
    None,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Quirks {
    pub capture: Option<Capture>,
    pub asleep: bool,
    pub lacks: Vec<u8>,
    pub lacking: Option<Lacking>,
    pub no_pec: bool,
    pub version_1_0: bool,
    pub cell_words: CellWords,
    pub capacity_mode: bool,
    pub vscale: u16,
    pub ipscale: u16,
    pub design_mah: Option<u16>,
    pub full_mah: Option<u16>,
    pub worn: bool,
    pub lost_capacity: bool,
    pub locked_out: bool,
    pub alarms: u16,
}

const CAPTURES: &[(&str, Capture)] = &[
    ("thinkpad", Capture::Thinkpad),
    ("sony", Capture::Sony),
    ("macbook", Capture::Macbook),
    ("bq3050", Capture::Bq3050),
];
const LACKING: &[(&str, Lacking)] = &[
    ("nack", Lacking::Nack),
    ("ffff", Lacking::Ffff),
    ("17", Lacking::Seventeens),
    ("repeat", Lacking::Repeat),
];
const CELL_WORDS: &[(&str, CellWords)] = &[
    ("cells", CellWords::Cells),
    ("junk", CellWords::Junk),
    ("none", CellWords::None),
];

impl Quirks {
    pub fn take(options: &mut Options) -> Result<Self> {
        let of_any_pack = Self {
            capture: choice(options, "pack", CAPTURES)?,
            asleep: options.flag("asleep")?,
            lacks: lacked_codes(options)?,
            lacking: choice(options, "lacking", LACKING)?,
            ..Self::default()
        };
        let quirks = Self {
            no_pec: options.flag("no-pec")?,
            version_1_0: options.flag("version-1-0")?,
            cell_words: choice(options, "cell-words", CELL_WORDS)?.unwrap_or_default(),
            capacity_mode: options.flag("capacity-mode")?,
            vscale: word(options, "vscale", 3)?.unwrap_or(0),
            ipscale: word(options, "ipscale", 3)?.unwrap_or(0),
            design_mah: word(options, "design-mah", u16::MAX)?,
            full_mah: word(options, "full-mah", u16::MAX)?,
            worn: options.flag("worn")?,
            lost_capacity: options.flag("lost-capacity")?,
            locked_out: options.flag("locked-out")?,
            alarms: word(options, "alarms", u16::MAX)?.unwrap_or(0),
            ..of_any_pack.clone()
        };
        if quirks.capture.is_some() && quirks != of_any_pack {
            fail!(Usage, "simulator option `pack` plays a real pack, whose words cannot be changed";
                next "of the SBS options, give only `asleep`, `lacks` and `lacking` with it");
        }
        if quirks.alarms & 0x000F != 0 {
            fail!(
                Usage,
                "simulator option `alarms` cannot set bits 3:0, which are the error code"
            );
        }
        Ok(quirks)
    }
}

fn word(options: &mut Options, key: &'static str, most: u16) -> Result<Option<u16>> {
    Ok(options.integer(key, 0..=most.into())?.map(|n| n as u16))
}

fn choice<T: Copy>(
    options: &mut Options,
    key: &'static str,
    choices: &[(&str, T)],
) -> Result<Option<T>> {
    let Some(text) = options.text(key)? else {
        return Ok(None);
    };
    let Some((_, chosen)) = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(&text))
    else {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        fail!(
            Usage,
            "simulator option `{key}` takes one of {}, not `{text}`",
            names.join(", ")
        );
    };
    Ok(Some(*chosen))
}

fn lacked_codes(options: &mut Options) -> Result<Vec<u8>> {
    let Some(text) = options.text("lacks")? else {
        return Ok(Vec::new());
    };
    let code = |item: &str| u8::from_str_radix(item.strip_prefix("0x")?, 16).ok();
    match text.split('+').map(code).collect() {
        Some(codes) => Ok(codes),
        None => fail!(
            Usage,
            "simulator option `lacks` takes codes as in 0x05+0x23, not `{text}`"
        ),
    }
}
