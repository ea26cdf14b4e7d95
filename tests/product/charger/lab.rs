//! Simulated instruments around one pack, with their bench file.

use packctl::Result;
use packctl::unstable::sim::{Instruments, Model, Probe, ServedInstrument, Simulator, Supply};
use packctl::unstable::{BenchSpec, Connection, Fixture, Options, Profile};

use crate::support::*;

/// The preset's commands, on an instrument with higher ratings.
pub const KEYSIGHT: &str = "preset = 'keysight-e36312a'
rated_voltage = '60 V'
rated_current = '30 A'";

/// A bench of two cells, unless a field says otherwise.
pub struct Plan {
    pub pack: &'static str,
    pub top: &'static str,
    pub channels: usize,
    pub charger: (Supply, &'static str),
    pub has_series_meter: bool,
}

pub const USUAL: Plan = Plan {
    pack: "cells=2",
    top: "",
    channels: 2,
    charger: (Supply::Large, KEYSIGHT),
    has_series_meter: true,
};

pub struct Lab {
    pub pack: Simulator,
    pub desk: Desk,
    pub source: ServedInstrument,
    pub charger: ServedInstrument,
    pub load: ServedInstrument,
    pub ammeter: ServedInstrument,
    pub scanner: ServedInstrument,
}

impl Lab {
    pub fn new(plan: Plan) -> Self {
        let pack = simulator(plan.pack);
        let bench = Instruments::new(pack.clone());
        let serve = |model| bench.serve_tcp(model).unwrap();
        let lab = Self {
            source: serve(Model::CellSimulator),
            charger: serve(Model::Charger(plan.charger.0)),
            load: serve(Model::Dl3021),
            ammeter: serve(Model::Dmm34461a(Probe::Current)),
            scanner: serve(Model::Scanner),
            desk: Desk::new(),
            pack,
        };
        let channels = |first| (first..first + plan.channels).collect::<Vec<_>>();
        let source = format!("{KEYSIGHT}\ncan_sink = true\nchannels = {:?}", channels(1));
        let read = "read = 'MEAS:VOLT:DC? (@{channel})'";
        let scanner = format!("{read}\nchannels = {:?}", channels(101));
        let load = "preset = 'rigol-dl3021'";
        let (ammeter, ammeter_keys) = match plan.has_series_meter {
            true => (&lab.ammeter, "preset = 'keysight-34461a-10a'"),
            false => (&lab.load, "read = ':MEAS:CURR?'"),
        };
        let tables = [
            ("cell_source", &lab.source, source.as_str()),
            ("charger", &lab.charger, plan.charger.1),
            ("load", &lab.load, load),
            ("cell_meter", &lab.scanner, &scanner),
            ("current_meter", ammeter, ammeter_keys),
        ]
        .map(|(role, at, keys)| format!("[{role}]\naddress = '{}'\n{keys}\n", at.address()));
        let text = format!("{}\n{}", plan.top, tables.concat());
        lab.desk.write("bench.toml", &text);
        lab
    }

    /// Runs `job` once the pack's two cells have been measured.
    pub fn run<T>(&self, job: impl FnOnce(&mut Fixture) -> Result<T>) -> Result<T> {
        let outcome = on_bench(&self.desk, "bench.toml", &self.pack, |fixture| {
            fixture.confirm_ready(2)?;
            job(fixture)
        });
        assert!(!self.pack.sources_are_on(), "the bench was left on");
        outcome
    }
}

pub fn on_bench<T>(
    desk: &Desk,
    spec: &str,
    pack: &Simulator,
    job: impl FnOnce(&mut Fixture) -> Result<T>,
) -> Result<T> {
    let spec = BenchSpec::parse(spec, &desk.path(""))?;
    let fixture = Connection::simulated(pack.clone()).fixture(Some(&spec), &Options::default())?;
    fixture.unwrap().run(&Profile::usual_levels(), job)
}

/// The lines since the last call with the same `seen`, that start with `start`.
pub fn sent(instrument: &ServedInstrument, seen: &mut usize, start: &str) -> Vec<String> {
    let mut log = instrument.log();
    let mut lines = log.split_off(std::mem::replace(seen, log.len()));
    lines.retain(|line| line.starts_with(start));
    lines
}
