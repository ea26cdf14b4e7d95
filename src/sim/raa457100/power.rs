//! Operating modes, the flow of current, the rectifier and the protections.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Receiver;
use super::analog::{Inputs, MIRROR_RATIO, R_IVCC_KOHM};
use super::charger::{REFERENCE_MA, State};
use super::comparator::Comparator;
use super::registers::{FAST_HEADROOM, IDLE_HEADROOM, RECTIFIER, RECTIFIER_HYSTERESIS};
use crate::clock::ms;

/// How long charge mode 1 lasts. The datasheet gives no figure.
const START_UP: Duration = ms(50);
const LOWEST_SUPPLY_MV: f64 = 2500.0;
const REGULATOR_LIMIT_MA: f64 = MIRROR_RATIO * 1.2 / R_IVCC_KOHM;
/// 80 mV and 160 mV across the discharge FET's 0.4 Ω.
const OVERCURRENT_MA: f64 = 200.0;
const SHORT_CIRCUIT_MA: f64 = 400.0;
/// Half as much again as the converter's rating. The datasheet gives no figure.
const CONVERTER_OVERCURRENT_MA: f64 = 150.0;
const HEADROOM_STEP_MV: f64 = 10.547;
const RECTIFIER_STEP_MA: f64 = 0.3516;

#[derive(Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    Shutdown = 0,
    /// Codes 2 to 7 all mean this mode. One from the middle catches a host that knows only the
    /// first.
    Charge1 = 4,
    Charge2 = 8,
    Discharge = 9,
}

pub struct Currents {
    pub regulator_ma: f64,
    /// Charge positive.
    pub battery_ma: f64,
}

/// A protection also suspends the digital pins, by a table whose footnote is lost. The bus is kept
/// alive here, or no host could read these flags.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Power {
    pub mode: Mode,
    on_charger_for: Duration,
    low_battery: Comparator,
    very_low_battery: Comparator,
    overdischarge: Comparator,
    overcurrent: Comparator,
    short_circuit: Comparator,
    pub overheated: Comparator,
    converter_supplied: Comparator,
    converter_overcurrent: Comparator,
    limiting: bool,
    sharing: bool,
    assisting: bool,
    /// How many of the rectifier's four thresholds the current has passed.
    rectifier_level: u8,
}

fn bit(position: u8, set: bool) -> u8 {
    u8::from(set) << position
}

impl Power {
    fn discharge_fet_is_on(&self) -> bool {
        !(self.overdischarge.is_on
            || self.overcurrent.is_on
            || self.short_circuit.is_on
            || self.overheated.is_on)
    }

    fn converter_runs(&self) -> bool {
        self.converter_supplied.is_on && self.discharge_fet_is_on()
    }

    pub fn live_interrupts(&self) -> u8 {
        bit(2, self.converter_overcurrent.is_on) | bit(3, self.limiting)
    }

    pub fn mode_status(&self) -> u8 {
        self.mode as u8 | bit(4, self.limiting) | bit(5, self.sharing) | bit(6, self.assisting)
    }

    pub fn battery_status(&self) -> u8 {
        bit(0, self.low_battery.is_on)
            | bit(1, self.very_low_battery.is_on)
            | bit(4, self.short_circuit.is_on)
            | bit(5, self.overcurrent.is_on)
            | bit(6, self.overdischarge.is_on)
            | bit(7, self.overheated.is_on)
    }
}

impl Receiver {
    pub(super) fn step_power(&mut self, inputs: &Inputs, step: Duration) {
        self.choose_mode(inputs, step);
        let (battery_mv, power) = (inputs.battery_mv, &mut self.ram.power);
        let regulating = power.mode == Mode::Charge2;
        // Judging what the load asks for keeps a protection on until the load goes.
        let drawn_ma = inputs.load_ma - if regulating { REGULATOR_LIMIT_MA } else { 0.0 };
        power.short_circuit.detect(
            drawn_ma >= SHORT_CIRCUIT_MA,
            step,
            Duration::from_micros(250),
        );
        power.overcurrent.detect(
            drawn_ma >= OVERCURRENT_MA && !power.short_circuit.is_on,
            step,
            ms(4),
        );
        power
            .overdischarge
            .detect(battery_mv < 2800.0, step, ms(32));
        power
            .overheated
            .detect(inputs.junction_c >= 68.0, step, ms(256));
        power.low_battery.detect(battery_mv < 3200.0, step, ms(256));
        power
            .very_low_battery
            .detect(battery_mv < 3050.0, step, ms(256));
        let vcc_mv = if regulating {
            battery_mv.max(3000.0) + 300.0
        } else {
            battery_mv
        };
        power
            .converter_supplied
            .follow(vcc_mv > 2900.0, vcc_mv < 2800.0, step, Duration::ZERO);
        let overloaded = power.converter_runs() && inputs.load_ma >= CONVERTER_OVERCURRENT_MA;
        power.converter_overcurrent.detect(overloaded, step, ms(8));
    }

    fn choose_mode(&mut self, inputs: &Inputs, step: Duration) {
        let (conditions, power) = (&self.conditions, &mut self.ram.power);
        power.on_charger_for = if conditions.off_charger {
            Duration::ZERO
        } else {
            (power.on_charger_for + step).min(START_UP)
        };
        let mode = match conditions.off_charger {
            true if inputs.battery_mv < LOWEST_SUPPLY_MV => Mode::Shutdown,
            true => Mode::Discharge,
            // The regulator waits for a resistor that it knows.
            false if power.on_charger_for < START_UP || conditions.rimon_error => Mode::Charge1,
            false => Mode::Charge2,
        };
        let previous = std::mem::replace(&mut power.mode, mode);
        if mode == Mode::Shutdown && previous != mode {
            self.ram = super::Ram::default();
        } else if previous == Mode::Charge2 && previous != mode {
            self.enter(State::Initial);
        }
    }

    pub(super) fn start_up_left(&self) -> Option<Duration> {
        let left = START_UP.saturating_sub(self.ram.power.on_charger_for);
        (!self.conditions.off_charger && !left.is_zero()).then_some(left)
    }

    fn load_ma(&self, inputs: &Inputs) -> f64 {
        if self.ram.power.converter_runs() {
            inputs.load_ma
        } else {
            0.0
        }
    }

    /// The load comes first: charging takes what the regulator has left, and the battery makes up
    /// what it lacks.
    pub(super) fn currents(&self, inputs: &Inputs) -> Currents {
        let load_ma = self.load_ma(inputs);
        let limit_ma = if self.ram.power.mode == Mode::Charge2 {
            REGULATOR_LIMIT_MA
        } else {
            0.0
        };
        let regulator_ma = (load_ma + self.charge_ma(inputs)).min(limit_ma);
        Currents {
            regulator_ma,
            battery_ma: regulator_ma - load_ma,
        }
    }

    /// The transmitter keeps the rectifier above the battery by one of two offsets.
    pub(super) fn rectified_mv(&self, inputs: &Inputs, currents: &Currents) -> f64 {
        let is_fast =
            self.ram.charger.state == State::Fast && currents.battery_ma > 0.2 * REFERENCE_MA;
        let headroom = self.ram.registers.get(if is_fast {
            FAST_HEADROOM
        } else {
            IDLE_HEADROOM
        });
        inputs.battery_mv.max(3000.0) + f64::from(headroom) * HEADROOM_STEP_MV
    }

    pub(super) fn step_rectifier(&mut self, inputs: &Inputs) {
        let (currents, charge_ma) = (self.currents(inputs), self.charge_ma(inputs));
        let (registers, power) = (&self.ram.registers, &mut self.ram.power);
        power.limiting = currents.regulator_ma >= REGULATOR_LIMIT_MA;
        power.sharing = power.limiting && charge_ma > 0.0;
        power.assisting = power.limiting && currents.battery_ma < 0.0;
        let passed = |level: &u8| {
            let hysteresis = if *level < power.rectifier_level {
                0
            } else {
                registers.uploaded(RECTIFIER_HYSTERESIS)
            };
            let steps = f64::from(registers.uploaded(0x1B + level)) + f64::from(hysteresis);
            currents.regulator_ma > steps * RECTIFIER_STEP_MA
        };
        power.rectifier_level = (0..4).take_while(passed).count() as u8;
    }

    /// The monitor bits of 0x1A, which repeat the manual setting when that is chosen.
    pub(super) fn rectifier_status(&self) -> u8 {
        let setting = match self.ram.power.rectifier_level {
            _ if self.ram.registers.bit(RECTIFIER, 3) => self.ram.registers.get(RECTIFIER) & 0x07,
            0 => 0,
            // Full synchronous, at 8, 4, 2 and then 1 Ω.
            level => 0x04 | 4_u8.saturating_sub(level),
        };
        setting << 4
    }

    fn has_rimon_error(&self) -> bool {
        self.conditions.rimon_error && self.ram.power.mode == Mode::Charge1
    }

    /// The board's resistor has code 0, and power control is in its last phase throughout mode 2.
    pub(super) fn rimon_and_phase(&self) -> u8 {
        match self.ram.power.mode {
            Mode::Charge2 => 0x30,
            _ if self.has_rimon_error() => 0x03,
            _ => 0x00,
        }
    }

    pub(super) fn error_status(&self) -> u8 {
        let power = &self.ram.power;
        bit(2, self.has_rimon_error())
            | bit(4, power.converter_supplied.is_on)
            | bit(
                5,
                power.converter_runs() && !power.converter_overcurrent.is_on,
            )
            | bit(7, power.converter_overcurrent.is_on)
    }
}
