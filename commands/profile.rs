//! `profile new`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use packctl::Code;
use packctl::unstable::Host;
use packctl::unstable::settings_file::Format;
use packctl::unstable::template::{self, NamedChemistry, Outline, Template};

use crate::context::Context;
use crate::destination::Destination;
use crate::output::Output;

const WIDTH: usize = 100;
/// --chip is a global option, which clap cannot require of one command.
const USAGE: &str =
    "packctl profile new <OUT> --chip <NAME> --cells <N> --chemistry <X> --capacity <Q>";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a whole, commented profile for the RAJ240 or MM8118 that --chip names, to check
    /// against the cell's datasheet
    #[command(override_usage = USAGE)]
    New(Arguments),
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to write, such as pack.toml
    out: PathBuf,
    /// How many cells are in series; cells in parallel count as one
    #[arg(long, value_name = "N", value_parser = template::cells)]
    cells: usize,
    /// nmc (ordinary lithium-ion, charged to 4.2 V), lihv (to 4.35 V), lfp (LiFePO4) or lto
    /// (lithium titanate)
    #[arg(long, value_name = "X", value_parser = template::chemistry)]
    chemistry: NamedChemistry,
    /// Of one cell, or of one group in parallel, as in 3000mAh or 3Ah
    #[arg(long, value_name = "Q", value_parser = template::capacity_mah)]
    #[arg(allow_hyphen_values = true)]
    capacity: f64,
}

pub fn run(context: &mut Context, Command::New(arguments): &Command) -> Result<Output> {
    context.profile()?;
    let chip = context.chip.ok_or_else(|| {
        Code::Usage
            .error("a new profile needs to know its chip")
            .next("add --chip, as in --chip raj240080")
    })?;
    let out = &arguments.out;
    require_profile_ending(out)?;
    let outline = Outline {
        cells: arguments.cells,
        chemistry: arguments.chemistry.chemistry,
        capacity_mah: arguments.capacity,
    };
    let template = Template::new(chip, &outline)?;
    // Even an unedited profile of ours may be what a line runs on.
    let is_same = |found: &[u8]| found == template.text.as_bytes();
    Destination::claim(context, out, "this same profile", is_same)?
        .write(context, template.text.as_bytes())?;
    let doubt = arguments.chemistry.doubt.iter();
    let cautions: Vec<_> = doubt.chain(&template.cautions).collect();
    for caution in &cautions {
        context.terminal.warn(caution);
    }
    let file = out.display().to_string();
    let steps = template.next_steps(&as_argument(&file));
    Ok(Output::text(&summary(context, &file, &template, &steps))
        .with("file", &file)
        .with("cells", outline.cells)
        .with("chemistry", outline.chemistry)
        .with("capacity_mah", outline.capacity_mah as u32)
        .with("assumptions", &template.assumptions)
        .with("cautions", cautions)
        .with("next_steps", steps)
        .with("text", &template.text))
}

/// Any other command would read the file by its ending, as what it is not.
fn require_profile_ending(out: &Path) -> packctl::Result<()> {
    if Format::of(out).is_some_and(|format| format != Format::Profile) {
        let message = format!("{} has the ending of another form", out.display());
        return Err(Code::Usage
            .error(message)
            .next("end it in .toml; `packctl settings save OUT --from FILE` converts a profile"));
    }
    Ok(())
}

/// For a command line that can be pasted.
fn as_argument(file: &str) -> String {
    let is_plain =
        |c: char| c.is_alphanumeric() || "._-:".contains(c) || std::path::is_separator(c);
    match shlex::try_quote(file) {
        Ok(quoted) if !file.chars().all(is_plain) => quoted.into(),
        _ => file.into(),
    }
}

fn summary(context: &Context, file: &str, template: &Template, steps: &[String]) -> String {
    let verb = if context.globals.dry_run {
        "dry run: would write"
    } else {
        "wrote"
    };
    let lines = [
        vec![format!("{verb} {file}, for the {}", template.subject)],
        template::wrap(template::WHOSE_VALUES, WIDTH),
        template::listed("assumed:", &template.assumptions, WIDTH),
        template::listed("next:", steps, WIDTH),
    ];
    lines.concat().join("\n")
}
