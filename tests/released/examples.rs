//! The files that the release's `example` printed, which users have copied and built on.

use serde_json::json;

use crate::desk::*;

#[test]
fn each_profile_takes_a_blank_pack_to_pass() {
    #[rustfmt::skip]
    let profiles = [
        ("raj240080-4s", "raj240080", "device_name", json!("EXAMPLE-4S"), "cell_spread", 40),
        ("raj240100-10s", "raj240100", "device_name", json!("EXAMPLE-10S"), "voltage_of_cell_10", 3900),
        ("raj240045-3s-one-point", "raj240045", "cells", json!(3), "temperature", 35),
        ("mm8118", "mm8118", "design_capacity", json!(3000), "voltage", 3900),
        ("raa457100", "raa457100", "tim_chg_trkl", json!(60), "adc_vbat_i2c", 3900),
    ];
    for (name, chip, setting, value, limit, high) in profiles {
        let (desk, file) = (Desk::with(&["examples"]), format!("examples/{name}.toml"));
        let record = desk.ok(&format!(
            "--bus sim:blank,state=pack --yes provision {file} --serial 007"
        ));
        let expected = json!({
            "outcome": "PASS", "chip": chip, "serial": "007",
            "measurements": [{"name": limit, "high": high, "pass": true}],
        });
        assert_keeps(&record, &expected, name);
        let stored = desk.ok("--bus sim:state=pack settings show");
        assert_eq!(named(&stored["fields"], setting)["value"], value, "{name}");
        desk.ok(&format!("--bus sim:state=pack settings diff {file}"));
    }
}

#[test]
fn the_station_and_unit_list_put_each_serial_in_its_slot() {
    let run = Desk::with(&["examples"]).ok("provision examples/raj240080-4s.toml --yes \
         --station examples/station.toml --units examples/units.csv");
    let expected = [("A", 1), ("B", 2), ("C", 3), ("D", 4)].map(|(slot, unit)| {
        let serial = format!("00010{unit}");
        json!({"station": "example-line", "slot": slot, "serial": serial, "outcome": "PASS"})
    });
    assert_keeps(&run["attempts"], &json!(expected), "the attempts");
}

/// The error of two slots that share the example, with `max_current` in place of its own. Its
/// addresses are placeholders, so nothing may run: the slots are refused once it is parsed, and if
/// that check were lost, there would still be no unit to provision.
fn refusal_of_bench_file(max_current: &str) -> String {
    let desk = Desk::with(&["examples"]);
    desk.write(
        "bench.toml",
        &fixture("examples/bench.toml").replace("1.5 A", max_current),
    );
    let slot = |name: &str, seed: u8| {
        format!("[[slot]]\nname = '{name}'\nbus = 'sim:seed={seed}'\nbench = 'bench.toml'\n")
    };
    desk.write("station.toml", &(slot("A", 1) + &slot("B", 2)));
    let refused = desk
        .run("provision examples/raj240080-4s.toml --station station.toml --units missing.csv")
        .exits(2);
    refused["error"]["message"].as_str().unwrap().into()
}

#[test]
fn the_bench_file_is_parsed_as_far_as_its_instruments() {
    let message = refusal_of_bench_file("1 A");
    // The port is the preset's.
    assert!(message.contains("192.0.2.11:5025"), "{message}");
}

/// As released, it asks for more than two of its channels give, so no such bench ever worked.
#[test]
fn the_bench_file_is_refused_for_its_current() {
    let message = refusal_of_bench_file("1.5 A");
    assert!(
        message.contains("line 10: cell_source: channel 2 is rated for"),
        "{message}"
    );
}
