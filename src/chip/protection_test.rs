//! The protections that a bench can see act, and what a chip's settings say of them.

use std::time::Duration;

use serde::Serialize;

use crate::error::Result;
use crate::field::Unit;
use crate::state::FetTest;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Test {
    DischargeFet,
    ChargeFet,
    UnderVoltage,
    OverVoltage,
    DischargeOverCurrent,
    ChargeOverCurrent,
}

impl Test {
    /// In the order that they run, the gentlest first.
    pub const ALL: [Self; 6] = [
        Self::DischargeFet,
        Self::ChargeFet,
        Self::UnderVoltage,
        Self::OverVoltage,
        Self::DischargeOverCurrent,
        Self::ChargeOverCurrent,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::DischargeFet => "discharge_fet",
            Self::ChargeFet => "charge_fet",
            Self::UnderVoltage => "under_voltage",
            Self::OverVoltage => "over_voltage",
            Self::DischargeOverCurrent => "discharge_over_current",
            Self::ChargeOverCurrent => "charge_over_current",
        }
    }

    /// Whether the current that it stops is a charge.
    pub fn charges(self) -> bool {
        matches!(
            self,
            Self::ChargeFet | Self::OverVoltage | Self::ChargeOverCurrent
        )
    }

    /// Of its threshold.
    pub fn unit(self) -> Unit {
        match self {
            Self::DischargeFet | Self::ChargeFet => Unit::None,
            Self::UnderVoltage | Self::OverVoltage => Unit::Millivolt,
            Self::DischargeOverCurrent | Self::ChargeOverCurrent => Unit::Milliamp,
        }
    }
}

impl std::fmt::Display for Test {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trip {
    pub level: f64,
    pub delay: Duration,
    /// A level that the test must stay short of, and what happens there.
    pub barrier: Option<(f64, &'static str)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Thresholds {
    pub under_voltage: Trip,
    pub over_voltage: Trip,
    pub discharge_over_current: Trip,
    pub charge_over_current: Trip,
    /// The over-voltage protection releases below this.
    pub release_mv: f64,
    /// A smaller charge goes unnoticed, or ends as the pack takes itself for full.
    pub least_charge_ma: f64,
    /// How long an over-current protection takes to release by itself.
    pub rest: Duration,
    /// How often the chip measures and decides.
    pub cycle: Duration,
}

impl Thresholds {
    /// A FET has none.
    pub fn of(&self, test: Test) -> Option<Trip> {
        match test {
            Test::DischargeFet | Test::ChargeFet => None,
            Test::UnderVoltage => Some(self.under_voltage),
            Test::OverVoltage => Some(self.over_voltage),
            Test::DischargeOverCurrent => Some(self.discharge_over_current),
            Test::ChargeOverCurrent => Some(self.charge_over_current),
        }
    }
}

/// What a pack says that it is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Status {
    pub mode: &'static str,
    /// Whether it means to let current flow both ways.
    pub is_working: bool,
    /// The test whose protection is acting.
    pub tripped: Option<Test>,
}

/// The outcome of work with the FETs forced, given that of releasing them.
pub fn after_fet_test<T>(tested: Result<T>, released: Result<()>) -> Result<T> {
    match released {
        Ok(()) => tested.map_err(|error| error.pack(FetTest::Ended)),
        Err(stuck) => Err(tested
            .err()
            .unwrap_or(stuck)
            .pack(FetTest::MayBeOn)
            .next("reset or power-cycle the pack")),
    }
}
