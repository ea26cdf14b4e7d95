//! RAJ240 packs that agree with the bench at one point, and must still not pass.

use crate::line::records;
use crate::support::*;

const FOUR: &str = "raj240080-4s.toml";
const TEN: &str = "raj240100-10s.toml";

const FLAGS: &str = "control_flag = [";

/// The serial is the state file's name, or else the options.
pub fn provision(desk: &Desk, options: &str) -> Ran {
    let state = options
        .split(',')
        .find_map(|option| option.strip_prefix("state="));
    let serial = state.unwrap_or(options);
    desk.run(&format!(
        "--bus sim:{options} provision p.toml --serial {serial} --yes"
    ))
}

#[test]
fn a_floating_tap_fails_or_is_listed_as_not_tested() {
    let desk = Desk::new();
    desk.edit(FOUR, &[]);
    for tap in 1..4 {
        provision(&desk, &format!("blank,floating-tap={tap}"))
            .exits(1)
            .says("floats midway");
    }
    desk.run("--bus sim:floating-tap=2 verify")
        .exits(1)
        .says("floats midway");
    provision(&desk, "blank,floating-tap=2,basic-bench")
        .exits(0)
        .says("not tested: cells_apart");
}

#[test]
fn a_wrong_thermistor_is_never_calibrated_in() {
    let desk = Desk::new();
    desk.edit(FOUR, &[("r25 = \"10 kΩ\"", "r25 = \"1 kΩ\"")]);
    provision(&desk, "blank")
        .exits(1)
        .says("its table is wrong");
    provision(&desk, "blank,no-thermometer").exits(1);
    desk.edit(FOUR, &[]);
    provision(&desk, "blank,thermistor-kohm=22")
        .exits(1)
        .says("its table is wrong");
    provision(&desk, "blank,thermistor-kohm=47,no-thermometer")
        .exits(1)
        .says("no room's temperature");
}

#[test]
fn an_offset_that_another_tool_stored_is_judged_too() {
    let (desk, profile) = (Desk::new(), load(example(FOUR)));
    let pack = built_for(&profile, "thermistor-offset-c=-30");
    let measured = pack.peek(0xF1892, 2);
    pack.poke(
        0xF1892,
        &(u16::from_le_bytes([measured[0], measured[1]]) - 300).to_le_bytes(),
    );
    let failure = desk.provision(&pack, &profile, "1").failure.unwrap();
    assert!(
        failure.to_string().contains("temperature_offset is"),
        "{failure}"
    );
}

#[test]
fn a_bridged_shunt_fails_by_the_declared_one_or_by_a_limit_on_the_gain() {
    let desk = Desk::new();
    desk.edit("raj240080-4s-tested.toml", &[]);
    provision(&desk, "blank,shunt-bridge-mohm=0.25")
        .exits(1)
        .says("shunt is 0.2");
    provision(&desk, "blank,shunt-mohm=6.5")
        .exits(1)
        .says("must be at most 6");
    desk.run("--bus sim:state=pack,uncalibrated,shunt-mohm=0.3 calibrate")
        .exits(0);
    desk.run("--bus sim:state=pack verify --profile p.toml")
        .exits(1)
        .says("shunt is 0.");
    provision(&desk, "state=pack").exits(1).says("shunt is 0.");
    desk.edit(
        TEN,
        &[(
            "[limits]",
            "[limits]\ncurrent_gain = { min = 1.1, max = 1.35 }",
        )],
    );
    provision(&desk, "blank").exits(0);
    for options in ["blank,state=ten", "state=ten"] {
        provision(&desk, &format!("{options},shunt-bridge-mohm=2"))
            .exits(1)
            .says("current_gain is 0.8");
    }
}

#[test]
fn an_over_current_level_past_the_measured_full_scale_fails() {
    let desk = Desk::new();
    desk.edit(FOUR, &[]);
    provision(&desk, "blank,shunt-mohm=20")
        .exits(1)
        .says("can never be measured");
}

#[test]
fn gains_and_offsets_are_in_the_record_and_a_missing_one_fails_its_limit() {
    let desk = Desk::new();
    desk.edit(FOUR, &[]);
    provision(&desk, "blank,state=pack").exits(0);
    provision(&desk, "state=pack").exits(0);
    for record in records(&desk).into_iter().non_empty() {
        let value = |name: &str| {
            let mut rows = record["measurements"].as_array().unwrap().iter();
            rows.find(|row| row["name"] == name).unwrap()["value"]
                .as_f64()
                .unwrap()
        };
        assert!((value("cell_4_gain") - 4.07).abs() < 0.07 && value("cell_4_offset").abs() < 5.0);
        assert!((value("shunt") - 2.0).abs() < 0.04 && value("temperature_offset").abs() < 2.0);
    }
    desk.edit(
        FOUR,
        &[(
            "[limits]",
            "[limits]\ntemperature_offset = ['-3 °C', '3 °C']",
        )],
    );
    provision(&desk, "blank,no-thermometer")
        .exits(1)
        .says("has no such value");
}

#[test]
fn a_cell_that_the_settings_leave_unwatched_is_noticed() {
    let desk = Desk::new();
    desk.edit(FOUR, &[("cells = 4", "cells = 3")]);
    provision(&desk, "blank,cells=4,no-pack-meter")
        .exits(1)
        .says("input 4 has one too");
    provision(&desk, "blank,cells=4,no-pack-meter,spare-reads-zero")
        .exits(1)
        .says("pack_gain is 1.1");
    provision(&desk, "blank,cells=4,spare-reads-zero")
        .exits(3)
        .says("`cells`");
    desk.edit(TEN, &[("cells = 10", "cells = 9")]);
    provision(&desk, "blank,cells=10,no-pack-meter")
        .exits(1)
        .says("input 10 has one too");
    provision(&desk, "blank,cells=10,spare-reads-zero")
        .exits(3)
        .says("`cells`");
    for more in ["", ",spare-reads-zero"] {
        desk.run(&format!("--bus sim:cells=4,settings-cells=3{more} doctor"))
            .exits(1)
            .says("unwatched");
    }
}

#[test]
fn nothing_passes_that_doctor_faults() {
    let desk = Desk::new();
    desk.edit(FOUR, &[(FLAGS, "control_flag = ['2NDTHERM', ")]);
    provision(&desk, "blank").exits(0);
    provision(&desk, "blank,open-second-thermistor")
        .exits(1)
        .says("second thermistor");
    let unbalanced = "--bus sim:real-cells,cell-mv=3800,first-cell-mv=3600";
    desk.run(&format!("{unbalanced} doctor")).exits(1);
    desk.run(&format!("{unbalanced} verify"))
        .exits(1)
        .says("unbalanced");
}

#[test]
fn a_fet_test_left_on_is_found() {
    for command in ["doctor", "verify", "calibrate"] {
        Desk::new()
            .run(&format!("--bus sim:fet-test-on {command}"))
            .exits(1)
            .says("FET test");
    }
}

#[test]
fn a_skip_is_found_after_a_later_function() {
    for method in ["", ",one-point"] {
        let desk = Desk::new();
        let run = |line: &str| {
            desk.run(&format!(
                "--bus sim:state=pack,uncalibrated{method} --yes {line}"
            ))
        };
        for (command, code, says) in [
            ("doctor", 1, "no calibration is stored"),
            ("verify", 1, "not calibrated"),
            ("calibrate", 0, "-point) and verified"),
        ] {
            run("reset").exits(0);
            run("raj skip-calibration").exits(0);
            run("raj save-history").exits(0);
            run(command).exits(code).says(says);
        }
    }
}

#[test]
fn an_erase_whose_reset_was_lost_is_found() {
    for (method, doctor) in [("", 1), (",one-point", 0)] {
        for (command, code, says) in [
            ("doctor", doctor, "calibration is s"),
            ("verify", 1, "not calibrated"),
            ("calibrate", 0, "-point) and verified"),
        ] {
            let desk = Desk::new();
            let run = |line: &str| desk.run(&format!("--bus sim:state=pack{method} --yes {line}"));
            run("raw write-word 0x5E 0x1234").exits(0);
            run(command).exits(code).says(says);
        }
    }
}

#[test]
fn a_whole_running_block_outranks_a_stale_journal() {
    let desk = Desk::new();
    let run = |options: &str, line: &str| {
        desk.run(&format!("--bus sim:state=pack{options} --yes {line}"))
    };
    let write =
        |name, setting| desk.write(name, &format!("chip = 'raj240080'\n[settings]\n{setting}"));
    write("name.toml", "device_name = 'OTHER'");
    write(
        "lower.toml",
        "charging_voltage = '4.15 V'\ndischarge_over_current_1 = '6 A'",
    );
    run("", "settings save whole.mot").exits(0);
    run(",cut=420", "--backup-dir one flash name.toml")
        .exits(3)
        .says("partly written");
    run("", "--backup-dir two flash whole.mot").exits(0);
    run("", "--backup-dir two flash lower.toml").exits(0);
    run("", "--backup-dir one flash name.toml").exits(0);
    run("", "settings diff lower.toml").exits(0);
    assert_eq!(
        desk.files("one/unfinished", "json"),
        Vec::<std::path::PathBuf>::new()
    );
}

#[test]
fn a_blank_part_of_the_other_size_is_not_written() {
    let desk = Desk::new();
    for (part, named, profile) in [
        ("raj240100", "raj240080", FOUR),
        ("raj240080", "raj240100", TEN),
    ] {
        let line = format!(
            "--bus sim:chip={part},blank --trace t --yes flash {}",
            example(profile)
        );
        desk.run(&line).exits(4).says(&format!("not a {named}"));
        let is_harmless =
            |(write, _): &(String, u64)| !write.starts_with("FD") && !write.starts_with("20 02");
        assert!(desk.transactions("t").iter().all(is_harmless));
    }
}
