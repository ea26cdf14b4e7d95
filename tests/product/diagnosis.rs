//! `scan` and `doctor`.

use crate::support::*;

#[test]
fn doctor_names_each_fault_with_a_next_step() {
    for (options, exit, code, words) in [
        ("blank", 1, "fixed-data-error", "Fixed Data Error"),
        ("uncalibrated", 1, "uncalibrated", "calibration mode"),
        ("boot", 1, "boot-mode", "boot mode"),
        ("temperature-c=70", 1, "alarm", "OVER_TEMP_ALARM"),
        ("open-wire=2", 1, "open-cell", "cell 3"),
        ("first-cell-mv=3400", 1, "unbalanced", "cell 1"),
        ("first-cell-mv=3670", 0, "unbalanced", "cell 1"),
        ("open-thermistor", 1, "open-thermistor", "open"),
        ("nack=0.2", 3, "bad-reply", "reads were bad"),
        ("cut=1", 3, "no-answer", "nothing answers"),
        ("commercial", 4, "wrong-chip", "sample firmware"),
        ("chip=mm8118,blank", 1, "not-gauging", "QEN"),
        ("chip=mm8118,cell-mv=4600", 1, "alarm", "OVP"),
        (
            "chip=mm8118,open-thermistor",
            0,
            "thermistor",
            "none was tested",
        ),
        (
            "chip=raa457100,charge-error=2",
            1,
            "charge-error",
            "charge error 2",
        ),
        ("chip=raa457100,no-battery", 1, "no-battery", "no battery"),
        ("chip=raa457100,rimon-error", 1, "alarm", "RIMON"),
        (
            "chip=raa457100,off-charger,cell-mv=2700",
            1,
            "alarm",
            "over-discharge",
        ),
    ] {
        let desk = Desk::new();
        // Alarms have delays, so the pack first spends some time in its trouble.
        desk.run(&format!("--bus sim:{options},state=pack watch --count 9"));
        let json = desk
            .run(&format!("--bus sim:{options},state=pack --json doctor"))
            .exits(exit)
            .json();
        let findings = json["findings"].as_array().unwrap();
        assert!(
            findings
                .iter()
                .any(|found| found["code"] == code
                    && found["message"].as_str().unwrap().contains(words)),
            "{options}: {json}"
        );
        assert!(
            findings
                .iter()
                .all(|found| found["level"] == "ok" || found["next"].is_string())
        );
    }
}

#[test]
fn doctor_finds_nothing_on_a_good_pack_and_writes_nothing() {
    let desk = Desk::new();
    for chip in ["mm8118", "raa457100,auto-charge", "raj240100", "raj240045"] {
        let json = desk
            .run(&format!(
                "--bus sim:chip={chip} --json --trace trace doctor"
            ))
            .exits(0)
            .json();
        assert!(
            json["findings"]
                .as_array()
                .unwrap()
                .iter()
                .non_empty()
                .all(|found| found["level"] == "ok"),
            "{json}"
        );
    }
    assert!(desk.transactions("trace").iter().all(|(_, read)| *read > 0));
    #[cfg(target_os = "linux")]
    desk.run("--bus /dev/i2c-250 doctor")
        .exits(3)
        .says("fault")
        .says("modprobe");
}

#[test]
fn doctor_sees_fets_that_do_not_suit_the_mode() {
    let desk = Desk::new();
    desk.run("--bus sim:temperature-c=70,fet-test-on doctor")
        .exits(1)
        .says("FETs do not suit mode discharge_over_heat");
}

#[test]
fn scan_gives_both_address_forms_and_tries_only_our_addresses() {
    let desk = Desk::new();
    for (chip, row) in [
        ("raj240100", "0x0B   0x16   raj240100"),
        ("mm8118", "0x55   0xAA   mm8118"),
        ("raa457100", "0x0A   0x14   raa457100"),
    ] {
        desk.run(&format!("--bus sim:chip={chip} --trace trace scan"))
            .exits(0)
            .says(row);
        let is_ours = |line: &str| {
            ["0A", "0B", "55"]
                .iter()
                .any(|address| line.contains(&format!("\"address\":\"{address}\"")))
        };
        assert!(desk.read("trace").lines().skip(1).non_empty().all(is_ours));
    }
    desk.run("--bus sim:address=0x2A scan")
        .exits(3)
        .says("--all");
    desk.run("--bus sim:address=0x2A scan --all")
        .exits(0)
        .says("0x2A   0x54");
    assert!(desk.run("--json scan").exits(0).json()["adapters"].is_array());
}

#[test]
fn a_cell_far_past_full_or_flat_is_never_ok() {
    let profile = format!("--profile {}", example("raj240080-4s.toml"));
    for (mv, option, exit, finding) in [
        (4750, "", 1, "fault    cell 1 is over-charged"),
        (4450, "", 0, "warning  cell 1 is very high"),
        (4350, "", 0, "ok       4 cells"),
        (4350, &profile[..], 1, "fault    cell 1 is over-charged"),
        (4270, &profile, 0, "warning  cell 1 is very high"),
        (4210, &profile, 0, "ok       4 cells"),
    ] {
        let ran = Desk::new().run(&format!("--bus sim:cell-mv={mv} {option} doctor"));
        let ran = ran.exits(exit).says(finding);
        assert!(finding.starts_with("ok") || !ran.stdout.contains("ok       4 cells"));
    }
    Desk::new()
        .run("--bus sim:real-cells,cell-mv=4600 verify")
        .exits(1)
        .says("over-charged");
    Desk::new()
        .run("--bus sim:cell-mv=1200 doctor")
        .exits(1)
        .says("far too flat");
    let hot = Desk::new()
        .run("--bus sim:temperature-c=70 doctor")
        .exits(1);
    assert!(!hot.stdout.contains("ok       temperature"));
}
