use std::collections::BTreeSet;
use std::time::Duration;

use packctl::unstable::sim::Simulator;
use packctl::unstable::watch::{Request, Watch};
use packctl::unstable::{Connection, Options, Search};
use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::view::View;

const BALANCING: &str = "chip=raj240100,current-ma=2000,cell-mv=4000,first-cell-mv=4090";

/// After a few minutes of a simulated pack.
fn view(options: &str) -> View {
    let link = Connection::simulated(Simulator::new(options, None, None).unwrap()).link;
    let pack = Search::usual_for(None)
        .open(link, Options::default())
        .unwrap();
    let mut view = View::new(&pack, true);
    let request = Request {
        interval: Duration::from_secs(11),
        duration: Some(Duration::from_secs(5400)),
        until: vec!["any cell > 4.25 V".into()],
        is_drawn: true,
        ..Request::default()
    };
    let mut watch = Watch::new(pack, &request).unwrap();
    for _ in 0..14 {
        view.take(watch.take().unwrap(), &watch);
        watch.wait_until(watch.next_due()).unwrap();
    }
    view
}

fn screen(view: &View, width: u16, height: u16) -> Vec<String> {
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| view.draw(frame)).unwrap();
    let cells = terminal.backend().buffer().content();
    let rows = cells.chunks(usize::from(width).max(1));
    rows.map(|row| row.iter().map(|cell| cell.symbol()).collect())
        .collect()
}

/// Each word with a digit in it, and any unit after it.
fn numbers(screen: &[String]) -> BTreeSet<String> {
    let units = ["mV", "V", "mA", "mAh", "Wh", "°C", "%", "s", "min", "h"];
    let mut numbers = BTreeSet::new();
    for row in screen {
        let words = row.split(|c: char| !c.is_ascii_alphanumeric() && !"-+.:°%_".contains(c));
        let words = Vec::from_iter(words.chain([""]));
        for pair in words
            .windows(2)
            .filter(|pair| pair[0].contains(|c: char| c.is_ascii_digit()))
        {
            let unit = if units.contains(&pair[1]) {
                pair[1]
            } else {
                ""
            };
            numbers.insert(format!("{} {unit}", pair[0].trim_end_matches(':')));
        }
    }
    numbers
}

#[test]
fn no_window_shows_part_of_a_number() {
    for options in [
        BALANCING,
        "chip=raj240100,current-ma=-19000,cut=230",
        "chip=raa457100,auto-charge",
    ] {
        let view = view(options);
        let whole = numbers(&screen(&view, 250, 90));
        assert!(whole.len() > 10, "{whole:?}");
        let widths = (0..=72).chain([80, 91, 100, 109, 110, 111, 130, 159, 160]);
        let sizes = widths
            .flat_map(|width| [0, 1, 2, 5, 15, 16, 17, 19, 24, 34].map(|height| (width, height)));
        for (width, height) in
            sizes.chain((0..=45).flat_map(|height| [(30, height), (64, height), (110, height)]))
        {
            let screen = screen(&view, width, height);
            let cut = Vec::from_iter(
                numbers(&screen)
                    .into_iter()
                    .filter(|own| !whole.contains(own)),
            );
            assert!(
                cut.is_empty(),
                "{cut:?} at {width} × {height}:\n{}",
                screen.join("\n")
            );
        }
    }
}

#[test]
fn the_extremes_and_balancing_are_marked_in_words_at_every_size() {
    let view = view(BALANCING);
    for (width, height, high, low) in [
        (200, 60, "highest balancing", " lowest "),
        (80, 24, "high bal", " low "),
        (64, 16, "high bal", " low "),
        (40, 8, "highest cell 1:", "lowest cell "),
    ] {
        let screen = screen(&view, width, height);
        let marked = Vec::from_iter(screen.iter().filter(|row| row.contains(high)));
        assert!(
            matches!(marked[..], [row] if row.contains(" 1 41") || row.contains(" 1: 41")),
            "{screen:#?}"
        );
        assert!(
            screen
                .iter()
                .any(|row| row.contains(low) && row.contains(" 40")),
            "{screen:#?}"
        );
    }
    assert!(
        !screen(&self::view("chip=sbs"), 200, 60)
            .concat()
            .contains("balancing")
    );
}

#[test]
fn imbalance_is_named_as_doctor_judges_it() {
    for (first_mv, word) in [
        (3740, None),
        (3760, Some(" unbalanced")),
        (3540, Some("BADLY")),
    ] {
        let view = view(&format!("cell-mv=3700,first-cell-mv={first_mv}"));
        let screen = screen(&view, 80, 24).concat();
        assert_eq!(
            [" unbalanced", "BADLY"]
                .into_iter()
                .find(|own| screen.contains(own)),
            word
        );
    }
}

#[test]
fn a_large_window_is_filled() {
    let screen = screen(&view(BALANCING), 200, 60);
    for name in [
        "voltage",
        "current",
        "cells",
        "temperature",
        "charge",
        "spread",
    ] {
        let title = format!("┌ {name} ");
        assert!(screen.iter().any(|row| row.contains(&title)), "{name}");
    }
    let is_edge = |c: char| "│┌┐└┘".contains(c);
    assert!(
        screen[1..]
            .iter()
            .all(|row| row.starts_with(is_edge) && row.ends_with(is_edge))
    );
}
