//! The sample firmware's RAM, its start-up and its two main loops (sections 3 and 4).

mod sleep;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::afe::Afe;
use super::analog::{Analog, Raw, Scene};
use super::board::Board;
use super::calibration::Calibration;
use super::fets::Fets;
use super::gauge::Gauge;
use super::history::{Impedance, Usage};
use super::modes::{Mode, Modes};
use super::own_data::OwnData;
use super::readings::{Readings, cells_to_balance};
use super::{comparators, records};
use crate::clock::ms;
use crate::sim::World;

const CYCLE: Duration = ms(250);
const QUIET_BEFORE_SLEEP: Duration = ms(60_000);

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Firmware {
    pub address: u8,
    /// The bus is not served before this.
    pub silent_until: Duration,
    pub has_cut_supply: bool,
    pub modes: Modes,
    pub raw: Raw,
    pub readings: Readings,
    pub gauge: Gauge,
    pub impedance: Impedance,
    pub usage: Usage,
    pub balancing: u16,
    pub calibration: Calibration,
    /// When the conversion asked for with 0x1237 ends.
    pub conversion_ends: Option<Duration>,
    pub afe: Afe,
    pub extra_function: u16,
    pub fet_test: Option<Fets>,
    /// One of the two sleeps that only a reset ends.
    sleeps_until_reset: bool,
    own: OwnData,
    has_capacity: bool,
    last_cycle: Duration,
    next_cycle: Duration,
    last_voltages: Duration,
    last_traffic: Duration,
    was_addressed_asleep: bool,
}

impl Firmware {
    pub fn start(board: &mut Board, silence: Duration) -> Self {
        let ready = board.now + silence;
        let own = OwnData::load(&board.flash);
        let mut firmware = Self {
            address: board.settings.address,
            silent_until: ready,
            own,
            ..Self::default()
        };
        board.keep_busy(ready);
        if !board.settings.is_complete(board.model) {
            firmware.modes.enter(Mode::FixedDataError);
        } else if !firmware.own.is_complete(board) {
            firmware.modes.enter(Mode::Calibration);
        } else {
            firmware.start_normal_loop(board, ready);
        }
        firmware
    }

    fn start_normal_loop(&mut self, board: &mut Board, at: Duration) {
        self.modes.enter(Mode::WakeUp);
        (self.last_cycle, self.last_traffic, self.next_cycle) = (at, at, at + CYCLE);
        board.keep_busy(self.next_cycle);
        self.impedance.value = board.settings.initial_impedance;
        // Table 41 names only the full capacity. The rest of the record comes back with it here.
        if board.settings.features.start_from_record
            && let Some(record) = records::latest(&board.flash)
        {
            self.gauge = record.gauge;
            self.impedance.value = record.impedance;
            self.usage = Usage::from_words(record.usage);
            self.has_capacity = true;
        }
    }

    /// Runs on nominal values until the next reset. Flash stays as it is.
    pub fn skip_calibration(&mut self, board: &mut Board) {
        self.own = OwnData::ideal(&Analog::nominal(board.model), board);
        // This is no reset, so 0x57 and 0x58 keep their item.
        (self.calibration.ends, self.conversion_ends) = (None, None);
        self.start_normal_loop(board, board.now);
    }

    /// Gets past the start in no time: one cycle turns the FETs on, the next sees the current.
    pub fn settle(&mut self, board: &Board, world: &World) {
        for _ in 0..2 {
            if self.modes.mode.is_normal() {
                self.measure(board, world);
                self.control(board, 0);
            }
        }
    }

    /// The FETs that are told to be on, as PackStatus shows them.
    pub fn fets(&self, board: &Board) -> Fets {
        if let Some(forced) = self.fet_test {
            return forced;
        }
        // Table 25 gives only the SYS bit. That the normal loop then holds both off is our choice.
        if self.modes.mode.is_normal() && !board.is_system_connected() {
            return Fets::default();
        }
        Fets {
            charge: self.modes.fets.charge && !self.impedance.is_pausing_charge(),
            ..self.modes.fets
        }
    }

    pub fn flowing_ma(&self, board: &Board, world: &World) -> f64 {
        board
            .defects
            .conducting(self.fets(board))
            .pass(world.current_ma)
    }

    /// As 0x1235 and then 0xFF03 leave it. Only the normal loop has a FET test.
    pub fn leave_fet_test_on(&mut self) {
        if self.modes.mode.is_normal() && self.modes.mode != Mode::PowerDown {
            (self.fet_test, self.extra_function) = (Some(Fets::BOTH), 0xFF03);
        }
    }

    /// `world` holds up to `until`. Stops early if the firmware switches itself off.
    pub fn run(&mut self, board: &mut Board, world: &World, until: Duration) {
        match self.modes.mode {
            Mode::FixedDataError => {}
            Mode::Calibration => self.run_calibration_loop(board, world, until),
            _ => self.run_normal_loop(board, world, until),
        }
    }

    fn run_calibration_loop(&mut self, board: &mut Board, world: &World, until: Duration) {
        if let Some(ends) = self.conversion_ends.take_if(|ends| *ends <= until) {
            self.raw = self.sample(board, world, ends);
        }
        if let Some(ends) = self.calibration.ends.filter(|ends| *ends <= until) {
            board.pass_time(ends);
            let raw = self.sample(board, world, ends);
            self.calibration.finish(&raw, board);
        }
    }

    fn run_normal_loop(&mut self, board: &mut Board, world: &World, until: Duration) {
        loop {
            if self.modes.mode != Mode::PowerDown && !self.sleeps_until_reset {
                self.compare_current(board, world);
            }
            if self.next_cycle > until || self.sleeps_until_reset {
                return;
            }
            board.pass_time(self.next_cycle);
            let cycles =
                (board.now.saturating_sub(self.last_cycle).as_millis() / CYCLE.as_millis()) as u32;
            (self.last_cycle, self.next_cycle) = (board.now, board.now + CYCLE);
            match self.modes.mode {
                Mode::PowerDown => {
                    self.has_cut_supply = true;
                    return;
                }
                Mode::Sleep => self.doze(board, world, cycles),
                _ => {
                    self.measure(board, world);
                    self.control(board, cycles);
                }
            }
        }
    }

    /// The circuit turns its FET off by itself, so here it does so in any mode and in a FET test.
    fn compare_current(&mut self, board: &Board, world: &World) {
        let sensed_ma = board.sensed_ma(self.flowing_ma(board, world));
        if let Some((mode, cut)) = comparators::trip(sensed_ma)
            && board.defects.protections.dead != Some(mode)
        {
            self.fet_test = self.fet_test.map(|forced| forced.without(cut));
            if self.modes.mode != mode {
                self.modes.enter(mode);
            }
        }
    }

    fn sample(&self, board: &Board, world: &World, at: Duration) -> Raw {
        board.analog.sample(&Scene {
            world,
            board,
            at,
            flowing_ma: self.flowing_ma(board, world),
            interrupted_ma: if self.impedance.is_pausing_charge() {
                world.current_ma.max(0.0)
            } else {
                0.0
            },
            first_cell_drift_mv: if self.modes.mode.is_normal() {
                board.defects.drift_mv
            } else {
                0.0
            },
        })
    }

    fn measure(&mut self, board: &Board, world: &World) {
        self.raw = self.sample(board, world, board.now);
        self.readings
            .convert_current(self.raw.current, &self.own, &board.settings);
        self.readings.convert_voltages(&self.raw, &self.own, board);
        self.readings
            .convert_temperatures(&self.raw, &self.own, board, world.temperature_c);
        self.last_voltages = board.now;
    }

    /// Everything that a normal cycle does with its measurements.
    fn control(&mut self, board: &Board, cycles: u32) {
        let settings = &board.settings;
        if !self.has_capacity {
            (self.gauge, self.has_capacity) =
                (Gauge::estimate(self.readings.lowest_mv, settings), true);
        }
        // The firmware's own break in charging must not end a relearning.
        if !self.impedance.is_pausing_charge() {
            self.count(board, cycles);
        }
        let now = &self.readings;
        if settings.features.impedance {
            self.impedance.step(now, self.gauge.percent(), settings);
        }
        self.balancing = cells_to_balance(self.balancing, now, settings);
        let before = self.modes.mode;
        self.modes
            .step(now, settings, board.defects.protections.latched);
        let is_resting = !now.is_charging && now.current_ma.abs() < settings.sleep_ma;
        match (before, self.modes.mode) {
            (Mode::Charging, Mode::ChargeTerminate) => self.gauge.reach_full_charge(),
            (_, Mode::PowerDown) => self.power_down(board),
            (_, mode) if mode.is_fault() => self.gauge.stop_relearning(),
            (_, mode)
                if mode == before
                    && mode.is_working()
                    && is_resting
                    && board.now >= self.last_traffic + QUIET_BEFORE_SLEEP =>
            {
                self.fall_asleep(board);
            }
            _ => {}
        }
    }

    fn count(&mut self, board: &Board, cycles: u32) {
        self.gauge.count(&self.readings, cycles, &board.settings);
        if board.model.is_large() {
            self.usage.count(&self.readings, cycles, &board.settings);
        }
    }
}
