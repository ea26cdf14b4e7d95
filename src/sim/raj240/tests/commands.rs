use super::*;

const PARTS: [&str; 5] = [
    "raj240045",
    "raj240075",
    "raj240080",
    "raj240090",
    "raj240100",
];

fn sum_of_words(bytes: &[u8]) -> u16 {
    bytes.chunks(2).fold(0, |sum, word| {
        sum.wrapping_add(u16::from_le_bytes([word[0], word[1]]))
    })
}

#[test]
fn every_part_is_up_and_accurate_at_time_zero() {
    for part in PARTS {
        let pack = Pack::new(&format!("chip={part},current-ma=-1010,temperature-c=25"));
        let cells = pack.0.world().cells_mv;
        assert_eq!(pack.state(), (0x02, 3, 0x04));
        for (command, mv) in (0x30..).zip(&cells) {
            assert_near(pack.word(command), *mv, 2.0);
        }
        assert_near(pack.word(0x09), cells.iter().sum(), 10.0);
        assert_near(pack.word(0x43), cells.iter().sum(), 6.0);
        assert_near(pack.word(0x0A) as i16, -1010.0, 2.0);
        assert_near(pack.long(0x24), -1010.0, 2.0);
        assert_near(pack.word(0x08), 2980.0, 1.0);
        assert_near(pack.word(0x44), 2980.0, 5.0);
        assert_eq!(
            (pack.word(0x14), pack.word(0x15)),
            (1500, 4200 * cells.len() as u16)
        );
        assert_eq!(
            (pack.word(0x5C) as u8, pack.word(0x5F)),
            (cells.len() as u8, 0x0620)
        );
        let name = format!("\x20SIM-{:\0<28}", part.to_uppercase());
        assert_eq!(pack.ask(&[0x21], 33), name.as_bytes());
        assert!(pack.0.spent().chip.is_zero());
    }
}

#[test]
fn only_assigned_commands_are_acknowledged() {
    let count = |options| {
        let pack = Pack::new(options);
        (0..=255).filter(|command| pack.acks(&[*command])).count()
    };
    assert_eq!(count("chip=raj240100"), 64);
    assert_eq!(count("chip=raj240090,blank"), 64);
    assert_eq!(count("chip=raj240080"), 44);
    assert_eq!(count("chip=raj240045"), 42);
    assert_eq!(count("chip=raj240045,absent-reads-zero"), 64);
    assert_eq!(Pack::new("absent-reads-zero").word(0x25), 0);
    assert!(!Pack::new("").acks(&[0x09, 0x00, 0x00]));
}

#[test]
fn pec_is_optional_and_a_wrong_one_drops_the_write() {
    let pack = Pack::new("");
    assert_eq!(
        pack.ask(&[0x5F], 4),
        [0x20, 0x06, pec(&[0x16, 0x5F, 0x17, 0x20, 0x06]), 0xFF]
    );
    let good = pec(&[0x16, 0x00, 0x11, 0x22]);
    assert!(!pack.acks(&[0x00, 0x11, 0x22, good ^ 1]));
    assert!(!pack.acks(&[0x00, 0x11, 0x22, good, 0x00]));
    pack.send(&[0x00, 0x11]);
    assert_eq!(pack.word(0x00), 0);
    pack.send(&[0x00, 0x11, 0x22, good]);
    assert_eq!(pack.word(0x00), 0x2211);
}

#[test]
fn a_write_needs_its_stop() {
    let pack = Pack::new("");
    pack.ask(&[0x00, 0x11, 0x22], 2);
    assert_eq!(pack.word(0x00), 0);
}

#[test]
fn a_read_after_a_stop_has_a_pec_over_its_own_half() {
    assert_eq!(
        Pack::new("split-reads").ask(&[0x5F], 3),
        [0x20, 0x06, pec(&[0x17, 0x20, 0x06])]
    );
}

#[test]
fn the_address_is_taken_from_fixed_data_at_reset() {
    let pack = Pack::new("");
    pack.0.poke(0xD8AC, &[0x18]);
    assert!(!pack.reset().acks(&[]));
    for simulator in [pack.0, Pack::new("address=0x0C").0] {
        assert_eq!(simulator.exchange(0x0C, &[0x41], 2).unwrap(), [0x02, 0x00]);
    }
}

#[test]
fn a_reset_is_silent_and_then_measures_after_one_cycle() {
    let pack = Pack::new("");
    pack.write(0x5D, 0x5678);
    assert!(!pack.wait(95).acks(&[]));
    assert_eq!(
        (pack.wait(10).mode(), pack.word(0x30), pack.fets()),
        (0x01, 0, 0)
    );
    assert_eq!(pack.wait(250).mode(), 0x02);
    assert_near(pack.word(0x30), 3750.0, 10.0);
    assert_eq!(pack.0.spent().chip, ms(350));
}

#[test]
fn a_blank_field_is_a_fixed_data_error() {
    let mode_with = |offset: u32, bytes: &[u8]| {
        let pack = Pack::new("chip=raj240100");
        pack.0.poke(0x1C400 + offset, bytes);
        assert_eq!(pack.mode(), 0x02);
        pack.reset().mode()
    };
    for word in [0x00, 0x1A, 0x64, 0xB4, 0xC8, 0xE2, 0xF8, 0x100] {
        assert_eq!(mode_with(word, &[0xFF, 0xFF]), 0x99, "{word:#x}");
    }
    for byte in [0x24, 0x66, 0x87, 0xA7, 0xAB, 0xAC, 0xBD, 0xE4, 0xFC, 0xFF] {
        assert_eq!(mode_with(byte, &[0xFF]), 0x99, "{byte:#x}");
    }
    for skipped in [0x02, 0x21, 0xAE, 0xE6, 0x102] {
        assert_eq!(mode_with(skipped, &[0xFF]), 0x02, "{skipped:#x}");
    }
    assert_eq!(mode_with(0xFA, &[0xFF, 0x00]), 0x99);
}

#[test]
fn nothing_is_measured_without_fixed_data_or_calibration() {
    for (options, mode, fets) in [
        ("blank", 0x99, 0),
        ("uncalibrated", 0x20, 3),
        ("half-calibrated", 0x20, 3),
    ] {
        let pack = Pack::new(options);
        assert_eq!(
            (pack.wait(1000).mode(), pack.fets(), pack.word(0x5F)),
            (mode, fets, 0x0620)
        );
        assert_eq!(
            [0x08, 0x09, 0x10, 0x30, 0x60, 0x78, 0x79].map(|command| pack.word(command)),
            [0; 7]
        );
    }
}

#[test]
fn checksums_cover_the_code_and_the_old_fixed_data_block() {
    let pack = Pack::new("tail");
    assert_eq!(pack.word(0x78), Pack::new("seed=9").word(0x78));
    pack.0.poke(0x1235, &[0x00, 0x01]);
    assert_eq!(pack.word(0x78), sum_of_words(&pack.0.peek(0, 0xD800)));
    assert_eq!(pack.word(0x79), sum_of_words(&pack.0.peek(0xD800, 1024)));
    assert_eq!(
        Pack::new("chip=raj240100").word(0x79),
        sum_of_words(&[0xFF; 1024])
    );
    assert_eq!(
        Pack::new("chip=raj240100,firmware=0x0610").stored_word(0xD800),
        4200
    );
}

#[test]
fn afe_registers_are_fetched_when_selected() {
    let pack = Pack::new("");
    pack.write(0x51, 0x0051);
    pack.write(0x50, 0xFF51);
    assert_eq!(
        (pack.word(0x50), pack.word(0x51), pack.word(0x52) as u8),
        (0xFF51, 0x0051, 0x02)
    );
    pack.write(0x51, 0x0051);
    assert_eq!(pack.word(0x52) as u8, 0x03);
}

#[test]
fn small_currents_are_masked_and_large_ones_wrap() {
    let pack = Pack::new("current-ma=-4");
    assert_eq!(pack.long(0x24), 0);
    let current = pack.current(-40_000.0).cycles(1).long(0x24);
    assert_near(current, -40_000.0, 40.0);
    assert_eq!(pack.word(0x0A), (current + 0x10000) as u16);
}

#[test]
fn broken_wires_show_in_the_raw_values() {
    let pack = Pack::new("cell-mv=3700,open-wire=2,open-thermistor");
    for (command, mv) in [(0x60, 3700.0), (0x61, 2590.0), (0x62, 4810.0)] {
        assert_near(pack.word(command), mv * 4.07, mv * 0.07);
    }
    assert_eq!(
        (pack.word(0x71), pack.word(0x08), pack.mode()),
        (29453, 0, 0x11)
    );
}

#[test]
fn a_commercial_pack_answers_the_standard_commands() {
    let pack = Pack::new("commercial");
    pack.write(0x5A, 0x2345);
    assert_eq!(
        [0x18, 0x1A, 0x41, 0x5F].map(|command| pack.word(command)),
        [3000, 0x0031, 0x02, 0x0620]
    );
    assert_eq!(pack.ask(&[0x20], 6), b"\x05SimCo");
}

#[test]
fn a_saved_chip_keeps_its_flash_its_ram_and_its_errors() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pack.json");
    let state = format!("state={}", path.display());
    let first = Pack::new(&format!("{state},seed=7,chip=raj240100"));
    first.write(0x00, 0x1235);
    first.write(0x00, 0xFF02);
    let (cell, checksum) = (first.word(0x30), first.word(0x78));
    first.write(0x5E, 0x1234);
    drop(first);
    assert!(std::fs::metadata(&path).unwrap().len() < 4000);

    let second = Pack::new(&format!("{state},blank,drift-mv=-20"));
    assert_eq!(
        (second.mode(), second.fets(), second.word(0x78)),
        (0x02, 2, checksum)
    );
    assert_near(second.cycles(1).word(0x30), f64::from(cell) - 20.0, 1.0);
    assert_eq!(second.reset().mode(), 0x20);
}

#[test]
fn bad_options_are_refused() {
    for options in ["boot-id=short", "address=0x80", "junk-reads=2", "blank=1"] {
        assert!(Simulator::new(options, None, None).is_err(), "{options}");
    }
}
