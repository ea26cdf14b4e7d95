//! Conversions between the forms of a settings file, and what is taken from an image.

use packctl::unstable::Role;
use packctl::unstable::settings_file::{self, Format};

use crate::non_empty::NonEmpty;
use crate::parameter_files::put_crcs;
use crate::support::*;

const FORMS: [Format; 4] = [
    Format::Profile,
    Format::SRecord,
    Format::IntelHex,
    Format::Binary,
];

/// Takes random bytes through every pair of forms in turn.
fn round_trips(name: &str, origin: u32, length: usize, seeds: u64) {
    for seed in 0..seeds {
        let (mut data, is_gauge) = (random_bytes(seed, length), name == "mm8118");
        if is_gauge {
            put_crcs(&mut data);
        }
        let mut profile =
            settings_file::parse(mot(&[(origin, &data)]).as_bytes(), None, &given(name)).unwrap();
        for form in [0, 1, 2, 3, 0, 2, 1, 3, 2, 0, 3, 1, 0].map(|index| FORMS[index]) {
            let file =
                settings_file::render(form, profile.chip, &profile.settings, &profile.board, false)
                    .unwrap();
            assert!(form != Format::Binary || file == data, "seed {seed}");
            profile = settings_file::parse(&file, Some(form), &given(name)).unwrap();
            let kept: Option<Vec<u8>> = (0..length)
                .map(|offset| profile.settings.byte(offset))
                .collect();
            assert_eq!(
                (kept.as_ref(), profile.notes.len()),
                (
                    Some(&data),
                    usize::from(is_gauge && form != Format::Profile)
                ),
                "seed {seed}, {form:?}"
            );
        }
    }
}

#[test]
fn the_small_raj240_layout_keeps_every_byte() {
    round_trips("raj240080", 0xD800, 230, 6);
}

#[test]
fn the_large_raj240_layout_keeps_every_byte() {
    round_trips("raj240100", 0x1C400, 272, 4);
    round_trips("raj240090", 0x1C400, 272, 2);
}

#[test]
fn the_mm8118_keeps_every_byte() {
    round_trips("mm8118", 0x14000, 1024, 3);
}

#[test]
fn the_raa457100_keeps_every_byte() {
    let chip = chip("raa457100");
    round_trips(chip.name, 0, chip.layout().length, 12);
}

#[test]
fn the_command_converts_as_the_library_does() {
    let (folder, data) = (Folder::new(), random_bytes(7, 272));
    folder.write("a.bin", &data);
    for (from, to) in [
        ("a.bin", "b.MOT"),
        ("b.MOT", "c.toml"),
        ("c.toml", "d.hex"),
        ("d.hex", "e.bin"),
    ] {
        folder
            .run(&format!(
                "--chip raj240100 settings save {to} --from {from}"
            ))
            .ok();
    }
    assert_eq!(folder.read("e.bin"), data);
}

#[test]
fn a_whole_firmware_gives_its_fixed_data_and_says_so() {
    let folder = Folder::new();
    for (name, profile, origin, size) in [
        ("raj240080", SMALL, 0xD800, 0x10000),
        ("raj240100", LARGE, 0x1C400, 0x20000),
    ] {
        let (data, mut firmware) = (fixed_data(profile), random_bytes(1, size));
        firmware[origin..][..data.len()].copy_from_slice(&data);
        folder.write("all.mot", mot(&[(0, &firmware)]));
        folder.write("all.hex", intel_hex(&[(0, &firmware)]));
        folder.write("all.bin", &firmware);
        for file in ["all.mot", "all.hex", "all.bin"] {
            let note = format!(
                "only the {} bytes of fixed data at 0x{origin:X} are taken",
                data.len()
            );
            folder
                .run(&format!(
                    "--chip {name} settings save out.bin --from {file}"
                ))
                .exits(0, &note);
            assert_eq!(folder.read("out.bin"), data, "{name} {file}");
        }
    }
}

/// A simulated gauge's settings as Mitsumi ships them, with another capacity, keys and unnamed
/// byte.
fn mitsumi_file(folder: &Folder) -> Vec<u8> {
    folder
        .run("--bus sim:state=gauge --chip mm8118 settings save before.bin")
        .ok();
    let mut classes = folder.read("before.bin");
    classes.resize(1024, 0xFF);
    classes[0x1E * 32..].fill(0xFF);
    classes[32 + 0x0A..][..2].copy_from_slice(&[0x5C, 0x12]);
    classes[0x0F * 32..][..32].fill(0xA7);
    classes[32 + 0x10] ^= 0x55;
    put_crcs(&mut classes);
    folder.write("cell.hex", intel_hex(&[(0x14000, &classes)]));
    classes
}

#[test]
fn a_mitsumi_file_is_shown_compared_and_flashed_by_its_named_fields() {
    let folder = Folder::new();
    mitsumi_file(&folder);
    let json = folder.run("settings show cell.hex --json").json();
    assert_eq!(
        (&json["chip"], shown(&json, "design_capacity")),
        (&"mm8118".into(), &4700.into())
    );
    has(
        &folder
            .run("--bus sim:state=gauge settings diff cell.hex")
            .exits(1, "1 of ")
            .stdout,
        "4700 mAh",
    );

    folder
        .run("--bus sim:state=gauge flash cell.hex --yes")
        .exits(0, "the file's keys are left out");
    // The usual key still unseals it.
    folder
        .run("--bus sim:state=gauge settings diff cell.hex")
        .ok();
    folder
        .run("--bus sim:state=gauge --chip mm8118 settings save after.bin")
        .ok();
    let mut expected = folder.read("before.bin");
    expected[42..44].copy_from_slice(&[0x5C, 0x12]);
    put_crcs(&mut expected);
    assert_eq!(folder.read("after.bin"), expected);
}

#[test]
fn keys_are_left_out_unless_asked_for() {
    let folder = Folder::new();
    let classes = mitsumi_file(&folder);
    assert!(
        !folder
            .run("settings show cell.hex")
            .ok()
            .stdout
            .contains("A7A7")
    );
    for file in ["out.hex", "out.mot", "out.toml", "out.json", "out.csv"] {
        folder
            .run(&format!("settings save {file} --from cell.hex"))
            .ok();
        assert!(
            !folder.text(file).contains("A7A7") && !folder.text(file).contains("42919"),
            "{file}"
        );
    }
    let without = load(folder.read("out.hex")).unwrap();
    assert!(
        without
            .chip
            .settings()
            .filter(|field| field.role == Role::Key)
            .non_empty()
            .all(|field| !without.settings.touches(field))
    );
    assert_eq!(without.settings.bytes()[..0x1E0], classes[..0x1E0]);
    assert_eq!(without.settings.bytes()[0x200..0x400], classes[0x200..]);
    folder
        .run("settings save out.hex --from cell.hex --include-keys")
        .ok();
    assert_eq!(folder.text("out.hex"), folder.text("cell.hex"));
}
