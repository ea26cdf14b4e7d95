//! `provision`: verdicts, records and stations.

use serde_json::Value;

use crate::support::*;

pub const PROFILES: [&str; 6] = [
    "raj240080-4s-tested.toml",
    "raj240080-4s.toml",
    "raj240100-10s.toml",
    "raj240045-3s-one-point.toml",
    "mm8118.toml",
    "raa457100.toml",
];

pub fn records(desk: &Desk) -> Vec<Value> {
    let schema: Value = serde_json::from_str(
        &std::fs::read_to_string(format!("{ROOT}/docs/record.schema.json")).unwrap(),
    )
    .unwrap();
    let schema = jsonschema::validator_for(&schema).unwrap();
    let read =
        |path| serde_json::from_str::<Value>(&std::fs::read_to_string(path).unwrap()).unwrap();
    desk.files("records", "json")
        .iter()
        .map(read)
        .inspect(|record| {
            schema
                .validate(record)
                .unwrap_or_else(|why| panic!("{why}: {record}"))
        })
        .collect()
}

fn provision(name: &str) -> String {
    format!("provision {} --yes", example(name))
}

#[test]
fn every_example_takes_a_blank_pack_to_pass_and_a_rerun_skips_what_is_right() {
    for name in PROFILES {
        let desk = Desk::new();
        desk.run(&format!(
            "--bus sim:blank,state=pack {} --serial 007",
            provision(name)
        ))
        .exits(0)
        .says("PASS 007");
        let again = desk
            .run(&format!(
                "--bus sim:state=pack --json {} --serial 007",
                provision(name)
            ))
            .exits(0)
            .json();
        let steps = again["steps"].as_array().unwrap();
        assert!(
            steps
                .iter()
                .filter(|step| step["name"] == "flash" || step["name"] == "calibrate")
                .non_empty()
                .all(|step| step["outcome"] == "skipped"),
            "{again}"
        );
        let records = records(&desk);
        assert!(
            records.len() == 2
                && records.iter().all(|record| record["outcome"] == "PASS"
                    && record["serial"] == "007"
                    && record["simulated"] == true)
        );
        assert_eq!(
            desk.files("records", "started"),
            Vec::<std::path::PathBuf>::new()
        );
    }
}

#[test]
fn the_gauge_gets_its_serial_and_date_and_ends_sealed() {
    let desk = Desk::new();
    desk.run(&format!(
        "--bus sim:blank,state=pack {} --serial SN-0042",
        provision("mm8118.toml")
    ))
    .exits(0);
    let block = desk
        .run("--bus sim:state=pack --json mm manufacturer A")
        .json()["bytes"]
        .clone();
    let block = String::from_utf8(serde_json::from_value(block).unwrap()).unwrap();
    assert_eq!(
        block,
        format!(
            "SN-0042{}{}",
            "\0".repeat(15),
            &records(&desk)[0]["started"].as_str().unwrap()[..10]
        )
    );
    desk.run("--bus sim:state=pack read control_status")
        .says(" SS");
    desk.run(&format!(
        "--bus sim {} --serial {}",
        provision("mm8118.toml"),
        "9".repeat(23)
    ))
    .exits(2)
    .says("22 ASCII");
}

#[test]
fn each_kind_of_ending_has_its_outcome_and_a_record() {
    let text = std::fs::read_to_string(example("raj240080-4s.toml")).unwrap();
    for (bus, edit, exit, outcome, words) in [
        ("sim:blank,open-wire=2", ("", ""), 1, "FAIL", "cell 2"),
        (
            "sim:blank,temperature-c=38",
            ("", ""),
            1,
            "FAIL",
            "temperature is 38",
        ),
        (
            "sim:blank,firmware=0x0610",
            ("", ""),
            1,
            "FAIL",
            "firmware is 6.10",
        ),
        (
            "sim:blank",
            ("# firmware_checksum", "firmware_checksum"),
            1,
            "FAIL",
            "checksum_of_fw",
        ),
        (
            "sim:blank,cut=900",
            ("", ""),
            3,
            "ERROR",
            "not acknowledged",
        ),
        ("sim:commercial", ("", ""), 4, "ERROR", "sample firmware"),
        (
            "usb-iss:/dev/null/none --bench manual",
            ("", ""),
            3,
            "ERROR",
            "cannot open",
        ),
        (
            "sim:blank",
            ("# final_state", "final_state"),
            0,
            "PASS",
            "powered down",
        ),
    ] {
        let desk = Desk::new();
        desk.write("p.toml", &text.replacen(edit.0, edit.1, 1));
        desk.run(&format!("provision p.toml --yes --serial 1 --bus {bus}"))
            .exits(exit)
            .says(words);
        let records = records(&desk);
        assert_eq!(
            (records.len(), records[0]["outcome"].as_str()),
            (1, Some(outcome)),
            "{bus}"
        );
    }
}

#[test]
fn a_missing_measurement_fails() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "chip = \"raa457100\"\n[limits]\ncharge_current = { max = \"70 mA\" }\n",
    );
    desk.run("--bus sim provision p.toml --yes --serial 1")
        .exits(1)
        .says("--r-ichg");
    assert!(records(&desk)[0]["measurements"][1]["value"].is_null());
}

#[test]
fn nothing_is_touched_without_consent_or_a_place_for_the_record() {
    let desk = Desk::new();
    desk.write("taken", "");
    let line = format!(
        "--bus sim:blank,state=pack provision {} --serial 1",
        example(PROFILES[0])
    );
    desk.run(&line).exits(4);
    desk.run(&format!(
        "{} --yes",
        line.replace("--serial 1", "--serial '1\nPASS 2'")
    ))
    .exits(2)
    .says("on one line");
    let ran = desk
        .run(&format!("{line} --yes --records taken/records"))
        .exits(3);
    assert!(!ran.stdout.contains("PASS"));
    let ran = desk
        .run(&format!("{line} --dry-run"))
        .exits(0)
        .says("charging_voltage");
    assert!(!ran.stdout.contains("PASS") && !desk.path("records").exists());
    desk.run("--bus sim:state=pack read mode")
        .says("fixed_data_error");
}

#[test]
fn no_pass_is_shown_if_the_record_cannot_be_written() {
    let desk = Desk::new();
    let child = desk.start(&format!(
        "--bus sim:realtime {} --serial 1",
        provision("mm8118.toml")
    ));
    wait_until(|| !desk.files("records", "started").is_empty());
    std::fs::rename(desk.path("records"), desk.path("moved")).unwrap();
    desk.write("records", "");
    assert!(
        !Ran::of(child)
            .exits(3)
            .says("has no record")
            .stdout
            .contains("PASS")
    );
}

#[test]
fn sigterm_leaves_an_aborted_record_and_a_kill_an_unfinished_run() {
    let desk = Desk::new();
    desk.run(&format!(
        "--bus sim:blank {} --serial done",
        provision(PROFILES[0])
    ))
    .exits(0);
    for name in ["TERM", "KILL"] {
        let child = desk.start(&format!(
            "--bus sim:blank,realtime {} --serial {name}",
            provision(PROFILES[0])
        ));
        wait_until(|| !desk.files("records", "started").is_empty());
        signal(&child, name);
        assert_eq!(Ran::of(child).code, if name == "TERM" { 130 } else { -1 });
    }
    let outcomes: Vec<_> = records(&desk)
        .iter()
        .map(|record| record["outcome"].clone())
        .collect();
    assert_eq!(outcomes, ["ABORTED", "PASS"]);
    assert_eq!(
        desk.run("--json report records").exits(0).json()["unfinished"],
        serde_json::json!(["KILL"])
    );
}

#[test]
fn a_station_runs_every_slot_and_one_failure_stops_no_other() {
    let desk = Desk::new();
    desk.write(
        "station.toml",
        &std::fs::read_to_string(example("station.toml"))
            .unwrap()
            .replace("seed=2", "seed=2,open-wire=1"),
    );
    desk.run(&format!(
        "{} --station station.toml --units {}",
        provision(PROFILES[0]),
        example("units.csv")
    ))
    .exits(1);
    let summary: Vec<_> = records(&desk)
        .iter()
        .map(|record| {
            format!(
                "{} {} {} {}",
                record["station"], record["slot"], record["serial"], record["outcome"]
            )
            .replace('"', "")
        })
        .collect();
    assert_eq!(
        summary,
        [
            "example-line A 000101 PASS",
            "example-line B 000102 FAIL",
            "example-line C 000103 PASS",
            "example-line D 000104 PASS"
        ]
    );
}

#[cfg(unix)]
#[test]
fn two_slots_may_not_share_a_bus_or_an_instrument() {
    let desk = Desk::new();
    desk.write("port", "");
    std::os::unix::fs::symlink("port", desk.path("alias")).unwrap();
    desk.write(
        "bench.toml",
        "[cell_meter]\npreset = \"keysight-34461a\"\naddress = \"tcp:127.0.0.1:9\"\n",
    );
    desk.write("units.csv", "serial\n1\n2\n");
    for (first, second, words) in [
        (
            "bus = \"usb-iss:port\"",
            "bus = \"i2cdriver:alias\"",
            "the same bus",
        ),
        (
            "bus = \"sim:seed=1\"\nbench = \"bench.toml\"",
            "bus = \"sim:seed=2\"\nbench = \"bench.toml\"",
            "the same instrument",
        ),
    ] {
        desk.write(
            "station.toml",
            &format!("[[slot]]\n{first}\n[[slot]]\n{second}\n"),
        );
        desk.run(&format!(
            "{} --station station.toml --units units.csv",
            provision(PROFILES[0])
        ))
        .exits(2)
        .says(words);
    }
}

#[cfg(unix)]
#[test]
fn the_station_script_provisions_and_reports() {
    let desk = Desk::on_disk();
    let mut script = desk.program("bash");
    script
        .args([
            &format!("{ROOT}/scripts/station"),
            &example(PROFILES[0]),
            "SN-1",
        ])
        .env("PACKCTL_BUS", "sim:blank");
    Ran::of(script.spawn().unwrap()).exits(0).says("PASS");
    assert!(records(&desk).len() == 1 && desk.read("report.html").contains("first-pass yield"));
    Ran::of(
        script
            .env("PACKCTL_BUS", "sim:blank,open-wire=1")
            .env("RECORDS", "others")
            .spawn()
            .unwrap(),
    )
    .exits(1)
    .says("reject bin");
}
