//! What goes on, when, and that it is seen to go off.

use std::time::Duration;

use packctl::unstable::sim::{Habits, Model, Supply};
use packctl::unstable::{Fixture, Flow};

use super::rack::*;
#[cfg(unix)]
use crate::support::*;

fn load(fixture: &mut Fixture) -> packctl::Result<()> {
    fixture.set(3700, Flow::Discharge(500))?;
    fixture.confirm_ready(2)
}

/// A DP832 that was left at 24 V, with `keys` for its table.
fn left_at_24_volts(keys: &str) -> Rack {
    let keys = format!("channels = [1, 2]\noff = [':INST:NSEL {{channel}}', ':OUTP OFF']\n{keys}");
    let source = ("cell_source", Model::Dp832, keys.as_str());
    let rack = Rack::new("cells=2", "", &[source, RIGOL_LOAD, SCANNER, AMMETER]);
    rack.at(Model::Dp832)
        .operate(&[":INST:NSEL 1;:SOUR:VOLT 24;:INST:NSEL 2;:SOUR:VOLT 24"]);
    rack
}

#[test]
fn a_typo_in_set_switches_nothing_on_and_the_same_list_without_it_works() {
    for (preset, has_queue) in [("preset = 'rigol-dp832'", true), ("", true), ("", false)] {
        for set in [
            "[':INST:NSEL {channel}', ':SOUR:VOLT {volts}', ':SOUR:CURR {amps}', ':OUTP ON']",
            "[':INST:NSEL {channel}', ':outp 1', ':SOUR:CURR {amps}', ':SOUR:VOLT {volts}']",
            "':INST:NSEL {channel};:SOUR:VOLT {volts};:SOUR:CURR {amps};:OUTP ON'",
        ] {
            for header in ["VOLT ", "VLOT "] {
                let rack =
                    left_at_24_volts(&format!("{preset}\nset = {}", set.replace("VOLT ", header)));
                if !has_queue {
                    rack.at(Model::Dp832)
                        .change_habits(|habits| habits.no_error = None);
                }
                let outcome = rack.run(load).map(|()| rack.warned());
                let highest_mv = rack.wiring.take_highest_input_mv();
                let expected = if header == "VOLT " {
                    (Some(String::new()), 3700.0)
                } else {
                    (None, 0.0)
                };
                assert_eq!(
                    (outcome.ok(), highest_mv),
                    expected,
                    "{preset} {set} {has_queue}"
                );
            }
        }
    }
}

#[test]
fn every_channel_is_set_up_set_and_read_back_before_any_goes_on() {
    let rack = Rack::new("cells=2", "", &[NGI, SCANNER]);
    rack.run(|_| Ok(())).unwrap();
    let log = rack.at(NGI.1).log();
    let at = |line: &str| log.iter().position(|own| own == line).unwrap();
    assert!(at("OUTP2:MODE 0") < at("SOUR1:VOLT 3.7"));
    assert!(at("SOUR2:OUTCURR?") < at("OUTP1:ONOFF 1"));
}

#[test]
fn what_cannot_be_checked_is_warned_of() {
    let rack = left_at_24_volts(
        "read_back = []\nset = [':INST:NSEL {channel}', ':SOUR:VOLT {volts}', ':OUTP ON']",
    );
    rack.run(load).unwrap();
    assert!(
        rack.warned()
            .ends_with("its setting is not read back; give `read_back`")
    );
}

#[test]
fn a_source_that_comes_to_ignore_off_fails_the_run_even_where_the_pack_hides_it() {
    let charger = (
        "charger",
        Model::Charger(Supply::Dp832),
        "preset = 'rigol-dp832'",
    );
    for (model, line, flow) in [
        (Model::Dl3021, ":SOUR:INP:STAT OFF", Flow::Discharge(500)),
        (charger.1, ":OUTP OFF", Flow::Charge(500)),
        (Model::Abs, "OUTP2 0", Flow::None),
    ] {
        let parts = [ABS, charger, RIGOL_LOAD, SCANNER, AMMETER];
        let rack = Rack::new("cells=2,load-unplugged,charger-unplugged", "", &parts);
        let outcome = rack.run(|fixture| {
            fixture.confirm_ready(2)?;
            rack.at(model).ignore(line);
            fixture.set(3700, flow)
        });
        assert!(says_bench_may_be_on(&fails(outcome, "and not 0 or OFF")));
    }
}

#[test]
fn a_source_that_cannot_be_asked_is_measured() {
    let mute_load = ("load", RIGOL_LOAD.1, "preset = 'rigol-dl3021'\nstate = []");
    let rack = Rack::new("cells=2,unpowered", "", &[ABS, mute_load, SCANNER, AMMETER]);
    rack.at(RIGOL_LOAD.1).ignore(":SOUR:INP:STAT OFF");
    assert!(says_bench_may_be_on(&fails(
        rack.run(load),
        "506 mA still flows"
    )));

    let keys = format!("{}\nstate = []\noff = '*CLS'", ABS.2);
    let rack = Rack::new("cells=2", "", &[(ABS.0, ABS.1, &keys), SCANNER]);
    assert!(says_bench_may_be_on(&fails(
        rack.run(|_| Ok(())),
        "cell 1 still has"
    )));
}

#[test]
fn each_habit_of_the_wire_has_its_key_or_needs_none() {
    type Change = fn(&mut Habits);
    let cases: [(Change, &str); 8] = [
        (|habits| habits.no_error = Some("0 No Error"), ""),
        (|habits| habits.no_error = Some("+0.000"), ""),
        (|habits| habits.reply_end = "\r", ""),
        (|habits| habits.reply_end = "\n\0", ""),
        (|habits| habits.command_end = "\r\n", "terminator = 'CR LF'"),
        (|habits| habits.command_end = "\r", "terminator = \"\\r\""),
        (
            |habits| habits.gap = Duration::from_millis(30),
            "gap = '30 ms'",
        ),
        (|habits| habits.garbles_bursts = true, "opc = true"),
    ];
    for (change, key) in cases {
        let run = |key: &str| {
            let rack = left_at_24_volts(&format!("preset = 'rigol-dp832'\n{key}"));
            rack.at(Model::Dp832).change_habits(change);
            rack.run(load)
        };
        run(key).unwrap();
        assert_eq!(run("").is_ok(), key.is_empty(), "{key}");
    }
}

#[test]
fn a_load_gets_its_range_and_a_clamped_level_never_goes_on() {
    let source = (
        "cell_source",
        Model::CellSimulator,
        "preset = 'keysight-e36312a'
        channels = [1, 2]\nrated_current = '20 A'",
    );
    let draw = |fixture: &mut Fixture| fixture.set(3700, Flow::Discharge(8000));
    for load in [RIGOL_LOAD, SIGLENT_LOAD] {
        let rack = Rack::new("cells=2", "max_current = '9 A'", &[source, load, SCANNER]);
        rack.run(draw).unwrap();
        assert_eq!(rack.pack.applied().largest_discharge_ma, 8000.0);
    }
    let rack = Rack::new(
        "cells=2",
        "max_current = '9 A'",
        &[source, SIGLENT_LOAD, SCANNER],
    );
    rack.at(SIGLENT_LOAD.1).ignore(":CURR:IRANG 30");
    fails(rack.run(draw), "gives 5.000, and not 8");
    assert_eq!(rack.pack.applied().largest_discharge_ma, 0.0);
}

#[cfg(unix)]
#[test]
fn a_program_must_be_seen_to_go_off_but_may_end_or_fail_once_it_has() {
    let stop = "*'_ma\":0'*) ma=0";
    for (cases, after_off, failure) in [
        (stop, "mv=0", None),
        (stop, "echo '{\"ok\": true}'; exit", None),
        (
            stop,
            "failure=', \"error\": \"unpowered\"'; echo '{\"ok\": true}'; continue",
            None,
        ),
        (stop, ":", None),
        // Once unpowered, the pack would hide this load.
        ("never) :", "mv=0; ma=0", Some("500 mA still flows")),
    ] {
        let desk = Desk::new();
        let script = format!(
            r#"mv=3700; ma=0; while read -r line; do
            case $line in *'_ma":500'*) ma=500 ;; {cases} ;; *off*) {after_off} ;; esac
            echo "{{\"ok\": true, \"cell_source\": true, \"cells_mv\": [$mv, $mv],\
            \"pack_mv\": 7400, \"discharge_ma\": $ma$failure}}"; done"#
        );
        desk.write("bench.sh", &script);
        let ran = desk.run(
            "--bus sim:cells=2,cell-mv=3700,current-ma=-500 verify --bench 'exec:sh bench.sh'",
        );
        match failure {
            None => ran.exits(0),
            Some(words) => ran.exits(3).says(words).says("the bench may still be on"),
        };
    }
}
