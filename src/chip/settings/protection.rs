//! What must hold for a protection to be able to act, whichever chip it is on:
//!
//! 1. the chip can measure its level;
//! 2. that level lies within what the cell takes;
//! 3. its delay ends before the cell is harmed;
//! 4. whatever it is gated on notices the currents that matter.
//!
//! A family lists its protections, and these rules do the rest.

use std::ops::RangeInclusive;

use super::check::Checker;
use super::check::Severity::{self, Error, Warning};
use crate::chip::cell::{Bound, Chemistry, Hazard};
use crate::field::{Field, Unit};

/// A rating is for a steady current, so a protection may let this much more through.
const CURRENT_HEADROOM: f64 = 1.25;
/// A faster stage may trip this far above the rating without comment.
const PULSE_HEADROOM: f64 = 4.0;
/// What a thermistor's steps may add to a temperature that is exactly the cell's.
const ROUNDING_C: f64 = 0.5;
const BACKUP_MV: f64 = 300.0;
const BACKUP_C: f64 = 10.0;
/// A current of a fifth of the capacity over-charges or drains a cell within hours.
const NOTICEABLE_C_RATE: f64 = 0.2;

/// One level at which a protection trips.
#[derive(Clone, Copy)]
pub struct Stage {
    level: &'static Field,
    delay: Option<&'static Field>,
    is_backup: bool,
}

impl Stage {
    pub const fn at(level: &'static Field) -> Self {
        Self {
            level,
            delay: None,
            is_backup: false,
        }
    }

    pub const fn delayed(level: &'static Field, delay: &'static Field) -> Self {
        Self {
            delay: Some(delay),
            ..Self::at(level)
        }
    }

    /// A second line behind another stage, which may lie a little beyond the cell's limits.
    pub const fn backup(level: &'static Field) -> Self {
        Self {
            is_backup: true,
            ..Self::at(level)
        }
    }
}

fn longest_delay_s(hazard: Hazard) -> f64 {
    if hazard == Hazard::OverVoltage {
        10.0
    } else {
        30.0
    }
}

impl Checker<'_> {
    /// `measurable` is in the levels' unit, and holds the size of a current.
    pub fn protection(
        &mut self,
        hazard: Hazard,
        stages: &[Stage],
        measurable: RangeInclusive<f64>,
    ) {
        for stage in stages {
            self.require_measurable(hazard, stage.level, &measurable);
        }
        let first = self.first_to_act(hazard, stages);
        for stage in stages {
            if first == Some(stage.level) {
                self.hold_to_cell(hazard, stage.level, self.headroom(hazard, stage.is_backup));
                self.require_in_time(hazard, *stage, Error);
            } else {
                self.check_further_stage(hazard, *stage);
            }
        }
    }

    /// For a level that the pack works at, such as its charging voltage.
    pub fn within_cell(&mut self, hazard: Hazard, field: &Field) {
        let rounding = if field.quantity_unit() == Unit::Celsius {
            ROUNDING_C
        } else {
            0.0
        };
        self.hold_to_cell(hazard, field, rounding);
    }

    /// For a voltage that only means something if the cell can reach it.
    pub fn reachable(&mut self, field: &Field) {
        self.hold_to_cell(
            Hazard::OverVoltage,
            field,
            self.headroom(Hazard::OverVoltage, false),
        );
    }

    /// `gate` is a current below which the chip takes the pack to be at rest, and protects less.
    pub fn notices(&mut self, gate: &Field, currents: &[&Field]) {
        let Some(gate_ma) = self.size(gate) else {
            return;
        };
        let capacity = self.cell.capacity_mah.or(self.duty.capacity_mah);
        let by_capacity = capacity.map(|mah| ("a fifth of the capacity", NOTICEABLE_C_RATE * mah));
        let named = currents
            .iter()
            .filter_map(|field| Some((field.name, self.size(field)?)));
        let too_small = named.filter(|(_, ma)| 2.0 * gate_ma > *ma && *ma > 0.0);
        let missed = too_small.chain(by_capacity.filter(|(_, ma)| gate_ma > *ma));
        if let Some((name, ma)) = missed.min_by(|a, b| a.1.total_cmp(&b.1)) {
            let complaint = format!(
                "is not well under {name} ({}), so such a current would go unprotected",
                Unit::Milliamp.show(ma)
            );
            let is_doubtful = self.cell.capacity_mah.is_none() && self.is_vendors_guess(gate);
            let severity = if is_doubtful { Warning } else { Error };
            self.rule(severity, gate, |_| true, &complaint);
        }
    }

    /// For the capacity that a gauge starts from.
    pub fn matches_capacity(&mut self, field: &Field) {
        self.rule(Error, field, |mah| mah == 0.0, "is no capacity");
        if let Some(own) = self.cell.capacity_mah {
            let complaint = format!("is far from the cell's capacity of {own} mAh");
            let is_far = |mah: f64| mah > 0.0 && !(0.5..=1.5).contains(&(mah / own));
            self.rule(Error, field, is_far, &complaint);
        }
    }

    /// A discharge is negative on some chips.
    fn size(&self, field: &Field) -> Option<f64> {
        let value = self.value(field)?;
        Some(if field.quantity_unit() == Unit::Milliamp {
            value.abs()
        } else {
            value
        })
    }

    /// The stage that protects the cell: of those that are quick enough, the nearest. Of several,
    /// that is known only once all are given, as they are when a flash is planned.
    fn first_to_act(&self, hazard: Hazard, stages: &[Stage]) -> Option<&'static Field> {
        if let [only] = stages {
            return Some(only.level);
        }
        let sign = if hazard.is_below() { -1.0 } else { 1.0 };
        let ranked = stages.iter().map(|stage| {
            let distance = sign * self.size(stage.level)?;
            Some((self.is_slow(hazard, *stage), distance, stage.level))
        });
        let ranked: Vec<_> = ranked.collect::<Option<_>>()?;
        ranked
            .into_iter()
            .min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
            .map(|(.., level)| level)
    }

    fn require_measurable(&mut self, hazard: Hazard, level: &Field, range: &RangeInclusive<f64>) {
        let unit = level.quantity_unit();
        let (least, most) = (
            unit.show(range.start().round()),
            unit.show(range.end().round()),
        );
        let is_outside = |value: f64| {
            !range.contains(&if hazard.is_current() {
                value.abs()
            } else {
                value
            })
        };
        let complaint = format!(
            "is outside what the chip can judge, {least} to {most}, so it cannot trip as meant"
        );
        self.rule(Error, level, is_outside, &complaint);
        if self.has_no_meaning(level) {
            self.report(
                Error,
                level,
                "reads as an open or shorted input, so it never trips",
            );
        }
    }

    /// How far beyond the cell's own limit a protection may trip.
    fn headroom(&self, hazard: Hazard, is_backup: bool) -> f64 {
        let backup = f64::from(u8::from(is_backup));
        match hazard {
            Hazard::OverVoltage => {
                let chemistry = self
                    .cell
                    .chemistry_for(&self.duty)
                    .unwrap_or(Chemistry::Lihv);
                chemistry.typical().headroom * (1.0 + backup)
            }
            Hazard::UnderVoltage => BACKUP_MV * backup,
            _ if hazard.is_current() => {
                let rating = self.cell.bound(hazard, &self.duty);
                rating.map_or(0.0, |rating| rating.value * (CURRENT_HEADROOM - 1.0))
            }
            _ => ROUNDING_C + BACKUP_C * backup,
        }
    }

    fn hold_to_cell(&mut self, hazard: Hazard, field: &Field, headroom: f64) {
        let Some((value, bound)) = self.size(field).zip(self.cell.bound(hazard, &self.duty)) else {
            return;
        };
        let beyond = if hazard.is_below() {
            bound.value - value
        } else {
            value - bound.value
        };
        if beyond <= headroom || self.has_error(field) {
            return;
        }
        // Discharging in the cold harms only a cell whose datasheet says so.
        let is_doubtful =
            !bound.is_declared && (hazard == Hazard::DischargeCold || self.is_vendors_guess(field));
        let severity = if is_doubtful { Warning } else { Error };
        let complaint = self.beyond_the_cell(hazard, field.quantity_unit(), bound, headroom);
        self.rule(severity, field, |_| true, &complaint);
    }

    /// The vendor's own value may well suit a cell that nobody has described.
    fn is_vendors_guess(&self, field: &Field) -> bool {
        let is_default = self.raw(field).map(|raw| field.integer(raw)) == field.default;
        is_default && self.cell.chemistry.is_none()
    }

    fn beyond_the_cell(&self, hazard: Hazard, unit: Unit, bound: Bound, headroom: f64) -> String {
        let side = if hazard.is_below() { "below" } else { "above" };
        let by = match headroom.floor() {
            0.0 => String::new(),
            headroom => format!("more than {} ", unit.show(headroom)),
        };
        let (key, limit) = (bound.key, unit.show(bound.value));
        if bound.is_declared {
            return format!("is {by}{side} the cell's {key}, which is {limit}");
        }
        let chemistry = self.cell.chemistry_for(&self.duty);
        let cell = chemistry.map_or("lithium", |chemistry| chemistry.typical().name);
        format!(
            "is {by}{side} {limit}, the limit for {cell} cells; if yours takes that, give its \
             {key} under [cell]"
        )
    }

    fn is_slow(&self, hazard: Hazard, stage: Stage) -> bool {
        stage.delay.is_some_and(|delay| {
            let is_ms = delay.quantity_unit() == Unit::Millisecond;
            let most = longest_delay_s(hazard) * if is_ms { 1e3 } else { 1.0 };
            self.value(delay).is_some_and(|time| time > most)
        })
    }

    fn require_in_time(&mut self, hazard: Hazard, stage: Stage, severity: Severity) {
        if let Some(delay) = stage.delay.filter(|_| self.is_slow(hazard, stage)) {
            let most_s = longest_delay_s(hazard);
            let complaint = format!("is longer than {most_s} s, by when the cell may be harmed");
            self.rule(severity, delay, |_| true, &complaint);
        }
    }

    /// Another stage protects the cell. This one is a second line, or for a current, a quicker one.
    fn check_further_stage(&mut self, hazard: Hazard, stage: Stage) {
        let is_urgent = hazard == Hazard::OverVoltage;
        self.require_in_time(hazard, stage, if is_urgent { Error } else { Warning });
        if !hazard.is_current() {
            self.hold_to_cell(hazard, stage.level, self.headroom(hazard, true));
        } else if let Some(rating) = self.cell.bound(hazard, &self.duty) {
            let complaint = format!("is more than {PULSE_HEADROOM} × the cell's {}", rating.key);
            let is_far = |ma: f64| ma.abs() > PULSE_HEADROOM * rating.value;
            self.rule(Warning, stage.level, is_far, &complaint);
        }
    }
}
