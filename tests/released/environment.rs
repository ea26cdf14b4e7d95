//! The released environment variables and key file still have their effect.

use crate::desk::*;

const LOCKED_BOOT: &str = "--bus sim:boot-id=OpenSesame settings show";
const UNSEAL: &str = "--bus sim:chip=mm8118,unseal-key=0x1234ABCD mm unseal";
const FULL_ACCESS: &str = "--bus sim:chip=mm8118 mm full-access";
const AUTHENTICATE: &str = "--bus sim:chip=mm8118 mm authenticate";

fn run_with(desk: &Desk, variable: &str, value: &str, line: &str) -> Ran {
    let mut command = desk.command(&format!("--json {line}"));
    command.env(variable, value);
    Ran::of(command)
}

#[test]
fn each_variable_supplies_what_a_command_lacks() {
    let desk = Desk::with(&["inputs"]);
    let auth_key = "0123456789ABCDEFFEDCBA9876543210";
    for (variable, value, line) in [
        ("PACKCTL_BUS", "sim", "read"),
        ("PACKCTL_BOOT_ID", "OpenSesame", LOCKED_BOOT),
        ("PACKCTL_UNSEAL_KEY", "1234ABCD", UNSEAL),
        ("PACKCTL_FULL_ACCESS_KEY", "ABCDEF01", FULL_ACCESS),
        ("PACKCTL_AUTH_KEY", auth_key, AUTHENTICATE),
        ("PACKCTL_KEY_FILE", "inputs/own-keys.toml", UNSEAL),
    ] {
        assert_ne!(desk.run(line).exit, 0, "`{line}` needs no {variable}");
        run_with(&desk, variable, value, line).exits(0);
    }
}

#[test]
fn the_key_file_gives_all_four_keys() {
    let desk = Desk::with(&["inputs"]);
    desk.ok(&format!("{UNSEAL} --key-file inputs/own-keys.toml"));
    for line in [LOCKED_BOOT, FULL_ACCESS, AUTHENTICATE] {
        desk.ok(&format!("{line} --key-file inputs/keys.toml"));
    }
}

#[test]
fn packctl_backup_dir_moves_the_backups() {
    let desk = Desk::with(&["inputs"]);
    let line = "--bus sim --yes flash inputs/raj240080.toml";
    let flashed = run_with(&desk, "PACKCTL_BACKUP_DIR", "elsewhere", line).exits(0);
    let backup = desk.only_file("elsewhere");
    assert_eq!(
        flashed["backup"],
        backup.replace('/', std::path::MAIN_SEPARATOR_STR)
    );
}

#[cfg(target_os = "linux")]
#[test]
fn no_color_takes_the_colour_from_a_terminal() {
    for (value, is_coloured) in [("", true), ("1", false)] {
        let desk = Desk::with(&[]);
        let mut terminal = desk.program("script");
        terminal
            .args([
                "-qec",
                "\"$BINARY\" --bus sim read no_such_value",
                "/dev/null",
            ])
            .envs([("BINARY", PACKCTL), ("NO_COLOR", value), ("TERM", "xterm")]);
        let screen = Ran::of(terminal).stdout;
        assert!(screen.contains("unknown-name"), "{screen}");
        let mut escapes = screen.split("\x1b[").skip(1);
        let has_colour = escapes.any(|escape| {
            let is_parameter = |c: char| c.is_ascii_digit() || c == ';';
            escape.trim_start_matches(is_parameter).starts_with('m')
        });
        assert_eq!(has_colour, is_coloured, "{screen:?}");
    }
}
