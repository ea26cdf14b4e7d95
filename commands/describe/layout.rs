//! Rows as a list, as cards and as Markdown.

use packctl::unstable::template::wrap;

use super::row::Row;
use crate::output::columns;

/// Of the terminal that the list and the cards fit.
const WIDTH: usize = 100;
const GAP: usize = 2;
const CARD_INDENT: usize = "  description".len() + GAP;

fn width(text: &str) -> usize {
    text.chars().count()
}

/// A line of columns for each row, with its description and its notes beneath.
pub fn list(rows: &[Row]) -> String {
    let shows_access = rows.iter().any(|row| row.access != "read/write");
    let cells = |[at, name, access, kind]: [&str; 4]| -> Vec<String> {
        let access = Some(access).filter(|_| shows_access);
        let shown = [Some(at), Some(name), access, Some(kind)];
        shown.into_iter().flatten().map(String::from).collect()
    };
    let headings = cells(["at", "name", "access", "type"]);
    let starts: Vec<_> = rows
        .iter()
        .map(|row| cells([&row.at, row.name, row.access, &row.kind]))
        .collect();
    let widest = |column: usize| {
        let all = starts.iter().chain([&headings]);
        GAP + all.map(|cells| width(&cells[column])).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..headings.len()).map(widest).collect();
    let padded = |cells: &[String]| -> String {
        let pad = |(cell, width): (&String, &usize)| format!("{cell:width$}");
        cells.iter().zip(&widths).map(pad).collect()
    };
    let indent = " ".repeat(widths[0] + GAP);
    let mut lines = vec![padded(&headings) + "values"];
    for (row, start) in rows.iter().zip(&starts) {
        lines.extend(with_values(padded(start), &row.values));
        for text in [row.description, &remarks(row)] {
            let wrapped = wrap(text, WIDTH - indent.len());
            lines.extend(wrapped.iter().map(|line| format!("{indent}{line}")));
        }
    }
    lines.join("\n")
}

/// Long lists of bits and states go down the page, and move left where they must.
fn with_values(start: String, values: &[String]) -> Vec<String> {
    let one_line = format!("{start}{}", values.join(", "));
    if width(&one_line) <= WIDTH {
        return vec![one_line.trim_end().into()];
    }
    let widest = values.iter().map(|value| width(value)).max().unwrap_or(0);
    let column = width(&start).min(WIDTH.saturating_sub(widest));
    let indented = |value: &String| format!("{:column$}{value}", "");
    let (first, rest) = match values {
        [first, rest @ ..] if column == width(&start) => (start + first, rest),
        _ => (start.trim_end().into(), values),
    };
    std::iter::once(first)
        .chain(rest.iter().map(indented))
        .collect()
}

fn remarks(row: &Row) -> String {
    match (row.default.as_str(), row.notes.as_str()) {
        ("", "") => String::new(),
        ("", notes) => format!("({notes})"),
        (default, "") => format!("(default {default})"),
        (default, notes) => format!("(default {default}; {notes})"),
    }
}

pub fn card(row: &Row) -> String {
    let prose = |text| wrap(text, WIDTH - CARD_INDENT).join("\n");
    let entries = [
        ("at", row.at.clone()),
        ("name", row.name.into()),
        ("description", prose(row.description)),
        ("access", row.access.into()),
        ("type", row.kind.clone()),
        ("values", row.values.join("\n")),
        ("default", row.default.clone()),
        ("notes", prose(&row.notes)),
    ];
    let given = entries.into_iter().filter(|(_, text)| !text.is_empty());
    columns(given.map(|(heading, text)| vec![format!("  {heading}"), text]))
}

/// The last column is there only where some row has a description.
pub fn markdown(rows: &[Row]) -> String {
    #[rustfmt::skip]
    const HEADINGS: [&str; 8] =
        ["at", "name", "access", "type", "values", "default", "notes", "description"];
    let is_undescribed = rows.iter().all(|row| row.description.is_empty());
    let count = HEADINGS.len() - usize::from(is_undescribed);
    let line = |cells: [&str; 8]| format!("| {} |\n", cells[..count].join(" | "));
    let body = rows.iter().map(|row| {
        line([
            &row.at,
            row.name,
            row.access,
            &row.kind,
            &row.values.join(", "),
            &row.default,
            &row.notes,
            row.description,
        ])
    });
    [line(HEADINGS), line(["---"; 8])]
        .into_iter()
        .chain(body)
        .collect()
}
