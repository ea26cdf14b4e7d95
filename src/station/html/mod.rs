//! A report as one page that needs nothing else: no script, font or image from elsewhere.

mod control;
mod histogram;
mod markup;
pub mod plots;
mod yields;

use super::report::{Chart, Figures, Report, Series, Statistics};
use markup::{escape, labelled, row, section, table};

/// Below this, a process is commonly held not to be capable.
const CAPABLE_CPK: f64 = 1.33;
/// These keep the page small, whatever the folder holds.
const MOST_ROWS: usize = 100;
const MOST_DRAWN: usize = 300;

const STYLE: &str = include_str!("style.css");
const OPENING: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
                       <title>packctl report</title>\n";
const LEGEND: &str = "<p class=\"note\">Each histogram has its limits dashed. Each control chart \
    has subgroup means in time order, their centre line, and dashed control limits at three \
    sigma. Points beyond those are red; a lone one may be chance. An orange line is a slot that \
    strays from the others.</p>\n";

pub fn is_report(start: &[u8]) -> bool {
    start.starts_with(OPENING.as_bytes())
}

pub fn render(report: &Report) -> String {
    let mut page = format!("{OPENING}<style>\n{STYLE}</style>\n<h1>Production report</h1>\n");
    if report.simulated {
        page += "<p class=\"simulated\">Simulated records: no real pack is described here.</p>\n";
    }
    let slots = report.yield_by_slot();
    let low = slots.iter().filter(|slot| slot.is_low);
    let mut signals: Vec<_> = low
        .map(|slot| (slot.name.clone(), "yields less than the other slots".into()))
        .collect();
    let mut room = MOST_DRAWN;
    let products = report.products.iter().take(MOST_ROWS);
    let products: String = products
        .map(|figures| product(report, figures, &mut signals, &mut room))
        .collect();
    page += "<div class=\"pair\">\n";
    page += &section("Covers", &labelled(&report.scope()));
    page += &section("Yield", &labelled(&report.summary()));
    page += "</div>\n";
    let signals = signals
        .iter()
        .map(|(what, how)| row("td", "weak", [what, how]));
    page += &section("Signals", &table("", &capped(signals.collect())));
    page += "<div class=\"pair\">\n";
    page += &yields::over_time(report);
    page += &yields::by_slot(&slots);
    page += &yields::pareto(&report.overall);
    page += &section("Failures by cause", &causes_table(&report.overall));
    page += "</div>\n";
    page += &products;
    if room == 0 || report.products.len() > MOST_ROWS {
        page += "<p>There is no room to draw more. --product picks one product.</p>\n";
    }
    let damaged = report.damaged.iter().map(|damage| row("td", "", [damage]));
    page += &section(
        "Damaged records, skipped",
        &table("", &capped(damaged.collect())),
    );
    page + "</html>\n"
}

fn capped(mut rows: Vec<String>) -> String {
    if rows.len() > MOST_ROWS {
        let more = format!("and {} more", rows.len() - MOST_ROWS);
        rows.truncate(MOST_ROWS);
        rows.push(row("td", "", [more]));
    }
    rows.concat()
}

fn causes_table(figures: &Figures) -> String {
    let causes = figures.causes_by_count().into_iter();
    let rows = causes.map(|(cause, count)| row("td", "", [cause, &count.to_string()]));
    table("", &capped(rows.collect()))
}

/// What needs a look, and why.
type Signals = Vec<(String, String)>;

/// `room` is how many more measurements may be drawn.
fn product(report: &Report, figures: &Figures, signals: &mut Signals, room: &mut usize) -> String {
    let (mut body, mut prefix) = (String::new(), String::new());
    if report.products.len() > 1 {
        body += &labelled(&report.summary_of(figures));
        prefix = format!("{}: ", figures.product_name());
    }
    let all = report.series_of(figures);
    let statistics: Vec<_> = all.iter().map(Series::statistics).collect();
    body += LEGEND;
    let (mut flagged, mut steady) = (String::new(), String::new());
    for (series, statistics) in all.iter().zip(&statistics) {
        let chart = report.chart(series);
        let verdict = chart.as_ref().and_then(control::verdict);
        if *room > 0 {
            *room -= 1;
            let group = if verdict.is_some() {
                &mut flagged
            } else {
                &mut steady
            };
            *group += &figure(series, statistics, chart.as_ref());
        }
        signals.extend(verdict.map(|verdict| (format!("{prefix}{}", series.name), verdict)));
    }
    let cycle_time = Statistics {
        name: "cycle time".into(),
        unit: "s".into(),
        ..figures.cycle_times.statistics()
    };
    steady += &figure(&figures.cycle_times, &cycle_time, None);
    let title = format!("Measurements of {}", figures.product_name());
    // What needs a look comes before the long table.
    section(
        &title,
        &(body + &flagged + &measurements_table(&statistics) + &steady),
    )
}

fn measurements_table(statistics: &[Statistics]) -> String {
    if statistics.is_empty() {
        return String::new();
    }
    let rows = statistics.iter().map(|line| {
        let is_weak = line.failed > 0 || line.cpk.is_some_and(|cpk| cpk < CAPABLE_CPK);
        row("td", if is_weak { "weak" } else { "" }, line.cells())
    });
    table(
        "numbers",
        &(row("th", "", Statistics::HEADINGS) + &rows.collect::<String>()),
    ) + &format!(
        "<p class=\"note\">Shaded rows have a failure, or a Cpk below {CAPABLE_CPK}. A name \
             comes once for each set of limits that it has had.</p>\n"
    )
}

fn figure(series: &Series, statistics: &Statistics, chart: Option<&Chart>) -> String {
    if series.values.is_empty() {
        return String::new();
    }
    let mut caption = format!(
        "<b>{}</b> {}",
        escape(&statistics.name),
        escape(&statistics.unit)
    );
    if let Some(cpk) = statistics.cpk {
        caption += &format!(", Cpk {cpk:.2}");
    }
    if let Some(verdict) = chart.and_then(control::verdict) {
        caption += &format!(" <mark>{}</mark>", escape(&verdict));
    }
    format!(
        "<figure><figcaption>{caption}</figcaption>{}{}</figure>\n",
        histogram::draw(series, statistics),
        chart.map_or(String::new(), |chart| control::draw(
            &statistics.name,
            chart
        ))
    )
}
