//! `settings ...`.

mod by_name;
mod diff;

use std::path::{Path, PathBuf};

use anyhow::Result;
use packctl::unstable::settings::{self, Scope, check};
use packctl::unstable::settings_file::{self, Format};
use packctl::unstable::{Board, Chip, Host, Image, Profile, Role};
use packctl::{Code, Error};

use crate::context::Context;
use crate::destination::Destination;

use crate::output::{Output, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the pack's settings, or a file's
    Show {
        /// A profile, S-record, Intel HEX or binary file
        file: Option<PathBuf>,
    },
    /// Show the settings that you name
    Get(by_name::Get),
    /// Change the settings that you name, with the checks, backup and read-back of `flash`
    Set(by_name::Set),
    /// Report every problem of a file's settings, or the pack's
    Check {
        /// A profile, S-record, Intel HEX or binary file
        file: Option<PathBuf>,
    },
    /// Compare a file with the pack, or with another file
    Diff {
        /// A profile, S-record, Intel HEX or binary file
        file: PathBuf,
        /// The file to compare it with, in place of the pack
        other: Option<PathBuf>,
    },
    /// Save the pack's settings, or convert a file
    Save {
        /// Its ending picks the form: .toml, .mot, .hex, .bin, .json or .csv
        out: PathBuf,
        /// Read this file, and not the pack
        #[arg(long, value_name = "FILE")]
        from: Option<PathBuf>,
        /// MM8118: include what differs from gauge to gauge, such as its calibration and history
        #[arg(long)]
        include_per_unit: bool,
        /// MM8118: include the keys
        #[arg(long)]
        include_keys: bool,
    },
}

pub fn run(context: &mut Context, command: Command) -> Result<Output> {
    match command {
        Command::Show { file } => show(context, file.as_deref()),
        Command::Get(arguments) => by_name::get(context, &arguments),
        Command::Set(arguments) => by_name::set(context, &arguments),
        Command::Check { file } => check(context, file.as_deref()),
        Command::Diff { file, other } => diff::run(context, &file, other.as_deref()),
        Command::Save {
            out,
            from,
            include_per_unit,
            include_keys,
        } => save(
            context,
            &out,
            from.as_deref(),
            Scope {
                per_unit: include_per_unit,
                keys: include_keys,
            },
        ),
    }
}

fn load(context: &mut Context, path: &Path) -> Result<Profile> {
    let profile = context.load(path)?;
    profile
        .notes
        .iter()
        .for_each(|note| context.terminal.note(note));
    for warning in &profile.warnings {
        context.terminal.warn(warning);
    }
    if profile.chip_is_guessed {
        context.terminal.note(&format!(
            "{} names no part, and is read as for the {}; --chip names another",
            path.display(),
            profile.chip
        ));
    }
    Ok(profile)
}

fn from_file_or_pack(
    context: &mut Context,
    file: Option<&Path>,
    scope: Scope,
) -> Result<(Chip, Image, Board)> {
    let Some(path) = file else {
        let mut pack = context.open(None)?;
        return Ok((pack.chip(), pack.read_settings(scope)?, pack.options.board));
    };
    let profile = load(context, path)?;
    context.chip = Some(profile.chip);
    Ok((
        profile.chip,
        scope.apply(profile.chip, profile.settings),
        profile.board,
    ))
}

fn show(context: &mut Context, file: Option<&Path>) -> Result<Output> {
    let (chip, image, board) = from_file_or_pack(context, file, Scope::WITH_PER_UNIT)?;
    let readings = settings::decode(chip, &image, &board);
    let row = |reading: &packctl::Reading| {
        let field = reading.field();
        let indent = if field.role == Role::Bits { "  " } else { "" };
        let symbol = field
            .symbols
            .split(' ')
            .next()
            .filter(|symbol| *symbol != field.name)
            .unwrap_or(field.alias);
        vec![
            format!("0x{:03X}", field.at),
            format!("{indent}{}", field.name),
            reading.to_string(),
            symbol.into(),
        ]
    };
    Ok(Output::text(&table(
        &["offset", "name", "value", "also"],
        readings.iter().map(row),
    ))
    .with("fields", settings_file::fields_json(&readings)))
}

fn check(context: &mut Context, file: Option<&Path>) -> Result<Output> {
    let (chip, image, problems) = match file {
        Some(path) => {
            let profile = load(context, path)?;
            let problems = profile.problems();
            (profile.chip, profile.settings, problems)
        }
        None => {
            let (chip, image, board) = from_file_or_pack(context, None, Scope::default())?;
            let problems = check::check(chip, &image, &board, &context.options()?.cell, None);
            (chip, image, problems)
        }
    };
    context.chip = Some(chip);
    let failure = check::refuse_errors(&problems).err().map(|failure| {
        let failure = file.into_iter().fold(failure, Error::in_file);
        failure.next("correct these settings")
    });
    let warnings = problems.iter().filter(|problem| !problem.is_error());
    let mut lines: Vec<String> = warnings
        .map(|problem| format!("warning: {problem}"))
        .collect();
    let missing = settings::missing(chip, &image);
    let left_out = missing.len();
    if failure.is_none() {
        lines.push(format!("no errors for the {chip}"));
    }
    if failure.is_none() && left_out > 0 {
        lines.push(format!(
            "{left_out} settings are left out and keep the chip's values, so `flash` checks the \
             result again: {}",
            settings::name_all(&missing)
        ));
    }
    Ok(Output::text(&lines.join("\n"))
        .with("problems", problems)
        .with("left_out", left_out)
        .with(
            "missing",
            missing.iter().map(|field| field.name).collect::<Vec<_>>(),
        )
        .failing(failure))
}

fn save(context: &mut Context, out: &Path, from: Option<&Path>, scope: Scope) -> Result<Output> {
    let unknown = || {
        Code::Usage
            .error(format!("{} has no ending that names a form", out.display()))
            .next("use .toml, .mot, .hex, .bin, .json or .csv")
    };
    let format = Format::of(out).ok_or_else(unknown)?;
    let is_own = |start: &[u8]| settings_file::is_saved(format, start);
    let destination = Destination::claim(context, out, "settings as packctl saves them", is_own)?;
    let (chip, image, board) = from_file_or_pack(context, from, scope)?;
    let bytes = settings_file::render(format, chip, &image, &board, context.simulated)?;
    if scope.keys {
        destination.write_private(context, &bytes)?;
    } else {
        destination.write(context, &bytes)?;
    }
    let count = chip
        .settings()
        .filter(|field| field.role != Role::Bits && image.get(field).is_some())
        .count();
    let verb = if context.globals.dry_run {
        "dry run: would save"
    } else {
        "saved"
    };
    Ok(
        Output::text(&format!("{verb} {count} settings to {}", out.display()))
            .with("file", out.display().to_string())
            .with("saved", count),
    )
}
