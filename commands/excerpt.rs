//! The lines of a file that an error is about, with the places marked.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use packctl::unstable::Place;
use packctl::unstable::text::escape;

/// Empty where no line may be shown.
pub fn render(places: &[Place], has_colour: bool) -> String {
    let snippets: Vec<_> = places.iter().filter_map(snippet).collect();
    if snippets.is_empty() {
        return String::new();
    }
    let renderer = if has_colour {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    renderer.render(&[Group::with_level(Level::ERROR).elements(snippets)]) + "\n"
}

fn snippet(place: &Place) -> Option<Snippet<'static, annotate_snippets::Annotation<'static>>> {
    let text = place.text.as_deref()?;
    let span = place.span.clone().unwrap_or(0..text.len());
    let parts = [
        text.get(..span.start)?,
        text.get(span.clone())?,
        text.get(span.end..)?,
    ];
    let [before, marked, after] = parts.map(|part| escape(&part.replace('\t', " ")));
    let span = before.len()..before.len() + marked.len();
    Some(
        Snippet::source(before + &marked + &after)
            .line_start(place.line)
            .path(place.file.as_deref().map(escape))
            .annotation(AnnotationKind::Primary.span(span)),
    )
}
