//! Plots of the whole run, as many as the window has room for.

use packctl::unstable::Unit::{Celsius, Milliamp, Millivolt};
use packctl::unstable::Vitals;
use packctl::unstable::watch::totals::{show_mah, show_wh};
use packctl::unstable::watch::{Curve, span};
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Color;
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::{Axis, Block, Chart, Dataset, GraphType};

use super::fit;
use super::view::View;

/// Beyond the first two, a plot is added only where each gets this much.
const AMPLE_WIDTH: u16 = 56;
const AMPLE_HEIGHT: u16 = 9;
const SCALE_WIDTH: u16 = 7;

struct Plot<'a> {
    name: &'static str,
    now: String,
    curves: Vec<(&'a Curve, Color)>,
    /// Room above and below, so that one count of noise does not fill the plot.
    margin: f64,
    decimals: usize,
}

impl View {
    fn plots(&self) -> Vec<Plot<'_>> {
        let (curves, vitals) = (&self.curves, &self.vitals);
        let plot = |name, now: Option<String>, curve, margin, decimals| Plot {
            name,
            now: now.unwrap_or("-".into()),
            curves: vec![(curve, Color::Cyan)],
            margin,
            decimals,
        };
        let of_field = |name, field, unit, curve| {
            let (margin, decimals) = if unit == Celsius { (0.5, 1) } else { (5.0, 0) };
            plot(name, Some(self.shown(field, unit)), curve, margin, decimals)
        };
        let Vitals {
            voltage,
            current,
            temperature,
            ..
        } = *vitals;
        let totals = self.totals();
        let charge = totals.mah.net().map(show_mah);
        let mut plots = vec![
            of_field("voltage", voltage, Millivolt, &curves.voltage),
            of_field("current", current, Milliamp, &curves.current),
            of_field("temperature", temperature, Celsius, &curves.temperature),
            plot("charge", charge, &curves.charge, 0.1, 1),
        ];
        if vitals.cells.len() < 2 {
            let energy = totals.wh.net().map(show_wh);
            plots.push(plot("energy", energy, &curves.energy, 0.001, 3));
            return plots;
        }
        let balance = self.balance.as_ref();
        let range =
            balance.map(|own| format!("{:.0} mV to {:.0} mV", own.lowest_mv, own.highest_mv));
        let mut cells = plot("cells", range, &curves.lowest_cell, 5.0, 0);
        cells.curves.push((&curves.highest_cell, Color::Magenta));
        plots.insert(2, cells);
        let spread = balance.map(|own| format!("{:.0} mV", own.spread_mv()));
        plots.push(plot("spread", spread, &curves.spread, 2.0, 0));
        plots
    }

    pub fn draw_plots(&self, frame: &mut Frame, area: Rect) {
        let mut plots = self.plots();
        let columns = usize::from(area.width / AMPLE_WIDTH).clamp(1, 2);
        plots.truncate((usize::from(area.height / AMPLE_HEIGHT) * columns).max(2));
        let rows = plots.chunks(columns);
        let areas = Layout::vertical(vec![Constraint::Fill(1); rows.len()]).split(area);
        for (row, area) in rows.zip(areas.iter()) {
            let areas = Layout::horizontal(vec![Constraint::Fill(1); row.len()]).split(*area);
            for (plot, area) in row.iter().zip(areas.iter()) {
                self.draw_plot(frame, *area, plot);
            }
        }
    }

    fn draw_plot(&self, frame: &mut Frame, area: Rect, plot: &Plot) {
        let elapsed = self
            .latest
            .as_ref()
            .map(|sample| sample.elapsed)
            .unwrap_or_default();
        let titles = [
            format!(" {} {} ", plot.name, plot.now),
            format!(" {} ", plot.name),
        ];
        let time = Line::from(format!(" {} ", span::show(elapsed.as_secs() as f64)));
        let block = Block::bordered()
            .title(fit::title(titles.map(Line::from), area))
            .title_bottom(fit::title([time], area).right_aligned());
        let inner = block.inner(area);
        frame.render_widget(block, area);
        let Some(bounds) = plot.bounds() else {
            return;
        };
        let scale_width = draw_scale(frame, inner, bounds, plot.decimals);
        let [_, inner] =
            Layout::horizontal([Constraint::Length(scale_width), Constraint::Fill(1)]).areas(inner);
        let mut lines = Vec::new();
        for (curve, colour) in &plot.curves {
            for line in curve.lines() {
                let points = line.iter().map(|point| (point.seconds, point.value));
                lines.push((Vec::from_iter(points), self.colour(*colour)));
            }
        }
        let datasets = lines.iter().map(|(points, style)| {
            let dataset = Dataset::default().marker(Marker::Braille);
            dataset
                .graph_type(GraphType::Line)
                .style(*style)
                .data(points)
        });
        let chart = Chart::new(datasets.collect())
            .x_axis(Axis::default().bounds([0.0, elapsed.as_secs_f64().max(1e-3)]))
            .y_axis(Axis::default().bounds(bounds));
        frame.render_widget(chart, inner);
    }
}

impl Plot<'_> {
    fn bounds(&self) -> Option<[f64; 2]> {
        let landmarks = self
            .curves
            .iter()
            .filter_map(|(curve, _)| curve.landmarks());
        let values = landmarks.flatten().map(|point| point.value);
        let scale = 10f64.powi(self.decimals as i32);
        let low = ((values.clone().reduce(f64::min)? - self.margin) * scale).floor();
        let high = ((values.reduce(f64::max)? + self.margin) * scale).ceil();
        Some([low / scale + 0.0, high / scale + 0.0])
    }
}

/// A chart would cut its own labels short. Gives the width that these take, or 0 without room.
fn draw_scale(frame: &mut Frame, area: Rect, [low, high]: [f64; 2], decimals: usize) -> u16 {
    let [low, high] = [low, high].map(|value| format!("{value:.decimals$}"));
    let width = SCALE_WIDTH.max(low.len().max(high.len()) as u16 + 1);
    if area.height < 2 || area.width < 2 * width {
        return 0;
    }
    for (index, row) in (1..).zip(Rect { width, ..area }.rows()) {
        let label = match index {
            1 => high.as_str(),
            _ if index == area.height => low.as_str(),
            _ => "",
        };
        frame.render_widget(Line::from(format!("{label}│")).right_aligned(), row);
    }
    width
}
