//! Released simulator state, the settings saved from it, and the backups of its one flash.

use serde_json::{Value, json};

use crate::desk::*;
use crate::records::table;

/// The chip, the setting that was flashed, and its values before and after.
const FLASHED: [(&str, &str, u32, u32); 4] = [
    ("raj240080", "charging_voltage", 4200, 4150),
    ("raj240100", "charging_voltage", 4200, 4100),
    ("mm8118", "design_capacity", 2420, 2500),
    ("raa457100", "tim_chg_trkl", 180, 60),
];

fn released_fields(chip: &str) -> Value {
    let fields = documents(&fixture(&format!("settings/{chip}.json")))[0]["fields"].take();
    assert!(rows(&fields).len() > 40);
    fields
}

#[test]
fn each_state_is_the_same_pack() {
    for (chip, setting, _, after) in FLASHED {
        let (desk, bus) = (
            Desk::with(&["state"]),
            format!("--bus sim:state=state/{chip}.json"),
        );
        let shown = desk.ok(&format!("{bus} settings show"));
        assert_eq!(shown["chip"], chip);
        assert_eq!(named(&shown["fields"], setting)["value"], after);
        assert_keeps(&shown["fields"], &released_fields(chip), chip);

        let cell = match chip {
            "mm8118" => "voltage",
            "raa457100" => "battery_voltage",
            _ => "voltage_of_cell_4",
        };
        let read = &desk.ok(&format!("{bus} read {cell}"))["readings"][0];
        let millivolts = read["value"].as_f64().unwrap();
        assert!((millivolts - 3810.0).abs() < 5.0, "{chip}: {read}");
    }
}

#[test]
fn each_readable_form_gives_every_value_and_flashes() {
    for (chip, setting, _, after) in FLASHED {
        for form in ["toml", "mot", "hex", "bin"] {
            let file = format!("settings/{chip}.{form}");
            let desk = Desk::with(&[&file]);
            let shown = desk.ok(&format!("--chip {chip} settings show {file}"));
            assert_keeps(&shown["fields"], &released_fields(chip), &file);

            let bus = format!("--bus sim:state=pack --chip {chip}");
            desk.ok(&format!("{bus} --yes flash {file}"));
            let stored = desk.ok(&format!("{bus} settings show"));
            assert_eq!(named(&stored["fields"], setting)["value"], after, "{file}");
        }
    }
}

#[test]
fn a_profile_and_an_s_record_still_name_their_part() {
    let desk = Desk::with(&["settings"]);
    for (chip, ..) in FLASHED {
        for form in ["toml", "mot"] {
            let shown = desk.ok(&format!("settings show settings/{chip}.{form}"));
            assert_eq!(shown["chip"], chip, "{form}");
        }
    }
}

/// Only other programs read these two forms, so what must last is how they are written.
#[test]
fn json_and_csv_are_written_with_every_released_value() {
    let desk = Desk::with(&["state"]);
    for (chip, ..) in FLASHED {
        let json: fn(&str) -> Value = |text| documents(text).remove(0);
        for (form, parse) in [("json", json), ("csv", table)] {
            let file = format!("{chip}.{form}");
            desk.ok(&format!(
                "--bus sim:state=state/{chip}.json settings save {file}"
            ));
            let released = parse(&fixture(&format!("settings/{file}")));
            assert_keeps(&parse(&desk.read(&file)), &released, &file);
        }
    }
}

#[test]
fn a_profile_with_a_key_gives_it_to_the_gauge() {
    let desk = Desk::with(&["inputs", "settings"]);
    let gauge = "--bus sim:chip=mm8118,state=pack --key-file inputs/keys.toml";
    let other_key = "FFEEDDCCBBAA99887766554433221100";
    let profile = desk.read("settings/mm8118-keys.toml");
    desk.write(
        "other.toml",
        &profile.replace("0123456789ABCDEFFEDCBA9876543210", other_key),
    );
    for (file, exit) in [("other.toml", 1), ("settings/mm8118-keys.toml", 0)] {
        desk.ok(&format!("{gauge} --yes flash {file} --change-keys"));
        desk.run(&format!("{gauge} mm authenticate")).exits(exit);
    }
}

#[test]
fn each_backup_undoes_its_flash() {
    for (chip, setting, before, _) in FLASHED {
        let desk = Desk::with(&["state", "backups"]);
        let bus = format!("--bus sim:state=state/{chip}.json");
        let backup = desk.only_file(&format!("backups/{chip}"));
        if chip.starts_with("raj") {
            let intended = desk.only_file(&format!("backups/{chip}/intended"));
            let compared = desk.ok(&format!("{bus} settings diff {intended}"));
            assert_eq!(compared["changes"], json!([]));
        }
        let flashed = desk.ok(&format!("{bus} --yes flash {backup}"));
        assert_eq!(rows(&flashed["changes"]).len(), 1, "{flashed}");
        let stored = desk.ok(&format!("{bus} settings show"));
        assert_eq!(named(&stored["fields"], setting)["value"], before);
    }
}
