//! Why a pack will not charge or discharge, in words for people and in values for scripts.

use serde::Serialize;

use super::findings::Level;
use crate::field::Field;

/// A pack's limits for charge and for discharge both have this within them, hysteresis included.
const ROOM_CELSIUS: std::ops::Range<f64> = 15.0..35.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Fet {
    Discharge,
    Charge,
}

/// Its words are stable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Full,
    Flat,
    TooHot,
    TooCold,
    /// Outside its limits, on a side that the reading does not show.
    Temperature,
    Thermistor,
    OpenCell,
    OverVoltage,
    ChargeOverCurrent,
    DischargeOverCurrent,
    ShortCircuit,
    NoHost,
    ImpedanceMeasurement,
    FetTest,
    Starting,
    Asleep,
    PoweredDown,
    CalibrationMode,
    NoSettings,
    BootMode,
    NoCharger,
    WeakCharger,
    ChargingDisabled,
    ChargeError,
    NoBattery,
    LockedOut,
    /// Nothing that the chip reports accounts for it.
    Unexplained,
}

impl Cause {
    /// For a chip that has one flag for both ends of a range.
    pub fn of_temperature(celsius: Option<f64>) -> Self {
        match celsius {
            Some(celsius) if celsius < ROOM_CELSIUS.start => Self::TooCold,
            Some(celsius) if celsius >= ROOM_CELSIUS.end => Self::TooHot,
            _ => Self::Temperature,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Reason {
    pub level: Level,
    pub cause: Cause,
    pub why: String,
    /// What ends it.
    pub release: String,
    /// The settings that hold its thresholds.
    pub settings: Vec<&'static str>,
    pub fets_off: Vec<Fet>,
}

impl Reason {
    pub fn new(
        level: Level,
        cause: Cause,
        why: impl Into<String>,
        release: impl Into<String>,
    ) -> Self {
        Self {
            level,
            cause,
            why: why.into(),
            release: release.into(),
            settings: Vec::new(),
            fets_off: Vec::new(),
        }
    }

    pub fn set_by(mut self, settings: &[&Field]) -> Self {
        self.settings
            .extend(settings.iter().map(|setting| setting.name));
        self
    }

    /// Makes this the reason that `fets` are off.
    pub fn for_fets(self, fets: &[Fet]) -> Self {
        Self {
            why: format!("{} off: {}", subject(fets, "is", "are"), self.why),
            fets_off: fets.to_vec(),
            ..self
        }
    }

    pub(super) fn next_step(&self) -> String {
        match self.settings.join(" ") {
            names if names.is_empty() => self.release.clone(),
            names => format!("{}; see `packctl settings get {names}`", self.release),
        }
    }
}

/// One FET or both as the subject of a sentence, with the verb that suits.
pub fn subject(fets: &[Fet], singular: &str, plural: &str) -> String {
    match fets {
        [Fet::Discharge] => format!("the discharge FET {singular}"),
        [Fet::Charge] => format!("the charge FET {singular}"),
        _ => format!("both FETs {plural}"),
    }
}
