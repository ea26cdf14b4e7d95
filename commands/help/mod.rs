//! `--help`. Every command takes every global option, and its help shows those that matter to it.

mod pages;
mod terms;

use clap::{Command, CommandFactory};

use crate::Cli;
use pages::{PAGES, Page};

/// The command line as help shows it. It is built only when help is asked for, since that is slow.
pub fn command() -> Command {
    let mut command = Cli::command();
    command.build();
    decorate(command, "")
}

fn decorate(command: Command, path: &str) -> Command {
    let command = command.mut_subcommands(|subcommand| {
        let path = format!("{path} {}", subcommand.get_name());
        decorate(subcommand, path.trim_start())
    });
    match PAGES.iter().find(|page| page.command == path) {
        Some(page) => with_page(command, page),
        None => command,
    }
}

fn with_page(command: Command, page: &Page) -> Command {
    let matters = |name: &str| page.options.iter().any(|options| options.contains(&name));
    let command = command.mut_args(|argument| {
        let is_hidden = argument.is_global_set() && !matters(argument.get_id().as_str());
        argument.hide(is_hidden)
    });
    let heading = *command.get_styles().get_header();
    let section = |title: &str, lines: Vec<String>| {
        let body: String = lines.iter().map(|line| format!("\n  {line}")).collect();
        match lines.is_empty() {
            true => String::new(),
            false => format!("\n\n{heading}{title}:{heading:#}{body}"),
        }
    };
    let examples = page.examples.iter().map(|line| format!("packctl {line}"));
    let examples = section("Examples", examples.collect());
    let terms = terms::explain(&command.clone().render_long_help().to_string());
    let terms = section("Terms", terms);
    // A template's own text is not wrapped, so an example stays one line to paste.
    command.help_template(format!(
        "{{about}}{examples}\n\n{{usage-heading}} {{usage}}\n\n{{all-args}}{terms}{{after-help}}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_page_is_of_a_command_and_names_options_that_exist() {
        let root = command();
        for page in PAGES {
            let find = |command: &Command, name| command.find_subcommand(name).cloned();
            let words = page.command.split_whitespace();
            let found = words.fold(root.clone(), |command, name| find(&command, name).unwrap());
            for option in page.options.iter().copied().flatten() {
                let mut arguments = found.get_arguments();
                assert!(
                    arguments.any(|argument| argument.get_id() == option),
                    "{option}"
                );
            }
        }
        for option in root.get_arguments().filter(|option| option.is_global_set()) {
            let mut shown = PAGES
                .iter()
                .flat_map(|page| page.options)
                .copied()
                .flatten();
            assert!(
                shown.any(|name| option.get_id() == name),
                "no help shows {option}"
            );
        }
    }
}
