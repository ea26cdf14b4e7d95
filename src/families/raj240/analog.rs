//! What is published of the analog front end. Only the RAJ240080 has a public datasheet, R01DS0299.

use super::{P080, is_large};
use crate::chip::Chip;
use crate::field::{Board, BoardValue, Unit};

pub const SHUNT: BoardValue = BoardValue {
    key: "shunt",
    unit: Unit::Milliohm,
    range: 0.05..=100.0,
};
pub const SHUNT_TOLERANCE: BoardValue = BoardValue {
    key: "shunt_tolerance",
    unit: Unit::Percent,
    range: 1.0..=50.0,
};

/// The RAJ240080's.
pub const LEAST_SUPPLY_MV: f64 = 4000.0;
/// The raw current has 18 bits, with 0 A in the middle.
pub const ZERO_COUNTS: f64 = 131_072.0;
/// The RAJ240080's current input spans 100 mV either way.
const COUNTS_PER_MICROVOLT: f64 = ZERO_COUNTS / 100_000.0;

/// Counts per mA on the board's shunt, where the part's gain is published.
pub fn nominal_gain(chip: Chip, board: &Board) -> Option<f64> {
    board
        .get(&SHUNT)
        .filter(|_| chip.parts == P080)
        .map(|mohm| mohm * COUNTS_PER_MICROVOLT)
}

/// The largest current that can be measured with `gain` counts per mA.
pub fn full_scale_ma(gain: f64) -> f64 {
    0.98 * ZERO_COUNTS / gain
}

/// The shunt that `gain` counts per mA stand for, where the part's gain is published.
pub fn shunt_mohm(chip: Chip, gain: f64) -> Option<f64> {
    (chip.parts == P080).then_some(gain / COUNTS_PER_MICROVOLT)
}

/// The least and the most counts per mV of the PACK pin, whose divider is on the chip. The large
/// parts' figure is less certain.
pub fn possible_pack_gain(chip: Chip) -> Option<(f64, f64)> {
    let (nominal, spread) = match chip.parts {
        P080 => (0.87, 0.15),
        _ if is_large(chip) => (0.49, 0.25),
        _ => return None,
    };
    Some((nominal * (1.0 - spread), nominal * (1.0 + spread)))
}
