//! `schema`: the JSON Schema of what a command prints.

#[rustfmt::skip]
mod outputs;
#[rustfmt::skip]
mod production;
#[rustfmt::skip]
mod shapes;
mod types;

use anyhow::Result;
use packctl::Code;
use packctl::unstable::names;
use serde_json::{Value, json};

use crate::output::Output;
use outputs::OUTPUTS;
use types::{Keys, Type, Writer, required};

const DIALECT: &str = "https://json-schema.org/draft/2020-12/schema";
const OPEN: &str = "Later releases may add keys and values, so readers must ignore those that they \
                    do not know.";
const EVENT: &str = "event";
const RECORD: &str = "record";

#[derive(clap::Args)]
pub struct Arguments {
    /// A command's words; `event` for the lines of --events; or `record` for a record's file
    /// [default: all of them in one]
    #[arg(value_name = "COMMAND")]
    words: Vec<String>,
}

fn names() -> impl Iterator<Item = &'static str> {
    let commands = OUTPUTS.iter().map(|output| output.command);
    commands.chain([EVENT, RECORD])
}

pub fn run(arguments: &Arguments) -> Result<Output> {
    let asked = match arguments.words.join(" ").as_str() {
        "apply" => "flash".into(),
        "events" => EVENT.into(),
        words => words.to_string(),
    };
    // The first word alone stands for all of its commands.
    let is_meant = |name: &&str| {
        let first_word = name.split(' ').next().unwrap_or_default();
        asked.is_empty() || names::same(name, &asked) || names::same(first_word, &asked)
    };
    let mut writer = Writer::default();
    let mut schema = json!({"$schema": DIALECT, "title": format!("packctl {asked}").trim_end()});
    schema["description"] = OPEN.into();
    let body = match names().filter(is_meant).collect::<Vec<_>>()[..] {
        [] => Err(Code::Usage
            .error(names::unknown("command", &asked, names()))
            .next("`packctl --help` lists the commands"))?,
        [name] => schema_of(name, &mut writer),
        ref several => any_of(several, &mut writer),
    };
    for (key, value) in body.as_object().into_iter().flatten() {
        schema[key] = value.clone();
    }
    if !writer.definitions.is_empty() {
        schema["$defs"] = writer.definitions.into();
    }
    Ok(Output::file(format!("{schema:#}\n")))
}

/// Each goes under `$defs`, named as `packctl-settings-get` is.
fn any_of(names: &[&str], writer: &mut Writer) -> Value {
    let refer = |name: &&str| {
        let key = format!("packctl-{}", name.replace(' ', "-"));
        let schema = schema_of(name, writer);
        writer.definitions.insert(key.clone(), schema);
        json!({"$ref": format!("#/$defs/{key}")})
    };
    json!({"anyOf": names.iter().map(refer).collect::<Vec<_>>()})
}

fn schema_of(name: &str, writer: &mut Writer) -> Value {
    match OUTPUTS.iter().find(|output| output.command == name) {
        Some(output) => result(output.forms, writer),
        None if name == EVENT => writer.schema(Type::Object(&[shapes::SUBJECT, shapes::EVENT])),
        None => writer.schema(Type::Object(production::RECORD)),
    }
}

fn result(forms: &[&[Keys]], writer: &mut Writer) -> Value {
    let envelope = [shapes::SUBJECT, shapes::VERDICT];
    let whole = |form: &&[Keys]| json!({"required": required(form)});
    json!({
        "type": "object",
        "properties": writer.properties(&[&envelope[..], &forms.concat()].concat()),
        "required": required(&envelope),
        "if": {"properties": {"ok": {"const": true}}},
        "then": {"anyOf": forms.iter().map(whole).collect::<Vec<_>>()},
        "else": {"required": ["error"]},
    })
}
