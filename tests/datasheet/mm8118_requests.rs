//! The MM8118's Control and FG Condition requests, and the way into its data flash.

use serde_json::json;

use crate::desk::{Desk, Run};
use crate::non_empty::NonEmpty;
use crate::tables::{describe, row};

const STATUS: [u8; 3] = [0x00, 0x00, 0x00];
const DEVICE_TYPE: [u8; 3] = [0x00, 0x01, 0x00];
const SEAL: [u8; 3] = [0x00, 0x20, 0x00];
/// A trace shows only the command byte of a key.
const KEY: [u8; 1] = [0x00];

#[rustfmt::skip]
const QUESTIONS: [(u8, &str); 8] = [
    (0x00, "control_status"), (0x01, "device_type"), (0x02, "fw_version"), (0x03, "hw_version"),
    (0x04, "rank_code"), (0x07, "prev_macwrite"), (0x08, "chem_id"), (0x0C, "df_version"),
];

/// In an order in which each has something to do.
#[rustfmt::skip]
const ORDERS: [(u8, &str); 13] = [
    (0x21, "ig_enable"), (0x10, "set_sleep"), (0x11, "set_hibernate"), (0x12, "clear_hibernate"),
    (0x13, "set_shutdown"), (0x14, "clear_shutdown"), (0x1F, "ocv_cmd"), (0x40, "set_locktype"),
    (0x2D, "cal_enable"), (0x81, "enter_cal"), (0x80, "exit_cal"), (0x41, "reset"), (0x20, "sealed"),
];

/// The writes that the gauge took, less those that only ask who and how it is.
fn actions(run: &Run) -> Vec<Vec<u8>> {
    let writes = run
        .wire
        .iter()
        .filter(|sent| sent.is_write() && sent.acknowledged)
        .map(|sent| sent.write.clone());
    writes
        .filter(|write| *write != STATUS && *write != DEVICE_TYPE)
        .collect()
}

fn checksum(bytes: &[u8]) -> u8 {
    255 - (bytes.iter().map(|byte| u32::from(*byte)).sum::<u32>() % 256) as u8
}

#[test]
fn all_21_requests_are_listed() {
    let described = describe("mm8118");
    let rows = described.rows("commands");
    for (requests, access) in [(&QUESTIONS[..], "read"), (&ORDERS[..], "write")] {
        for (request, name) in requests {
            let row = row(rows, "request", *request);
            assert_eq!(
                json!([row["code"], row["name"], row["access"]]),
                json!([0, name, access])
            );
        }
    }
    assert_eq!(
        rows.iter().filter(|row| !row["request"].is_null()).count(),
        21
    );
}

#[test]
fn a_question_is_a_word_written_to_0x00_and_a_word_read_there() {
    let gauge = Desk::new("mm8118", "");
    for (request, name) in QUESTIONS {
        let run = gauge.ok(&format!("read {name}"));
        let [.., question, answer] = &run.wire[..] else {
            panic!("{name}")
        };
        assert_eq!(
            (&question.write[..], question.read),
            (&[0x00, request, 0x00][..], 0),
            "{name}"
        );
        assert_eq!((&answer.write[..], answer.read), (&[0x00][..], 2), "{name}");
        let reading = &run.rows("readings")[0];
        assert_eq!(
            json!([reading["code"], reading["request"], reading["raw"]]),
            json!([0, request, answer.reply_word()])
        );
    }
}

#[test]
fn the_identity_is_that_of_the_datasheet() {
    let run = Desk::new("mm8118", "").ok("read device_type hw_version rank_code");
    assert_eq!(
        run.rows("readings")
            .iter()
            .map(|row| row["raw"].clone())
            .collect::<Vec<_>>(),
        [0x8118, 0x0021, 0x3047]
    );
}

#[test]
fn prev_macwrite_is_asked_once_since_asking_replaces_the_answer() {
    let run = Desk::new("mm8118", "").ok("mm control prev_macwrite");
    assert_eq!(actions(&run), [[0x00, 0x07, 0x00]], "{}", run.json);
}

#[test]
fn each_order_sends_its_own_word_once() {
    let gauge = Desk::kept("mm8118", "blank,unsealed");
    for (request, name) in ORDERS {
        assert_eq!(
            actions(&gauge.ok(&format!("mm control {name}"))),
            [[0x00, request, 0x00]],
            "{name}"
        );
    }
}

#[test]
fn fg_condition_takes_a_request_and_a_parameter() {
    for (line, request, parameter) in [
        ("mm power normal", 0x00, 0),
        ("mm power sleep", 0x01, 0),
        ("mm power shutdown", 0x02, 0),
        ("mm power standby", 0x03, 0),
        ("mm ocv", 0x20, 0),
        ("mm ocv --average", 0x21, 0),
        ("mm lock-level 3", 0x40, 3),
    ] {
        assert_eq!(
            actions(&Desk::new("mm8118", "").ok(line)),
            [[0x6E, request, parameter]],
            "{line}"
        );
    }
}

#[test]
fn a_request_written_to_fg_condition_goes_to_0x6e() {
    for word in [
        0x0000_u16, 0x0001, 0x0002, 0x0003, 0x0020, 0x0021, 0x0340, 0x0080,
    ] {
        let run = Desk::new("mm8118", "unsealed").ok(&format!("write fg_condition {word:#06x}"));
        let [request, parameter] = word.to_le_bytes();
        assert_eq!(actions(&run), [[0x6E, request, parameter]], "{word:#06X}");
    }
}

#[test]
fn the_two_unseal_words_have_nothing_between_them() {
    let run = Desk::new("mm8118", "").ok("mm unseal");
    let first = run
        .wire
        .iter()
        .position(|sent| sent.is_write() && sent.write == KEY)
        .unwrap();
    assert!(run.wire[first + 1].is_write() && run.wire[first + 1].write == KEY);
    assert_eq!(actions(&run), [KEY, KEY]);
    assert_eq!(
        run.wire.last().unwrap().reply_word().unwrap() & 0x2000,
        0,
        "SS is read back clear"
    );
}

/// A trace hides keys, so this shows which bytes open a gauge, and that `mm unseal` opens the same
/// one.
#[test]
fn unsealing_is_0x1234_and_then_0x5678_low_byte_first() {
    let is_sealed = |gauge: &Desk| {
        gauge.ok("read control_status").rows("readings")[0]["raw"]
            .as_u64()
            .unwrap()
            & 0x2000
            != 0
    };
    for (first, second, opens) in [
        ("3412", "7856", true),
        ("7856", "3412", false),
        ("1234", "5678", false),
    ] {
        let gauge = Desk::kept("mm8118", "");
        gauge.ok(&format!("raw transfer --write 00{first}"));
        gauge.ok(&format!("raw transfer --write 00{second}"));
        assert_eq!(is_sealed(&gauge), !opens, "{first} {second}");
    }
    for line in ["mm unseal", "mm unseal --unseal-key 12345678"] {
        let gauge = Desk::kept("mm8118", "");
        gauge.ok(line);
        assert!(!is_sealed(&gauge), "{line}");
    }
}

#[test]
fn a_setting_is_unsealed_selected_written_committed_compared_and_sealed() {
    let gauge = Desk::new("mm8118", "");
    let mut block: Vec<u8> =
        serde_json::from_value(gauge.ok("mm block 2").json["bytes"].take()).unwrap();
    block[..2].copy_from_slice(&[0xE4, 0x0C]);
    gauge.write_profile("lower_limit_voltage = '3300 mV'");
    let run = gauge.ok("flash profile.toml");

    let actions = actions(&run);
    let select = [vec![0x61, 0x00], vec![0x3E, 0x02], vec![0x3F, 0x00]];
    let store = [[&[0x40], &block[..]].concat(), vec![0x60, checksum(&block)]];
    let expected = [&select[..], &store, &select].concat();
    assert_eq!(actions[..2], [KEY, KEY]);
    assert!(
        actions
            .windows(expected.len())
            .any(|window| window == expected),
        "{actions:02X?}"
    );
    assert_eq!(
        actions
            .iter()
            .filter(|write| [0x40, 0x60].contains(&write[0]))
            .count(),
        2
    );
    assert_eq!(actions.last().unwrap(), &SEAL);
    assert_ne!(
        run.wire.last().unwrap().reply_word().unwrap() & 0x2000,
        0,
        "SS is read back set"
    );

    let [data, commit] = store.map(|write| {
        run.wire
            .iter()
            .position(|sent| sent.write == write)
            .unwrap()
    });
    assert!(
        run.wire[..data].iter().any(|sent| sent.reads(0x3C)),
        "the byte order is confirmed first"
    );
    for part in [&run.wire[data..commit], &run.wire[commit..]] {
        assert!(
            part.iter()
                .any(|sent| sent.reads(0x40) && sent.reply.starts_with(&block))
        );
    }
}

#[test]
fn a_sealed_gauge_gives_its_manufacturer_blocks_through_0x3f_alone() {
    let gauge = Desk::kept("mm8118", "");
    for (letter, class, block) in [("A", 0xF2, 0x01), ("B", 0xF3, 0x02), ("C", 0xF4, 0x03)] {
        let mut selected =
            actions(&gauge.ok(&format!("mm manufacturer {letter} --write {class:02X}")));
        selected.retain(|write| write[0] == 0x3E);
        assert_eq!(selected.last().unwrap(), &[0x3E, class]);
        let run = gauge.ok(&format!("mm manufacturer {letter}"));
        assert!(
            actions(&run)
                .iter()
                .non_empty()
                .all(|write| *write == [0x3F, block]),
            "{letter}"
        );
        assert_eq!(run.json["bytes"][0], class);
    }
}

#[test]
fn a_challenge_is_20_bytes_at_0x40_and_their_checksum_at_0x54() {
    for (options, select) in [("", [0x3F, 0x00]), ("unsealed", [0x61, 0x01])] {
        let run = Desk::new("mm8118", options)
            .ok("mm authenticate --auth-key 0123456789ABCDEFFEDCBA9876543210");
        let [first, challenge, last] = &actions(&run)[..] else {
            panic!("{:02X?}", run.wire)
        };
        assert_eq!(
            (&first[..], challenge[0], challenge.len()),
            (&select[..], 0x40, 21)
        );
        assert_eq!(last, &[0x54, checksum(&challenge[1..])]);
        assert!(
            run.wire
                .iter()
                .any(|sent| sent.reads(0x40) && sent.read == 20)
        );
    }
}

#[test]
fn another_gauge_at_0x55_is_asked_its_type_and_sent_nothing_else() {
    let gauge = Desk::new("mm8118", "ti");
    for line in [
        "mm unseal",
        "mm control set_shutdown",
        "reset",
        "write at_rate 1",
        "settings show",
    ] {
        let run = gauge.run(&format!("--yes {line}"));
        assert_eq!((run.exit, actions(&run)), (4, vec![]), "{line}");
    }
}
