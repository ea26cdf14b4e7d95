use super::*;

fn reads_voltage(host: &Host, millivolts: u16) -> bool {
    host.word(0x08).abs_diff(millivolts) <= 3
}

#[test]
fn a_reset_nacks_then_has_no_values_for_a_second() {
    for request in [[0x00, 0x41, 0x00], [0x6E, 0x80, 0x00]] {
        let host = Host::new("unsealed,cell-mv=3800");
        host.write(&[0x02, 0x0C, 0xFE]);
        host.write(&request);
        host.sit_out_nacks();
        host.wait(890);
        assert_eq!(
            (host.status() & DNR, host.word(0x08), host.word(0x02)),
            (DNR, 0, 0)
        );
        host.wait(10);
        assert_eq!(host.status(), 0x4003);
        assert!(reads_voltage(&host, 3800));
        assert!(host.0.spent().chip.abs_diff(ms(1000)) < ms(1));
    }
}

#[test]
fn the_level_survives_unless_a_reset_seals() {
    for (options, level) in [("unsealed", 1), ("unsealed,reset-seals", 0)] {
        let (reset, cut) = (Host::new(options), Host::new(options));
        reset.send(&[0x0041]);
        cut.0.power_cycle();
        cut.sit_out_nacks();
        assert_eq!((reset.level(), cut.level()), (level, level));
    }
}

#[test]
fn sleep_measures_every_twenty_seconds_until_current_flows() {
    let host = Host::new("cell-mv=3800");
    host.write(&[0x6E, 0x01, 0x00]);
    host.set_world(3900.0, -200.0, 25.0);
    host.wait(19_900);
    assert_eq!((host.word(0x6E), host.status() & 0x0010), (0x01, 0x0010));
    assert!(reads_voltage(&host, 3800));
    host.wait(100);
    assert!(reads_voltage(&host, 3900));
    assert_eq!(host.word(0x6E), 0x00);
}

#[test]
fn it_falls_asleep_only_if_pack_config_allows() {
    let host = Host::new("unsealed");
    host.wait(100_000);
    assert_eq!(host.word(0x6E), 0x00);
    host.change(0x01, 0x00, &[0x20, 0x00]);
    host.wait(1000);
    assert_eq!(host.word(0x6E), 0x01);
    host.write(&[0x6E, 0x00, 0x00]);
    host.wait(59_000);
    assert_eq!(host.word(0x6E), 0x00);
    host.wait(1000);
    assert_eq!(host.word(0x6E), 0x01);
}

#[test]
fn standby_keeps_old_values_and_ends_with_any_command() {
    let host = Host::new("cell-mv=3800");
    host.write(&[0x6E, 0x03, 0x00]);
    host.set_world(3900.0, 0.0, 25.0);
    host.wait(60_000);
    assert_eq!(
        [host.word(0x6E), host.word(0x6E), host.status() & DNR],
        [0x04, 0x00, DNR]
    );
    assert!(reads_voltage(&host, 3800));
    host.wait(1000);
    assert_eq!(host.status() & DNR, 0);
    assert!(reads_voltage(&host, 3900));
}

#[test]
fn being_addressed_ends_shutdown_through_a_reset() {
    let told = Host::new("");
    told.write(&[0x6E, 0x02, 0x00]);
    for host in [told, Host::new("shutdown")] {
        assert!(host.0.exchange(0x0B, &[], 0).is_err());
        host.wait(5000);
        assert!(!host.answers());
        host.sit_out_nacks();
        assert_eq!(host.status() & DNR, DNR);
    }
}

#[test]
fn a_flat_cell_stops_the_gauge_as_far_as_it_was_allowed() {
    for (request, condition) in [(0x0000, Some(0x00)), (0x0011, Some(0x04)), (0x0013, None)] {
        let host = Host::new("");
        host.send(&[request]);
        host.set_world(2390.0, 0.0, 25.0);
        host.wait(7000);
        assert_eq!(host.word(0x6E), 0x00);
        host.wait(1000);
        assert_eq!(
            host.transfer(&[0x6E], 1).ok().map(|bytes| bytes[0]),
            condition
        );
    }
}

#[test]
fn the_clock_is_stretched_most_during_a_cycle() {
    let host = Host::new("");
    let clock = host.0.clock();
    // A word read is 48 bits, or 480 µs.
    let stretch_micros = || {
        let start = clock.now();
        host.word(0x08);
        (clock.now() - start).as_micros() - 480
    };
    assert_eq!(stretch_micros(), 20);
    clock.sleep(ms(1000) - clock.now());
    assert_eq!(stretch_micros(), 1000);
}
