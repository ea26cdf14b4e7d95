//! One error type: what happened, what state the pack is in, and what to do next.

pub type Result<T> = std::result::Result<T, Error>;

const PACK_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const STATION_FAILED: u8 = 3;
const REFUSED: u8 = 4;
const INTERRUPTED: u8 = 130;

macro_rules! codes {
    ($($variant:ident $word:literal $exit:ident $next:literal,)*) => {
        /// The kind of a failure. Each has a stable word and a process exit code.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Code { $($variant,)* }

        impl Code {
            #[doc(hidden)]
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn word(self) -> &'static str {
                match self { $(Code::$variant => $word,)* }
            }

            pub fn exit_code(self) -> u8 {
                match self { $(Code::$variant => $exit,)* }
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
    OutOfLimits "out-of-limits" PACK_FAILED "set the pack aside; if every pack fails alike, check the bench",
    VerifyMismatch "verify-mismatch" PACK_FAILED "check the cable, then run the same command again",
    Different "different" PACK_FAILED "flash the file to make the pack match it",
    OpenWire "open-wire" PACK_FAILED "check the sense wiring, then run the same command again",
    PackFault "pack-fault" PACK_FAILED "run `packctl doctor`",
    NotReady "not-ready" PACK_FAILED "run `packctl doctor`",
    Usage "usage" BAD_INPUT "see `packctl --help`",
    BadFile "bad-file" BAD_INPUT "correct the file, then run the same command again",
    BadValue "bad-value" BAD_INPUT "`packctl describe NAME` gives the unit and range",
    UnknownName "unknown-name" BAD_INPUT "`packctl describe` lists the names",
    NoAnswer "no-answer" STATION_FAILED "check that the pack is powered and awake, and check SDA, SCL and ground; then run the same command again",
    BadPec "bad-pec" STATION_FAILED "shorten the cable and check the pull-ups; `packctl doctor` measures the error rate",
    BadReply "bad-reply" STATION_FAILED "check the cable; `packctl doctor` measures the error rate",
    BusIdle "bus-idle" STATION_FAILED "check that the pack is connected and powered, and that SDA and SCL are not swapped",
    BusFault "bus-fault" STATION_FAILED "look for a short to ground, missing pull-ups or a second master",
    ClockHeld "clock-held" STATION_FAILED "use an adapter that waits longer for a stretched clock; if SCL stays low, power-cycle the pack",
    NoRepeatedStart "no-repeated-start" STATION_FAILED "use an adapter that can send a repeated START",
    BusBusy "bus-busy" STATION_FAILED "wait for the other program to finish, or stop it",
    DriverBound "driver-bound" STATION_FAILED "unbind the kernel driver, then run the same command again",
    Permission "permission" STATION_FAILED "add yourself to the group that owns the device, then log in again",
    Adapter "adapter" STATION_FAILED "check the adapter and its cable; `packctl scan` lists adapters",
    Unplugged "unplugged" STATION_FAILED "plug the adapter in again, then run the same command again",
    Unsupported "adapter-unsupported" STATION_FAILED "use an adapter that can do plain I2C transfers",
    Bench "bench" STATION_FAILED "check the bench and its wiring, then run the same command again",
    Disk "disk" STATION_FAILED "free some space or correct the path, then run the same command again",
    ReplayDiffers "replay-differs" STATION_FAILED "run the command that was recorded, with the same options and files",
    NeedsYes "needs-yes" REFUSED "add --yes to agree, or --dry-run to see the plan",
    WrongChip "wrong-chip" REFUSED "check --chip, the profile and --address; `packctl scan` shows what is there",
    UnknownLayout "unknown-layout" REFUSED "use the vendor's tools for this firmware",
    UnsuitableAdapter "unsuitable-adapter" REFUSED "use an adapter that suits the chip",
    UnconfirmedBoot "unconfirmed-boot" REFUSED "add --allow-unconfirmed-boot, and try it first on a pack that you can spare",
    Locked "locked" REFUSED "give the key that the pack's owner set",
    UnsafeSettings "unsafe-settings" REFUSED "correct the settings; `packctl settings check FILE` tests them offline",
    Refused "refused" REFUSED "see `packctl --help`",
    Interrupted "interrupted" INTERRUPTED "run the same command again to finish the job",
}

impl Code {
    /// An error of this kind, with the kind's usual advice.
    pub fn error(self, message: impl Into<String>) -> Error {
        Error {
            code: self,
            message: message.into(),
            pack: None,
            next: self.advice().into(),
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

/// A failure, with what a person needs in order to act on it.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    code: Code,
    message: String,
    pack: Option<String>,
    next: String,
}

impl Error {
    pub fn code(&self) -> Code {
        self.code
    }

    /// The state that the pack was left in, where the job had got far enough to know.
    pub fn pack_state(&self) -> Option<&str> {
        self.pack.as_deref()
    }

    pub fn next_step(&self) -> &str {
        &self.next
    }

    #[doc(hidden)]
    pub fn next(mut self, next: impl Into<String>) -> Self {
        self.next = next.into();
        self
    }

    /// Records the pack's state, unless a step closer to the failure already has.
    #[doc(hidden)]
    pub fn pack(mut self, state: impl Into<String>) -> Self {
        self.pack.get_or_insert_with(|| state.into());
        self
    }

    /// Puts what earlier steps did to the pack before what the failing step says of itself.
    pub(crate) fn pack_after(mut self, earlier: &str) -> Self {
        self.pack = Some(match self.pack.as_deref() {
            None | Some("unchanged") => earlier.into(),
            Some(later) => format!("{later}; before that it was {earlier}"),
        });
        self
    }

    /// Adds to the pack's state, for what a clean-up did or failed to do.
    pub(crate) fn pack_also(mut self, state: impl std::fmt::Display) -> Self {
        self.pack = Some(match self.pack {
            Some(earlier) => format!("{earlier}; {state}"),
            None => state.to_string(),
        });
        self
    }

    #[doc(hidden)]
    pub fn during(mut self, what: impl std::fmt::Display) -> Self {
        self.message = format!("{what}: {}", self.message);
        self
    }

    #[doc(hidden)]
    pub fn disk(path: &std::path::Path, cause: impl std::fmt::Display) -> Self {
        Code::Disk.error(format!("cannot write {}: {cause}", path.display()))
    }
}

/// Returns early with an error: `fail!(Code, "format", args)`, or with `; next "advice"`.
macro_rules! fail {
    ($code:ident, $($message:expr),+ ; next $($next:expr),+) => {
        return Err($crate::error::Code::$code.error(format!($($message),+)).next(format!($($next),+)))
    };
    ($code:ident, $($message:expr),+ $(,)?) => {
        return Err($crate::error::Code::$code.error(format!($($message),+)))
    };
}
pub(crate) use fail;
