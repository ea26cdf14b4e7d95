//! A measurement's values against its limits.

use std::fmt::Write;

use super::markup::svg;
use crate::station::report::{Series, Statistics};

const BINS: usize = 48;
const WIDTH: f64 = 384.0;
const HEIGHT: f64 = 130.0;

pub fn draw(series: &Series, statistics: &Statistics) -> String {
    let Some(axis) = Axis::of(statistics) else {
        return String::new();
    };
    let bars = bars(&axis, &series.values);
    let limits = limit_lines(&axis);
    let labels = labels(&axis);
    let shapes = format!("<path d=\"M0 {HEIGHT}H{WIDTH}\"/>{bars}{limits}{labels}");
    svg(
        &format!("histogram of {}", statistics.name),
        WIDTH,
        HEIGHT + 18.0,
        &shapes,
    )
}

/// The range that a histogram covers: every value, and the limits.
struct Axis {
    least: f64,
    most: f64,
    limits: Vec<f64>,
}

impl Axis {
    /// `None` where there are no values.
    fn of(statistics: &Statistics) -> Option<Self> {
        let limits: Vec<f64> = statistics.low.into_iter().chain(statistics.high).collect();
        Some(Self {
            least: limits.iter().copied().fold(statistics.min?, f64::min),
            most: limits.iter().copied().fold(statistics.max?, f64::max),
            limits,
        })
    }

    /// How far along `value` lies, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        let span = self.most - self.least;
        let margin = if span > 0.0 { span * 0.12 } else { 1.0 };
        (value - self.least + margin) / (span + 2.0 * margin)
    }
}

fn bars(axis: &Axis, values: &[f32]) -> String {
    let mut counts = [0u32; BINS];
    for value in values {
        let bin = (axis.share(f64::from(*value)) * BINS as f64) as usize;
        counts[bin.min(BINS - 1)] += 1;
    }
    let tallest = f64::from(counts.into_iter().max().unwrap_or(1));
    let width = WIDTH / BINS as f64;
    let mut shapes = String::new();
    for (bin, count) in counts.into_iter().enumerate() {
        if count == 0 {
            continue;
        }
        // A lone outlier must stay visible beside thousands.
        let height = (f64::from(count) / tallest * HEIGHT).max(3.0);
        let _ = write!(
            shapes,
            "<rect x=\"{}\" y=\"{:.1}\" width=\"{}\" height=\"{height:.1}\">\
             <title>{count}</title></rect>",
            bin as f64 * width,
            HEIGHT - height,
            width - 1.0
        );
    }
    shapes
}

fn limit_lines(axis: &Axis) -> String {
    let mut shapes = String::new();
    for limit in &axis.limits {
        let x = axis.share(*limit) * WIDTH;
        let _ = write!(
            shapes,
            "<line x1=\"{x:.1}\" x2=\"{x:.1}\" y2=\"{HEIGHT}\"/>"
        );
    }
    shapes
}

/// The limits are labelled first, and the ends where there is room.
fn labels(axis: &Axis) -> String {
    let mut shapes = String::new();
    let mut taken: Vec<f64> = Vec::new();
    for value in axis.limits.iter().chain([&axis.least, &axis.most]) {
        let share = axis.share(*value);
        let has_room = taken.iter().all(|other| (other - share).abs() > 0.12);
        if has_room {
            let _ = write!(
                shapes,
                "<text x=\"{:.1}\" y=\"{}\" text-anchor=\"middle\">{value}</text>",
                share * WIDTH,
                HEIGHT + 14.0
            );
            taken.push(share);
        }
    }
    shapes
}
