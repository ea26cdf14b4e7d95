//! Filters, and the table of attempts.

use super::*;

const DAY: i64 = 24 * 60;

fn days() -> Desk {
    let desk = Desk::new();
    let volts = json!({"name": "=v", "value": -131072.01, "pass": true});
    let status = json!({"name": "mode", "expected": "on", "found": "@off", "pass": false});
    let failed = json!({"outcome": "FAIL", "measurements": [status], "slot": "A", "lot": "L1"});
    put(&desk, "z", "007", 0, failed);
    let passed = json!({"measurements": [volts], "slot": "A", "lot": "L1", "operator": "=Al, B"});
    put(&desk, "y", "+8", DAY - 1, passed);
    put(
        &desk,
        "x",
        "007",
        DAY,
        json!({"attempt": 2, "slot": "B", "lot": "L2"}),
    );
    desk
}

#[test]
fn each_filter_selects_its_records() {
    let desk = days();
    for (filter, count) in [
        ("--serial 007", 2),
        ("--until 2026-03-01", 2),
        ("--since 2026-03-02", 1),
        ("--since 2026-03-01T23:59 --until 2026-03-01T23:59", 1),
        ("--until '2026-03-01 23:58:59'", 1),
        ("--until 2026-03-02T00:59+01:00", 2),
        ("--lot l1", 2),
        ("--slot A --serial 007", 1),
        ("--product pack", 3),
    ] {
        assert_eq!(report(&desk, filter)["records"], count, "{filter}");
    }
    desk.run("report records --since yesterday")
        .exits(2)
        .says("2026-03-01T14:30");
}

#[test]
fn a_filter_does_not_make_a_retest_a_first_pass() {
    assert_eq!(
        yields(&report(&days(), "--since 2026-03-02")),
        json!([1, null, 100.0])
    );
}

#[test]
fn a_filter_that_matches_nothing_names_what_there_is() {
    let desk = days();
    for (filter, there_is) in [
        ("--lot L9", "the lots L1, L2"),
        ("--slot C", "the slots A, B"),
        ("--serial 9", "the serials +8, 007"),
        ("--product other", "the products pack"),
        (
            "--since 2027-01-01",
            "from 2026-03-01T00:00:00Z to 2026-03-02T00:00:00Z",
        ),
    ] {
        desk.run(&format!("report records {filter}"))
            .exits(2)
            .says(filter)
            .says(there_is);
    }
}

#[test]
fn the_table_of_attempts_is_oldest_first_and_keeps_text_as_text() {
    let desk = days();
    report(&desk, "--units-csv out.csv");
    let expected = [
        "started,serial,attempt,outcome,cause,product,station,slot,operator,lot,rework,\
         reassigned,not_tested,duration_s,simulated,id,'=v,mode",
        "2026-03-01T00:00:00Z,007,,FAIL,unknown: mode,pack,line-1,A,,L1,false,,,,false,z,,'@off",
        "2026-03-01T23:59:00Z,'+8,,PASS,,pack,line-1,A,\"'=Al, B\",L1,false,,,,false,y,-131072.01,",
        "2026-03-02T00:00:00Z,007,2,PASS,,pack,line-1,B,,L2,false,,,,false,x,,",
    ];
    assert_eq!(Vec::from_iter(desk.read("out.csv").lines()), expected);
}

#[test]
fn the_table_of_attempts_replaces_only_its_own_kind() {
    let desk = days();
    report(&desk, "--units-csv out.csv");
    report(&desk, "--units-csv out.csv --lot L2");
    assert_eq!(desk.read("out.csv").lines().count(), 2);
    desk.write("units.csv", "serial\n1\n");
    desk.run("report records --units-csv units.csv").exits(4);
    desk.run("report records --units-csv same --csv same")
        .exits(2);
    report(&desk, "--units-csv dry.csv --dry-run");
    assert!(desk.read("units.csv") == "serial\n1\n" && !desk.path("dry.csv").exists());
}
