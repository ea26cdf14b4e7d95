//! Scales, and the frame that every plot of a log shares.

use crate::ops::watch::log::{Log, Spans};
use crate::station::html::markup::{label, line};

pub const WIDTH: f64 = 1200.0;
pub const LEFT: f64 = 70.0;
/// What lies beyond is for names.
pub const RIGHT: f64 = 930.0;
/// Below a plot, for the times.
pub const FOOT: f64 = 20.0;
/// However short a stretch of time, it can be seen.
const THINNEST: f64 = 2.0;

/// 1, 2 or 5 times a power of ten, for about `count` steps.
fn round_step(range: f64, count: f64) -> f64 {
    let power = 10f64.powf((range / count).log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|size| size * power);
    steps
        .find(|step| range / step <= count)
        .unwrap_or(10.0 * power)
}

/// Round values from `low` to `high`, and how they are written.
fn ticks(low: f64, high: f64, step: f64) -> impl Iterator<Item = (f64, String)> {
    let digits = (-step.log10().floor()).max(0.0) as usize;
    let places = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    places
        .map(move |place| place as f64 * step)
        .map(move |value| (value, format!("{value:.digits$}")))
}

pub struct Scale {
    low: f64,
    high: f64,
    step: f64,
    height: f64,
}

impl Scale {
    /// At least `least_range` is shown, so that one count of noise does not fill the plot.
    pub fn new(least: f64, most: f64, least_range: f64, height: f64) -> Self {
        let half = (most - least).max(least_range) * 0.55;
        let middle = least.midpoint(most);
        Self {
            low: middle - half,
            high: middle + half,
            step: round_step(2.0 * half, height / 24.0),
            height,
        }
    }

    pub fn y(&self, value: f64) -> f64 {
        8.0 + (self.high - value) / (self.high - self.low) * (self.height - 8.0)
    }

    pub fn draw(&self) -> String {
        let tick = |(value, text): (f64, String)| {
            let (y, class) = (self.y(value), if value == 0.0 { "centre" } else { "grid" });
            line(class, [(LEFT, y), (RIGHT, y)]) + &label(LEFT - 6.0, y + 4.0, "end", &text)
        };
        ticks(self.low, self.high, self.step).map(tick).collect()
    }
}

pub struct TimeAxis<'a>(pub &'a Log);

impl TimeAxis<'_> {
    fn length(&self) -> f64 {
        self.0.seconds.max(1e-3)
    }

    pub fn x(&self, seconds: f64) -> f64 {
        LEFT + seconds / self.length() * (RIGHT - LEFT)
    }

    /// The times, and shading where there were no samples.
    pub fn draw(&self, height: f64) -> String {
        let units = [(86400.0, "d"), (3600.0, "h"), (60.0, "min")];
        let unit = units
            .into_iter()
            .find(|(size, _)| self.length() >= 4.0 * size);
        let (size, unit) = unit.unwrap_or((1.0, "s"));
        let tick = |(value, text): (f64, String)| {
            let x = self.x(value * size);
            line("grid", [(x, 8.0), (x, height)])
                + &label(x, height + 15.0, "middle", &format!("{text} {unit}"))
        };
        let length = self.length() / size;
        let ticks: String = ticks(0.0, length, round_step(length, 12.0))
            .map(tick)
            .collect();
        self.blocks("gap", &self.0.gaps, 8.0, height - 8.0) + &ticks
    }

    pub fn blocks(&self, class: &str, spans: &Spans, y: f64, height: f64) -> String {
        let block = |(from, to): &(f64, f64)| {
            let (x, width) = (self.x(*from), (self.x(*to) - self.x(*from)).max(THINNEST));
            format!("M{x:.1} {y}h{width:.1}v{height}H{x:.1}z")
        };
        match spans.list.iter().map(block).collect::<String>() {
            path if path.is_empty() => path,
            path => format!("<path class=\"{class}\" d=\"{path}\"/>"),
        }
    }
}
