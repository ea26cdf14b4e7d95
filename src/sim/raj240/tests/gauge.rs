use super::*;

const MINUTE: u64 = 60_000;
const HOUR: u64 = 60 * MINUTE;

fn drain(pack: &Pack) {
    pack.current(-500.0).cells(3050.0).cycles(16);
    assert_eq!(pack.word(0x0F), 0);
}

fn top_off(pack: &Pack) {
    assert_eq!(pack.cells(4190.0).current(100.0).cycles(41).mode(), 0x05);
}

fn record(pack: &Pack) {
    pack.write(0x00, 0x123B);
    pack.wait(30);
}

#[test]
fn the_first_capacity_comes_from_the_table_or_the_setting() {
    for (mv, percent) in [(3050, 0), (3320, 5), (3905, 68), (4190, 99)] {
        let pack = Pack::new(&format!("cell-mv={mv}"));
        assert_eq!(
            [0x0D, 0x0F, 0x10].map(|command| pack.word(command)),
            [percent, percent * 30, 3000]
        );
    }
    let pack = Pack::new("cell-mv=4000");
    pack.0.poke(0xD8AE, &[0x03]);
    assert_eq!(pack.reset().word(0x0F), 1500);
}

#[test]
fn charge_is_counted_both_ways_up_to_full() {
    let pack = Pack::new("cell-mv=3905");
    assert_near(
        pack.current(-3000.0).wait(10 * MINUTE).word(0x0F),
        2040.0 - 500.0,
        2.0,
    );
    assert_near(
        pack.current(3000.0).wait(5 * MINUTE).word(0x0F),
        2040.0 - 250.0,
        2.0,
    );
    assert_eq!(pack.wait(30 * MINUTE).word(0x0F), 3000);
}

#[test]
fn the_count_waits_at_the_correction_point_for_the_voltage() {
    let pack = Pack::new("held-cells,cell-mv=3520");
    assert_eq!(pack.current(-6000.0).wait(5 * MINUTE).word(0x0F), 210);
    assert_eq!(pack.cells(3350.0).cycles(7).word(0x45) & 8, 0);
    assert_eq!(pack.cycles(1).word(0x45) & 8, 8);
    assert_near(pack.wait(MINUTE).word(0x0F), 110.0, 1.0);
    assert_ne!(pack.cells(3050.0).cycles(7).word(0x0F), 0);
    assert_eq!(pack.cycles(1).word(0x0F), 0);
    assert_eq!(pack.current(3000.0).wait(4 * MINUTE).word(0x45) & 8, 8);
    assert_eq!(pack.wait(MINUTE).word(0x45) & 8, 0);
}

#[test]
fn an_early_correction_point_cuts_the_count() {
    assert_eq!(
        Pack::new("current-ma=-500")
            .cells(3350.0)
            .cycles(8)
            .word(0x0F),
        210
    );
}

#[test]
fn an_unbroken_charge_from_empty_relearns_the_capacity() {
    for (minutes, pause_cycles, full_mah) in [
        (50, 0, 2500.0),
        (70, 0, 3500.0),
        (10, 0, 2100.0),
        (10, 1, 3000.0),
    ] {
        let pack = Pack::new("held-cells");
        drain(&pack);
        pack.current(0.0)
            .wait(5000)
            .cells(3700.0)
            .current(3000.0)
            .wait(minutes * MINUTE);
        assert_eq!(pack.mode(), 0x03);
        pack.current(0.0).cycles(pause_cycles);
        top_off(&pack);
        assert_near(pack.word(0x10), full_mah, 4.0);
        assert_eq!(pack.word(0x0F), pack.word(0x10));
    }
}

#[test]
fn impedance_is_measured_once_in_a_pause_of_one_second() {
    let pack = Pack::new("chip=raj240090");
    pack.0.poke(0x1C4AE, &[0x0B, 0x01]);
    pack.0.poke(0x1C4FC, &[1]);
    let cycles_paused = || (0..120).filter(|_| pack.cycles(1).fets() == 1).count();
    pack.current(3000.0);
    assert_eq!((cycles_paused(), pack.word(0x47)), (0, 500));
    drain(&pack);
    pack.cells(3700.0).current(3000.0);
    assert_eq!(cycles_paused(), 4);
    assert_near(pack.word(0x47), 400.0, 55.0);
    assert_eq!(cycles_paused(), 0);
    top_off(&pack);
    assert_eq!(pack.word(0x10), 2100);
}

#[test]
fn usage_is_counted_by_condition() {
    let pack = Pack::new("held-cells,chip=raj240100");
    pack.current(3000.0)
        .wait(41 * MINUTE)
        .current(0.0)
        .wait(HOUR + 10 * MINUTE);
    pack.celsius(43.5)
        .wait(2 * HOUR + 10 * MINUTE)
        .cells(4150.0)
        .wait(3 * HOUR + 10 * MINUTE);
    pack.celsius(25.0).wait(HOUR);
    assert_eq!(
        [0x48, 0x49, 0x4A, 0x4B, 0x4C].map(|command| pack.word(command)),
        [2, 7, 4, 5, 3]
    );
}

#[test]
fn a_record_holds_the_readings_of_table_47() {
    let pack = Pack::new("chip=raj240100,current-ma=-700");
    let words = [0x08, 0x09, 0x0A, 0x0D, 0x0F, 0x10, 0x47].map(|command| pack.word(command));
    record(&pack);
    assert_eq!(
        [0x40, 0x42, 0x44, 0x46, 0x48, 0x4A, 0x50].map(|at| pack.stored_word(0xF1000 + at)),
        words
    );
    assert_eq!(pack.0.peek(0xF1000, 2), [0xA0, 0xFF]);
    assert_eq!(pack.0.peek(0xF105C, 68), [0xFF; 68]);
}

#[test]
fn records_fill_the_two_blocks_in_turn() {
    let pack = Pack::new("");
    let used = |index| {
        pack.0
            .peek(index, 64)
            .iter()
            .filter(|mark| **mark == 0xA0)
            .count()
    };
    for (more, in_first, in_second) in [(10, 10, 0), (7, 10, 7), (1, 0, 8), (3, 1, 10), (7, 8, 0)] {
        (0..more).for_each(|_| record(&pack));
        assert_eq!((used(0xF1000), used(0xF1400)), (in_first, in_second));
    }
    pack.write(0x5E, 0xABCD);
    assert!(!pack.wait(35).acks(&[]));
    assert_eq!(pack.wait(10).0.peek(0xF1000, 2048), [0xFF; 2048]);
    assert_eq!(pack.reset().mode(), 0x02);
}

#[test]
fn a_record_cut_short_is_marked_and_passed_over() {
    let pack = Pack::new("");
    pack.write(0x00, 0x123B);
    pack.0.power_cycle();
    record(pack.wait(400));
    assert_eq!(pack.0.peek(0xF1000, 3), [0x07, 0xA0, 0xFF]);
}

#[test]
fn the_latest_record_outlives_a_reset_only_with_its_flag() {
    let pack = Pack::new("chip=raj240090");
    record(&pack);
    let remaining = pack
        .current(-3000.0)
        .wait(MINUTE)
        .current(0.0)
        .wait(HOUR + MINUTE)
        .word(0x0F);
    record(&pack);
    assert_eq!(pack.reset().word(0x49), 0);
    assert_ne!(pack.word(0x0F), remaining);
    pack.0.poke(0x1C4AE, &[0x8B]);
    assert_eq!((pack.reset().word(0x0F), pack.word(0x49)), (remaining, 1));
}
