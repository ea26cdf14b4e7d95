//! Where a new profile starts for each chemistry. The values are our own, and cautious.

use super::Chemistry;

/// Voltages are of one cell, in mV, from the highest down.
pub struct Starting {
    /// The cells that these values are for, in words.
    pub kind: &'static str,
    /// A pack's short name for the chemistry.
    pub label: &'static str,
    /// A second line behind `over_voltage`, far enough away for a bench to test the first.
    pub second_over_voltage: f64,
    pub over_voltage: f64,
    /// The most that the cell's datasheet is taken to allow.
    pub max: f64,
    pub charging: f64,
    /// A resting cell above this needs no charge.
    pub full: f64,
    /// From here up, a difference in voltage shows a difference in charge.
    pub balancing: f64,
    pub nominal: f64,
    /// Where a lightly loaded cell has [`NEARLY_EMPTY_PERCENT`] left.
    pub nearly_empty: f64,
    pub empty: f64,
    pub under_voltage: f64,
    pub second_under_voltage: f64,
    /// The least that the cell's datasheet is taken to allow.
    pub min: f64,
    pub power_down: f64,
    /// A resting cell's voltage, and the percentage that it then holds.
    pub resting: [(f64, f64); 6],
    /// The lowest and highest voltage of a cell as its maker ships it, part charged.
    pub shipped: [f64; 2],
}

pub const NEARLY_EMPTY_PERCENT: f64 = 5.0;
/// The lowest and the highest. Many titanate cells take more cold, but not all.
pub const CHARGE_C: [f64; 2] = [0.0, 45.0];
pub const DISCHARGE_C: [f64; 2] = [-20.0, 60.0];

#[rustfmt::skip]
const NMC: Starting = Starting {
    kind: "lithium-ion cells of 3.6 or 3.7 V, such as NMC, NCA and ordinary LiPo",
    label: "LION",
    second_over_voltage: 4320.0, over_voltage: 4250.0, max: 4200.0, charging: 4200.0,
    full: 4100.0, balancing: 3900.0, nominal: 3700.0, nearly_empty: 3350.0, empty: 3100.0,
    under_voltage: 3000.0, second_under_voltage: 2800.0, min: 2750.0, power_down: 2500.0,
    resting: [
        (3100.0, 0.0), (3450.0, 8.0), (3620.0, 25.0),
        (3780.0, 50.0), (4000.0, 80.0), (4170.0, 99.0),
    ],
    shipped: [3400.0, 3950.0],
};

/// These are also sold for 4.4 V and more, and all of them take 4.35 V.
#[rustfmt::skip]
const LIHV: Starting = Starting {
    kind: "high-voltage lithium-ion cells of 3.8 or 3.85 V (LiHV)",
    label: "LIHV",
    second_over_voltage: 4470.0, over_voltage: 4400.0, max: 4350.0, charging: 4350.0,
    full: 4250.0, balancing: 4000.0, nominal: 3800.0, nearly_empty: 3550.0, empty: 3250.0,
    under_voltage: 3100.0, second_under_voltage: 2900.0, min: 3000.0, power_down: 2750.0,
    resting: [
        (3250.0, 0.0), (3680.0, 8.0), (3760.0, 25.0),
        (3850.0, 50.0), (4110.0, 80.0), (4320.0, 99.0),
    ],
    shipped: [3600.0, 4050.0],
};

/// The last 50 mV hold next to no charge, and would leave an unbalanced pack no room.
#[rustfmt::skip]
const LFP: Starting = Starting {
    kind: "lithium iron phosphate cells of 3.2 V (LiFePO4)",
    label: "LFP",
    second_over_voltage: 3800.0, over_voltage: 3700.0, max: 3650.0, charging: 3600.0,
    full: 3450.0, balancing: 3400.0, nominal: 3200.0, nearly_empty: 3000.0, empty: 2800.0,
    under_voltage: 2600.0, second_under_voltage: 2450.0, min: 2500.0, power_down: 2300.0,
    resting: [
        (2800.0, 0.0), (3200.0, 10.0), (3270.0, 30.0),
        (3300.0, 60.0), (3335.0, 90.0), (3400.0, 99.0),
    ],
    shipped: [3150.0, 3400.0],
};

/// Some makers allow 2.8 V or more, and others only 2.7 V.
#[rustfmt::skip]
const LTO: Starting = Starting {
    kind: "lithium titanate cells of 2.3 or 2.4 V (LTO)",
    label: "LTO",
    second_over_voltage: 2850.0, over_voltage: 2750.0, max: 2700.0, charging: 2700.0,
    full: 2600.0, balancing: 2450.0, nominal: 2300.0, nearly_empty: 2050.0, empty: 1900.0,
    under_voltage: 1800.0, second_under_voltage: 1700.0, min: 1600.0, power_down: 1600.0,
    resting: [
        (1900.0, 0.0), (2120.0, 10.0), (2210.0, 30.0),
        (2340.0, 60.0), (2490.0, 85.0), (2640.0, 99.0),
    ],
    shipped: [2100.0, 2500.0],
};

impl Chemistry {
    pub fn starting(self) -> &'static Starting {
        match self {
            Self::Nmc => &NMC,
            Self::Lihv => &LIHV,
            Self::Lfp => &LFP,
            Self::Lto => &LTO,
        }
    }
}
