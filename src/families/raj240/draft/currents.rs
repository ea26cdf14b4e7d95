//! A new profile's currents, in mA. They follow the capacity, within what the chip can judge.

use crate::chip::capabilities::draft::{Outline, two_figures};

/// An over-current protection releases below 100 mA, so it cannot guard a smaller rating.
pub const LEAST_RATING_MA: f64 = 100.0;
/// Beyond this the board is the limit and not the cell. Twice this still fits the plain `current`.
const MOST_WORKING_MA: f64 = 15_000.0;
/// What wakes a sleeping pack, by table 2.
pub const WAKING_MA: f64 = 250.0;
/// Of each over-current stage, as a multiple of the rating.
const STAGES: [f64; 2] = [1.2, 2.0];

pub struct Currents {
    pub charge_rating: f64,
    pub charging: f64,
    /// For a flat cell.
    pub gentle: f64,
    /// Where a charge ends.
    pub taper: f64,
    pub detection: f64,
    pub sleep: f64,
    pub mask: f64,
    pub charge_trips: [f64; 2],
    pub discharge_trips: [f64; 2],
}

impl Currents {
    pub fn new(outline: &Outline) -> Self {
        let charge_rating = outline.charge_ma().max(LEAST_RATING_MA);
        let trips = |rating: f64| STAGES.map(|by| two_figures(by * rating.min(MOST_WORKING_MA)));
        // The floors keep each small current clear of the noise, and of the next one down.
        Self {
            charge_rating,
            charging: outline.charge_ma().min(MOST_WORKING_MA),
            gentle: outline.share(0.1).max(20.0),
            taper: outline.share(0.05).max(15.0),
            detection: outline.share(0.01).clamp(8.0, 50.0),
            sleep: outline.share(0.005).clamp(5.0, 30.0),
            mask: outline.share(0.002).clamp(3.0, 20.0),
            charge_trips: trips(charge_rating),
            discharge_trips: trips(outline.discharge_ma()),
        }
    }

    pub fn highest(&self) -> f64 {
        self.charge_trips[1].max(self.discharge_trips[1])
    }
}
