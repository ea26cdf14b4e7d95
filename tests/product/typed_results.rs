//! What a command says in words, it also gives as values.

use serde_json::{Value, json};

use crate::support::*;

#[track_caller]
fn gives(line: &str, expected: Value) {
    let found = Desk::new()
        .run(&format!("--json --yes --bus {line}"))
        .exits(0)
        .json();
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(
            found.pointer(&format!("/{key}")),
            Some(value),
            "{line}: {key} in {found}"
        );
    }
}

#[test]
fn a_gauge_answers_in_values() {
    let key = "--auth-key 0123456789ABCDEFFEDCBA9876543210";
    gives(
        "sim mm control device_type",
        json!({"raw": 0x8118, "readings/0/request": 1}),
    );
    gives(
        "sim mm control set_hibernate",
        json!({"value": true, "confirmed": true}),
    );
    gives("sim mm control clear_hibernate", json!({"value": false}));
    gives("sim mm unseal", json!({"access": "unsealed"}));
    gives(
        "sim mm full-access --full-access-key ABCDEF01",
        json!({"access": "full_access"}),
    );
    gives(
        "sim mm power sleep",
        json!({"mode": "sleep", "confirmed": true}),
    );
    gives(
        "sim mm power standby",
        json!({"mode": "standby", "confirmed": false}),
    );
    gives("sim mm calibration-mode on", json!({"value": true}));
    gives(
        "sim mm lock-level 2",
        json!({"value": 2, "confirmed": false}),
    );
    gives(
        &format!("sim mm authenticate {key}"),
        json!({"authentic": true}),
    );
    gives(
        "sim:chip=mm8118 write at_rate -0.1A",
        json!({"value": -100, "raw": 65436}),
    );
    gives("sim:chip=mm8118 reset", json!({"access": "sealed"}));
}

#[test]
fn a_raj240_answers_in_values() {
    let fets = json!([{"discharge": true, "charge": false}]);
    gives(
        "sim reset",
        json!({"mode": "discharging", "confirmed": true}),
    );
    gives("sim reset --dry-run", json!({"confirmed": false}));
    gives(
        "sim raj sleep",
        json!({"mode": "sleep", "confirmed": false}),
    );
    gives(
        "sim raj fet-test --discharge on --charge off",
        json!({"fets": fets}),
    );
    gives(
        "sim raj afe-write ADCON1 2",
        json!({"raw": 2, "readings/0/value": 4}),
    );
    gives(
        "sim:boot raj leave-boot",
        json!({"address": 0x0B, "mode": "discharging"}),
    );
    gives(
        "sim erase calibration",
        json!({"mode": "initial_calibration", "confirmed": true}),
    );
    gives("sim erase history", json!({"confirmed": false}));
    gives(
        "sim settings set mask_current=8mA",
        json!({"mode": "discharging"}),
    );
    gives(
        "sim scan",
        json!({"devices/0/cells": 4, "devices/0/in_boot_mode": false}),
    );
    gives(
        "sim:boot scan",
        json!({"devices/0/cells": null, "devices/0/in_boot_mode": true}),
    );
}

#[test]
fn a_protection_test_is_planned_in_values() {
    let (desk, tested) = (Desk::new(), example("raj240080-4s-tested.toml"));
    desk.run(&format!("--bus sim:state=p.json --yes flash {tested}"))
        .exits(0);
    let line = format!("--bus sim:state=p.json --profile {tested} --json --dry-run protect");
    let planned = desk.run(&line).exits(0).json();
    let under =
        json!({"test": "under_voltage", "unit": "mV", "hold_at": 3020.0, "trip_at": 2980.0});
    assert_eq!(planned["planned_tests"][2], under);
    assert_eq!(
        planned["plan"][2],
        "under_voltage: hold at 3020 mV, then trip at 2980 mV"
    );
}

#[test]
fn a_receiver_answers_in_values() {
    gives(
        "sim raa start-charging",
        json!({"value": true, "mode": "charge_mode_2"}),
    );
    gives(
        "sim raa stop-charging",
        json!({"value": false, "charge_state": "initial"}),
    );
    gives(
        "sim raa send 0x20 1 2",
        json!({"header": 0x20, "message": [1, 2]}),
    );
    gives("sim:chip=raa457100 reset", json!({"changes": []}));
}
