//! Each released command takes each of its options. `commands.txt` puts them to real use.

use crate::desk::*;

/// Options as `options.txt` lists them, each with a value if it takes one.
fn with_values(options: &str) -> String {
    let words = options.split_whitespace().map(|option| match option {
        // These end the parsing, so that nothing after them would be looked at.
        "-h" | "--help" | "-V" | "--version" => String::new(),
        // Its short form is there too, and one option may not be given twice.
        "--yes" => String::new(),
        "--pec=" | "--discharge=" | "--charge=" => format!("{option}on"),
        "--interval=" | "--hold=" | "--timeout=" => format!("{option}1s"),
        "--bridge=" => format!("{option}usb-iss"),
        "--write=" => format!("{option}01"),
        "--bus=" | "--bench=" => format!("{option}sim"),
        "--chip=" => format!("{option}mm8118"),
        "--r-ichg=" => format!("{option}5.6k"),
        "--thermistor=" => format!("{option}100k,4250"),
        "--address=" => format!("{option}0x0B"),
        _ if option.ends_with('=') => format!("{option}1"),
        _ => option.into(),
    });
    words.collect::<Vec<_>>().join(" ")
}

#[test]
fn every_command_takes_its_own_options_and_the_global_ones() {
    let (desk, listed) = (Desk::with(&[]), fixture("options.txt"));
    let commands: Vec<_> = listed
        .lines()
        .map(|line| line.split_once(':').unwrap())
        .collect();
    assert!(commands.len() > 60);
    let global = with_values(commands[0].1);
    for (command, own) in &commands[1..] {
        let own = with_values(own);
        // Help comes last, so that the options are parsed and nothing is run.
        for (line, exit) in [
            (format!("{global} {command} {own} -h"), 0),
            (format!("{command} {own} {global} --help"), 0),
            (format!("{command} --yes --help"), 0),
            (format!("help {command}"), 0),
            (format!("{command} --never-released --help"), 2),
        ] {
            let ran = Ran::of(desk.command(&line));
            assert_eq!(ran.exit, exit, "{ran:?}");
        }
    }
}

#[test]
fn both_version_options_print_the_name_and_version() {
    for option in ["-V", "--version"] {
        let ran = Ran::of(Desk::with(&[]).command(option));
        let expected = concat!("packctl ", env!("CARGO_PKG_VERSION"), "\n");
        assert_eq!((ran.exit, ran.stdout.as_str()), (0, expected));
    }
}
