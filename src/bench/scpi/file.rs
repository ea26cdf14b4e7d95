//! A bench file: SCPI instruments by role, and the bench's ceilings and times.

use std::path::Path;
use std::time::Duration;

use super::Role;
use super::instrument::Instrument;
use crate::error::Result;
use crate::field::Unit;
use crate::field::document::{Document, Section};

#[derive(Debug, Clone)]
pub struct BenchFile {
    pub instruments: Vec<Instrument>,
    pub max_cell_mv: f64,
    pub max_current_ma: f64,
    pub max_charge_ma: f64,
    /// How far the charger's voltage limit is above the stack.
    pub headroom_mv: f64,
    pub timeout: Duration,
    pub settle_time: Duration,
    pub settle_mv: f64,
    pub settle_ma: f64,
}

impl BenchFile {
    pub fn read(path: &Path) -> Result<Self> {
        let document = Document::read(path)?;
        let mut root = document.root();
        let instruments = read_instruments(&document, &mut root);
        let max_current_ma = root
            .quantity("max_current", Unit::Milliamp, 10.0..=100_000.0)
            .unwrap_or(2000.0);
        let mut seconds = |key, usual| {
            Duration::from_secs_f64(
                root.quantity(key, Unit::Second, 0.01..=600.0)
                    .unwrap_or(usual),
            )
        };
        let bench = Self {
            timeout: seconds("timeout", 5.0),
            settle_time: seconds("settle_time", 10.0),
            max_cell_mv: root
                .quantity("max_cell_voltage", Unit::Millivolt, 1000.0..=4600.0)
                .unwrap_or(4300.0),
            max_current_ma,
            max_charge_ma: root
                .quantity("max_charge_current", Unit::Milliamp, 10.0..=100_000.0)
                .unwrap_or(max_current_ma),
            // Enough for the wiring and for the body diode of a D-FET that is off.
            headroom_mv: root
                .quantity("charger_headroom", Unit::Millivolt, 50.0..=3000.0)
                .unwrap_or(1000.0),
            settle_mv: root
                .quantity("settle_voltage", Unit::Millivolt, 0.001..=100.0)
                .unwrap_or(0.5),
            settle_ma: root
                .quantity("settle_current", Unit::Milliamp, 0.001..=1000.0)
                .unwrap_or(1.0),
            instruments,
        };
        root.finish();
        if !document.has_problems() {
            bench.check_meters(&document);
            bench.check_charger(&document);
        }
        document.finish().map_err(|error| error.in_file(path))?;
        Ok(bench)
    }

    fn check_meters(&self, document: &Document) {
        let sources = self.channels(Role::CellSource).count();
        let meters = self.channels(Role::CellMeter).count();
        if meters == 0 && !self.has(Role::PackMeter) {
            document.lacks(
                "there is no [cell_meter]: the reference is a meter's reading, never a source's \
                 setting",
            );
        }
        if sources > 0 && meters > 0 && sources != meters {
            document.lacks(format!(
                "cell_source has {sources} channels, and cell_meter has {meters}"
            ));
        }
    }

    /// Both roles default to channel 1, which would put the stack's voltage on one cell.
    fn check_charger(&self, document: &Document) {
        for (charger, channel) in self.channels(Role::Charger) {
            let mut sources = self.channels(Role::CellSource);
            if sources.any(|(source, own)| source.address == charger.address && own == channel) {
                document.lacks(format!(
                    "charger and cell_source both use channel {channel} of {}",
                    charger.address
                ));
            }
        }
    }

    /// What measures a charge current: a meter in series with the pack, or else the charger's
    /// own. That current does not pass through a load, whose meter so reads 0.
    pub(super) fn charge_meter(&self) -> Option<Instrument> {
        let charger = self.in_role(Role::Charger).next()?;
        let is_in_series = |meter: &&Instrument| {
            let mut loads = self.in_role(Role::Load);
            !meter.is_a_load && loads.all(|load| load.address != meter.address)
        };
        let in_series = self.in_role(Role::CurrentMeter).find(is_in_series);
        in_series.cloned().or_else(|| charger.as_meter())
    }

    pub fn has(&self, role: Role) -> bool {
        self.channels(role).next().is_some()
    }

    pub fn in_role(&self, role: Role) -> impl Iterator<Item = &Instrument> {
        self.instruments
            .iter()
            .filter(move |instrument| instrument.role == role)
    }

    /// Every channel of a role, with its instrument.
    pub fn channels(&self, role: Role) -> impl Iterator<Item = (&Instrument, &str)> {
        self.in_role(role).flat_map(|instrument| {
            let channels = instrument.channels.iter();
            channels.map(move |channel| (instrument, channel.as_str()))
        })
    }
}

fn read_instruments(document: &Document, root: &mut Section) -> Vec<Instrument> {
    let mut instruments = Vec::new();
    for role in Role::ALL {
        let entries = root.list(role.name()).unwrap_or_default();
        for entry in entries {
            if let Some(instrument) = Instrument::read(document, entry, role) {
                instruments.push(instrument);
            }
        }
        let may_be_several = matches!(role, Role::CellSource | Role::CellMeter);
        if !may_be_several && let Some(extra) = entries.get(1) {
            document.problem(extra, "a bench has only one of these");
        }
    }
    instruments
}
