//! What a calibration's raw values and references amount to, and what the part allows of that.

use super::analog::{self, SHUNT_TOLERANCE, ZERO_COUNTS};
use crate::bench::Levels;
use crate::chip::constant::{Constant, ConstantKind};
use crate::chip::pack::Pack;
use crate::chip::signature::Signature;
use crate::field::Unit::{self, Celsius, Milliamp, Milliohm, Millivolt};

const fn kind(name: &'static str, unit: Unit, symbol: &'static str) -> ConstantKind {
    ConstantKind {
        name,
        unit,
        symbol,
        is_never_small: false,
    }
}

const CELL_GAIN: &ConstantKind = &kind("cell_gain", Unit::None, "counts/mV");
const CELL_OFFSET: &ConstantKind = &kind("cell_offset", Millivolt, "mV");
const PACK_GAIN: &ConstantKind = &kind("pack_gain", Unit::None, "counts/mV");
const CURRENT_GAIN: &ConstantKind = &kind("current_gain", Unit::None, "counts/mA");
const CURRENT_OFFSET: &ConstantKind = &kind("current_offset", Milliamp, "mA");
const FULL_SCALE: &ConstantKind = &ConstantKind {
    is_never_small: true,
    ..kind("current_full_scale", Milliamp, "mA")
};
const SHUNT: &ConstantKind = &kind("shunt", Milliohm, "mΩ");
const TEMPERATURE_OFFSET: &ConstantKind = &kind("temperature_offset", Celsius, "°C");

pub const KINDS: &[&ConstantKind] = &[
    CELL_GAIN,
    CELL_OFFSET,
    PACK_GAIN,
    CURRENT_GAIN,
    CURRENT_OFFSET,
    FULL_SCALE,
    SHUNT,
    TEMPERATURE_OFFSET,
];

/// More than any thermistor's tolerance. An offset this large would only hide a wrong one.
pub const MOST_TEMPERATURE_OFFSET_C: f64 = 10.0;
const USUAL_SHUNT_TOLERANCE: f64 = 20.0;

/// A raw value, and the reference that it stands for.
#[derive(Debug, Clone, Copy)]
pub struct Pair {
    pub raw: f64,
    pub reference: f64,
}

/// With one point, the line runs through zero.
fn gain(low: Option<Pair>, high: Pair) -> f64 {
    let (raw, reference) = low.map_or((0.0, 0.0), |low| (low.raw, low.reference));
    (high.raw - raw) / (high.reference - reference)
}

/// Of the cell at `index`, counted from 0.
pub fn of_cell(index: usize, low: Option<Pair>, high: Pair) -> impl Iterator<Item = Constant> {
    let gain = gain(low, high);
    let offset = low.map(|_| Constant::new(CELL_OFFSET, high.raw / gain - high.reference));
    let constants = [Constant::new(CELL_GAIN, gain)].into_iter().chain(offset);
    constants.map(move |constant| Constant {
        cell: Some(index + 1),
        ..constant
    })
}

/// From each cell's high point.
pub fn signature(cells: impl Iterator<Item = Pair>) -> Signature {
    Signature::new(cells.map(|high| gain(None, high)))
}

pub fn of_pack(low: Option<Pair>, high: Pair) -> Constant {
    Constant::new(PACK_GAIN, gain(low, high))
}

pub fn of_current(zero: f64, discharge: Pair) -> [Constant; 2] {
    let gain = (discharge.raw - zero) / discharge.reference;
    [
        Constant::new(CURRENT_GAIN, gain),
        Constant::new(CURRENT_OFFSET, (zero - ZERO_COUNTS) / gain),
    ]
}

pub fn of_temperature(offset_c: f64) -> Constant {
    Constant::new(TEMPERATURE_OFFSET, offset_c)
}

pub fn bound(pack: &Pack, levels: &Levels, constants: &mut Vec<Constant>) {
    let (chip, board) = (pack.chip(), &pack.options.board);
    // A torn calibration can divide by zero, and then fails by its readings.
    constants.retain(|constant| constant.value.is_finite());
    let gain = constants
        .iter()
        .find(|constant| constant.kind == CURRENT_GAIN);
    if let Some(gain) = gain.map(|gain| gain.value).filter(|gain| *gain > 0.0) {
        constants.push(Constant::new(
            FULL_SCALE,
            analog::full_scale_ma(gain).round(),
        ));
        constants.extend(analog::shunt_mohm(chip, gain).map(|mohm| Constant::new(SHUNT, mohm)));
    }
    let tolerance = board.get(&SHUNT_TOLERANCE).unwrap_or(USUAL_SHUNT_TOLERANCE) / 100.0;
    let shunt = |side: f64| {
        board
            .get(&analog::SHUNT)
            .map(|mohm| mohm * (1.0 + side * tolerance))
    };
    let pack_gain = analog::possible_pack_gain(chip);
    let bounds = [
        (
            SHUNT,
            shunt(-1.0),
            shunt(1.0),
            "the shunt is another, or bridged",
        ),
        (
            FULL_SCALE,
            levels.highest_trip_ma,
            None,
            "an over-current level can never be measured",
        ),
        (
            PACK_GAIN,
            pack_gain.map(|gain| gain.0),
            pack_gain.map(|gain| gain.1),
            "the board may have more cells than the settings say",
        ),
        (
            TEMPERATURE_OFFSET,
            Some(-MOST_TEMPERATURE_OFFSET_C),
            Some(MOST_TEMPERATURE_OFFSET_C),
            "the thermistor does not match its table",
        ),
    ];
    for (kind, low, high, diagnosis) in bounds {
        for constant in constants
            .iter_mut()
            .filter(|constant| constant.kind == kind)
        {
            constant.narrow(low, high, diagnosis);
        }
    }
    if board.get(&analog::SHUNT).is_some() && analog::nominal_gain(chip, board).is_none() {
        pack.host().warn(&format!(
            "no gain is published for the {chip}, so [board] shunt is not checked; put a limit \
             on current_gain"
        ));
    }
}
