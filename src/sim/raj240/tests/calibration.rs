use super::*;

/// Measures an item and gives its final status.
fn measure(pack: &Pack, item: u16) -> u16 {
    pack.write(0x58, 0x0100 | item);
    assert_eq!(pack.word(0x58), 0x0100 | item);
    pack.wait(720).word(0x58)
}

fn calibrate(pack: &Pack, item: u16, reference: Option<u16>) {
    assert_eq!(measure(pack, item), 0x0800 | item);
    if let Some(reference) = reference {
        pack.write(0x57, reference);
        assert_eq!(pack.word(0x57), reference);
    }
}

fn calibrate_high_side_and_load(pack: &Pack) {
    calibrate(pack.cells(4200.0), 0x0D, Some(4200));
    calibrate(
        pack,
        0x0B,
        Some(4200 * pack.0.world().cells_mv.len() as u16),
    );
    calibrate(pack.current(-1000.0), 0x0F, Some(1000));
    pack.current(0.0).cells(3700.0);
}

fn calibrate_two_points(pack: &Pack) {
    calibrate(pack.cells(2500.0), 0x0C, Some(2500));
    calibrate(
        pack,
        0x0A,
        Some(2500 * pack.0.world().cells_mv.len() as u16),
    );
    calibrate(pack, 0x0E, None);
    calibrate_high_side_and_load(pack);
}

#[test]
fn two_points_give_readings_by_the_documented_formulas() {
    let pack = Pack::new("held-cells,uncalibrated");
    calibrate_two_points(&pack);
    calibrate(pack.celsius(25.0), 0x10, Some(2980));
    assert_eq!(pack.mode(), 0x20);
    assert_eq!(pack.current(-2000.0).reset().cycles(1).mode(), 0x02);
    let stored = |offset: u32| i32::from(pack.stored_word(0xF1800 + offset));
    let (low, high) = (stored(0x02), stored(0x22));
    assert_near(high, 4200.0 * 4.07, 280.0);
    assert_eq!(
        (stored(0x42), stored(0x62), stored(0x86), stored(0x90)),
        (2500, 4200, 16800, 1000)
    );
    assert_eq!(
        i32::from(pack.word(0x31)),
        (i32::from(pack.word(0x61)) - low) * 1700 / (high - low) + 2500
    );
    let (zero, loaded) = (
        stored(0x88) | stored(0x8A) << 16,
        stored(0x8C) | stored(0x8E) << 16,
    );
    assert_near(zero, 131_072.0, 60.0);
    assert_eq!(
        pack.long(0x24),
        (zero - pack.long(0x76)) * 1000 / (loaded - zero)
    );
    assert_near(pack.word(0x31), 3700.0, 2.0);
    assert_near(pack.word(0x43), 14800.0, 4.0);
    assert_near(pack.long(0x24), -2000.0, 3.0);
    assert_near(pack.word(0x08), 2980.0, 1.0);
}

#[test]
fn one_point_is_nearly_as_good_on_every_unit() {
    for seed in 1..=30 {
        let pack = Pack::new(&format!("uncalibrated,one-point,seed={seed}"));
        calibrate_high_side_and_load(&pack);
        assert_eq!(pack.reset().mode(), 0x02);
        (0x30..0x34).for_each(|cell| assert_near(pack.word(cell), 3700.0, 2.0));
    }
}

#[test]
fn one_point_fails_if_the_zero_came_first() {
    let pack = Pack::new("uncalibrated,one-point");
    calibrate(&pack, 0x0E, None);
    assert_eq!(
        [0x0D, 0x20, 0x21].map(|item| measure(&pack, item)),
        [0x040D, 0x0420, 0x0821]
    );
}

#[test]
fn a_slot_is_written_once_until_the_erase() {
    let pack = Pack::new("uncalibrated");
    assert_eq!(pack.word(0x57), 0xFFFF);
    calibrate(&pack, 0x22, Some(3750));
    pack.write(0x57, 1111);
    assert_eq!(
        (pack.word(0x57), measure(&pack, 0x22), measure(&pack, 0x0D)),
        (3750, 0x0422, 0x040D)
    );
    pack.write(0x5E, 0x1234);
    calibrate(pack.wait(25), 0x22, Some(1111));
}

#[test]
fn references_follow_the_selection() {
    let pack = Pack::new("uncalibrated");
    for (selection, reference) in [
        (None, 11),
        (Some(0x0001), 22),
        (Some(0x000C), 33),
        (Some(0x000E), 44),
    ] {
        selection.inspect(|word| pack.write(0x58, *word));
        pack.write(0x57, reference);
    }
    pack.write(0x58, 0x000C);
    assert_eq!(pack.word(0x57), 22);
    assert_eq!(
        [0x00, 0x40, 0x42, 0x44, 0x90].map(|at| pack.stored_word(0xF1800 + at)),
        [0xFFFF, 11, 22, 33, 44]
    );
}

#[test]
fn a_reference_during_a_measurement_spoils_both() {
    let pack = Pack::new("uncalibrated");
    pack.write(0x58, 0x010B);
    pack.write(0x57, 15000);
    assert_eq!(
        (pack.wait(100).word(0x58), pack.word(0x57)),
        (0x040B, 0xFFFF)
    );
}

#[test]
fn items_take_their_time() {
    for (item, still_busy_ms, more_ms) in [(0x00, 18, 3), (0x0C, 78, 3), (0x0F, 250, 250)] {
        let pack = Pack::new("uncalibrated");
        pack.write(0x58, 0x0100 | item);
        assert_eq!(pack.wait(still_busy_ms).word(0x58), 0x0100 | item);
        assert_eq!(pack.wait(more_ms).word(0x58), 0x0800 | item);
    }
}

#[test]
fn extras_count_only_where_they_are_built_in() {
    let plain = Pack::new("chip=raj240100,uncalibrated,no-extras");
    assert_eq!(measure(&plain, 0x2A), 0x012A);
    assert_eq!(
        measure(&Pack::new("chip=raj240045,uncalibrated"), 0x24),
        0x0124
    );
    calibrate_two_points(&plain);
    assert_eq!((plain.reset().mode(), plain.word(0x42)), (0x02, 0));

    let pack = Pack::new("chip=raj240100,uncalibrated");
    calibrate_two_points(&pack);
    for (mv, item, reference) in [
        (2500.0, 0x2C, Some(25000)),
        (4200.0, 0x2D, Some(42000)),
        (3700.0, 0x2A, None),
        (3700.0, 0x2B, None),
    ] {
        assert_eq!(pack.reset().mode(), 0x20);
        calibrate(pack.cells(mv), item, reference);
    }
    assert_near(pack.reset().word(0x42), 37000.0, 6.0);
}

#[test]
fn raw_values_appear_only_after_a_conversion() {
    let pack =
        Pack::new("chip=raj240090,uncalibrated,cell-mv=4000,current-ma=-1000,temperature-c=25");
    pack.write(0x00, 0x1237);
    assert_eq!(pack.wait(135).word(0x60), 0);
    assert_near(pack.wait(10).word(0x60), 4000.0 * 4.94, 320.0);
    assert_near(pack.word(0x73), 28000.0 * 0.49, 220.0);
    assert_near(pack.long(0x76), 131_072.0 + 1220.0, 50.0);
    assert_near(pack.word(0x71), (3266.0 + 29453.0) / 2.0, 500.0);
    assert_near(pack.word(0x67), 0.0, 20.0);
    assert_eq!(pack.word(0x30), 0);
}

#[test]
fn skipping_runs_on_nominal_values_and_stores_nothing() {
    let pack = Pack::new("uncalibrated,cell-mv=3700");
    pack.write(0x00, 0x1238);
    assert_eq!(pack.cycles(1).mode(), 0x02);
    assert_near(pack.word(0x30), f64::from(pack.word(0x60)) / 4.07, 1.5);
    assert_eq!(
        (pack.0.peek(0xF1800, 0xC0), pack.reset().mode()),
        (vec![0xFF; 0xC0], 0x20)
    );
}

#[test]
fn normal_mode_ignores_calibration_and_an_erase_until_reset() {
    for erase_command in [0x5D, 0x5E] {
        let pack = Pack::new("cell-mv=3700");
        pack.write(erase_command, 0x1234);
        pack.wait(25).write(0x58, 0x0100);
        pack.write(0x57, 2500);
        assert_near(pack.cycles(2).word(0x30), 3700.0, 2.0);
        assert_eq!(
            (pack.0.peek(0xF1800, 0xC0), pack.reset().mode()),
            (vec![0xFF; 0xC0], 0x20)
        );
    }
}

#[test]
fn a_half_calibrated_pack_has_a_raw_value_without_its_reference() {
    let pack = Pack::new("half-calibrated");
    assert_eq!((measure(&pack, 0x22), pack.word(0x57)), (0x0422, 4200));
    assert_eq!((measure(&pack, 0x23), pack.word(0x57)), (0x0423, 0xFFFF));
}

#[test]
fn drift_survives_a_fresh_calibration() {
    let pack = Pack::new("uncalibrated,drift-mv=12.5,noise-mv=0");
    calibrate_two_points(&pack);
    assert_near(pack.reset().word(0x30), 3712.0, 1.0);
    assert_near(pack.word(0x31), 3700.0, 1.0);
}
