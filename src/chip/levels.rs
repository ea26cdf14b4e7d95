//! Calibration levels that suit a pack: those that its profile asks for, and the rest from its
//! cell and its settings.

use super::cell::{Cell, Chemistry, Duty, Hazard};
use super::settings::check::Problem;
use super::settings::check::Severity::{self, Error, Warning};
use crate::bench::{Levels, Tolerances};

/// The vendor's recommended points.
pub const USUAL_LOW_MV: f64 = 2500.0;
pub const USUAL_HIGH_MV: f64 = 4200.0;
pub const USUAL_CURRENT_MA: f64 = 1000.0;
pub const USUAL_VERIFY_MA: f64 = 500.0;
const LEAST_SPAN_MV: u32 = 500;
/// Far more than any tolerance, and less than what counts as a fault of balance.
const APART_MV: f64 = 100.0;
/// Room for the bench's own error, beside a threshold.
const CLEARANCE_MV: f64 = 50.0;

/// A profile's `[calibration]`.
#[derive(Debug, Clone, Default)]
pub struct AskedLevels {
    pub points: Option<u8>,
    pub low_mv: Option<f64>,
    pub high_mv: Option<f64>,
    pub current_ma: Option<f64>,
    pub verify_mv: Option<f64>,
    pub verify_ma: Option<f64>,
    pub tolerances: Tolerances,
}

fn at_most(value: f64, most: Option<f64>) -> f64 {
    most.map_or(value, |most| value.min(most))
}

fn at_least(value: f64, least: Option<f64>) -> f64 {
    least.map_or(value, |least| value.max(least))
}

/// The least that each cell must have for the chip to run.
fn least_cell_mv(duty: &Duty) -> Option<f64> {
    Some(duty.least_supply_mv? / duty.cells.filter(|cells| *cells > 0)? as f64)
}

impl AskedLevels {
    pub fn resolve(&self, cell: &Cell, duty: &Duty) -> Levels {
        let typical = cell.chemistry_for(duty).unwrap_or(Chemistry::Nmc).typical();
        let above_empty = duty.empty_mv.map(|mv| mv + CLEARANCE_MV);
        let below_full = duty.full_mv.map(|mv| mv - CLEARANCE_MV);
        let verify = self
            .verify_mv
            .unwrap_or(at_most(at_least(typical.nominal, above_empty), below_full));
        let has_room_below = above_empty.is_none_or(|least| verify - APART_MV >= least);
        let charged = duty.charging_mv.or(cell.max_mv).unwrap_or(typical.full);
        let high = self.high_mv.unwrap_or(charged.min(USUAL_HIGH_MV));
        let powered = least_cell_mv(duty).map(|mv| (mv + 2.0 * CLEARANCE_MV).ceil());
        let low = at_least(USUAL_LOW_MV.min(high - 1000.0), powered);
        let most_ma = [duty.discharge_trip_ma, cell.max_discharge_ma]
            .into_iter()
            .flatten()
            .reduce(f64::min);
        let noticed_ma = duty.unnoticed_ma.map(|ma| 2.0 * ma);
        let verify_ma = at_most(
            at_least(USUAL_VERIFY_MA, noticed_ma),
            most_ma.map(|ma| 0.6 * ma),
        );
        let whole = |value: f64| value.round() as u32;
        Levels {
            are_guessed: false,
            points: self.points,
            low_mv: whole(self.low_mv.unwrap_or(low)),
            high_mv: whole(high),
            current_ma: whole(
                self.current_ma
                    .unwrap_or(at_most(USUAL_CURRENT_MA, most_ma.map(|ma| 0.9 * ma))),
            ),
            verify_mv: whole(verify),
            apart_mv: whole(if has_room_below {
                verify - APART_MV
            } else {
                verify + APART_MV
            }),
            verify_ma: whole(self.verify_ma.unwrap_or(verify_ma)),
            flat_mv: whole(
                cell.bound(Hazard::UnderVoltage, duty)
                    .map_or(0.0, |bound| bound.value),
            ),
            highest_trip_ma: duty.highest_trip_ma,
            tolerances: self.tolerances,
        }
    }

    /// What would fail a good pack, or harm it. Each problem is named by its key.
    pub fn problems(&self, cell: &Cell, duty: &Duty) -> Vec<Problem> {
        let mut problems = Problems(Vec::new());
        self.check_voltages(duty, &mut problems);
        self.check_span(&self.resolve(cell, duty), &mut problems);
        self.check_currents(cell, duty, &mut problems);
        if let Some((asked, set)) = self
            .points
            .zip(duty.calibration_points)
            .filter(|(asked, set)| asked != set)
        {
            let message = format!(
                "{asked} is asked for, but the settings' own flag is for {set}-point calibration"
            );
            problems.add(Error, "points", message);
        }
        problems.0
    }

    fn check_voltages(&self, duty: &Duty, problems: &mut Problems) {
        let lowest = least_cell_mv(duty);
        // Only a cell simulator is taken to the two points, and in calibration mode.
        for (key, mv, if_tripping) in [
            ("low_voltage", self.low_mv, Warning),
            ("high_voltage", self.high_mv, Warning),
            ("verify_voltage", self.verify_mv, Error),
        ] {
            problems.under(
                Error,
                key,
                mv,
                lowest,
                "mV a cell, which the chip needs to run",
            );
            problems.over(
                if_tripping,
                key,
                mv,
                duty.over_voltage_mv,
                "mV, where the over-voltage protection trips",
            );
        }
        let verify = ("verify_voltage", self.verify_mv);
        let above_empty = duty.empty_mv.map(|mv| mv + CLEARANCE_MV);
        problems.under(
            Error,
            verify.0,
            verify.1,
            above_empty,
            "mV, just above where the pack counts as flat",
        );
        problems.over(
            Warning,
            verify.0,
            verify.1,
            duty.full_mv,
            "mV, where the pack counts as full",
        );
    }

    fn check_span(&self, levels: &Levels, problems: &mut Problems) {
        if self.low_mv.or(self.high_mv).is_some() && levels.low_mv + LEAST_SPAN_MV > levels.high_mv
        {
            let key = if self.low_mv.is_some() {
                "low_voltage"
            } else {
                "high_voltage"
            };
            problems.add(
                Error,
                key,
                format!("low_voltage must be at least {LEAST_SPAN_MV} mV below high_voltage"),
            );
        }
    }

    fn check_currents(&self, cell: &Cell, duty: &Duty, problems: &mut Problems) {
        let below_trip = duty.discharge_trip_ma.map(|ma| (0.9 * ma).round());
        let tripping = "mA, just under where the over-current protection trips";
        // There is no such protection in calibration mode.
        for (key, ma, severity) in [
            ("current", self.current_ma, Warning),
            ("verify_current", self.verify_ma, Error),
        ] {
            problems.over(severity, key, ma, below_trip, tripping);
            problems.over(
                Error,
                key,
                ma,
                cell.max_discharge_ma,
                "mA, the cell's max_discharge_current",
            );
        }
        let noticed = duty.unnoticed_ma.map(|ma| (1.25 * ma).round());
        problems.under(
            Error,
            "verify_current",
            self.verify_ma,
            noticed,
            "mA, just above what the pack reads as 0",
        );
    }
}

struct Problems(Vec<Problem>);

impl Problems {
    fn add(&mut self, severity: Severity, name: &'static str, message: String) {
        self.0.push(Problem {
            severity,
            name,
            place: None,
            message,
        });
    }

    fn under(
        &mut self,
        severity: Severity,
        key: &'static str,
        asked: Option<f64>,
        least: Option<f64>,
        what: &str,
    ) {
        if let Some((asked, least)) = asked.zip(least).filter(|(asked, least)| asked < least) {
            self.add(
                severity,
                key,
                format!("{asked} is below {} {what}", least.ceil()),
            );
        }
    }

    fn over(
        &mut self,
        severity: Severity,
        key: &'static str,
        asked: Option<f64>,
        most: Option<f64>,
        what: &str,
    ) {
        if let Some((asked, most)) = asked.zip(most).filter(|(asked, most)| asked > most) {
            self.add(severity, key, format!("{asked} is above {most} {what}"));
        }
    }
}
