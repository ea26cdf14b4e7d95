//! Settings written as files that `flash` takes back.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::{by_table, named_bits};
use crate::chip::Chip;
use crate::chip::pack::Pack;
use crate::error::Result;
use crate::field::thermistor::Thermistor;
use crate::field::{Board, Field, Image, Input, Role};
use crate::files::durable;
use crate::state::Overall;

/// The last word of the header of an S-record that holds a whole flash block. A flash then
/// restores the bytes beyond the settings too. A profile has a key of this name.
pub const BACKUP: &str = "backup";

/// The header of our S-records, with the format's version.
pub fn title(chip: Chip) -> String {
    format!("packctl 1 {chip}")
}

pub fn backup_title(chip: Chip) -> String {
    format!("{} {BACKUP}", title(chip))
}

/// Saves `image` as a profile in the backup folder.
pub(crate) fn back_up(pack: &Pack, image: &Image) -> Result<PathBuf> {
    let name = format!("{}-{}.toml", pack.chip(), durable::unique_stamp());
    let path = pack.options.backup_dir.join(name);
    let profile = to_profile(pack.chip(), image, &pack.options.board);
    let text = profile.replacen("\n\n", &format!("\n{BACKUP} = true\n\n"), 1);
    durable::create(&path, text.as_bytes()).map_err(|error| error.pack(Overall::Unchanged))?;
    Ok(path)
}

/// Whether `path` is named as [`back_up`] names its files, which is all that marks those of 0.1.
pub fn is_named_as_backup(chip: Chip, path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let shape = |c: char| if c.is_ascii_hexdigit() { '0' } else { c };
    name.strip_prefix(chip.name).is_some_and(|rest| {
        rest.chars()
            .map(shape)
            .eq("-00000000T000000Z-00000000.toml".chars())
    })
}

pub fn to_profile(chip: Chip, image: &Image, board: &Board) -> String {
    format!(
        "format = 1\nchip = \"{chip}\"\n{}{}{}",
        board_table(board),
        settings_table(chip, image, board),
        unnamed_table(chip, image)
    )
}

fn board_table(board: &Board) -> String {
    if board == Board::NONE {
        return String::new();
    }
    let mut text = String::from("\n[board]\n");
    for (key, quantity) in board.entries() {
        let _ = writeln!(text, "{key} = \"{quantity}\"");
    }
    if let Some(Thermistor {
        beta_model,
        pull_up_kohm,
    }) = board.thermistor
    {
        let _ = writeln!(text, "pull_up = \"{pull_up_kohm} kΩ\"");
        if let Some((r25, beta)) = beta_model {
            let _ = writeln!(text, "thermistor = {{ r25 = \"{r25} kΩ\", b = {beta} }}");
        }
    }
    text
}

fn settings_table(chip: Chip, image: &Image, board: &Board) -> String {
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
    let mut text = String::from("\n[settings]\n");
    for group in by_table(&fields) {
        let input = |field: &&Field| Some(field.to_input(image.get(field)?, board).to_string());
        let inputs: Option<Vec<String>> = group.iter().map(input).collect();
        match group[0].table.zip(inputs) {
            Some(((table, _), inputs)) => text += &format!("{table} = [{}]\n", inputs.join(", ")),
            None => text.extend(
                group
                    .iter()
                    .filter_map(|field| setting_line(field, image, board)),
            ),
        }
    }
    text
}

fn setting_line(field: &Field, image: &Image, board: &Board) -> Option<String> {
    let bytes = image.get(field)?;
    let input = field.to_input(bytes, board);
    let is_raw = matches!(&input, Input::Text(text) if text.starts_with("raw "));
    Some(if is_raw && field.role != Role::Key {
        format!(
            "{} = {input}  # {}\n",
            field.name,
            field.decode(bytes, board)
        )
    } else {
        format!("{} = {input}\n", field.name)
    })
}

/// Reserved bits beside named ones are 0 in an image unless they are given here.
fn unnamed_table(chip: Chip, image: &Image) -> String {
    let named = named_bits(chip);
    let bytes: Vec<u8> = image
        .bytes()
        .iter()
        .zip(&named)
        .map(|(byte, named)| byte & !named)
        .collect();
    let is_needed = |at: &usize| image.byte(*at).is_some() && (named[*at] == 0 || bytes[*at] != 0);
    let offsets: Vec<usize> = (0..bytes.len()).filter(is_needed).collect();
    if offsets.is_empty() {
        return String::new();
    }
    let mut text =
        String::from("\n# Bytes and bits that the vendor does not name, by offset.\n[unnamed]\n");
    for run in offsets
        .chunk_by(|a, b| a + 1 == *b)
        .flat_map(|run| run.chunks(32))
    {
        let digits = hex::encode_upper(&bytes[run[0]..][..run.len()]);
        let _ = writeln!(text, "0x{:03X} = \"{digits}\"", run[0]);
    }
    text
}
