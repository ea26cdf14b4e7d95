//! An MM8118 is never locked, left open or given the wrong bytes by accident.

use crate::support::*;

const GAUGE: &str = "--chip mm8118 --bus sim:state=gauge";
const OWN_KEY: &str = "unseal-key=0xAAAA5BBB";
const FULL: &str = "--full-access-key ABCDEF01";

fn desk_with(settings: &str) -> Desk {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        &format!("chip = 'mm8118'\n[settings]\n{settings}\n"),
    );
    desk
}

fn level(desk: &Desk, state: &str) -> &'static str {
    let gauge = simulator(&format!("state={}", desk.path(state).display()));
    ["sealed", "unsealed", "full"][usize::from(gauge.peek(0x10000, 1)[0])]
}

fn class(desk: &Desk, class: u8) -> serde_json::Value {
    let ran = desk.run(&format!("{GAUGE} --json mm block {class}"));
    ran.exits(0).json()["bytes"].take()
}

#[test]
fn an_open_gauge_is_not_sealed_on_the_way_down_from_full_access() {
    let desk = Desk::new();
    let save = format!("{FULL} settings save all.toml --include-keys");
    desk.run(&format!("{GAUGE},unsealed,{OWN_KEY} {save}"))
        .exits(0)
        .says("stays in full access");
    assert!(desk.read("all.toml").contains("0x5BBB"));
    for key in ["", "--unseal-key 11112222"] {
        desk.run(&format!("{GAUGE} --yes mm unseal {key}")).exits(4);
        assert_eq!(level(&desk, "gauge"), "full");
    }
    for command in ["mm unseal", &save] {
        desk.run(&format!("{GAUGE} --unseal-key AAAA5BBB {command}"))
            .exits(0);
        assert_eq!(level(&desk, "gauge"), "unsealed");
    }
}

#[test]
fn a_reset_that_may_lock_the_gauge_is_warned_of_and_needs_agreement() {
    let desk = desk_with("over_voltage_detection = 4450");
    let open = format!("{GAUGE},unsealed,reset-seals,{OWN_KEY}");
    for (command, exit) in [
        ("reset", 4),
        ("mm control reset", 4),
        ("write fg_condition 0x80", 4),
        ("mm power shutdown", 4),
        ("--dry-run flash p.toml", 0),
    ] {
        desk.run(&format!("{open} {command}"))
            .exits(exit)
            .says("not known to work");
        assert_eq!(level(&desk, "gauge"), "unsealed", "{command}");
    }
    desk.run(&format!("{open} --yes flash p.toml"))
        .says("not known to work");

    let sealed = desk.run("--chip mm8118 --bus sim:reset-seals --yes flash p.toml");
    assert!(!sealed.exits(0).stderr.contains("not known to work"));
}

/// Leaves the sealed gauge in `gauge` open, in the middle of a flash.
fn cut_flash() -> Desk {
    let desk = desk_with("over_voltage_detection = 4450");
    desk.run(&format!("{GAUGE},cut=150 --yes flash p.toml"))
        .exits(3);
    assert_eq!(level(&desk, "gauge"), "unsealed");
    desk
}

#[test]
fn a_rerun_that_lacks_the_journal_says_that_the_gauge_is_open() {
    cut_flash()
        .run(&format!("{GAUGE} --yes --backup-dir other flash p.toml"))
        .exits(0)
        .says("found unsealed, and is left open");
}

#[test]
fn the_journal_follows_its_gauge_to_another_port_and_seals_no_other() {
    let desk = cut_flash();
    desk.write("renamed", &desk.read("gauge"));
    desk.write("gauge", "");
    for state in ["other", "gauge"] {
        let stranger = format!("sim:state={state},seed=2,unsealed,{OWN_KEY}");
        desk.run(&format!("--chip mm8118 --bus {stranger} settings show"))
            .exits(0);
        assert_eq!(level(&desk, state), "unsealed");
    }
    desk.run("--bus sim:state=renamed --yes flash p.toml")
        .exits(0)
        .says("an interrupted run found the gauge sealed");
    assert_eq!(level(&desk, "renamed"), "sealed");
    assert!(desk.files("backups/unfinished", "note").is_empty());
}

#[test]
fn a_backup_restores_bytes_that_no_field_names() {
    for (number, offset) in [(0x02, 8), (0x10, 0), (0x00, 2), (0xF1, 20)] {
        for is_released in [false, true] {
            let desk = Desk::new();
            let before = class(&desk, number);
            let write = format!("mm block {number} --offset {offset} --write 'AA BB'");
            desk.run(&format!("{GAUGE} --yes {write}")).exits(0);
            assert_ne!(class(&desk, number), before);
            let backup = desk.files("backups", "toml")[0].display().to_string();
            let text = desk.read(&backup);
            let (file, text) = match is_released {
                true => (backup.as_str(), text.replace("backup = true\n", "")),
                false => ("renamed.toml", text),
            };
            desk.write(file, &text);
            desk.run(&format!("{GAUGE} --yes flash {file}"))
                .exits(0)
                .says("written and verified");
            assert_eq!(class(&desk, number), before, "class {number:#04X}");
        }
    }
}

#[test]
fn no_profile_or_whole_backup_gives_a_gauge_another_identity() {
    for mark in ["", "backup = true"] {
        let desk = Desk::new();
        let settings = "fw_version = 0x0123\nmask_fw_parameter_version = 7\ndesign_voltage = 3650";
        desk.write(
            "p.toml",
            &format!("chip = 'mm8118'\n{mark}\n[settings]\n{settings}\n"),
        );
        let before = class(&desk, 0);
        desk.run(&format!("{GAUGE} --yes flash p.toml"))
            .exits(0)
            .says("keeps its own")
            .says("1 change written");
        assert_eq!(class(&desk, 0), before);
    }
}

#[test]
fn a_publicly_known_key_is_warned_of() {
    desk_with("seal_to_unseal_code_0 = 0x1234\nseal_to_unseal_code_1 = 0x5678")
        .run(&format!("{GAUGE} {FULL} --yes flash p.toml --change-keys"))
        .exits(0)
        .says("publicly known");
}

#[test]
fn no_byte_is_made_of_digits_from_two_groups() {
    let desk = Desk::new();
    for text in ["0x1 0x2", "0X01,0x2", "01:02", "0102", "0x0102"] {
        desk.run(&format!("{GAUGE} --yes mm manufacturer A --write 0000"))
            .exits(0);
        desk.run(&format!("{GAUGE} --yes mm manufacturer A --write '{text}'"))
            .exits(0);
        assert_eq!(class(&desk, 0xF2).as_array().unwrap()[..3], [1, 2, 0xFF]);
    }
    for text in ["1 2", "0x123 0x4", "012 3", "0x 12", "0x0x12"] {
        for command in [
            "mm block 2 --write",
            "raw write-block 0x40",
            "raw transfer --write",
        ] {
            desk.run(&format!("{GAUGE} --yes {command} '{text}'"))
                .exits(2);
        }
    }
    desk.run(&format!("{GAUGE} mm unseal --unseal-key '123 45678'"))
        .exits(2);
    let split = format!("manufacture_a = '1 2{}'", "00".repeat(31));
    for settings in [split.as_str(), "[unnamed]\n0x048 = '1 2'"] {
        desk_with(settings).run("settings check p.toml").exits(2);
    }
}
