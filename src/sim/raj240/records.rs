//! Flexible data (13.3): two blocks of ten records, each block with an index in front.

use super::board::Board;
use super::flash::{BLANK, BLOCK, DATA_FLASH, Flash, Work};
use super::gauge::{CYCLES_PER_HOUR, Gauge};
use super::readings::Readings;

pub const RECORD_BLOCKS: [u32; 2] = [DATA_FLASH / BLOCK, DATA_FLASH / BLOCK + 1];
const AREAS: u32 = 10;
const INDEX_LENGTH: u32 = 64;
const AREA_LENGTH: u32 = 96;
const CORRECT: u8 = 0xA0;
const WRITE_ERROR: u8 = 0x07;
/// Writing the eighth area erases the other block.
const ERASING_AREA: u32 = 7;

/// The part of a record that outlives a reset.
pub struct Record {
    pub gauge: Gauge,
    pub impedance: u16,
    pub usage: [u16; 5],
}

/// Table 47.
pub fn encode(now: &Readings, gauge: &Gauge, impedance: u16, usage: [u16; 5]) -> Vec<u8> {
    let state = [
        now.temperature,
        now.sum_mv,
        now.current_ma as u16,
        gauge.percent(),
        gauge.remaining_mah(),
    ];
    // The "work" value is the charge short of a whole mAh. It is four bytes long, so its upper word
    // is 0.
    let capacity = [
        gauge.full_mah,
        (gauge.charge % CYCLES_PER_HOUR) as u16,
        0,
        impedance,
    ];
    state
        .into_iter()
        .chain(capacity)
        .chain(usage)
        .flat_map(u16::to_le_bytes)
        .collect()
}

pub fn latest(flash: &Flash) -> Option<Record> {
    let address = blocks_newest_first(flash).into_iter().find_map(|block| {
        let area = (0..AREAS).rfind(|area| flash.byte(block * BLOCK + area) == CORRECT)?;
        Some(area_address(block, area))
    })?;
    let word = |offset: u32| flash.word(address + offset);
    Some(Record {
        gauge: Gauge::holding(
            word(0x0A),
            i64::from(word(0x08)) * CYCLES_PER_HOUR + i64::from(word(0x0C)),
        ),
        impedance: word(0x10),
        usage: [0x12, 0x14, 0x16, 0x18, 0x1A].map(word),
    })
}

/// The index byte goes last, so that a record cut short never counts.
pub fn append(board: &mut Board, bytes: Vec<u8>) {
    let [mut block, mut other] = blocks_newest_first(&board.flash);
    let mut area = areas_used(&board.flash, block);
    while area < AREAS && !board.flash.is_blank(area_address(block, area), AREA_LENGTH) {
        board.begin(Work::Write {
            address: block * BLOCK + area,
            bytes: vec![WRITE_ERROR],
        });
        area += 1;
    }
    if area == AREAS {
        (block, other, area) = (other, block, 0);
        if !board.flash.is_block_blank(block) {
            board.begin(Work::Erase { block });
        }
    }
    board.begin(Work::Write {
        address: area_address(block, area),
        bytes,
    });
    board.begin(Work::Write {
        address: block * BLOCK + area,
        bytes: vec![CORRECT],
    });
    if area >= ERASING_AREA && !board.flash.is_block_blank(other) {
        board.begin(Work::Erase { block: other });
    }
}

fn area_address(block: u32, area: u32) -> u32 {
    block * BLOCK + INDEX_LENGTH + area * AREA_LENGTH
}

fn areas_used(flash: &Flash, block: u32) -> u32 {
    (0..AREAS)
        .rfind(|area| flash.byte(block * BLOCK + area) != BLANK)
        .map_or(0, |last| last + 1)
}

/// When both are in use, the older one is the full one.
fn blocks_newest_first(flash: &Flash) -> [u32; 2] {
    let [first, second] = RECORD_BLOCKS;
    let (in_first, in_second) = (areas_used(flash, first), areas_used(flash, second));
    if in_second > 0 && (in_first == 0 || in_first == AREAS) {
        [second, first]
    } else {
        [first, second]
    }
}
