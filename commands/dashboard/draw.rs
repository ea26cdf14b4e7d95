//! The dashboard's panels, laid out for 80 × 24 and up.

use packctl::unstable::Field;
use packctl::{Reading, Value};
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Axis, Block, Chart, Dataset, GraphType, Paragraph, Wrap};

use super::view::{Plot, View, label};
use crate::watch::Sample;

/// The ends of a cell's bar.
const EMPTY_MV: f64 = 2500.0;
const FULL_MV: f64 = 4300.0;

impl View {
    pub fn draw(&self, frame: &mut Frame) {
        let [top, middle, states, log] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Fill(2),
            Constraint::Length(5),
            Constraint::Fill(1),
        ])
        .areas(frame.area());
        let [left, right] =
            Layout::horizontal([Constraint::Length(36), Constraint::Fill(1)]).areas(middle);
        let [upper, lower] = Layout::vertical([Constraint::Fill(1); 2]).areas(right);
        self.draw_title(frame, top);
        self.draw_cells(frame, left);
        self.draw_plot(frame, upper, "voltage", self.vitals.voltage, &self.voltages);
        self.draw_plot(frame, lower, "current", self.vitals.current, &self.currents);
        self.draw_values(frame, states);
        self.draw_log(frame, log);
    }

    fn colour(&self, colour: Color) -> Style {
        if self.has_colour {
            Style::new().fg(colour)
        } else {
            Style::new()
        }
    }

    fn draw_title(&self, frame: &mut Frame, area: Rect) {
        let trouble = match self.latest.as_ref().and_then(Sample::error) {
            Some(error) => format!("  NO DATA: {}", error.code().word()),
            None => String::new(),
        };
        let title = self.title.as_str().bold();
        let trouble = Span::styled(trouble, self.colour(Color::Red));
        frame.render_widget(Line::from(vec![title, trouble]), area);
        frame.render_widget(Line::from("q quits ").right_aligned(), area);
    }

    fn draw_cells(&self, frame: &mut Frame, area: Rect) {
        let cells = self.vitals.cells.iter();
        let voltages: Vec<Option<f64>> = cells.map(|field| self.number(field)).collect();
        let title = match extremes(voltages.iter().flatten().copied()) {
            Some((low, high)) if voltages.len() > 1 => format!(" cells, spread {} mV ", high - low),
            _ => " cells ".into(),
        };
        let width = usize::from(area.width.saturating_sub(14));
        let bars: Vec<Line> = (1..)
            .zip(voltages)
            .map(|(cell, mv)| self.cell_bar(cell, mv, width))
            .collect();
        let block = Block::bordered().title(title);
        frame.render_widget(Paragraph::new(bars).block(block), area);
    }

    fn cell_bar(&self, cell: usize, mv: Option<f64>, width: usize) -> Line<'static> {
        let Some(mv) = mv else {
            return Line::from(format!("{cell:>2}       -"));
        };
        let share = ((mv - EMPTY_MV) / (FULL_MV - EMPTY_MV)).clamp(0.0, 1.0);
        let filled = (share * width as f64).round() as usize;
        let colour = if (3000.0..=4250.0).contains(&mv) {
            Color::Green
        } else {
            Color::Red
        };
        Line::from(vec![
            format!("{cell:>2} {mv:>4.0} mV ").into(),
            Span::styled("█".repeat(filled), self.colour(colour)),
            "░".repeat(width - filled).into(),
        ])
    }

    fn draw_plot(&self, frame: &mut Frame, area: Rect, title: &str, field: &Field, plot: &Plot) {
        let points: Vec<(f64, f64)> = plot.iter().copied().collect();
        let first = points.first().map_or(0.0, |(seconds, _)| *seconds);
        let last = points.last().map_or(0.0, |(seconds, _)| *seconds);
        let now = self
            .reading(field)
            .filter(|reading| reading.number().is_some())
            .map_or("-".into(), Reading::to_string);
        let line = Dataset::default()
            .marker(Marker::Braille)
            .graph_type(GraphType::Line)
            .style(self.colour(Color::Cyan))
            .data(&points);
        let block = Block::bordered()
            .title(format!(" {title} {now} "))
            .title_bottom(Line::from(format!(" {:.0} s ", last - first)).right_aligned());
        let chart = Chart::new(vec![line])
            .block(block)
            .x_axis(Axis::default().bounds([first, last.max(first + 1e-3)]))
            .y_axis(value_axis(plot));
        frame.render_widget(chart, area);
    }

    fn draw_values(&self, frame: &mut Frame, area: Rect) {
        let is_drawn = |field: &Field| {
            self.vitals.cells.contains(&field)
                || [self.vitals.voltage, self.vitals.current].contains(&field)
        };
        let mut spans = Vec::new();
        let mut seen = Vec::new();
        for reading in self.readings() {
            if !is_drawn(reading.field()) && !seen.contains(&reading.name()) {
                seen.push(reading.name());
                spans.extend(self.labelled_value(reading));
            }
        }
        let values = Paragraph::new(Line::from(spans))
            .wrap(Wrap { trim: true })
            .block(Block::bordered().title(" state "));
        frame.render_widget(values, area);
    }

    fn labelled_value(&self, reading: &Reading) -> [Span<'static>; 3] {
        let value = match reading.value() {
            Value::Number(_) | Value::Text(_) => reading.to_string(),
            _ => "-".into(),
        };
        let style = if value.contains("ALARM") {
            self.colour(Color::Red)
        } else {
            Style::new()
        };
        // No-break spaces keep a label on the line of its value.
        let label = format!("{}: ", label(reading)).replace(' ', "\u{A0}");
        [
            label.into(),
            Span::styled(value, style.bold()),
            "   ".into(),
        ]
    }

    fn draw_log(&self, frame: &mut Frame, area: Rect) {
        let room = usize::from(area.height.saturating_sub(2));
        let latest = self.log.iter().skip(self.log.len().saturating_sub(room));
        let lines: Vec<Line> = latest.map(|line| Line::from(line.as_str())).collect();
        let block = Block::bordered().title(" changes ");
        frame.render_widget(Paragraph::new(lines).block(block), area);
    }
}

/// The least and the greatest.
fn extremes(values: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    let least = values.clone().reduce(f64::min)?;
    let greatest = values.reduce(f64::max)?;
    Some((least, greatest))
}

fn value_axis(plot: &Plot) -> Axis<'static> {
    let (least, greatest) = extremes(plot.iter().map(|(_, value)| *value)).unwrap_or_default();
    // Some room, so that one count of noise does not fill the plot.
    let low = least.floor() - 5.0;
    let high = greatest.ceil() + 5.0;
    Axis::default()
        .bounds([low, high])
        .labels([format!("{low:>6}"), format!("{high:>6}")])
}
