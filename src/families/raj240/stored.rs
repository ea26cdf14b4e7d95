//! Data flash as boot mode shows it: the calibration (13.2) and the flexible-data history (13.3).

use std::sync::LazyLock;

use super::application::mode_name;
use super::boot::Boot;
use super::commands::{reading, temperature};
use super::constants::{self, Pair};
use super::{LARGE, most_cells};
use crate::chip::Chip;
use crate::chip::Done;
use crate::chip::constant::Constant;
use crate::chip::pack::Pack;
use crate::chip::signature::Signature;
use crate::error::Result;
use crate::field::Unit::*;
use crate::field::table::expand;
use crate::field::{Board, Field, Reading};
use own::*;

const FLEXIBLE_DATA: u32 = 0xF1000;
const OWN_DATA: u32 = 0xF1800;
const OWN_DATA_LENGTH: usize = 0xA4;
const BLOCK: usize = 1024;
const INDEX_LENGTH: usize = 64;
const RECORD_LENGTH: usize = 96;
const RECORDS_PER_BLOCK: usize = 10;

static OWN: LazyLock<Vec<Field>> = LazyLock::new(|| expand(OWN_ROWS));

/// Table 46. Elements count from 0, as the vendor's symbols do.
const OWN_ROWS: &[Field] = &[
    Field::word(0x00, "cell_low_raw").symbol("D_LV").times(10),
    Field::word(0x20, "cell_high_raw").symbol("D_HV").times(10),
    Field::word(0x40, "cell_low_reference")
        .symbol("D_LVREF")
        .unit(Millivolt)
        .times(10),
    Field::word(0x60, "cell_high_reference")
        .symbol("D_HVREF")
        .unit(Millivolt)
        .times(10),
    Field::word(0x80, "pack_low_raw").symbol("D_PACKLV"),
    Field::word(0x82, "pack_high_raw").symbol("D_PACKHV"),
    Field::word(0x84, "pack_low_reference")
        .symbol("D_PACKLVREF")
        .unit(Millivolt),
    Field::word(0x86, "pack_high_reference")
        .symbol("D_PACKHVREF")
        .unit(Millivolt),
    Field::sized(0x88, "zero_current_raw", 4).symbol("D_0A"),
    Field::sized(0x8C, "discharge_current_raw", 4).symbol("D_CURR"),
    Field::word(0x90, "discharge_current_reference")
        .symbol("D_CURRREF")
        .unit(Milliamp),
    temperature(0x92, "temperature_measured").symbol("D_CALTH"),
    temperature(0x94, "temperature_reference").symbol("D_CALTHREF"),
    Field::word(0x96, "total_low_raw")
        .symbol("D_TCLV")
        .on(LARGE),
    Field::word(0x98, "total_high_raw")
        .symbol("D_TCHV")
        .on(LARGE),
    Field::word(0x9A, "total_low_reference")
        .symbol("D_TCLVREF")
        .unit(Millivolt)
        .on(LARGE),
    Field::word(0x9C, "total_high_reference")
        .symbol("D_TCHVREF")
        .unit(Millivolt)
        .on(LARGE),
    Field::word(0x9E, "mcu_bg_raw").on(LARGE),
    Field::word(0xA0, "creg2_raw").on(LARGE),
];

mod own {
    crate::field::table::field_constants!(super::OWN_ROWS:
        CELL_LOW_RAW, CELL_HIGH_RAW, CELL_LOW_REFERENCE, CELL_HIGH_REFERENCE, PACK_LOW_RAW,
        PACK_HIGH_RAW, PACK_LOW_REFERENCE, PACK_HIGH_REFERENCE, ZERO_CURRENT_RAW,
        DISCHARGE_CURRENT_RAW, DISCHARGE_CURRENT_REFERENCE, TEMPERATURE_MEASURED,
        TEMPERATURE_REFERENCE,
    );
}

/// Table 47.
const RECORD: &[Field] = &[
    temperature(0x00, "temperature"),
    Field::word(0x02, "voltage").unit(Millivolt),
    Field::word(0x04, "current").signed().unit(Milliamp),
    Field::word(0x06, "relative_state_of_charge").unit(Percent),
    Field::word(0x08, "remaining_capacity").unit(MilliampHour),
    Field::word(0x0A, "full_charge_capacity").unit(MilliampHour),
    Field::sized(0x0C, "remaining_capacity_work", 4)
        .signed()
        .note("mA × 250 ms"),
    Field::word(0x10, "battery_impedance")
        .scaled(0.1, Milliohm)
        .on(LARGE),
    Field::word(0x12, "total_charged_capacity")
        .unit(AmpHour)
        .on(LARGE),
    Field::word(0x14, "total_storage_time").unit(Hour).on(LARGE),
    Field::word(0x16, "total_storage_time_at_high_voltage")
        .unit(Hour)
        .on(LARGE),
    Field::word(0x18, "total_storage_time_at_high_temp")
        .unit(Hour)
        .on(LARGE),
    Field::word(0x1A, "total_storage_time_at_high_voltage_high_temp")
        .unit(Hour)
        .on(LARGE),
];

pub(super) fn read_own_data(boot: &mut Boot) -> Result<Vec<u8>> {
    boot.read(OWN_DATA, OWN_DATA_LENGTH, Option::None)
}

fn stored_value(own_data: &[u8], field: &Field, index: usize) -> Option<f64> {
    let bytes = own_data
        .get(field.at as usize + index * field.size..)?
        .get(..field.size)?;
    bytes
        .iter()
        .any(|byte| *byte != 0xFF)
        .then(|| f64::from(field.raw(bytes)))
}

fn stored_pair(own_data: &[u8], raw: &Field, reference: &Field, index: usize) -> Option<Pair> {
    Some(Pair {
        raw: stored_value(own_data, raw, index)?,
        reference: stored_value(own_data, reference, index)?,
    })
}

pub(super) fn signature(own_data: &[u8]) -> Signature {
    let high = |index| stored_pair(own_data, CELL_HIGH_RAW, CELL_HIGH_REFERENCE, index);
    constants::signature((0..reading::CELLS.len()).map_while(high))
}

/// The gains and offsets of `own_data`, as far as it is filled.
pub(super) fn constants(own_data: &[u8], cells: usize) -> Vec<Constant> {
    let value = |field, index| stored_value(own_data, field, index);
    let pair = |raw, reference, index| stored_pair(own_data, raw, reference, index);
    let mut found = Vec::new();
    for index in 0..cells.min(reading::CELLS.len()) {
        let low = pair(CELL_LOW_RAW, CELL_LOW_REFERENCE, index);
        let high = pair(CELL_HIGH_RAW, CELL_HIGH_REFERENCE, index);
        found.extend(
            high.into_iter()
                .flat_map(|high| constants::of_cell(index, low, high)),
        );
    }
    let low = pair(PACK_LOW_RAW, PACK_LOW_REFERENCE, 0);
    found.extend(
        pair(PACK_HIGH_RAW, PACK_HIGH_REFERENCE, 0).map(|high| constants::of_pack(low, high)),
    );
    let discharge = pair(DISCHARGE_CURRENT_RAW, DISCHARGE_CURRENT_REFERENCE, 0);
    if let Some((zero, discharge)) = value(ZERO_CURRENT_RAW, 0).zip(discharge) {
        found.extend(constants::of_current(zero, discharge));
    }
    let tenths = pair(TEMPERATURE_MEASURED, TEMPERATURE_REFERENCE, 0);
    found.extend(tenths.map(|pair| constants::of_temperature((pair.reference - pair.raw) / 10.0)));
    found
}

pub(super) fn has_temperature_offset(own_data: &[u8]) -> bool {
    own_data[TEMPERATURE_REFERENCE.range()] != [0xFF; 2]
}

pub fn calibration(pack: &mut Pack) -> Result<Vec<Reading>> {
    let bytes = Boot::visit(pack, read_own_data)?;
    Ok(decode(pack.chip(), &bytes))
}

pub(super) fn decode(chip: Chip, bytes: &[u8]) -> Vec<Reading> {
    let exists = |field: &&Field| {
        chip.has(field)
            && (field.table.is_none() || field.at as usize % 0x20 / 2 < most_cells(chip))
    };
    let decode = |field: &Field| match &bytes[field.range()] {
        stored if stored.iter().all(|byte| *byte == 0xFF) => Reading::unavailable(field, "blank"),
        stored => field.decode(stored, Board::NONE),
    };
    OWN.iter().filter(exists).map(decode).collect()
}

pub struct Record {
    pub address: u32,
    /// `correct`, `write_error` or `wrong`. Only a correct record has readings.
    pub state: &'static str,
    pub readings: Vec<Reading>,
}

/// Every record, oldest first.
pub fn history(pack: &mut Pack) -> Result<Vec<Record>> {
    let chip = pack.chip();
    let bytes = Boot::visit(pack, |boot| {
        boot.read(FLEXIBLE_DATA, 2 * BLOCK, Option::None)
    })?;
    let used = |start: usize| {
        bytes[start..][..RECORDS_PER_BLOCK]
            .iter()
            .filter(|mark| **mark != 0xFF)
            .count()
    };
    // The full block is erased before the one in use fills up, so the fuller one is the older.
    let starts = if used(BLOCK) > used(0) {
        [BLOCK, 0]
    } else {
        [0, BLOCK]
    };
    let record = |(start, slot): (usize, usize)| {
        let state = match bytes[start + slot] {
            0xFF => return Option::None,
            0xA0 => "correct",
            0x07 => "write_error",
            _ => "wrong",
        };
        let offset = start + INDEX_LENGTH + slot * RECORD_LENGTH;
        let fields = RECORD
            .iter()
            .filter(|field| state == "correct" && chip.has(field));
        let readings = fields
            .map(|field| field.decode(&bytes[offset..][field.range()], Board::NONE))
            .collect();
        Some(Record {
            address: FLEXIBLE_DATA + offset as u32,
            state,
            readings,
        })
    };
    Ok(starts
        .into_iter()
        .flat_map(|start| (0..RECORDS_PER_BLOCK).map(move |slot| (start, slot)))
        .filter_map(record)
        .collect())
}

pub fn leave_boot(pack: &mut Pack) -> Result<Done> {
    if !pack.identity.in_boot {
        return Ok(Done::confirmed("the pack is not in boot mode"));
    }
    pack.act("leave boot mode", |pack| {
        let mode = Boot::release(pack)?;
        pack.identity = super::detect::identify(&mut pack.link, pack.options.chip)?;
        let (address, mode) = (pack.link.address, mode_name(mode).unwrap_or_default());
        let text = format!("the application runs at 0x{address:02X}, in mode {mode}");
        Ok(Done::confirmed(text)
            .with("address", address)
            .with("mode", mode))
    })
}
