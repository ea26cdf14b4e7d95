//! A report as one page that needs nothing else: no script, font or image from elsewhere.

use std::fmt::Write;

use super::report::{Report, Series, Statistics};
use crate::files::text;

const BINS: usize = 48;
const WIDTH: f64 = 384.0;
const HEIGHT: f64 = 110.0;
/// Below this, a process is commonly held not to be capable.
const CAPABLE_CPK: f64 = 1.33;

const STYLE: &str = "
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em auto; max-width: 1280px; padding: 0 1em; \
    color: #1c2430 }
table { border-collapse: collapse; margin-bottom: 1.5em }
th, td { padding: .2em .8em; border-bottom: 1px solid #dde2e8; text-align: left }
.numbers td + td + td, .numbers th + th + th { text-align: right; \
    font-variant-numeric: tabular-nums }
.weak { background: #fff1e0 }
.simulated { background: #ffe08a; padding: .5em 1em; font-weight: bold }
figure { display: inline-block; margin: 0 1em 1.2em 0 }
figcaption { font-size: 14px }
rect { fill: #3b78c3 }
line { stroke: #c62828; stroke-width: 2; stroke-dasharray: 4 3 }
path { stroke: #8893a0 }
text { font-size: 11px; fill: #4a5563 }
";

fn escape(text: &str) -> String {
    text::escape(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

fn row(tag: &str, class: &str, cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let cells: String = cells
        .into_iter()
        .map(|cell| format!("<{tag}>{}</{tag}>", escape(cell.as_ref())))
        .collect();
    format!("<tr class=\"{class}\">{cells}</tr>\n")
}

const OPENING: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
                       <title>packctl report</title>\n";

pub fn is_report(start: &[u8]) -> bool {
    start.starts_with(OPENING.as_bytes())
}

pub fn render(report: &Report) -> String {
    let statistics = report.statistics();
    let mut page = format!("{OPENING}<style>{STYLE}</style>\n<h1>Production report</h1>\n");
    if report.simulated {
        page += "<p class=\"simulated\">Simulated records: no real pack is described here.</p>\n";
    }
    page += &yield_table(report);
    page += &causes_table(report);
    page += &measurements_table(&statistics);
    page += &damaged_table(report);
    page += &histograms(report, &statistics);
    page + "</html>\n"
}

/// Nothing, where there are no rows.
fn table(title: &str, class: &str, rows: &str) -> String {
    if rows.is_empty() {
        return String::new();
    }
    format!("<h2>{title}</h2>\n<table class=\"{class}\">\n{rows}</table>\n")
}

fn yield_table(report: &Report) -> String {
    let mut rows = String::new();
    for (label, value) in report.summary() {
        rows += &row("td", "", [label, &value]);
    }
    table("Yield", "", &rows)
}

fn causes_table(report: &Report) -> String {
    let mut rows = String::new();
    for (cause, count) in report.causes_by_count() {
        rows += &row("td", "", [cause, &count.to_string()]);
    }
    table("Failures by cause", "", &rows)
}

fn measurements_table(statistics: &[Statistics]) -> String {
    let mut rows = row("th", "", Statistics::HEADINGS);
    for line in statistics {
        let is_weak = line.failed > 0 || line.cpk.is_some_and(|cpk| cpk < CAPABLE_CPK);
        let class = if is_weak { "weak" } else { "" };
        rows += &row("td", class, line.cells());
    }
    table("Measurements", "numbers", &rows)
}

fn damaged_table(report: &Report) -> String {
    let mut rows = String::new();
    for damage in &report.damaged {
        rows += &row("td", "", [damage]);
    }
    table("Damaged records, skipped", "", &rows)
}

fn histograms(report: &Report, statistics: &[Statistics]) -> String {
    let mut section = format!(
        "<h2>Histograms</h2>\n<p>Dashed lines are the limits. Shaded rows above have a failure, \
         or a Cpk below {CAPABLE_CPK}.</p>\n"
    );
    for ((_, series), statistics) in report.measurements.iter().zip(statistics) {
        section += &histogram(series, statistics);
    }
    let cycle_time = Statistics {
        unit: "s".into(),
        ..report.cycle_times.statistics("cycle time")
    };
    section + &histogram(&report.cycle_times, &cycle_time)
}

fn histogram(series: &Series, statistics: &Statistics) -> String {
    let Some(axis) = Axis::of(statistics) else {
        return String::new();
    };
    let bars = bars(&axis, &series.values);
    let limits = limit_lines(&axis);
    let labels = labels(&axis);
    let name = escape(&statistics.name);
    let unit = escape(&statistics.unit);
    let cpk = match statistics.cpk {
        Some(cpk) => format!(", Cpk {cpk:.2}"),
        None => String::new(),
    };
    format!(
        "<figure><figcaption><b>{name}</b> {unit}{cpk}</figcaption>\
         <svg role=\"img\" aria-label=\"{name}\" width=\"{WIDTH}\" height=\"{}\">\
         <path d=\"M0 {HEIGHT}H{WIDTH}\"/>{bars}{limits}{labels}</svg></figure>\n",
        HEIGHT + 18.0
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
