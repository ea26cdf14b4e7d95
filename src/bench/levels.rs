//! The levels and tolerances of calibration and verification: a profile's `[calibration]`.

use crate::field::Unit::{self, Celsius, Milliamp, Millivolt, Percent};
use crate::field::document::{Document, Entry};

#[derive(Debug, Clone, PartialEq)]
pub struct Levels {
    /// The method that the user expects. The pack's own flag decides.
    pub points: Option<u8>,
    pub low_mv: u32,
    pub high_mv: u32,
    pub current_ma: u32,
    pub verify_mv: u32,
    pub verify_ma: u32,
    pub cell_tolerance_mv: f64,
    pub pack_tolerance_percent: f64,
    pub current_tolerance_percent: f64,
    pub current_tolerance_ma: f64,
    pub temperature_tolerance_c: f64,
}

impl Default for Levels {
    fn default() -> Self {
        Self {
            points: None,
            low_mv: 2500,
            high_mv: 4200,
            current_ma: 1000,
            verify_mv: 3700,
            verify_ma: 500,
            cell_tolerance_mv: 5.0,
            pack_tolerance_percent: 0.5,
            current_tolerance_percent: 1.0,
            current_tolerance_ma: 5.0,
            temperature_tolerance_c: 1.0,
        }
    }
}

impl Levels {
    pub fn parse(document: &Document, entry: &Entry) -> Self {
        let (mut section, usual) = (document.section(entry), Self::default());
        let mut level = |key, unit, range, usual: u32| {
            section
                .quantity(key, unit, range)
                .map_or(usual, |value| value.round() as u32)
        };
        let low_mv = level("low_voltage", Millivolt, 1500.0..=4000.0, usual.low_mv);
        let high_mv = level("high_voltage", Millivolt, 2000.0..=4500.0, usual.high_mv);
        let current_ma = level("current", Milliamp, 50.0..=60_000.0, usual.current_ma);
        let verify_mv = level(
            "verify_voltage",
            Millivolt,
            2000.0..=4500.0,
            usual.verify_mv,
        );
        let verify_ma = level("verify_current", Milliamp, 20.0..=60_000.0, usual.verify_ma);
        let points = section.quantity("points", Unit::None, 1.0..=2.0);
        let mut tolerance =
            |key, unit, most, usual| section.quantity(key, unit, 0.0..=most).unwrap_or(usual);
        let levels = Self {
            points: points.map(|points| points as u8),
            low_mv,
            high_mv,
            current_ma,
            verify_mv,
            verify_ma,
            cell_tolerance_mv: tolerance(
                "cell_tolerance",
                Millivolt,
                200.0,
                usual.cell_tolerance_mv,
            ),
            pack_tolerance_percent: tolerance(
                "pack_tolerance",
                Percent,
                10.0,
                usual.pack_tolerance_percent,
            ),
            current_tolerance_percent: tolerance(
                "current_tolerance",
                Percent,
                20.0,
                usual.current_tolerance_percent,
            ),
            current_tolerance_ma: tolerance(
                "current_offset_tolerance",
                Milliamp,
                1000.0,
                usual.current_tolerance_ma,
            ),
            temperature_tolerance_c: tolerance(
                "temperature_tolerance",
                Celsius,
                20.0,
                usual.temperature_tolerance_c,
            ),
        };
        section.finish();
        if points.is_some_and(|points| points.fract() != 0.0) {
            document.problem(entry, "points is 1 or 2");
        }
        if low_mv + 500 > high_mv {
            document.problem(
                entry,
                "low_voltage must be at least 500 mV below high_voltage",
            );
        }
        levels
    }
}
