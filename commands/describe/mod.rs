//! `describe`: the tables, as text, JSON or the Markdown of the reference pages.

mod layout;
mod row;

use anyhow::Result;
use packctl::unstable::{Board, Chip, Family, Field, Meaning, Role, families, settings};
use serde_json::{Value, json};

use crate::context::Context;
use crate::output::Output;
use row::{access, own_flags, parts, row};

#[derive(clap::Args)]
pub struct Arguments {
    /// A name, the datasheet's symbol for it, or a command code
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
        let registers = || readings.iter().filter(|field| field.request.is_none());
        settings.retain(|setting| !registers().any(|register| register == setting));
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
    let groups = settings::by_table(fields);
    let rows: Vec<_> = groups.map(|group| row(chip, group)).collect();
    if rows.is_empty() {
        String::new()
    } else if arguments.markdown {
        format!("### {chip} {title}\n\n{}\n", layout::markdown(&rows))
    } else if arguments.name.is_some() {
        let cards: Vec<_> = rows.iter().map(layout::card).collect();
        format!("{chip} {title}\n{}\n\n", cards.join("\n\n"))
    } else {
        format!("{chip} {title}\n{}\n\n", layout::list(&rows))
    }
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
        "unit": field.value_unit(), "min": min, "max": max,
        "range_unit": field.quantity_unit().symbol(),
        "default": field.default, "parts": parts(chip, field), "note": field.note,
        "description": Some(field.description).filter(|sentence| !sentence.is_empty()),
    });
    match field.meaning {
        Meaning::Flags(flags) => json["flags"] = named(&own_flags(chip, flags), "bit"),
        Meaning::States(states) => json["states"] = named(states, "raw"),
        Meaning::Steps(_, steps) => json["steps"] = steps.into(),
        _ => {}
    }
    json
}
