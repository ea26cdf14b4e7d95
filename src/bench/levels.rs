//! The levels and tolerances of calibration and verification.

#[derive(Debug, Clone, PartialEq)]
pub struct Levels {
    /// Nothing is known of the cell.
    pub are_guessed: bool,
    /// The method that the user expects. The pack's own flag decides.
    pub points: Option<u8>,
    pub low_mv: u32,
    pub high_mv: u32,
    pub current_ma: u32,
    /// Also what powers a pack from a cell simulator.
    pub verify_mv: u32,
    /// Every other cell's level, while neighbours are verified apart.
    pub apart_mv: u32,
    pub verify_ma: u32,
    /// A real cell below this is not loaded.
    pub flat_mv: u32,
    /// The highest over-current level, which the pack must be able to measure.
    pub highest_trip_ma: Option<f64>,
    pub tolerances: Tolerances,
}

impl Levels {
    pub fn highest_mv(&self) -> u32 {
        self.high_mv.max(self.verify_mv).max(self.apart_mv)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tolerances {
    pub cell_mv: f64,
    pub pack_percent: f64,
    pub current_percent: f64,
    pub current_ma: f64,
    pub temperature_c: f64,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self {
            cell_mv: 5.0,
            pack_percent: 0.5,
            current_percent: 1.0,
            current_ma: 5.0,
            temperature_c: 1.0,
        }
    }
}

impl Tolerances {
    pub fn of_current(&self, ma: f64) -> f64 {
        ma.abs() * self.current_percent / 100.0 + self.current_ma
    }
}
