//! `settings diff`.

use std::path::Path;

use anyhow::Result;
use packctl::Code;
use packctl::unstable::settings::{self, Scope};
use packctl::unstable::{Image, Profile, Search};

use super::load;
use crate::context::Context;
use crate::flash::changes_table;
use crate::output::Output;

/// Two sides to compare, each with its label.
struct Sides {
    first: Profile,
    images: [Image; 2],
    labels: [String; 2],
}

fn two_files(context: &mut Context, file: &Path, other: &Path) -> Result<Sides> {
    let (mut first, second) = (load(context, file)?, load(context, other)?);
    // An image takes its part from the file that names one.
    if first.chip != second.chip {
        context.chip = Some(second.chip);
        first = context.load(file)?;
    }
    Ok(Sides {
        images: [first.settings.clone(), second.settings],
        labels: [file, other].map(|path| path.display().to_string()),
        first,
    })
}

fn pack_and_file(context: &mut Context, file: &Path) -> Result<Sides> {
    let (profile, connection, options) = context.load_and_connect(file, |_| Ok(()))?;
    let mut pack = Search::USUAL.open(connection.link, options)?;
    let scope = Scope::WITH_PER_UNIT;
    let (found, mut wanted) = (pack.read_settings(scope)?, profile.writable(scope));
    if let Some(field) = profile.serial_in {
        packctl::unstable::serial_name::keep_serial(field, &found, &mut wanted);
    }
    Ok(Sides {
        images: [found, wanted],
        labels: ["pack".into(), file.display().to_string()],
        first: profile,
    })
}

pub fn run(context: &mut Context, file: &Path, other: Option<&Path>) -> Result<Output> {
    let Sides {
        first,
        images: [from, to],
        labels,
    } = match other {
        Some(other) => two_files(context, file, other)?,
        None => pack_and_file(context, file)?,
    };
    let chip = first.chip;
    let changes = settings::changes(chip, &from, &to, &first.board);
    let given_by = |count: usize| {
        chip.settings()
            .filter(|field| {
                [&from, &to]
                    .iter()
                    .filter(|image| image.get(field).is_some())
                    .count()
                    == count
            })
            .count()
    };
    let compared = given_by(2);
    let mut text = if changes.is_empty() {
        format!("no differences in {compared} settings")
    } else {
        changes_table(&changes, &labels[0], &labels[1])
    };
    if other.is_some() && given_by(1) > 0 {
        text += &format!(
            "\n{} settings are in one file only, and were not compared",
            given_by(1)
        );
    }
    let failure = match (changes.len(), compared) {
        (0, 0) => Some(
            Code::BadFile
                .error("no setting is given on both sides, so nothing was compared")
                .next("compare files that set the same settings"),
        ),
        (0, _) => None,
        (count, _) => Some(Code::Different.error(format!("{count} of {compared} settings differ"))),
    };
    Ok(Output::text(&text)
        .with("changes", changes)
        .with("compared", compared)
        .failing(failure))
}
