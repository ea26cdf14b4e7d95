//! Running charge and energy. What goes into the pack is positive.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::span;

/// The longest time between two samples that still counts as measured.
pub fn longest_step(interval_s: f64) -> f64 {
    (2.5 * interval_s).max(5.0)
}

/// A rate summed over time by the trapezoid rule. Nothing is guessed for a time that lacks a
/// value at either end.
#[derive(Debug, Clone, Copy, Default)]
pub struct Integral {
    /// In the rate's unit times hours. Neither is negative.
    pub inward: f64,
    pub outward: f64,
    pub uncovered_s: f64,
    has_value: bool,
    /// The rate at the latest sample.
    rate: Option<f64>,
}

impl Integral {
    fn step(&mut self, seconds: f64, rate: Option<f64>, is_gap: bool) {
        let hours = seconds / 3600.0;
        match self.rate.zip(rate).filter(|_| !is_gap) {
            Some((before, now)) if before * now < 0.0 => {
                let share = before / (before - now);
                self.add(before / 2.0 * share * hours);
                self.add(now / 2.0 * (1.0 - share) * hours);
            }
            Some((before, now)) => self.add(before.midpoint(now) * hours),
            None => self.uncovered_s += seconds,
        }
        self.has_value |= rate.is_some();
        self.rate = rate;
    }

    pub(super) fn add(&mut self, amount: f64) {
        self.has_value = true;
        self.inward += amount.max(0.0);
        self.outward += (-amount).max(0.0);
    }

    /// `None` until there has been a value.
    pub fn net(&self) -> Option<f64> {
        self.has_value.then_some(self.inward - self.outward)
    }

    /// Whether the latest sample had a value.
    pub fn is_live(&self) -> bool {
        self.rate.is_some()
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub mah: Integral,
    pub wh: Integral,
}

impl Totals {
    /// The columns of a log that has totals.
    pub const COLUMNS: [&str; 3] = ["charge_mah", "energy_wh", "uncovered_s"];

    /// Takes a sample that came `seconds` after the one before.
    pub fn step(&mut self, seconds: f64, ma: Option<f64>, mv: Option<f64>, is_gap: bool) {
        self.mah.step(seconds, ma, is_gap);
        self.wh
            .step(seconds, ma.zip(mv).map(|(ma, mv)| ma * mv / 1e6), is_gap);
    }

    /// The time that the charge, the energy or both leave out.
    pub fn uncovered_s(&self) -> f64 {
        match self.wh.net() {
            Some(_) => self.wh.uncovered_s.max(self.mah.uncovered_s),
            None => self.mah.uncovered_s,
        }
    }

    pub fn to_csv(&self) -> [String; 3] {
        let cell = |value: Option<f64>, digits| {
            value.map_or(String::new(), |value| {
                format!("{:.digits$}", rounded(value, digits))
            })
        };
        // Finer than three digits, which a spreadsheet may take for thousands.
        [
            cell(self.mah.net(), 4),
            cell(self.wh.net(), 6),
            cell(Some(self.uncovered_s()), 3),
        ]
    }

    /// Labels and values for people. Empty if no current was ever read.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let line = |label, sum: &Integral, show: fn(f64) -> String| {
            let mut text = show(sum.net()?);
            if show(sum.inward) != show(0.0) && show(sum.outward) != show(0.0) {
                text += &format!(" ({} in, {} out)", show(sum.inward), show(sum.outward));
            }
            Some((label, text))
        };
        let charge = line("charge", &self.mah, show_mah);
        let uncovered = (charge.is_some() && self.uncovered_s() > 0.0)
            .then(|| ("not covered", span::show(self.uncovered_s())));
        [charge, line("energy", &self.wh, show_wh), uncovered]
            .into_iter()
            .flatten()
            .collect()
    }
}

pub fn show_mah(mah: f64) -> String {
    let digits = if mah.abs() < 100.0 { 2 } else { 1 };
    format!("{:.digits$} mAh", rounded(mah, digits))
}

pub fn show_wh(wh: f64) -> String {
    let digits = if wh.abs() < 1.0 { 4 } else { 3 };
    format!("{:.digits$} Wh", rounded(wh, digits))
}

/// Never -0.
fn rounded(value: f64, digits: usize) -> f64 {
    let scale = 10f64.powi(digits as i32);
    (value * scale).round() / scale + 0.0
}

impl Serialize for Totals {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [charge, energy, uncovered] = Self::COLUMNS;
        let mut totals = serializer.serialize_struct("Totals", 7)?;
        for (keys, sum, digits) in [
            ([charge, "charged_mah", "discharged_mah"], self.mah, 4),
            ([energy, "charged_wh", "discharged_wh"], self.wh, 6),
        ] {
            let values = [sum.inward - sum.outward, sum.inward, sum.outward];
            for (key, value) in keys.into_iter().zip(values) {
                totals.serialize_field(key, &sum.has_value.then(|| rounded(value, digits)))?;
            }
        }
        totals.serialize_field(uncovered, &rounded(self.uncovered_s(), 3))?;
        totals.end()
    }
}
