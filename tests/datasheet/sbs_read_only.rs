//! No command but `raw` writes to a Smart Battery.

use crate::desk::{Desk, Run};
use crate::sbs_support::*;

const RAJ240_PROFILE: &str = include_str!("../../profiles/raj240080-4s.toml");

#[rustfmt::skip]
const FOR_A_RAJ240: &[&str] = &[
    "reset", "flash raj240.toml", "calibrate", "calibrate --recalibrate", "verify", "settings show",
    "settings save saved.toml", "erase calibration", "erase history",
    "provision raj240.toml --serial 1", "raj power-down", "raj sleep", "raj fet-test",
    "raj ad-conversion", "raj skip-calibration", "raj save-history", "raj afe-read 0x00",
    "raj afe-write 0x00 0", "raj calibration", "raj history", "raj leave-boot",
];
#[rustfmt::skip]
const FOR_AN_MM8118: &[&str] = &[
    "mm seal", "mm unseal", "mm full-access", "mm control 0x0001", "mm power sleep", "mm ocv",
    "mm calibration-mode on", "mm lock-level 1", "mm block 0", "mm manufacturer a", "mm lifetime",
    "mm authenticate --auth-key 0123456789ABCDEFFEDCBA9876543210",
];
#[rustfmt::skip]
const FOR_AN_RAA457100: &[&str] = &[
    "raa start-charging", "raa stop-charging", "raa interrupts", "raa send 0x28 1 2", "raa wait",
];
#[rustfmt::skip]
const FOR_NO_CHIP: &[&str] = &[
    "write manufacturer_access 1", "write remaining_capacity_alarm 100", "write remaining_time_alarm 5",
    "write battery_mode 0x8000", "write at_rate 100", "write 0x03 0", "flash profile.toml",
    "provision profile.toml --serial 1",
];

fn desk(chip: &str, options: &str) -> Desk {
    let desk = Desk::new(chip, options);
    desk.write("raj240.toml", RAJ240_PROFILE);
    desk.write_profile("");
    desk
}

/// Also looks inside reads, where only the command may go before the repeated START.
#[track_caller]
fn assert_only_reads(run: &Run, what: &str) {
    for sent in run.wire.iter().filter(|sent| sent.address == 0x0B) {
        assert!(
            !sent.is_write() && sent.write.len() <= 1,
            "{what} sent {sent:02X?}"
        );
    }
}

#[test]
fn the_commands_that_look_only_read() {
    let packs = dialects().into_iter().chain(REAL_PACKS.map(String::from));
    for options in packs.chain(["capacity-mode".into(), "locked-out".into()]) {
        let desk = desk("sbs", &options);
        for line in ["scan", "read", "read --all", "watch --count 2", "doctor"] {
            let (run, what) = (
                desk.run(&format!("--yes {line}")),
                format!("`{line}` on `{options}`"),
            );
            let found_a_fault = line == "doctor" && run.exit == 1;
            assert!(run.exit == 0 || found_a_fault, "{what}: {}", run.json);
            assert!(run.wire.iter().any(|sent| sent.address == 0x0B), "{what}");
            assert_only_reads(&run, &what);
        }
    }
    assert!(succeed("", "describe").wire.is_empty());
}

#[test]
fn the_commands_that_change_things_are_refused() {
    for options in ["", "no-pec,lacking=repeat"] {
        let desk = desk("sbs", options);
        desk.ok("read");
        for line in [FOR_A_RAJ240, FOR_AN_MM8118, FOR_AN_RAA457100, FOR_NO_CHIP].concat() {
            let run = desk.run(&format!("--yes {line}"));
            run.assert_refused_with_no_write(line);
            assert_only_reads(&run, line);
        }
    }
}

/// A mistyped line would pass for a refusal.
#[test]
fn those_commands_are_well_formed() {
    for (chip, lines) in [
        ("raj240080", FOR_A_RAJ240),
        ("mm8118", FOR_AN_MM8118),
        ("raa457100", FOR_AN_RAA457100),
    ] {
        for line in lines {
            let run = desk(chip, "nack=1").run(&format!("--yes {line}"));
            assert_eq!(run.exit, 3, "{line}: {}", run.json);
        }
    }
}

#[test]
fn calling_it_a_raj240_gets_no_write_through() {
    for options in dialects().into_iter().chain(REAL_PACKS.map(String::from)) {
        let desk = desk("raj240080", &format!("chip=sbs,{options}"));
        for line in FOR_A_RAJ240 {
            let (run, what) = (
                desk.run(&format!("--yes {line}")),
                format!("`{line}` on `{options}`"),
            );
            assert_only_reads(&run, &what);
            run.assert_refused_with_no_write(&what);
        }
    }
}

#[test]
fn raw_writes_with_consent() {
    let desk = Desk::kept("sbs", "");
    desk.ok("read");
    let line = "raw write-word 0x02 25";
    desk.run(line).assert_refused_with_no_write(line);
    let writes = desk.ok(line).writes();
    assert_eq!(writes.len(), 1);
    assert_eq!(writes[0][..3], [0x02, 25, 0]);
    let run = desk.ok("read remaining_time_alarm");
    assert_eq!(run.rows("readings")[0]["value"], 25);
}
