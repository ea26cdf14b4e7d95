//! What scripts rely on.

use std::collections::HashSet;

use packctl::unstable::families;
use serde_json::json;

use crate::support::*;

#[test]
fn there_is_no_default_bus() {
    let desk = Desk::new();
    for command in [
        "read",
        "calibrate",
        "doctor",
        &format!("provision {} --serial 1 --yes", example("mm8118.toml")),
    ] {
        desk.run(command).exits(2).says("no bus is given");
    }
    Ran::of(
        desk.program(env!("CARGO_BIN_EXE_packctl"))
            .arg("read")
            .env("PACKCTL_BUS", "sim")
            .spawn()
            .unwrap(),
    )
    .exits(0)
    .says("(simulated)");
}

#[test]
fn json_is_one_document_also_on_failure() {
    for (line, exit, code) in [
        ("--bus sim read --json nonsense", 2, "unknown-name"),
        ("--json frobnicate", 2, "usage"),
        ("--json settings check missing\u{9B}2J.toml", 2, "bad-file"),
        ("--bus sim:sparkle read --json", 2, "usage"),
        ("--json settings check missing.toml", 2, "bad-file"),
        ("--json --bus sim:cut=1 reset", 3, "no-answer"),
        ("erase calibration --bus sim --json", 4, "needs-yes"),
        ("--json --bus sim:drift-mv=20 verify", 1, "out-of-limits"),
    ] {
        let ran = Desk::new().run(line).exits(exit);
        let json = ran.json();
        assert!(!ran.stdout.contains('\u{9B}'));
        assert_eq!(
            (&json["format"], &json["ok"], &json["error"]["code"]),
            (&json!(1), &json!(false), &json!(code)),
            "{line}"
        );
        assert!(
            json["error"]["next"]
                .as_str()
                .is_some_and(|next| !next.is_empty())
                && !ran.stderr.is_empty()
                && !ran.stderr.contains('\x1b')
        );
    }
}

#[test]
fn the_summary_fits_one_screen() {
    for chip in families::chips().non_empty() {
        for state in [
            "",
            "blank",
            "uncalibrated",
            "current-ma=-9000,temperature-c=70",
        ] {
            if chip.name == "sbs" && ["blank", "uncalibrated"].contains(&state) {
                continue;
            }
            let screen = Desk::new()
                .run(&format!("--bus sim:{state} --chip {chip} read"))
                .exits(0)
                .stdout;
            assert!(
                screen.lines().count() <= 22
                    && screen
                        .lines()
                        .non_empty()
                        .all(|line| line.chars().count() <= 80),
                "{screen}"
            );
        }
    }
}

#[test]
fn an_uncalibrated_pack_shows_measurements_as_unavailable() {
    let desk = Desk::new();
    assert!(
        desk.run("--bus sim:uncalibrated --json read --all")
            .exits(0)
            .value("voltage")
            .is_null()
    );
    desk.run("--bus sim:uncalibrated read voltage")
        .exits(1)
        .says("unavailable");
    desk.run("--bus sim:uncalibrated raj ad-conversion")
        .exits(0)
        .says("ad_value_of_cell_4");
}

#[test]
fn names_ignore_case_and_punctuation_and_never_collide() {
    Desk::new()
        .run("--bus sim read Relative-State-Of-Charge 0x0d 13 RSOC")
        .exits(0);
    for chip in families::chips().non_empty() {
        let settings = chip.configuration().ok().map(|family| family.fields());
        for table in settings.into_iter().chain([chip.descriptor().readings]) {
            let mut seen = HashSet::new();
            for field in table.iter().non_empty() {
                let names = [field.name, field.alias]
                    .into_iter()
                    .chain(field.symbols.split(' '))
                    .filter(|name| !name.is_empty());
                let own: HashSet<String> = names
                    .map(|name| {
                        name.to_lowercase()
                            .replace(|c: char| !c.is_alphanumeric(), "")
                    })
                    .collect();
                assert!(
                    own.into_iter().non_empty().all(|name| seen.insert(name)),
                    "{chip}: {} shares a name",
                    field.name
                );
            }
        }
    }
}

#[test]
fn destructive_commands_need_yes_and_a_dry_run_sends_no_write() {
    let desk = Desk::new();
    for (bus, command) in [
        ("sim", "erase calibration"),
        ("sim", "erase history"),
        ("sim", "raj power-down"),
        ("sim", "raj fet-test"),
        ("sim", "raj afe-write 0x51 1"),
        ("sim", "raw write-word 0 1"),
        ("sim", "raw transfer --write 5D3412 --read 1"),
        ("sim:chip=raj240100", "raj sleep --depth 1"),
        ("sim:uncalibrated", "raj skip-calibration"),
    ] {
        for (flag, exit) in [("", 4), ("--dry-run", 0)] {
            desk.run(&format!("--bus {bus} --trace trace {command} {flag}"))
                .exits(exit);
            // `raw` identifies nothing, so it has nothing to read first.
            if command.starts_with("raw") {
                assert!(desk.sent_nothing("trace"), "{command} {flag}");
                continue;
            }
            assert!(
                desk.transactions("trace")
                    .iter()
                    .all(|(write, read)| *read > 0 && write.len() == 2),
                "{command} {flag}"
            );
        }
        desk.run(&format!(
            "--bus {bus} --yes {}",
            command
                .replace("5D3412", "09")
                .replace("write-word 0 1", "write-word 0 0x1236")
        ))
        .exits(0);
    }
}

#[test]
fn a_fet_test_ends_on_an_interrupt() {
    let desk = Desk::new();
    let child = desk.start(
        "--bus sim:realtime,state=pack --yes --trace trace raj fet-test --charge on --hold 60s",
    );
    wait_until(|| {
        std::fs::read_to_string(desk.path("trace")).is_ok_and(|trace| trace.contains("00 02 FF"))
    });
    signal(&child, "TERM");
    Ran::of(child).exits(130).says("FET test has ended");
    desk.run("--bus sim:state=pack read fets").says("DFET CFET");
}

#[test]
fn the_bus_lock_dies_with_its_process() {
    let desk = Desk::new();
    let mut child = desk.start("--bus sim:state=pack watch --csv log.csv");
    wait_until(|| desk.path("log.csv").exists());
    desk.run("--bus sim:state=pack read")
        .exits(3)
        .says("error[bus-busy]");
    child.kill().unwrap();
    child.wait().unwrap();
    desk.run("--bus sim:state=pack read").exits(0);
}

#[test]
fn the_binary_carries_its_examples_completions_and_man_page() {
    let desk = Desk::new();
    for file in std::fs::read_dir(format!("{ROOT}/profiles"))
        .unwrap()
        .map(Result::unwrap)
        .non_empty()
    {
        assert_eq!(
            desk.run(&format!("example {}", file.file_name().display()))
                .exits(0)
                .stdout,
            std::fs::read_to_string(file.path()).unwrap()
        );
    }
    desk.run("completions bash").exits(0).says("recalibrate");
    desk.run("man")
        .exits(0)
        .says(".TH packctl")
        .says("packctl mm authenticate");
}

#[test]
fn any_embedded_hal_master_serves_as_a_bus() {
    use embedded_hal::i2c::{ErrorKind, ErrorType, I2c, NoAcknowledgeSource, Operation};
    use packctl::unstable::sim::{Ack, Simulator};

    struct Master(Simulator);
    impl ErrorType for Master {
        type Error = ErrorKind;
    }
    impl I2c for Master {
        fn transaction(
            &mut self,
            address: u8,
            operations: &mut [Operation],
        ) -> Result<(), ErrorKind> {
            let acked = operations.iter_mut().all(|operation| match operation {
                Operation::Write(bytes) => {
                    self.0.start(address << 1) == Ack::Yes
                        && bytes.iter().all(|byte| self.0.write(*byte) == Ack::Yes)
                }
                Operation::Read(bytes) => {
                    let ack = self.0.start(address << 1 | 1);
                    bytes.fill_with(|| self.0.read());
                    ack == Ack::Yes
                }
            });
            self.0.stop();
            if acked {
                Ok(())
            } else {
                Err(ErrorKind::NoAcknowledge(NoAcknowledgeSource::Unknown))
            }
        }
    }
    for (part, detected) in [
        ("raj240100", "raj240100"),
        ("raj240080,absent-reads-zero", "raj240"),
        ("mm8118,shutdown", "mm8118"),
        ("raa457100", "raa457100"),
    ] {
        let pack = simulator(&format!("chip={part}"));
        let mut battery = packctl::Battery::on_bus(
            packctl::HalBus::new(Master(pack.clone())),
            pack.clock(),
            None,
            None,
        )
        .unwrap();
        assert_eq!(battery.chip(), detected);
        assert!(
            battery
                .read_all()
                .iter()
                .non_empty()
                .all(|reading| reading.error().is_none())
        );
    }
}
