//! The MM8118: access levels, data flash and its own commands.

use packctl::unstable::sim::Simulator;

use crate::support::*;

const ACCESS_LEVEL: u32 = 0x10000;
const GAUGE: &str = "--chip mm8118 --bus sim:state=gauge";

fn is_sealed(desk: &Desk) -> bool {
    desk.run(&format!("{GAUGE} read control_status"))
        .exits(0)
        .stdout
        .contains(" SS")
}

fn settings(gauge: &Simulator) -> Vec<u8> {
    gauge.peek(0, 0x10 * 32)
}

#[test]
fn a_cut_at_every_transaction_is_finished_by_a_rerun_that_seals_as_found() {
    let profile = profile(
        "mm8118",
        "design_capacity = \"3000 mAh\"\nover_voltage_detection = \"4.45 V\"",
    );
    for (options, level) in [
        ("chip=mm8118", 0),
        ("chip=mm8118,latch-settings,reset-seals", 0),
        ("chip=mm8118,unsealed", 1),
    ] {
        let whole = simulator(options);
        Desk::new().flash(&whole, &profile).unwrap();
        assert_eq!(whole.peek(0x2A, 2), [0xB8, 0x0B]);
        for cut in (1..=whole.spent().transactions).non_empty() {
            let (desk, gauge) = (Desk::new(), simulator(&format!("{options},cut={cut}")));
            assert!(
                desk.flash(&gauge, &profile).is_err(),
                "{options}: cut {cut} passed"
            );
            restore_power(&gauge);
            desk.flash(&gauge, &profile)
                .unwrap_or_else(|error| panic!("{options}: rerun after cut {cut}: {error}"));
            assert!(settings(&gauge) == settings(&whole), "{options}: cut {cut}");
            assert_eq!(gauge.peek(ACCESS_LEVEL, 1), [level], "{options}: cut {cut}");
        }
    }
}

#[test]
fn only_changed_classes_are_written_and_unnamed_bytes_are_kept() {
    let (desk, gauge) = (Desk::new(), simulator("chip=mm8118"));
    let mut expected = settings(&gauge);
    expected[5 * 32 + 0x0C..][..2].copy_from_slice(&4450u16.to_le_bytes());
    let flashed = desk
        .flash(
            &gauge,
            &profile(
                "mm8118",
                "over_voltage_detection = 4450\ndesign_voltage = 3700",
            ),
        )
        .unwrap();
    assert!(settings(&gauge) == expected);
    desk.flash(&gauge, &load(flashed.backup.unwrap())).unwrap();
    assert_eq!(gauge.peek(5 * 32 + 0x0C, 2), 4500u16.to_le_bytes());

    desk.write(
        "p.toml",
        "chip = \"mm8118\"\n[settings]\nover_voltage_detection = 4450\ndesign_voltage = 3700\n",
    );
    desk.run("--bus sim --yes --trace trace flash p.toml")
        .exits(0);
    assert_eq!(
        desk.transactions("trace")
            .iter()
            .filter(|(write, _)| write.starts_with("60 "))
            .count(),
        1
    );
}

#[test]
fn a_noisy_link_reaches_no_stored_byte() {
    let (profile, clean) = (load(example("mm8118.toml")), simulator("chip=mm8118"));
    Desk::new().flash(&clean, &profile).unwrap();
    let mut passes = 0;
    for seed in 0..60 {
        let (desk, gauge) = (Desk::new(), simulator("chip=mm8118"));
        gauge
            .set_faults(&format!(
                "seed={seed},nack=0.01,flip=0.002,lost-ack=0.01,false-write=0.01"
            ))
            .unwrap();
        passes += usize::from(desk.flash(&gauge, &profile).is_ok());
        gauge.set_faults("").unwrap();
        desk.flash(&gauge, &profile).unwrap();
        assert!(
            settings(&gauge) == settings(&clean) && gauge.peek(ACCESS_LEVEL, 1) == [0],
            "seed {seed}"
        );
    }
    assert!(passes >= 55, "only {passes} of 60 got through at once");
}

#[test]
fn a_ti_gauge_gets_no_key_and_no_data() {
    let desk = Desk::new();
    for command in [
        "read",
        "mm unseal",
        "settings show",
        "reset",
        &format!("flash {}", example("mm8118.toml")),
    ] {
        desk.run(&format!(
            "--bus sim:ti --chip mm8118 --yes --trace trace {command}"
        ))
        .exits(4)
        .says("0x0541");
        assert!(
            desk.transactions("trace")
                .iter()
                .all(|(write, _)| write == "00 01 00" || write.len() == 2)
        );
    }
}

#[test]
fn a_wrong_key_is_acked_but_refused_and_keys_come_from_three_places() {
    let desk = Desk::new();
    desk.run("--chip mm8118 --bus sim:state=gauge,unseal-key=0xAAAA5BBB settings show")
        .exits(4)
        .says("unseal key is wrong");
    desk.write("keys.toml", "unseal_key = \"AAAA 5BBB\"\n");
    for way in ["--unseal-key 0xAAAA,0x5BBB", "--key-file keys.toml"] {
        let ran = desk
            .run(&format!("{GAUGE} --trace trace settings show {way}"))
            .exits(0);
        assert!(
            ![ran.stdout, ran.stderr, desk.read("trace")]
                .iter()
                .any(|text| text.contains("5BBB") || text.contains("00 BB 5B"))
        );
        assert!(is_sealed(&desk));
    }
    let mut command = desk.program(env!("CARGO_BIN_EXE_packctl"));
    Ran::of(
        command
            .args(GAUGE.split(' '))
            .args(["mm", "unseal"])
            .env("PACKCTL_UNSEAL_KEY", "AAAA5BBB")
            .spawn()
            .unwrap(),
    )
    .exits(0);
    assert!(!is_sealed(&desk));
    desk.run(&format!("{GAUGE} mm full-access"))
        .exits(4)
        .says("--full-access-key");
    desk.run(&format!(
        "{GAUGE} mm full-access --full-access-key ABCDEF01"
    ))
    .exits(0);
    desk.run(&format!("{GAUGE} mm seal")).exits(0);
    assert!(is_sealed(&desk));
}

#[test]
fn a_stale_block_is_waited_out_or_else_nothing_is_written() {
    let (desk, file) = (Desk::new(), example("mm8118.toml"));
    desk.run(&format!("--bus sim:stale-ms=30 --yes flash {file}"))
        .exits(0);
    desk.run(&format!(
        "--bus sim:stale-ms=5000,state=gauge --yes --trace trace flash {file}"
    ))
    .exits(3)
    .says("checksum");
    assert!(
        !desk
            .transactions("trace")
            .iter()
            .any(|(write, _)| write.starts_with("40 ") || write.starts_with("60 "))
    );
    assert!(is_sealed(&desk));
}

#[test]
fn another_layout_blocks_writes_and_a_wrong_byte_is_found() {
    let (desk, file) = (Desk::new(), example("mm8118.toml"));
    desk.run(&format!(
        "--bus sim:big-endian --yes --trace trace flash {file}"
    ))
    .exits(4)
    .says("another data-flash layout");
    assert!(
        !desk
            .transactions("trace")
            .iter()
            .any(|(write, _)| write.starts_with("40 "))
    );
    desk.run(&format!(
        "--bus sim:bad-byte=43,state=gauge --yes flash {file}"
    ))
    .exits(1)
    .says("class 0x01 offset 0x0B");
    assert!(is_sealed(&desk));
}

#[test]
fn an_interrupt_seals_the_gauge_again() {
    let desk = Desk::new();
    let child = desk.start(&format!(
        "{GAUGE},realtime --yes --trace trace flash {}",
        example("mm8118.toml")
    ));
    wait_until(|| {
        std::fs::read_to_string(desk.path("trace"))
            .is_ok_and(|trace| trace.contains("data_flash_class"))
    });
    signal(&child, "INT");
    Ran::of(child).exits(130).says("sealed, as it was found");
    assert!(is_sealed(&desk));
}

#[test]
fn a_golden_image_leaves_out_per_unit_data_and_keys_unless_asked() {
    let desk = Desk::new();
    desk.run(&format!("{GAUGE} settings save golden.toml"))
        .exits(0);
    desk.run(&format!(
        "{GAUGE} settings save all.toml --include-per-unit --include-keys \
          --full-access-key ABCDEF01"
    ))
    .exits(0);
    for name in [
        "max_voltage =",
        "v_gain",
        "manufacture_a",
        "seal_to_unseal_code_0",
        "authentication_key",
    ] {
        assert!(
            !desk.read("golden.toml").contains(name) && desk.read("all.toml").contains(name),
            "{name}"
        );
    }
    desk.write(
        "new.toml",
        "chip = \"mm8118\"\n[settings]\nseal_to_unseal_code_0 = 0x4321\nseal_to_unseal_code_1 = \
         0x8765\n",
    );
    desk.run(&format!(
        "{GAUGE} --yes --full-access-key ABCDEF01 flash new.toml"
    ))
    .exits(4)
    .says("--change-keys");
    for _ in 0..2 {
        let ran = desk
            .run(&format!(
                "{GAUGE} --yes --full-access-key ABCDEF01 --trace trace flash new.toml \
                  --change-keys"
            ))
            .exits(0);
        assert!(!ran.stdout.contains("4321") && !desk.read("trace").contains("21 43"));
    }
    desk.run(&format!("{GAUGE} mm lifetime")).exits(4);
    desk.run(&format!("{GAUGE} mm lifetime --unseal-key 43218765"))
        .exits(0)
        .says("max_voltage");
}

#[test]
fn a_recovery_on_the_wrong_side_of_its_detection_is_refused() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "chip = \"mm8118\"\n[settings]\nover_voltage_detection = \
          4300\nover_voltage_recovery = 4400\nover_discharge_current_detection = \
          -2000\nover_discharge_current_recovery = -3000\n",
    );
    desk.run("settings check p.toml")
        .exits(4)
        .says("2 problems")
        .says("over_voltage_recovery");
}

#[test]
fn manufacturer_blocks_are_read_while_sealed() {
    let desk = Desk::new();
    desk.run(&format!("{GAUGE} --yes mm manufacturer B --text LOT-42"))
        .exits(0);
    desk.run(&format!("{GAUGE} --trace trace mm manufacturer b"))
        .exits(0)
        .says("LOT-42");
    assert!(!desk.read("trace").contains("key"));
    desk.run(&format!(
        "{GAUGE} --yes mm block 0xF1 --offset 4 --write 07"
    ))
    .exits(0)
    .says("v_gain");
    desk.run(&format!("{GAUGE} mm block 0xF1"))
        .exits(0)
        .says(" 07 FF FF FF");
    desk.run(&format!("{GAUGE} mm block 0x0F")).exits(4);
    assert!(is_sealed(&desk));
}

#[test]
fn authentication_says_which_byte_order_matched() {
    let (desk, key) = (Desk::new(), "--auth-key 0123456789ABCDEFFEDCBA9876543210");
    desk.run(&format!("--bus sim mm authenticate {key}"))
        .exits(0)
        .says("reversed");
    desk.run(&format!(
        "--bus sim:unsealed,auth-forward mm authenticate {key}"
    ))
    .exits(0)
    .says("hash order");
    desk.run(&format!(
        "--bus sim mm authenticate {}",
        key.replace("01", "02")
    ))
    .exits(1)
    .says("neither");
    let challenge = || {
        desk.run(&format!("--bus sim --trace trace mm authenticate {key}"))
            .exits(0);
        desk.transactions("trace")
            .into_iter()
            .find(|(write, _)| write.starts_with("40 "))
            .unwrap()
    };
    assert_ne!(challenge(), challenge());
}

#[test]
fn power_modes_calibration_mode_and_reset_are_confirmed() {
    let desk = Desk::new();
    for (command, result) in [
        ("mm power sleep", "sleep mode"),
        ("verify", "verified"),
        ("mm power standby", "cannot be confirmed"),
        ("read voltage", "mV"),
        ("mm power shutdown", "cannot be confirmed"),
        ("mm ocv", "OCVTAKEN"),
        ("mm control set_hibernate", "confirms"),
        ("mm control 0x0012", "confirms"),
        ("mm calibration-mode on", "is on"),
        ("mm calibration-mode start", "raw answer"),
        ("mm calibration-mode off", "is off"),
        ("write at_rate -500mA", "-500 mA"),
        ("reset", "restarted, ready and sealed"),
    ] {
        desk.run(&format!("{GAUGE} --yes {command}"))
            .exits(0)
            .says(result);
    }
    desk.run(&format!("{GAUGE} --yes write control 0x1234"))
        .exits(4);
    desk.run(&format!("{GAUGE} --yes write block_data_checksum 0"))
        .exits(4);
}

#[test]
fn verify_compares_and_calibrate_explains() {
    let desk = Desk::new();
    let names = desk
        .run("--bus sim:celsius --chip mm8118 --json verify")
        .exits(0)
        .json()["measurements"]
        .as_array()
        .unwrap()
        .len();
    assert_eq!(names, 3);
    desk.run("--bus sim:drift-mv=15 --chip mm8118 verify")
        .exits(1)
        .says("voltage is");
    desk.run("--bus sim --chip mm8118 calibrate")
        .exits(4)
        .says("Mitsumi publishes no formula");
}
