//! Own data (R01AN3919 13.2, Table 46) and flexible data (13.3, Table 47).

use serde_json::{Value, json};

use crate::desk::Desk;
use crate::tables::{assert_value, little_endian, number, pattern, row, unit};

/// Offset, name, size and unit.
type Entry = (usize, &'static str, usize, &'static str);

/// Ten words each, one per cell.
#[rustfmt::skip]
const PER_CELL: [Entry; 4] = [
    (0x00, "cell_low_raw", 2, ""), (0x20, "cell_high_raw", 2, ""),
    (0x40, "cell_low_reference", 2, "mV"), (0x60, "cell_high_reference", 2, "mV"),
];

#[rustfmt::skip]
const OWN_DATA: [Entry; 15] = [
    (0x80, "pack_low_raw", 2, ""), (0x82, "pack_high_raw", 2, ""),
    (0x84, "pack_low_reference", 2, "mV"), (0x86, "pack_high_reference", 2, "mV"),
    (0x88, "zero_current_raw", 4, ""), (0x8C, "discharge_current_raw", 4, ""),
    (0x90, "discharge_current_reference", 2, "mA"),
    (0x92, "temperature_measured", 2, "°C"), (0x94, "temperature_reference", 2, "°C"),
    (0x96, "total_low_raw", 2, ""), (0x98, "total_high_raw", 2, ""),
    (0x9A, "total_low_reference", 2, "mV"), (0x9C, "total_high_reference", 2, "mV"),
    (0x9E, "mcu_bg_raw", 2, ""), (0xA0, "creg2_raw", 2, ""),
];

#[rustfmt::skip]
const RECORD: [Entry; 13] = [
    (0x00, "temperature", 2, "°C"), (0x02, "voltage", 2, "mV"), (0x04, "current", 2, "mA"),
    (0x06, "relative_state_of_charge", 2, "%"), (0x08, "remaining_capacity", 2, "mAh"),
    (0x0A, "full_charge_capacity", 2, "mAh"), (0x0C, "remaining_capacity_work", 4, ""),
    (0x10, "battery_impedance", 2, "0.1 mΩ"), (0x12, "total_charged_capacity", 2, "Ah"),
    (0x14, "total_storage_time", 2, "h"), (0x16, "total_storage_time_at_high_voltage", 2, "h"),
    (0x18, "total_storage_time_at_high_temp", 2, "h"), (0x1A, "total_storage_time_at_high_voltage_high_temp", 2, "h"),
];

/// A pack whose flash holds these bytes, each run at the start of a 1 KB block.
fn holding(blocks: &[(usize, &[u8])]) -> Desk {
    let pack = Desk::kept("raj240100", "");
    pack.ok("read voltage");
    let mut state: Value = serde_json::from_slice(&pack.read("pack.state")).unwrap();
    for (address, bytes) in blocks {
        state["chip"]["board"]["flash"]["changed"][(address / 1024).to_string()] =
            json!(hex::encode(bytes));
    }
    pack.write("pack.state", state.to_string());
    pack
}

#[track_caller]
fn assert_field(
    fields: &[Value],
    data: &[u8],
    (offset, name, size, expected_unit): (usize, &str, usize, &str),
) {
    let (field, bytes) = (row(fields, "offset", offset), &data[offset..offset + size]);
    assert_eq!(
        json!([field["name"], field["raw"], unit(field)]),
        json!([name, little_endian(bytes), expected_unit])
    );
    // The document gives no sign for the capacity's work value, which packctl takes as signed.
    let number = number(bytes, matches!(name, "current" | "remaining_capacity_work"));
    assert_value(
        field,
        if expected_unit == "°C" {
            number / 10.0 - 273.0
        } else {
            number
        },
        1e-6,
    );
}

#[test]
fn own_data_is_decoded_from_0xf1800() {
    let data = pattern(0xA2);
    let run = holding(&[(0xF1800, &data)]).ok("--allow-unconfirmed-boot raj calibration");
    let fields = run.rows("fields");
    for (start, name, size, unit) in PER_CELL {
        for cell in 0..10 {
            assert_field(
                fields,
                &data,
                (start + 2 * cell, &format!("{name}_{cell}"), size, unit),
            );
        }
    }
    for entry in OWN_DATA {
        assert_field(fields, &data, entry);
    }
    assert_eq!(fields.len(), 40 + OWN_DATA.len());
}

#[test]
fn records_of_96_bytes_follow_an_index_of_64_in_both_blocks() {
    let block = |index: &[u8]| {
        [
            index,
            &vec![0xFF; 64 - index.len()],
            &pattern(96 * index.len()),
        ]
        .concat()
    };
    let (first, second) = (block(&[0xA0; 10]), block(&[0x07, 0x55, 0xA0]));
    let run = holding(&[(0xF1000, &first), (0xF1400, &second)])
        .ok("--allow-unconfirmed-boot raj history");
    let correct: Vec<_> = run
        .rows("records")
        .iter()
        .filter(|record| record["state"] == "correct")
        .collect();
    let areas = (0..10)
        .map(|area| (0xF1000, &first, area))
        .chain([(0xF1400, &second, 2)]);
    assert_eq!(correct.len(), 11);
    for (record, (start, data, area)) in correct.into_iter().zip(areas) {
        let offset = 64 + 96 * area;
        assert_eq!(record["address"], start + offset);
        for entry in RECORD {
            assert_field(record["fields"].as_array().unwrap(), &data[offset..], entry);
        }
    }
}
