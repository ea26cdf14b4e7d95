//! Draws a control chart.

use super::markup::{dot, label, line, shortened, svg};
use crate::station::report::{Chart, Stray, Subgroup};

const WIDTH: f64 = 830.0;
const HEIGHT: f64 = 130.0;
const LEFT: f64 = 70.0;
/// What lies beyond is for the names of slots.
const RIGHT: f64 = 710.0;
const MOST_STRAYS_DRAWN: usize = 4;
const LINE_HEIGHT: f64 = 12.0;

/// In words, if there is anything to say.
pub fn verdict(chart: &Chart) -> Option<String> {
    let mut parts = Vec::new();
    if chart.is_out_of_control {
        let out = chart.subgroups.iter().filter(|own| own.is_out).count();
        parts.push(format!(
            "out of control in {out} of {} subgroups",
            chart.subgroups.len()
        ));
    }
    parts.extend(
        chart
            .strays
            .iter()
            .map(|stray| format!("{} strays", stray.name)),
    );
    (!parts.is_empty()).then(|| parts.join("; "))
}

fn time(subgroup: &Subgroup) -> String {
    let time = subgroup
        .started
        .map(|time| time.strftime("%Y-%m-%d %H:%M").to_string());
    time.unwrap_or_default()
}

pub fn draw(name: &str, chart: &Chart) -> String {
    let strays = &chart.strays[..chart.strays.len().min(MOST_STRAYS_DRAWN)];
    let (low, high) = (chart.centre - chart.reach, chart.centre + chart.reach);
    let means = chart.subgroups.iter().map(|own| own.mean);
    let of_strays = strays
        .iter()
        .flat_map(|stray| &stray.means)
        .map(|(_, mean)| *mean);
    let (least, most) = means
        .chain(of_strays)
        .fold((low, high), |(least, most), mean| {
            (least.min(mean), most.max(mean))
        });
    let x = |share: f64| LEFT + share * (RIGHT - LEFT);
    let y = |value: f64| 8.0 + (most - value) / (most - least) * (HEIGHT - 16.0);
    let digits = (1.0 - chart.reach.log10().floor()).clamp(0.0, 6.0) as usize;
    let mut shapes = String::new();
    for (class, value, side) in [
        ("limit", high, -1.0),
        ("centre", chart.centre, 0.0),
        ("limit", low, 1.0),
    ] {
        shapes += &line(class, [(LEFT, y(value)), (RIGHT, y(value))]);
        // The limits may lie closer together than their labels can.
        let height = y(chart.centre) + side * (y(low) - y(chart.centre)).max(LINE_HEIGHT);
        shapes += &label(
            LEFT - 6.0,
            height + 4.0,
            "end",
            &format!("{value:.digits$}"),
        );
    }
    for value in [least, most] {
        let beyond = (y(value) - y(chart.centre)).abs() - (y(low) - y(chart.centre));
        if beyond > 2.0 * LINE_HEIGHT {
            shapes += &line("grid", [(LEFT, y(value)), (RIGHT, y(value))]);
            shapes += &label(
                LEFT - 6.0,
                y(value) + 4.0,
                "end",
                &format!("{value:.digits$}"),
            );
        }
    }
    shapes += &stray_lines(strays, |(at, mean)| (x(*at), y(*mean)));
    let count = chart.subgroups.len() as f64;
    let points = chart.subgroups.iter().zip(0..);
    let points = points.map(|(own, place)| (x((f64::from(place) + 0.5) / count), y(own.mean)));
    shapes += &line("", points.clone());
    for (point, own) in points.zip(&chart.subgroups).filter(|(_, own)| own.is_out) {
        shapes += &dot(
            "out",
            point,
            &format!("{}: {:.digits$}", time(own), own.mean),
        );
    }
    svg(
        &format!("control chart of {name}"),
        WIDTH,
        HEIGHT + 18.0,
        &(shapes + &footing(chart)),
    )
}

fn stray_lines(strays: &[Stray], place: impl Fn(&(f64, f64)) -> (f64, f64)) -> String {
    let (mut shapes, mut taken) = (String::new(), Vec::<f64>::new());
    for stray in strays {
        shapes += &line("stray", stray.means.iter().map(&place));
        let (x, mut y) = stray.means.last().map(&place).unwrap_or_default();
        while taken
            .iter()
            .any(|other| (other - y).abs() < LINE_HEIGHT - 1.0)
        {
            y += LINE_HEIGHT;
        }
        taken.push(y);
        shapes += &label(x + 6.0, y + 4.0, "start", &shortened(&stray.name, 22));
    }
    shapes
}

fn footing(chart: &Chart) -> String {
    let mut note = format!("means of {}", chart.size);
    if chart.wild > 0 {
        note += &format!(", without {} wild values of failed packs", chart.wild);
    }
    let [first, last] = [chart.subgroups.first(), chart.subgroups.last()]
        .map(|subgroup| subgroup.map(time).unwrap_or_default());
    let height = HEIGHT + 14.0;
    label(LEFT, height, "start", &first)
        + &label(LEFT.midpoint(RIGHT), height, "middle", &note)
        + &label(RIGHT, height, "end", &last)
}
