//! Both layouts of the fixed data: R01AN3919 13.1, with the detection registers of section 12.

use serde_json::{Value, json};

use crate::desk::Desk;
use crate::tables::{assert_value, describe, little_endian, number, pattern, row, unit};

const SMALL: usize = 230;
const LARGE: usize = 272;
const LAYOUTS: [(&str, usize); 5] = [
    ("raj240045", SMALL),
    ("raj240075", SMALL),
    ("raj240080", SMALL),
    ("raj240090", LARGE),
    ("raj240100", LARGE),
];

/// Size, and whether it is signed.
type Type = (usize, bool);
const WORD: Type = (2, false);
const BYTE: Type = (1, false);
const SIGNED: Type = (1, true);
const TICKS: &str = "250 ms";
const KELVIN: &str = "0.1 K";

#[rustfmt::skip]
const SINGLES: &[(usize, &str, Type, &str)] = &[
    (0x00, "NORMAL_CV", WORD, "mV"), (0x02, "NORMAL_CC", WORD, "mA"), (0x04, "CHGWAIT_CC", WORD, "mA"),
    (0x06, "FULLCHGHV", WORD, "mV"), (0x08, "FULLCHG_TV", WORD, "mV"), (0x0A, "FULLCHG_CURR", WORD, "mA"),
    (0x0C, "FULLCHG_T", WORD, TICKS), (0x0E, "DISSTOPV", WORD, "mV"), (0x10, "D_PDVOLT", WORD, "mV"),
    (0x12, "D_0PVOLT", WORD, "mV"), (0x14, "D_DCDET", WORD, "mA"), (0x16, "D_CCDET", WORD, "mA"),
    (0x18, "D_SLPCURR", WORD, "mA"), (0x1A, "D_MSKCURR", WORD, "mA"),
    (0x1C, "DOTH", SIGNED, "°C"), (0x1D, "DOTL", SIGNED, "°C"), (0x1E, "DTH_hys", SIGNED, "°C"),
    (0x20, "COTH", SIGNED, "°C"), (0x21, "COTL", SIGNED, "°C"), (0x22, "CTH_hys", SIGNED, "°C"),
    (0x24, "2NDTHM", BYTE, "°C"), (0x25, "2NDTHM_hys", BYTE, "°C"),
    (0xB0, "INIT_RSOC", BYTE, "%"), (0xB2, "INIT_FCC", WORD, "mAh"), (0xB4, "CCP_V", WORD, "mV"),
    (0xB6, "CCP_lvl", BYTE, "%"),
    (0xCA, "D_CBONV", WORD, "mV"), (0xCC, "D_CBOFFV", WORD, "mV"),
    (0xCE, "D_CBENVH", WORD, "mV"), (0xD0, "D_CBENVL", WORD, "mV"),
    (0xD2, "OVERCH1", WORD, "mA"), (0xD4, "OCC1JT", BYTE, TICKS),
    (0xD6, "OVERCH2", WORD, "mA"), (0xD8, "OCC2JT", BYTE, TICKS),
    (0xDA, "OVERDI1", WORD, "mA"), (0xDC, "ODC1JT", BYTE, TICKS),
    (0xDE, "OVERDI2", WORD, "mA"), (0xE0, "ODC2JT", BYTE, TICKS),
    (0xE2, "CHGPV", WORD, "mV"), (0xE4, "CHGPVJT", BYTE, TICKS),
    (0xE6, "HWOCDFLG", BYTE, ""), (0xE7, "D_SCDCON", BYTE, ""), (0xE8, "D_SCDTIME", BYTE, ""),
    (0xE9, "D_DOC1DCON", BYTE, ""), (0xEA, "D_DOC2DCON", BYTE, ""),
    (0xEB, "D_DOC3DCON", BYTE, ""), (0xEC, "D_DOC4DCON", BYTE, ""),
    (0xED, "D_DOC1DTIME1", BYTE, ""), (0xEE, "D_DOC1DTIME2", BYTE, ""),
    (0xEF, "D_DOC2DTIME1", BYTE, ""), (0xF0, "D_DOC2DTIME2", BYTE, ""),
    (0xF1, "D_DOC3DTIME1", BYTE, ""), (0xF2, "D_DOC3DTIME2", BYTE, ""),
    (0xF3, "D_DOC4DTIME1", BYTE, ""), (0xF4, "D_DOC4DTIME2", BYTE, ""),
    (0xF5, "D_COCDCON", BYTE, ""), (0xF6, "D_COCDTIME", BYTE, ""),
    (0xF8, "D_INIT_IMP", WORD, "0.1 mΩ"), (0xFA, "D_IMP_CURR", WORD, "mA"), (0xFC, "D_RSOC_IMP", BYTE, "%"),
    (0xFD, "D_IMP_TEMPL", SIGNED, "°C"), (0xFE, "D_IMP_TEMPH", SIGNED, "°C"), (0xFF, "D_ST_TEMP", BYTE, "°C"),
    (0x100, "D_ST_DLTV", WORD, "mV"),
    (0x102, "D_OVUVDET", BYTE, ""), (0x103, "D_VDCT", BYTE, ""), (0x104, "D_VDIT", BYTE, ""),
    (0x106, "D_UVDH", WORD, "mV"), (0x108, "D_OVDH", WORD, "mV"), (0x10A, "D_OTUTDET", BYTE, ""),
    (0x10C, "D_UTDH", WORD, KELVIN), (0x10E, "D_OTDH", WORD, KELVIN),
    // The document prints no symbols for these three.
    (0x66, "cells", BYTE, ""), (0xAC, "smbus_slave_address", BYTE, ""), (0xAE, "control_flag", WORD, ""),
];

#[rustfmt::skip]
const ARRAYS: [(usize, &str, Type, &str, usize); 6] = [
    (0x26, "THERM_TBL", WORD, "10 Ω", 8), (0x36, "ttempidx", WORD, KELVIN, 8),
    (0x46, "2NDTHERM_TBL", WORD, "10 Ω", 8), (0x56, "2ndttempidx", WORD, KELVIN, 8),
    (0xB8, "INITCAP_TBL", BYTE, "%", 6), (0xBE, "INITV_TBL", WORD, "mV", 6),
];

const TEXTS: [(usize, &str, usize, &str); 3] = [
    (0x68, "manufacturer_name", 32, "Maker"),
    (0x88, "device_name", 32, "ABCDEFGHIJKLMNOPQRSTUVWXYZ012345"),
    (0xA8, "device_chemistry", 4, "LION"),
];

/// Offset, symbol, lowest bit and width of the detection registers' fields.
#[rustfmt::skip]
const DETECTION_BITS: [(usize, &str, u8, u8); 15] = [
    (0x102, "OVUVSEL", 0, 4), (0x102, "OVCFEN", 4, 1), (0x102, "UVDFEN", 5, 1), (0x102, "OVDETEN", 6, 1),
    (0x102, "UVDETEN", 7, 1), (0x103, "VDTIME", 0, 3), (0x103, "VDWTIME", 4, 4), (0x104, "VDITIME", 0, 5),
    (0x10A, "AN0TDEN", 0, 1), (0x10A, "AN1TDEN", 1, 1), (0x10A, "AN2TDEN", 2, 1), (0x10A, "TDCFEN", 4, 1),
    (0x10A, "TDDFEN", 5, 1), (0x10A, "OTDEN", 6, 1), (0x10A, "UTDEN", 7, 1),
];

fn numbers(length: usize) -> Vec<(usize, String, Type, &'static str)> {
    let singles = SINGLES
        .iter()
        .map(|&(offset, symbol, kind, unit)| (offset, symbol.to_string(), kind, unit));
    let elements = ARRAYS
        .into_iter()
        .flat_map(|(offset, symbol, kind, unit, count)| {
            (0..count).map(move |index| {
                (
                    offset + index * kind.0,
                    format!("{symbol}[{index}]"),
                    kind,
                    unit,
                )
            })
        });
    singles
        .chain(elements)
        .filter(|field| field.0 < length)
        .collect()
}

/// Every field different from its neighbours, and FF between them.
fn image(length: usize) -> Vec<u8> {
    let (mut image, pattern) = (vec![0xFF; length], pattern(length));
    for (offset, _, (size, _), _) in numbers(length) {
        image[offset..offset + size].copy_from_slice(&pattern[offset..offset + size]);
    }
    for (offset, _, size, text) in TEXTS {
        image[offset..offset + size].fill(0);
        image[offset..offset + text.len()].copy_from_slice(text.as_bytes());
    }
    image
}

fn by_symbol<'a>(rows: &'a [Value], symbol: &str) -> Option<&'a Value> {
    rows.iter().find(|row| {
        row["name"] == symbol || row["symbols"].as_array().unwrap().contains(&json!(symbol))
    })
}

fn show(chip: &str, image: &[u8]) -> Vec<Value> {
    let desk = Desk::new(chip, "");
    desk.write("image.bin", image);
    desk.ok("settings show image.bin").rows("fields").to_vec()
}

#[test]
fn every_symbol_reads_from_its_offset_with_its_size_sign_and_unit() {
    for (chip, length) in LAYOUTS {
        let (image, described) = (image(length), describe(chip));
        let shown = show(chip, &image);
        for (offset, symbol, (size, signed), table_unit) in numbers(length) {
            let entry = by_symbol(described.rows("settings"), &symbol)
                .unwrap_or_else(|| panic!("{chip}: {symbol}"));
            let (field, bytes) = (
                row(&shown, "name", entry["name"].clone()),
                &image[offset..offset + size],
            );
            let (value, shown_unit) = match table_unit {
                KELVIN => (number(bytes, signed) / 10.0 - 273.0, "°C"),
                _ => (number(bytes, signed), table_unit),
            };
            assert_eq!(
                json!([
                    field["offset"],
                    field["raw"],
                    unit(field),
                    entry["size"],
                    entry["signed"]
                ]),
                json!([offset, little_endian(bytes), shown_unit, size, signed]),
                "{chip} {symbol}"
            );
            assert_value(field, value, 1e-6);
        }
        for (offset, name, _, text) in TEXTS {
            assert_eq!(row(&shown, "name", name)["offset"], offset);
            assert_eq!(row(&shown, "name", name)["value"], text);
        }
        let is_known = |offset| {
            numbers(length).iter().any(|field| field.0 == offset)
                || TEXTS.iter().any(|text| text.0 == offset)
        };
        assert!(
            shown
                .iter()
                .all(|field| is_known(field["offset"].as_u64().unwrap() as usize)),
            "{chip}"
        );
    }
}

#[test]
fn a_profile_of_every_symbol_gives_the_image_byte_for_byte() {
    for (chip, length) in LAYOUTS {
        let image = image(length);
        let numbers = numbers(length)
            .into_iter()
            .map(|(offset, symbol, (size, signed), _)| {
                format!(
                    "\"{symbol}\" = {}\n",
                    number(&image[offset..offset + size], signed)
                )
            });
        let texts = TEXTS.map(|(_, name, _, text)| format!("{name} = \"{text}\"\n"));
        let desk = Desk::new(chip, "");
        desk.write_profile(&numbers.chain(texts).collect::<String>());
        desk.ok("settings save image.bin --from profile.toml");
        assert_eq!(desk.read("image.bin"), image, "{chip}");
    }
}

#[test]
fn quantities_become_the_tables_own_units() {
    let desk = Desk::new("raj240100", "");
    desk.write_profile(
        "NORMAL_CV = '4.2 V'\nFULLCHG_T = '10 s'\nDOTL = '-20 °C'\n'THERM_TBL[0]' = '68 kΩ'\n\
         'ttempidx[0]' = '-20 °C'\nD_INIT_IMP = '45 mΩ'\nD_OTDH = '65 °C'",
    );
    let run = desk.ok("settings show profile.toml");
    for (offset, raw) in [
        (0x00, 4200),
        (0x0C, 40),
        (0x1D, 0xEC),
        (0x26, 6800),
        (0x36, 2530),
        (0xF8, 450),
        (0x10E, 3380),
    ] {
        assert_eq!(
            row(run.rows("fields"), "offset", offset)["raw"],
            raw,
            "{offset:#X}"
        );
    }
}

#[test]
fn an_s_record_starts_at_the_parts_address() {
    for (chip, address) in [
        ("raj240080", 0xD800),
        ("raj240090", 0x1C400),
        ("raj240100", 0x1C400),
    ] {
        let desk = Desk::new(chip, "");
        desk.ok("--allow-unconfirmed-boot settings save image.mot");
        let text = String::from_utf8(desk.read("image.mot")).unwrap();
        let line = text.lines().find(|line| !line.starts_with("S0")).unwrap();
        let digits = 2 + 2 * line[1..2].parse::<usize>().unwrap();
        assert_eq!(
            u32::from_str_radix(&line[4..4 + digits], 16),
            Ok(address),
            "{chip}"
        );
    }
}

#[test]
fn the_control_flag_has_the_bits_of_its_part() {
    let extra: [&[u64]; 5] = [&[], &[], &[], &[7, 8], &[5, 6, 7, 8]];
    let listed = LAYOUTS.map(|(chip, _)| {
        let described = describe(chip);
        let rows = described.rows("settings");
        for (bit, symbol) in [
            "2NDTHERM",
            "CELLBALANC",
            "F_CALIB1P",
            "INITCAP",
            "F_SYSCONEN",
        ]
        .into_iter()
        .enumerate()
        {
            let entry = by_symbol(rows, symbol).unwrap();
            assert_eq!(
                json!([entry["offset"], entry["shift"], entry["width"]]),
                json!([0xAE, bit, 1]),
                "{symbol}"
            );
        }
        let bits = rows
            .iter()
            .filter(|row| row["offset"] == 0xAE && row["width"] == 1);
        bits.map(|row| row["shift"].as_u64().unwrap())
            .filter(|bit| *bit > 4)
            .collect::<Vec<_>>()
    });
    assert_eq!(listed, extra);
}

#[test]
fn bcvd_and_tvd_are_bits_5_and_6_and_only_a_raj240100_accepts_them() {
    for (symbol, bit) in [("BCVD", 5), ("TVD", 6)] {
        for (chip, _) in LAYOUTS {
            let desk = Desk::kept(chip, "");
            desk.write_profile(&format!("{symbol} = 1"));
            if chip == "raj240100" {
                desk.ok("--allow-unconfirmed-boot flash profile.toml");
                let word = desk.ok("read 0x1F").rows("readings")[0]["raw"]
                    .as_u64()
                    .unwrap();
                assert_eq!(word & 0x0060, 1 << bit, "{symbol}");
            } else {
                desk.run("--yes --allow-unconfirmed-boot flash profile.toml")
                    .assert_refused_with_no_write(chip);
            }
        }
    }
}

#[test]
fn the_detection_registers_have_their_bits_and_a_0_enables() {
    let described = describe("raj240100");
    for (offset, symbol, shift, width) in DETECTION_BITS {
        let entry = by_symbol(described.rows("settings"), symbol).unwrap();
        assert_eq!(
            json!([entry["offset"], entry["shift"], entry["width"]]),
            json!([offset, shift, width]),
            "{symbol}"
        );
        if width == 1 {
            assert_eq!(
                entry["states"],
                json!([{"raw": 0, "name": "enabled"}, {"raw": 1, "name": "disabled"}])
            );
        }
    }
}

#[test]
fn the_detection_times_have_their_steps() {
    let described = describe("raj240100");
    let entry = |symbol| by_symbol(described.rows("settings"), symbol).unwrap();
    assert_eq!(
        json!([entry("VDTIME")["steps"], unit(entry("VDTIME"))]),
        json!([[1.0, 2.0, 4.0, 8.0, 0.25, 0.5], "ms"])
    );
    let settling = [80.0, 120.0, 160.0, 200.0, 250.0, 500.0, 750.0, 1000.0, 36.0];
    assert_eq!(
        json!([entry("VDWTIME")["steps"], unit(entry("VDWTIME"))]),
        json!([settling, "µs"])
    );
    for (raw, seconds) in [(0x00, 1.0), (0x08, 9.0), (0x1F, 32.0)] {
        let mut image = image(LARGE);
        image[0x104] = raw;
        assert_value(
            &row(&show("raj240100", &image), "offset", 0x104)["bits"][0],
            seconds,
            0.0,
        );
    }
}
