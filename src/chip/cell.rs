//! The cell that a pack is built on: what its datasheet allows, or else what its chemistry does.

pub mod starting;

use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Chemistry {
    Nmc,
    Lihv,
    Lfp,
    Lto,
}

/// What holds for nearly every cell of a chemistry, in mV.
pub struct Typical {
    pub name: &'static str,
    pub nominal: f64,
    pub full: f64,
    /// The lowest cut-off that any of them takes.
    pub empty: f64,
    /// How far above its highest voltage a cell's protection may trip.
    pub headroom: f64,
    /// No datasheet gives a highest voltage above this.
    pub ceiling: f64,
}

impl Chemistry {
    pub const ALL: [Self; 4] = [Self::Nmc, Self::Lihv, Self::Lfp, Self::Lto];

    #[rustfmt::skip]
    pub fn typical(self) -> Typical {
        let (name, [nominal, full, empty, headroom, ceiling]) = match self {
            Self::Nmc =>  ("nmc",  [3700.0, 4200.0, 2300.0, 100.0, 4600.0]),
            Self::Lihv => ("lihv", [3700.0, 4350.0, 2300.0, 100.0, 4600.0]),
            Self::Lfp =>  ("lfp",  [3200.0, 3650.0, 1800.0, 200.0, 3850.0]),
            Self::Lto =>  ("lto",  [2300.0, 2800.0, 1400.0, 150.0, 3000.0]),
        };
        Typical { name, nominal, full, empty, headroom, ceiling }
    }

    /// From a pack's own short name for it. "LION" and the like say nothing.
    pub fn from_label(label: &str) -> Option<Self> {
        let label = label.to_uppercase();
        let has = |parts: &[&str]| parts.iter().any(|part| label.contains(part));
        if has(&["LFP", "FE", "IFP", "IFR"]) {
            Some(Self::Lfp)
        } else if has(&["LTO", "TI"]) {
            Some(Self::Lto)
        } else {
            has(&["NMC", "NCM", "NCA", "LCO", "LMO", "HV"]).then_some(Self::Nmc)
        }
    }

    fn charged_to(mv: f64) -> Self {
        match mv {
            ..=2900.0 => Self::Lto,
            ..=3700.0 => Self::Lfp,
            ..=4250.0 => Self::Nmc,
            _ => Self::Lihv,
        }
    }

    /// Whether the two work over the same voltages.
    pub fn is_akin_to(self, other: Self) -> bool {
        self.typical().nominal == other.typical().nominal
    }
}

/// A profile's `[cell]`. For cells in parallel, it describes the group.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Cell {
    pub chemistry: Option<Chemistry>,
    pub max_mv: Option<f64>,
    pub min_mv: Option<f64>,
    pub capacity_mah: Option<f64>,
    pub max_charge_ma: Option<f64>,
    pub max_discharge_ma: Option<f64>,
    /// The lowest and the highest.
    pub charge_c: [Option<f64>; 2],
    pub discharge_c: [Option<f64>; 2],
}

/// What a chip's settings say of how the pack is used. Each is absent where they do not say.
#[derive(Debug, Clone, Copy, Default)]
pub struct Duty {
    pub chemistry: Option<Chemistry>,
    pub cells: Option<usize>,
    pub capacity_mah: Option<f64>,
    pub charging_mv: Option<f64>,
    /// Where a cell counts as flat, as full, and as over-charged.
    pub empty_mv: Option<f64>,
    pub full_mv: Option<f64>,
    pub over_voltage_mv: Option<f64>,
    /// The least that the chip runs on, for the whole stack.
    pub least_supply_mv: Option<f64>,
    /// Currents up to this go unnoticed.
    pub unnoticed_ma: Option<f64>,
    pub discharge_trip_ma: Option<f64>,
    /// The highest over-current level, which the chip must be able to measure.
    pub highest_trip_ma: Option<f64>,
    pub shunt_mohm: Option<f64>,
    pub calibration_points: Option<u8>,
}

/// A way to harm a cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hazard {
    OverVoltage,
    UnderVoltage,
    ChargeCurrent,
    DischargeCurrent,
    ChargeHeat,
    ChargeCold,
    DischargeHeat,
    DischargeCold,
}

impl Hazard {
    /// Whether the harm lies below the limit, and not above.
    pub fn is_below(self) -> bool {
        matches!(
            self,
            Self::UnderVoltage | Self::ChargeCold | Self::DischargeCold
        )
    }

    pub fn is_current(self) -> bool {
        matches!(self, Self::ChargeCurrent | Self::DischargeCurrent)
    }
}

/// How far a cell may be taken towards a hazard, in mV, mA or °C.
#[derive(Debug, Clone, Copy)]
pub struct Bound {
    pub value: f64,
    /// The key of `[cell]` that gives it, or would.
    pub key: &'static str,
    pub is_declared: bool,
}

/// A cell that is not declared may be charged this far above its chemistry's usual voltage.
const USUAL_SPREAD_MV: f64 = 50.0;
/// Above this, the cell must be declared.
const HIGHEST_UNDECLARED_MV: f64 = 4500.0;

impl Cell {
    /// The declared one, or else the best guess.
    pub fn chemistry_for(&self, duty: &Duty) -> Option<Chemistry> {
        let by_voltage = self.max_mv.or(duty.charging_mv).map(Chemistry::charged_to);
        self.chemistry.or(match (duty.chemistry, by_voltage) {
            (Some(named), Some(own)) if !own.is_akin_to(named) => Some(named),
            // A label does not tell these two apart, so with no voltage the wider holds.
            (Some(Chemistry::Nmc), None) => Some(Chemistry::Lihv),
            (named, own) => own.or(named),
        })
    }

    /// `None` for a current that is not declared, since chemistry says nothing of that.
    pub fn bound(&self, hazard: Hazard, duty: &Duty) -> Option<Bound> {
        let chemistry = self.chemistry_for(duty);
        let coldest_charge = if chemistry == Some(Chemistry::Lto) {
            -40.0
        } else {
            -10.0
        };
        // With no chemistry to go by, the widest of all holds.
        let empty = chemistry.unwrap_or(Chemistry::Lto).typical().empty;
        let (key, declared, usual) = match hazard {
            Hazard::OverVoltage => (
                "max_voltage",
                self.max_mv,
                Some(usual_highest(chemistry, duty)),
            ),
            Hazard::UnderVoltage => ("min_voltage", self.min_mv, Some(empty)),
            Hazard::ChargeCurrent => ("max_charge_current", self.max_charge_ma, None),
            Hazard::DischargeCurrent => ("max_discharge_current", self.max_discharge_ma, None),
            Hazard::ChargeCold => ("charge_temperature", self.charge_c[0], Some(coldest_charge)),
            Hazard::ChargeHeat => ("charge_temperature", self.charge_c[1], Some(65.0)),
            Hazard::DischargeCold => ("discharge_temperature", self.discharge_c[0], Some(-40.0)),
            Hazard::DischargeHeat => ("discharge_temperature", self.discharge_c[1], Some(85.0)),
        };
        Some(Bound {
            value: declared.or(usual)?,
            key,
            is_declared: declared.is_some(),
        })
    }
}

fn usual_highest(chemistry: Option<Chemistry>, duty: &Duty) -> f64 {
    let Some(chemistry) = chemistry else {
        return HIGHEST_UNDECLARED_MV;
    };
    let full = match (chemistry, duty.charging_mv) {
        // These are sold for many voltages.
        (Chemistry::Lihv, Some(charging)) => charging.max(chemistry.typical().full),
        (Chemistry::Lihv, None) => HIGHEST_UNDECLARED_MV,
        _ => chemistry.typical().full,
    };
    (full + USUAL_SPREAD_MV).min(HIGHEST_UNDECLARED_MV)
}
