//! Telling a Smart Battery from the RAJ240, which has the same address.

use packctl::unstable::sim::Simulator;
use packctl::{Battery, Code};

use crate::desk::Desk;
use crate::sbs_support::*;
use crate::tables::row;

fn simulate(chip: &str, options: &str) -> Simulator {
    Simulator::new(options, Some(chip), None).unwrap()
}

fn detect(simulator: &Simulator) -> packctl::Result<Battery> {
    Battery::on_bus(simulator.clone(), simulator.clock(), None, None)
}

#[track_caller]
fn assert_detected_and_read(options: &str) {
    let simulator = simulate("sbs", options);
    let mut battery = detect(&simulator).unwrap_or_else(|error| panic!("{options}: {error}"));
    assert_eq!(battery.chip(), "sbs", "{options}");
    let readings = battery.read_all();
    assert!(readings.len() >= 37, "{options}");
    for reading in readings {
        assert!(reading.error().is_none(), "{options}: {reading:?}");
    }
    assert_eq!(simulator.peek(0, 1), [0], "writes to `{options}`");
}

#[test]
fn every_combination_of_quirks_is_detected_and_read() {
    let all = combinations(&[
        &VERSIONS,
        &WAYS_OF_LACKING,
        &["cell-words=cells", "cell-words=junk", "cell-words=none"],
        &["", "capacity-mode"],
        &["", "vscale=1,ipscale=2"],
        &["", "locked-out", "alarms=0xDB00"],
        &[
            "",
            "worn",
            "lost-capacity",
            "design-mah=0",
            "full-mah=0",
            "design-mah=0,full-mah=0",
        ],
        &["cells=1", "cells=4"],
    ]);
    for options in all {
        assert_detected_and_read(&options);
    }
}

#[test]
fn the_real_packs_are_detected_however_they_lack_a_command() {
    for options in REAL_PACKS {
        assert_detected_and_read(options);
    }
    for options in combinations(&[&REAL_PACKS, &WAYS_OF_LACKING]) {
        assert_detected_and_read(&options);
    }
}

/// A pack that repeats itself can show any word at the RAJ240's mode command, 0x41.
#[test]
fn a_repeated_answer_is_not_taken_for_a_raj240s_mode() {
    for word in 0..=0xFF {
        let simulator = simulate("sbs", &format!("lacking=repeat,design-mah={word}"));
        assert_eq!(simulator.exchange(0x0B, &[0x18], 2).unwrap(), [word, 0]);
        assert_eq!(detect(&simulator).unwrap().chip(), "sbs", "{word:#04X}");
    }
}

#[test]
fn a_raj240_is_never_taken_for_one() {
    let states = [
        "",
        "blank",
        "uncalibrated",
        "half-calibrated",
        "no-extras",
        "firmware=0x0610",
    ];
    for part in [
        "raj240045",
        "raj240075",
        "raj240080",
        "raj240090",
        "raj240100",
    ] {
        for options in combinations(&[&states, &["", "absent-reads-zero"]]) {
            let chip = detect(&simulate(part, &options)).unwrap().chip();
            assert!(chip.starts_with("raj240"), "{part} `{options}` is {chip}");
        }
        let in_boot = detect(&simulate(part, "boot")).map(|battery| battery.chip());
        assert_ne!(in_boot.ok(), Some("sbs"), "{part}");
    }
}

#[test]
fn scan_names_it() {
    for options in dialects().into_iter().chain(REAL_PACKS.map(String::from)) {
        let run = Desk::new("sbs", "").run_on(&format!("sim:chip=sbs,{options}"), "scan");
        assert_eq!(run.exit, 0, "{options}: {}", run.json);
        assert_eq!(run.rows("devices").len(), 1, "{options}");
        assert_eq!(
            row(run.rows("devices"), "address", 0x0B)["chip"],
            "sbs",
            "{options}"
        );
    }
}

#[test]
fn a_sleeping_pack_gets_the_advice_to_try_a_charger() {
    for line in ["read", "read --all", "doctor"] {
        let run = Desk::new("sbs", "asleep").run(line);
        let error = &run.json["error"];
        assert_eq!(
            (run.exit, error["code"].as_str()),
            (3, Some("no-answer")),
            "{line}"
        );
        assert!(
            error["next"].as_str().unwrap().contains("charger"),
            "{error}"
        );
    }
}

#[test]
fn a_sleeping_pack_is_found_once_a_charger_wakes_it() {
    let simulator = simulate("sbs", "asleep,cell-mv=3750,held-cells");
    let error = detect(&simulator).err().map(|error| error.code());
    assert_eq!(error, Some(Code::NoAnswer));
    simulator.change_world(|world| world.current_ma = 500.0);
    let mut battery = detect(&simulator).unwrap();
    assert_eq!(battery.chip(), "sbs");
    let readings = battery.read(&["voltage", "current"]).unwrap();
    assert_eq!(
        [readings[0].number(), readings[1].number()],
        [Some(11250.0), Some(500.0)]
    );
}
