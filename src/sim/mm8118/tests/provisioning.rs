//! What a gauge must be brought through before it ships.

use super::*;

const QEN: u16 = 0x0001;
const CALMODE: u16 = 0x1000;

/// Stores an over-voltage level of 3600 mV, with recovery at 3500 mV.
fn lower_over_voltage(host: &Host) {
    host.change(0x05, 0x0C, &[0x10, 0x0E, 0xAC, 0x0D]);
}

fn is_over_voltage_after(host: &Host, milliseconds: u64) -> bool {
    host.wait(milliseconds);
    host.word(0x1A) & 0x0002 != 0
}

#[test]
fn gauging_is_off_from_the_factory_until_it_is_started() {
    for (options, qen) in [
        ("", QEN),
        ("blank", 0),
        ("uncalibrated", 0),
        ("blank,gauging", QEN),
    ] {
        assert_eq!(Host::new(options).status() & QEN, qen, "{options}");
    }
    let host = Host::new("blank");
    host.send(&[0x0021]);
    assert_eq!(host.status() & QEN, QEN);
}

#[test]
fn calibration_mode_ends_only_once_unsealed() {
    for request in [0x002D, 0x0041] {
        let host = Host::new("calibration-mode");
        host.send(&[request, 0x0021]);
        assert_eq!(host.status() & (CALMODE | QEN), CALMODE);
        host.send(&[0x1234, 0x5678, request]);
        host.wait(101);
        assert_eq!(host.status() & (CALMODE | QEN), QEN);
    }
}

#[test]
fn a_new_threshold_waits_for_its_delay() {
    let host = Host::new("unsealed,cell-mv=3800");
    lower_over_voltage(&host);
    assert!(!is_over_voltage_after(&host, 4000));
    assert!(is_over_voltage_after(&host, 1000));
}

#[test]
fn a_latched_threshold_waits_for_a_reset_and_then_its_delay() {
    let host = Host::new("unsealed,latch-settings,cell-mv=3800");
    lower_over_voltage(&host);
    assert!(!is_over_voltage_after(&host, 600_000));
    host.send(&[0x0041]);
    assert!(!is_over_voltage_after(&host, 4900));
    assert!(is_over_voltage_after(&host, 200));
}
