use super::*;
use crate::sim::tests::{charger, load};

/// A protection of the default settings, with cell voltage and current on each side of it.
struct Protection {
    name: &'static str,
    mode: u16,
    cycles: u64,
    short_of: (f64, f64),
    past: (f64, f64),
}

#[rustfmt::skip]
const PROTECTIONS: [Protection; 4] = [
    Protection { name: "under_voltage", mode: 0x06, cycles: 4, short_of: (3020.0, -500.0), past: (2980.0, -500.0) },
    Protection { name: "over_voltage", mode: 0x15, cycles: 8, short_of: (4280.0, 500.0), past: (4320.0, 500.0) },
    Protection { name: "discharge_over_current", mode: 0x13, cycles: 20, short_of: (3700.0, -7900.0), past: (3700.0, -8100.0) },
    Protection { name: "charge_over_current", mode: 0x12, cycles: 20, short_of: (3700.0, 3400.0), past: (3700.0, 3600.0) },
];

impl Protection {
    fn pack(&self, fault: &str) -> Pack {
        Pack::new(&format!("held-cells,{fault}-protection={}", self.name))
    }
}

/// The cycles until the meter sees the current stop, if that happens within half a minute.
fn cycles_to_trip(pack: &Pack, (cell_mv, current_ma): (f64, f64)) -> Option<u64> {
    pack.cells(cell_mv).current(current_ma);
    (1..=120).find(|_| pack.cycles(1).flowing_ma().abs() < 1.0)
}

/// Takes the cause away, and drives the current that Table 2 takes as a release.
fn passes_after_release(pack: &Pack, protection: &Protection) -> (bool, bool) {
    let reverse_ma = -500.0 * protection.past.1.signum();
    pack.cells(3700.0).current(reverse_ma).cycles(60).passes()
}

#[test]
fn a_sound_protection_holds_trips_on_time_and_releases() {
    for protection in &PROTECTIONS {
        let pack = Pack::new("held-cells");
        assert_eq!(cycles_to_trip(&pack, protection.short_of), None);
        assert_eq!(
            cycles_to_trip(&pack, protection.past),
            Some(protection.cycles)
        );
        assert_eq!(pack.mode(), protection.mode);
        let was_charging = protection.past.1 > 0.0;
        assert_eq!(pack.passes(), (was_charging, !was_charging));
        assert_eq!(passes_after_release(&pack, protection), (true, true));
    }
}

#[test]
fn a_dead_protection_never_acts_and_spares_the_others() {
    for dead in &PROTECTIONS {
        for tried in &PROTECTIONS {
            let expected = (dead.name != tried.name).then_some(tried.cycles);
            assert_eq!(cycles_to_trip(&dead.pack("dead"), tried.past), expected);
        }
    }
    let pack = PROTECTIONS[2].pack("dead");
    assert_eq!(cycles_to_trip(&pack, (3700.0, -60_000.0)), None);
}

#[test]
fn a_slow_protection_takes_three_delays_and_two_seconds() {
    for protection in &PROTECTIONS {
        let cycles = cycles_to_trip(&protection.pack("slow"), protection.past);
        assert_eq!(cycles, Some(3 * protection.cycles + 8));
    }
}

#[test]
fn an_early_protection_trips_short_of_its_threshold() {
    for protection in &PROTECTIONS {
        let pack = protection.pack("early");
        assert!(cycles_to_trip(&pack, protection.short_of).is_some());
        assert_eq!(pack.mode(), protection.mode);
    }
}

#[test]
fn a_latched_protection_holds_until_a_reset() {
    for protection in &PROTECTIONS {
        let pack = protection.pack("latched");
        assert_eq!(
            cycles_to_trip(&pack, protection.past),
            Some(protection.cycles)
        );
        assert_ne!(passes_after_release(&pack, protection), (true, true));
        assert_eq!((pack.mode(), pack.reset().mode()), (protection.mode, 0x02));
    }
}

#[test]
fn a_broken_fet_shows_on_the_meter_and_not_in_the_status() {
    // What passes with no FET on, the D-FET, the C-FET, and both.
    let (none, discharge, charge, both) =
        ((false, false), (true, false), (false, true), (true, true));
    for (fault, expected) in [
        ("", [none, discharge, charge, both]),
        ("dfet-shorted", [discharge, discharge, both, both]),
        ("cfet-shorted", [charge, both, charge, both]),
        ("dfet-open", [none, none, charge, charge]),
        ("cfet-open", [none, discharge, none, discharge]),
    ] {
        let pack = Pack::new(fault);
        pack.write(0x00, 0x1235);
        for (bits, expected) in (0..).zip(expected) {
            pack.write(0x00, 0xFF00 | bits);
            assert_eq!((pack.fets(), pack.passes()), (bits, expected), "{fault}");
        }
    }
    assert_eq!(Pack::new("boot,dfet-shorted").passes(), discharge);
}

#[test]
fn a_shorted_fet_lets_a_real_cell_come_to_harm() {
    for (fault, outputs, harmed_mv) in [
        ("cfet-shorted", charger(2000.0), 4500.0..6100.0),
        ("dfet-shorted", load(2000.0), 0.0..2000.0),
    ] {
        let pack = Pack::new(&format!("{fault},capacity-mah=100"));
        pack.0.drive(&outputs);
        assert!(harmed_mv.contains(&pack.wait(180_000).0.world().cells_mv[0]));
    }
}

#[test]
fn a_short_circuit_turns_a_forced_fet_off() {
    let pack = Pack::new("fet-test-on");
    assert_eq!(pack.current(-150_000.0).state(), (0x14, 2, 0x08));
}

#[test]
fn an_open_sys_pin_counts_only_with_its_flag_and_outside_calibration() {
    for (options, control_flag, status) in [
        ("sys-open", 0x0B, 0b111),
        ("", 0x1B, 0b111),
        ("sys-open", 0x1B, 0b000),
        ("sys-open,uncalibrated", 0x1B, 0b011),
        ("sys-open,chip=raj240075", 0x1B, 0b111),
    ] {
        let pack = Pack::new(options);
        pack.0.poke(0xD8AE, &[control_flag]);
        assert_eq!(pack.reset().word(0x45), status, "{options}");
        assert_eq!(pack.passes(), (status != 0, status != 0), "{options}");
    }
}
