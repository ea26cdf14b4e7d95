//! Ordinary slips, which must cost neither a pack nor a file.

use crate::support::*;

fn provision(options: &str) -> String {
    format!(
        "--bus sim:{options},state=pack provision {} --serial 1",
        example("raj240080-4s.toml")
    )
}

#[test]
fn a_profile_that_the_bench_cannot_calibrate_is_stopped_before_the_flash() {
    for (options, exit, words, mode) in [
        (
            "one-point,real-cells",
            4,
            "no cell simulator",
            "discharging",
        ),
        (
            "blank,real-cells",
            4,
            "no cell simulator",
            "fixed_data_error",
        ),
        ("cells=3", 3, "the bench measures 3 cells", "discharging"),
    ] {
        let desk = Desk::new();
        for consent in ["--dry-run", "--yes"] {
            desk.run(&format!("{} {consent}", provision(options)))
                .exits(exit)
                .says(words)
                .says("pack: unchanged");
        }
        assert_eq!(
            desk.run("--bus sim:state=pack --json read mode")
                .value("operation_status"),
            mode
        );
        assert!(desk.files("backups", "mot").is_empty(), "{options}");
    }
}

#[test]
fn a_calibrated_pack_on_real_cells_needs_no_cell_simulator() {
    Desk::new()
        .run(&format!("{} --yes", provision("real-cells")))
        .exits(0)
        .says("with the cells as they are");
}

#[test]
fn a_failure_after_the_flash_says_that_it_was_flashed() {
    let failed = Desk::new()
        .run(&format!("{} --yes", provision("blank,open-wire=2")))
        .exits(1);
    failed
        .says("nothing is stored")
        .says("flashed; its earlier settings are in backups/");
}

#[test]
fn a_profile_is_not_lost_to_a_trace_or_to_saved_settings() {
    let (desk, profile) = (
        Desk::new(),
        std::fs::read_to_string(example("raj240080-4s.toml")).unwrap(),
    );
    desk.write("p.toml", &profile);
    desk.run("--bus sim --trace p.toml read")
        .exits(2)
        .says("not a trace");
    desk.run("--bus sim settings save p.toml")
        .exits(4)
        .says("is not settings as packctl saves them");
    assert_eq!(desk.read("p.toml"), profile);
    for again in [
        "--yes settings save p.toml",
        "settings save p.toml",
        "--trace t read",
        "--trace t read",
    ] {
        desk.run(&format!("--bus sim {again}")).exits(0);
    }
}

#[test]
fn a_blank_line_that_may_be_an_empty_slot_is_refused() {
    let (profile, station) = (example("raj240080-4s.toml"), example("station.toml"));
    let (desk, run) = (
        Desk::new(),
        format!("provision {profile} --station {station} --units u.csv --dry-run"),
    );
    desk.write("u.csv", "serial\n001\n\n003\n004\n");
    desk.run(&run).exits(2).says("line 3 is blank");
    for clear in [
        "serial\n001\n\n002\n003\n004\n",
        "\nserial\n001\n002\n\n",
        "slot,serial\nA,001\n\nC,003\n",
    ] {
        desk.write("u.csv", clear);
        desk.run(&run).exits(0);
    }
}

#[test]
fn fahrenheit_is_refused_and_a_lost_digit_draws_a_warning() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "chip = \"raj240080\"\n[settings]\nCOTH = 113\nDOTH = 120\npower_down_voltage = 230\n",
    );
    let checked = desk.run("settings check p.toml").exits(4);
    checked
        .says("113 °C is hotter")
        .says("120 °C is above 85 °C")
        .says("230 mV lets the pack drain");
}

#[test]
fn a_second_serial_for_one_gauge_draws_a_warning() {
    let (desk, run) = (
        Desk::new(),
        format!(
            "--bus sim:state=gauge provision {} --yes",
            example("mm8118.toml")
        ),
    );
    assert!(
        !desk
            .run(&format!("{run} --serial M1"))
            .exits(0)
            .stderr
            .contains("replaces")
    );
    desk.run(&format!("{run} --serial M2 --reassign"))
        .exits(0)
        .says("holds `M1`");
}
