use super::*;

const MINUTE: u64 = 60_000;

fn state(host: &Host) -> u8 {
    host.read(0x32) & 0x0F
}

/// Whether the bench's meter shows this current going into the cell.
fn takes(host: &Host, milliamps: f64) -> bool {
    (host.0.meters().discharge_ma.unwrap() + milliamps).abs() < 0.1
}

#[test]
fn charging_waits_for_its_enable_and_starts_softly() {
    let host = Host::new("");
    assert!(state(&host) == 0 && takes(&host, 0.0));
    host.write_protected(0x01, 0x01);
    assert!(state(&host) == 3 && takes(&host, 1.71));
    host.wait(400);
    assert!(takes(&host, 8.57));
    assert_eq!([host.read(0x30), host.read(0x30)], [0x02, 0x00]);
    host.write_protected(0x01, 0x00);
    assert!(state(&host) == 0 && takes(&host, 0.0));
}

#[test]
fn the_state_follows_the_voltage() {
    let host = Host::new("auto-charge,cell-mv=1000");
    assert_eq!(state(&host), 0);
    host.write_protected(0x04, 0x8F);
    for (millivolts, wait, expected, milliamps) in [
        (1000.0, 10, 1, 1.71),
        (2000.0, 250, 1, 1.71),
        (2000.0, 10, 2, 1.71),
        (3010.0, 1000, 3, 8.57),
        (2950.0, 1000, 3, 8.57),
        (4180.0, 1000, 3, 5.0),
        (4196.0, 900, 4, 1.0),
        (4196.0, 200, 5, 0.0),
        (4100.0, 1000, 5, 0.0),
        (4000.0, 1000, 3, 8.57),
        (2850.0, 1000, 2, 1.71),
    ] {
        host.set_cell(millivolts);
        host.wait(wait);
        assert_eq!(
            (state(&host), takes(&host, milliamps)),
            (expected, true),
            "{millivolts} mV"
        );
    }
}

#[test]
fn full_charge_mode_never_completes() {
    let host = Host::new("auto-charge");
    host.write_protected(0x04, 0x4F);
    host.set_cell(4198.0);
    host.wait(MINUTE);
    assert!(state(&host) == 3 && takes(&host, 0.5));
}

#[test]
fn zones_have_hysteresis_and_their_own_currents() {
    let host = Host::new("auto-charge");
    host.write_protected(0x02, 0x48);
    host.wait(1000);
    for (celsius, zone, milliamps) in [
        (38.5, 3, 17.14),
        (39.5, 4, 8.57),
        (44.5, 5, 0.0),
        (42.0, 5, 0.0),
        (37.0, 4, 8.57),
        (11.3, 3, 17.14),
        (10.3, 2, 4.29),
        (0.3, 1, 0.0),
        (3.0, 1, 0.0),
        (13.0, 2, 4.29),
        (-22.0, 1, 0.0),
        (-32.0, 0, 0.0),
        (-22.0, 0, 0.0),
        (-18.0, 1, 0.0),
    ] {
        host.set_temperature(celsius);
        assert_eq!(
            (host.read(0x32) >> 4, takes(&host, milliamps)),
            (zone, true),
            "{celsius} °C"
        );
    }
}

#[test]
fn timers_end_a_charge_that_goes_nowhere() {
    for (millivolts, timers, minutes, running, error) in [
        (2500, 0x0C, 60, 2, 7),
        (2500, 0x0F, 180, 2, 7),
        (3700, 0x07, 240, 3, 8),
        (3700, 0x0F, 360, 3, 8),
    ] {
        let host = Host::new(&format!("cell-mv={millivolts}"));
        host.write_protected(0x04, timers);
        host.write_protected(0x01, 0x01);
        host.wait(minutes * MINUTE - 1000);
        assert_eq!(state(&host), running);
        host.wait(2000);
        assert!(state(&host) == error && takes(&host, 0.0));
    }
}

#[test]
fn timers_hold_when_halted_or_too_hot() {
    let (halted, hot) = (Host::new("auto-charge"), Host::new("auto-charge"));
    halted.write_protected(0x04, 0x1F);
    hot.set_temperature(50.0);
    for host in [halted, hot] {
        host.wait(1000 * MINUTE);
        host.set_temperature(25.0);
        assert_eq!(state(&host), 3);
    }
}

#[test]
fn an_error_holds_until_the_enable_is_cleared() {
    let host = Host::new("auto-charge");
    host.set_cell(4310.0);
    host.wait(260);
    host.set_cell(3800.0);
    host.wait(1000);
    assert_eq!(state(&host), 9);
    for (host, error) in [
        (host, 9),
        (Host::new("charge-error=1"), 7),
        (Host::new("charge-error=2"), 8),
    ] {
        host.write_protected(0x01, 0x01);
        assert_eq!(state(&host), error);
        host.write_protected(0x01, 0x00);
        host.write_protected(0x01, 0x01);
        assert_eq!(state(&host), 3);
    }
}

#[test]
fn an_open_thermistor_reads_as_no_battery() {
    for (options, has_voltage) in [("no-battery", false), ("open-thermistor", true)] {
        let host = Host::new(options);
        assert_eq!(
            (host.read(0x32), host.convert(0x3A) > 0.0),
            (0x06, has_voltage)
        );
        assert!(host.convert(0x3E) >= 4094.0);
    }
    assert!(
        Host::new("no-battery,off-charger")
            .transfer(&[0x31], 1)
            .is_err()
    );
}

#[test]
fn a_bad_rimon_resistor_keeps_it_in_charge_mode_1() {
    let host = Host::new("rimon-error,auto-charge");
    assert_eq!(
        [0x19, 0x31, 0x32, 0x33].map(|register| host.read(register)),
        [0x03, 0x04, 0x30, 0x34]
    );
}

#[test]
fn low_battery_flags_come_late_and_go_at_once() {
    let host = Host::new("off-charger");
    for (millivolts, wait, flags) in [
        (3150.0, 250, 0x00),
        (3150.0, 10, 0x01),
        (3000.0, 260, 0x03),
        (2750.0, 33, 0x43),
        (3300.0, 0, 0x00),
    ] {
        host.set_cell(millivolts);
        host.wait(wait);
        assert_eq!(host.read(0x34), flags, "{millivolts} mV");
    }
}

#[test]
fn the_load_comes_first_until_a_protection_cuts_it_off() {
    for (options, status, milliamps) in [
        ("auto-charge,current-ma=-75", [0x38, 0x30, 0x00], 5.0),
        ("current-ma=-100", [0x58, 0x30, 0x00], -20.0),
        ("off-charger,current-ma=-170", [0x09, 0x90, 0x00], -170.0),
        ("off-charger,current-ma=-250", [0x09, 0x10, 0x20], 0.0),
        ("off-charger,current-ma=-500", [0x09, 0x10, 0x10], 0.0),
        (
            "off-charger,current-ma=-50,temperature-c=70",
            [0x09, 0x10, 0x80],
            0.0,
        ),
    ] {
        let host = Host::new(options);
        assert_eq!(
            [0x31, 0x33, 0x34].map(|register| host.read(register)),
            status,
            "{options}"
        );
        assert!(takes(&host, milliamps), "{options}");
    }
}
