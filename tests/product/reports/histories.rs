//! A unit's history, by its serial and from the pack itself.

use super::*;

fn provision(desk: &Desk, profile: &str, options: &str) -> Ran {
    desk.run(&format!("provision {} --yes {options}", example(profile)))
}

fn pack(desk: &Desk, options: &str) -> Ran {
    provision(desk, "raj240080-4s.toml", options)
}

#[test]
fn a_history_follows_reassignments_both_ways_and_to_no_other_pack() {
    let desk = Desk::new();
    put(&desk, "a", "A", 0, json!({}));
    put(&desk, "b", "B", 1, json!({"reassigned": ["a"]}));
    put(&desk, "c", "C", 2, json!({"reassigned": ["b"]}));
    put(&desk, "x", "X", 3, json!({}));
    put(&desk, "x-as-b", "B", 4, json!({"reassigned": ["x"]}));
    for serial in ["a", "C"] {
        let history = &report(&desk, &format!("--serial {serial}"))["history"];
        assert_eq!(column(history, "id"), json!(["a", "b", "c", "x-as-b"]));
        assert_eq!(
            history[1]["reassigned"],
            json!([{"id": "a", "serial": "A"}])
        );
        assert_eq!(
            history[1]["overruled_by"],
            json!([{"id": "c", "serial": "C"}])
        );
    }
}

#[test]
fn a_pack_is_found_by_its_calibration() {
    let desk = Desk::new();
    pack(
        &desk,
        "--bus sim:blank,state=one --serial A --operator Kim --lot L7",
    )
    .exits(0);
    pack(
        &desk,
        "--bus sim:state=one --serial C --reassign --recalibrate",
    )
    .exits(0);
    let json = report(&desk, "--bus sim:state=one");
    assert_eq!(json["pack"]["serials"], json!(["C"]));
    assert_eq!(column(&json["history"], "serial"), json!(["A", "C"]));
    assert_eq!(column(&json["history"], "rework"), json!([false, true]));
    let text = desk.run("report records --bus=sim:state=one").exits(0);
    text.says("by its calibration")
        .says("Kim")
        .says("L7")
        .says("overruled by")
        .says("short_circuit");
}

#[test]
fn a_pack_goes_by_its_latest_serial_and_keeps_its_refusals() {
    let desk = Desk::new();
    pack(&desk, "--bus sim:blank,state=one --serial A").exits(0);
    pack(&desk, "--bus sim:blank,state=two --serial B").exits(0);
    pack(&desk, "--bus sim:state=one --serial B").exits(4);
    pack(&desk, "--bus sim:state=one --serial C --reassign").exits(0);
    let json = report(&desk, "--bus sim:state=one");
    assert_eq!(json["pack"]["serials"], json!(["C"]));
    assert_eq!(column(&json["history"], "serial"), json!(["A", "B", "C"]));
    assert_eq!(
        column(&json["history"], "cause"),
        json!([null, "duplicate", null])
    );
}

#[test]
fn a_gauge_is_found_by_its_stored_serial_only_if_a_record_vouches_for_it() {
    let desk = Desk::new();
    provision(&desk, "mm8118.toml", "--bus sim:state=gauge --serial G1").exits(0);
    let found = || report(&desk, "--bus sim:state=gauge")["pack"]["serials"].clone();
    assert_eq!(found(), json!(["G1"]));
    let path = &desk.files("records", "json")[0];
    let mut record: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    record["identity"] = json!({});
    std::fs::write(path, record.to_string()).unwrap();
    assert_eq!(found(), json!([]));
    record.as_object_mut().unwrap().remove("identity");
    std::fs::write(path, record.to_string()).unwrap();
    assert_eq!(found(), json!(["G1"]));
}

#[test]
fn a_stranger_gets_a_plain_answer() {
    let desk = Desk::new();
    pack(&desk, "--bus sim:blank --serial A").exits(0);
    desk.run("report records --bus sim")
        .exits(0)
        .says("holds no record of this pack");
    for chip in ["raa457100", "sbs"] {
        let line = format!("report records --bus sim --chip {chip}");
        desk.run(&line)
            .exits(0)
            .says("no calibration or stored serial");
    }
    desk.run("report nowhere --bus sim").exits(2);
    desk.run("report records --bus sim --serial A").exits(2);
    desk.run("report records --pack").exits(2).says("no bus");
}

#[test]
fn the_bus_of_the_environment_counts_only_with_pack() {
    let desk = Desk::new();
    pack(&desk, "--bus sim:blank,state=one --serial A").exits(0);
    let run = |options: &[&str]| {
        let mut command = desk.program(env!("CARGO_BIN_EXE_packctl"));
        command
            .env("PACKCTL_BUS", "sim:state=one")
            .args(["--json", "report", "records"]);
        Ran::of(command.args(options).spawn().unwrap())
            .exits(0)
            .json()
    };
    assert_eq!(run(&[]), report(&desk, ""));
    assert_eq!(column(&run(&["--pack"])["history"], "serial"), json!(["A"]));
}
