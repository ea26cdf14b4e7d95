//! Products, and limits that must not be averaged.

use super::*;

/// Each pack has a profile's hash, a reference, and a limit either side of zero.
fn limits_of(packs: &[(&str, Option<f64>, f64)]) -> Value {
    let desk = Desk::new();
    for (minute, (hash, reference, limit)) in (0..).zip(packs) {
        let error = json!({"name": "error", "value": 0, "low": -limit, "high": limit,
            "reference": reference, "pass": true});
        let changes = json!({"profile_sha256": hash, "measurements": [error]});
        put(
            &desk,
            &format!("r{minute}"),
            &format!("S{minute}"),
            minute,
            changes,
        );
    }
    column(&report(&desk, "")["measurements"], "high")
}

#[test]
fn limits_in_percent_are_averaged() {
    let (empty, full) = (Some(12_000.0), Some(16_000.0));
    assert_eq!(
        limits_of(&[("1", empty, 60.0), ("1", full, 80.0)]),
        json!([70.0])
    );
    let revised = [("1", Some(14_800.0), 74.0), ("2", Some(15_200.0), 76.0)];
    assert_eq!(limits_of(&revised), json!([75.0]));
    let with_fixed_part = [("1", Some(-500.0), 10.0), ("2", Some(-510.0), 10.1)];
    assert_eq!(limits_of(&with_fixed_part), json!([10.05]));
}

#[test]
fn limits_that_really_differ_are_kept_apart_under_one_name() {
    let fixed = [
        ("1", None, 3900.0),
        ("2", None, 3901.0),
        ("3", None, 3900.0),
    ];
    assert_eq!(limits_of(&fixed), json!([3901.0, 3900.0]));
    let tightened = [("1", Some(3700.0), 5.0), ("2", Some(3705.0), 4.9)];
    assert_eq!(limits_of(&tightened), json!([5.0, 4.9]));
    let more_cells = [("1", Some(11_100.0), 55.5), ("2", Some(14_800.0), 74.0)];
    assert_eq!(limits_of(&more_cells), json!([74.0, 55.5]));
}

#[test]
fn each_product_has_its_own_figures() {
    let desk = Desk::new();
    let packs = [
        (r"C:\line\=big.v2.toml", 99, "PASS"),
        ("/line/=big.v2.toml", 101, "PASS"),
        ("small.toml", 9, "PASS"),
        ("../small.mot", 11, "FAIL"),
    ];
    for (minute, (profile, value, outcome)) in (0..).zip(packs) {
        let centre = if value > 50 { 100 } else { 10 };
        let own = json!({"name": "v", "value": value, "low": centre - 6, "high": centre + 6,
            "pass": true});
        let changes = json!({"profile": profile, "outcome": outcome, "measurements": [own]});
        put(
            &desk,
            &format!("r{minute}"),
            &format!("S{minute}"),
            minute,
            changes,
        );
    }
    let json = report(&desk, "--csv out.csv");
    assert_eq!(
        column(&json["products"], "product"),
        json!(["=big.v2", "small"])
    );
    assert_eq!(
        column(&json["products"], "final_yield"),
        json!([100.0, 50.0])
    );
    assert_eq!(column(&json["measurements"], "cpk"), json!([1.414, 1.414]));
    assert_eq!(
        (yields(&json), &json["product"]),
        (json!([4, 75.0, 75.0]), &Value::Null)
    );
    let csv = desk.read("out.csv");
    for line in [
        "kind,simulated,name,unit,count,failed,mean,sigma,min,max,low,high,cpk,product",
        "measurement,false,v,,2,0,100,1.414,99,101,94,106,1.414,'=big.v2",
        "yield,false,final_yield,%,4,0,75,,,,,,,",
        "product_yield,false,final_yield,%,2,0,50,,,,,,,small",
    ] {
        assert!(csv.lines().any(|own| own == line), "no {line} in {csv}");
    }
    assert_eq!(report(&desk, "--product =big.v2")["product"], "=big.v2");
    assert_eq!(report(&desk, "--product line/small.toml")["records"], 2);
}

#[test]
fn a_start_that_names_no_profile_is_no_product_of_its_own() {
    let desk = Desk::new();
    put(&desk, "a", "A", 0, json!({}));
    put(
        &desk,
        "b",
        "B",
        1,
        json!({"outcome": null, "profile": null}),
    );
    assert_eq!(
        column(&report(&desk, "")["products"], "records"),
        json!([2])
    );
}
