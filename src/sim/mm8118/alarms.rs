//! Flags and Safety Status, which follow the thresholds in data flash.

use serde::{Deserialize, Serialize};

use super::analog::Sample;
use super::capacity::Usable;
use super::flash::{Flash, at, setting};

// Flags is the low word, and Safety Status the next byte.
const DSG: u32 = 1 << 0;
const SOCF: u32 = 1 << 1;
const SOC1: u32 = 1 << 2;
const UT: u32 = 1 << 3;
const OT: u32 = 1 << 4;
const ODC: u32 = 1 << 5;
const OCC: u32 = 1 << 6;
const OCVTAKEN: u32 = 1 << 7;
const CHG: u32 = 1 << 8;
const FC: u32 = 1 << 9;
const CHG_INH: u32 = 1 << 11;
const BATLOW: u32 = 1 << 12;
const BATHI: u32 = 1 << 13;
const OTD: u32 = 1 << 14;
const OTC: u32 = 1 << 15;
const UVP: u32 = 1 << 16;
const OVP: u32 = 1 << 17;
/// Shown to no host.
const SHUTDOWN_VOLTAGE: u32 = 1 << 24;

#[derive(Clone, Copy)]
enum Cause {
    HighVoltage,
    LowVoltage,
    HighCurrent,
    LowCurrent,
    Heat,
    HeatInCharge,
    HeatInDischarge,
    Cold,
}

/// An alarm that is raised after a delay, and drops as soon as its recovery level is reached.
struct Timed {
    bit: u32,
    cause: Cause,
    /// The recovery level is the word after this one.
    level: usize,
    delay: usize,
    /// Its counter's offset in the lifetime class.
    counter: Option<usize>,
}

const fn timed(
    bit: u32,
    cause: Cause,
    class: u8,
    level: usize,
    delay: usize,
    counter: Option<usize>,
) -> Timed {
    Timed {
        bit,
        cause,
        level: at(class, level),
        delay: at(class, delay),
        counter,
    }
}

const TIMED: [Timed; 11] = [
    timed(BATLOW, Cause::LowVoltage, 0x03, 0x12, 0x16, Some(0x05)),
    timed(BATHI, Cause::HighVoltage, 0x03, 0x18, 0x17, Some(0x04)),
    timed(OTD, Cause::HeatInDischarge, 0x04, 0x00, 0x04, None),
    timed(OTC, Cause::HeatInCharge, 0x04, 0x06, 0x05, None),
    timed(ODC, Cause::LowCurrent, 0x04, 0x0A, 0x0E, Some(0x0B)),
    timed(OCC, Cause::HighCurrent, 0x04, 0x10, 0x0F, Some(0x0A)),
    timed(UT, Cause::Cold, 0x04, 0x14, 0x18, Some(0x11)),
    timed(OT, Cause::Heat, 0x04, 0x1A, 0x19, Some(0x10)),
    timed(SHUTDOWN_VOLTAGE, Cause::LowVoltage, 0x05, 0x00, 0x04, None),
    timed(UVP, Cause::LowVoltage, 0x05, 0x06, 0x0A, None),
    timed(OVP, Cause::HighVoltage, 0x05, 0x0C, 0x0B, None),
];

impl Timed {
    /// Whether the sample is at fault, and whether it has recovered.
    fn compare(&self, flash: &Flash, sample: &Sample) -> (bool, bool) {
        let (value, read): (i32, fn(&Flash, usize) -> i32) = match self.cause {
            Cause::HighVoltage | Cause::LowVoltage => (sample.millivolts, Flash::unsigned),
            Cause::HighCurrent | Cause::LowCurrent => (sample.milliamps, Flash::signed),
            _ => (sample.decidegrees(), Flash::signed),
        };
        let (level, recovery) = (read(flash, self.level), read(flash, self.level + 2));
        let applies = match self.cause {
            Cause::HeatInCharge => is_charging(flash, sample),
            Cause::HeatInDischarge => sample.milliamps <= flash.signed(setting::DISCHARGE_CURRENT),
            _ => true,
        };
        match self.cause {
            Cause::LowVoltage | Cause::LowCurrent | Cause::Cold => {
                (value <= level, value >= recovery)
            }
            _ => (applies && value >= level, value <= recovery),
        }
    }
}

fn is_charging(flash: &Flash, sample: &Sample) -> bool {
    sample.milliamps >= flash.signed(setting::CHARGE_CURRENT)
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Alarms {
    bits: u32,
    /// How long each timed alarm's cause has lasted.
    seconds_at_fault: [u32; TIMED.len()],
    seconds_full: u32,
    /// The host's trip points, set and clear. The bit that enables them is not published, so here
    /// they rule SOC1 from the first write to either until the next reset.
    trip_points: Option<[u16; 2]>,
}

impl Alarms {
    pub fn flags(&self, ocv_taken: bool) -> u16 {
        (self.bits | if ocv_taken { OCVTAKEN } else { 0 }) as u16
    }

    pub fn safety_status(&self) -> u16 {
        ((self.bits & (UVP | OVP)) >> 16) as u16
    }

    pub fn is_below_shutdown_voltage(&self) -> bool {
        self.has(SHUTDOWN_VOLTAGE)
    }

    pub fn inhibits_charge(&self) -> bool {
        self.has(CHG_INH)
    }

    pub fn trip_points(&self, flash: &Flash) -> [u16; 2] {
        self.trip_points.unwrap_or([
            flash.word(setting::SOC1_SET),
            flash.word(setting::SOC1_CLEAR),
        ])
    }

    pub fn set_trip_point(&mut self, flash: &Flash, index: usize, milliamp_hours: u16) {
        let mut points = self.trip_points(flash);
        points[index] = milliamp_hours;
        self.trip_points = Some(points);
        self.bits &= !SOC1;
    }

    fn has(&self, bit: u32) -> bool {
        self.bits & bit != 0
    }

    /// Setting wins where a host has stored levels that overlap.
    fn latch(&mut self, bit: u32, set: bool, clear: bool) {
        if set {
            self.bits |= bit;
        } else if clear {
            self.bits &= !bit;
        }
    }

    /// Updates what depends on the measurements, and returns the lifetime counters of new alarms.
    pub fn judge_sample(&mut self, flash: &Flash, sample: &Sample, seconds: u32) -> Vec<usize> {
        let mut counters = Vec::new();
        for (index, alarm) in TIMED.iter().enumerate() {
            let (at_fault, recovered) = alarm.compare(flash, sample);
            let lasted = if at_fault {
                self.seconds_at_fault[index].saturating_add(seconds)
            } else {
                0
            };
            self.seconds_at_fault[index] = lasted;
            let raised = at_fault && lasted >= flash.byte(alarm.delay).into();
            if raised && !self.has(alarm.bit) {
                counters.extend(alarm.counter);
            }
            self.latch(alarm.bit, raised, recovered);
        }
        self.latch(DSG, sample.milliamps < 0, true);

        let (low, high) = (
            flash.signed(setting::INHIBIT_LOW),
            flash.signed(setting::INHIBIT_HIGH),
        );
        let margin = i32::from(flash.byte(setting::INHIBIT_HYSTERESIS) as i8);
        let (temperature, charging) = (sample.decidegrees(), is_charging(flash, sample));
        let permitted = (low + margin..=high - margin).contains(&temperature);
        self.latch(
            CHG_INH,
            charging && (temperature <= low || temperature >= high),
            permitted || !charging,
        );
        counters
    }

    /// Says whether the cell has just become full. Both windows are taken to reach downwards: from
    /// the full voltage, and from no current.
    pub fn detect_full(&mut self, flash: &Flash, sample: &Sample, seconds: u32) -> bool {
        let lowest_mv =
            flash.unsigned(setting::FULL_VOLTAGE) - flash.unsigned(setting::FULL_VOLTAGE_WINDOW);
        let tapered = -i32::from(flash.byte(setting::FULL_CURRENT_WINDOW))
            ..flash.unsigned(setting::FULL_CURRENT);
        let looks_full = sample.millivolts >= lowest_mv && tapered.contains(&sample.milliamps);
        self.seconds_full = if looks_full {
            self.seconds_full.saturating_add(seconds)
        } else {
            0
        };
        let became_full = looks_full
            && self.seconds_full >= flash.byte(setting::FULL_TIME).into()
            && !self.has(FC);
        self.latch(FC, became_full, false);
        became_full
    }

    /// Updates what depends on the charge left.
    pub fn judge_charge(&mut self, flash: &Flash, sample: &Sample, usable: &Usable) {
        let (left, percent) = (usable.remaining, usable.percent());
        let full_percent = u16::from(flash.byte(setting::FULL_CLEAR_PERCENT));
        self.latch(FC, false, percent < full_percent);
        let wants_charge = percent <= flash.byte(setting::CHARGE_SET_PERCENT).into();
        self.latch(
            CHG,
            wants_charge && !self.has(CHG_INH),
            percent > full_percent || self.has(CHG_INH),
        );
        self.latch(
            SOCF,
            left <= flash.word(setting::SOCF_SET),
            left >= flash.word(setting::SOCF_CLEAR),
        );
        let [set, clear] = self.trip_points(flash);
        if self.trip_points.is_some() {
            self.latch(
                SOC1,
                (sample.milliamps < 0 && left < set) || (sample.milliamps > 0 && left > clear),
                false,
            );
        } else {
            self.latch(SOC1, left <= set, left >= clear);
        }
    }
}
