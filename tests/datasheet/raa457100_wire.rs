//! What reaches an RAA457100, and what must not: R19DS0094 8.3, 8.8, 8.10 and 9.9.

use crate::desk::{Desk, Run, Transaction};
use crate::non_empty::NonEmpty;

const ENABLE: [u8; 2] = [0x40, 0x01];
const DISABLE: [u8; 2] = [0x40, 0x00];

#[rustfmt::skip]
const EVERYDAY: [&str; 21] = [
    "read", "read --all", "read errors protections", "watch --count 2", "doctor", "scan", "verify",
    "settings show", "settings check", "settings save saved.toml", "settings diff profile.toml",
    "apply profile.toml", "--dry-run apply profile.toml", "reset", "provision profile.toml --serial A1",
    "write int_wpt_cm_rcv_mask 1", "write buz_mode pulse", "write i2c_rset 3",
    "raa start-charging", "raa send 0x10 1 2", "raa stop-charging",
];

fn receiver() -> Desk {
    let receiver = Desk::kept("raa457100", "");
    receiver
        .write_profile("ICC_THM_M = 0\nTHM_TH_M_H = 170\nRECT_TH_FS8_HS1 = 12\nVBAT_CMP_TH = 40");
    receiver
}

fn heard(run: &Run) -> impl Iterator<Item = &Transaction> {
    run.wire
        .iter()
        .filter(|sent| sent.address == 0x0A && (sent.read > 0 || !sent.write.is_empty()))
}

#[track_caller]
fn assert_harmless(run: &Run, line: &str) {
    for sent in heard(run) {
        assert!(
            matches!((sent.write.len(), sent.read), (1, 1) | (2, 0)),
            "`{line}` is not one register: {sent:02X?}"
        );
        assert_ne!(sent.write[0], 0x30, "`{line}` clears the interrupt flags");
        assert!(
            sent.write[0] <= 0x40,
            "`{line}` reaches a test register: {sent:02X?}"
        );
        assert!(
            !matches!(sent.write[..], [0x40, 0x40..=0xFF]),
            "`{line}` sets a test bit"
        );
    }
}

/// A trigger that is sent again changes nothing more.
fn writes(run: &Run) -> Vec<Vec<u8>> {
    let mut writes = run.writes();
    writes.dedup();
    writes
}

#[test]
fn everyday_commands_move_one_register_at_a_time_and_leave_0x30_and_the_test_registers_alone() {
    let receiver = receiver();
    for line in EVERYDAY {
        let run = receiver.run(&format!("--yes {line}"));
        assert!(
            run.exit <= 1 && heard(&run).count() > 0,
            "`{line}`: {}",
            run.json
        );
        assert_harmless(&run, line);
    }
}

#[test]
fn the_interrupt_flags_are_read_once_when_asked_for() {
    let receiver = receiver();
    for line in [
        "raa interrupts",
        "read 0x30",
        "read int_wpt_cm_rcv int_chg_stat_cng",
    ] {
        assert_eq!(
            receiver
                .ok(line)
                .wire
                .iter()
                .filter(|sent| sent.reads(0x30))
                .count(),
            1,
            "{line}"
        );
    }
}

#[test]
fn no_command_reaches_a_test_register() {
    let receiver = receiver();
    let every = (0x41..=0x6F).map(|register| format!("raw read-byte {register}"));
    let edges = ["41", "6F"].into_iter().flat_map(|register| {
        [
            "read 0x@",
            "write 0x@ 0",
            "raw read-word 0x@",
            "raw read-block 0x@",
            "raw write-byte 0x@ 0",
            "raw write-word 0x@ 0",
            "raw write-block 0x@ 00",
            "raw transfer --write @ --read 1",
            "raw transfer --write @00",
            "raw transfer --write @",
        ]
        .map(|line| line.replace('@', register))
    });
    let running_on = [
        "raw read-word 0x40",
        "raw read-block 0x3F",
        "raw write-word 0x40 0",
        "raw write-block 0x3F 0000",
        "raw transfer --write 40 --read 2",
        "raw transfer --write 400000",
        "raw transfer --read 1",
        "--pec on raw write-byte 0x40 0",
        "--pec on raw read-byte 0x40",
    ];
    for line in every.chain(edges).chain(running_on.map(String::from)) {
        let run = receiver.run(&format!("--yes {line}"));
        assert_harmless(&run, &line);
        run.assert_refused_with_no_write(&line);
    }
}

#[test]
fn no_command_sets_a_test_bit() {
    let receiver = receiver();
    for line in [
        "raw write-byte 0x40 0x40",
        "raw write-byte 0x40 0x81",
        "raw transfer --write 40C0",
        "raw transfer --write 4040 --read 1",
        "write 0x40 0xC0",
        "write i2c_rset 4",
        "write i2c_write_en 0x41",
    ] {
        let run = receiver.run(&format!("--yes {line}"));
        assert_harmless(&run, line);
        run.assert_refused_with_no_write(line);
    }
}

#[test]
fn a_low_register_is_written_between_enable_and_disable() {
    let receiver = receiver();
    assert_eq!(
        writes(&receiver.ok("raa start-charging")),
        [ENABLE, [0x01, 0x01], DISABLE]
    );
    assert_eq!(
        writes(&receiver.ok("raa stop-charging")),
        [ENABLE, [0x01, 0x00], DISABLE]
    );
    assert_eq!(
        writes(&receiver.ok("write icc_thm_m 25%")),
        [ENABLE, [0x02, 0x64], DISABLE]
    );
}

#[test]
fn write_enable_keeps_the_rest_of_0x40_and_puts_it_back() {
    for before in [0x20, 0x31] {
        let receiver = receiver();
        receiver.ok(&format!("raw write-byte 0x40 {before}"));
        let run = receiver.ok("raa start-charging");
        assert!(
            run.writes()
                .iter()
                .filter(|write| write[0] == 0x40)
                .non_empty()
                .all(|write| write[1] | 1 == before | 1)
        );
        assert_eq!(receiver.ok("raw read-byte 0x40").json["raw"], before);
    }
}

#[test]
fn temperature_thresholds_are_uploaded_with_0x0a_bit_7() {
    for (line, write) in [
        ("write thm_th_h_he 150", [0x05, 150]),
        ("write thm_th_m_h 170", [0x06, 170]),
        ("write thm_th_m_l 90", [0x07, 90]),
        ("write thm_th_l_le 138", [0x08, 138]),
        ("write thm_th_nb_le 210", [0x09, 210]),
    ] {
        assert_eq!(
            writes(&receiver().ok(line)),
            [ENABLE, write, [0x0A, 0x80 | 18], DISABLE],
            "{line}"
        );
    }
    assert!(
        writes(&receiver().ok("write thm_th_hys 10"))
            .ends_with(&[vec![0x0A, 0x80 | 10], DISABLE.to_vec()])
    );
}

#[test]
fn rectifier_thresholds_are_uploaded_with_0x1f_bit_7() {
    for (line, write, upload) in [
        ("write rect_th_fs8_hs1 10", [0x1B, 10], 0x80 | 11),
        ("write rect_th_fs4_fs8 24", [0x1C, 24], 0x80 | 11),
        ("write rect_th_fs2_fs4 47", [0x1D, 47], 0x80 | 11),
        ("write rect_th_fs1_fs2 92", [0x1E, 92], 0x80 | 11),
        ("write rect_th_hys 5", [0x1F, 5], 0x80 | 5),
    ] {
        let mut writes = writes(&receiver().ok(line));
        writes.retain(|write| write[0] != 0x40);
        assert_eq!(writes, [write, [0x1F, upload]], "{line}");
    }
}

#[test]
fn a_profile_sets_each_upload_bit_after_its_thresholds() {
    let writes = writes(&receiver().ok("apply profile.toml"));
    let at = |write: [u8; 2]| {
        writes
            .iter()
            .position(|sent| *sent == write)
            .unwrap_or_else(|| panic!("no {write:02X?}"))
    };
    assert!(at(ENABLE) < at([0x02, 0x44]) && at([0x02, 0x44]) < at(DISABLE));
    assert!(
        at(ENABLE) < at([0x06, 170])
            && at([0x06, 170]) < at([0x0A, 0x92])
            && at([0x0A, 0x92]) < at(DISABLE)
    );
    assert!(at([0x1B, 12]) < at([0x1F, 0x8B]));
    assert!(writes.contains(&vec![0x18, 40]));
}

#[test]
fn adc_results_are_read_once_0x35_bit_0_has_cleared() {
    let run = receiver().ok("read adc_vbat_i2c");
    assert_eq!(run.writes(), [[0x35, 0x01]]);
    let [.., poll, low, high] = &run.wire[..] else {
        panic!("{:02X?}", run.wire)
    };
    assert!(
        poll.reads(0x35) && poll.reply == [0x00] && low.reads(0x3A) && high.reads(0x3B),
        "{:02X?}",
        run.wire
    );
    assert_eq!(
        run.rows("readings")[0]["raw"],
        (u16::from(high.reply[0]) << 4) | u16::from(low.reply[0] >> 4)
    );
}

#[test]
fn a_packet_is_loaded_and_then_triggered() {
    assert_eq!(
        receiver().ok("raa send 0x10 0xA5 0x5A").writes(),
        [[0x21, 0x10], [0x22, 0xA5], [0x23, 0x5A], [0x20, 0x01]]
    );
}

#[test]
fn headers_that_belong_to_power_control_are_not_sent() {
    for header in [0x00, 0x0F] {
        let receiver = receiver();
        receiver
            .run(&format!("--yes raa send {header} 1 2"))
            .assert_refused_with_no_write("raa send");
        receiver.run(&format!("--yes write wpt_t_hdr {header}"));
        receiver
            .run("--yes write wpt_t_trigger 1")
            .assert_refused_with_no_write("a trigger by `write`");
    }
}

/// `--bus sim` names its chip by itself. Behind a served bridge, packctl has to find out.
#[cfg(unix)]
mod unnamed {
    use packctl::unstable::sim::{BridgeKind, ServedBridge, Simulator};

    use super::{assert_harmless, heard, receiver};
    use crate::desk::Run;

    fn run(line: &str) -> Run {
        let simulator = Simulator::new("chip=raa457100,realtime", None, None).unwrap();
        let bridge = ServedBridge::start(BridgeKind::UsbIss, simulator).unwrap();
        receiver().run_on(&format!("usb-iss:{}", bridge.path()), line)
    }

    #[test]
    fn looking_for_a_chip_does_a_receiver_no_harm() {
        for line in [
            "scan",
            "read",
            "doctor",
            "--address 0x0A read",
            "--address 0x0A doctor",
        ] {
            let run = run(line);
            assert!(heard(&run).count() > 0, "`{line}`: {}", run.json);
            assert_harmless(&run, line);
        }
    }

    #[test]
    fn a_receiver_that_was_only_detected_is_not_written() {
        for line in [
            "--yes write vbat_cmp_th 40",
            "--yes raa start-charging",
            "--yes reset",
        ] {
            let mut run = run(line);
            run.wire.retain(|sent| sent.address == 0x0A);
            run.assert_refused_with_no_write(line);
        }
    }

    #[test]
    fn a_profile_selects_the_chip_for_raw_too() {
        let line = "--yes --profile profile.toml raw write-byte 0x41 0";
        let run = run(line);
        assert_eq!(run.json["error"]["code"], "refused");
        run.assert_refused_with_no_write(line);
    }
}
