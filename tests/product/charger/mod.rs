//! A SCPI bench with a level per cell and a charger.

mod lab;

use packctl::unstable::sim::Supply;
use packctl::unstable::{BenchSpec, Fixture, Flow, Needs, Profile};

#[cfg(unix)]
use crate::bridges::Server;
use crate::support::*;
use lab::*;

const RIGOL: &str = "preset = 'rigol-dp832'";
const BY_HAND: &str = "set = ['VOLT {volts},(@1)', 'CURR {amps},(@1)', 'OUTP 1,(@1)']
off = 'OUTP 0,(@1)'";
const CURRENT: Needs = Needs {
    cells: 0,
    pack: false,
    current: true,
    temperature: false,
    may_stop: false,
};
const MAY_STOP: Needs = Needs {
    may_stop: true,
    ..CURRENT
};

#[test]
fn each_cell_gets_its_own_level_and_only_changes_are_sent() {
    let (lab, levels, seen) = (Lab::new(USUAL), Profile::usual_levels(), &mut 0);
    lab.run(|fixture| {
        assert_eq!(sent(&lab.source, seen, "VOLT ").len(), 2);
        fixture.set_apart(&levels, 2)?;
        let volts = f64::from(levels.apart_mv) / 1e3;
        let expected = format!("VOLT {volts},(@2)");
        assert_eq!(sent(&lab.source, seen, "VOLT "), [expected]);
        let cells = fixture
            .measure(Needs {
                cells: 2,
                ..CURRENT
            })?
            .cells_mv;
        assert!((cells[0] - 3700.0).abs() < 15.0 && (cells[1] - volts * 1e3).abs() < 15.0);
        Ok(())
    })
    .unwrap();
}

#[test]
fn one_source_channel_sets_no_cell_apart() {
    let lab = Lab::new(Plan {
        pack: "cells=2,unpowered",
        channels: 1,
        ..USUAL
    });
    let abilities = on_bench(&lab.desk, "bench.toml", &lab.pack, |on| Ok(on.abilities)).unwrap();
    assert!(abilities.cell_source && !abilities.each_cell);
}

#[test]
fn a_charge_current_reads_negative_on_whichever_meter_sees_it() {
    for charger in [(Supply::Dp832, RIGOL), (Supply::Large, KEYSIGHT)] {
        for has_series_meter in [true, false] {
            let lab = Lab::new(Plan {
                charger,
                has_series_meter,
                ..USUAL
            });
            // The two would cancel if both were on.
            let flows = [
                Flow::Discharge(500),
                Flow::Charge(500),
                Flow::Discharge(500),
            ];
            lab.run(|fixture| {
                for (flow, ma) in flows.into_iter().zip([506.0, -496.0, 506.0]) {
                    fixture.set(3700, flow)?;
                    let measured = fixture.measure(CURRENT)?.discharge_ma;
                    assert!((measured - ma).abs() < 1.0, "{flow:?}: {measured}");
                }
                Ok(())
            })
            .unwrap();
            let own_readings = lab.charger.log().iter().any(|line| line.contains("MEAS"));
            assert_eq!(own_readings, !has_series_meter);
        }
    }
}

#[test]
fn a_charger_whose_current_cannot_be_measured_is_not_offered() {
    for has_series_meter in [true, false] {
        let charger = (Supply::Large, BY_HAND);
        let lab = Lab::new(Plan {
            charger,
            has_series_meter,
            ..USUAL
        });
        let abilities = lab.run(|fixture| Ok(fixture.abilities)).unwrap();
        assert_eq!(abilities.charge, has_series_meter);
        assert_eq!(abilities.max_charge_ma, has_series_meter.then_some(2000.0));
    }
}

#[test]
fn the_voltage_limit_follows_the_packs_own_cells_and_is_off_while_they_fall() {
    let top = "charger_headroom = '0.6 V'";
    let (lab, seen) = (
        Lab::new(Plan {
            top,
            channels: 4,
            ..USUAL
        }),
        &mut 0,
    );
    lab.run(|fixture| {
        fixture.set(4000, Flow::Charge(500))?;
        assert_eq!(sent(&lab.charger, seen, "VOLT "), ["VOLT 8.6,(@1)"]);
        fixture.set(4100, Flow::Charge(500))?;
        assert_eq!(sent(&lab.charger, seen, "OUTP "), ["OUTP 1,(@1)"]);
        fixture.set(3500, Flow::Charge(500))?;
        assert_eq!(
            sent(&lab.charger, seen, "OUTP "),
            ["OUTP 0,(@1)", "OUTP 1,(@1)"]
        );
        Ok(())
    })
    .unwrap();
    let charge = |fixture: &mut Fixture| fixture.set(3700, Flow::Charge(500));
    let error = on_bench(&lab.desk, "bench.toml", &lab.pack, charge).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("until the cells have been measured")
    );
}

#[test]
fn a_charger_is_not_switched_on_above_its_ceiling_or_after_a_refused_setting() {
    for (top, ma, words) in [
        ("max_charge_current = '400 mA'", 500, "ceiling of 400 mA"),
        ("max_charge_current = '8 A'", 6000, "it reports"),
    ] {
        let charger = (
            Supply::Dp832,
            "preset = 'rigol-dp832'\nrated_current = '8 A'",
        );
        let lab = Lab::new(Plan {
            top,
            charger,
            ..USUAL
        });
        let error = lab.run(|fixture| fixture.set(3700, Flow::Charge(ma)));
        assert!(error.unwrap_err().to_string().contains(words), "{words}");
        assert!(!lab.charger.log().contains(&"OUTP 1,(@1)".into()));
    }
}

#[test]
fn a_current_that_stops_or_wanders_fails_nothing_and_takes_one_reading() {
    let pack = "cells=2,charger-unplugged";
    let (lab, seen) = (Lab::new(Plan { pack, ..USUAL }), &mut 0);
    lab.run(|fixture| {
        fixture.set(3700, Flow::Charge(500))?;
        sent(&lab.ammeter, seen, "");
        assert!(fixture.measure(MAY_STOP)?.discharge_ma.abs() < 1.0);
        assert_eq!(sent(&lab.ammeter, seen, ""), ["READ?"]);
        lab.ammeter.never_settle();
        fixture.set(3700, Flow::Discharge(500))?;
        assert!(sent(&lab.ammeter, seen, "READ?").len() <= 10);
        fixture.measure(MAY_STOP)
    })
    .unwrap();
}

#[test]
fn a_charger_that_was_left_on_goes_off_at_the_start() {
    let lab = Lab::new(USUAL);
    let log = lab.run(|_| Ok(lab.charger.log())).unwrap();
    assert_eq!(log[..3], ["*IDN?", "*CLS", "OUTP 0,(@1)"]);
}

#[test]
fn an_unsafe_charger_table_is_refused() {
    let source = "address = 'serial:COM3'\npreset = 'rigol-dp832'";
    for (keys, words) in [
        ("", "both use channel 1"),
        ("channels = [2, 3]", "one channel"),
        ("channels = [2]\nset = 'CURR {amps}'", "must use {volts}"),
        ("channels = [2]\nset = 'VOLT {volts}'", "must use {amps}"),
        ("channels = [2]\nread = 'MEAS'", "must be a query"),
    ] {
        let desk = Desk::new();
        let tables =
            ["cell_source", "cell_meter", "charger"].map(|at| format!("[{at}]\n{source}\n"));
        desk.write("bench.toml", &(tables.concat() + keys));
        let error = BenchSpec::parse("bench.toml", &desk.path(""))
            .err()
            .unwrap();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[cfg(unix)]
#[test]
fn the_served_bench_reaches_the_levels_of_a_protection_test() {
    let desk = Desk::new();
    let _server = Server::start(
        &desk,
        "--bus sim:uncalibrated sim serve --bench-file bench.toml",
    );
    on_bench(&desk, "bench.toml", &simulator(""), |fixture| {
        fixture.confirm_ready(4)?;
        for (mv, flow, ma) in [
            (3700, Flow::Discharge(9000), 9108.0),
            (4350, Flow::Charge(4000), -3968.0),
        ] {
            fixture.set(mv, flow)?;
            let measured = fixture
                .measure(Needs {
                    cells: 4,
                    ..CURRENT
                })?
                .discharge_ma;
            assert!((measured - ma).abs() < 1.0, "{measured}");
        }
        Ok(())
    })
    .unwrap();
}

#[cfg(unix)]
#[test]
fn the_example_bench_program_sets_each_cell_and_charges() {
    if !crate::tools::is_installed("python3") {
        return;
    }
    let (lab, levels) = (Lab::new(USUAL), Profile::usual_levels());
    let [source, charger, load, scanner] = [&lab.source, &lab.charger, &lab.load, &lab.scanner]
        .map(|served| served.address().trim_start_matches("tcp:"));
    let spec = format!(
        "exec:python3 {ROOT}/scripts/exec_bench.py --cells 2 --source {source} \
         --charger {charger} --load {load} --scanner {scanner}"
    );
    on_bench(&lab.desk, &spec, &lab.pack, |fixture| {
        fixture.set_apart(&levels, 2)?;
        let cells = fixture
            .measure(Needs {
                cells: 2,
                ..CURRENT
            })?
            .cells_mv;
        assert!((cells[1] - f64::from(levels.apart_mv)).abs() < 15.0);
        fixture.set(3700, Flow::Charge(500))?;
        assert!((fixture.measure(CURRENT)?.discharge_ma + 496.0).abs() < 1.0);
        Ok(())
    })
    .unwrap();
    assert!(!lab.pack.sources_are_on());
}
