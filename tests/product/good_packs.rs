//! Good RAJ240 packs, which must pass, or at least lose nothing.

use crate::bad_packs::provision;
use crate::support::*;

const FOUR: &str = "raj240080-4s.toml";

/// The 4-cell example with every voltage moved, from NMC's window to another.
pub fn rescaled(
    desk: &Desk,
    chemistry: &str,
    cells: usize,
    [empty, full]: [f64; 2],
) -> packctl::unstable::Profile {
    let example = std::fs::read_to_string(example(FOUR)).unwrap();
    let settings =
        &example[example.find("\n[settings]").unwrap()..example.find("\n[calibration]").unwrap()];
    let moved = |part: &str| match part.strip_suffix(" V").map(str::parse::<f64>) {
        Some(Ok(volts)) => format!("{:.2} V", empty + (volts - 3.0) / 1.2 * (full - empty)),
        _ => part.into(),
    };
    let settings = settings
        .split('"')
        .map(moved)
        .collect::<Vec<_>>()
        .join("\"");
    let settings = settings.replace("cells = 4", &format!("cells = {cells}"));
    let tests = "tests = ['under_voltage', 'over_voltage']";
    desk.write(
        "p.toml",
        &format!(
            "chip = 'raj240080'\n[cell]\nchemistry = \
          '{chemistry}'\n{settings}\n[protection_test]\n{tests}"
        ),
    );
    load(desk.path("p.toml"))
}

#[test]
fn levels_follow_the_profile_and_a_rerun_passes_too() {
    for (chemistry, cells, window) in [
        ("lfp", 4, [2.6, 3.6]),
        ("lihv", 4, [3.0, 4.4]),
        ("nmc", 2, [3.0, 4.2]),
        ("lfp", 2, [2.6, 3.6]),
        ("lto", 5, [1.9, 2.75]),
    ] {
        let desk = Desk::new();
        let mut profile = rescaled(&desk, chemistry, cells, window);
        let (pack, tests) = (
            built_for(&profile, "blank"),
            std::mem::take(&mut profile.protection_tests),
        );
        desk.provision(&pack, &profile, "1")
            .failure
            .inspect(|error| panic!("{chemistry}: {error}"));
        assert!(
            pack.applied().highest_cell_mv.unwrap() <= window[1] * 1e3,
            "{chemistry}"
        );
        profile.protection_tests = tests;
        desk.provision(&pack, &profile, "1")
            .failure
            .inspect(|error| panic!("{chemistry}: {error}"));
    }
}

#[test]
fn the_cells_sum_is_not_judged_by_the_pack_meter() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "chip = 'raj240100'\n[calibration]\ncurrent = '6 A'\nverify_current = '6 A'",
    );
    desk.run("--bus sim:uncalibrated,cells=4,wiring-mohm=15 calibrate --profile p.toml")
        .exits(0)
        .says("total_cell_voltage");
}

#[test]
fn a_pack_that_protects_itself_says_so_and_keeps_its_calibration() {
    let desk = Desk::new();
    desk.edit(
        FOUR,
        &[("control_flag = [", "control_flag = ['F_SYSCONEN', ")],
    );
    provision(&desk, "state=sys,blank,sys-open")
        .exits(3)
        .says("system-present pin");
    provision(&desk, "state=sys")
        .exits(0)
        .says("already calibrated");

    desk.edit("raj240045-3s-one-point.toml", &[]);
    let low = "state=low,blank,real-cells";
    provision(&desk, &format!("{low},cell-mv=2900"))
        .exits(1)
        .says("charge the pack");
    provision(&desk, &format!("{low},cell-mv=3700"))
        .exits(0)
        .says("already calibrated");
}

#[test]
fn a_corrected_thermistor_table_calls_for_recalibrating() {
    let desk = Desk::new();
    let run = |options: &str, line: &str| desk.run(&format!("--bus sim:{options} {line}"));
    desk.edit(FOUR, &[("r25 = \"10 kΩ\"", "r25 = \"8 kΩ\"")]);
    for pack in ["a", "b", "c"] {
        provision(&desk, &format!("state={pack},blank")).exits(0);
    }
    desk.edit(FOUR, &[]);
    run("state=a", "flash p.toml --yes")
        .exits(0)
        .says("will need recalibrating");
    provision(&desk, "state=b")
        .exits(1)
        .says("needs recalibrating, since its thermistor table");
    provision(&desk, "state=c,no-thermometer")
        .exits(1)
        .says("needs recalibrating");
    run("state=b", "provision p.toml --serial b --recalibrate --yes").exits(0);
    provision(&desk, "state=b").exits(0);
}

#[test]
fn the_examples_with_no_protection_test_run_on_a_basic_bench() {
    for name in crate::line::PROFILES
        .iter()
        .filter(|name| !name.contains("tested"))
        .non_empty()
    {
        Desk::new()
            .run(&format!(
                "--bus sim:blank,basic-bench provision {} --serial 1 --yes",
                example(name)
            ))
            .exits(0);
    }
}
