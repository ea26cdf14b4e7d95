//! Instruments in memory around one pack, on the pack's own virtual clock.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use packctl::Result;
use packctl::unstable::sim::{DirectInstrument, Instruments, Model, Probe, Simulator};
use packctl::unstable::{
    BenchFile, Cancel, Connection, Consent, Event, Fixture, Host, Levels, Link, Profile, ScpiBench,
    Search, calibrate, protect,
};

use crate::support::*;

/// A role, what stands in it, and its table's keys but for the address.
pub type Part<'a> = (&'a str, Model, &'a str);

pub const DP832: Part = (
    "cell_source",
    Model::Dp832,
    "preset = 'rigol-dp832'\nchannels = [1, 2]",
);
pub const ABS: Part = (
    "cell_source",
    Model::Abs,
    "preset = 'bloomy-abs'\nchannels = [1, 2]",
);
pub const NGI: Part = (
    "cell_source",
    Model::N83624,
    "preset = 'ngi-n83624'\nchannels = [1, 2]",
);
pub const NGI_METER: Part = ("cell_meter", NGI.1, NGI.2);
pub const RIGOL_LOAD: Part = ("load", Model::Dl3021, "preset = 'rigol-dl3021'");
pub const SIGLENT_LOAD: Part = ("load", Model::Sdl1020x, "preset = 'siglent-sdl1020x'");
pub const SCANNER: Part = (
    "cell_meter",
    Model::Scanner,
    "preset = 'keysight-daq970a'\nchannels = [101, 102]",
);
pub const AMMETER: Part = (
    "current_meter",
    Model::Dmm34461a(Probe::Current),
    "preset = 'keysight-34461a'",
);
pub const USUAL: [Part; 4] = [DP832, RIGOL_LOAD, SCANNER, AMMETER];

#[derive(Default)]
pub struct Warnings(pub Mutex<Vec<String>>);

impl Host for Warnings {
    fn event(&self, event: Event) {
        if let Event::Warning(text) = event {
            self.0.lock().unwrap().push(text.into());
        }
    }

    fn consent(&self) -> Consent {
        Consent::Given
    }

    fn ask(&self, _: &str) -> Result<Option<String>> {
        Ok(None)
    }
}

pub struct Rack {
    pub pack: Simulator,
    pub wiring: Instruments,
    pub desk: Desk,
    pub warnings: Arc<Warnings>,
    pub by_address: BTreeMap<String, DirectInstrument>,
}

fn address(model: Model) -> String {
    format!("serial:{model:?}")
}

impl Rack {
    /// Roles with the same model share an instrument.
    pub fn new(pack: &str, top: &str, parts: &[Part]) -> Self {
        Self::around(simulator(pack), top, parts)
    }

    pub fn around(pack: Simulator, top: &str, parts: &[Part]) -> Self {
        let table = |(role, model, keys): &Part| {
            format!("[[{role}]]\naddress = '{}'\n{keys}\n", address(*model))
        };
        let text = format!("{top}\n{}", parts.iter().map(table).collect::<String>());
        let models = parts.iter().map(|part| (address(part.1), part.1));
        Self::of_file(pack, &text, models)
    }

    pub fn of_file(pack: Simulator, text: &str, at: impl Iterator<Item = (String, Model)>) -> Self {
        let (wiring, desk) = (Instruments::new(pack.clone()), Desk::new());
        desk.write("bench.toml", text);
        Self {
            by_address: at
                .map(|(address, model)| (address, wiring.connect(model)))
                .collect(),
            warnings: Arc::default(),
            pack,
            wiring,
            desk,
        }
    }

    pub fn at(&self, model: Model) -> &DirectInstrument {
        &self.by_address[&address(model)]
    }

    pub fn warned(&self) -> String {
        self.warnings.0.lock().unwrap().join("\n")
    }

    fn link(&self) -> Link {
        Connection::simulated(self.pack.clone()).link
    }

    fn run_at<T>(
        &self,
        link: Link,
        levels: &Levels,
        job: impl FnOnce(&mut Fixture, Link) -> Result<T>,
    ) -> Result<T> {
        let file = BenchFile::read(&self.desk.path("bench.toml"))?;
        let by_address = self.by_address.clone();
        let bench = ScpiBench::new(file, self.pack.clock(), Cancel::default())
            .through(move |address| by_address[address].clone());
        let mut fixture = Fixture::new(Some(Box::new(bench)), &link);
        fixture.host = self.warnings.clone();
        fixture.run(levels, |fixture| job(fixture, link))
    }

    pub fn run<T>(&self, job: impl FnOnce(&mut Fixture) -> Result<T>) -> Result<T> {
        self.run_at(self.link(), &Profile::usual_levels(), |fixture, _| {
            job(fixture)
        })
    }

    pub fn calibrate(&self, levels: &Levels) -> Result<()> {
        self.calibrate_over(self.link(), levels)
    }

    pub fn calibrate_over(&self, link: Link, levels: &Levels) -> Result<()> {
        self.run_at(link, levels, |fixture, link| {
            let pack = &mut Search::AFTER_POWER_UP.open(link, self.desk.options(&self.pack))?;
            let pending = calibrate::store(pack, fixture, levels, false)?;
            pending.verify(pack, fixture, levels)?.verdict()
        })
    }

    pub fn protect(&self, profile: &Profile) -> Result<Vec<protect::Tested>> {
        let levels = &profile.levels();
        self.run_at(self.link(), levels, |fixture, link| {
            let pack = &mut Search::AFTER_POWER_UP.open(link, self.desk.options(&self.pack))?;
            let plan = protect::Plan::as_found(pack, fixture, profile)?;
            let report = protect::run(pack, fixture, levels, &plan);
            report.failure.map_or(Ok(report.tests), Err)
        })
    }
}

#[track_caller]
pub fn fails<T>(outcome: Result<T>, words: &str) -> packctl::Error {
    let error = outcome
        .err()
        .unwrap_or_else(|| panic!("no failure with `{words}`"));
    assert!(
        error.to_string().contains(words),
        "no `{words}` in: {error}"
    );
    error
}

pub fn says_bench_may_be_on(error: &packctl::Error) -> bool {
    error.state().is_some_and(|state| state.bench.is_some())
}
