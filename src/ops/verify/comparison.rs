//! One reading beside its reference.

use serde::Serialize;

use crate::bench::{Reference, Tolerances};
use crate::chip::Vitals;
use crate::chip::capabilities::Comparable;
use crate::field::Field;
use crate::field::quantity::tidy;

#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub name: &'static str,
    pub reference: f64,
    /// Absent where the chip gave no value, which fails.
    pub reading: Option<f64>,
    pub error: Option<f64>,
    pub limit: f64,
    pub unit: &'static str,
    pub pass: bool,
}

fn hundredths(value: f64) -> f64 {
    tidy((value * 100.0).round() / 100.0)
}

impl Comparison {
    pub(super) fn new(
        name: &'static str,
        unit: &'static str,
        reference: f64,
        reading: Option<f64>,
        limit: f64,
    ) -> Self {
        let (reference, reading, limit) = (
            hundredths(reference),
            reading.map(hundredths),
            hundredths(limit),
        );
        let error = reading.map(|reading| hundredths(reading - reference));
        Self {
            name,
            reference,
            reading,
            error,
            limit,
            unit,
            pass: error.is_some_and(|error| error.abs() <= limit),
        }
    }

    /// The error in limits.
    pub(super) fn share(&self) -> f64 {
        self.error.map_or(f64::INFINITY, |error| {
            error.abs() / self.limit.max(f64::EPSILON)
        })
    }

    pub(super) fn describe(&self) -> String {
        let Self {
            name, limit, unit, ..
        } = self;
        match self.error {
            Some(error) => format!("{name} is {error:+} {unit} off (limit {limit} {unit})"),
            None => format!("{name} has no value"),
        }
    }
}

/// What a reading should be, by the bench.
pub struct Expectation {
    pub field: &'static Field,
    reference: f64,
    limit: f64,
}

impl Expectation {
    /// The cells come first.
    pub fn all(
        vitals: &Vitals,
        comparable: &Comparable,
        bench: &Reference,
        tolerances: &Tolerances,
    ) -> Vec<Self> {
        let mut rows = Vec::new();
        let mut expect = |field, reference, limit| {
            rows.push(Self {
                field,
                reference,
                limit,
            })
        };
        for (cell, mv) in vitals.cells.iter().zip(&bench.cells_mv) {
            expect(cell, *mv, tolerances.cell_mv);
        }
        let stack = comparable
            .totals
            .iter()
            .map(|total| (*total, bench.stack_mv()));
        for (field, mv) in stack.chain(comparable.terminals.map(|field| (field, bench.pack_mv))) {
            expect(field, mv, mv * tolerances.pack_percent / 100.0);
        }
        if comparable.gauges {
            expect(
                vitals.current,
                -bench.discharge_ma,
                tolerances.of_current(bench.discharge_ma),
            );
        }
        if let Some(celsius) = bench.temperature_c {
            expect(vitals.temperature, celsius, tolerances.temperature_c);
        }
        rows
    }

    pub fn against(&self, reading: Option<f64>) -> Comparison {
        let unit = self.field.quantity_unit().symbol();
        Comparison::new(self.field.name, unit, self.reference, reading, self.limit)
    }
}
