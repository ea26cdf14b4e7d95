//! `settings get` and `settings set`: a part of `show`, and a part of `flash`.

use std::path::PathBuf;

use anyhow::Result;
use packctl::unstable::named_settings::{self, Assignment};
use packctl::unstable::settings::{Scope, Wanted};
use packctl::unstable::{Board, Chip, Field, Host, Image, Overrides, Search, settings_file};
use packctl::{Code, Reading};

use crate::context::Context;
use crate::output::{Output, columns};

#[derive(clap::Args)]
pub struct Get {
    /// Names, as `describe` lists them
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
    /// Read this file, and not the pack
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Set {
    /// Each with its unit, as in charging_voltage=4.15V. A table's values have commas between them
    #[arg(required = true, value_name = "NAME=VALUE")]
    assignments: Vec<String>,
    /// MM8118: allow keys among them
    #[arg(long)]
    change_keys: bool,
}

pub fn get(context: &mut Context, arguments: &Get) -> Result<Output> {
    let find = |chip| named_settings::find_readable(chip, &arguments.names);
    if let Some(path) = &arguments.from {
        let profile = super::load(context, path)?;
        context.chip = Some(profile.chip);
        let shown = show(&find(profile.chip)?, &profile.settings, &profile.board);
        return Ok(shown.map_err(|error| error.in_file(path))?);
    }
    // A wrong name is found out before anything is sent.
    context.profile()?;
    context.chip.map(find).transpose()?;
    let mut pack = context.open(None)?;
    let fields = find(pack.chip())?;
    let image = pack.read_settings(Scope::WITH_PER_UNIT)?;
    let is_blank = |field: &Field| {
        image
            .get(field)
            .is_none_or(|own| own.iter().all(|byte| *byte == 0xFF))
    };
    if pack.chip().settings().all(is_blank) {
        let error = Code::NotReady.error("the pack's settings are all blank");
        Err(error.next("flash a full profile; `packctl profile new` writes one"))?;
    }
    Ok(show(&fields, &image, &pack.options.board)?)
}

fn show(fields: &[&'static Field], image: &Image, board: &Board) -> packctl::Result<Output> {
    let mut readings = Vec::new();
    for field in fields {
        let bytes = image.get(field).ok_or_else(|| {
            Code::BadFile
                .error(format!("{} is not given", field.name))
                .next("leave out --from to ask the pack")
        })?;
        readings.push(field.decode(bytes, board));
    }
    let row = |reading: &Reading| {
        vec![
            reading.name().into(),
            reading.to_string(),
            reading.field().alias.into(),
        ]
    };
    // One at a time, so that a bit which is asked for is never filed under its register.
    let fields: Vec<_> = readings
        .chunks(1)
        .flat_map(settings_file::fields_json)
        .collect();
    Ok(Output::text(&columns(readings.iter().map(row))).with("fields", fields))
}

pub fn set(context: &mut Context, arguments: &Set) -> Result<Output> {
    let assignments = Assignment::parse_all(&arguments.assignments)?;
    let (board, product) = (context.board()?, context.profile()?.cloned());
    let wanted_for = |chip: Chip| -> packctl::Result<Wanted> {
        let overrides = Overrides {
            chip: Some(chip),
            board: board.clone(),
        };
        named_settings::wanted(
            &assignments,
            &overrides,
            product.as_ref(),
            arguments.change_keys,
        )
    };
    // What is wrong in itself is refused before anything is sent.
    context.chip.map(wanted_for).transpose()?;
    let (connection, options) = context.connect(None)?;
    let search = match options.chip {
        Some(chip) => Search::for_flash(&connection.link, &wanted_for(chip)?, &options)?,
        None => Search::USUAL,
    };
    let mut pack = search.open(connection.link, options)?;
    context.found(&pack);
    let wanted = wanted_for(pack.chip())?;
    for note in &wanted.notes {
        context.terminal.note(note);
    }
    crate::flash::write(context, &mut pack, wanted)
}
