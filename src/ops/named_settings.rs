//! Settings that the user names one by one, with no file.

use std::sync::Arc;

use crate::chip::Chip;
use crate::chip::cell::Cell;
use crate::chip::settings::{self, Review, Wanted};
use crate::error::{Code, Error, Result, fail};
use crate::field::document::{Document, Item};
use crate::field::{Field, Input, Role, Unit, names};
use crate::profile::{Overrides, Profile, serial_name};

/// The setting of that name, or each element of the table of that name.
fn find(chip: Chip, name: &str) -> Result<Vec<&'static Field>> {
    chip.configuration()?;
    let is_meant = |field: &&Field| field.answers_to(name) || field.is_element_of(name);
    let found: Vec<_> = chip.settings().filter(is_meant).collect();
    if !found.is_empty() {
        return Ok(found);
    }
    match chip.family_settings().iter().find(is_meant) {
        Some(field) if !chip.is_one_part() => {
            fail!(UnknownName, "not every {chip} has {}", field.name;
                next "name the part with --chip")
        }
        Some(field) => fail!(UnknownName, "the {chip} has no {}", field.name),
        None if chip.readings().any(|field| field.answers_to(name)) => {
            fail!(UnknownName, "{name} is a reading, and no stored setting";
                next "see it with `packctl read {name}`")
        }
        None => Err(unknown(chip, name)),
    }
}

fn unknown(chip: Chip, name: &str) -> Error {
    let table = format!("{name}_table");
    if name.ends_with("thermistor") && chip.settings().any(|field| field.is_element_of(&table)) {
        return Code::UnknownName.error(format!("the setting is {table}")).next(format!(
            "name that; `settings set` also fills it from '{name}={{ r25 = \"10k\", b = 3435 }}'"
        ));
    }
    // People know what a setting is for sooner than what its vendor calls it.
    let words = name.replace('_', "-").to_lowercase();
    let is_about = |field: &&Field| {
        let description = field.description.replace(' ', "-").to_lowercase();
        words.len() > 4 && description.contains(&words)
    };
    let related: Vec<_> = chip.settings().filter(is_about).take(5).collect();
    let mut message = names::unknown("setting", name, chip.settings().flat_map(Field::all_names));
    if !related.is_empty() {
        message += &format!("; by what they do, see {}", settings::name_all(&related));
    }
    let part = chip.descriptor().chips.iter().find(|part| **part == chip);
    let option = part
        .map(|part| format!(" --chip {part}"))
        .unwrap_or_default();
    Code::UnknownName.error(message).next(format!(
        "`packctl describe{option}` says what each setting does"
    ))
}

pub fn find_readable(chip: Chip, names: &[String]) -> Result<Vec<&'static Field>> {
    let mut fields: Vec<&Field> = Vec::new();
    for name in names {
        if name.contains('=') {
            fail!(Usage, "this takes names, and no values"; next "use `packctl settings set`");
        }
        fields.extend(find(chip, name)?);
    }
    if let Some(key) = fields.iter().find(|field| field.role == Role::Key) {
        fail!(Refused, "{} is a key, and keys are not shown", key.name;
            next "`packctl settings save --include-keys` writes them to a private file");
    }
    Ok(fields)
}

/// `NAME=VALUE`.
pub struct Assignment {
    name: String,
    value: String,
}

impl Assignment {
    pub fn parse_all(arguments: &[String]) -> Result<Vec<Self>> {
        let parse = |(number, argument): (usize, &String)| {
            // It is not repeated, since it may be a key.
            let Some((name, value)) = argument.split_once('=') else {
                fail!(Usage, "argument {number} is not NAME=VALUE";
                    next "leave out spaces, as in charging_voltage=4.15V, or put each in quotes");
            };
            // A script's variable that was never set looks like this.
            if name.trim().is_empty() || value.trim().is_empty() {
                fail!(Usage, "argument {number} lacks its name or its value";
                    next "write NAME=VALUE; `none` is no flags, and '\"\"' is no text");
            }
            Ok(Self {
                name: name.trim().into(),
                value: value.trim().into(),
            })
        };
        (1..).zip(arguments).map(parse).collect()
    }

    fn bad_value(&self, why: impl std::fmt::Display) -> Error {
        Code::BadValue
            .error(format!("{}: {why}", self.name))
            .next(format!(
                "`packctl describe {}` shows what it takes",
                self.name
            ))
    }

    /// What is in quotes, brackets or braces is read as in a profile.
    fn as_toml(&self) -> Result<Option<Document>> {
        if !self.value.starts_with(['"', '\'', '[', '{']) {
            return Ok(None);
        }
        let key = toml::Value::from(self.name.as_str());
        let document = Document::parse(&format!("{key} = {}", self.value))?;
        if document.has_problems() || document.root().entries().len() != 1 {
            return Err(self.bad_value("its quotes or brackets are not as TOML has them"));
        }
        Ok(Some(document))
    }

    /// One input for each of `count` fields.
    fn inputs(&self, count: usize) -> Result<Vec<Input>> {
        let inputs: Option<Vec<Input>> = match self.as_toml()? {
            None if count == 1 => Some(vec![self.value.as_str().into()]),
            None => {
                // Semicolons leave the comma free to be a decimal mark.
                let separator = if self.value.contains(';') { ';' } else { ',' };
                Some(
                    self.value
                        .split(separator)
                        .map(|part| part.trim().into())
                        .collect(),
                )
            }
            Some(document) => {
                let entry = &document.root().entries()[0];
                match &entry.item {
                    Item::List(values) if count > 1 => {
                        values.iter().map(|value| document.input(value)).collect()
                    }
                    _ => document.input(entry).map(|input| vec![input]),
                }
            }
        };
        inputs
            .filter(|inputs| inputs.len() == count)
            .ok_or_else(|| match count {
                1 => self.bad_value("one value is expected"),
                _ => self.bad_value(format!(
                    "{count} values are expected, with commas between them"
                )),
            })
    }

    /// False unless this is a key that stands for several fields, such as a thermistor's.
    fn apply_shorthand(&self, profile: &mut Profile) -> Result<bool> {
        let Some(document) = self.as_toml()? else {
            return Ok(false);
        };
        let entry = &document.root().entries()[0];
        let family = profile.chip.configuration()?;
        let is_shorthand = family.shorthand(&document, entry, &mut profile.settings);
        match document.messages().as_slice() {
            [] => Ok(is_shorthand),
            problems => Err(self.bad_value(problems.join("; "))),
        }
    }

    /// A small bare number is as likely to be in V, A or Ah.
    fn require_unit(&self, field: &Field, input: &Input) -> Result<()> {
        let (unit, text) = (field.quantity_unit(), input.to_string());
        let bare = text.trim_matches('"').parse::<f64>().ok();
        let is_small = bare.is_some_and(|number| number != 0.0 && number.abs() < 100.0);
        if unit.is_milli() && is_small && !names::is_among(&self.name, field.symbols) {
            return Err(self.bad_value(format!("{text} is ambiguous: write it with its unit")));
        }
        Ok(())
    }

    fn apply(&self, profile: &mut Profile) -> Result<()> {
        if self.apply_shorthand(profile)? {
            return Ok(());
        }
        let fields = find(profile.chip, &self.name)?;
        for (field, input) in fields.iter().zip(self.inputs(fields.len())?) {
            if profile.settings.touches(field) {
                fail!(Usage, "{} is set twice, in whole or in part", field.name;
                    next "give each setting once");
            }
            self.require_unit(field, &input)?;
            profile
                .encode_setting(field, &self.name, &input)
                .map_err(|why| self.bad_value(why))?;
        }
        Ok(())
    }
}

/// A flash of just these settings. `product` is the profile of the pack, if the user gave one.
pub fn wanted(
    assignments: &[Assignment],
    overrides: &Overrides,
    product: Option<&Profile>,
    change_keys: bool,
) -> Result<Wanted> {
    let mut profile = Profile::parse("", overrides)?;
    profile.cell = product.map(|product| product.cell).unwrap_or_default();
    for assignment in assignments {
        assignment.apply(&mut profile)?;
    }
    let mut wanted = profile.wanted(change_keys)?;
    let concerns_cell = |field: &Field| {
        let units = [Unit::Millivolt, Unit::Milliamp, Unit::Celsius];
        profile.settings.touches(field) && units.contains(&field.quantity_unit())
    };
    if profile.cell == Cell::default() && profile.chip.settings().any(concerns_cell) {
        wanted.warnings.push(
            "with no [cell] from a --profile, this is held only against what some lithium cell \
             could take, and not against yours"
                .into(),
        );
    }
    if let Some(product) = product {
        let cells = [&profile, product].map(|one| one.duty().cells);
        if let [Some(asked), Some(built)] = cells
            && asked != built
        {
            fail!(UnsafeSettings, "the profile is for {built} cells, not {asked}";
                next "if the pack has {asked}, correct the profile and flash that");
        }
        wanted.review = product.serial_in.map(|name| keeping_serial(name, product));
    }
    Ok(wanted)
}

/// A new name keeps the serial that followed the product's.
fn keeping_serial(name: &'static Field, product: &Profile) -> Review {
    let plain = product.settings.clone();
    Arc::new(move |_, found, intended| {
        let is_renamed = found.get(name) != intended.get(name);
        match serial_name::appended(name, found, &plain).filter(|_| is_renamed) {
            Some(serial) if serial.len() > serial_name::room(name, intended) => {
                fail!(BadValue, "that {} leaves no room for the pack's serial, {serial}", name.name;
                    next "give a shorter one")
            }
            Some(serial) => serial_name::append(name, intended, &serial),
            None => {}
        }
        Ok(())
    })
}
