//! Work that was cut short under the release is finished by the same command now.
//!
//! Each test also reruns with the note out of reach, to show that the note is what finishes it.

use serde_json::{Value, json};

use crate::desk::*;

struct Cut {
    desk: Desk,
    folder: String,
}

impl Cut {
    fn of(name: &str) -> Self {
        let folder = format!("unfinished/{name}");
        let desk = Desk::with(&[&folder, "examples", "inputs"]);
        // A note names its bus by an absolute path, which the copy has changed.
        let note = desk.only_file(&format!("{folder}/backups/unfinished"));
        let here = format!("sim:{}", desk.path(&folder).join("pack.json").display());
        let mut content: Value = serde_json::from_str(&desk.read(&note)).unwrap();
        assert_eq!(content["bus"], format!("sim:/tmp/pack/{folder}/pack.json"));
        content["bus"] = here.into();
        desk.write(&note, &content.to_string());
        Self { desk, folder }
    }

    fn without_note(&self, line: &str) -> Ran {
        let bus = format!("--bus sim:state={}/pack.json", self.folder);
        self.desk.run(&format!("{bus} --yes {line}"))
    }

    #[track_caller]
    fn finish(&self, line: &str) -> Value {
        let backups = format!("{}/backups", self.folder);
        let ran = self.without_note(&format!("--backup-dir {backups} {line}"));
        let finished = ran.exits(0);
        let notes = self.desk.files(&format!("{backups}/unfinished"));
        assert!(notes.is_empty(), "{notes:?} is left");
        finished
    }

    #[track_caller]
    fn reading(&self, name: &str) -> Value {
        self.without_note(&format!("read {name}")).exits(0)["readings"][0].take()
    }
}

#[test]
fn a_cut_flash_is_finished_from_its_journal() {
    let line = "flash inputs/raj240080.toml";
    Cut::of("flash").without_note(line).exits(4);

    let cut = Cut::of("flash");
    let intended = cut.desk.only_file("unfinished/flash/backups/intended");
    let earlier = cut.desk.only_file("unfinished/flash/backups");
    assert_eq!(cut.reading("mode")["value"], "fixed_data_error");
    assert_eq!(cut.finish(line)["written"], true);
    assert_eq!(cut.reading("mode")["value"], "discharging");

    // A flash compares the whole block, with the bytes after the settings.
    let again = cut.without_note(&format!("flash {intended}")).exits(0);
    let unchanged = json!({"written": false, "compared_bytes": 1024});
    assert_keeps(&again, &unchanged, "the intended block");
    let back = cut
        .without_note(&format!("settings diff {earlier}"))
        .exits(1);
    assert_eq!(rows(&back["changes"]).len(), 1, "{back}");
    assert_eq!(back["changes"][0]["name"], "charging_voltage");
}

#[test]
fn a_torn_calibration_is_made_again() {
    let kept = Cut::of("calibration").without_note("calibrate").exits(1);
    assert_eq!(kept["error"]["code"], "out-of-limits");

    let cut = Cut::of("calibration");
    assert_eq!(cut.finish("calibrate")["calibrated"], true);
    let verified = cut.without_note("verify").exits(0);
    let current = named(&verified["measurements"], "extended_current");
    assert_eq!(current["pass"], true);
}

#[test]
fn a_gauge_left_open_is_flashed_and_sealed() {
    let line = "flash examples/mm8118.toml";
    let is_sealed =
        |cut: &Cut| rows(&cut.reading("control_status")["flags"]).contains(&json!("SS"));
    let control = Cut::of("gauge");
    control.without_note(line).exits(0);
    assert!(!is_sealed(&control));

    let cut = Cut::of("gauge");
    assert_eq!(cut.finish(line)["written"], true);
    assert!(is_sealed(&cut));
    cut.without_note("settings diff examples/mm8118.toml")
        .exits(0);
}

#[test]
fn a_cut_apply_is_finished_and_write_enable_put_back() {
    let line = "apply examples/raa457100.toml";
    let control = Cut::of("receiver");
    control.without_note(line).exits(0);
    assert_eq!(control.reading("i2c_write_en")["value"], 1);

    let cut = Cut::of("receiver");
    let rest = json!([{"name": "thm_th_m_l"}, {"name": "thm_th_l_le"}]);
    assert_keeps(&cut.finish(line)["changes"], &rest, "the changes");
    assert_eq!(cut.reading("i2c_write_en")["value"], 0);
    cut.without_note("settings diff examples/raa457100.toml")
        .exits(0);
}
