//! The words that make a RAJ240 act, and the guards on them: R01AN3919 7.1 and 7.24 to 7.32.

use crate::desk::Desk;
use crate::non_empty::NonEmpty;
use crate::smbus::write_word;

#[track_caller]
fn assert_sends(pack: &Desk, line: &str, words: &[(u8, u16)]) {
    let run = pack.ok(line);
    let expected: Vec<_> = words
        .iter()
        .map(|(command, word)| write_word(*command, *word))
        .collect();
    assert_eq!(run.writes(), expected, "{line}");
    assert!(
        run.wire.iter().non_empty().all(|sent| sent.address == 0x0B),
        "{line}"
    );
}

fn small() -> Desk {
    Desk::new("raj240080", "")
}

#[test]
fn power_down_is_0x2345_and_then_0x6789() {
    let mut writes = small().ok("raj power-down").writes();
    // Arming twice is harmless: 0x2345 stays armed until the next write.
    writes.dedup();
    assert_eq!(writes, [write_word(0x00, 0x2345), write_word(0x00, 0x6789)]);
}

#[test]
fn sleep_is_0x1234_with_no_traffic_after_it() {
    let run = small().ok("raj sleep");
    assert_eq!(run.writes(), [write_word(0x00, 0x1234)]);
    assert!(run.wire.last().unwrap().is_write());
}

#[test]
fn the_deep_sleeps_are_0x1239_and_0x123a_on_the_large_parts_only() {
    for (line, word) in [
        ("raj sleep --depth 1", 0x1239),
        ("raj sleep --depth 2", 0x123A),
    ] {
        for chip in ["raj240090", "raj240100"] {
            assert_sends(&Desk::new(chip, ""), line, &[(0x00, word)]);
        }
        for chip in ["raj240045", "raj240075", "raj240080"] {
            Desk::new(chip, "")
                .run(&format!("--yes {line}"))
                .assert_refused_with_no_write(chip);
        }
    }
}

#[test]
fn a_fet_test_has_discharge_in_bit_0_and_charge_in_bit_1() {
    for (discharge, charge, word) in [
        ("off", "off", 0xFF00),
        ("on", "off", 0xFF01),
        ("off", "on", 0xFF02),
        ("on", "on", 0xFF03),
    ] {
        let line = format!("raj fet-test --discharge {discharge} --charge {charge}");
        assert_sends(
            &small(),
            &line,
            &[(0x00, 0x1235), (0x00, word), (0x00, 0x1236)],
        );
    }
    let words = [0x1235, 0xFF00, 0xFF01, 0xFF02, 0xFF03, 0x1236];
    assert_sends(&small(), "raj fet-test", &words.map(|word| (0x00, word)));
}

#[test]
fn conversion_and_skip_are_0x1237_and_0x1238_in_calibration_mode_only() {
    for (line, word) in [
        ("raj ad-conversion", 0x1237),
        ("raj skip-calibration", 0x1238),
    ] {
        assert_sends(
            &Desk::new("raj240080", "uncalibrated"),
            line,
            &[(0x00, word)],
        );
        small()
            .run(&format!("--yes {line}"))
            .assert_refused_with_no_write(line);
    }
}

#[test]
fn saving_history_is_0x123b() {
    assert_sends(&small(), "raj save-history", &[(0x00, 0x123B)]);
}

#[test]
fn reset_is_0x5678_to_0x5d() {
    assert_sends(&small(), "reset", &[(0x5D, 0x5678)]);
}

#[test]
fn erasing_history_is_0xabcd_to_0x5e() {
    assert_sends(&small(), "erase history", &[(0x5E, 0xABCD)]);
}

#[test]
fn erasing_calibration_is_0x1234_to_0x5e_and_then_a_reset() {
    let mut writes = small().ok("erase calibration").writes();
    // 0x00ii only selects a slot, so that it can be read back as blank.
    writes.retain(|write| !matches!(write[..], [0x58, _, 0x00, _]));
    let (saving, erasing) = writes.split_at(2);
    // Into boot mode, to read it first, and out again.
    assert_eq!(saving, [write_word(0x5A, 0x2345), vec![0x00, 0x01, 0xD0]]);
    assert_eq!(
        erasing,
        [write_word(0x5E, 0x1234), write_word(0x5D, 0x5678)]
    );
}

#[test]
fn an_afe_read_sets_the_address_at_0x51_and_takes_the_low_byte_of_0x52() {
    for (register, address) in [
        ("VBSE", 0x02),
        ("ADCON", 0x50),
        ("ADCON1", 0x51),
        ("0x23", 0x23),
    ] {
        let run = small().ok(&format!("raj afe-read {register}"));
        assert_eq!(run.writes(), [write_word(0x51, address)]);
        let last = run.wire.last().unwrap();
        assert!(last.reads(0x52));
        assert_eq!(run.json["raw"], last.reply[0]);
    }
}

#[test]
fn an_afe_write_goes_to_0x50_with_the_data_in_the_high_byte() {
    assert_sends(
        &small(),
        "raj afe-write ADCON1 0x02",
        &[(0x50, 0x0251), (0x51, 0x0051)],
    );
}

#[test]
fn pec_off_sends_the_bare_word() {
    assert_eq!(small().ok("--pec off reset").writes(), [[0x5D, 0x78, 0x56]]);
}

const DESTRUCTIVE: [&str; 9] = [
    "erase calibration",
    "erase history",
    "raj afe-write 0x51 0x02",
    "raj power-down",
    "write 0x5E 0x1234",
    "write 0x5E 0xABCD",
    "write erase_data_flash 0x1234",
    "write 0x50 0x0251",
    "write afe_register_write 0x0251",
];

#[test]
fn write_needs_consent_wherever_the_command_itself_does() {
    let pack = small();
    for line in DESTRUCTIVE {
        let run = pack.run(line);
        assert_eq!(run.exit, 4, "{line}");
        run.assert_refused_with_no_write(line);
    }
}

#[test]
fn a_dry_run_sends_no_destructive_word() {
    let pack = small();
    for line in DESTRUCTIVE {
        assert!(
            pack.ok(&format!("--dry-run {line}")).writes().is_empty(),
            "{line}"
        );
    }
}

#[test]
fn write_never_sends_a_word_that_has_checks_of_its_own() {
    let pack = Desk::new("raj240080", "uncalibrated");
    // On 0x5D, 0x1234 and 0xABCD erase data flash just as they do on 0x5E.
    #[rustfmt::skip]
    let words = [
        (0x5D, 0x1234), (0x5D, 0xABCD), (0x5E, 0x5678), (0x5A, 0x2345), (0x57, 4200), (0x58, 0x0120),
        (0x00, 0x2345), (0x00, 0x6789), (0x00, 0x1235), (0x00, 0xFF03), (0x00, 0x1239), (0x09, 4200),
    ];
    for (code, word) in words {
        let line = format!("--yes write {code:#04x} {word:#06x}");
        pack.run(&line).assert_refused_with_no_write(&line);
    }
}

#[test]
fn nothing_is_written_to_other_firmware_at_0x0b() {
    let pack = Desk::new("raj240080", "commercial");
    for line in DESTRUCTIVE.into_iter().chain([
        "reset",
        "write 0x5D 0x5678",
        "write 0x51 2",
        "settings show",
    ]) {
        pack.run(&format!("--yes {line}"))
            .assert_refused_with_no_write(line);
    }
}
