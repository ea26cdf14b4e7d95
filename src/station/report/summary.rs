//! A report's figures as labelled lines, and as CSV.

use std::collections::BTreeSet;
use std::io;

use jiff::Timestamp;

use super::filter::{listed, period};
use super::{Figures, Report, Series, Statistics, Tally};
use crate::files::text;

type Lines = Vec<(&'static str, String)>;

impl Report {
    /// When the first attempt began, and the last.
    pub fn period(&self) -> Option<(Timestamp, Timestamp)> {
        period(self.selected())
    }

    pub fn stations(&self) -> Vec<&str> {
        let stations = self
            .selected()
            .filter_map(|attempt| attempt.station.as_deref());
        stations.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// What the report covers.
    pub fn scope(&self) -> Lines {
        let minute = |time: Timestamp| time.strftime("%Y-%m-%d %H:%M");
        let period = self
            .period()
            .map(|(from, to)| format!("{} to {} UTC", minute(from), minute(to)));
        let products: Vec<_> = self.products.iter().map(Figures::product_name).collect();
        let or = |text: String, word: &str| if text.is_empty() { word.into() } else { text };
        vec![
            ("period", period.unwrap_or("unknown".into())),
            ("stations", or(listed(&self.stations()), "unknown")),
            ("products", listed(&products)),
            ("filters", or(self.filter.text(), "none")),
        ]
    }

    /// The headline figures, each with its label.
    pub fn summary(&self) -> Lines {
        let mut rows = self.summary_of(&self.overall);
        let unfinished = self.unfinished();
        if !unfinished.is_empty() {
            rows.push(("unfinished", listed(&unfinished)));
        }
        let refused = self.selected().filter(|attempt| attempt.is_of_other_pack);
        if let count @ 1.. = refused.count() {
            rows.push((
                "duplicates",
                format!("{count} refused, which no yield counts"),
            ));
        }
        if self.left_out > 0 {
            let other_kind = if self.simulated { "real" } else { "simulated" };
            rows.push((
                "left out",
                format!("{} {other_kind} records", self.left_out),
            ));
        }
        rows
    }

    pub fn summary_of(&self, figures: &Figures) -> Lines {
        let kind = if self.simulated { "simulated" } else { "real" };
        let attempts = figures.attempts.iter();
        let attempts = Vec::from_iter(attempts.map(|(word, count)| format!("{count} {word}")));
        let percent = |tally: Tally| tally.percent().map_or("-".into(), |own| format!("{own} %"));
        let mut rows = vec![
            (
                "records",
                format!("{} {kind}: {}", figures.total(), attempts.join(", ")),
            ),
            ("units", figures.unit_count().to_string()),
            ("first-pass yield", percent(figures.first)),
            ("final yield", percent(figures.last)),
        ];
        rows.extend(cycle_time_text(figures).map(|text| ("cycle time", text)));
        rows
    }

    pub fn is_csv(start: &[u8]) -> bool {
        start.starts_with(b"kind,simulated,name,")
    }

    /// One table: the measurements, then the cycle time, yields and causes in its `mean` and
    /// `count` columns.
    pub fn to_csv(&self) -> io::Result<Vec<u8>> {
        let mut csv = csv::Writer::from_writer(Vec::new());
        let headings = ["kind", "simulated"].iter().chain(&Statistics::HEADINGS);
        csv.write_record(headings.chain(&["product"]))?;
        for row in self.statistics() {
            csv.write_record(self.csv_cells("measurement", row))?;
        }
        for (kind, row) in rows_of(&self.overall) {
            csv.write_record(self.csv_cells(kind, row))?;
        }
        // Under kinds of their own, so that a reader of `yield` still finds the folder's alone.
        if self.products.len() > 1 {
            for (kind, row) in self.products.iter().flat_map(rows_of) {
                csv.write_record(self.csv_cells(&format!("product_{kind}"), row))?;
            }
        }
        csv.into_inner().map_err(|failure| failure.into_error())
    }

    fn csv_cells(&self, kind: &str, row: Statistics) -> Vec<String> {
        let escaped = Statistics {
            name: text::csv_text(&row.name),
            unit: text::csv_text(&row.unit),
            ..row
        };
        let mut cells = vec![kind.into(), self.simulated.to_string()];
        cells.extend(escaped.cells());
        cells.push(text::csv_text(&escaped.product.unwrap_or_default()));
        cells
    }
}

fn cycle_time_text(figures: &Figures) -> Option<String> {
    let times = figures.cycle_times.statistics();
    Some(format!(
        "mean {:.2} s, from {:.2} to {:.2} s",
        times.mean?, times.min?, times.max?
    ))
}

fn rows_of(figures: &Figures) -> Vec<(&'static str, Statistics)> {
    let blank = |name: &str, unit| Statistics {
        product: figures.product.clone(),
        ..Series::new(name, unit).statistics()
    };
    let of_yield = |name, tally: Tally| Statistics {
        count: tally.count,
        mean: tally.percent(),
        ..blank(name, "%")
    };
    let cycle_time = Statistics {
        unit: "s".into(),
        ..figures.cycle_times.statistics()
    };
    let mut rows = vec![
        ("cycle_time", cycle_time),
        ("yield", of_yield("first_pass_yield", figures.first)),
        ("yield", of_yield("final_yield", figures.last)),
    ];
    for (cause, failed) in figures.causes_by_count() {
        let count = failed as usize;
        rows.push((
            "cause",
            Statistics {
                count,
                failed,
                ..blank(cause, "")
            },
        ));
    }
    rows
}
