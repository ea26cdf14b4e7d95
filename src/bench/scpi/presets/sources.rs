//! Supplies, cell simulators and loads.

use super::super::Role::{CellSource, Charger, Load};
use super::{BLANK, Pace, Preset, Range, rated, reputedly_within};
use crate::clock::ms;

pub const ALL: &[Preset] = &[DP832, E36312A, N83624, ABS, DL3021, SDL1020X];

pub const SELECT: &str = ":INST:NSEL {channel}";
/// If the choice were lost, what follows would go to another channel.
pub const SELECTED: &str = ":INST:NSEL? -> {channel}";

pub const DP832: Preset = Preset {
    name: "rigol-dp832",
    roles: &[CellSource, Charger],
    port: 5555,
    work: &[SELECT, SELECTED, ":SOUR:VOLT {volts}", ":SOUR:CURR {amps}"],
    read_back: &[
        SELECT,
        SELECTED,
        ":SOUR:VOLT? -> {volts}",
        ":SOUR:CURR? -> {amps}",
    ],
    on: &[SELECT, SELECTED, ":OUTP ON"],
    off: &[SELECT, ":OUTP OFF"],
    state: &[SELECT, SELECTED, ":OUTP?"],
    own_meter: &[SELECT, SELECTED, ":MEAS:CURR?"],
    error_queue: Some(true),
    ratings: &[rated(30.0, 3.0), rated(30.0, 3.0), rated(5.0, 3.0)],
    common_ground: &["2", "3"],
    can_sink: Some(false),
    ..BLANK
};

pub const E36312A: Preset = Preset {
    name: "keysight-e36312a",
    roles: &[CellSource, Charger],
    work: &["VOLT {volts},(@{channel})", "CURR {amps},(@{channel})"],
    read_back: &[
        "VOLT? (@{channel}) -> {volts}",
        "CURR? (@{channel}) -> {amps}",
    ],
    on: &["OUTP 1,(@{channel})"],
    off: &["OUTP 0,(@{channel})"],
    state: &["OUTP? (@{channel})"],
    own_meter: &["MEAS:CURR? (@{channel})"],
    error_queue: Some(true),
    ratings: &[rated(6.0, 5.0), rated(25.0, 1.0), rated(25.0, 1.0)],
    can_sink: Some(false),
    ..BLANK
};

/// The ratings are the 5 A model's. On a smaller one, the read-back shows the limit.
pub const N83624: Preset = Preset {
    name: "ngi-n83624",
    roles: &[CellSource],
    port: 7000,
    setup: &[
        "OUTP{channel}:MODE 0",
        "OUTP{channel}:MODE? -> 0",
        "SOUR{channel}:RANG 0",
        "SOUR{channel}:RANG? -> 0",
    ],
    work: &["SOUR{channel}:VOLT {volts}", "SOUR{channel}:OUTCURR {ma}"],
    read_back: &[
        "SOUR{channel}:VOLT? -> {volts}",
        "SOUR{channel}:OUTCURR? -> {ma}",
    ],
    on: &["OUTP{channel}:ONOFF 1"],
    off: &["OUTP{channel}:ONOFF 0"],
    state: &["OUTP{channel}:ONOFF?"],
    error_queue: Some(false),
    pace: Pace {
        gap: ms(10),
        ..Pace::USUAL
    },
    ratings: &[rated(6.0, 5.0); 24],
    ..BLANK
};

pub const ABS: Preset = Preset {
    name: "bloomy-abs",
    roles: &[CellSource],
    work: &[
        "SOUR{channel}:VOLT {volts}",
        "SOUR{channel}:CURR:SRC {amps}",
        "SOUR{channel}:CURR:SNK {amps}",
    ],
    read_back: &[
        "SOUR{channel}:VOLT? -> {volts}",
        "SOUR{channel}:CURR:SRC? -> {amps}",
        "SOUR{channel}:CURR:SNK? -> {amps}|-{amps}",
    ],
    on: &["OUTP{channel} 1"],
    off: &["OUTP{channel} 0"],
    state: &["OUTP{channel}?"],
    error_queue: Some(true),
    pace: Pace {
        terminator: "\r\n",
        ..Pace::USUAL
    },
    ratings: &[rated(5.0, 5.0); 8],
    can_sink: Some(true),
    ..BLANK
};

/// Its meter has the one range, whichever the load is on.
pub const DL3021: Preset = Preset {
    name: "rigol-dl3021",
    roles: &[Load],
    port: 5555,
    setup: &[
        ":SOUR:FUNC CURR",
        ":SOUR:FUNC? -> CC|CURR|CURRENT",
        ":SOUR:CURR:RANG {range}",
    ],
    work: &[":SOUR:CURR:LEV:IMM {amps}"],
    read_back: &[":SOUR:CURR:LEV:IMM? -> {amps}"],
    on: &[":SOUR:INP:STAT ON"],
    off: &[":SOUR:INP:STAT OFF"],
    state: &[":SOUR:INP:STAT?"],
    error_queue: Some(true),
    ratings: &[rated(150.0, 40.0)],
    ranges: &[range(4.0, 20.0), range(40.0, 20.0)],
    ..BLANK
};

/// It garbles commands that come in a burst, and clamps a level to its range in silence.
pub const SDL1020X: Preset = Preset {
    name: "siglent-sdl1020x",
    roles: &[Load],
    setup: &[
        ":FUNC CURRENT",
        ":FUNC? -> CURRENT|CURR|CC",
        ":CURR:IRANG {range}",
    ],
    work: &[":CURR:LEV:IMM {amps}"],
    read_back: &[":CURR:LEV:IMM? -> {amps}"],
    on: &[":INPUT ON"],
    off: &[":INPUT OFF"],
    state: &[":INP?"],
    error_queue: Some(true),
    pace: Pace {
        opc: true,
        ..Pace::USUAL
    },
    ratings: &[rated(150.0, 30.0)],
    ranges: &[range(5.0, 2.5), range(30.0, 15.0)],
    ..BLANK
};

const fn range(amps: f64, offset_ma: f64) -> Range {
    Range {
        ma: amps * 1e3,
        accuracy: reputedly_within(0.05, offset_ma),
    }
}
