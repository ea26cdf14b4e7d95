//! Whatever erases a calibration first measures and saves it, and says that it cannot be put back.

use serde_json::Value;

use crate::support::*;

const OWN_DATA: u32 = 0xF1800;

fn saved(desk: &Desk) -> Vec<Value> {
    let read = |path| serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    desk.files("backups", "json")
        .into_iter()
        .map(read)
        .collect()
}

fn stored(desk: &Desk) -> Value {
    let mut shown = desk
        .run("--bus sim:state=p.json --json raj calibration")
        .exits(0)
        .json();
    shown["fields"].take()
}

/// Makes cell 1 of p.json read 9 mV high, by its two stored references.
fn miscalibrate(desk: &Desk) {
    let pack = simulator(&format!("state={}", desk.path("p.json").display()));
    for at in [OWN_DATA + 0x40, OWN_DATA + 0x60] {
        let reference = u16::from_le_bytes(pack.peek(at, 2).try_into().unwrap());
        pack.poke(at, &(reference + 9).to_le_bytes());
    }
    restore_power(&pack);
    word(&pack, 0x0B, 0x41).unwrap();
}

fn ways() -> [String; 4] {
    let profile = example("raj240080-4s.toml");
    [
        "erase calibration".into(),
        "calibrate --recalibrate".into(),
        format!("provision {profile} --serial 1 --recalibrate"),
        "write erase_data_flash 0x1234".into(),
    ]
}

#[test]
fn each_way_saves_what_was_stored_with_its_errors() {
    for way in ways() {
        let desk = Desk::new();
        miscalibrate(&desk);
        let before = stored(&desk);
        desk.run(&format!("--bus sim:state=p.json {way}"))
            .exits(4)
            .says("cannot be put back");
        assert!(saved(&desk).is_empty() && stored(&desk) == before, "{way}");

        let ran = desk
            .run(&format!("--bus sim:state=p.json --yes --json {way}"))
            .exits(0);
        let [file] = &saved(&desk)[..] else {
            panic!("{way}: not one file")
        };
        assert!(file["fields"] == before && stored(&desk) != before, "{way}");
        assert!(file["format"] == 1 && file["simulated"] == true);
        assert!(file["constants"]["cell_1_gain"].is_number());
        let result = ran.json();
        assert!(
            desk.path(result["saved_calibration"].as_str().unwrap())
                .exists()
        );
        if !way.starts_with("write") {
            for row in [&file["as_found"][0], &result["as_found"][0]] {
                assert!(
                    (7.0..11.0).contains(&row["error"].as_f64().unwrap().abs()),
                    "{row}"
                );
                assert_eq!(row["pass"], false);
            }
            ran.says("the errors as found").says("FAIL");
        }
    }
}

#[test]
fn the_saved_bytes_are_the_packs_own() {
    let (desk, pack) = (Desk::new(), simulator(""));
    let bytes = pack.peek(OWN_DATA, 0xA4);
    desk.calibrate(&pack, true).unwrap();
    assert_eq!(saved(&desk)[0]["bytes"], hex::encode_upper(bytes));
}

#[test]
fn nothing_is_erased_where_it_cannot_be_saved_or_in_a_dry_run() {
    for way in ways() {
        let desk = Desk::new();
        let before = stored(&desk);
        desk.write("taken", "");
        desk.run(&format!(
            "--bus sim:state=p.json --yes --backup-dir taken {way}"
        ))
        .exits(3)
        .says("cannot write taken");
        desk.run(&format!("--bus sim:state=p.json --dry-run {way}"))
            .exits(0);
        assert!(stored(&desk) == before && saved(&desk).is_empty(), "{way}");
    }
}

#[test]
fn a_calibration_that_cannot_be_read_is_erased_with_a_warning() {
    for (bus, option, why) in [
        ("sim", "--unsaved", "--unsaved is given"),
        ("sim:boot-id=OpenSesame", "", "ten idle minutes"),
    ] {
        for way in ["erase calibration", "calibrate --recalibrate"] {
            let desk = Desk::new();
            desk.run(&format!("--bus {bus} {option} --yes {way}"))
                .exits(0)
                .says("so it is not saved")
                .says(why)
                .says("only the as-found errors are saved");
            let file = &saved(&desk)[0];
            assert!(file["bytes"].is_null() && file["as_found"][0]["pass"] == true);
            assert!(desk.files("backups/unfinished", "note").is_empty());
        }
    }
    let desk = Desk::new();
    let locked = "--bus sim:boot-id=OpenSesame --yes erase calibration --boot-id";
    desk.run(&format!("{locked} WrongWrong")).exits(4);
    desk.run(&format!("{locked} OpenSesame")).exits(0);
    assert!(saved(&desk)[0]["bytes"].is_string());
}

#[cfg(unix)]
#[test]
fn an_unnamed_part_is_kept_out_of_boot_mode() {
    use packctl::unstable::sim::{BridgeKind, ServedBridge};
    let bridge = ServedBridge::start(BridgeKind::UsbIss, simulator("realtime")).unwrap();
    let desk = Desk::new();
    desk.run(&format!(
        "--bus usb-iss:{} --trace t --yes erase calibration",
        bridge.path()
    ))
    .exits(0)
    .says("add --chip")
    .says("there is no --bench");
    assert!(
        desk.transactions("t")
            .iter()
            .all(|(write, _)| !write.starts_with("5A"))
    );
}

#[test]
fn half_a_calibration_and_a_failed_one_are_saved_too() {
    let desk = Desk::new();
    desk.run("--bus sim:half-calibrated calibrate").exits(0);
    assert!(saved(&desk)[0]["bytes"].is_string());

    let desk = Desk::new();
    desk.run("--bus sim:uncalibrated,drift-mv=9 calibrate")
        .exits(1)
        .says("erased again");
    let file = &saved(&desk)[0];
    assert!(file["as_found"][0]["pass"] == false && file["constants"]["cell_1_gain"].is_number());

    let desk = Desk::new();
    desk.run("--bus sim:uncalibrated calibrate").exits(0);
    assert!(saved(&desk).is_empty());
}

#[test]
fn after_a_cut_at_any_point_the_calibration_is_saved_or_still_stored() {
    let mut was_left_in_boot_mode = false;
    for cut in 1.. {
        let (desk, pack) = (Desk::new(), simulator(&format!("cut={cut}")));
        let bytes = pack.peek(OWN_DATA, 0xA4);
        let is_saved = || {
            saved(&desk)
                .iter()
                .any(|file| file["bytes"] == hex::encode_upper(&bytes))
        };
        desk.calibrate(&pack, true).unwrap_err();
        if pack.peek(OWN_DATA, 0xA4) != bytes {
            assert!(is_saved() && was_left_in_boot_mode, "cut {cut}");
            break;
        }
        // The link comes back, and the pack has kept its power.
        pack.set_faults("").unwrap();
        was_left_in_boot_mode |= !desk.files("backups/unfinished", "note").is_empty();
        desk.calibrate(&pack, true)
            .unwrap_or_else(|error| panic!("cut {cut}: {error}"));
        assert!(is_saved(), "cut {cut}");
    }
}

#[cfg(unix)]
#[test]
fn at_a_terminal_the_errors_come_before_the_question() {
    use std::io::Write;
    for way in ["erase calibration", "calibrate --recalibrate"] {
        let desk = Desk::new();
        let before = stored(&desk);
        let inner = format!("packctl --bus sim:state=p.json {way}");
        let mut child = desk
            .program("script")
            .args(["-qec", &inner, "/dev/null"])
            .spawn()
            .unwrap();
        let mut keyboard = child.stdin.take().unwrap();
        keyboard.write_all(b"n\n").unwrap();
        let screen = Ran::of(child).exits(4).stdout;
        let places = [
            "errors as found",
            "is saved in",
            "cannot be put back. Go on?",
        ]
        .map(|text| {
            screen
                .find(text)
                .unwrap_or_else(|| panic!("no {text} in {screen}"))
        });
        assert!(places.is_sorted() && stored(&desk) == before);
    }
}

#[test]
fn a_bench_that_could_not_recalibrate_says_so_before_the_erase() {
    let warning = "cannot make a new calibration";
    Desk::new()
        .run("--bus sim:real-cells --dry-run erase calibration")
        .exits(0)
        .says(warning);
    let able = Desk::new().run("--bus sim:real-cells,one-point --dry-run erase calibration");
    assert!(!able.exits(0).stderr.contains(warning));
}
