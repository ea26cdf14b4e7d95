//! The RAJ240's 64 commands: R01AN3919 Table 4 and sections 7.1 to 7.36.

use packctl::{Battery, Code};
use serde_json::{Value, json};

use crate::desk::Desk;
use crate::non_empty::NonEmpty;
use crate::replies::{battery, read};
use crate::smbus::{READ_ADDRESS, WRITE_ADDRESS, pec};
use crate::tables::{assert_value, bits, describe, row, unit};

const PARTS: [(&str, u8); 5] = [
    ("raj240045", 45),
    ("raj240075", 75),
    ("raj240080", 80),
    ("raj240090", 90),
    ("raj240100", 100),
];

const R: &str = "read";
const W: &str = "write";
const RW: &str = "read/write";

/// Code, name, access, unit, and the smallest part that has it.
#[rustfmt::skip]
const COMMANDS: [(u8, &str, &str, &str, u8); 64] = [
    (0x00, "extra_function", RW, "", 45),
    (0x08, "temperature", R, "°C", 45),
    (0x09, "voltage", R, "mV", 45),
    (0x0A, "current", R, "mA", 45),
    (0x0D, "relative_state_of_charge", R, "%", 45),
    (0x0F, "remaining_capacity", R, "mAh", 45),
    (0x10, "full_charge_capacity", R, "mAh", 45),
    (0x14, "charging_current", R, "mA", 45),
    (0x15, "charging_voltage", R, "mV", 45),
    (0x16, "battery_status", R, "", 45),
    (0x1F, "control_flag_status", R, "", 45),
    (0x21, "device_name", R, "", 45),
    (0x24, "extended_current", R, "mA", 45),
    (0x25, "chip_temperature", R, "°C", 90),
    (0x30, "voltage_of_cell_1", R, "mV", 45),
    (0x31, "voltage_of_cell_2", R, "mV", 45),
    (0x32, "voltage_of_cell_3", R, "mV", 45),
    (0x33, "voltage_of_cell_4", R, "mV", 45),
    (0x34, "voltage_of_cell_5", R, "mV", 75),
    (0x35, "voltage_of_cell_6", R, "mV", 90),
    (0x36, "voltage_of_cell_7", R, "mV", 90),
    (0x37, "voltage_of_cell_8", R, "mV", 90),
    (0x38, "voltage_of_cell_9", R, "mV", 90),
    (0x39, "voltage_of_cell_10", R, "mV", 90),
    (0x41, "operation_status", R, "", 45),
    (0x42, "total_cell_voltage", R, "mV", 90),
    (0x43, "pack_voltage", R, "mV", 45),
    (0x44, "2nd_thermistor", R, "°C", 45),
    (0x45, "pack_status", R, "", 45),
    (0x46, "cell_balancing_status", R, "", 45),
    (0x47, "battery_impedance", R, "0.1 mΩ", 90),
    (0x48, "total_charged_capacity", R, "Ah", 90),
    (0x49, "total_storage_time", R, "h", 90),
    (0x4A, "total_storage_time_at_high_voltage", R, "h", 90),
    (0x4B, "total_storage_time_at_high_temp", R, "h", 90),
    (0x4C, "total_storage_time_at_high_voltage_high_temp", R, "h", 90),
    (0x50, "afe_register_write", RW, "", 45),
    (0x51, "afe_register_read_address_set", RW, "", 45),
    (0x52, "afe_register_read_data", R, "", 45),
    (0x57, "initial_calibration_reference", RW, "", 45),
    (0x58, "initial_calibration", RW, "", 45),
    (0x5A, "smbus_boot_jump", W, "", 45),
    (0x5C, "number_of_cells", R, "", 45),
    (0x5D, "software_reset", W, "", 45),
    (0x5E, "erase_data_flash", W, "", 45),
    (0x5F, "firmware_version", R, "", 45),
    (0x60, "ad_value_of_cell_1", R, "", 45),
    (0x61, "ad_value_of_cell_2", R, "", 45),
    (0x62, "ad_value_of_cell_3", R, "", 45),
    (0x63, "ad_value_of_cell_4", R, "", 45),
    (0x64, "ad_value_of_cell_5", R, "", 75),
    (0x65, "ad_value_of_cell_6", R, "", 90),
    (0x66, "ad_value_of_cell_7", R, "", 90),
    (0x67, "ad_value_of_cell_8", R, "", 90),
    (0x68, "ad_value_of_cell_9", R, "", 90),
    (0x69, "ad_value_of_cell_10", R, "", 90),
    (0x71, "ad_value_of_an0", R, "", 45),
    (0x72, "ad_value_of_an1", R, "", 45),
    (0x73, "ad_value_of_pack_voltage", R, "", 45),
    (0x74, "ad_value_of_mcu_bg", R, "", 90),
    (0x75, "ad_value_of_creg2", R, "", 90),
    (0x76, "ad_value_of_current", R, "", 45),
    (0x78, "checksum_of_fw", R, "", 45),
    (0x79, "checksum_of_fixed_data", R, "", 45),
];

fn codes_of(part: u8) -> Vec<u8> {
    COMMANDS
        .iter()
        .filter(|command| command.4 <= part)
        .map(|command| command.0)
        .collect()
}

/// A running pack with all the cells that its part allows, which gives `data` for `code`.
fn answering(part: u8, code: u8, data: &[u8]) -> Battery {
    let (data, codes) = (data.to_vec(), codes_of(part));
    let cells = [(45, 4), (75, 5), (80, 5), (90, 8), (100, 10)]
        .iter()
        .find(|most| most.0 == part)
        .unwrap()
        .1;
    battery(&format!("raj240{part:03}"), 0x0B, move |written| {
        let command = *written.first().filter(|command| codes.contains(command))?;
        let mut reply = match command {
            _ if command == code => data.clone(),
            0x1F => vec![0x01, 0x00],
            0x21 => [&[32][..], &[0; 32]].concat(),
            0x24 | 0x76 => vec![4, 0, 0, 0, 0],
            0x41 => vec![0x02, 0x00],
            0x5C => vec![cells, 0x00],
            0x5F => vec![0x20, 0x06],
            _ => vec![0, 0],
        };
        reply.push(pec(
            &[&[WRITE_ADDRESS, command, READ_ADDRESS], &reply[..]].concat()
        ));
        Some(reply)
    })
}

fn decode(code: u8, data: &[u8]) -> Value {
    read(answering(100, code, data), &format!("{code:#04x}"))
}

#[test]
fn each_part_lists_its_commands_and_no_others() {
    for (chip, part) in PARTS {
        let described = describe(chip);
        let listed: Vec<_> = described
            .rows("commands")
            .iter()
            .filter_map(|row| row["code"].as_u64())
            .collect();
        assert_eq!(
            listed,
            codes_of(part)
                .into_iter()
                .map(u64::from)
                .collect::<Vec<_>>(),
            "{chip}"
        );
        for (code, name, access, expected_unit, smallest) in
            COMMANDS.into_iter().filter(|command| command.4 <= part)
        {
            let row = row(described.rows("commands"), "code", code);
            let size = [(0x21, 32), (0x24, 4), (0x76, 4)]
                .iter()
                .find(|block| block.0 == code)
                .map_or(2, |block| block.1);
            let parts: Vec<_> = PARTS
                .iter()
                .filter(|part| part.1 >= smallest)
                .map(|part| part.0)
                .collect();
            assert_eq!(
                json!([
                    row["name"],
                    row["access"],
                    unit(row),
                    row["size"],
                    row["signed"],
                    row["parts"]
                ]),
                json!([
                    name,
                    access,
                    expected_unit,
                    size,
                    matches!(code, 0x0A | 0x24),
                    parts
                ]),
                "{chip} {code:#04X}"
            );
        }
    }
}

#[test]
fn an_unassigned_code_is_told_from_one_that_the_part_lacks() {
    for (chip, part) in PARTS {
        let mut battery = answering(part, 0x09, &[0, 0]);
        for code in (0..=0xFF).filter(|code| !codes_of(part).contains(code)) {
            let error = battery.read(&[&format!("{code:#04x}")]).err().unwrap();
            let expected = COMMANDS
                .iter()
                .find(|command| command.0 == code)
                .map_or("unassigned", |command| command.1);
            assert_eq!(error.code(), Code::UnknownName, "{chip} {code:#04X}");
            assert!(
                error.to_string().contains(expected),
                "{chip} {code:#04X}: {error}"
            );
        }
    }
}

#[test]
fn a_readout_asks_only_for_what_the_part_can_give() {
    for (chip, part) in PARTS {
        let run = Desk::new(chip, "absent-reads-zero").ok("read --all");
        assert!(run.writes().is_empty(), "{chip}");
        let shown: Vec<_> = run
            .rows("readings")
            .iter()
            .map(|row| row["code"].as_u64().unwrap() as u8)
            .collect();
        assert!(
            shown.iter().all(|code| codes_of(part).contains(code)),
            "{chip}: {shown:02X?}"
        );
        for (code, name, ..) in COMMANDS
            .iter()
            .filter(|command| command.2 == R && command.4 <= part)
        {
            let is_optional = matches!(code, 0x33..=0x39 | 0x52 | 0x63..=0x69);
            assert!(
                is_optional || shown.contains(code),
                "{chip} leaves out {name}"
            );
        }
        assert!(
            !run.wire
                .iter()
                .non_empty()
                .any(|sent| [0x5A, 0x5D, 0x5E].iter().any(|code| sent.reads(*code))),
            "{chip}"
        );
    }
}

#[test]
fn words_are_little_endian_and_only_the_current_is_signed() {
    let is_plain_word = |code| ![0x21, 0x24, 0x41, 0x52, 0x5C, 0x5F, 0x76].contains(&code);
    for (code, name, access, expected_unit, _) in COMMANDS {
        if access == W || expected_unit == "°C" || !is_plain_word(code) {
            continue;
        }
        let reading = decode(code, &[0x0E, 0xFC]);
        let value = if code == 0x0A { -1010 } else { 64526 };
        assert_eq!(
            json!([
                reading["code"],
                reading["name"],
                reading["raw"],
                reading["value"],
                unit(&reading)
            ]),
            json!([code, name, 64526, value, expected_unit])
        );
    }
}

#[test]
fn celsius_is_tenths_of_a_kelvin_less_273() {
    for code in [0x08, 0x25, 0x44] {
        assert_value(&decode(code, &2980_u16.to_le_bytes()), 25.0, 1e-9);
        assert_value(&decode(code, &2531_u16.to_le_bytes()), -19.9, 1e-9);
    }
}

#[test]
fn the_extended_current_is_four_signed_bytes() {
    assert_eq!(
        decode(0x24, &[4, 0x60, 0x79, 0xFE, 0xFF])["value"],
        -100_000
    );
    assert_eq!(
        decode(0x24, &[4, 0x60, 0x79, 0xFE, 0xFF])["raw"],
        0xFFFE_7960_u32
    );
    assert_eq!(decode(0x24, &[4, 0x40, 0x9C, 0x00, 0x00])["value"], 40_000);
}

#[test]
fn the_raw_current_keeps_all_18_bits() {
    assert_eq!(decode(0x76, &[4, 0x34, 0x12, 0x03, 0x00])["value"], 0x31234);
}

#[test]
fn the_device_name_loses_its_padding_and_nothing_else() {
    for name in ["PACK 4S", "ABCDEFGHIJKLMNOPQRSTUVWXYZ012345"] {
        let mut block = [&[32], name.as_bytes()].concat();
        block.resize(33, 0);
        assert_eq!(decode(0x21, &block)["value"], name);
    }
}

#[test]
fn only_the_low_byte_of_the_cell_count_and_afe_data_counts() {
    assert_eq!(decode(0x5C, &[0x07, 0xA5])["value"], 7);
    assert_eq!(decode(0x52, &[0x81, 0xA5])["value"], 0x81);
}

#[test]
fn the_firmware_version_is_bcd() {
    assert_eq!(decode(0x5F, &[0x20, 0x06])["value"], "6.20");
    assert_eq!(decode(0x5F, &[0x08, 0x04])["value"], "4.08");
}

#[test]
fn every_mode_has_its_name() {
    #[rustfmt::skip]
    let modes = [
        (0x00, "init"), (0x01, "wake_up"), (0x02, "discharging"), (0x03, "charging"), (0x05, "charge_terminate"),
        (0x06, "charge_wait"), (0x09, "sleep"), (0x10, "charge_over_heat"), (0x11, "discharge_over_heat"),
        (0x12, "over_charge_current"), (0x13, "over_discharge_current"), (0x14, "short_current"),
        (0x15, "over_voltage"), (0x16, "2nd_th_over_heat"), (0x1E, "power_down"), (0x20, "initial_calibration"),
        (0x99, "fixed_data_error"),
    ];
    for (mode, name) in modes {
        assert_eq!(decode(0x41, &[mode, 0])["value"], name);
    }
    let states = modes.map(|(raw, name)| json!({"raw": raw, "name": name}));
    assert_eq!(
        row(describe("raj240080").rows("commands"), "code", 0x41)["states"],
        json!(states)
    );
}

#[test]
fn measurements_are_unavailable_in_modes_0x20_and_0x99() {
    for mode in [0x20, 0x99] {
        for name in [
            "temperature",
            "voltage",
            "current",
            "extended_current",
            "voltage_of_cell_1",
            "pack_voltage",
        ] {
            assert_eq!(
                read(answering(80, 0x41, &[mode, 0]), name)["value"],
                Value::Null,
                "{name} in {mode:#04X}"
            );
        }
    }
}

#[test]
fn every_status_bit_has_its_name() {
    #[rustfmt::skip]
    let words: [(u8, &[(u64, &str)]); 4] = [
        (0x16, &[(0, "FULLY_DISCHARGED"), (1, "FULLY_CHARGED"), (2, "DISCHARGING"), (3, "SHORT_CURRENT_ALARM"),
            (4, "OVER_CHARGE_CURRENT_ALARM"), (5, "OVER_DISCHARGE_CURRENT_ALARM"), (6, "OVER_TEMP_ALARM"),
            (8, "OVER_VOLTAGE_ALARM")]),
        (0x1F, &[(0, "2NDTHERM"), (1, "CELLBALANC"), (2, "INITCALIB1P"), (3, "INITCAP"), (4, "F_SYSCONEN")]),
        (0x45, &[(0, "DFET"), (1, "CFET"), (2, "SYS"), (3, "CP")]),
        (0x46, &[(0, "CB1"), (1, "CB2"), (2, "CB3"), (3, "CB4"), (4, "CB5"), (5, "CB6"), (6, "CB7"), (7, "CB8"),
            (8, "CB9"), (9, "CB10")]),
    ];
    let described = describe("raj240100");
    for (code, expected) in words {
        let mut listed = bits(row(described.rows("commands"), "code", code));
        // The control flag's upper bits depend on the part, and have a test of their own.
        listed.retain(|(bit, _)| code != 0x1F || *bit < 5);
        assert_eq!(listed, expected);
        for (bit, name) in expected {
            assert_eq!(
                decode(code, &(1_u16 << bit).to_le_bytes())["flags"],
                json!([name])
            );
        }
    }
}

#[test]
fn control_flag_status_names_only_the_bits_of_its_part() {
    let extra: [&[u64]; 5] = [&[], &[], &[], &[7, 8], &[5, 6, 7, 8]];
    let listed = PARTS.map(|(chip, _)| {
        let described = describe(chip);
        bits(row(described.rows("commands"), "code", 0x1F))
            .iter()
            .map(|flag| flag.0)
            .skip(5)
            .collect::<Vec<_>>()
    });
    assert_eq!(listed, extra);
}

#[test]
fn a_reply_with_a_wrong_pec_gives_no_value() {
    // The right PEC for these two bytes is 00.
    assert_eq!(decode(0x10, &[0x5F, 0x17, 0x00])["value"], 0x175F);
    assert!(
        answering(80, 0x10, &[0x5F, 0x17, 0x01])
            .read(&["full_charge_capacity"])
            .is_err()
    );
}
