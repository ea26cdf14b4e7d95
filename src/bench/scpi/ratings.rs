//! Holds a bench file against what its instruments can give, take and bear.

use super::command::{self, CURRENT};
use super::instrument::Instrument;
use super::{BenchFile, Role};
use crate::field::Unit;

/// The least current rating among the instruments in `roles`.
pub fn least_ma(instruments: &[Instrument], roles: &[Role]) -> f64 {
    let in_roles = instruments
        .iter()
        .filter(|one| roles.contains(&one.role) && is_limited(one));
    let ratings = in_roles.flat_map(|one| &one.ratings);
    ratings.fold(f64::INFINITY, |least, rating| least.min(rating.ma))
}

/// A cell source with a current limit of its own is never asked for the bench's.
fn is_limited(instrument: &Instrument) -> bool {
    instrument.role != Role::CellSource || command::uses(&instrument.work, &CURRENT)
}

pub fn check(file: &BenchFile, instrument: &Instrument) -> Result<(), String> {
    let has_charger = file.has(Role::Charger);
    if has_charger && instrument.can_sink == Some(false) {
        return Err("it cannot sink current, so the [charger] would drive its cells up".into());
    }
    check_wiring(file, instrument)?;
    let discharge = ("max_current", file.max_current_ma);
    let charge = ("max_charge_current", file.max_charge_ma);
    let either = if has_charger && charge.1 > discharge.1 {
        charge
    } else {
        discharge
    };
    let cell = ("max_cell_voltage", file.max_cell_mv);
    let stack_mv = file.channels(Role::CellSource).count() as f64 * file.max_cell_mv;
    let stack = (
        "the stack with charger_headroom",
        stack_mv + file.headroom_mv,
    );
    let (voltage, current) = match instrument.role {
        Role::CellSource => (Some(cell), is_limited(instrument).then_some(either)),
        Role::Charger => (Some(stack), Some(charge)),
        Role::Load => (Some(("the stack", stack_mv)), Some(discharge)),
        Role::CellMeter => (Some(cell), None),
        Role::PackMeter => (Some(("the stack", stack_mv)), None),
        Role::CurrentMeter => (None, Some(either)),
        Role::Thermometer => (None, None),
    };
    for (channel, rating) in instrument.channels.iter().zip(&instrument.ratings) {
        for (need, most, unit) in [
            (voltage, rating.mv, Unit::Millivolt),
            (current, rating.ma, Unit::Milliamp),
        ] {
            if let Some((what, needed)) = need.filter(|(_, needed)| *needed > most) {
                let part = match instrument.role {
                    Role::CellSource | Role::Charger => format!("channel {channel}"),
                    _ => "its input".into(),
                };
                let (most, needed) = (unit.show(most), unit.show(needed));
                return Err(format!(
                    "{part} is rated for {most}, and {what} is {needed}"
                ));
            }
        }
    }
    Ok(())
}

/// Each cell and the charger need an output of their own, isolated from the others.
fn check_wiring(file: &BenchFile, instrument: &Instrument) -> Result<(), String> {
    let is_supply = |one: &Instrument| matches!(one.role, Role::CellSource | Role::Charger);
    if !is_supply(instrument) {
        return Ok(());
    }
    let earlier = file
        .instruments
        .iter()
        .take_while(|one| !std::ptr::eq(*one, instrument));
    let mut used: Vec<_> = earlier
        .filter(|one| is_supply(one) && one.address == instrument.address)
        .flat_map(|one| one.channels.iter().map(move |channel| (one, channel)))
        .collect();
    let grounded = instrument
        .preset
        .map_or(&[][..], |preset| preset.common_ground);
    for channel in &instrument.channels {
        for (other, taken) in &used {
            // Lists with no {channel} name their outputs by themselves.
            let is_same_list = other.role != instrument.role || other.work == instrument.work;
            if *taken == channel && is_same_list {
                let (role, address) = (other.role.name(), &other.address);
                return Err(format!(
                    "it and {role} both use channel {channel} of {address}"
                ));
            } else if [*taken, channel]
                .iter()
                .all(|one| grounded.contains(&one.as_str()))
            {
                return Err(format!(
                    "channels {taken} and {channel} share a ground, which would short a cell"
                ));
            }
        }
        used.push((instrument, channel));
    }
    Ok(())
}
