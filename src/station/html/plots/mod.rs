//! A log of `watch` as one page of plots on a common time axis.

mod axes;
mod curves;

use super::STYLE;
use super::markup::{escape, label, labelled, row, section, shortened, svg, table};
use crate::ops::watch::log::{Change, Log};
use crate::ops::watch::span;
use axes::{FOOT, RIGHT, TimeAxis, WIDTH};

const OWN_STYLE: &str = include_str!("style.css");
const OPENING: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
                       <title>packctl plot</title>\n";
const LEGEND: &str = "<p class=\"note\">Time runs from the first sample. Current, charge and \
    energy are positive into the pack. A line breaks where it has no value, and grey is time with \
    no samples. Dots mark the lowest and highest value.</p>\n";
const LANE_HEIGHT: f64 = 17.0;

pub fn is_plot(start: &[u8]) -> bool {
    start.starts_with(OPENING.as_bytes())
}

/// `name` is that of the log's file.
pub fn render(log: &Log, name: &str) -> String {
    let chip = log
        .chip
        .as_ref()
        .map_or(String::new(), |chip| format!(" ({chip})"));
    let title = escape(&format!("{name}{chip}"));
    let mut page = format!("{OPENING}<style>\n{STYLE}{OWN_STYLE}</style>\n<h1>{title}</h1>\n");
    if log.simulated == log.samples {
        page += "<p class=\"simulated\">Simulated log: no real pack is described here.</p>\n";
    } else if log.simulated > 0 {
        page += &format!(
            "<p class=\"simulated\">Simulated in part: {} of {} samples are of no real pack.</p>\n",
            log.simulated, log.samples
        );
    }
    page += &labelled(&log.summary());
    let warnings = log
        .warnings
        .iter()
        .map(|warning| row("td", "weak", [warning]));
    page += &table("", &warnings.collect::<String>());
    let (axis, plots) = (TimeAxis(log), curves::plots(log));
    let figures: String = plots.iter().map(|plot| plot.draw(&axis)).collect();
    page += &section("Plots", &format!("{LEGEND}{figures}{}", lanes(log, &axis)));
    page += &section("Changes of state", &changes_table(log));
    page += &section("Extremes", &curves::extremes_table(&plots));
    page + "</html>\n"
}

/// A bar wherever a state held or a flag was set.
fn lanes(log: &Log, axis: &TimeAxis) -> String {
    let mut lanes = Vec::from_iter(&log.states.lanes);
    lanes.sort_by_key(|lane| &lane.reading);
    let lanes = lanes.iter().map(|lane| {
        (
            format!("{}: {}", lane.reading, lane.label),
            &lane.label,
            &lane.spans,
        )
    });
    let mut lanes: Vec<_> = lanes
        .map(|(name, own, spans)| ("held", name, own.as_str(), spans))
        .collect();
    if log.failed > 0 {
        lanes.push(("failed", "failed reads".into(), "", &log.failed_reads));
    }
    if lanes.is_empty() {
        return String::new();
    }
    let height = 12.0 + LANE_HEIGHT * lanes.len() as f64;
    let mut shapes = axis.draw(height);
    for (index, (class, name, own, spans)) in lanes.iter().enumerate() {
        let y = 12.0 + LANE_HEIGHT * index as f64;
        let shown = if name.len() > 42 {
            &shortened(own, 40)
        } else {
            name
        };
        shapes += &format!("<g><title>{}</title>", escape(name));
        shapes += &axis.blocks(class, spans, y, LANE_HEIGHT - 5.0);
        shapes += &(label(RIGHT + 14.0, y + 10.0, "start", shown) + "</g>");
    }
    let more = if log.states.lacks_lanes {
        " There is no room to draw them all."
    } else {
        ""
    };
    format!(
        "<figure><figcaption><b>States and flags</b>{more}</figcaption>{}</figure>\n",
        svg("states and flags", WIDTH, height + FOOT, &shapes)
    )
}

fn changes_table(log: &Log) -> String {
    let states = &log.states;
    if states.changes == 0 {
        return String::new();
    }
    let of_change = |change: &Change| {
        let time = change
            .time
            .map(|time| time.strftime("%Y-%m-%d %H:%M:%S").to_string());
        let at = span::show(change.seconds);
        row(
            "td",
            "",
            [
                &at,
                &time.unwrap_or_default(),
                &change.reading,
                &change.what,
            ],
        )
    };
    let mut rows = row("th", "", ["at", "UTC", "value", "change"]);
    rows.extend(states.first_changes.iter().map(of_change));
    let unlisted = states.changes - (states.first_changes.len() + states.last_changes.len()) as u64;
    if unlisted > 0 {
        rows += &row("td", "weak", ["", "", "", &format!("and {unlisted} more")]);
    }
    rows.extend(states.last_changes.iter().map(of_change));
    table("", &rows)
}
