//! `describe`: the tables, as text, JSON or the Markdown of the reference pages.

use anyhow::Result;
use packctl::unstable::{Access, Board, Chip, Family, Field, Meaning, Role, families, quantity};
use serde_json::{Value, json};

use crate::context::Context;
use crate::output::{Output, table};

const HEADINGS: [&str; 7] = ["at", "name", "access", "type", "values", "default", "notes"];

#[derive(clap::Args)]
pub struct Arguments {
    /// A name, vendor's symbol or command code
    name: Option<String>,
    /// Print Markdown tables
    #[arg(long)]
    markdown: bool,
}

/// With no chip named, each family is shown once, by the part that has the most.
fn fullest_parts() -> Vec<Chip> {
    let fullest = |family: &&dyn Family| {
        let parts = family.descriptor().chips.iter().copied().rev();
        parts.max_by_key(|part| part.readings().count() + part.settings().count())
    };
    families::FAMILIES.iter().filter_map(fullest).collect()
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    context.profile()?;
    let (mut text, mut failure) = (String::new(), None);
    let [mut commands_json, mut derived_json, mut settings_json] = [const { Vec::new() }; 3];
    for chip in context.chip.map_or_else(fullest_parts, |chip| vec![chip]) {
        let mut settings: Vec<_> = chip.settings().collect();
        let readings = match &arguments.name {
            None => chip.readings().collect(),
            Some(name) => {
                settings.retain(|field| field.answers_to(name) || field.is_element_of(name));
                chip.find(name).unwrap_or_else(|error| {
                    failure.get_or_insert(error);
                    Vec::new()
                })
            }
        };
        for field in &readings {
            let list = match field.role {
                Role::Derived => &mut derived_json,
                _ => &mut commands_json,
            };
            list.push(field_json(chip, field, "code"));
        }
        settings_json.extend(
            settings
                .iter()
                .map(|field| field_json(chip, field, "offset")),
        );
        // Where settings are registers, one table has shown them already.
        settings.retain(|setting| !readings.contains(setting));
        text += &section(chip, "commands", &readings, arguments);
        text += &section(chip, "settings", &settings, arguments);
    }
    let failure = failure.filter(|_| text.is_empty());
    Ok(Output::text(&text)
        .with("commands", commands_json)
        .with("derived", derived_json)
        .with("settings", settings_json)
        .failing(failure))
}

fn section(chip: Chip, title: &str, fields: &[&Field], arguments: &Arguments) -> String {
    let groups = fields.chunk_by(|a, b| a.table.is_some() && a.table == b.table);
    let rows = groups.map(|group| row(chip, group));
    if fields.is_empty() {
        String::new()
    } else if arguments.markdown {
        format!("### {chip} {title}\n\n{}\n", markdown(rows))
    } else if arguments.name.is_some() {
        let cards: Vec<_> = rows.map(card).collect();
        format!("{chip} {title}\n{}\n\n", cards.join("\n\n"))
    } else {
        format!(
            "{chip} {title}\n{}\n\n",
            table(&HEADINGS, rows.map(wrapped))
        )
    }
}

fn markdown(rows: impl Iterator<Item = Vec<String>>) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    [
        HEADINGS.map(String::from).to_vec(),
        vec!["---".into(); HEADINGS.len()],
    ]
    .into_iter()
    .chain(rows)
    .map(line)
    .collect()
}

fn card(row: Vec<String>) -> String {
    crate::output::columns(
        HEADINGS
            .iter()
            .zip(row)
            .filter(|(_, cell)| !cell.is_empty())
            .map(|(heading, cell)| vec![format!("  {heading}"), cell.replace(", ", "\n")]),
    )
}

/// Long lists of bits and states go down the page.
fn wrapped(mut row: Vec<String>) -> Vec<String> {
    if row[4].len() > 36 {
        row[4] = row[4].replace(", ", "\n");
    }
    row
}

fn access(field: &Field) -> &'static str {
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
fn own_flags(chip: Chip, flags: &[(u32, &'static str)]) -> Vec<(u32, &'static str)> {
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

fn values(chip: Chip, field: &Field) -> String {
    let unit = field.quantity_unit();
    let range = || {
        field
            .limits(Board::NONE)
            .map(|(low, high)| format!("{} to {}", quantity::tidy(low), unit.show(high)))
            .unwrap_or_default()
    };
    let list = |items: Vec<String>| items.join(", ");
    match field.meaning {
        Meaning::Number { .. } if field.access == Access::Read && field.size > 2 => {
            unit.symbol().into()
        }
        Meaning::Number { scale: 1.0, .. } | Meaning::Divider { .. } => range(),
        Meaning::Number { scale, .. } => format!("{}, by {}", range(), unit.show(scale)),
        Meaning::Steps(_, steps) => list(
            steps
                .iter()
                .enumerate()
                .map(|(code, step)| format!("{code} = {}", unit.show(*step)))
                .collect(),
        ),
        Meaning::Flags(flags) => list(
            own_flags(chip, flags)
                .iter()
                .map(|(bit, name)| format!("bit {bit} {name}"))
                .collect(),
        ),
        Meaning::States(states) => list(
            states
                .iter()
                .map(|(code, name)| format!("{} {name}", field.show_hex(*code)))
                .collect(),
        ),
        _ => String::new(),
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

fn parts(chip: Chip, field: &Field) -> Vec<&'static str> {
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

/// One row for a field, or for all the elements of a table.
fn row(chip: Chip, group: &[&Field]) -> Vec<String> {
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
    vec![
        at,
        name.into(),
        access(field).into(),
        kind,
        values(chip, field),
        default,
        notes.join("; "),
    ]
}

fn field_json(chip: Chip, field: &Field, position: &str) -> Value {
    let named = |entries: &[(u32, &str)], key: &str| {
        entries
            .iter()
            .map(|(number, name)| json!({key: number, "name": name}))
            .collect::<Value>()
    };
    let (min, max) = field.limits(Board::NONE).unzip();
    let mut json = json!({
        "chip": chip.name, position: field.position(), "request": field.request, "name": field.name,
        "symbols": field.symbols.split_whitespace().collect::<Vec<_>>(), "access": access(field),
        "size": field.size, "shift": field.shift, "width": field.width, "signed": field.signed,
        "unit": field.value_unit(), "min": min, "max": max, "range_unit": field.quantity_unit().symbol(),
        "default": field.default, "parts": parts(chip, field), "note": field.note,
    });
    match field.meaning {
        Meaning::Flags(flags) => json["flags"] = named(&own_flags(chip, flags), "bit"),
        Meaning::States(states) => json["states"] = named(states, "raw"),
        Meaning::Steps(_, steps) => json["steps"] = steps.into(),
        _ => {}
    }
    json
}
