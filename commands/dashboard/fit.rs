//! Text is placed whole or not at all, since the start of a number reads as another number.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::{Block, Paragraph};

const BETWEEN_ITEMS: &str = "   ";

/// A label with its value, in the pieces between which a line may break.
pub type Item = Vec<Line<'static>>;

/// Lays items out in order. One with a piece too wide for a line is left out.
pub fn flow(items: &[Item], width: u16, height: u16) -> Vec<Line<'static>> {
    let mut lines: Vec<Line> = Vec::new();
    for item in items {
        let own = wrap(item, width.into());
        let joined = |last: &Line| last.width() + BETWEEN_ITEMS.len() + own[0].width();
        let has_room = lines.len() + own.len() <= height.into();
        match lines.last_mut() {
            Some(last) if own.len() == 1 && joined(last) <= width.into() => {
                last.push_span(BETWEEN_ITEMS);
                last.spans.extend(own[0].spans.clone());
            }
            _ if has_room => lines.extend(own),
            _ => {}
        }
    }
    lines
}

/// As [`flow`], with each item on lines of its own.
pub fn stack(items: &[Item], width: u16, height: u16) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    for item in items {
        let own = wrap(item, width.into());
        if lines.len() + own.len() <= height.into() {
            lines.extend(own);
        }
    }
    lines
}

pub fn wrap(item: &Item, width: usize) -> Vec<Line<'static>> {
    let mut lines: Vec<Line> = Vec::new();
    if item.iter().any(|piece| piece.width() > width) {
        return lines;
    }
    for piece in item {
        match lines.last_mut() {
            Some(last) if last.width() + 1 + piece.width() <= width => {
                last.push_span(" ");
                last.spans.extend(piece.spans.clone());
            }
            _ => lines.push(piece.clone()),
        }
    }
    lines
}

/// The first of `choices` that fits in the border of `area`.
pub fn title(choices: impl IntoIterator<Item = Line<'static>>, area: Rect) -> Line<'static> {
    let room = usize::from(area.width.saturating_sub(2));
    let mut choices = choices.into_iter();
    choices
        .find(|choice| choice.width() <= room)
        .unwrap_or_default()
}

/// The width and height inside a border.
pub fn inside(area: Rect) -> (u16, u16) {
    (area.width.saturating_sub(2), area.height.saturating_sub(2))
}

/// `lines` must have been fitted to the inside of `area`.
pub fn panel(frame: &mut Frame, area: Rect, name: &'static str, lines: Vec<Line>) {
    if area.height > 2 {
        let block = Block::bordered().title(title([name.into()], area));
        frame.render_widget(Paragraph::new(lines).block(block), area);
    }
}
