//! The kinds of failure, each with its stable word, whose fault it is, and the usual advice.

use serde::Serialize;

/// Whose fault a failure is. The exit code and a record's outcome both follow from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Blame {
    /// The pack is bad.
    Pack,
    /// An argument or a file is wrong.
    Input,
    /// The adapter, bus, bench or disk failed, so the pack is not judged.
    Station,
    /// A safety rule forbids what was asked.
    Refusal,
    /// The user stopped the job.
    Interrupt,
}

macro_rules! codes {
    ($($variant:ident $word:literal $blame:ident $next:literal,)*) => {
        /// The kind of a failure. Each has a stable word and a process exit code.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
        #[non_exhaustive]
        pub enum Code { $(#[serde(rename = $word)] $variant,)* }

        impl Code {
            #[doc(hidden)]
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn word(self) -> &'static str {
                match self { $(Code::$variant => $word,)* }
            }

            pub fn blame(self) -> Blame {
                match self { $(Code::$variant => Blame::$blame,)* }
            }

            /// The advice given where the failing step knows nothing more specific.
            #[doc(hidden)]
            pub fn advice(self) -> &'static str {
                match self { $(Code::$variant => $next,)* }
            }
        }
    };
}

codes! {
    OutOfLimits "out-of-limits" Pack "set the pack aside; if every pack fails alike, check the bench",
    VerifyMismatch "verify-mismatch" Pack "check the cable, then run the same command again",
    Different "different" Pack "flash the file to make the pack match it",
    OpenWire "open-wire" Pack "check the sense wiring, then run the same command again",
    PackFault "pack-fault" Pack "run `packctl doctor`",
        ProtectionFailed "protection-failed" Pack "set the pack aside, and do not connect cells to it; check its FETs and their drive",
    NotReady "not-ready" Pack "run `packctl doctor`",
    Usage "usage" Input "see `packctl --help`",
    BadFile "bad-file" Input "correct the file, then run the same command again",
    BadValue "bad-value" Input "`packctl describe NAME` gives the unit and range",
    UnknownName "unknown-name" Input "`packctl describe` lists the names",
    NoAnswer "no-answer" Station "check that the pack is powered and awake, and check SDA, SCL and ground; then run the same command again",
    BadPec "bad-pec" Station "shorten the cable and check the pull-ups; `packctl doctor` measures the error rate",
    BadReply "bad-reply" Station "check the cable; `packctl doctor` measures the error rate",
    BusIdle "bus-idle" Station "check that the pack is connected and powered, and that SDA and SCL are not swapped",
    BusFault "bus-fault" Station "look for a short to ground, missing pull-ups or a second master",
    ClockHeld "clock-held" Station "use an adapter that waits longer for a stretched clock; if SCL stays low, power-cycle the pack",
    NoRepeatedStart "no-repeated-start" Station "use an adapter that can send a repeated START",
    BusBusy "bus-busy" Station "wait for the other program to finish, or stop it",
    DriverBound "driver-bound" Station "unbind the kernel driver, then run the same command again",
    Permission "permission" Station "add yourself to the group that owns the device, then log in again",
    Adapter "adapter" Station "check the adapter and its cable; `packctl scan` lists adapters",
    Unplugged "unplugged" Station "plug the adapter in again, then run the same command again",
    Unsupported "adapter-unsupported" Station "use an adapter that can do plain I2C transfers",
    Bench "bench" Station "check the bench and its wiring, then run the same command again",
    Disk "disk" Station "free some space or correct the path, then run the same command again",
    ReplayDiffers "replay-differs" Station "run the command that was recorded, with the same options and files",
            PackChanged "pack-changed" Station "see which pack is in the fixture, then run the same command again with its serial",
    Internal "internal" Station "run the same command again; if this repeats, report it with a --trace",
    NeedsYes "needs-yes" Refusal "add --yes to agree, or --dry-run to see the plan",
    WrongChip "wrong-chip" Refusal "check --chip, the profile and --address; `packctl scan` shows what is there",
    UnknownLayout "unknown-layout" Refusal "use the vendor's tools for this firmware",
    UnsuitableAdapter "unsuitable-adapter" Refusal "use an adapter that suits the chip",
    UnconfirmedBoot "unconfirmed-boot" Refusal "add --allow-unconfirmed-boot, and try it first on a pack that you can spare",
    Locked "locked" Refusal "give the key that the pack's owner set",
    UnsafeSettings "unsafe-settings" Refusal "correct the settings; `packctl settings check FILE` tests them offline",
        Duplicate "duplicate" Refusal "check the pack and its label; if both are right, add --reassign",
    Refused "refused" Refusal "see `packctl --help`",
    Interrupted "interrupted" Interrupt "run the same command again to finish the job",
}

impl Code {
    pub fn exit_code(self) -> u8 {
        match self.blame() {
            Blame::Pack => 1,
            Blame::Input => 2,
            Blame::Station => 3,
            Blame::Refusal => 4,
            Blame::Interrupt => 130,
        }
    }

    /// Whether the same transaction may well succeed if tried again.
    #[doc(hidden)]
    pub fn is_transient(self) -> bool {
        use Code::*;
        matches!(
            self,
            NoAnswer | BadPec | BadReply | BusIdle | BusFault | ClockHeld | NoRepeatedStart
        )
    }
}
