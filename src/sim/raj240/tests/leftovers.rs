//! What an unfinished job leaves behind, and how a host can see it.

use super::*;

/// ExtraFunction, the calibration reference and the calibration status.
fn traces(pack: &Pack) -> [u16; 3] {
    [0x00, 0x57, 0x58].map(|command| pack.word(command))
}

#[test]
fn a_fet_test_left_on_defeats_a_protection_until_it_is_ended() {
    let pack = Pack::new("fet-test-on,cell-mv=2900");
    assert_eq!(
        (pack.mode(), pack.fets(), pack.word(0x00)),
        (0x06, 3, 0xFF03)
    );
    pack.write(0x00, 0x1236);
    assert_eq!(pack.fets(), 2);
    assert_eq!(Pack::new("fet-test-on,cell-mv=2900").reset().fets(), 2);
}

#[test]
fn saving_history_hides_a_skip_but_not_the_blank_reference() {
    for selection in [0x0000, 0x000B] {
        let pack = Pack::new("uncalibrated");
        pack.write(0x58, selection);
        pack.write(0x00, 0x1238);
        assert_eq!(traces(pack.cycles(1)), [0x1238, 0xFFFF, selection]);
        pack.write(0x00, 0x123B);
        assert_eq!(traces(pack.wait(30)), [0x123B, 0xFFFF, selection]);
        assert_eq!((pack.mode(), pack.reset().mode()), (0x02, 0x20));
    }
}

#[test]
fn an_erase_whose_reset_is_lost_runs_on_with_a_blank_reference() {
    let pack = Pack::new("lost-reset,cell-mv=3700");
    assert_eq!(traces(&pack), [0, 2500, 0]);
    pack.write(0x5E, 0x1234);
    assert_eq!(pack.wait(25).reset().mode(), 0x02);
    assert_eq!(traces(&pack), [0, 0xFFFF, 0]);
    assert_near(pack.word(0x30), 3700.0, 2.0);
    assert_eq!(pack.reset().mode(), 0x20);
}

#[test]
fn a_sound_one_point_pack_has_that_blank_reference_too() {
    assert_eq!(traces(&Pack::new("one-point")), [0, 0xFFFF, 0]);
}
