use super::Pack;
use crate::clock::ms;

const CELLS: [u8; 4] = [0x3F, 0x3E, 0x3D, 0x3C];
/// Remaining, full and design.
const CAPACITIES: [u8; 3] = [0x0F, 0x10, 0x18];

#[test]
fn measurements_follow_the_world() {
    let pack = Pack::half("first-cell-mv=3700,current-ma=-1000,temperature-c=23.35");
    assert_eq!(
        pack.words([0x08, 0x09, 0x0A, 0x0B]),
        [2965, 11200, 0xFC18, 0xFC18]
    );
    assert_eq!(pack.words(CELLS), [3700, 3750, 3750, 0]);
    pack.0.change_world(|world| world.current_ma = 0.0);
    pack.0.clock().sleep(ms(60_000));
    assert_eq!(pack.words([0x0A, 0x0B]), [0, -368_i16 as u16]);
}

#[test]
fn broken_wires_show() {
    let pack = Pack::half("open-wire=2,open-thermistor");
    assert_eq!(pack.words(CELLS), [3750, 0, 7500, 0]);
    assert_eq!(pack.word(0x08), 2332);
}

#[test]
fn the_label_goes_by_the_number_of_cells() {
    let pack = Pack::half("cells=4");
    assert_eq!(
        pack.words([0x09, 0x15, 0x19, 0x3C]),
        [15000, 16800, 14400, 3750]
    );
    assert_eq!(pack.words([0x1A, 0x1B, 0x1C]), [0x0031, 0x577C, 0x2A01]);
    assert_eq!(pack.block(0x21), b"SIM-SBS-4S");
}

#[test]
fn the_cell_words_may_be_junk() {
    assert_eq!(
        Pack::new("cell-words=junk").words(CELLS),
        [0x30CD, 0xFF02, 0x8000, 1]
    );
}

#[test]
fn a_time_has_a_value_only_in_its_own_direction() {
    let times = [0x11, 0x12, 0x13];
    assert_eq!(Pack::half("").words(times), [65535; 3]);
    assert_eq!(
        Pack::half("current-ma=-950").words(times),
        [120, 120, 65535]
    );
    assert_eq!(
        Pack::half("current-ma=1900").words(times),
        [65535, 65535, 60]
    );
}

#[test]
fn at_rate_predicts_in_either_unit() {
    let (pack, predictions) = (Pack::half(""), [0x05, 0x06, 0x07]);
    pack.write(0x04, -950_i16 as u16);
    assert_eq!(pack.words(predictions), [65535, 120, 1]);
    pack.write(0x03, 0x8000);
    pack.write(0x04, 2052);
    assert_eq!(pack.words(predictions), [60, 65535, 1]);
    pack.write(0x04, -100_i16 as u16);
    pack.0.change_world(|world| world.cells_mv.fill(3200.0));
    assert_eq!(pack.words(predictions), [65535, 0, 0]);
}

#[test]
fn capacity_mode_counts_in_10_mwh() {
    let pack = Pack::half("capacity-mode");
    assert_eq!(pack.words([0x01, 0x03, 0x0D]), [432, 0x8000, 50]);
    assert_eq!(pack.words(CAPACITIES), [2052, 4104, 4320]);
    pack.write(0x03, 0x0000);
    assert_eq!(pack.words(CAPACITIES), [1900, 3800, 4000]);
}

#[test]
fn the_scales_spare_the_charge_request() {
    let pack = Pack::half("vscale=1,ipscale=2,current-ma=-1500");
    assert_eq!(
        pack.words([0x1A, 0x09, 0x19, 0x3F]),
        [0x2131, 1125, 1080, 375]
    );
    assert_eq!(
        pack.words([0x0A, 0x14, 0x15]),
        [-15_i16 as u16, 2000, 12600]
    );
    assert_eq!(pack.words(CAPACITIES), [19, 38, 40]);
}

#[test]
fn capacities_may_be_worn_zero_or_lost() {
    for (options, capacities, absolute) in [
        ("worn", [1200, 2400, 4000], 30),
        ("design-mah=0", [1900, 3800, 0], 0),
        ("full-mah=0", [0, 0, 4000], 0),
        ("lost-capacity", [0xFF38, 0xFF38, 4000], 1633),
    ] {
        let pack = Pack::half(options);
        assert_eq!(
            (pack.words(CAPACITIES), pack.word(0x0E)),
            (capacities, absolute),
            "{options}"
        );
    }
    assert_eq!(
        Pack::new("lost-capacity").words([0x03, 0x0C]),
        [0x0080, 100]
    );
}

#[test]
fn the_status_follows_the_world() {
    for (options, status) in [
        ("", 0x00C0),
        ("current-ma=500", 0x0080),
        ("cell-mv=4200", 0x00E0),
        ("cell-mv=4300", 0xC0E0),
        ("cell-mv=3350", 0x02C0),
        ("cell-mv=2900", 0x0AD0),
        ("current-ma=-20000", 0x01C0),
        ("temperature-c=60", 0x10C0),
        ("alarms=0x9000", 0x90C0),
    ] {
        assert_eq!(Pack::new(options).word(0x16), status, "{options}");
    }
}

#[test]
fn a_locked_out_pack_asks_for_no_charge_and_passes_none() {
    let pack = Pack::new("locked-out,current-ma=500");
    assert_eq!(pack.words([0x16, 0x14, 0x15, 0x0A]), [0x48C0, 0, 0, 0]);
}
