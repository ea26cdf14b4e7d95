//! A report as text and as JSON.

use std::path::Path;

use packctl::unstable::report::{Event, Figures, Found, Link, Report, Series, Statistics};
use serde_json::{Value, json};

use crate::output::{Output, columns, labelled, table};

pub fn figures(report: &Report) -> Output {
    with_figures(Output::text(&tables(report)), report)
}

pub fn unit(report: &Report, history: &[Event], found: Option<&Found>) -> Output {
    let mut parts = Vec::from_iter(found.map(|found| {
        let sign = found.known_by.unwrap_or_default().replace('_', " ");
        let text = format!(
            "by its {sign}, this pack is on record as {}",
            found.serials.join(", ")
        );
        columns([vec![text]])
    }));
    parts.extend(history.iter().map(event));
    parts.push(tables(report));
    let output = with_figures(Output::text(&parts.join("\n\n")), report).with("history", history);
    match found {
        Some(found) => output.with("pack", found),
        None => output,
    }
}

/// For a pack that no record names.
pub fn stranger(found: &Found, folder: &Path) -> Output {
    let text = match found.has_identity {
        true => format!("{} holds no record of this pack", folder.display()),
        false => "this pack has no calibration or stored serial to know it by; \
                  give its label's number with --serial"
            .into(),
    };
    Output::text(&columns([vec![text]]))
        .with("pack", found)
        .with("history", json!([]))
}

fn event(event: &Event) -> String {
    let links = |links: &[Link]| {
        let named = |link: &Link| match &link.serial {
            Some(serial) => format!("{serial} ({})", link.id),
            None => link.id.clone(),
        };
        Vec::from_iter(links.iter().map(named)).join(", ")
    };
    let text = |text: &Option<String>| text.clone().unwrap_or_default();
    let time = event.started.parse::<jiff::Timestamp>();
    let time = time.map_or(event.started.clone(), |time| format!("{time:.0}"));
    let mut lines = vec![
        ("  cause", text(&event.cause)),
        ("  message", text(&event.message)),
        ("  product", text(&event.product)),
        ("  station", text(&event.station)),
        ("  slot", text(&event.slot)),
        ("  operator", text(&event.operator)),
        ("  lot", text(&event.lot)),
        (
            "  rework",
            if event.rework { "recalibrated" } else { "" }.into(),
        ),
        ("  overrules", links(&event.reassigned)),
        ("  overruled by", links(&event.overruled_by)),
        ("  not tested", event.not_tested.join(", ")),
        ("  record", event.record.clone()),
    ];
    lines.retain(|(_, value)| !value.is_empty());
    let heading = columns([vec![time, event.serial.clone(), event.outcome.clone()]]);
    format!("{heading}\n{}", labelled(lines))
}

fn tables(report: &Report) -> String {
    let mut summary = report.summary();
    let filters = report.filter.text();
    summary.extend((!filters.is_empty()).then_some(("filters", filters)));
    let mut tables = vec![labelled(summary)];
    for product in &report.products {
        if report.products.len() > 1 {
            let mut lines = vec![("product", product.product_name().to_string())];
            lines.extend(report.summary_of(product));
            tables.push(labelled(lines));
        }
        let causes = product.causes_by_count();
        if !causes.is_empty() {
            let rows = causes
                .iter()
                .map(|(cause, count)| vec![count.to_string(), cause.to_string()]);
            tables.push(table(&["failures", "cause"], rows));
        }
        let series = report.series_of(product);
        if !series.is_empty() {
            let rows = series.iter().map(|series| series.statistics().cells());
            tables.push(table(&Statistics::HEADINGS, rows));
        }
    }
    tables.join("\n\n")
}

/// The keys that the whole report and each product have alike.
fn keys(figures: &Figures, series: &[Series]) -> [(&'static str, Value); 9] {
    [
        ("records", json!(figures.total())),
        ("attempts", json!(figures.attempts)),
        ("units", json!(figures.unit_count())),
        ("first_pass_yield", json!(figures.first.percent())),
        ("final_yield", json!(figures.last.percent())),
        ("causes", json!(figures.causes)),
        ("cycle_time", json!(figures.cycle_times.statistics())),
        (
            "measurements",
            json!(Vec::from_iter(series.iter().map(Series::statistics))),
        ),
        ("product", json!(figures.product)),
    ]
}

fn with_figures(output: Output, report: &Report) -> Output {
    let [released @ .., (_, product)] = keys(&report.overall, &report.measurements);
    let of_product = |figures| Value::from_iter(keys(figures, report.series_of(figures)));
    let period = report
        .period()
        .map(|(from, to)| json!({"from": from, "to": to}));
    let output = output.with("simulated", report.simulated);
    released
        .into_iter()
        .fold(output, |output, (key, value)| output.with(key, value))
        .with("unfinished", report.unfinished())
        .with("damaged", &report.damaged)
        .with("left_out", report.left_out)
        .with("product", product)
        .with(
            "products",
            Value::from_iter(report.products.iter().map(of_product)),
        )
        .with("period", period)
        .with("stations", report.stations())
        .with("filters", Value::from_iter(report.filter.terms()))
}
