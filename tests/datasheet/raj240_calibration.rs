//! Calibration through 0x58 and 0x57: R01AN3919 section 11, Tables 43 to 45.

use std::ops::Range;

use crate::desk::Desk;
use crate::smbus::write_word;

const CELL_LOW: u8 = 0x00;
const PACK_LOW: u8 = 0x0A;
const PACK_HIGH: u8 = 0x0B;
const ZERO_CURRENT: u8 = 0x0E;
const DISCHARGE: u8 = 0x0F;
const TEMPERATURE: u8 = 0x10;
const CELL_HIGH: u8 = 0x20;
const MCU_BG: u8 = 0x2A;
const CREG2: u8 = 0x2B;
const TOTAL_LOW: u8 = 0x2C;
const TOTAL_HIGH: u8 = 0x2D;

#[derive(Debug)]
struct Item {
    code: u8,
    done: bool,
    reference: Option<u16>,
    read_back: bool,
}

/// Calibrates at 25 °C, checks the handshake of each item, and gives those that completed in order.
fn calibrate(chip: &str, cells: u8, options: &str) -> Vec<Item> {
    let pack = Desk::new(
        chip,
        &format!("uncalibrated,temperature-c=25,cells={cells},{options}"),
    );
    let run = pack.ok("calibrate");
    assert_eq!(
        run.writes().iter().rfind(|write| write[0] != 0x51),
        Some(&write_word(0x5D, 0x5678)),
        "completion is judged at reset"
    );
    let mut items: Vec<Item> = Vec::new();
    let mut selected = None;
    for sent in run.wire.iter().filter(|sent| sent.acknowledged) {
        if sent.is_write() {
            assert_eq!(
                sent.write,
                write_word(
                    sent.write[0],
                    u16::from_le_bytes([sent.write[1], sent.write[2]])
                )
            );
        }
        let item = items.last_mut().filter(|item| Some(item.code) == selected);
        match (&sent.write[..], item) {
            (&[0x58, code, 0x00, _], _) => selected = Some(code),
            (&[0x58, code, 0x01, _], _) => {
                selected = Some(code);
                items.push(Item {
                    code,
                    done: false,
                    reference: None,
                    read_back: false,
                });
            }
            ([0x58], Some(item)) => item.done |= sent.reply.starts_with(&[item.code, 0x08]),
            (&[0x57, low, high, _], Some(item)) => {
                assert!(
                    item.done && item.reference.is_none(),
                    "0x57 too early or twice for {item:02X?}"
                );
                item.reference = Some(u16::from_le_bytes([low, high]));
            }
            ([0x57], Some(item)) => item.read_back |= sent.reply_word() == item.reference,
            ([0x00, 0x37 | 0x38, 0x12, _] | [0x5D, 0x78, 0x56, _] | [0x51, _, 0x00, _], _) => {}
            _ => assert!(!sent.is_write(), "unexpected {sent:02X?}"),
        }
    }
    items.retain(|item| item.done);
    for item in &items {
        match (recommended(item.code, cells), item.reference) {
            (Some((level, tolerance)), Some(reference)) => {
                assert!(
                    reference.abs_diff(level) <= tolerance && item.read_back,
                    "{item:?} against {level}"
                );
            }
            (expected, reference) => assert!(expected.is_none() && reference.is_none(), "{item:?}"),
        }
    }
    items
}

/// Table 45's level, and how far the simulated bench may settle from it.
fn recommended(code: u8, cells: u8) -> Option<(u16, u16)> {
    let cells = u16::from(cells);
    match code {
        0x00..=0x09 => Some((2500, 25)),
        0x20..=0x29 => Some((4200, 25)),
        PACK_LOW | TOTAL_LOW => Some((2500 * cells, 25 * cells)),
        PACK_HIGH | TOTAL_HIGH => Some((4200 * cells, 25 * cells)),
        DISCHARGE => Some((1000, 25)),
        TEMPERATURE => Some((2980, 1)),
        _ => None,
    }
}

/// The documents fix the order of the stages, and leave the order within one open.
#[track_caller]
fn assert_stages(items: &[Item], stages: &[Vec<u8>]) {
    let mut codes = items.iter().map(|item| item.code);
    for stage in stages {
        let (mut found, mut expected) = (
            codes.by_ref().take(stage.len()).collect::<Vec<_>>(),
            stage.clone(),
        );
        found.sort_unstable();
        expected.sort_unstable();
        assert_eq!(found, expected);
    }
    assert_eq!(codes.next(), None);
}

fn stage(cells: Range<u8>, others: &[u8]) -> Vec<u8> {
    cells.chain(others.iter().copied()).collect()
}

#[test]
fn two_points_on_a_small_part_take_cells_pack_currents_and_temperature() {
    for (chip, cells) in [("raj240045", 4), ("raj240075", 5), ("raj240080", 3)] {
        let low = stage(CELL_LOW..CELL_LOW + cells, &[PACK_LOW]);
        let high = stage(
            CELL_HIGH..CELL_HIGH + cells,
            &[PACK_HIGH, TEMPERATURE, ZERO_CURRENT],
        );
        assert_stages(&calibrate(chip, cells, ""), &[low, high, vec![DISCHARGE]]);
    }
}

#[test]
fn two_points_on_a_large_part_add_the_total_bg_and_creg2() {
    for (chip, cells) in [("raj240090", 8), ("raj240100", 10)] {
        let low = stage(CELL_LOW..CELL_LOW + cells, &[PACK_LOW, TOTAL_LOW]);
        let others = [
            PACK_HIGH,
            TOTAL_HIGH,
            TEMPERATURE,
            ZERO_CURRENT,
            MCU_BG,
            CREG2,
        ];
        let high = stage(CELL_HIGH..CELL_HIGH + cells, &others);
        assert_stages(&calibrate(chip, cells, ""), &[low, high, vec![DISCHARGE]]);
    }
}

#[test]
fn one_point_takes_no_low_item_and_leaves_0_a_to_the_first_cell() {
    let small = stage(CELL_HIGH..CELL_HIGH + 4, &[PACK_HIGH, TEMPERATURE]);
    assert_stages(
        &calibrate("raj240080", 4, "one-point"),
        &[small, vec![DISCHARGE]],
    );
    let large = stage(
        CELL_HIGH..CELL_HIGH + 10,
        &[PACK_HIGH, TOTAL_HIGH, TEMPERATURE, MCU_BG, CREG2],
    );
    assert_stages(
        &calibrate("raj240100", 10, "one-point"),
        &[large, vec![DISCHARGE]],
    );
}

#[test]
fn an_item_that_the_build_lacks_gets_no_reference() {
    let low = stage(CELL_LOW..CELL_LOW + 6, &[PACK_LOW]);
    let high = stage(
        CELL_HIGH..CELL_HIGH + 6,
        &[PACK_HIGH, TEMPERATURE, ZERO_CURRENT],
    );
    assert_stages(
        &calibrate("raj240100", 6, "no-extras"),
        &[low, high, vec![DISCHARGE]],
    );
}

#[test]
fn the_pack_and_total_references_are_the_sum_of_the_cells() {
    let items = calibrate("raj240100", 10, "");
    let reference = |code| {
        items
            .iter()
            .find(|item| item.code == code)
            .unwrap()
            .reference
            .unwrap()
    };
    for (first, wholes) in [
        (CELL_LOW, [PACK_LOW, TOTAL_LOW]),
        (CELL_HIGH, [PACK_HIGH, TOTAL_HIGH]),
    ] {
        let sum: u16 = (first..first + 10).map(reference).sum();
        assert!(
            wholes
                .iter()
                .all(|whole| reference(*whole).abs_diff(sum) <= 5),
            "{items:?}"
        );
    }
}
