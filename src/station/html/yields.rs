//! Draws yield over time, yield by slot, and the Pareto of causes.

use super::MOST_ROWS;
use super::markup::{bar, dot, label, line, section, shortened, svg};
use crate::station::report::{Figures, Report, SlotYield, Tally};

const WIDTH: f64 = 600.0;
const ROW: f64 = 22.0;
const MOST_CAUSES: usize = 12;

fn described(tally: Tally) -> String {
    match tally.percent() {
        Some(percent) => format!("{percent:.1} % of {}", tally.count),
        None => "no first attempt".into(),
    }
}

pub fn over_time(report: &Report) -> String {
    const LEFT: f64 = 44.0;
    const HEIGHT: f64 = 160.0;
    let (kind, periods) = report.yield_over_time();
    let percents = Vec::from_iter(periods.iter().filter_map(|(_, tally)| tally.percent()));
    let Some(least) = percents.iter().copied().reduce(f64::min) else {
        return String::new();
    };
    let floor = ((least / 10.0).floor() * 10.0).min(90.0);
    let x = |place: usize| LEFT + (place as f64 + 0.5) / periods.len() as f64 * (WIDTH - LEFT);
    let y = |percent: f64| 8.0 + (100.0 - percent) / (100.0 - floor) * (HEIGHT - 16.0);
    let mut shapes = String::new();
    for percent in [floor, floor.midpoint(100.0), 100.0] {
        shapes += &line("grid", [(LEFT, y(percent)), (WIDTH, y(percent))]);
        shapes += &label(LEFT - 6.0, y(percent) + 4.0, "end", &format!("{percent} %"));
    }
    let points = percents
        .iter()
        .enumerate()
        .map(|(place, own)| (x(place), y(*own)));
    shapes += &line("", points.clone());
    let step = periods.len().div_ceil(4);
    for (place, (point, (period, tally))) in points.zip(&periods).enumerate() {
        shapes += &dot("", point, &format!("{period}: {}", described(*tally)));
        if place % step == step / 2 {
            shapes += &label(point.0.min(WIDTH - 52.0), HEIGHT + 10.0, "middle", period);
        }
    }
    let title = format!("First-pass yield by {kind}");
    section(&title, &svg(&title, WIDTH, HEIGHT + 16.0, &shapes))
}

pub fn by_slot(slots: &[SlotYield]) -> String {
    const LEFT: f64 = 150.0;
    const LENGTH: f64 = 250.0;
    let (mut shapes, mut top) = (String::new(), 2.0);
    for slot in slots.iter().take(MOST_ROWS) {
        let class = if slot.is_low { "out" } else { "" };
        let text = format!("{}; {} attempts", described(slot.first), slot.attempts);
        shapes += &label(LEFT - 6.0, top + 11.0, "end", &shortened(&slot.name, 24));
        shapes += &bar(
            class,
            (LEFT, top),
            slot.first.percent().unwrap_or(0.0) / 100.0 * LENGTH,
        );
        shapes += &label(LEFT + LENGTH + 6.0, top + 11.0, "start", &text);
        top += ROW;
    }
    shapes += &line("centre", [(LEFT + LENGTH, 0.0), (LEFT + LENGTH, top - 6.0)]);
    if slots.len() > MOST_ROWS {
        shapes += &label(
            LEFT,
            top + 11.0,
            "start",
            &format!("of {} slots", slots.len()),
        );
        top += ROW;
    }
    let title = "First-pass yield by slot";
    section(title, &svg(title, WIDTH, top, &shapes))
}

/// Bars and the cumulative line share one scale: the share of all failures.
pub fn pareto(figures: &Figures) -> String {
    const LEFT: f64 = 250.0;
    const LENGTH: f64 = 260.0;
    let causes = figures.causes_by_count().into_iter();
    let mut causes: Vec<_> = causes
        .map(|(cause, count)| (cause.as_str(), count))
        .collect();
    let total: u64 = causes.iter().map(|(_, count)| count).sum();
    if total == 0 {
        return String::new();
    }
    if causes.len() > MOST_CAUSES {
        let rest = causes
            .drain(MOST_CAUSES - 1..)
            .map(|(_, count)| count)
            .sum();
        causes.push(("all others", rest));
    }
    let share = |count: u64| count as f64 / total as f64;
    let (mut shapes, mut dots, mut points) = (String::new(), String::new(), Vec::new());
    let (mut top, mut sum) = (2.0, 0);
    for (cause, count) in causes {
        sum += count;
        let point = (LEFT + share(sum) * LENGTH, top + 7.0);
        let so_far = format!("{:.0} %", share(sum) * 100.0);
        shapes += &label(LEFT - 6.0, top + 11.0, "end", &shortened(cause, 42));
        shapes += &bar("", (LEFT, top), (share(count) * LENGTH).max(1.0));
        shapes += &label(WIDTH - 44.0, top + 11.0, "end", &count.to_string());
        shapes += &label(WIDTH, top + 11.0, "end", &so_far);
        dots += &dot("sum", point, &format!("{so_far} so far"));
        points.push(point);
        top += ROW;
    }
    shapes += &(line("sum", points) + &dots);
    shapes += &label(
        WIDTH,
        top + 8.0,
        "end",
        "failures, and their cumulative share",
    );
    let title = "Pareto of causes";
    section(title, &svg(title, WIDTH, top + 14.0, &shapes))
}
