//! What each system does in a way of its own, and must come out the same.

use crate::support::*;

#[test]
fn a_bare_com_port_is_told_to_name_its_bridge() {
    Desk::new()
        .run("--bus COM5 read")
        .exits(2)
        .says("use i2cdriver:COM5 or usb-iss:COM5");
}

#[test]
fn a_record_names_its_host() {
    let desk = Desk::new();
    let profile = example("raa457100.toml");
    desk.run(&format!("--bus sim provision {profile} --serial 1 --yes"))
        .exits(0);
    #[cfg(unix)]
    let host = Ran::of(desk.program("uname").arg("-n").spawn().unwrap()).stdout;
    // This is in capitals, and may be cut short.
    #[cfg(windows)]
    let host = std::env::var("COMPUTERNAME").unwrap();
    let station = crate::line::records(&desk)[0]["station"]
        .as_str()
        .unwrap()
        .to_uppercase();
    assert!(
        station.starts_with(&host.trim().to_uppercase()),
        "{station}"
    );
}

#[test]
fn a_report_reads_an_attempt_that_is_running() {
    let desk = Desk::new();
    let profile = example("raj240080-4s-tested.toml");
    let mut child = desk.start(&format!(
        "--bus sim:blank,realtime provision {profile} --serial RUN --yes"
    ));
    wait_until(|| !desk.files("records", "started").is_empty());
    let ran = desk.run("--json report records");
    child.kill().unwrap();
    child.wait().unwrap();
    let json = ran.exits(0).json();
    assert_eq!(json["damaged"], serde_json::json!([]), "{json}");
    assert!(json.to_string().contains("\"RUN\""), "{json}");
}

#[test]
fn a_journal_is_found_when_its_com_port_has_gone() {
    let desk = Desk::new();
    let flash = format!("--yes flash {}", example("raa457100.toml"));
    let bus = "--bus sim:chip=raa457100,state=pack";
    let is_cut_midway = |cut| {
        desk.run(&format!("{bus},cut={cut} {flash}"));
        !desk.files("backups/unfinished", "note").is_empty()
    };
    assert!((1..40).map(|step| step * 10).any(is_cut_midway));
    let note = desk.files("backups/unfinished", "note").remove(0);
    let mut journal: serde_json::Value =
        serde_json::from_slice(&std::fs::read(&note).unwrap()).unwrap();
    for (was_on, is_found) in [("sim:another", false), ("COM250", true)] {
        journal["bus"] = was_on.into();
        std::fs::write(&note, journal.to_string()).unwrap();
        desk.run(&format!("{bus} {flash}")).exits(0);
        assert_eq!(note.exists(), !is_found, "{was_on}");
    }
}
