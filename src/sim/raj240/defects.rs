//! Faults of the chip and its board, which last for one run.

use super::fets::Fets;
use super::modes::Mode;
use super::settings::{Limit, Settings};
use crate::error::Result;
use crate::sim::options::Options;

const USUAL_NOISE_MV: f64 = 0.2;
/// How far short an early protection trips. Currents trip at half.
const EARLY_UNDER_VOLTAGE_MV: u16 = 300;
const EARLY_OVER_VOLTAGE_MV: i32 = 150;

/// Each protection, by the mode that it leads to.
const PROTECTIONS: [(&str, Mode); 4] = [
    ("under_voltage", Mode::ChargeWait),
    ("over_voltage", Mode::OverVoltage),
    ("discharge_over_current", Mode::OverDischargeCurrent),
    ("charge_over_current", Mode::OverChargeCurrent),
];

#[derive(Default)]
pub struct Defects {
    pub random: fastrand::Rng,
    pub junk_reads: f64,
    pub ignore_next_write: bool,
    pub lose_next_reset: bool,
    pub bad_byte: Option<u32>,
    pub write_fails: bool,
    pub drift_mv: f64,
    /// The standard deviation of each cell conversion.
    pub noise_mv: f64,
    pub absent_reads_zero: bool,
    pub spare_reads_zero: bool,
    /// The cell, counted from 1, whose upper tap floats.
    pub floating_tap: Option<usize>,
    pub open_second_thermistor: bool,
    pub thermistor_offset_c: f64,
    pub shunt_bridge_mohm: Option<f64>,
    pub sys_open: bool,
    pub shorted_fets: Fets,
    pub open_fets: Fets,
    pub protections: ProtectionFaults,
}

impl Defects {
    pub fn take(options: &mut Options, seed: u64, cells: usize) -> Result<Self> {
        Ok(Self {
            random: fastrand::Rng::with_seed(seed ^ 0xB007),
            junk_reads: options.number("junk-reads", 0.0..=1.0)?.unwrap_or(0.0),
            ignore_next_write: options.flag("ignore-first-write")?,
            lose_next_reset: options.flag("lost-reset")?,
            bad_byte: options
                .integer("bad-byte", 0..=0x1FFFF)?
                .map(|address| address as u32),
            write_fails: options.flag("write-fails")?,
            drift_mv: options.number("drift-mv", -5000.0..=5000.0)?.unwrap_or(0.0),
            noise_mv: options
                .number("noise-mv", 0.0..=1000.0)?
                .unwrap_or(USUAL_NOISE_MV),
            absent_reads_zero: options.flag("absent-reads-zero")?,
            spare_reads_zero: options.flag("spare-reads-zero")?,
            floating_tap: options
                .integer("floating-tap", 1..=cells as u64 - 1)?
                .map(|cell| cell as usize),
            open_second_thermistor: options.flag("open-second-thermistor")?,
            thermistor_offset_c: options
                .number("thermistor-offset-c", -100.0..=100.0)?
                .unwrap_or(0.0),
            shunt_bridge_mohm: options.number("shunt-bridge-mohm", 0.0..=1000.0)?,
            sys_open: options.flag("sys-open")?,
            shorted_fets: Fets {
                discharge: options.flag("dfet-shorted")?,
                charge: options.flag("cfet-shorted")?,
            },
            open_fets: Fets {
                discharge: options.flag("dfet-open")?,
                charge: options.flag("cfet-open")?,
            },
            protections: ProtectionFaults {
                dead: options.choice("dead-protection", &PROTECTIONS)?,
                slow: options.choice("slow-protection", &PROTECTIONS)?,
                early: options.choice("early-protection", &PROTECTIONS)?,
                latched: options.choice("latched-protection", &PROTECTIONS)?,
            },
        })
    }

    /// The FETs that conduct, given those that are told to.
    pub fn conducting(&self, driven: Fets) -> Fets {
        driven.without(self.open_fets).with(self.shorted_fets)
    }
}

#[derive(Default)]
pub struct ProtectionFaults {
    pub dead: Option<Mode>,
    slow: Option<Mode>,
    early: Option<Mode>,
    pub latched: Option<Mode>,
}

impl ProtectionFaults {
    /// Changes the thresholds that the firmware acts on. Flash still reads as it was written.
    pub fn distort(&self, settings: &mut Settings) {
        let slow = |cycles: u16| 3 * cycles + 8;
        if self.slow == Some(Mode::ChargeWait) {
            settings.discharge_stop_cycles = slow(settings.discharge_stop_cycles);
        }
        for limit in limits(self.slow, settings) {
            limit.cycles = slow(limit.cycles);
        }
        match self.early {
            Some(Mode::ChargeWait) => {
                settings.discharge_stop_mv = settings
                    .discharge_stop_mv
                    .saturating_add(EARLY_UNDER_VOLTAGE_MV);
            }
            Some(Mode::OverVoltage) => settings.over_voltage.level -= EARLY_OVER_VOLTAGE_MV,
            early => limits(early, settings)
                .iter_mut()
                .for_each(|limit| limit.level /= 2),
        }
        if self.dead == Some(Mode::ChargeWait) {
            settings.discharge_stop_mv = 0;
        }
        for limit in limits(self.dead, settings) {
            limit.level = i32::MAX;
        }
    }
}

fn limits(protection: Option<Mode>, settings: &mut Settings) -> &mut [Limit] {
    match protection {
        Some(Mode::OverVoltage) => std::slice::from_mut(&mut settings.over_voltage),
        Some(Mode::OverDischargeCurrent) => &mut settings.discharge_limits,
        Some(Mode::OverChargeCurrent) => &mut settings.charge_limits,
        _ => &mut [],
    }
}
