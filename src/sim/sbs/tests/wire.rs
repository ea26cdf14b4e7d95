use super::{Pack, pec};

#[test]
fn every_answer_ends_in_its_pec_and_then_ff() {
    let pack = Pack::new("");
    for code in (0x00..=0x1C).chain(0x20..=0x23).chain(0x3C..=0x3F) {
        let bytes = pack.read(code, 36).unwrap();
        let length = match code {
            0x20..=0x23 => 1 + usize::from(bytes[0]),
            _ => 2,
        };
        let covered = [&[0x16, code, 0x17], &bytes[..length]].concat();
        assert_eq!(
            bytes[length..length + 2],
            [pec(&covered), 0xFF],
            "{code:02X}"
        );
    }
    assert!(pack.0.exchange(0x0A, &[0x09], 2).is_err());
}

#[test]
fn older_versions_neither_send_nor_take_a_pec() {
    for (options, info) in [("no-pec", 0x21), ("version-1-0", 0x10)] {
        let pack = Pack::new(options);
        assert_eq!(pack.read(0x1A, 3).unwrap(), [info, 0x00, 0xFF]);
        assert_eq!(pack.read(0x22, 6).unwrap(), b"\x04LION\xFF");
        assert!(!pack.acks(&[0x02, 5, 0, pec(&[0x16, 0x02, 5, 0])]));
    }
}

#[test]
fn a_lacking_command_is_answered_in_four_ways() {
    for (code, error) in [(0x41, 2), (0x17, 3), (0x3F, 3)] {
        let with_pec = |low, high| Some(vec![low, high, pec(&[0x16, code, 0x17, low, high]), 0xFF]);
        for (way, answer) in [
            ("nack", None),
            ("ffff", with_pec(0xFF, 0xFF)),
            ("17", Some(vec![0x17; 4])),
            ("repeat", with_pec(0x30, 0x2A)),
        ] {
            let pack = Pack::new(&format!("lacking={way},lacks=0x17,cell-words=none"));
            assert_eq!(pack.word(0x19), 0x2A30);
            assert_eq!(pack.read(code, 4), answer, "{way}");
            assert_eq!([pack.error(), pack.error()], [error, 0], "{way}");
        }
    }
}

#[test]
fn a_sleeping_pack_answers_once_a_charger_has_woken_it() {
    let pack = Pack::half("asleep");
    assert!(!pack.acks(&[]));
    pack.0.change_world(|world| world.current_ma = 500.0);
    pack.0.change_world(|world| world.current_ma = 0.0);
    assert_eq!(pack.word(0x09), 11250);
    pack.0.power_cycle();
    assert!(!pack.acks(&[]));
}

#[test]
fn the_standard_writes_last_until_the_power_fails() {
    let pack = Pack::new("");
    for code in 0x00..=0x03 {
        pack.write(code, 0xFFFF);
    }
    assert!(pack.acks(&[0x04, 0x18, 0xFC, pec(&[0x16, 0x04, 0x18, 0xFC])]));
    assert_eq!(
        pack.words([0, 1, 2, 3, 4]),
        [0xFFFF, 0xFFFF, 0xFFFF, 0xE300, 0xFC18]
    );
    pack.0.power_cycle();
    assert_eq!(pack.words([0, 1, 2, 3, 4]), [0, 400, 10, 0, 0]);
    assert_eq!(pack.0.peek(0, 2), [5, 0x04]);
}

#[test]
fn a_bad_write_changes_nothing_but_is_counted_and_reported() {
    let right = pec(&[0x16, 0x02, 5, 0]);
    for (bytes, is_acked, error) in [
        (&[0x17, 5, 0][..], false, 4),
        (&[0x02], true, 6),
        (&[0x02, 5], true, 6),
        (&[0x02, 5, 0, !right], false, 7),
        (&[0x02, 5, 0, right, 0], false, 6),
        (&[0x5D, 0x78, 0x56], true, 2),
    ] {
        let pack = Pack::new("lacking=ffff");
        assert_eq!(
            (pack.acks(bytes), pack.error()),
            (is_acked, error),
            "{bytes:02X?}"
        );
        assert_eq!(pack.words([0x02, 0x17]), [10, 42]);
        assert_eq!(pack.0.peek(0, 2), [1, bytes[0]]);
    }
}

#[test]
fn reads_and_address_probes_are_not_counted_as_writes() {
    let pack = Pack::new("");
    assert_eq!((0..=0xFF).filter_map(|code| pack.read(code, 3)).count(), 37);
    assert!(pack.acks(&[]));
    assert_eq!(pack.0.exchange(0x0B, &[], 1).unwrap(), [0xFF]);
    assert_eq!(pack.0.peek(0, 1), [0]);
}
