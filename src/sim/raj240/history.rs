//! What the 090 and 100 learn about their pack: impedance (section 9) and usage (7.23).

use serde::{Deserialize, Serialize};

use super::gauge::CYCLES_PER_HOUR;
use super::modes::Streak;
use super::readings::Readings;
use super::settings::Settings;

const STEADY_CYCLES: u16 = 40;
const PAUSE_CYCLES: u8 = 4;
/// Charge in Ah, then hours.
const UNITS: [i64; 5] = [
    1000 * CYCLES_PER_HOUR,
    CYCLES_PER_HOUR,
    CYCLES_PER_HOUR,
    CYCLES_PER_HOUR,
    CYCLES_PER_HOUR,
];

/// The measurement under load, kept while the charge FET is off.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
struct Pause {
    cell: usize,
    loaded_mv: u16,
    current_ma: i32,
    cycles: u8,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Impedance {
    /// In 0.1 mΩ.
    pub value: u16,
    was_empty: bool,
    steady: Streak,
    pause: Option<Pause>,
}

impl Impedance {
    pub fn is_pausing_charge(&self) -> bool {
        self.pause.is_some()
    }

    /// Measures once for each full discharge. "Worst" in 7.22 is taken to mean the lowest cell,
    /// so a new result replaces the old one.
    pub fn step(&mut self, now: &Readings, percent: u16, settings: &Settings) {
        if let Some(pause) = &mut self.pause {
            pause.cycles += 1;
            if pause.cycles >= PAUSE_CYCLES {
                let rested_mv = now.cells_mv.get(pause.cell).copied().unwrap_or(0);
                let drop_mv = i32::from(pause.loaded_mv.saturating_sub(rested_mv));
                self.value = (drop_mv * 10_000 / pause.current_ma.max(1)).min(0xFFFF) as u16;
                self.pause = None;
            }
            return;
        }
        self.was_empty |= !now.is_charging && now.lowest_mv <= settings.empty_mv;
        let is_steady = self.steady.reaches(
            STEADY_CYCLES,
            now.is_charging && now.current_ma >= settings.impedance_ma,
        );
        let is_due = self.was_empty && percent >= settings.impedance_percent.into();
        if is_steady && is_due && settings.impedance_window.holds(now.temperature) {
            let cell = now
                .cells_mv
                .iter()
                .position(|mv| *mv == now.lowest_mv)
                .unwrap_or(0);
            self.pause = Some(Pause {
                cell,
                loaded_mv: now.lowest_mv,
                current_ma: now.current_ma,
                cycles: 0,
            });
            self.was_empty = false;
        }
    }
}

/// The counters of 0x48 to 0x4C, in mA × cycles and in cycles.
#[derive(Default, Serialize, Deserialize)]
pub struct Usage([i64; 5]);

impl Usage {
    pub fn from_words(words: [u16; 5]) -> Self {
        Self(std::array::from_fn(|index| {
            i64::from(words[index]) * UNITS[index]
        }))
    }

    pub fn words(&self) -> [u16; 5] {
        std::array::from_fn(|index| (self.0[index] / UNITS[index]).min(0xFFFF) as u16)
    }

    /// Storage is not defined anywhere. Here it is any time without charge or discharge, and the
    /// highest cell decides what a high voltage is.
    pub fn count(&mut self, now: &Readings, cycles: u32, settings: &Settings) {
        let cycles = i64::from(cycles);
        if now.is_charging {
            self.0[0] += i64::from(now.current_ma) * cycles;
        } else if !now.is_discharging {
            let is_high = now.highest_mv
                >= settings
                    .charging_mv
                    .saturating_sub(settings.storage_delta_mv);
            let is_hot = i32::from(now.temperature) >= settings.storage_temperature;
            self.0[1] += cycles;
            self.0[2] += cycles * i64::from(is_high);
            self.0[3] += cycles * i64::from(is_hot);
            self.0[4] += cycles * i64::from(is_high && is_hot);
        }
    }
}
