//! What an operator is told of an attempt.

use packctl::unstable::provision::Attempt;
use packctl::unstable::state::{BootMode, Calibration, FetTest, PackState, Protection, Settings};
use packctl::{Blame, Code, Error};

pub const UNPROTECTED: &str = "UNPROTECTED";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
    /// The pack was not judged, so it must be neither shipped nor scrapped.
    Retry,
    DryRun,
}

impl Verdict {
    pub fn of(attempt: &Attempt, dry_run: bool) -> Self {
        match attempt.failure.as_ref().map(Error::blame) {
            None if dry_run => Self::DryRun,
            None => Self::Pass,
            Some(Blame::Pack) => Self::Fail,
            Some(_) => Self::Retry,
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Pass => "PASS",
            Self::Fail => "FAIL",
            Self::Retry => "RETRY",
            Self::DryRun => "DRY RUN",
        }
    }
}

/// Whether the pack may not protect its cells.
pub fn is_unprotected(state: &PackState) -> bool {
    use Calibration::{Erased, Missing, Unfinished};
    use Settings::{Corrupt, Partial, PartialUntilPowerOff};
    matches!(state.calibration, Some(Missing | Unfinished | Erased))
        || matches!(
            state.settings,
            Some(Corrupt | Partial | PartialUntilPowerOff)
        )
        || state.boot.is_some_and(|boot| boot != BootMode::Left)
        || state.protection == Some(Protection::Failed)
        || state.fet_test == Some(FetTest::MayBeOn)
}

/// The error's next step, for someone who has a scanner and no command line.
pub fn advice(error: &Error) -> String {
    match error.code() {
        Code::Duplicate => "put in the pack that carries this label, and scan it again".into(),
        Code::Interrupted => "start the line again, and scan this pack to finish it".into(),
        _ => error
            .next_step()
            .replace("run the same command again", "scan it again"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_state_without_protection_is_unprotected() {
        for (state, expected) in [
            (PackState::of(Calibration::Missing), true),
            (PackState::of(Calibration::Unfinished), true),
            (PackState::of(Calibration::Erased), true),
            (PackState::of(Protection::Failed), true),
            (PackState::of(FetTest::MayBeOn), true),
            (PackState::of(BootMode::Active), true),
            (PackState::of(BootMode::Unknown), true),
            (PackState::of(Settings::Corrupt), true),
            (PackState::of(Settings::Partial), true),
            (PackState::of(Settings::PartialUntilPowerOff), true),
            (PackState::of(Calibration::Verified), false),
            (PackState::of(FetTest::Ended), false),
            (PackState::of(BootMode::Left), false),
            (PackState::default(), false),
        ] {
            assert_eq!(is_unprotected(&state), expected, "{state}");
        }
    }
}
