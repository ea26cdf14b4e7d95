//! Every procedure on a link that delivers writes twice, as an adapter that retries may.
//!
//! Each is run with every write doubled, with writes doubled by chance, and with single writes
//! doubled. It must leave the chip's own memory as a clean link does, and succeed wherever the chip
//! can confirm that.

use std::time::Duration;

use packctl::Result;
use packctl::unstable::families::mm8118::access::{self, Level};
use packctl::unstable::families::mm8118::operations as gauge;
use packctl::unstable::families::raa457100::operations as receiver;
use packctl::unstable::families::raj240::{erase, functions};
use packctl::unstable::record::Outcome;
use packctl::unstable::sim::Simulator;
use packctl::unstable::{Connection, Pack, Search};

use crate::support::*;

const FIXED_DATA: u32 = 0xD800;
const HISTORY: u32 = 0xF1000;
const OWN_DATA: u32 = 0xF1800;
const ACCESS_LEVEL: u32 = 0x10000;
/// A longer procedure has a seeded sample of its writes doubled singly.
const MOST_SINGLES: usize = 40;

fn faults(writes: u64) -> Vec<String> {
    let mut singles: Vec<u64> = (1..=writes).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut singles);
    singles.truncate(MOST_SINGLES);
    let singles = singles.iter().map(|at| format!("double-write-at={at}"));
    let chances = (1..=6).map(|seed| format!("double-write=0.4,seed={seed}"));
    let every = "double-write=1".to_string();
    [every].into_iter().chain(chances).chain(singles).collect()
}

/// Gives what `look` sees after `job`, which must be the same under every fault.
#[track_caller]
fn survives<T: PartialEq + std::fmt::Debug, R>(
    build: impl Fn() -> Simulator,
    job: impl Fn(&Desk, &Simulator) -> Result<R>,
    look: impl Fn(&Simulator) -> T,
) -> T {
    let run = |fault: &str| {
        let pack = build();
        pack.set_faults(fault).unwrap();
        let before = pack.spent().writes;
        let outcome = job(&Desk::new(), &pack);
        assert!(outcome.is_ok(), "{fault}: {:?}", outcome.err());
        assert!(!pack.sources_are_on(), "{fault}");
        let writes = pack.spent().writes - before;
        pack.set_faults("").unwrap();
        (look(&pack), writes)
    };
    let (clean, writes) = run("");
    assert!(writes > 0);
    for fault in faults(writes) {
        assert_eq!(run(&fault).0, clean, "{fault}");
    }
    clean
}

fn open(desk: &Desk, pack: &Simulator) -> Result<Pack> {
    let mut options = desk.options(pack);
    for option in options.chip.unwrap().descriptor().options {
        let key = match option.name {
            "full_access_key" => "ABCDEF01",
            "auth_key" => "0123456789ABCDEFFEDCBA9876543210",
            _ => continue,
        };
        options.for_chips.set(option, key)?;
    }
    Search::USUAL.open(Connection::simulated(pack.clone()).link, options)
}

fn on_pack<R>(job: impl Fn(&mut Pack) -> Result<R>) -> impl Fn(&Desk, &Simulator) -> Result<R> {
    move |desk, pack| job(&mut open(desk, pack)?)
}

/// Which slots are written, and whether every cell reads true. Raw values differ by their noise.
fn calibration(pack: &Simulator) -> (Vec<bool>, bool) {
    let words = pack.peek(OWN_DATA, 0xA2);
    let written = words.chunks(2).map(|word| word != [0xFF; 2]).collect();
    restore_power(pack);
    let mut cells = (0x30..).zip(pack.world().cells_mv).non_empty();
    let is_true =
        |(cell, mv): (u8, f64)| (f64::from(word(pack, 0x0B, cell).unwrap()) - mv).abs() < 5.0;
    (written, cells.all(is_true))
}

fn gauge_memory(pack: &Simulator) -> (Vec<u8>, u8) {
    (pack.peek(0, 6 * 32), pack.peek(ACCESS_LEVEL, 1)[0])
}

#[test]
fn the_fault_delivers_the_chosen_writes_twice() {
    // This request toggles the gauge's calibration mode.
    for (fault, is_on) in [
        ("", true),
        ("double-write-at=2", true),
        ("double-write-at=1", false),
    ] {
        let pack = simulator(&format!("chip=mm8118,unsealed,{fault}"));
        pack.exchange(0x55, &[0x00, 0x2D, 0x00], 0).unwrap();
        assert_eq!(word(&pack, 0x55, 0).unwrap() & 0x1000 != 0, is_on);
    }
}

#[test]
fn a_raj240_is_flashed() {
    let profile = load(example("raj240080-4s.toml"));
    for start in ["blank", "boot"] {
        let flash = |desk: &Desk, pack: &Simulator| desk.flash(pack, &profile);
        let block = survives(
            || simulator(start),
            flash,
            |pack| pack.peek(FIXED_DATA, 1024),
        );
        assert_eq!(block[0x66], 4);
    }
}

#[test]
fn a_raj240_is_calibrated() {
    for start in ["uncalibrated", "uncalibrated,one-point", "chip=raj240100"] {
        let calibrate = |desk: &Desk, pack: &Simulator| desk.calibrate(pack, true);
        assert!(survives(|| simulator(start), calibrate, calibration).1);
    }
}

#[test]
fn a_raj240_is_provisioned_with_its_protection_test_and_a_bad_one_still_fails() {
    let profile = load(example("raj240080-4s-tested.toml"));
    let provision = |desk: &Desk, pack: &Simulator| {
        desk.provision(pack, &profile, "1")
            .failure
            .map_or(Ok(()), Err)
    };
    let look = |pack: &Simulator| (calibration(pack), pack.peek(FIXED_DATA, 0x80));
    assert!(
        survives(|| built_for(&profile, "blank"), provision, look)
            .0
            .1
    );
    for defect in ["dfet-shorted", "dead-protection=over_voltage"] {
        let pack = built_for(&profile, &format!("blank,double-write=1,{defect}"));
        let attempt = Desk::new().provision(&pack, &profile, "1");
        assert_eq!(attempt.record.outcome, Outcome::Fail, "{defect}");
    }
}

#[test]
fn a_raj240_is_reset_erased_and_powered_down() {
    let is_blank = |at, length| move |pack: &Simulator| pack.peek(at, length) == vec![0xFF; length];
    let new = || simulator("");
    let erase = on_pack(|pack| erase::calibration(pack, None));
    assert!(survives(new, erase, is_blank(OWN_DATA, 0xA2)));

    // Only a restart makes the firmware notice that its calibration has gone.
    let wiped = || {
        let pack = new();
        pack.poke(OWN_DATA, &[0xFF; 0xA2]);
        pack
    };
    let mode = |pack: &Simulator| word(pack, 0x0B, 0x41);
    assert_eq!(survives(wiped, on_pack(Pack::reset), mode), Some(0x20));

    let later = |pack: &Simulator| {
        pack.clock().sleep(Duration::from_secs(10));
        mode(pack)
    };
    assert_eq!(survives(new, on_pack(functions::power_down), later), None);
}

#[test]
fn an_erase_of_history_whose_every_ack_is_lost_says_that_it_may_have_taken() {
    for fault in faults(1) {
        let pack = simulator(&fault);
        pack.poke(HISTORY + 0x200, &[0]);
        let outcome = on_pack(erase::history)(&Desk::new(), &pack);
        assert_eq!(pack.peek(HISTORY + 0x200, 1), [0xFF], "{fault}");
        // The erasing pack NACKs the second write, and has no status to ask.
        assert_eq!(outcome.is_err(), fault == "double-write=1", "{fault}");
        assert!(
            outcome
                .err()
                .is_none_or(|error| error.next_step().contains("raj history"))
        );
    }
}

#[test]
fn an_mm8118_is_unsealed_sealed_reset_and_authenticated() {
    for (start, level, stored) in [
        ("", Level::Unsealed, 1),
        ("", Level::Full, 2),
        ("unsealed", Level::Sealed, 0),
    ] {
        let new = || simulator(&format!("chip=mm8118,{start}"));
        let change = on_pack(|pack| access::change(pack, level));
        assert_eq!(survives(new, change, gauge_memory).1, stored);
        for job in [gauge::authenticate, Pack::reset] {
            assert_eq!(
                survives(new, on_pack(job), gauge_memory),
                gauge_memory(&new())
            );
        }
    }
}

#[test]
fn an_mm8118_is_flashed_and_provisioned() {
    let profile = load(example("mm8118.toml"));
    let flash = |desk: &Desk, pack: &Simulator| desk.flash(pack, &profile);
    let provision = |desk: &Desk, pack: &Simulator| {
        desk.provision(pack, &profile, "1")
            .failure
            .map_or(Ok(()), Err)
    };
    for start in ["", "blank,latch-settings,reset-seals", "calibration-mode"] {
        let new = || built_for(&profile, start);
        assert_ne!(survives(new, flash, gauge_memory), gauge_memory(&new()));
        assert_eq!(survives(new, provision, gauge_memory).1, 0);
    }
}

#[test]
fn a_toggle_that_always_arrives_twice_is_an_error_and_never_a_success() {
    let switch_on = on_pack(|pack| gauge::calibration_mode(pack, true));
    let mut successes = 0;
    for fault in faults(8) {
        let pack = simulator(&format!("chip=mm8118,unsealed,{fault}"));
        let outcome = switch_on(&Desk::new(), &pack);
        pack.set_faults("").unwrap();
        pack.exchange(0x55, &[0, 0, 0], 0).unwrap();
        let is_on = word(&pack, 0x55, 0).unwrap() & 0x1000 != 0;
        assert_eq!(outcome.is_ok(), is_on, "{fault}");
        assert!(is_on || !fault.contains("-at="), "{fault}");
        successes += usize::from(is_on);
    }
    assert!((8..15).contains(&successes));
}

#[test]
fn an_raa457100_takes_its_settings_and_sends_one_packet() {
    let profile = load(example("raa457100.toml"));
    let new = || built_for(&profile, "");
    let apply = |desk: &Desk, pack: &Simulator| desk.flash(pack, &profile);
    let registers =
        |pack: &Simulator| [(1, 10), (0x40, 1), (0x105, 6)].map(|(at, n)| pack.peek(at, n));
    assert_ne!(survives(new, apply, registers), registers(&new()));

    let exchange = on_pack(|pack| {
        receiver::send_packet(pack, [0x42, 0x01, 0x02])?;
        receiver::await_packet(pack, Duration::from_secs(5))
    });
    let answers = |pack: &Simulator| {
        pack.clock().sleep(Duration::from_secs(5));
        (pack.peek(0x24, 3), pack.peek(0x30, 1)[0] & 1)
    };
    // A second packet would have drawn a second answer, and so raised the interrupt again.
    assert_eq!(
        survives(new, exchange, answers),
        (vec![0x42, 0xFE, 0xFD], 0)
    );
}
