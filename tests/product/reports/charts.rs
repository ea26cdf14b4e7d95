//! What the page flags, on generated records whose faults are known.

use super::*;

const PACKS: i64 = 2000;
const SLOTS: [&str; 4] = ["A", "B", "C", "<D>"];

/// Noise of one sigma, plus what `shift` gives for how far the run has got and for the slot. A
/// slot fails at the rate that `failing` gives.
fn page(seed: u64, shift: fn(f64, &str) -> f64, failing: fn(&str) -> f64) -> String {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(seed));
    for pack in 0..PACKS {
        let slot = SLOTS[pack as usize % SLOTS.len()];
        let noise = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
        let fails = random.f64() < failing(slot);
        // As an open wire reads.
        let wild = if fails { 900.0 } else { 0.0 };
        let value = noise + wild + shift(pack as f64 / PACKS as f64, slot);
        let error = json!({"name": "error", "value": value, "low": -9, "high": 9, "pass": !fails});
        let outcome = if fails { "FAIL" } else { "PASS" };
        let changes = json!({"slot": slot, "outcome": outcome, "measurements": [error]});
        put(
            &desk,
            &format!("r{pack}"),
            &format!("S{pack}"),
            pack * 7,
            changes,
        );
    }
    report(&desk, "--html page.html --since 2026-01-01");
    desk.read("page.html")
}

/// The rows of the table of signals, as text.
fn signals(page: &str) -> Vec<String> {
    let table = page
        .split_once("<h2>Signals</h2>")
        .map_or("", |(_, rest)| rest);
    let rows = table.split("</table>").next().unwrap().lines();
    let rows = rows.filter_map(|row| row.split_once("<td>")?.1.strip_suffix("</td></tr>"));
    rows.map(|row| row.replace("</td><td>", " ")).collect()
}

#[test]
fn a_steady_process_raises_no_signal() {
    for seed in 0..8 {
        let page = page(seed, |_, _| 0.0, |_| 0.02);
        assert!(page.contains("control chart of error"));
        assert_eq!(signals(&page), [""; 0], "seed {seed}");
    }
}

#[test]
fn a_drift_is_flagged_despite_broken_packs_and_blames_no_slot() {
    let page = page(1, |along, _| 1.5 * along, |_| 0.02);
    let signals = signals(&page);
    assert!(
        signals.len() == 1 && signals[0].starts_with("error out of control"),
        "{signals:?}"
    );
    assert!(!page.contains("strays</") && page.contains("<circle class=\"out\""));
}

#[test]
fn a_slot_that_has_lately_gone_astray_is_named() {
    let worn = |along, slot: &str| {
        if slot == "<D>" && along > 0.9 {
            1.5
        } else {
            0.0
        }
    };
    let page = page(2, worn, |_| 0.02);
    let signals = signals(&page).concat();
    assert!(
        signals.ends_with("line-1 slot &lt;D&gt; strays"),
        "{signals}"
    );
    assert_eq!(page.matches("class=\"stray\"").count(), 1);
    assert!(!page.contains("<D>"));
}

#[test]
fn a_slot_that_fails_more_packs_is_named() {
    let page = page(3, |_, _| 0.0, |slot| if slot == "B" { 0.08 } else { 0.02 });
    assert_eq!(
        signals(&page),
        ["line-1 slot B yields less than the other slots"]
    );
}

#[test]
fn the_page_says_what_it_covers_and_stays_small() {
    let page = page(4, |_, _| 0.0, |_| 0.02);
    for text in [
        "2026-03-01 00:00 to 2026-03-10 17:13 UTC",
        "stations</td><td>line-1<",
        "products</td><td>pack<",
        "filters</td><td>--since 2026-01-01<",
        "First-pass yield by day",
        "Pareto of causes",
    ] {
        assert!(page.contains(text), "no {text}");
    }
    assert!(page.len() < 15_000, "{} bytes", page.len());
}
