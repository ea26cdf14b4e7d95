//! Groups a log's numbers into plots, and draws them.

use super::axes::{FOOT, RIGHT, Scale, TimeAxis, WIDTH};
use crate::field::{Unit, quantity};
use crate::ops::watch::log::{CURRENTS, Log, VOLTAGES};
use crate::ops::watch::totals::{show_mah, show_wh};
use crate::ops::watch::{Curve, Point, cell_number, span};
use crate::station::html::markup::{dot, escape, label, line, row, shortened, svg, table};

const HEIGHT: f64 = 170.0;
const CELLS_HEIGHT: f64 = 280.0;
/// As many as the style sheet has.
const COLOURS: usize = 10;

pub struct Plot<'a> {
    title: &'a str,
    unit: &'a str,
    /// Each with its first, lowest, highest and last point.
    curves: Vec<(String, &'a Curve, [Point; 4])>,
}

/// In the order of the page.
pub fn plots(log: &Log) -> Vec<Plot<'_>> {
    let plot = |title, unit| Plot {
        title,
        unit,
        curves: Vec::new(),
    };
    let celsius = Unit::Celsius.symbol();
    let mut plots = vec![
        plot("Cells", "mV"),
        plot("Spread between the cells", "mV"),
        plot("Voltage", "mV"),
        plot("Current", "mA"),
        plot("Temperature", celsius),
        plot("Charge", "mAh"),
        plot("Energy", "Wh"),
    ];
    let own = [
        (
            "Spread between the cells",
            "mV",
            "spread".to_string(),
            &log.spread,
        ),
        ("Charge", "mAh", "charge".into(), &log.charge),
        ("Energy", "Wh", "energy".into(), &log.energy),
    ];
    let logged = log.series.iter().map(|series| {
        let (name, unit) = (series.name.as_str(), series.unit.as_str());
        let (title, name) = match cell_number(name) {
            Some(cell) => ("Cells", format!("cell {cell}")),
            None if VOLTAGES.contains(&name) => ("Voltage", name.into()),
            None if CURRENTS.contains(&name) => ("Current", name.into()),
            None if unit == celsius => ("Temperature", name.into()),
            None => (name, name.into()),
        };
        (title, unit, name, &series.curve)
    });
    for (title, unit, name, curve) in logged.chain(own) {
        let known = plots
            .iter()
            .position(|own| (own.title, own.unit) == (title, unit));
        let at = known.unwrap_or_else(|| {
            plots.push(plot(title, unit));
            plots.len() - 1
        });
        plots[at]
            .curves
            .extend(curve.landmarks().map(|landmarks| (name, curve, landmarks)));
    }
    plots.retain(|plot| !plot.curves.is_empty());
    plots
}

impl Plot<'_> {
    fn show(&self, value: f64) -> String {
        match self.unit {
            "mAh" if value.fract() != 0.0 => show_mah(value),
            "Wh" => show_wh(value),
            unit => format!("{} {unit}", quantity::tidy(value))
                .trim_end()
                .into(),
        }
    }

    fn show_point(&self, point: Point) -> String {
        format!(
            "{} at {}",
            self.show(point.value),
            span::show(point.seconds)
        )
    }

    /// Each with its name beside the plot.
    fn draw_curves(&self, place: impl Fn(&Point) -> (f64, f64) + Copy) -> String {
        let mut shapes = String::new();
        for (index, (name, curve, _)) in self.curves.iter().enumerate() {
            let (class, y) = (
                format!("curve c{}", index % COLOURS),
                16.0 + 15.0 * index as f64,
            );
            shapes += &format!("<g><title>{}</title>", escape(name));
            for points in curve.lines() {
                // A lone sample has no length, and its round ends make it a dot.
                let class = if points.len() == 1 {
                    format!("{class} lone")
                } else {
                    class.clone()
                };
                shapes += &line(&class, points.iter().chain(points.last()).map(place));
            }
            shapes += &line(
                &format!("{class} lone"),
                [(RIGHT + 14.0, y - 4.0), (RIGHT + 30.0, y - 4.0)],
            );
            shapes += &(label(RIGHT + 38.0, y, "start", &shortened(name, 36)) + "</g>");
        }
        shapes
    }

    pub fn draw(&self, axis: &TimeAxis) -> String {
        let height = if self.curves.len() > 2 {
            CELLS_HEIGHT
        } else {
            HEIGHT
        };
        let all = || {
            self.curves
                .iter()
                .flat_map(|(name, _, points)| points.map(|point| (name, point)))
        };
        let lowest = all().reduce(|a, b| if b.1.value < a.1.value { b } else { a });
        let highest = all().reduce(|a, b| if b.1.value > a.1.value { b } else { a });
        let Some((lowest, highest)) = lowest.zip(highest) else {
            return String::new();
        };
        let least_range = if ["Wh", "mAh"].contains(&self.unit) {
            0.01
        } else {
            5.0
        };
        let scale = Scale::new(lowest.1.value, highest.1.value, least_range, height);
        let place = |point: &Point| (axis.x(point.seconds), scale.y(point.value));
        let mut shapes = axis.draw(height) + &scale.draw() + &self.draw_curves(place);
        let mut peaks = Vec::new();
        for (word, (name, point)) in [("lowest", lowest), ("highest", highest)] {
            let whose = if self.curves.len() > 1 {
                format!(" ({name})")
            } else {
                String::new()
            };
            let text = format!("{word} {}{whose}", self.show_point(point));
            shapes += &dot("sum", place(&point), &text);
            peaks.push(text);
        }
        format!(
            "<figure><figcaption><b>{}</b> {} <span class=\"note\">{}</span></figcaption>\
             {}</figure>\n",
            escape(self.title),
            escape(self.unit),
            escape(&peaks.join(", ")),
            svg(self.title, WIDTH, height + FOOT, &shapes)
        )
    }
}

pub fn extremes_table(plots: &[Plot]) -> String {
    let mut rows = String::new();
    for plot in plots {
        for (name, _, [first, lowest, highest, last]) in &plot.curves {
            let [first, last] = [first, last].map(|point| plot.show(point.value));
            let [lowest, highest] = [lowest, highest].map(|point| plot.show_point(*point));
            rows += &row("td", "", [name, &first, &last, &lowest, &highest]);
        }
    }
    if rows.is_empty() {
        return rows;
    }
    table(
        "",
        &(row("th", "", ["value", "first", "last", "lowest", "highest"]) + &rows),
    )
}
