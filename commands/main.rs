//! The `packctl` command: parses, calls the library, and prints.

#![warn(clippy::too_many_lines)]

mod calibrate;
mod chip_options;
mod context;
mod dashboard;
mod describe;
mod destination;
mod doctor;
mod erase;
mod events;
mod excerpt;
mod flash;
mod help;
mod host_name;
mod log;
mod manual;
mod mm;
mod output;
mod plot;
mod profile;
mod protect;
mod provision;
mod raa;
mod raj;
mod raw;
mod read;
mod report;
mod scan;
mod schema;
mod settings;
mod signals;
mod sim;
mod terminal;
mod trace;
mod values;
mod watch;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use packctl::Code;
use packctl::unstable::Cancel;

use context::{Context, Globals};
use output::Output;

const EXIT_CODES: &str = "Exit codes: 0 done, 1 the pack failed, 2 bad arguments or file, 3 the \
      station failed, 4 refused, 130 interrupted.";

/// Read, diagnose, calibrate and flash battery ICs over SMBus/I2C
#[derive(Parser)]
#[command(name = "packctl", version, after_help = EXIT_CODES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    globals: Globals,
}

// Only the subcommand that is used gets built, which shortens every start.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// List adapters, or with --bus the chips on that bus
    Scan(scan::Arguments),
    /// Find what is wrong with the link, the pack or a station, changing nothing
    Doctor(doctor::Arguments),
    /// Show a summary, the named values, or every value that is safe to read
    Read(read::Arguments),
    /// Show a live dashboard at a terminal, or write a row per sample
    Watch(watch::Arguments),
    /// Draw a log from `watch` as a page of plots
    Plot(plot::Arguments),
    /// Show a chip's commands and settings, with no bus
    Describe(describe::Arguments),
    /// Write one live value by name; `settings set` changes a stored one
    Write {
        /// A name or command code, as `describe` lists them
        name: String,
        /// A number with its unit, as in "4.2 V", or a named value
        #[arg(allow_hyphen_values = true)]
        value: String,
    },
    /// Send any bus transaction, to any chip
    #[command(subcommand)]
    Raw(raw::Command),
    /// Calibrate a RAJ240 against a bench, and verify the result
    Calibrate(calibrate::Arguments),
    /// Compare the pack's readings with a bench
    Verify(calibrate::BenchArgument),
    /// Drive the pack past each limit under the profile's [protection_test], and see it cut the
    /// current
    Protect(calibrate::BenchArgument),
    /// Show, change, check, compare or save stored settings
    #[command(subcommand)]
    Settings(settings::Command),
    /// Start a profile
    #[command(subcommand)]
    Profile(profile::Command),
    /// Write settings from a file, and verify them
    #[command(visible_alias = "apply")]
    Flash(flash::Arguments),
    /// Erase a RAJ240's calibration or history
    Erase(erase::Arguments),
    /// Restart the chip
    Reset,
    /// What only a RAJ240 does
    #[command(subcommand)]
    Raj(raj::Command),
    /// What only an MM8118 does
    #[command(subcommand)]
    Mm(mm::Command),
    /// What only an RAA457100 does
    #[command(subcommand)]
    Raa(raa::Command),
    /// Take packs from blank to shippable, with a record of each
    Provision(provision::Arguments),
    /// Show yield and spread from a folder of records
    Report(report::Arguments),
    /// Look into a recorded trace
    #[command(subcommand)]
    Trace(trace::Command),
    /// Run the simulator for other programs
    #[command(subcommand)]
    Sim(sim::Command),
    /// List the example files, or print one
    Example {
        /// A file name, or its start
        name: Option<String>,
    },
    /// Print the JSON Schema of what a command prints under --json
    Schema(schema::Arguments),
    /// Print shell completions
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
}

impl Command {
    fn run(self, context: &mut Context) -> anyhow::Result<Output> {
        if context.globals.events && !context.globals.json {
            Err(Code::Usage
                .error("--events needs --json")
                .next("add --json"))?;
        }
        match self {
            Self::Scan(arguments) => scan::run(context, &arguments),
            Self::Doctor(arguments) => doctor::run(context, &arguments),
            Self::Read(arguments) => read::run(context, &arguments),
            Self::Watch(arguments) => watch::run(context, &arguments),
            Self::Plot(arguments) => plot::run(context, &arguments),
            Self::Describe(arguments) => describe::run(context, &arguments),
            Self::Write { name, value } => context.act(None, |pack| pack.write(&name, &value)),
            Self::Raw(command) => raw::run(context, command),
            Self::Calibrate(arguments) => calibrate::calibrate(context, &arguments),
            Self::Verify(bench) => calibrate::verify(context, &bench),
            Self::Protect(bench) => protect::run(context, &bench),
            Self::Settings(command) => settings::run(context, command),
            Self::Profile(command) => profile::run(context, &command),
            Self::Flash(arguments) => flash::run(context, &arguments),
            Self::Erase(arguments) => erase::run(context, &arguments),
            Self::Reset => context.act(None, |pack| pack.reset()),
            Self::Raj(command) => raj::run(context, command),
            Self::Mm(command) => mm::run(context, command),
            Self::Raa(command) => raa::run(context, command),
            Self::Provision(arguments) => provision::run(context, &arguments),
            Self::Report(arguments) => report::run(context, &arguments),
            Self::Trace(command) => trace::run(context, &command),
            Self::Sim(command) => sim::run(context, &command),
            Self::Example { name } => manual::example(name.as_deref()),
            Self::Schema(arguments) => schema::run(&arguments),
            Self::Completions { shell } => Ok(manual::completions(shell)),
            Self::Man => manual::man_page(),
        }
    }

    fn only_reads(&self) -> bool {
        matches!(
            self,
            Self::Scan(_)
                | Self::Doctor(_)
                | Self::Read(_)
                | Self::Watch(_)
                | Self::Verify(_)
                | Self::Settings(_)
        ) && !matches!(self, Self::Settings(settings::Command::Set(_)))
    }
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) if shows_help(&error) => {
            return usage_error(&help::command().try_get_matches().err().unwrap_or(error));
        }
        Err(error) => return usage_error(&error),
    };
    let cancel = Cancel::default();

    let mut context = Context::new(cli.globals, cancel);
    log::start(context.globals.verbose, context.terminal.clone());
    context.only_reads = cli.command.only_reads();
    let (terminal, json) = (context.terminal.clone(), context.globals.json);
    let handled = signals::handle(context.cancel.clone(), move || {
        let error = Code::Interrupted.error("interrupted");
        if json {
            let document = output::document(false, None, Some(&error), Default::default());
            let _ = output::print(&format!("{document}\n"));
        }
        terminal.error(&error);
        std::process::exit(error.code().exit_code().into());
    });
    let outcome = handled
        .map_err(anyhow::Error::from)
        .and_then(|()| cli.command.run(&mut context));
    signals::await_clean_up();
    output::finish(&context, outcome)
}

fn shows_help(error: &clap::Error) -> bool {
    use clap::error::ErrorKind::{DisplayHelp, DisplayHelpOnMissingArgumentOrSubcommand};
    matches!(
        error.kind(),
        DisplayHelp | DisplayHelpOnMissingArgumentOrSubcommand
    )
}

/// A script that asked for JSON gets it even when its arguments are wrong.
fn usage_error(error: &clap::Error) -> ExitCode {
    let _ = error.print();
    if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
        let text = error.to_string();
        let message = text
            .split("\n\n")
            .next()
            .unwrap_or_default()
            .trim_start_matches("error: ");
        let _ = output::print(&format!(
            "{}\n",
            output::document(
                false,
                None,
                Some(&Code::Usage.error(message)),
                Default::default()
            )
        ));
    }
    ExitCode::from(error.exit_code() as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// These need hardware, so they are only parsed. Those in `console` blocks are run.
    #[test]
    fn every_command_in_the_manual_parses_whole() {
        let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
        let docs = root
            .join("docs")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let pages = docs
            .chain([root.join("README.md")])
            .filter(|path| path.extension().is_some_and(|ending| ending == "md"));
        let mut parsed = 0;
        for path in pages {
            let page = std::fs::read_to_string(&path).unwrap();
            let blocks = page
                .split("```")
                .skip(1)
                .step_by(2)
                .filter_map(|block| block.strip_prefix("sh\n"));
            for line in blocks
                .flat_map(str::lines)
                .filter(|line| line.starts_with("packctl "))
            {
                let words = shlex::split(line.split(['#', '>', '&', '|']).next().unwrap()).unwrap();
                if let Err(error) = Cli::try_parse_from(words) {
                    panic!("{}: `{line}`: {error}", path.display());
                }
                parsed += 1;
            }
        }
        assert!(parsed > 8);
    }
}
