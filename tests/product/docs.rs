//! The manual says only what is so: its commands are run, and its tables come from `describe`.

use std::fs;
use std::path::{Path, PathBuf};

use packctl::Code;
use packctl::unstable::{Overrides, Profile};

use crate::support::*;

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(format!("{ROOT}/docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths = docs
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .chain([Path::new(ROOT).join("README.md")]);
    paths
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// `...` stands for any text.
#[cfg(unix)]
fn matches(shown: &str, actual: &str) -> bool {
    match shown.split_once("...") {
        None => shown == actual,
        Some((start, rest)) => actual.strip_prefix(start).is_some_and(|left| {
            (0..=left.len())
                .filter_map(|at| left.get(at..))
                .any(|end| matches(rest, end))
        }),
    }
}

#[cfg(unix)]
#[test]
fn every_shown_command_gives_its_shown_output() {
    let mut ran = 0;
    for (path, page) in pages() {
        let desk = Desk::new();
        std::os::unix::fs::symlink(format!("{ROOT}/profiles"), desk.path("profiles")).unwrap();
        for example in blocks(&page, "console")
            .flat_map(|block| block.strip_prefix("$ ").unwrap().split("\n$ "))
        {
            let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
            let script = format!("{} 2>&1", command.replace("cargo run -q --", "packctl"));
            let result = Ran::of(desk.program("sh").args(["-c", &script]).spawn().unwrap());
            assert!(
                matches(shown.trim_end(), result.stdout.trim_end()),
                "{}: `{command}` gives:\n{}",
                path.display(),
                result.stdout
            );
            assert_eq!(result.code != 0, shown.contains("error["), "{command}");
            ran += 1;
        }
    }
    assert!(ran > 25);
}

#[test]
fn shown_profiles_are_valid_and_links_lead_somewhere() {
    let (mut profiles, mut links) = (0, 0);
    for (path, page) in pages() {
        for text in blocks(&page, "toml") {
            Profile::parse(text, &Overrides::default())
                .unwrap()
                .wanted(false)
                .unwrap();
            profiles += 1;
        }
        for link in page
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                path.clone()
            } else {
                path.parent().unwrap().join(file)
            };
            let has_heading = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .to_lowercase()
                    .contains(&format!("# {}\n", heading.replace('-', " ")))
            };
            assert!(
                target.exists() && (heading.is_empty() || has_heading()),
                "{}: {link}",
                path.display()
            );
            links += 1;
        }
    }
    assert!(profiles > 0 && links > 0);
}

#[test]
fn the_reference_pages_equal_describe() {
    for (page, chip) in [
        ("raj240", "raj240100"),
        ("mm8118", "mm8118"),
        ("raa457100", "raa457100"),
        ("sbs", "sbs"),
    ] {
        let command = format!("describe --chip {chip} --markdown");
        let expected = format!(
            "# {} reference\n\nThis is the output of `packctl {command}`.\n\n{}",
            page.to_uppercase(),
            Desk::new().run(&command).exits(0).stdout
        );
        let path = format!("{ROOT}/docs/reference/{page}.md");
        if std::env::var_os("UPDATE_DOCS").is_some() {
            fs::write(&path, &expected).unwrap();
        }
        assert!(
            fs::read_to_string(&path).unwrap() == expected,
            "{path} is out of date; run this test with UPDATE_DOCS=1"
        );
    }
}

#[test]
fn every_error_code_is_listed_under_its_exit_code() {
    let page = fs::read_to_string(format!("{ROOT}/docs/scripting.md")).unwrap();
    for code in Code::ALL.iter().non_empty() {
        let row = page
            .lines()
            .find(|line| line.starts_with(&format!("| {} |", code.exit_code())))
            .unwrap();
        assert!(
            row.contains(&format!("`{}`", code.word())),
            "{}",
            code.word()
        );
    }
}

#[test]
fn every_simulator_option_is_listed() {
    let page = fs::read_to_string(format!("{ROOT}/docs/simulator.md")).unwrap();
    for chip in ["raj240080", "mm8118", "raa457100", "sbs"] {
        let next = Desk::new()
            .run(&format!("--bus sim:unheard-of --chip {chip} --json read"))
            .exits(2)
            .json()["error"]["next"]
            .clone();
        for option in next
            .as_str()
            .unwrap()
            .strip_prefix("use one of: ")
            .unwrap()
            .split(", ")
        {
            assert!(
                page.contains(&format!("`{option}`")) || page.contains(&format!("`{option}=")),
                "{option}"
            );
        }
    }
}
