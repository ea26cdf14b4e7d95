use super::*;
use crate::sim::tests::cells_at;

#[test]
fn a_floating_tap_shows_only_while_its_cells_differ() {
    let pack = Pack::new("floating-tap=2,cell-mv=3700");
    assert_near(pack.word(0x31), 3700.0, 2.0);
    pack.0.drive(&cells_at(&[3700.0, 4000.0, 3600.0, 3700.0]));
    for (command, mv) in [
        (0x30, 3700.0),
        (0x31, 3800.0),
        (0x32, 3800.0),
        (0x33, 3700.0),
    ] {
        assert_near(pack.cycles(1).word(command), mv, 14.0);
    }
    assert!(Simulator::new("floating-tap=4", None, None).is_err());
}

#[test]
fn thermistors_read_as_fitted() {
    for (options, first_c, second_c) in [
        ("thermistor-kohm=10", 25.0, 25.0),
        ("thermistor-kohm=4.847", 45.0, 45.0),
        ("thermistor-offset-c=-20", 5.0, 5.0),
        ("open-second-thermistor", 25.0, -273.0),
    ] {
        let pack = Pack::new(&format!("temperature-c=25,{options}"));
        assert_near(pack.word(0x08), (first_c + 273.0) * 10.0, 15.0);
        assert_near(pack.word(0x44), (second_c + 273.0) * 10.0, 15.0);
    }
}

#[test]
fn the_gain_follows_the_shunt_and_a_bridge_across_it() {
    for (options, mohm) in [
        ("", 2.0),
        ("shunt-mohm=5", 5.0),
        ("shunt-mohm=5,shunt-bridge-mohm=0.25", 0.238),
    ] {
        let pack = Pack::new(options);
        let zero = pack.long(0x76);
        let counts = pack.current(-1000.0).cycles(1).long(0x76) - zero;
        assert_near(counts, 1310.0 * mohm, 26.0 * mohm + 5.0);
    }
}

#[test]
fn the_current_ends_at_a_tenth_of_a_volt() {
    for sign in [-1.0, 1.0] {
        let pack = Pack::new("shunt-mohm=5");
        assert_near(
            pack.current(sign * 1000.0).cycles(1).long(0x24),
            sign * 1000.0,
            2.0,
        );
        assert_near(
            pack.current(sign * 30_000.0).cycles(1).long(0x24),
            sign * 19_850.0,
            170.0,
        );
    }
}

#[test]
fn a_bridge_hides_a_short_circuit() {
    let pack = Pack::new("shunt-mohm=5,shunt-bridge-mohm=0.25");
    assert_near(
        pack.current(-150_000.0).cycles(8).flowing_ma(),
        -150_000.0,
        1.0,
    );
}

#[test]
fn a_cell_beyond_the_settings_shows_on_its_channel_and_the_pack_pin() {
    for (options, spare_counts) in [("", 3700.0 * 4.07), ("spare-reads-zero", 0.0)] {
        let pack = Pack::new(&format!("cells=4,settings-cells=3,cell-mv=3700,{options}"));
        assert_near(pack.word(0x09), 11_100.0, 6.0);
        assert_near(pack.word(0x43), 14_800.0, 6.0);
        assert_near(pack.word(0x63), spare_counts, spare_counts * 0.02);
        assert_eq!(pack.word(0x33), 0);
    }
}

#[test]
fn wiring_lowers_the_pack_pin_and_not_the_total() {
    let pack = Pack::new("chip=raj240100,cell-mv=3700,wiring-mohm=15,current-ma=-6000");
    assert_near(pack.word(0x42), 37_000.0, 6.0);
    assert_near(pack.word(0x43), 36_910.0, 6.0);
}

#[test]
fn every_conversion_has_its_own_noise() {
    let normal = Pack::new("noise-mv=5,current-ma=-100,held-cells");
    let calibrating = Pack::new("noise-mv=5,uncalibrated");
    let cycle = || normal.cycles(1).word(0x60);
    let conversion = || {
        calibrating.write(0x00, 0x1237);
        calibrating.wait(100).word(0x60)
    };
    let item = || {
        calibrating.write(0x5E, 0x1234);
        calibrating.wait(25).write(0x58, 0x0100);
        calibrating.wait(25).stored_word(0xF1800)
    };
    let samplers: [&dyn Fn() -> u16; 3] = [&cycle, &conversion, &item];
    for sample in samplers {
        let samples_mv = [(); 501].map(|()| f64::from(sample()) / 4.07);
        // Independent neighbours differ by √2 standard deviations.
        let squares = samples_mv
            .windows(2)
            .map(|pair| (pair[0] - pair[1]).powi(2));
        assert_near((squares.sum::<f64>() / 1000.0).sqrt(), 5.0, 0.6);
    }
}

#[test]
fn a_state_file_keeps_the_board_and_not_its_faults() {
    let folder = tempfile::tempdir().unwrap();
    let state = format!("state={}", folder.path().join("pack.json").display());
    drop(Pack::new(&format!(
        "{state},shunt-mohm=5,shunt-bridge-mohm=1,dfet-open"
    )));
    assert_near(
        Pack::new(&state).current(-1000.0).cycles(1).long(0x24),
        -1000.0,
        2.0,
    );
}

#[test]
fn blank_parts_differ_in_the_trim_block_and_the_chip_temperature() {
    for (part, is_large) in [("raj240080", false), ("raj240100", true)] {
        let pack = Pack::new(&format!("chip={part},blank"));
        assert_eq!(pack.acks(&[0x25]), is_large);
        pack.write(0x5A, 0x2345);
        pack.wait(1000);
        for (block, is_blank) in [(0x36, true), (0x71, true), (0x72, !is_large), (0x80, true)] {
            let [a0, a1, a2, _] = (u32::from(block) * 1024).to_le_bytes();
            assert_eq!(
                pack.ask(&[0xFC, a0, a1, a2, 16, 0], 16) == [0xFF; 16],
                is_blank
            );
            pack.send(&[0x25, 0x01, block]);
            assert_eq!(pack.ask(&[0x26], 2) == [1, 0xFF], is_blank);
        }
    }
}

#[test]
fn a_state_file_from_before_boards_and_real_cells_opens() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pack.json");
    let state = format!("state={}", path.display());
    drop(Pack::new(&format!("{state},cell-mv=3700")));
    let mut saved: serde_json::Value =
        serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    for (object, key) in [
        ("", "cells"),
        ("/world", "wiring_mohm"),
        ("/chip/board", "fitted"),
    ] {
        let object = saved.pointer_mut(object).unwrap().as_object_mut().unwrap();
        object.remove(key).unwrap();
    }
    std::fs::write(&path, saved.to_string()).unwrap();
    assert_near(Pack::new(&state).cycles(1).word(0x30), 3700.0, 2.0);
}
