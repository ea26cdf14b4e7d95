//! The low-power state and power-down (4.1).

use std::time::Duration;

use super::{Board, CYCLE, Fets, Firmware, Mode, World};
use crate::clock::ms;

const SLEEP_CYCLE: Duration = ms(10_000);
const SLEEP_VOLTAGE_CYCLE: Duration = ms(120_000);
const WAKING_MA: i32 = 250;

impl Firmware {
    /// One cycle of the low-power state (4.1).
    pub(super) fn doze(&mut self, board: &Board, world: &World, cycles: u32) {
        if self.was_addressed_asleep || board.now >= self.last_voltages + SLEEP_VOLTAGE_CYCLE {
            self.measure(board, world);
        } else {
            self.raw.current = board
                .analog
                .current_counts(board.sensed_ma(self.flowing_ma(board, world)));
            self.readings
                .convert_current(self.raw.current, &self.own, &board.settings);
        }
        self.count(board, cycles);
        // The PON input is taken to sense a charger.
        let senses_charger = board.model.is_large() && world.current_ma > 0.0;
        let is_loaded = self.readings.current_ma.abs() >= WAKING_MA;
        let is_dying = self.readings.lowest_mv < board.settings.power_down_mv;
        if self.was_addressed_asleep || senses_charger || is_loaded || is_dying {
            self.modes.enter(Mode::WakeUp);
        } else {
            self.next_cycle = board.now + SLEEP_CYCLE;
        }
    }

    pub(super) fn fall_asleep(&mut self, board: &Board) {
        self.modes.enter(Mode::Sleep);
        (self.balancing, self.was_addressed_asleep) = (0, false);
        self.next_cycle = board.now + SLEEP_CYCLE;
    }

    pub fn force_sleep(&mut self, board: &Board, until_reset: bool) {
        self.fall_asleep(board);
        (self.modes.fets, self.fet_test) = (
            Fets {
                discharge: true,
                charge: false,
            },
            None,
        );
        self.sleeps_until_reset |= until_reset;
    }

    /// The mode shows for one cycle, and then the supply goes.
    pub fn power_down(&mut self, board: &Board) {
        self.modes.enter(Mode::PowerDown);
        (self.balancing, self.fet_test, self.sleeps_until_reset) = (0, None, false);
        self.next_cycle = board.now + CYCLE;
    }

    /// A sleeper answers at once with what it has, and wakes within a cycle.
    pub fn record_traffic(&mut self, now: Duration) {
        self.last_traffic = now;
        if self.modes.mode == Mode::Sleep {
            self.was_addressed_asleep = true;
            self.next_cycle = self.next_cycle.min(now + CYCLE);
        }
    }
}
