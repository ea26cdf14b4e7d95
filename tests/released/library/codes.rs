//! Each released error code keeps its name, word and exit code.

use packctl::Code;

#[test]
fn each_code_keeps_its_word_and_exit_code() {
    for (code, word, exit) in [
        (Code::OutOfLimits, "out-of-limits", 1),
        (Code::VerifyMismatch, "verify-mismatch", 1),
        (Code::Different, "different", 1),
        (Code::OpenWire, "open-wire", 1),
        (Code::PackFault, "pack-fault", 1),
        (Code::NotReady, "not-ready", 1),
        (Code::Usage, "usage", 2),
        (Code::BadFile, "bad-file", 2),
        (Code::BadValue, "bad-value", 2),
        (Code::UnknownName, "unknown-name", 2),
        (Code::NoAnswer, "no-answer", 3),
        (Code::BadPec, "bad-pec", 3),
        (Code::BadReply, "bad-reply", 3),
        (Code::BusIdle, "bus-idle", 3),
        (Code::BusFault, "bus-fault", 3),
        (Code::ClockHeld, "clock-held", 3),
        (Code::NoRepeatedStart, "no-repeated-start", 3),
        (Code::BusBusy, "bus-busy", 3),
        (Code::DriverBound, "driver-bound", 3),
        (Code::Permission, "permission", 3),
        (Code::Adapter, "adapter", 3),
        (Code::Unplugged, "unplugged", 3),
        (Code::Unsupported, "adapter-unsupported", 3),
        (Code::Bench, "bench", 3),
        (Code::Disk, "disk", 3),
        (Code::ReplayDiffers, "replay-differs", 3),
        (Code::NeedsYes, "needs-yes", 4),
        (Code::WrongChip, "wrong-chip", 4),
        (Code::UnknownLayout, "unknown-layout", 4),
        (Code::UnsuitableAdapter, "unsuitable-adapter", 4),
        (Code::UnconfirmedBoot, "unconfirmed-boot", 4),
        (Code::Locked, "locked", 4),
        (Code::UnsafeSettings, "unsafe-settings", 4),
        (Code::Refused, "refused", 4),
        (Code::Interrupted, "interrupted", 130),
    ] {
        assert_eq!((code.word(), code.exit_code()), (word, exit));
        let error = code.error("why");
        assert_eq!((error.code(), error.pack_state()), (code, None));
        assert_eq!(error.to_string(), "why");
        assert!(!error.next_step().is_empty(), "{word}");
    }
}
