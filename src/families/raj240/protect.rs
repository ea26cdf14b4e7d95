//! The firmware's protections as a bench meets them (table 2).

use std::time::Duration;

use super::application::{current_mode, mode_name};
use super::commands::mode;
use super::fixed_data::*;
use super::functions::{self, Fets};
use super::plausibility::CURRENT_CYCLE;
use super::{Raj240, rules};
use crate::chip::Chip;
use crate::chip::capabilities::Protect;
use crate::chip::pack::Pack;
use crate::chip::protection_test::{Status, Test, Thresholds, Trip};
use crate::clock::ms;
use crate::error::Result;
use crate::field::{Board, Field, Image};

const UNDER_VOLTAGE_DELAY: Duration = Duration::from_secs(1);
const OVER_CURRENT_REST: Duration = Duration::from_secs(10);

impl Protect for Raj240 {
    fn thresholds(&self, chip: Chip, settings: &Image, board: &Board) -> Option<Thresholds> {
        let value = |field| settings.value(field, board);
        let delay = |field: &'static Field| value(field).map(|time| ms(time as u64));
        let lowest = |stages: [(&'static Field, &'static Field); 2]| {
            let [first, second] = stages.map(|(level, time)| value(level).zip(delay(time)));
            let (level, delay) = std::cmp::min_by(first?, second?, |a, b| {
                a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))
            });
            Some(Trip {
                level,
                delay,
                barrier: None,
            })
        };
        let uses_hardware =
            chip.has(CELL_VOLTAGE_DETECTION) && settings.raw(CELL_VOLTAGE_DETECTION) == Some(1);
        let hardware = |switch, level| {
            let is_on = uses_hardware && settings.raw(switch) == Some(ENABLED);
            value(level)
                .filter(|_| is_on)
                .map(|mv| (mv, "the hardware's own detection trips"))
        };
        let duty = rules::duty(chip, settings, board);
        let floors = [
            Some((value(POWER_DOWN_VOLTAGE)?, "the pack powers down")),
            duty.least_supply_mv
                .zip(value(CELLS))
                .map(|(mv, cells)| (mv / cells, "the chip loses its supply")),
            hardware(UNDER_VOLTAGE_DETECTION, UNDER_VOLTAGE_DETECTION_THRESHOLD),
        ];
        let gates = [
            FULLCHARGE_JUDGEMENT_CURRENT,
            CHARGE_DETECTION_CURRENT,
            MASK_CURRENT,
        ];
        Some(Thresholds {
            under_voltage: Trip {
                level: value(DISCHARGE_STOP_VOLTAGE)?,
                delay: UNDER_VOLTAGE_DELAY,
                barrier: floors
                    .into_iter()
                    .flatten()
                    .max_by(|a, b| a.0.total_cmp(&b.0)),
            },
            over_voltage: Trip {
                level: value(CHARGE_PROTECTION_VOLTAGE)?,
                delay: delay(CHARGE_PROTECTION_VOLTAGE_JUDGEMENT_TIME)?,
                barrier: hardware(OVER_VOLTAGE_DETECTION, OVER_VOLTAGE_DETECTION_THRESHOLD),
            },
            discharge_over_current: lowest(DISCHARGE_STAGES)?,
            charge_over_current: lowest(CHARGE_STAGES)?,
            release_mv: value(FULL_JUDGEMENT_VOLTAGE)?,
            least_charge_ma: gates
                .into_iter()
                .try_fold(0.0, |most, gate| Some(value(gate)?.max(most)))?,
            rest: OVER_CURRENT_REST,
            cycle: CURRENT_CYCLE,
        })
    }

    fn status(&self, pack: &mut Pack) -> Result<Status> {
        let mode = current_mode(pack)?;
        Ok(Status {
            mode: mode_name(mode).unwrap_or("unknown"),
            is_working: [mode::DISCHARGING, mode::CHARGING].contains(&mode),
            tripped: match mode {
                mode::CHARGE_WAIT => Some(Test::UnderVoltage),
                mode::OVER_VOLTAGE => Some(Test::OverVoltage),
                mode::OVER_DISCHARGE_CURRENT => Some(Test::DischargeOverCurrent),
                mode::OVER_CHARGE_CURRENT => Some(Test::ChargeOverCurrent),
                _ => None,
            },
        })
    }

    fn force_fets(&self, pack: &mut Pack, open: Test) -> Result<()> {
        let fets = Fets {
            discharge: open != Test::DischargeFet,
            charge: open != Test::ChargeFet,
        };
        functions::force_fets(&mut pack.link, fets)
    }

    fn release_fets(&self, pack: &mut Pack) -> Result<()> {
        functions::end_fet_test(&mut pack.link)
    }

    fn untestable(&self) -> &'static [&'static str] {
        &[
            "second_over_current_stage",
            "short_circuit",
            "temperature_protection",
        ]
    }
}
