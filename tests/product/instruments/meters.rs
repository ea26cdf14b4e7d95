//! A reference must be good enough, and fresh.

use std::time::Duration;

use packctl::Code;
use packctl::unstable::sim::{Model, Probe, Supply};
use packctl::unstable::{Flow, Needs, Profile};

use super::rack::*;
use crate::support::*;

const TESTED: &str = "raj240080-4s-tested.toml";

#[test]
fn a_reference_worse_than_the_tolerance_is_refused_and_one_near_it_is_warned_of() {
    let scanner = |accuracy| format!("{}\naccuracy = '{accuracy}'", SCANNER.2);
    let (poor, fair) = (scanner("0.1 % + 1 mV"), scanner("±2 mV"));
    let pack_meter = "read = 'MEAS:VOLT:DC? (@120)'\naccuracy = '0.5 % + 10 mV'";
    for (meters, is_refused, words) in [
        (
            &[("cell_meter", DP832.1, DP832.2)][..],
            true,
            "a cell to ±12.1 mV",
        ),
        (
            &[("cell_meter", SCANNER.1, &*poor)],
            true,
            "a cell to ±5.2 mV",
        ),
        (
            &[("cell_meter", SCANNER.1, &*fair)],
            false,
            "a cell to ±2 mV",
        ),
        (
            &[SCANNER, ("pack_meter", SCANNER.1, pack_meter)],
            true,
            "the pack to ±0.64 %",
        ),
        (
            &[SCANNER, ("current_meter", SIGLENT_LOAD.1, SIGLENT_LOAD.2)],
            false,
            "±2.75 mA",
        ),
        (
            &[SCANNER, ("current_meter", RIGOL_LOAD.1, RIGOL_LOAD.2)],
            false,
            "±20.25 mA",
        ),
    ] {
        let rack = Rack::new("cells=2", "", &[&[DP832, SIGLENT_LOAD], meters].concat());
        let outcome = rack.run(|_| Ok(()));
        if is_refused {
            assert_eq!(fails(outcome, words).code(), Code::Refused);
            assert_eq!(rack.wiring.take_highest_input_mv(), 0.0);
        } else {
            outcome.unwrap();
            assert!(rack.warned().contains(words), "{}", rack.warned());
        }
    }
}

#[test]
fn each_meter_is_tried_before_anything_goes_on() {
    let thermometer = ("thermometer", Model::Thermometer, "read = 'MEAS:TEMP?'");
    let pack_meter = ("pack_meter", Model::Dmm34461a(Probe::Pack), AMMETER.2);
    for (part, query) in [
        (thermometer, "MEAS:TEMP?"),
        (pack_meter, "READ?"),
        (AMMETER, "READ?"),
        (SCANNER, "MEAS:VOLT:DC? AUTO,DEF,(@102)"),
    ] {
        let rack = Rack::new(
            "cells=2",
            "",
            &[&USUAL[..], &[thermometer, pack_meter]].concat(),
        );
        rack.at(part.1).ignore(query);
        fails(rack.run(|_| Ok(())), &format!("{} at", part.0));
        assert_eq!(rack.wiring.take_highest_input_mv(), 0.0);
    }
}

#[test]
fn stale_readings_do_not_agree_with_or_without_a_dwell() {
    for dwell in ["", "dwell = '480 ms'"] {
        let keys = [SCANNER.2, AMMETER.2].map(|keys| format!("{keys}\n{dwell}"));
        let meters = [
            (SCANNER.0, SCANNER.1, &*keys[0]),
            (AMMETER.0, AMMETER.1, &*keys[1]),
        ];
        let rack = Rack::new("cells=2", "", &[DP832, RIGOL_LOAD, meters[0], meters[1]]);
        for (_, model, _) in meters {
            rack.at(model)
                .change_habits(|habits| habits.sample_time = Duration::from_millis(480));
        }
        let needs = Needs {
            cells: 2,
            current: true,
            ..Needs::default()
        };
        rack.run(|fixture| {
            for (mv, ma) in [(3700, 500), (3660, 500), (3660, 550), (3760, 500)] {
                fixture.set(mv, Flow::Discharge(ma))?;
                let seen = fixture.measure(needs)?;
                assert!(
                    (seen.cells_mv[1] - rack.pack.world().cells_mv[1]).abs() < 0.2,
                    "{mv}"
                );
                assert!(
                    (seen.discharge_ma - 1.012 * f64::from(ma)).abs() < 0.2,
                    "{ma}"
                );
            }
            Ok(())
        })
        .unwrap();
    }
}

/// The example rack around the tested profile's pack. Its meters repeat a reading for `lag_ms`.
fn example_rack(lag_ms: u64, pack: &str) -> (Rack, Profile) {
    let profile = load(example(TESTED));
    let dwell = format!("_meter]\ndwell = '{lag_ms} ms'");
    let text = std::fs::read_to_string(example("bench.toml"))
        .unwrap()
        .replace("_meter]", &dwell);
    let cells = (1..=4).map(|cell| (format!("tcp:192.0.2.2{cell}:5025"), Model::N7950a(cell)));
    let others = [
        ("tcp:192.0.2.13:5555", Model::Dl3021),
        ("tcp:192.0.2.14:5025", Model::Scanner),
        ("tcp:192.0.2.15:5025", AMMETER.1),
        ("tcp:192.0.2.16:5025", Model::Charger(Supply::Large)),
        ("serial:/dev/ttyUSB1", Model::Thermometer),
    ];
    let models = cells.chain(others.map(|(address, model)| (address.into(), model)));
    let rack = Rack::of_file(built_for(&profile, pack), &text, models);
    for meter in ["tcp:192.0.2.14:5025", "tcp:192.0.2.15:5025"] {
        let sample_time = Duration::from_millis(lag_ms);
        rack.by_address[meter].change_habits(|habits| habits.sample_time = sample_time);
    }
    rack.desk.flash(&rack.pack, &profile).unwrap();
    rack.calibrate(&profile.levels()).unwrap();
    (rack, profile)
}

#[test]
fn the_example_rack_runs_every_protection_test_on_quick_meters_and_slow_ones() {
    for lag_ms in [0, 200] {
        let (rack, profile) = example_rack(lag_ms, "blank");
        assert_eq!(rack.protect(&profile).unwrap().len(), 6);
        assert_eq!(
            (rack.warned(), rack.wiring.any_is_on()),
            (String::new(), false)
        );
    }
}

#[test]
fn a_slow_meter_never_makes_a_late_trip_look_on_time() {
    for (lag_ms, words) in [
        (0, "does not act in time"),
        (200, "does not act in time"),
        (2500, "the meters took longer"),
    ] {
        let (rack, profile) = example_rack(lag_ms, "blank,slow-protection=under_voltage");
        fails(rack.protect(&profile), words);
    }
}

#[test]
fn a_cell_simulators_own_slow_meter_calibrates_and_times_a_trip() {
    let mut profile = load(example(TESTED));
    profile
        .protection_tests
        .retain(|test| test.name() == "under_voltage");
    let keys = "preset = 'ngi-n83624'\nchannels = [1, 2, 3, 4]";
    let parts = [
        (NGI.0, NGI.1, keys),
        (NGI_METER.0, NGI.1, keys),
        RIGOL_LOAD,
        AMMETER,
    ];
    let rack = Rack::around(built_for(&profile, "blank"), "", &parts);
    rack.desk.flash(&rack.pack, &profile).unwrap();
    rack.calibrate(&profile.levels()).unwrap();
    assert_eq!(rack.protect(&profile).unwrap().len(), 1);
}
