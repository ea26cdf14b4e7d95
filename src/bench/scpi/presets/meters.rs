//! Meters, and the sources' own. An accuracy is for one year, on the range that is used.

use super::super::Role::{CellMeter, CurrentMeter, PackMeter};
use super::sources::{ABS, DL3021, DP832, E36312A, N83624, SDL1020X, SELECT, SELECTED};
use super::{BLANK, Preset, rated, reputedly_within, within};
use crate::clock::ms;

pub const ALL: &[Preset] = &[
    Preset {
        work: &[SELECT, SELECTED, ":MEAS:VOLT?"],
        accuracy: Some(within(0.05, 10.0)),
        ..own_meter(&DP832)
    },
    Preset {
        work: &["MEAS:VOLT? (@{channel})"],
        accuracy: Some(reputedly_within(0.04, 5.0)),
        ..own_meter(&E36312A)
    },
    Preset {
        work: &["MEAS{channel}:VOLT?"],
        accuracy: Some(reputedly_within(0.0, 1.0)),
        dwell: ms(480),
        ..own_meter(&N83624)
    },
    Preset {
        work: &["MEAS{channel}:VOLT?"],
        ..own_meter(&ABS)
    },
    Preset {
        roles: &[CurrentMeter],
        work: &[":MEAS:CURR?"],
        ..own_meter(&DL3021)
    },
    Preset {
        roles: &[CurrentMeter],
        work: &[":MEAS:CURR?"],
        ..own_meter(&SDL1020X)
    },
    Preset {
        roles: &[CellMeter],
        setup: &["CONF:VOLT:DC 10", "VOLT:DC:NPLC 1"],
        accuracy: Some(reputedly_within(0.0035, 0.05)),
        ..DMM
    },
    Preset {
        roles: &[PackMeter],
        setup: &["CONF:VOLT:DC 100", "VOLT:DC:NPLC 1"],
        accuracy: Some(reputedly_within(0.0045, 0.6)),
        ..DMM
    },
    Preset {
        roles: &[CurrentMeter],
        setup: &["CONF:CURR:DC 3"],
        accuracy: Some(reputedly_within(0.2, 0.6)),
        ratings: &[rated(f64::INFINITY, 3.0)],
        ..DMM
    },
    // The 10 A input is a socket of its own, so it is never chosen unasked.
    Preset {
        name: "keysight-34461a-10a",
        roles: &[CurrentMeter],
        setup: &["CONF:CURR:DC 10"],
        accuracy: Some(reputedly_within(0.12, 1.0)),
        ratings: &[rated(f64::INFINITY, 10.0)],
        ..DMM
    },
    Preset {
        roles: &[CellMeter],
        accuracy: Some(within(0.003, 0.04)),
        ..SCANNER
    },
    Preset {
        roles: &[PackMeter],
        accuracy: Some(within(0.004, 0.6)),
        ..SCANNER
    },
];

const DMM: Preset = Preset {
    name: "keysight-34461a",
    work: &["READ?"],
    error_queue: Some(true),
    ..BLANK
};

const SCANNER: Preset = Preset {
    name: "keysight-daq970a",
    work: &["MEAS:VOLT:DC? AUTO,DEF,(@{channel})"],
    error_queue: Some(true),
    ..BLANK
};

const fn own_meter(source: &Preset) -> Preset {
    Preset {
        name: source.name,
        roles: &[CellMeter],
        port: source.port,
        error_queue: source.error_queue,
        pace: source.pace,
        ratings: source.ratings,
        ranges: source.ranges,
        ..BLANK
    }
}
