//! What `describe` says of a field, in words.

use packctl::unstable::{Access, Board, Chip, Field, Meaning, Role, quantity};

pub struct Row {
    pub at: String,
    pub name: &'static str,
    pub access: &'static str,
    pub kind: String,
    pub values: Vec<String>,
    pub default: String,
    pub notes: String,
    pub description: &'static str,
}

pub fn access(field: &Field) -> &'static str {
    match field.access {
        Access::Read => "read",
        Access::ReadWrite => "read/write",
        Access::Write => "write",
        Access::ReadClears => "read clears",
    }
}

fn kind(field: &Field) -> String {
    match field.meaning {
        Meaning::Text => format!("text[{}]", field.size),
        Meaning::Bytes => format!("bytes[{}]", field.size),
        _ if field.width == 1 => format!("bit {}", field.shift),
        _ if field.width as usize != field.size * 8 => {
            format!("bits {}:{}", field.shift + field.width - 1, field.shift)
        }
        _ => format!("{}{}", if field.signed { 'i' } else { 'u' }, field.width),
    }
}

/// The flags of a word, without those that stand for a setting that `chip` lacks.
pub fn own_flags(chip: Chip, flags: &[(u32, &'static str)]) -> Vec<(u32, &'static str)> {
    let is_lacking = |name| {
        chip.family_settings()
            .iter()
            .any(|setting| setting.answers_to(name) && !chip.has(setting))
    };
    flags
        .iter()
        .copied()
        .filter(|flag| !is_lacking(flag.1))
        .collect()
}

fn values(chip: Chip, field: &Field) -> Vec<String> {
    let unit = field.quantity_unit();
    let range = || {
        field
            .limits(Board::NONE)
            .map(|(low, high)| format!("{} to {}", quantity::tidy(low), unit.show(high)))
            .unwrap_or_default()
    };
    match field.meaning {
        Meaning::Number { .. } if field.access == Access::Read && field.size > 2 => {
            vec![unit.symbol().into()]
        }
        Meaning::Number { scale: 1.0, .. } | Meaning::Divider { .. } => vec![range()],
        Meaning::Number { scale, .. } => vec![range(), format!("by {}", unit.show(scale))],
        Meaning::Steps(_, steps) => steps
            .iter()
            .enumerate()
            .map(|(code, step)| format!("{code} = {}", unit.show(*step)))
            .collect(),
        Meaning::Flags(flags) => own_flags(chip, flags)
            .iter()
            .map(|(bit, name)| format!("bit {bit} {name}"))
            .collect(),
        Meaning::States(states) => states
            .iter()
            .map(|(code, name)| format!("{} {name}", field.show_hex(*code)))
            .collect(),
        _ => Vec::new(),
    }
}

fn default(field: &Field) -> Option<String> {
    let raw = field.default?;
    let bytes = if field.size > 4 {
        vec![raw as u8; field.size]
    } else {
        field.bytes(raw as u32)
    };
    Some(if field.size > 4 {
        format!("all {:02X}", bytes[0])
    } else {
        field.decode(&bytes, Board::NONE).to_string()
    })
}

pub fn parts(chip: Chip, field: &Field) -> Vec<&'static str> {
    let mut parts: Vec<_> = chip
        .descriptor()
        .chips
        .iter()
        .filter(|part| part.has(field))
        .map(|part| part.name)
        .collect();
    parts.sort_unstable();
    parts
}

/// For one field, or for all the elements of a table.
pub fn row(chip: Chip, group: &[&Field]) -> Row {
    let field = group[0];
    let (name, symbols) = field
        .table
        .filter(|_| group.len() > 1)
        .unwrap_or((field.name, field.symbols));
    let at = match field.request {
        Some(request) => format!("request 0x{request:04X}"),
        None if field.position().is_none() => "derived".into(),
        None => format!("0x{:02X}", field.at),
    };
    let parts =
        Some(parts(chip, field)).filter(|parts| parts.len() < chip.descriptor().chips.len());
    let notes = [
        Some(symbols)
            .filter(|symbols| *symbols != name)
            .map(|symbols| symbols.replace(' ', " or ")),
        Some(field.alias)
            .filter(|alias| !alias.is_empty())
            .map(|alias| format!("also {alias}")),
        field
            .common_name()
            .filter(|common| ![field.name, field.alias].contains(common))
            .map(|common| format!("also {common}")),
        Some(field.note.into()),
        (field.role == Role::PerUnit).then(|| "per unit".into()),
        parts.map(|parts| format!("{} only", parts.join("/").replace("/raj240", "/"))),
    ];
    let notes: Vec<String> = notes
        .into_iter()
        .flatten()
        .filter(|note| !note.is_empty())
        .collect();
    let kind = if group.len() > 1 {
        format!("{} × {}", group.len(), kind(field))
    } else {
        kind(field)
    };
    let default = default(field)
        .filter(|_| field.access == Access::ReadWrite)
        .unwrap_or_default();
    Row {
        at,
        name,
        access: access(field),
        kind,
        values: values(chip, field),
        default,
        notes: notes.join("; "),
        description: field.description,
    }
}
