//! Shares the screen among the slots, for the largest letters that fit.

use ratatui::layout::Rect;

/// How a tile shows its verdict, smallest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    Row,
    Word,
    Narrow,
    Wide,
    Tall,
}

const ROW_WIDTH: u16 = 16;
/// The least width and height of each, with its border.
const LEAST: [(Size, u16, u16); 5] = [
    (Size::Tall, 40, 15),
    (Size::Wide, 40, 9),
    (Size::Narrow, 22, 8),
    (Size::Word, 20, 5),
    (Size::Row, ROW_WIDTH, 1),
];

pub struct Grid {
    pub size: Size,
    /// In reading order. There are fewer than the slots where not even a row each fits.
    pub places: Vec<Rect>,
}

impl Grid {
    pub fn new(area: Rect, slots: usize) -> Self {
        let slots = u16::try_from(slots).unwrap_or(u16::MAX).max(1);
        let tile = |columns: u16| (area.width / columns, area.height / slots.div_ceil(columns));
        let rated = (1..=slots).filter_map(|columns| {
            let (width, height) = tile(columns);
            let (size, ..) = LEAST
                .iter()
                .find(|least| width >= least.1 && height >= least.2)?;
            let shape = match size {
                Size::Row => width,
                _ => width.min(height.saturating_mul(4)),
            };
            Some((*size, shape, columns))
        });
        let crowded = (Size::Row, 0, (area.width / ROW_WIDTH).max(1));
        let (size, _, columns) = rated.max().unwrap_or(crowded);
        let (width, height) = tile(columns);
        let height = if size == Size::Row { 1 } else { height };
        let count = slots.min(columns.saturating_mul(area.height / height));
        let place = |index: u16| {
            let (column, row) = (index % columns, index / columns);
            Rect::new(
                area.x + column * width,
                area.y + row * height,
                width,
                height,
            )
        };
        Self {
            size,
            places: (0..count).map(place).collect(),
        }
    }
}
