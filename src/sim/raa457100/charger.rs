//! The charger: its temperature zones, states and timers.
//!
//! The datasheet's state diagram is lost, so the transitions are pieced together from its tables.
//! It names three ways for a charge to fail, and they are taken as errors 1 to 3 in the order of a
//! charge: the trickle timer, the fast timer, overvoltage. An error holds until the host writes
//! CHG_EN as 0, or the board leaves the charger.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Receiver;
use super::analog::{Inputs, MIRROR_RATIO, R_ICHG_KOHM};
use super::comparator::Comparator;
use super::power::Mode;
use super::registers::{
    CHARGE_CURRENTS, CHARGE_ENABLE, CHARGE_TIMERS, CHARGE_VOLTAGES, STATE_CHANGED,
    THERMISTOR_HYSTERESIS,
};
use crate::clock::ms;

pub const REFERENCE_MA: f64 = 1.2 * MIRROR_RATIO / R_ICHG_KOHM;
const DETECTION_DELAY: Duration = ms(256);
const LOWEST_COMPLETE_MV: f64 = 3800.0;

// The datasheet gives no figure for these three.
const JUDGING_TIME: Duration = ms(1000);
const RECHARGE_DROP_MV: f64 = 150.0;
/// The world holds the cell's voltage, so the current tapers over the last millivolts as through
/// this.
const TAPER_OHMS: f64 = 4.0;

// Bits of 0x04.
const TIMERS_HALTED: u8 = 4;
const FULL_CHARGE_MODE: u8 = 6;
const CHARGE_FROM_ZERO: u8 = 7;

#[derive(Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    #[default]
    Initial = 0,
    /// Below the start voltage, where only VCHG_ST_0V allows a charge.
    Precharge = 1,
    Trickle = 2,
    Fast = 3,
    Judging = 4,
    Complete = 5,
    NoBattery = 6,
    TrickleTimeout = 7,
    FastTimeout = 8,
    Overvoltage = 9,
}

#[derive(Clone, Copy, PartialEq)]
enum Zone {
    NoBattery = 0,
    TooCold = 1,
    Cool = 2,
    Suitable = 3,
    Warm = 4,
    TooHot = 5,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Charger {
    pub state: State,
    in_state_for: Duration,
    /// The running count of the trickle or the fast timer.
    timer: Duration,
    above_start: Comparator,
    above_fast: Comparator,
    overvoltage: Comparator,
    /// Whether the thermistor is beyond each of the thresholds in 0x05 to 0x09.
    beyond: [bool; 5],
}

impl Charger {
    fn zone(&self) -> Zone {
        match self.beyond {
            [.., true] => Zone::NoBattery,
            [true, ..] => Zone::TooHot,
            [_, _, _, true, _] => Zone::TooCold,
            [_, true, ..] => Zone::Warm,
            [_, _, true, ..] => Zone::Cool,
            _ => Zone::Suitable,
        }
    }
}

impl Receiver {
    /// With the converter off there is no zone, and the field reads as it does with no battery.
    pub(super) fn charge_status(&self) -> u8 {
        let zone = if self.ram.power.mode == Mode::Discharge {
            Zone::NoBattery
        } else {
            self.ram.charger.zone()
        };
        (zone as u8) << 4 | self.ram.charger.state as u8
    }

    pub(super) fn enter(&mut self, state: State) {
        let charger = &mut self.ram.charger;
        let keeps_timer = matches!(
            (charger.state, state),
            (
                State::Precharge | State::Trickle,
                State::Precharge | State::Trickle
            ) | (State::Fast | State::Judging, State::Fast | State::Judging)
        );
        if !keeps_timer {
            charger.timer = Duration::ZERO;
        }
        if std::mem::replace(&mut charger.state, state) != state {
            charger.in_state_for = Duration::ZERO;
            self.ram.registers.raise(STATE_CHANGED);
        }
    }

    pub(super) fn step_charger(&mut self, inputs: &Inputs, step: Duration) {
        self.follow_thermistor(inputs.thermistor_code);
        let too_high = inputs.sensed_mv >= self.control_mv(Zone::Suitable) + 100.0;
        let counts = !self.is_suspended() && !self.ram.registers.bit(CHARGE_TIMERS, TIMERS_HALTED);
        let (millivolts, charger) = (inputs.sensed_mv, &mut self.ram.charger);
        charger.above_start.follow(
            millivolts >= 1500.0,
            millivolts < 1400.0,
            step,
            DETECTION_DELAY,
        );
        charger.above_fast.follow(
            millivolts >= 3000.0,
            millivolts < 2900.0,
            step,
            DETECTION_DELAY,
        );
        charger.overvoltage.detect(too_high, step, DETECTION_DELAY);
        charger.in_state_for += step;
        if counts {
            charger.timer += step;
        }
        if self.ram.power.mode == Mode::Charge2 {
            let next = self.next_state(inputs);
            if next != self.ram.charger.state {
                self.enter(next);
            }
        }
    }

    fn follow_thermistor(&mut self, code: f64) {
        let registers = &self.ram.registers;
        // The thresholds have nine bits, and the converter twelve.
        let level = code / 8.0;
        let hysteresis = f64::from(registers.uploaded(THERMISTOR_HYSTERESIS));
        for (register, beyond) in (0x05..).zip(&mut self.ram.charger.beyond) {
            let threshold = f64::from(registers.uploaded(register));
            let slack = if *beyond { hysteresis } else { 0.0 };
            *beyond = match register {
                0x05 | 0x06 => level < threshold + slack,
                0x07 | 0x08 => level > 256.0 + threshold - slack,
                // This one alone names the way back, and adds the hysteresis on the way out.
                _ => level > 256.0 + threshold + hysteresis - slack,
            };
        }
    }

    /// A suspended charge keeps its state, with no current and its timer held.
    fn is_suspended(&self) -> bool {
        matches!(
            self.ram.charger.zone(),
            Zone::NoBattery | Zone::TooCold | Zone::TooHot
        ) || self.ram.power.overheated.is_on
            || self.ram.test_mode
    }

    fn next_state(&self, inputs: &Inputs) -> State {
        let (charger, registers) = (&self.ram.charger, &self.ram.registers);
        let timed_out = |minutes: [u64; 4], lowest_bit| {
            charger.timer.as_secs() >= 60 * minutes[registers.pair(CHARGE_TIMERS, lowest_bit)]
        };
        match charger.state {
            State::TrickleTimeout | State::FastTimeout | State::Overvoltage => charger.state,
            _ if charger.zone() == Zone::NoBattery => State::NoBattery,
            _ if !self.auto_charge && !registers.bit(CHARGE_ENABLE, 0) => State::Initial,
            _ if charger.overvoltage.is_on => State::Overvoltage,
            State::NoBattery => State::Initial,
            _ if self.is_suspended() => charger.state,
            State::Precharge | State::Trickle if timed_out([60, 120, 180, 180], 0) => {
                State::TrickleTimeout
            }
            State::Fast | State::Judging if timed_out([180, 240, 300, 360], 2) => {
                State::FastTimeout
            }
            State::Complete
                if inputs.sensed_mv > self.control_mv(charger.zone()) - RECHARGE_DROP_MV =>
            {
                State::Complete
            }
            State::Judging if self.has_tapered(inputs) && charger.in_state_for >= JUDGING_TIME => {
                State::Complete
            }
            State::Fast | State::Judging if self.has_tapered(inputs) => State::Judging,
            _ if charger.above_fast.is_on => State::Fast,
            // Waiting out the detection delay keeps a sound cell from passing through the lower
            // states.
            State::Initial if inputs.sensed_mv >= 3000.0 => State::Initial,
            _ if charger.above_start.is_on => State::Trickle,
            _ if registers.bit(CHARGE_TIMERS, CHARGE_FROM_ZERO) => State::Precharge,
            _ => State::Initial,
        }
    }

    /// Picks a zone's field from 0x02 or 0x03, which share a layout.
    fn zone_field(&self, register: u8, zone: Zone) -> usize {
        let lowest_bit = match zone {
            Zone::Cool => 2,
            Zone::Warm => 6,
            _ => 4,
        };
        self.ram.registers.pair(register, lowest_bit)
    }

    fn control_mv(&self, zone: Zone) -> f64 {
        [4050.0, 4200.0, 4350.0, 4050.0][self.zone_field(CHARGE_VOLTAGES, zone)]
    }

    fn taper_ma(&self, inputs: &Inputs) -> f64 {
        ((self.control_mv(self.ram.charger.zone()) - inputs.battery_mv) / TAPER_OHMS).max(0.0)
    }

    fn has_tapered(&self, inputs: &Inputs) -> bool {
        let share = [0.1, 0.05, 0.15, 0.2][self.ram.registers.pair(CHARGE_VOLTAGES, 0)];
        self.taper_ma(inputs) <= share * REFERENCE_MA
            && inputs.sensed_mv >= LOWEST_COMPLETE_MV
            && !self.ram.registers.bit(CHARGE_TIMERS, FULL_CHARGE_MODE)
    }

    /// The current that the charger asks of the regulator.
    pub(super) fn charge_ma(&self, inputs: &Inputs) -> f64 {
        let charger = &self.ram.charger;
        let fast_share: f64 =
            [1.0, 0.5, 0.25, 0.25][self.zone_field(CHARGE_CURRENTS, charger.zone())];
        let share = match charger.state {
            _ if self.is_suspended() => 0.0,
            State::Precharge | State::Trickle => 0.1,
            State::Fast => {
                // The fourth code is unused, and taken as the third.
                let step_ms =
                    [15.625, 7.8125, 3.125, 3.125][self.ram.registers.pair(CHARGE_CURRENTS, 0)];
                let steps = (charger.in_state_for.as_secs_f64() * 1000.0 / step_ms).floor();
                fast_share.min(0.1 + steps / 60.0)
            }
            State::Judging => fast_share,
            _ => 0.0,
        };
        (share * REFERENCE_MA).min(self.taper_ma(inputs))
    }
}
