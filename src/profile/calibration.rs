//! A profile's `[calibration]`.

use super::Profile;
use crate::bench::Tolerances;
use crate::chip::levels::AskedLevels;
use crate::field::Unit::{self, Celsius, Milliamp, Millivolt, Percent};
use crate::field::document::{Document, Entry, Section};

impl Profile {
    pub(super) fn take_calibration(&mut self, document: &Document, table: &Entry) {
        let mut section = document.section(table);
        let mut level = |key, unit, range| {
            let entry = section.take(key)?;
            self.places.insert(key, document.place(entry));
            document.quantity(entry, unit, range)
        };
        let points = level("points", Unit::None, 1.0..=2.0);
        self.asked_levels = AskedLevels {
            points: points.map(|points| points as u8),
            low_mv: level("low_voltage", Millivolt, 1500.0..=4000.0),
            high_mv: level("high_voltage", Millivolt, 2000.0..=4600.0),
            current_ma: level("current", Milliamp, 50.0..=60_000.0),
            verify_mv: level("verify_voltage", Millivolt, 2000.0..=4500.0),
            verify_ma: level("verify_current", Milliamp, 20.0..=60_000.0),
            tolerances: tolerances(&mut section),
        };
        section.finish();
        if points.is_some_and(|points| points.fract() != 0.0) {
            document.problem(table, "points is 1 or 2");
        }
    }
}

fn tolerances(section: &mut Section) -> Tolerances {
    let usual = Tolerances::default();
    let mut tolerance =
        |key, unit, most, usual| section.quantity(key, unit, 0.0..=most).unwrap_or(usual);
    Tolerances {
        cell_mv: tolerance("cell_tolerance", Millivolt, 200.0, usual.cell_mv),
        pack_percent: tolerance("pack_tolerance", Percent, 10.0, usual.pack_percent),
        current_percent: tolerance("current_tolerance", Percent, 20.0, usual.current_percent),
        current_ma: tolerance(
            "current_offset_tolerance",
            Milliamp,
            1000.0,
            usual.current_ma,
        ),
        temperature_c: tolerance("temperature_tolerance", Celsius, 20.0, usual.temperature_c),
    }
}
