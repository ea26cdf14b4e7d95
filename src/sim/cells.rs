//! Real cells, whose voltage follows their charge. The curves and the resistance are our own.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::options::Options;
use crate::error::Result;

const INTERNAL_OHMS: f64 = 0.002;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Chemistry {
    Nmc,
    Lihv,
    Lfp,
    Lto,
}

const CHEMISTRIES: [(&str, Chemistry); 4] = [
    ("nmc", Chemistry::Nmc),
    ("lihv", Chemistry::Lihv),
    ("lfp", Chemistry::Lfp),
    ("lto", Chemistry::Lto),
];

/// The charge at each point of a curve. It runs on past empty and full, where a cell is harmed.
const PERCENT: Curve = [-12.0, -3.0, 0.0, 5.0, 15.0, 50.0, 80.0, 95.0, 100.0, 140.0];

type Curve = [f64; 10];

impl Chemistry {
    fn open_circuit_mv(self) -> Curve {
        match self {
            Self::Nmc => [0, 2500, 3000, 3350, 3550, 3780, 4000, 4140, 4200, 6000],
            Self::Lihv => [0, 2500, 3000, 3600, 3710, 3835, 4105, 4280, 4350, 6000],
            Self::Lfp => [0, 2000, 2500, 3050, 3210, 3290, 3335, 3380, 3650, 6000],
            Self::Lto => [0, 1400, 1800, 2100, 2200, 2320, 2480, 2620, 2800, 6000],
        }
        .map(f64::from)
    }
}

/// The kind of cell in a pack. A cell's charge needs no saving, as its voltage tells it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Cells {
    chemistry: Chemistry,
    capacity_mah: f64,
    /// For one run, the voltage stays where it is put.
    #[serde(skip)]
    pub are_held: bool,
}

impl Cells {
    pub fn take(part: &str, saved: Option<Self>, options: &mut Options) -> Result<Self> {
        let (chemistry, capacity_mah) = match (saved, part) {
            (Some(saved), _) => (saved.chemistry, saved.capacity_mah),
            (None, "mm8118") => (Chemistry::Lihv, 2420.0),
            (None, "raa457100") => (Chemistry::Nmc, 100.0),
            (None, _) => (Chemistry::Nmc, 3000.0),
        };
        Ok(Self {
            chemistry: options
                .choice("chemistry", &CHEMISTRIES)?
                .unwrap_or(chemistry),
            capacity_mah: options
                .number("capacity-mah", 1.0..=1e6)?
                .unwrap_or(capacity_mah),
            are_held: options.flag("held-cells")?,
        })
    }

    /// Where a new cell rests, about half full.
    pub fn storage_mv(&self) -> f64 {
        match self.chemistry {
            Chemistry::Nmc | Chemistry::Lihv => 3750.0,
            Chemistry::Lfp => 3290.0,
            Chemistry::Lto => 2350.0,
        }
    }

    /// What a current adds to the open-circuit voltage. Charge is positive.
    pub fn overpotential_mv(&self, flowing_ma: f64) -> f64 {
        if self.are_held {
            0.0
        } else {
            flowing_ma * INTERNAL_OHMS
        }
    }

    /// The open-circuit voltage once `flowing_ma` has flowed for `time`.
    pub fn after(&self, open_circuit_mv: f64, flowing_ma: f64, time: Duration) -> f64 {
        let curve = self.chemistry.open_circuit_mv();
        let moved_mah = flowing_ma * time.as_secs_f64() / 3600.0;
        let percent = interpolate(&curve, &PERCENT, open_circuit_mv);
        interpolate(
            &PERCENT,
            &curve,
            percent + 100.0 * moved_mah / self.capacity_mah,
        )
    }
}

/// Linear between the points, and flat beyond them.
fn interpolate(from: &Curve, to: &Curve, value: f64) -> f64 {
    let upper = from
        .partition_point(|point| *point < value)
        .clamp(1, from.len() - 1);
    let share = (value - from[upper - 1]) / (from[upper] - from[upper - 1]);
    to[upper - 1] + share.clamp(0.0, 1.0) * (to[upper] - to[upper - 1])
}
