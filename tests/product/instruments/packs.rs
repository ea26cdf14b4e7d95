//! What a bench must not do to a pack.

use std::sync::{Arc, Mutex};

use packctl::unstable::sim::{Instruments, ServedInstrument, Simulator};
use packctl::unstable::verify::Verification;
use packctl::unstable::{BenchSpec, Connection, Link, Profile, Search, verify};
use packctl::{Code, Result};

use super::rack::*;
use crate::good_packs::rescaled;
use crate::support::*;

/// Provisions over loopback, on a bench with this ceiling.
fn provision(desk: &Desk, pack: &Simulator, profile: &Profile, ceiling: &str) -> Result<()> {
    let wiring = Instruments::new(pack.clone());
    let mut text = format!("max_cell_voltage = '{ceiling}'\n");
    let _served: [ServedInstrument; 4] = USUAL.map(|(role, model, keys)| {
        let served = wiring.serve_tcp(model).unwrap();
        text += &format!("[{role}]\naddress = '{}'\n{keys}\n", served.address());
        served
    });
    desk.write("bench.toml", &text);
    let bench = BenchSpec::parse("bench.toml", &desk.path(""))?;
    let attempt = desk.provision_on(Some(bench), pack, profile, "1");
    assert!(!wiring.any_is_on());
    attempt.failure.map_or(Ok(()), Err)
}

#[test]
fn a_lifepo4_pack_provisions_under_a_ceiling_of_3650_mv() {
    let desk = Desk::new();
    let mut profile = rescaled(&desk, "lfp", 2, [2.6, 3.6]);
    profile.protection_tests.clear();
    let pack = built_for(&profile, "blank");
    provision(&desk, &pack, &profile, "3.65 V").unwrap();
    assert!(pack.applied().highest_cell_mv.unwrap() <= 3650.0);
}

#[test]
fn a_listed_test_above_the_ceiling_is_refused_with_nothing_written() {
    let mut profile = load(example("raj240080-4s-tested.toml"));
    profile
        .protection_tests
        .retain(|test| test.name() == "discharge_over_current");
    let (desk, pack) = (Desk::new(), built_for(&profile, "blank"));
    let flash = || pack.peek(profile.chip.layout().origin, 1024);
    let before = flash();
    let outcome = provision(&desk, &pack, &profile, "4.3 V");
    let error = fails(outcome, "8400 mA is above the bench's ceiling of 2000 mA");
    assert_eq!((error.code(), flash()), (Code::Refused, before));
}

#[test]
fn recalibrating_with_the_load_unplugged_erases_nothing() {
    let desk = Desk::new();
    desk.run("--bus sim:state=pack,load-unplugged --yes calibrate --recalibrate")
        .exits(3)
        .says("pack: unchanged");
    desk.run("--bus sim:state=pack verify").exits(0);
}

fn verify(desk: &Desk, pack: &Simulator) -> Result<Verification> {
    let (connection, options) = (Connection::simulated(pack.clone()), desk.options(pack));
    let (mut fixture, levels) = (
        connection.fixture(None, &options)?.unwrap(),
        Profile::usual_levels(),
    );
    fixture.run(&levels, |fixture| {
        let mut pack = Search::AFTER_POWER_UP.open(connection.link, options)?;
        verify::verify(&mut pack, fixture, &levels)
    })
}

#[test]
fn a_real_cell_at_1200_mv_is_never_loaded() {
    for (options, words) in [
        ("uncalibrated,one-point", "must not be loaded"),
        // With its protections on, it powers itself down.
        ("one-point", "not acknowledged"),
        ("chip=mm8118", "must not be loaded"),
    ] {
        let pack = simulator(&format!("{options},real-cells,first-cell-mv=1200"));
        let desk = Desk::new();
        let outcome = match options {
            "chip=mm8118" => verify(&desk, &pack),
            _ => desk.calibrate(&pack, true),
        };
        fails(outcome, words);
        assert_eq!(pack.applied().largest_discharge_ma, 0.0, "{options}");
    }
}

/// A bus that notes what the bench draws at each erase of the calibration.
struct Watched(Simulator, Arc<Mutex<Vec<f64>>>);

impl packctl::Bus for Watched {
    fn capabilities(&self) -> packctl::Capabilities {
        self.0.capabilities()
    }

    fn transfer(&mut self, transfer: &packctl::Transfer) -> Result<Vec<u8>> {
        if transfer.write.get(1..3) == Some(&[0x34, 0x12]) {
            self.1.lock().unwrap().push(self.0.world().current_ma);
        }
        self.0.transfer(transfer)
    }
}

#[test]
fn a_calibration_that_fails_is_erased_only_with_the_load_off() {
    let rack = Rack::new("cells=2,uncalibrated,drift-mv=20", "", &USUAL);
    let (at_erase, levels) = (Arc::new(Mutex::new(Vec::new())), Profile::usual_levels());
    let bus = Box::new(Watched(rack.pack.clone(), at_erase.clone()));
    let outcome = rack.calibrate_over(Link::new(bus, rack.pack.clock()), &levels);
    assert!(
        fails(outcome, "cell_1")
            .pack_state()
            .unwrap()
            .contains("erased again")
    );
    assert_eq!(*at_erase.lock().unwrap(), [0.0]);
}
