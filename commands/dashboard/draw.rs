//! The dashboard's three layouts: for a large window, for 80 × 24, and for a corner of a screen.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect, Size};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::fit::{self, Item};
use super::items::words;
use super::view::View;

/// The least window for each layout that has panels.
const LARGE: Size = Size::new(110, 34);
const USUAL: Size = Size::new(64, 16);
const CELLS_WIDTH: u16 = 36;
/// Two plots, each with a border and two lines.
const LEAST_PLOTS_HEIGHT: u16 = 8;
const QUIT: &str = "q quits ";

impl View {
    pub fn draw(&self, frame: &mut Frame) {
        let area = frame.area();
        let holds = |size: Size| area.width >= size.width && area.height >= size.height;
        if !holds(USUAL) {
            return self.draw_small(frame, area);
        }
        let [top, rest] = Layout::vertical([Length(1), Fill(1)]).areas(area);
        self.draw_title(frame, top);
        if holds(LARGE) {
            self.draw_large(frame, rest);
        } else {
            self.draw_usual(frame, rest);
        }
    }

    fn draw_title(&self, frame: &mut Frame, area: Rect) {
        let [_, left, right] =
            Layout::horizontal([Length(1), Fill(1), Length(QUIT.len() as u16 + 1)]).areas(area);
        let items = [self.caveat_items(), self.title_items()].concat();
        frame.render_widget(Paragraph::new(fit::flow(&items, left.width, 1)), left);
        frame.render_widget(Line::from(QUIT).right_aligned(), right);
    }

    fn draw_small(&self, frame: &mut Frame, area: Rect) {
        let items = [
            self.caveat_items(),
            self.voltage_and_current(),
            self.balance_items(),
            self.total_items(false),
            self.state_items(),
            self.condition_items(),
            self.title_items(),
            self.cell_items(),
            vec![vec![QUIT.trim_end().into()]],
        ];
        let lines = fit::flow(&items.concat(), area.width, area.height);
        frame.render_widget(Paragraph::new(lines), area);
    }

    fn draw_usual(&self, frame: &mut Frame, area: Rect) {
        let items = [
            self.total_items(false),
            self.state_items(),
            self.condition_items(),
        ];
        let most = area.height - LEAST_PLOTS_HEIGHT - 2;
        let lines = fit::flow(&items.concat(), area.width - 2, most);
        // Some slack, so that the panels do not jump as a value grows.
        let state_height = (lines.len() as u16).max(3) + 2;
        let rest = area.height - state_height;
        let wanted = (self.vitals.cells.len() as u16 + 2)
            .max(rest * 2 / 3)
            .max(LEAST_PLOTS_HEIGHT);
        let middle_height = if rest < wanted + 3 { rest } else { wanted };
        let [middle, state, log] =
            Layout::vertical([Length(middle_height), Length(state_height), Fill(1)]).areas(area);
        let [cells, plots] = Layout::horizontal([Length(CELLS_WIDTH), Fill(1)]).areas(middle);
        self.draw_cells(frame, cells);
        self.draw_plots(frame, plots);
        fit::panel(frame, state, " state ", lines);
        self.draw_log(frame, log);
    }

    fn draw_large(&self, frame: &mut Frame, area: Rect) {
        let width = (area.width * 3 / 10).clamp(48, 72);
        let [left, plots] = Layout::horizontal([Length(width), Fill(1)]).areas(area);
        self.draw_plots(frame, plots);
        let cells_height = self.vitals.cells.len().max(1) as u16 + 2;
        let [cells, mut rest] = Layout::vertical([Length(cells_height), Fill(1)]).areas(left);
        self.draw_cells(frame, cells);
        let run = [self.total_items(true), self.condition_items()].concat();
        for (name, items) in [(" this run ", run), (" state ", self.state_items())] {
            let (width, height) = fit::inside(rest);
            let lines = fit::stack(&items, width, height);
            let [own, below] =
                Layout::vertical([Length(lines.len() as u16 + 2), Fill(1)]).areas(rest);
            fit::panel(frame, own, name, lines);
            rest = below;
        }
        self.draw_log(frame, rest);
    }

    fn draw_log(&self, frame: &mut Frame, area: Rect) {
        let (width, height) = fit::inside(area);
        let mut lines = Vec::new();
        for (time, change) in self.log.iter().rev() {
            let item: Item = words(&format!("{time} {change}"), Style::new());
            let own = fit::wrap(&item, width.into());
            if lines.len() + own.len() > height.into() {
                break;
            }
            lines.splice(..0, own);
        }
        fit::panel(frame, area, " changes ", lines);
    }
}
