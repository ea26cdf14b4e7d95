//! `--trace` and `replay:`.

use crate::support::*;

#[test]
fn any_command_replays_to_the_same_result() {
    let flash = format!("flash {}", example("raj240080-4s.toml"));
    for (bus, command, exit) in [
        ("sim:flip=0.01,nack=0.05", "read --all", 0),
        ("sim:cut=15", "read", 3),
        ("sim:half-calibrated", "calibrate", 0),
        ("sim:uncalibrated,open-wire=2", "calibrate", 1),
        ("sim:no-extras,uncalibrated,chip=raj240100", "calibrate", 0),
        ("sim:junk-reads=0.1,bad-byte=0xD830", &flash, 1),
        ("sim:flip=0.003", "doctor", 0),
        ("sim:chip=mm8118", "scan", 0),
        ("sim:chip=mm8118", "settings show", 0),
        (
            "sim:chip=mm8118",
            "mm authenticate --auth-key 0123456789ABCDEFFEDCBA9876543210",
            0,
        ),
        ("sim:chip=raa457100", "verify", 0),
    ] {
        let desk = Desk::new();
        let live = desk
            .run(&format!("--bus {bus} --yes --json --trace trace {command}"))
            .exits(exit);
        let replayed = desk
            .run(&format!("--bus replay:trace --yes --json {command}"))
            .exits(exit);
        // Only where a backup was put may differ.
        let comparable = |ran: &Ran| {
            ran.stdout
                .split("settings are in")
                .next()
                .unwrap()
                .to_string()
        };
        assert_eq!(comparable(&replayed), comparable(&live), "{bus} {command}");
    }
}

#[test]
fn a_resumed_flash_replays_from_its_trace_alone() {
    let (field, home) = (Desk::new(), Desk::new());
    for desk in [&field, &home] {
        desk.write(
            "p.toml",
            "chip = \"raj240080\"\n[settings]\nNORMAL_CC = 1234\n",
        );
    }
    field
        .run("--bus sim:write-fails,state=pack --yes flash p.toml")
        .exits(3);
    field
        .run("--bus sim:state=pack --yes --trace trace flash p.toml")
        .exits(0);
    home.write("trace", &field.read("trace"));
    home.run("--bus replay:trace --yes flash p.toml")
        .exits(0)
        .says("resuming");
    assert!(!home.path("backups").exists());
}

#[test]
fn the_first_transaction_that_differs_is_named() {
    let desk = Desk::new();
    desk.run("--bus sim --trace trace read voltage current")
        .exits(0);
    assert!(desk.read("trace").contains("\"name\":\"read voltage\""));
    desk.run("--bus replay:trace read voltage temperature")
        .exits(3)
        .says("transaction 10 differs: line 11 has read current")
        .says("write [08]");
    desk.run("--bus replay:trace read voltage")
        .exits(3)
        .says("transaction 10 differs");
    desk.run("--bus replay:trace read voltage current current")
        .exits(3)
        .says("the trace ends here");
}

#[test]
fn a_replay_never_gives_a_real_record() {
    let (desk, provision) = (
        Desk::new(),
        format!(
            "provision {} --serial 1 --yes --json",
            example("raj240080-4s.toml")
        ),
    );
    desk.run(&format!("--bus sim:blank --trace trace {provision}"))
        .exits(0);
    desk.write(
        "trace",
        &desk
            .read("trace")
            .replace("\"simulated\":true", "\"simulated\":false"),
    );
    assert_eq!(
        desk.run(&format!("--bus replay:trace {provision}"))
            .exits(0)
            .json()["simulated"],
        true
    );
}
