//! A bad image is refused with its line, before anything is sent.

use crate::support::*;

/// Flashes `file` to a simulated RAJ240080, and gives the number of transactions in the trace.
#[track_caller]
fn flash(name: &str, file: impl AsRef<[u8]>, exit: i32, saying: &str) -> usize {
    let folder = Folder::new();
    folder.write(name, file);
    folder.write("trace", "");
    folder
        .run(&format!(
            "--bus sim --chip raj240080 --trace trace flash {name} --yes"
        ))
        .exits(exit, saying);
    folder
        .text("trace")
        .lines()
        .filter(|line| line.contains("\"write\""))
        .count()
}

fn edited(text: &str, edit: impl FnOnce(&mut Vec<String>)) -> String {
    let mut lines = text.lines().map(String::from).collect();
    edit(&mut lines);
    lines.join("\n")
}

#[test]
fn damaged_truncated_and_overlapping_files() {
    let data = fixed_data(SMALL);
    for (name, good) in [
        ("a.mot", mot(&[(0xD800, &data)])),
        ("a.hex", intel_hex(&[(0xD800, &data)])),
    ] {
        assert!(flash(name, &good, 0, "") > 100);
        let cases = [
            (
                edited(&good, |lines| lines[2].replace_range(14..16, "5A")),
                "line 3: ",
            ),
            (
                edited(&good, |lines| lines[2].replace_range(14..15, "é")),
                "line 3: ",
            ),
            (
                edited(&good, |lines| lines[0].replace_range(..1, ";")),
                "line 1: ",
            ),
            (edited(&good, |lines| lines[4].truncate(20)), "line 5: "),
            (
                edited(&good, |lines| lines.truncate(9)),
                "line 9: the file ends with no end record",
            ),
            (
                edited(&good, |lines| drop(lines.remove(6))),
                "line 6: the file lacks ",
            ),
            (
                edited(&good, |lines| lines.insert(7, lines[1].clone())),
                "line 8: address 0xD810 overlaps line 2",
            ),
            (good.repeat(2), "line 17: a record follows the end record"),
            (String::new(), "the file is empty"),
        ];
        for (file, complaint) in cases {
            assert_eq!(flash(name, file, 2, &format!("{name}: {complaint}")), 0);
        }
    }
    assert_eq!(flash("a.bin", &data[..229], 2, "229 bytes are neither"), 0);
}

#[test]
fn files_for_another_chip() {
    let large = fixed_data(LARGE);
    // "packctl 1 raj240045"
    let titled = String::from("S01600007061636B63746C20312072616A3234303034352A\n");
    let cases = [
        (
            "a.mot",
            mot(&[(0x1C400, &large)]),
            "line 1: the data at 0x1C400 to 0x1C50F is not for the raj240080",
        ),
        (
            "a.mot",
            mot(&[(0xD800, &large)]),
            "line 1: the data at 0xD800 to 0xD90F is not for the raj240080",
        ),
        (
            "a.hex",
            intel_hex(&[(0x14000, &[0; 1024])]),
            "line 2: the data at 0x14000 to 0x143FF is not for",
        ),
        (
            "a.mot",
            titled + &mot(&[(0xD800, &fixed_data(SMALL))]),
            "line 1: the file is from a raj240045",
        ),
        (
            "a.toml",
            "\nchip = 'mm8118'".into(),
            "line 2: the profile is for the mm8118",
        ),
    ];
    for (name, file, complaint) in cases {
        assert_eq!(flash(name, file, 4, complaint), 0);
    }
}

#[test]
fn half_a_key() {
    let classes = random_bytes(1, 1024);
    let file = intel_hex(&[(0x14000, &classes[..0x1F0]), (0x14200, &classes[0x200..])]);
    has(
        &refusal(load(file)),
        "line 32: the file lacks authentication_key at 0x141E8",
    );
}

#[test]
fn no_flipped_bit_or_cut_goes_unnoticed() {
    let (data, mut random) = (random_bytes(2, 230), fastrand::Rng::with_seed(2));
    for good in [mot(&[(0xD800, &data)]), intel_hex(&[(0xD800, &data)])] {
        for _ in 0..400 {
            let (mut file, at) = (good.clone().into_bytes(), random.usize(..good.len() - 1));
            assert!(load(&file[..at]).is_err(), "cut at {at}");
            file[at] ^= 1 << random.u8(..8);
            // A letter in the other case is the same file.
            if let Ok(profile) = load(&file) {
                assert_eq!(
                    profile.settings,
                    load(&good).unwrap().settings,
                    "flipped at {at}"
                );
            }
        }
    }
}
