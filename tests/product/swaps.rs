//! Packs that are swapped at the wrong moment, or not swapped at all.

use std::collections::HashMap;
use std::sync::Arc;

use fastrand::Rng;
use packctl::unstable::provision::{Attempt, Shift};
use packctl::unstable::record::Outcome;
use packctl::unstable::sim::Simulator;
use packctl::unstable::slots::Slot;
use packctl::unstable::{BusSpec, Connection, Consent, Link, Profile, Unattended};
use packctl::{Bus, Capabilities, Result, Transfer};

use crate::identity::STAMPING;
use crate::support::*;

const FOUR: &str = "raj240080-4s.toml";
const OWN_DATA: u32 = 0xF1800;

/// A fixture whose pack is exchanged before one of its transactions.
struct Swapping {
    fixture: Simulator,
    newcomer: Simulator,
    left: u64,
}

impl Bus for Swapping {
    fn capabilities(&self) -> Capabilities {
        self.fixture.capabilities()
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        if self.left == 0 {
            self.fixture.swap_with(&self.newcomer);
        }
        self.left = self.left.wrapping_sub(1);
        self.fixture.transfer(transfer)
    }
}

fn run(
    desk: &Desk,
    profile: &Profile,
    serial: &str,
    fixture: &Simulator,
    swap: Option<(u64, &Simulator)>,
) -> Attempt {
    let mut job = desk.job(fixture, profile, "backups");
    job.shift = Shift {
        is_loop: true,
        ..Shift::default()
    };
    let slot = Slot {
        name: None,
        bus: BusSpec::Sim(String::new()),
        bench: None,
    };
    job.run_on(&slot, serial, Arc::new(Unattended(Consent::Given)), |_| {
        let mut connection = Connection::simulated(fixture.clone());
        if let Some((left, newcomer)) = swap {
            let bus = Swapping {
                fixture: fixture.clone(),
                newcomer: newcomer.clone(),
                left,
            };
            connection.link = Link::new(Box::new(bus), fixture.clock());
        }
        Ok(connection)
    })
}

/// A calibrated pack of the same name, which charges to 4.4 V and misreads.
fn stranger(desk: &Desk, profile: &Profile) -> Simulator {
    let pack = built_for(profile, "seed=2");
    desk.flash(&pack, profile).unwrap();
    pack.poke(0xD800, &4400u16.to_le_bytes());
    pack.poke(OWN_DATA + 0x60, &4260u16.to_le_bytes());
    pack.power_cycle();
    pack.clock().sleep(std::time::Duration::from_secs(2));
    pack
}

#[test]
fn a_pack_that_is_swapped_in_after_the_flash_neither_passes_nor_is_erased() {
    for changes in [&[][..], &[STAMPING]] {
        let desk = Desk::new();
        let profile = desk.edit(FOUR, changes);
        let whole = built_for(&profile, "blank");
        run(&desk, &profile, "whole", &whole, None)
            .failure
            .inspect(|error| panic!("{error}"));
        let mut refused = 0;
        for at in (40..whole.spent().transactions).step_by(3) {
            let (fixture, newcomer) = (built_for(&profile, "blank"), stranger(&desk, &profile));
            let calibration = newcomer.peek(OWN_DATA, 0xA4);
            let attempt = run(
                &desk,
                &profile,
                &format!("SN{at}"),
                &fixture,
                Some((at, &newcomer)),
            );
            assert_eq!(
                fixture.peek(OWN_DATA, 0xA4),
                calibration,
                "erased after a swap at {at}"
            );
            if attempt.record.outcome == Outcome::Pass {
                // Only once the pack that left had been confirmed.
                assert!(
                    newcomer.peek(OWN_DATA + 0x90, 2) != [0xFF; 2]
                        && whole.spent().transactions - at < 200,
                    "{at}"
                );
            } else {
                refused += 1;
            }
        }
        assert!(refused > 300, "{refused}");
    }
}

#[test]
fn a_pack_that_is_swapped_in_after_a_cut_is_not_erased_for_it() {
    let desk = Desk::new();
    let profile = desk.edit(FOUR, &[]);
    let cut = (200..2000)
        .step_by(5)
        .map(|at| built_for(&profile, &format!("uncalibrated,cut={at}")))
        .find(|pack| {
            let _ = desk.calibrate(pack, false);
            !desk.files("backups/unfinished", "note").is_empty()
        });
    assert!(cut.is_some());
    let newcomer = stranger(&desk, &profile);
    let calibration = newcomer.peek(OWN_DATA, 0xA4);
    assert!(
        desk.calibrate(&newcomer, false)
            .unwrap_err()
            .to_string()
            .contains("mV off")
    );
    assert_eq!(newcomer.peek(OWN_DATA, 0xA4), calibration);
}

#[test]
fn on_a_line_a_failed_pack_that_stays_in_place_does_not_pass_as_the_next() {
    let desk = Desk::new();
    let profile = desk.edit(FOUR, &[STAMPING]);
    let pack = built_for(&profile, "blank,temperature-c=40");
    assert_eq!(
        run(&desk, &profile, "SN1", &pack, None).record.outcome,
        Outcome::Fail
    );
    pack.change_world(|world| world.temperature_c = 25.0);
    assert!(
        run(&desk, &profile, "SN2", &pack, None)
            .failure
            .unwrap()
            .to_string()
            .contains("last tried as SN1")
    );
    assert_eq!(
        run(&desk, &profile, "SN1", &pack, None).record.outcome,
        Outcome::Pass
    );
}

/// Three scans by a careless operator. Gives how many passed, and how many slips were made.
fn shift(profiles: &[Profile], seed: u64) -> (usize, usize) {
    let (desk, mut random) = (Desk::new(), Rng::with_seed(seed));
    let profile = &profiles[random.usize(..profiles.len())];
    let blank = |random: &mut Rng| built_for(profile, &format!("blank,seed={}", random.u32(..)));
    let (mut fixture, mut number) = (blank(&mut random), 0);
    let (mut passes, mut slips) = (HashMap::<String, u64>::new(), 0);
    for scan in 0..3 {
        let slip = random.u8(..5);
        let (keeps_pack, keeps_serial) =
            (scan == 0 || slip == 0 || slip == 3, slip == 1 || slip == 3);
        if !keeps_pack {
            fixture = blank(&mut random);
        }
        number += usize::from(!keeps_serial);
        slips += usize::from(slip == 2 || scan > 0 && slip < 2);
        let (serial, unit, other) = (format!("SN{number}"), fixture.unit(), blank(&mut random));
        // What makes it this job's pack: a gauge's stamp, or a RAJ240's settings.
        let settings =
            |pack: &Simulator| pack.peek(profile.stamp.map_or(0xD800, |block| block.at), 32);
        let before = settings(&fixture);
        let swap = (slip == 2).then(|| (random.u64(60..1500), &other));
        if run(&desk, profile, &serial, &fixture, swap).record.outcome != Outcome::Pass {
            continue;
        }
        // A blank pack that is swapped in before that is written is as good as the one that left.
        let has_newcomer = fixture.unit() != unit && is_finished(&fixture, profile, &serial);
        let pack = if fixture.unit() == unit || has_newcomer {
            &fixture
        } else {
            &other
        };
        assert!(
            is_finished(pack, profile, &serial),
            "shift {seed}: {serial} is not on its pack"
        );
        assert!(
            !has_newcomer || settings(&other) == before,
            "shift {seed}: the newcomer passed"
        );
        let unit = pack.unit();
        assert_eq!(
            *passes.entry(serial).or_insert(unit),
            unit,
            "shift {seed}: two packs"
        );
        assert_eq!(
            passes.values().filter(|own| **own == unit).count(),
            1,
            "shift {seed}: two serials"
        );
    }
    (passes.len(), slips)
}

fn is_finished(pack: &Simulator, profile: &Profile, serial: &str) -> bool {
    match profile.stamp {
        Some(block) => pack.peek(block.at, serial.len()) == serial.as_bytes(),
        None => {
            let name = String::from_utf8_lossy(&pack.peek(0xD888, 32)).replace('\0', "");
            pack.peek(OWN_DATA + 0x90, 2) != [0xFF; 2]
                && (profile.serial_in.is_none() || name.ends_with(serial))
        }
    }
}

#[test]
fn in_ten_thousand_shifts_with_slips_no_wrong_pack_passes() {
    let desk = Desk::new();
    let profiles = [
        desk.edit(FOUR, &[]),
        desk.edit(FOUR, &[STAMPING]),
        load(example("mm8118.toml")),
    ];
    let (passed, slips) = std::thread::scope(|scope| {
        let part = |part: u64| {
            (part..10_000)
                .step_by(4)
                .map(|seed| shift(&profiles, seed))
                .collect::<Vec<_>>()
        };
        let parts: Vec<_> = (0..4)
            .map(|number| scope.spawn(move || part(number)))
            .collect();
        let shifts = parts.into_iter().flat_map(|part| part.join().unwrap());
        shifts.fold((0, 0), |sum, shift| (sum.0 + shift.0, sum.1 + shift.1))
    });
    println!("{passed} packs passed, with {slips} slips");
    assert!(
        passed > 10_000 && slips > 10_000,
        "the sweep proves little: {passed}, {slips}"
    );
}
