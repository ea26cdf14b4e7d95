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
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em auto; max-width: 1280px; padding: 0 1em; color: #1c2430 }
table { border-collapse: collapse; margin-bottom: 1.5em }
th, td { padding: .2em .8em; border-bottom: 1px solid #dde2e8; text-align: left }
.numbers td + td + td, .numbers th + th + th { text-align: right; font-variant-numeric: tabular-nums }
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

pub fn render(report: &Report) -> String {
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>packctl report</title>\n<style>{STYLE}</style>\n<h1>Production report</h1>\n"
    );
    if report.simulated {
        page += "<p class=\"simulated\">Simulated records: no real pack is described here.</p>\n";
    }
    let mut table = |title: &str, class: &str, rows: String| {
        if !rows.is_empty() {
            let _ = write!(
                page,
                "<h2>{title}</h2>\n<table class=\"{class}\">\n{rows}</table>\n"
            );
        }
    };
    table(
        "Yield",
        "",
        report
            .summary()
            .iter()
            .map(|(label, value)| row("td", "", [label, value.as_str()]))
            .collect(),
    );
    table(
        "Failures by cause",
        "",
        report
            .causes_by_count()
            .iter()
            .map(|(cause, count)| row("td", "", [cause, &count.to_string()]))
            .collect(),
    );
    let statistics = report.statistics();
    let class = |row: &Statistics| {
        if row.failed > 0 || row.cpk.is_some_and(|cpk| cpk < CAPABLE_CPK) {
            "weak"
        } else {
            ""
        }
    };
    let body: String = statistics
        .iter()
        .map(|line| row("td", class(line), line.cells()))
        .collect();
    table(
        "Measurements",
        "numbers",
        row("th", "", Statistics::HEADINGS) + &body,
    );
    table(
        "Damaged records, skipped",
        "",
        report
            .damaged
            .iter()
            .map(|damage| row("td", "", [damage]))
            .collect(),
    );
    let _ = writeln!(
        page,
        "<h2>Histograms</h2>\n<p>Dashed lines are the limits. Shaded rows above have a failure, or a Cpk below \
         {CAPABLE_CPK}.</p>"
    );
    for ((_, series), statistics) in report.measurements.iter().zip(&statistics) {
        page += &histogram(series, statistics);
    }
    page += &histogram(
        &report.cycle_times,
        &Statistics {
            unit: "s".into(),
            ..report.cycle_times.statistics("cycle time")
        },
    );
    page + "</html>\n"
}

fn histogram(series: &Series, statistics: &Statistics) -> String {
    let Some((min, max)) = statistics.min.zip(statistics.max) else {
        return String::new();
    };
    let limits: Vec<f64> = [statistics.low, statistics.high]
        .into_iter()
        .flatten()
        .collect();
    let (least, most) = (
        limits.iter().copied().fold(min, f64::min),
        limits.iter().copied().fold(max, f64::max),
    );
    let margin = if most > least {
        (most - least) * 0.12
    } else {
        1.0
    };
    let share = |value: f64| (value - least + margin) / (most - least + 2.0 * margin);
    let mut counts = [0u32; BINS];
    for value in &series.values {
        counts[((share((*value).into()) * BINS as f64) as usize).min(BINS - 1)] += 1;
    }
    let tallest = f64::from(counts.into_iter().max().unwrap_or(1));
    let mut shapes = format!("<path d=\"M0 {HEIGHT}H{WIDTH}\"/>");
    for (bin, count) in counts.into_iter().enumerate().filter(|bin| bin.1 > 0) {
        // A lone outlier must stay visible beside thousands.
        let (height, width) = (
            (f64::from(count) / tallest * HEIGHT).max(3.0),
            WIDTH / BINS as f64,
        );
        let _ = write!(
            shapes,
            "<rect x=\"{}\" y=\"{:.1}\" width=\"{}\" height=\"{height:.1}\"><title>{count}</title></rect>",
            bin as f64 * width,
            HEIGHT - height,
            width - 1.0
        );
    }
    for limit in &limits {
        let _ = write!(
            shapes,
            "<line x1=\"{0:.1}\" x2=\"{0:.1}\" y2=\"{HEIGHT}\"/>",
            share(*limit) * WIDTH
        );
    }
    // The limits are labelled first, and the ends where there is room.
    let mut labelled: Vec<f64> = Vec::new();
    for value in limits.iter().copied().chain([least, most]) {
        if labelled
            .iter()
            .all(|other| (share(*other) - share(value)).abs() > 0.12)
        {
            let _ = write!(
                shapes,
                "<text x=\"{:.1}\" y=\"{}\" text-anchor=\"middle\">{value}</text>",
                share(value) * WIDTH,
                HEIGHT + 14.0
            );
            labelled.push(value);
        }
    }
    let cpk = statistics
        .cpk
        .map(|cpk| format!(", Cpk {cpk:.2}"))
        .unwrap_or_default();
    let (name, unit) = (escape(&statistics.name), escape(&statistics.unit));
    format!(
        "<figure><figcaption><b>{name}</b> {unit}{cpk}</figcaption><svg role=\"img\" aria-label=\"{name}\" width=\"{WIDTH}\" height=\"{}\">{shapes}</svg></figure>\n",
        HEIGHT + 18.0
    )
}
