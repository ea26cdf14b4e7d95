//! `--help`: its examples work, and it shows what matters in plain words.

use std::collections::BTreeSet;

use crate::schemas;
use crate::support::*;

/// The words of each command and group of commands, with its help.
fn pages() -> Vec<(String, String)> {
    let (mut pages, mut due) = (Vec::new(), vec![String::new()]);
    while let Some(command) = due.pop() {
        let help = Desk::new()
            .run(&format!("{command} --help"))
            .exits(0)
            .stdout;
        let listed = section(&help, "Commands:").filter(|line| !line.starts_with(' '));
        let names = listed.map(|line| line.split(' ').next().unwrap());
        let below = names.filter(|name| *name != "help");
        due.extend(below.map(|name| format!("{command} {name}").trim().to_string()));
        pages.push((command, help));
    }
    assert!(pages.len() > 60);
    pages
}

fn section<'a>(help: &'a str, heading: &'a str) -> impl Iterator<Item = &'a str> {
    let lines = help
        .lines()
        .skip_while(move |line| *line != heading)
        .skip(1);
    lines.map_while(|line| line.strip_prefix("  "))
}

fn examples(help: &str) -> impl Iterator<Item = Vec<String>> {
    section(help, "Examples:").map(|line| {
        let command = line.strip_prefix("packctl ").unwrap();
        shlex::split(command.split(" > ").next().unwrap()).unwrap()
    })
}

/// The files that the examples speak of.
fn furnished() -> Desk {
    let desk = Desk::new();
    for (name, source) in [
        ("pack.toml", "raj240080-4s.toml"),
        ("tested.toml", "raj240080-4s-tested.toml"),
        ("station.toml", "station.toml"),
    ] {
        std::fs::copy(example(source), desk.path(name)).unwrap();
    }
    desk.run("--bus sim:blank provision pack.toml --serial SN-0001 --yes")
        .exits(0);
    desk.run("settings save pack.mot --from pack.toml").exits(0);
    desk.run("--bus sim --trace read.jsonl watch --count 3 --csv log.csv")
        .exits(0);
    desk
}

#[test]
fn every_help_opens_with_examples_whose_options_it_shows() {
    for (command, help) in pages() {
        assert!(
            help.split("\n\n").nth(1).unwrap().starts_with("Examples:"),
            "{help}"
        );
        let examples: Vec<_> = examples(&help).collect();
        assert!((1..=2).contains(&examples.len()), "{help}");
        let is_group = help.contains("Commands:");
        let options = help.split_once("Usage:").unwrap().1;
        for words in examples
            .iter()
            .filter(|words| words.join(" ").contains(&command))
        {
            Desk::new()
                .run(&format!("{} --help", quoted(words)))
                .exits(0);
            for option in words.iter().filter(|word| word.starts_with("--")) {
                assert!(
                    is_group || options.contains(option.as_str()),
                    "{command}: {option}"
                );
            }
        }
    }
}

fn quoted(words: &[String]) -> String {
    shlex::try_join(words.iter().map(String::as_str)).unwrap()
}

/// Each is run under `--json` too, which holds it against its schema.
#[test]
fn every_command_has_an_example_that_works_on_the_simulator() {
    let mut worked = BTreeSet::new();
    for (_, help) in pages() {
        let desk = furnished();
        let needs_nothing = |words: &Vec<String>| {
            !words
                .iter()
                .any(|word| word.starts_with("/dev/") || word == "serve")
        };
        for words in examples(&help).filter(needs_nothing) {
            let json = if words.contains(&"--json".into()) {
                ""
            } else {
                "--json"
            };
            desk.run(&format!("{json} {}", quoted(&words))).exits(0);
            worked.extend(schemas::command_of(&words));
        }
    }
    let key = "0123456789ABCDEFFEDCBA9876543210";
    Desk::new()
        .run(&format!(
            "--bus sim --json mm authenticate --auth-key {key}"
        ))
        .exits(0);
    // Other tests run these, which need a key, a transmitter or a second process.
    let elsewhere = [
        "mm-authenticate",
        "raa-wait",
        "sim-serve",
        "event",
        "record",
    ];
    worked.extend(elsewhere.map(String::from));
    assert_eq!(worked, schemas::commands().iter().cloned().collect());
    let leaves = pages()
        .into_iter()
        .filter(|(_, help)| !help.contains("Commands:"));
    for (command, _) in leaves {
        assert!(
            worked.contains(&command.replace(' ', "-")),
            "{command} has no schema"
        );
    }
}

#[test]
fn options_that_do_not_matter_are_left_out_and_still_taken() {
    let desk = Desk::new();
    for (command, absent) in [
        (
            "read",
            "--yes --dry-run --backup-dir --boot-id --unseal-key",
        ),
        ("report", "--pec --boot-id --r-ichg --trace"),
        ("describe", "--bus --yes"),
        ("raj sleep", "--unseal-key --r-ichg"),
        ("mm seal", "--boot-id --thermistor --pec"),
        ("completions", "--bus --chip --yes"),
    ] {
        let help = desk.run(&format!("{command} -h")).exits(0).stdout;
        let options = help.split_once("Usage:").unwrap().1;
        for option in absent.split(' ') {
            assert!(
                !options.contains(&format!(" {option} ")),
                "{command} shows {option}"
            );
        }
    }
    desk.run("--bus sim read --yes --backup-dir b --r-ichg 5.6k")
        .exits(0);
}

#[test]
fn no_abbreviation_or_vendors_term_goes_unexplained() {
    const KNOWN: &str = "CSV JSON TOML HTML HEX UTC I2C USB ID IC PC SN LOT A B C R25 PULL UP \
                         RAJ240 RAJ240080 RAJ240090 MM8118 RAA457100 NCP03WF104F05RL";
    const VENDORS: [&str; 9] = [
        "boot mode",
        "data flash",
        "fixed data",
        "flexible data",
        "own data",
        "calibration mode",
        "full access",
        "Control request",
        "sealed",
    ];
    for (command, help) in pages() {
        let terms: String = section(&help, "Terms:").collect();
        let text = help.split("Terms:").next().unwrap();
        let prose = text.lines().filter(|line| !line.starts_with("  packctl "));
        let text = prose
            .flat_map(str::split_whitespace)
            .collect::<Vec<_>>()
            .join(" ");
        // Placeholders and variables are in capitals too.
        let is_plain =
            |word: &&str| !word.contains(['<', '[', ':', '=']) && !word.contains("PACKCTL_");
        let words = text.split(' ').filter(is_plain);
        for word in words.flat_map(|word| word.split(|c: char| !c.is_alphanumeric() && c != '_')) {
            let word = word.trim_end_matches('s');
            let is_capitals = word.chars().filter(char::is_ascii_uppercase).count() > 1
                && !word.contains(char::is_lowercase)
                && !word.starts_with("0x");
            let is_placeholder = text.contains(&format!("<{word}>"))
                || text.contains(&format!(":{word}"))
                || word == "PATH";
            // A flag's name that is plain English.
            let is_explained = word == "FULLY_CHARGED"
                || KNOWN.split(' ').any(|known| known == word)
                || terms.contains(word);
            assert!(
                !is_capitals || is_placeholder || is_explained,
                "{command}: {word}"
            );
        }
        for term in VENDORS
            .iter()
            .filter(|term| text.contains(&format!(" {term}")))
        {
            assert!(terms.contains(term), "{command}: {term}");
        }
    }
}
