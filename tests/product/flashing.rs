//! Flashing a RAJ240: cuts, wrong bytes and the guards before an erase.

use packctl::unstable::sim::Simulator;

use crate::support::*;

const LOW: u32 = 0xD800;
const HIGH: u32 = 0x1C400;

/// The neighbours of a block, where the boot program and factory trim are, and data flash.
fn surroundings(pack: &Simulator, block: u32) -> Vec<u8> {
    [
        pack.peek(block - 1024, 1024),
        pack.peek(block + 1024, 1024),
        pack.peek(0xF1000, 3072),
    ]
    .concat()
}

fn cut_everywhere(
    options: &str,
    block: u32,
    profile: &packctl::unstable::Profile,
    address: Option<u8>,
) {
    let whole = simulator(options);
    let (old, around) = (whole.peek(block, 1024), surroundings(&whole, block));
    let code = whole.peek(0, 0x20000);
    Desk::new().flash_at(&whole, profile, address).unwrap();
    let new = whole.peek(block, 1024);
    assert_ne!(old, new);
    let mut after = whole.peek(0, 0x20000);
    after[block as usize..][..1024].copy_from_slice(&old);
    assert!(after == code, "a byte outside the block changed");

    for cut in (1..=whole.spent().transactions).non_empty() {
        let (desk, pack) = (Desk::new(), simulator(&format!("{options},cut={cut}")));
        assert!(
            desk.flash_at(&pack, profile, address).is_err(),
            "cut {cut} passed"
        );
        restore_power(&pack);
        let found = pack.peek(block, 1024);
        let mode = [0x0B, 0x0C, 0x0D]
            .into_iter()
            .find_map(|address| word(&pack, address, 0x41));
        assert!(
            found == old || found == new || mode == Some(0x99),
            "cut {cut} left half a configuration, in mode {mode:X?}"
        );
        desk.flash_at(&pack, profile, address)
            .unwrap_or_else(|error| panic!("rerun after cut {cut}: {error}"));
        assert!(
            pack.peek(block, 1024) == new,
            "the rerun after cut {cut} left other bytes"
        );
        assert!(
            surroundings(&pack, block) == around,
            "cut {cut} changed a byte outside the block"
        );
        assert!(
            desk.files("backups/unfinished", "note").is_empty(),
            "cut {cut} left a note"
        );
    }
}

#[test]
fn a_cut_anywhere_in_a_partial_flash_leaves_old_new_or_fixed_data_error() {
    cut_everywhere(
        "tail",
        LOW,
        &profile(
            "raj240080",
            "charging_voltage = \"4.15 V\"\ndevice_name = \"NEW\"",
        ),
        None,
    );
}

#[test]
fn a_cut_anywhere_in_flashing_a_blank_large_part_is_finished_by_a_rerun() {
    cut_everywhere(
        "chip=raj240100,blank",
        HIGH,
        &load(example("raj240100-10s.toml")),
        None,
    );
}

#[test]
fn a_cut_anywhere_in_a_change_of_address_is_finished_by_the_same_command() {
    cut_everywhere(
        "address=0x0C",
        LOW,
        &profile("raj240080", "smbus_slave_address = 0x1A"),
        Some(0x0C),
    );
}

#[test]
fn a_wrong_first_middle_or_last_byte_fails_with_its_address_and_never_runs() {
    for address in [0xD800, 0xD872, 0xD8E4] {
        let (desk, pack) = (Desk::new(), simulator(&format!("blank,bad-byte={address}")));
        let error = desk
            .flash(&pack, &load(example("raj240080-4s.toml")))
            .unwrap_err();
        assert_eq!(
            (error.code().word(), error.code().exit_code()),
            ("verify-mismatch", 1)
        );
        assert!(
            error.to_string().contains(&format!("at 0x{address:X}")),
            "{error}"
        );
        restore_power(&pack);
        assert_eq!(word(&pack, 0x0B, 0x41), Some(0x99));
    }
}

#[test]
fn junk_reads_an_ignored_write_and_a_noisy_link_are_ridden_out() {
    let (profile, clean) = (load(example("raj240080-4s.toml")), simulator("tail"));
    Desk::new().flash(&clean, &profile).unwrap();
    for seed in 0..30 {
        let pack = simulator("tail,junk-reads=0.15,ignore-first-write");
        pack.set_faults(&format!(
            "seed={seed},nack=0.02,flip=0.001,lost-ack=0.02,false-write=0.02"
        ))
        .unwrap();
        Desk::new()
            .flash(&pack, &profile)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(pack.peek(LOW, 1024) == clean.peek(LOW, 1024));
    }
}

fn erases_or_writes(desk: &Desk) -> bool {
    desk.transactions("trace")
        .iter()
        .any(|(write, read)| *read == 0 && (write.starts_with("20 02") || write.starts_with("FD")))
}

#[test]
fn an_unchanged_block_is_not_rewritten_and_a_backup_restores() {
    let (desk, file) = (Desk::new(), example("raj240080-4s.toml"));
    desk.run("--bus sim:tail,state=pack settings save before.toml")
        .exits(0);
    let flashed = desk
        .run(&format!("--bus sim:state=pack --yes --json flash {file}"))
        .exits(0)
        .json();
    assert!(
        flashed["changes"]
            .as_array()
            .unwrap()
            .iter()
            .any(|change| change["name"] == "device_name" && change["to"] == "EXAMPLE-4S")
    );
    desk.run(&format!(
        "--bus sim:state=pack --yes --trace trace flash {file}"
    ))
    .exits(0)
    .says("unchanged: 1024 bytes");
    assert!(!erases_or_writes(&desk));
    desk.run(&format!(
        "--bus sim:state=pack --yes flash {}",
        flashed["backup"]
    ))
    .exits(0);
    desk.run("--bus sim:state=pack settings diff before.toml")
        .exits(0);
}

#[test]
fn without_calibration_a_partial_profile_is_refused_after_a_cut_and_the_saved_file_finishes() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "chip = \"raj240080\"\n[settings]\ncharging_current = \"1234 mA\"\n",
    );
    desk.run("--bus sim:uncalibrated,tail,write-fails,state=pack --yes flash p.toml")
        .exits(3);
    let saved = format!(
        "backups/intended/{}",
        desk.files("backups/intended", "mot")[0]
            .file_name()
            .unwrap()
            .display()
    );
    desk.run("--bus sim:state=pack --yes flash p.toml")
        .exits(4)
        .says(&format!("packctl flash {saved}"));
    desk.run(&format!("--bus sim:state=pack --yes flash {saved}"))
        .exits(0);
    desk.run("--bus sim:state=pack settings diff p.toml")
        .exits(0);
}

#[test]
fn another_packs_saved_block_is_not_used() {
    let (desk, partial) = (
        Desk::new(),
        profile("raj240080", "charging_current = \"1234 mA\""),
    );
    assert!(
        desk.flash(&simulator("seed=1,write-fails"), &partial)
            .is_err()
    );
    let other = simulator("seed=2");
    other.poke(LOW, &[0xFF; 1024]);
    restore_power(&other);
    assert_eq!(
        desk.flash(&other, &partial).unwrap_err().code().exit_code(),
        4
    );
    assert!(other.peek(LOW, 1024) == [0xFF; 1024]);
}

#[test]
fn a_pack_found_in_boot_mode_is_erased_only_if_its_block_is_known() {
    let (desk, full) = (Desk::new(), load(example("raj240080-4s.toml")));
    desk.flash(&simulator("boot"), &full).unwrap();
    desk.flash(&simulator("boot,blank"), &full).unwrap();
    let foreign = simulator("boot");
    let code = foreign.peek(0x1000, 1024);
    foreign.poke(LOW, &code);
    assert_eq!(
        desk.flash(&foreign, &full).unwrap_err().code().word(),
        "unknown-layout"
    );
    assert!(foreign.peek(LOW, 1024) == code);
}

#[test]
fn firmware_before_6_20_is_flashed_at_the_older_address() {
    let pack = simulator("chip=raj240090,firmware=0x0610");
    Desk::new()
        .flash(&pack, &profile("raj240090", "NORMAL_CV = 4100"))
        .unwrap();
    assert_eq!(
        (pack.peek(LOW, 2), pack.peek(HIGH, 2) == [0x04, 0x10]),
        (vec![0x04, 0x10], false)
    );
}

#[test]
fn a_locked_boot_program_needs_its_id_which_stays_out_of_the_trace() {
    let (desk, file) = (Desk::new(), example("raj240080-4s.toml"));
    let flash = |extra: &str| {
        desk.run(&format!(
            "--bus sim:boot-id=OPENSESAME --yes --trace trace flash {file} {extra}"
        ))
    };
    flash("").exits(4).says("error[locked]");
    flash("--boot-id NOTTHEONE!")
        .exits(4)
        .says("did not accept");
    assert_eq!(
        desk.transactions("trace")
            .iter()
            .filter(|(write, _)| write.starts_with("00 **"))
            .count(),
        1
    );
    flash("--boot-id OPENSESAME").exits(0);
    assert!(!desk.read("trace").contains("4F 50 45 4E"));
    flash("--boot-id _ALL_eRASE").exits(4).says("wipe");
    desk.run("--bus sim --yes raw write-block 0 5F414C4C5F6552415345")
        .exits(4)
        .says("wipe");
}

#[test]
fn no_consent_a_dry_run_or_a_bad_disk_changes_nothing() {
    let (desk, file) = (Desk::new(), example("raj240080-4s.toml"));
    desk.write("taken", "");
    for (extra, code) in [
        ("", 4),
        ("--dry-run", 0),
        ("--yes --backup-dir taken/backups", 3),
    ] {
        desk.run(&format!(
            "--bus sim:state=pack --trace trace flash {file} {extra}"
        ))
        .exits(code);
        assert!(!erases_or_writes(&desk));
        assert_eq!(
            desk.run("--bus sim:state=pack --json read")
                .exits(0)
                .value("device_name"),
            "SIM-RAJ240080"
        );
    }
}

#[test]
fn unsafe_settings_are_all_reported_before_anything_is_sent() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "chip = \"raj240080\"\n[settings]\ncells = 6\ncharging_voltage = \"4.6 \
          V\"\nCHGPV = 4500\nCOTH = 10\nCOTL = 20\nBCVD = true\nmask_current = 65535\nTHERM_TBL \
             = [9, 8, 7, 6, 7, 4, 3, 2]\n",
    );
    let ran = desk
        .run("--bus sim --yes --trace trace flash p.toml")
        .exits(4);
    let ran = ran
        .says("line 3: cells")
        .says("above 4500 mV")
        .says("not below charge_protection_voltage")
        .says("charge_over_temperature_l");
    ran.says("only the raj240100 has BCVD")
        .says("Fixed Data Error")
        .says("not monotonic");
    assert!(!desk.path("trace").exists());
    desk.write(
        "q.toml",
        "chip = \"raj240100\"\n[settings]\nD_VDCT = 0x06\nD_OVUVDET = 0x0B\nimpedance_current = \
         255\n",
    );
    desk.run("settings check q.toml")
        .exits(4)
        .says("3 problems");
}

#[test]
fn a_partial_profile_is_checked_against_what_the_pack_keeps() {
    let error = Desk::new()
        .flash(
            &simulator(""),
            &profile("raj240080", "charging_voltage = \"4.35 V\""),
        )
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("not below charge_protection_voltage"),
        "{error}"
    );
}

#[test]
fn stored_calibration_and_history_are_decoded() {
    let desk = Desk::new();
    desk.run("--bus sim:uncalibrated,state=pack calibrate")
        .exits(0);
    let stored = desk
        .run("--bus sim:state=pack --json raj calibration")
        .exits(0);
    assert_eq!(stored.value("discharge_current_reference"), 1012);
    assert!(stored.value("cell_high_reference_4").is_null());
    for _ in 0..12 {
        desk.run("--bus sim:state=pack raj save-history").exits(0);
    }
    let records = desk
        .run("--bus sim:state=pack --json raj history")
        .exits(0)
        .json()["records"]
        .clone();
    assert_eq!(
        (
            records[0]["address"].as_u64(),
            records[11]["address"].as_u64()
        ),
        (Some(0xF1040), Some(0xF14A0))
    );
    desk.run("--bus sim:state=pack --yes erase history")
        .exits(0);
    desk.run("--bus sim:state=pack raj history")
        .exits(0)
        .says("no records");
    desk.run("--bus sim:boot,address=0x0C raj leave-boot")
        .exits(0)
        .says("runs at 0x0C");
}
