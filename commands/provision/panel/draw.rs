//! The operator's screen: counters, a tile per slot, the latest trouble and the scan being typed.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Paragraph, Wrap};
use tui_big_text::{BigText, PixelSize};

use super::board::{Board, Ending, Phase, State, Tile};
use super::grid::{Grid, Size};
use crate::provision::results::one_line;
use crate::provision::verdict::{UNPROTECTED, Verdict};

fn text(text: &str) -> Line<'static> {
    Line::from(one_line(text))
}

fn wrapped(lines: Vec<Line>) -> Paragraph {
    Paragraph::new(lines).wrap(Wrap { trim: true })
}

/// Splits `height` rows off the top.
fn cut(area: &mut Rect, height: u16) -> Rect {
    let top = Rect {
        height: height.min(area.height),
        ..*area
    };
    (area.y, area.height) = (area.y + top.height, area.height - top.height);
    top
}

impl Board {
    pub fn draw(&self, frame: &mut Frame) {
        let spare = frame.area().height.saturating_sub(1);
        let heights = [(spare / 3).min(1), (spare / 6).min(2), spare.min(1)];
        let [top, message, prompt] = heights.map(Constraint::Length);
        let [top, middle, message, prompt] =
            Layout::vertical([top, Constraint::Fill(1), message, prompt]).areas(frame.area());
        self.draw_title(frame, top);
        self.draw_tiles(frame, middle);
        frame.render_widget(wrapped(vec![text(&self.message).bold()]), message);
        self.draw_prompt(frame, prompt);
    }

    fn draw_title(&self, frame: &mut Frame, area: Rect) {
        let mark = if self.simulated { "simulated  " } else { "" };
        let counters = text(&format!(" {mark}{}", self.counters())).bold();
        let widths = [
            Constraint::Fill(1),
            Constraint::Length(counters.width() as u16),
        ];
        let [left, right] = Layout::horizontal(widths).areas(area);
        frame.render_widget(text(&self.title), left);
        frame.render_widget(counters, right);
    }

    fn draw_prompt(&self, frame: &mut Frame, area: Rect) {
        let asked = match (self.phase, self.chosen) {
            (Phase::Aborting, _) => "stopping, and switching the benches off".into(),
            (Phase::Ending, _) => "ending once the packs are done".into(),
            (_, Some(slot)) => format!("scan the serial in slot {}: ", self.tiles[slot].name),
            _ if self.tiles.len() == 1 => "scan a serial: ".into(),
            _ => "scan a slot: ".to_string(),
        };
        let typed = if self.phase == Phase::Open {
            &*self.typed
        } else {
            ""
        };
        let (line, keys) = (text(&(asked + typed)), text("Ctrl-D ends  Ctrl-C aborts"));
        let width = u16::try_from(line.width()).unwrap_or(u16::MAX);
        if line.width() + keys.width() + 2 < area.width.into() {
            frame.render_widget(keys.right_aligned(), area);
        }
        let hidden = match typed.is_empty() {
            true => 0,
            false => width.saturating_sub(area.width.saturating_sub(1)),
        };
        frame.render_widget(Paragraph::new(line).scroll((0, hidden)), area);
        if !area.is_empty() {
            frame.set_cursor_position((area.x + width.min(area.width - 1), area.y));
        }
    }

    fn draw_tiles(&self, frame: &mut Frame, area: Rect) {
        let Grid { size, mut places } = Grid::new(area, self.tiles.len());
        let mut shown: Vec<usize> = (0..self.tiles.len()).collect();
        if places.len() < shown.len() {
            shown.sort_by_key(|slot| urgency(&self.tiles[*slot]));
            if let Some(last) = places.pop() {
                frame.render_widget(text(&format!("+{} more", shown.len() - places.len())), last);
            }
        }
        for (slot, place) in shown.into_iter().zip(places) {
            let (tile, is_chosen) = (&self.tiles[slot], self.chosen == Some(slot));
            if size == Size::Row {
                let place = Rect {
                    width: place.width.saturating_sub(1),
                    ..place
                };
                let row = text(&row(tile, is_chosen, place.width.into()));
                frame.render_widget(row.style(self.style(tile)), place);
                continue;
            }
            let border = if is_chosen {
                BorderType::Double
            } else {
                BorderType::Plain
            };
            let title = format!("{} {}", tile.name, tile.serial);
            let title = if title == " " {
                String::new()
            } else {
                format!(" {} ", title.trim())
            };
            let block = Block::bordered()
                .border_type(border)
                .title(text(&title).bold());
            let inner = block.inner(place);
            frame.render_widget(block.style(self.style(tile)), place);
            draw_state(frame, inner, &tile.state, size);
        }
    }

    /// With no colour, whatever is not a PASS stands out in reverse.
    fn style(&self, tile: &Tile) -> Style {
        let State::Done(ending) = &tile.state else {
            return Style::new();
        };
        match (ending.verdict, self.has_colour) {
            (Verdict::Pass, false) | (Verdict::DryRun, _) => Style::new(),
            (_, false) => Style::new().reversed(),
            (Verdict::Pass, _) => Style::new().fg(Color::Black).bg(Color::Green),
            (Verdict::Fail, _) => Style::new().fg(Color::White).bg(Color::Red),
            (Verdict::Retry, _) => Style::new().fg(Color::Black).bg(Color::Yellow),
        }
    }
}

/// Lowest for the tile that most needs to be seen.
fn urgency(tile: &Tile) -> u8 {
    match &tile.state {
        State::Done(ending) if ending.is_unprotected => 0,
        State::Done(ending) if ending.verdict != Verdict::Pass => 1,
        State::Running { .. } => 2,
        State::Done(_) => 3,
        State::Broken(_) => 4,
        State::Empty => 5,
    }
}

/// A whole tile in one row.
fn row(
    Tile {
        name,
        serial,
        state,
    }: &Tile,
    is_chosen: bool,
    width: usize,
) -> String {
    let status = match state {
        State::Empty => "-".into(),
        State::Broken(_) => "broken".into(),
        State::Running { share, .. } => format!("{:3.0}%", share * 100.0),
        State::Done(ending) if ending.is_unprotected => {
            let word = ending.verdict.word();
            let fits = name.len().max(2) + word.len() + UNPROTECTED.len() + 2 <= width;
            format!("{word} {}", if fits { UNPROTECTED } else { "UNPROT." })
        }
        State::Done(ending) => ending.verdict.word().into(),
    };
    // A long name must not push the verdict out of sight.
    let name = ending_of(name, width.saturating_sub(status.len() + 1).max(2));
    let start = format!("{name:>2}{}{status} ", if is_chosen { '>' } else { ' ' });
    let serial = ending_of(serial, width.saturating_sub(start.chars().count()));
    match state {
        State::Running { step, .. } => format!("{start}{serial} {step}"),
        _ => start + &serial,
    }
}

/// Names and serials differ at their ends.
fn ending_of(text: &str, room: usize) -> String {
    match text.chars().count().saturating_sub(room) {
        0 => text.into(),
        _ if room < 2 => String::new(),
        excess => format!("…{}", text.chars().skip(excess + 1).collect::<String>()),
    }
}

fn draw_state(frame: &mut Frame, mut area: Rect, state: &State, size: Size) {
    let lines = match state {
        State::Done(ending) => return draw_ending(frame, area, ending, size),
        State::Empty => vec![text("ready")],
        State::Broken(why) => vec![text("failed its self-test").bold(), text(why)],
        State::Running {
            step,
            share,
            warning,
        } => {
            let width = usize::from(area.width.saturating_sub(2));
            let filled = (share * width as f64) as usize;
            let bar = "█".repeat(filled) + &"░".repeat(width - filled);
            vec![text(step).bold(), text(&bar), text(warning)]
        }
    };
    let margin = area.height.saturating_sub(4) / 2;
    cut(&mut area, margin);
    frame.render_widget(wrapped(lines).centered(), area);
}

fn draw_ending(frame: &mut Frame, mut area: Rect, ending: &Ending, size: Size) {
    let word = ending.verdict.word();
    let margin = area.height.saturating_sub(13) / 2;
    cut(&mut area, margin);
    let letters = match size {
        Size::Tall => Some((PixelSize::Full, 8, 8)),
        Size::Wide => Some((PixelSize::HalfHeight, 8, 4)),
        Size::Narrow => Some((PixelSize::Quadrant, 4, 4)),
        Size::Word | Size::Row => None,
    };
    if let Some((pixels, width, height)) = letters {
        // RETRY fits 38 columns only because its last two are blank.
        let place = cut(&mut area, height);
        let place = place.centered_horizontally(Constraint::Length(width * word.len() as u16));
        let letters = BigText::builder()
            .pixel_size(pixels)
            .lines(vec![word.into()])
            .build();
        frame.render_widget(letters, place);
    } else {
        frame.render_widget(text(word).bold().centered(), cut(&mut area, 1));
    }
    if ending.is_unprotected {
        let warning = text(&format!("!! {UNPROTECTED} !!")).bold().centered();
        frame.render_widget(warning, cut(&mut area, 1));
    }
    let lines = vec![text(&ending.advice).bold(), text(&ending.reason)];
    frame.render_widget(wrapped(lines).centered(), area);
}
