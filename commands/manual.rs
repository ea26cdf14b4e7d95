//! What the binary carries so that it works outside the checkout: examples, completions and a man
//! page.

use anyhow::Result;
use clap::CommandFactory;
use packctl::Code;
use packctl::unstable::names;

use crate::Cli;
use crate::output::{Output, columns};

macro_rules! examples {
    ($($file:literal),* $(,)?) => { &[$(($file, include_str!(concat!("../profiles/", $file)))),*] };
}

const EXAMPLES: &[(&str, &str)] = examples![
    "raj240080-4s.toml",
    "raj240080-4s-tested.toml",
    "raj240100-10s.toml",
    "raj240045-3s-one-point.toml",
    "mm8118.toml",
    "raa457100.toml",
    "station.toml",
    "units.csv",
    "bench.toml",
];

pub fn example(name: Option<&str>) -> Result<Output> {
    let files = || EXAMPLES.iter().map(|example| example.0);
    let Some(name) = name else {
        let about = |text: &str| {
            text.lines()
                .next()
                .and_then(|line| line.strip_prefix("# "))
                .unwrap_or("The serial numbers for station.toml.")
                .to_string()
        };
        let text = columns(
            EXAMPLES
                .iter()
                .map(|(file, text)| vec![file.to_string(), about(text)]),
        );
        return Ok(Output::text(&text).with("examples", files().collect::<Vec<_>>()));
    };
    let is_meant = |file: &str| {
        file.match_indices(['.', '-'])
            .map(|(end, _)| &file[..end])
            .chain([file])
            .any(|start| names::same(start, name))
    };
    let unknown = || {
        Code::Usage
            .error(names::unknown("example", name, files()))
            .next("`packctl example` lists them")
    };
    Ok(Output::file(
        EXAMPLES
            .iter()
            .find(|example| is_meant(example.0))
            .ok_or_else(unknown)?
            .1
            .into(),
    ))
}

pub fn completions(shell: clap_complete::Shell) -> Output {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "packctl", &mut script);
    Output::file(String::from_utf8_lossy(&script).into())
}

/// One page for everything, so that installing it is one redirection.
pub fn man_page() -> Result<Output> {
    let (command, mut page) = (crate::help::command(), Vec::new());
    let man = clap_mangen::Man::new(Cli::command());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    let mut page = String::from_utf8(page)? + ".SH COMMANDS\n";
    command
        .get_subcommands()
        .for_each(|subcommand| describe(subcommand, "packctl", &mut page));
    page += &format!(".SH \"EXIT STATUS\"\n{}\n", crate::EXIT_CODES);
    Ok(Output::file(page))
}

fn describe(command: &clap::Command, parent: &str, page: &mut String) {
    let name = format!("{parent} {}", command.get_name());
    if command.get_name() == "help" {
        return;
    }
    if command.has_subcommands() {
        return command
            .get_subcommands()
            .for_each(|subcommand| describe(subcommand, &name, page));
    }
    let help = command
        .clone()
        .bin_name(&name)
        .mut_args(|argument| match argument.get_id() == "help" {
            true => argument.hide(true),
            false => argument,
        })
        .term_width(72)
        .render_help()
        .to_string();
    let lines: String = help
        .replace('\\', "\\e")
        .replace('-', "\\-")
        .lines()
        .map(|line| format!("\\&{line}\n"))
        .collect();
    *page += &format!(".SS \"{name}\"\n.nf\n{lines}.fi\n");
}
