//! Which attempt at a serial was its first, and which its last.

use super::*;

fn order(desk: &Desk) -> Value {
    column(&report(desk, "--serial A")["history"], "id")
}

#[test]
fn a_clock_that_went_back_does_not_hide_a_later_failure() {
    let desk = Desk::new();
    put(&desk, "old", "A", 90, json!({}));
    put(&desk, "pass", "a", 50, json!({"attempt": 2}));
    put(
        &desk,
        "fail",
        "A ",
        10,
        json!({"attempt": 3, "outcome": "FAIL"}),
    );
    assert_eq!(order(&desk), json!(["old", "pass", "fail"]));
    assert_eq!(yields(&report(&desk, "")), json!([1, 100.0, 0.0]));
}

#[test]
fn merged_folders_keep_their_own_orders_and_meet_by_the_clock() {
    let desk = Desk::new();
    put(
        &desk,
        "x1",
        "A",
        20,
        json!({"attempt": 1, "outcome": "FAIL"}),
    );
    put(
        &desk,
        "x2",
        "A",
        10,
        json!({"attempt": 2, "outcome": "FAIL", "previous": "x1"}),
    );
    put(&desk, "y1", "A", 30, json!({"attempt": 1}));
    assert_eq!(order(&desk), json!(["x1", "x2", "y1"]));
    put(
        &desk,
        "after",
        "A",
        0,
        json!({"attempt": 4, "previous": "x2"}),
    );
    assert_eq!(order(&desk), json!(["x1", "x2", "y1", "after"]));
}

#[test]
fn an_unfinished_attempt_goes_by_the_clock() {
    let desk = Desk::new();
    put(&desk, "one", "A", 10, json!({"attempt": 1}));
    put(&desk, "two", "A", 30, json!({"attempt": 2}));
    for (id, minute) in [("early", 0), ("between", 20), ("late", 40)] {
        put(&desk, id, "A", minute, json!({"outcome": null}));
    }
    assert_eq!(
        order(&desk),
        json!(["early", "one", "between", "two", "late"])
    );
}

#[test]
fn a_start_that_was_copied_before_its_attempt_ended_does_not_count() {
    let desk = Desk::new();
    put(&desk, "a", "A", 0, json!({"outcome": null}));
    std::fs::create_dir(desk.path("records/later")).unwrap();
    put(&desk, "a", "A", 0, json!({"attempt": 1}));
    std::fs::rename(
        desk.path("records/a.json"),
        desk.path("records/later/a.json"),
    )
    .unwrap();
    assert_eq!(report(&desk, "")["attempts"], json!({"PASS": 1}));
}

#[test]
fn a_refused_duplicate_is_a_cause_and_in_no_yield() {
    let desk = Desk::new();
    let refused = |attempt: u32| {
        json!({"attempt": attempt, "outcome": "ERROR",
            "error": {"code": "duplicate", "message": "", "next": ""}})
    };
    put(&desk, "before", "A", 0, refused(1));
    put(&desk, "own", "A", 1, json!({"attempt": 2}));
    put(&desk, "after", "A", 2, refused(3));
    put(&desk, "never", "B", 3, refused(1));
    let json = report(&desk, "");
    assert_eq!(yields(&json), json!([1, 100.0, 100.0]));
    assert_eq!(json["causes"], json!({"duplicate": 3}));
    assert_eq!(
        yields(&report(&desk, "--serial B --html b.html")),
        json!([0, null, null])
    );
}
