//! The dashboard's labelled values, each list with the most needed first.

use packctl::unstable::findings::Level;
use packctl::unstable::text::escape;
use packctl::unstable::watch::totals::{Integral, show_mah, show_wh};
use packctl::unstable::watch::{BALANCING, Sample, span};
use packctl::unstable::{Field, Unit};
use packctl::{Reading, Value};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};

use super::fit::Item;
use super::view::{View, label};

pub fn labelled(label: &str, value: String, style: Style) -> Item {
    let value = Span::styled(value, style.bold());
    vec![Line::from(vec![format!("{label}: ").into(), value])]
}

fn item(text: String, style: Style) -> Item {
    vec![Span::styled(text, style).into()]
}

fn plain(label: &str, value: String) -> Item {
    labelled(label, value, Style::new())
}

/// Pieces that may go on separate lines. A number stays with the word after it, its unit.
pub fn words(text: &str, style: Style) -> Item {
    let mut pieces: Vec<String> = Vec::new();
    for word in escape(text).split_whitespace() {
        match pieces.last_mut() {
            Some(last) if is_number(last) => *last += &format!(" {word}"),
            _ => pieces.push(word.into()),
        }
    }
    pieces
        .into_iter()
        .map(|piece| Span::styled(piece, style).into())
        .collect()
}

fn is_number(piece: &str) -> bool {
    let word = piece.rsplit([' ', '<', '>', '=']).next().unwrap_or(piece);
    word.parse::<f64>().is_ok()
}

impl View {
    /// What must be known before any value is believed.
    pub fn caveat_items(&self) -> Vec<Item> {
        let mut items = Vec::new();
        if let Some(error) = self.latest.as_ref().and_then(Sample::error) {
            let trouble = format!("NO DATA: {}", error.code().word());
            items.push(item(trouble, self.colour(Color::Red).bold()));
        }
        if self.simulated {
            items.push(item("simulated".into(), Style::new().bold()));
        }
        items
    }

    pub fn title_items(&self) -> Vec<Item> {
        let name = format!("{} at 0x{:02X}", self.chip, self.address);
        let elapsed = self
            .latest
            .as_ref()
            .map_or(0, |sample| sample.elapsed.as_secs());
        let mut time = span::show(elapsed as f64);
        if let Some(duration) = self.duration {
            time += &format!(" of {}", span::show(duration.as_secs_f64()));
        }
        vec![item(name, Style::new().bold()), item(time, Style::new())]
    }

    pub fn voltage_and_current(&self) -> Vec<Item> {
        vec![
            plain("voltage", self.shown(self.vitals.voltage, Unit::Millivolt)),
            plain("current", self.shown(self.vitals.current, Unit::Milliamp)),
        ]
    }

    /// With `in_detail`, also what went each way.
    pub fn total_items(&self, in_detail: bool) -> Vec<Item> {
        let totals = self.totals();
        let net = |sum: Integral, show: fn(f64) -> String| sum.net().map_or("-".into(), show);
        let mut items = vec![
            plain("charge", net(totals.mah, show_mah)),
            plain("energy", net(totals.wh, show_wh)),
        ];
        if totals.mah.net().is_none() {
            return items;
        }
        if totals.uncovered_s() > 0.0 {
            let time = span::show(totals.uncovered_s());
            items.insert(0, labelled("not covered", time, self.colour(Color::Yellow)));
        }
        if in_detail {
            let both = |mah, wh| format!("{}, {}", show_mah(mah), show_wh(wh));
            items.push(plain("charged", both(totals.mah.inward, totals.wh.inward)));
            items.push(match self.vitals.current.signed {
                true => plain("discharged", both(totals.mah.outward, totals.wh.outward)),
                false => plain("discharged", "not measured".into()),
            });
        }
        items
    }

    pub fn condition_items(&self) -> Vec<Item> {
        let item = |(text, found): &(String, Option<String>)| {
            let found = match found {
                Some(found) => words(&format!("({found})"), Style::new()),
                None => words("(no value)", self.colour(Color::Red)),
            };
            [
                vec!["until".into()],
                words(text, Style::new().bold()),
                found,
            ]
            .concat()
        };
        self.conditions.iter().map(item).collect()
    }

    /// Every reading that has no place of its own.
    pub fn state_items(&self) -> Vec<Item> {
        let own_place = self
            .vitals
            .cells
            .iter()
            .chain([&self.vitals.voltage, &self.vitals.current]);
        let is_as_asked = |field: &&&Field| {
            self.reading(field)
                .is_some_and(|own| own.field() == **field)
        };
        let mut seen: Vec<_> = own_place
            .filter(is_as_asked)
            .map(|field| field.name)
            .collect();
        seen.push(BALANCING);
        let mut items = Vec::new();
        for reading in self.latest.iter().flat_map(|sample| &sample.readings) {
            if !seen.contains(&reading.name()) {
                seen.push(reading.name());
                items.push(self.reading_item(reading));
            }
        }
        items
    }

    fn reading_item(&self, reading: &Reading) -> Item {
        if !matches!(reading.value(), Value::Number(_) | Value::Text(_)) {
            return plain(&label(reading), "-".into());
        }
        let value = reading.to_string();
        let style = match value.contains("ALARM") {
            true => self.colour(Color::Red),
            false => Style::new(),
        };
        let mut pieces = words(&value, style.bold());
        if let Some(first) = pieces.first_mut() {
            first
                .spans
                .insert(0, format!("{}: ", label(reading)).into());
        }
        pieces
    }

    /// The word and colour for a spread that `doctor` would report.
    pub fn imbalance(&self) -> Option<Span<'static>> {
        match self.balance.as_ref()?.level {
            Level::Fault => Some(
                "BADLY UNBALANCED"
                    .bold()
                    .patch_style(self.colour(Color::Red)),
            ),
            Level::Warning => Some("unbalanced".bold().patch_style(self.colour(Color::Yellow))),
            Level::Ok | Level::Note => None,
        }
    }
}
