//! `watch` over hours, and jobs at the limits of a machine.

#[cfg(unix)]
use std::io::{BufRead, BufReader};
#[cfg(unix)]
use std::process::Child;
use std::sync::Arc;

use packctl::unstable::record::Outcome;
#[cfg(unix)]
use packctl::unstable::sim::{BridgeKind, ServedBridge};
use packctl::unstable::slots::Slot;
use packctl::unstable::{BusSpec, Consent, Unattended};

use crate::support::*;

#[cfg(unix)]
fn send(child: &Child, signal: &str) {
    let sent = std::process::Command::new("kill")
        .args([signal, &child.id().to_string()])
        .status();
    assert!(sent.unwrap().success());
}

#[cfg(unix)]
fn rows(child: &mut Child) -> impl Iterator<Item = String> + use<> {
    BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap)
}

#[cfg(unix)]
fn shell(desk: &Desk, script: &str) -> Child {
    desk.program("sh").args(["-c", script]).spawn().unwrap()
}

#[test]
fn a_torn_row_or_header_keeps_the_next_rows_whole() {
    let desk = Desk::new();
    let header = "time,elapsed_s,voltage,simulated,error\n";
    for (torn, lines) in [
        (&header[..9], 2),
        (&format!("{header}2026-01-01T00:00:00Z,0.0"), 3),
        (&format!("{header}x,1,,true,\"no, answ"), 3),
    ] {
        desk.write("log.csv", torn);
        desk.run("--bus sim watch voltage --count 1 --csv log.csv")
            .exits(0);
        let log = desk.read("log.csv");
        assert!(
            log.starts_with(header) && log.lines().count() == lines,
            "{log}"
        );
        let mut reader = csv::ReaderBuilder::new()
            .flexible(true)
            .from_reader(log.as_bytes());
        assert_eq!(&reader.records().last().unwrap().unwrap()[2], "14979");
    }
}

#[cfg(unix)]
#[test]
fn under_nohup_a_hang_up_is_survived() {
    let desk = Desk::new();
    let watch = "packctl --bus sim:realtime watch --interval 20ms --count 20";
    for (start, code) in [("nohup", 0), ("env --default-signal=HUP", 130)] {
        let mut child = shell(&desk, &format!("exec {start} {watch}"));
        let mut rows = rows(&mut child);
        rows.nth(1).unwrap();
        send(&child, "-HUP");
        rows.for_each(drop);
        assert_eq!(child.wait().unwrap().code(), Some(code), "{start}");
    }
}

#[cfg(unix)]
#[test]
fn an_adapter_that_is_plugged_in_again_is_reopened() {
    for (kind, name) in [
        (BridgeKind::UsbIss, "usb-iss"),
        (BridgeKind::I2cDriver, "i2cdriver"),
    ] {
        let (desk, pack) = (Desk::new(), simulator("realtime"));
        let plug = || {
            let bridge = ServedBridge::start(kind, pack.clone()).unwrap();
            std::os::unix::fs::symlink(bridge.path(), desk.path("port")).unwrap();
            bridge
        };
        let bridge = plug();
        let mut child = desk.start(&format!(
            "--bus {name}:./port watch voltage --interval 50ms --duration 1min"
        ));
        let mut rows = rows(&mut child);
        rows.find(|row| row.ends_with("true,")).unwrap();
        std::fs::remove_file(desk.path("port")).unwrap();
        drop(bridge);
        rows.find(|row| row.contains("cannot open")).unwrap();
        let _bridge = plug();
        rows.find(|row| row.ends_with("true,")).unwrap();
        send(&child, "-INT");
        assert_eq!(child.wait().unwrap().code(), Some(130));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_time_follows_a_clock_that_is_set() {
    let desk = Desk::on_disk();
    desk.write(
        "step.c",
        "#include <sys/syscall.h>\n#include <time.h>\n#include <unistd.h>\n\
        int clock_gettime(clockid_t clock, struct timespec *time) {\n\
        int result = syscall(SYS_clock_gettime, clock, time);\n\
        if (clock == CLOCK_REALTIME && access(\"set\", F_OK)) time->tv_sec %= 1000000;\n\
        return result; }\n",
    );
    let mut child = shell(
        &desk,
        "cc -shared -fPIC -o step.so step.c && LD_PRELOAD=$PWD/step.so exec \
         packctl --bus sim:realtime watch --interval 20ms --count 3000",
    );
    let mut rows = rows(&mut child).skip(1);
    assert!(rows.next().unwrap().starts_with("1970-"));
    desk.write("set", "");
    assert!(rows.any(|row| row.starts_with("20")));
    send(&child, "-INT");
    child.wait().unwrap();
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_wait_for_a_fifo() {
    let desk = Desk::new();
    Ran::of(shell(&desk, "mkfifo p.toml")).exits(0);
    let child = desk.start("--json settings check p.toml");
    // This returns once the reader has opened its end.
    let _writer = std::fs::File::create(desk.path("p.toml")).unwrap();
    send(&child, "-INT");
    assert_eq!(
        Ran::of(child).exits(130).json()["error"]["code"],
        "interrupted"
    );
}

#[cfg(unix)]
#[test]
fn large_inputs_are_refused_or_read_under_a_memory_cap() {
    let desk = Desk::new();
    let capped = |megabytes: usize, line: &str| {
        Ran::of(shell(
            &desk,
            &format!("ulimit -v {}; exec packctl {line}", megabytes << 10),
        ))
    };
    let provision = format!(
        "provision {} --station {} --units u.csv --yes",
        example("raj240080-4s.toml"),
        example("station.toml")
    );
    for row in [
        "1\n",
        "1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1\n",
    ] {
        desk.write(
            "u.csv",
            &format!("serial\n{}", row.repeat(16_000_000 / row.len())),
        );
        capped(250, &provision)
            .exits(2)
            .says("the limit for a unit list");
    }
    desk.write(
        "p.toml",
        &format!(
            "chip = 'raj240080'\n[settings]\n{} = [\n{}]",
            "k".repeat(60_000),
            "1,\n".repeat(300_000)
        ),
    );
    capped(250, "settings check p.toml")
        .exits(2)
        .says("the limit for a TOML file");
    desk.run("--bus sim --trace t read").exits(0);
    let trace = desk.read("t");
    let last = trace
        .lines()
        .last()
        .unwrap()
        .replace("\"name\":\"", &format!("\"name\":\"{}", "x".repeat(4000)))
        + "\r\n";
    desk.write("t", &(trace + &last.repeat(25_000)));
    capped(250, "--bus replay:t read")
        .exits(3)
        .says("nothing more");
}

#[cfg(unix)]
#[test]
fn a_slot_whose_thread_cannot_start_ends_in_an_error_record() {
    let desk = Desk::new();
    let slots: String = (0..64)
        .map(|seed| format!("[[slot]]\nbus = 'sim:chip=raa457100,realtime,seed={seed}'\n"))
        .collect();
    desk.write("s.toml", &slots);
    desk.write(
        "u.csv",
        &(0..64)
            .map(|serial| format!("{serial}\n"))
            .collect::<String>(),
    );
    let script = format!(
        "ulimit -v 1000000; RUST_MIN_STACK=500000000 exec packctl provision {} --station s.toml \
         --units u.csv --yes",
        example("raa457100.toml")
    );
    Ran::of(shell(&desk, &script))
        .exits(3)
        .says("cannot start a thread");
    assert_eq!(crate::line::records(&desk).len(), 64);
}

#[test]
fn a_panic_is_an_error_record() {
    let (desk, profile) = (Desk::new(), load(example("raj240080-4s.toml")));
    let job = desk.job(&simulator(""), &profile, "1");
    let slot = Slot {
        name: None,
        bus: BusSpec::Sim(String::new()),
        bench: None,
    };
    let attempt = job.run_on(&slot, "1", Arc::new(Unattended(Consent::Given)), |_| {
        panic!("on purpose")
    });
    assert_eq!(attempt.record.outcome, Outcome::Error);
    assert!(
        crate::line::records(&desk)[0]["error"]["message"]
            .as_str()
            .unwrap()
            .contains("on purpose")
    );
}

#[test]
fn a_cut_trace_and_an_image_with_comments_are_read() {
    let desk = Desk::new();
    desk.run("--bus sim --trace t watch --count 3").exits(0);
    let trace = desk.read("t");
    desk.write("t", &trace[..trace.len() - 20]);
    desk.run("trace show t").exits(0).says("is cut short");
    desk.run("--bus replay:t watch --count 3")
        .exits(3)
        .says(",14980,");
    for (name, remark) in [("s.hex", "Made by hand\n"), ("s.mot", "")] {
        desk.run(&format!("--bus sim settings save {name}"))
            .exits(0);
        let clean = desk.read(name);
        desk.write(
            name,
            &format!(
                "; rev: B\n{remark}{}// end\n",
                clean.replacen('\n', " ; first\n# next\n", 1)
            ),
        );
        desk.run(&format!("--bus sim settings diff {name}"))
            .exits(0);
    }
    desk.write("s.hex", &desk.read("s.hex").replacen("\n:10", "\n10", 2));
    desk.run("--chip raj240080 settings check s.hex")
        .exits(2)
        .says("line ");
}
