use serde_json::{Value, json};

use super::*;
use crate::error::Code;
use crate::sim::Applied;

fn answer(pack: &Simulator, request: Value) -> Value {
    serde_json::from_str(&pack.answer_bench_line(&request.to_string())).unwrap()
}

#[test]
fn a_short_list_repeats_its_last_level() {
    let pack = pack("");
    pack.settle_at(&cells_at(&[3500.0, 3900.0])).unwrap();
    let cells_mv = pack.take_readings().cells_mv;
    for (cell, level) in [3500.0, 3900.0, 3900.0, 3900.0].into_iter().enumerate() {
        assert_near(cells_mv[cell], level, 12.1);
    }
    assert_eq!(pack.spent().bench, Duration::from_millis(400));
    assert_eq!(
        pack.settle_at(&cells_at(&[])).unwrap_err().code(),
        Code::Bench
    );
}

#[test]
fn charge_is_negative_on_the_meter_and_an_unplugged_source_gives_nothing() {
    for (options, loaded_ma, charged_ma) in [
        ("", 1012.0, -992.0),
        ("load-unplugged", 0.0, -992.0),
        ("charger-unplugged", 1012.0, 0.0),
    ] {
        let pack = pack(options);
        for (outputs, expected_ma) in [(load(1000.0), loaded_ma), (charger(1000.0), charged_ma)] {
            pack.settle_at(&outputs).unwrap();
            assert_near(discharge_ma(&pack), expected_ma, 0.1);
            assert!(pack.sources_are_on());
        }
    }
}

#[test]
fn a_basic_bench_refuses_uneven_cells_and_charge() {
    let pack = pack("basic-bench");
    assert!(!pack.sets_each_cell() && !pack.has_charger());
    for outputs in [cells_at(&[3700.0, 3600.0]), charger(500.0)] {
        assert_eq!(pack.settle_at(&outputs).unwrap_err().code(), Code::Bench);
        assert!(!pack.sources_are_on());
    }
    pack.settle_at(&cells_at(&[3700.0])).unwrap();
}

#[test]
fn a_measurement_says_what_the_bench_can_do() {
    for (options, can) in [
        ("", json!(["each_cell", "charge"])),
        ("real-cells", json!(["charge"])),
        ("basic-bench", Value::Null),
    ] {
        assert_eq!(answer(&pack(options), json!({"op": "measure"}))["can"], can);
    }
}

#[test]
fn a_request_may_set_each_cell_and_charge() {
    let pack = pack("cells=2");
    let set = json!({"op": "set", "cell_mv": 3700, "cells_mv": [3900, 3500], "charge_ma": 500});
    assert_eq!(answer(&pack, set), json!({"ok": true}));
    let reply = answer(&pack, json!({"op": "measure"}));
    assert_near(reply["cells_mv"][1].as_f64().unwrap(), 3500.0, 12.1);
    assert_near(reply["discharge_ma"].as_f64().unwrap(), -496.0, 0.1);
    answer(
        &pack,
        json!({"op": "set", "cell_mv": 3700, "discharge_ma": 0}),
    );
    assert_near(discharge_ma(&pack), 0.0, 0.1);
    let bad = answer(&pack, json!({"op": "set", "cells_mv": [3700, "high"]}));
    assert!(bad["error"].is_string());
}

#[test]
fn the_extremes_outlast_the_outputs() {
    let pack = pack("");
    assert_eq!(pack.applied(), Applied::default());
    for outputs in [
        cells_at(&[4200.0, 2500.0]),
        load(900.0),
        charger(400.0),
        cells_at(&[3700.0]),
    ] {
        pack.drive(&outputs);
    }
    let expected = Applied {
        lowest_cell_mv: Some(2500.0),
        highest_cell_mv: Some(4200.0),
        largest_discharge_ma: 900.0,
        largest_charge_ma: 400.0,
        drove_real_cells: false,
    };
    assert_eq!(pack.applied(), expected);
}

#[test]
fn driving_real_cells_is_recorded_even_when_refused() {
    let (refused, driven) = (pack("real-cells"), pack("real-cells"));
    assert!(refused.settle_at(&cells_at(&[3700.0])).is_err());
    driven.drive(&cells_at(&[3700.0]));
    assert!(refused.applied().drove_real_cells && driven.applied().drove_real_cells);
}

#[test]
fn the_pack_meter_is_behind_the_wiring_or_missing() {
    let wired = pack("wiring-mohm=15,current-ma=-6000");
    let meters = wired.meters();
    assert_near(
        meters.cells_mv.iter().sum::<f64>() - meters.pack_mv.unwrap(),
        90.0,
        0.5,
    );
    let bare = pack("no-pack-meter");
    assert!(wired.has_pack_meter() && !bare.has_pack_meter());
    assert_eq!(bare.meters().pack_mv, None);
}
