//! The rules that hold for every bench: real cells are never driven, readings must suit what was
//! set, and the sources go off on every way out.

use super::{Bench, Levels, Measurement, Needs};
use crate::bus::recorder::Recorder;
use crate::clock::Cancel;
use crate::error::{Result, fail};
use crate::smbus::Link;
use crate::state::Sources;

/// What powers a pack from a cell simulator before its first transaction.
const SUPPLY_MV: u32 = 3700;
const CELL_MISS: f64 = 0.1;
const LOAD_MISS: f64 = 0.25;
/// More than this, with the load off, would spoil the zero of the current.
const MOST_IDLE_MA: f64 = 10.0;

/// A measurement with everything that was needs. What was not wanted is 0 or empty.
#[derive(Debug, Clone)]
pub struct Reference {
    pub cells_mv: Vec<f64>,
    pub pack_mv: f64,
    pub discharge_ma: f64,
    pub temperature_c: Option<f64>,
}

pub struct Fixture {
    /// Absent in a replay, which has the answers in its trace.
    bench: Option<Box<dyn Bench>>,
    recorder: Recorder,
    cancel: Cancel,
    pub has_cell_source: bool,
    /// What was last set, if it is known to hold.
    setting: Option<(Option<u32>, u32)>,
    is_off: bool,
}

impl Fixture {
    pub fn new(bench: Option<Box<dyn Bench>>, link: &Link) -> Self {
        Self {
            bench,
            recorder: link.recorder.clone(),
            cancel: link.cancel.clone(),
            has_cell_source: false,
            setting: None,
            is_off: true,
        }
    }

    fn call<T>(&mut self, what: &str, call: impl FnOnce(&mut dyn Bench) -> Result<T>) -> Result<T>
    where
        T: serde::Serialize + serde::de::DeserializeOwned,
    {
        self.recorder
            .outside(&format!("bench {what}"), || match &mut self.bench {
                Some(bench) => call(bench.as_mut()),
                None => fail!(Usage, "there is no bench"),
            })
    }

    /// Powers the pack if the bench is its supply, runs `job`, and switches off whatever happens.
    pub fn run<T>(
        &mut self,
        levels: &Levels,
        job: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outcome = self.start(levels).and_then(|()| job(self));
        match (outcome, self.off()) {
            (Err(error), Err(stuck)) => Err(error
                .and_then_failed("switching the bench off", &stuck)
                .pack(Sources::MayBeOn)),
            (Ok(_), Err(stuck)) => Err(stuck
                .pack(Sources::MayBeOn)
                .next("switch the load and the cell simulator off by hand")),
            (outcome, Ok(())) => outcome,
        }
    }

    fn start(&mut self, levels: &Levels) -> Result<()> {
        self.is_off = false;
        let highest = (
            levels.high_mv.max(levels.verify_mv).max(SUPPLY_MV),
            levels.current_ma.max(levels.verify_ma),
        );
        self.has_cell_source = self.call("start", |bench| {
            bench.check_levels(highest.0, highest.1)?;
            bench.has_cell_source()
        })?;
        if self.has_cell_source {
            self.set(SUPPLY_MV, 0)
        } else {
            Ok(())
        }
    }

    fn off(&mut self) -> Result<()> {
        (self.is_off, self.setting) = (true, None);
        self.call("off", |bench| bench.off())
    }

    pub fn instruments(&self) -> Vec<String> {
        self.bench
            .as_ref()
            .map(|bench| bench.instruments())
            .unwrap_or_default()
    }

    pub fn is_loaded(&self) -> bool {
        self.setting
            .is_some_and(|(_, discharge_ma)| discharge_ma > 0)
    }

    /// `cell_mv` counts only with a cell simulator.
    pub fn set(&mut self, cell_mv: u32, discharge_ma: u32) -> Result<()> {
        self.cancel.check()?;
        let setting = (self.has_cell_source.then_some(cell_mv), discharge_ma);
        if self.setting != Some(setting) {
            // If this fails, nothing is known to hold.
            self.setting = None;
            let cells = setting
                .0
                .map_or("real cells".into(), |mv| format!("{mv} mV"));
            self.call(&format!("set {cells}, {discharge_ma} mA"), |bench| {
                bench.set(setting.0, discharge_ma)
            })?;
            self.setting = Some(setting);
        }
        Ok(())
    }

    /// Shows that the bench can measure this pack, before anything is erased for its sake.
    pub fn confirm_ready(&mut self, cells: usize) -> Result<()> {
        // An operator has shown as much by answering.
        if self.call("is manual", |bench| Ok(bench.is_manual()))? {
            return Ok(());
        }
        self.measure(Needs {
            cells,
            pack: true,
            current: true,
            temperature: false,
        })
        .map(drop)
    }

    pub fn measure(&mut self, needs: Needs) -> Result<Reference> {
        self.cancel.check()?;
        let Measurement {
            mut cells_mv,
            pack_mv,
            discharge_ma,
            temperature_c,
        } = self.call("measure", |bench| bench.measure(needs))?;
        let (set_mv, set_ma) = self.setting.unwrap_or_default();
        if needs.cells == 1 && cells_mv.is_empty() {
            cells_mv.extend(pack_mv);
        }
        // Spare channels of a cell simulator may be reported too. Real cells must all be the pack's.
        let spare = cells_mv
            .iter()
            .skip(needs.cells)
            .filter(|mv| !self.has_cell_source && **mv > 500.0)
            .count();
        if cells_mv.len() < needs.cells || (needs.cells > 0 && spare > 0) {
            fail!(Bench, "the bench measures {} cells, and the pack is set for {}", cells_mv.len(), needs.cells;
                next "check the bench's channels, and `cells` in the pack's settings");
        }
        cells_mv.truncate(needs.cells);
        for (cell, mv) in (1..).zip(&cells_mv) {
            match set_mv.map(f64::from) {
                Some(set) if (mv - set).abs() > CELL_MISS * set => {
                    fail!(
                        Bench,
                        "the cell simulator is set to {set} mV, and cell {cell} measures {mv} mV"
                    )
                }
                None if !(500.0..=5000.0).contains(mv) => {
                    fail!(
                        Bench,
                        "cell {cell} measures {mv} mV, which no working cell has"
                    )
                }
                _ => {}
            }
        }
        let required = |is_wanted: bool, value: Option<f64>, name: &str| match value {
            Some(value) if is_wanted => Ok(value),
            None if is_wanted => fail!(Bench, "the bench gave no {name}"),
            _ => Ok(0.0),
        };
        let (pack_mv, discharge_ma) = (
            required(needs.pack, pack_mv, "pack_mv")?,
            required(needs.current, discharge_ma, "discharge_ma")?,
        );
        let stack_mv: f64 = cells_mv.iter().sum();
        if needs.pack && (pack_mv - stack_mv).abs() > CELL_MISS * stack_mv {
            fail!(
                Bench,
                "the pack measures {pack_mv} mV, and its {} cells add up to {stack_mv:.0} mV",
                cells_mv.len()
            );
        }
        if needs.current
            && (discharge_ma - f64::from(set_ma)).abs()
                > (LOAD_MISS * f64::from(set_ma)).max(MOST_IDLE_MA)
        {
            fail!(
                Bench,
                "the load is set to {set_ma} mA, and {discharge_ma} mA flows"
            );
        }
        if let Some(celsius) =
            temperature_c.filter(|celsius| needs.temperature && !(-40.0..=100.0).contains(celsius))
        {
            fail!(Bench, "the thermometer reads {celsius} °C");
        }
        Ok(Reference {
            cells_mv,
            pack_mv,
            discharge_ma,
            temperature_c,
        })
    }
}

impl Drop for Fixture {
    /// A panic is a way out too.
    fn drop(&mut self) {
        if !self.is_off {
            let _ = self.off();
        }
    }
}
