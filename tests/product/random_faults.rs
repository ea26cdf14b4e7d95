//! Seeded runs of `provision` on packs and links with random faults.

use std::time::Duration;

use fastrand::Rng;
use packctl::Code;
use packctl::unstable::Profile;
use packctl::unstable::record::Outcome;
use packctl::unstable::sim::Simulator;

use crate::line::PROFILES;
use crate::support::*;

fn either(random: &mut Rng, low: f64, high: f64) -> f64 {
    (low + random.f64() * (high - low)) * if random.bool() { 1.0 } else { -1.0 }
}

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// What only the protection test, or a declared shunt, can find.
fn hidden_defect(random: &mut Rng) -> String {
    let protections = [
        "under_voltage",
        "over_voltage",
        "discharge_over_current",
        "charge_over_current",
    ];
    match random.u8(..4) {
        0 => pick(
            random,
            &["dfet-shorted", "cfet-shorted", "dfet-open", "cfet-open"],
        )
        .into(),
        1 => format!("shunt-bridge-mohm={}", 0.1 + random.f64() * 12.0),
        _ => format!(
            "{}-protection={}",
            pick(random, &["dead", "slow", "early", "latched"]),
            pick(random, &protections)
        ),
    }
}

fn defect(random: &mut Rng, profile: &Profile) -> Option<String> {
    let (chip, cells) = (profile.chip.name, profile.duty().cells.unwrap());
    let is_raj = chip.starts_with("raj");
    Some(match random.u8(..20) {
        0 => format!("drift-mv={:.0}", either(random, 9.0, 60.0)),
        1 => format!("temperature-c={}", 25.0 + either(random, 11.5, 19.5)),
        2 if is_raj => format!("open-wire={}", random.usize(1..=cells)),
        2 => format!("cell-mv={:.0}", 3750.0 + either(random, 160.0, 350.0)),
        3 if chip != "mm8118" => "open-thermistor".into(),
        4 if is_raj => format!("floating-tap={}", random.usize(1..cells)),
        5 if is_raj => format!(
            "thermistor-kohm={}",
            pick(random, &["1", "4.7", "22", "100"])
        ),
        6 if is_raj => format!("thermistor-offset-c={}", either(random, 15.0, 50.0)),
        7 if is_raj && chip != "raj240100" => format!(
            "cells={}{}",
            cells + 1,
            pick(random, &["", ",no-pack-meter"])
        ),
        8..15 if !profile.protection_tests.is_empty() => hidden_defect(random),
        _ => return None,
    })
}

fn link_faults(random: &mut Rng, profile: &Profile) -> Vec<String> {
    let rates = [
        ("nack", 0.05),
        ("flip", 0.004),
        ("lost-ack", 0.03),
        ("false-write", 0.05),
    ];
    let mut faults = Vec::new();
    for (fault, most) in rates {
        faults.extend((random.u8(..3) == 0).then(|| format!("{fault}={}", random.f64() * most)));
    }
    faults.extend(match (random.u8(..12), profile.chip.name) {
        (0, _) => Some(format!("cut={}", random.u32(1..3000))),
        (1, _) => Some(format!("stuck={}", random.u32(1..3000))),
        (2, "mm8118") => Some(format!("bad-byte={}", random.u32(..6 * 32))),
        (2, chip) if chip.starts_with("raj") => Some(format!(
            "bad-byte={}",
            profile.chip.layout().origin + random.u32(..0xE5)
        )),
        _ => None,
    });
    faults
}

/// The options of a random pack and its link, and whether the pack is truly bad.
fn random_pack(random: &mut Rng, profile: &Profile, seed: u64) -> (String, bool) {
    let starts: &[&str] = match profile.chip.name {
        "mm8118" => &[
            "blank",
            "",
            "uncalibrated",
            "unsealed,calibration-mode",
            "blank,latch-settings",
        ],
        "raa457100" => &["blank", ""],
        _ => &[
            "blank",
            "blank",
            "uncalibrated",
            "half-calibrated",
            "blank,junk-reads=0.1,ignore-first-write",
            "blank,lost-reset",
            "fet-test-on",
        ],
    };
    let (start, defect) = (pick(random, starts), defect(random, profile));
    let mut options = vec![format!("seed={seed}"), start.into()];
    options.extend(defect.clone());
    options.extend(link_faults(random, profile));
    (options.join(","), defect.is_some())
}

fn holds_profile(pack: &Simulator, profile: &Profile) -> bool {
    let origin = if profile.chip.name.starts_with("raj") {
        profile.chip.layout().origin
    } else {
        0
    };
    let given = profile
        .chip
        .settings()
        .filter_map(|field| Some((field, profile.settings.get(field)?)));
    given.non_empty().all(|(field, wanted)| {
        let stored = pack.peek(origin + field.at, field.size);
        if field.is_numeric() {
            field.raw(&stored) == field.raw(wanted)
        } else {
            stored == wanted
        }
    })
}

fn worst_cell_error(pack: &Simulator) -> f64 {
    restore_power(pack);
    pack.clock().sleep(Duration::from_secs(1));
    let errors = (0x30..)
        .zip(pack.world().cells_mv)
        .map(|(cell, truth)| (f64::from(word(pack, 0x0B, cell).unwrap()) - truth).abs());
    errors.non_empty().fold(0.0, f64::max)
}

/// Gives how many passed and how many packs were truly bad.
fn random_runs(seeds: std::ops::Range<u64>) -> (usize, usize) {
    let profiles = PROFILES.map(|name| load(example(name)));
    let (desk, mut passed, mut bad) = (Desk::new(), 0, 0);
    for seed in seeds.clone() {
        let mut random = Rng::with_seed(seed);
        let profile = &profiles[random.usize(..profiles.len())];
        let (options, is_bad) = random_pack(&mut random, profile, seed);
        let pack = built_for(profile, &options);
        let attempt = desk.provision(&pack, profile, &seed.to_string());
        let case = format!("{}: {options}", profile.chip);
        assert!(attempt.path.is_some() && !pack.sources_are_on(), "{case}");
        bad += usize::from(is_bad);
        if attempt.record.outcome == Outcome::Pass {
            passed += 1;
            assert!(
                !is_bad && holds_profile(&pack, profile),
                "a bad pack passed: {case}"
            );
            if profile.chip.name.starts_with("raj") {
                assert!(
                    worst_cell_error(&pack) <= 5.0,
                    "an inaccurate pack passed: {case}"
                );
            }
        }
    }
    assert_eq!(desk.files("records", "json").len(), seeds.count());
    (passed, bad)
}

#[test]
fn in_ten_thousand_runs_with_random_faults_no_bad_pack_passes_and_each_has_a_record() {
    let (passed, bad) = std::thread::scope(|scope| {
        let parts: Vec<_> = (0..4)
            .map(|part| scope.spawn(move || random_runs(part * 2500..(part + 1) * 2500)))
            .collect();
        parts
            .into_iter()
            .map(|part| part.join().unwrap())
            .fold((0, 0), |sum, part| (sum.0 + part.0, sum.1 + part.1))
    });
    println!("{passed} passed; {bad} were truly bad");
    assert!(
        passed > 4000 && bad > 2500,
        "the sweep proves little: {passed} passed, {bad} bad"
    );
}

#[test]
fn with_2_mv_of_noise_few_good_ten_cell_packs_fail_and_none_is_blamed_on_wiring() {
    let (desk, profile) = (Desk::new(), load(example("raj240100-10s.toml")));
    let failures: Vec<_> = (0..300)
        .filter_map(|seed| {
            let pack = built_for(&profile, &format!("blank,noise-mv=2,seed={seed}"));
            desk.provision(&pack, &profile, &seed.to_string()).failure
        })
        .collect();
    println!("{} of 300 failed", failures.len());
    assert!(failures.len() <= 9, "{failures:?}");
    assert!(
        !failures
            .iter()
            .any(|failure| failure.code() == Code::OpenWire),
        "{failures:?}"
    );
}
