//! A family's values for a new profile, and what they are worked out from.

use std::ops::RangeInclusive;

use crate::chip::Chip;
use crate::chip::cell::starting::{CHARGE_C, DISCHARGE_C};
use crate::chip::cell::{Cell, Chemistry};
use crate::error::{Result, fail};
use crate::field::{Field, Unit};

/// Settings that follow from the cells.
pub trait Propose: Sync {
    /// Fails, naming the cause, where no settings would make such a pack safe.
    fn draft(&self, chip: Chip, outline: &Outline) -> Result<Draft>;
}

/// All that is known of a pack that has no profile yet.
#[derive(Debug, Clone, Copy)]
pub struct Outline {
    /// In series.
    pub cells: usize,
    pub chemistry: Chemistry,
    /// Of one cell, or of one group in parallel.
    pub capacity_mah: f64,
}

impl Outline {
    /// A cell that nearly any datasheet allows: two hours to charge, and one to discharge.
    pub fn cell(&self) -> Cell {
        let starting = self.chemistry.starting();
        Cell {
            chemistry: Some(self.chemistry),
            max_mv: Some(starting.max),
            min_mv: Some(starting.min),
            capacity_mah: Some(self.capacity_mah),
            max_charge_ma: Some(self.charge_ma()),
            max_discharge_ma: Some(self.discharge_ma()),
            charge_c: CHARGE_C.map(Some),
            discharge_c: DISCHARGE_C.map(Some),
        }
    }

    pub fn charge_ma(&self) -> f64 {
        self.share(0.5)
    }

    pub fn discharge_ma(&self) -> f64 {
        self.share(1.0)
    }

    /// A share of the capacity, in mAh, or in mA as what flows in an hour.
    pub fn share(&self, share: f64) -> f64 {
        two_figures(share * self.capacity_mah)
    }

    pub fn require_cells(&self, chip: Chip, taken: RangeInclusive<usize>) -> Result<()> {
        if taken.contains(&self.cells) {
            return Ok(());
        }
        let taken = match taken.into_inner() {
            (1, 1) => "1 cell".into(),
            (least, most) => format!("{least} to {most} cells"),
        };
        fail!(UnsafeSettings, "the {chip} takes {taken} in series, not {}", self.cells;
            next "correct --cells or --chip; cells in parallel count as one")
    }

    pub fn require_capacity_at_most(&self, chip: Chip, most_mah: f64) -> Result<()> {
        if self.capacity_mah > most_mah {
            fail!(UnsafeSettings,
                "the {chip} stores a capacity of up to {most_mah} mAh, not {} mAh",
                self.capacity_mah;
                next "check --capacity and its unit; cells in series do not add to it");
        }
        Ok(())
    }
}

/// Rounds down to a whole number of two significant figures, so that no rating is passed.
pub fn two_figures(value: f64) -> f64 {
    // A share such as 0.7 × 100 may fall just short of its whole number.
    let whole = (value + 1e-6) as u64;
    let step = 10_u64.pow(whole.max(10).ilog10() - 1);
    (whole / step * step) as f64
}

/// A whole profile, not yet written out.
pub struct Draft {
    pub cell: Cell,
    /// What was taken for granted of the board and the bench, a sentence each.
    pub assumptions: Vec<String>,
    /// What may make this pack unfit, and packctl cannot judge.
    pub cautions: Vec<String>,
    /// What this chip needs before a real pack is provisioned.
    pub preparations: Vec<String>,
    /// Only suggested, since the board is not known.
    pub board: Option<Group>,
    pub settings: Vec<Group>,
    pub calibration: Group,
    pub limits: Vec<Line>,
    pub provision: Vec<Line>,
}

/// Lines that belong together, under a remark on them all.
pub struct Group {
    pub remark: String,
    pub lines: Vec<Line>,
}

impl Group {
    pub fn new(remark: impl Into<String>, lines: impl Into<Vec<Line>>) -> Self {
        Self {
            remark: remark.into(),
            lines: lines.into(),
        }
    }
}

#[derive(Clone)]
pub struct Line {
    pub key: &'static str,
    pub value: Value,
    pub comment: String,
    /// False for what the user may turn on.
    pub is_active: bool,
}

#[derive(Clone)]
pub enum Value {
    Quantity(f64, Unit),
    Text(String),
    /// What a field of flags or of hex digits stores.
    Raw(&'static Field, u32),
    List(Vec<Value>),
    Table(Vec<(&'static str, Value)>),
}

impl Value {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub fn between([min, max]: [f64; 2], unit: Unit) -> Self {
        Self::Table(vec![
            ("min", Self::Quantity(min, unit)),
            ("max", Self::Quantity(max, unit)),
        ])
    }

    /// A limit on flags, where `state` is `set` or `clear`.
    pub fn flags(state: &'static str, names: &[&str]) -> Self {
        let names = names.iter().copied().map(Self::text).collect();
        Self::Table(vec![(state, Self::List(names))])
    }
}

impl Line {
    pub fn new(key: &'static str, value: Value, comment: impl Into<String>) -> Self {
        Self {
            key,
            value,
            comment: comment.into(),
            is_active: true,
        }
    }

    /// `value` is in the field's own unit.
    pub fn quantity(field: &'static Field, value: f64) -> Self {
        Self::setting(field, Value::Quantity(value, field.quantity_unit()))
    }

    pub fn table(row: &'static Field, values: &[f64]) -> Self {
        let element = |value: &f64| Value::Quantity(*value, row.quantity_unit());
        Self::setting(row, Value::List(values.iter().map(element).collect()))
    }

    pub fn text(field: &'static Field, text: impl Into<String>) -> Self {
        Self::setting(field, Value::text(text))
    }

    pub fn raw(field: &'static Field, raw: u32) -> Self {
        Self::setting(field, Value::Raw(field, raw))
    }

    fn setting(field: &'static Field, value: Value) -> Self {
        Self::new(field.name, value, field.description)
    }

    pub fn commented_out(self) -> Self {
        Self {
            is_active: false,
            ..self
        }
    }
}

/// The limit on the temperature at the end of the line.
pub fn room_temperature(reading: &'static Field) -> Line {
    let room = Value::between([15.0, 35.0], Unit::Celsius);
    Line::new(reading.name, room, "A pack at room temperature.")
}
