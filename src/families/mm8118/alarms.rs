//! Alarms that are on their way: a reading is at its level, and the delay is not yet out.
//!
//! The levels are known only after a flash, since a sealed gauge does not show them.

use std::time::Duration;

use super::commands::{SLEEPING, reading};
use super::gauge;
use super::operations::{self, PowerMode};
use super::parameters::*;
use super::rules::{ALARMS, Alarm};
use crate::chip::cell::Hazard;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Error, Result};
use crate::field::{Board, Image, Reading};

/// It measures once a second, so the second cycle is the first whole one.
const TWO_CYCLES: Duration = ms(2050);
/// A reading this close to a level may be past it at the next cycle.
const NOISE_MV: f64 = 2.0;
const NOISE_MA: f64 = 2.0;
const NOISE_C: f64 = 0.2;

/// An alarm whose reading is at or past its level.
struct Due {
    alarm: &'static Alarm,
    reading: Reading,
    /// Too far past for noise to keep the alarm from being raised.
    is_certain: bool,
    delay: Duration,
}

impl Due {
    fn of(alarm: &'static Alarm, settings: &Image, readings: &[Reading; 3]) -> Option<Self> {
        let setting = |field| settings.value(field, Board::NONE);
        let [voltage, current, temperature] = readings;
        let (reading, upward, noise) = match alarm.hazard {
            Hazard::OverVoltage => (voltage, 1.0, NOISE_MV),
            Hazard::UnderVoltage => (voltage, -1.0, NOISE_MV),
            Hazard::ChargeCurrent => (current, 1.0, NOISE_MA),
            Hazard::DischargeCurrent => (current, -1.0, NOISE_MA),
            Hazard::ChargeHeat | Hazard::DischargeHeat => (temperature, 1.0, NOISE_C),
            _ => (temperature, -1.0, NOISE_C),
        };
        // OTC and OTD count only while their current flows.
        let applies = if alarm.detection == HI_TEMPERATURE_IN_CHARGE_DETECTION {
            current.number()? >= setting(CHARGE_CURRENT)?
        } else if alarm.detection == HI_TEMPERATURE_IN_DISCHARGE_DETECTION {
            current.number()? <= setting(DISCHARGE_CURRENT)?
        } else {
            true
        };
        let past = (reading.number()? - setting(alarm.detection)?) * upward;
        (applies && past >= -noise).then_some(Self {
            alarm,
            reading: reading.clone(),
            is_certain: past > noise,
            delay: Duration::from_secs(settings.raw(alarm.delay)?.into()),
        })
    }

    fn never_came(&self) -> Error {
        let (name, level) = (self.reading.field().name, self.alarm.detection.name);
        Code::PackFault
            .error(format!(
                "the {name} is {}, which is past {level}, yet the gauge raises no alarm",
                self.reading
            ))
            .next(
                "check that level against the cell; `packctl reset` puts stored settings in force",
            )
    }
}

fn due(pack: &mut Pack) -> Result<Vec<Due>> {
    let Some(settings) = pack.known.settings.clone() else {
        return Ok(Vec::new());
    };
    let readings = pack.read_these([reading::VOLTAGE, reading::CURRENT, reading::TEMPERATURE])?;
    let due = |alarm| Due::of(alarm, &settings, &readings);
    Ok(ALARMS.iter().filter_map(due).collect())
}

pub fn any_is_due(pack: &mut Pack) -> Result<bool> {
    Ok(!due(pack)?.is_empty())
}

/// Waits until an alarm that is due has been raised, or all their delays are out. Gives the fault
/// of one that should have come and did not.
pub fn outwait(pack: &mut Pack) -> Result<Option<Error>> {
    let awaited = due(pack)?;
    let Some(delay) = awaited.iter().map(|due| due.delay).max() else {
        return Ok(None);
    };
    // Asleep, it measures only every 20 s.
    if gauge::status(&mut pack.link)? & SLEEPING != 0 {
        operations::enter(&mut pack.link, PowerMode::Normal)?;
    }
    let (start, timeout) = (pack.link.last_end(), delay + TWO_CYCLES);
    while !super::diagnose::has_alarm(pack)? {
        let waited = pack.link.last_end().saturating_sub(start);
        if waited >= timeout {
            let was_awaited = |now: &&Due| {
                let mut earlier = awaited.iter();
                earlier.any(|then| then.alarm.detection == now.alarm.detection)
            };
            let still_due = due(pack)?;
            let silent = still_due
                .iter()
                .filter(was_awaited)
                .find(|due| due.is_certain);
            return Ok(silent.map(Due::never_came));
        }
        let [done, total] = [waited, timeout].map(|time| time.as_secs() as usize);
        pack.host()
            .progress("awaiting an alarm's delay", done, total);
        pack.link.wait(ms(250))?;
    }
    Ok(None)
}
