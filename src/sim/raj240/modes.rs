//! The mode table (Table 2), with its FETs, timers and alarms.

use serde::{Deserialize, Serialize};

use super::fets::Fets;
use super::readings::Readings;
use super::settings::{Limit, Settings};

const CYCLES_PER_SECOND: u16 = 4;
const RECOVERY_BELOW_MA: i32 = 100;

/// BatteryStatus (Table 15).
const FULLY_DISCHARGED: u16 = 1 << 0;
const FULLY_CHARGED: u16 = 1 << 1;
const DISCHARGING: u16 = 1 << 2;
const SHORT_CURRENT: u16 = 1 << 3;
const OVER_CHARGE_CURRENT: u16 = 1 << 4;
const OVER_DISCHARGE_CURRENT: u16 = 1 << 5;
const OVER_TEMPERATURE: u16 = 1 << 6;
const OVER_VOLTAGE: u16 = 1 << 8;

/// Table 21. Init (0x00) is missing because it is over before the bus is served.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    WakeUp = 0x01,
    Discharging = 0x02,
    Charging = 0x03,
    ChargeTerminate = 0x05,
    ChargeWait = 0x06,
    Sleep = 0x09,
    ChargeOverHeat = 0x10,
    DischargeOverHeat = 0x11,
    OverChargeCurrent = 0x12,
    OverDischargeCurrent = 0x13,
    ShortCurrent = 0x14,
    OverVoltage = 0x15,
    SecondOverHeat = 0x16,
    PowerDown = 0x1E,
    Calibration = 0x20,
    FixedDataError = 0x99,
}
use Mode::*;

impl Mode {
    /// Whether the normal loop runs, and with it measurement and protection.
    pub fn is_normal(self) -> bool {
        !matches!(self, Calibration | FixedDataError)
    }

    pub fn is_fault(self) -> bool {
        (ChargeOverHeat as u8..=SecondOverHeat as u8).contains(&(self as u8))
    }

    /// The modes from which Table 2 leads to sleep and to the faults.
    pub fn is_working(self) -> bool {
        matches!(self, Discharging | Charging | ChargeTerminate)
    }

    /// Figure 2 has these, but its text is lost. Here each mode blocks the direction that would
    /// do harm, and the two that only pass the time change nothing.
    fn fets(self) -> Option<Fets> {
        let (discharge, charge) = match self {
            WakeUp | Sleep => return None,
            Discharging | Charging | Calibration => (true, true),
            ChargeTerminate | ChargeOverHeat | OverChargeCurrent | OverVoltage => (true, false),
            ChargeWait | OverDischargeCurrent | ShortCurrent => (false, true),
            DischargeOverHeat | SecondOverHeat | PowerDown | FixedDataError => (false, false),
        };
        Some(Fets { discharge, charge })
    }
}

/// Counts the cycles for which a condition has held without a break.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Streak(u16);

impl Streak {
    pub fn reaches(&mut self, cycles: u16, holds: bool) -> bool {
        self.0 = if holds { self.0.saturating_add(1) } else { 0 };
        holds && self.0 >= cycles
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Modes {
    pub mode: Mode,
    pub fets: Fets,
    latched_alarms: u16,
    /// Every mode has at most one timed way out of its own.
    leaving: Streak,
    over_charge: [Streak; 2],
    over_discharge: [Streak; 2],
    over_voltage: Streak,
}

impl Modes {
    pub fn enter(&mut self, mode: Mode) {
        self.latched_alarms |= match (self.mode, mode) {
            (Charging, ChargeTerminate) => FULLY_CHARGED,
            (_, OverChargeCurrent) => OVER_CHARGE_CURRENT,
            (_, OverDischargeCurrent) => OVER_DISCHARGE_CURRENT,
            (_, ShortCurrent) => SHORT_CURRENT,
            _ => 0,
        };
        self.mode = mode;
        self.fets = mode.fets().unwrap_or(self.fets);
        self.leaving = Streak::default();
        if !mode.is_working() {
            (self.over_charge, self.over_discharge, self.over_voltage) = Default::default();
        }
    }

    /// One 250 ms cycle, which makes at most one transition. Only power-down ends a `latched` mode.
    pub fn step(&mut self, now: &Readings, settings: &Settings, latched: Option<Mode>) {
        if now.is_charging {
            self.latched_alarms &= !(OVER_DISCHARGE_CURRENT | SHORT_CURRENT | FULLY_DISCHARGED);
        } else if now.lowest_mv <= settings.empty_mv {
            self.latched_alarms |= FULLY_DISCHARGED;
        }
        if now.is_discharging {
            self.latched_alarms &= !(OVER_CHARGE_CURRENT | FULLY_CHARGED);
        }
        let next = if now.lowest_mv <= settings.power_down_mv {
            Some(PowerDown)
        } else if latched == Some(self.mode) {
            None
        } else if self.mode.is_working() {
            self.fault(now, settings)
                .or_else(|| self.progress(now, settings))
        } else {
            self.progress(now, settings)
        };
        if let Some(mode) = next {
            self.enter(mode);
        }
    }

    fn fault(&mut self, now: &Readings, settings: &Settings) -> Option<Mode> {
        let exceeds = |streaks: &mut [Streak; 2], limits: &[Limit; 2], applies: bool, size: i32| {
            streaks[0].reaches(limits[0].cycles, applies && size >= limits[0].level)
                | streaks[1].reaches(limits[1].cycles, applies && size >= limits[1].level)
        };
        let charge = exceeds(
            &mut self.over_charge,
            &settings.charge_limits,
            true,
            now.current_ma,
        );
        let discharge = exceeds(
            &mut self.over_discharge,
            &settings.discharge_limits,
            now.is_discharging,
            -now.current_ma,
        );
        let is_high = i32::from(now.highest_mv) >= settings.over_voltage.level;
        let voltage = self
            .over_voltage
            .reaches(settings.over_voltage.cycles, is_high)
            && now.is_charging;
        // Where several hold, the order of Table 2 decides.
        if !settings.discharge_window.holds(now.temperature) {
            Some(DischargeOverHeat)
        } else if charge {
            Some(OverChargeCurrent)
        } else if discharge {
            Some(OverDischargeCurrent)
        } else if voltage {
            Some(OverVoltage)
        } else {
            is_second_hot(now, settings).then_some(SecondOverHeat)
        }
    }

    fn progress(&mut self, now: &Readings, settings: &Settings) -> Option<Mode> {
        let is_flat = now.lowest_mv < settings.discharge_stop_mv;
        let is_full = now.highest_mv >= settings.full_mv;
        let may_charge = settings.charge_window.holds(now.temperature);
        match self.mode {
            WakeUp if is_full => Some(ChargeTerminate),
            WakeUp => Some(if is_flat { ChargeWait } else { Discharging }),
            Discharging if now.is_charging => {
                Some(if may_charge { Charging } else { ChargeOverHeat })
            }
            Discharging => self
                .leaving
                .reaches(settings.discharge_stop_cycles, is_flat)
                .then_some(ChargeWait),
            Charging if now.is_discharging => Some(Discharging),
            // Table 2 says mode 07 here, which does not exist.
            Charging if is_flat => Some(ChargeWait),
            Charging if !may_charge => Some(ChargeOverHeat),
            Charging => {
                let is_near_top =
                    now.highest_mv >= settings.charging_mv.saturating_sub(settings.taper_mv);
                let has_tapered = is_near_top && now.current_ma < settings.taper.level;
                self.leaving
                    .reaches(settings.taper.cycles, has_tapered)
                    .then_some(ChargeTerminate)
            }
            ChargeTerminate => self
                .leaving
                .reaches(2 * CYCLES_PER_SECOND, now.is_discharging)
                .then_some(Discharging),
            ChargeWait => (now.is_charging && !is_flat).then_some(Charging),
            _ => self.release(now, settings),
        }
    }

    /// The ways out of the fault modes.
    fn release(&mut self, now: &Readings, settings: &Settings) -> Option<Mode> {
        let is_full = now.highest_mv >= settings.full_mv;
        let may_discharge = settings.discharge_window.holds(now.temperature);
        match self.mode {
            ChargeOverHeat | DischargeOverHeat if is_second_hot(now, settings) => {
                Some(SecondOverHeat)
            }
            ChargeOverHeat if !may_discharge => Some(DischargeOverHeat),
            ChargeOverHeat => (now.is_discharging
                || settings.charge_window.releases(now.temperature))
            .then_some(WakeUp),
            DischargeOverHeat => settings
                .discharge_window
                .releases(now.temperature)
                .then_some(ChargeOverHeat),
            OverChargeCurrent => (self.has_rested(now) || now.is_discharging).then_some(WakeUp),
            OverDischargeCurrent | ShortCurrent => {
                (self.has_rested(now) || now.is_charging).then_some(WakeUp)
            }
            OverVoltage => (!is_full || now.is_discharging).then_some(WakeUp),
            SecondOverHeat if settings.second_window.releases(now.second_temperature) => {
                Some(if may_discharge {
                    WakeUp
                } else {
                    DischargeOverHeat
                })
            }
            _ => None,
        }
    }

    fn has_rested(&mut self, now: &Readings) -> bool {
        self.leaving.reaches(
            10 * CYCLES_PER_SECOND,
            now.current_ma.abs() < RECOVERY_BELOW_MA,
        )
    }

    pub fn battery_status(&self, now: &Readings) -> u16 {
        let of_mode = match self.mode {
            ChargeOverHeat | DischargeOverHeat | SecondOverHeat => OVER_TEMPERATURE,
            OverVoltage => OVER_VOLTAGE,
            _ => 0,
        };
        self.latched_alarms | of_mode | if now.is_discharging { DISCHARGING } else { 0 }
    }

    /// ChargingCurrent and ChargingVoltage (7.8, 7.9). Both are 0 while the charge FET is off.
    pub fn charge_request(&self, settings: &Settings) -> (u16, u16) {
        if !self.mode.is_normal() || !self.fets.charge {
            return (0, 0);
        }
        let current = if self.mode == ChargeWait {
            settings.charge_wait_ma
        } else {
            settings.charging_ma
        };
        (
            current,
            settings.charging_mv.wrapping_mul(settings.cells as u16),
        )
    }
}

fn is_second_hot(now: &Readings, settings: &Settings) -> bool {
    settings.features.second_thermistor && !settings.second_window.holds(now.second_temperature)
}
