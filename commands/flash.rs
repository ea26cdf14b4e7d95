//! `flash`, also known as `apply`.

use std::path::PathBuf;

use anyhow::Result;
use packctl::unstable::settings::{Flashed, Wanted};
use packctl::unstable::{Change, Host, Pack, Search};

use crate::context::Context;
use crate::output::{Output, table};

#[derive(clap::Args)]
pub struct Arguments {
    /// A profile, or a .mot, .hex or .bin image, such as a backup
    file: PathBuf,
    /// MM8118: also write the keys that the file holds
    #[arg(long)]
    change_keys: bool,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let is_safe = |profile: &packctl::unstable::Profile| {
        if profile.chip_is_guessed {
            Ok(())
        } else {
            profile.wanted(arguments.change_keys).map(drop)
        }
    };
    let (profile, connection, options) = context.load_and_connect(&arguments.file, is_safe)?;
    let wanted = profile.wanted(arguments.change_keys)?;
    wanted
        .notes
        .iter()
        .skip(profile.notes.len())
        .for_each(|note| context.terminal.note(note));
    let search = Search::for_flash(&connection.link, &wanted, &options)?;
    let mut pack = search.open(connection.link, options)?;
    write(context, &mut pack, wanted)
}

pub fn write(context: &Context, pack: &mut Pack, wanted: Wanted) -> Result<Output> {
    let flashed = pack.flash(&wanted)?;
    Ok(show(&flashed, context.globals.dry_run)
        .with("address", pack.link.address)
        .with("notes", wanted.notes))
}

pub fn changes_table(changes: &[Change], from: &str, to: &str) -> String {
    table(
        &["setting", from, to],
        changes
            .iter()
            .map(|change| vec![change.name.clone(), change.from.clone(), change.to.clone()]),
    )
}

pub fn show(flashed: &Flashed, dry_run: bool) -> Output {
    let (count, compared) = (flashed.changes.len(), flashed.compared_bytes);
    let changes = format!("{count} change{}", if count == 1 { "" } else { "s" });
    let mut lines =
        Vec::from_iter((count > 0).then(|| changes_table(&flashed.changes, "before", "after")));
    lines.push(match flashed.written {
        true => format!("{changes} written and verified: {compared} bytes compared"),
        false if dry_run => format!("dry run: {changes}, and nothing was written"),
        false => format!("unchanged: {compared} bytes compared, and nothing needed writing"),
    });
    let backup = flashed
        .backup
        .as_ref()
        .map(|path| path.display().to_string());
    lines.extend(
        backup
            .iter()
            .map(|path| format!("the earlier settings are in {path}")),
    );
    lines.extend(flashed.remark.clone());
    Output::text(&lines.join("\n"))
        .with("changes", &flashed.changes)
        .with("written", flashed.written)
        .with("compared_bytes", compared)
        .with("backup", backup)
        .with("remark", &flashed.remark)
        .with("mode", flashed.mode)
}
