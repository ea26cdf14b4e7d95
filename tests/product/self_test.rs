//! A station's test of itself, in `doctor --station` and before the first pack.

use crate::line::records;
use crate::support::*;

const NO_ADAPTER: &str = "bus = 'usb-iss:/dev/null/none'\nbench = 'exec:true'";

fn station(desk: &Desk, slots: &[&str]) {
    let slots: Vec<_> = slots
        .iter()
        .map(|slot| format!("[[slot]]\n{slot}\n"))
        .collect();
    desk.write("station.toml", &slots.concat());
}

fn looping() -> String {
    format!(
        "provision {} --yes --loop --station station.toml",
        example("raj240080-4s.toml")
    )
}

#[test]
fn it_changes_no_pack_makes_no_folder_and_asks_nothing() {
    let desk = Desk::new();
    desk.run("--bus sim:state=old read").exits(0);
    let before = desk.read("old");
    let slots = [
        "bus = 'sim:state=old'",
        "bus = 'sim:state=new'",
        "bus = 'sim:cut=1'\nbench = 'manual'",
    ];
    station(&desk, &slots);
    let ran = desk.run("doctor --station station.toml").exits(0);
    assert_eq!(ran.says("slot 3: a manual bench is not tested").stderr, "");
    assert_eq!(desk.read("old"), before);
    assert!(!desk.path("new").exists() && !desk.path("records").exists());
}

#[test]
#[cfg(unix)]
fn a_bench_program_is_never_set_and_may_lack_a_pack() {
    let desk = Desk::new();
    let program = r#"while read -r line; do echo "$line" >> asked; case "$line" in
        *measure*) echo '{"error": "no pack"}';; *) echo '{"ok": true}';; esac; done"#;
    desk.write("bench.sh", program);
    station(&desk, &["bus = 'sim'\nbench = 'exec:sh bench.sh'"]);
    desk.run("doctor --station station.toml")
        .exits(0)
        .says("no pack");
    assert_eq!(
        desk.read("asked"),
        "{\"op\":\"measure\"}\n{\"op\":\"off\"}\n"
    );
    desk.write("bench.sh", "");
    desk.run("doctor --station station.toml")
        .exits(3)
        .says("fault    slot 1: the bench program");
}

/// Neither program answers until both have started.
#[test]
#[cfg(unix)]
fn slots_are_tested_at_once_and_held_against_the_profile() {
    let desk = Desk::new();
    let program = "touch $1; for _ in $(seq 2000); do [ -e $2 ] && break; sleep 0.01; done
        [ -e $2 ] && while read -r _; do echo '{\"cell_source\": true}'; done";
    desk.write("bench.sh", program);
    let slots = [
        "bus = 'sim'\nbench = 'exec:sh bench.sh a b'",
        "bus = 'sim:seed=2'\nbench = 'exec:sh bench.sh b a'",
    ];
    station(&desk, &slots);
    let doctor = |name| {
        desk.run(&format!(
            "doctor --station station.toml --profile {}",
            example(name)
        ))
    };
    doctor("raj240080-4s.toml")
        .exits(0)
        .says("slot 2: the bench suits the profile");
    doctor("raj240080-4s-tested.toml")
        .exits(3)
        .says("the bench has no charger");
}

#[test]
fn a_broken_slot_stops_no_other() {
    let desk = Desk::new();
    station(&desk, &[NO_ADAPTER, "bus = 'sim:blank'"]);
    desk.run_with_input(&looping(), "1\nSN-1\n2\nSN-2\n")
        .exits(3)
        .says("warning: self-test: slot 1: cannot open")
        .says("RETRY SN-1 in slot 1")
        .says("PASS SN-2 in slot 2");
    desk.write("units.csv", "SN-3\nSN-4");
    desk.run(&looping().replace("--loop", "--units units.csv"))
        .exits(3)
        .says("self-test: slot 1");
    let outcomes: Vec<_> = records(&desk)
        .iter()
        .map(|record| record["outcome"].clone())
        .collect();
    assert_eq!(outcomes, ["ERROR", "PASS", "ERROR", "PASS"]);
}

#[test]
fn a_loop_with_no_working_slot_or_no_disk_takes_no_scan() {
    for (slot, folder, why) in [
        (NO_ADAPTER, "records", "no slot works"),
        ("bus = 'sim'", "station.toml/records", "cannot write"),
    ] {
        let desk = Desk::new();
        station(&desk, &[slot]);
        let ran = desk.run_with_input(&format!("{} --records {folder}", looping()), "SN-1\n");
        assert_eq!(ran.exits(3).says(why).stdout, "");
        desk.run(&format!("doctor --station station.toml --records {folder}"))
            .exits(3);
    }
}
