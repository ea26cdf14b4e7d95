//! The options that families declare, as command-line arguments.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command};
use packctl::unstable::{Board, ChipOption, ChipOptions, OptionKind, families, key_file};

const HEADING: &str = "Options for particular chips";
const KEY_FILE: &str = "key_file";

#[derive(Default)]
pub struct ChipArguments {
    pub board: Board,
    /// Keys are parsed later, since clap would repeat a wrong one in its message.
    flags_and_keys: Vec<(&'static ChipOption, String)>,
    key_file: Option<PathBuf>,
}

impl ChipArguments {
    /// The key file, with the command line and the environment over it.
    pub fn resolve(&self) -> packctl::Result<ChipOptions> {
        let from_file = self.key_file.as_deref().map(key_file::read).transpose()?;
        let mut options = from_file.unwrap_or_default();
        for (option, text) in &self.flags_and_keys {
            options.set(option, text)?;
        }
        Ok(options)
    }
}

fn global(name: &'static str) -> Arg {
    Arg::new(name)
        .long(name.replace('_', "-"))
        .global(true)
        .help_heading(HEADING)
}

fn variable(name: &str) -> String {
    format!("PACKCTL_{}", name.to_uppercase())
}

fn argument(option: &ChipOption) -> Arg {
    let argument = global(option.name).help(option.help);
    match option.kind {
        OptionKind::Flag => argument.action(ArgAction::SetTrue),
        OptionKind::Key { placeholder, .. } => argument
            .value_name(placeholder)
            .env(variable(option.name))
            .hide_env_values(true),
        OptionKind::Board { placeholder, set } => {
            argument
                .value_name(placeholder)
                .value_parser(move |text: &str| {
                    let mut board = Board::default();
                    set(&mut board, text).map(|()| board)
                })
        }
    }
}

impl clap::Args for ChipArguments {
    fn augment_args(command: Command) -> Command {
        let keys =
            families::options().filter(|option| matches!(option.kind, OptionKind::Key { .. }));
        let names: Vec<_> = keys.map(|option| option.name).collect();
        let key_file = global(KEY_FILE)
            .value_name("FILE")
            .env(variable(KEY_FILE))
            .value_parser(clap::value_parser!(PathBuf))
            .help(format!("A TOML file with any of {}", names.join(", ")));
        command
            .args(families::options().map(argument))
            .arg(key_file)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for ChipArguments {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut arguments = Self::default();
        arguments.update_from_arg_matches(matches)?;
        Ok(arguments)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.key_file = matches.get_one(KEY_FILE).cloned();
        for option in families::options() {
            let text = match option.kind {
                OptionKind::Flag => matches.get_flag(option.name).then(String::new),
                OptionKind::Key { .. } => matches.get_one(option.name).cloned(),
                OptionKind::Board { .. } => {
                    if let Some(board) = matches.get_one::<Board>(option.name) {
                        self.board = board.over(&self.board);
                    }
                    None
                }
            };
            self.flags_and_keys.extend(text.map(|text| (option, text)));
        }
        Ok(())
    }
}
