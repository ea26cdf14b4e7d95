//! The cells: a bar for each, the lowest and highest, and those that are being balanced.

use packctl::unstable::Unit;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Paragraph};

use super::fit::{self, Item};
use super::items::labelled;
use super::view::View;

/// The ends of a cell's bar.
const EMPTY_MV: f64 = 2500.0;
const FULL_MV: f64 = 4300.0;
/// From this width on, the marks are whole words.
const ROOMY: usize = 46;

#[derive(Clone, Copy, PartialEq)]
enum Rank {
    Lowest,
    Highest,
}

struct Cell {
    number: usize,
    mv: Option<f64>,
    rank: Option<Rank>,
    is_balancing: bool,
}

impl Cell {
    fn voltage(&self) -> String {
        self.mv.map_or("-".into(), |mv| format!("{mv:.0} mV"))
    }
}

impl View {
    fn balancing(&self) -> Option<&[usize]> {
        self.latest.as_ref()?.balancing.as_deref()
    }

    fn cells(&self) -> Vec<Cell> {
        let uneven = self
            .balance
            .as_ref()
            .filter(|balance| balance.spread_mv() > 0.0);
        let cell = |(number, field): (usize, &&_)| {
            let mv = self
                .latest
                .as_ref()
                .and_then(|own| own.quantity(field, Unit::Millivolt));
            let rank = match uneven {
                Some(balance) if mv == Some(balance.lowest_mv) => Some(Rank::Lowest),
                Some(balance) if mv == Some(balance.highest_mv) => Some(Rank::Highest),
                _ => None,
            };
            let is_balancing = self
                .balancing()
                .is_some_and(|cells| cells.contains(&number));
            Cell {
                number,
                mv,
                rank,
                is_balancing,
            }
        };
        (1..).zip(&self.vitals.cells).map(cell).collect()
    }

    fn mark(&self, rank: Option<Rank>, is_roomy: bool) -> (&'static str, Style) {
        match rank {
            Some(Rank::Lowest) => (
                if is_roomy { "lowest" } else { "low" },
                self.colour(Color::Cyan),
            ),
            Some(Rank::Highest) => (
                if is_roomy { "highest" } else { "high" },
                self.colour(Color::Magenta),
            ),
            None => ("", Style::new()),
        }
    }

    /// For a window with no room for bars.
    pub fn balance_items(&self) -> Vec<Item> {
        let (cells, mut items) = (self.cells(), Vec::new());
        for rank in [Some(Rank::Lowest), Some(Rank::Highest)] {
            if let Some(cell) = cells.iter().find(|cell| cell.rank == rank) {
                let (word, style) = self.mark(rank, true);
                let name = format!("{word} cell {}:", cell.number);
                items.push(vec![
                    name.into(),
                    Span::styled(cell.voltage(), style.bold()).into(),
                ]);
            }
        }
        if let Some(balance) = &self.balance {
            let mut spread = labelled(
                "spread",
                format!("{:.0} mV", balance.spread_mv()),
                Style::new(),
            );
            spread.extend(self.imbalance().map(Line::from));
            items.push(spread);
        }
        if let Some(cells @ [_, ..]) = self.balancing() {
            let cells = Vec::from_iter(cells.iter().map(usize::to_string));
            items.push(labelled("balancing", cells.join(" "), Style::new()));
        }
        items
    }

    pub fn cell_items(&self) -> Vec<Item> {
        let item = |cell: &Cell| {
            labelled(
                &format!("cell {}", cell.number),
                cell.voltage(),
                Style::new(),
            )
        };
        self.cells().iter().map(item).collect()
    }

    pub fn draw_cells(&self, frame: &mut Frame, area: Rect) {
        let (width, height) = fit::inside(area);
        let mut cells = self.cells();
        let count = cells.len();
        // Where not all have room, a lowest and a highest are the last to go.
        let first_of = |rank| {
            cells
                .iter()
                .find(|cell| cell.rank == Some(rank))
                .map(|cell| cell.number)
        };
        let extremes = [first_of(Rank::Lowest), first_of(Rank::Highest)];
        cells.sort_by_key(|cell| (!extremes.contains(&Some(cell.number)), !cell.is_balancing));
        cells.truncate(height.into());
        cells.sort_by_key(|cell| cell.number);
        let mut rows: Vec<Item> = cells
            .iter()
            .map(|cell| vec![self.cell_row(cell, width.into())])
            .collect();
        if count == 0 {
            rows.push(vec!["the pack does not report them".into()]);
        }
        let spread = self
            .balance
            .as_ref()
            .map(|own| format!(" cells, spread {:.0} mV ", own.spread_mv()));
        let title = spread.into_iter().chain([" cells ".into()]).map(Line::from);
        let mut remarks = Vec::from_iter(self.imbalance());
        if cells.len() < count {
            remarks.push(format!("{} not shown", count - cells.len()).into());
        }
        if self.balancing().is_some_and(<[_]>::is_empty) {
            remarks.push("not balancing".into());
        }
        let remarks: Vec<Item> = remarks
            .into_iter()
            .map(|remark| vec![remark.into()])
            .collect();
        let mut block = Block::bordered().title(fit::title(title, area));
        for mut line in fit::flow(&remarks, width.saturating_sub(2), 1) {
            line.spans.insert(0, " ".into());
            line.push_span(" ");
            block = block.title_bottom(line);
        }
        frame.render_widget(
            Paragraph::new(fit::stack(&rows, width, height)).block(block),
            area,
        );
    }

    fn cell_row(&self, cell: &Cell, width: usize) -> Line<'static> {
        let is_roomy = width >= ROOMY;
        let (mark, style) = self.mark(cell.rank, is_roomy);
        let figure = Span::styled(format!("{:>2} {:>7} ", cell.number, cell.voltage()), style);
        let Some(mv) = cell.mv else {
            return figure.into();
        };
        let (mark_width, balancing) = if is_roomy {
            (7, " balancing")
        } else {
            (4, " bal")
        };
        let mut marks = Vec::new();
        if self.vitals.cells.len() > 1 {
            marks.push(Span::styled(format!(" {mark:mark_width$}"), style.bold()));
        }
        if self.balancing().is_some() {
            marks.push(match cell.is_balancing {
                true => Span::styled(balancing, self.colour(Color::Yellow)),
                false => " ".repeat(balancing.len()).into(),
            });
        }
        let room =
            width.saturating_sub(figure.width() + marks.iter().map(Span::width).sum::<usize>());
        let share = ((mv - EMPTY_MV) / (FULL_MV - EMPTY_MV)).clamp(0.0, 1.0);
        let filled = (share * room as f64).round() as usize;
        let colour = if (3000.0..=4250.0).contains(&mv) {
            Color::Green
        } else {
            Color::Red
        };
        let bar = Span::styled("█".repeat(filled), self.colour(colour));
        [vec![figure, bar, "░".repeat(room - filled).into()], marks]
            .concat()
            .into()
    }
}
