//! A blank pack's whole cycle in simulated time at 100 kHz, against what no tool could avoid.
//!
//! The floor is counted here from the protocol and the safety rules, and not from what packctl
//! sends, so a needless transaction or bench step shows up as a miss.

use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Context;
use packctl::unstable::provision::Job;
use packctl::unstable::record::Record;
use packctl::unstable::sim::Simulator;
use packctl::unstable::slots::Slot;
use packctl::unstable::{
    BusSpec, Chip, Connection, Consent, Options, Overrides, Profile, Setup, Unattended,
};

const TARGET: f64 = 1.10;
const PROTECTION_TARGET: f64 = 1.15;
const MOST_WITH_SERIAL_MS: f64 = 9000.0;
const BYTE_MS: f64 = 0.09;
/// Bytes on the wire with address and PEC.
const WORD_READ: f64 = 6.0;
const WORD_WRITE: f64 = 5.0;
/// The simulated bench's own times.
const SETTLE_MS: f64 = 300.0;
const MEASURE_MS: f64 = 100.0;
/// A current is integrated over 250 ms at an unknown phase, so a whole one takes up to two cycles.
/// The bench's measurement fits inside.
const FRESH_READING_MS: f64 = 500.0;

struct Case {
    profile: &'static str,
    cells: usize,
    points: f64,
    large: bool,
    /// With `serial_in`, the pack need not show its calibration in a second visit to boot mode.
    serial_in: bool,
}

const CASES: [Case; 4] = [
    Case {
        profile: "raj240080-4s.toml",
        cells: 4,
        points: 2.0,
        large: false,
        serial_in: true,
    },
    Case {
        profile: "raj240080-4s.toml",
        cells: 4,
        points: 2.0,
        large: false,
        serial_in: false,
    },
    Case {
        profile: "raj240100-10s.toml",
        cells: 10,
        points: 2.0,
        large: true,
        serial_in: false,
    },
    Case {
        profile: "raj240045-3s-one-point.toml",
        cells: 3,
        points: 1.0,
        large: false,
        serial_in: false,
    },
];

impl Case {
    fn second_visits(&self) -> f64 {
        f64::from(u8::from(!self.serial_in))
    }

    fn bus_floor_ms(&self, words: f64) -> f64 {
        let (cells, large) = (self.cells as f64, f64::from(u8::from(self.large)));
        let boot_read = |bytes: f64| bytes + 8.0 * (bytes / 64.0).ceil();
        // The block and the calibration twice, each word once, and one read-back.
        let flash = 3.0 * boot_read(1024.0) + 2.0 * boot_read(164.0) + 11.0 * words;
        let flash = flash + self.second_visits() * (boot_read(1024.0) + boot_read(164.0));
        let items = self.points * (cells + 2.0 + large) + 1.0 + 2.0 * large;
        // Two samples show steadiness: of every cell at each voltage, and of the current once.
        let samples =
            2.0 * (self.points * (WORD_WRITE + (cells + 3.0) * WORD_READ) + WORD_WRITE + 9.0);
        (flash + items * 2.0 * (WORD_WRITE + WORD_READ) + samples + (cells + 4.0) * WORD_READ)
            * BYTE_MS
    }

    /// Power, each voltage point, the discharge, cells apart for the reset, and the verification.
    /// The last measurement sees the current stop.
    fn bench_floor_ms(&self) -> f64 {
        (self.points + 4.0 + self.second_visits()) * SETTLE_MS + (self.points + 3.0) * MEASURE_MS
    }

    /// Prints the case's row, and gives its ratio.
    fn run(&self) -> anyhow::Result<f64> {
        let (pack, chip, _) = provision(self.profile, self.serial_in)?;
        let words = pack
            .peek(chip.layout().origin, 1024)
            .chunks(4)
            .filter(|word| *word != [0xFF; 4])
            .count();
        let spent = pack.spent();
        let [cycle, bus, busy, bench] = [pack.clock().now(), spent.bus, spent.chip, spent.bench]
            .map(|time| time.as_secs_f64() * 1e3);
        let (bus_floor, chip_floor, bench_floor) = (
            self.bus_floor_ms(words as f64),
            busy + FRESH_READING_MS,
            self.bench_floor_ms(),
        );
        let floor = bus_floor + chip_floor + bench_floor;
        let (extra_bus, extra_bench) = (bus - bus_floor, bench - bench_floor - MEASURE_MS);
        let name = format!(
            "{}{}",
            self.profile,
            if self.serial_in { ", serial_in" } else { "" }
        );
        println!(
            "{name:<28} {cycle:5.0} ms = {:.3} x its floor of {floor:.0} (bus {bus_floor:.0}, \
             chip {chip_floor:.0}, bench {bench_floor:.0}); the rest: bus {extra_bus:.0}, bench \
             {extra_bench:.0}, waits {:.0}",
            cycle / floor,
            cycle - floor - extra_bus - extra_bench
        );
        anyhow::ensure!(
            !self.serial_in || cycle <= MOST_WITH_SERIAL_MS,
            "{name} takes too long"
        );
        Ok(cycle / floor)
    }
}

fn provision(example: &str, serial_in: bool) -> anyhow::Result<(Simulator, Chip, Record)> {
    let folder = tempfile::tempdir()?;
    let path = format!("{}/profiles/{example}", env!("CARGO_MANIFEST_DIR"));
    let key = if serial_in {
        "serial_in = 'device_name'"
    } else {
        ""
    };
    let text =
        std::fs::read_to_string(&path)?.replace("[provision]", &format!("[provision]\n{key}"));
    let profile = Profile::parse(&text, &Overrides::default())?;
    let chip = profile.chip;
    let pack = Simulator::built_as("blank", Some(chip.name), &profile.as_built())?;
    let job = Job {
        wanted: profile.wanted(false)?,
        options: Options {
            chip: Some(chip),
            board: profile.board.clone(),
            backup_dir: folder.path().into(),
            on_simulator: true,
            ..Options::default()
        },
        profile,
        profile_name: path,
        station: "bench".into(),
        records: folder.path().into(),
        setup: Setup::default(),
        shift: Default::default(),
    };
    let slot = Slot {
        name: None,
        bus: BusSpec::Sim(String::new()),
        bench: None,
    };
    let attempt = job.run_on(&slot, "1", Arc::new(Unattended(Consent::Given)), |_| {
        Ok(Connection::simulated(pack.clone()))
    });
    attempt.failure.map_or(Ok(()), Err)?;
    Ok((pack, chip, attempt.record))
}

/// Prints the row of all six protection tests, and gives its ratio.
fn protection_test() -> anyhow::Result<f64> {
    const EXAMPLE: &str = "raj240080-4s-tested.toml";
    /// The example's, for under-voltage, over-voltage and the two over-currents.
    const DELAYS_MS: [f64; 4] = [1000.0, 2000.0, 5000.0, 5000.0];
    const CYCLE_MS: f64 = 250.0;
    let (_, _, record) = provision(EXAMPLE, false)?;
    let step = record.steps.iter().find(|step| step.name == "protection");
    let took = step.context("no protection step")?.duration_s * 1e3;
    // Each delay runs twice, short of its threshold and past it, from the firmware's next cycle.
    let holds: f64 = DELAYS_MS.iter().map(|delay| 2.0 * (delay + CYCLE_MS)).sum();
    // One cycle leaves the protection, and one wakes up.
    let releases = 4.0 * 2.0 * CYCLE_MS;
    // A threshold needs short, past, release and flow. The charge FET needs its charge, and
    // one measurement sees the last current stop.
    let settling = (4.0 * 4.0 + 1.0) * SETTLE_MS + MEASURE_MS;
    let floor = holds + releases + settling;
    println!(
        "{EXAMPLE:<28} {took:5.0} ms = {:.3} x its floor of {floor:.0} (holds {holds:.0}, \
         releases {releases:.0}, settling {settling:.0})",
        took / floor
    );
    Ok(took / floor)
}

fn main() -> anyhow::Result<ExitCode> {
    let ratios = CASES
        .iter()
        .map(Case::run)
        .collect::<anyhow::Result<Vec<f64>>>()?;
    let protection = protection_test()?;
    Ok(
        if protection <= PROTECTION_TARGET && ratios.iter().all(|ratio| *ratio <= TARGET) {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        },
    )
}
