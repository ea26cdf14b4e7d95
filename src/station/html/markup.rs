//! The pieces that a page is made of. All text goes through `escape` here.

use crate::files::text;

pub fn escape(text: &str) -> String {
    text::escape(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

pub fn row(tag: &str, class: &str, cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let cells: String = cells
        .into_iter()
        .map(|cell| format!("<{tag}>{}</{tag}>", escape(cell.as_ref())))
        .collect();
    format!("<tr class=\"{class}\">{cells}</tr>\n")
}

/// Nothing, where there are no rows.
pub fn table(class: &str, rows: &str) -> String {
    if rows.is_empty() {
        return String::new();
    }
    format!("<table class=\"{class}\">\n{rows}</table>\n")
}

pub fn labelled(lines: &[(&str, String)]) -> String {
    let rows = lines
        .iter()
        .map(|(label, value)| row("td", "", [*label, value]));
    table("", &rows.collect::<String>())
}

/// Nothing, where there is no body.
pub fn section(title: &str, body: &str) -> String {
    if body.is_empty() {
        return String::new();
    }
    format!("<section>\n<h2>{}</h2>\n{body}</section>\n", escape(title))
}

pub fn svg(label: &str, width: f64, height: f64, shapes: &str) -> String {
    format!(
        "<svg role=\"img\" aria-label=\"{}\" width=\"{width}\" \
         viewBox=\"0 0 {width} {height}\">{shapes}</svg>\n",
        escape(label)
    )
}

pub fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    let text = escape(text);
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\">{text}</text>")
}

pub fn line(class: &str, points: impl IntoIterator<Item = (f64, f64)>) -> String {
    let points = Vec::from_iter(points.into_iter().map(|(x, y)| format!("{x:.0},{y:.1}")));
    format!(
        "<polyline class=\"{class}\" points=\"{}\"/>",
        points.join(" ")
    )
}

/// `tip` shows under the pointer.
pub fn dot(class: &str, (x, y): (f64, f64), tip: &str) -> String {
    format!(
        "<circle class=\"{class}\" cx=\"{x:.0}\" cy=\"{y:.1}\" r=\"3\"><title>{}</title></circle>",
        escape(tip)
    )
}

pub fn bar(class: &str, (x, y): (f64, f64), width: f64) -> String {
    format!("<rect class=\"{class}\" x=\"{x}\" y=\"{y}\" width=\"{width:.1}\" height=\"14\"/>")
}

/// For a label that has only so much room.
pub fn shortened(text: &str, most: usize) -> String {
    match text.chars().count() > most {
        true => text.chars().take(most - 1).chain(['…']).collect(),
        false => text.into(),
    }
}
