//! The MM8118's standard and extended command lists, and its flag words.

use packctl::{Battery, Code};
use serde_json::{Value, json};

use crate::desk::Desk;
use crate::non_empty::NonEmpty;
use crate::replies::{battery, read};
use crate::tables::{assert_value, bits, describe, row, unit};

const R: &str = "read";
const RW: &str = "read/write";

/// Code, name, access, whether it is signed, and unit. The first 28 are the standard commands after
/// Control.
#[rustfmt::skip]
const WORDS: [(u8, &str, &str, bool, &str); 31] = [
    (0x02, "at_rate", RW, true, "mA"),
    (0x04, "unfiltered_soc", R, false, "%"),
    (0x06, "temperature", R, true, "°C"),
    (0x08, "voltage", R, false, "mV"),
    (0x0A, "flags", R, false, ""),
    (0x0C, "nominal_available_capacity", R, false, "mAh"),
    (0x0E, "full_available_capacity", R, false, "mAh"),
    (0x10, "remaining_capacity", R, false, "mAh"),
    (0x12, "full_charge_capacity", R, false, "mAh"),
    (0x14, "average_current", R, true, "mA"),
    (0x16, "average_time_to_empty", R, false, "min"),
    (0x18, "filtered_fcc", R, false, "mAh"),
    (0x1A, "safety_status", R, false, ""),
    (0x1C, "unfiltered_fcc", R, false, "mAh"),
    (0x1E, "max_load_current", R, true, "mA"),
    (0x20, "unfiltered_rm", R, false, "mAh"),
    (0x22, "filtered_rm", R, false, "mAh"),
    (0x24, "btp_soc1_set", RW, false, "mAh"),
    (0x26, "btp_soc1_clear", RW, false, "mAh"),
    (0x28, "internal_temperature", R, true, "°C"),
    (0x2A, "cycle_count", R, false, ""),
    (0x2C, "state_of_charge", R, false, "%"),
    (0x2E, "state_of_health", R, false, "%"),
    (0x30, "charge_voltage", R, false, "mV"),
    (0x32, "charge_current", R, false, "mA"),
    (0x34, "passed_charge", R, false, "mAh"),
    (0x36, "dod0", R, false, ""),
    (0x38, "self_discharge_current", R, true, "mA"),
    (0x3A, "pack_config", R, false, ""),
    (0x3C, "design_capacity", R, false, "mAh"),
    (0x72, "current", R, true, "mA"),
];

/// Code, name, access and size. The product information's last two bytes are reserved.
#[rustfmt::skip]
const OTHERS: [(u8, &str, &str, usize); 10] = [
    (0x00, "control", RW, 2), (0x3E, "data_flash_class", RW, 1), (0x3F, "data_flash_block", RW, 1),
    (0x40, "block_data", RW, 32), (0x54, "authenticate_checksum", RW, 1), (0x60, "block_data_checksum", RW, 1),
    (0x61, "block_data_control", RW, 1), (0x62, "product_information_length", R, 1),
    (0x63, "product_information", R, 8), (0x6E, "fg_condition", RW, 2),
];

/// A gauge with `data` at `code`, zeros elsewhere, and this CONTROL_STATUS.
fn answering(code: u8, data: &[u8], status: u16) -> Battery {
    let mut memory = [0; 0x80];
    // Until it has been identified, it has only a name.
    memory[0x62..0x69].copy_from_slice(b"\x06MM8118");
    let data = data.to_vec();
    battery("mm8118", 0x55, move |written| {
        if let [0x00, low, high] = *written {
            memory.fill(0);
            memory[code.into()..][..data.len()].copy_from_slice(&data);
            let answer = if [low, high] == [0x01, 0x00] {
                0x8118
            } else {
                status
            };
            memory[..2].copy_from_slice(&answer.to_le_bytes());
        }
        Some(memory[usize::from(*written.first()?)..].to_vec())
    })
}

fn decode(code: u8, data: &[u8]) -> Value {
    read(answering(code, data, 0x6003), &format!("{code:#04x}"))
}

#[test]
fn every_command_is_listed_with_its_access_size_sign_and_unit() {
    let described = describe("mm8118");
    let rows: Vec<_> = described
        .rows("commands")
        .iter()
        .filter(|row| row["request"].is_null())
        .cloned()
        .collect();
    let words = WORDS
        .map(|(code, name, access, signed, unit)| (code, json!([name, access, 2, signed, unit])));
    let others =
        OTHERS.map(|(code, name, access, size)| (code, json!([name, access, size, false, ""])));
    for (code, expected) in words.into_iter().chain(others) {
        let row = row(&rows, "code", code);
        assert_eq!(
            json!([
                row["name"],
                row["access"],
                row["size"],
                row["signed"],
                unit(row)
            ]),
            expected
        );
    }
    assert_eq!(rows.len(), WORDS.len() + OTHERS.len());
}

#[test]
fn words_are_little_endian_with_their_sign() {
    for (code, name, _, signed, expected_unit) in WORDS.into_iter().filter(|word| word.4 != "°C") {
        let reading = decode(code, &[0x0E, 0xFC]);
        assert_eq!(
            json!([
                reading["code"],
                reading["name"],
                reading["raw"],
                reading["value"],
                unit(&reading)
            ]),
            json!([
                code,
                name,
                64526,
                if signed { -1010 } else { 64526 },
                expected_unit
            ])
        );
    }
}

#[test]
fn temperatures_are_in_tenths_of_a_kelvin_or_of_a_degree() {
    for code in [0x06, 0x28] {
        for (raw, celsius) in [
            (2982_i16, 25.05),
            (2531, -20.05),
            (3581, 84.95),
            (850, 85.0),
            (-200, -20.0),
        ] {
            assert_value(&decode(code, &raw.to_le_bytes()), celsius, 1e-9);
        }
    }
}

#[test]
fn all_ones_is_neither_a_time_to_empty_nor_a_set_of_flags() {
    assert_eq!(decode(0x16, &[0xFF, 0xFF])["value"].as_f64(), None);
    assert!(
        answering(0x0A, &[0xFF, 0xFF], 0x6003)
            .read(&["flags"])
            .is_err()
    );
}

#[test]
fn every_flag_has_its_bit() {
    type Bits = &'static [(u64, &'static str)];
    #[rustfmt::skip]
    let words: [(u8, &str, Bits); 4] = [
        (0x0A, "flags", &[(0, "DSG"), (1, "SOCF"), (2, "SOC1"), (3, "UT"), (4, "OT"), (5, "ODC"), (6, "OCC"),
            (7, "OCVTAKEN"), (8, "CHG"), (9, "FC"), (11, "CHG_INH"), (12, "BATLOW"), (13, "BATHI"), (14, "OTD"),
            (15, "OTC")]),
        (0x1A, "safety_status", &[(0, "UVP"), (1, "OVP")]),
        (0x3A, "pack_config", &[(0, "TEMPS"), (5, "SLEEP"), (13, "INTSel"), (14, "INTPol")]),
        (0x00, "control_status", &[(0, "QEN"), (1, "VOK"), (2, "DNR"), (3, "LDMD"), (4, "SLEEP"), (5, "FULLSLEEP"),
            (6, "HIBERNATE"), (7, "SHUTDOWN"), (9, "QMAXUPDATE"), (12, "CALMODE"), (13, "SS"), (14, "FAS")]),
    ];
    let described = describe("mm8118");
    for (code, name, expected) in words {
        assert_eq!(
            bits(row(described.rows("commands"), "name", name)),
            expected
        );
        for (bit, flag) in expected {
            let word = 1_u16 << bit;
            let gauge = answering(
                code,
                &word.to_le_bytes(),
                if code == 0x00 { word } else { 0x6003 },
            );
            assert_eq!(read(gauge, name)["flags"], json!([flag]));
        }
    }
}

#[test]
fn measurements_are_not_ready_while_dnr_is_set() {
    let readings = answering(0x08, &[0x74, 0x0E], 0x6007).read(&["voltage"]);
    assert_eq!(
        readings.ok().and_then(|readings| readings[0].number()),
        None
    );
}

#[test]
fn the_operating_mode_is_the_first_byte_of_fg_condition() {
    for (raw, mode) in [(0x00, "normal"), (0x01, "sleep"), (0x04, "standby")] {
        assert_eq!(decode(0x6E, &[raw, 0xA5])["value"], mode);
    }
}

#[test]
fn the_product_information_is_eight_characters() {
    assert_eq!(decode(0x63, b"MM8118G1\xA5\x5A")["value"], "MM8118G1");
    assert_eq!(decode(0x62, &[10, 0x4D])["value"], 10);
}

#[test]
fn reserved_codes_are_not_read() {
    let mut gauge = answering(0x08, &[0, 0], 0x6003);
    for code in [0x70, 0x71].into_iter().chain(0x74..=0xFF) {
        assert_eq!(
            gauge
                .read(&[&format!("{code:#04x}")])
                .err()
                .map(|error| error.code()),
            Some(Code::UnknownName)
        );
    }
    for sent in Desk::new("mm8118", "")
        .ok("read --all")
        .wire
        .iter()
        .filter(|sent| sent.read > 0)
        .non_empty()
    {
        let mut codes = usize::from(sent.write[0])..usize::from(sent.write[0]) + sent.read;
        assert!(
            !codes.any(|code| matches!(code, 0x70 | 0x71 | 0x74..)),
            "{sent:02X?}"
        );
    }
}

#[test]
fn all_standard_commands_take_at_most_8_transactions() {
    let names: Vec<_> = WORDS[..28].iter().map(|word| word.1).collect();
    let run = Desk::new("mm8118", "").ok(&format!("read {}", names.join(" ")));
    assert_eq!(run.rows("readings").len(), 28);
    assert!(run.wire.len() <= 8, "{:02X?}", run.wire);
    assert!(
        run.wire
            .iter()
            .non_empty()
            .all(|sent| sent.address == 0x55 && sent.read <= 32)
    );
}

#[test]
fn writable_words_go_out_low_byte_first_with_no_pec() {
    let gauge = Desk::new("mm8118", "");
    for (line, bytes) in [
        ("write at_rate -1010", [0x02, 0x0E, 0xFC]),
        ("write btp_soc1_set 300", [0x24, 0x2C, 0x01]),
        ("write btp_soc1_clear 400", [0x26, 0x90, 0x01]),
    ] {
        assert_eq!(gauge.ok(line).writes().last().unwrap(), &bytes);
    }
}
