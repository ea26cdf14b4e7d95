//! Within a folder of records, one pack never passes under two serials, nor two packs under one.

use serde_json::Value;

use crate::line::records;
use crate::support::*;

const FOUR: &str = "raj240080-4s.toml";
pub const STAMPING: (&str, &str) = ("[provision]", "[provision]\nserial_in = 'device_name'");

fn provision(desk: &Desk, pack: &str, more: &str) -> Ran {
    desk.run(&format!(
        "--bus sim:blank,state={pack} provision p.toml --yes --json --serial {more}"
    ))
}

/// A desk for each way to know a pack again.
fn desks() -> [Desk; 3] {
    [(FOUR, &[][..]), (FOUR, &[STAMPING]), ("mm8118.toml", &[])].map(|(name, changes)| {
        let desk = Desk::new();
        desk.edit(name, changes);
        desk
    })
}

#[test]
fn a_forgotten_swap_and_a_second_pack_are_refused_by_the_earlier_record() {
    for desk in desks() {
        let first = provision(&desk, "a", "SN1").exits(0).json();
        let id = first["id"].as_str().unwrap();
        provision(&desk, "a", "SN2")
            .exits(4)
            .says("already passed as SN1")
            .says(id);
        provision(&desk, "b", "SN1")
            .exits(4)
            .says("another pack")
            .says(id);
        provision(&desk, "b", "sn1 --dry-run").exits(4).says(id);
        // Neither refusal has changed anything.
        let retest = provision(&desk, "a", "sn1").exits(0).json();
        assert_eq!(
            (&retest["attempt"], &retest["steps"][2]["outcome"]),
            (&3.into(), &"skipped".into())
        );
        assert_eq!(
            provision(&desk, "b", "SN2").exits(0).json()["steps"][2]["outcome"],
            "done"
        );
        assert!(
            records(&desk)
                .iter()
                .any(|record| record["id"] == retest["previous"])
        );
    }
}

#[test]
fn reassign_overrules_a_record_and_says_which() {
    for desk in desks() {
        let first = provision(&desk, "a", "SN1").exits(0).json();
        let moved = provision(&desk, "a", "SN2 --reassign").exits(0).json();
        assert_eq!(moved["reassigned"][0], first["id"]);
        provision(&desk, "a", "SN2").exits(0);
        provision(&desk, "a", "SN1").exits(4);
        provision(&desk, "b", "SN2 --reassign").exits(0);
        provision(&desk, "a", "SN2").exits(4);
    }
}

#[test]
fn a_failed_pack_leaves_its_serial_free_and_cannot_take_it_back() {
    for desk in desks() {
        provision(&desk, "a,temperature-c=40", "SN1").exits(1);
        provision(&desk, "b", "SN1").exits(0);
        provision(&desk, "a,temperature-c=25", "SN1").exits(4);
    }
}

#[test]
fn the_serial_follows_the_name_and_a_later_flash_keeps_it() {
    let [_, desk, _] = desks();
    let record = provision(&desk, "a", "SN1").exits(0).json();
    assert_eq!(record["identity"]["serial"], "SN1");
    desk.run("--bus sim:state=a flash p.toml --yes").exits(0);
    desk.run("--bus sim:state=a settings diff p.toml").exits(0);
    desk.run("--bus sim:state=a read device_name")
        .exits(0)
        .says("EXAMPLE-4S SN1");
    desk.run("--bus sim:state=a erase calibration --yes")
        .exits(0);
    provision(&desk, "a", "SN1").exits(0);
    provision(&desk, "c", "0123456789012345678901")
        .exits(2)
        .says("leaves 21");
    desk.edit(FOUR, &[]);
    provision(&desk, "a", "SN2")
        .exits(4)
        .says("already passed as SN1");
}

#[test]
fn a_name_that_was_copied_with_the_settings_does_not_make_the_same_pack() {
    let [_, desk, _] = desks();
    provision(&desk, "a", "SN1").exits(0);
    desk.run("--bus sim:state=a settings save golden.mot")
        .exits(0);
    desk.run("--bus sim:state=b,blank,seed=2 flash golden.mot --yes")
        .exits(0);
    provision(&desk, "b", "SN1")
        .exits(4)
        .says("not to be the pack that passed");
}

#[test]
fn a_simulated_pack_with_no_state_file_is_new_each_time() {
    let [desk, ..] = desks();
    for (options, serial, code) in [
        ("blank", 1, 0),
        ("blank", 2, 0),
        ("", 3, 0),
        ("", 4, 0),
        ("blank", 1, 4),
        ("", 3, 4),
    ] {
        desk.run(&format!(
            "--bus sim:{options} provision p.toml --yes --serial {serial}"
        ))
        .exits(code);
    }
}

#[test]
fn a_chip_with_nothing_of_its_own_says_so() {
    let desk = Desk::new();
    desk.edit("raa457100.toml", &[]);
    let record = provision(&desk, "a", "SN1").exits(0).json();
    assert!(
        record["not_tested"]
            .as_array()
            .unwrap()
            .contains(&"identity".into())
    );
    provision(&desk, "a", "SN1").exits(0);
}

#[test]
fn rework_records_the_errors_that_it_found_and_survives_a_cut() {
    for desk in desks().iter().take(2) {
        provision(desk, "a", "SN1").exits(0);
        let rework = provision(desk, "a", "SN1 --recalibrate --operator Ana --lot L7")
            .exits(0)
            .json();
        assert_eq!(
            [&rework["rework"], &rework["operator"], &rework["lot"]],
            [&Value::from(true), &"Ana".into(), &"L7".into()]
        );
        assert_eq!(rework["as_found"][0]["name"], "voltage_of_cell_1_error");
        assert!(rework["constants"]["cell_1_gain"].is_f64() && rework["adapter"] == "simulator");
        provision(desk, "a,open-wire=2", "SN1 --recalibrate")
            .exits(1)
            .says("nothing is stored");
        provision(desk, "a", "SN1").exits(0);
        provision(desk, "b", "SN1").exits(4);
        assert_eq!(desk.files("records/profiles", "toml").len(), 1);
    }
}

#[cfg(unix)]
#[test]
fn records_count_however_they_arrive_and_whatever_becomes_of_the_index() {
    let [desk, ..] = desks();
    let shell =
        |script: &str| Ran::of(desk.program("sh").args(["-c", script]).spawn().unwrap()).exits(0);
    provision(&desk, "a", "SN1").exits(0);
    provision(&desk, "x", "OTHER --records elsewhere").exits(0);
    for harm in [
        "rm -r records/.index",
        "rm records/.index/shards/*",
        "for f in records/.index/shards/*; do sed -i s/SN/XX/ $f; done",
        "echo junk > records/.index/summary",
        "mkdir records/old && mv records/*.json records/old",
    ] {
        shell(harm);
        provision(&desk, "a", "SN2").exits(4).says("passed as SN1");
    }
    shell("cp elsewhere/*.json records");
    provision(&desk, "b", "OTHER").exits(4);
    shell("rm records/old/SN1-*");
    provision(&desk, "a", "SN2").exits(0);
}

#[test]
fn a_record_of_the_first_release_still_holds_its_serial() {
    for desk in desks() {
        provision(&desk, "a", "SN1").exits(0);
        let mut record = records(&desk).remove(0);
        record
            .as_object_mut()
            .unwrap()
            .retain(|key, _| !["identity", "attempt"].contains(&key.as_str()));
        std::fs::write(&desk.files("records", "json")[0], record.to_string()).unwrap();
        provision(&desk, "b", "SN1").exits(4);
        assert_eq!(provision(&desk, "a", "SN1").exits(0).json()["attempt"], 3);
    }
}

#[test]
fn of_several_stations_that_race_for_one_serial_only_one_passes() {
    let [desk, ..] = desks();
    let start = |seed| {
        desk.start(&format!(
            "--bus sim:blank,seed={seed} provision p.toml --yes --serial SN1"
        ))
    };
    let stations: Vec<_> = (0..8).map(start).collect();
    let mut codes: Vec<_> = stations
        .into_iter()
        .map(|child| Ran::of(child).code)
        .collect();
    codes.sort_unstable();
    assert_eq!(codes, [0, 4, 4, 4, 4, 4, 4, 4]);
    let mut attempts: Vec<_> = records(&desk)
        .iter()
        .map(|record| record["attempt"].as_u64())
        .collect();
    attempts.sort_unstable();
    assert_eq!(attempts, (1..=8).map(Some).collect::<Vec<_>>());
}

#[test]
fn a_scan_loses_its_framing_and_anything_doubtful_is_refused() {
    let desk = Desk::new();
    let plain = desk.edit(FOUR, &[]);
    let accept = |scan: &str, profile| packctl::unstable::serial::accept(scan, profile).ok();
    for scan in [
        "\u{2}AB-12\u{3}",
        "]C1AB-12",
        "AB-12 ",
        "\u{200B}AB-12\u{FEFF}",
        "\u{2}]d2AB-12\r",
    ] {
        assert_eq!(accept(scan, &plain).as_deref(), Some("AB-12"), "{scan:?}");
    }
    for scan in [
        "AB\u{1D}12",
        "\u{1B}[AAB12",
        "AB\u{200B}12",
        "AB12AB12",
        "AB12 AB12",
        "000101000101",
        "]C1",
        "A\nB",
    ] {
        assert_eq!(accept(scan, &plain), None, "{scan:?}");
    }
    assert!(accept("00010001", &plain).is_some() && accept("0000000000", &plain).is_some());
    let strict = desk.edit(
        FOUR,
        &[(
            "[provision]",
            "[provision]\nserial_pattern = 'SN-[0-9]{6}|AB1AB1'",
        )],
    );
    for (scan, is_taken) in [
        ("SN-000001", true),
        ("AB1AB1", true),
        ("SN-0000012", false),
        ("XSN-000001", false),
    ] {
        assert_eq!(accept(scan, &strict).is_some(), is_taken, "{scan}");
    }
    desk.write(
        "p.toml",
        "chip = 'raj240080'\n[provision]\nserial_pattern = 'a)(b'",
    );
    desk.run("settings check p.toml")
        .exits(2)
        .says("not a regular expression");
}

#[test]
#[cfg(target_os = "linux")]
fn an_impossible_date_is_refused_and_attempts_keep_their_order_whatever_the_clock() {
    let desk = Desk::on_disk();
    desk.edit(FOUR, &[]);
    desk.write(
        "clock.c",
        "#include <stdlib.h>\n#include <sys/syscall.h>\n#include <time.h>\n#include <unistd.h>\n\
        int clock_gettime(clockid_t clock, struct timespec *time) {\n\
        int result = syscall(SYS_clock_gettime, clock, time);\n\
        if (clock == CLOCK_REALTIME) time->tv_sec = atol(getenv(\"NOW\"));\n\
        return result; }\n",
    );
    let at = |now: u64| {
        let script = format!(
            "cc -shared -fPIC -o clock.so clock.c && NOW={now} LD_PRELOAD=$PWD/clock.so \
             packctl --bus sim:blank,state=a provision p.toml --yes --json --serial SN1"
        );
        Ran::of(desk.program("sh").args(["-c", &script]).spawn().unwrap())
    };
    at(86_400).exits(4).says("clock says 1970-01-02");
    assert_eq!(at(1_800_000_000).exits(0).json()["attempt"], 1);
    assert_eq!(
        at(1_790_000_000)
            .exits(0)
            .says("behind the newest record")
            .json()["attempt"],
        2
    );
}
