//! NTC thermistors, and the divider that they form with a pull-up.

const KELVIN: f64 = 273.15;

/// Murata NCP03WF104F05RL, which the RAA457100's reset values assume: °C and kΩ.
const MURATA_TABLE: [(f64, f64); 13] = [
    (-20.0, 1151.0),
    (-10.0, 629.0),
    (0.0, 357.0),
    (10.0, 209.7),
    (20.0, 127.1),
    (25.0, 100.0),
    (30.0, 79.22),
    (40.0, 50.68),
    (45.0, 40.90),
    (50.0, 33.20),
    (60.0, 22.22),
    (70.0, 15.18),
    (80.0, 10.57),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Thermistor {
    /// R25 in kΩ and B, or `None` for the Murata part.
    pub beta_model: Option<(f64, f64)>,
    pub pull_up_kohm: f64,
}

impl Thermistor {
    pub const MURATA: Self = Self {
        beta_model: None,
        pull_up_kohm: 100.0,
    };

    pub fn from_beta(r25_kohm: f64, beta: f64) -> Result<Self, String> {
        if !(0.1..=2000.0).contains(&r25_kohm) || !(1000.0..=7000.0).contains(&beta) {
            return Err(format!(
                "R25 = {r25_kohm} kΩ and B = {beta} are not those of an NTC thermistor"
            ));
        }
        Ok(Self {
            beta_model: Some((r25_kohm, beta)),
            ..Self::MURATA
        })
    }

    /// 1/T and ln R, cold end first. An NTC is close to straight between such points.
    fn points(&self) -> Vec<(f64, f64)> {
        let room = 1.0 / (25.0 + KELVIN);
        match self.beta_model {
            Some((r25, beta)) => vec![(room + 1e-3, r25.ln() + beta * 1e-3), (room, r25.ln())],
            None => MURATA_TABLE
                .iter()
                .map(|(celsius, kohm)| (1.0 / (celsius + KELVIN), kohm.ln()))
                .collect(),
        }
    }

    pub fn kohm(&self, celsius: f64) -> f64 {
        interpolate(self.points().into_iter(), 1.0 / (celsius + KELVIN)).exp()
    }

    /// The share of the supply across the thermistor.
    pub fn ratio(&self, celsius: f64) -> f64 {
        let kohm = self.kohm(celsius);
        kohm / (kohm + self.pull_up_kohm)
    }

    /// `None` where the divider is at a rail, as with an open or shorted thermistor.
    pub fn celsius(&self, ratio: f64) -> Option<f64> {
        let kohm = self.pull_up_kohm * ratio / (1.0 - ratio);
        let inverse = interpolate(self.points().into_iter().map(|(x, y)| (y, x)), kohm.ln());
        (0.005..0.99)
            .contains(&ratio)
            .then_some(1.0 / inverse - KELVIN)
    }
}

/// Follows the line through the nearest two of `points`, whose x falls.
fn interpolate(points: impl Iterator<Item = (f64, f64)>, x: f64) -> f64 {
    let points: Vec<_> = points.collect();
    let upper = points
        .iter()
        .rposition(|point| point.0 >= x)
        .unwrap_or(0)
        .min(points.len() - 2);
    let ((x0, y0), (x1, y1)) = (points[upper], points[upper + 1]);
    y0 + (x - x0) * (y1 - y0) / (x1 - x0)
}
