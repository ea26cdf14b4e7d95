//! What `doctor` makes of a Smart Battery.

use crate::desk::Desk;
use crate::sbs_support::*;

/// The codes of the warnings and faults, having checked the exit code against them.
#[track_caller]
fn complaints(options: &str) -> Vec<String> {
    let run = Desk::new("sbs", options).run("doctor");
    let findings = run.rows("findings");
    assert!(!findings.is_empty(), "{options}");
    let has_fault = findings.iter().any(|finding| finding["level"] == "fault");
    assert_eq!(run.exit, i32::from(has_fault), "{options}: {}", run.json);
    findings
        .iter()
        .filter(|finding| matches!(finding["level"].as_str(), Some("warning" | "fault")))
        .map(|finding| finding["code"].as_str().unwrap().into())
        .collect()
}

#[track_caller]
fn assert_finds(options: &str, code: &str, is_expected: bool) {
    let found = complaints(options);
    let is_found = found.iter().any(|found| found == code);
    assert_eq!(
        is_found, is_expected,
        "`{code}` for `{options}`, in {found:?}"
    );
}

#[test]
fn a_healthy_pack_draws_no_complaint_in_any_dialect() {
    let cell_words = ["cell-words=cells", "cell-words=junk", "cell-words=none"];
    for options in combinations(&[&VERSIONS, &WAYS_OF_LACKING, &cell_words]) {
        assert_eq!(complaints(&options), [""; 0], "{options}");
    }
}

#[test]
fn ordinary_use_draws_no_complaint() {
    for options in [
        "cells=1",
        "cells=2",
        "cells=4",
        "capacity-mode",
        "vscale=1,ipscale=1",
        "current-ma=-1500",
        "current-ma=1500",
        "cell-mv=4200",
    ] {
        assert_eq!(complaints(options), [""; 0], "{options}");
    }
}

#[test]
fn worn_is_under_80_percent_of_design() {
    assert_eq!(complaints("worn"), ["worn"]);
    assert_finds("worn,capacity-mode", "worn", true);
    assert_finds("design-mah=4000,full-mah=3199", "worn", true);
    assert_finds("design-mah=4000,full-mah=3200", "worn", false);
}

#[test]
fn unbalanced_is_50_mv_or_more() {
    assert_eq!(
        complaints("cell-mv=3750,first-cell-mv=3700"),
        ["unbalanced"]
    );
    assert_finds("cell-mv=3750,first-cell-mv=3800", "unbalanced", true);
    assert_finds("cell-mv=3750,first-cell-mv=3701", "unbalanced", false);
}

#[test]
fn a_deeply_discharged_cell_is_found() {
    assert_finds("cell-mv=2000", "deep-discharge", true);
    assert_finds("first-cell-mv=2000", "deep-discharge", true);
    assert_finds("cell-mv=3300", "deep-discharge", false);
}

#[test]
fn an_alarm_is_found() {
    for options in ["alarms=0x1000", "alarms=0x8000", "temperature-c=65"] {
        assert_finds(options, "alarm", true);
    }
}

#[test]
fn lost_or_zero_capacities_are_bad_data_and_not_wear() {
    for options in [
        "lost-capacity",
        "lost-capacity,capacity-mode",
        "design-mah=0",
        "full-mah=0",
        "design-mah=0,full-mah=0",
    ] {
        assert_finds(options, "capacity-data", true);
        assert_finds(options, "worn", false);
    }
}

#[test]
fn locked_out_takes_both_terminate_alarms() {
    for dialect in dialects() {
        assert_finds(&format!("locked-out,{dialect}"), "locked-out", true);
    }
    assert_finds("alarms=0x4000", "locked-out", false);
    assert_finds("alarms=0x0800", "locked-out", false);
}

#[test]
fn the_real_packs_are_diagnosed() {
    assert_finds("pack=macbook", "locked-out", true);
    // Its cells are 53 mV apart.
    assert_finds("pack=macbook", "unbalanced", true);
    assert_finds("pack=bq3050", "capacity-data", true);
    assert_finds("pack=bq3050", "locked-out", false);
    // It holds 13470 of 47520 mWh.
    assert_finds("pack=thinkpad", "worn", true);
    assert_eq!(complaints("pack=sony"), [""; 0]);
}
