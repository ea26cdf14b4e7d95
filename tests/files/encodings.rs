//! One decoder serves every reader: however a file was saved, it reads as the clean one does.

use encoding_rs::{Encoding, GBK, SHIFT_JIS, WINDOWS_1252};
use packctl::unstable::slots::Station;
use packctl::unstable::{BenchSpec, families, key_file, text, units};

use crate::support::*;

fn encoded(text: &str, encoding: &'static Encoding) -> Vec<u8> {
    // People spell out what their code page lacks.
    let text = text
        .replace('Ω', "ohm")
        .replace('µ', if encoding == WINDOWS_1252 { "µ" } else { "u" });
    let (bytes, _, unmappable) = encoding.encode(&text);
    assert!(!unmappable);
    bytes.into()
}

fn ways_to_save(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let crlf = clean.replace('\n', "\r\n");
    let little = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let big = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect::<Vec<_>>()
    };
    let marked = format!("\u{FEFF}{crlf}");
    vec![
        ("clean", clean.into()),
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", little(&marked)),
        ("UTF-16BE", big(&marked)),
        ("UTF-16LE with no mark", little(&crlf)),
        ("UTF-16BE with no mark", big(&crlf)),
        (
            "UTF-16 with a one-byte Ctrl-Z",
            [little(&marked), vec![0x1A]].concat(),
        ),
        ("Windows-1252", encoded(&crlf, WINDOWS_1252)),
        ("Shift-JIS", encoded(&crlf, SHIFT_JIS)),
        ("CR", clean.replace('\n', "\r").into()),
        ("CR CR LF", clean.replace('\n', "\r\r\n").into()),
        ("Ctrl-Z", format!("{crlf}\u{1A}").into()),
        (
            "blank lines",
            format!("\n \n{}", clean.replace('\n', "  \n\n")).into(),
        ),
        ("no last line end", clean.trim_end().into()),
    ]
}

#[test]
fn profiles() {
    let examples = [
        (SMALL, "charge_over_temperature_h", 45),
        (LARGE, "cells", 10),
        (
            include_str!("../../profiles/raj240045-3s-one-point.toml"),
            "cells",
            3,
        ),
        (
            include_str!("../../profiles/mm8118.toml"),
            "hi_temperature_in_charge_detection",
            450,
        ),
        (
            include_str!("../../profiles/raa457100.toml"),
            "fast_charge_timer",
            1,
        ),
    ];
    for (example, name, value) in examples {
        let clean = load(example).unwrap();
        assert_eq!(raw(&clean, name), value);
        for (way, bytes) in ways_to_save(example) {
            let profile = load(bytes).unwrap_or_else(|error| panic!("{way}: {error}"));
            assert_eq!(
                (&profile.settings, &profile.levels()),
                (&clean.settings, &clean.levels()),
                "{way}"
            );
            assert_eq!(
                format!("{:?}", profile.limits),
                format!("{:?}", clean.limits),
                "{way}"
            );
        }
    }
}

#[test]
fn a_profile_in_any_letter_case() {
    let upper = format!("{}\n", SMALL.replace("\"Example\"", "\"EXAMPLE\""));
    assert_eq!(
        load(upper.to_uppercase()).unwrap().settings,
        load(&upper).unwrap().settings
    );
    let profile =
        load("CHIP = 'RAJ240080'\n[Settings]\nCell-Balancing = TRUE\nChemistry = 'RAW 4C690001'")
            .unwrap();
    assert_eq!(
        (raw(&profile, "cell_balancing"), raw(&profile, "chemistry")),
        (1, 0x0100_694C)
    );
}

#[test]
fn s_records_and_hex() {
    let data = random_bytes(1, 230);
    for clean in [mot(&[(0xD800, &data)]), intel_hex(&[(0xD800, &data)])] {
        for (way, bytes) in ways_to_save(&clean)
            .into_iter()
            .chain([("lower case", clean.to_lowercase().into())])
        {
            assert_eq!(load(bytes).unwrap().settings.bytes()[..230], data, "{way}");
        }
    }
}

#[test]
fn station_files_and_unit_lists() {
    let folder = Folder::new();
    let lists = ways_to_save(include_str!("../../profiles/units.csv"));
    for ((way, station), (_, list)) in ways_to_save(include_str!("../../profiles/station.toml"))
        .into_iter()
        .zip(lists)
    {
        let station = Station::read(&folder.write("station.toml", station)).unwrap();
        assert_eq!(
            station.slots[2].bus,
            packctl::unstable::BusSpec::Sim("uncalibrated,seed=3".into()),
            "{way}"
        );
        let assigned =
            units::assign(&folder.write("units.csv", list), &station, &as_it_is).unwrap();
        assert_eq!(
            assigned,
            [0, 1, 2, 3].map(|slot| (slot, format!("00010{}", slot + 1))),
            "{way}"
        );
    }
}

#[test]
fn bench_files() {
    let folder = Folder::new();
    for (way, bytes) in ways_to_save(include_str!("../../profiles/bench.toml")) {
        folder.write("bench.toml", bytes);
        let Ok(BenchSpec::Scpi(bench, _)) = BenchSpec::parse("bench.toml", folder.root()) else {
            panic!("{way}")
        };
        assert_eq!(
            (
                bench.max_cell_mv,
                bench.max_current_ma,
                bench.instruments.len()
            ),
            (4350.0, 9000.0, 10),
            "{way}"
        );
        assert_eq!(
            bench.instruments[6].work,
            ["MEAS:VOLT:DC? AUTO,DEF,(@{channel})"],
            "{way}"
        );
    }
}

#[test]
fn key_files() {
    let folder = Folder::new();
    for (way, bytes) in ways_to_save("Unseal_Key = \"0x1234 0xabCD\"\nboot_id = \"OpenSesame\"\n") {
        let keys = key_file::read(&folder.write("keys.toml", bytes)).unwrap();
        let option = |name| {
            families::options()
                .find(|option| option.name == name)
                .unwrap()
        };
        assert_eq!(
            (keys.key(option("unseal_key")), keys.key(option("boot_id"))),
            (Some([0x12, 0x34, 0xAB, 0xCD]), Some(*b"OpenSesame")),
            "{way}"
        );
    }
}

#[test]
fn traces() {
    let folder = Folder::new();
    let recorded = folder
        .run("--bus sim --trace clean read voltage number_of_cells --json")
        .json();
    assert_eq!(recorded["readings"][1]["value"], 4);
    for (way, bytes) in ways_to_save(&folder.text("clean")) {
        folder.write("saved", bytes);
        assert_eq!(
            folder
                .run("--bus replay:saved read voltage number_of_cells --json")
                .json(),
            recorded,
            "{way}"
        );
    }
}

#[test]
fn records() {
    let folder = Folder::new();
    folder.write("pack.toml", SMALL);
    let record = folder
        .run("--bus sim provision pack.toml --serial 0042 --records clean --yes --json")
        .json();
    let ways = ways_to_save(&folder.text(record["record"].as_str().unwrap()));
    ways.iter()
        .for_each(|(way, bytes)| drop(folder.write(&format!("saved/{way}.JSON"), bytes)));
    let report = folder.run("report saved --json").json();
    assert_eq!(
        (&report["attempts"]["PASS"], &report["units"]),
        (&ways.len().into(), &1.into()),
        "{report}"
    );
    assert!(
        report["measurements"]
            .as_array()
            .unwrap()
            .iter()
            .any(|row| row["unit"] == "°C")
    );
}

#[test]
fn western_and_japanese_text_are_told_apart() {
    for western in [
        "Müller, 45 °C",
        "Größe: 5 µs – “geprüft”",
        "l’été à Besançon",
        "±2 °C",
    ] {
        assert_eq!(
            text::decode(&encoded(western, WINDOWS_1252))
                .unwrap()
                .trim_end(),
            western
        );
    }
    for japanese in ["45 ℃", "充電電圧", "表示ソフト", "シリアル番号,0001"] {
        assert_eq!(
            text::decode(&encoded(japanese, SHIFT_JIS))
                .unwrap()
                .trim_end(),
            japanese
        );
    }
}

#[test]
fn one_line_in_a_code_page_does_not_spoil_the_lines_in_utf_8() {
    let bytes = [
        encoded("# geprüft von Müller\n", WINDOWS_1252),
        SMALL.into(),
    ]
    .concat();
    assert_eq!(load(bytes).unwrap().settings, load(SMALL).unwrap().settings);
    assert_eq!(
        text::decode(&["45 °C # gepr".as_bytes(), b"\xFCft"].concat()).unwrap(),
        "45 °C # geprüft\n"
    );
}

#[test]
fn a_wrong_guess_at_a_code_page_is_named() {
    let error = load(encoded(SMALL, GBK)).err().unwrap();
    has(
        error.next_step(),
        "read as windows-1252, so save it as UTF-8",
    );
}

#[test]
fn what_is_not_text_is_refused_by_name() {
    has(
        &refusal(text::decode(b"PK\x03\x04\x14\0\x06\0")),
        "workbook",
    );
    has(&refusal(text::decode(b"\xFF\xFE\0\0a\0\0\0")), "UTF-32");
    has(
        &refusal(text::decode(b"\xEF\xBB\xBFa\nb\xFC\n")),
        "line 2 is not valid UTF-8",
    );
    has(
        &refusal(text::decode(b"first line\nsecond\0line\n")),
        "line 2 is not text",
    );
}
