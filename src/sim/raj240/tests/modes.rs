use super::*;

#[test]
fn wake_up_goes_by_the_cell_voltages() {
    assert_eq!(Pack::new("cell-mv=4150").state(), (0x05, 1, 0));
    let flat = Pack::new("cell-mv=2900");
    assert_eq!((flat.state(), flat.word(0x14)), ((0x06, 2, 0x01), 300));
}

#[test]
fn charging_ends_after_the_taper_time() {
    let pack = Pack::new("");
    assert_eq!(pack.current(1000.0).cycles(1).state(), (0x03, 3, 0));
    assert_eq!(pack.cells(4190.0).cycles(60).mode(), 0x03);
    assert_eq!(pack.current(100.0).cycles(39).mode(), 0x03);
    assert_eq!(pack.cycles(1).state(), (0x05, 1, 0x02));
    assert_eq!(
        (pack.word(0x0D), pack.word(0x14), pack.word(0x15)),
        (100, 0, 0)
    );
    assert_near(pack.0.meters().discharge_ma.unwrap(), 0.0, 0.1);
    assert_eq!(pack.current(-500.0).cycles(7).state(), (0x05, 1, 0x04));
    assert_eq!(pack.cycles(1).state(), (0x02, 3, 0x04));
}

#[test]
fn a_flat_pack_stops_discharging_after_a_second() {
    let pack = Pack::new("current-ma=-500");
    assert_eq!(pack.cells(2950.0).cycles(3).mode(), 0x02);
    assert_eq!(pack.cycles(1).state(), (0x06, 2, 0x05));
    assert_eq!(pack.cycles(1).long(0x24), 0);
    assert_eq!(pack.current(200.0).cycles(4).state(), (0x06, 2, 0));
    assert_eq!(pack.cells(3050.0).cycles(1).mode(), 0x03);
    assert_eq!(pack.cells(2950.0).cycles(1).mode(), 0x06);
}

#[test]
fn each_current_limit_has_its_own_time() {
    let limits = [
        (3600.0, 20, 0x12, 1, 0x10),
        (5100.0, 4, 0x12, 1, 0x10),
        (-8100.0, 20, 0x13, 2, 0x20),
        (-12100.0, 4, 0x13, 2, 0x20),
    ];
    for (ma, cycles, mode, fets, alarm) in limits {
        let pack = Pack::new("");
        assert_eq!(pack.current(ma).cycles(cycles - 1).fets(), 3);
        assert_eq!(pack.cycles(1).mode(), mode);
        assert_eq!(pack.current(0.0).cycles(39).state(), (mode, fets, alarm));
        assert_eq!(pack.cycles(1).mode(), 0x01);
        assert_eq!(pack.cycles(1).state(), (0x02, 3, alarm));
        assert_eq!(pack.current(-ma / 10.0).cycles(1).word(0x16) & alarm, 0);
    }
}

#[test]
fn a_short_circuit_trips_at_once_and_a_charger_clears_it() {
    let pack = Pack::new("");
    assert_eq!(pack.current(-150_000.0).state(), (0x14, 2, 0x08));
    assert_eq!(pack.current(500.0).cycles(1).state(), (0x01, 2, 0));
    assert_eq!(
        Pack::new("uncalibrated,current-ma=-150000")
            .cycles(8)
            .state(),
        (0x20, 3, 0)
    );
}

#[test]
fn over_voltage_needs_charging_and_its_time() {
    assert_eq!(Pack::new("").cells(4320.0).cycles(20).mode(), 0x02);
    let pack = Pack::new("current-ma=1000");
    assert_eq!(pack.cells(4320.0).cycles(7).mode(), 0x03);
    assert_eq!(pack.cycles(1).state(), (0x15, 1, 0x100));
    assert_eq!(pack.cells(4110.0).cycles(4).mode(), 0x15);
    assert_eq!(pack.cells(4090.0).cycles(1).state(), (0x01, 1, 0));
}

#[test]
fn heat_climbs_and_falls_through_its_modes_with_hysteresis() {
    let pack = Pack::new("current-ma=1000");
    let steps = [
        (49.0, 0x10, 1),
        (64.0, 0x11, 0),
        (86.0, 0x16, 0),
        (75.0, 0x16, 0),
        (64.0, 0x11, 0),
        (58.0, 0x11, 0),
        (50.0, 0x10, 1),
        (44.0, 0x10, 1),
    ];
    for (celsius, mode, fets) in steps {
        assert_eq!(
            pack.celsius(celsius).cycles(2).state(),
            (mode, fets, 0x40),
            "{celsius} °C"
        );
    }
    assert_eq!(pack.celsius(35.0).cycles(3).state(), (0x03, 3, 0));
    assert_eq!(pack.celsius(-8.0).cycles(1).mode(), 0x10);
    assert_eq!(pack.current(-500.0).cycles(2).mode(), 0x02);
    assert_eq!(pack.celsius(-28.0).cycles(1).mode(), 0x11);
}

#[test]
fn a_quiet_minute_brings_sleep_and_the_bus_ends_it() {
    let pack = Pack::new("cell-mv=3700");
    assert_eq!(pack.wait(59_000).mode(), 0x02);
    pack.wait(61_000).cells(3800.0).wait(30_000);
    assert_eq!(pack.mode(), 0x09);
    assert_near(pack.word(0x30), 3700.0, 2.0);
    assert_eq!(pack.cycles(1).mode(), 0x01);
    assert_near(pack.word(0x30), 3800.0, 2.0);
    assert_eq!(pack.cycles(1).mode(), 0x02);
    assert_eq!(Pack::new("current-ma=-50").wait(70_000).mode(), 0x02);
}

#[test]
fn a_pack_that_wakes_passes_through_a_working_mode_before_it_sleeps() {
    let pack = Pack::new("current-ma=-50");
    pack.wait(61_000).current(-12_100.0).cycles(4).current(0.0);
    // Forty cycles of rest, then wake-up.
    assert_eq!(pack.cycles(41).mode(), 0x02);
}

#[test]
fn only_a_real_load_ends_sleep() {
    for (ma, mode) in [(-200.0, 0x09), (-300.0, 0x02)] {
        assert_eq!(
            Pack::new("").wait(61_000).current(ma).wait(11_000).mode(),
            mode
        );
    }
}

#[test]
fn forced_sleep_keeps_only_the_discharge_fet() {
    let pack = Pack::new("chip=raj240090");
    pack.write(0x00, 0x1234);
    assert_eq!(pack.wait(5000).state(), (0x09, 1, 0));
    assert_eq!(pack.cycles(2).state(), (0x02, 3, 0));
    for function in [0x1239, 0x123A] {
        pack.write(0x00, function);
        assert_eq!(
            (pack.mode(), pack.wait(20_000).mode(), pack.reset().mode()),
            (0x09, 0x09, 0x02)
        );
        let small = Pack::new("");
        small.write(0x00, function);
        assert_eq!(small.mode(), 0x02);
    }
}

#[test]
fn power_down_needs_both_words_in_a_row() {
    let pack = Pack::new("");
    for word in [0x2345, 0x0000, 0x6789, 0x2345] {
        pack.write(0x00, word);
    }
    assert_eq!(pack.wait(5000).mode(), 0x02);
    pack.write(0x00, 0x6789);
    assert_eq!(pack.state(), (0x1E, 0, 0));
    assert!(!pack.wait(5000).acks(&[]));
    assert_eq!(pack.current(500.0).wait(1000).mode(), 0x03);
}

#[test]
fn a_deeply_discharged_cell_powers_the_pack_down() {
    let pack = Pack::new("");
    assert_eq!(pack.cells(2290.0).cycles(1).mode(), 0x1E);
    assert!(!pack.cells(3700.0).wait(5000).acks(&[]));
    pack.0.power_cycle();
    assert_eq!(pack.wait(400).mode(), 0x02);
}

#[test]
fn the_fet_test_overrides_the_mode() {
    let pack = Pack::new("current-ma=-500");
    let steps = [
        (0xFF00, 3),
        (0x1235, 0),
        (0xFF01, 1),
        (0x0002, 1),
        (0xFF02, 2),
        (0x1236, 3),
    ];
    for (word, fets) in steps {
        pack.write(0x00, word);
        assert_eq!(pack.cycles(1).fets(), fets);
        assert_near(pack.long(0x24), -500.0 * f64::from(fets & 1), 2.0);
    }
}

#[test]
fn balancing_has_hysteresis_and_yields_to_discharge() {
    let pack = Pack::new("cell-mv=3800");
    let with_third_cell = |mv| {
        pack.0.change_world(|world| world.cells_mv[2] = mv);
        pack.cycles(1).word(0x46)
    };
    assert_eq!(
        [3830.0, 3850.0, 3820.0, 3810.0, 4260.0, 3490.0, 3700.0].map(with_third_cell),
        [0, 4, 4, 0, 0, 0, 0b1011]
    );
    assert_eq!(pack.current(-100.0).cycles(1).word(0x46), 0);
}
