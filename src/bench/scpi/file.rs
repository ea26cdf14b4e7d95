//! A bench file: SCPI instruments by role, and the bench's ceilings and times.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use super::instrument::Instrument;
use super::{Role, ratings, table};
use crate::bench::{Abilities, Accuracies, Accuracy};
use crate::error::Result;
use crate::field::Unit;
use crate::field::document::{Document, Entry, Section};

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
        let (instruments, tables) = read_instruments(&document, &mut root);
        let mut bench = Self::with_ceilings(&mut root, instruments);
        root.finish();
        bench.fit_instruments();
        if !document.has_problems() {
            bench.check_meters(&document);
            for (instrument, table) in bench.instruments.iter().zip(tables) {
                document.checked(table, ratings::check(&bench, instrument));
            }
        }
        document.finish().map_err(|error| error.in_file(path))?;
        Ok(bench)
    }

    fn with_ceilings(root: &mut Section, instruments: Vec<Instrument>) -> Self {
        // A ceiling that is left out stays within the ratings.
        let rated =
            |role| ratings::least_ma(&instruments, &[Role::CellSource, Role::CurrentMeter, role]);
        let max_current_ma = root
            .quantity("max_current", Unit::Milliamp, 10.0..=100_000.0)
            .unwrap_or(rated(Role::Load).min(2000.0));
        let mut seconds = |key, usual| {
            Duration::from_secs_f64(
                root.quantity(key, Unit::Second, 0.01..=600.0)
                    .unwrap_or(usual),
            )
        };
        Self {
            timeout: seconds("timeout", 5.0),
            settle_time: seconds("settle_time", 10.0),
            max_cell_mv: root
                .quantity("max_cell_voltage", Unit::Millivolt, 1000.0..=4600.0)
                .unwrap_or(4300.0),
            max_current_ma,
            max_charge_ma: root
                .quantity("max_charge_current", Unit::Milliamp, 10.0..=100_000.0)
                .unwrap_or(rated(Role::Charger).min(max_current_ma)),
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
        }
    }

    /// Chooses the loads' ranges, and one pace for the roles that share an instrument.
    fn fit_instruments(&mut self) {
        let mut paces = BTreeMap::new();
        for instrument in &self.instruments {
            let pace = paces
                .entry(instrument.address.clone())
                .or_insert(instrument.pace);
            *pace = pace.with(instrument.pace);
        }
        for instrument in &mut self.instruments {
            instrument.pace = paces[&instrument.address];
            instrument.choose_range(self.max_current_ma);
        }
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

    /// What measures a charge current: a meter in series with the pack, or else the charger's
    /// own. That current does not pass through a load, whose meter so reads 0.
    pub(super) fn charge_meter(&self) -> Option<Instrument> {
        let charger = self.in_role(Role::Charger).next()?;
        let is_in_series = |meter: &&Instrument| {
            let mut loads = self.in_role(Role::Load);
            let is_a_load = meter.preset.is_some_and(|preset| preset.is_of_a_load());
            !is_a_load && loads.all(|load| load.address != meter.address)
        };
        let in_series = self.in_role(Role::CurrentMeter).find(is_in_series);
        in_series.cloned().or_else(|| charger.as_meter())
    }

    pub(super) fn abilities(&self) -> Abilities {
        let charge = self.has(Role::CellSource) && self.charge_meter().is_some();
        let timed = [Role::CellMeter, Role::CurrentMeter, Role::Charger];
        let meters = timed.into_iter().flat_map(|role| self.in_role(role));
        Abilities {
            cell_source: self.has(Role::CellSource),
            each_cell: self.channels(Role::CellSource).count() > 1,
            load: self.has(Role::Load),
            charge,
            is_manual: false,
            is_scripted: false,
            max_cell_mv: Some(self.max_cell_mv),
            max_discharge_ma: self.has(Role::Load).then_some(self.max_current_ma),
            max_charge_ma: charge.then_some(self.max_charge_ma),
            accuracies: self.accuracies(),
            lag: meters.map(|meter| meter.dwell).max().unwrap_or_default(),
        }
    }

    fn accuracies(&self) -> Accuracies {
        let of = |role| {
            let known = self.in_role(role).filter_map(|meter| meter.accuracy);
            known.reduce(Accuracy::worse)
        };
        let cells = self.channels(Role::CellMeter).count();
        let cell = of(if cells == 0 {
            Role::PackMeter
        } else {
            Role::CellMeter
        });
        let shared = |pack: Accuracy| Accuracy {
            offset: pack.offset / cells.max(1) as f64,
            ..pack
        };
        Accuracies {
            cell,
            pack: match self.has(Role::PackMeter) {
                true => of(Role::PackMeter).map(shared),
                false => cell,
            },
            // With no load, no current is calibrated or compared.
            current: of(Role::CurrentMeter).filter(|_| self.has(Role::Load)),
        }
    }

    pub fn has(&self, role: Role) -> bool {
        self.channels(role).next().is_some()
    }

    pub(super) fn sources(&self) -> impl Iterator<Item = &Instrument> {
        self.instruments.iter().filter(|one| one.role.is_output())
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

/// The instruments, and the table of each.
fn read_instruments<'a>(
    document: &Document,
    root: &mut Section<'a>,
) -> (Vec<Instrument>, Vec<&'a Entry>) {
    let (mut instruments, mut tables) = (Vec::new(), Vec::new());
    for role in Role::ALL {
        let entries = root.list(role.name()).unwrap_or_default();
        for entry in entries {
            if let Some(instrument) = table::read(document, entry, role) {
                instruments.push(instrument);
                tables.push(entry);
            }
        }
        let may_be_several = matches!(role, Role::CellSource | Role::CellMeter);
        if !may_be_several && let Some(extra) = entries.get(1) {
            document.problem(extra, "a bench has only one of these");
        }
    }
    (instruments, tables)
}
