//! Mistakes in profiles, and the TOML that people type.

use crate::support::*;

const HEAD: &str = "chip = \"raj240080\"\n[settings]\n";

#[test]
fn an_unknown_key_names_its_line_and_the_nearest() {
    let error = refusal(load(format!("{HEAD}\ncharging_votlage = '4.2 V'")));
    assert_eq!(
        error,
        "line 4: unknown key `charging_votlage`; the nearest is `charging_voltage`"
    );
    assert_eq!(
        refusal(load("chip = 'mm8118'\n[limit]")),
        "line 2: unknown key `limit`; the nearest is `limits`"
    );
}

#[test]
fn a_key_is_a_duplicate_under_any_of_its_names() {
    for again in ["cells", "Cells", "D_SERIES", "series-number-of-cells"] {
        let error = refusal(load(format!("{HEAD}cells = 4\n{again} = 4")));
        assert!(
            error.starts_with("line 4: ") && error.contains("duplicate key"),
            "{error}"
        );
    }
    has(
        &refusal(load(format!(
            "{HEAD}control_flag = 2\ncell_balancing = true"
        ))),
        "line 4: cell_balancing: duplicate",
    );
    has(
        &refusal(load(format!("{HEAD}[SETTINGS]"))),
        "line 3: SETTINGS: duplicate key; see line 2",
    );
}

#[test]
fn check_reports_every_kind_of_problem_at_once() {
    let mistakes = [
        ("cells = 5", "duplicate key `cells`"),
        ("sleep_current = 20 mA", "string values must be quoted"),
        ("charging_curent = \"1 A\"", "unknown key"),
        ("device_name = \"open", "invalid basic string"),
        (
            "mask_current = \"70 A\"",
            "mask_current: 70000 mA is out of range",
        ),
        (
            "power_down_voltage = \"2,300 mV\"",
            "power_down_voltage: `2,300 mV` is ambiguous",
        ),
        ("charging_voltage = \"5 V\"", "charging_voltage: 5000 mV"),
    ];
    let folder = Folder::new();
    folder.write(
        "pack.toml",
        format!(
            "{HEAD}cells = 4\n{}",
            mistakes.map(|mistake| mistake.0).join("\n")
        ),
    );
    let ran = folder
        .run("settings check pack.toml")
        .exits(2, "pack.toml: 7 problems");
    for (line, (_, complaint)) in (4..).zip(mistakes) {
        has(&ran.stderr, &format!("line {line}: {complaint}"));
    }
}

#[test]
fn a_profile_that_is_wrong_on_every_line_has_every_line_listed() {
    let lines: String = chip("mm8118")
        .settings()
        .map(|field| format!("{} = []\n", field.name))
        .collect();
    let error = refusal(load(format!("chip = 'mm8118'\n[settings]\n{lines}")));
    assert_eq!(error.matches("\n    line ").count(), lines.lines().count());
}

#[test]
fn text_pasted_from_a_document_is_taken() {
    let pasted = "cells\u{A0}=\u{3000}4\ncharging_voltage ＝ “4,2 V”\nDOTL = \
          \u{2212}20\ndevice_name = „A=TRUE“ # “x";
    let profile = load(format!("{HEAD}{pasted}")).unwrap();
    assert_eq!(
        ["cells", "charging_voltage", "DOTL"].map(|name| raw(&profile, name)),
        [4, 4200, 236]
    );
    assert_eq!(&profile.settings.bytes()[0x88..0x8F], b"A=TRUE\0");
}

#[test]
fn strings_are_left_as_they_are() {
    for quoted in [
        r#""a\"=TRUE,0X""#,
        r#"'a"=TRUE,0X'"#,
        "\"\"\"\na\"=TRUE,0X\"\"\"",
    ] {
        let profile = load(format!("{HEAD}device_name = {quoted}")).unwrap();
        assert_eq!(
            &profile.settings.bytes()[0x88..0x93],
            b"a\"=TRUE,0X\0",
            "{quoted}"
        );
    }
}

#[test]
fn unnamed_bytes_cannot_reach_into_a_setting() {
    let unnamed = |lines: &str| {
        load(format!(
            "chip = 'raa457100'\n[settings]\nmode_off = true\n[unnamed]\n{lines}"
        ))
    };
    assert_eq!(unnamed("0x00 = 'F0'").unwrap().settings.byte(0), Some(0xF1));
    for lines in ["0x00 = 'F1'", "0x05 = '00'", "0x7FFFFFFF = '00'"] {
        has(&refusal(unnamed(lines)), "where no setting is named");
    }
    has(
        &refusal(unnamed("0x00 = 'F0'\n0 = 'F0'")),
        "line 6: 0: duplicate key",
    );
}

#[test]
fn a_version_needs_no_quotes() {
    for (written, version) in [
        ("6.20", "6.20"),
        ("6.00", "6.00"),
        ("'V6.02'", "6.02"),
        ("0x0620", "6.20"),
    ] {
        let profile = load(format!("{HEAD}[provision]\nfirmware_version = {written}")).unwrap();
        assert_eq!(
            format!("{:?}", profile.limits[0].rule),
            format!("Equals({version:?})")
        );
    }
}

#[test]
fn a_broken_key_file_does_not_give_its_keys_away() {
    let folder = Folder::new();
    folder.write(
        "keys.toml",
        "unseal_key = 9ABC7EF0\nfull_access_key = \"9ABC7EF\"\nauth_key = \"9ABC7EF0",
    );
    let ran = folder
        .run("--bus sim --chip mm8118 --key-file keys.toml read")
        .exits(2, "3 problems");
    assert!(!ran.stderr.contains("9ABC"), "{}", ran.stderr);
}
