//! Remaining capacity (section 8).

use serde::{Deserialize, Serialize};

use super::modes::Streak;
use super::readings::Readings;
use super::settings::Settings;

/// Charge is counted in mA × 250 ms cycles.
pub const CYCLES_PER_HOUR: i64 = 14_400;
const CONFIRMING_CYCLES: u16 = 8;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Relearning {
    #[default]
    Off,
    /// Empty, and waiting for the charger.
    Armed,
    Counting(i64),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Gauge {
    pub full_mah: u16,
    pub charge: i64,
    pub is_past_correction_point: bool,
    below_correction_point: Streak,
    below_empty: Streak,
    relearning: Relearning,
}

impl Gauge {
    pub fn holding(full_mah: u16, charge: i64) -> Self {
        Self {
            full_mah,
            charge: charge.min(i64::from(full_mah) * CYCLES_PER_HOUR),
            ..Self::default()
        }
    }

    /// The first estimate after a reset (8.1).
    pub fn estimate(lowest_mv: u16, settings: &Settings) -> Self {
        let percent = if settings.features.capacity_table {
            percent_from_table(lowest_mv, &settings.capacity_table)
        } else {
            settings.initial_percent.into()
        };
        let full = settings.initial_full_mah;
        Self::holding(full, i64::from(full) * CYCLES_PER_HOUR * percent / 100)
    }

    pub fn remaining_mah(&self) -> u16 {
        (self.charge / CYCLES_PER_HOUR) as u16
    }

    /// To the nearest percent; 7.5 does not say how it rounds.
    pub fn percent(&self) -> u16 {
        let full = u32::from(self.full_mah);
        (u32::from(self.remaining_mah()) * 100 + full / 2)
            .checked_div(full)
            .unwrap_or(0) as u16
    }

    fn charge_at(&self, percent: u8) -> i64 {
        i64::from(self.full_mah) * CYCLES_PER_HOUR * i64::from(percent) / 100
    }

    /// 8.2, for a current that lasted `cycles`.
    pub fn count(&mut self, now: &Readings, cycles: u32, settings: &Settings) {
        let moved = i64::from(now.current_ma) * i64::from(cycles);
        let correction = self.charge_at(settings.correction_percent);
        // The count waits at the correction point until the voltage confirms it.
        let floor = if self.is_past_correction_point {
            0
        } else {
            correction.min(self.charge)
        };
        self.charge = (self.charge + moved).max(floor).min(self.charge_at(100));

        let is_below = |mv| now.is_discharging && now.lowest_mv < mv;
        if self
            .below_correction_point
            .reaches(CONFIRMING_CYCLES, is_below(settings.correction_mv))
        {
            self.is_past_correction_point = true;
            self.charge = self.charge.min(correction);
        } else if now.is_charging && self.percent() > settings.correction_percent.into() {
            self.is_past_correction_point = false;
        }

        self.relearning = match self.relearning {
            Relearning::Armed if now.is_charging => Relearning::Counting(moved),
            Relearning::Armed if !now.is_discharging || is_below(settings.empty_mv) => {
                Relearning::Armed
            }
            Relearning::Counting(charge) if now.is_charging => Relearning::Counting(charge + moved),
            _ => Relearning::Off,
        };
        if self.below_empty.reaches(
            CONFIRMING_CYCLES,
            self.is_past_correction_point && is_below(settings.empty_mv),
        ) {
            self.charge = 0;
            self.relearning = Relearning::Armed;
        }
    }

    pub fn stop_relearning(&mut self) {
        self.relearning = Relearning::Off;
    }

    /// 8.3 and 8.4. They win over 7.7, which says that the full capacity never changes.
    pub fn reach_full_charge(&mut self) {
        if let Relearning::Counting(charge) = std::mem::take(&mut self.relearning) {
            let least = i64::from(self.full_mah) * 7 / 10;
            self.full_mah = (charge / CYCLES_PER_HOUR).clamp(least, 0xFFFF) as u16;
        }
        self.charge = self.charge_at(100);
    }
}

fn percent_from_table(mv: u16, table: &[(u16, u8); 6]) -> i64 {
    if mv < table[0].0 {
        return 0;
    }
    let Some(&[(low_mv, low), (high_mv, high)]) = table.windows(2).find(|pair| mv <= pair[1].0)
    else {
        return 99;
    };
    let rise = (i64::from(mv) - i64::from(low_mv)) * (i64::from(high) - i64::from(low));
    i64::from(low)
        + rise
            .checked_div(i64::from(high_mv) - i64::from(low_mv))
            .unwrap_or(0)
}
